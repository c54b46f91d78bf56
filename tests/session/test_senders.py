"""One aircraft, heard once, whatever else carries its id."""

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.rows import Flag
from groundstation.session.session import Session
from groundstation.simulator import Faults
from tests.support.marked import write_recording
from tests.support.scoring import records_of
from tests.support.streams import NO_AUTOPILOT, Sender, analyze_log, as_tlog, codes
from tests.support.turning import errors, euler, events, merged, rocking, turning, warning


def modes(time):
    return {"custom_mode": 5 if 6 <= time < 9 else 0}


def says(time, sender):
    return [sender.send("STATUSTEXT", severity=6, text=b"Reached waypoint 1")] if time == 1 else []


@pytest.fixture(scope="module")
def flight():
    return turning(rocking, heartbeat=modes, boot_s=2, extra=says)


def late(entries, lag_s):
    return [(time + lag_s, frame) for time, frame in entries]


def facing_south(times):
    return euler(10, 0, 200 + 0 * times)


@pytest.mark.parametrize("lag_s", [0, 0.1, 1.5, 12])
def test_frames_that_arrive_twice_count_once(analyse, flight, lag_s):
    once, twice = analyse(merged(flight)), analyse(merged(flight, late(flight, lag_s)))
    assert twice[1].bits() == once[1].bits()
    assert twice[0]["events"] == once[0]["events"]
    assert twice[0]["link"]["loss"] < 0.01


@pytest.mark.parametrize("every_s", [2, 5, 15])
def test_copies_that_come_in_bursts_count_once(tmp_path, every_s):
    path = write_recording(tmp_path / "a.tlog", 60, scenario="turns", personality="plane", rate=200)
    records = records_of(path)
    cuts = np.searchsorted(
        np.fmax.accumulate(np.nan_to_num(records["time"])), np.arange(every_s, 60, every_s)
    )
    twice = np.concatenate([part for burst in np.split(records, cuts) for part in (burst, burst)])
    once, both = (Session().feed(each).samples for each in (records, twice))
    assert len(both) <= len(once) + 2 and not (both["flags"] & Flag.GAP).any()


def test_a_slightly_late_link_beside_a_lossy_one_is_no_second_aircraft(analyse, flight):
    lossy = [entry for number, entry in enumerate(flight) if number < 100 or number % 5 > 1]
    summary, _ = analyse(merged(lossy, late(flight, 0.24)))
    assert "shared-id" not in codes(summary["warnings"]) and summary["imu"]["samples"] <= 500


@pytest.mark.parametrize("boot_s", [700, 20])
def test_a_second_aircraft_that_sends_no_imu_is_warned_of_and_left_out(analyse, boot_s):
    def parameter(time, sender):
        return [sender.send("PARAM_VALUE", param_id=b"AHRS_TRIM_Y", param_value=0.1)] * (time == 8)

    other = turning(facing_south, 17, boot_s=boot_s, extra=parameter)
    without_imu = [(time + 3.01, frame) for time, frame in other if frame[7] != 105]
    summary, _ = analyse(merged(turning(rocking), without_imu))
    assert codes(summary["warnings"]) == ["shared-id"] and errors(summary)[0] < 2


def test_a_frame_that_only_the_slow_link_brings_is_too_late(analyse, flight):
    lossy = [entry for number, entry in enumerate(flight) if number < 100 or number % 7]
    summary, rows = analyse(merged(lossy, late(flight, 1.5)))
    assert (summary["boots"], summary["counts"]["clock_steps"]) == (1, 0)
    assert events(summary, "mode") == ["LOITER", "STABILIZE"]
    assert (np.diff(rows.joined("samples")["vehicle_time"][:-5]) > 0).all()


def test_a_reboot_is_followed_although_frames_come_twice(analyse, flight):
    both = [*flight[:400], *late(turning(seconds=4, boot_s=1), 16)]
    summary, _ = analyse(merged(both, late(both, 0.05)))
    assert (summary["boots"], summary["imu"]["samples"]) == (2, analyse(merged(both))[0]["imu"]["samples"])


def test_a_second_radio_of_one_aircraft_fills_in_when_the_first_fades(analyse):
    first, second = turning(rocking, 30), late(turning(rocking, 30, boot_s=100.013), 1.5)
    summary, _ = analyse(merged([entry for entry in first if entry[0] < 15], second))
    assert summary["duration_s"] == pytest.approx(30, abs=0.1) and summary["imu"]["samples"] < 760
    assert summary["boots"] == 1 and "shared-id" not in codes(summary["warnings"])
    assert errors(summary)[0] < 1


@pytest.mark.parametrize("boot_s", [400, 105, 20])
def test_one_of_two_aircraft_on_one_id_is_followed(analyse, boot_s):
    other = late(turning(facing_south, 17, boot_s=boot_s), 3.01)
    summary, _ = analyse(merged(turning(rocking), other))
    found = warning(summary, "shared-id")
    assert "only one is followed" in found["text"] and 3 < found["start_s"] < 10
    assert summary["imu"]["samples"] <= 502 and summary["boots"] == 1 and errors(summary)[0] < 1
    assert summary["link"]["loss"] < 0.05


def test_two_aircraft_whose_clocks_agree_are_warned_of(analyse):
    summary, _ = analyse(merged(turning(rocking), late(turning(facing_south, boot_s=100.02), 0.02)))
    assert "their data is mixed" in warning(summary, "shared-id")["text"]


@pytest.mark.parametrize("faults", [Faults(shared_id=True), Faults(shared_id=True, bursts=0.4, loss=0.1)])
def test_two_aircraft_that_start_side_by_side_are_warned_of_once_they_differ(tmp_path, faults):
    path = write_recording(tmp_path / "a.tlog", 25, scenario="turns", faults=faults)
    assert "shared-id" in codes(analyze_log(path)["warnings"])


def test_half_a_turn_between_samples_is_not_a_second_aircraft(tmp_path):
    path = write_recording(tmp_path / "a.tlog", 40, scenario="spin", rate=10)
    assert "shared-id" not in codes(analyze_log(path)["warnings"])


def test_a_late_copy_of_unstamped_truth_is_not_taken_for_the_present(tmp_path):
    faults = Faults(loss=0.2, bursts=0.3, second_link_s=1.5)
    path = write_recording(tmp_path / "a.tlog", 40, scenario="turns", personality="plane", faults=faults)
    assert errors(analyze_log(path))[0] < 0.3


def test_the_reported_pair_is_warned_of_and_no_real_flight_is(flight_logs):
    assert codes(analyze_log(flight_logs / "faults" / "samesysid.tlog")["warnings"]) == ["shared-id"]
    swinging = flight_logs / "truth" / "broad-07-fast-rotation-286hz.tlog"
    for path in (*(flight_logs / "real").glob("*.tlog"), swinging):
        assert "shared-id" not in codes(analyze_log(path)["warnings"]), path.name


def payload(component, kind, start_s, seconds):
    heartbeat = {"autopilot": NO_AUTOPILOT, "type": kind}
    entries = turning(facing_south, seconds, sender=Sender(1, component), heartbeat=heartbeat, boot_s=9)
    return late(entries, start_s)


@pytest.mark.parametrize(
    ("component", "kind", "lead_s"),
    [(154, mavlink.MAV_TYPE_GIMBAL, 20), (191, mavlink.MAV_TYPE_ONBOARD_CONTROLLER, 5)],
)
def test_a_payload_that_is_heard_first_is_not_followed(analyse, flight, component, kind, lead_s):
    summary, rows = analyse(merged(payload(component, kind, -lead_s, 25), flight))
    assert summary["vehicle"]["component"] == 1 and rows.bits() == analyse(merged(flight))[1].bits()


def test_the_autopilot_takes_over_from_another_component_however_the_stream_is_cut(analyse, flight, tmp_path):
    frames = merged(payload(200, mavlink.MAV_TYPE_GENERIC, -6, 26), flight)
    summary, rows = analyse(frames)
    assert summary["vehicle"]["component"] == 1 and summary["boots"] == 1 and errors(summary)[0] < 1
    assert events(summary, "imu") == ["HIGHRES_IMU of the autopilot, 1:1 ardupilot copter"]

    (tmp_path / "cut.tlog").write_bytes(as_tlog(frames))
    session = Session()
    parts = [session.feed(part) for part in np.array_split(records_of(tmp_path / "cut.tlog"), 300)]
    assert b"".join(part.samples.tobytes() for part in (*parts, *session.finish())) == rows.bits()[0]
