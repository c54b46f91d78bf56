"""Running totals of one vehicle's frames, from which `span.py` tells rates, delay and capacity."""

from cy_core.buffers cimport readable, writable
from cy_core.mavlink.scanner cimport HEADER_V1, HEADER_V2, MAGIC_V2, Frame
from libc.math cimport INFINITY, fmax, fmin
from libc.stdint cimport uint8_t, uint32_t, uint64_t

import numpy as np

from groundstation.telemetry.rates import tuning


cdef enum:
    MOST_MESSAGES = 128  # the first stands for the system's other components, and for any overflow

cdef double LONGEST_UPTIME_S = 1e8  # beyond it, a stamp counts from 1970
cdef double LOOP_JITTER_S = tuning.LOOP_JITTER_S
cdef double OLD_STAMP_S = tuning.OLD_STAMP_S
cdef double REBOOT_AFTER_S = tuning.REBOOT_AFTER_S
cdef double STALL_S = tuning.STALL_S
cdef double SLOWEST_LINK_BYTES_PER_S = tuning.SLOWEST_LINK_BYTES_PER_S
cdef double BURST_BYTES_PER_S = tuning.BURST_BYTES_PER_S
cdef double SKIPPED_FRAME_RATIO = tuning.SKIPPED_FRAME_RATIO
cdef int MOST_SKIPPED = tuning.MOST_SKIPPED


cdef struct Sums:  # span.MessageSums explains each field
    double frames
    double size
    double intervals
    double seconds
    double squares
    double gaps_after
    double waits
    double waited_s


cdef struct MessageTiming:
    uint32_t message
    int stamp_at  # in the payload
    int stamp_size  # 4 for milliseconds, 8 for microseconds, 0 for none
    double stamp  # of its last frame, as are the next two
    double arrival
    long gaps  # in the sequence numbers, up to then
    double interval  # the last that had no frame missing
    int skipped  # intervals since that one


cdef class Totals:
    """`sums` has a row of Sums for each of `messages`.

    The `burst_` totals are the fields of span.Bursts.
    """

    cdef readonly object sums
    cdef readonly double burst_pairs, burst_waits, burst_size, burst_s
    cdef readonly double uptime_s
    cdef readonly long restarts
    cdef long gaps  # in the sequence numbers, each of one lost frame or more
    cdef MessageTiming timings[MOST_MESSAGES]
    cdef int row_count, source, sequence, last_row
    cdef double least_delay, last_stamp, last_arrival, size_between

    def __init__(self, int source, stamps):
        """`stamps` maps a message's id to the offset and size of a stamp that is taken as it is sent."""
        self.sums = np.zeros((MOST_MESSAGES, sizeof(Sums) // sizeof(double)))
        self.source, self.sequence, self.row_count = source, -1, 1
        self.least_delay = INFINITY
        cdef MessageTiming* timing
        for message, (offset, size) in stamps.items():
            timing = &self.timings[self.row_of(message)]
            timing.stamp_at, timing.stamp_size = offset, size

    @property
    def messages(self):
        return [-1, *[self.timings[row].message for row in range(1, self.row_count)]]

    def take_least_delay(self):
        """Arrival minus stamp, of the freshest frame since the last call. Infinite if there was none."""
        least, self.least_delay = self.least_delay, INFINITY
        return least

    def skip_interval(self, uint32_t message):
        """Leave out the message's next interval, which began before its rate was changed."""
        self.timings[self.row_of(message)].stamp = 0

    def add(self, bytes data, frames, double now):
        cdef Py_ssize_t index, count = len(frames)
        cdef const Frame* found = <const Frame*> readable(frames, count * sizeof(Frame))
        cdef const uint8_t* start = data
        cdef Sums* sums = <Sums*> writable(self.sums, MOST_MESSAGES * sizeof(Sums))
        with nogil:
            for index in range(count):
                if found[index].source >> 8 == self.source >> 8:
                    self.count(start + found[index].offset, &found[index], now, sums)

    cdef int row_of(self, uint32_t message) noexcept nogil:
        cdef int row
        for row in range(1, self.row_count):
            if self.timings[row].message == message:
                return row
        if self.row_count == MOST_MESSAGES:
            return 0
        self.timings[self.row_count].message = message
        self.row_count += 1
        return self.row_count - 1

    cdef void count(self, const uint8_t* start, const Frame* frame, double now, Sums* sums) noexcept nogil:
        cdef bint is_v2 = start[0] == MAGIC_V2
        cdef int row = 0, sequence = start[4 if is_v2 else 2]
        if frame.source == self.source:
            if sequence == self.sequence and sequence:  # a copy; a sender that does not count stays at 0
                return
            if self.sequence >= 0 and sequence != (self.sequence + 1) % 256:
                self.gaps += 1
                sums[self.last_row].gaps_after += 1
            row = self.row_of(frame.message)
            self.sequence, self.last_row = sequence, row
        sums[row].frames += 1
        sums[row].size += frame.size
        self.size_between += frame.size
        cdef MessageTiming* timing = &self.timings[row]
        if sums[row].frames > 1:
            sums[row].waits += 1
            sums[row].waited_s += now - timing.arrival
        timing.arrival = now
        cdef double stamp = read_stamp(start + (HEADER_V2 if is_v2 else HEADER_V1), start[1], timing)
        if 0 < stamp < LONGEST_UPTIME_S and self.is_current(stamp, now):
            self.least_delay = fmin(self.least_delay, now - stamp)
            add_interval(timing, &sums[row], stamp, self.gaps)
            self.add_burst(self.size_between, stamp - self.last_stamp, now - self.last_arrival)
            self.last_stamp, self.last_arrival, self.size_between = stamp, now, 0

    cdef void add_burst(self, double size, double sent_s, double arrival_s) noexcept nogil:
        cdef bint left_together = -LOOP_JITTER_S < sent_s <= size / BURST_BYTES_PER_S
        if left_together and arrival_s < STALL_S + size / SLOWEST_LINK_BYTES_PER_S:
            self.burst_pairs += 1
            self.burst_waits += arrival_s > 0
            self.burst_size += size
            self.burst_s += arrival_s

    cdef bint is_current(self, double stamp, double now) noexcept nogil:
        """Old stamps mean a reboot once nothing newer has come for a while."""
        cdef int row
        if stamp >= self.uptime_s - OLD_STAMP_S:
            self.uptime_s = fmax(self.uptime_s, stamp)
        elif now - self.last_arrival > REBOOT_AFTER_S:
            self.uptime_s, self.least_delay = stamp, INFINITY
            self.restarts += 1
            for row in range(self.row_count):
                self.timings[row].stamp = 0
        return stamp >= self.uptime_s - OLD_STAMP_S


cdef inline double read_stamp(const uint8_t* payload, int length, const MessageTiming* timing) noexcept nogil:
    """In seconds, or 0. MAVLink 2 leaves out trailing zeros, which can be part of it."""
    cdef uint64_t value = 0
    cdef int index
    for index in range(min(timing.stamp_size, length - timing.stamp_at)):
        value |= (<uint64_t> payload[timing.stamp_at + index]) << (8 * index)
    return value * (1e-6 if timing.stamp_size == 8 else 1e-3)


cdef inline void add_interval(MessageTiming* timing, Sums* sums, double stamp, long gaps) noexcept nogil:
    """Leaves out a long interval in which frames were lost, so that loss does not pass for slowness."""
    cdef double interval = stamp - timing.stamp
    if interval <= 0:
        return
    cdef double longest_whole = SKIPPED_FRAME_RATIO * timing.interval + LOOP_JITTER_S
    cdef bint is_whole = gaps == timing.gaps or interval <= longest_whole
    if timing.stamp and is_whole:
        sums.intervals += 1
        sums.seconds += interval
        sums.squares += interval * interval
    timing.skipped += 1
    if timing.stamp and (is_whole or not timing.interval or timing.skipped > MOST_SKIPPED):
        timing.interval, timing.skipped = interval, 0
    timing.stamp, timing.gaps = stamp, gaps
