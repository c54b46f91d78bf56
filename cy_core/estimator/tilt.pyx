"""The two corrections of tilt. docs/filter.md explains them."""

from libc.math cimport fabs
from libc.string cimport memset

from cy_core.estimator cimport kalman
from cy_core.estimator.aiding cimport Aid, gained_since_fix, has_airspeed, has_gps
from cy_core.estimator.drag cimport watch_drag
from cy_core.normalizers.geometry cimport (
    Vec2, Vec3, add, apply_transposed, dot, length, mix, scale, square, squared_size, sub, turned,
)
from cy_core.estimator.kalman cimport BIAS, COURSE, TILT, VELOCITY, Gains, Noise, tilt_doubt
from cy_core.estimator.lanes cimport correct_lanes, level_lanes
from cy_core.normalizers.lane cimport Lane
from cy_core.rows cimport Flag
from cy_core.estimator.state cimport Drag, Drift, Interval, Rest

cdef double GRAVITY = 9.80665

# How far each source is trusted, as standard deviations. Those "per √s" are noise densities.
cdef double GYRO_NOISE = 5e-4  # rad per √s
cdef double GYRO_SCALE = 2e-3  # of the rate, per √s: scale and alignment errors
cdef double GYRO_ALIASING = 0.1  # of the angle that a sample departs from a straight line
cdef double GYRO_AT_REST = 1e-3  # rad/s × √s
cdef double BIAS_WANDER = 1.5e-3  # rad/s in `bias_time`
cdef double ACCEL_NOISE = 0.02  # m/s per √s
cdef double ACCEL_ALIASING = 0.5  # of the velocity that a sample's change stands for
cdef double GPS_NOISE = 0.3  # m/s
cdef double GPS_TIMING = 0.5  # of the velocity gained since the fix, whose age is not well known
cdef double AIRSPEED_NOISE = 2  # m/s × √s: gusts, sideslip and the angle of attack
cdef double SPEED_AT_REST = 0.02  # m/s × √s, as are the next four
cdef double SPEED_IN_HAND = 0.5
cdef double SPEED_BY_DRAG = 1
cdef double SPEED_IN_HOVER = 3
cdef double SPEED_IN_FLIGHT = 20

cdef double DRAG_TIME = 2.5  # s: speed over drag. Most airframes have more, and too little is the safe side


cdef struct Measurement:
    Vec2 velocity  # in the lanes' axes
    Vec2 gps  # as received, if that is its source
    double variance  # 0 where there is nothing new


cdef double angle_noise(const Bank* bank) noexcept nogil:
    """The variance that the interval has added to the attitude, about each axis."""
    return (
        square(GYRO_NOISE) * bank.interval.time
        + square(GYRO_SCALE) * bank.interval.rate2
        + square(GYRO_ALIASING) * bank.interval.rate_roughness
    )


cdef inline Noise noise_of(const Bank* bank) noexcept nogil:
    return Noise(
        angle_noise(bank),
        square(ACCEL_NOISE) * bank.interval.time + square(ACCEL_ALIASING) * bank.interval.force_roughness,
        square(BIAS_WANDER) * bank.interval.time / bank.tuning.bias_time,
    )


cdef inline bint flies_on_airspeed(const Bank* bank) noexcept nogil:
    return bank.tuning.winged and has_airspeed(&bank.drift.aiding) and bank.drift.aiding.airspeed > 8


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


cdef bint is_resting(Bank* bank) noexcept nogil:
    """Smooth flight can pass for rest, so a known speed has the last word."""
    cdef bint moves = has_gps(&bank.drift.aiding) and squared_size(bank.drift.aiding.gps) > 1
    return at_rest(&bank.drift.rest, &bank.interval) and not moves and not flies_on_airspeed(bank)


cdef void choose_aid(Bank* bank, bint resting) noexcept nogil:
    cdef Aid aid = Aid.NO_AID
    if has_gps(&bank.drift.aiding):
        aid = Aid.GPS
    elif flies_on_airspeed(bank):
        aid = Aid.AIRSPEED
    elif resting:
        aid = Aid.REST
    elif bank.tuning.on_rotors and not bank.drift.drag.misleads:
        aid = Aid.DRAG
    # Each aid has its own zero, so the velocity starts afresh and the hand-over leaves the tilt alone.
    if aid != bank.drift.aid and not (bank.drift.aid == Aid.REST and aid == Aid.NO_AID):
        kalman.forget(&bank.drift.kalman, VELOCITY, 2, 1e4)
    bank.drift.aid = aid


cdef double unaided_density(Bank* bank) noexcept nogil:
    """With no aid the velocity is compared with zero, and the more it has strayed, the more loosely."""
    cdef Drift* drift = &bank.drift
    cdef double faded = drift.peak_speed2 * (1 - min(1.0, bank.interval.time / 5))
    drift.peak_speed2 = max(squared_size(bank.lanes[bank.guide].velocity), faded)
    if not bank.tuning.travels:
        return min(square(SPEED_IN_FLIGHT), square(SPEED_IN_HAND) + 0.05 * drift.peak_speed2)
    return min(square(SPEED_IN_FLIGHT), square(SPEED_IN_HOVER) + 5 * drift.peak_speed2)


cdef Measurement speed_by_drag(const Bank* bank) noexcept nogil:
    """The airframe's own drag is not known, so the harder it manoeuvres, the less this is trusted."""
    cdef const Drag* drag = &bank.drift.drag
    cdef double dt = bank.interval.time
    cdef double manoeuvres = 2 * drag.of_drag.peak2 + 3 * drag.of_acceleration.peak2
    cdef double density = min(square(SPEED_IN_FLIGHT), square(SPEED_BY_DRAG) + manoeuvres)
    return Measurement(
        Vec2(-DRAG_TIME * drag.force.x, -DRAG_TIME * drag.force.y),
        Vec2(0, 0),
        density / dt + square(DRAG_TIME / dt) * bank.interval.force_roughness,
    )


cdef Measurement measure(Bank* bank) noexcept nogil:
    cdef Drift* drift = &bank.drift
    cdef const Lane* guide = &bank.lanes[bank.guide]
    cdef double dt = bank.interval.time, speed = drift.aiding.airspeed
    cdef Vec2 zero = Vec2(0, 0), then, gained
    if drift.aid == Aid.NO_AID:
        return Measurement(zero, zero, unaided_density(bank) / dt)
    if drift.aid == Aid.REST:
        return Measurement(zero, zero, square(SPEED_AT_REST) / dt)
    if drift.aid == Aid.DRAG:
        return speed_by_drag(bank)
    if drift.aid == Aid.AIRSPEED:
        then = Vec2(speed * guide.matrix.x.x, speed * guide.matrix.y.x)
        return Measurement(then, zero, square(AIRSPEED_NOISE) / dt)
    if not drift.aiding.gps_unused:
        return Measurement(zero, zero, 0)
    drift.aiding.gps_unused = False
    then, gained = turned(drift.aiding.gps, drift.course), gained_since_fix(&drift.aiding)
    return Measurement(
        Vec2(then.x + gained.x, then.y + gained.y),
        drift.aiding.gps,
        square(GPS_NOISE) + square(GPS_TIMING) * squared_size(gained),
    )


cdef double weigh_surprise(Drift* drift, Vec2 error, Measurement seen) noexcept nogil:
    """One wild velocity is the aid's fault, and is trusted less. A run of them is the attitude's."""
    cdef double surprise = kalman.surprise(&drift.kalman, error, seen.gps, seen.variance)
    cdef int i
    drift.misfit += 0.15 * (min(surprise, 8.0) - drift.misfit)
    if drift.misfit > 2:
        for i in range(2):
            drift.kalman.covariance[TILT + i][TILT + i] += square(0.03)
            drift.kalman.covariance[VELOCITY + i][VELOCITY + i] += square(0.3)
    return seen.variance * max(1.0, surprise / 9)


cdef Gains damped(Gains gains, double dt) noexcept nogil:
    """Only the exact lane has the Kalman filter's other states to steady it. The other lanes' loop is
    stable by itself if its gains keep to those of an alpha-beta filter (Benedict and Bordner, 1962).
    """
    cdef double alpha = min(max(gains.velocity, 0.0), 1.0)
    return Gains(alpha, min(max(gains.tilt, 0.0), square(alpha) / ((2 - alpha) * GRAVITY * dt)))


cdef void take_out_errors(Bank* bank, Gains gains) noexcept nogil:
    """The errors are the exact lane's. The gains extend them to each lane, by how far apart the two are."""
    cdef Drift* drift = &bank.drift
    cdef double* errors = drift.kalman.errors
    cdef Vec2 tilt = Vec2(errors[TILT], errors[TILT + 1])
    correct_lanes(bank, tilt, Vec2(errors[VELOCITY], errors[VELOCITY + 1]), gains.tilt, gains.velocity)
    drift.course = Vec2(drift.course.x + errors[COURSE], drift.course.y + errors[COURSE + 1])
    drift.bias = add(drift.bias, Vec3(errors[BIAS], errors[BIAS + 1], errors[BIAS + 2]))
    memset(errors, 0, sizeof(drift.kalman.errors))


cdef void follow_velocity(Bank* bank) noexcept nogil:
    """`velocity`: a tilt error shows as a velocity that runs away from the aid's."""
    cdef Drift* drift = &bank.drift
    cdef double dt = bank.interval.time
    cdef Vec2 own = bank.lanes[bank.guide].velocity
    cdef bint resting = is_resting(bank)
    kalman.predict(&drift.kalman, dt, &bank.interval.attitude, own, drift.course, noise_of(bank))
    if bank.tuning.on_rotors:
        watch_drag(&drift.drag, &bank.interval)
    choose_aid(bank, resting)

    cdef Measurement seen = measure(bank)
    cdef Vec2 error = Vec2(seen.velocity.x - own.x, seen.velocity.y - own.y)
    cdef Gains gains = Gains(0, 0)
    drift.unmeasured_for += dt
    if seen.variance:
        seen.variance *= square(square(bank.tuning.tilt_time / 3))  # the loop's period goes as its 4th root
        if drift.aid == Aid.GPS or drift.aid == Aid.AIRSPEED:
            seen.variance = weigh_surprise(drift, error, seen)
        gains = kalman.measure_velocity(&drift.kalman, error, seen.gps, seen.variance)
        gains, drift.unmeasured_for = damped(gains, drift.unmeasured_for), 0
        if drift.aid == Aid.GPS:
            kalman.measure_course_length(&drift.kalman, drift.course)
    if resting:
        kalman.measure_bias(
            &drift.kalman, sub(scale(1 / dt, bank.interval.rate), drift.bias), square(GYRO_AT_REST) / dt
        )
    take_out_errors(bank, gains)
    if drift.age >= 10 or (drift.age >= 1 and tilt_doubt(&drift.kalman) < square(0.03)):
        drift.flags &= ~Flag.SETTLING


cdef void follow_gravity(Bank* bank) noexcept nogil:
    """`classic`: PI on measured × estimated gravity, less so as the force leaves 1 g."""
    cdef Drift* drift = &bank.drift
    cdef double dt = bank.interval.time, size = length(bank.interval.force)
    cdef double weight = max(0.0, 1 - 2 * fabs(1 - size / (dt * GRAVITY)))
    cdef double share = weight * min(1.0, dt / bank.tuning.tilt_time)
    # Just after an alignment, the mean of all samples so far is better than the loop.
    cdef Vec3 error = level_lanes(bank, size, max(share, weight * dt / drift.age))
    error = apply_transposed(bank.lanes[bank.guide].matrix, error)
    drift.bias = sub(drift.bias, scale(share / bank.tuning.bias_time, error))
    drift.aid = Aid.NO_AID
    if drift.age >= 3:
        drift.flags &= ~Flag.SETTLING
