"""What is fair to score, and the cause that is named when the estimate and the reference disagree."""

import math

import numpy as np
import pytest

from cy_core.mavlink.records import RECORD, Kind
from cy_core.rows import UNSCORED, Flag
from groundstation.session.session import Session
from tests.support.scoring import EXACT, records_of
from tests.support.streams import analyze_log, as_tlog, codes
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
        ("tilt", "unknown", "cause unknown", {"reported": wobble, "heartbeat": ARMED}),
        ("tilt", "reference", "stood still", {"reported": wobble}),
        ("heading", "compass", "Calibrate", {"compass": lambda _: euler(yaw=90).apply(FIELD)}),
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


@pytest.mark.parametrize(("is_reported", "least", "most"), [(True, 0, 0.1), (False, 7.9, 8.1)])
def test_a_jump_in_tilt_is_excused_only_if_the_autopilot_reports_a_reset(tmp_path, is_reported, least, most):
    (tmp_path / "a.tlog").write_bytes(as_tlog(merged(turning(reported=off_by(12, 99, roll=8)))))
    records = records_of(tmp_path / "a.tlog")
    reset = np.zeros(int(is_reported), RECORD)
    reset["kind"], reset["source"] = Kind.RESET, records["source"][0]
    at = np.flatnonzero((records["kind"] == Kind.EULER) & (records["time"] >= 112))[0]
    rows = Session().feed(np.concatenate([records[:at], reset, records[at:]]))
    assert least <= np.degrees(np.nanmax(rows.errors["tilt"][-100:, EXACT])) <= most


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
