# Notices when the IMU lies still, which is when the gyro reads its own bias.

from cy_core.normalizers.geometry cimport Vec3, dot, mix, scale, sub
from cy_core.estimator.interval cimport Interval


cdef struct Rest:
    double time  # for which both sensors have been steady
    Vec3 rate  # their means over that time
    Vec3 force


cdef inline bint is_steady(Vec3 mean, double mean2, Vec3 usual, double drift, double noise) noexcept nogil:
    cdef Vec3 shift = sub(mean, usual)
    return dot(shift, shift) < drift * drift and mean2 - dot(mean, mean) < noise * noise


cdef inline bint at_rest(Rest* rest, const Interval* interval) noexcept nogil:
    cdef double per_second = 1 / interval.time, share
    cdef Vec3 rate = scale(per_second, interval.rate), force = scale(per_second, interval.force)
    if not (
        dot(rate, rate) < 0.06 * 0.06  # no usable gyro has a larger bias
        and is_steady(rate, interval.rate2 * per_second, rest.rate, 0.012, 0.03)
        and is_steady(force, interval.force2 * per_second, rest.force, 0.2, 0.5)
    ):
        rest.time, rest.rate, rest.force = 0, rate, force
        return False
    rest.time += interval.time
    share = interval.time / (min(rest.time, 5.0) + interval.time)
    rest.rate = mix(1 - share, rest.rate, share, rate)
    rest.force = mix(1 - share, rest.force, share, force)
    return rest.time >= 1
