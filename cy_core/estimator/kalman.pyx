"""The gains of the velocity loop, from a Kalman filter on its errors (true minus estimated).

Heading is not a state. The lanes' axes may point anywhere, and `course` says how GPS velocities look
in them. It enters the measurement linearly, so an unknown or wrong heading cannot pull the tilt.
"""

from cy_core.normalizers.geometry cimport root, squared_size, turned

cdef double GRAVITY = 9.80665

ctypedef double[STATES] Vector


cdef void forget(Kalman* kalman, int first, int count, double variance) noexcept nogil:
    """Start some states afresh."""
    cdef int i, j
    for i in range(first, first + count):
        for j in range(STATES):
            kalman.covariance[i][j] = kalman.covariance[j][i] = 0
        kalman.covariance[i][i] = variance


cdef inline void transpose(Vector* p) noexcept nogil:
    cdef int i, j
    for i in range(STATES):
        for j in range(i):
            p[i][j], p[j][i] = p[j][i], p[i][j]


cdef inline void add_outer(Vector* p, const double* a, const double* b, double k) noexcept nogil:
    cdef int i, j
    cdef double factor
    for i in range(STATES):
        factor = k * a[i]
        for j in range(STATES):
            p[i][j] += factor * b[j]


cdef inline void transition(Vector* p, double dt, Mat3 m, Vec2 velocity, Vec2 course) noexcept nogil:
    """P <- F P. A bias turns the axes, a tilt leaks gravity into the velocity, and so does a yaw drift."""
    cdef double north, east, down, x, y, z
    cdef int j
    for j in range(STATES):
        x, y, z = p[BIAS][j], p[BIAS + 1][j], p[BIAS + 2][j]
        north = m.x.x * x + m.x.y * y + m.x.z * z
        east = m.y.x * x + m.y.y * y + m.y.z * z
        down = m.z.x * x + m.z.y * y + m.z.z * z
        p[VELOCITY][j] -= GRAVITY * dt * (p[TILT + 1][j] - 0.5 * east) + velocity.y * down
        p[VELOCITY + 1][j] += GRAVITY * dt * (p[TILT][j] - 0.5 * north) + velocity.x * down
        p[TILT][j] -= north
        p[TILT + 1][j] -= east
        p[COURSE][j] -= course.y * down
        p[COURSE + 1][j] += course.x * down


cdef void predict(
    Kalman* kalman, double dt, const Mat3* attitude, Vec2 velocity, Vec2 course, Noise noise
) noexcept nogil:
    """Let one interval pass. `attitude` is the matrix integrated over it."""
    cdef Vector* p = kalman.covariance
    cdef double yaw[4]
    cdef int i, j
    transition(p, dt, attitude[0], velocity, course)
    transpose(p)
    transition(p, dt, attitude[0], velocity, course)

    yaw[:] = [-velocity.y, velocity.x, -course.y, course.x]
    for i in range(4):
        for j in range(4):
            p[VELOCITY + i][VELOCITY + j] += noise.angle * yaw[i] * yaw[j]
    for i in range(2):
        p[TILT + i][TILT + i] += noise.angle
        p[VELOCITY + i][VELOCITY + i] += noise.velocity
    for i in range(3):
        p[BIAS + i][BIAS + i] += noise.bias


cdef inline void absorb(Kalman* kalman, const double* ph, double spread, double error) noexcept nogil:
    """One scalar measurement, given P Hᵀ, H P Hᵀ + R, and what is left of its innovation."""
    cdef double weight = 1 / spread
    cdef int i
    for i in range(STATES):
        kalman.errors[i] += ph[i] * (weight * error)
    add_outer(kalman.covariance, ph, ph, -weight)


cdef inline double seen(const double* x, int axis, Vec2 gps) noexcept nogil:
    """H x for one axis of the measurement: velocity - course × gps."""
    cdef Vec2 shift = turned(gps, Vec2(x[COURSE], x[COURSE + 1]))
    return x[VELOCITY + axis] - (shift.y if axis else shift.x)


cdef double surprise(const Kalman* kalman, Vec2 error, Vec2 gps, double variance) noexcept nogil:
    """The squared velocity error, over what is expected of it."""
    cdef double spread = 2 * variance
    cdef double column[STATES]
    cdef int axis, i
    for axis in range(2):
        for i in range(VELOCITY, BIAS):
            column[i] = seen(&kalman.covariance[i][0], axis, gps)
        spread += seen(column, axis, gps)
    return squared_size(error) / spread


cdef Gains measure_velocity(Kalman* kalman, Vec2 error, Vec2 gps, double variance) noexcept nogil:
    """`error` is the aiding velocity minus the lane's. `gps` is zero unless GPS is the aid."""
    cdef Vector north, east
    cdef double north_spread, east_spread, overlap
    cdef int i
    for i in range(STATES):
        north[i] = seen(kalman.covariance[i], 0, gps)
    north_spread = seen(north, 0, gps) + variance
    absorb(kalman, north, north_spread, error.x - seen(kalman.errors, 0, gps))
    for i in range(STATES):
        east[i] = seen(kalman.covariance[i], 1, gps)
    east_spread = seen(east, 1, gps) + variance
    absorb(kalman, east, east_spread, error.y - seen(kalman.errors, 1, gps))

    overlap = seen(north, 1, gps) / east_spread
    for i in range(COURSE):
        north[i], east[i] = (north[i] - overlap * east[i]) / north_spread, east[i] / east_spread
    return Gains(0.5 * (north[VELOCITY] + east[VELOCITY + 1]), 0.5 * (east[TILT] - north[TILT + 1]))


cdef void measure_bias(Kalman* kalman, Vec3 error, double variance) noexcept nogil:
    cdef Vector ph
    cdef int i
    for i in range(BIAS, STATES):
        ph = kalman.covariance[i]
        absorb(kalman, ph, ph[i] + variance, (<double*>&error)[i - BIAS] - kalman.errors[i])


cdef void measure_course_length(Kalman* kalman, Vec2 course) noexcept nogil:
    """`course` is a pure turn, so its length is 1. That helps once its direction is roughly known."""
    cdef Vector* p = kalman.covariance
    cdef double size = root(squared_size(course)), doubt = course_doubt(kalman)
    cdef Vector ph
    cdef int i
    if not doubt < 0.1 * size * size:
        return
    cdef double x = course.x / size, y = course.y / size
    for i in range(STATES):
        ph[i] = x * p[COURSE][i] + y * p[COURSE + 1][i]
    absorb(
        kalman, ph, x * ph[COURSE] + y * ph[COURSE + 1] + 0.01 + doubt,
        1 - size - (x * kalman.errors[COURSE] + y * kalman.errors[COURSE + 1]),
    )


cdef inline void turn_rows(Vector* p, Vec2 turn) noexcept nogil:
    cdef Vec2 pair
    cdef int i, j
    for i in range(0, BIAS, 2):
        for j in range(STATES):
            pair = turned(Vec2(p[i][j], p[i + 1][j]), turn)
            p[i][j], p[i + 1][j] = pair.x, pair.y


cdef void turn_axes(Kalman* kalman, Vec2 turn) noexcept nogil:
    """The lanes have been turned about the vertical: turn their errors with them."""
    turn_rows(kalman.covariance, turn)
    transpose(kalman.covariance)
    turn_rows(kalman.covariance, turn)
