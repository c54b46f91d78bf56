"""All the lanes of one IMU, and the work that they share. Plain structs, so a state can be copied."""

from libc.math cimport M_PI, NAN, atan2, hypot
from libc.string cimport memset

from cy_core cimport drift, lanes32, lanes64
from cy_core.clock cimport tick
from cy_core.geometry cimport add, apply, dot, from_euler, is_zero, mix_matrices, rodrigues, scale, sub
from cy_core.gyro cimport brought_forward, mend_overflow, step_angle
from cy_core.lane cimport Step, method_named
from cy_core.records cimport Flag

from cy_core.settings import CORRECTIONS

cdef double CORRECTION_PERIOD = 0.095  # just under a tenth, so that a 10 Hz stream corrects every sample
cdef double LONGEST_BRIDGE = 1.0  # after a longer gap the old attitude says nothing
cdef double LARGEST_ANGLE = 0.6  # radians in one step, and its change: past these, sampling misses motion
cdef double LARGEST_ROUGHNESS = 0.3


cdef void start(Bank* bank, tuple names) except *:
    """One lane for each method name. `exact` must be among them."""
    if len(names) > MOST_LANES:
        raise ValueError(f"{len(names)} lanes were asked for: at most {MOST_LANES} can run")
    memset(bank, 0, sizeof(Bank))
    bank.count, bank.guide = len(names), names.index("exact")
    bank.clock.before_jump = NAN
    for i, name in enumerate(names):
        bank.lanes[i].method = method_named(name)
        bank.lanes[i].matrix = from_euler(0, 0, 0)
    drift.restart(&bank.drift)


cdef void tune(Bank* bank, object settings) except *:
    """Apply FilterSettings. What they leave automatic is zero here."""
    cdef Tuning* tuning = &bank.tuning
    cdef Correction correction = <Correction><int>CORRECTIONS.index(settings.correction)
    if correction != tuning.correction and bank.aligned:
        drift.change_correction(bank)
    tuning.single, tuning.correction = settings.precision == "float32", correction
    tuning.tilt_time, tuning.heading_time = settings.tilt_time, settings.heading_time
    tuning.bias_time, tuning.delay = settings.bias_time, settings.delay or 0
    tuning.declination = (settings.declination or 0) * M_PI / 180


cdef inline void restart_lane(Bank* bank, int number) noexcept nogil:
    cdef Lane* lane = &bank.lanes[number]
    cdef const Lane* guide = &bank.lanes[bank.guide]
    lane.matrix, lane.force, lane.velocity = guide.matrix, guide.force, guide.velocity


cdef void align(Bank* bank, Mat3 attitude) noexcept nogil:
    cdef Vec3 force = apply(attitude, bank.force)
    cdef Lane* guide = &bank.lanes[bank.guide]
    cdef int i
    guide.matrix, guide.force, guide.velocity = attitude, Vec2(force.x, force.y), Vec2(0, 0)
    drift.round_to_precision(bank, guide)
    for i in range(bank.count):
        restart_lane(bank, i)
        bank.lanes[i].error2 = bank.lanes[i].error2_before = 0
    memset(&bank.interval, 0, sizeof(Interval))
    bank.corrected_at = bank.clock.stamp


cdef Mat3 attitude_at_rest(Bank* bank, Vec3 field) noexcept nogil:
    """Tilt from the accelerometer. Heading from the magnetometer, or else as it was."""
    cdef Vec3 f = bank.force
    cdef Mat3 old = bank.lanes[bank.guide].matrix
    cdef double roll = 0 if is_zero(f) else atan2(-f.y, -f.z), pitch = atan2(f.x, hypot(f.y, f.z))
    cdef Vec3 level = apply(from_euler(roll, pitch, 0), field)
    if is_zero(field):
        return from_euler(roll, pitch, atan2(old.y.x, old.x.x))
    return from_euler(roll, pitch, bank.drift.declination - atan2(level.y, level.x))


cdef void resume(Bank* bank, Mat3 attitude, Vec3 bias) noexcept nogil:
    """Begin at a known attitude, and not from the accelerometer, on the next sample."""
    bank.lanes[bank.guide].matrix = attitude
    bank.drift.bias = bias
    bank.aligned = True


cdef uint32_t realign(Bank* bank, uint32_t flags, Vec3 rate, Vec3 field, bint first) noexcept nogil:
    cdef Mat3 attitude = bank.lanes[bank.guide].matrix
    cdef double dt = bank.clock.dt
    if flags & Flag.REBOOT:
        drift.restart(&bank.drift)
    if first and bank.aligned:
        drift.doubt(bank, 0.02)
    elif bank.aligned and dt <= LONGEST_BRIDGE and not flags & (Flag.REBOOT | Flag.CLOCK_STEP):
        attitude = drift.bridged(bank, rate, dt)
    else:
        attitude = attitude_at_rest(bank, field)
        drift.doubt(bank, 1)
    align(bank, attitude)
    bank.gyro.rate, bank.gyro.dt, bank.aligned = rate, 0, True
    return Flag.ALIGNED


cdef void take_field(Bank* bank, Vec3 field) noexcept nogil:
    """One magnetometer sample, in the body axes of the lanes' instant."""
    if 0 < dot(field, field) < 1e30:
        bank.interval.field = add(bank.interval.field, apply(bank.lanes[bank.guide].matrix, field))
        bank.interval.field_samples += 1


cdef inline void add_up(Bank* bank, Vec3 rate, Vec3 force, const Step* step) noexcept nogil:
    cdef Interval* sums = &bank.interval
    cdef const Lane* guide = &bank.lanes[bank.guide]
    cdef double dt = step.dt
    sums.time += dt
    sums.rate, sums.force = add(sums.rate, scale(dt, rate)), add(sums.force, scale(dt, force))
    sums.rate2 += dt * dot(rate, rate)
    sums.force2 += dt * dot(force, force)
    sums.attitude = mix_matrices(1, sums.attitude, dt, guide.matrix)
    sums.earth_force.z += dt * dot(guide.matrix.z, step.force)


cdef inline uint32_t advance(Bank* bank, Vec3 rate, Vec3 force, Vec3 field, bint interval_mean) noexcept nogil:
    cdef double dt = bank.clock.dt, delay = bank.tuning.delay
    cdef Vec3 rate_change = sub(rate, bank.gyro.rate), force_change = sub(force, bank.force), ahead
    cdef double roughness = dt * dt * dot(rate_change, rate_change)
    cdef Lane* guide = &bank.lanes[bank.guide]
    cdef Vec2 velocity = guide.velocity
    cdef Step step
    cdef int i

    step.dt, step.force = dt, force
    step.angle = step_angle(&bank.gyro, rate, bank.drift.bias, dt, delay, interval_mean)
    step.rotation = rodrigues(step.angle)
    if interval_mean:  # and so is the accelerometer's value, which makes it half a step older
        delay += 0.5 * dt
    if delay:
        ahead = scale(delay, rate)
        step.force, field = brought_forward(force, ahead), brought_forward(field, ahead)

    if bank.tuning.single:
        bank.diverged = lanes32.step_all(bank.lanes, bank.count, &step)
    else:
        bank.diverged = lanes64.step_all(bank.lanes, bank.count, &step)
    if bank.diverged:
        for i in range(bank.count):
            if bank.diverged >> i & 1:
                restart_lane(bank, i)

    add_up(bank, rate, force, &step)
    bank.interval.earth_force.x += guide.velocity.x - velocity.x
    bank.interval.earth_force.y += guide.velocity.y - velocity.y
    bank.interval.rate_roughness += roughness
    bank.interval.force_roughness += dt * dt * dot(force_change, force_change)
    take_field(bank, field)
    bank.force, bank.angle2 = force, dot(step.angle, step.angle)
    cdef bint too_fast = bank.angle2 > LARGEST_ANGLE ** 2 or roughness > LARGEST_ROUGHNESS ** 2
    return (Flag.LOW_RATE if too_fast else 0) | (Flag.DIVERGED if bank.diverged else 0)


cdef uint32_t take_sample(
    Bank* bank, double stamp, Vec3 rate, Vec3 force, Vec3 field, bint interval_mean
) noexcept nogil:
    """Take every lane through one IMU sample. Returns the sample's Flags."""
    cdef bint first = not bank.clock.started
    cdef uint32_t flags = tick(&bank.clock, stamp)
    bank.diverged, bank.angle2 = 0, 0

    # A value that no sensor could give is replaced by the one before, so time still passes.
    if not dot(rate, rate) < 1e6:
        rate = bank.gyro.rate
        flags |= Flag.NOT_FINITE
    if not dot(force, force) < 1e8:
        force = bank.force
        flags |= Flag.NOT_FINITE
    elif is_zero(force):
        force = bank.force
        flags |= Flag.ZERO_VECTOR
    if not dot(field, field) < 1e30:
        field = Vec3(0, 0, 0)
        flags |= Flag.NOT_FINITE
    if flags & (Flag.REPEATED | Flag.LATE):
        return flags | bank.drift.flags

    rate = mend_overflow(&bank.gyro, rate)
    bank.rate2 = dot(rate, rate)
    if first or flags & Flag.GAP or (is_zero(bank.force) and not is_zero(force)):
        bank.force = force
        flags |= realign(bank, flags, rate, field, first)
    elif bank.clock.dt > 0:
        flags |= advance(bank, rate, force, field, interval_mean)
        if bank.gyro.saturated:
            flags |= Flag.SATURATED
            drift.doubt(bank, 0.3)
        if bank.interval.time >= CORRECTION_PERIOD:
            flags |= drift.correct(bank)
            memset(&bank.interval, 0, sizeof(Interval))
            bank.corrected_at = stamp
    return flags | bank.drift.flags
