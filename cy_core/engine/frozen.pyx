"""Notices a sensor that has stopped changing, and has it treated as missing until it changes again.

An unchanging reading proves nothing by itself: a vehicle at rest gives one, and so does a simulator without
noise. So each sensor needs a witness.

    compass, attitude         the gyro says that the body has turned
    airspeed                  it was noisy until the moment that it stopped
    gyro                      the same, or both the accelerometer and the compass show another turn
    accelerometer             the same, or a noisy gyro says that the body has turned
    GPS                       its own speed says that the position should change
    the autopilot's attitude  also its own rates, if they tell of a turn or have stopped at anything but zero
"""

from libc.math cimport NAN, fabs, isfinite

from cy_core.engine.parameters cimport EngineParameters
from cy_core.engine.sensors cimport is_chosen, is_compass_in_use, number_of
from cy_core.mavlink.records cimport FIX_3D, UNKNOWN_SPEED_FROM, Kind, Option
from cy_core.normalizers.geometry cimport (
    Mat3, add, apply_transposed, cross, dot, is_zero, length, mix, rodrigues, scale, sub,
)

from cy_core.engine.parameters import PARAMETERS

SENSORS = ("gyro", "accelerometer", "compass", "gps", "airspeed", "attitude", "truth")

cdef EngineParameters tuned = PARAMETERS
cdef int ENOUGH_CHANGES = 3  # to know that a reading used to change
cdef double NEVER_DENORMAL = 1e-30  # a mean that faded to nothing would be slow to multiply


cdef inline Vec3 vector(const Record* record, int first) noexcept nogil:
    return (<const Vec3*>&record.values[first])[0]


cdef inline double step_to(const Hold* hold, double stamp) noexcept nogil:
    """A gap or a reboot counts as no time, since nothing is known of it."""
    cdef double dt = stamp - hold.stamp
    return dt if 0 < dt < tuned.frozen_longest_step else 0


cdef inline bint repeats(Hold* hold, Vec3 value, double stamp, double now) noexcept nogil:
    """Take a reading. Whether it is the same as the one before."""
    cdef double dt = step_to(hold, stamp)
    hold.stamp = stamp
    if value.x == hold.value.x and value.y == hold.value.y and value.z == hold.value.z and hold.changes:
        hold.repeats += hold.repeats < tuned.frozen_repeats
        hold.seconds += dt
        return True
    hold.value, hold.changed_at, hold.changes = value, now, min(hold.changes + 1, ENOUGH_CHANGES)
    hold.repeats, hold.seconds, hold.is_frozen = 0, 0, False
    return False


cdef inline bint zigzags(double a, double b, double c, double least) noexcept nogil:
    return (a * b < 0) & (b * c < 0) & (min(fabs(a), fabs(b), fabs(c)) > least)


cdef inline void measure_noise(Hold* hold, Vec3 value, double stamp, double least) noexcept nogil:
    """Call before `repeats`. Noise makes the second difference zigzag, which smooth motion does not.

    It must do so by more than `least`, which rounding cannot. The measure stands still during a hold.
    """
    cdef Vec3 step = sub(value, hold.value), bend = sub(step, hold.step)
    if is_zero(step):
        return
    cdef bint is_noisy = (
        zigzags(hold.bend_before.x, hold.bend.x, bend.x, least)
        | zigzags(hold.bend_before.y, hold.bend.y, bend.y, least)
        | zigzags(hold.bend_before.z, hold.bend.z, bend.z, least)
    )
    cdef double share = max(tuned.noise_share, step_to(hold, stamp) * tuned.noise_share_per_s)
    hold.noisy_share *= max(0.0, 1 - share * (1 + hold.repeats))
    hold.noisy_share += share * is_noisy + NEVER_DENORMAL
    hold.step, hold.bend, hold.bend_before = step, bend, hold.bend


cdef inline bint has_lasted(const Hold* hold, double seconds) noexcept nogil:
    return hold.repeats == tuned.frozen_repeats and hold.seconds >= seconds


cdef inline bint noise_has_stopped(const Hold* hold) noexcept nogil:
    return has_lasted(hold, tuned.frozen_after) and hold.noisy_share > tuned.noisy_above


cdef Vec3 follow_turn(Hold* hold, const Frozen* frozen, double dt) noexcept nogil:
    """Call for each repeat. Returns how far the body has surely turned lately, as a rotation vector.

    The gyro's bias would add up to a turn too. It is either the filter's estimate or the rate as the hold
    began, and whichever leaves the smaller turn counts.
    """
    cdef double kept = max(0.0, 1 - dt / tuned.frozen_turn_memory)
    if hold.repeats == 1:
        hold.turn, hold.turn_time = Vec3(0, 0, 0), 0
        hold.first_rate = frozen.rate if length(frozen.rate) < tuned.frozen_largest_bias else frozen.bias
    else:
        hold.turn = mix(kept, hold.turn, 1, sub(frozen.turning, hold.turning_seen))
        hold.turn_time = kept * hold.turn_time + frozen.turning_time - hold.time_seen
    hold.turning_seen, hold.time_seen = frozen.turning, frozen.turning_time
    cdef Vec3 by_estimate = sub(hold.turn, scale(hold.turn_time, frozen.bias))
    cdef Vec3 by_first = sub(hold.turn, scale(hold.turn_time, hold.first_rate))
    return by_estimate if dot(by_estimate, by_estimate) < dot(by_first, by_first) else by_first


cdef inline double angle_moved(Vec3 direction, Vec3 turn) noexcept nogil:
    """By which a small turn moves a vector. One about the vector's own direction leaves it as it is."""
    return length(cross(turn, direction)) / length(direction)


cdef void note_span(Frozen* frozen, Watched sensor, const Hold* hold, double now) noexcept nogil:
    cdef Spans* spans = &frozen.spans[<int>sensor]
    if not spans.count or (hold.changed_at > spans.ends[spans.count - 1] and spans.count < MOST_SPANS):
        spans.starts[spans.count] = hold.changed_at
        spans.count += 1
    # The session's clock stands still if the frozen sensor is the one that drives it.
    spans.ends[spans.count - 1] = max(now, hold.changed_at + hold.seconds)


cdef inline bint has_strayed(Vec3 now, Vec3 then, Mat3 turn) noexcept nogil:
    """Whether a vector that is fixed to the earth has moved, and not as this turn would move it."""
    cdef double least = tuned.frozen_stray * length(then)
    return min(length(sub(now, then)), length(sub(now, apply_transposed(turn, then)))) > least > 0


cdef bint is_gyro_contradicted(Frozen* frozen, const Record* record) noexcept nogil:
    """Call for each repeat. A push moves the accelerometer, and a magnet the compass, so it takes both."""
    cdef Hold* hold = &frozen.gyro
    if hold.repeats == 1:
        frozen.force_at_hold, frozen.field_at_hold = vector(record, 3), vector(record, 6)
    if not (hold.changes == ENOUGH_CHANGES and has_lasted(hold, tuned.frozen_after)):
        return False
    cdef Mat3 turn = rodrigues(scale(hold.seconds, sub(hold.value, frozen.bias)))
    return (
        has_strayed(vector(record, 3), frozen.force_at_hold, turn)
        and has_strayed(vector(record, 6), frozen.field_at_hold, turn)
    )


cdef inline bint is_gyro_frozen(Frozen* frozen, Vec3 bias, const Record* record, double now) noexcept nogil:
    cdef Hold* hold = &frozen.gyro
    cdef Vec3 rate = vector(record, 0)
    cdef double dt = step_to(hold, record.time)
    cdef bint is_noisy_imu
    if not isfinite(dot(rate, rate)):
        return False
    measure_noise(hold, rate, record.time, tuned.gyro_rounding)
    if repeats(hold, rate, record.time, now):
        # Jerky motion can pass for noise, most of all in a slow stream. If it ends at a rate of zero, that is
        # only a stop, unless the accelerometer shows that this is a noisy IMU.
        is_noisy_imu = frozen.accelerometer.noisy_share > tuned.noisy_above and dt < tuned.noise_slowest_step
        hold.is_frozen |= noise_has_stopped(hold) and (is_noisy_imu or length(rate) > tuned.still_rate)
        hold.is_frozen |= is_gyro_contradicted(frozen, record)
    if not hold.is_frozen:
        frozen.rate, frozen.bias = rate, bias
        frozen.turning, frozen.turning_time = add(frozen.turning, scale(dt, rate)), frozen.turning_time + dt
    return hold.is_frozen


cdef inline bint is_accelerometer_frozen(Frozen* frozen, const Record* record, double now) noexcept nogil:
    cdef Hold* hold = &frozen.accelerometer
    cdef Vec3 force = vector(record, 3)
    cdef double dt = step_to(hold, record.time)
    if is_zero(force) or not isfinite(dot(force, force)):
        return False
    measure_noise(hold, force, record.time, tuned.accel_rounding)
    if not repeats(hold, force, record.time, now) or hold.is_frozen:
        return hold.is_frozen
    # Without noise, a steady turn or a multicopter's even thrust gives one force however the body turns.
    cdef double missed = angle_moved(force, follow_turn(hold, frozen, dt))
    cdef bint has_turned = missed > tuned.frozen_turn and not frozen.gyro.repeats
    if frozen.gyro.noisy_share > tuned.noisy_above and dt < tuned.noise_slowest_step:
        hold.is_frozen = noise_has_stopped(hold) or (has_turned and has_lasted(hold, tuned.frozen_after))
    return hold.is_frozen


cdef inline bint is_field_stale(
    const Frozen* frozen, Hold* hold, Vec3 field, double stamp, double now
) noexcept nogil:
    """A reading that the body has turned away from misleads at once, long before it is known to be frozen."""
    cdef double dt = step_to(hold, stamp)
    if is_zero(field) or not repeats(hold, field, stamp, now):
        return False
    cdef double missed = angle_moved(field, follow_turn(hold, frozen, dt))
    hold.is_frozen |= missed > tuned.frozen_turn and hold.seconds > tuned.slowest_sensor_step
    return hold.is_frozen or missed > tuned.stale_turn


cdef bint is_gps_frozen(Hold* hold, const Record* record, double now) noexcept nogil:
    cdef const double* v = &record.values[0]
    if not (v[0] >= FIX_3D and repeats(hold, Vec3(v[3], v[4], 0), now, now)):
        return False
    # A sender that has never filled in the position is not frozen, and neither is its velocity.
    if hold.changes == ENOUGH_CHANGES and tuned.still_speed < v[1] < UNKNOWN_SPEED_FROM:
        hold.is_frozen |= hold.seconds > max(tuned.slowest_sensor_step, tuned.frozen_travel / v[1])
    return hold.is_frozen


cdef bint is_airspeed_frozen(Hold* hold, const Record* record, double now) noexcept nogil:
    cdef Vec3 speed = Vec3(record.values[0], 0, 0)
    if not isfinite(speed.x):
        return False
    measure_noise(hold, speed, now, tuned.airspeed_rounding)
    if repeats(hold, speed, now, now) and speed.x > tuned.still_airspeed:
        hold.is_frozen |= noise_has_stopped(hold) and hold.seconds > tuned.slowest_sensor_step
    return hold.is_frozen


cdef bint is_attitude_frozen(Frozen* frozen, const Record* record, double now) noexcept nogil:
    cdef bint is_truth = record.options & Option.TRUTH != 0, is_quaternion = record.kind == Kind.QUATERNION
    cdef Hold* hold = &frozen.attitudes[is_truth][is_quaternion]
    cdef Hold* rates = &frozen.attitude_rates[is_quaternion]
    cdef double stamp = record.time if isfinite(record.time) else now, dt = step_to(hold, stamp)
    cdef Vec3 rate = vector(record, 3 + is_quaternion)
    cdef bint rates_repeat = not is_truth and repeats(rates, rate, stamp, now)
    if not repeats(hold, vector(record, is_quaternion), stamp, now):  # a quaternion's w follows from the rest
        if not is_truth:
            frozen.told_turn[is_quaternion] = 0
        return False
    cdef bint has_turned = length(follow_turn(hold, frozen, dt)) > tuned.frozen_turn
    if not is_truth and frozen.trusts_rates and length(rate) > tuned.still_rate:
        frozen.told_turn[is_quaternion] += dt * length(rate)
    has_turned |= not is_truth and frozen.told_turn[is_quaternion] > tuned.frozen_turn
    if rates_repeat and hold.seconds > tuned.frozen_after:
        # A slow rate may be a bias, but no real gyro that used to change reads the same so often.
        has_turned |= length(rate) > tuned.still_rate and length(rate) * rates.seconds > tuned.frozen_turn
        if rates.changes == ENOUGH_CHANGES and has_lasted(rates, tuned.slowest_sensor_step):
            has_turned |= length(rate) > tuned.gyro_rounding
    hold.is_frozen |= has_turned and hold.seconds > tuned.frozen_after
    if hold.is_frozen:
        note_span(frozen, Watched.TRUTH if is_truth else Watched.ATTITUDE, hold, now)
    return hold.is_frozen


cdef inline const Record* replaced(
    const Record* record, Record* spare, int first, double value
) noexcept nogil:
    """A copy of the record in `spare`, with one vector set to this value."""
    if record != spare:
        spare[0] = record[0]
    spare.values[first] = spare.values[first + 1] = spare.values[first + 2] = value
    return spare


cdef inline bint may_be_wild(Frozen* frozen, double stamp) noexcept nogil:
    """A sample that follows on from none before it may be taken back, so it must leave no trace."""
    cdef double nearest = min(fabs(stamp - frozen.gyro.stamp), fabs(stamp - frozen.newest_stamp))
    frozen.newest_stamp = stamp
    return frozen.gyro.changes and not nearest < tuned.frozen_longest_step


cdef inline const Record* screened_sample(
    Frozen* frozen, const Sensors* sensors, Vec3 gyro_bias, const Record* record, Record* spare
) noexcept nogil:
    cdef double now = sensors.now
    cdef int number = number_of(record)
    cdef Hold* compass = &frozen.compasses[number]
    cdef bint is_followed = is_chosen(&sensors.imu, record), is_in_use
    if is_followed and may_be_wild(frozen, record.time):
        return record
    if is_followed and is_gyro_frozen(frozen, gyro_bias, record, now):
        note_span(frozen, Watched.GYRO, &frozen.gyro, now)
        record = replaced(record, spare, 0, NAN)
    if is_followed and is_accelerometer_frozen(frozen, record, now):
        note_span(frozen, Watched.ACCELEROMETER, &frozen.accelerometer, now)
        record = replaced(record, spare, 3, NAN)
    if not is_followed and number == sensors.imu_number:  # another message of the same compass
        return replaced(record, spare, 6, 0) if compass.is_frozen else record
    if is_field_stale(frozen, compass, vector(record, 6), record.time, now):
        is_in_use = is_compass_in_use(sensors, record) if is_followed else sensors.compass == number
        if compass.is_frozen and is_in_use:
            note_span(frozen, Watched.COMPASS, compass, now)
        record = replaced(record, spare, 6, 0)
    return record


cdef const Record* without_frozen(
    Frozen* frozen, const Sensors* sensors, Vec3 gyro_bias, const Record* record, Record* spare
) noexcept nogil:
    """The record itself, or a copy in `spare` without its frozen sensors. NULL if nothing is left."""
    cdef double now = sensors.now
    cdef Hold* hold
    if record.kind == Kind.IMU:
        if sensors.imu.raw_units_unknown and record.options & Option.UNITLESS:
            return record
        return screened_sample(frozen, sensors, gyro_bias, record, spare)
    if record.kind == Kind.EULER or record.kind == Kind.QUATERNION:
        if is_attitude_frozen(frozen, record, now):
            return NULL
    elif record.kind == Kind.MAGNETOMETER and not record.options & Option.SECONDARY:
        hold = &frozen.compasses[sensors.imu_number]
        if is_field_stale(frozen, hold, vector(record, 0), record.time, now):
            if hold.is_frozen:
                note_span(frozen, Watched.COMPASS, hold, now)
            return NULL
    elif record.kind == Kind.GPS:
        hold = &frozen.positions[number_of(record) > 0]
        if is_gps_frozen(hold, record, now):
            if number_of(record) == sensors.gps:
                note_span(frozen, Watched.GPS, hold, now)
            return NULL
    elif record.kind == Kind.AIRSPEED and is_airspeed_frozen(&frozen.airspeed, record, now):
        note_span(frozen, Watched.AIRSPEED, &frozen.airspeed, now)
        return NULL
    return record


cdef dict frozen_spans(const Frozen* frozen):
    """For each of SENSORS that has been frozen, the start and the end of each time."""
    return {
        name: [(frozen.spans[i].starts[k], frozen.spans[i].ends[k]) for k in range(frozen.spans[i].count)]
        for i, name in enumerate(SENSORS) if frozen.spans[i].count
    }
