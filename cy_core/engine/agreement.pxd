from libc.stdint cimport uint32_t

from cy_core.engine.resets cimport Allowance
from cy_core.engine.sensors cimport Sensors
from cy_core.estimator.state cimport Ahrs
from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.rows cimport Row


cdef struct RecentMeans:  # of the last seconds
    double span  # s that they cover so far
    double tilt  # the sizes of the filter's differences from the reference (rad)
    double heading
    double signed_heading
    Vec3 tilt_error  # the reference's down vector less the filter's, in the IMU's axes
    Vec3 down  # the filter's
    Vec3 acceleration  # its level part according to the reference, in g
    Vec3 field  # the magnetic field, in the reference's earth axes
    double rate  # the size of the body rate (rad/s)


cdef struct FlightMeans:  # of the whole flight, in the IMU's axes. The mounting offset is fitted to them.
    double span
    double tilt_error2
    Vec3 tilt_error_cross_down
    Mat3 down_outer_down
    Vec3 acceleration


cdef struct Agreement:  # between the filter, which is the exact lane, and the reference
    Allowance allowance
    uint32_t flags  # TILT_DISAGREES and HEADING_DISAGREES
    double time  # of the last scored comparison
    RecentMeans recent
    FlightMeans flight
    double offset  # the size of the mounting offset (rad) when it last explained a disagreement, and when
    double offset_at
    int suspect_imu  # the place in Sensors.others of the last IMU that explained one

    double low_rate_at  # when each thing that upsets a filter last happened
    double saturated_at
    double gap_at

    bint follows_other_imu  # as the autopilot has said
    bint heading_from_vision
    bint knows_declination


cdef void clear(Agreement* agreement) noexcept nogil
cdef void start_comparing_afresh(Agreement* agreement) noexcept nogil
cdef void note_sample(Agreement* agreement, Row* row) noexcept nogil
cdef Mat3 compare(
    Agreement* agreement, const Ahrs* ahrs, const Sensors* sensors, Mat3 exact, Mat3 reference, Row* row
) noexcept nogil
