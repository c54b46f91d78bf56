"""The exact lane, with its defaults, against truth: motion capture, ArduPilot's SITL and the simulator."""

import numpy as np
import pytest

from cy_core.mavlink.records import Kind, Option
from cy_core.rows import Flag
from groundstation import analyze
from groundstation.session.session import Session
from groundstation.simulator import Faults, Flight
from tests.support.oracles import rms, tilt_errors
from tests.support.scoring import (
    EXACT,
    Track,
    errors_of,
    faded,
    is_first_imu,
    joined_at,
    records_of,
    rms_errors,
    simulated,
    without,
    without_autopilot,
)
from tests.support.streams import Sender, as_tlog

ROUGH = {"wind": 8, "vibration": 3, "faults": Faults(loss=0.1)}


# Tilt and heading RMS of release 1.0.0, which no change may pass by more than 5%.
RELEASED = {
    "truth/broad-07-fast-rotation-286hz": (0.794, 1.342),
    "truth/broad-07-fast-rotation-48hz": (0.880, 1.298),
    "truth/broad-16-fast-translation-286hz": (0.440, 0.792),
    "truth/broad-16-fast-translation-48hz": (0.517, 0.631),
    "truth/broad-21-fast-combined-286hz": (1.241, 3.020),
    "truth/broad-21-fast-combined-48hz": (1.184, 3.255),
    "truth/broad-32-attached-magnet-286hz": (0.466, 1.692),
    "truth/broad-32-attached-magnet-48hz": (0.469, 1.826),
    "sitl/copter-flips-200hz": (0.151, 0.523),
    "sitl/copter-radio-10hz": (0.261, 0.600),
    "sitl/plane-turns-50hz": (0.257, 0.719),
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_clean_flight_is_accurate_and_says_how_sure_it_is(flight_logs, name):
    track = Track(records_of(flight_logs / f"{name}.tlog"))
    assert (np.divide([track.rms, rms(track.heading)], RELEASED[name]) < 1.05).all()
    assert track.covered >= 0.9
    assert track.caution <= 3
    assert not track.all_flags & (Flag.POOR_GYRO | Flag.VIBRATION)


@pytest.mark.parametrize("name", ["copter-flips-200hz", "copter-radio-10hz", "plane-turns-50hz"])
def test_sitl_without_gps_and_joined_with_sensors_alone(flight_logs, name):
    records = without_autopilot(records_of(flight_logs / "sitl" / f"{name}.tlog"))
    assert rms_errors(without(records, Kind.GPS))[0] < 0.7
    for start_s in range(20, 80, 14):
        joined = faded(joined_at(records, start_s), 16, 0, 0)
        assert (np.array(rms_errors(joined, span=(10, 15))) < [2.5, 6]).all()
        assert rms_errors(without(joined, Kind.GPS), span=(10, 15))[0] < 4


@pytest.mark.parametrize(("armed", "most"), [(False, 0.5), (True, 1.5)])
def test_a_copter_that_is_tilted_on_a_stand_is_not_taken_to_fly(tmp_path, armed, most):
    sender, times = Sender(), np.arange(4000) / 100
    roll = np.radians(30) * np.sin(times - 3) ** 3 * (times > 3)
    frames = [sender.send("HEARTBEAT", type=2, autopilot=3, base_mode=128 * armed)]
    for time, angle, rate in zip(times + 1, roll, np.gradient(roll, times), strict=True):
        frames += [
            sender.imu(time, "HIGHRES_IMU", np.degrees(angle), xgyro=rate),
            sender.attitude(time, roll=angle),
        ]
    (tmp_path / "stand.tlog").write_bytes(as_tlog(frames))
    assert rms_errors(records_of(tmp_path / "stand.tlog"), delay=0)[0] < most


def test_no_reference_feeds_a_lane_in_an_unbroken_flight(flight_logs):
    records = records_of(flight_logs / "sitl" / "copter-radio-10hz.tlog")
    blind = without(records, Kind.EULER, Kind.QUATERNION)
    with_it, without_it = (Session(all_matrices=True).feed(part).matrices for part in (records, blind))
    np.testing.assert_array_equal(with_it, without_it)


@pytest.mark.parametrize(
    ("scenario", "personality"),
    [("turns", "copter"), ("flips", "copter"), ("turns", "plane"), ("hover", "px4")],
)
def test_wind_vibration_and_loss(tmp_path, scenario, personality):
    records = simulated(tmp_path, Flight(scenario, personality, seed=11, **ROUGH), 90)
    assert (np.array(rms_errors(records)) < [1.2, 3]).all()
    assert rms_errors(without(records, Kind.GPS))[0] < 3
    assert rms_errors(joined_at(records, 31), span=(10, 15))[0] < 3


@pytest.mark.parametrize("personality", ["copter", "plane"])
def test_gps_comes_and_goes_without_a_jolt(tmp_path, personality):
    faults = Faults(gps_outages=[(0, 12), (25, 45), (60, 63)])
    tilt, _ = errors_of(simulated(tmp_path, Flight("turns", personality, wind=5, faults=faults), 80))
    assert tilt.max() < 2
    assert abs(np.diff(tilt)).max() < 0.7


def test_a_px4_tailsitter_flies_along_its_minus_z(tmp_path):
    plane = without(simulated(tmp_path, Flight("turns", "plane"), 50), Kind.GPS, Kind.EULER, Kind.QUATERNION)
    plane["options"] &= ~np.uint8(Option.UNITLESS)
    tailsitter, imu = plane.copy(), is_first_imu(plane)
    to_hover_axes = np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]])
    tailsitter["values"][imu] = (plane["values"][imu].reshape(-1, 3, 3) @ to_hover_axes.T).reshape(-1, 9)
    tailsitter["values"][plane["kind"] == Kind.HEARTBEAT, :2] = 19, 12  # a two-motor tailsitter, under PX4
    level, upright = (Session({"delay": 0.01}).feed(part).matrices[:, EXACT] for part in (plane, tailsitter))
    assert tilt_errors(upright @ to_hover_axes, level)[len(level) // 4 :].max() < 0.3


def test_drag_lies_across_the_airframe_when_the_imu_is_trimmed(tmp_path):
    flights = (Flight("turns", faults=Faults(trim_deg=trim)) for trim in (0, 8))
    square, trimmed = (Track(without(simulated(tmp_path, flight, 50), Kind.GPS)).rms for flight in flights)
    assert trimmed < square + 0.1


def test_a_gps_glitch_is_shrugged_off(tmp_path):
    records = simulated(tmp_path, Flight("turns"), 50)
    records["values"][np.flatnonzero(records["kind"] == Kind.GPS)[150:153], 1] += 25
    assert errors_of(records)[0].max() < 1.5


@pytest.mark.parametrize("turn_deg", [40, 180])
def test_a_compass_that_is_mounted_wrongly_does_not_pull_the_tilt_through_gps(tmp_path, turn_deg):
    records = simulated(tmp_path, Flight("turns"), 70)
    imu, turn = is_first_imu(records), np.exp(1j * np.radians(turn_deg))
    field = (records["values"][imu, 6] + 1j * records["values"][imu, 7]) * turn
    records["values"][imu, 6], records["values"][imu, 7] = field.real, field.imag
    assert rms_errors(records)[0] < 0.8
    assert rms_errors(records, span=(40, 70))[1] < 5


@pytest.mark.parametrize("faults", [Faults(magnetic_disturbances=[(20, 60)]), Faults(no_magnetometer=True)])
def test_gps_gives_the_heading_where_the_compass_cannot(tmp_path, faults):
    tilt, heading = rms_errors(simulated(tmp_path, Flight("turns", faults=faults), 70), span=(25, 70))
    assert tilt < 0.8
    assert heading < 3


def test_it_recovers_from_a_gyro_overflow(tmp_path):
    records = simulated(tmp_path, Flight("spin", faults=Faults(gyro_overflow=True)), 50)
    tilt, heading = rms_errors(records, span=(40, 50))
    assert tilt < 0.8
    assert heading < 3


@pytest.mark.parametrize("gains", [{"tilt_time": 0.1}, {"heading_time": 0.1, "bias_time": 1}, {}])
def test_no_gains_make_a_sound_normalizer_look_bad(flight_logs, gains):
    methods = analyze(flight_logs / "sitl" / "plane-turns-50hz.tlog", **gains).summary["methods"]
    assert methods["taylor"]["tilt_rms_deg"] < methods["exact"]["tilt_rms_deg"] + 1
