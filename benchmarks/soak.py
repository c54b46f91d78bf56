"""2,000 IMU messages a second, one datagram each, into `groundstation live`: is any lost, and is memory flat?

python -m benchmarks.soak [SECONDS]
"""

import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from benchmarks.results import Result, show
from groundstation.session.history import LIVE_ROWS
from groundstation.simulator import Aircraft, Flight

RATE_HZ = 2000
FULL_AFTER_S = 1.1 * LIVE_ROWS / RATE_HZ  # the history has wrapped by then
FLAT_MB = 5


def run(seconds: float = 600) -> list[Result]:
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as sock:
        recording, tables = Path(folder, "soak.tlog"), Path(folder, "tables.txt")
        address = _free_address()
        command = [sys.executable, "-m", "groundstation", "live", "udp:{}:{}".format(*address), "--headless"]
        with (
            tables.open("wb") as output,
            subprocess.Popen(
                [*command, "--listen-only", "--record", recording],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.PIPE,
            ) as station,
        ):
            try:
                assert station.stderr is not None
                station.stderr.readline()  # it says where it records once it listens
                process = psutil.Process(station.pid)
                sent, memory = _send(sock, address, seconds, process)
                busy_s = sum(process.cpu_times()[:2])
                time.sleep(1)
                station.communicate(b"quit\n", timeout=60)
            finally:
                station.kill()
        filtered = int(re.findall(r"(\d+)\s+samples", tables.read_text(errors="replace"))[-1])
        recorded = sum(map(_is_imu, _frames(recording.read_bytes(), stamp=8)))

    results = [
        Result(f"IMU messages sent in {seconds:g} s", sent / 1000, "thousand"),
        Result("Lost before the lanes", sent - filtered, "samples", target="0", met=sent == filtered),
        Result("Missing from the recording", sent - recorded, "samples", target="0", met=sent == recorded),
        Result("Processor time", 100 * busy_s / seconds, "% of a core"),
        Result("Peak memory, headless", max(memory.values()), "MB"),
    ]
    if full := [size for time_s, size in memory.items() if time_s >= FULL_AFTER_S]:
        growth, name = max(full) - full[0], f"Growth after {FULL_AFTER_S:g} s, with the history full"
        results.append(Result(name, growth, "MB", target=f"under {FLAT_MB}", met=growth < FLAT_MB))
    return results


def _send(
    sock: socket.socket, address: tuple[str, int], seconds: float, station: psutil.Process
) -> tuple[int, dict[int, float]]:
    """Fly in real time. Returns the IMU messages sent, and the station's megabytes at each second."""
    aircraft = Aircraft(Flight("flips", "px4", RATE_HZ))
    sent, memory, elapsed, started = 0, {}, 0.0, time.monotonic()
    while elapsed < seconds:
        elapsed = min(time.monotonic() - started, seconds)
        for frame in _frames(aircraft.advance(elapsed)):
            sock.sendto(frame, address)
            sent += _is_imu(frame)
        if int(elapsed) not in memory:
            memory[int(elapsed)] = station.memory_info().rss / 1e6
        time.sleep(0.002)
    return sent, memory


def _frames(data: bytes, stamp: int = 0) -> Iterator[bytes]:
    """Unsigned MAVLink 2 frames, walked by their lengths so that the count owes nothing to the scanner."""
    at = stamp
    while at < len(data):
        size = mavlink.HEADER_LEN_V2 + data[at + 1] + 2
        yield data[at : at + size]
        at += size + stamp


def _is_imu(frame: bytes) -> bool:
    return bool(int.from_bytes(frame[7:10], "little") == mavlink.MAVLINK_MSG_ID_HIGHRES_IMU)


def _free_address() -> tuple[str, int]:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return "127.0.0.1", probe.getsockname()[1]


if __name__ == "__main__":
    show(run(*map(float, sys.argv[1:])), "Soak")
