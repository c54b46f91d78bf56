"""Minima, maxima and scores over any span of a long history, from summaries of 32 rows each.

A history row is `width` float32 values, which end with (orthogonality, tilt, heading) for each lane,
beside its time, its Flags and its mask of diverged lanes. Row number n lies at n % capacity.
"""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

from cy_core.buffers cimport writable
from cy_core.rows cimport UNSCORED
from cy_core.engine.totals cimport Totals, add_errors

import numpy as np

from cy_core.engine.totals import TOTALS


cpdef enum:
    BUCKET = 32


cdef inline void widen(
    float* low, float* high, const float* lows, const float* highs, int width
) noexcept nogil:
    cdef int i
    for i in range(width):  # written so that NaN never wins, and the compiler can vectorize
        low[i] = lows[i] if lows[i] < low[i] else low[i]
    for i in range(width):
        high[i] = highs[i] if highs[i] > high[i] else high[i]


cdef inline void reset(float* low, float* high, int width) noexcept nogil:
    cdef int i
    for i in range(width):
        low[i], high[i] = INFINITY, -INFINITY


cdef inline void merge(Totals* totals, const Totals* other) noexcept nogil:
    totals.samples += other.samples
    totals.orthogonality2 += other.orthogonality2
    totals.orthogonality_max = max(totals.orthogonality_max, other.orthogonality_max)
    totals.compared += other.compared
    totals.tilt2 += other.tilt2
    totals.heading2 += other.heading2
    totals.resets += other.resets


cdef class Summaries:
    """A view of a history's arrays, given by name. `layout` says what they must be."""

    cdef object arrays  # keeps the memory alive
    cdef int64_t capacity
    cdef int width, lanes
    cdef double* time
    cdef uint32_t* flags
    cdef uint32_t* diverged
    cdef float* values
    cdef float* low
    cdef float* high
    cdef uint32_t* any_flags
    cdef Totals* totals

    @staticmethod
    def layout(int width, int lanes):
        """For each array: its dtype, the shape of one entry, and the rows that an entry stands for."""
        return {
            "time": (np.float64, (), 1),
            "flags": (np.uint32, (), 1),
            "diverged": (np.uint32, (), 1),
            "values": (np.float32, (width,), 1),
            "low": (np.float32, (width,), BUCKET),
            "high": (np.float32, (width,), BUCKET),
            "any_flags": (np.uint32, (), BUCKET),
            "totals": (TOTALS, (lanes,), BUCKET),
        }

    def __cinit__(self, arrays):
        self.arrays = dict(arrays)
        self.capacity, self.width = arrays["values"].shape
        self.lanes = arrays["totals"].shape[1]
        cdef int64_t rows = self.capacity, buckets = rows // BUCKET
        if rows == 0 or rows % BUCKET or 3 * self.lanes > self.width:
            raise ValueError("these arrays do not follow the layout")
        self.time = <double*>writable(arrays["time"], rows * 8)
        self.flags = <uint32_t*>writable(arrays["flags"], rows * 4)
        self.diverged = <uint32_t*>writable(arrays["diverged"], rows * 4)
        self.values = <float*>writable(arrays["values"], rows * self.width * 4)
        self.low = <float*>writable(arrays["low"], buckets * self.width * 4)
        self.high = <float*>writable(arrays["high"], buckets * self.width * 4)
        self.any_flags = <uint32_t*>writable(arrays["any_flags"], buckets * 4)
        self.totals = <Totals*>writable(arrays["totals"], buckets * self.lanes * sizeof(Totals))

    cdef inline int64_t find(self, double time, int64_t start, int64_t stop, bint after) noexcept nogil:
        cdef int64_t middle
        cdef double there
        while start < stop:
            middle = (start + stop) // 2
            there = self.time[middle % self.capacity]
            if there < time or (after and there == time):
                start = middle + 1
            else:
                stop = middle
        return start

    def search(self, double time, uint64_t start, uint64_t stop, bint after):
        """The first row in start..stop that is at `time` or later; with `after`, strictly later."""
        return self.find(time, start, stop, after)

    cdef uint32_t extremes(
        self, int64_t row, int64_t stop, float* low, float* high, bint quick
    ) noexcept nogil:
        cdef uint32_t flags = 0
        cdef int64_t at = row % self.capacity, bucket, taken
        reset(low, high, self.width)
        while row < stop:
            if quick and at % BUCKET == 0 and row + BUCKET <= stop:
                bucket, taken = at // BUCKET, BUCKET
                widen(low, high, self.low + bucket * self.width, self.high + bucket * self.width, self.width)
                flags |= self.any_flags[bucket]
            else:
                taken = 1
                widen(low, high, self.values + at * self.width, self.values + at * self.width, self.width)
                flags |= self.flags[at]
            row += taken
            at = 0 if at + taken == self.capacity else at + taken
        return flags

    cdef void add_up(self, int64_t row, int64_t stop, Totals* totals, bint quick) noexcept nogil:
        cdef const float* errors
        cdef int64_t at
        cdef int lane
        memset(totals, 0, self.lanes * sizeof(Totals))
        while row < stop:
            at = row % self.capacity
            if quick and at % BUCKET == 0 and row + BUCKET <= stop:
                for lane in range(self.lanes):
                    merge(&totals[lane], &self.totals[at // BUCKET * self.lanes + lane])
                row += BUCKET
                continue
            errors = self.values + (at + 1) * self.width - 3 * self.lanes
            for lane in range(self.lanes):
                add_errors(
                    &totals[lane], errors[3 * lane], NAN, errors[3 * lane + 1], errors[3 * lane + 2],
                    not self.flags[at] & UNSCORED, self.diverged[at] >> lane & 1,
                )
            row += 1

    def summarize(self, uint64_t start, uint64_t stop):
        """Bring up to date the buckets that rows start..stop have completed."""
        cdef uint64_t number
        cdef int64_t row, at
        with nogil:
            for number in range(start // BUCKET, stop // BUCKET):
                row = number * BUCKET
                at = row % self.capacity // BUCKET
                self.any_flags[at] = self.extremes(
                    row, row + BUCKET, self.low + at * self.width, self.high + at * self.width, False
                )
                self.add_up(row, row + BUCKET, self.totals + at * self.lanes, False)

    def envelope(self, uint64_t start, uint64_t stop, double start_s, double end_s, int bins):
        """For each of `bins` equal slices of time: every value's low and high, and every Flag in it."""
        lows, highs = np.empty((2, bins, self.width), np.float32)
        all_flags = np.empty(bins, np.uint32)
        cdef float* low = <float*>writable(lows, 0)
        cdef float* high = <float*>writable(highs, 0)
        cdef uint32_t* flags = <uint32_t*>writable(all_flags, 0)
        cdef int64_t following, row = self.find(start_s, start, stop, False)
        cdef double edge
        cdef int i
        for i in range(bins):
            edge = end_s if i == bins - 1 else start_s + (end_s - start_s) * (i + 1) / bins
            following = self.find(edge, row, stop, i == bins - 1)
            flags[i] = self.extremes(row, following, low + i * self.width, high + i * self.width, True)
            row = following
        for i in range(bins * self.width):
            if low[i] > high[i]:
                low[i] = high[i] = NAN
        return lows, highs, all_flags

    def flags_in(self, int64_t row, int64_t stop):
        cdef uint32_t flags = 0
        cdef int64_t at
        cdef bint whole
        while 0 <= row < stop:
            at = row % self.capacity
            whole = at % BUCKET == 0 and row + BUCKET <= stop
            flags |= self.any_flags[at // BUCKET] if whole else self.flags[at]
            row += BUCKET if whole else 1
        return flags

    def count_in(self, int64_t row, int64_t stop, uint32_t flag):
        """The number of rows that have this Flag."""
        cdef int64_t at, count = 0
        while 0 <= row < stop:
            at = row % self.capacity
            if at % BUCKET == 0 and row + BUCKET <= stop and not self.any_flags[at // BUCKET] & flag:
                row += BUCKET
            else:
                count += self.flags[at] & flag != 0
                row += 1
        return count

    def totals_in(self, uint64_t start, uint64_t stop):
        totals = np.empty(self.lanes, TOTALS)
        self.add_up(start, stop, <Totals*>writable(totals, 0), True)
        return totals
