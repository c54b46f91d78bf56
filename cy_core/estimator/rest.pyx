"""Notices when the IMU lies still, which is when the gyro reads its own bias."""

from libc.math cimport exp

from cy_core.estimator cimport kalman
from cy_core.estimator.kalman cimport GYRO_BIAS, TILT
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport Drift, Interval, Rest
from cy_core.normalizers.geometry cimport cross, dot, is_zero, length, mix, root, scale, square, sub


cdef inline bint is_steady(Vec3 mean, double mean2, Vec3 before, double drift, double scatter) noexcept nogil:
    cdef Vec3 shift = sub(mean, before)
    return dot(shift, shift) < drift * drift and mean2 - dot(mean, mean) < scatter * scatter


cdef void watch_steadiness(Ahrs* ahrs, Vec3 field) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    cdef const Interval* sums = &ahrs.interval
    cdef Rest* rest = &ahrs.drift.rest
    cdef double per_second = 1 / sums.time, share
    cdef Vec3 rate = scale(per_second, sums.rate), force = scale(per_second, sums.force)
    cdef double rate2 = per_second * sums.rate2, force2 = per_second * sums.force2
    if not (
        is_steady(rate, rate2, rest.rate, tuned.rest_rate_drift, tuned.rest_rate_scatter)
        and is_steady(force, force2, rest.force, tuned.rest_force_drift, tuned.rest_force_scatter)
    ):
        rest[0] = Rest(0, rate, force, field)
        return
    rest.time += sums.time
    share = sums.time / (min(rest.time, tuned.rest_memory) + sums.time)
    rest.rate, rest.force = mix(1 - share, rest.rate, share, rate), mix(1 - share, rest.force, share, force)
    if is_zero(rest.first_field):
        rest.first_field = field


cdef bint compass_sees_turn(const Rest* rest, Vec3 rate, Vec3 field, double share) noexcept nogil:
    """Whether the field has moved by this share of what a true turn at `rate` would have made it."""
    cdef Vec3 expected = cross(rest.first_field, scale(min(rest.time, 1 / length(rate)), rate))
    cdef Vec3 moved = sub(field, rest.first_field)
    return not is_zero(field) and dot(moved, moved) > square(share) * dot(expected, expected) > 0


cdef bint is_resting(Ahrs* ahrs, Vec3 field, bint known_to_move) noexcept nogil:
    """Both sensors are steady at rest, but also in smooth flight and in a steady turn."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Drift* drift = &ahrs.drift
    watch_steadiness(ahrs, field)
    if drift.rest.time < tuned.rest_time or known_to_move:
        return False
    cdef Vec3 left = sub(drift.rest.rate, drift.bias)
    cdef double size = length(left)
    if size < tuned.rest_rate_drift:
        return True
    if length(drift.rest.rate) > tuned.largest_gyro_bias:
        return False
    if size > tuned.least_seen_turn and compass_sees_turn(&drift.rest, left, field, tuned.seen_turn_share):
        drift.rest.time, drift.rest.first_field = 0, field
        return False
    cdef double variance = kalman.variance_towards(&drift.kalman, GYRO_BIAS, scale(1 / size, left))
    if square(size) < square(tuned.rest_contradiction) * variance:
        return True
    if ahrs.tuning.armed or drift.rest.time < tuned.rest_reopening_time:
        return False
    # The rest has outlasted the bias that was known, and the tilt has drifted by it meanwhile.
    kalman.forget(&drift.kalman, GYRO_BIAS, 3, square(size))
    kalman.add_noise(&drift.kalman, TILT, 2, square(size * drift.rest.time))
    return True


cdef void tell_bias(Ahrs* ahrs, Vec3 seen, double variance) noexcept nogil:
    cdef Vec3 error = sub(seen, ahrs.drift.bias)
    cdef int i
    for i in range(3):
        kalman.measure_state(&ahrs.drift.kalman, GYRO_BIAS + i, (<double*>&error)[i], variance)
    ahrs.drift.bias_is_narrowed = True


cdef bint seems_calibrated(const Ahrs* ahrs) noexcept nogil:
    """Most gyros were calibrated at boot, but not all. So the bias starts wide open, and is told that it is
    small once the samples make that likely enough (by the Savage-Dickey ratio of densities at zero).
    """
    cdef const Parameters* tuned = &ahrs.parameters
    cdef const Drift* drift = &ahrs.drift
    cdef double odds = 1, variance
    cdef int i
    for i in range(3):
        variance = drift.kalman.covariance[GYRO_BIAS + i][GYRO_BIAS + i] + square(tuned.calibrated_gyro_bias)
        odds *= tuned.gyro_bias / root(variance) * exp(-0.5 * square((<double*>&drift.bias)[i]) / variance)
    return odds > tuned.calibrated_odds


cdef void measure_gyro_bias(Ahrs* ahrs, bint resting) noexcept nogil:
    cdef double dt = ahrs.interval.time
    cdef const Parameters* tuned = &ahrs.parameters
    cdef double noise = tuned.gyro_at_armed_rest if ahrs.tuning.armed else tuned.gyro_at_rest
    if resting:
        tell_bias(ahrs, scale(1 / dt, ahrs.interval.rate), square(noise) / dt)
    elif not ahrs.drift.bias_is_narrowed and seems_calibrated(ahrs):
        tell_bias(ahrs, Vec3(0, 0, 0), square(tuned.calibrated_gyro_bias))
