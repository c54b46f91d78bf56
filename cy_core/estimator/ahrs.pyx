"""The attitude filter: one IMU sample at a time, with its drift corrected five or ten times a second."""

from libc.math cimport M_PI, NAN
from libc.string cimport memset

from cy_core.estimator cimport alignment, heading, health, kalman, tilt
from cy_core.estimator.aiding cimport has_gps
from cy_core.estimator.attitude cimport level_attitude, round_attitude, step_attitude
from cy_core.mavlink.clock cimport LOST_PERIODS, jumps_back, longest_step, may_jump, tick
from cy_core.normalizers.geometry cimport (
    Vec2, add, apply, apply_transposed, dot, identity, is_zero, length, mix_matrices, scale, sub,
)
from cy_core.estimator.gyro cimport brought_forward, mend_overrange, step_angle
from cy_core.estimator.parameters cimport is_step_too_large
from cy_core.estimator.kalman cimport VELOCITY, Delta
from cy_core.rows cimport Flag
from cy_core.estimator.state cimport GRAVITY, UNKNOWN_SPEED, Correction, Interval, Tuning

from cy_core.estimator.parameters import PARAMETERS
from cy_core.estimator.settings import CORRECTIONS

# No sensor reads more than these, which are squares of rad/s, m/s² and any unit of the field.
cdef double LARGEST_RATE2 = 1e6, LARGEST_FORCE2 = 1e8, LARGEST_FIELD2 = 1e30


cdef void start(Ahrs* ahrs) except *:
    memset(ahrs, 0, sizeof(Ahrs))
    ahrs.parameters, ahrs.clock.before_jump = PARAMETERS, NAN
    ahrs.attitude = ahrs.tuning.airframe = identity()
    alignment.forget_all(ahrs)


cdef void tune(Ahrs* ahrs, object settings) except *:
    """Apply FilterSettings. What they leave automatic is zero here."""
    cdef Tuning* tuning = &ahrs.tuning
    cdef Correction old = tuning.correction
    tuning.single = settings.precision == "float32"
    tuning.correction = <Correction><int>CORRECTIONS.index(settings.correction)
    tuning.tilt_time, tuning.heading_time = settings.tilt_time, settings.heading_time
    tuning.bias_time, tuning.delay = settings.bias_time, settings.delay or 0
    tuning.declination = (settings.declination or 0) * M_PI / 180
    if tuning.correction != old and ahrs.aligned:
        level_attitude(ahrs, 1, 0)
        alignment.doubt(ahrs, ahrs.parameters.switch_tilt)


cdef inline void add_field(Ahrs* ahrs, Vec3 field) noexcept nogil:
    if 0 < dot(field, field) < LARGEST_FIELD2:
        ahrs.interval.field = add(ahrs.interval.field, apply(ahrs.attitude, field))
        ahrs.interval.field_samples += 1


cdef void take_field(Ahrs* ahrs, Vec3 field) noexcept nogil:
    """A magnetometer sample that came by itself."""
    add_field(ahrs, field)


cdef inline Vec3 squares(Vec3 v) noexcept nogil:
    return Vec3(v.x * v.x, v.y * v.y, v.z * v.z)


cdef inline void add_sample(Ahrs* ahrs, Vec3 rate, Vec3 force, Vec3 last_bend, double dt) noexcept nogil:
    """White noise has 6 times its variance in its second difference, and 20 times in its third. Smooth motion
    has next to none in either.
    """
    cdef Interval* sums = &ahrs.interval
    cdef Vec3 jolt = sub(force, ahrs.force), second = sub(jolt, ahrs.jolt)
    cdef Vec3 third = sub(ahrs.gyro.bend, last_bend)
    sums.time += dt
    sums.samples += 1
    sums.rate, sums.force = add(sums.rate, scale(dt, rate)), add(sums.force, scale(dt, force))
    sums.rate2 += dt * dot(rate, rate)
    sums.force2 += dt * dot(force, force)
    sums.rate_scatter = add(sums.rate_scatter, scale(dt * (1 / 20.0), squares(third)))
    sums.force_scatter = add(sums.force_scatter, scale(dt * (1 / 6.0), squares(second)))
    ahrs.force, ahrs.jolt = force, jolt


cdef inline uint32_t advance(
    Ahrs* ahrs, double dt, Vec3 rate, Vec3 force, Vec3 field, bint interval_mean
) noexcept nogil:
    cdef double delay = ahrs.tuning.delay
    cdef Vec3 change = scale(dt, sub(rate, ahrs.gyro.rate)), last_bend = ahrs.gyro.bend, ahead
    cdef Interval* sums = &ahrs.interval
    cdef Vec2 velocity = ahrs.velocity
    cdef Vec3 unbiased = sub(force, ahrs.drift.estimate.accel_bias)

    ahrs.turn, ahrs.turn_time = step_angle(&ahrs.gyro, rate, ahrs.drift.bias, dt, delay, interval_mean), dt
    add_sample(ahrs, rate, force, last_bend, dt)
    ahrs.angle2 = dot(ahrs.turn, ahrs.turn)
    if interval_mean:  # and so is the accelerometer's value, which makes it half a step older
        delay += 0.5 * dt
    if delay:
        ahead = scale(delay, rate)
        unbiased, field = brought_forward(unbiased, ahead), brought_forward(field, ahead)

    step_attitude(ahrs, unbiased, dt)

    sums.attitude = mix_matrices(1, sums.attitude, dt, ahrs.attitude)
    sums.earth_force.x += ahrs.velocity.x - velocity.x
    sums.earth_force.y += ahrs.velocity.y - velocity.y
    sums.earth_force.z += dt * dot(ahrs.attitude.z, unbiased)
    add_field(ahrs, field)
    return Flag.LOW_RATE if is_step_too_large(&ahrs.parameters, ahrs.turn, change) else 0


cdef inline bint is_correction_due(const Ahrs* ahrs) noexcept nogil:
    if ahrs.tuning.correction == Correction.VELOCITY_LOOP and not ahrs.drift.flags & Flag.SETTLING:
        return ahrs.interval.time >= ahrs.parameters.settled_period
    return ahrs.interval.time >= ahrs.parameters.correction_period


cdef uint32_t correct(Ahrs* ahrs, Vec3 last_field) noexcept nogil:
    """Correct the attitude for the interval that has just ended. Returns ALIGNED if it had to start over."""
    cdef const Interval* sums = &ahrs.interval
    cdef Vec3 field = scale(1.0 / max(1, sums.field_samples), sums.field)
    cdef Vec3 body_field = apply_transposed(ahrs.attitude, field)
    ahrs.drift.age += sums.time
    cdef Delta delta = tilt.take_delta(ahrs)
    health.measure_vibration(ahrs)
    alignment.ask_for_attitude(ahrs)
    if ahrs.tuning.correction == Correction.OFF:
        ahrs.drift.flags = 0
        return 0
    if alignment.allow_for_speed(ahrs, last_field):
        return 0
    if alignment.right_if_lost(ahrs):
        return Flag.ALIGNED

    if ahrs.tuning.correction == Correction.CLASSIC:
        tilt.follow_gravity(ahrs)
    else:
        tilt.follow_velocity(ahrs, &delta, body_field)
    heading.follow_north(ahrs, body_field)
    round_attitude(ahrs)
    ahrs.drift.flags &= ~Flag.NO_GPS
    ahrs.drift.flags |= 0 if has_gps(ahrs) else Flag.NO_GPS
    return 0


cdef Vec3 coast(Ahrs* ahrs) noexcept nogil:
    """Stands in for an accelerometer that stays away: gravity alone, and a velocity that says nothing."""
    kalman.forget(&ahrs.drift.kalman, VELOCITY, 3, UNKNOWN_SPEED)
    return scale(-GRAVITY, ahrs.attitude.z)


cdef inline bint hides_motion(const Ahrs* ahrs, double dt, Vec3 rate) noexcept nogil:
    """A fade that is too short to matter in calm flight can hide much of a sharp manoeuvre."""
    cdef double by_slope = ahrs.parameters.unseen_slope * dt * length(ahrs.gyro.slope)
    cdef double change = max(length(sub(rate, ahrs.gyro.rate)), by_slope)
    return dt * change > ahrs.parameters.unseen_turn


cdef bint take_back_if_wild(Ahrs* ahrs, Ahrs* spare, double stamp) noexcept nogil:
    """Call before each sample. Only the next stamp tells a gap or a reboot from one wild stamp, so the
    state from before a jump is kept in `spare`. Returns whether the last sample has been undone.
    """
    if not may_jump(&ahrs.clock, stamp):
        return False
    cdef bint was_wild = jumps_back(&ahrs.clock, stamp)
    if was_wild:
        spare.tuning, spare.clock.before_jump = ahrs.tuning, NAN
        ahrs[0] = spare[0]
    else:
        spare[0] = ahrs[0]
    return was_wild


cdef uint32_t take_sample(
    Ahrs* ahrs, double stamp, const Vec3* gyro, const Vec3* accel, const Vec3* mag, bint interval_mean
) noexcept nogil:
    """Returns the sample's Flags."""
    cdef Vec3 rate = gyro[0], force = accel[0], field = mag[0]
    cdef bint first = not ahrs.clock.started
    cdef double period = ahrs.clock.period
    cdef uint32_t flags = tick(&ahrs.clock, stamp)
    ahrs.turn_time = ahrs.angle2 = 0

    # One value that no sensor could give is filled in from those before.
    cdef bint bad_rate = not dot(rate, rate) < LARGEST_RATE2, bad_force = True
    if bad_rate:
        rate = add(ahrs.gyro.rate, scale(min(ahrs.clock.dt, ahrs.gyro.dt), ahrs.gyro.slope))
        flags |= Flag.NOT_FINITE
    if not dot(force, force) < LARGEST_FORCE2:
        flags |= Flag.NOT_FINITE
    elif is_zero(force):
        flags |= Flag.ZERO_VECTOR
    else:
        bad_force = False
    if not dot(field, field) < LARGEST_FIELD2:
        field = Vec3(0, 0, 0)
        flags |= Flag.NOT_FINITE
    if flags & (Flag.REPEATED | Flag.LATE):
        return flags | ahrs.drift.flags

    ahrs.bad_rates = min(2, ahrs.bad_rates + 1) if bad_rate else 0
    ahrs.bad_forces = min(2, ahrs.bad_forces + 1) if bad_force else 0
    if bad_force:
        force = ahrs.force if ahrs.bad_forces == 1 or is_zero(ahrs.force) else coast(ahrs)

    # A run of bad gyro values is as good as missing: the filter waits, and then takes it as one step or gap.
    cdef double dt = ahrs.clock.dt
    cdef uint32_t breaks = flags & (Flag.GAP | Flag.REBOOT | Flag.CLOCK_STEP)
    if ahrs.held_for:
        dt += ahrs.held_for
        breaks |= ahrs.held_breaks | (Flag.GAP if dt > longest_step(&ahrs.clock) else 0)
        ahrs.held_for = 0
    if ahrs.bad_rates > 1:
        ahrs.held_for, ahrs.held_breaks = dt, breaks
        return flags | ahrs.drift.flags | Flag.SETTLING

    rate = mend_overrange(&ahrs.gyro, rate)
    ahrs.rate2 = dot(rate, rate)
    if dt > LOST_PERIODS * period > 0 and hides_motion(ahrs, dt, rate):
        flags, breaks = flags | Flag.GAP, breaks | Flag.GAP
    if is_zero(ahrs.force) and not is_zero(force) and not first:
        ahrs.aligned, first = False, True  # gravity shows for the first time
    if first or breaks & Flag.GAP:
        ahrs.force = force
        alignment.align(ahrs, breaks, dt, rate, field, first)
        flags |= Flag.ALIGNED
    elif dt > 0:
        flags |= advance(ahrs, dt, rate, force, field, interval_mean)
        if ahrs.gyro.overrange.is_exceeded:
            flags |= Flag.SATURATED
            alignment.doubt(ahrs, ahrs.parameters.upset_tilt)
        if is_correction_due(ahrs):
            flags |= correct(ahrs, field)
            memset(&ahrs.interval, 0, sizeof(Interval))
            ahrs.corrected_at = stamp
    return flags | ahrs.drift.flags


cdef uint32_t pass_over(
    Ahrs* ahrs, double stamp, const Vec3* gyro, const Vec3* accel, bint has_units
) noexcept nogil:
    """Note a sample that the filter is not to follow, so that it can carry on from there. Returns its Flags.

    Samples that are too slow for the motion would only spoil what it has learnt of the sensors.
    """
    cdef uint32_t flags = tick(&ahrs.clock, stamp)
    if flags & Flag.REBOOT:
        alignment.forget_all(ahrs)
    cdef bint has_rate = dot(gyro[0], gyro[0]) < LARGEST_RATE2
    if not (has_units and has_rate and 0 < dot(accel[0], accel[0]) < LARGEST_FORCE2):
        return flags | Flag.NOT_FINITE
    if not flags & (Flag.REPEATED | Flag.LATE):
        ahrs.force = accel[0]
        alignment.start_from_sample(ahrs, gyro[0])
        ahrs.bad_rates = ahrs.bad_forces = ahrs.held_for = 0
    return flags
