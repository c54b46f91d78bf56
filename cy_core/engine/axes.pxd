from cy_core.engine.reference cimport Sighting
from cy_core.normalizers.geometry cimport Mat3, Vec3


cdef enum Tailsitter:
    NOT_A_TAILSITTER
    MAYBE_A_TAILSITTER
    A_TAILSITTER


cdef struct Axes:
    bint is_trimmed
    Mat3 to_airframe  # turns a vector from the IMU's axes into the airframe's
    Mat3 to_imu

    bint is_arduplane  # the rest is about the views that it reports
    double pitch_trim  # PTCH_TRIM_DEG, in radians
    bint attitude_has_pitch_trim  # as its parameters say of ATTITUDE
    double hover_trim  # Q_TRIM_PITCH, in radians
    bint hovers  # by its mode
    Tailsitter tailsitter

    bint shows_hover_view  # a tailsitter's attitude is turned by 90° now
    double seems_turned_since  # NaN unless an aircraft that may be a tailsitter has been looking like one
    double calm_excess  # the sum, in calm moments, of the accelerometer's pitch less the reported one
    double calm_moments


cdef struct Down:  # where down is, in the IMU's axes
    double time
    Vec3 force
    Vec3 by_lanes  # zeros while they are not to be trusted
    double rate


cdef void set_trim(Axes* axes, double roll, double pitch) noexcept nogil
cdef bint in_imu_axes(Axes* axes, const Sighting* sighting, const Down* down, Mat3* attitude) noexcept nogil
