from cy_core.normalizers.geometry cimport Mat3, Vec2, Vec3


cdef enum:  # where each error lies in the state
    TILT = 0  # about north and east
    VELOCITY = 2
    COURSE = 4  # the complex number that turns a GPS velocity into the lanes' axes
    BIAS = 6
    STATES = 9


cdef struct Kalman:
    double covariance[STATES][STATES]
    double errors[STATES]  # found by the measurements since they were last taken out


cdef struct Noise:  # variances that one interval adds
    double angle
    double velocity
    double bias


cdef struct Gains:  # what a velocity error does, averaged over its directions
    double velocity
    double tilt  # radians for each m/s


cdef void forget(Kalman* kalman, int first, int count, double variance) noexcept nogil
cdef void predict(
    Kalman* kalman, double dt, const Mat3* attitude, Vec2 velocity, Vec2 course, Noise noise
) noexcept nogil
cdef double surprise(const Kalman* kalman, Vec2 error, Vec2 gps, double variance) noexcept nogil
cdef Gains measure_velocity(Kalman* kalman, Vec2 error, Vec2 gps, double variance) noexcept nogil
cdef void measure_bias(Kalman* kalman, Vec3 error, double variance) noexcept nogil
cdef void measure_course_length(Kalman* kalman, Vec2 course) noexcept nogil
cdef void turn_axes(Kalman* kalman, Vec2 turn) noexcept nogil


cdef inline double tilt_doubt(const Kalman* kalman) noexcept nogil:
    return kalman.covariance[TILT][TILT] + kalman.covariance[TILT + 1][TILT + 1]


cdef inline double course_doubt(const Kalman* kalman) noexcept nogil:
    return kalman.covariance[COURSE][COURSE] + kalman.covariance[COURSE + 1][COURSE + 1]
