"""The two corrections of tilt. docs/filter.md explains them."""

from libc.math cimport fabs
from libc.string cimport memset

from cy_core.estimator cimport aiding, health, kalman
from cy_core.estimator.kalman cimport (
    ACCEL_BIAS, COURSE, DRAG, GYRO_BIAS, THRUST_OFFSET, TILT, VELOCITY, WIND, Estimate, Kalman, pair_variance,
)
from cy_core.estimator.lanes cimport correct_lanes, level_lanes
from cy_core.estimator.parameters cimport Parameters
from cy_core.estimator.state cimport GRAVITY, Aid, Drift, Interval
from cy_core.normalizers.geometry cimport (
    Mat3, Vec2, add, apply_transposed, cross, length, mix, scale, square, sub, turned,
)
from cy_core.rows cimport Flag


cdef Motion take_motion(Bank* bank) noexcept nogil:
    """The interval that has just ended, turned from the lanes' axes into the Kalman filter's."""
    cdef const Interval* sums = &bank.interval
    cdef Vec2 axes = bank.drift.axes
    cdef Vec2 gained = turned(Vec2(sums.earth_force.x, sums.earth_force.y), Vec2(axes.x, -axes.y))
    cdef double rate = 1 / sums.time, c = rate * axes.x, s = rate * axes.y
    cdef Mat3 m = sums.attitude
    aiding.let_pass(&bank.drift.aiding, sums.time, gained)
    return Motion(
        sums.time,
        Mat3(mix(c, m.x, s, m.y), mix(-s, m.x, c, m.y), scale(rate, m.z)),
        Vec3(gained.x, gained.y, sums.earth_force.z),
    )


cdef void predict(Bank* bank, const Motion* motion) noexcept nogil:
    cdef const Parameters* tuned = &bank.parameters
    cdef Drift* drift = &bank.drift
    cdef Estimate* estimate = &drift.estimate
    cdef double dt = motion.time
    estimate.velocity = add(estimate.velocity, add(motion.gained, Vec3(0, 0, GRAVITY * dt)))
    kalman.predict(&drift.kalman, motion, estimate)
    kalman.add_sensor_noise(
        &drift.kalman, motion, estimate, health.angle_noise(bank), health.speed_noise(bank, motion)
    )
    cdef double wander = square(tuned.gyro_bias_wander) / bank.tuning.bias_time
    wander += tuned.distrust_of_bias * drift.distrust.density
    kalman.add_noise(&drift.kalman, GYRO_BIAS, 3, dt * wander)
    if bank.tuning.armed and not drift.was_armed:
        kalman.add_noise(&drift.kalman, GYRO_BIAS, 3, square(tuned.gyro_bias_shift))
    if bank.tuning.travels and not (bank.tuning.calibrates or drift.accel_bias_is_widened):
        kalman.add_noise(&drift.kalman, ACCEL_BIAS, 3, square(tuned.uncalibrated_accel_bias))
        kalman.add_noise(&drift.kalman, TILT, 2, square(tuned.uncalibrated_accel_bias / GRAVITY))
        drift.accel_bias_is_widened = True
    drift.was_armed = bank.tuning.armed
    kalman.add_noise(&drift.kalman, ACCEL_BIAS, 3, dt * square(tuned.accel_bias_wander))


cdef inline Vec2 plus_two(Vec2 state, const double* errors) noexcept nogil:
    return Vec2(state.x + errors[0], state.y + errors[1])


cdef inline Vec3 plus_three(Vec3 state, const double* errors) noexcept nogil:
    return add(state, Vec3(errors[0], errors[1], errors[2]))


cdef void correct_every_lane(Bank* bank) noexcept nogil:
    """The errors are the exact lane's. Each other lane gets more, by how far its velocity is from that one's.

    Those lanes have no other states to steady them. Their loop is stable by itself if its gains keep to those
    of an alpha-beta filter (Benedict and Bordner, 1962).
    """
    cdef Drift* drift = &bank.drift
    cdef const Kalman* found = &drift.kalman
    cdef double alpha = 0.5 * (found.response[0][VELOCITY] + found.response[1][VELOCITY + 1])
    cdef double tilt_gain = 0.5 * (found.response[1][TILT] - found.response[0][TILT + 1])
    alpha = min(max(alpha, 0.0), 1.0)
    tilt_gain = min(max(tilt_gain, 0.0), square(alpha) / ((2 - alpha) * GRAVITY * drift.unmeasured_for))
    cdef Vec2 tilt = turned(Vec2(found.errors[TILT], found.errors[TILT + 1]), drift.axes)
    cdef Vec2 guides = bank.lanes[bank.guide].velocity
    correct_lanes(bank, tilt, Vec2(-guides.x, -guides.y), tilt_gain, alpha)


cdef void take_out_errors(Bank* bank, const Motion* motion) noexcept nogil:
    cdef const Parameters* tuned = &bank.parameters
    cdef Drift* drift = &bank.drift
    cdef Estimate* estimate = &drift.estimate
    cdef const double* errors = &drift.kalman.errors[0]
    correct_every_lane(bank)
    drift.bias = plus_three(drift.bias, errors + <int>GYRO_BIAS)
    estimate.accel_bias = plus_three(estimate.accel_bias, errors + <int>ACCEL_BIAS)
    estimate.course = plus_two(estimate.course, errors + <int>COURSE)
    estimate.wind = plus_two(estimate.wind, errors + <int>WIND)
    estimate.thrust_offset = plus_two(estimate.thrust_offset, errors + <int>THRUST_OFFSET)
    estimate.drag = min(max(estimate.drag + errors[<int>DRAG], tuned.least_drag), tuned.most_drag)
    # Half of the last sample's force is still to be integrated, and the lanes hold it with the old tilt.
    cdef Vec3 stale = cross(Vec3(errors[<int>TILT], errors[TILT + 1], 0), motion.gained)
    estimate.velocity = plus_three(estimate.velocity, errors + <int>VELOCITY)
    estimate.velocity = add(estimate.velocity, scale(0.5 / bank.interval.samples, Vec3(stale.x, stale.y, 0)))
    # The filter is linear, so a large correction is itself in doubt.
    cdef double angle2 = square(errors[<int>TILT]) + square(errors[TILT + 1])
    angle2 *= min(1.0, angle2 / square(tuned.large_correction))
    kalman.add_noise(&drift.kalman, TILT, 2, square(tuned.correction_error) * angle2)
    kalman.add_noise(&drift.kalman, COURSE, 2, square(tuned.correction_course_error) * angle2)
    memset(drift.kalman.errors, 0, sizeof(drift.kalman.errors))
    memset(drift.kalman.response, 0, sizeof(drift.kalman.response))


cdef void follow_velocity(Bank* bank, const Motion* motion, Vec3 field) noexcept nogil:
    """`velocity`: a tilt error shows as a velocity that runs away from the aid's."""
    cdef Drift* drift = &bank.drift
    predict(bank, motion)
    cdef double before = pair_variance(&drift.kalman, TILT)
    drift.unmeasured_for += motion.time
    cdef bint measured = aiding.compare_with_aids(bank, motion, field)
    cdef double after = pair_variance(&drift.kalman, TILT)
    health.judge_gyro(bank, motion, max(0.0, before - after))
    take_out_errors(bank, motion)
    if measured:
        drift.unmeasured_for = 0
    health.state_uncertainty(bank)
    cdef bint is_sure = after < square(bank.parameters.settled_tilt)
    if drift.age >= drift.least_settling and (is_sure or drift.age >= bank.parameters.longest_settling):
        drift.flags &= ~Flag.SETTLING


cdef void follow_gravity(Bank* bank) noexcept nogil:
    """`classic`: PI on measured × estimated gravity, less so as the force leaves 1 g."""
    cdef Drift* drift = &bank.drift
    cdef double dt = bank.interval.time, size = length(bank.interval.force)
    cdef double weight = max(0.0, 1 - 2 * fabs(1 - size / (dt * GRAVITY)))
    cdef double share = weight * min(1.0, dt / bank.tuning.tilt_time)
    # Just after an alignment, the mean of all samples so far is better than the loop.
    cdef Vec3 error = level_lanes(bank, size, max(share, weight * dt / drift.age))
    error = apply_transposed(bank.lanes[bank.guide].matrix, error)
    drift.bias = sub(drift.bias, scale(share / bank.tuning.bias_time, error))
    drift.aid = Aid.NO_AID
    if drift.age >= max(bank.parameters.classic_settling, drift.least_settling):
        drift.flags &= ~Flag.SETTLING
