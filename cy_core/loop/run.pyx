"""One run of the loop over kept motion, summed up second by second."""

from libc.math cimport floor

from cy_core.buffers cimport readable, writable
from cy_core.loop cimport loop
from cy_core.loop.loop cimport Loop
from cy_core.loop.motion cimport KeptMotion, Motion, MotionFlag, restore_motion
from cy_core.normalizers.geometry cimport Mat3, Vec3, product, rodrigues, tilt_error

import numpy as np

from cy_core.loop.motion import MOTION


cdef struct Tally:  # of one lane in one second. Angles are in radians
    double peak
    double peak_time
    float peak_tilt
    float squares
    int resets
    int readings


TALLY = np.dtype(
    [("peak", "f8"), ("peak_time", "f8"), ("peak_tilt", "f4"), ("squares", "f4"), ("resets", "i4"),
     ("readings", "i4")]
)


cdef inline void add_readings(const Loop* lanes, double time, Tally* tallies) noexcept nogil:
    """Count a row as the engine's totals do, so that both give the same figures."""
    cdef Tally* tally
    cdef double added
    cdef int i
    for i in range(lanes.count):
        tally, added = &tallies[i], lanes.readings[i].added
        tally.resets += lanes.diverged >> i & 1
        if added == added:
            tally.readings += 1
            tally.squares += <float>(added * added)
            if added > tally.peak:
                tally.peak, tally.peak_time = added, time


cdef inline void note_tilts(const Loop* lanes, Tally* tallies) noexcept nogil:
    cdef float tilt
    cdef int i
    for i in range(lanes.count):
        if lanes.readings[i].added > tallies[i].peak_tilt:  # the tilt is never more
            tilt = <float>tilt_error(lanes.lanes[i].matrix, lanes.exact)
            tallies[i].peak_tilt = max(tallies[i].peak_tilt, tilt)


cdef class Run:
    """Lanes for `methods`, at the loop rate, step and precision of the LoopSettings.

    `own_tilt` is a turn about north and east (rad) by which the firmware's attitude is out. With a
    `reading_period`, the lanes are read only that often, and only the peaks and resets mean anything.
    """

    cdef Loop loop
    cdef Mat3 own_tilt
    cdef bint is_tilted
    cdef double reading_period, unread_for

    def __init__(self, settings, tuple methods, own_tilt=(0, 0), double reading_period=0):
        loop.start(&self.loop, methods)
        loop.tune(&self.loop, settings, settings.loop_rate_hz)
        self.own_tilt, self.is_tilted = rodrigues(Vec3(own_tilt[0], own_tilt[1], 0)), any(own_tilt)
        self.reading_period = reading_period

    def run(self, motions, Py_ssize_t seconds):
        """A TALLY for each lane and each whole second that has motion. `seconds` is the number of those."""
        cdef Py_ssize_t i, row = 0, count = len(motions)
        if motions.dtype != MOTION or seconds < 1:
            raise ValueError("a run takes an array of MOTION, and the number of its seconds")
        result = np.zeros((seconds, self.loop.count), TALLY)
        cdef const KeptMotion* kept = <const KeptMotion*>readable(motions, count * sizeof(KeptMotion))
        cdef Tally* tallies = <Tally*>writable(result, result.nbytes)
        with nogil:
            for i in range(count):
                if i and floor(kept[i].time) != floor(kept[i - 1].time):
                    row = min(row + 1, seconds - 1)
                self.take(&kept[i], &tallies[row * self.loop.count])
        return result

    cdef inline void take(self, const KeptMotion* kept, Tally* tallies) noexcept nogil:
        cdef Motion motion
        restore_motion(kept, &motion)
        if self.is_tilted:
            motion.attitude = product(self.own_tilt, motion.attitude)
        loop.take_motion(&self.loop, &motion)
        self.unread_for += motion.dt
        # The pieces of a row from the attitude are all read, since only its last one is tallied.
        cdef bint is_due = self.unread_for >= self.reading_period or motion.flags & MotionFlag.REPORTED
        if not (is_due or self.loop.diverged):
            return
        self.unread_for = 0
        loop.read_lanes(&self.loop)
        if not self.reading_period:
            note_tilts(&self.loop, tallies)
        if self.loop.row_is_finished:
            add_readings(&self.loop, motion.time, tallies)
