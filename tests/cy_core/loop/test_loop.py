"""The lanes at a loop rate and with each step, against a loop written in NumPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cy_core import METHODS, estimate, orthogonality_error
from cy_core.estimator.settings import STEPS, FilterSettings
from tests.support.oracles import ORACLES, skew, tilt_errors

SPIN = np.array([3.0, -2.0, 4.0])
TURNS = {
    "first-order": lambda angle: np.eye(3) + skew(angle),
    "second-order": lambda angle: np.eye(3) + skew(angle) + skew(angle) @ skew(angle) / 2,
    "exact": lambda angle: Rotation.from_rotvec(angle).as_matrix(),
}


def samples(rate, duration_s, gyro=lambda time: SPIN):
    time = np.arange(round(rate * duration_s) + 1) / rate
    return time, np.array([gyro(t) for t in time]), np.tile([0, 0, -9.8], (len(time), 1))


def wobble(time):
    return SPIN * np.sin([5 * time, 7 * time + 1, 3 * time + 2])


def apart(a, b):
    return np.degrees(Rotation.from_matrix(a @ np.swapaxes(b, -1, -2)).magnitude())


@pytest.mark.parametrize("method", ["taylor", "bisector", "polar"])
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(("rate", "loop_rate"), [(50, None), (50, 400), (200, 25), (70, 100)])
def test_a_lane_is_the_loop_that_firmware_would_run(method, step, rate, loop_rate):
    expected, turn = np.eye(3), TURNS[step](SPIN / (loop_rate or rate))
    for _ in range(loop_rate or rate):
        expected = ORACLES[method](expected @ turn)
    lane = estimate(*samples(rate, 1), methods=method, loop_rate=loop_rate, step=step, correction="off")[0]
    np.testing.assert_allclose(lane[-1], expected, atol=1e-4 if loop_rate else 1e-12)


@pytest.mark.parametrize("rate", [40, 1000])
def test_the_added_error_depends_on_the_loop_and_not_on_the_stream(rate):
    def added(rate, **settings):
        lanes = estimate(*samples(rate, 2, wobble), methods=("sqrt3", "exact"), correction="off", **settings)
        return apart(*lanes[:, -1])

    assert added(rate, loop_rate=200) == pytest.approx(added(200), rel=0.02)
    assert added(200) > 0.3


@pytest.mark.parametrize("loop_rate", [1, 7, 333, 32000])
def test_the_steps_make_exactly_the_turn_of_the_samples(loop_rate):
    flight = samples(50, 3, wobble)
    lanes = estimate(*flight, methods=("none", "exact"), step="exact", loop_rate=loop_rate, correction="off")
    np.testing.assert_allclose(lanes[0], lanes[1], atol=1e-8)


def test_a_loop_that_misses_a_whole_revolution_is_not_let_off():
    flight = samples(50, 1, lambda time: [0, 0, 2 * np.pi + 0.1])
    polar, exact = estimate(*flight, methods=("polar", "exact"), loop_rate=1, correction="off")[:, -1]
    assert apart(polar, exact) == pytest.approx(np.degrees(np.arctan(2 * np.pi + 0.1) - 0.1), abs=1)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_it_is_causal_and_leaves_the_exact_lane_as_it_was(precision):
    flight = samples(100, 3, wobble)
    settings = {"methods": METHODS, "precision": precision, "loop_rate": 130, "step": "second-order"}
    whole = estimate(*flight, **settings)
    np.testing.assert_array_equal(estimate(*(part[:177] for part in flight), **settings), whole[:, :177])
    np.testing.assert_array_equal(whole[METHODS.index("exact")], estimate(*flight, precision=precision)[0])


@pytest.mark.parametrize("loop_rate", [None, 20])
def test_the_quaternion_lane_turns_as_a_quaternion_that_is_scaled_to_unit_length(loop_rate):
    step = Rotation.from_quat([*SPIN / (loop_rate or 50) / 2, 1])  # SciPy scales it
    lane = estimate(*samples(50, 1), methods="quaternion", loop_rate=loop_rate, correction="off")[0]
    np.testing.assert_allclose(lane[-1], (step ** (loop_rate or 50)).as_matrix(), atol=1e-4)
    assert apart(lane[-1], Rotation.from_rotvec(SPIN).as_matrix()) > 0.2


@pytest.mark.parametrize("force_g, kept", [(1, np.exp(-1)), (1.25, np.exp(-0.5)), (1.6, 1)])
def test_a_tilt_error_fades_by_the_tilt_time_unless_the_force_is_far_from_one_g(force_g, kept):
    time, gyro, accel = samples(100, 3, lambda time: [8 * np.sin(np.pi * time) * (time < 1), 0, 0])
    accel[:] = 0, 0, -9.80665 * force_g
    polar, exact = estimate(time, gyro, accel, methods=("polar", "exact"), loop_rate=20, tilt_time=1.5)
    errors = tilt_errors(polar, exact)
    assert errors[150] > 0.5
    assert errors[300] / errors[150] == pytest.approx(kept, rel=0.05)


def test_a_lane_that_diverges_between_samples_shows_it_and_restarts():
    errors = orthogonality_error(estimate(*samples(10, 3), methods="none", loop_rate=30, correction="off")[0])
    wrecks = np.flatnonzero(errors[:-1] > 10)
    assert len(wrecks) and (errors[wrecks + 1] < 0.3).all()


@pytest.mark.parametrize("loop_rate", [0, 0.99, 32001, -400, np.nan, np.inf, "400"])
def test_a_loop_rate_out_of_range_is_refused(loop_rate):
    with pytest.raises(ValueError, match="give 1 to 32000 Hz"):
        FilterSettings(loop_rate=loop_rate)


def test_an_unknown_step_is_refused():
    with pytest.raises(ValueError, match="choose first-order, second-order, exact"):
        FilterSettings(step="euler")
