"""All that is done to every lane. The rest of the filter looks only at the guide, which is the exact lane.

A correction is an exact rotation from the left, which leaves the orthogonality error as it was: it can
neither rescue a normalizer nor harm one.
"""

from cy_core.estimator.loop cimport step_at_loop_rate
from cy_core.normalizers cimport lanes32, lanes64
from cy_core.normalizers.geometry cimport apply, bearing_error, mix, product, rodrigues, scale, turned
from cy_core.normalizers.lane cimport Lane, Order, copy_state

from cy_core.estimator.settings import STEPS


cdef void tune_lanes(Bank* bank, object settings) except *:
    bank.stepping.order = <Order><int>STEPS.index(settings.step)
    bank.stepping.loop_rate = settings.loop_rate or 0
    if not settings.loop_rate:
        bank.stepping.pending = Vec3(0, 0, 0)


cdef void step_lanes(Bank* bank, const Step* step) noexcept nogil:
    """Take every lane through one sample. One that diverges restarts from the guide."""
    cdef int i
    if bank.stepping.loop_rate:
        bank.diverged = step_at_loop_rate(bank, step)
    elif bank.tuning.single:
        bank.diverged = lanes32.step_all(bank.lanes, bank.count, step, &bank.stepping)
    else:
        bank.diverged = lanes64.step_all(bank.lanes, bank.count, step, &bank.stepping)
    if bank.diverged:
        for i in range(bank.count):
            if bank.diverged >> i & 1:
                bank.wrecks[i] = bank.lanes[i].matrix
                copy_state(&bank.lanes[i], &bank.lanes[bank.guide])


cdef void set_lanes(Bank* bank, Mat3 attitude, Vec2 velocity) noexcept nogil:
    """Give every lane the same state. `bank.force` has to be the newest sample's."""
    cdef Vec3 force = apply(attitude, bank.force)
    cdef Lane* lane
    cdef int i
    for i in range(bank.count):
        lane = &bank.lanes[i]
        lane.matrix, lane.force, lane.velocity = attitude, Vec2(force.x, force.y), velocity
    round_lanes(bank)


cdef void correct_lanes(
    Bank* bank, Vec2 tilt, Vec2 velocity, double tilt_gain, double velocity_gain
) noexcept nogil:
    """Add `tilt` and `velocity` to the guide. Each other lane gets more, by its velocity's difference."""
    cdef Vec2 apart, guides = bank.lanes[bank.guide].velocity
    cdef Vec3 angle
    cdef Lane* lane
    cdef int i
    for i in range(bank.count):
        lane = &bank.lanes[i]
        apart = Vec2(guides.x - lane.velocity.x, guides.y - lane.velocity.y)
        angle = Vec3(tilt.x + tilt_gain * apart.y, tilt.y - tilt_gain * apart.x, 0)
        lane.matrix = product(rodrigues(angle), lane.matrix)
        lane.velocity.x += velocity.x + velocity_gain * apart.x
        lane.velocity.y += velocity.y + velocity_gain * apart.y


cdef Vec3 level_lanes(Bank* bank, double size, double gain) noexcept nogil:
    """Take each lane's velocity for a tilt error, turn it back by `gain` of that, and zero the velocity.

    `size` is the length of the force's integral over the same time. Returns the guide's error.
    """
    cdef Vec3 error, guides = Vec3(0, 0, 0)
    cdef Lane* lane
    cdef int i
    for i in range(bank.count):
        lane = &bank.lanes[i]
        if gain > 0:
            error = Vec3(-lane.velocity.y / size, lane.velocity.x / size, 0)
            lane.matrix = product(rodrigues(scale(gain, error)), lane.matrix)
            if i == bank.guide:
                guides = error
        lane.velocity = Vec2(0, 0)
    return guides


cdef Vec2 steer_lanes(Bank* bank, Vec3 pointer, Vec2 bearing, double gain, double extra) noexcept nogil:
    """Turn each lane about the vertical, by `extra` and by `gain` of the angle from `pointer`, which is in
    body axes, to `bearing`. Returns the guide's turn, which every velocity and force makes too.
    """
    cdef Vec2 turn, guides = Vec2(1, 0)
    cdef Mat3 m, rotation
    cdef Lane* lane
    cdef int i
    for i in range(bank.count):
        lane = &bank.lanes[i]
        m = lane.matrix
        rotation = rodrigues(Vec3(0, 0, extra + gain * bearing_error(m, pointer, bearing)))
        turn = Vec2(rotation.x.x, rotation.y.x)
        lane.matrix.x, lane.matrix.y = mix(turn.x, m.x, -turn.y, m.y), mix(turn.y, m.x, turn.x, m.y)
        if i == bank.guide:
            guides = turn
    for i in range(bank.count):
        lane = &bank.lanes[i]
        lane.velocity, lane.force = turned(lane.velocity, guides), turned(lane.force, guides)
    return guides


cdef void round_lanes(Bank* bank) noexcept nogil:
    """Corrections are worked out in double. In float32, round their result as firmware would store it."""
    cdef double* cells
    cdef int i, cell
    if bank.tuning.single:
        for i in range(bank.count):
            cells = <double*>&bank.lanes[i].matrix
            for cell in range(9):
                cells[cell] = <float>cells[cell]
