from libc.stdint cimport uint32_t

from cy_core.engine.sensors cimport Sensors
from cy_core.estimator.state cimport Ahrs
from cy_core.normalizers.geometry cimport Mat3, Vec3
from cy_core.rows cimport Row


cdef struct Allowance:  # what is left out of the scores, as turns about the earth's axes (rad)
    Vec3 for_resets
    double for_north  # the arbitrary zero of a heading that has no north
    bint has_zero
    bint reset_reported
    Mat3 reference  # at the last comparison, with its time, body rate and difference from the exact lane
    double time
    Vec3 rate
    Vec3 difference
    Vec3 mean_difference  # since the last reset


cdef struct Agreement:  # between the exact lane and the reference; "recent" is a mean over some seconds
    Allowance allowance
    uint32_t flags  # TILT_DISAGREES and HEADING_DISAGREES
    double time  # of the last scored comparison
    double span  # of those so far
    double recent_span
    double tilt  # recent sizes of the differences (rad)
    double heading
    Vec3 lean  # the recent difference of the two down vectors, in the IMU's axes
    Vec3 down  # the lane's own, over the same time
    double usual_lean2  # its mean square over the flight
    Vec3 usual_turn  # the means of lean × down and of down downᵀ, from which a constant offset is fitted
    Mat3 usual_downs
    double offset  # the size of that, when it last explained a disagreement (rad)
    double offset_at
    Vec3 usual_push  # the mean of `push` over the flight, in the IMU's axes
    Vec3 push  # the recent level acceleration according to the reference, in g
    double rate
    double turn  # the recent difference of heading, with its sign
    Vec3 field  # the recent magnetic field, in the reference's earth axes

    double slow_at  # when each thing that upsets a filter last happened
    double saturated_at
    double impact_at
    double gap_at
    Vec3 force  # of the last row
    int suspect_imu  # the place in Sensors.others of the last IMU that explained the difference
    bint follows_other_imu  # the autopilot has said so
    bint heading_from_vision
    bint knows_declination


cdef void clear(Agreement* agreement) noexcept nogil
cdef void start_comparing_afresh(Agreement* agreement) noexcept nogil
cdef void note_sample(Agreement* agreement, Row* row) noexcept nogil
cdef Mat3 compare(
    Agreement* agreement, const Ahrs* ahrs, const Sensors* sensors, Mat3 exact, Mat3 reference, Row* row
) noexcept nogil
