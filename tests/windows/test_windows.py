"""What only Windows has. `make test-windows` runs the whole suite there, under Wine."""

import shutil
import subprocess
import sys
import sysconfig
from contextlib import closing

import pytest

from groundstation.simulator import Aircraft, Flight
from tests.support.running import Program, Vehicle
from tests.support.streams import analysed, free_port, wait_until

COMPILER = "x86_64-w64-mingw32-gcc"
# Windows tells a program that its console is closing by calling CtrlRoutine, and then ends it.
CLOSE_ON_REQUEST = """
import ctypes, os, threading, time
from groundstation.cli import main

def close_console():
    while not os.path.exists("close"):
        time.sleep(0.05)
    ctypes.windll.kernelbase.CtrlRoutine(ctypes.c_void_p(2))
    os._exit(1)

threading.Thread(target=close_console, daemon=True).start()
main()
"""


@pytest.mark.skipif(not shutil.which(COMPILER), reason="needs Debian's gcc-mingw-w64-x86-64-win32")
def test_every_extension_compiles_for_windows(tmp_path, monkeypatch):
    from tests.windows import cross

    monkeypatch.chdir(cross.ROOT)
    # This machine's headers, told about Windows, so that the test downloads nothing.
    shutil.copytree(sysconfig.get_path("include"), tmp_path, dirs_exist_ok=True)
    shutil.copy(cross.HERE / "pyconfig.h", tmp_path)
    extensions = cross.translate()
    assert "groundstation.telemetry.links._pump" in [extension.name for extension in extensions]
    for extension in extensions:
        command = [*cross.compile_command(extension, tmp_path), "-fsyntax-only"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


@pytest.mark.skipif(sys.platform != "win32", reason="needs Windows: run `make test-windows`")
def test_closing_the_console_restores_the_rates_and_ends_the_recording(tmp_path):
    port, flight = free_port(), Flight("hover", streaming=False)
    arguments = ["live", f"udp:127.0.0.1:{port}", "--headless", "--record", "a.tlog"]
    station = Program(tmp_path / "run", *arguments, launcher=("-c", CLOSE_ON_REQUEST), cwd=tmp_path)
    with closing(station), closing(Vehicle(flight, port)) as vehicle:
        wait_until(lambda: vehicle.aircraft.intervals["SCALED_IMU"] > 0 and "SCALED_IMU" in station.out)
        (tmp_path / "close").touch()
        station.wait()
        (untouched := Aircraft(flight)).advance(1)
        assert vehicle.aircraft.intervals == untouched.intervals
    assert "Recorded" in station.err and analysed(tmp_path / "a.tlog")[0]["imu"]["samples"] > 0
