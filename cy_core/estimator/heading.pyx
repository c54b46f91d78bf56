"""The correction of heading. It turns only about the vertical, so it cannot move the tilt."""

from libc.math cimport NAN, atan2, cos, fabs, sin

from cy_core.estimator.attitude cimport steer_attitude
from cy_core.estimator.health cimport angle_noise
from cy_core.estimator.kalman cimport COURSE, GYRO_BIAS, TILT, pair_variance, variance_towards
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport Aid, Compass, Correction, Drift, HeadingFilter
from cy_core.normalizers.geometry cimport (
    Vec2, apply, apply_transposed, bearing_error, dot, root, square, squared_size, turned,
)
from cy_core.rows cimport Flag


cdef struct Steering:  # what the heading is turned towards
    Vec3 pointer  # a direction in body axes
    Vec2 bearing  # where it should point
    double gain


cdef enum FieldVerdict:
    EARTHS
    UNSURE
    DISTURBED


cdef inline bint is_near(Vec2 field, Vec2 other, double share) noexcept nogil:
    return squared_size(Vec2(field.x - other.x, field.y - other.y)) < square(share) * squared_size(other)


cdef inline void follow(Vec2* mean, Vec2 field, double share) noexcept nogil:
    mean[0] = Vec2(mean.x + share * (field.x - mean.x), mean.y + share * (field.y - mean.y))


cdef inline FieldVerdict judge_field(
    Compass* compass, const Parameters* tuned, Vec3 measured, double dt, double rate
) noexcept nogil:
    """`measured` is in earth axes. Once `known_for` is cleared, the first field is the earth's."""
    cdef Vec2 field = Vec2(root(measured.x * measured.x + measured.y * measured.y), measured.z)
    cdef double tolerance = tuned.field_tolerance
    cdef bint is_learning = compass.known_for < tuned.field_learning_time
    if is_learning or is_near(field, compass.earths, tolerance):
        compass.clean_for = tuned.field_learning_time if is_learning else compass.clean_for + dt
        compass.known_for += dt
        compass.new_field_for = 0
        follow(&compass.earths, field, dt / min(compass.known_for, tuned.field_memory))
        return EARTHS if compass.clean_for >= tuned.field_clean_time else UNSURE

    compass.clean_for = 0
    if is_near(field, compass.new_field, tolerance):
        compass.new_field_for += dt if rate > tuned.new_field_turn_rate else tuned.new_field_still_share * dt
        follow(&compass.new_field, field, dt / tuned.new_field_memory)
    else:
        compass.new_field, compass.new_field_for = field, 0
    if compass.new_field_for > min(tuned.new_field_time, tuned.least_new_field_time + compass.known_for):
        compass.earths, compass.known_for = compass.new_field, compass.new_field_for
    tolerance += tuned.field_tolerance_by_rate * rate
    return UNSURE if is_near(field, compass.earths, tolerance) else DISTURBED


cdef inline double error_of(const Steering* steering, const Ahrs* ahrs) noexcept nogil:
    return bearing_error(ahrs.attitude, steering.pointer, steering.bearing)


cdef inline double tilt_variance(const Ahrs* ahrs) noexcept nogil:
    cdef bint has_kalman = ahrs.tuning.correction == Correction.VELOCITY_LOOP
    return pair_variance(&ahrs.drift.kalman, TILT) if has_kalman else 0


cdef double compass_gain(Ahrs* ahrs, double error, double dt) noexcept nogil:
    """Measure the heading. In calm flight the gain settles to dt / `heading_time`."""
    cdef const Parameters* tuned = &ahrs.parameters
    cdef HeadingFilter* heading = &ahrs.drift.heading
    ahrs.health.has_north = True
    if not heading.variance:
        heading.variance, heading.covariance = 1, 0
        return 1
    cdef double density = square(tuned.compass_noise) + square(tuned.compass_lag * heading.spin)
    density += tuned.compass_by_tilt * tilt_variance(ahrs)
    if ahrs.tuning.travels:
        density += square(tuned.autopilot_compass_lag) * ahrs.interval.rate2 / ahrs.interval.time
    cdef double weight = 1 / (heading.variance + density / dt), gain = weight * heading.variance
    heading.rate += weight * heading.covariance * error
    heading.rate_variance -= weight * square(heading.covariance)
    heading.covariance *= 1 - gain
    heading.variance *= 1 - gain
    return gain


cdef void share_bias(HeadingFilter* heading, double unseen) noexcept nogil:
    """`unseen` is the tilt correction's variance for the gyro's bias about the vertical, which it can seldom
    see. As that grows the compass takes the bias on, and as it shrinks the compass lets go of it.
    """
    cdef double kept = unseen / heading.unseen_bias if unseen < heading.unseen_bias else 1
    heading.rate *= kept
    heading.covariance *= kept
    heading.rate_variance = kept * heading.rate_variance + max(0.0, unseen - heading.unseen_bias)
    heading.unseen_bias = unseen


cdef void let_heading_drift(Ahrs* ahrs) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    cdef HeadingFilter* heading = &ahrs.drift.heading
    cdef Vec3 down = ahrs.attitude.z
    cdef double dt = ahrs.interval.time
    cdef double spin = dot(ahrs.interval.attitude.z, ahrs.interval.rate) / (dt * dt)
    spin -= dot(down, ahrs.drift.bias)
    heading.spin += min(1.0, dt / tuned.spin_time) * (spin - heading.spin)
    cdef bint has_kalman = ahrs.tuning.correction == Correction.VELOCITY_LOOP
    share_bias(heading, variance_towards(&ahrs.drift.kalman, GYRO_BIAS, down) if has_kalman else 0)
    cdef double density = square(tuned.compass_noise / ahrs.tuning.heading_time)
    density += tuned.heading_by_bias * heading.rate_variance + tuned.heading_by_tilt * tilt_variance(ahrs)
    if heading.variance:
        heading.variance += dt * (density + 2 * heading.covariance + dt * heading.rate_variance)
        heading.variance += dot(Vec3(square(down.x), square(down.y), square(down.z)), angle_noise(ahrs))
        heading.covariance += dt * heading.rate_variance


cdef Steering by_compass(Ahrs* ahrs, Vec3 field) noexcept nogil:
    cdef Drift* drift = &ahrs.drift
    cdef double dt = min(ahrs.parameters.longest_compass_step, drift.compass.silence + ahrs.interval.time)
    cdef Steering steering = Steering(field, Vec2(1, 0), 0)
    if not ahrs.interval.field_samples:
        drift.compass.silence += ahrs.interval.time
        return steering
    drift.compass.silence = 0
    if drift.flags & Flag.SETTLING and drift.compass.known_for < ahrs.parameters.field_trusted_after:
        drift.compass.known_for = 0  # the dip means little until the tilt is right
    cdef FieldVerdict verdict = judge_field(
        &drift.compass, &ahrs.parameters, apply(ahrs.attitude, field), dt,
        root(ahrs.interval.rate2 / ahrs.interval.time),
    )
    if verdict == FieldVerdict.DISTURBED:
        drift.flags |= Flag.MAGNETIC_DISTURBANCE
    elif verdict == FieldVerdict.EARTHS:
        drift.flags &= ~Flag.MAGNETIC_DISTURBANCE
        if drift.declination:
            steering.bearing = Vec2(cos(drift.declination), sin(drift.declination))
        steering.gain = compass_gain(ahrs, error_of(&steering, ahrs), dt)
    return steering


cdef Steering choose_steering(Ahrs* ahrs, Vec3 field) noexcept nogil:
    """The magnetometer while it sees the earth's field, else the heading that GPS has revealed."""
    cdef Drift* drift = &ahrs.drift
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Steering compass = by_compass(ahrs, field)
    drift.flags &= ~Flag.NO_MAGNETOMETER
    if drift.compass.silence > tuned.longest_silence:
        drift.flags = (drift.flags | Flag.NO_MAGNETOMETER) & ~Flag.MAGNETIC_DISTURBANCE
    if drift.aid != Aid.GPS or pair_variance(&drift.kalman, COURSE) > square(tuned.course_known_below):
        ahrs.health.off_gps = NAN
        return compass

    ahrs.health.has_north = True
    cdef Vec2 course = turned(drift.estimate.course, drift.axes)
    ahrs.health.off_gps = atan2(course.y, course.x)
    cdef Vec3 north = apply_transposed(ahrs.attitude, Vec3(course.x, course.y, 0))
    cdef Steering gps = Steering(north, Vec2(1, 0), min(1.0, ahrs.interval.time / tuned.course_time))
    if compass.gain and ahrs.interval.rate2 < square(tuned.dispute_below_rate) * ahrs.interval.time:
        if fabs(error_of(&compass, ahrs) - error_of(&gps, ahrs)) > tuned.largest_dispute:
            drift.flags |= Flag.MAGNETIC_DISTURBANCE
    return gps if drift.flags & (Flag.NO_MAGNETOMETER | Flag.MAGNETIC_DISTURBANCE) else compass


cdef void turn_axes(Ahrs* ahrs, Vec2 turn) noexcept nogil:
    """Turn all that is kept in the attitude's axes along with it, so that the tilt loop never notices."""
    cdef Drift* drift = &ahrs.drift
    cdef Vec2 level = turned(Vec2(drift.mean_force.x, drift.mean_force.y), turn)
    drift.mean_force.x, drift.mean_force.y = level.x, level.y
    drift.axes = turned(drift.axes, turn)


cdef double take_new_declination(Ahrs* ahrs) noexcept nogil:
    """Returns the turn that it asks for. A heading that has just come from the autopilot has it already."""
    cdef Drift* drift = &ahrs.drift
    cdef double change = ahrs.tuning.declination - drift.declination
    if drift.flags & Flag.NO_MAGNETOMETER:
        return 0
    drift.declination = ahrs.tuning.declination
    if drift.from_autopilot and drift.flags & Flag.SETTLING and drift.heading.variance:
        drift.heading.variance += square(change)
        return 0
    return change


cdef void follow_north(Ahrs* ahrs, Vec3 field) noexcept nogil:
    """`field` is the interval's mean magnetic field, in today's body axes."""
    let_heading_drift(ahrs)
    cdef Steering steering = choose_steering(ahrs, field)
    cdef double extra = take_new_declination(ahrs) + ahrs.interval.time * ahrs.drift.heading.rate
    if steering.gain or extra:
        turn_axes(ahrs, steer_attitude(ahrs, steering.pointer, steering.bearing, steering.gain, extra))
