from libc.stdint cimport int64_t, uint8_t, uint32_t

from cy_core.mavlink.duplicates cimport STREAM_SLOTS, Duplicates
from cy_core.mavlink.records cimport Record


cdef enum:
    PAST_SAMPLES = 256


cdef struct Timeline:  # a run of stamps that follow on from each other
    double stamp  # the newest
    double resumed_at  # its stamp when it last came after a sample of the other timeline
    int64_t samples
    uint8_t sequence  # of its newest frame


cdef struct PastSample:
    double stamp
    float gyro[3]
    float field[3]


cdef struct ImuTimelines:  # of the followed IMU's message, which two senders may both be sending
    Timeline lines[2]
    int latest  # the one that the newest sample was on
    int followed
    int alternations  # times that the samples have changed from one to the other
    int likeness  # rises while the lagging timeline reads as the leading one did, and falls while it does not
    PastSample past[PAST_SAMPLES]  # of the leading timeline


cdef struct MessageTimelines:  # the same for any other message, by its stamps alone
    double stamps[2]
    double resumed_at  # the stamp at which the latest timeline took over
    int latest
    int alternations


cdef struct SecondSender:  # one that shares the id but not the IMU's message, so only other messages show it
    Timeline line
    double heard_at  # on the followed IMU's clock
    int frames
    int frames_of_other_clock  # those whose stamp cannot be a late copy of the followed aircraft's


cdef struct AlternatingValue:  # detects a vector that keeps jumping back and forth between two values
    double latest[3]
    double before_jump[3]
    double score


cdef struct Senders:
    Duplicates duplicates
    ImuTimelines imu
    MessageTimelines messages[STREAM_SLOTS]
    SecondSender second
    AlternatingValue field
    AlternatingValue attitude
    AlternatingValue velocity
    AlternatingValue vehicle_type


cdef bint is_heard_once(Senders* senders, const Record* record, bint is_followed_imu) noexcept nogil
cdef uint32_t sender_flags(const Senders* senders) noexcept nogil
