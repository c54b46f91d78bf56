"""What kept motion says of the flight itself, second by second: how hard it was, and how well it was seen."""

from libc.math cimport floor

from cy_core.buffers cimport readable, writable
from cy_core.loop.loop cimport trust_in_force
from cy_core.loop.motion cimport KeptMotion, Motion, MotionFlag, restore_motion
from cy_core.normalizers.geometry cimport (
    Mat3, Vec3, apply, apply_transposed, dot, identity, is_zero, length, mix, product, rodrigues, square,
    tilt_error,
)

import numpy as np

from cy_core.loop.motion import MOTION
from cy_core.loop.parameters import CORRECTION_PERIOD_S, SIMPLE_GAIN, SIMPLE_INTEGRAL_GAIN

cdef double CORRECTION_PERIOD = CORRECTION_PERIOD_S, GAIN = SIMPLE_GAIN, INTEGRAL_GAIN = SIMPLE_INTEGRAL_GAIN


cdef struct Second:
    double start
    float seen  # seconds of known motion, and the part of those that came from the autopilot's attitude
    float reported
    float unseen  # seconds of gaps that ended in it
    float with_force  # seconds in which an accelerometer gave the force
    float fastest  # rad/s
    float vigour  # the integral of the squared rate, which is what a first-order step errs by
    float doubt2  # the same of the rate that may have been missed
    float simple_tilt2  # the same of the tilt error of a firmware that levels itself by the force alone
    int imu_rows
    int attitude_rows


SECOND = np.dtype([
    ("start", "f8"), ("seen", "f4"), ("reported", "f4"), ("unseen", "f4"), ("with_force", "f4"),
    ("fastest", "f4"), ("vigour", "f4"), ("doubt2", "f4"), ("simple_tilt2", "f4"), ("imu_rows", "i4"),
    ("attitude_rows", "i4"),
])


cdef class Survey:
    cdef Mat3 simple_error  # turns the best attitude into the simple firmware's, in earth axes
    cdef Vec3 integral  # of its correction, as a rate in body axes
    cdef Vec3 body_force  # the force's integral since the last correction, and the time that it spans
    cdef Vec3 earth_force
    cdef double uncorrected_for

    def __init__(self):
        self.simple_error = identity()

    def take(self, motions):
        """A SECOND for each whole second that has any of these motions."""
        cdef Py_ssize_t i, row = -1, count = len(motions)
        if motions.dtype != MOTION:
            raise ValueError("a survey takes an array of MOTION")
        cdef const KeptMotion* kept = <const KeptMotion*>readable(motions, count * sizeof(KeptMotion))
        result = np.zeros(count_seconds(kept, count), SECOND)
        cdef Second* seconds = <Second*>writable(result, result.nbytes)
        cdef Motion motion
        with nogil:
            for i in range(count):
                if not i or floor(kept[i].time) != floor(kept[i - 1].time):
                    row += 1
                    seconds[row].start = floor(kept[i].time)
                restore_motion(&kept[i], &motion)
                if motion.flags & MotionFlag.RESTART:
                    self.simple_error, self.integral = identity(), Vec3(0, 0, 0)
                elif motion.flags & MotionFlag.UNSEEN or is_from_dead_sensor(&motion):
                    seconds[row].unseen += <float>motion.dt
                else:
                    add_motion(&motion, &seconds[row])
                    self.level_by_force(&motion, &seconds[row])
        return result

    cdef inline void level_by_force(self, const Motion* motion, Second* second) noexcept nogil:
        """With a perfect gyro, all that such a firmware errs by is what its correction has done."""
        self.body_force = mix(1, self.body_force, motion.dt, motion.force)
        self.earth_force = mix(1, self.earth_force, motion.dt, apply(motion.attitude, motion.force))
        self.uncorrected_for += motion.dt
        if self.uncorrected_for < CORRECTION_PERIOD:
            return
        cdef double dt = self.uncorrected_for, size = length(self.body_force)
        cdef double weight = trust_in_force(size / dt) * min(dt, 1 / GAIN) / size if size else 0
        cdef Vec3 felt = apply(self.simple_error, self.earth_force)
        cdef Vec3 error = Vec3(-weight * felt.y, weight * felt.x, 0)  # the tilt error that it sees, times dt
        cdef Mat3 attitude = product(self.simple_error, motion.attitude)
        self.integral = mix(1, self.integral, INTEGRAL_GAIN, apply_transposed(attitude, error))
        self.simple_error = product(
            rodrigues(mix(GAIN, error, dt, apply(attitude, self.integral))), self.simple_error
        )
        second.simple_tilt2 += <float>(dt * square(tilt_error(self.simple_error, identity())))
        self.body_force = self.earth_force = Vec3(0, 0, 0)
        self.uncorrected_for = 0


cdef Py_ssize_t count_seconds(const KeptMotion* kept, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, seconds = count > 0
    for i in range(1, count):
        seconds += floor(kept[i].time) != floor(kept[i - 1].time)
    return seconds


cdef inline bint is_from_dead_sensor(const Motion* motion) noexcept nogil:
    return is_zero(motion.turn) and is_zero(motion.force)


cdef inline void add_motion(const Motion* motion, Second* second) noexcept nogil:
    cdef float dt = <float>motion.dt
    cdef bint is_reported = motion.flags & MotionFlag.REPORTED != 0
    cdef double rate2 = dot(motion.turn, motion.turn) / square(motion.dt)
    second.seen += dt
    second.reported += dt if is_reported else 0
    second.with_force += 0 if motion.flags & MotionFlag.FORCE_ASSUMED else dt
    if rate2 > square(second.fastest):
        second.fastest = <float>(length(motion.turn) / motion.dt)
    second.vigour += <float>(motion.dt * rate2)
    second.doubt2 += <float>(motion.dt * square(motion.doubt))
    if not motion.flags & MotionFlag.UNFINISHED:
        second.attitude_rows += is_reported
        second.imu_rows += not is_reported
