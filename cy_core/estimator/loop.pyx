"""Stepping the normalizers' lanes at a loop rate, above or below the rate of the samples.

The loop's steps fall where the vehicle's clock is a multiple of its period. They divide up the turn of each
sample, and together make exactly that turn. Exact steps give the same product however a turn is divided, so
an exact lane takes it whole, and the drift correction, which watches one, does not depend on the loop rate.

A sample seldom falls on a step. So that a lane is not judged by how old its last step is, its matrix is kept
at the sample's instant, by an exact rotation that is undone before its next step.
"""

from libc.math cimport M_PI, floor

from cy_core.normalizers cimport lanes32, lanes64
from cy_core.normalizers.geometry cimport (
    Mat3, Vec3, add, cross, defect, dot, length, mix, product, rodrigues, rotation_vector, scale,
    squared_norm, sub, transposed,
)
from cy_core.normalizers.lane cimport Lane, add_force


cdef enum:
    BATCH = 64  # steps that are worked out before the lanes take them


cdef double EARLY = 0.0013  # of a period: keeps steps off round stamps, where rounding would decide


cdef struct Motion:  # between two samples, with a rate that changes evenly
    Vec3 mean  # the rate and its change, both times the time between the samples
    Vec3 change


cdef inline Vec3 turn_between(Motion motion, double start, double end) noexcept nogil:
    """Both are shares of the time between the samples."""
    return mix(end - start, motion.mean, (end - start) * 0.5 * (start + end - 1), motion.change)


cdef inline Vec3 as_one_turn(Mat3 rotation, Vec3 roughly) noexcept nogil:
    """A matrix does not show whole revolutions, which a slow loop can miss. `roughly` tells their number."""
    cdef Vec3 angle = rotation_vector(rotation)
    cdef double size = length(angle)
    if dot(roughly, roughly) < 4 or not size:
        return angle
    return scale(1 + 2 * M_PI / size * floor((dot(roughly, angle) / size - size) / (2 * M_PI) + 0.5), angle)


cdef void turn_normalizers(Bank* bank, Mat3 rotation) noexcept nogil:
    cdef int i
    for i in range(bank.count):
        if not bank.lanes[i].method.steps_exactly:
            bank.lanes[i].matrix = product(bank.lanes[i].matrix, rotation)


cdef uint32_t take_steps(Bank* bank, const Step* step, double first, int steps) noexcept nogil:
    """`first` is the time from the last sample to the first step, in periods of the loop."""
    turn_all = lanes32.turn_all if bank.tuning.single else lanes64.turn_all
    cdef Vec3 change = scale(step.dt * step.dt, bank.gyro.slope), pending = bank.stepping.pending
    # The sample's turn includes a coning term, which the steps make by themselves.
    cdef Motion motion = Motion(sub(step.angle, scale(1 / 12.0, cross(step.angle, change))), change)
    cdef Mat3 carried = rodrigues(pending), left = product(carried, step.rotation)
    cdef double share = 1 / (step.dt * bank.stepping.loop_rate), start = 0, end
    cdef Vec3 angles[BATCH]
    cdef Vec3 angle
    cdef uint32_t diverged = 0
    cdef int i
    turn_normalizers(bank, transposed(carried))
    for i in range(steps):
        end = min(1.0, (first + i) * share)
        angle, start = turn_between(motion, start, end), end
        if i == 0:
            angle = as_one_turn(product(carried, rodrigues(angle)), add(pending, angle))
        angles[i % BATCH], left = angle, product(transposed(rodrigues(angle)), left)
        if i % BATCH == BATCH - 1 or i == steps - 1:
            diverged = turn_all(bank.lanes, bank.count, angles, i % BATCH + 1, &bank.stepping, diverged)
    bank.stepping.pending = as_one_turn(left, turn_between(motion, start, 1))
    turn_normalizers(bank, rodrigues(bank.stepping.pending))
    return diverged


cdef void wait_for_step(Bank* bank, const Step* step) noexcept nogil:
    """For a sample in which no step falls. A lane may have restarted since its last, so it is measured."""
    cdef Vec3 pending = bank.stepping.pending
    cdef Lane* lane
    cdef int i
    bank.stepping.pending = as_one_turn(product(rodrigues(pending), step.rotation), add(pending, step.angle))
    turn_normalizers(bank, step.rotation)
    for i in range(bank.count if bank.stepping.measures else 0):
        lane = &bank.lanes[i]
        lane.error2 = lane.error2_before = squared_norm(defect(lane.matrix))


cdef uint32_t step_at_loop_rate(Bank* bank, const Step* step) noexcept nogil:
    """Take every lane to the newest sample. Returns one bit for each lane that diverged on the way."""
    step_all = lanes32.step_all if bank.tuning.single else lanes64.step_all
    cdef double now = bank.clock.stamp * bank.stepping.loop_rate + EARLY
    cdef double before = now - step.dt * bank.stepping.loop_rate
    cdef uint32_t diverged = 0
    cdef int i
    if floor(now) > floor(before):
        diverged = take_steps(bank, step, floor(before) + 1 - before, <int>(floor(now) - floor(before)))
    else:
        wait_for_step(bank, step)
    for i in range(bank.count):
        if bank.lanes[i].method.steps_exactly:
            diverged |= step_all(&bank.lanes[i], 1, step, &bank.stepping) << i
        else:
            add_force(&bank.lanes[i], step)
    return diverged
