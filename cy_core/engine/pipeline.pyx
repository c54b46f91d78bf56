"""Hands each record to the part of the engine that it is for."""

from libc.math cimport NAN, fabs, isfinite
from libc.string cimport memcmp, memcpy, memset

from cy_core.engine cimport agreement, motion_source, reference, sensor_check, sensors
from cy_core.engine.attitude_rows cimport take_attitude
from cy_core.engine.frozen cimport Frozen, without_frozen
from cy_core.engine.imu_rows cimport take_sample
from cy_core.engine.parameters cimport EngineParameters
from cy_core.engine.sensors cimport is_chosen
from cy_core.estimator.ahrs cimport align_at_next_sample
from cy_core.mavlink.records cimport FIX_2D, Kind, Option
from cy_core.mavlink.senders cimport Senders, is_heard_once

from cy_core.engine.parameters import PARAMETERS

cdef EngineParameters tuned = PARAMETERS


cdef void listen_afresh(State* state) noexcept nogil:
    """Forget all that was heard of a sender, except for the lanes."""
    memset(&state.senders, 0, sizeof(Senders))
    memset(&state.frozen, 0, sizeof(Frozen))
    memset(&state.attitude_rows, 0, sizeof(state.attitude_rows))
    sensors.clear(&state.sensors)
    reference.clear(&state.scoring.reference)
    agreement.clear(&state.scoring.agreement)
    motion_source.clear(&state.source)
    sensor_check.clear(state)
    state.scoring.resets, state.knows_vehicle, state.ahrs.clock.replaced = 0, False, state.imu_samples > 0
    state.heartbeat[0] = state.vtol_state = state.position[0] = state.attitude_rows.force_at = NAN
    state.sensors.now = state.time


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
    if v[0] >= FIX_2D and (v[3] or v[4]) and isfinite(v[3] + v[4]):
        if not fabs(v[3] - state.position[0]) + fabs(v[4] - state.position[1]) < tuned.declination_grid:
            return has_changed(state.position, &v[3], 2)
    return receiver != state.sensors.gps


cdef inline bint is_latest_attitude(const State* state, const Record* record) noexcept nogil:
    """It is not if the reference has refused the record as no attitude."""
    cdef const reference.ReportedAttitude* latest = &state.scoring.reference.autopilot
    return latest.stream == record.stream and latest.time == record.time


cdef bint take_record(State* state, const Record* record, Output* output) noexcept nogil:
    """Take one record, and say whether the caller has to see it too."""
    cdef sensors.FollowedImu* imu = &state.sensors.imu
    cdef bint is_sample = record.kind == Kind.IMU and is_chosen(imu, record), is_new_stream
    cdef Record screened
    if record.kind == Kind.COMMAND:
        return True
    if record.source != imu.source:
        # Truth may come from a simulator or a motion-capture computer on the vehicle's system.
        if not (record.options & Option.TRUTH and record.source >> 8 == imu.source >> 8):
            return False
    elif not is_heard_once(&state.senders, record, is_sample):
        return False
    if record.kind == Kind.EULER or record.kind == Kind.QUATERNION:
        sensor_check.take_attitude(state, record)  # a frozen one too, which is one way to fail
        state.frozen.trusts_rates = state.attitude_rows.curve.trust > 0
    record = without_frozen(&state.frozen, &state.sensors, state.ahrs.drift.bias, record, &screened)
    if record == NULL:
        return False

    if record.kind == Kind.IMU:
        is_new_stream = not is_sample and imu.stream and sensors.takes_over(imu, record, &state.ahrs.clock)
        if is_new_stream and imu.has_new_axes:
            align_at_next_sample(&state.ahrs)
            agreement.start_comparing_afresh(&state.scoring.agreement)
        if is_sample or is_new_stream:
            take_sample(state, record, output)
            return is_new_stream or state.has_rebooted or state.rows == state.pause_at
        sensors.take_other_imu(&state.sensors, &state.ahrs, record)
    elif record.kind == Kind.EULER or record.kind == Kind.QUATERNION:
        reference.take_reference(&state.scoring.reference, record)
        if record.options & Option.TRUTH or state.onboard.has_failed:
            return False
        if is_latest_attitude(state, record):
            return take_attitude(state, record, output) and state.rows == state.pause_at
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
