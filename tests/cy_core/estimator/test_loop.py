"""The lanes at a loop rate and with each step, against a loop written in NumPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cy_core import METHODS, estimate, orthogonality_error
from cy_core.estimator.settings import STEPS, FilterSettings
from tests.support.oracles import ORACLES, skew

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
    np.testing.assert_array_equal(whole[-1], estimate(*flight, precision=precision)[0])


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
