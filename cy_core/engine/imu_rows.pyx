"""The way of one IMU sample through the filter and the loop, and into a row."""

from libc.math cimport NAN, sqrt
from libc.stdint cimport uint32_t

from cy_core.engine cimport agreement, motion_source, reference, sensor_check, sensors
from cy_core.engine.axes cimport FilterState, in_imu_axes
from cy_core.engine.lane_errors cimport of_airframe, unknown_attitude, write_lanes, write_no_lanes
from cy_core.engine.motion_source cimport Wish
from cy_core.engine.parameters cimport EngineParameters
from cy_core.engine.reference cimport ReportedAttitude
from cy_core.engine.state cimport Thinning
from cy_core.estimator cimport ahrs, alignment
from cy_core.estimator.imu_motion cimport motion_of_sample
from cy_core.estimator.state cimport Ahrs
from cy_core.loop cimport loop
from cy_core.loop.motion cimport append_motion, store_vector
from cy_core.mavlink.clock cimport Clock, longest_step, may_jump, tick
from cy_core.mavlink.records cimport Option
from cy_core.mavlink.senders cimport sender_flags
from cy_core.normalizers.geometry cimport Mat3, Vec3, dot, sub
from cy_core.rows cimport Flag, Row

from cy_core.engine.parameters import PARAMETERS

cdef EngineParameters tuned = PARAMETERS
cdef int BREAK = Flag.GAP | Flag.WRAP | Flag.CLOCK_STEP
cdef int HELD = Flag.REPEATED | Flag.LATE


cdef inline const Vec3* vector(const Record* record, int first) noexcept nogil:
    return <const Vec3*>&record.values[first]


cdef inline bint is_thinned_out(Thinning* thinning, double stamp) noexcept nogil:
    """Whether a slower stream would have left this sample out."""
    cdef double period = stamp - thinning.last_seen
    thinning.last_seen = stamp
    if not -thinning.shortest_step < stamp - thinning.next_kept < thinning.shortest_step:
        thinning.next_kept = stamp
    elif stamp + 0.5 * period < thinning.next_kept:
        return True
    thinning.next_kept += thinning.shortest_step
    return False


cdef inline bint has_known_units(const State* state, const Record* record) noexcept nogil:
    """Until a heartbeat tells whose RAW_IMU it is, it has to read about 1 g in ArduPilot's units."""
    if not record.options & Option.UNITLESS:
        return True
    if state.knows_vehicle:
        return not state.sensors.imu.raw_units_unknown
    cdef double force2 = dot(vector(record, 3)[0], vector(record, 3)[0])
    return tuned.least_raw_force ** 2 < force2 < tuned.most_raw_force ** 2 or state.had_units


cdef bint place_attitude(
    const State* state, Scoring* scoring, const ReportedAttitude* reported, Mat3* attitude
) noexcept nogil:
    """A reported attitude in the IMU's axes, at the instant of the newest sample."""
    cdef bint travels = state.row.gps_speed > tuned.still_speed or state.row.airspeed > tuned.still_airspeed
    cdef bint is_still = state.row.rate < tuned.still_rate and not travels
    cdef bint settled = not state.row.flags & Flag.SETTLING
    cdef FilterState known = FilterState(
        state.row.time, state.ahrs.force, state.ahrs.attitude, settled, is_still
    )
    return (
        in_imu_axes(&scoring.axes, reported, &known, attitude)
        and reference.carry(&scoring.reference, attitude, reported.time)
    )


cdef bint align_from_autopilot(State* state, double next_stamp) noexcept nogil:
    """After a gap, or on joining in the air. Truth never feeds a lane."""
    cdef ReportedAttitude latest
    cdef Mat3 attitude
    if not 0 < next_stamp - state.ahrs.clock.stamp <= longest_step(&state.ahrs.clock):
        return False
    if state.is_resumed or state.onboard.has_failed or state.row.flags & (Flag.UNKNOWN_UNITS | Flag.BLENDED):
        return False
    if not reference.take_autopilots(&state.scoring.reference, &latest):
        return False
    if not place_attitude(state, &state.scoring, &latest, &attitude):
        return False
    alignment.take_attitude(&state.ahrs, attitude, not state.scoring.agreement.heading_from_vision)
    return True


cdef inline uint32_t filter_flags(const State* state) noexcept nogil:
    cdef const Ahrs* imu = &state.ahrs
    return (
        (Flag.POOR_GYRO if imu.health.poor_gyro else 0)
        | (Flag.VIBRATION if imu.health.aliased and imu.clock.period < tuned.slowest_for_vibration else 0)
        | (0 if imu.health.has_north else Flag.NO_NORTH)
        | (Flag.ARMED if imu.tuning.armed else 0)
    )


cdef inline void open_row(State* state, const Record* record, uint32_t flags) noexcept nogil:
    cdef const Ahrs* imu = &state.ahrs
    cdef Row* row = &state.row
    row.time, row.vehicle_time, row.imu_samples = state.time, record.time, 1
    row.rate, row.step = sqrt(imu.rate2), sqrt(imu.angle2)
    if state.loop.tuning.rate and imu.angle2:
        row.step = row.rate / state.loop.tuning.rate
    row.diverged, row.method = 0 if flags & Flag.UNKNOWN_UNITS else state.loop.diverged, state.active
    row.flags = flags | filter_flags(state) | sender_flags(&state.senders)
    row.flags |= Flag.DIVERGED if row.diverged & ~state.control else 0
    cdef bint is_unused = flags & (HELD | Flag.UNKNOWN_UNITS) or imu.bad_rates > 1
    store_vector(row.gyro, vector(record, 0)[0] if is_unused else imu.gyro.rate)
    store_vector(row.accel, vector(record, 3)[0])
    store_vector(row.gyro_bias, imu.drift.bias)
    row.vibration, row.tilt_uncertainty = <float>imu.health.vibration, <float>imu.health.tilt_uncertainty
    row.imu_rate = <float>(1 / imu.clock.period if imu.clock.period else NAN)
    sensors.fill_row(&state.sensors, row)
    state.row_is_open = True
    state.rows += 1


cdef inline void close_row(State* state, double next_stamp, Output* output) noexcept nogil:
    write_row(state, &state.scoring, next_stamp, output)
    state.row_is_open = False


cdef bint leave_imu(State* state, Output* output) noexcept nogil:
    """Take the motion from the autopilot's attitude from here on, if that is allowed."""
    if not motion_source.turn_to_attitude(&state.source, &state.ahrs.parameters, state.time):
        return False
    state.attitude_rows.needs_offset = state.row_is_open and not state.row.flags & (
        Flag.SETTLING | Flag.UNKNOWN_UNITS
    )
    if state.row_is_open:
        close_row(state, NAN, output)
    return True


cdef inline void take_back_if_wild(State* state, double stamp) noexcept nogil:
    """Only the next stamp tells a gap from one wild stamp, so the state from before a jump is kept."""
    if not may_jump(&state.ahrs.clock, stamp):
        return
    if not ahrs.take_back_if_wild(&state.ahrs, &state.spare_ahrs, stamp):
        state.spare_loop, state.spare_time = state.loop, state.time
        return
    state.source.imu_time = state.ahrs.clock.elapsed + state.source.imu_shift
    reference.forget_recent(&state.scoring.reference)
    if state.row_is_open:
        state.spare_loop.tuning = state.loop.tuning
        state.loop, state.time = state.spare_loop, state.spare_time
        loop.switch_method(&state.loop, state.loop.count - 1, state.active)
        state.row.time, state.row.flags = state.time, Flag.LATE | state.ahrs.drift.flags
        state.row.diverged = state.ahrs.turn_time = 0
        motion_of_sample(&state.ahrs, Flag.LATE, state.time, &state.motion)
        loop.take_motion(&state.loop, &state.motion)
        loop.read_lanes(&state.loop)


cdef inline void choose_producer(
    State* state, const Record* record, bint has_units, Output* output
) noexcept nogil:
    cdef motion_source.MotionSource* source = &state.source
    cdef bint is_attitude_better = motion_source.judge_imu(
        source, &state.ahrs.parameters, state.ahrs.clock, record, has_units, state.time
    )
    if not source.is_attitude:
        if is_attitude_better or source.wish == Wish.ONLY_ATTITUDE:
            leave_imu(state, output)
    elif source.wish == Wish.ONLY_IMU or (
        source.wish == Wish.WHICHEVER_FOLLOWS
        and not motion_source.is_attitude_alive(source, &state.ahrs.parameters, &state.ahrs.clock)
    ):
        source.is_attitude, source.changed_at = False, state.time
        ahrs.align_at_next_sample(&state.ahrs)


cdef inline uint32_t make_motion(
    State* state, const Record* record, const Vec3* field, bint has_units, bint interval_mean
) noexcept nogil:
    """Returns the sample's Flags."""
    cdef Ahrs* imu = &state.ahrs
    cdef uint32_t flags
    if has_units:
        if not state.had_units:
            ahrs.align_at_next_sample(imu)
        flags = ahrs.take_sample(imu, record.time, vector(record, 0), vector(record, 3), field, interval_mean)
    else:
        flags = tick(&imu.clock, record.time) | Flag.UNKNOWN_UNITS
        imu.rate2 = imu.angle2 = NAN
    state.time = max(state.time, imu.clock.elapsed + state.source.imu_shift)
    if has_units:
        motion_of_sample(imu, flags, state.time, &state.motion)
        loop.take_motion(&state.loop, &state.motion)
        loop.read_lanes(&state.loop)
    if not flags & HELD:
        reference.note_sample(
            &state.scoring.reference, record.time,
            sub(imu.gyro.rate, imu.drift.bias) if has_units else Vec3(0, 0, 0), not flags & BREAK,
        )
    return flags


cdef void take_sample(State* state, const Record* record, Output* output) noexcept nogil:
    cdef Vec3 field = sensors.take_followed_imu(&state.sensors, record)
    cdef bint interval_mean = record.options & Option.INTERVAL_MEAN, is_new_sender = state.ahrs.clock.replaced
    cdef bint has_units = has_known_units(state, record)
    cdef double period = record.time - state.thinning.last_seen
    cdef uint32_t flags
    if state.thinning.shortest_step:
        if is_thinned_out(&state.thinning, record.time):
            return
        if interval_mean and 0 < period < tuned.thinned_mean * state.thinning.shortest_step:
            interval_mean = False  # it covers only the end of the longer step
    if not is_new_sender:
        take_back_if_wild(state, record.time)
    choose_producer(state, record, has_units, output)

    if state.source.is_attitude:
        flags = ahrs.pass_over(&state.ahrs, record.time, vector(record, 0), vector(record, 3), has_units)
        reference.forget_recent(&state.scoring.reference)
        state.attitude_rows.imu_samples += 1
        if has_units and not flags & (HELD | Flag.NOT_FINITE):
            state.attitude_rows.force_at = state.source.imu_time
    else:
        if state.row_is_open:
            close_row(state, record.time, output)
            if state.ahrs.health.wants_attitude and align_from_autopilot(state, record.time):
                state.next_flags = Flag.ALIGNED | Flag.FROM_AUTOPILOT
        flags = make_motion(state, record, &field, has_units, interval_mean) | state.next_flags
        state.sensors.now, state.next_flags = state.time, 0
        open_row(state, record, flags & ~(Flag.REBOOT | Flag.GAP) if is_new_sender else flags)
        state.row.imu_samples += state.attitude_rows.imu_samples
        state.attitude_rows.imu_samples, state.attitude_rows.force_at = 0, state.time if has_units else NAN

    if not state.imu_samples:
        state.imu_start = state.source.imu_time
    elif not flags & (BREAK | HELD):
        state.steps += 1
        state.stepped_time += state.ahrs.clock.dt
    state.is_resumed &= not flags & Flag.GAP
    state.had_units, state.has_rebooted = has_units, flags & Flag.REBOOT
    state.imu_samples += 1
    if not flags & HELD:
        sensor_check.take_sample(state, record)


cdef bint find_reference(
    const State* state, Scoring* scoring, double next_stamp, Row* row, Mat3* attitude
) noexcept nogil:
    cdef Clock ahead = state.ahrs.clock
    cdef ReportedAttitude nearest
    if not scoring.reference.count or row.flags & HELD:
        return False
    cdef bint continuous = not tick(&ahead, next_stamp) & (BREAK | Flag.NOT_FINITE)
    next_stamp = ahead.stamp if continuous else next_stamp
    if not reference.take_nearest(&scoring.reference, next_stamp, continuous, &nearest):
        return False
    if not place_attitude(state, scoring, &nearest, attitude):
        return False
    row.reference_stream = nearest.stream
    row.flags |= Flag.TRUE_REFERENCE if nearest.is_truth else 0
    row.flags |= Flag.CLOCK_OFFSET if scoring.reference.offset else 0
    scoring.agreement.allowance.reset_reported = nearest.resets != scoring.resets
    scoring.resets = nearest.resets
    return True


cdef void write_row(const State* state, Scoring* scoring, double next_stamp, Output* output) noexcept nogil:
    """Write the open row, and its motion. The filter and the lanes are still as that sample left them."""
    cdef Row* row = &output.rows[output.count]
    cdef Mat3 attitude, exact = state.ahrs.attitude
    row[0] = state.row
    agreement.note_sample(&scoring.agreement, row)
    cdef bint paired = find_reference(state, scoring, next_stamp, row, &attitude)
    (<Mat3*>row.reference)[0] = of_airframe(&scoring.axes, attitude) if paired else unknown_attitude()
    if row.flags & Flag.UNKNOWN_UNITS:
        write_no_lanes(state, output)
    else:
        paired &= not state.onboard.has_failed or row.flags & Flag.TRUE_REFERENCE != 0
        if paired:
            attitude = agreement.compare(
                &scoring.agreement, &state.ahrs, &state.sensors, exact, attitude, row
            )
        write_lanes(state, exact, not state.loop.exact_is_best, &attitude if paired else NULL, output)
        append_motion(output.motion, &state.motion)
    output.count += 1
