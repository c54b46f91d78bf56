"""A signal ends any command, whatever the user's normalizer is doing, and leaves nothing behind."""

import os
import signal
import subprocess

import pytest

from groundstation.simulator import Aircraft, Flight
from tests.support.marked import write_recording
from tests.support.streams import free_port, read_strictly, wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

# It tells its process id when it is called, and then swallows whatever a signal raises.
STUCK = """
import os, pathlib, time
def stuck(m):
    while True:
        try:
            pathlib.Path(__file__).with_name(f"{os.getpid()}.pid").touch()
            time.sleep(100)
        except BaseException:
            pass
"""


@pytest.fixture
def stuck(tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK)
    return f"--normalizer=mine={tmp_path / 'stuck.py'}:stuck"


def stuck_processes(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


@pytest.mark.parametrize(("count", "number"), [(1, signal.SIGTERM), (2, signal.SIGINT)])
def test_analyze_ends_with_a_normalizer_that_never_returns(start, tmp_path, stuck, count, number):
    log, out = write_recording(tmp_path / "a.tlog", 1, {}), tmp_path / "out"
    out.mkdir()
    run = start("analyze", *[log] * count, stuck, "--csv", out, "--report", out / "a.html")
    wait_until(lambda: stuck_processes(tmp_path))
    run.process.send_signal(number)
    assert run.wait() in (1, 128 + number)
    assert list(out.iterdir()) == [] and run.out == ""
    for pid in stuck_processes(tmp_path):
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_forced_exit_comes_after_the_rates_are_restored_and_the_recording_closed(
    start, fly, tmp_path, stuck
):
    port, path = free_port(), tmp_path / "a.tlog"
    outputs = ("--record", path, "--csv", tmp_path / "a.csv")
    run = start("live", f"udp:127.0.0.1:{port}", "--headless", stuck, *outputs, stdin=subprocess.DEVNULL)
    flight = Flight("hover", "copter", streaming=False)
    aircraft, untouched = fly(flight, port).aircraft, Aircraft(flight)
    untouched.advance(1)
    wait_until(lambda: stuck_processes(tmp_path) and aircraft.intervals["SCALED_IMU"] > 0)
    run.process.terminate()
    assert run.wait() == 128 + signal.SIGTERM and "Stopped by force" in run.err
    assert aircraft.intervals == untouched.intervals and read_strictly(path)
    assert not list(tmp_path.glob(".*"))
