"""`groundstation live` as a process, on real sockets and terminals."""

import os
import random
import re
import signal
import socket
import sys
import time
from pathlib import Path

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.logs.places import data_folder
from groundstation.simulator import Aircraft, Faults, Flight
from tests.support.streams import (
    NO_AUTOPILOT,
    Sender,
    analysed,
    free_port,
    pieces_of,
    read_strictly,
    scan,
    wait_until,
)

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and pseudo-terminals")


@pytest.fixture
def listen(start, tmp_path):
    """A station on a port of its own. It has begun to listen once it says "Recording"."""

    def station(*options, **launch):
        port = free_port()
        path = tmp_path / f"{port}.tlog"
        program = start("live", f"udp:127.0.0.1:{port}", "--headless", "--record", path, *options, **launch)
        program.port, program.recording = port, path
        return program

    return station


@pytest.fixture
def udp(cleanup):
    sock = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    sock.bind(("127.0.0.1", 0))
    return lambda data, station: sock.sendto(data, ("127.0.0.1", station.port))


def imu_frames(first, last):
    sender = Sender()
    return [sender.imu(n / 100) for n in range(last)][first:]


def unread_bytes(port):
    rows = (line.split() for line in Path("/proc/net/udp").read_text().splitlines())
    return next(int(row[4].split(":")[1], 16) for row in rows if row[1].endswith(f":{port:04X}"))


def holds(path, frame):
    return wait_until(lambda: frame in path.read_bytes()[-100_000:])


def test_a_real_flight_over_udp_is_filtered_whole_and_its_recording_gives_the_same_csv(
    flight_logs, listen, start, udp, tmp_path
):
    station = listen("--csv", tmp_path / "live.csv", "--listen-only")
    frames, _ = scan((flight_logs / "sitl/copter-flips-200hz.tlog").read_bytes(), stamped=True)
    station.says("Recording to")
    methods = ["taylor", "bisector", "rotation"]
    for number, part in enumerate(pieces_of(frames, [2000])):
        for datagram in pieces_of(part, [1, 25, 140]):
            udp(b"".join(datagram), station)
        holds(station.recording, b"".join(part[-1:]))
        if number in (5, 15, 25):
            station.type(f"method {(method := methods.pop(0))}", "mark here")
            station.says(f"switch: {method}")
    assert station.quit() == 0 and station.samples == 19578

    analysis = start("analyze", station.recording, "--csv", tmp_path / "later.csv")
    reader = mavutil.mavlogfile(str(station.recording))
    kinds = [message.get_type() for message in iter(reader.recv_msg, None)]
    reader.close()
    assert "BAD_DATA" not in kinds and kinds.count("RAW_IMU") == 19578
    assert analysis.wait() == 0
    lines = (tmp_path / "live.csv").read_bytes().splitlines()
    assert lines == (tmp_path / "later.csv").read_bytes().splitlines() and len(lines) == 1 + 19578
    assert {line.split(b",")[2] for line in lines[1:]} == {b"exact", b"taylor", b"bisector", b"rotation"}


@posix
def test_rates_are_asked_for_and_restored_however_the_run_ends(listen, fly):
    cases = [
        ("copter", "SCALED_IMU", None, Faults()),
        ("plane", "SCALED_IMU", signal.SIGINT, Faults()),
        ("px4", "HIGHRES_IMU", signal.SIGTERM, Faults()),
        ("copter", "SCALED_IMU", signal.SIGQUIT, Faults()),
        ("copter", "SCALED_IMU", signal.SIGHUP, Faults(stream_reset_s=0.5)),
    ]
    stations = [listen() for _ in cases]
    flights = [Flight("hover", case[0], streaming=False, faults=case[3]) for case in cases]
    vehicles = [fly(f, s.says("Recording to").port) for f, s in zip(flights, stations, strict=True)]
    for (_, message, ending, _), station, vehicle in zip(cases, stations, vehicles, strict=True):
        wait_until(lambda: vehicle.aircraft.intervals[message] > 0)  # noqa: B023
        size = station.recording.stat().st_size
        wait_until(lambda: station.recording.stat().st_size > size + 1500)  # noqa: B023
        station.process.send_signal(ending) if ending else station.type("quit")
    for case, flight, station, vehicle in zip(cases, flights, stations, vehicles, strict=True):
        assert station.wait() == 0 and "not-restored" not in station.warnings
        untouched = Aircraft(flight)
        untouched.advance(1)
        assert vehicle.aircraft.intervals == untouched.intervals
        assert analysed(station.recording)[0]["imu"]["message"] == case[1]
        sent = mavlink.MAVLink(None).parse_buffer(vehicle.received)
        assert {(m.get_type(), m.get_srcSystem()) for m in sent} <= {
            ("COMMAND_LONG", 200),
            ("PARAM_REQUEST_READ", 200),
        }


def test_a_recording_is_stopped_and_started_from_the_terminal(listen, udp, tmp_path):
    station, frames = listen("--listen-only").says("Recording to"), imu_frames(0, 900)
    udp(b"".join(frames[:300]), station), holds(station.recording, frames[299])
    station.type("record stop", f"record {station.recording}", f"record {tmp_path / 'second one.tlog'}")
    station.says("second one.tlog").says("already exists")
    udp(b"".join(frames[300:]), station), holds(tmp_path / "second one.tlog", frames[-1])
    assert station.quit() == 0
    files = station.recording, tmp_path / "second one.tlog"
    assert [analysed(file)[0]["imu"]["samples"] for file in files] == [300, 600]


def test_a_disk_that_stays_full_ends_with_where_the_rest_is(listen, udp):
    resource, frames = pytest.importorskip("resource"), imu_frames(0, 900)
    station = listen(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)))
    udp(b"".join(frames), station.says("Recording to"))
    assert station.says("disk-full").quit() == 0
    assert "recording-split" in station.warnings and "Recorded" not in station.err
    (rest,) = data_folder().iterdir()
    assert sum(analysed(file)[0]["imu"]["samples"] for file in (station.recording, rest)) >= 899


@posix
def test_each_problem_of_a_link_has_its_own_message(listen, start, fly, udp, cleanup):
    """All at once, since each takes some seconds to be sure of."""
    quiet, noisy, pilot, mute, wrong = (
        listen(),
        listen(),
        listen(),
        listen("--listen-only", "--rate=50"),
        listen("--vehicle=9"),
    )
    deaf, crowded = listen(), listen("--vehicle=2")
    master, slave = os.openpty()
    cleanup.callback(os.close, master), cleanup.callback(os.close, slave)
    serial = start("live", f"{os.ttyname(slave)},57600", "--headless")
    refused = start("live", f"tcp:127.0.0.1:{free_port(socket.SOCK_STREAM)}", "--headless")
    expected = {
        quiet: {"silence"},
        noisy: {"not-mavlink"},
        serial: {"wrong-baud"},
        refused: {"refused"},
        pilot: {"no-vehicle"},
        mute: {"no-imu"},
        deaf: {"no-imu", "requests-ignored"},
        wrong: {"no-match"},
        crowded: {"several-vehicles"},
    }
    for station in expected:
        station.says("Recording to")
    unasked = fly(Flight(streaming=False), mute.port)
    fly(Flight(streaming=False, faults=Faults(ignore_requests=True)), deaf.port)
    strangers = [fly(Flight(rate=2), wrong.port), fly(Flight(streaming=False), crowded.port)]
    chosen = fly(Flight(streaming=False, system=2), crowded.port)
    rng, gcs = random.Random(0), Sender(255, 190)
    os.set_blocking(master, False)

    def all_are_told():
        udp(rng.randbytes(99), noisy), os.write(master, rng.randbytes(99)), time.sleep(0.1)
        udp(gcs.heartbeat(NO_AUTOPILOT, mavlink.MAV_TYPE_GCS), pilot)
        return all(wanted <= set(station.warnings) for station, wanted in expected.items())

    wait_until(all_are_told)
    for station in expected:
        station.type("quit")
    assert [station.wait() for station in expected] == [0] * len(expected)
    assert unasked.received == strangers[0].received == strangers[1].received == b"" != chosen.received
    assert "nothing was recorded" in quiet.err and not quiet.recording.exists()


def test_a_link_or_file_that_cannot_be_used_is_one_line_and_touches_nothing(start, tmp_path, cleanup):
    taken = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    taken.bind(("127.0.0.1", 0))
    (tmp_path / "old.tlog").write_bytes(b"precious")
    free = f"udp:127.0.0.1:{free_port()}"
    runs = {
        "already in use": start("live", f"udp:127.0.0.1:{taken.getsockname()[1]}", "--headless"),
        "ttyUSB9": start("live", f"{tmp_path}/ttyUSB9,57600", "--headless"),
        "already exists": start("live", free, "--headless", "--record", tmp_path / "old.tlog"),
    }
    for cause, run in runs.items():
        assert (run.wait(), run.out, run.err.count("\n")) == (1, "", 1) and cause in run.err
    assert (tmp_path / "old.tlog").read_bytes() == b"precious"
    assert not list(Path(os.environ["XDG_DATA_HOME"]).rglob("*.tlog"))


def test_tcp_reconnects_into_the_same_recording_in_the_data_folder(start, cleanup):
    server = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(40)
    station = start("live", f"tcp://127.0.0.1:{server.getsockname()[1]}", "--headless", "--listen-only")
    path = Path(re.search("Recording to (.*)", station.says(".tlog\n").err)[1])
    assert Path(os.environ["XDG_DATA_HOME"]) in path.parents
    for first in (0, 100, 200):
        frames = imu_frames(first, first + 101)
        with server.accept()[0] as connection:
            connection.sendall(b"".join(frames)[:-9])  # the break tears a frame
            holds(path, frames[-2])
    assert station.quit() == 0
    assert station.samples == analysed(path)[0]["imu"]["samples"] == 300
    assert f"Recorded {path}" in station.err


@posix
def test_a_serial_port_that_is_plugged_in_again_goes_on_in_the_same_recording(start, tmp_path):
    device, path, station = tmp_path / "ttyUSB0", tmp_path / "a.tlog", None
    for first in (0, 50):
        master, slave = os.openpty()
        device.symlink_to(os.ttyname(slave))
        station = station or start("live", f"{device}:115200", "--headless", "--mute", "--record", path)
        station.says("Recording to")
        probe = Sender(1, 2).send("SYSTEM_TIME", time_boot_ms=first)
        wait_until(lambda: os.write(master, probe) and (time.sleep(0.05) or probe in path.read_bytes()))  # noqa: B023
        os.write(master, b"".join(frames := imu_frames(first, first + 50)))
        holds(path, frames[-1])
        device.unlink(), os.close(master), os.close(slave)
        station.says("(disconnected)").says("The data stopped")
    assert station.quit() == 0
    assert station.samples == analysed(path)[0]["imu"]["samples"] == 100


def test_after_sigkill_the_recording_is_whole_with_its_events(listen, udp):
    station = listen("--method", "polar").says("Recording to")
    frames = imu_frames(0, 200)
    udp(b"".join(frames[:100]), station), holds(station.recording, frames[99])
    station.type("mark alive"), station.says("marker: alive")
    udp(b"".join(frames[100:]), station), holds(station.recording, frames[-1])
    station.process.kill(), station.wait()
    summary, _ = analysed(station.recording)
    assert (summary["imu"]["samples"], summary["method"]) == (200, "polar")
    assert summary["events"] == [{"time_s": 1.0, "kind": "marker", "text": "alive"}]
    assert read_strictly(station.recording)


HOG = """
import ctypes, sys
from groundstation.cli import main, terminal

def run(self, *_):
    print("frozen", file=sys.stderr, flush=True)
    ctypes.PyDLL(None).getchar()  # keeps the GIL until a key comes
    original(self, *_)

original, terminal.Terminal.run = terminal.Terminal.run, run
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="watches the socket's queue in /proc")
def test_a_view_that_holds_the_gil_loses_no_packet(listen, udp):
    station = listen(launcher=("-c", HOG)).says("frozen")
    frames = imu_frames(0, 15_000)  # more than the socket's own buffer holds
    for part in pieces_of(frames, [150]):
        for frame in part:
            udp(frame, station)
        wait_until(lambda: unread_bytes(station.port) == 0)  # a blocked reader would never get there
    assert frames[-1] not in station.recording.read_bytes()
    station.type("")
    holds(station.recording, frames[-1])
    assert station.quit() == 0
    assert station.samples == analysed(station.recording)[0]["imu"]["samples"] == 15_000
