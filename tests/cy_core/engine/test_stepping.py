"""The bits of a row depend on the stream alone: not on vector instructions, blocks or copies of the state."""

import copy

import numpy as np
import pytest

from cy_core import METHODS
from cy_core.engine.engine import Engine
from cy_core.estimator.settings import FilterSettings
from cy_core.mavlink.records import RECORD, Kind


def violent_flight():
    records = np.zeros(400, RECORD)
    time = records["time"] = 100 + np.arange(400) / 25
    records["kind"], records["values"][:, 5] = Kind.IMU, -9.8
    records["values"][:, :3] = (time[:, None] - 100) * np.sin(np.outer(time, [1.0, 1.7, 2.3])) * 1.2
    return records


def started(methods=METHODS, **settings):
    engine = Engine(methods)
    engine.choose(0, 0, 0, True)
    engine.configure(FilterSettings(**settings), methods.index("sqrt2"))
    return engine


def run(engine, records):
    arrays, index, count = engine.allocate(len(records), True), -1, 0
    while index < len(records):
        index, count = engine.run(records, index + 1, arrays, count)
    return [array[:count] for array in arrays]


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize(
    "settings", [{}, {"loop_rate": 60}, {"loop_rate": 9, "step": "second-order"}, {"step": "exact"}], ids=str
)
def test_a_lane_does_not_depend_on_its_place_or_on_the_wrecks_beside_it(precision, settings):
    rows, errors, matrices = run(started(precision=precision, **settings), violent_flight())
    _, other_errors, others = run(started(METHODS[::-1], precision=precision, **settings), violent_flight())
    order = [*reversed(range(len(METHODS))), len(METHODS)]
    np.testing.assert_array_equal(matrices, others[:, order])
    for measure in ("orthogonality", "before", "added"):
        np.testing.assert_array_equal(errors[measure], other_errors[measure][:, order])
    assert rows["diverged"].any() == (settings != {"step": "exact"})


def test_a_copy_taken_between_two_steps_of_the_loop_carries_on_with_the_same_bits():
    records, engine = violent_flight(), started(loop_rate=7)
    first = run(engine, records[:101])
    rest = run(copy.deepcopy(engine), records[101:])
    for whole, *parts in zip(run(started(loop_rate=7), records), first, rest, strict=True):
        assert np.concatenate(parts).tobytes() == whole.tobytes()


def test_the_loop_rate_can_change_in_flight_and_sets_the_angle_per_step():
    records, engine = violent_flight()[:150], started(step="exact")
    for block, loop_rate in zip(np.split(records, 5), (3, 400, None, 11, 32000), strict=True):
        engine.configure(FilterSettings(loop_rate=loop_rate, step="exact"), 0)
        rows, errors, _ = run(engine, block)
        assert np.delete(errors["added"], METHODS.index("quaternion"), axis=1).max() < 1e-9
        np.testing.assert_allclose(rows["step"][-1], rows["rate"][-1] / (loop_rate or 25), rtol=0.1)


def test_a_wreck_is_shown_once_and_not_until_the_next_step_of_a_slow_loop():
    rows, errors, _ = run(started(loop_rate=4), violent_flight())
    taylor = METHODS.index("taylor")
    wrecks = np.flatnonzero(rows["diverged"][:-1] >> taylor & 1)
    assert len(wrecks) and (errors["orthogonality"][wrecks + 1, taylor] < 1e-12).all()
