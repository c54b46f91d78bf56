"""The engine's side of the sensor check: it feeds the witnesses, and the watch on the board's own filter.

It reads records, not rows, so it goes on whichever producer gives the motion.
"""

from libc.math cimport fabs

from cy_core.engine cimport onboard_filter
from cy_core.engine.axes cimport Axes, FilterState, in_imu_axes
from cy_core.engine.reference cimport ReportedAttitude, is_attitude
from cy_core.mavlink.records cimport Kind, Option
from cy_core.normalizers.geometry cimport Mat3, cross, length, mix, scale
from cy_core.rows cimport Flag

cdef double UPSET_FOR = 1.0  # seconds, which is longer than any moment


cdef void clear(State* state) noexcept nogil:
    witnesses.clear(&state.witnesses)
    onboard_filter.clear(&state.onboard)


cdef inline bint has_exact_lane(const State* state) noexcept nogil:
    """Whether the filter is following the IMU, and has settled."""
    return state.row_is_open and not state.row.flags & (Flag.SETTLING | Flag.UNKNOWN_UNITS)


cdef void end_moment(State* state) noexcept nogil:
    cdef bint ends_window = witnesses.end_moment(&state.witnesses, state.sensors.field)
    cdef double upset_at = max(state.sensors.impact_at, state.scoring.agreement.saturated_at)
    onboard_filter.end_moment(
        &state.onboard, &state.witnesses, &state.ahrs.attitude if has_exact_lane(state) else NULL
    )
    if state.witnesses.time - upset_at < UPSET_FOR or state.row.flags & Flag.SHARED_ID:
        onboard_filter.excuse(&state.onboard)
    if ends_window and state.had_units:
        onboard_filter.end_window(&state.onboard, &state.witnesses, state.ahrs.drift.bias)


cdef inline Vec3 sensors_down(const State* state, double lead) noexcept nogil:
    """So many seconds after the last sample. Without the filter, the accelerometer alone has to do."""
    cdef Vec3 down = state.ahrs.attitude.z, force = state.witnesses.force
    if has_exact_lane(state):
        return mix(1, down, lead, cross(down, state.witnesses.rate))
    return scale(-1 / length(force), force)


cdef inline bint read_attitude(const State* state, const Record* record, Mat3* attitude) noexcept nogil:
    cdef Axes axes = state.scoring.axes  # a copy, since it learns from each attitude that it is shown
    cdef FilterState known = FilterState(
        state.time, state.witnesses.force, state.ahrs.attitude, has_exact_lane(state), False
    )
    cdef ReportedAttitude reported
    cdef int i
    reported.is_quaternion, reported.is_truth = record.kind == Kind.QUATERNION, record.options & Option.TRUTH
    reported.is_framed = record.options & Option.FRAMED
    for i in range(4):
        reported.values[i] = record.values[i]
    return in_imu_axes(&axes, &reported, &known, attitude)


cdef void take_attitude(State* state, const Record* record) noexcept nogil:
    """Truth is a witness only where the board has no attitude of its own."""
    cdef bint is_own = not record.options & Option.TRUTH, has_numbers = is_attitude(record)
    cdef double lead = record.time - state.ahrs.clock.stamp
    cdef Mat3 attitude
    if is_own and has_numbers:
        onboard_filter.take_numbers(&state.onboard)
    elif is_own and state.imu_samples:
        onboard_filter.take_no_numbers(&state.onboard, sensors_down(state, 0), state.source.imu_time)
    if not (has_numbers and state.witnesses.wants_attitude and fabs(lead) < SLOWEST_FOLLOWED):
        return
    if (is_own or not state.onboard.has_sent_numbers) and read_attitude(state, record, &attitude):
        witnesses.take_attitude(&state.witnesses, attitude.x, attitude.z, lead)
        if is_own and state.had_units and (has_exact_lane(state) or state.source.is_attitude):
            onboard_filter.take_attitude(
                &state.onboard, attitude.z, sensors_down(state, lead), state.witnesses.time
            )
