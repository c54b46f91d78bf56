# From gyro samples to the rotation of one step. It runs for every sample, so all of it is inline.

from cy_core.estimator.overrange cimport WELL_IN_RANGE, Overrange, mend_fast_sample
from cy_core.normalizers.geometry cimport Vec3, add, cross, dot, mix, scale, sub


cdef struct Gyro:
    Vec3 rate  # the last sample, as measured
    Vec3 slope  # its change per second over the last step
    Vec3 bend  # how far it lay from the line through the two before
    double dt  # of the last step; 0 where there is none to lean on
    Overrange overrange


cdef inline Vec3 mend_overrange(Gyro* gyro, Vec3 rate) noexcept nogil:
    """The rate with any wrap past the gyro's range undone. Call it once for each sample."""
    gyro.overrange.is_exceeded = False
    if max(dot(rate, rate), dot(gyro.rate, gyro.rate)) < WELL_IN_RANGE * WELL_IN_RANGE:
        gyro.overrange.has_been_slow, gyro.overrange.unwrapping = True, Vec3(0, 0, 0)
        return rate
    return mend_fast_sample(&gyro.overrange, rate, gyro.rate, scale(gyro.dt, gyro.slope), gyro.dt)


cdef inline Vec3 step_angle(
    Gyro* gyro, Vec3 rate, Vec3 bias, double dt, double delay, bint interval_mean
) noexcept nogil:
    """The rotation vector from the last stamp to this one.

    Point samples are integrated along the parabola through the last three, plus Bortz's coning term.
    The samples are `delay` old, so the step first undoes the last look-ahead and then makes its own.
    """
    cdef Vec3 before = sub(gyro.rate, bias), now = sub(rate, bias), angle
    cdef Vec3 change = sub(rate, gyro.rate), slope = scale(1 / dt, change)
    gyro.bend = sub(change, scale(dt, gyro.slope))
    if interval_mean:
        angle = scale(dt, now)
    else:
        angle = scale(0.5 * dt, add(before, now))
        if gyro.dt > 0.2 * dt:  # a parabola through two close points and a far one is mostly noise
            angle = sub(angle, scale(dt * dt / (6 * (dt + gyro.dt)), gyro.bend))
    if delay:
        angle = add(angle, mix(delay, change, 0.5 * delay, cross(angle, add(before, now))))
    gyro.rate, gyro.slope, gyro.dt = rate, slope, dt
    return add(angle, scale(dt * dt * (1 / 12.0) - 0.5 * delay * delay, cross(before, now)))


cdef inline Vec3 brought_forward(Vec3 v, Vec3 turn) noexcept nogil:
    """A body vector that was measured before the body made a small turn, in today's body axes."""
    cdef Vec3 first = cross(v, turn)
    return add(v, add(first, scale(0.5, cross(first, turn))))
