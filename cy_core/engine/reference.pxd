from libc.stdint cimport int64_t, uint32_t

from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.mavlink.records cimport Record


cdef enum:
    WAITING = 16
    STEPS = 64


cdef struct Sighting:
    double time  # on the IMU's clock once `placed`
    double values[4]
    uint32_t stream
    bint is_quaternion
    bint is_truth
    bint is_framed
    bint placed
    int resets  # that the autopilot had reported before it


cdef struct Reference:
    Sighting waiting[WAITING]
    int count
    Sighting autopilot  # its latest attitude since the last gap; `stream` is 0 if there is none
    int resets
    bint is_truth  # once truth has come, the autopilot's attitude only supplies stamps that truth lacks
    double offset  # of the reference's clock from the IMU's
    double burst_time  # of the autopilot's last attitude
    double lent_time  # the last time that was given to a message without a stamp
    double burst_used_at  # the IMU's stamp when such a message last got its time from the attitude
    double stamps[STEPS]  # a ring of the last samples, with the body rate at each
    Vec3 rates[STEPS]
    int64_t samples


cdef void clear(Reference* reference) noexcept nogil
cdef void forget_recent(Reference* reference) noexcept nogil
cdef void take_reference(Reference* reference, const Record* record) noexcept nogil
cdef void note_sample(Reference* reference, double stamp, Vec3 rate, bint continuous) noexcept nogil
cdef bint carry(const Reference* reference, Mat3* attitude, double time) noexcept nogil
cdef bint take_nearest(
    Reference* reference, double next_stamp, bint continuous, Sighting* nearest
) noexcept nogil
cdef bint take_autopilots(Reference* reference, Sighting* latest) noexcept nogil
