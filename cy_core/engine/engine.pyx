"""Takes records through every lane, a block at a time and without the GIL."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt
from libc.string cimport memcmp, memcpy

from cy_core.estimator cimport bank
from cy_core.engine cimport reference
from cy_core.estimator.aiding cimport take_fix
from cy_core.buffers cimport readable, writable
from cy_core.engine.sensors cimport count_chosen, is_chosen, takes_over
from cy_core.mavlink.clock cimport Clock, tick
from cy_core.normalizers.geometry cimport Vec3, dot, heading_error, sub, tilt_error
from cy_core.normalizers.lane cimport Lane
from cy_core.mavlink.records cimport Kind, Option
from cy_core.rows cimport Flag
from cy_core.estimator.state cimport outcome

import numpy as np

from cy_core.normalizers.measures import orthogonality_error
from cy_core.mavlink.records import RECORD
from cy_core.rows import ERRORS, ROW

cdef double GPS_LAG = 0.1  # seconds from the instant that a fix describes to its stamp
cdef double DECLINATION_GRID = 0.25  # degrees of travel after which the declination is looked up again
cdef int BREAK = Flag.GAP | Flag.WRAP | Flag.CLOCK_STEP
cdef int HELD = Flag.REPEATED | Flag.LATE


def _all_within(values, limit):
    """In plain Python, because NumPy warns about a list that mixes NaN with a huge integer."""
    return all(abs(value) < limit for value in values)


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
        return not state.choice.raw_units_unknown
    cdef double force2 = dot(vector(record, 3)[0], vector(record, 3)[0])
    return 25 < force2 < 400 or (state.samples and not state.row.flags & Flag.UNKNOWN_UNITS)


cdef class Engine:
    """One lane for each of `methods`, and a last one that runs the active method."""

    def __init__(self, tuple methods, double rate_limit=0):
        bank.start(&self.state.bank, (*methods, "exact"))
        reference.clear(&self.state.reference)
        self.state.active = self.state.bank.guide
        self.state.control = sum(1 << number for number, name in enumerate(methods) if name == "none")
        self.state.position[0] = NAN
        self.state.row.field = self.state.row.vibration = self.state.row.tilt_uncertainty = NAN
        self.state.row.gps_speed = self.state.row.gps_fix = self.state.row.airspeed = NAN
        self.state.thin_to, self.state.next_kept = 1 / rate_limit if rate_limit else 0, INFINITY

    def __deepcopy__(self, memo):
        cdef Engine twin = Engine.__new__(Engine)
        twin.state = self.state
        return twin

    def choose(self, source, stream, instance, pinned):
        """Follow this sender and this IMU stream."""
        cdef Choice* choice = &self.state.choice
        choice.source, choice.stream, choice.instance, choice.pinned = source, stream, instance, pinned

    def describe_vehicle(self, *, bint travels, bint winged, bint on_rotors, bint raw_units_unknown):
        self.state.bank.tuning.travels, self.state.bank.tuning.winged = travels, winged
        self.state.bank.tuning.on_rotors = on_rotors
        self.state.choice.raw_units_unknown, self.state.knows_vehicle = raw_units_unknown, True

    def configure(self, settings, int active):
        """Apply FilterSettings and the active method's number from the next sample on."""
        cdef Bank* lanes = &self.state.bank
        if not 0 <= active < lanes.count - 1:
            raise ValueError(f"there is no method number {active}")
        bank.tune(lanes, settings)
        self.state.active = active
        lanes.lanes[lanes.count - 1].method = lanes.lanes[active].method

    def pause_at(self, samples):
        """Have `run` stop when it has taken this many samples."""
        self.state.pause_at = samples

    def snapshot(self):
        """The exact lane's attitude, the gyro bias, the declination that the attitude includes, and the
        last sample's stamp and gyro.
        """
        cdef Bank* lanes = &self.state.bank
        cdef const double* cells = <const double*>&lanes.lanes[lanes.guide].matrix
        cdef Vec3 bias = lanes.drift.bias, rate = lanes.gyro.rate
        last = [lanes.clock.stamp, rate.x, rate.y, rate.z]
        return [cells[i] for i in range(9)], [bias.x, bias.y, bias.z], lanes.drift.declination, last

    def resume(self, attitude, bias, double declination, last=None):
        """Start from a `snapshot`. Without `last`, the first sample is taken to be of the same instant."""
        stamp, *rate = (NAN, 0, 0, 0) if last is None else last
        if len(rate) != 3 or not _all_within(rate, 1000):
            raise ValueError("this is not a gyro sample")
        if len(attitude) != 9 or len(bias) != 3 or not _all_within([*attitude, *bias, declination], 4):
            raise ValueError("this is not a snapshot")
        rotation = np.reshape(attitude, (3, 3))
        if not (orthogonality_error(rotation) < 1e-3 and np.linalg.det(rotation) > 0):
            raise ValueError("this is not a rotation")
        if self.state.samples:
            return
        cdef double[9] cells = attitude
        cdef Bank* lanes = &self.state.bank
        lanes.resumed_at, lanes.gyro.rate = stamp, Vec3(rate[0], rate[1], rate[2])
        lanes.lanes[lanes.guide].matrix, lanes.aligned = (<Mat3*>cells)[0], True
        lanes.drift.bias, lanes.drift.declination = Vec3(bias[0], bias[1], bias[2]), declination

    @property
    def samples(self):
        return self.state.samples

    @property
    def boots(self):
        return max(1, self.state.bank.clock.boots)

    @property
    def time(self):
        return self.state.bank.clock.elapsed

    @property
    def mean_rate(self):
        """Samples per second, leaving out gaps and samples that were repeated or late."""
        return self.state.steps / self.state.stepped_time if self.state.stepped_time else None

    @property
    def stream(self):
        return self.state.choice.stream

    def allocate(self, Py_ssize_t room, bint all_matrices):
        """Arrays for `room` rows: the ROWs, each lane's ERRORS, and the last lane's matrix or all."""
        lanes = self.state.bank.count
        return (
            np.empty(room, ROW),
            np.empty((room, lanes), ERRORS),
            np.empty((room, lanes if all_matrices else 1, 3, 3)),
        )

    def run(self, records, Py_ssize_t start, tuple arrays, Py_ssize_t count):
        """Take records from `start` on, adding rows to `arrays` after the `count` that they hold.

        Stops after a record that the caller must look at: a command, a changed heartbeat, a new
        position, the first sample of another IMU stream, or that of `pause_at`. Returns its index (or
        the number of records) and the new count. A sample's row comes out when the next one arrives.
        """
        cdef Py_ssize_t total = len(records)
        if records.dtype != RECORD or start < 0:
            raise ValueError("the engine takes an array of RECORD, from a start within it")
        cdef const Record* source = <const Record*>readable(records, total * sizeof(Record))
        cdef Output output = self.output_to(arrays, count)
        cdef Py_ssize_t room = len(arrays[0])
        with nogil:
            while start < total:
                if source[start].kind == Kind.IMU and output.count == room:
                    raise ValueError("the arrays need a row for each IMU record")
                if self.needs_attention(&source[start], &output):
                    break
                start += 1
        return start, output.count

    def open_row(self, bint all_matrices):
        """The newest sample's row as it stands. At the end of the stream it is the last row."""
        arrays = self.allocate(min(1, self.state.samples), all_matrices)
        cdef Output output = self.output_to(arrays, 0)
        cdef Reference scratch = self.state.reference
        if self.state.samples:
            self.close_row(&output, &scratch, NAN)
        return arrays

    cdef Output output_to(self, tuple arrays, Py_ssize_t count) except *:
        rows, errors, matrices = arrays
        cdef Py_ssize_t room = len(rows)
        cdef int lanes = self.state.bank.count, per_row = matrices.shape[1]
        if not 0 <= count <= room or per_row not in (1, lanes):
            raise ValueError("these arrays are not from `allocate`")
        return Output(
            <Row*>writable(rows, room * sizeof(Row)),
            <Errors*>writable(errors, room * lanes * sizeof(Errors)),
            <Mat3*>writable(matrices, room * per_row * sizeof(Mat3)),
            per_row,
            count,
        )

    cdef bint needs_attention(self, const Record* record, Output* output) noexcept nogil:
        """Take one record, and say whether the caller has to see it too."""
        cdef State* state = &self.state
        cdef const double* values = &record.values[0]
        cdef bint changed = False
        cdef double moved
        if record.kind == Kind.COMMAND:
            return True
        if record.source != state.choice.source:
            # Truth may come from a simulator or a motion-capture computer on the vehicle's system.
            if not (record.options & Option.TRUTH and record.source >> 8 == state.choice.source >> 8):
                return False

        if record.kind == Kind.IMU:
            changed = not is_chosen(&state.choice, record) and takes_over(&state.choice, record)
            if is_chosen(&state.choice, record):
                count_chosen(&state.choice, record)
                self.take_imu(record, output)
                changed = changed or state.samples == state.pause_at
        elif record.kind == Kind.EULER or record.kind == Kind.QUATERNION:
            reference.take_reference(&state.reference, record)
        elif record.kind == Kind.MAGNETOMETER:
            if not record.options & Option.SECONDARY and record.instance in (0, state.choice.instance):
                bank.take_field(&state.bank, vector(record, 0)[0])
        elif record.kind == Kind.AIRSPEED:
            if 0 <= values[0] < 655:
                state.bank.drift.aiding.airspeed, state.bank.drift.aiding.airspeed_silence = values[0], 0
        elif record.kind == Kind.GPS:
            take_fix(
                &state.bank.drift.aiding, values[0], values[1], values[2], record.time,
                state.bank.corrected_at, GPS_LAG,
            )
            if values[0] >= 2 and (values[3] or values[4]) and isfinite(values[3] + values[4]):
                moved = fabs(values[3] - state.position[0]) + fabs(values[4] - state.position[1])
                changed = not moved < DECLINATION_GRID
            if changed:
                state.position[0], state.position[1] = values[3], values[4]
        elif record.kind == Kind.HEARTBEAT:
            changed = not state.heard_heartbeat or memcmp(state.heartbeat, values, sizeof(state.heartbeat))
            memcpy(state.heartbeat, values, sizeof(state.heartbeat))
            state.heard_heartbeat = True
        return changed

    cdef void take_imu(self, const Record* record, Output* output) noexcept nogil:
        cdef State* state = &self.state
        cdef Bank* lanes = &state.bank
        cdef bint interval_mean = record.options & Option.INTERVAL_MEAN
        cdef double stamp = record.time, period = stamp - state.last_seen
        cdef int flags
        if state.thin_to:
            if is_thinned_out(state, stamp):
                return
            if interval_mean and 0 < period < 0.75 * state.thin_to:
                interval_mean = False  # it covers only the end of the longer step
        if bank.take_back_if_wild(lanes, &state.spare, stamp):
            state.row.time, state.row.flags = lanes.clock.elapsed, Flag.LATE | lanes.drift.flags
            state.reference.samples = 0
        if state.samples:
            self.close_row(output, &state.reference, stamp)

        if has_known_units(state, record):
            if state.row.flags & Flag.UNKNOWN_UNITS:
                lanes.force = Vec3(0, 0, 0)  # so that they align afresh
            flags = bank.take_sample(
                lanes, stamp, vector(record, 0), vector(record, 3), vector(record, 6), interval_mean
            )
        else:
            flags = tick(&lanes.clock, stamp) | Flag.UNKNOWN_UNITS
            lanes.rate2 = lanes.angle2 = NAN
            lanes.diverged = 0
        if not flags & HELD:
            reference.note_sample(
                &state.reference, stamp,
                Vec3(0, 0, 0) if flags & Flag.UNKNOWN_UNITS else sub(lanes.gyro.rate, lanes.drift.bias),
                not flags & BREAK,
            )
        if lanes.diverged & ~state.control:
            flags |= Flag.DIVERGED
        if state.samples and not flags & (BREAK | HELD):
            state.steps += 1
            state.stepped_time += lanes.clock.dt

        state.samples += 1
        state.row.time, state.row.vehicle_time = lanes.clock.elapsed, stamp
        state.row.rate, state.row.step = sqrt(lanes.rate2), sqrt(lanes.angle2)
        store(state.row.gyro, vector(record, 0)[0])
        store(state.row.accel, vector(record, 3)[0])
        store(state.row.gyro_bias, lanes.drift.bias)
        state.row.imu_rate = <float>(1 / lanes.clock.period if lanes.clock.period else NAN)
        if lanes.stepping.loop_rate and lanes.angle2:
            state.row.step = state.row.rate / lanes.stepping.loop_rate
        state.row.flags, state.row.diverged, state.row.method = flags, lanes.diverged, state.active

    cdef void close_row(self, Output* output, Reference* references, double next_stamp) noexcept nogil:
        """Write the newest sample's row. The lanes still hold that sample's matrices."""
        cdef const Bank* lanes = &self.state.bank
        cdef Row* row = &output.rows[output.count]
        cdef Errors* errors = &output.errors[output.count * lanes.count]
        cdef Mat3* matrices = &output.matrices[output.count * output.matrices_per_row]
        cdef Vec3 nothing = Vec3(NAN, NAN, NAN)
        cdef Mat3 unknown = Mat3(nothing, nothing, nothing)
        cdef Mat3* attitude = <Mat3*>row.reference
        cdef Clock ahead = lanes.clock
        cdef const Lane* lane
        cdef bint paired = False
        cdef int i
        output.count += 1
        row[0] = self.state.row
        attitude[0], row.reference_stream = unknown, 0
        if references.count and not row.flags & HELD:
            if tick(&ahead, next_stamp) & (BREAK | Flag.NOT_FINITE):
                paired = reference.pair(references, next_stamp, False, row)
            else:
                paired = reference.pair(references, ahead.stamp, True, row)

        cdef bint known = not row.flags & Flag.UNKNOWN_UNITS
        for i in range(lanes.count):
            lane = &lanes.lanes[i]
            errors[i] = Errors(NAN, NAN, NAN, NAN, NAN)
            if known:
                errors[i].orthogonality, errors[i].before = sqrt(lane.error2), sqrt(lane.error2_before)
            if known and paired:
                errors[i].tilt = tilt_error(outcome(lanes, i)[0], attitude[0])
                errors[i].heading = heading_error(outcome(lanes, i)[0], attitude[0])
        for i in range(output.matrices_per_row):
            matrices[i] = outcome(lanes, lanes.count - output.matrices_per_row + i)[0] if known else unknown
