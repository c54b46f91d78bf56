"""How far the sensors can be trusted just now, and so how sure the tilt is."""

from libc.math cimport NAN, isnan

from cy_core.estimator.kalman cimport TILT, pair_variance
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport GRAVITY, Aid, Correction, Distrust, Health, Interval
from cy_core.normalizers.geometry cimport Vec2, add, root, scale, square, squared_size
from cy_core.rows cimport Flag


cdef inline double mean_of(Vec3 v) noexcept nogil:
    return (v.x + v.y + v.z) * (1 / 3.0)


cdef inline double step_of(const Ahrs* ahrs) noexcept nogil:
    return ahrs.interval.time / ahrs.interval.samples


cdef inline double aliasing_share(const Ahrs* ahrs) noexcept nogil:
    """A fast stream follows vibration, which then cancels. A slow one catches it at random, and it adds up as
    white noise does.
    """
    cdef double slowness = square(square(step_of(ahrs) / ahrs.parameters.aliasing_step))
    return slowness / (1 + slowness)


cdef inline double shaking_share(const Ahrs* ahrs) noexcept nogil:
    """Of the gyro's scatter, the share that can be vibration, which the accelerometer would feel too. The
    rest is brisk motion.
    """
    cdef double most = square(ahrs.parameters.shaking_ratio) * mean_of(ahrs.interval.force_scatter)
    cdef double seen = mean_of(ahrs.interval.rate_scatter)
    return most / seen if seen > most else 1


cdef inline double aliased_rate(const Ahrs* ahrs) noexcept nogil:
    """The share of the gyro's scatter that adds up as noise."""
    return square(ahrs.parameters.gyro_aliasing) * aliasing_share(ahrs) * shaking_share(ahrs)


cdef Vec3 aliased_speed(const Ahrs* ahrs) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    cdef double share = square(tuned.accel_roughness) + square(tuned.accel_aliasing) * aliasing_share(ahrs)
    return scale(share * step_of(ahrs), ahrs.interval.force_scatter)


cdef Vec3 angle_noise(const Ahrs* ahrs) noexcept nogil:
    """The variance that the interval has added to the attitude, about each body axis."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef double even = (
        (square(tuned.gyro_noise) + ahrs.drift.distrust.density) * ahrs.interval.time
        + square(tuned.gyro_scale_error) * ahrs.interval.rate2
    )
    cdef double share = square(tuned.gyro_roughness) + aliased_rate(ahrs)
    return add(Vec3(even, even, even), scale(share * step_of(ahrs), ahrs.interval.rate_scatter))


cdef Vec3 speed_noise(const Ahrs* ahrs, const Delta* delta) noexcept nogil:
    """And to the velocity, along each body axis."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef double unmodelled = tuned.large_tilt_noise * GRAVITY * pair_variance(&ahrs.drift.kalman, TILT)
    cdef double even = (
        (square(tuned.accel_noise) + square(unmodelled)) * delta.time
        + square(tuned.accel_scale_error) * (square(delta.gained.x) + square(delta.gained.y)) / delta.time
    )
    return add(Vec3(even, even, even), aliased_speed(ahrs))


cdef inline double fading_rms(double old, double variance, double share) noexcept nogil:
    return root(variance if isnan(old) else square(old) + share * (variance - square(old)))


cdef void measure_vibration(Ahrs* ahrs) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    cdef const Interval* sums = &ahrs.interval
    cdef Health* health = &ahrs.health
    cdef Distrust* distrust = &ahrs.drift.distrust
    cdef double share = min(1.0, sums.time / tuned.vibration_time)
    health.vibration = fading_rms(health.vibration, mean_of(sums.force_scatter) / sums.time, share)
    cdef double density = aliased_rate(ahrs) * mean_of(sums.rate_scatter) / sums.samples
    # Vibration goes on and on, which a brisk manoeuvre does not.
    cdef bint is_harmful = ahrs.tuning.travels and density > square(tuned.aliased_above)
    distrust.aliased_share += share * (is_harmful - distrust.aliased_share)
    health.aliased = distrust.aliased_share > (tuned.aliased_until if health.aliased else tuned.aliased_from)


cdef inline double built_up(const Parameters* tuned, double density, double excess, double dt) noexcept nogil:
    density *= max(0.0, 1 - dt / tuned.distrust_time)
    return min(density + dt * tuned.distrust_gain * excess, square(tuned.distrust_most))


cdef void judge_gyro(Ahrs* ahrs, const Delta* delta, double expected) noexcept nogil:
    """Corrections that keep to one side show that the gyro errs by more than its noise allows.

    `expected` is the square that the Kalman filter expected of the correction that it has just found.
    """
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Distrust* distrust = &ahrs.drift.distrust
    cdef const double* found = &ahrs.drift.kalman.errors[0]
    cdef double dt = ahrs.interval.time, kept = max(0.0, 1 - dt / tuned.distrust_window)
    cdef bint unaided = ahrs.drift.aid == Aid.NO_AID
    cdef double allowed = tuned.distrust_above_unaided if unaided else tuned.distrust_above
    distrust.corrections = Vec2(
        kept * distrust.corrections.x + found[<int>TILT], kept * distrust.corrections.y + found[TILT + 1]
    )
    distrust.expected = square(kept) * distrust.expected + expected
    cdef double excess = max(0.0, squared_size(distrust.corrections) - allowed * distrust.expected)
    cdef double push2 = squared_size(Vec2(delta.gained.x, delta.gained.y))
    push2 /= square(dt * tuned.calm_acceleration)
    cdef double unrest = max(push2, square(ahrs.drift.heading.spin / tuned.calm_spin))
    distrust.unrest = max(unrest, distrust.unrest * (1 - dt / tuned.straying_time))
    cdef bint is_calm = distrust.unrest < 1
    if ahrs.drift.age < tuned.distrust_after or (ahrs.drift.aid == Aid.GPS and not is_calm):
        excess = 0
    distrust.density = built_up(tuned, distrust.density, excess, dt)

    if ahrs.drift.aid == Aid.GPS:
        excess = max(0.0, excess - tuned.gps_excuse * distrust.expected)
    cdef bint has_excuse = (
        ahrs.health.aliased or step_of(ahrs) > tuned.slowest_fair_step
        or (ahrs.drift.from_autopilot and ahrs.drift.flags & Flag.SETTLING != 0)
    )
    distrust.blame = built_up(tuned, distrust.blame, excess if is_calm and not has_excuse else 0, dt)
    ahrs.health.poor_gyro = distrust.blame > square(tuned.poor_gyro_above)


cdef void state_uncertainty(Ahrs* ahrs) noexcept nogil:
    """The Kalman filter's own figure, and what it has no state for: the samples' timing, and the mounting."""
    cdef const Parameters* tuned = &ahrs.parameters
    if ahrs.tuning.correction != Correction.VELOCITY_LOOP:
        ahrs.health.tilt_uncertainty = NAN
        return
    cdef bint in_trouble = (
        ahrs.health.aliased or ahrs.drift.distrust.density > square(tuned.aliased_above)
        or ahrs.drift.age < tuned.longest_settling
    )
    ahrs.health.tilt_uncertainty = root(
        square(1 if in_trouble else tuned.uncertainty_scale) * pair_variance(&ahrs.drift.kalman, TILT)
        + square(tuned.uncertainty_timing) * ahrs.rate2 + square(tuned.uncertainty_floor)
    )
