"""Pairs each reference attitude with the nearest IMU sample, and carries it to that sample's instant."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan

from cy_core.engine.parameters cimport EngineParameters
from cy_core.mavlink.records cimport Kind, Option
from cy_core.normalizers.geometry cimport mix, product, rodrigues, scale

from cy_core.engine.parameters import PARAMETERS

cdef EngineParameters tuned = PARAMETERS


cdef void clear(Reference* reference) noexcept nogil:
    reference.count = reference.samples = reference.resets = reference.autopilot.stream = 0
    reference.is_truth, reference.offset = False, 0
    reference.autopilot_time = reference.unstamped_time = reference.last_burst_at = NAN


cdef void forget_recent(Reference* reference) noexcept nogil:
    """After a sample with a wrong stamp. What came with it may be from another sender too."""
    reference.count = reference.samples = reference.autopilot.stream = 0


cdef inline double newest_stamp(const Reference* reference) noexcept nogil:
    return reference.stamps[(reference.samples - 1) % RING] if reference.samples else NAN


cdef double time_for_unstamped(Reference* reference) noexcept nogil:
    """A time for truth that has no stamp, such as SIMSTATE: that of the ATTITUDE which it follows in a burst.

    NaN if that ATTITUDE was lost. In a stream with no such bursts, it is the time of the newest sample.
    """
    cdef double now = newest_stamp(reference), time = reference.autopilot_time
    if time != reference.unstamped_time and now - time < tuned.same_instant:
        reference.last_burst_at = now
    elif fabs(now - reference.last_burst_at) < tuned.burst_memory or now == reference.unstamped_time:
        return NAN
    else:
        time = now
    reference.unstamped_time = time
    return time


cdef bint is_attitude(const Record* record) noexcept nogil:
    """A tracker that has lost its target sends NaN or zeros."""
    cdef const double* v = &record.values[0]
    cdef double size2 = v[0] * v[0] + v[1] * v[1] + v[2] * v[2]
    return 0 < size2 + v[3] * v[3] < INFINITY if record.kind == Kind.QUATERNION else size2 < INFINITY


cdef void take_reference(Reference* reference, const Record* record) noexcept nogil:
    cdef ReportedAttitude reported
    cdef int i
    reported.time, reported.stream, reported.resets = record.time, record.stream, reference.resets
    reported.is_truth, reported.is_framed = record.options & Option.TRUTH, record.options & Option.FRAMED
    reported.is_quaternion, reported.is_on_imu_clock = record.kind == Kind.QUATERNION, False
    for i in range(4):
        reported.values[i] = record.values[i]
    if not reported.is_truth:
        reference.autopilot_time = reported.time
    elif isnan(reported.time):
        reported.time = time_for_unstamped(reference)
    if not (isfinite(reported.time) and is_attitude(record)):
        return
    if not reported.is_truth:
        reference.autopilot = reported
        if reference.is_truth:
            return
    elif not reference.is_truth:
        reference.is_truth, reference.count, reference.offset = True, 0, 0

    if reference.count == MOST_WAITING:  # only the first and the last few can be nearest to a sample
        for i in range(MOST_WAITING // 2, MOST_WAITING - 1):
            reference.waiting[i] = reference.waiting[i + 1]
        reference.count -= 1
    reference.waiting[reference.count] = reported
    reference.count += 1


cdef void note_sample(Reference* reference, double stamp, Vec3 rate, bint continuous) noexcept nogil:
    if not continuous:
        reference.samples = 0
        if not fabs(reference.autopilot.time - stamp) < tuned.same_burst:
            reference.autopilot.stream = 0
    reference.stamps[reference.samples % RING], reference.rates[reference.samples % RING] = stamp, rate
    reference.samples += 1


cdef inline void update_clock_offset(
    Reference* reference, const ReportedAttitude* reported, double now, double following
) noexcept nogil:
    """Find how far the reference's clock is from the IMU's.

    The attitude was sent between the samples before and after it in the stream, which are stamped `now` and
    `following`. The offset changes by the least that puts its stamp between theirs.
    """
    if now - tuned.same_clock <= reported.time <= following + tuned.same_clock:
        reference.offset = 0
    else:
        reference.offset = min(max(reference.offset, reported.time - following), reported.time - now)


cdef bint carry(const Reference* reference, Mat3* attitude, double time) noexcept nogil:
    """Turn an attitude from `time` to the newest sample, by the gyro. False if that is too far back."""
    cdef int64_t newest = reference.samples - 1, k = newest
    cdef double dt
    cdef Vec3 rate
    if fabs(time - newest_stamp(reference)) <= tuned.same_instant:
        return True
    while k > 0 and newest - k < RING - 1 and reference.stamps[(k - 1) % RING] >= time:
        k -= 1
    if newest - k == RING - 1:
        return False
    rate = reference.rates[k % RING]
    attitude[0] = product(attitude[0], rodrigues(scale(reference.stamps[k % RING] - time, rate)))
    while k < newest:
        dt = reference.stamps[(k + 1) % RING] - reference.stamps[k % RING]
        rate = mix(0.5, reference.rates[k % RING], 0.5, reference.rates[(k + 1) % RING])
        attitude[0] = product(attitude[0], rodrigues(scale(dt, rate)))
        k += 1
    return True


cdef bint take_nearest(
    Reference* reference, double next_stamp, bint continuous, ReportedAttitude* nearest
) noexcept nogil:
    """Find the newest sample's reference. Attitudes that are nearer to the next sample go on waiting."""
    cdef double now = newest_stamp(reference), distance = INFINITY
    cdef double middle = 0.5 * (now + next_stamp)
    cdef ReportedAttitude* reported
    cdef int i, kept = 0
    cdef bint is_for_next
    for i in range(reference.count):
        reported = &reference.waiting[i]
        if not reported.is_on_imu_clock:
            if continuous:
                update_clock_offset(reference, reported, now, next_stamp)
            reported.time -= reference.offset
            reported.is_on_imu_clock = True
        if continuous:
            is_for_next = reported.time > middle
        else:
            is_for_next = fabs(reported.time - next_stamp) < tuned.furthest_carry
        if is_for_next:
            reference.waiting[kept] = reported[0]
            kept += 1
        elif fabs(reported.time - now) < distance:
            nearest[0], distance = reported[0], fabs(reported.time - now)
    reference.count = kept
    return distance <= tuned.furthest_carry


cdef bint take_autopilots(Reference* reference, ReportedAttitude* latest) noexcept nogil:
    """The autopilot's latest attitude, once, if it is near enough to be carried to the newest sample."""
    cdef double now = newest_stamp(reference)
    latest[0], reference.autopilot.stream = reference.autopilot, 0
    if not reference.is_truth:
        latest.time -= reference.offset
    return latest.stream and fabs(latest.time - now) < tuned.furthest_carry
