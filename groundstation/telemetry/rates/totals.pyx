"""Running totals of one vehicle's frames, from which `traffic.py` tells rates, delay and capacity."""

from cy_core.buffers cimport readable, writable
from cy_core.mavlink.scanner cimport HEADER_V1, HEADER_V2, MAGIC_V2, Frame
from libc.math cimport INFINITY, fmax, fmin
from libc.stdint cimport uint8_t, uint32_t, uint64_t

import numpy as np


cdef enum:
    MOST_STREAMS = 128  # the first stands for the system's other components, and for any overflow
    MOST_SKIPPED = 8  # long intervals in a row, after which they are the stream's own

cdef double LOOP_JITTER_S = 0.02  # Plane sends on the ticks of a 50 Hz loop
cdef double STALE_S = 1.0  # a stamp this far behind the newest is a copy, or from another clock
cdef double LONGEST_UPTIME_S = 1e8  # beyond it, a stamp counts from 1970
cdef double STALL_S = 0.5  # a wait this long inside a burst is a fade, and says nothing of capacity
cdef double BURST_SPEED = 20000  # bytes a second; frames that leave this fast count as sent together


cdef struct Sums:
    double frames
    double size
    double intervals  # how many were measured, by the vehicle's stamps
    double seconds
    double squares


cdef struct Stream:
    uint32_t message
    int stamp_at  # in the payload
    int stamp_size  # 4 for milliseconds, 8 for microseconds, 0 for none
    double stamp
    double interval
    long gaps  # in the sequence numbers, up to its last frame
    int skipped


cdef class Totals:
    """`sums` has a row of Sums for each of `messages`.

    The `burst_` totals are of pairs of stamped frames that left the vehicle together: how many, how
    many arrived apart, the bytes from one to the other, and the seconds that the link took to carry those.
    """

    cdef readonly object sums
    cdef readonly double burst_pairs, burst_waits, burst_size, burst_s
    cdef readonly double uptime_s
    cdef readonly long restarts
    cdef readonly long gaps  # in the sequence numbers, each of one lost frame or more
    cdef Stream streams[MOST_STREAMS]
    cdef int stream_count, source, sequence
    cdef double least_delay, last_stamp, last_arrival, size_between

    def __init__(self, int source, stamps):
        """`stamps` maps a message's id to the offset and size of a stamp that is taken as it is sent."""
        self.sums = np.zeros((MOST_STREAMS, 5))
        self.source, self.sequence, self.stream_count = source, -1, 1
        self.least_delay = INFINITY
        cdef Stream* stream
        for message, (offset, size) in stamps.items():
            stream = &self.streams[self.row_of(message)]
            stream.stamp_at, stream.stamp_size = offset, size

    @property
    def messages(self):
        return [-1, *[self.streams[row].message for row in range(1, self.stream_count)]]

    def take_least_delay(self):
        """Arrival minus stamp, of the freshest frame since the last call. Infinite if there was none."""
        least, self.least_delay = self.least_delay, INFINITY
        return least

    def add(self, bytes data, frames, double now):
        cdef Py_ssize_t index, count = len(frames)
        cdef const Frame* found = <const Frame*> readable(frames, count * sizeof(Frame))
        cdef const uint8_t* start = data
        cdef Sums* sums = <Sums*> writable(self.sums, MOST_STREAMS * sizeof(Sums))
        with nogil:
            for index in range(count):
                if found[index].source >> 8 == self.source >> 8:
                    self.count(start + found[index].offset, &found[index], now, sums)

    cdef int row_of(self, uint32_t message) noexcept nogil:
        cdef int row
        for row in range(1, self.stream_count):
            if self.streams[row].message == message:
                return row
        if self.stream_count == MOST_STREAMS:
            return 0
        self.streams[self.stream_count].message = message
        self.stream_count += 1
        return self.stream_count - 1

    cdef void count(self, const uint8_t* start, const Frame* frame, double now, Sums* sums) noexcept nogil:
        cdef bint is_v2 = start[0] == MAGIC_V2
        cdef int row = 0, sequence = start[4 if is_v2 else 2]
        if frame.source == self.source:
            if sequence == self.sequence and sequence:  # a copy; a sender that does not count stays at 0
                return
            self.gaps += sequence != (self.sequence + 1) % 256
            self.sequence, row = sequence, self.row_of(frame.message)
        sums[row].frames += 1
        sums[row].size += frame.size
        self.size_between += frame.size
        cdef Stream* stream = &self.streams[row]
        cdef double stamp = read_stamp(start + (HEADER_V2 if is_v2 else HEADER_V1), start[1], stream)
        if 0 < stamp < LONGEST_UPTIME_S and self.is_current(stamp, now):
            self.least_delay = fmin(self.least_delay, now - stamp)
            add_interval(stream, &sums[row], stamp, self.gaps)
            self.add_burst(self.size_between, stamp - self.last_stamp, now - self.last_arrival)
            self.last_stamp, self.last_arrival, self.size_between = stamp, now, 0

    cdef void add_burst(self, double size, double sent_s, double arrival_s) noexcept nogil:
        if -LOOP_JITTER_S < sent_s <= size / BURST_SPEED and arrival_s < STALL_S + size / 1000:
            self.burst_pairs += 1
            self.burst_waits += arrival_s > 0
            self.burst_size += size
            self.burst_s += arrival_s

    cdef bint is_current(self, double stamp, double now) noexcept nogil:
        """Old stamps mean a reboot once nothing newer has come for a while."""
        cdef int row
        if stamp >= self.uptime_s - STALE_S:
            self.uptime_s = fmax(self.uptime_s, stamp)
        elif now - self.last_arrival > 2 * STALE_S:
            self.uptime_s, self.least_delay = stamp, INFINITY
            self.restarts += 1
            for row in range(self.stream_count):
                self.streams[row].stamp = 0
        return stamp >= self.uptime_s - STALE_S


cdef inline double read_stamp(const uint8_t* payload, int length, const Stream* stream) noexcept nogil:
    """In seconds, or 0. MAVLink 2 leaves out trailing zeros, which can be part of it."""
    cdef uint64_t value = 0
    cdef int index
    for index in range(min(stream.stamp_size, length - stream.stamp_at)):
        value |= (<uint64_t> payload[stream.stamp_at + index]) << (8 * index)
    return value * (1e-6 if stream.stamp_size == 8 else 1e-3)


cdef inline void add_interval(Stream* stream, Sums* sums, double stamp, long gaps) noexcept nogil:
    """Leaves out a long interval in which frames were lost, so that loss does not pass for slowness."""
    cdef double interval = stamp - stream.stamp
    if interval <= 0:
        return
    cdef bint is_whole = gaps == stream.gaps or interval <= 1.4 * stream.interval + LOOP_JITTER_S
    if stream.stamp and is_whole:
        sums.intervals += 1
        sums.seconds += interval
        sums.squares += interval * interval
    stream.skipped += 1
    if stream.stamp and (is_whole or not stream.interval or stream.skipped > MOST_SKIPPED):
        stream.interval, stream.skipped = interval, 0
    stream.stamp, stream.gaps = stamp, gaps
