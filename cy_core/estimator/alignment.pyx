"""Finding the attitude afresh: at the start, after a reboot or a gap, and when it has been lost.

Truth never comes here, and the autopilot's attitude only through `take_attitude`.
"""

from libc.math cimport NAN, atan2, hypot, isnan
from libc.string cimport memset

from cy_core.estimator cimport health, kalman
from cy_core.estimator.aiding cimport flying_speed, has_gps, is_known_to_move
from cy_core.estimator.attitude cimport set_attitude
from cy_core.estimator.kalman cimport ACCEL_BIAS, COURSE, DRAG, GYRO_BIAS, THRUST_OFFSET, TILT, VELOCITY, WIND
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport GRAVITY, UNKNOWN_SPEED, Correction, Drift, Health, Interval, nose_of
from cy_core.normalizers.geometry cimport (
    Vec2, apply, cross, dot, from_euler, heading_error, is_zero, length, mix, product, rodrigues, scale,
    square, sub,
)
from cy_core.rows cimport Flag

cdef double NEVER_HEARD_S = 1e9


cdef void forget_all(Ahrs* ahrs) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Drift* drift = &ahrs.drift
    cdef double declination = drift.declination
    memset(drift, 0, sizeof(Drift))
    memset(&ahrs.health, 0, sizeof(Health))
    ahrs.health.tilt_uncertainty = ahrs.health.vibration = ahrs.health.off_gps = NAN
    drift.declination, drift.estimate.drag = declination, tuned.drag
    drift.aiding.gps_silence = drift.aiding.airspeed_silence = drift.compass.silence = NEVER_HEARD_S
    kalman.forget(&drift.kalman, GYRO_BIAS, 3, square(tuned.gyro_bias))
    kalman.forget(&drift.kalman, ACCEL_BIAS, 3, square(tuned.accel_bias))
    kalman.forget(&drift.kalman, THRUST_OFFSET, 2, square(tuned.thrust_offset))
    kalman.forget(&drift.kalman, DRAG, 1, square(tuned.drag_doubt))


cdef void doubt(Ahrs* ahrs, double angle) noexcept nogil:
    """The attitude may be wrong by about this angle: correct it quickly, and score it once settled.

    What is known of the sensors and the airframe is kept.
    """
    cdef Drift* drift = &ahrs.drift
    kalman.forget(&drift.kalman, TILT, 2, max(drift.kalman.covariance[TILT][TILT], square(angle)))
    kalman.forget(&drift.kalman, VELOCITY, 3, UNKNOWN_SPEED)
    kalman.forget(&drift.kalman, COURSE, 2, square(ahrs.parameters.course_doubt))
    kalman.forget(&drift.kalman, WIND, 2, square(ahrs.parameters.wind))
    drift.axes = drift.estimate.course = Vec2(1, 0)
    drift.estimate.wind = drift.distrust.corrections = Vec2(0, 0)
    drift.estimate.velocity = drift.mean_force = Vec3(0, 0, 0)
    drift.age = drift.rest.time = drift.misfit = drift.peak_speed2 = drift.distrust.expected = 0
    drift.least_settling = ahrs.parameters.least_settling
    drift.gusts.started, drift.course_is_fresh = False, True
    if drift.heading.variance:
        drift.heading.variance = max(drift.heading.variance, square(ahrs.parameters.heading_per_tilt * angle))
    memset(drift.aiding.lasted, 0, sizeof(drift.aiding.lasted))
    if ahrs.tuning.correction != Correction.OFF:
        drift.flags |= Flag.SETTLING
    health.state_uncertainty(ahrs)


cdef Mat3 attitude_from(const Ahrs* ahrs, Vec3 up, Vec3 field) noexcept nogil:
    """Tilt from the direction of up. Heading from the magnetometer, or else as it was."""
    cdef Mat3 old = ahrs.attitude
    cdef double roll = 0 if is_zero(up) else atan2(-up.y, -up.z), pitch = atan2(up.x, hypot(up.y, up.z))
    cdef Vec3 level = apply(from_euler(roll, pitch, 0), field)
    if is_zero(field):
        return from_euler(roll, pitch, atan2(old.y.x, old.x.x))
    return from_euler(roll, pitch, ahrs.drift.declination - atan2(level.y, level.x))


cdef void start_from_sample(Ahrs* ahrs, Vec3 rate) noexcept nogil:
    """The next step leans on the newest sample, and on nothing before it."""
    memset(&ahrs.interval, 0, sizeof(Interval))
    ahrs.corrected_at, ahrs.aligned = ahrs.clock.stamp, True
    ahrs.gyro.rate, ahrs.gyro.slope, ahrs.gyro.dt = rate, Vec3(0, 0, 0), 0
    ahrs.gyro.bend = ahrs.jolt = Vec3(0, 0, 0)
    ahrs.drift.aiding.gps_unused = ahrs.drift.from_autopilot = False


cdef void align(Ahrs* ahrs, uint32_t flags, double dt, Vec3 rate, Vec3 field, bint first) noexcept nogil:
    """Set the attitude for a sample that no step leads to."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Mat3 attitude = ahrs.attitude
    cdef Vec3 angle
    if flags & Flag.REBOOT:
        forget_all(ahrs)
    if first:
        dt = ahrs.clock.stamp - ahrs.resumed_at
    if first and ahrs.aligned:  # from a snapshot, which brings its bias
        kalman.forget(&ahrs.drift.kalman, GYRO_BIAS, 3, square(tuned.calibrated_gyro_bias))
        ahrs.drift.bias_is_narrowed = True
    if first and ahrs.aligned and isnan(dt):  # an old one with no stamp, up to a slow sample ago
        doubt(ahrs, tuned.unstamped_tilt + tuned.unstamped_age * length(rate))
    elif ahrs.aligned and 0 <= dt <= tuned.longest_bridge and not flags & (Flag.REBOOT | Flag.CLOCK_STEP):
        doubt(ahrs, min(tuned.unknown_tilt, dt * (tuned.bridge_doubt + length(sub(rate, ahrs.gyro.rate)))))
        angle = scale(dt, sub(mix(0.5, rate, 0.5, ahrs.gyro.rate), ahrs.drift.bias))
        attitude = product(attitude, rodrigues(angle))
        if first and dt <= tuned.longest_resumed_step:  # a snapshot is only taken once settled
            ahrs.angle2 = dot(angle, angle)
            ahrs.drift.flags &= ~Flag.SETTLING
    else:
        doubt(ahrs, tuned.unknown_tilt)
        attitude = attitude_from(ahrs, ahrs.force, field)
        ahrs.drift.unaware_of_speed, ahrs.health.has_north = True, not is_zero(field)
    set_attitude(ahrs, attitude)
    start_from_sample(ahrs, rate)
    ahrs.drift.after_gap = not first and not flags & Flag.REBOOT
    ask_for_attitude(ahrs)


cdef bint is_in_the_air(const Ahrs* ahrs) noexcept nogil:
    """Armed, and not standing still, which takes two intervals to tell."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef const Drift* drift = &ahrs.drift
    return ahrs.tuning.armed and drift.age > tuned.airborne_periods * tuned.correction_period and (
        drift.rest.time == 0 or length(drift.rest.rate) > tuned.rest_rate_scatter or is_known_to_move(ahrs)
    )


cdef bint awaits_smooth_step(const Ahrs* ahrs) noexcept nogil:
    """A slow stream errs one way going into a sharp turn and the other way coming out. An attitude that is
    taken in between keeps only the second error, so wait a little for the turn to pass.
    """
    cdef const Parameters* tuned = &ahrs.parameters
    if ahrs.clock.period < tuned.slowest_fair_step or ahrs.drift.age > tuned.smooth_step_wait:
        return False
    return ahrs.gyro.dt == 0 or ahrs.gyro.dt * length(ahrs.gyro.bend) > tuned.smooth_step


cdef void ask_for_attitude(Ahrs* ahrs) noexcept nogil:
    """The autopilot has flown on through what we missed. On the ground, the sensors need no help."""
    cdef const Drift* drift = &ahrs.drift
    ahrs.health.wants_attitude = (
        drift.flags & Flag.SETTLING != 0 and not drift.from_autopilot
        and drift.age < ahrs.parameters.autopilot_wait
        and (drift.after_gap or is_in_the_air(ahrs)) and not awaits_smooth_step(ahrs)
    )


cdef void take_attitude(Ahrs* ahrs, Mat3 attitude, bint with_heading) noexcept nogil:
    """Align to the autopilot's attitude, given in the IMU's axes and for the newest sample's instant."""
    cdef double off = 0 if with_heading else heading_error(ahrs.attitude, attitude)
    set_attitude(ahrs, product(rodrigues(Vec3(0, 0, off)), attitude))
    memset(&ahrs.interval, 0, sizeof(Interval))
    ahrs.corrected_at = ahrs.clock.stamp
    ahrs.drift.unaware_of_speed = ahrs.health.wants_attitude = False
    kalman.forget(&ahrs.drift.kalman, TILT, 2, 0)
    doubt(ahrs, ahrs.parameters.autopilot_tilt)
    if with_heading:
        ahrs.drift.course_is_fresh, ahrs.drift.declination = False, ahrs.tuning.declination
        kalman.forget(&ahrs.drift.kalman, COURSE, 2, square(ahrs.parameters.autopilot_heading))
        ahrs.drift.heading.variance = square(ahrs.parameters.autopilot_heading)
        ahrs.drift.heading.covariance = 0
    ahrs.drift.from_autopilot, ahrs.drift.least_settling = True, ahrs.parameters.autopilot_settling
    if ahrs.drift.after_gap and not has_gps(ahrs):
        ahrs.drift.least_settling = ahrs.parameters.unaided_autopilot_settling


cdef Vec3 turning_force(const Ahrs* ahrs) noexcept nogil:
    """The interval's integral of w × v, in body axes: what an aeroplane feels of turning its velocity."""
    cdef Vec3 turn = sub(ahrs.interval.rate, scale(ahrs.interval.time, ahrs.drift.bias))
    return cross(turn, scale(flying_speed(ahrs), nose_of(&ahrs.tuning)))


cdef bint allow_for_speed(Ahrs* ahrs, Vec3 field) noexcept nogil:
    """An aeroplane feels no bank in a turn. Once its speed is known, align again without w × v."""
    ahrs.drift.unaware_of_speed &= ahrs.drift.age <= ahrs.parameters.speed_wait
    if not (ahrs.drift.unaware_of_speed and flying_speed(ahrs)):
        return False
    cdef Vec3 up = sub(ahrs.interval.force, turning_force(ahrs))
    set_attitude(ahrs, attitude_from(ahrs, up, field))
    ahrs.drift.unaware_of_speed = False
    doubt(ahrs, ahrs.parameters.turn_tilt)
    return True


cdef bint right_if_lost(Ahrs* ahrs) noexcept nogil:
    """No vehicle is pushed sideways or down for long. If it seems so, the tilt is far out: right it."""
    cdef Drift* drift = &ahrs.drift
    cdef const Parameters* tuned = &ahrs.parameters
    cdef double dt = ahrs.interval.time, share = min(1.0, dt / min(drift.age, tuned.righting_time))
    cdef Vec3 turning = apply(ahrs.interval.attitude, scale(1 / dt, turning_force(ahrs)))
    drift.mean_force = mix(1 - share, drift.mean_force, share / dt, sub(ahrs.interval.earth_force, turning))
    cdef Vec3 f = drift.mean_force
    cdef bint is_falling = dot(f, f) < square(tuned.falling_below * GRAVITY)
    if drift.age < tuned.righting_after or is_falling or f.z < -tuned.righting_cosine * length(f):
        return False
    cdef double level = hypot(f.x, f.y)
    cdef Vec3 axis = Vec3(-f.y / level, f.x / level, 0) if level else Vec3(1, 0, 0)
    cdef Mat3 righting = rodrigues(scale(atan2(level, -f.z), axis))
    set_attitude(ahrs, product(righting, ahrs.attitude))
    drift.heading.variance = drift.compass.known_for = 0
    doubt(ahrs, tuned.upset_tilt)
    return True
