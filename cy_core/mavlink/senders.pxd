from libc.stdint cimport int64_t, uint8_t, uint32_t

from cy_core.mavlink.records cimport Record


cdef enum:
    FRAMES = 16384  # that are remembered
    REPORTS = 1024
    STREAM_SLOTS = 64
    PAST_SAMPLES = 256


cdef struct Copies:  # finds frames that arrive a second time
    uint32_t hashes[FRAMES]
    uint32_t reports[REPORTS]
    double newest[STREAM_SLOTS]  # each stream's newest stamp
    bint frozen[STREAM_SLOTS]  # different frames of it share that stamp
    int expected  # counts down from the last copy
    double lag  # of the recent copies
    uint8_t copy_sequence  # of the latest stamped frame that was dropped, and that was not
    uint8_t fresh_sequence


cdef struct Timeline:  # IMU stamps that follow on from each other
    double stamp
    double resumed_at  # its stamp when it last came after a sample of the other timeline
    int64_t samples
    uint8_t sequence


cdef struct PastSample:
    double stamp
    float gyro[3]
    float field[3]


cdef struct Timelines:  # tells apart two streams that share an id
    Timeline lines[2]
    int latest
    int followed
    int alternations  # from the second on, only the followed timeline is let through
    int likeness  # rises while the lagging timeline reads as the leading one did, and falls while it does not
    PastSample past[PAST_SAMPLES]  # of the leading timeline


cdef struct Flicker:  # a vector that keeps jumping between two values
    double latest[3]
    double other[3]
    double score


cdef struct Senders:
    Copies copies
    Timelines timelines
    Flicker field
    Flicker attitude
    Flicker identity


cdef bint is_heard_once(Senders* senders, const Record* record, bint is_followed_imu) noexcept nogil
cdef uint32_t sender_flags(const Senders* senders) noexcept nogil
