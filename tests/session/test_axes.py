"""Each way in which an autopilot's attitude is not its IMU's, and each choice among its sensors."""

import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from tests.support.streams import analyze_log, codes
from tests.support.turning import (
    ARMED,
    FIELD,
    PLANE,
    angles,
    axes,
    errors,
    euler,
    events,
    level,
    merged,
    rocking,
    turning,
)

TRIM = {"AHRS_TRIM_X": math.radians(5), "AHRS_TRIM_Y": math.radians(-8)}
QHOVER, FBWA = mavlink.PLANE_MODE_QHOVER, mavlink.PLANE_MODE_FLY_BY_WIRE_A


def assert_clean(summary, tilt=0.3, heading=0.6):
    assert errors(summary)[0] < tilt and errors(summary)[1] < heading
    assert not {"tilt-disagrees", "heading-disagrees"} & set(codes(summary["warnings"]))


@pytest.mark.parametrize(
    "name",
    [*("tailsitter.tlog", "trim.tlog", "twolinks.tlog", "gimbalfirst.tlog"), "compass2.bin", "gps2.bin"],
)
def test_the_reported_faults_are_clean(flight_logs, name):
    summary = analyze_log(flight_logs / "faults" / name)
    assert_clean(summary, 0.1, 0.2)
    assert (summary["imu"]["samples"], summary["boots"], summary["vehicle"]["component"]) == (1000, 1, 1)
    assert summary["warnings"] == []


@pytest.mark.parametrize(
    "reported",
    [
        pytest.param(lambda _, imu: angles(imu) - [*TRIM.values(), 0], id="as the EKF"),
        pytest.param(lambda _, imu: angles(imu * euler(5, -8).inv()), id="as DCM"),
    ],
)
def test_trim_is_undone_in_a_bank_and_the_airframe_is_shown(analyse, reported):
    summary, rows = analyse(merged(turning(rocking, 30, reported=reported, parameters=TRIM)))
    assert_clean(summary)
    airframe = rocking(rows.joined("samples")["time"]) * euler(5, -8).inv()
    assert np.abs(rows.joined("matrices")[-200:, -1] - airframe.as_matrix()[-200:]).max() < 0.02
    assert events(summary, "axes") == []


@pytest.mark.parametrize(
    ("parameters", "taken_off"),
    [
        ({"PTCH_TRIM_DEG": 4}, 4),
        ({"TRIM_PITCH_CD": -300}, -3),
        ({"PTCH_TRIM_DEG": 4, "FLIGHT_OPTIONS": 256}, 0),
        ({"PTCH_TRIM_DEG": 4}, 0),  # that option is set, but was never heard
    ],
)
def test_a_planes_pitch_trim_is_undone_where_it_was_applied(analyse, parameters, taken_off):
    def reported(_, imu):
        return angles(imu) - [0, math.radians(taken_off), 0]

    assert_clean(
        analyse(merged(turning(rocking, reported=reported, heartbeat=PLANE, parameters=parameters)))[0]
    )


def test_a_quadplane_hovers_with_its_own_trim_in_place_of_the_planes(analyse):
    def reported(times, imu):
        return np.where(
            times[:, None] < 12, angles(imu * euler(0, -6)), angles(imu) - [0, math.radians(3), 0]
        )

    flight = turning(
        rocking,
        reported=reported,
        heartbeat=lambda time: {**PLANE, "custom_mode": QHOVER if time < 12 else FBWA},
        parameters={"PTCH_TRIM_DEG": 3, "Q_TRIM_PITCH": 6, "Q_TAILSIT_ENABLE": 0},
    )
    assert_clean(analyse(merged(flight))[0])


@pytest.mark.parametrize(
    ("parameters", "mode"), [({"Q_TAILSIT_ENABLE": 1}, QHOVER), ({}, QHOVER), ({}, mavlink.PLANE_MODE_AUTO)]
)
def test_a_tailsitters_view_is_followed_through_its_transitions(analyse, parameters, mode):
    def motion(times):
        return euler(yaw=30) * euler(pitch=45 + 43 * np.cos(np.pi * np.clip((times - 8) / 6, 0, 2)))

    def reported(times, imu):  # the view changes at the end of each transition, and the mode at its start
        return np.where((abs(times - 16) > 3)[:, None], angles(imu * euler(pitch=-90)), angles(imu))

    def heartbeat(time):
        return {**PLANE, **ARMED, "custom_mode": FBWA if 8 <= time < 14 else mode}

    flight = turning(motion, 25, reported=reported, heartbeat=heartbeat, parameters=parameters)
    assert_clean(analyse(merged(flight))[0])


def test_a_tailsitter_that_is_joined_in_forward_flight_is_known_by_its_change_of_view(analyse):
    def motion(times):
        return euler(yaw=30) * euler(pitch=45 - 43 * np.cos(np.pi * np.clip((times - 12) / 6, 0, 1)))

    def reported(times, imu):
        return np.where((times > 12)[:, None], angles(imu * euler(pitch=-90)), angles(imu))

    assert_clean(analyse(merged(turning(motion, 25, reported=reported, heartbeat=PLANE)))[0])


def test_a_launch_is_not_taken_for_a_tailsitter(analyse):
    push = np.where(abs(np.arange(500) / 25 - 10)[:, None] < 0.7, [10, 0, 8], 0)
    _, rows = analyse(merged(turning(heartbeat=PLANE | ARMED, accel_bias=push)))
    references = rows.joined("samples")["reference"]
    assert np.nanmin(references[:, 8]) > 0.999


def test_a_trim_that_is_set_in_flight_holds_from_then_on(analyse):
    def extra(time, sender):
        value = math.radians(-8)
        return [sender.send("PARAM_VALUE", param_id=b"AHRS_TRIM_Y", param_value=value)] * (time == 10)

    def reported(times, imu):
        return angles(imu) - (times[:, None] > 10) * np.radians([0, -8, 0])

    summary, _ = analyse(merged(turning(reported=reported, parameters={"AHRS_TRIM_Y": 0}, extra=extra)))
    assert errors(summary)[0] < 1.2  # the attitude of that very instant is still untrimmed
    assert events(summary, "axes") == ["AHRS_TRIM_Y is -8.0°, and is allowed for"]


@pytest.mark.parametrize(
    ("first", "parameters"), [(euler(yaw=90).apply(FIELD), {"COMPASS_USE": 0}), ((0, 0, 0), {})]
)
def test_the_second_compass_is_used_when_the_first_is_not(analyse, first, parameters):
    def extra(time, sender):
        field = np.round(1000 * level(np.array(0.0)).inv().apply(FIELD)).astype(int).tolist()
        return [sender.send("SCALED_IMU2", time_boot_ms=round(1e3 * (100 + time)), **axes("mag", field))]

    flight = turning(compass=lambda _: first, parameters=parameters, scaled=True, extra=extra)
    summary, rows = analyse(merged(flight))
    assert_clean(summary)
    assert summary["warnings"] == []
    assert rows.joined("samples")["field"][-1] == pytest.approx(math.hypot(*FIELD), abs=0.002)


def test_a_compass_that_the_autopilot_does_not_use_is_not_used(analyse):
    summary, _ = analyse(merged(turning(parameters={"COMPASS_USE": 0}, scaled=True)))
    assert codes(summary["warnings"]) == ["no-magnetometer"]


def test_the_second_gps_takes_over_when_the_first_has_no_fix(analyse):
    def extra(time, sender):
        return [sender.send("GPS2_RAW", time_usec=round(1e6 * (100 + time)), fix_type=4, vel=5)]

    summary, rows = analyse(merged(turning(gps=lambda time: time < 5, extra=extra)))
    assert summary["warnings"] == [] and events(summary, "sensor") == ["GPS 2 has the fix"]
    samples = rows.joined("samples")
    assert samples["gps_fix"][[100, -1]].tolist() == [3, 4] and samples["gps_speed"][-1] == pytest.approx(
        0.05
    )


@pytest.mark.parametrize("parameters", [{"COMPASS_DEC": math.radians(15.5)}, {"EKF2_MAG_DECL": 15.5}])
def test_the_autopilots_declination_is_used_without_gps(analyse, parameters):
    flight = turning(compass=lambda _: euler(yaw=15.5).apply(FIELD), parameters=parameters, gps=False)
    assert_clean(analyse(merged(flight))[0])
