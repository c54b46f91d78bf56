"""What is fair to score, and the cause that is named when the estimate and the reference disagree."""

import math
import re

import numpy as np
import pytest

from cy_core.mavlink.records import RECORD, Kind, Option
from cy_core.rows import UNSCORED, Flag
from groundstation.logs.commands import CommandWriter
from groundstation.session.health import Health
from groundstation.session.session import Session
from groundstation.simulator import Flight
from tests.support.scoring import EXACT, records_of, simulated
from tests.support.streams import analyze_log, as_tlog, codes, frames_of
from tests.support.turning import (
    ARMED,
    FIELD,
    angles,
    errors,
    euler,
    events,
    level,
    merged,
    rocking,
    turning,
    warning,
)


def off_by(start_s, end_s, **turn):
    """The autopilot's attitude, turned about the earth's axes during that time."""

    def reported(times, imu):
        during = (start_s <= times) & (times < end_s)
        return angles(euler(**{name: angle * during for name, angle in turn.items()}) * imu)

    return reported


def second_imu(time, sender):
    return [sender.imu(100 + time, "SCALED_IMU2")]


def wobble(times, imu):
    return angles(imu * euler(9 * np.sin(0.5 * times), 9 * np.cos(0.5 * times)))


@pytest.mark.parametrize(
    ("code", "diagnosis", "words", "flight"),
    [
        ("tilt", "offset", "constant offset of 6.0°", {"reported": lambda _, imu: angles(imu * euler(6))}),
        ("tilt", "imu", "--imu SCALED_IMU2", {"accel_bias": (1.4, 0, 0), "extra": second_imu}),
        ("tilt", "unknown", "no usual cause fits", {"reported": wobble, "heartbeat": ARMED}),
        ("tilt", "reference", "stood still", {"reported": wobble}),
        ("heading", "compass", "compass's calibration", {"compass": lambda _: euler(yaw=90).apply(FIELD)}),
        ("heading", "declination", "--declination", {"compass": lambda _: euler(yaw=15).apply(FIELD)}),
        (
            "heading",
            "vision",
            "vision",
            {"reported": off_by(0, 99, yaw=46), "parameters": {"EK3_SRC1_YAW": 6}},
        ),
        ("heading", "reset", "was reset", {"reported": off_by(0, 15, yaw=50), "motion": rocking}),
    ],
)
def test_the_cause_that_fits_is_named(analyse, code, diagnosis, words, flight):
    found = warning(analyse(merged(turning(**flight)))[0], f"{code}-disagrees")
    assert found["diagnosis"] == diagnosis and words in found["text"]


def test_a_lane_switch_names_the_imu_that_the_autopilot_follows(analyse):
    def extra(time, sender):
        return [sender.send("STATUSTEXT", severity=2, text=b"EKF3 lane switch 1")] * (time == 10)

    found = warning(analyse(merged(turning(extra=extra, parameters={"EK3_IMU_MASK": 5})))[0], "other-imu")
    assert "--imu SCALED_IMU3" in found["text"] and found["share"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("mask", "expected"), [(2, ["other-imu"]), (3, [])])
def test_an_imu_that_the_autopilot_leaves_out_is_noted(analyse, mask, expected):
    summary, _ = analyse(merged(turning(seconds=5, parameters={"EK3_IMU_MASK": mask})))
    assert codes(summary["warnings"]) == expected


def test_a_jump_of_the_autopilots_heading_is_an_event_and_not_our_error(analyse):
    summary, _ = analyse(merged(turning(rocking, reported=off_by(12, 99, yaw=25))))
    assert events(summary, "reset") == ["the autopilot's estimate jumped by 25.0°"]
    assert errors(summary)[1] < 0.5
    assert warning(summary, "heading-disagrees")["diagnosis"] == "reset"


def test_the_allowance_for_a_reset_ends_when_the_autopilot_comes_back(analyse):
    def reported(times, imu):
        return angles(euler(yaw=np.interp(times, [9.9, 9.95, 15, 25], [0, 20, 20, 0])) * imu)

    rows = analyse(merged(turning(seconds=40, reported=reported)))[1]
    assert np.nanmax(np.abs(np.degrees(rows.joined("errors")["heading"][-100:, EXACT]))) < 0.1


@pytest.mark.parametrize(
    ("roll", "is_reported", "left"),
    [(2, True, 0), (2, False, 2), (8, True, 0), (8, False, 0), (40, False, 40)],
)
def test_a_jump_in_tilt_is_excused_if_it_is_reported_or_plainly_a_reset(tmp_path, roll, is_reported, left):
    (tmp_path / "a.tlog").write_bytes(as_tlog(merged(turning(reported=off_by(12, 99, roll=roll)))))
    records = records_of(tmp_path / "a.tlog")
    reset = np.zeros(int(is_reported), RECORD)
    reset["kind"], reset["source"] = Kind.RESET, records["source"][0]
    at = np.flatnonzero((records["kind"] == Kind.EULER) & (records["time"] >= 112))[0]
    rows = Session().feed(np.concatenate([records[:at], reset, records[at:]]))
    # An attitude that stays 40° out is soon known to have failed, and is then no reference.
    late = np.abs(rows.samples["time"] - (13 if left > 25 else 18)) < 0.9
    assert np.degrees(np.nanmax(rows.errors["tilt"][late, EXACT])) == pytest.approx(left, abs=0.1)


def test_a_reset_is_seen_in_an_attitude_that_comes_once_a_second(analyse):
    flight = turning(reported=off_by(12, 99, yaw=25))
    summary, _ = analyse(merged([(t, frame) for t, frame in flight if frame[7] != 30 or t % 1 == 0]))
    assert len(events(summary, "reset")) == 1 and errors(summary)[1] < 0.5


def test_a_trim_that_is_heard_late_is_named_and_is_no_reset(tmp_path):
    def extra(time, sender):
        value = math.radians(-8)
        return [sender.send("PARAM_VALUE", param_id=b"AHRS_TRIM_Y", param_value=value)] * (time == 10)

    start = CommandWriter(1).pack({"start": {}})  # in our own recording, a parameter holds from when it came
    flight = turning(reported=lambda _, imu: angles(imu) + np.radians([0, 8, 0]), extra=extra)
    (tmp_path / "a.tlog").write_bytes(as_tlog([*frames_of(start), *merged(flight)]))
    summary = analyze_log(tmp_path / "a.tlog")
    text = warning(summary, "tilt-disagrees")["text"]
    assert "offset of 8.0°" in text and "not known until 0:10" in text and not events(summary, "reset")


def plane_in_turns(tmp_path, change):
    """Its autopilot's attitude is the reference, after `change` has had its way with the records."""
    records = simulated(tmp_path, Flight("turns", "plane", rate=50), 70)
    records = records[records["options"] & Option.TRUTH == 0]
    session = Session()
    health = Health(session.lanes)
    health.add(session.feed(change(records)))
    return {notice.code: notice for notice in health.warnings(session, 50)}


def with_reference(turned):
    def change(records):
        chosen = records["kind"] == Kind.EULER
        attitude = euler(*np.degrees(records["values"][chosen, :3]).T)
        records["values"][chosen, :3] = angles(turned(records["time"][chosen], attitude))
        return records

    return change


def test_a_mounting_that_is_rolled_is_a_constant_offset_at_any_bank(tmp_path):
    found = plane_in_turns(tmp_path, with_reference(lambda _, attitude: attitude * euler(5)))[
        "tilt-disagrees"
    ]
    assert found.diagnosis == "offset" and re.search(r"offset of (4\.[6-9]|5\.[0-4])°", found.text)


def test_a_compass_that_gps_bears_out_is_not_blamed(tmp_path):
    drifting = with_reference(
        lambda times, attitude: euler(yaw=np.interp(times, [25, 45], [0, 30])) * attitude
    )
    assert plane_in_turns(tmp_path, drifting)["heading-disagrees"].diagnosis == "reference"


def test_a_bad_accelerometer_is_found_on_a_turning_plane(tmp_path):
    def change(records):
        first = np.flatnonzero(records["kind"] == Kind.IMU)
        second = records[first]
        second["instance"] = 1
        records["values"][first, 3] += 1.4
        return np.insert(records, first + 1, second)

    assert plane_in_turns(tmp_path, change)["tilt-disagrees"].diagnosis == "imu"


def test_another_imu_that_reads_the_same_is_not_blamed(analyse):
    flight = turning(reported=wobble, heartbeat=ARMED, extra=second_imu, parameters={"EK3_IMU_MASK": 2})
    assert warning(analyse(merged(flight))[0], "tilt-disagrees")["diagnosis"] == "unknown"


def test_a_heading_with_no_north_is_scored_by_its_drift(analyse):
    def reported(times, imu):
        return angles(euler(yaw=120 + 0.2 * times) * imu)

    summary, rows = analyse(merged(turning(reported=reported, compass=lambda _: (0, 0, 0), gps=False)))
    samples, heading = rows.joined("samples"), np.degrees(rows.joined("errors")["heading"][:, EXACT])
    scored = np.isfinite(heading) & (samples["flags"] & UNSCORED == 0)
    since = samples["time"][scored] - samples["time"][scored][0]
    assert heading[scored] == pytest.approx(-0.2 * since, abs=0.05) and since[-1] > 5
    assert "heading-disagrees" not in codes(summary["warnings"])


@pytest.mark.parametrize("has_attitude", [True, False])
def test_after_a_fade_the_autopilots_attitude_aligns_the_lanes_and_truth_never_does(analyse, has_attitude):
    def truth(time, sender):
        turned = (euler(roll=20) * rocking(np.array(time))).as_quat(scalar_first=True)
        return [sender.send("ATT_POS_MOCAP", time_usec=round(1e6 * (100 + time)), q=list(turned))]

    trim = {"AHRS_TRIM_Y": math.radians(-8)}
    flight = turning(
        rocking, reported=lambda _, imu: angles(imu) + np.radians([0, 8, 0]), parameters=trim, extra=truth
    )
    kept = [(t, frame) for t, frame in flight if not 10 < t < 13 and (has_attitude or frame[7] != 30)]
    summary, rows = analyse(merged(kept))
    samples = rows.joined("samples")
    assert events(summary, "align") == ["attitude taken afresh from the autopilot"] * has_attitude
    aligned = samples["flags"] & Flag.FROM_AUTOPILOT != 0
    assert (samples["flags"][aligned] & Flag.SETTLING).all()
    airframe = (rocking(samples["time"]) * euler(0, -8).inv()).as_matrix()
    after = samples["time"] > 14
    assert np.abs(rows.joined("matrices")[after, EXACT, 2] - airframe[after, 2]).max() < 0.04


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("onboard/px4_115_flight_nogps.ulg", {"heading-disagrees": "vision"}),
        ("onboard/copter33_flight_3imu_fast.bin", {"tilt-disagrees": "impact"}),
        ("real/copter2014_flight_clockoffset.tlog", {"tilt-disagrees": "rate"}),
    ],
)
def test_real_flights_get_their_real_cause(flight_logs, name, expected):
    summary = analyze_log(flight_logs / name)
    assert {code: warning(summary, code)["diagnosis"] for code in expected} == expected


def test_a_still_aircraft_that_agrees_has_no_warning(analyse):
    assert analyse(merged(turning(level)))[0]["warnings"] == []
