"""The way of one record through the engine, and of one sample into a row."""

from libc.math cimport NAN, fabs, isfinite, sqrt
from libc.string cimport memcmp, memcpy, memset

from cy_core.engine cimport agreement, reference, sensors
from cy_core.engine.axes cimport Clues, in_imu_axes
from cy_core.engine.reference cimport Sighting
from cy_core.engine.sensors cimport is_chosen
from cy_core.estimator cimport alignment, ahrs
from cy_core.estimator.imu_motion cimport motion_of_sample
from cy_core.loop cimport loop
from cy_core.loop.motion cimport Motion
from cy_core.mavlink.clock cimport Clock, longest_step, may_jump, tick
from cy_core.mavlink.records cimport Kind, Option
from cy_core.mavlink.senders cimport is_heard_once, sender_flags
from cy_core.normalizers.geometry cimport Vec3, defect, dot, heading_error, product, squared_norm, sub, tilt_error
from cy_core.rows cimport Flag

cdef double DECLINATION_GRID = 0.25  # degrees of travel after which the declination is looked up again
cdef double SLOWEST_FOR_VIBRATION = 0.06  # seconds a sample; in a slower stream, quick motion looks the same
cdef int BREAK = Flag.GAP | Flag.WRAP | Flag.CLOCK_STEP
cdef int HELD = Flag.REPEATED | Flag.LATE


cdef inline const Vec3* vector(const Record* record, int first) noexcept nogil:
    return <const Vec3*>&record.values[first]


cdef inline void store(float* target, Vec3 v) noexcept nogil:
    target[0], target[1], target[2] = <float>v.x, <float>v.y, <float>v.z


cdef inline bint is_thinned_out(State* state, double stamp) noexcept nogil:
    """Whether a slower stream would have left this sample out."""
    cdef double period = stamp - state.last_seen
    state.last_seen = stamp
    if not -state.thin_to < stamp - state.next_kept < state.thin_to:
        state.next_kept = stamp
    elif stamp + 0.5 * period < state.next_kept:
        return True
    state.next_kept += state.thin_to
    return False


cdef inline bint has_known_units(const State* state, const Record* record) noexcept nogil:
    """Until a heartbeat tells whose RAW_IMU it is, it has to read about 1 g in ArduPilot's units."""
    if not record.options & Option.UNITLESS:
        return True
    if state.knows_vehicle:
        return not state.sensors.imu.raw_units_unknown
    cdef double force2 = dot(vector(record, 3)[0], vector(record, 3)[0])
    return 25 < force2 < 400 or (state.samples and not state.row.flags & Flag.UNKNOWN_UNITS)


cdef void listen_afresh(State* state) noexcept nogil:
    """Forget all that was heard of a sender, except for the lanes."""
    memset(&state.senders, 0, sizeof(Senders))
    sensors.clear(&state.sensors)
    reference.clear(&state.scoring.reference)
    agreement.clear(&state.scoring.agreement)
    state.scoring.resets, state.knows_vehicle, state.ahrs.clock.replaced = 0, False, state.samples > 0
    state.heartbeat[0] = state.vtol_state = state.position[0] = NAN


cdef bint place_attitude(
    const State* state, Scoring* scoring, const Sighting* sighting, Mat3* attitude
) noexcept nogil:
    """A sighting in the IMU's axes, at the instant of the newest sample."""
    cdef const Ahrs* imu_filter = &state.ahrs
    cdef bint is_still = state.row.rate < 0.05 and not (state.row.gps_speed > 1 or state.row.airspeed > 5)
    cdef bint settled = not state.row.flags & Flag.SETTLING
    cdef Clues clues = Clues(state.row.time, imu_filter.force, imu_filter.attitude, settled, is_still)
    return (
        in_imu_axes(&scoring.axes, sighting, &clues, attitude)
        and reference.carry(&scoring.reference, attitude, sighting.time)
    )


cdef bint align_from_autopilot(State* state, double next_stamp) noexcept nogil:
    """After a gap, or on joining in the air. Truth never feeds a lane."""
    cdef Ahrs* imu_filter = &state.ahrs
    cdef Sighting latest
    cdef Mat3 attitude
    if not 0 < next_stamp - imu_filter.clock.stamp <= longest_step(&imu_filter.clock):
        return False
    if state.is_resumed or state.row.flags & (Flag.UNKNOWN_UNITS | Flag.BLENDED):
        return False
    if not reference.take_autopilots(&state.scoring.reference, &latest):
        return False
    if not place_attitude(state, &state.scoring, &latest, &attitude):
        return False
    alignment.take_attitude(imu_filter, attitude, not state.scoring.agreement.heading_from_vision)
    return True


cdef inline uint32_t filter_flags(const State* state) noexcept nogil:
    cdef const Ahrs* imu_filter = &state.ahrs
    return (
        (Flag.DIVERGED if state.loop.diverged & ~state.control else 0)
        | (Flag.POOR_GYRO if imu_filter.health.poor_gyro else 0)
        | (Flag.VIBRATION if imu_filter.health.aliased and imu_filter.clock.period < SLOWEST_FOR_VIBRATION else 0)
        | (0 if imu_filter.health.has_north else Flag.NO_NORTH)
        | (Flag.ARMED if imu_filter.tuning.armed else 0)
    )


cdef inline void open_row(State* state, const Record* record, uint32_t flags) noexcept nogil:
    cdef const Ahrs* imu_filter = &state.ahrs
    cdef Row* row = &state.row
    row.time, row.vehicle_time = imu_filter.clock.elapsed, record.time
    row.imu_samples = 1
    row.rate, row.step = sqrt(imu_filter.rate2), sqrt(imu_filter.angle2)
    if state.loop.tuning.rate and imu_filter.angle2:
        row.step = row.rate / state.loop.tuning.rate
    row.flags = flags | filter_flags(state) | sender_flags(&state.senders)
    row.diverged, row.method = state.loop.diverged, state.active
    cdef bint is_unused = flags & (HELD | Flag.UNKNOWN_UNITS) or imu_filter.bad_rates > 1
    store(row.gyro, vector(record, 0)[0] if is_unused else imu_filter.gyro.rate)
    store(row.accel, vector(record, 3)[0])
    store(row.gyro_bias, imu_filter.drift.bias)
    row.vibration, row.tilt_uncertainty = <float>imu_filter.health.vibration, <float>imu_filter.health.tilt_uncertainty
    row.imu_rate = <float>(1 / imu_filter.clock.period if imu_filter.clock.period else NAN)
    sensors.fill_row(&state.sensors, row)


cdef inline bint take_back_if_wild(State* state, double stamp) noexcept nogil:
    cdef int active = state.loop.count - 1
    if not may_jump(&state.ahrs.clock, stamp):
        return False
    if not ahrs.take_back_if_wild(&state.ahrs, &state.spare_ahrs, stamp):
        state.spare_loop = state.loop
        return False
    state.spare_loop.tuning = state.loop.tuning
    state.loop = state.spare_loop
    loop.switch_method(&state.loop, active, state.active)
    return True


cdef void take_sample(State* state, const Record* record, Output* output) noexcept nogil:
    cdef Ahrs* imu_filter = &state.ahrs
    cdef Vec3 field = sensors.take_followed_imu(&state.sensors, record)
    cdef bint interval_mean = record.options & Option.INTERVAL_MEAN, is_new_sender = imu_filter.clock.replaced
    cdef double stamp = record.time, period = stamp - state.last_seen
    cdef uint32_t flags = 0
    cdef Motion motion
    if state.thin_to:
        if is_thinned_out(state, stamp):
            return
        if interval_mean and 0 < period < 0.75 * state.thin_to:
            interval_mean = False  # it covers only the end of the longer step
    if not is_new_sender and take_back_if_wild(state, stamp):
        state.row.time, state.row.flags = imu_filter.clock.elapsed, Flag.LATE | imu_filter.drift.flags
        reference.forget_recent(&state.scoring.reference)
    if state.samples:
        close_row(state, &state.scoring, stamp, output)
        if imu_filter.health.wants_attitude and align_from_autopilot(state, stamp):
            flags = Flag.ALIGNED | Flag.FROM_AUTOPILOT

    if has_known_units(state, record):
        if state.row.flags & Flag.UNKNOWN_UNITS:
            imu_filter.force = Vec3(0, 0, 0)  # so that they align afresh
        flags |= ahrs.take_sample(imu_filter, stamp, vector(record, 0), vector(record, 3), &field, interval_mean)
        motion_of_sample(imu_filter, flags, imu_filter.clock.elapsed, &motion)
        loop.take_motion(&state.loop, &motion)
        loop.read_lanes(&state.loop)
    else:
        flags = tick(&imu_filter.clock, stamp) | Flag.UNKNOWN_UNITS
        imu_filter.rate2 = imu_filter.angle2 = NAN
    if not flags & HELD:
        reference.note_sample(
            &state.scoring.reference, stamp,
            Vec3(0, 0, 0) if flags & Flag.UNKNOWN_UNITS else sub(imu_filter.gyro.rate, imu_filter.drift.bias),
            not flags & BREAK,
        )
    if state.samples and not flags & (BREAK | HELD):
        state.steps += 1
        state.stepped_time += imu_filter.clock.dt
    state.is_resumed &= not flags & Flag.GAP
    state.samples += 1
    state.sensors.now = imu_filter.clock.elapsed
    open_row(state, record, flags & ~(Flag.REBOOT | Flag.GAP) if is_new_sender else flags)


cdef bint find_reference(
    const State* state, Scoring* scoring, double next_stamp, Row* row, Mat3* attitude
) noexcept nogil:
    cdef Clock ahead = state.ahrs.clock
    cdef Sighting nearest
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


cdef inline Mat3 of_airframe(const Axes* axes, Mat3 attitude) noexcept nogil:
    return product(attitude, axes.to_imu) if axes.is_trimmed else attitude


cdef void close_row(const State* state, Scoring* scoring, double next_stamp, Output* output) noexcept nogil:
    """Write the newest sample's row. The lanes still hold that sample's matrices."""
    cdef const Ahrs* imu_filter = &state.ahrs
    cdef Row* row = &output.rows[output.count]
    cdef Errors* errors = &output.errors[output.count * state.loop.count]
    cdef Mat3* matrices = &output.matrices[output.count * output.matrices_per_row]
    cdef Vec3 nothing = Vec3(NAN, NAN, NAN)
    cdef Mat3 unknown = Mat3(nothing, nothing, nothing), attitude, matrix
    cdef Mat3 exact = imu_filter.attitude
    cdef Mat3 shift = loop.catch_up(&state.loop, exact)
    cdef loop.Reading reading
    cdef int i, first_kept = state.loop.count - output.matrices_per_row
    output.count += 1
    row[0] = state.row
    agreement.note_sample(&scoring.agreement, row)
    cdef bint known = not row.flags & Flag.UNKNOWN_UNITS
    cdef bint paired = find_reference(state, scoring, next_stamp, row, &attitude)
    (<Mat3*>row.reference)[0] = of_airframe(&scoring.axes, attitude) if paired else unknown
    if known and paired:
        attitude = agreement.compare(&scoring.agreement, imu_filter, &state.sensors, exact, attitude, row)

    for i in range(state.loop.count):
        reading, matrix = state.loop.readings[i], exact
        errors[i] = Errors(sqrt(reading.error2), sqrt(reading.error2_before), NAN, NAN, reading.added)
        if not known:
            errors[i] = Errors(NAN, NAN, NAN, NAN, NAN)
        elif not state.loop.stepped >> i & 1:
            errors[i].orthogonality = errors[i].before = sqrt(squared_norm(defect(exact)))
        elif paired or i >= first_kept:
            matrix = state.loop.lanes[i].matrix
            matrix = matrix if state.loop.exact_is_best else product(matrix, shift)
        if known and paired:
            errors[i].tilt, errors[i].heading = tilt_error(matrix, attitude), heading_error(matrix, attitude)
        if i >= first_kept:
            matrices[i - first_kept] = of_airframe(&scoring.axes, matrix) if known else unknown


cdef inline bint has_changed(double* last, const double* values, int count) noexcept nogil:
    cdef bint changed = memcmp(last, values, count * sizeof(double)) != 0
    memcpy(last, values, count * sizeof(double))
    return changed


cdef bint take_gps(State* state, const Record* record) noexcept nogil:
    """Returns whether another receiver has taken over, or the vehicle is at a new place."""
    cdef const double* v = &record.values[0]
    cdef int receiver = state.sensors.gps
    if not sensors.take_gps(&state.sensors, &state.ahrs, record):
        return False
    if v[0] >= 2 and (v[3] or v[4]) and isfinite(v[3] + v[4]):
        if not fabs(v[3] - state.position[0]) + fabs(v[4] - state.position[1]) < DECLINATION_GRID:
            return has_changed(state.position, &v[3], 2)
    return receiver != state.sensors.gps


cdef bint take_record(State* state, const Record* record, Output* output) noexcept nogil:
    """Take one record, and say whether the caller has to see it too."""
    cdef sensors.Choice* imu = &state.sensors.imu
    cdef bint is_sample = record.kind == Kind.IMU and is_chosen(imu, record), is_new_stream
    if record.kind == Kind.COMMAND:
        return True
    if record.source != imu.source:
        # Truth may come from a simulator or a motion-capture computer on the vehicle's system.
        if not (record.options & Option.TRUTH and record.source >> 8 == imu.source >> 8):
            return False
    elif not is_heard_once(&state.senders, record, is_sample):
        return False

    if record.kind == Kind.IMU:
        is_new_stream = not is_sample and sensors.takes_over(imu, record, &state.ahrs.clock)
        if is_sample or is_new_stream:
            take_sample(state, record, output)
            return is_new_stream or state.samples == state.pause_at
        sensors.take_other_imu(&state.sensors, &state.ahrs, record)
    elif record.kind == Kind.EULER or record.kind == Kind.QUATERNION:
        reference.take_reference(&state.scoring.reference, record)
    elif record.kind == Kind.RESET:
        state.scoring.reference.resets += 1
    elif record.kind == Kind.MAGNETOMETER:
        sensors.take_magnetometer(&state.sensors, &state.ahrs, record)
    elif record.kind == Kind.AIRSPEED:
        sensors.take_airspeed(&state.sensors, &state.ahrs, record)
    elif record.kind == Kind.GPS:
        return take_gps(state, record)
    elif record.kind == Kind.HEARTBEAT:
        return has_changed(state.heartbeat, record.values, 4)
    elif record.kind == Kind.VTOL_STATE:
        return has_changed(&state.vtol_state, record.values, 1)
    else:
        return True
    return False
