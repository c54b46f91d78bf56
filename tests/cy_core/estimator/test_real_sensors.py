"""Real multirotors against motion capture, sensors with faults, and what the filter says of itself."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from cy_core import estimate
from cy_core.estimator.parameters import PARAMETERS
from cy_core.mavlink.records import Kind
from cy_core.rows import Flag
from groundstation.simulator import Faults, Flight
from tests.support.oracles import heading_errors, tilt_errors
from tests.support.scoring import (
    Track,
    is_first_imu,
    joined_at,
    records_of,
    simulated,
    thinned,
    without,
    without_autopilot,
)

ORDINARY = ("euroc-MH03", "euroc-V102", "euroc-V103", "euroc-V202", "blackbird-clover")
UP, FIELD = np.array([0, 0, -9.80665]), np.array([0.2, 0, 0.45])


@pytest.fixture(scope="module")
def flown(flight_logs):
    return cache(lambda name: records_of(flight_logs / "flown" / f"{name}.tlog.xz"))


def test_ordinary_flights(flown):
    tracks = [Track(flown(name), 10) for name in ORDINARY]
    assert np.mean([track.rms for track in tracks]) < 0.75
    for track in tracks:
        assert track.covered >= 0.9
        assert track.caution <= 3
        assert np.abs(track.heading).max() < 15  # its drift, with no compass
        assert not track.all_flags & (Flag.POOR_GYRO | Flag.VIBRATION)


def test_at_50_hz_the_vibration_is_named_and_not_the_gyro(flown):
    tracks = {name: Track(thinned(flown(name), 50), 10) for name in ORDINARY}
    assert np.mean([track.rms for track in tracks.values()]) < 1.5
    for name, track in tracks.items():
        assert track.covered >= 0.8
        assert not track.all_flags & Flag.POOR_GYRO
        assert bool(track.all_flags & Flag.VIBRATION) == name.startswith("euroc")


def test_an_uncalibrated_gyro_is_learnt_in_flight(flown):
    track = Track(flown("eurocraw-V102"), 10)
    assert track.rms < 1
    assert not track.all_flags & Flag.POOR_GYRO
    np.testing.assert_allclose(track.samples["gyro_bias"][-1, :2], [0.071, 0.021], atol=0.004)


@pytest.mark.parametrize(("name", "most"), [("nano-circle", 5.5), ("nano-trefoil", 3)])
def test_a_poor_gyro_is_named_and_widens_the_uncertainty(flown, name, most):
    track = Track(flown(name), 10)
    assert np.mean(track.samples["flags"] & Flag.POOR_GYRO > 0) > 0.7
    assert track.covered >= 0.8
    assert track.rms < most


@pytest.mark.parametrize("name", ["copter33_flight_3imu_fast.bin", "px4_115_flight_nogps.ulg"])
def test_a_sound_gyro_is_not_blamed_for_hard_flying(flight_logs, name):
    assert not Track(records_of(flight_logs / "onboard" / name)).all_flags & Flag.POOR_GYRO


@pytest.mark.parametrize(("gps", "most"), [(True, 1), (False, 3.5)])
def test_a_large_bias_is_learnt_on_joining_in_the_air(tmp_path, gps, most):
    flight = Flight("turns", faults=Faults(gyro_bias=0.08))
    records = without_autopilot(joined_at(simulated(tmp_path, flight, 70), 15))
    assert Track(records if gps else without(records, Kind.GPS), 25).rms < most


def test_a_wandering_gyro_is_named_with_gps_too(tmp_path):
    records = simulated(tmp_path, Flight("hover"), 40)
    imu = np.flatnonzero(is_first_imu(records))[500:]
    noise = np.random.default_rng(0).normal(size=(len(imu), 3))
    records["values"][imu, :3] += lfilter([0.008], [1, -0.98], noise, axis=0)  # 0.04 rad/s for half a second
    track = Track(records, 15)
    assert np.mean(track.samples["flags"] & Flag.POOR_GYRO > 0) > 0.7
    assert track.covered >= 0.8


def test_vibration_is_measured(tmp_path):
    track = Track(simulated(tmp_path, Flight("hover", vibration=2), 20), 10)
    assert np.median(track.samples["vibration"]) == pytest.approx(2, rel=0.35)


def yawing(rate, bias):
    """Level for 40 s, and turning at `rate` about the vertical."""
    times = np.arange(4000) / 100
    truth = Rotation.from_rotvec(np.outer(rate * times, [0, 0, 1]))
    gyro = np.tile(np.add(bias, [0.0, 0, rate]), (len(times), 1))
    return times, gyro, np.tile(UP, (len(times), 1)), truth.inv().apply(FIELD), truth.as_matrix()


@pytest.mark.parametrize("size", [0.055, 0.065, 0.12, 0.2])
def test_no_size_of_bias_is_a_cliff(size):
    *samples, truth = yawing(0, size * np.array([0.6, -0.64, 0.48]))
    matrices = estimate(*samples)[0]
    assert tilt_errors(matrices, truth)[1000:].max() < 0.1
    assert abs(heading_errors(matrices, truth))[2000:].max() < 1


def test_a_rest_that_contradicts_the_bias_reopens_it():
    times, gyro, accel, mag, truth = yawing(0, [0, 0, 0])
    gyro[times > 15] += [0.05, 0, -0.03]
    assert tilt_errors(estimate(times, gyro, accel, mag)[0], truth)[2200:].max() < 0.2


@pytest.mark.parametrize("rate", [0.05, 0.15, 0.5])
def test_a_steady_turn_that_the_compass_sees_is_not_taken_for_a_bias(rate):
    *samples, truth = yawing(rate, [0, 0, 0])
    assert abs(heading_errors(estimate(*samples)[0], truth)).max() < 0.5


def test_the_compass_makes_up_for_a_bias_about_the_vertical():
    *samples, truth = yawing(0.5, [0, 0, 0.03])
    assert abs(heading_errors(estimate(*samples)[0], truth))[3000:].max() < 4  # the gyro alone is 50° out


def test_the_tuning_can_be_changed_without_compiling(monkeypatch):
    *samples, truth = yawing(0, [0.2, 0, 0])
    tuned = tilt_errors(estimate(*samples)[0], truth)[500]
    monkeypatch.setitem(PARAMETERS, "largest_gyro_bias", 0.1)
    assert tilt_errors(estimate(*samples)[0], truth)[500] > tuned + 1
