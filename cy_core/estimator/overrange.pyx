"""Notices a gyro that is past its range. Some stay at their stop, and some wrap round to the other sign.

A wrap is undone, since the reading still holds the true rate. Either way the sample counts as saturated.
"""

from libc.math cimport INFINITY, M_PI, copysign, fabs, round

from cy_core.estimator.parameters cimport OverrangeParameters

from cy_core.estimator.parameters import OVERRANGE

cdef OverrangeParameters tuned = OVERRANGE


cdef enum:
    RANGES = 6

cdef double FIELD_RANGE = 32.768  # rad/s that MAVLink's 16-bit fields in mrad/s can hold
cdef double USUAL_RANGE = 2000 * M_PI / 180
cdef double[RANGES] ranges = [
    USUAL_RANGE / 8, USUAL_RANGE / 4, USUAL_RANGE / 2, FIELD_RANGE, USUAL_RANGE, 2 * USUAL_RANGE
]


cdef struct AxisReadings:
    double rate  # as read
    double last  # as mended
    double last_change
    double dt  # of that change; 0 if there was none


cdef inline bint is_in_whole_milliradians(double rate) noexcept nogil:
    return fabs(1000 * rate - round(1000 * rate)) < 1e-6


cdef bint may_have_wrapped(
    const Overrange* state, AxisReadings axis, double limit, double surprise
) noexcept nogil:
    """At this range. `surprise` is how far the mended rate would be from the trend of the last two."""
    cdef double highest = tuned.range_tolerance * limit, before = axis.last - axis.last_change
    if not (fabs(axis.rate) <= highest and fabs(axis.last) <= highest):
        return False
    if limit < FIELD_RANGE:
        # An aircraft can really reverse such a rate between two slow samples, and so can vibration.
        return (
            state.fastest <= highest and 0 < axis.dt < tuned.slowest_step
            and fabs(axis.last_change) < tuned.smooth_change * limit and surprise < tuned.on_trend * limit
        )
    if limit == FIELD_RANGE and max(fabs(axis.rate), fabs(axis.last)) > limit:
        return False
    if fabs(axis.last) >= tuned.wraps_from * limit and fabs(axis.rate - axis.last) > limit:
        return True
    # A sample that is the mean of many readings lies anywhere between the two stops as the gyro wraps.
    return before * axis.rate < 0 and min(fabs(before), fabs(axis.rate)) > tuned.near_stop * limit


cdef double new_wrap(const Overrange* state, AxisReadings axis) noexcept nogil:
    """What to add to a reading that has just wrapped round, or 0. The range that best fits the trend wins."""
    cdef double before = axis.last - axis.last_change
    cdef bint is_after_mean = before * axis.rate < 0 and fabs(axis.last_change) > tuned.abrupt_change
    cdef double trend = before if is_after_mean else axis.last + axis.last_change
    cdef double span, surprise, best = 0, least = INFINITY
    cdef int i
    if not (is_after_mean or axis.last * axis.rate < 0 or fabs(axis.rate - axis.last) > FIELD_RANGE):
        return 0
    for i in range(RANGES):
        span = copysign(2 * ranges[i], before if is_after_mean else axis.last)
        surprise = fabs(axis.rate + span - trend)
        if surprise < least and may_have_wrapped(state, axis, ranges[i], surprise):
            if ranges[i] == FIELD_RANGE and is_in_whole_milliradians(axis.rate):
                return span  # such a field overflows before the gyro behind it does
            best, least = span, surprise
    return best


cdef bint is_at_stop(const Overrange* state, AxisReadings axis, bint others_move) noexcept nogil:
    cdef double size = fabs(axis.rate), limit
    cdef int i
    if tuned.usual_stop_from < size < tuned.usual_stop_to:
        return fabs(axis.rate - axis.last) < tuned.steady_at_stop
    # At any other range it takes more, since a steady spin is likelier there.
    if not (axis.rate == axis.last and axis.last_change == 0 and others_move and state.has_been_slow):
        return False
    for i in range(RANGES):
        limit = ranges[i]
        if limit / tuned.range_tolerance < size and state.fastest < limit * tuned.range_tolerance:
            return True
    return False


cdef double mend_axis(
    Overrange* state, AxisReadings axis, double* unwrapping, bint others_move
) noexcept nogil:
    if not fabs(axis.rate + unwrapping[0] - axis.last) < fabs(axis.rate - axis.last):
        unwrapping[0] = 0 if unwrapping[0] else new_wrap(state, axis)
    state.is_exceeded |= unwrapping[0] != 0 or is_at_stop(state, axis, others_move)
    if fabs(axis.rate + unwrapping[0]) > tuned.furthest_past * fabs(0.5 * unwrapping[0]):
        unwrapping[0] = 0
    return axis.rate + unwrapping[0]


cdef Vec3 mend_fast_sample(Overrange* state, Vec3 rate, Vec3 last, Vec3 change, double dt) noexcept nogil:
    """The rate with any wrap undone. `change` is that from the sample before `last`, and took `dt`."""
    cdef Vec3* added = &state.unwrapping
    cdef double moved = max(fabs(rate.x - last.x), fabs(rate.y - last.y), fabs(rate.z - last.z))
    cdef bint others_move = moved > tuned.others_move
    state.fastest = max(state.fastest, fabs(rate.x), fabs(rate.y), fabs(rate.z))
    return Vec3(
        mend_axis(state, AxisReadings(rate.x, last.x, change.x, dt), &added.x, others_move),
        mend_axis(state, AxisReadings(rate.y, last.y, change.y, dt), &added.y, others_move),
        mend_axis(state, AxisReadings(rate.z, last.z, change.z, dt), &added.z, others_move),
    )
