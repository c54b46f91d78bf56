"""Takes records through every lane, a block at a time and without the GIL."""

from libc.math cimport INFINITY, NAN
from libc.stdlib cimport free
from libc.string cimport memcpy

from cy_core.buffers cimport readable, writable
from cy_core.engine cimport sensor_check, witnesses
from cy_core.engine.agreement cimport Agreement, start_comparing_afresh
from cy_core.engine.axes cimport A_TAILSITTER, MAYBE_A_TAILSITTER, NOT_A_TAILSITTER, Axes, set_trim
from cy_core.engine.imu_rows cimport write_row
from cy_core.engine.frozen cimport frozen_spans
from cy_core.engine.motion_source cimport MotionSource, Wish
from cy_core.engine.pipeline cimport listen_afresh, take_record
from cy_core.engine.sensors cimport ANY_COMPASS, FollowedImu, OtherImu
from cy_core.engine.state cimport Output, Scoring, State, Thinning
from cy_core.estimator cimport ahrs, alignment
from cy_core.estimator.state cimport Ahrs, Tuning
from cy_core.loop cimport loop
from cy_core.loop.loop cimport Loop
from cy_core.loop.motion cimport KeptMotion, MotionBuffer
from cy_core.mavlink.records cimport Record
from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.rows cimport Errors, Row

import numpy as np

from cy_core.estimator.settings import MOTIONS
from cy_core.loop.motion import MOTION
from cy_core.mavlink.records import RECORD
from cy_core.normalizers.measures import orthogonality_error
from cy_core.rows import ERRORS, ROW


def _all_within(values, limit):
    """In plain Python, because NumPy warns about a list that mixes NaN with a huge integer."""
    return all(abs(value) < limit for value in values)


cdef class Engine:
    """One lane for each of `methods`, and a last one that runs the active method."""

    cdef State state
    cdef MotionBuffer motion  # of the rows that have come out since the last `allocate` or `take_motion`

    def __init__(self, tuple methods, double rate_limit=0, idle=()):
        """The lanes of the `idle` methods are not stepped, and their errors are NaN."""
        ahrs.start(&self.state.ahrs)
        loop.start(&self.state.loop, (*methods, "exact"))
        self.state.loop.idle = sum(1 << methods.index(name) for name in idle)
        self.state.loop.stepped &= ~self.state.loop.idle
        self.state.loop.tuning.stepping.measures = True
        listen_afresh(&self.state)
        set_trim(&self.state.scoring.axes, 0, 0)
        self.state.scoring.axes.seems_turned_since = NAN
        self.state.active = methods.index("exact")
        self.state.control = sum(1 << number for number, name in enumerate(methods) if name == "none")
        self.state.thinning = Thinning(1 / rate_limit if rate_limit else 0, INFINITY, 0)
        self.state.source.wish = Wish.ONLY_IMU

    def __dealloc__(self):
        free(self.motion.kept)

    def __deepcopy__(self, memo):
        cdef Engine twin = Engine.__new__(Engine)
        twin.state = self.state
        return twin

    def choose(self, source, stream, instance, pinned):
        """Follow this sender and this IMU stream, in place of any other. A `stream` of 0 is no IMU."""
        cdef FollowedImu* imu = &self.state.sensors.imu
        if source != imu.source or imu.stream:
            listen_afresh(&self.state)
        imu.source, imu.stream, imu.instance, imu.pinned = source, stream, instance, pinned

    def describe_vehicle(self, airframe):
        """Apply an Airframe from the next sample on."""
        cdef Tuning* tuning = &self.state.ahrs.tuning
        cdef Axes* axes = &self.state.scoring.axes
        cdef Agreement* agreement = &self.state.scoring.agreement
        tuning.travels, tuning.winged = airframe.travels, airframe.winged
        tuning.on_rotors, tuning.calibrates = airframe.on_rotors, airframe.calibrates
        tuning.armed, tuning.nose_is_up = airframe.armed, airframe.nose_is_up
        self.state.knows_vehicle = airframe.raw_units_known is not None
        self.state.sensors.imu.raw_units_unknown = airframe.raw_units_known is False
        self.state.sensors.imu.preferred_stream = airframe.preferred_stream
        self.state.sensors.compass = ANY_COMPASS if airframe.compass is None else airframe.compass
        agreement.follows_other_imu = airframe.follows_other_imu
        agreement.knows_declination = airframe.knows_declination
        agreement.heading_from_vision = airframe.heading_from_vision

        trims = (*airframe.trim, airframe.pitch_trim, airframe.hover_trim)
        if trims != (axes.trim.x, axes.trim.y, axes.pitch_trim, axes.hover_trim):
            start_comparing_afresh(agreement)
        set_trim(axes, airframe.trim[0], airframe.trim[1])
        tuning.airframe = axes.to_airframe
        axes.is_arduplane = airframe.is_arduplane
        axes.hovers, axes.hover_trim = airframe.hovers, airframe.hover_trim
        axes.pitch_trim, axes.attitude_has_pitch_trim = airframe.pitch_trim, airframe.attitude_has_pitch_trim
        if airframe.tailsitter is not None:
            axes.tailsitter = A_TAILSITTER if airframe.tailsitter else NOT_A_TAILSITTER
            axes.shows_hover_view &= airframe.tailsitter
        elif axes.tailsitter == NOT_A_TAILSITTER:
            axes.tailsitter = MAYBE_A_TAILSITTER

    def configure(self, settings, int active, str motion="imu"):
        """Apply FilterSettings, the active method's number and one of MOTIONS from the next sample on."""
        cdef Loop* lanes = &self.state.loop
        if not 0 <= active < lanes.count - 1:
            raise ValueError(f"there is no method number {active}")
        ahrs.tune(&self.state.ahrs, settings)
        loop.tune(lanes, settings, settings.loop_rate_hz or 0)
        loop.switch_method(lanes, lanes.count - 1, active)
        self.state.active, self.state.source.wish = active, <Wish><int>MOTIONS.index(motion)

    def align_afresh(self):
        """The samples mean something else from here on, so what the filter has learned of them is void."""
        alignment.forget_all(&self.state.ahrs)
        ahrs.align_at_next_sample(&self.state.ahrs)
        start_comparing_afresh(&self.state.scoring.agreement)

    def evidence(self):
        """For the sensor check: the POSEs, the SPANs of each witness, and the OnboardFilter as a dict."""
        return *witnesses.as_arrays(&self.state.witnesses), self.state.onboard

    def forget_evidence(self):
        sensor_check.clear(&self.state)

    @property
    def evidence_count(self):
        """It rises whenever there is more."""
        return self.state.witnesses.windows + self.state.onboard.has_failed

    @property
    def has_rebooted(self):
        """Just before the newest IMU sample."""
        return self.state.has_rebooted

    def pause_at(self, rows):
        """Have `run` stop when it has begun this many rows."""
        self.state.pause_at = rows

    def snapshot(self):
        """The exact lane's attitude, the gyro bias, the declination that the attitude includes, and the
        last sample's stamp and gyro.
        """
        cdef Ahrs* imu_filter = &self.state.ahrs
        cdef const double* cells = <const double*>&imu_filter.attitude
        cdef Vec3 bias = imu_filter.drift.bias, rate = imu_filter.gyro.rate
        last = [imu_filter.clock.stamp, rate.x, rate.y, rate.z]
        return [cells[i] for i in range(9)], [bias.x, bias.y, bias.z], imu_filter.drift.declination, last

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
        if self.state.rows:
            return
        self.state.is_resumed = True
        cdef double[9] cells = attitude
        cdef Ahrs* imu_filter = &self.state.ahrs
        imu_filter.resumed_at, imu_filter.gyro.rate = stamp, Vec3(rate[0], rate[1], rate[2])
        imu_filter.attitude, imu_filter.aligned = (<Mat3*>cells)[0], True
        imu_filter.drift.bias, imu_filter.drift.declination = Vec3(bias[0], bias[1], bias[2]), declination

    @property
    def samples(self):
        """That have a row: the IMU's, and the autopilot's attitudes where those gave the motion."""
        return self.state.rows

    @property
    def imu_samples(self):
        return self.state.imu_samples

    @property
    def imu_start(self):
        """The time of the first IMU sample. It is 0 unless the rows began with the autopilot's attitude."""
        return self.state.imu_start

    @property
    def imu_has_units(self):
        return self.state.had_units

    @property
    def needed_attitude(self):
        """Whether `auto` would have taken motion from the autopilot's attitude at any time."""
        return self.state.source.needed_attitude

    @property
    def boots(self):
        cdef const MotionSource* source = &self.state.source
        return max(1, self.state.ahrs.clock.boots, source.attitude.clock.boots * (source.attitude_steps > 0))

    @property
    def time(self):
        return self.state.time

    @property
    def attitude_rate(self):
        """The mean rate of the attitudes that gave motion, leaving out gaps."""
        cdef double spanned = self.state.source.attitude_time
        return self.state.source.attitude_steps / spanned if spanned else None

    @property
    def mean_rate(self):
        """IMU samples per second, leaving out gaps and samples that were repeated or late."""
        return self.state.steps / self.state.stepped_time if self.state.stepped_time else None

    @property
    def stream(self):
        return self.state.sensors.imu.stream

    @property
    def gps(self):
        """The receiver in use, from 0."""
        return self.state.sensors.gps

    @property
    def suspect_imu(self):
        """The stream and instance of the IMU whose readings last explained a disagreement, if one has."""
        cdef int place = self.state.scoring.agreement.suspect_imu
        cdef OtherImu* other = &self.state.sensors.others[max(0, place)]
        return None if place < 0 else (other.stream, other.instance)

    @property
    def offset(self):
        """The angle of the constant offset that last explained a disagreement, in radians, and when."""
        return self.state.scoring.agreement.offset, self.state.scoring.agreement.offset_at

    @property
    def frozen(self):
        """For each sensor that has stopped changing, the start and the end of each such time."""
        return frozen_spans(&self.state.frozen)

    def allocate(self, Py_ssize_t records, bint all_matrices):
        """Arrays for the rows of so many records: the ROWs, each lane's ERRORS, and the last lane's matrix or
        all.
        """
        self.motion.count = 0
        # One record can close the row before it, as well as make its own.
        return self.arrays_of(records + 2, all_matrices)

    cdef tuple arrays_of(self, Py_ssize_t room, bint all_matrices):
        lanes = self.state.loop.count
        return (
            np.empty(room, ROW),
            np.empty((room, lanes), ERRORS),
            np.empty((room, lanes if all_matrices else 1, 3, 3)),
        )

    def run(self, records, Py_ssize_t start, tuple arrays, Py_ssize_t count):
        """Take records from `start` on, adding rows to `arrays` after the `count` that they hold.

        Stops after a record that the caller must look at: a command, anything new that the vehicle says of
        itself, the first sample of a boot or of another IMU stream, or that of `pause_at`. Returns its
        index (or the number of records) and the new count.

        An IMU sample's row comes out when the next one arrives.
        """
        cdef Py_ssize_t total = len(records)
        if records.dtype != RECORD or start < 0:
            raise ValueError("the engine takes an array of RECORD, from a start within it")
        cdef const Record* source = <const Record*>readable(records, total * sizeof(Record))
        cdef Output output = self.output_to(arrays, count, &self.motion)
        cdef Py_ssize_t room = len(arrays[0])
        with nogil:
            while start < total:
                if output.count + 2 > room:
                    raise ValueError("the arrays are too short for these records")
                if take_record(&self.state, &source[start], &output):
                    break
                start += 1
        return start, output.count

    def open_row(self, bint all_matrices, bint is_last=False):
        """The newest IMU sample's row as it stands, if it is open. The motion of the last is kept too."""
        arrays = self.arrays_of(self.state.row_is_open, all_matrices)
        cdef Output output = self.output_to(arrays, 0, &self.motion if is_last else NULL)
        cdef Scoring scratch = self.state.scoring
        if self.state.row_is_open:
            write_row(&self.state, &scratch, NAN, &output)
        return arrays

    def take_motion(self):
        """The MOTION of the rows that have come out since the last call, or since `allocate`."""
        if self.motion.is_out_of_memory:
            raise MemoryError
        motion = np.empty(self.motion.count, MOTION)
        if self.motion.count:
            memcpy(writable(motion, 0), self.motion.kept, self.motion.count * sizeof(KeptMotion))
        self.motion.count = 0
        return motion

    cdef Output output_to(self, tuple arrays, Py_ssize_t count, MotionBuffer* motion) except *:
        rows, errors, matrices = arrays
        cdef Py_ssize_t room = len(rows)
        cdef int lanes = self.state.loop.count, per_row = matrices.shape[1]
        if not 0 <= count <= room or per_row not in (1, lanes):
            raise ValueError("these arrays are not from `allocate`")
        return Output(
            <Row*>writable(rows, room * sizeof(Row)),
            <Errors*>writable(errors, room * lanes * sizeof(Errors)),
            <Mat3*>writable(matrices, room * per_row * sizeof(Mat3)),
            per_row,
            count,
            motion,
        )
