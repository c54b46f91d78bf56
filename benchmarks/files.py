"""Reading and analysing .tlog files beside pymavlink, how that scales, and how fast the command starts."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil
from pymavlink import mavutil

from benchmarks.flights import FLIGHT_LOGS
from benchmarks.results import Result, best_times
from groundstation.logs.formats import open_log
from groundstation.simulator import Flight, write_tlog

SITL_LOG = FLIGHT_LOGS / "sitl" / "copter-flips-200hz.tlog"
COMMAND = [sys.executable, "-m", "groundstation"]
PYMAVLINK_READS = """
import sys
from pymavlink import mavutil
log = mavutil.mavlink_connection(sys.argv[1])
while log.recv_msg() is not None:
    pass
"""


def flight(folder: Path, minutes: int) -> Path:
    path = folder / f"{minutes}.tlog"
    with path.open("wb") as file:
        write_tlog(Flight("flips", rate=200), file, 60 * minutes)
    return path


def call(*command: str | Path) -> None:
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)


def time_and_peak(*command: str | Path) -> tuple[float, float]:
    """A process's processor time in seconds, and the most memory that it was seen to hold, in MB."""
    taken, peak = 0.0, 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, child.memory_info().rss)
                taken = sum(child.cpu_times()[:2])
            time.sleep(0.01)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return taken, peak / 1e6


def decoding(path: Path, kind: str) -> Iterator[Result]:
    def with_pymavlink() -> None:
        log = mavutil.mavlink_connection(str(path))
        while log.recv_match(type="RAW_IMU") is not None:
            pass
        log.close()

    times = best_times(
        lambda: sum(len(block.records) for block in open_log(path).blocks()), with_pymavlink, tries=3
    )
    ours, theirs = (path.stat().st_size / 1e6 / taken for taken in times)
    yield Result(
        f"scan and decode a {kind} .tlog", ours, "MB/s", "pymavlink", theirs, "≥ 80", ours >= 80 * theirs
    )


def analysis(path: Path) -> Iterator[Result]:
    jobs = (
        partial(call, *COMMAND, "analyze", path),
        partial(call, sys.executable, "-c", PYMAVLINK_READS, path),
    )
    ours, theirs = best_times(*jobs, tries=3)
    yield Result(
        "analyze, 30 minutes at 200 Hz",
        ours,
        "s",
        "pymavlink reading it",
        theirs,
        "≤ 1/20",
        20 * ours <= theirs,
    )


def scale(folder: Path) -> Iterator[Result]:
    (hour, _), (ten, peak) = (
        time_and_peak(*COMMAND, "analyze", flight(folder, minutes)) for minutes in (60, 600)
    )
    yield Result("analyze, ten hours at 200 Hz", ten, "s", "one hour", hour, "≤ 12", ten <= 12 * hour)
    yield Result("its peak memory", peak, "MB", target="≤ 300 MB", met=peak <= 300)


def run() -> list[Result]:
    start_up = best_times(partial(call, *COMMAND, "--help"))[0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return [
            *decoding(flight(folder, 5), "simulated"),
            *(decoding(SITL_LOG, "SITL") if SITL_LOG.exists() else ()),
            *analysis(flight(folder, 30)),
            *scale(folder),
            Result("groundstation --help", start_up, "s", target="≤ 0.3 s", met=start_up <= 0.3),
        ]
