"""Compares the exact lane with the reference: what is fair to score, whether they disagree, and why.

A cause is named only if it passes a test against the data at that moment. Otherwise it is UNKNOWN.
"""

from libc.math cimport INFINITY, M_PI, atan2, copysign, cos, fabs, hypot, remainder
from libc.string cimport memset

from cy_core.engine.sensors cimport OTHER_IMUS
from cy_core.estimator.state cimport Correction
from cy_core.normalizers.geometry cimport (
    add, apply, apply_transposed, cross, determinant, dot, heading_error, identity, is_zero, length, mix,
    mix_matrices, product, rodrigues, root, scale, sub, tilt_error,
)
from cy_core.rows cimport UNSCORED, Cause, Flag

cdef double DEGREE = M_PI / 180
cdef double GRAVITY = 9.80665
cdef double RECENT = 2.0  # seconds
cdef double TILT_LIMIT = 3 * DEGREE  # a disagreement starts above these, and ends below ENDS_AT of them
cdef double HEADING_LIMIT = 10 * DEGREE
cdef double ENDS_AT = 0.7
cdef double UPSET_FOR = 20.0  # seconds that a filter may take to recover
cdef double SMALLEST_JUMP = 3 * DEGREE  # for a reset that nothing reported
cdef double LARGEST_TILT_JUMP = 30 * DEGREE  # more is another view or another aircraft
cdef double LONGEST_JUMP = 1.1  # seconds between two attitudes
cdef double RESET_TIME = 5.0  # seconds over which a reset is seen to wear off
cdef double RESET_SLACK = 2 * DEGREE  # the usual wander of the difference, which is not a reset wearing off
cdef double LARGEST_DECLINATION = 30 * DEGREE  # outside the polar regions
cdef double IMPACT_JOLT = 6 * GRAVITY  # between two samples; flying and vibration stay below it
cdef int HIDES_JUMPS = (
    Flag.LOW_RATE | Flag.SATURATED | Flag.SETTLING | Flag.CLOCK_OFFSET | Flag.TRUE_REFERENCE | Flag.BLENDED
    | Flag.ZERO_VECTOR
)


cdef inline double wrapped(double angle) noexcept nogil:
    return angle if fabs(angle) <= M_PI else remainder(angle, 2 * M_PI)


cdef inline double up_to(double limit, double value) noexcept nogil:
    """`value`, kept between 0 and `limit`."""
    return min(max(value, min(limit, 0.0)), max(limit, 0.0))


cdef void clear(Agreement* agreement) noexcept nogil:
    memset(agreement, 0, sizeof(Agreement))
    agreement.slow_at = agreement.saturated_at = agreement.impact_at = agreement.gap_at = -INFINITY
    agreement.allowance.time, agreement.suspect_imu = -INFINITY, -1


cdef void start_comparing_afresh(Agreement* agreement) noexcept nogil:
    """The reference is read in other axes from here on: its jump is no reset, and its past says nothing."""
    agreement.allowance.time, agreement.span, agreement.recent_span = -INFINITY, 0, 0
    agreement.flags = 0


cdef void note_sample(Agreement* agreement, Row* row) noexcept nogil:
    """Call for every row, before `compare`."""
    cdef Vec3 force = Vec3(row.accel[0], row.accel[1], row.accel[2]), jolt = sub(force, agreement.force)
    agreement.force = force
    if dot(jolt, jolt) > IMPACT_JOLT * IMPACT_JOLT and not row.flags & Flag.NOT_FINITE:
        agreement.impact_at = row.time
    if row.flags & Flag.LOW_RATE:
        agreement.slow_at = row.time
    if row.flags & Flag.SATURATED:
        agreement.saturated_at = row.time
    if row.flags & Flag.GAP and not row.flags & Flag.REBOOT:
        agreement.gap_at = row.time
    if row.flags & Flag.ALIGNED:
        memset(&agreement.allowance, 0, sizeof(Allowance))
        agreement.allowance.time, agreement.recent_span, agreement.flags = -INFINITY, 0, 0
    if row.time - agreement.time < UPSET_FOR:
        row.flags |= agreement.flags
    if agreement.follows_other_imu:
        row.flags |= Flag.OTHER_IMU


cdef inline Vec3 difference_of(Mat3 exact, Mat3 reference) noexcept nogil:
    """The tilt that takes the reference to the lane, about its level axes, and then the turn."""
    cdef Vec3 down = apply(reference, exact.z)
    cdef double sine2 = down.x * down.x + down.y * down.y, stretch = 1 + sine2 * (1 / 6.0 + 0.075 * sine2)
    return Vec3(stretch * down.y, -stretch * down.x, heading_error(exact, reference))


cdef Vec3 unreported_jump(
    const Allowance* allowance, Vec3 jump, Mat3 reference, Vec3 rate, double dt
) noexcept nogil:
    """The tilt and the turn of `jump`, each only if the reference moved by much more than the gyro did."""
    cdef Vec3 turn = mix(0.5 * dt, rate, 0.5 * dt, allowance.rate)
    cdef double doubt_s = 0.3 * dt + 0.05, least = SMALLEST_JUMP + dt * length(sub(rate, allowance.rate))
    cdef Mat3 expected = product(allowance.reference, rodrigues(turn))
    cdef double tilted = tilt_error(reference, expected), turned = fabs(heading_error(reference, expected))
    cdef bint has_tilted = tilted > least + doubt_s * length(cross(rate, reference.z))
    cdef bint has_turned = turned > least + doubt_s * length(rate)
    has_tilted &= hypot(jump.x, jump.y) > SMALLEST_JUMP
    has_turned &= fabs(jump.z) > SMALLEST_JUMP
    if tilted > LARGEST_TILT_JUMP:
        return Vec3(0, 0, 0)
    return Vec3(jump.x * has_tilted, jump.y * has_tilted, jump.z * has_turned)


cdef inline double worn_off(double allowed, double difference) noexcept nogil:
    """An allowance lasts only for as long as the difference that it stands for."""
    if fabs(difference) < 0.5 * fabs(allowed):
        return 0
    return up_to(difference + copysign(RESET_SLACK, difference), allowed)


cdef void allow(Allowance* allowance, Mat3 reference, Vec3 difference, Vec3 rate, Row* row) noexcept nogil:
    """Leave a jump of the autopilot's estimate out of the scores, as far as it jumped away from the lane."""
    cdef Vec3 jump = sub(difference, allowance.difference), allowed = allowance.for_resets
    cdef Vec3* mean = &allowance.mean_difference
    cdef double dt = row.time - allowance.time, share = min(1.0, dt / RESET_TIME)
    cdef bint was_reported = allowance.reset_reported and not row.flags & Flag.TRUE_REFERENCE
    jump.z = wrapped(jump.z)
    if not was_reported:
        if dot(jump, jump) > SMALLEST_JUMP ** 2 and dt < LONGEST_JUMP and not row.flags & HIDES_JUMPS:
            jump = unreported_jump(allowance, jump, reference, rate, dt)
        else:
            jump = Vec3(0, 0, 0)
    if dt < INFINITY and (was_reported or not is_zero(jump)):
        row.flags |= Flag.REFERENCE_RESET
        row.reset_angle = <float>length(jump)
        allowed.x = up_to(difference.x, allowed.x + jump.x)
        allowed.y = up_to(difference.y, allowed.y + jump.y)
        allowed.z = up_to(difference.z, wrapped(allowed.z + jump.z))
        allowance.for_north = wrapped(allowance.for_north + jump.z)
        mean[0] = difference
    elif not is_zero(allowed):
        mean[0] = Vec3(
            mean.x + share * (difference.x - mean.x), mean.y + share * (difference.y - mean.y),
            mean.z + share * wrapped(difference.z - mean.z),
        )
        allowed = Vec3(worn_off(allowed.x, mean.x), worn_off(allowed.y, mean.y), worn_off(allowed.z, mean.z))

    if not row.flags & Flag.NO_NORTH:
        allowance.for_north, allowance.has_zero = 0, False
    else:
        allowed.z = 0
        if not allowance.has_zero:
            allowance.for_north, allowance.has_zero = difference.z, not row.flags & UNSCORED
    allowance.for_resets, allowance.reset_reported = allowed, False
    allowance.reference, allowance.time = reference, row.time
    allowance.rate, allowance.difference = rate, difference


cdef inline bint explains(Vec3 expected, Vec3 seen) noexcept nogil:
    cdef Vec3 rest = sub(seen, expected)
    return dot(rest, rest) < 0.25 * dot(seen, seen)


cdef Vec3 fitted_offset(const Agreement* agreement) noexcept nogil:
    """The one turn in the IMU's axes that best gives all the leans. Level flight hides its vertical part."""
    cdef Mat3 m = mix_matrices(1, identity(), -0.99, agreement.usual_downs)
    cdef Mat3 adjugate = Mat3(cross(m.y, m.z), cross(m.z, m.x), cross(m.x, m.y))
    return scale(1 / determinant(m), apply(adjugate, agreement.usual_turn))


cdef bint is_constant_offset(Agreement* agreement) noexcept nogil:
    """The same all flight, and the accelerometer is off from the reference too, which rules out the gyro."""
    cdef Vec3 offset = fitted_offset(agreement)
    cdef double explained2 = dot(offset, agreement.usual_turn)
    if not (
        explained2 > 0.75 * agreement.usual_lean2 and explains(cross(agreement.down, offset), agreement.lean)
        and dot(agreement.usual_push, agreement.usual_push) > 0.25 * explained2
    ):
        return False
    agreement.offset, agreement.offset_at = length(offset), agreement.time
    return True


cdef Cause upset(const Agreement* agreement, const Row* row) noexcept nogil:
    """What has lately kept the gyro from following the motion."""
    if row.time - agreement.impact_at < UPSET_FOR and not row.flags & Flag.VIBRATION:
        return Cause.IMPACT
    if row.time - agreement.saturated_at < UPSET_FOR:
        return Cause.SATURATION
    if row.time - agreement.slow_at < UPSET_FOR:
        return Cause.RATE
    if row.flags & Flag.POOR_GYRO:
        return Cause.GYRO
    if row.flags & Flag.VIBRATION:
        return Cause.SHAKING
    return Cause.DROPOUT if row.time - agreement.gap_at < UPSET_FOR else Cause.UNKNOWN


cdef Cause cause_of_tilt(
    Agreement* agreement, const Ahrs* ahrs, const Sensors* sensors, Vec3 down, const Row* row
) noexcept nogil:
    cdef Vec3 lean, reset = agreement.allowance.for_resets
    cdef bint is_unaided = row.flags & Flag.NO_GPS or ahrs.tuning.correction == Correction.CLASSIC
    cdef bint is_imu_untested = agreement.follows_other_imu and not sensors.others[0].stream
    cdef int i
    if hypot(reset.x, reset.y) > 0.5 * agreement.tilt:
        return Cause.RESET
    for i in range(OTHER_IMUS):
        lean = scale(-1 / GRAVITY, sensors.others[i].difference)
        if explains(mix(1, lean, -dot(lean, down), down), agreement.lean):
            agreement.suspect_imu = i
            return Cause.IMU
    cdef bint is_pushed = length(agreement.push) > 0.7 * agreement.tilt
    # Without GPS, a steady turn leans the lanes by a constant angle too.
    if is_constant_offset(agreement) and not (is_unaided and is_pushed and agreement.rate > 0.05):
        return Cause.IMU if is_imu_untested else Cause.OFFSET
    if not row.flags & Flag.ARMED and ahrs.tuning.travels and agreement.rate < 0.05 and not row.gps_speed > 1:
        if dot(down, ahrs.force) < -cos(0.3 * agreement.tilt) * length(ahrs.force):
            return Cause.REFERENCE  # at a standstill, the accelerometer settles who is right
    if ahrs.tuning.correction == Correction.OFF:
        return Cause.UNCORRECTED
    cdef Cause cause = upset(agreement, row)
    if cause != Cause.UNKNOWN:
        return cause
    # In turns, the filter makes an error of another shape out of an accelerometer's, but of the same size.
    for i in range(OTHER_IMUS):
        if length(cross(sensors.others[i].difference, down)) > 0.6 * GRAVITY * agreement.tilt:
            agreement.suspect_imu = i
            return Cause.IMU
    if is_imu_untested:
        return Cause.IMU
    return Cause.ACCELERATION if is_unaided and is_pushed else Cause.UNKNOWN


cdef Cause cause_of_heading(const Agreement* agreement, const Ahrs* ahrs, const Row* row) noexcept nogil:
    cdef double by_compass = ahrs.drift.declination - atan2(agreement.field.y, agreement.field.x)
    cdef double left = wrapped(agreement.turn - by_compass)
    if fabs(agreement.allowance.for_resets.z) > 0.5 * agreement.heading:
        return Cause.RESET
    if row.tilt_cause == Cause.REFERENCE:
        return Cause.REFERENCE
    if agreement.heading_from_vision and not row.flags & Flag.TRUE_REFERENCE:
        return Cause.VISION
    if ahrs.tuning.correction == Correction.OFF:
        return Cause.UNCORRECTED
    cdef Cause cause = upset(agreement, row)
    cdef bint follows_compass = not row.flags & Flag.NO_MAGNETOMETER and fabs(left) < 0.4 * agreement.heading
    if follows_compass and cause != Cause.IMPACT:
        if fabs(agreement.turn - ahrs.drift.declination) < 0.25 * agreement.heading:
            return Cause.MAGNETIC_NORTH
        if fabs(ahrs.health.off_gps) < 0.3 * agreement.heading:
            return Cause.REFERENCE_HEADING
        if agreement.knows_declination:
            return Cause.COMPASS
        return Cause.DECLINATION if agreement.heading < LARGEST_DECLINATION else Cause.COMPASS
    if cause != Cause.UNKNOWN:
        return cause
    if row.flags & Flag.NO_MAGNETOMETER:
        return Cause.NO_COMPASS
    if row.flags & Flag.MAGNETIC_DISTURBANCE:
        return Cause.COMPASS
    return Cause.TILT if agreement.tilt > 0.3 * agreement.heading else Cause.UNKNOWN


cdef inline void judge(Agreement* agreement, uint32_t flag, double size, double limit) noexcept nogil:
    if size > limit:
        agreement.flags |= flag
    elif size < ENDS_AT * limit:
        agreement.flags &= ~flag


cdef void follow(
    Agreement* agreement, const Ahrs* ahrs, const Sensors* sensors, Mat3 exact, Mat3 reference,
    double heading, double time,
) noexcept nogil:
    """Bring the means up to date."""
    cdef double dt = min(max(time - agreement.time, 1e-4), 0.5)
    cdef Vec3 down = exact.z, lean = sub(reference.z, down), force = apply(reference, ahrs.force)
    cdef Vec3 push = Vec3(force.x / GRAVITY, force.y / GRAVITY, 0)
    agreement.time = time
    agreement.span += dt
    agreement.recent_span += dt
    cdef double share = dt / min(agreement.recent_span, RECENT), keep = 1 - share, part = dt / agreement.span
    agreement.tilt += share * (tilt_error(exact, reference) - agreement.tilt)
    agreement.heading += share * (fabs(heading) - agreement.heading)
    agreement.turn = wrapped(agreement.turn + share * wrapped(heading - agreement.turn))
    agreement.lean = mix(keep, agreement.lean, share, lean)
    agreement.down = mix(keep, agreement.down, share, down)
    agreement.usual_turn = mix(1 - part, agreement.usual_turn, part, cross(lean, down))
    cdef Mat3 downs = Mat3(scale(down.x, down), scale(down.y, down), scale(down.z, down))
    agreement.usual_downs = mix_matrices(1 - part, agreement.usual_downs, part, downs)
    agreement.usual_lean2 += part * (dot(lean, lean) - agreement.usual_lean2)
    agreement.push = mix(keep, agreement.push, share, push)
    agreement.usual_push = mix(1 - part, agreement.usual_push, part, apply_transposed(reference, push))
    agreement.rate += share * (root(ahrs.rate2) - agreement.rate)
    agreement.field = mix(keep, agreement.field, share, apply(reference, sensors.field))


cdef Mat3 compare(
    Agreement* agreement, const Ahrs* ahrs, const Sensors* sensors, Mat3 exact, Mat3 reference, Row* row
) noexcept nogil:
    """Fill in the row's verdict. Returns the attitude that the lanes are scored against."""
    cdef Allowance* allowance = &agreement.allowance
    cdef Vec3 difference = difference_of(exact, reference), rate = sub(ahrs.gyro.rate, ahrs.drift.bias)
    if not dot(difference, difference) < INFINITY:
        return reference
    allow(allowance, reference, difference, rate, row)
    cdef double heading = wrapped(difference.z - allowance.for_north)

    if row.flags & Flag.REFERENCE_RESET:
        # If the autopilot has jumped to where the lane was, it had been wrong all along.
        if agreement.flags & Flag.TILT_DISAGREES and hypot(difference.x, difference.y) < 0.4 * agreement.tilt:
            row.tilt_cause, agreement.recent_span = Cause.RESET, 0
        if agreement.flags & Flag.HEADING_DISAGREES and fabs(heading) < 0.4 * agreement.heading:
            row.heading_cause, agreement.recent_span = Cause.RESET, 0
    elif not row.flags & UNSCORED:
        follow(agreement, ahrs, sensors, exact, reference, heading, row.time)
        if agreement.recent_span > 0.5 * RECENT or agreement.flags:
            judge(agreement, Flag.TILT_DISAGREES, agreement.tilt, TILT_LIMIT)
            judge(agreement, Flag.HEADING_DISAGREES, agreement.heading, HEADING_LIMIT)
        row.flags = row.flags & ~(Flag.TILT_DISAGREES | Flag.HEADING_DISAGREES) | agreement.flags
        if agreement.flags & Flag.TILT_DISAGREES:
            row.tilt_cause = cause_of_tilt(agreement, ahrs, sensors, exact.z, row)
        if agreement.flags & Flag.HEADING_DISAGREES:
            row.heading_cause = cause_of_heading(agreement, ahrs, row)
    row.tilt_difference, row.heading_difference = <float>agreement.tilt, <float>agreement.heading

    cdef Vec3 allowed = add(allowance.for_resets, Vec3(0, 0, allowance.for_north))
    if allowed.x or allowed.y:
        reference = product(rodrigues(Vec3(allowed.x, allowed.y, 0)), reference)
    return product(rodrigues(Vec3(0, 0, allowed.z)), reference) if allowed.z else reference
