"""Minima, maxima and scores over any span of a long history, from summaries of BUCKET rows each.

A row has its time, its Flags, its mask of diverged lanes, and the `values` and `codes` of packing.pyx.
Row number n lies at n % capacity.
"""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int16_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset

from cy_core.buffers cimport writable
from cy_core.engine.codes cimport LARGEST_CODE, NO_CODE, number_of
from cy_core.engine.totals cimport Totals, add_errors
from cy_core.rows cimport Errors

import numpy as np

from cy_core.engine.packing import LANE_CODES, LANE_VALUES, SHARED_CODES, SHARED_VALUES
from cy_core.engine.totals import TOTALS


cpdef enum:
    BUCKET = 64
    SCORED_BUCKET = 256  # totals are large, and are added up once for a span, not once for each pixel


ctypedef fused cell:
    float
    int16_t


cdef struct Extremes:  # `values` or `codes`, with the extremes of each bucket
    int width
    void* rows
    void* low
    void* high


cdef inline void widen(cell* low, cell* high, const cell* lows, const cell* highs, int count) noexcept nogil:
    """Written so that NaN and NO_CODE never win, and the compiler can vectorize."""
    cdef cell value
    cdef int i
    for i in range(count):
        value = lows[i]
        if cell is int16_t:
            value = <int16_t>LARGEST_CODE if value == <int16_t>NO_CODE else value
        low[i] = value if value < low[i] else low[i]
    for i in range(count):
        high[i] = highs[i] if highs[i] > high[i] else high[i]


cdef void extremes(
    const Extremes* columns, int first, int count, int64_t at, int64_t rows, int64_t capacity,
    bint use_buckets, cell* low, cell* high,
) noexcept nogil:
    """Of `count` columns from `first` on, over `rows` rows from place `at`. With no value, low > high."""
    cdef int64_t i, taken
    for i in range(count):
        if cell is float:
            low[i], high[i] = INFINITY, -INFINITY
        else:
            low[i], high[i] = LARGEST_CODE, NO_CODE
    while rows > 0:
        if use_buckets and at % BUCKET == 0 and rows >= BUCKET:
            i, taken = at // BUCKET * columns.width + first, BUCKET
            widen(low, high, <cell*>columns.low + i, <cell*>columns.high + i, count)
        else:
            i, taken = at * columns.width + first, 1
            widen(low, high, <cell*>columns.rows + i, <cell*>columns.rows + i, count)
        rows -= taken
        at = 0 if at + taken == capacity else at + taken


cdef Extremes columns_in(arrays, str name) except *:
    rows = arrays[name]
    return Extremes(
        rows.shape[1],
        writable(rows, 0),
        writable(arrays[f"low_{name}"], rows.nbytes // BUCKET),
        writable(arrays[f"high_{name}"], rows.nbytes // BUCKET),
    )


cdef inline void merge(Totals* totals, const Totals* other) noexcept nogil:
    totals.samples += other.samples
    totals.orthogonality2 += other.orthogonality2
    totals.orthogonality_max = max(totals.orthogonality_max, other.orthogonality_max)
    totals.compared += other.compared
    totals.tilt2 += other.tilt2
    totals.heading2 += other.heading2
    totals.resets += other.resets
    totals.added_samples += other.added_samples
    totals.added2 += other.added2
    totals.added_max = max(totals.added_max, other.added_max)


cdef class Summaries:
    """A view of a history's arrays, given by name. `layout` says what they must be."""

    cdef object arrays  # keeps the memory alive
    cdef int64_t capacity
    cdef int lanes
    cdef double* time
    cdef uint32_t* flags
    cdef uint32_t* diverged
    cdef Extremes values, codes
    cdef uint32_t* any_flags
    cdef Totals* totals

    @staticmethod
    def layout(int lanes):
        """For each array: its dtype, the shape of one entry, and the rows that an entry stands for."""
        values = len(SHARED_VALUES) + len(LANE_VALUES) * lanes
        codes = len(SHARED_CODES) + len(LANE_CODES) * lanes
        return {
            "time": (np.float64, (), 1),
            "flags": (np.uint32, (), 1),
            "diverged": (np.uint32, (), 1),
            "values": (np.float32, (values,), 1),
            "codes": (np.int16, (codes,), 1),
            "low_values": (np.float32, (values,), BUCKET),
            "high_values": (np.float32, (values,), BUCKET),
            "low_codes": (np.int16, (codes,), BUCKET),
            "high_codes": (np.int16, (codes,), BUCKET),
            "any_flags": (np.uint32, (), BUCKET),
            "totals": (TOTALS, (lanes,), SCORED_BUCKET),
        }

    def __cinit__(self, arrays):
        self.arrays = dict(arrays)
        self.capacity, self.lanes = len(arrays["time"]), arrays["totals"].shape[1]
        for name, (dtype, shape, rows) in Summaries.layout(self.lanes).items():
            fits = arrays[name].dtype == dtype and arrays[name].shape == (self.capacity // rows, *shape)
            if not (fits and self.capacity and self.capacity % SCORED_BUCKET == 0):
                raise ValueError("these arrays do not follow the layout")
        self.time = <double*>writable(arrays["time"], 0)
        self.flags = <uint32_t*>writable(arrays["flags"], 0)
        self.diverged = <uint32_t*>writable(arrays["diverged"], 0)
        self.values, self.codes = columns_in(arrays, "values"), columns_in(arrays, "codes")
        self.any_flags = <uint32_t*>writable(arrays["any_flags"], 0)
        self.totals = <Totals*>writable(arrays["totals"], 0)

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

    cdef void add_up(self, int64_t row, int64_t stop, Totals* totals, bint use_buckets) noexcept nogil:
        cdef const float* measures
        cdef const int16_t* added
        cdef Errors errors
        cdef int64_t at
        cdef int lane
        memset(totals, 0, self.lanes * sizeof(Totals))
        while row < stop:
            at = row % self.capacity
            if use_buckets and at % SCORED_BUCKET == 0 and row + SCORED_BUCKET <= stop:
                for lane in range(self.lanes):
                    merge(&totals[lane], &self.totals[at // SCORED_BUCKET * self.lanes + lane])
                row += SCORED_BUCKET
                continue
            measures = <float*>self.values.rows + (at + 1) * self.values.width - 3 * self.lanes
            added = <int16_t*>self.codes.rows + (at + 1) * self.codes.width - self.lanes
            errors.before = NAN
            for lane in range(self.lanes):
                errors.orthogonality, errors.added = measures[lane], number_of(added[lane])
                errors.tilt, errors.heading = measures[self.lanes + lane], measures[2 * self.lanes + lane]
                add_errors(&totals[lane], errors, self.flags[at], self.diverged[at] >> lane & 1)
            row += 1

    def summarize(self, uint64_t start, uint64_t stop):
        """Bring up to date the buckets that rows start..stop have completed."""
        cdef uint64_t number
        cdef int64_t row, at, bucket
        cdef int values = self.values.width, codes = self.codes.width
        with nogil:
            for number in range(start // BUCKET, stop // BUCKET):
                at = <int64_t>(number * BUCKET) % self.capacity
                bucket = at // BUCKET
                extremes(
                    &self.values, 0, values, at, BUCKET, self.capacity, False,
                    <float*>self.values.low + bucket * values, <float*>self.values.high + bucket * values,
                )
                extremes(
                    &self.codes, 0, codes, at, BUCKET, self.capacity, False,
                    <int16_t*>self.codes.low + bucket * codes, <int16_t*>self.codes.high + bucket * codes,
                )
                self.any_flags[bucket] = 0
                for row in range(at, at + BUCKET):
                    self.any_flags[bucket] |= self.flags[row]
            for number in range(start // SCORED_BUCKET, stop // SCORED_BUCKET):
                at = <int64_t>(number * SCORED_BUCKET) % self.capacity
                self.add_up(at, at + SCORED_BUCKET, self.totals + at // SCORED_BUCKET * self.lanes, False)

    def slices(self, uint64_t start, uint64_t stop, double start_s, double end_s, int bins):
        """The rows at the edges of `bins` equal slices of time, and every Flag in each slice."""
        all_edges, all_flags = np.empty(bins + 1, np.int64), np.empty(bins, np.uint32)
        cdef int64_t* edges = <int64_t*>writable(all_edges, 0)
        cdef uint32_t* flags = <uint32_t*>writable(all_flags, 0)
        cdef double edge_s
        cdef int i
        edges[0] = self.find(start_s, start, stop, False)
        for i in range(bins):
            edge_s = end_s if i == bins - 1 else start_s + (end_s - start_s) * (i + 1) / bins
            edges[i + 1] = self.find(edge_s, edges[i], stop, i == bins - 1)
            flags[i] = self.flags_in(edges[i], edges[i + 1])
        return all_edges, all_flags

    def envelope(self, str name, int first, int count, all_edges):
        """(2, slices, count): the low and high of these columns of `values` or `codes`, or low > high."""
        cdef bint is_coded = name == "codes"
        cdef Extremes* columns = &self.codes if is_coded else &self.values
        cdef Py_ssize_t i, bins = len(all_edges) - 1
        cdef const int64_t* edges = <int64_t*>writable(all_edges, (bins + 1) * 8)
        if not (0 <= first <= first + count <= columns.width and edges[0] >= 0):
            raise ValueError("there are no such columns")
        found = np.empty((2, bins, count), np.int16 if is_coded else np.float32)
        cdef void* target = writable(found, 0)
        cdef int64_t at, rows
        for i in range(bins):
            at, rows = edges[i] % self.capacity, edges[i + 1] - edges[i]
            if is_coded:
                extremes(
                    columns, first, count, at, rows, self.capacity, True,
                    <int16_t*>target + i * count, <int16_t*>target + (bins + i) * count,
                )
            else:
                extremes(
                    columns, first, count, at, rows, self.capacity, True,
                    <float*>target + i * count, <float*>target + (bins + i) * count,
                )
        return found

    cpdef uint32_t flags_in(self, int64_t row, int64_t stop) noexcept:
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
