"""The way of one of the autopilot's attitudes through the curve and the loop, and into a row.

Such a row is no second opinion on the attitude, so it has no reference, and no tilt or heading error.
"""

from libc.math cimport NAN, exp, fabs, isnan
from libc.stdint cimport uint32_t
from libc.string cimport memset

from cy_core.engine cimport motion_source, sensors
from cy_core.engine.axes cimport FilterState, in_imu_axes
from cy_core.engine.imu_rows cimport leave_imu
from cy_core.engine.lane_errors cimport unknown_attitude, write_lanes
from cy_core.engine.motion_source cimport Wish
from cy_core.engine.state cimport AttitudeRows, Heard
from cy_core.estimator cimport alignment, attitude_curve
from cy_core.estimator.attitude_curve cimport Arc, Report
from cy_core.estimator.state cimport Tuning
from cy_core.loop cimport loop
from cy_core.loop.motion cimport Motion, MotionFlag, append_motion, store_vector
from cy_core.mavlink.records cimport Kind
from cy_core.mavlink.senders cimport sender_flags
from cy_core.normalizers.geometry cimport (
    GRAVITY, Mat3, Vec3, is_zero, length, product, rodrigues, rotation_vector, scale, transposed,
)
from cy_core.rows cimport Flag, Row


cdef inline bint has_force(const State* state, double time) noexcept nogil:
    return time - state.attitude_rows.force_at < state.ahrs.parameters.longest_silence


cdef bint read_report(State* state, const Heard* heard, Report* report) noexcept nogil:
    """False while it is in doubt what the attitude means."""
    cdef Vec3 force = state.ahrs.force if has_force(state, heard.time) else Vec3(NAN, NAN, NAN)
    cdef FilterState known = FilterState(heard.time, force, state.loop.best, False, False)
    report.time, report.dt, report.rate = heard.time, state.source.attitude.clock.dt, heard.rate
    report.follows_reset = heard.reported.resets != state.attitude_rows.resets
    state.attitude_rows.resets = heard.reported.resets
    if not heard.reported.stream:
        return False
    return in_imu_axes(&state.scoring.axes, &heard.reported, &known, &report.attitude)


cdef inline Mat3 with_offset(const AttitudeRows* rows, Mat3 attitude) noexcept nogil:
    return attitude if is_zero(rows.offset) else product(rodrigues(rows.offset), attitude)


cdef void fade_offset(State* state, const Report* report) noexcept nogil:
    """The filter and the autopilot never quite agree, and a change of producer must not show as a jump."""
    cdef AttitudeRows* rows = &state.attitude_rows
    cdef double since = report.time - state.time
    cdef Mat3 carried
    if rows.needs_offset:
        carried = product(state.loop.best, rodrigues(scale(since, state.source.imu_rate)))
        rows.offset = rotation_vector(product(carried, transposed(report.attitude)))
        rows.needs_offset = False
        if not length(rows.offset) < state.ahrs.parameters.largest_offset:
            rows.offset = Vec3(0, 0, 0)  # the filter was lost, and the sooner that ends the better
    rows.offset = scale(exp(-max(0.0, since) / state.ahrs.parameters.offset_time), rows.offset)
    if length(rows.offset) < 1e-6:
        rows.offset = Vec3(0, 0, 0)


cdef void run_loop(State* state, Motion* motion, uint32_t flags, Output* output) noexcept nogil:
    """Without an accelerometer, an aircraft is taken to hold its height, which in a bank takes over 1 g."""
    cdef const Tuning* vehicle = &state.ahrs.tuning
    cdef bint is_flying = vehicle.on_rotors or (vehicle.winged and vehicle.armed)
    cdef double upright = max(motion.attitude.z.z, 1 / state.ahrs.parameters.largest_load) if is_flying else 1
    motion.flags = flags | MotionFlag.REPORTED | MotionFlag.CORRECTED
    motion.time = max(motion.time, state.time)
    if has_force(state, motion.time):
        motion.force = state.ahrs.force
    else:
        motion.force = Vec3(0, 0, -GRAVITY / upright)
        motion.flags |= MotionFlag.FORCE_ASSUMED
    motion.attitude, state.time = with_offset(&state.attitude_rows, motion.attitude), motion.time
    loop.take_motion(&state.loop, motion)
    loop.read_lanes(&state.loop)
    append_motion(output.motion, motion)


cdef void run_unseen(State* state, double time, Mat3 attitude, Output* output) noexcept nogil:
    """Carry the lanes to an attitude that no known motion leads to."""
    cdef Motion motion
    cdef bint has_rebooted = state.source.attitude.breaks & Flag.REBOOT
    memset(&motion, 0, sizeof(Motion))
    motion.time, motion.dt, motion.attitude = time, max(0.0, time - state.time), attitude
    run_loop(state, &motion, MotionFlag.RESTART if has_rebooted else MotionFlag.UNSEEN, output)


cdef double run_arcs(State* state, Arc* arcs, int count, Output* output) noexcept nogil:
    """Returns the fastest rate along them. What the IMU has covered already is left out."""
    cdef Motion motion
    cdef double fastest = 0
    cdef bint is_last
    cdef int i
    if not count:
        run_unseen(state, state.time, state.loop.best, output)
    for i in range(count):
        state.source.attitude_steps += 1
        state.source.attitude_time += arcs[i].dt
        while attitude_curve.next_piece(&arcs[i], &motion):
            is_last = i == count - 1 and arcs[i].pieces_done == arcs[i].pieces
            if is_last or motion.time > state.source.changed_at:
                fastest = max(fastest, length(motion.turn) / motion.dt)
                run_loop(state, &motion, 0 if is_last else MotionFlag.UNFINISHED, output)
    return fastest


cdef void write_row(
    State* state, const Record* record, const Report* report, double rate, Output* output
) noexcept nogil:
    cdef AttitudeRows* rows = &state.attitude_rows
    cdef Row* row = &state.row
    cdef Vec3 unknown = Vec3(NAN, NAN, NAN)
    cdef bint has_imu = has_force(state, report.time)
    memset(row, 0, sizeof(Row))
    state.time = max(state.time, report.time)
    row.time, row.vehicle_time = state.time, record.time
    row.rate, row.step = rate, rate / state.loop.tuning.rate if state.loop.tuning.rate else rate * report.dt
    row.imu_samples, rows.imu_samples = rows.imu_samples, 0
    row.diverged, row.method = state.loop.diverged, state.active
    row.flags = (
        Flag.FROM_ATTITUDE | state.source.attitude.breaks | sender_flags(&state.senders)
        | (Flag.ARMED if state.ahrs.tuning.armed else 0)
        | (Flag.DIVERGED if row.diverged & ~state.control else 0)
    )
    (<Mat3*>row.reference)[0] = unknown_attitude()
    store_vector(row.gyro, state.ahrs.gyro.rate if has_imu else unknown)
    store_vector(row.accel, state.ahrs.force if has_imu else unknown)
    store_vector(row.gyro_bias, unknown)
    row.vibration = row.tilt_uncertainty = NAN
    row.imu_rate = <float>(1 / state.ahrs.clock.period if has_imu and state.ahrs.clock.period else NAN)
    state.sensors.now = row.time
    sensors.fill_row(&state.sensors, row)
    output.rows[output.count] = row[0]
    write_lanes(state, with_offset(rows, report.attitude), True, NULL, output)
    output.count += 1
    state.rows += 1
    state.source.attitude.breaks = 0


cdef void return_to_imu(State* state, const Report* report) noexcept nogil:
    """The filter carries on from the autopilot's attitude, at the instant of the IMU's last sample."""
    cdef double ahead = state.source.imu_time - report.time
    if fabs(ahead) < state.ahrs.parameters.longest_carry:
        alignment.take_attitude(
            &state.ahrs, product(report.attitude, rodrigues(scale(ahead, state.source.imu_rate))), True
        )
        state.source.is_attitude, state.source.changed_at = False, state.time
        state.next_flags, state.attitude_rows.offset = Flag.ALIGNED | Flag.FROM_AUTOPILOT, Vec3(0, 0, 0)


cdef bint draw_curve(State* state, const Record* record, const Heard* heard, Output* output) noexcept nogil:
    """Returns whether there is a row for this attitude."""
    cdef AttitudeRows* rows = &state.attitude_rows
    cdef bint follows_on = isnan(state.source.attitude.clock.before_jump)
    cdef Report start, report
    cdef Arc arcs[2]
    cdef double rate = NAN
    if state.source.attitude.breaks or not rows.has_curve:
        rows.has_curve = follows_on and read_report(state, &rows.last, &start)
        if rows.has_curve:
            attitude_curve.begin(&rows.curve, &start)
    if not read_report(state, heard, &report):
        rows.has_curve = False
        return False
    fade_offset(state, &report)
    if not rows.has_curve:
        run_unseen(state, report.time, report.attitude, output)
        attitude_curve.begin(&rows.curve, &report)
        rows.has_curve = True
    else:
        if state.source.attitude.breaks:
            run_unseen(state, start.time, start.attitude, output)
        rate = run_arcs(
            state, arcs, attitude_curve.extend(&rows.curve, &state.ahrs.parameters, &report, arcs), output
        )
    write_row(state, record, &report, rate, output)
    if motion_source.is_imu_ready(&state.source):
        return_to_imu(state, &report)
    return True


cdef bint take_attitude(State* state, const Record* record, Output* output) noexcept nogil:
    """Call when `reference.autopilot` is this record's attitude. Returns whether it made a row."""
    cdef motion_source.MotionSource* source = &state.source
    cdef bint was_broken = source.attitude.breaks != 0, has_row = False
    if not motion_source.take_attitude_stamp(source, &state.ahrs.parameters, record, state.time):
        return False
    cdef Heard heard = Heard(
        state.scoring.reference.autopilot,
        (<const Vec3*>&record.values[4 if record.kind == Kind.QUATERNION else 3])[0],
        source.attitude.clock.elapsed + source.attitude.shift,
    )
    if not source.is_attitude and (
        source.wish == Wish.ONLY_ATTITUDE or not state.sensors.imu.stream
        or motion_source.has_imu_stopped(source, &state.ahrs.clock)
    ):
        leave_imu(state, output)
    cdef bint has_jumped = not isnan(source.attitude.clock.before_jump)
    if not source.is_attitude:
        state.attitude_rows.has_curve, state.attitude_rows.resets = False, heard.reported.resets
        source.attitude.breaks = source.attitude.breaks if has_jumped else 0
    elif was_broken or not has_jumped:  # only the next stamp tells a gap from one wild stamp
        has_row = draw_curve(state, record, &heard, output)
    state.attitude_rows.last = heard
    return has_row
