"""What one step of a lane costs on this computer."""

from cy_core.normalizers cimport lanes32, lanes64
from cy_core.normalizers.geometry cimport Vec2, Vec3, identity, rodrigues
from cy_core.normalizers.lane cimport MOST_LANES, Lane, Step, method_named

from time import perf_counter_ns

cdef int STEPS = 8, TRIES = 5


def step_cost(str method, str precision):
    """Nanoseconds to step, normalize and measure one matrix: the best of a few tries."""
    cdef Vec3 angle = Vec3(0.01, 0.02, -0.015)
    cdef Step step = Step(angle, rodrigues(angle), Vec3(0, 0, -9.8), 0.01)
    cdef Lane fresh = Lane(identity(), method_named(method), 0, 0, Vec2(0, 0), Vec2(0, 0))
    cdef Lane lanes[MOST_LANES]
    cdef int i, _step
    times = []
    for _ in range(TRIES):
        for i in range(MOST_LANES):
            lanes[i] = fresh
        step_all = lanes32.step_all if precision == "float32" else lanes64.step_all
        started = perf_counter_ns()
        for _step in range(STEPS):
            step_all(lanes, MOST_LANES, &step)
        times.append(perf_counter_ns() - started)
    return min(times) / (STEPS * MOST_LANES)
