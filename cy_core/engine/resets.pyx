"""Keeps two things out of the scores: jumps of the autopilot's estimate, and a north that is not known."""

from libc.math cimport INFINITY, copysign, fabs, hypot

from cy_core.engine.parameters cimport EngineParameters
from cy_core.normalizers.geometry cimport (
    cross, dot, heading_error, is_zero, length, mix, product, rodrigues, sub, tilt_error, wrapped,
)
from cy_core.rows cimport UNSCORED, Flag

from cy_core.engine.parameters import PARAMETERS

cdef EngineParameters tuned = PARAMETERS
# With any of these, the gyro is no witness to whether the reference has jumped.
cdef int HIDES_JUMPS = (
    Flag.LOW_RATE | Flag.SATURATED | Flag.SETTLING | Flag.CLOCK_OFFSET | Flag.TRUE_REFERENCE | Flag.BLENDED
    | Flag.ZERO_VECTOR
)


cdef inline double between_zero_and(double limit, double value) noexcept nogil:
    return min(max(value, min(limit, 0.0)), max(limit, 0.0))


cdef Vec3 unreported_jump(
    const Allowance* allowance, Vec3 jump, Mat3 reference, Vec3 rate, double dt
) noexcept nogil:
    """The tilt and the turn of `jump`, each only if the reference moved by much more than the gyro did."""
    cdef Vec3 turn = mix(0.5 * dt, rate, 0.5 * dt, allowance.rate)
    cdef double timing = tuned.jump_timing_share * dt + tuned.jump_timing
    cdef double least = tuned.smallest_jump + dt * length(sub(rate, allowance.rate))
    cdef Mat3 expected = product(allowance.reference, rodrigues(turn))
    cdef double tilted = tilt_error(reference, expected), turned = fabs(heading_error(reference, expected))
    cdef bint has_tilted = tilted > least + timing * length(cross(rate, reference.z))
    cdef bint has_turned = turned > least + timing * length(rate)
    has_tilted &= hypot(jump.x, jump.y) > tuned.smallest_jump
    has_turned &= fabs(jump.z) > tuned.smallest_jump
    # A reference that stands still while the body turns has frozen, and not jumped.
    cdef double moved = tilt_error(reference, allowance.reference)
    moved += fabs(heading_error(reference, allowance.reference))
    if moved < tuned.smallest_jump or tilted > tuned.largest_tilt_jump:
        return Vec3(0, 0, 0)
    return Vec3(jump.x * has_tilted, jump.y * has_tilted, jump.z * has_turned)


cdef inline double still_allowed(double allowed, double difference) noexcept nogil:
    """An allowance lasts only for as long as the difference that it stands for."""
    if fabs(difference) < tuned.reset_worn_off * fabs(allowed):
        return 0
    return between_zero_and(difference + copysign(tuned.reset_slack, difference), allowed)


cdef void update_allowance(
    Allowance* allowance, Mat3 reference, Vec3 difference, Vec3 rate, Row* row
) noexcept nogil:
    """Call at each comparison. A jump is allowed for only as far as it took the reference from the filter."""
    cdef Vec3 jump = sub(difference, allowance.difference), allowed = allowance.for_resets
    cdef Vec3* mean = &allowance.mean_difference
    cdef double dt = row.time - allowance.time, share = min(1.0, dt / tuned.reset_memory)
    cdef bint was_reported = allowance.reset_reported and not row.flags & Flag.TRUE_REFERENCE
    cdef bint can_tell = dt < tuned.longest_jump and not row.flags & HIDES_JUMPS
    jump.z = wrapped(jump.z)
    if not was_reported:
        if can_tell and dot(jump, jump) > tuned.smallest_jump ** 2:
            jump = unreported_jump(allowance, jump, reference, rate, dt)
        else:
            jump = Vec3(0, 0, 0)
    if dt < INFINITY and (was_reported or not is_zero(jump)):
        row.flags |= Flag.REFERENCE_RESET
        row.reset_angle = <float>length(jump)
        allowed.x = between_zero_and(difference.x, allowed.x + jump.x)
        allowed.y = between_zero_and(difference.y, allowed.y + jump.y)
        allowed.z = between_zero_and(difference.z, wrapped(allowed.z + jump.z))
        allowance.for_north = wrapped(allowance.for_north + jump.z)
        mean[0] = difference
    elif not is_zero(allowed):
        mean[0] = Vec3(
            mean.x + share * (difference.x - mean.x), mean.y + share * (difference.y - mean.y),
            mean.z + share * wrapped(difference.z - mean.z),
        )
        allowed.x, allowed.y = still_allowed(allowed.x, mean.x), still_allowed(allowed.y, mean.y)
        allowed.z = still_allowed(allowed.z, mean.z)

    if not row.flags & Flag.NO_NORTH:
        allowance.for_north, allowance.has_zero = 0, False
    else:
        allowed.z = 0
        if not allowance.has_zero:
            allowance.for_north, allowance.has_zero = difference.z, not row.flags & UNSCORED
    allowance.for_resets, allowance.reset_reported = allowed, False
    allowance.reference, allowance.time = reference, row.time
    allowance.rate, allowance.difference = rate, difference
