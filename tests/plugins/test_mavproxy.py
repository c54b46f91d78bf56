import json
import os
import re
import select
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

import groundstation
from groundstation.simulator import Faults, Flight
from tests.plugins.rig import LOAD, UNLOAD, Radio, Rig, udp_socket, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and pseudo-terminals")
HOVER = Flight("hover", rate=100)
NEWTON = Path(__file__).parents[2] / "examples" / "normalizer.py"


@pytest.fixture
def start(tmp_path):
    rigs = []

    def start(*radios, options=None, vehicles=0, **environment):
        rigs.append(rig := Rig(tmp_path, radios or [Radio(HOVER)], environment))
        if vehicles:
            rig.until(lambda: rig.output().count("Detected vehicle") == vehicles)
            rig.type("vehicle 1;set link 1", "Set vehicle")
        rig.type(
            LOAD + (f":{json.dumps(options, separators=(',', ':'))}" if options else ""), "Loaded module"
        )
        return rig

    yield start
    for rig in rigs:
        rig.close()
    for rig in rigs:
        assert not rig.output().count("Traceback"), rig.output()


def operator_events(path):
    events = groundstation.analyze(path).summary["events"]
    return [(event["kind"], event["text"]) for event in events if event["kind"] in ("switch", "marker")]


def test_commands_and_recording_work_with_no_display(start, tmp_path):
    rig = start()
    rig.type('dcm record "first flight.tlog"', "recording to")
    rig.fly_on()
    rig.type("dcm Method Bisector", "the active method is bisector")
    rig.type("dcm mark it's =1+1 日本語", "marker 1")
    rig.fly_on()
    assert "RAW_IMU" in rig.type("dcm status", "> bisector")
    rig.type("dcm record stop", "recorded")

    rig.type("dcm method nonesuch", "choose taylor")
    rig.type("dcm rate nan", "'nan' is not a rate")
    rig.type("dcm loop-rate 400Hz;dcm step exact", "exact steps")
    rig.until(lambda: "exact steps at 400 Hz" in rig.type("dcm status", " samples"))
    rig.type("dcm loop-rate 40000", "1 to 32000 Hz")
    rig.type("dcm pilot-cost 51", "0 to 50")
    rig.type("dcm stats", "Did you mean status?")
    rig.type("dcm record first flight.tlog", "will not be overwritten")
    rig.type("dcm record nowhere/a.tlog", "`dcm record PATH`")
    rig.type("dcm", "usage: dcm")
    assert not rig.windows()
    rig.type("dcm show", "There is no display")
    rig.type(UNLOAD, "Unloaded module dcm-closing")

    path = tmp_path / "first flight.tlog"
    assert operator_events(path) == [("switch", "bisector"), ("marker", "it's =1+1 日本語")]
    with mavutil.mavlogfile(str(path), robust_parsing=True) as log:
        kinds = [message.get_type() for message in iter(log.recv_msg, None)]
    assert "BAD_DATA" not in kinds
    assert kinds.count("RAW_IMU") == groundstation.analyze(path).summary["imu"]["samples"] >= 70
    assert rig.radios[0].heard and not rig.radios[0].from_the_plugin()


def leave_by_command(rig):
    rig.type("dcm rate off", "its own rates")


def leave_by_unloading(rig):
    assert "did not complete" not in rig.type(UNLOAD, "Unloaded module dcm-closing")


def leave_by_end_of_input(rig):
    rig.process.stdin.close()
    rig.until(lambda: rig.process.poll() is not None)


def leave_by_interrupt(rig):
    rig.process.send_signal(signal.SIGINT)
    rig.until(lambda: rig.process.poll() is not None)


def test_a_rate_is_asked_for_on_command_and_restored_however_it_ends(start):
    def fly(leave):
        radio = Radio(Flight("hover", "px4", streaming=False))
        before = radio.aircraft.intervals
        rig = start(radio)
        rig.type("dcm rate 50", "asking")
        rig.until(lambda: radio.aircraft.intervals["HIGHRES_IMU"] > 0)
        leave(rig)
        rig.until(lambda: radio.aircraft.intervals == before)
        assert "not-restored" not in rig.output()
        return {getattr(message, "command", message.get_type()) for message in radio.from_the_plugin()}

    ways = [leave_by_command, leave_by_unloading, leave_by_end_of_input, leave_by_interrupt]
    with ThreadPoolExecutor(len(ways)) as pool:  # side by side, since they mostly wait
        commands = set().union(*pool.map(fly, ways))
    reads = {mavlink.MAV_CMD_GET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE, "PARAM_REQUEST_READ"}
    assert commands - reads == {mavlink.MAV_CMD_SET_MESSAGE_INTERVAL}


def test_the_lanes_get_the_rate_although_mavproxy_keeps_raw_imu_at_4_hz(start):
    rig = start(Radio(Flight("hover", streaming=False, faults=Faults(stream_reset_s=0.2))))
    rig.until(lambda: "attitude 4 Hz" in rig.type("dcm status", " samples"))
    rig.type("dcm pilot-cost 7,5%;dcm rate 10Hz", "asking")
    rig.until(lambda: "(limit 7.5%)" in rig.type("dcm status", " samples"))
    rig.until(lambda: re.search(r"SCALED_IMU (9|10)\S* Hz", rig.type("dcm status", " samples")))


def test_a_frozen_or_killed_window_costs_nothing(start, tmp_path):
    options = {"normalizers": [f"newton={NEWTON}:newton"], "method": "Newton"}
    # What importing cv2 leaves in MAVProxy's environment.
    poison = {"QT_QPA_PLATFORM_PLUGIN_PATH": str(tmp_path / "cv2" / "qt" / "plugins")}
    rig = start(options=options, QT_QPA_PLATFORM="offscreen", **poison)
    rig.type("dcm record flight.tlog", "recording to")
    (window,) = rig.until(rig.windows)
    rig.until(lambda: any("QtWidgets" in area.path for area in window.memory_maps()))
    rig.fly_on(5)
    rig.type("dcm status", "> newton")
    rig.type("dcm show", "open already")

    window.suspend()
    rig.fly_on(200)  # more than its pipe holds
    window.kill()
    rig.until(lambda: "the window is closed" in rig.output())
    rig.fly_on()
    rig.type("dcm show")
    (window,) = rig.until(rig.windows)
    rig.type("dcm hide")
    rig.until(lambda: not window.is_running())
    rig.type("dcm mark the end", "marker 1")
    leave_by_interrupt(rig)

    summary = groundstation.analyze(tmp_path / "flight.tlog").summary
    assert summary["imu"]["samples"] > 200
    assert (summary["link"]["lost"], summary["counts"]["gaps"]) == (0, 0)
    assert ("marker", "the end") in operator_events(tmp_path / "flight.tlog")


def test_loading_and_unloading_leaves_nothing_behind(start):
    rig = start(QT_QPA_PLATFORM="offscreen")
    mavproxy = psutil.Process(rig.process.pid)

    def holdings():
        return mavproxy.num_threads(), mavproxy.num_fds(), len(mavproxy.children())

    rig.type(UNLOAD, "Unloaded module dcm-closing")
    before = holdings()
    for _ in range(2):
        rig.type(LOAD, "Loaded module")
        rig.type("dcm record", "recording to")
        rig.fly_on(5)
        rig.type(UNLOAD, "Unloaded module dcm-closing")
    rig.until(lambda: all(now <= then for now, then in zip(holdings(), before, strict=True)))
    # From Python 3.14, MAVProxy's own queues start a helper process.
    assert not [child for child in mavproxy.children() if "resource_tracker" not in " ".join(child.cmdline())]
    assert "dcm" not in rig.type("module list;dcm status", "Unknown command").partition("Unknown")[0]


def test_other_links_and_vehicles_never_mix_in_but_a_spare_link_takes_over(start, tmp_path):
    """The link that is followed lags behind another, so MAVProxy hides some of its packets from modules."""
    other = Radio(Flight("hover", rate=50, system=2), late_s=0.3)
    rig = start(Radio(HOVER, late_s=0.7), Radio(HOVER), other, vehicles=3)
    rig.type("dcm record flight.tlog", "recording to")
    rig.fly_on(50)
    rig.type("vehicle 2", "Set vehicle")
    rig.fly_on(50)
    rig.type("dcm record stop", "recorded")
    rig.radios[0].is_on = False
    rig.type("set timeout 1", "link 1 down")
    rig.fly_on(20)
    leave_by_end_of_input(rig)

    summary = groundstation.analyze(tmp_path / "flight.tlog").summary
    assert (summary["vehicle"]["system"], summary["boots"]) == (1, 1)
    assert (summary["link"]["lost"], summary["link"]["duplicates"]) == (0, 0)
    assert summary["imu"]["rate_hz"] == pytest.approx(100, rel=0.02)


def test_tab_completes_commands_and_methods(tmp_path):
    with udp_socket() as silent:
        terminal, its_end = os.openpty()
        link = f"--master=udpout:127.0.0.1:{silent.getsockname()[1]}"
        load = f'--cmd={LOAD}:{{"window":false}}'
        quiet = ["--default-modules=", "--no-state", "--nowait"]  # any other output can split the prompt
        command = [sys.executable, "-m", "MAVProxy.mavproxy", link, load, *quiet]
        environment = {**os.environ, "HOME": str(tmp_path), "TERM": "xterm"}
        process = subprocess.Popen(command, stdin=its_end, stdout=its_end, cwd=tmp_path, env=environment)
        shown = bytearray()

        def shows(text):
            if select.select([terminal], [], [], 0)[0]:
                shown.extend(os.read(terminal, 65536))
            return text in shown

        try:
            wait_until(lambda: shows(b"MAV> "), shown.decode)
            os.write(terminal, b"dcm me\t gram\t\n")
            wait_until(lambda: shows(b"the active method is gram-schmidt"), shown.decode)
        finally:
            process.kill()
            process.wait()
            os.close(terminal)
            os.close(its_end)
