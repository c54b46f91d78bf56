"""Compares the filter with the reference: whether they disagree, and why.

A cause is named only if it passes a test against the data at that moment. Otherwise it is UNKNOWN.
"""

from libc.math cimport INFINITY, atan2, cos, fabs, hypot
from libc.string cimport memset

from cy_core.engine.parameters cimport EngineParameters
from cy_core.engine.resets cimport update_allowance
from cy_core.engine.sensors cimport OTHER_IMUS
from cy_core.estimator.state cimport Correction
from cy_core.normalizers.geometry cimport (
    GRAVITY, add, apply, apply_transposed, cross, determinant, dot, heading_error, identity, length, mix,
    mix_matrices, product, rodrigues, root, scale, sub, tilt_error, wrapped,
)
from cy_core.rows cimport UNSCORED, Cause, Flag

from cy_core.engine.parameters import PARAMETERS

cdef EngineParameters tuned = PARAMETERS
cdef double SHORTEST_COMPARISON_S = 1e-4  # so that two at one instant divide by no zero


cdef void clear(Agreement* agreement) noexcept nogil:
    memset(agreement, 0, sizeof(Agreement))
    agreement.low_rate_at = agreement.saturated_at = agreement.gap_at = -INFINITY
    agreement.allowance.time, agreement.suspect_imu = -INFINITY, -1


cdef void start_comparing_afresh(Agreement* agreement) noexcept nogil:
    """The reference is read in other axes from here on: its jump is no reset, and its past says nothing."""
    agreement.allowance.time, agreement.flight.span, agreement.recent.span = -INFINITY, 0, 0
    agreement.flags = 0


cdef void note_sample(Agreement* agreement, Row* row) noexcept nogil:
    """Call for every row, before `compare`."""
    if row.flags & Flag.LOW_RATE:
        agreement.low_rate_at = row.time
    if row.flags & Flag.SATURATED:
        agreement.saturated_at = row.time
    if row.flags & Flag.GAP and not row.flags & Flag.REBOOT:
        agreement.gap_at = row.time
    if row.flags & Flag.ALIGNED:
        memset(&agreement.allowance, 0, sizeof(Allowance))
        agreement.allowance.time, agreement.recent.span, agreement.flags = -INFINITY, 0, 0
    if row.time - agreement.time < tuned.recovery_time:
        row.flags |= agreement.flags
    if agreement.follows_other_imu:
        row.flags |= Flag.OTHER_IMU


cdef inline Vec3 difference_of(Mat3 exact, Mat3 reference) noexcept nogil:
    """The tilt that takes the reference to the filter, about its level axes, and then the turn (rad)."""
    cdef Vec3 down = apply(reference, exact.z)
    cdef double sine2 = down.x * down.x + down.y * down.y
    cdef double per_sine = 1 + sine2 * (1 / 6.0 + 0.075 * sine2)  # the series of the arcsine
    return Vec3(per_sine * down.y, -per_sine * down.x, heading_error(exact, reference))


cdef inline bint explains(Vec3 expected, Vec3 seen) noexcept nogil:
    cdef Vec3 left = sub(seen, expected)
    return dot(left, left) < tuned.left_by_fit2 * dot(seen, seen)


cdef Vec3 fitted_offset(const FlightMeans* flight) noexcept nogil:
    """Fit the IMU's mounting rotation to the tilt errors seen so far, by least squares.

    Level flight says nothing of its part about the vertical. The 0.99 in place of 1 then keeps that near 0.
    """
    cdef Mat3 m = mix_matrices(1, identity(), -0.99, flight.down_outer_down)
    cdef Mat3 adjugate = Mat3(cross(m.y, m.z), cross(m.z, m.x), cross(m.x, m.y))
    return scale(1 / determinant(m), apply(adjugate, flight.tilt_error_cross_down))


cdef bint is_mounting_offset(Agreement* agreement) noexcept nogil:
    """One fixed rotation must explain the whole flight's tilt errors and the present one. And the
    accelerometer must be off from the reference too, which rules out the gyro.
    """
    cdef const FlightMeans* flight = &agreement.flight
    cdef Vec3 offset = fitted_offset(flight)
    cdef double explained2 = dot(offset, flight.tilt_error_cross_down)
    if not (
        explained2 > tuned.by_offset2 * flight.tilt_error2
        and explains(cross(agreement.recent.down, offset), agreement.recent.tilt_error)
        and dot(flight.acceleration, flight.acceleration) > tuned.offset_in_force2 * explained2
    ):
        return False
    agreement.offset, agreement.offset_at = length(offset), agreement.time
    return True


cdef Cause recent_upset(const Agreement* agreement, const Row* row) noexcept nogil:
    """What has lately kept the gyro from following the motion."""
    if row.time - row.impact_at < tuned.recovery_time:
        return Cause.IMPACT
    if row.time - agreement.saturated_at < tuned.recovery_time:
        return Cause.SATURATION
    if row.time - agreement.low_rate_at < tuned.recovery_time:
        return Cause.RATE
    if row.flags & Flag.POOR_GYRO:
        return Cause.GYRO
    if row.flags & Flag.VIBRATION:
        return Cause.SHAKING
    return Cause.DROPOUT if row.time - agreement.gap_at < tuned.recovery_time else Cause.UNKNOWN


cdef Cause cause_of_tilt(
    Agreement* agreement, const Ahrs* ahrs, const Sensors* sensors, Vec3 down, const Row* row
) noexcept nogil:
    cdef const RecentMeans* recent = &agreement.recent
    cdef Vec3 other_down, reset = agreement.allowance.for_resets
    cdef bint is_unaided = row.flags & Flag.NO_GPS or ahrs.tuning.correction == Correction.CLASSIC
    cdef bint follows_unseen_imu = agreement.follows_other_imu and not sensors.others[0].stream
    cdef int i
    if hypot(reset.x, reset.y) > tuned.by_reset * recent.tilt:
        return Cause.RESET
    for i in range(OTHER_IMUS):
        other_down = scale(-1 / GRAVITY, sensors.others[i].difference)  # less the followed IMU's
        if explains(mix(1, other_down, -dot(other_down, down), down), recent.tilt_error):
            agreement.suspect_imu = i
            return Cause.IMU
    cdef bint is_accelerating = length(recent.acceleration) > tuned.by_acceleration * recent.tilt
    # Without GPS, a steady turn tilts the filter by a constant angle too.
    cdef bint is_unaided_turn = is_unaided and is_accelerating and recent.rate > tuned.still_rate
    if is_mounting_offset(agreement) and not is_unaided_turn:
        return Cause.IMU if follows_unseen_imu else Cause.OFFSET
    cdef bint is_parked = not row.flags & Flag.ARMED and ahrs.tuning.travels
    if is_parked and recent.rate < tuned.still_rate and not row.gps_speed > tuned.still_speed:
        if dot(down, ahrs.force) < -cos(tuned.left_by_reference * recent.tilt) * length(ahrs.force):
            return Cause.REFERENCE  # at a standstill, the accelerometer settles who is right
    if ahrs.tuning.correction == Correction.OFF:
        return Cause.UNCORRECTED
    cdef Cause cause = recent_upset(agreement, row)
    if cause != Cause.UNKNOWN:
        return cause
    # In turns, an accelerometer's error tilts the filter by its own size but in another direction.
    for i in range(OTHER_IMUS):
        if length(cross(sensors.others[i].difference, down)) > tuned.by_other_imu * GRAVITY * recent.tilt:
            agreement.suspect_imu = i
            return Cause.IMU
    if follows_unseen_imu:
        return Cause.IMU
    return Cause.ACCELERATION if is_unaided and is_accelerating else Cause.UNKNOWN


cdef Cause cause_of_heading(const Agreement* agreement, const Ahrs* ahrs, const Row* row) noexcept nogil:
    cdef const RecentMeans* recent = &agreement.recent
    # How far the compass's heading is from the reference's, and how much of our difference that leaves.
    cdef double by_compass = ahrs.drift.declination - atan2(recent.field.y, recent.field.x)
    cdef double left = fabs(wrapped(recent.signed_heading - by_compass))
    if fabs(agreement.allowance.for_resets.z) > tuned.by_reset * recent.heading:
        return Cause.RESET
    if row.tilt_cause == Cause.REFERENCE:
        return Cause.REFERENCE
    if agreement.heading_from_vision and not row.flags & Flag.TRUE_REFERENCE:
        return Cause.VISION
    if ahrs.tuning.correction == Correction.OFF:
        return Cause.UNCORRECTED
    cdef Cause cause = recent_upset(agreement, row)
    cdef bint has_compass = not row.flags & Flag.NO_MAGNETOMETER
    if has_compass and left < tuned.left_by_compass * recent.heading and cause != Cause.IMPACT:
        if fabs(recent.signed_heading - ahrs.drift.declination) < tuned.left_by_declination * recent.heading:
            return Cause.MAGNETIC_NORTH
        if fabs(ahrs.health.off_gps) < tuned.left_by_reference * recent.heading:
            return Cause.REFERENCE_HEADING
        if agreement.knows_declination:
            return Cause.COMPASS
        return Cause.DECLINATION if recent.heading < tuned.largest_declination else Cause.COMPASS
    if cause != Cause.UNKNOWN:
        return cause
    if not has_compass:
        return Cause.NO_COMPASS
    if row.flags & Flag.MAGNETIC_DISTURBANCE:
        return Cause.COMPASS
    return Cause.TILT if recent.tilt > tuned.by_tilt * recent.heading else Cause.UNKNOWN


cdef inline void set_by_limit(Agreement* agreement, uint32_t flag, double size, double limit) noexcept nogil:
    if size > limit:
        agreement.flags |= flag
    elif size < tuned.disagreement_ends_at * limit:
        agreement.flags &= ~flag


cdef void update_means(
    Agreement* agreement, const Ahrs* ahrs, const Sensors* sensors, Mat3 exact, Mat3 reference,
    double heading, double time,
) noexcept nogil:
    cdef RecentMeans* recent = &agreement.recent
    cdef FlightMeans* flight = &agreement.flight
    cdef double dt = min(max(time - agreement.time, SHORTEST_COMPARISON_S), tuned.longest_comparison)
    cdef Vec3 down = exact.z, error = sub(reference.z, down), force = apply(reference, ahrs.force)
    cdef Vec3 acceleration = Vec3(force.x / GRAVITY, force.y / GRAVITY, 0)
    agreement.time = time

    recent.span += dt
    cdef double share = dt / min(recent.span, tuned.recent_time), keep = 1 - share
    recent.tilt += share * (tilt_error(exact, reference) - recent.tilt)
    recent.heading += share * (fabs(heading) - recent.heading)
    recent.signed_heading = wrapped(recent.signed_heading + share * wrapped(heading - recent.signed_heading))
    recent.tilt_error = mix(keep, recent.tilt_error, share, error)
    recent.down = mix(keep, recent.down, share, down)
    recent.acceleration = mix(keep, recent.acceleration, share, acceleration)
    recent.rate += share * (root(ahrs.rate2) - recent.rate)
    recent.field = mix(keep, recent.field, share, apply(reference, sensors.field))

    flight.span += dt
    share = dt / flight.span
    keep = 1 - share
    cdef Mat3 outer = Mat3(scale(down.x, down), scale(down.y, down), scale(down.z, down))
    flight.tilt_error2 += share * (dot(error, error) - flight.tilt_error2)
    flight.tilt_error_cross_down = mix(keep, flight.tilt_error_cross_down, share, cross(error, down))
    flight.down_outer_down = mix_matrices(keep, flight.down_outer_down, share, outer)
    flight.acceleration = mix(keep, flight.acceleration, share, apply_transposed(reference, acceleration))


cdef Mat3 compare(
    Agreement* agreement, const Ahrs* ahrs, const Sensors* sensors, Mat3 exact, Mat3 reference, Row* row
) noexcept nogil:
    """Fill in the row's differences and their causes. Returns the attitude to score the lanes against."""
    cdef Allowance* allowance = &agreement.allowance
    cdef RecentMeans* recent = &agreement.recent
    cdef Vec3 difference = difference_of(exact, reference), rate = sub(ahrs.gyro.rate, ahrs.drift.bias)
    if not dot(difference, difference) < INFINITY:
        return reference
    update_allowance(allowance, reference, difference, rate, row)
    cdef double heading = wrapped(difference.z - allowance.for_north)

    if row.flags & Flag.REFERENCE_RESET:
        # If the autopilot has jumped to where the filter was, it had been wrong all along.
        if agreement.flags & Flag.TILT_DISAGREES:
            if hypot(difference.x, difference.y) < tuned.reset_mends * recent.tilt:
                row.tilt_cause, recent.span = Cause.RESET, 0
        if agreement.flags & Flag.HEADING_DISAGREES and fabs(heading) < tuned.reset_mends * recent.heading:
            row.heading_cause, recent.span = Cause.RESET, 0
    elif not row.flags & UNSCORED:
        update_means(agreement, ahrs, sensors, exact, reference, heading, row.time)
        if recent.span > 0.5 * tuned.recent_time or agreement.flags:
            set_by_limit(agreement, Flag.TILT_DISAGREES, recent.tilt, tuned.tilt_limit)
            set_by_limit(agreement, Flag.HEADING_DISAGREES, recent.heading, tuned.heading_limit)
        row.flags = row.flags & ~(Flag.TILT_DISAGREES | Flag.HEADING_DISAGREES) | agreement.flags
        if agreement.flags & Flag.TILT_DISAGREES:
            row.tilt_cause = cause_of_tilt(agreement, ahrs, sensors, exact.z, row)
        if agreement.flags & Flag.HEADING_DISAGREES:
            row.heading_cause = cause_of_heading(agreement, ahrs, row)
    row.tilt_difference, row.heading_difference = <float>recent.tilt, <float>recent.heading

    cdef Vec3 allowed = add(allowance.for_resets, Vec3(0, 0, allowance.for_north))
    if allowed.x or allowed.y:
        reference = product(rodrigues(Vec3(allowed.x, allowed.y, 0)), reference)
    return product(rodrigues(Vec3(0, 0, allowed.z)), reference) if allowed.z else reference
