from cy_core.engine.reference cimport ReportedAttitude
from cy_core.normalizers.geometry cimport Mat3, Vec3


cdef enum Tailsitter:
    NOT_A_TAILSITTER
    MAYBE_A_TAILSITTER
    A_TAILSITTER


cdef struct Regression:  # the sums for a straight line through pairs of vectors
    double count
    Vec3 x
    Vec3 y
    double xx
    double xy


cdef struct Axes:
    bint is_trimmed
    Vec3 trim  # roll and pitch
    Mat3 to_airframe  # turns a vector from the IMU's axes into the airframe's
    Mat3 to_imu
    Regression dcm_fit  # tells how the autopilot applies that trim

    bint is_arduplane  # the rest is about the views that it reports
    double pitch_trim  # PTCH_TRIM_DEG, in radians
    bint attitude_has_pitch_trim  # as its parameters say of ATTITUDE
    double hover_trim  # Q_TRIM_PITCH, in radians
    bint hovers  # by its mode
    Tailsitter tailsitter

    bint shows_hover_view  # a tailsitter's attitude is turned by 90° now
    bint has_agreed  # the last attitude, taken as it was reported, agreed with the settled filter
    double seems_turned_since  # NaN unless an aircraft that may be a tailsitter has been looking like one
    int standstills  # attitudes reported at a standstill, and those that had the other pitch than expected
    int contradictions


cdef struct FilterState:  # what we know ourselves, in the IMU's axes, to tell what a report means
    double time
    Vec3 force
    Mat3 attitude
    bint is_settled
    bint is_still  # it neither turns nor, as far as is known, travels


cdef void set_trim(Axes* axes, double roll, double pitch) noexcept nogil
cdef bint in_imu_axes(
    Axes* axes, const ReportedAttitude* reported, const FilterState* known, Mat3* result
) noexcept nogil
