"""A multicopter's thrust lies along its z axis. What the accelerometer feels across that is the rotors' drag,
which is in proportion to the velocity through the air, and so tells a velocity where there is no GPS.
"""

from libc.string cimport memset

from cy_core.estimator cimport health, kalman
from cy_core.estimator.kalman cimport ACCEL_BIAS, DRAG, THRUST_OFFSET, TILT, VELOCITY, WIND, Estimate, Vector
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport GRAVITY, Drift, Gusts, looseness
from cy_core.normalizers.geometry cimport (
    Mat3, Vec2, Vec3, apply, apply_transposed, cross, dot, mix, scale, square, squared_size, sub,
)


cdef inline double follow_swing(Vec2* mean, Vec2 value, double share) noexcept nogil:
    """Move the mean on, and return the squared distance from it."""
    cdef Vec2 off = Vec2(value.x - mean.x, value.y - mean.y)
    mean[0] = Vec2(mean.x + share * off.x, mean.y + share * off.y)
    return squared_size(off)


cdef double gustiness(Ahrs* ahrs, const Delta* delta, Vec3 drag) noexcept nogil:
    """Holding station in gusts, or tilted on a test stand, the drag changes and the velocity does not."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Gusts* gusts = &ahrs.drift.gusts
    cdef Vec3 turned_drag = apply(delta.attitude, apply_transposed(ahrs.tuning.airframe, drag))
    cdef Vec2 level = Vec2(turned_drag.x, turned_drag.y)
    cdef Vec2 push = Vec2(delta.gained.x / delta.time, delta.gained.y / delta.time)
    cdef double share = min(1.0, delta.time / tuned.gust_time)
    if not gusts.started:
        gusts[0] = Gusts(level, push, 0, 0, True)
    gusts.drag2 += share * (follow_swing(&gusts.drag, level, share) - gusts.drag2)
    gusts.push2 += share * (follow_swing(&gusts.push, push, share) - gusts.push2)
    return tuned.gust_gain * max(0.0, gusts.drag2 - tuned.gust_above * gusts.push2)


cdef void measure_drag(Ahrs* ahrs, const Delta* delta) noexcept nogil:
    """Along the airframe's x and y: force = bias + offset - drag × (velocity - wind)."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Drift* drift = &ahrs.drift
    cdef const Estimate* estimate = &drift.estimate
    cdef double dt = delta.time, drag = estimate.drag
    cdef Mat3 airframe = ahrs.tuning.airframe
    cdef Vec3 felt = apply(airframe, sub(scale(1 / dt, ahrs.interval.force), estimate.accel_bias))
    felt = Vec3(felt.x - estimate.thrust_offset.x, felt.y - estimate.thrust_offset.y, 0)
    cdef Vec3 halfway = mix(1, estimate.velocity, -0.5, delta.gained)
    cdef Vec3 air = sub(halfway, Vec3(estimate.wind.x, estimate.wind.y, 0.5 * GRAVITY * dt))
    cdef Vec3 scatter = scale(square(tuned.drag_aliasing / dt), health.aliased_speed(ahrs))
    cdef double density = square(tuned.drag_noise) + square(tuned.drag_model_error) * dot(air, air)
    cdef double wander = square(tuned.wind_wander) + square(tuned.wind_wander_by_speed) * dot(air, air)
    kalman.add_noise(&drift.kalman, WIND, 2, dt * (wander + gustiness(ahrs, delta, felt)))
    kalman.add_noise(&drift.kalman, THRUST_OFFSET, 2, dt * square(tuned.thrust_offset_wander))
    kalman.add_noise(&drift.kalman, DRAG, 1, dt * square(tuned.drag_wander))

    cdef Vector slopes
    cdef Vec3 across, axis, by_tilt
    cdef int i
    for i in range(2):
        across = airframe.y if i else airframe.x
        axis = apply(delta.attitude, across)
        by_tilt = scale(-drag, cross(axis, air))
        memset(slopes, 0, sizeof(Vector))
        slopes[<int>TILT], slopes[TILT + 1] = by_tilt.x, by_tilt.y
        (<Vec3*>&slopes[<int>VELOCITY])[0] = scale(-drag, axis)
        slopes[<int>WIND], slopes[WIND + 1] = drag * axis.x, drag * axis.y
        (<Vec3*>&slopes[<int>ACCEL_BIAS])[0], slopes[THRUST_OFFSET + i] = across, 1
        slopes[<int>DRAG] = -dot(axis, air)
        kalman.measure(
            &drift.kalman, slopes, (felt.y if i else felt.x) + drag * dot(axis, air),
            looseness(&ahrs.tuning) * (density / dt + (scatter.y if i else scatter.x)),
        )
