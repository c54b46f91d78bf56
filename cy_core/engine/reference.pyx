"""Pairs each reference attitude with the nearest IMU sample, and carries it to that sample's instant."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan

from cy_core.mavlink.records cimport Kind, Option
from cy_core.normalizers.geometry cimport mix, product, rodrigues, scale

cdef double SAME_INSTANT = 0.00101  # stamps in milliseconds are cut, not rounded
cdef double FURTHEST = 0.3  # seconds over which the gyro may carry a reference
cdef double JUST_BEFORE = 0.05  # seconds before the first sample after a gap, for an attitude of its burst
cdef double SAME_CLOCK = 0.5  # seconds that a message may be out of place in the stream


cdef void clear(Reference* reference) noexcept nogil:
    reference.count = reference.samples = reference.resets = reference.autopilot.stream = 0
    reference.is_truth, reference.offset = False, 0
    reference.burst_time = reference.lent_time = reference.burst_used_at = NAN


cdef void forget_recent(Reference* reference) noexcept nogil:
    """After a sample with a wrong stamp. What came with it may be from another sender too."""
    reference.count = reference.samples = reference.autopilot.stream = 0


cdef inline double newest_stamp(const Reference* reference) noexcept nogil:
    return reference.stamps[(reference.samples - 1) % STEPS] if reference.samples else NAN


cdef double lend_time(Reference* reference) noexcept nogil:
    """SIMSTATE has no stamp and follows the ATTITUDE of its burst. If that was lost, so is its time."""
    cdef double now = newest_stamp(reference), time = reference.burst_time
    if time != reference.lent_time and now - time < SAME_INSTANT:
        reference.burst_used_at = now
    elif fabs(now - reference.burst_used_at) < 2 or now == reference.lent_time:
        return NAN
    else:  # this stream has no such bursts
        time = now
    reference.lent_time = time
    return time


cdef inline bint is_attitude(const Record* record) noexcept nogil:
    """A tracker that has lost its target sends NaN or zeros."""
    cdef const double* v = &record.values[0]
    cdef double size2 = v[0] * v[0] + v[1] * v[1] + v[2] * v[2]
    return 0 < size2 + v[3] * v[3] < INFINITY if record.kind == Kind.QUATERNION else size2 < INFINITY


cdef void take_reference(Reference* reference, const Record* record) noexcept nogil:
    cdef Sighting sighting
    cdef int i
    sighting.time, sighting.stream, sighting.resets = record.time, record.stream, reference.resets
    sighting.is_truth, sighting.is_framed = record.options & Option.TRUTH, record.options & Option.FRAMED
    sighting.is_quaternion, sighting.placed = record.kind == Kind.QUATERNION, False
    for i in range(4):
        sighting.values[i] = record.values[i]
    if not sighting.is_truth:
        reference.burst_time = sighting.time
    elif isnan(sighting.time):
        sighting.time = lend_time(reference)
    if not (isfinite(sighting.time) and is_attitude(record)):
        return
    if not sighting.is_truth:
        reference.autopilot = sighting
        if reference.is_truth:
            return
    elif not reference.is_truth:
        reference.is_truth, reference.count, reference.offset = True, 0, 0

    if reference.count == WAITING:  # only the first and the last few can be nearest to a sample
        for i in range(WAITING // 2, WAITING - 1):
            reference.waiting[i] = reference.waiting[i + 1]
        reference.count -= 1
    reference.waiting[reference.count] = sighting
    reference.count += 1


cdef void note_sample(Reference* reference, double stamp, Vec3 rate, bint continuous) noexcept nogil:
    if not continuous:
        reference.samples = 0
        if not fabs(reference.autopilot.time - stamp) < JUST_BEFORE:
            reference.autopilot.stream = 0
    reference.stamps[reference.samples % STEPS], reference.rates[reference.samples % STEPS] = stamp, rate
    reference.samples += 1


cdef inline void place(Reference* reference, Sighting* sighting, double now, double following) noexcept nogil:
    """A message was sent between the samples around it. If its stamp disagrees, shift it just enough."""
    if now - SAME_CLOCK <= sighting.time <= following + SAME_CLOCK:
        reference.offset = 0
    else:
        reference.offset = min(max(reference.offset, sighting.time - following), sighting.time - now)


cdef bint carry(const Reference* reference, Mat3* attitude, double time) noexcept nogil:
    """Turn an attitude from `time` to the newest sample, by the gyro. False if that is too far back."""
    cdef int64_t newest = reference.samples - 1, k = newest
    cdef double dt
    cdef Vec3 rate
    if fabs(time - newest_stamp(reference)) <= SAME_INSTANT:
        return True
    while k > 0 and newest - k < STEPS - 1 and reference.stamps[(k - 1) % STEPS] >= time:
        k -= 1
    if newest - k == STEPS - 1:
        return False
    rate = reference.rates[k % STEPS]
    attitude[0] = product(attitude[0], rodrigues(scale(reference.stamps[k % STEPS] - time, rate)))
    while k < newest:
        dt = reference.stamps[(k + 1) % STEPS] - reference.stamps[k % STEPS]
        rate = mix(0.5, reference.rates[k % STEPS], 0.5, reference.rates[(k + 1) % STEPS])
        attitude[0] = product(attitude[0], rodrigues(scale(dt, rate)))
        k += 1
    return True


cdef bint take_nearest(
    Reference* reference, double next_stamp, bint continuous, Sighting* nearest
) noexcept nogil:
    """Find the newest sample's reference, now that the next sample shows which ones are nearest to it."""
    cdef double now = newest_stamp(reference), distance = INFINITY
    cdef double middle = 0.5 * (now + next_stamp)
    cdef Sighting* sighting
    cdef int i, kept = 0
    for i in range(reference.count):
        sighting = &reference.waiting[i]
        if not sighting.placed:
            if continuous:
                place(reference, sighting, now, next_stamp)
            sighting.time -= reference.offset
            sighting.placed = True
        if sighting.time > middle if continuous else fabs(sighting.time - next_stamp) < FURTHEST:
            reference.waiting[kept] = sighting[0]
            kept += 1
        elif fabs(sighting.time - now) < distance:
            nearest[0], distance = sighting[0], fabs(sighting.time - now)
    reference.count = kept
    return distance <= FURTHEST


cdef bint take_autopilots(Reference* reference, Sighting* latest) noexcept nogil:
    """The autopilot's latest attitude, once, if it is near enough to be carried to the newest sample."""
    cdef double now = newest_stamp(reference)
    latest[0], reference.autopilot.stream = reference.autopilot, 0
    if not reference.is_truth:
        latest.time -= reference.offset
    return latest.stream and fabs(latest.time - now) < FURTHEST
