# From gyro samples to the rotation of one step. It runs for every sample, so all of it is inline.

from libc.math cimport fabs

from cy_core.normalizers.geometry cimport Vec3, add, cross, mix, scale, sub


cdef struct Gyro:
    Vec3 rate  # the last sample, as measured
    Vec3 slope  # its change per second over the last step
    Vec3 bend  # how far it lay from the line through the two before
    double dt  # of the last step; 0 where there is none to lean on
    bint saturated


cdef inline double unwrapped(double rate, double last, bint* saturated) noexcept nogil:
    """Undo the overflow of a 16-bit field in mrad/s, and notice a sensor at its 2,000°/s stop."""
    cdef double span = 65.536, mended
    if fabs(last) < 20:
        return rate
    if fabs(rate) <= span / 2 < fabs(rate - last):
        saturated[0] = True
        mended = rate + (span if last > 0 else -span)
        return mended if fabs(mended) < 52 else rate
    if 32.7 < fabs(rate) < 36 and fabs(rate - last) < 0.05:
        saturated[0] = True
    return rate


cdef inline Vec3 mend_overflow(Gyro* gyro, Vec3 rate) noexcept nogil:
    gyro.saturated = False
    return Vec3(
        unwrapped(rate.x, gyro.rate.x, &gyro.saturated),
        unwrapped(rate.y, gyro.rate.y, &gyro.saturated),
        unwrapped(rate.z, gyro.rate.z, &gyro.saturated),
    )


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
