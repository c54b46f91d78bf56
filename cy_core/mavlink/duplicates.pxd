from libc.math cimport isfinite
from libc.stdint cimport uint8_t, uint32_t

from cy_core.mavlink.records cimport Kind, Record


cdef enum:
    FRAMES = 16384  # whose hashes are remembered
    BUCKET_SIZE = 4
    REPORTS = 1024  # the same for heartbeats, texts and parameters, which samples must not crowd out
    STREAM_SLOTS = 64


cdef struct Duplicates:
    uint32_t hashes[FRAMES]  # in buckets, newest first
    uint32_t report_hashes[REPORTS]
    double newest_stamp[STREAM_SLOTS]  # of each message
    double highest_stamp[STREAM_SLOTS]  # the higher of the last two, in case the newest went back
    bint stamp_is_stuck[STREAM_SLOTS]  # different frames share the newest stamp
    int expected_for  # frames; it counts down from the last duplicate
    double lag  # s: the longest by which recent duplicates were late
    double lag_at  # the newest stamp when the last of those came
    uint8_t dropped_sequence  # of the latest stamped frame that was dropped
    uint8_t kept_sequence  # and of the latest that was kept


cdef extern from *:
    const double LONGEST_LAG "20.0"  # s by which one link may be behind another
    const double LONGEST_STEP_BACK "0.25"  # s by which frames of one link may be out of order


cdef inline bint is_stamped(const Record* record) noexcept nogil:
    return record.kind <= Kind.QUATERNION and isfinite(record.time)


cdef inline uint8_t frames_since(const Record* record, uint8_t sequence) noexcept nogil:
    """How many frames came between that sequence number and this record, if one sender numbered both."""
    return record.sequence - sequence - 1


cdef inline int slot_of(const Record* record) noexcept nogil:
    """Where the tables keep what they know of this record's message."""
    return (4 * record.stream + record.instance) % STREAM_SLOTS


cdef bint is_duplicate(Duplicates* seen, const Record* record) noexcept nogil
