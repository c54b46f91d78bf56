"""The two corrections of tilt."""

from libc.math cimport fabs
from libc.string cimport memset

from cy_core.estimator cimport aiding, health, kalman
from cy_core.estimator.attitude cimport level_attitude, tilt_attitude
from cy_core.estimator.kalman cimport (
    ACCEL_BIAS, COURSE, DRAG, GYRO_BIAS, THRUST_OFFSET, TILT, VELOCITY, WIND, Estimate, pair_variance,
)
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport GRAVITY, Aid, Drift, Interval
from cy_core.normalizers.geometry cimport (
    Mat3, Vec2, add, apply_transposed, cross, length, mix, scale, square, sub, turned,
)
from cy_core.rows cimport Flag


cdef Delta take_delta(Ahrs* ahrs) noexcept nogil:
    """The interval that has just ended, turned from the attitude's axes into the Kalman filter's."""
    cdef const Interval* sums = &ahrs.interval
    cdef Vec2 axes = ahrs.drift.axes
    cdef Vec2 gained = turned(Vec2(sums.earth_force.x, sums.earth_force.y), Vec2(axes.x, -axes.y))
    cdef double rate = 1 / sums.time, c = rate * axes.x, s = rate * axes.y
    cdef Mat3 m = sums.attitude
    aiding.let_pass(&ahrs.drift.aiding, sums.time, gained)
    return Delta(
        sums.time,
        Mat3(mix(c, m.x, s, m.y), mix(-s, m.x, c, m.y), scale(rate, m.z)),
        Vec3(gained.x, gained.y, sums.earth_force.z),
    )


cdef void predict(Ahrs* ahrs, const Delta* delta) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Drift* drift = &ahrs.drift
    cdef Estimate* estimate = &drift.estimate
    cdef double dt = delta.time
    estimate.velocity = add(estimate.velocity, add(delta.gained, Vec3(0, 0, GRAVITY * dt)))
    kalman.predict(&drift.kalman, delta, estimate)
    kalman.add_sensor_noise(
        &drift.kalman, delta, estimate, health.angle_noise(ahrs), health.speed_noise(ahrs, delta)
    )
    cdef double wander = square(tuned.gyro_bias_wander) / ahrs.tuning.bias_time
    wander += tuned.distrust_of_bias * drift.distrust.density
    kalman.add_noise(&drift.kalman, GYRO_BIAS, 3, dt * wander)
    if ahrs.tuning.armed and not drift.was_armed:
        kalman.add_noise(&drift.kalman, GYRO_BIAS, 3, square(tuned.gyro_bias_shift))
    if ahrs.tuning.travels and not (ahrs.tuning.calibrates or drift.accel_bias_is_widened):
        kalman.add_noise(&drift.kalman, ACCEL_BIAS, 3, square(tuned.uncalibrated_accel_bias))
        kalman.add_noise(&drift.kalman, TILT, 2, square(tuned.uncalibrated_accel_bias / GRAVITY))
        drift.accel_bias_is_widened = True
    drift.was_armed = ahrs.tuning.armed
    kalman.add_noise(&drift.kalman, ACCEL_BIAS, 3, dt * square(tuned.accel_bias_wander))


cdef inline Vec2 plus_two(Vec2 state, const double* errors) noexcept nogil:
    return Vec2(state.x + errors[0], state.y + errors[1])


cdef inline Vec3 plus_three(Vec3 state, const double* errors) noexcept nogil:
    return add(state, Vec3(errors[0], errors[1], errors[2]))


cdef void take_out_errors(Ahrs* ahrs, const Delta* delta) noexcept nogil:
    cdef const Parameters* tuned = &ahrs.parameters
    cdef Drift* drift = &ahrs.drift
    cdef Estimate* estimate = &drift.estimate
    cdef const double* errors = &drift.kalman.errors[0]
    tilt_attitude(ahrs, turned(Vec2(errors[<int>TILT], errors[TILT + 1]), drift.axes))
    drift.bias = plus_three(drift.bias, errors + <int>GYRO_BIAS)
    estimate.accel_bias = plus_three(estimate.accel_bias, errors + <int>ACCEL_BIAS)
    estimate.course = plus_two(estimate.course, errors + <int>COURSE)
    estimate.wind = plus_two(estimate.wind, errors + <int>WIND)
    estimate.thrust_offset = plus_two(estimate.thrust_offset, errors + <int>THRUST_OFFSET)
    estimate.drag = min(max(estimate.drag + errors[<int>DRAG], tuned.least_drag), tuned.most_drag)
    # Half of the last sample's force is still to be integrated, and the filter holds it with the old tilt.
    cdef Vec3 stale = cross(Vec3(errors[<int>TILT], errors[TILT + 1], 0), delta.gained)
    estimate.velocity = plus_three(estimate.velocity, errors + <int>VELOCITY)
    estimate.velocity = add(estimate.velocity, scale(0.5 / ahrs.interval.samples, Vec3(stale.x, stale.y, 0)))
    # The filter is linear, so a large correction is itself in doubt.
    cdef double angle2 = square(errors[<int>TILT]) + square(errors[TILT + 1])
    angle2 *= min(1.0, angle2 / square(tuned.large_correction))
    kalman.add_noise(&drift.kalman, TILT, 2, square(tuned.correction_error) * angle2)
    kalman.add_noise(&drift.kalman, COURSE, 2, square(tuned.correction_course_error) * angle2)
    memset(drift.kalman.errors, 0, sizeof(drift.kalman.errors))


cdef void follow_velocity(Ahrs* ahrs, const Delta* delta, Vec3 field) noexcept nogil:
    """`velocity`: a tilt error shows as a velocity that runs away from the aid's."""
    cdef Drift* drift = &ahrs.drift
    predict(ahrs, delta)
    cdef double before = pair_variance(&drift.kalman, TILT)
    aiding.compare_with_aids(ahrs, delta, field)
    cdef double after = pair_variance(&drift.kalman, TILT)
    health.judge_gyro(ahrs, delta, max(0.0, before - after))
    take_out_errors(ahrs, delta)
    health.state_uncertainty(ahrs)
    cdef bint is_sure = after < square(ahrs.parameters.settled_tilt)
    if drift.age >= drift.least_settling and (is_sure or drift.age >= ahrs.parameters.longest_settling):
        drift.flags &= ~Flag.SETTLING


cdef void follow_gravity(Ahrs* ahrs) noexcept nogil:
    """`classic`: PI on measured × estimated gravity, less so as the force leaves 1 g."""
    cdef Drift* drift = &ahrs.drift
    cdef double dt = ahrs.interval.time, size = length(ahrs.interval.force)
    cdef double weight = max(0.0, 1 - fabs(1 - size / (dt * GRAVITY)) / ahrs.parameters.classic_force_limit)
    cdef double share = weight * min(1.0, dt / ahrs.tuning.tilt_time)
    # Just after an alignment, the mean of all samples so far is better than the loop.
    cdef Vec3 error = level_attitude(ahrs, size, max(share, weight * dt / drift.age))
    error = apply_transposed(ahrs.attitude, error)
    drift.bias = sub(drift.bias, scale(share / ahrs.tuning.bias_time, error))
    drift.aid = Aid.NO_AID
    if drift.age >= max(ahrs.parameters.classic_settling, drift.least_settling):
        drift.flags &= ~Flag.SETTLING
