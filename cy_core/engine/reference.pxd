from libc.stdint cimport int64_t, uint32_t

from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.mavlink.records cimport Record


cdef enum:
    MOST_WAITING = 16  # attitudes between two samples
    RING = 64  # samples that are kept, to carry an attitude through


cdef struct ReportedAttitude:  # one attitude, as the autopilot or a source of truth reported it
    double time
    double values[4]  # roll, pitch and yaw, or a quaternion
    uint32_t stream
    bint is_quaternion
    bint is_truth
    bint is_framed  # it came by MAVLink, and not from an onboard log
    bint is_on_imu_clock
    int resets  # that the autopilot had reported before it


cdef struct Reference:
    ReportedAttitude waiting[MOST_WAITING]
    int count
    ReportedAttitude autopilot  # its latest attitude since the last gap; `stream` is 0 if there is none
    int resets
    bint is_truth  # once truth has come, the autopilot's attitude only supplies stamps that truth lacks
    double offset  # of the reference's clock from the IMU's
    double autopilot_time  # of the autopilot's last attitude
    double unstamped_time  # the last time that was given to a message without a stamp
    double last_burst_at  # the IMU's stamp when such a message last got its time from the attitude
    double stamps[RING]  # a ring of the last samples, with the body rate at each
    Vec3 rates[RING]
    int64_t samples


cdef void clear(Reference* reference) noexcept nogil
cdef void forget_recent(Reference* reference) noexcept nogil
cdef bint is_attitude(const Record* record) noexcept nogil
cdef void take_reference(Reference* reference, const Record* record) noexcept nogil
cdef void note_sample(Reference* reference, double stamp, Vec3 rate, bint continuous) noexcept nogil
cdef bint carry(const Reference* reference, Mat3* attitude, double time) noexcept nogil
cdef bint take_nearest(
    Reference* reference, double next_stamp, bint continuous, ReportedAttitude* nearest
) noexcept nogil
cdef bint take_autopilots(Reference* reference, ReportedAttitude* latest) noexcept nogil
