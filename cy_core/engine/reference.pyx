"""Pairs each reference attitude with the nearest IMU sample, and carries it to that sample's instant."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan

from cy_core.normalizers.geometry cimport (
    from_euler, from_quaternion, mix, product, rodrigues, scale, squared_norm,
)
from cy_core.mavlink.records cimport Kind, Option
from cy_core.rows cimport Flag

cdef double SAME_INSTANT = 0.00101  # stamps in milliseconds are cut, not rounded
cdef double FURTHEST = 0.3  # seconds over which the gyro may carry a reference
cdef double SAME_CLOCK = 0.5  # seconds that a message may be out of place in the stream


cdef void clear(Reference* reference) noexcept nogil:
    reference.count = reference.samples = 0
    reference.is_truth, reference.offset = False, 0
    reference.burst_time = reference.lent_time = reference.burst_used_at = NAN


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
    cdef double time = record.time
    cdef int i
    if not record.options & Option.TRUTH:
        reference.burst_time = time
        if reference.is_truth:
            return
    elif isnan(time):
        time = lend_time(reference)
    if not (isfinite(time) and is_attitude(record)):
        return
    if record.options & Option.TRUTH and not reference.is_truth:
        reference.is_truth, reference.count, reference.offset = True, 0, 0

    if reference.count == WAITING:  # only the first and the last few can be nearest to a sample
        for i in range(WAITING // 2, WAITING - 1):
            reference.waiting[i] = reference.waiting[i + 1]
        reference.count -= 1
    cdef Sighting* sighting = &reference.waiting[reference.count]
    reference.count += 1
    sighting.time, sighting.stream, sighting.placed = time, record.stream, False
    sighting.is_quaternion = record.kind == Kind.QUATERNION
    for i in range(4):
        sighting.values[i] = record.values[i]


cdef void note_sample(Reference* reference, double stamp, Vec3 rate, bint continuous) noexcept nogil:
    if not continuous:
        reference.samples = 0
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


cdef bint pair(Reference* reference, double next_stamp, bint continuous, Row* row) noexcept nogil:
    """Fill in the newest sample's reference, now that the next sample shows which ones are nearest to it."""
    cdef double now = newest_stamp(reference), distance = INFINITY
    cdef double middle = 0.5 * (now + next_stamp)
    cdef Sighting* sighting
    cdef Sighting nearest = reference.waiting[0]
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
            nearest, distance = sighting[0], fabs(sighting.time - now)
    reference.count = kept
    if distance > FURTHEST:
        return False

    cdef const double* v = nearest.values
    cdef Mat3 attitude = (
        from_quaternion(v[0], v[1], v[2], v[3]) if nearest.is_quaternion else from_euler(v[0], v[1], v[2])
    )
    if not isfinite(squared_norm(attitude)):
        return False
    if distance > SAME_INSTANT and not carry(reference, &attitude, nearest.time):
        return False
    (<Mat3*>row.reference)[0] = attitude
    row.reference_stream = nearest.stream
    row.flags |= Flag.TRUE_REFERENCE if reference.is_truth else 0
    row.flags |= Flag.CLOCK_OFFSET if reference.offset else 0
    return True
