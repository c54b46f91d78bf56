import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cy_core import METHODS, NORMALIZERS, estimate, orthogonality_error
from tests.support.oracles import ORACLES, heading_errors, rms, skew, tilt_errors

UP = np.array([0, 0, -9.80665])
FIELD = np.array([0.2, 0, 0.45])


def tumbling(times):
    """Still for three seconds, then about all axes at up to 6 rad/s."""
    t = np.maximum(times - 3, 0)
    angles = np.tanh(t**2)[:, None] * np.stack(
        [2 * np.sin(1.1 * t), np.sin(2.3 * t), 1.5 * np.sin(3.1 * t)], 1
    )
    return Rotation.from_euler("ZYX", angles + np.array([0.7, 0.2, -0.3]))


def sense(motion=tumbling, rate=200, seconds=30, delay=0.0):
    times = np.arange(seconds * rate) / rate
    seen = times - delay
    gyro = (motion(seen - 1e-5).inv() * motion(seen + 1e-5)).as_rotvec() / 2e-5
    to_body = motion(seen).inv()
    return times, gyro, to_body.apply(UP), to_body.apply(FIELD), motion(times).as_matrix()


def spinning(angle, steps):
    gyro = np.full((steps, 3), 100 * angle / np.sqrt(3))
    return np.arange(steps) / 100, gyro, np.tile(UP, (steps, 1))


@pytest.mark.parametrize("method", NORMALIZERS)
def test_a_normalizer_lane_steps_as_a_small_autopilot_does(method):
    matrices = estimate(*spinning(0.1, 100), methods=[method], correction="off")[0]
    expected = [np.eye(3)]
    for _ in range(99):
        expected.append(ORACLES[method](expected[-1] @ (np.eye(3) + skew(np.full(3, 0.1 / np.sqrt(3))))))
    np.testing.assert_allclose(matrices, expected, atol=1e-12)


@pytest.mark.parametrize("angle", [1e-9, 0.05, 0.0999, 0.1001, 0.5, 2.5])
def test_exact_steps_by_the_exact_rotation(angle):
    times, gyro, accel = spinning(angle, 300)
    expected = Rotation.from_rotvec(gyro * times[:, None]).as_matrix()
    np.testing.assert_allclose(estimate(times, gyro, accel, correction="off")[0], expected, atol=1e-12)


def test_a_diverged_lane_is_shown_and_then_restarts_from_exact():
    times, gyro, accel = spinning(0.01, 100)
    gyro[40:60] *= 130
    methods = ["taylor", "bisector", "exact"]
    taylor, bisector, exact = estimate(times, gyro, accel, methods=methods, correction="off")
    last_failure = np.flatnonzero((orthogonality_error(taylor) > 10) | (np.linalg.det(taylor) < 0))[-1]
    assert 50 < last_failure <= 60
    assert tilt_errors(taylor, exact)[-1] < tilt_errors(bisector, exact)[-1] / 2
    assert orthogonality_error(taylor[-1]) < 1e-7
    assert orthogonality_error(bisector).max() < 1e-14


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_lane_does_not_depend_on_its_neighbours_or_on_later_samples(precision):
    samples = sense(seconds=8)[:4]
    together = estimate(*samples, methods=METHODS, precision=precision)
    assert together.shape == (10, 1600, 3, 3)
    assert together.dtype == precision
    for method, lane in zip(METHODS, together, strict=True):
        early = estimate(*(array[:1234] for array in samples), methods=[method], precision=precision)
        np.testing.assert_array_equal(early[0], lane[:1234])


@pytest.mark.parametrize("correction", ["velocity", "classic", "off"])
@pytest.mark.parametrize(("precision", "rounding"), [("float64", 1e-14), ("float32", 2e-6)])
def test_it_follows_a_tumbling_body(correction, precision, rounding):
    *samples, truth = sense()
    matrices = estimate(*samples, correction=correction, precision=precision)[0]
    assert tilt_errors(matrices, truth).max() < 0.05
    assert abs(heading_errors(matrices, truth)).max() < 0.1
    assert rounding / 1000 < orthogonality_error(matrices).max() < rounding


def test_a_correction_cannot_rescue_a_lane():
    samples = sense(seconds=8)[:4]
    free, corrected = (estimate(*samples, methods=["none"], correction=c)[0] for c in ("off", "classic"))
    assert orthogonality_error(free)[-1] > 0.1
    assert orthogonality_error(corrected)[-1] == pytest.approx(orthogonality_error(free)[-1], rel=1e-3)


def test_a_bias_is_learnt_at_rest_and_drifts_an_uncorrected_lane():
    times, gyro, accel, _, truth = sense()
    gyro += [0.02, -0.015, 0.03]
    assert tilt_errors(estimate(times, gyro, accel, correction="off")[0], truth).max() > 10
    matrices = estimate(times, gyro, accel)[0]
    assert tilt_errors(matrices, truth)[600:].max() < 0.2
    assert np.ptp(heading_errors(matrices, truth)[600:]) < 0.5


def test_classic_is_a_pi_loop_with_the_given_times():
    times = np.arange(30_000) / 100
    gyro, accel = np.zeros((len(times), 3)), np.tile(UP, (len(times), 1))
    gyro[times > 20, 0] = 0.01
    tilt = np.radians(
        tilt_errors(estimate(times, gyro, accel, correction="classic", tilt_time=2)[0], np.eye(3))
    )
    assert tilt.max() == pytest.approx(0.01 * 2, rel=0.1)
    assert tilt[-1] == pytest.approx(0.01 * 2 * np.exp(-280 / 100), rel=0.1)


def test_a_push_misleads_classic_more_than_velocity():
    times, gyro, accel, _, truth = sense(lambda t: Rotation.identity(len(t)))
    accel[:, 0] += 3 * np.sin(2 * times) * (times > np.pi * 2)
    errors = [
        rms(tilt_errors(estimate(times, gyro, accel, correction=c)[0], truth))
        for c in ("classic", "velocity")
    ]
    assert errors[0] > 2 * errors[1]


def test_a_known_delay_is_made_up_for():
    *samples, truth = sense(delay=0.01)
    assert rms(tilt_errors(estimate(*samples)[0], truth)) > 1
    assert rms(tilt_errors(estimate(*samples, delay=0.01)[0], truth)) < 0.1


def test_declination_turns_magnetic_heading_into_true():
    *samples, truth = sense(seconds=6)
    np.testing.assert_allclose(
        heading_errors(estimate(*samples, declination=12.8)[0], truth), 12.8, atol=0.05
    )


@pytest.mark.parametrize("correction", ["velocity", "classic"])
@pytest.mark.parametrize("fault", ["noise", "offset", "nan", "reversed"])
def test_no_magnetometer_however_bad_moves_the_tilt(correction, fault):
    times, gyro, accel, mag, _ = sense()
    rng = np.random.default_rng(0)
    gyro += 0.005 + 0.01 * rng.normal(size=gyro.shape)
    bad = {"noise": rng.normal(size=mag.shape), "offset": mag + 0.5, "nan": mag * np.nan, "reversed": -mag}[
        fault
    ]
    with_it, without = (
        estimate(times, gyro, accel, field, correction=correction)[0] for field in (bad, None)
    )
    assert tilt_errors(with_it, without).max() < 1e-6


def test_a_passing_magnet_is_ignored():
    times, gyro, accel, mag, truth = sense()
    mag[(times > 10) & (times < 20)] += [0.3, -0.2, 0.1]
    assert abs(heading_errors(estimate(times, gyro, accel, mag)[0], truth)).max() < 2


def test_the_magnetometer_may_have_any_unit():
    times, gyro, accel, mag, _ = sense(seconds=8)
    np.testing.assert_allclose(
        estimate(times, gyro, accel, mag * 1e6), estimate(times, gyro, accel, mag), atol=1e-9
    )


def test_bad_samples_and_stamps_poison_no_lane():
    times, gyro, accel, mag, truth = sense()
    gyro[700], gyro[900, 1], accel[1100], accel[1300], mag[1500] = np.nan, np.inf, 0, 1e300, np.nan
    times[1700], times[1900], times[2100] = times[1699], np.nan, times[2090]
    matrices = estimate(times, gyro, accel, mag, methods=["exact", "polar"])
    assert tilt_errors(matrices[:, 2200:], truth[2200:]).max() < 0.5


@pytest.mark.parametrize("roll", [0, 60, 120, 180])
def test_it_recovers_within_ten_seconds_from_any_first_sample(roll):
    times, gyro, accel, mag, truth = (array[1000:] for array in sense())
    accel[0] = Rotation.from_rotvec(np.radians(roll) * np.cross(accel[0], [1, 0, 0]) / 9.8).apply(accel[0])
    matrices = estimate(times, gyro, accel, mag)[0]
    assert tilt_errors(matrices, truth)[2000:].max() < 2
    assert abs(heading_errors(matrices, truth))[2000:].max() < 8  # it spins all the while


def test_an_overflowing_gyro_field_is_unwrapped():
    def fast_roll(t):
        return Rotation.from_rotvec(np.outer(20 * np.tanh(2 * (t - 6)), [1, 0, 0]))

    times, gyro, accel, mag, truth = sense(fast_roll, seconds=20)
    wrapped = (gyro + 32.768) % 65.536 - 32.768
    assert wrapped.min() < -20
    assert tilt_errors(estimate(times, wrapped, accel, mag)[0], truth).max() < 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gyro": np.zeros((4, 3))}, r"gyro has shape \(4, 3\): give \(5, 3\)"),
        ({"mag": np.zeros(5)}, "mag has shape"),
        ({"time": np.zeros((5, 1))}, "time has shape"),
        ({"methods": ["best"]}, "unknown method"),
        ({"precision": "float16"}, "choose float64, float32"),
        ({"tilt_time": float("nan")}, "give 0.1 to 1000 seconds"),
    ],
)
def test_bad_arguments_name_the_cure(change, message):
    arguments = dict(zip(("time", "gyro", "accel"), spinning(0.1, 5), strict=True))
    with pytest.raises(ValueError, match=message):
        estimate(**arguments | change)


def test_no_samples_give_no_matrices():
    assert estimate(*spinning(0.1, 0)).shape == (1, 0, 3, 3)
