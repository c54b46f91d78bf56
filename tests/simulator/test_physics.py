"""The sensors, as decoded from the wire, agree with each other and with the truth."""

import numpy as np
import pytest
from pymavlink.mavextra import get_mag_field_ef
from scipy.constants import g
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from groundstation.simulator import SCENARIOS, Aircraft, Faults, Flight, truth
from groundstation.simulator.trajectory import trajectory_of

GYRO, ACCEL, MAG = "xgyro ygyro zgyro", "xacc yacc zacc", "xmag ymag zmag"


def true_rotation(flight, times):
    return Rotation.from_matrix(truth(flight, times))


def true_rates(flight, times, step=0.002):
    turn = true_rotation(flight, times - step / 2).inv() * true_rotation(flight, times + step / 2)
    return turn.as_rotvec() / step


def imu_of(heard, flight):
    """The instants sampled, and gyro, accel and mag in rad/s, m/s² and gauss."""
    if flight.personality == "px4":
        name, delay, scales = "HIGHRES_IMU", 0.0025, (1, 1, 1)
    else:
        name, delay, scales = "RAW_IMU", 0.010, (1e-3, 1e-3 * g, 1e-3)
    readings = (
        scale * heard.columns(name, axes) for scale, axes in zip(scales, (GYRO, ACCEL, MAG), strict=True)
    )
    return heard.columns(name, "time_usec") / 1e6 - delay, *readings


@pytest.mark.parametrize(
    "flight",
    [Flight("demo", "copter", 200, wind=8), Flight("turns", "plane", wind=8), Flight("flips", "px4", 200)],
    ids=lambda flight: flight.personality,
)
def test_sensors_describe_one_flight(flight, listen):
    heard = listen(flight, 24)
    t, gyro, accel, mag = imu_of(heard, flight)
    attitude = true_rotation(flight, t)

    at_rest = t < 2.9
    assert accel[at_rest].mean(axis=0) == pytest.approx([0, 0, -g], abs=0.01)
    bias = gyro[at_rest].mean(axis=0)
    assert 5e-4 < np.linalg.norm(bias) < 0.03
    assert gyro[at_rest].std(axis=0) == pytest.approx([0.002] * 3, rel=0.2)
    # A delay that was 0.5 ms off would exceed this.
    assert np.abs(gyro - bias - true_rates(flight, t)).max() < 0.012
    integrated = attitude[0].as_matrix()
    for step in Rotation.from_rotvec(((gyro[1:] + gyro[:-1]) / 2 - bias) * np.diff(t)[:, None]).as_matrix():
        integrated = integrated @ step
    assert np.degrees((attitude[-1].inv() * Rotation.from_matrix(integrated)).magnitude()) < 0.5

    velocity = cumulative_trapezoid(attitude.apply(accel) + np.array([0, 0, g]), t, axis=0, initial=0)
    fix_us, speed, course = heard.columns("GPS_RAW_INT", "time_usec vel cog").T
    assert np.diff(fix_us) == pytest.approx(200_000)
    gps = speed / 100 * np.exp(1j * np.radians(course / 100))
    lags = np.arange(0, 0.3, 0.02)
    misfits = [np.abs(np.interp(fix_us / 1e6 - lag, t, velocity @ [1, 1j, 0]) - gps).std() for lag in lags]
    assert lags[np.argmin(misfits)] == pytest.approx(0.1)
    assert min(misfits) < 0.05

    latitude, longitude = heard.columns("GPS_RAW_INT", "lat lon")[-1] / 1e7
    north, east, down = field = attitude.apply(mag).mean(axis=0)
    angles = np.degrees([np.arctan2(east, north), np.arctan2(down, np.hypot(north, east))])
    assert [*angles, 100 * np.linalg.norm(field)] == pytest.approx(
        np.multiply(get_mag_field_ef(latitude, longitude), [1, 1, 100]), abs=0.05
    )


@pytest.mark.parametrize("personality", ["copter", "plane"])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_laps_join_smoothly_and_stay_at_height(scenario, personality):
    flight = Flight(scenario, personality)
    trajectory = trajectory_of(flight)
    t = np.arange(0, 70, 0.002)
    motion, track = trajectory.motion(t), trajectory.track(t)
    assert np.abs(np.diff(motion.rate)).max() < 0.2
    assert np.abs(np.diff(motion.force)).max() < 0.3
    assert np.abs(np.diff(track.position) - 0.002 * track.velocity[:, 1:]).max() < 1e-4
    assert np.abs(motion.rate).max() < 32.767
    assert np.allclose(truth(flight, t[4000::500]), truth(flight, t[4000::500] + 36_000), atol=1e-6)
    assert 3 < -trajectory.track(np.array([36_010.0])).position[2, 0] < 40


@pytest.mark.parametrize("scenario", ["demo", "flips"])
def test_a_multicopter_feels_only_thrust_and_drag(scenario):
    flight, t = Flight(scenario), np.arange(4, 68, 0.01)
    force = trajectory_of(flight).motion(t).force.T
    air = true_rotation(flight, t).inv().apply(trajectory_of(flight).track(t).velocity.T)
    thrust = force + 0.35 * air
    assert np.abs(thrust[:, :2]).max() < 0.02
    assert thrust[:, 2].max() < 0


def test_a_plane_turns_without_slipping_at_its_airspeed(listen):
    heard = listen(Flight("turns", "plane", 10, wind=6), 40)
    flying = slice(80, None)
    assert np.degrees(heard.columns("SIMSTATE", "roll")[flying]).max() > 35
    assert np.abs(heard.columns("SIMSTATE", "yacc")).max() < 0.01
    airspeed, groundspeed = heard.columns("VFR_HUD", "airspeed groundspeed")[flying].T
    assert airspeed == pytest.approx(20, abs=1)
    assert np.ptp(groundspeed) > 10


def test_the_field_follows_a_plane_that_the_wind_carries_away(decode):
    flight = Flight("hover", "plane", 1, wind=30, streaming=False)
    aircraft = Aircraft(flight)
    aircraft.advance(10_000)
    heard = decode(aircraft.advance(10_200))
    t, _, _, mag = imu_of(heard, flight)
    north, east, _ = true_rotation(flight, t).apply(mag).mean(axis=0)
    first, here = (
        get_mag_field_ef(-35.36, 149.17),
        get_mag_field_ef(*heard.columns("GPS_RAW_INT", "lat lon")[100] / 1e7),
    )
    assert abs(here[0] - first[0]) > 0.5
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(here[0], abs=0.15)


def test_simstate_is_the_truth_of_the_attitude_before_it(listen):
    flight = Flight("flips", rate=30)
    heard = listen(flight, 20)
    assert {heard[i - 1].get_type() for i, m in enumerate(heard) if m.get_type() == "SIMSTATE"} == {
        "ATTITUDE"
    }
    expected = true_rotation(flight, heard.columns("ATTITUDE", "time_boot_ms") / 1e3)

    def error_deg(name):
        sent = Rotation.from_euler("ZYX", heard.columns(name, "yaw pitch roll"))
        return np.degrees((sent * expected.inv()).magnitude())

    assert error_deg("SIMSTATE").max() < 1e-3
    assert 0.2 < error_deg("ATTITUDE").max() < 1.2


def test_px4_sends_truth_and_estimate_as_quaternions(listen):
    flight = Flight("flips", "px4")
    heard = listen(flight, 12)
    expected = true_rotation(flight, heard.columns("ATT_POS_MOCAP", "time_usec") / 1e6).inv()
    mocap = Rotation.from_quat(np.roll(heard.columns("ATT_POS_MOCAP", "q"), -1, axis=1))
    estimate = Rotation.from_quat(heard.columns("ATTITUDE_QUATERNION", "q2 q3 q4 q1"))
    assert np.degrees((mocap * expected).magnitude()).max() < 1e-3
    assert 0.2 < np.degrees((estimate * expected).magnitude()).max() < 1.2


def test_vibration_has_the_stated_size_and_starts_at_take_off(listen):
    calm, shaken = (listen(Flight("hover", vibration=level), 8) for level in (0, 5))
    shake = (shaken.columns("RAW_IMU", ACCEL) - calm.columns("RAW_IMU", ACCEL)) * g / 1e3
    assert not shake[:290].any()
    assert shake[360:].std(axis=0) == pytest.approx([5] * 3, rel=0.15)


def test_int16_gyro_fields_wrap(listen):
    flight = Flight(faults=Faults(gyro_overflow=True))
    t, gyro, _, _ = imu_of(listen(flight, 18), flight)
    rates = true_rates(flight, t)
    assert (rates > 33).sum() > 50
    assert gyro == pytest.approx(np.where(rates > 32.7675, rates - 65.536, rates), abs=0.03)


def taylor(m):
    skew = m[0] @ m[1] / 2
    x, y = m[0] - skew * m[1], m[1] - skew * m[0]
    return np.array([v * (3 - v @ v) / 2 for v in (x, y, np.cross(x, y))])


def bisector(m):
    middle, z = m[0] + m[1], np.cross(m[0], m[1])
    middle, z = middle / np.linalg.norm(middle), z / np.linalg.norm(z)
    across = np.cross(middle, z)
    return np.array([(middle + across) / np.sqrt(2), (middle - across) / np.sqrt(2), z])


def orthogonality_errors(normalize, matrix, steps):
    """Of a first-order lane, until it diverges."""
    errors = []
    for step in steps:
        matrix = normalize(matrix @ (np.eye(3) + np.cross(np.eye(3), step)))
        errors.append(np.linalg.norm(matrix @ matrix.T - np.eye(3)))
        if errors[-1] > 10:
            break
    return np.array(errors)


@pytest.mark.parametrize("personality", ["copter", "plane", "px4"])
def test_the_demo_breaks_taylor_and_not_bisector(personality, listen):
    flight = Flight(personality=personality)
    t, gyro, _, _ = imu_of(listen(flight, 22), flight)
    steps = (gyro[1:] + gyro[:-1]) / 2 * np.diff(t)[:, None]
    fastest = steps[np.linalg.norm(steps, axis=1).argmax()]
    assert fastest == pytest.approx([1.4 / np.sqrt(3)] * 3, abs=0.03)

    errors = orthogonality_errors(taylor, truth(flight, 0), steps)
    assert errors[: 9 * 25].max() < 1e-3
    assert errors[-1] > 10
    assert 12 < t[len(errors)] < 18
    assert orthogonality_errors(bisector, truth(flight, 0), steps).max() < 1e-14
