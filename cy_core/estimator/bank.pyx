"""All the lanes of one IMU, and the work that they share.

Drift is corrected five or ten times a second. Every lane gets the same gains, biases and aiding, and
applies them to its own error.
"""

from libc.math cimport M_PI, NAN
from libc.string cimport memset

from cy_core.estimator cimport alignment, heading, health, kalman, tilt
from cy_core.estimator.aiding cimport has_gps
from cy_core.mavlink.clock cimport LOST_PERIODS, jumps_back, longest_step, may_jump, tick
from cy_core.normalizers.geometry cimport (
    Vec2, add, apply, apply_transposed, dot, identity, is_zero, length, mix_matrices, rodrigues, scale, sub,
)
from cy_core.estimator.gyro cimport brought_forward, mend_overflow, step_angle
from cy_core.estimator.kalman cimport VELOCITY, Motion
from cy_core.estimator.lanes cimport level_lanes, round_lanes, step_lanes, tune_lanes
from cy_core.normalizers.lane cimport MOST_LANES, Lane, Step
from cy_core.rows cimport Flag
from cy_core.estimator.state cimport GRAVITY, UNKNOWN_SPEED, Correction, Interval, Tuning

from cy_core.estimator.parameters import PARAMETERS
from cy_core.estimator.settings import CORRECTIONS
from cy_core.normalizers.methods import method_named

cdef double LARGEST_ANGLE = 0.6  # radians in one step, and its change: past these, sampling misses motion
cdef double LARGEST_CHANGE = 0.3


cdef void start(Bank* bank, tuple names) except *:
    """One lane for each method name. `exact` must be among them."""
    if len(names) > MOST_LANES:
        raise ValueError(f"{len(names)} lanes were asked for: at most {MOST_LANES} can run")
    memset(bank, 0, sizeof(Bank))
    bank.count, bank.guide = len(names), names.index("exact")
    bank.clock.before_jump, bank.stepping.measures = NAN, True
    bank.parameters, bank.tuning.airframe = PARAMETERS, identity()
    for i, name in enumerate(names):
        bank.lanes[i].method = method_named(name)
        bank.lanes[i].matrix = identity()
    alignment.forget_all(bank)


cdef void tune(Bank* bank, object settings) except *:
    """Apply FilterSettings. What they leave automatic is zero here."""
    cdef Tuning* tuning = &bank.tuning
    cdef Correction old = tuning.correction
    tuning.single = settings.precision == "float32"
    tuning.correction = <Correction><int>CORRECTIONS.index(settings.correction)
    tuning.tilt_time, tuning.heading_time = settings.tilt_time, settings.heading_time
    tuning.bias_time, tuning.delay = settings.bias_time, settings.delay or 0
    tuning.declination = (settings.declination or 0) * M_PI / 180
    tune_lanes(bank, settings)
    if tuning.correction != old and bank.aligned:
        level_lanes(bank, 1, 0)
        alignment.doubt(bank, 0.1)


cdef inline void add_field(Bank* bank, Vec3 field) noexcept nogil:
    if 0 < dot(field, field) < 1e30:
        bank.interval.field = add(bank.interval.field, apply(bank.lanes[bank.guide].matrix, field))
        bank.interval.field_samples += 1


cdef void take_field(Bank* bank, Vec3 field) noexcept nogil:
    """A magnetometer sample that came by itself."""
    add_field(bank, field)


cdef inline Vec3 squares(Vec3 v) noexcept nogil:
    return Vec3(v.x * v.x, v.y * v.y, v.z * v.z)


cdef inline void add_sample(Bank* bank, Vec3 rate, Vec3 force, Vec3 last_bend, double dt) noexcept nogil:
    """White noise has 6 times its variance in its second difference, and 20 times in its third. Smooth motion
    has next to none in either.
    """
    cdef Interval* sums = &bank.interval
    cdef Vec3 jolt = sub(force, bank.force), second = sub(jolt, bank.jolt)
    cdef Vec3 third = sub(bank.gyro.bend, last_bend)
    sums.time += dt
    sums.samples += 1
    sums.rate, sums.force = add(sums.rate, scale(dt, rate)), add(sums.force, scale(dt, force))
    sums.rate2 += dt * dot(rate, rate)
    sums.force2 += dt * dot(force, force)
    sums.rate_scatter = add(sums.rate_scatter, scale(dt * (1 / 20.0), squares(third)))
    sums.force_scatter = add(sums.force_scatter, scale(dt * (1 / 6.0), squares(second)))
    bank.force, bank.jolt = force, jolt


cdef inline uint32_t advance(
    Bank* bank, double dt, Vec3 rate, Vec3 force, Vec3 field, bint interval_mean
) noexcept nogil:
    cdef double delay = bank.tuning.delay
    cdef Vec3 change = scale(dt, sub(rate, bank.gyro.rate)), last_bend = bank.gyro.bend, ahead
    cdef Lane* guide = &bank.lanes[bank.guide]
    cdef Interval* sums = &bank.interval
    cdef Vec2 velocity = guide.velocity
    cdef Step step

    step.dt, step.force = dt, sub(force, bank.drift.estimate.accel_bias)
    step.angle = step_angle(&bank.gyro, rate, bank.drift.bias, dt, delay, interval_mean)
    add_sample(bank, rate, force, last_bend, dt)
    step.rotation = rodrigues(step.angle)
    bank.angle2 = dot(step.angle, step.angle)
    if interval_mean:  # and so is the accelerometer's value, which makes it half a step older
        delay += 0.5 * dt
    if delay:
        ahead = scale(delay, rate)
        step.force, field = brought_forward(step.force, ahead), brought_forward(field, ahead)

    step_lanes(bank, &step)

    sums.attitude = mix_matrices(1, sums.attitude, dt, guide.matrix)
    sums.earth_force.x += guide.velocity.x - velocity.x
    sums.earth_force.y += guide.velocity.y - velocity.y
    sums.earth_force.z += dt * dot(guide.matrix.z, step.force)
    add_field(bank, field)
    cdef bint too_fast = bank.angle2 > LARGEST_ANGLE ** 2 or dot(change, change) > LARGEST_CHANGE ** 2
    return Flag.LOW_RATE if too_fast else 0


cdef inline bint is_correction_due(const Bank* bank) noexcept nogil:
    if bank.tuning.correction == Correction.VELOCITY_LOOP and not bank.drift.flags & Flag.SETTLING:
        return bank.interval.time >= bank.parameters.settled_period
    return bank.interval.time >= bank.parameters.correction_period


cdef uint32_t correct(Bank* bank, Vec3 last_field) noexcept nogil:
    """Correct every lane for the interval that has just ended. Returns ALIGNED if it had to start over."""
    cdef const Interval* sums = &bank.interval
    cdef Vec3 field = scale(1.0 / max(1, sums.field_samples), sums.field)
    cdef Vec3 body_field = apply_transposed(bank.lanes[bank.guide].matrix, field)
    bank.drift.age += sums.time
    cdef Motion motion = tilt.take_motion(bank)
    health.measure_vibration(bank)
    alignment.ask_for_attitude(bank)
    if bank.tuning.correction == Correction.OFF:
        bank.drift.flags = 0
        return 0
    if alignment.allow_for_speed(bank, last_field):
        return 0
    if alignment.right_if_lost(bank):
        return Flag.ALIGNED

    if bank.tuning.correction == Correction.CLASSIC:
        tilt.follow_gravity(bank)
    else:
        tilt.follow_velocity(bank, &motion, body_field)
    heading.follow_north(bank, body_field)
    round_lanes(bank)
    bank.drift.flags &= ~Flag.NO_GPS
    bank.drift.flags |= 0 if has_gps(bank) else Flag.NO_GPS
    return 0


cdef Vec3 coast(Bank* bank) noexcept nogil:
    """Stands in for an accelerometer that stays away: gravity alone, and a velocity that says nothing."""
    kalman.forget(&bank.drift.kalman, VELOCITY, 3, UNKNOWN_SPEED)
    return scale(-GRAVITY, bank.lanes[bank.guide].matrix.z)


cdef inline bint hides_motion(const Bank* bank, double dt, Vec3 rate) noexcept nogil:
    """A fade that is too short to matter in calm flight can hide much of a sharp manoeuvre."""
    cdef double change = max(length(sub(rate, bank.gyro.rate)), 0.25 * dt * length(bank.gyro.slope))
    return dt * change > bank.parameters.unseen_turn


cdef bint take_back_if_wild(Bank* bank, Bank* spare, double stamp) noexcept nogil:
    """Call before each sample. Only the next stamp tells a gap or a reboot from one wild stamp, so the
    state from before a jump is kept in `spare`. Returns whether the last sample has been undone.
    """
    if not may_jump(&bank.clock, stamp):
        return False
    cdef bint was_wild = jumps_back(&bank.clock, stamp)
    cdef int i
    if was_wild:
        spare.tuning, spare.diverged, spare.clock.before_jump = bank.tuning, 0, NAN
        bank.stepping.pending = spare.stepping.pending
        spare.stepping = bank.stepping
        for i in range(bank.count):
            spare.lanes[i].method = bank.lanes[i].method
        bank[0] = spare[0]
    else:
        spare[0] = bank[0]
    return was_wild


cdef uint32_t take_sample(
    Bank* bank, double stamp, const Vec3* gyro, const Vec3* accel, const Vec3* mag, bint interval_mean
) noexcept nogil:
    """Take every lane through one IMU sample. Returns the sample's Flags."""
    cdef Vec3 rate = gyro[0], force = accel[0], field = mag[0]
    cdef bint first = not bank.clock.started
    cdef double period = bank.clock.period
    cdef uint32_t flags = tick(&bank.clock, stamp)
    bank.diverged, bank.angle2 = 0, 0

    # One value that no sensor could give is filled in from those before.
    cdef bint bad_rate = not dot(rate, rate) < 1e6, bad_force = True
    if bad_rate:
        rate = add(bank.gyro.rate, scale(min(bank.clock.dt, bank.gyro.dt), bank.gyro.slope))
        flags |= Flag.NOT_FINITE
    if not dot(force, force) < 1e8:
        flags |= Flag.NOT_FINITE
    elif is_zero(force):
        flags |= Flag.ZERO_VECTOR
    else:
        bad_force = False
    if not dot(field, field) < 1e30:
        field = Vec3(0, 0, 0)
        flags |= Flag.NOT_FINITE
    if flags & (Flag.REPEATED | Flag.LATE):
        return flags | bank.drift.flags

    bank.bad_rates = min(2, bank.bad_rates + 1) if bad_rate else 0
    bank.bad_forces = min(2, bank.bad_forces + 1) if bad_force else 0
    if bad_force:
        force = bank.force if bank.bad_forces == 1 or is_zero(bank.force) else coast(bank)

    # A run of bad gyro values is as good as missing: the lanes wait, and then take it as one step or gap.
    cdef double dt = bank.clock.dt
    cdef uint32_t breaks = flags & (Flag.GAP | Flag.REBOOT | Flag.CLOCK_STEP)
    if bank.held_for:
        dt += bank.held_for
        breaks |= bank.held_breaks | (Flag.GAP if dt > longest_step(&bank.clock) else 0)
        bank.held_for = 0
    if bank.bad_rates > 1:
        bank.held_for, bank.held_breaks = dt, breaks
        return flags | bank.drift.flags | Flag.SETTLING

    rate = mend_overflow(&bank.gyro, rate)
    bank.rate2 = dot(rate, rate)
    if dt > LOST_PERIODS * period > 0 and hides_motion(bank, dt, rate):
        flags, breaks = flags | Flag.GAP, breaks | Flag.GAP
    if is_zero(bank.force) and not is_zero(force) and not first:
        bank.aligned, first = False, True  # gravity shows for the first time
    if first or breaks & Flag.GAP:
        bank.force = force
        alignment.align(bank, breaks, dt, rate, field, first)
        flags |= Flag.ALIGNED
    elif dt > 0:
        flags |= advance(bank, dt, rate, force, field, interval_mean)
        if bank.gyro.saturated:
            flags |= Flag.SATURATED
            alignment.doubt(bank, bank.parameters.upset_tilt)
        if is_correction_due(bank):
            flags |= correct(bank, field)
            memset(&bank.interval, 0, sizeof(Interval))
            bank.corrected_at = stamp
    return flags | bank.drift.flags
