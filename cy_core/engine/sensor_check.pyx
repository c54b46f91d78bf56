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
# Once an autopilot's sensors have been watched for two minutes, five seconds in every twenty are enough.
# A home-made board is always watched, since it may be turned by hand at any time.
cdef int WINDOWS_BEFORE_RESTS = 240
cdef int WINDOWS_BETWEEN_RESTS = 10
cdef double REST = 15.0  # seconds
cdef double GLANCE_EVERY = 0.45  # seconds between looks at its attitude during a rest


cdef void clear(State* state) noexcept nogil:
    witnesses.clear(&state.witnesses)
    onboard_filter.clear(&state.onboard)


cdef inline bint has_exact_lane(const State* state) noexcept nogil:
    """Whether the filter is following the IMU, and has settled."""
    return state.row_is_open and not state.row.flags & (Flag.SETTLING | Flag.UNKNOWN_UNITS)


cdef inline bint may_rest(const State* state) noexcept nogil:
    return (
        state.ahrs.tuning.calibrates and not state.onboard.is_in_doubt
        and state.witnesses.windows >= WINDOWS_BEFORE_RESTS
        and state.witnesses.windows % WINDOWS_BETWEEN_RESTS == 0
    )


cdef void end_moment(State* state) noexcept nogil:
    cdef bint ends_window = witnesses.end_moment(&state.witnesses, state.sensors.field)
    cdef double upset_at = max(state.sensors.impact_at, state.scoring.agreement.saturated_at)
    onboard_filter.end_moment(
        &state.onboard, &state.witnesses, &state.ahrs.attitude if has_exact_lane(state) else NULL
    )
    cdef bint is_upset = upset_at > state.onboard.upset_at or state.witnesses.time - upset_at < UPSET_FOR
    if is_upset or state.row.flags & Flag.SHARED_ID:
        state.onboard.upset_at = upset_at
        onboard_filter.excuse(&state.onboard)
    if ends_window and state.had_units:
        onboard_filter.end_window(&state.onboard, &state.witnesses, state.ahrs.drift.bias)
    if ends_window and may_rest(state):
        state.witnesses.rests_until, state.onboard.fastest = state.witnesses.time + REST, Vec3(0, 0, 0)


cdef inline Vec3 sensors_down(const State* state, double lead) noexcept nogil:
    """So many seconds after the last sample. Without the filter, the accelerometer alone has to do."""
    cdef Vec3 down = state.ahrs.attitude.z, force = state.ahrs.force
    if has_exact_lane(state):
        return mix(1, down, lead, cross(down, state.ahrs.gyro.rate))
    return scale(-1 / length(force), force)


cdef inline bint read_attitude(const State* state, const Record* record, Mat3* attitude) noexcept nogil:
    cdef Axes axes = state.scoring.axes  # a copy, since it learns from each attitude that it is shown
    cdef FilterState known = FilterState(
        state.time, state.ahrs.force, state.ahrs.attitude, has_exact_lane(state), False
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
    cdef double time = state.source.imu_time, lead = record.time - state.ahrs.clock.stamp
    cdef Mat3 attitude
    if is_own and has_numbers:
        onboard_filter.take_numbers(&state.onboard)
    elif is_own and state.imu_samples:
        onboard_filter.take_no_numbers(&state.onboard, sensors_down(state, 0), time)
    if state.onboard.is_in_doubt:
        state.witnesses.rests_until = 0
    cdef bint is_resting = time < state.witnesses.rests_until
    cdef bint can_compare = is_own and state.had_units and (has_exact_lane(state) or state.source.is_attitude)
    cdef bint is_wanted = (
        can_compare and time - state.onboard.seen_at > GLANCE_EVERY if is_resting
        else state.witnesses.wants_attitude and (is_own or not state.onboard.has_sent_numbers)
    )
    is_wanted &= has_numbers and fabs(lead) < SLOWEST_FOLLOWED
    if is_wanted and read_attitude(state, record, &attitude):
        if not is_resting:
            witnesses.take_attitude(&state.witnesses, attitude.x, attitude.z, lead)
        if can_compare:
            onboard_filter.take_attitude(&state.onboard, attitude.z, sensors_down(state, lead), time)
