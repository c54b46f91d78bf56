"""Lets one aircraft through, once, when more than one stream carries its system and component id.

A router with two links delivers every frame twice. An aircraft with two radios sends two streams, one of
them late. Two aircraft may both be system 1. The first shows as copies, the others as two timelines: of the
followed IMU's stamps or, where only one of them sends that, of another message's.
"""

from libc.math cimport M_PI, NAN, cos, fabs, isfinite, remainder, sin
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from cy_core.buffers cimport readable, writable
from cy_core.mavlink.records cimport Kind, Option
from cy_core.rows cimport Flag

import numpy as np

cdef uint64_t SCRAMBLER = 0x9E3779B97F4A7C15ULL  # 2⁶⁴ over the golden ratio
cdef double LONGEST_LAG = 20  # seconds by which one link may be behind another
cdef int COPIES_EXPECTED_FOR = 200  # frames after the last copy
cdef double LAG_FADES_IN = 100  # seconds; copies that come in bursts are late by all of it only at each start
cdef double LONGEST_STEP = 3  # seconds forward, and back, by which a stamp still follows on from another
cdef double LONGEST_STEP_BACK = 0.25
cdef double LONGEST_FADE = 60  # seconds of silence after which a timeline is no longer known by its stamp
cdef double FORGOTTEN_AFTER = 5  # seconds without the other timeline
cdef double PAST_STEP = 0.1  # seconds between the samples that are kept for comparing
cdef double FASTEST_WATCHED = 1  # rad/s; a spin or a swing can look like jumps between two values
cdef int CONVINCING = 10  # comparisons, or jumps of a Flicker


cdef inline uint32_t hash_of(const Record* record) noexcept nogil:
    """Of the message, its sequence number, its stamp and its values. No product waits for another."""
    cdef uint64_t word, factor = SCRAMBLER, total = record.stream << 8 | record.sequence
    cdef int i
    for i in range(-1, 9):
        memcpy(&word, &record.time if i < 0 else &record.values[i], sizeof(word))
        total += (word ^ word >> 32) * factor
        factor += 2 * SCRAMBLER + 2 * factor
    return <uint32_t>((total ^ total >> 32) * SCRAMBLER >> 32)


cdef inline bint is_stamped(const Record* record) noexcept nogil:
    return record.kind <= Kind.QUATERNION and isfinite(record.time)


cdef inline uint8_t after(const Record* record, uint8_t sequence) noexcept nogil:
    """How many frames came between that one and this, if they are of one count."""
    return record.sequence - sequence - 1


cdef inline int slot_of(const Record* record) noexcept nogil:
    return (4 * record.stream + record.instance) % STREAM_SLOTS


cdef inline bint is_unstamped_copy(Copies* copies, const Record* record) noexcept nogil:
    cdef uint32_t hashed = hash_of(record)
    cdef bint is_report = record.kind >= Kind.HEARTBEAT  # these are rare, and must not be crowded out
    cdef uint32_t* entry = &copies.reports[hashed % REPORTS] if is_report else &copies.hashes[hashed % FRAMES]
    cdef bint is_known = entry[0] == hashed
    # Truth with no stamp would be taken for the present, so it must also be in step with the faster link.
    if copies.expected and copies.lag > LONGEST_STEP_BACK and record.options & Option.TRUTH:
        if after(record, copies.copy_sequence) < after(record, copies.fresh_sequence):
            return True
    # A heartbeat is the same frame again whenever its sequence number comes round, so it counts as a
    # copy only among other copies, and only once.
    entry[0] = 0 if is_known and copies.expected else hashed
    return is_known and copies.expected


cdef inline bint is_copy(Copies* copies, const Record* record) noexcept nogil:
    copies.expected -= copies.expected > 0
    if not is_stamped(record):
        return is_unstamped_copy(copies, record)
    cdef uint32_t hashed = hash_of(record)
    cdef uint32_t* bucket = &copies.hashes[hashed % FRAMES // WAYS * WAYS]
    cdef int i, slot = slot_of(record), matches = 0
    for i in range(WAYS):
        matches += bucket[i] == hashed
    if matches and copies.newest[slot] < record.time <= copies.former[slot] < record.time + LONGEST_LAG:
        copies.newest[slot] = copies.former[slot]  # what went back was a copy that had been forgotten
    cdef double lag = copies.newest[slot] - record.time, passed
    cdef bint is_known = matches and 0 <= lag < LONGEST_LAG and not copies.frozen[slot]
    if is_known:
        passed = min(fabs(copies.newest[slot] - copies.lag_at), 1.0)
        copies.lag, copies.lag_at = max(lag, copies.lag * (1 - passed / LAG_FADES_IN)), copies.newest[slot]
        copies.expected = COPIES_EXPECTED_FOR
    # A frame that is as late as the copies was lost on the faster link, and is of no use now.
    if is_known or (copies.expected and 0 < lag < 1.5 * copies.lag):
        copies.copy_sequence = record.sequence
        return True
    for i in range(WAYS - 1, 0, -1):
        bucket[i] = bucket[i - 1]
    bucket[0], copies.fresh_sequence, copies.frozen[slot] = hashed, record.sequence, lag == 0
    copies.former[slot], copies.newest[slot] = max(copies.newest[slot], record.time), record.time
    return False


cdef inline bint is_split(const Timelines* timelines) noexcept nogil:
    return timelines.alternations >= 2


cdef inline bint are_two_aircraft(const Timelines* timelines) noexcept nogil:
    return timelines.alternations >= 6 and timelines.likeness <= -CONVINCING


cdef int line_of_sample(Timelines* timelines, double stamp) noexcept nogil:
    """The timeline that this stamp follows on from. If neither, one of them starts again with it."""
    cdef double step, nearest = LONGEST_FADE if is_split(timelines) else LONGEST_STEP
    cdef int i, found = -1
    for i in range(2):
        step = stamp - timelines.lines[i].stamp
        if timelines.lines[i].samples and step >= -LONGEST_STEP_BACK and fabs(step) < nearest:
            found, nearest = i, fabs(step)
    if found < 0:
        found = 1 - timelines.latest
        timelines.lines[found].samples = 0
        if not are_two_aircraft(timelines):  # else one of them has rebooted
            timelines.alternations = timelines.likeness = 0
    return found


cdef inline double distance2(const float* a, const double* b) noexcept nogil:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


cdef void compare_timelines(Timelines* timelines, const Record* record, double lead) noexcept nogil:
    """One aircraft reads the same at the same stamp. The margins allow for a tenth of a second of motion."""
    cdef const double* v = &record.values[0]
    cdef PastSample* past = &timelines.past[<int64_t>(fabs(record.time) / PAST_STEP) % PAST_SAMPLES]
    cdef double field2 = v[6] * v[6] + v[7] * v[7] + v[8] * v[8]
    cdef double rate2 = v[0] * v[0] + v[1] * v[1] + v[2] * v[2]
    cdef bint differs = True
    cdef int i
    if fabs(lead) < LONGEST_LAG:
        if lead > 0:
            past.stamp = record.time
            for i in range(3):
                past.gyro[i], past.field[i] = <float>v[i], <float>v[6 + i]
            return
        if not fabs(past.stamp - record.time) <= PAST_STEP:
            return
        past.stamp = NAN  # so that it is compared once
        differs = (
            distance2(past.gyro, v) > 0.1 + rate2
            or distance2(past.field, &v[6]) > (0.01 + 0.02 * rate2) * field2
        )
    timelines.likeness = min(max(timelines.likeness + (-1 if differs else 1), -100 * CONVINCING), CONVINCING)


cdef bint is_followed_sample(Timelines* timelines, const Record* record) noexcept nogil:
    cdef int number = line_of_sample(timelines, record.time)
    cdef Timeline* line = &timelines.lines[number]
    cdef const Timeline* other = &timelines.lines[1 - number]
    cdef double lead = record.time - other.stamp
    if number != timelines.latest:
        line.resumed_at = record.time
        if line.samples and record.time > line.stamp:
            if timelines.alternations == 1:
                timelines.followed = number if line.samples > other.samples else 1 - number
            timelines.alternations += timelines.alternations < 100
    line.stamp, line.sequence, timelines.latest = record.time, record.sequence, number
    line.samples += 1
    if not is_split(timelines):
        return True

    cdef double alone_for = record.time - line.resumed_at
    if alone_for < 1:
        compare_timelines(timelines, record, lead)
    if are_two_aircraft(timelines):
        return number == timelines.followed
    if lead > 0 and timelines.likeness >= CONVINCING:
        timelines.followed = number  # two links to one aircraft: take whichever is ahead
    if alone_for > (FORGOTTEN_AFTER if timelines.likeness > 0 else 1):
        timelines.alternations = timelines.likeness = 0
        return True
    return number == timelines.followed


cdef bint is_on_line(Timeline* line, Timeline* other, const Record* record, bint if_tied) noexcept nogil:
    """Anything but a sample goes by its stamp if that is on either timeline, else by its sequence number."""
    cdef double near = fabs(record.time - line.stamp), far = fabs(record.time - other.stamp)
    if not (near < LONGEST_STEP or far < LONGEST_STEP):
        near, far = after(record, line.sequence), after(record, other.sequence)
    cdef bint is_on = if_tied if near == far else near < far
    (line if is_on else other).sequence = record.sequence
    return is_on


cdef bint is_rival(Rivals* rivals, double stamp, double now) noexcept nogil:
    """Whether the message's stamps alternate, and this is on the line that is further from the IMU's."""
    cdef int latest = rivals.latest
    cdef double step = stamp - rivals.stamps[latest], other_step = stamp - rivals.stamps[1 - latest]
    cdef bint fits_other = 0 < other_step < LONGEST_STEP and rivals.stamps[1 - latest] != 0
    if -LONGEST_STEP_BACK <= step < LONGEST_STEP and not (fits_other and other_step < step):
        if stamp - rivals.resumed_at > FORGOTTEN_AFTER:
            rivals.alternations = 0
    else:
        rivals.alternations = min(rivals.alternations + 1, 2) if fits_other else 0
        rivals.latest, rivals.resumed_at = 1 - latest, stamp
    rivals.stamps[rivals.latest] = stamp
    return rivals.alternations == 2 and fabs(stamp - now) > fabs(rivals.stamps[1 - rivals.latest] - now)


cdef bint is_followed_record(Senders* senders, const Record* record) noexcept nogil:
    cdef Timelines* timelines = &senders.timelines
    cdef Stranger* stranger = &senders.stranger
    cdef int own = timelines.followed if is_split(timelines) else timelines.latest
    cdef Timeline* line = &timelines.lines[own]
    cdef double lead = record.time - line.stamp
    if is_split(timelines):
        return is_on_line(line, &timelines.lines[1 - own], record, own == timelines.latest)
    if not line.samples or record.options & Option.TRUTH:
        return True
    if is_stamped(record) and is_rival(&senders.rivals[slot_of(record)], record.time, line.stamp):
        stranger.line.stamp, stranger.line.sequence = record.time, record.sequence
        stranger.heard_at, stranger.sightings = line.stamp, min(stranger.sightings + 1, CONVINCING)
        if not -LONGEST_LAG < lead < LONGEST_STEP:
            stranger.as_other_aircraft = min(stranger.as_other_aircraft + 1, CONVINCING)
        return False
    if stranger.sightings and not fabs(line.stamp - stranger.heard_at) < FORGOTTEN_AFTER:
        stranger.sightings = stranger.as_other_aircraft = 0
    return not stranger.sightings or is_on_line(line, &stranger.line, record, True)


cdef inline double apart2(const double* a, const double* b, bint angles) noexcept nogil:
    cdef double difference, total = 0
    cdef int i
    for i in range(3):
        difference = a[i] - b[i]
        if angles and fabs(difference) > M_PI:
            difference = remainder(difference, 2 * M_PI)
        total += difference * difference
    return total


cdef inline void watch(Flicker* flicker, const double* vector, double jump2, bint angles) noexcept nogil:
    """Score each jump that returns to within a fifth of where the last one left from."""
    cdef double moved2 = apart2(vector, flicker.latest, angles)
    cdef double change = -0.05
    if moved2 > jump2:
        change = 1 if apart2(vector, flicker.other, angles) < 0.04 * moved2 else -0.5
        memcpy(flicker.other, flicker.latest, sizeof(flicker.other))
    memcpy(flicker.latest, vector, sizeof(flicker.latest))
    flicker.score = min(max(flicker.score + change, 0.0), 2.0 * CONVINCING)


cdef bint is_heard_once(Senders* senders, const Record* record, bint is_followed_imu) noexcept nogil:
    """Take a record with the vehicle's id. False if it is a copy, or from the stream that is not followed."""
    cdef const double* v = &record.values[0]
    cdef double field2 = v[6] * v[6] + v[7] * v[7] + v[8] * v[8]
    cdef double vector[3]
    if not record.options & Option.FRAMED:
        return True
    if is_copy(&senders.copies, record):
        return False
    if is_followed_imu and fabs(record.time) < 1e12:
        if not is_followed_sample(&senders.timelines, record):
            return False
    elif not is_followed_record(senders, record):
        return False

    # Two aircraft whose clocks agree, or that send different IMU messages, show only in what they say.
    if is_followed_imu:
        if v[0] * v[0] + v[1] * v[1] + v[2] * v[2] > FASTEST_WATCHED ** 2:
            senders.field.score = senders.attitude.score = 0
        elif field2:
            watch(&senders.field, &v[6], 0.02 * field2, False)
    elif record.kind == Kind.EULER and not record.options & Option.TRUTH and fabs(v[1]) < 1:
        watch(&senders.attitude, v, 0.03, True)
    elif record.kind == Kind.GPS and not record.options & Option.SECONDARY and v[0] >= 3 and v[1] < 655:
        vector[0], vector[1], vector[2] = v[1] * cos(v[2]), v[1] * sin(v[2]), 0
        watch(&senders.velocity, vector, 9, False)
    elif record.kind == Kind.HEARTBEAT:
        vector[0], vector[1], vector[2] = v[0], v[1], 0
        watch(&senders.identity, vector, 0.5, False)
    return True


cdef uint32_t sender_flags(const Senders* senders) noexcept nogil:
    """For the followed sample that has just been let through."""
    cdef const Timeline* line = &senders.timelines.lines[senders.timelines.followed]
    cdef double flickers = max(senders.field.score, senders.attitude.score, senders.velocity.score)
    if max(flickers, senders.identity.score) >= CONVINCING:
        return Flag.SHARED_ID | Flag.BLENDED
    if senders.stranger.as_other_aircraft == CONVINCING:
        return Flag.SHARED_ID
    if are_two_aircraft(&senders.timelines) and line.stamp - line.resumed_at < FORGOTTEN_AFTER:
        return Flag.SHARED_ID
    return 0


def heard_once(records):
    """Which of one sender's records would be let through, if the first of its IMU messages were followed."""
    cdef Senders senders
    cdef Py_ssize_t i, first = -1, count = len(records)
    kept = np.empty(count, bool)
    cdef const Record* record = <const Record*>readable(records, count * sizeof(Record))
    cdef uint8_t* keep = <uint8_t*>writable(kept, count)
    memset(&senders, 0, sizeof(Senders))
    with nogil:
        for i in range(count):
            if first < 0 and record[i].kind == Kind.IMU:
                first = i
            keep[i] = is_heard_once(
                &senders, &record[i], first >= 0 and slot_of(&record[i]) == slot_of(&record[first])
                and record[i].kind == Kind.IMU,
            )
    return kept
