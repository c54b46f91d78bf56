# All that changes the filter's attitude. A correction is an exact rotation from the left.

from cy_core.estimator.state cimport Ahrs
from cy_core.normalizers cimport lanes32, lanes64
from cy_core.normalizers.geometry cimport (
    Mat3, Vec2, Vec3, apply, bearing_error, dot, mix, product, rodrigues, scale, turned,
)


cdef inline void step_attitude(Ahrs* ahrs, Vec3 force, double dt) noexcept nogil:
    """Make the `turn`, and integrate the specific force as the new attitude sees it."""
    cdef Mat3 rotation = rodrigues(ahrs.turn)
    if ahrs.tuning.single:
        lanes32.turn_exactly(&ahrs.attitude, &rotation)
    else:
        lanes64.turn_exactly(&ahrs.attitude, &rotation)
    cdef Vec2 level = Vec2(dot(ahrs.attitude.x, force), dot(ahrs.attitude.y, force))
    ahrs.velocity.x += 0.5 * dt * (ahrs.level_force.x + level.x)
    ahrs.velocity.y += 0.5 * dt * (ahrs.level_force.y + level.y)
    ahrs.level_force = level


cdef inline void round_attitude(Ahrs* ahrs) noexcept nogil:
    """Corrections are worked out in double. In float32, round their result as firmware would store it."""
    cdef double* cells = <double*>&ahrs.attitude
    cdef int cell
    if ahrs.tuning.single:
        for cell in range(9):
            cells[cell] = <float>cells[cell]


cdef inline void set_attitude(Ahrs* ahrs, Mat3 attitude) noexcept nogil:
    """`ahrs.force` has to be the newest sample's."""
    cdef Vec3 force = apply(attitude, ahrs.force)
    ahrs.attitude, ahrs.level_force, ahrs.velocity = attitude, Vec2(force.x, force.y), Vec2(0, 0)
    ahrs.was_corrected = True
    round_attitude(ahrs)


cdef inline void tilt_attitude(Ahrs* ahrs, Vec2 tilt) noexcept nogil:
    """Turn about the two level axes, and begin the velocity again."""
    ahrs.attitude = product(rodrigues(Vec3(tilt.x, tilt.y, 0)), ahrs.attitude)
    ahrs.velocity, ahrs.was_corrected = Vec2(0, 0), True


cdef inline Vec3 level_attitude(Ahrs* ahrs, double size, double gain) noexcept nogil:
    """Take the velocity for a tilt error, and turn back by `gain` of that. Returns the error.

    `size` is the length of the force's integral over the same time.
    """
    cdef Vec3 error = Vec3(-ahrs.velocity.y / size, ahrs.velocity.x / size, 0) if gain > 0 else Vec3(0, 0, 0)
    cdef Vec3 tilt = scale(gain, error)
    tilt_attitude(ahrs, Vec2(tilt.x, tilt.y))
    return error


cdef inline Vec2 steer_attitude(
    Ahrs* ahrs, Vec3 pointer, Vec2 bearing, double gain, double extra
) noexcept nogil:
    """Turn about the vertical, by `extra` and by `gain` of the angle from `pointer`, which is in body axes,
    to `bearing`. Returns the turn.
    """
    cdef Mat3 m = ahrs.attitude
    cdef Mat3 rotation = rodrigues(Vec3(0, 0, extra + gain * bearing_error(m, pointer, bearing)))
    cdef Vec2 turn = Vec2(rotation.x.x, rotation.y.x)
    ahrs.attitude.x, ahrs.attitude.y = mix(turn.x, m.x, -turn.y, m.y), mix(turn.y, m.x, turn.x, m.y)
    ahrs.velocity, ahrs.level_force = turned(ahrs.velocity, turn), turned(ahrs.level_force, turn)
    ahrs.was_corrected = True
    return turn
