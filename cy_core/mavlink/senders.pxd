from libc.stdint cimport int64_t, uint8_t, uint32_t

from cy_core.mavlink.records cimport Record


cdef enum:
    FRAMES = 16384  # that are remembered
    WAYS = 4
    REPORTS = 1024
    STREAM_SLOTS = 64
    PAST_SAMPLES = 256


cdef struct Copies:  # finds frames that arrive a second time
    uint32_t hashes[FRAMES]  # in buckets of WAYS, newest first
    uint32_t reports[REPORTS]
    double newest[STREAM_SLOTS]  # each stream's newest stamp
    bint frozen[STREAM_SLOTS]  # different frames of it share that stamp
    double former[STREAM_SLOTS]  # the newest before that, if that one went back
    int expected  # counts down from the last copy
    double lag  # the longest of the recent copies
    double lag_at  # the newest stamp at the last of those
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


cdef struct Rivals:  # the stamps of a message other than the IMU's, which two senders may both send
    double stamps[2]
    double resumed_at  # the stamp at which the latest line took over
    int latest
    int alternations


cdef struct Stranger:  # a second sender under our id, known by such a message
    Timeline line
    double heard_at  # on the followed IMU's clock
    int sightings
    int as_other_aircraft  # those in which its clock could not be a late copy of ours


cdef struct Flicker:  # a vector that keeps jumping between two values
    double latest[3]
    double other[3]
    double score


cdef struct Senders:
    Copies copies
    Timelines timelines
    Rivals rivals[STREAM_SLOTS]
    Stranger stranger
    Flicker field
    Flicker attitude
    Flicker velocity
    Flicker identity


cdef bint is_heard_once(Senders* senders, const Record* record, bint is_followed_imu) noexcept nogil
cdef uint32_t sender_flags(const Senders* senders) noexcept nogil
