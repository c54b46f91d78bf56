from cy_core.normalizers.geometry cimport Mat3, Vec2, Vec3


cdef enum:  # where each error lies in the state
    TILT = 0  # about the two level axes
    VELOCITY = 2  # along all three
    GYRO_BIAS = 5
    ACCEL_BIAS = 8
    COURSE = 11  # the complex number that turns a GPS velocity into the filter's axes
    WIND = 13
    THRUST_OFFSET = 15  # the force along the body's x and y that is not drag
    DRAG = 17
    STATES = 18

ctypedef double[STATES] Vector


cdef struct Estimate:  # the states themselves. The attitude and the gyro's bias are kept beside this
    Vec3 velocity
    Vec3 accel_bias
    Vec2 course
    Vec2 wind
    Vec2 thrust_offset
    double drag


cdef struct Kalman:
    double covariance[STATES][STATES]
    Vector errors  # found by the measurements since they were last taken out


cdef struct Delta:  # of one interval, in the filter's axes
    double time
    Mat3 attitude  # its mean
    Vec3 gained  # the integral of the specific force


cdef void forget(Kalman* kalman, int first, int count, double variance) noexcept nogil
cdef void predict(Kalman* kalman, const Delta* delta, const Estimate* estimate) noexcept nogil
cdef void add_sensor_noise(
    Kalman* kalman, const Delta* delta, const Estimate* estimate, Vec3 angle, Vec3 speed
) noexcept nogil
cdef double variance_along(const Kalman* kalman, const double* slopes) noexcept nogil
cdef void measure(Kalman* kalman, const double* slopes, double error, double variance) noexcept nogil
cdef void measure_state(Kalman* kalman, int state, double error, double variance) noexcept nogil


cdef inline void add_noise(Kalman* kalman, int first, int count, double variance) noexcept nogil:
    cdef int i
    for i in range(first, first + count):
        kalman.covariance[i][i] += variance


cdef inline double pair_variance(const Kalman* kalman, int first) noexcept nogil:
    """The expected square of the error of a two-part state, such as the tilt."""
    return kalman.covariance[first][first] + kalman.covariance[first + 1][first + 1]


cdef inline double variance_towards(const Kalman* kalman, int first, Vec3 direction) noexcept nogil:
    """Of a three-part state, along a unit vector."""
    cdef const double* parts = <const double*>&direction
    cdef double total = 0
    cdef int i, j
    for i in range(3):
        for j in range(3):
            total += parts[i] * parts[j] * kalman.covariance[first + i][first + j]
    return total
