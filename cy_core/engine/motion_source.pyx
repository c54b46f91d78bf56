"""Chooses the producer of motion: the IMU wherever it can follow the flight, else the autopilot's attitude.

The two may have clocks that differ by seconds. The session's time is the IMU's wherever there is one, and the
attitude's clock is shifted to fit it.
"""

from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memset

from cy_core.estimator.parameters cimport is_step_too_large
from cy_core.mavlink.clock cimport jumps_back, longest_step, may_jump, tick
from cy_core.normalizers.geometry cimport is_zero, length, scale, sub
from cy_core.rows cimport Flag

cdef int BREAK = Flag.GAP | Flag.REBOOT | Flag.CLOCK_STEP
cdef int HELD = Flag.REPEATED | Flag.LATE
cdef int STEADY_STEPS = 5  # after which a message's rate is known
cdef double LATE_STEP = 1.6  # of the usual step: a message has been lost


cdef void clear(MotionSource* source) noexcept nogil:
    """For another sender. The session's time carries on."""
    memset(&source.attitude, 0, sizeof(AttitudeStream))
    source.attitude_silence = source.imu_silence = Silence(False, 0)
    source.imu_steady_for = source.imu_wait = 0
    source.changed_at = -INFINITY


cdef inline void lengthen(Silence* silence, double dt) noexcept nogil:
    silence.lasted += dt if silence.has_begun else 0
    silence.has_begun = True


cdef bint rival_takes_over(
    AttitudeStream* stream, const Parameters* tuned, const Record* record
) noexcept nogil:
    """Of two attitude messages the faster is followed, and one that has stopped is left."""
    cdef double dt = record.time - stream.rival_stamp
    if record.stream == stream.rival and 0 < dt < tuned.attitude_silence:
        stream.rival_steps = min(stream.rival_steps + 1, 2 * STEADY_STEPS)
        stream.rival_period += (dt - stream.rival_period) / stream.rival_steps
    else:
        stream.rival_steps = 0
    stream.rival, stream.rival_stamp = record.stream, record.time
    cdef bint is_faster = stream.rival_period < tuned.faster_attitude * stream.clock.period
    cdef bint has_stopped = fabs(record.time - stream.clock.stamp) > longest_step(&stream.clock)
    if stream.rival_steps < STEADY_STEPS or not (is_faster or has_stopped):
        return False
    stream.clock.period, stream.rival_steps = max(stream.clock.period, stream.rival_period), 0
    return True


cdef bint take_attitude_stamp(
    MotionSource* source, const Parameters* tuned, const Record* record, double now
) noexcept nogil:
    """Returns whether the attitude is one to use. Then its clock has `dt`, and its stream the `breaks`."""
    cdef AttitudeStream* stream = &source.attitude
    if stream.stream not in (0, record.stream) and not rival_takes_over(stream, tuned, record):
        return False
    if not stream.stream:
        stream.shift = now
    stream.stream = record.stream
    if may_jump(&stream.clock, record.time):
        if jumps_back(&stream.clock, record.time):  # the last stamp was one wild one
            stream.clock, stream.breaks = stream.clock_before_jump, 0
        else:
            stream.clock_before_jump = stream.clock
    cdef double usual_step = stream.clock.period
    cdef uint32_t flags = tick(&stream.clock, record.time)
    if flags & HELD:
        return False
    stream.breaks |= flags & BREAK
    cdef bint is_fade = flags & BREAK or stream.clock.dt > LATE_STEP * usual_step
    lengthen(&source.imu_silence, 0 if is_fade else stream.clock.dt)
    source.attitude_silence = Silence(False, 0)
    return True


cdef bint has_imu_stopped(const MotionSource* source, const Clock* imu_clock) noexcept nogil:
    return source.imu_silence.lasted > longest_step(imu_clock)


cdef bint is_attitude_alive(
    const MotionSource* source, const Parameters* tuned, const Clock* imu_clock
) noexcept nogil:
    cdef bint is_imu_slow = imu_clock.period > tuned.imu_leaves_above
    cdef double patience = tuned.silence_beside_slow_imu if is_imu_slow else tuned.attitude_silence
    return source.attitude.stream and source.attitude_silence.lasted < patience


cdef void fit_clocks(
    MotionSource* source, const Parameters* tuned, const Clock* imu, uint32_t flags, double now
) noexcept nogil:
    """An attitude that came between two IMU samples was sent between them, whatever its stamp says."""
    cdef AttitudeStream* stream = &source.attitude
    cdef double lead = stream.clock.stamp - imu.stamp, before = source.imu_time
    cdef double time = stream.clock.elapsed + stream.shift
    cdef bint is_same_clock = fabs(lead) < stream.clock.period + tuned.same_clock
    if source.is_attitude and (flags & BREAK or not imu.dt):  # the IMU's clock may have missed some time
        now = max(now, time - lead) if is_same_clock else now
        if imu.elapsed + source.imu_shift < now - (tuned.same_clock if imu.dt else 0):
            source.imu_shift = now - imu.elapsed
    source.imu_time = imu.elapsed + source.imu_shift
    if flags & BREAK or not stream.stream or source.attitude_silence.has_begun:
        return
    if is_same_clock:
        stream.shift = source.imu_time + lead - stream.clock.elapsed
    else:
        stream.shift += min(max(time, before), source.imu_time) - time


cdef bint judge_imu(
    MotionSource* source, const Parameters* tuned, Clock clock, const Record* record, bint has_units,
    double now,
) noexcept nogil:
    """Take a sample before the filter does. Returns whether the attitude would follow the flight better."""
    cdef uint32_t flags = tick(&clock, record.time)
    cdef Vec3 rate = (<const Vec3*>&record.values[0])[0], force = (<const Vec3*>&record.values[3])[0]
    cdef double attitude_period = source.attitude.clock.period
    if flags & HELD:
        return False
    fit_clocks(source, tuned, &clock, flags, now)
    lengthen(&source.attitude_silence, 0 if flags & BREAK else clock.dt)
    if not isfinite(length(rate)) or (is_zero(rate) and is_zero(force)):  # as good as no sample
        source.imu_steady_for = 0
        return False

    cdef bint was_bridged = flags & Flag.GAP and source.imu_silence.lasted > tuned.bridged_share * clock.dt
    cdef double longest = tuned.imu_returns_below if source.is_attitude else tuned.imu_leaves_above
    cdef bint is_slow = clock.period > longest
    cdef bint is_overtaxed = not flags & BREAK and is_step_too_large(
        tuned, scale(clock.dt, rate), scale(clock.dt, sub(rate, source.imu_rate))
    )
    cdef double attitude_for_turn = (
        tuned.attitude_for_coarse_imu if clock.period > tuned.coarse_imu_step else tuned.faster_attitude
    )
    cdef bint is_better = (
        not has_units or was_bridged
        or (is_slow and attitude_period < tuned.attitude_for_slow_imu * clock.period)
        or (is_overtaxed and 0 < attitude_period < attitude_for_turn * clock.period)
    )
    source.imu_silence, source.imu_rate = Silence(False, 0), rate
    source.imu_steady_for = 0 if is_better or flags & BREAK else source.imu_steady_for + clock.dt
    return is_better and is_attitude_alive(source, tuned, &clock)


cdef bint turn_to_attitude(MotionSource* source, const Parameters* tuned, double now) noexcept nogil:
    """Returns whether that is allowed. An IMU that fails again soon has to wait longer each time."""
    source.needed_attitude = True
    if source.wish == Wish.ONLY_IMU:
        return False
    cdef bint is_relapse = now - source.changed_at < tuned.longest_imu_wait
    source.imu_wait = min(2 * source.imu_wait, tuned.longest_imu_wait) if is_relapse else 0
    source.imu_wait, source.imu_steady_for = max(source.imu_wait, tuned.least_imu_wait), 0
    source.is_attitude, source.changed_at = True, now
    return True


cdef bint is_imu_ready(const MotionSource* source) noexcept nogil:
    return source.wish == Wish.WHICHEVER_FOLLOWS and source.imu_steady_for >= source.imu_wait
