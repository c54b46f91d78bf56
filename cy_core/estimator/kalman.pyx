"""The covariance of the filter's errors (true minus estimated), and what a measurement says of them.

Heading is not a state. The filter has level axes of its own, which may point anywhere and which drift with
the gyro. `course` says how GPS velocities look in them. It enters the measurement linearly, so an unknown
or wrong heading cannot pull the tilt.
"""

from cy_core.normalizers.geometry cimport apply, dot, root, scale

cdef enum:
    MOVING = 9

cdef int[MOVING] MOVING_STATES = [
    TILT, TILT + 1, VELOCITY, VELOCITY + 1, VELOCITY + 2, COURSE, COURSE + 1, WIND, WIND + 1
]


cdef void forget(Kalman* kalman, int first, int count, double variance) noexcept nogil:
    """Start some states afresh."""
    cdef int i, j
    for i in range(first, first + count):
        for j in range(STATES):
            kalman.covariance[i][j] = kalman.covariance[j][i] = 0
        kalman.covariance[i][i] = variance


cdef inline Vec3 three_at(const double* x, int first, int stride) noexcept nogil:
    return Vec3(x[first * stride], x[(first + 1) * stride], x[(first + 2) * stride])


cdef inline void carry_errors(double* x, int stride, Delta delta, Estimate estimate) noexcept nogil:
    """x <- F x. A gyro bias turns the axes, and a tilt leaks the specific force into the velocity."""
    cdef Vec3 turn = scale(delta.time, apply(delta.attitude, three_at(x, GYRO_BIAS, stride)))
    cdef Vec3 push = scale(delta.time, apply(delta.attitude, three_at(x, ACCEL_BIAS, stride)))
    cdef Vec3 gained = delta.gained
    cdef double about_x = x[TILT * stride] - 0.5 * turn.x, about_y = x[(TILT + 1) * stride] - 0.5 * turn.y
    x[TILT * stride] -= turn.x
    x[(TILT + 1) * stride] -= turn.y
    x[VELOCITY * stride] += about_y * gained.z - push.x - estimate.velocity.y * turn.z
    x[(VELOCITY + 1) * stride] += estimate.velocity.x * turn.z - about_x * gained.z - push.y
    x[(VELOCITY + 2) * stride] += about_x * gained.y - about_y * gained.x - push.z
    x[COURSE * stride] -= estimate.course.y * turn.z
    x[(COURSE + 1) * stride] += estimate.course.x * turn.z
    x[WIND * stride] -= estimate.wind.y * turn.z
    x[(WIND + 1) * stride] += estimate.wind.x * turn.z


cdef void predict(Kalman* kalman, const Delta* delta, const Estimate* estimate) noexcept nogil:
    """P <- F P Fᵀ. F changes only some rows, and P is symmetric, so their columns are copies."""
    cdef Delta moved = delta[0]
    cdef Estimate now = estimate[0]
    cdef int i, j
    for j in range(STATES):
        carry_errors(<double*>kalman.covariance + j, STATES, moved, now)
    for i in MOVING_STATES:
        carry_errors(kalman.covariance[i], 1, moved, now)
    for i in MOVING_STATES:
        for j in range(STATES):
            kalman.covariance[j][i] = kalman.covariance[i][j]


cdef inline double spread_between(Vec3 a, Vec3 variances, Vec3 b) noexcept nogil:
    return dot(Vec3(a.x * b.x, a.y * b.y, a.z * b.z), variances)


cdef void add_sensor_noise(
    Kalman* kalman, const Delta* delta, const Estimate* estimate, Vec3 angle, Vec3 speed
) noexcept nogil:
    """Add the variances that the gyro and the accelerometer have brought about and along each body axis."""
    cdef const Vec3* rows = &delta.attitude.x
    cdef double yaw = spread_between(rows[2], angle, rows[2])
    cdef int[6] turning = [VELOCITY, VELOCITY + 1, COURSE, COURSE + 1, WIND, WIND + 1]
    cdef double[6] by_yaw = [
        -estimate.velocity.y, estimate.velocity.x, -estimate.course.y, estimate.course.x,
        -estimate.wind.y, estimate.wind.x,
    ]
    cdef int i, j
    for i in range(2):
        for j in range(2):
            kalman.covariance[TILT + i][TILT + j] += spread_between(rows[i], angle, rows[j])
    for i in range(3):
        for j in range(3):
            kalman.covariance[VELOCITY + i][VELOCITY + j] += spread_between(rows[i], speed, rows[j])
    for i in range(6):
        for j in range(6):
            kalman.covariance[turning[i]][turning[j]] += yaw * (by_yaw[i] * by_yaw[j])


cdef inline double inner(const double* a, const double* b) noexcept nogil:
    cdef double even = 0, odd = 0  # two sums, which the compiler can make side by side
    cdef int i
    for i in range(STATES // 2):
        even += a[2 * i] * b[2 * i]
        odd += a[2 * i + 1] * b[2 * i + 1]
    return even + odd


cdef inline void add_scaled(double* total, double factor, const double* part) noexcept nogil:
    cdef int i
    for i in range(STATES):
        total[i] += factor * part[i]


cdef double variance_along(const Kalman* kalman, const double* slopes) noexcept nogil:
    """H P Hᵀ, for a measurement that changes with each state by `slopes`."""
    cdef double total = 0
    cdef int i
    for i in range(STATES):
        if slopes[i]:
            total += slopes[i] * inner(&kalman.covariance[i][0], slopes)
    return total


cdef void measure(Kalman* kalman, const double* slopes, double error, double variance) noexcept nogil:
    """Take one scalar measurement. `error` is what was measured minus what the estimate expects."""
    cdef Vector shared  # P Hᵀ over the innovation's deviation, so that P stays exactly symmetric
    cdef int i
    for i in range(STATES):
        shared[i] = 0
    for i in range(STATES):
        if slopes[i]:
            add_scaled(shared, slopes[i], kalman.covariance[i])
    cdef double weight = 1 / root(max(inner(shared, slopes), 0.0) + variance)
    for i in range(STATES):
        shared[i] *= weight
    add_scaled(kalman.errors, weight * (error - inner(kalman.errors, slopes)), shared)
    for i in range(STATES):
        if shared[i]:  # the states of an aid that is not in use cost nothing
            add_scaled(kalman.covariance[i], -shared[i], shared)


cdef void measure_state(Kalman* kalman, int state, double error, double variance) noexcept nogil:
    cdef Vector slopes
    cdef int i
    for i in range(STATES):
        slopes[i] = i == state
    measure(kalman, slopes, error, variance)
