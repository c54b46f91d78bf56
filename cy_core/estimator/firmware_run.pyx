"""One run of a firmware's loop over samples: float32 lanes at a fixed rate, each measured against `exact`.

The gyro is resampled by a cubic, so this looks two samples ahead and serves analysis only. What the
resampling gets wrong is common to all lanes, and cancels. Each lane levels itself as `classic` does. There
is no magnetometer: a perfect compass pulls each lane's heading towards the exact lane's.
"""

from libc.math cimport atan2, fabs, floor, hypot
from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from cy_core.buffers cimport readable, writable
from cy_core.normalizers cimport lanes32
from cy_core.normalizers.geometry cimport (
    Mat3, Vec3, add, added_error, apply, apply_transposed, dot, from_euler, heading_error, length, mix,
    product, rodrigues, scale, sub, tilt_error,
)
from cy_core.normalizers.lane cimport MOST_LANES, Lane, Order, Stepping
from cy_core.rows cimport Flag

import numpy as np

from cy_core.estimator.settings import STEPS
from cy_core.normalizers.methods import method_named

cdef double GRAVITY = 9.80665
cdef double CORRECTION_PERIOD = 0.095  # seconds, as in the filter
cdef double LONGEST_INTERVAL = 3  # seconds between samples, past which there is a gap
cdef double LARGEST_RATE = 1e3, LARGEST_FORCE = 1e4  # beyond any sensor, in rad/s and m/s²
cdef double LATEST_TIME = 1e12
cdef double MEASURE_RATE = 50  # Hz. An added error builds up over many steps, so its peak is broad

cdef enum:
    BATCH = 64  # the most steps between two measurements


cdef struct Sample:
    double time
    float gyro[3]
    float accel[3]
    long long piece  # the same for samples that have no gap between them


cdef struct Tally:  # of one method in one second
    double peak
    double peak_time
    float peak_tilt
    float squares
    int resets
    int measurements


REACH = 2  # samples before and after an interval that its cubic depends on
SAMPLE = np.dtype([("time", "f8"), ("gyro", "f4", 3), ("accel", "f4", 3), ("piece", "i8")])
TALLY = np.dtype(
    [("peak", "f8"), ("peak_time", "f8"), ("peak_tilt", "f4"), ("squares", "f4"), ("resets", "i4"),
     ("measurements", "i4")]
)


cdef struct Loop:
    Stepping stepping
    double rate
    double tilt_pace  # of the correction, per second
    double heading_pace
    int batch  # steps between measurements
    bint started
    long long piece
    double origin  # the time of the piece's first sample, and the steps since
    long long steps
    Vec3 turn  # since the last step
    int waiting  # steps that the lanes have yet to take
    Vec3 angles[BATCH]
    Vec3 force  # its integral since the last measurement, in body axes
    Vec3 body_force  # and since the last correction, in body axes and in the exact lane's earth axes
    Vec3 earth_force
    double corrected_at
    Mat3 exact
    int count
    Lane lanes[MOST_LANES]


cdef inline Vec3 vector(const float* values) noexcept nogil:
    return Vec3(values[0], values[1], values[2])


def extended(samples, time, gyro, accel, flags):
    """A new SAMPLE array: `samples`, and then those of the rest that a filter would step on."""
    cdef Py_ssize_t i, kept = len(samples), count = len(time)
    with np.errstate(over="ignore"):
        gyro, accel = np.ascontiguousarray(gyro, np.float32), np.ascontiguousarray(accel, np.float32)
    time = np.ascontiguousarray(time, np.float64)
    flags = np.ascontiguousarray(np.broadcast_to(flags, count), np.uint32)
    result = np.empty(kept + count, SAMPLE)
    cdef const double* times = <const double*>readable(time, count * sizeof(double))
    cdef const float* rates = <const float*>readable(gyro, 3 * count * sizeof(float))
    cdef const float* forces = <const float*>readable(accel, 3 * count * sizeof(float))
    cdef const uint32_t* flagged = <const uint32_t*>readable(flags, count * sizeof(uint32_t))
    cdef Sample* target = <Sample*>writable(result, result.nbytes)
    memcpy(target, readable(samples, kept * sizeof(Sample)), kept * sizeof(Sample))
    cdef double rate, force, last = target[kept - 1].time if kept else -LATEST_TIME
    cdef long long piece = target[kept - 1].piece if kept else 0
    with nogil:
        for i in range(count):
            if flagged[i] & (Flag.REPEATED | Flag.LATE | Flag.UNKNOWN_UNITS):
                continue
            if not last < times[i] < LATEST_TIME:
                continue
            rate, force = length(vector(&rates[3 * i])), length(vector(&forces[3 * i]))
            if rate < LARGEST_RATE and force < LARGEST_FORCE and (rate or force):
                piece += flagged[i] & Flag.GAP != 0 or times[i] > last + LONGEST_INTERVAL
                target[kept].time, target[kept].piece, last = times[i], piece, times[i]
                memcpy(target[kept].gyro, &rates[3 * i], 3 * sizeof(float))
                memcpy(target[kept].accel, &forces[3 * i], 3 * sizeof(float))
                kept += 1
    return result[:kept]


cdef inline Vec3 chord(const Sample* start, const Sample* end) noexcept nogil:
    return scale(1 / (end.time - start.time), sub(vector(end.gyro), vector(start.gyro)))


cdef inline Vec3 slope_at(const Sample* samples, Py_ssize_t i, Py_ssize_t count) noexcept nogil:
    """Of the gyro, to fourth order. Chords that span the sample stay sane where two stamps nearly meet."""
    cdef const Sample* here = &samples[i]
    if 2 <= i < count - 2 and samples[i - 2].piece == samples[i + 2].piece:
        return mix(4 / 3.0, chord(here - 1, here + 1), -1 / 3.0, chord(here - 2, here + 2))
    cdef bint has_last = i > 0 and samples[i - 1].piece == here.piece
    cdef bint has_next = i < count - 1 and samples[i + 1].piece == here.piece
    return chord(here - 1 if has_last else here, here + 1 if has_next else here)


cdef void start_piece(Loop* loop, const Sample* first) noexcept nogil:
    cdef int i
    loop.started, loop.piece, loop.origin, loop.corrected_at = True, first.piece, first.time, first.time
    loop.steps = loop.waiting = 0
    loop.turn = loop.force = loop.body_force = loop.earth_force = Vec3(0, 0, 0)
    for i in range(loop.count):
        loop.lanes[i].matrix = loop.exact


cdef Mat3 level_with(Vec3 up) noexcept nogil:
    return from_euler(atan2(-up.y, -up.z), atan2(up.x, hypot(up.y, up.z)), 0)


cdef inline Mat3 corrected(Mat3 m, Vec3 force, double gain, double heading) noexcept nogil:
    return product(rodrigues(Vec3(-gain * dot(m.y, force), gain * dot(m.x, force), heading)), m)


cdef void correct(Loop* loop, double dt) noexcept nogil:
    cdef double size = length(loop.body_force)
    cdef double trust = max(0.0, 1 - 2 * fabs(1 - size / (dt * GRAVITY)))
    cdef double tilt_gain = trust * min(1.0, dt * loop.tilt_pace)
    cdef double heading_gain = min(1.0, dt * loop.heading_pace)
    cdef double gain = tilt_gain / size if tilt_gain else 0
    cdef Vec3 force = apply_transposed(loop.exact, loop.earth_force)
    cdef Mat3* m
    cdef int i
    loop.exact = corrected(loop.exact, force, gain, 0)
    for i in range(loop.count):
        m = &loop.lanes[i].matrix
        m[0] = corrected(m[0], force, gain, -heading_gain * heading_error(m[0], loop.exact))
    loop.body_force = loop.earth_force = Vec3(0, 0, 0)


cdef void take_waiting_steps(Loop* loop, double time, Tally* tallies) noexcept nogil:
    cdef uint32_t diverged = lanes32.turn_all(
        loop.lanes, (1 << loop.count) - 1, loop.angles, loop.waiting, &loop.stepping
    )
    cdef Vec3 force = apply(loop.exact, loop.force)
    cdef Tally* tally
    cdef double error
    cdef int i
    for i in range(loop.waiting):
        loop.exact = product(loop.exact, rodrigues(loop.angles[i]))
    force = add(force, apply(loop.exact, loop.force))  # turned as before the steps, and as after
    loop.earth_force = mix(1, loop.earth_force, 0.5, force)
    loop.body_force = add(loop.body_force, loop.force)
    loop.waiting, loop.force = 0, Vec3(0, 0, 0)

    for i in range(loop.count):
        tally = &tallies[i]
        if diverged >> i & 1:
            tally.resets += 1
            loop.lanes[i].matrix = loop.exact
            continue
        error = added_error(loop.lanes[i].matrix, loop.exact)
        tally.measurements += 1
        tally.squares += <float>(error * error)
        if error > tally.peak:
            tally.peak, tally.peak_time = error, time
        if error > tally.peak_tilt:  # the tilt is never more
            tally.peak_tilt = max(tally.peak_tilt, <float>tilt_error(loop.lanes[i].matrix, loop.exact))
    if time - loop.corrected_at >= CORRECTION_PERIOD:
        correct(loop, time - loop.corrected_at)
        loop.corrected_at = time


cdef inline void cross_interval(
    Loop* loop, const Sample* start, Vec3 slope, Vec3 next_slope, Tally* tallies
) noexcept nogil:
    """Take the steps up to the next sample. Each turns by the integral of the cubic over its period."""
    cdef const Sample* end = start + 1
    cdef double dt = end.time - start.time, time, u, done = 0
    cdef Vec3 rate = vector(start.gyro), change = sub(vector(end.gyro), rate)
    cdef Vec3 force = mix(0.5 * dt, vector(start.accel), 0.5 * dt, vector(end.accel))
    # The integral is dt (rate u + a u² + b u³ + c u⁴), where u goes from 0 to 1.
    cdef Vec3 a = scale(0.5 * dt, slope)
    cdef Vec3 b = sub(change, mix(dt * (2 / 3.0), slope, dt * (1 / 3.0), next_slope))
    cdef Vec3 c = mix(0.25 * dt, add(slope, next_slope), -0.5, change)
    cdef Vec3 turned = Vec3(0, 0, 0), integral
    while True:
        time = loop.origin + (loop.steps + 1) / loop.rate
        u = min(1.0, (time - start.time) / dt)
        integral = scale(dt * u, mix(1, rate, u, mix(1, a, u, mix(1, b, u, c))))
        loop.turn = add(loop.turn, sub(integral, turned))
        loop.force = mix(1, loop.force, u - done, force)
        if time > end.time:
            return
        loop.angles[loop.waiting], loop.turn, turned, done = loop.turn, Vec3(0, 0, 0), integral, u
        loop.steps += 1
        loop.waiting += 1
        if loop.waiting == loop.batch:
            take_waiting_steps(loop, time, tallies)


cdef class Run:
    """Lanes for the normalizers `methods`, at the `loop_rate` and with the `step` of the FilterSettings."""

    cdef Loop loop

    def __init__(self, settings, tuple methods):
        cdef Loop* loop = &self.loop
        if len(methods) > MOST_LANES or "exact" in methods or not settings.loop_rate:
            raise ValueError(f"a run needs a loop rate, and up to {MOST_LANES} normalizers")
        memset(loop, 0, sizeof(Loop))
        loop.stepping.order = <Order><int>STEPS.index(settings.step)
        loop.rate = settings.loop_rate
        loop.batch = min(BATCH, max(1, int(settings.loop_rate / MEASURE_RATE)))
        if settings.correction != "off":
            loop.tilt_pace, loop.heading_pace = 1 / settings.tilt_time, 1 / settings.heading_time
        loop.count = len(methods)
        for i, name in enumerate(methods):
            loop.lanes[i].method = method_named(name)

    @property
    def attitude(self):
        """Of the exact lane, or None before the first sample."""
        return self.loop.exact if self.loop.started else None

    def resume(self, Mat3 attitude, samples):
        """Start all lanes from an `attitude` of another run, at the first of these samples."""
        self.loop.exact = attitude
        start_piece(&self.loop, <const Sample*>readable(samples, sizeof(Sample)))

    def run(self, samples, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t rows):
        """Go from sample `start` to sample `stop` of a SAMPLE array, whose times rise within each piece.

        Returns a TALLY for each method and each whole second in which an interval starts. `rows` is the
        number of those seconds. Also returns the mean cube of the rate of turn.
        """
        cdef Loop* loop = &self.loop
        cdef Py_ssize_t i, row = 0, count = len(samples)
        if samples.dtype != SAMPLE or not (0 <= start <= stop < count and rows > 0):
            raise ValueError("a run takes an array of SAMPLE, a span within it, and its seconds")
        result = np.zeros((rows, loop.count), TALLY)
        cdef const Sample* source = <const Sample*>readable(samples, count * sizeof(Sample))
        cdef Tally* tallies = <Tally*>writable(result, rows * loop.count * sizeof(Tally))
        cdef Vec3 slope, next_slope = Vec3(0, 0, 0)
        cdef Py_ssize_t slope_of = -1
        cdef double rate, cubes = 0
        with nogil:
            for i in range(start, stop):
                if i > start and floor(source[i].time) != floor(source[i - 1].time):
                    row = min(row + 1, rows - 1)
                if source[i].piece != source[i + 1].piece:
                    continue
                if not loop.started or source[i].piece != loop.piece:
                    loop.exact = level_with(vector(source[i].accel))
                    start_piece(loop, &source[i])
                rate = length(vector(source[i].gyro))
                cubes += rate * rate * rate
                slope = next_slope if slope_of == i else slope_at(source, i, count)
                next_slope, slope_of = slope_at(source, i + 1, count), i + 1
                cross_interval(loop, &source[i], slope, next_slope, &tallies[row * loop.count])
        return result, cubes / max(1, stop - start)
