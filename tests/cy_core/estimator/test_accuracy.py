"""The exact lane, with its defaults, against truth: motion capture, ArduPilot's SITL and the simulator."""

import numpy as np
import pytest

from cy_core.mavlink.records import Kind
from groundstation import analyze
from groundstation.session.session import Session
from groundstation.simulator import Faults, Flight
from tests.support.scoring import (
    errors_of,
    is_first_imu,
    joined_at,
    records_of,
    rms_errors,
    simulated,
    without,
)
from tests.support.streams import Sender, as_tlog

ROUGH = {"wind": 8, "vibration": 3, "faults": Faults(loss=0.1)}


# The bounds are from VQF 2.1.2 on the same files, which `make bench` measures afresh.
@pytest.mark.parametrize(
    ("rate", "tilt", "heading"), [(48, 0.75 * 1.94, 1.25 * 4.14), (286, 0.96, 1.25 * 3.32)]
)
def test_motion_capture(flight_logs, rate, tilt, heading):
    scores = [rms_errors(records_of(path)) for path in (flight_logs / "truth").glob(f"*-{rate}hz.tlog")]
    assert len(scores) == 4
    assert (np.mean(scores, axis=0) < [tilt, heading]).all()


@pytest.mark.parametrize(
    ("name", "tilt", "unaided_tilt"),
    [("copter-flips-200hz", 0.8, 5.5), ("copter-radio-10hz", 0.8, 7.0), ("plane-turns-50hz", 1.2, 6)],
)
def test_sitl_with_and_without_gps(flight_logs, name, tilt, unaided_tilt):
    records = records_of(flight_logs / "sitl" / f"{name}.tlog")
    assert (np.array(rms_errors(records)) < [tilt, 3]).all()
    assert rms_errors(without(records, Kind.GPS))[0] < unaided_tilt
    for start_s in range(20, 80, 7):
        assert (np.array(rms_errors(joined_at(records, start_s), span=(10, 15))) < [2.5, 6]).all()


@pytest.mark.parametrize("name", ["copter-flips-200hz", "copter-radio-10hz"])
def test_a_copter_is_joined_in_the_air_without_gps(flight_logs, name):
    records = without(records_of(flight_logs / "sitl" / f"{name}.tlog"), Kind.GPS)
    assert max(rms_errors(joined_at(records, start), span=(10, 15))[0] for start in range(27, 52, 4)) < 2.5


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


def test_no_reference_feeds_a_lane(flight_logs):
    records = records_of(flight_logs / "sitl" / "copter-radio-10hz.tlog")
    blind = without(records, Kind.EULER, Kind.QUATERNION)
    with_it, without_it = (Session(all_matrices=True).feed(part).matrices for part in (records, blind))
    np.testing.assert_array_equal(with_it, without_it)


@pytest.mark.parametrize("seed", [11, 12])
@pytest.mark.parametrize(
    ("scenario", "personality"),
    [("turns", "copter"), ("flips", "copter"), ("turns", "plane"), ("hover", "px4")],
)
def test_wind_vibration_and_loss(tmp_path, scenario, personality, seed):
    records = simulated(tmp_path, Flight(scenario, personality, seed=seed, **ROUGH), 90)
    assert (np.array(rms_errors(records)) < [1.2, 3]).all()
    assert rms_errors(without(records, Kind.GPS))[0] < 3
    assert rms_errors(joined_at(records, 31), span=(10, 15))[0] < 3


@pytest.mark.parametrize("personality", ["copter", "plane"])
def test_gps_comes_and_goes_without_a_jolt(tmp_path, personality):
    faults = Faults(gps_outages=[(0, 12), (25, 45), (60, 63)])
    tilt, _ = errors_of(simulated(tmp_path, Flight("turns", personality, wind=5, faults=faults), 80))
    assert tilt.max() < 2
    assert abs(np.diff(tilt)).max() < 0.7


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
