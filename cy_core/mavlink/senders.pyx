"""Lets one aircraft through, once, when more than one stream carries its system and component id.

| What happens                              | How it shows                     | What is let through       |
| A router has two links to the aircraft    | Every frame comes twice          | The first to come         |
| The aircraft has two radios, one slower   | Two timelines that read the same | The one that is ahead     |
| Two aircraft are both system 1            | Two timelines that differ        | The first; SHARED_ID      |
| The same, and their clocks agree          | Values jump back and forth       | All of it; also BLENDED   |

A timeline is a run of stamps that follow on from each other.
"""

from libc.math cimport M_PI, NAN, cos, fabs, remainder, sin
from libc.string cimport memcpy, memset

from cy_core.buffers cimport readable, writable
from cy_core.mavlink.duplicates cimport (
    LONGEST_LAG, LONGEST_STEP_BACK, frames_since, is_duplicate, is_stamped, slot_of,
)
from cy_core.mavlink.records cimport FIX_3D, UNKNOWN_SPEED_FROM, Kind, Option
from cy_core.rows cimport Flag

import numpy as np

# Timelines
cdef double LARGEST_STAMP_S = 1e12  # more is damage
cdef double LONGEST_STEP_S = 3  # by which a stamp still follows on from the one before
cdef double LONGEST_FADE_S = 60  # the same once there are two timelines, either of which may fall silent
cdef double RECENTLY_HEARD_S = 1  # two timelines are compared only while both are arriving
cdef double FORGOTTEN_AFTER_S = 5  # of silence from the other sender
cdef int ALTERNATIONS_FOR_TWO_STREAMS = 2  # a reboot or a wild stamp makes only one
cdef int ALTERNATIONS_FOR_TWO_AIRCRAFT = 6
cdef int MOST_ALTERNATIONS = 100  # counting further would tell nothing
cdef int CONVINCING = 10  # comparisons of two timelines, frames of a second sender, or jumps back and forth
cdef int LEAST_LIKENESS = -100 * CONVINCING  # two aircraft at rest read alike for a long time

# Two readings of one aircraft, up to PAST_STEP_S apart, differ by less than this. Each is a square.
cdef double PAST_STEP_S = 0.1  # between the samples that are kept for comparing
cdef double SAME_RATE2 = 0.1  # (rad/s)², plus the square of the rate itself
cdef double SAME_FIELD2 = 0.01  # of the field's square,
cdef double SAME_FIELD2_BY_RATE2 = 0.02  # plus this for each (rad/s)²

# Values that jump back and forth. A jump is a change whose square is more than:
cdef double FIELD_JUMP2 = 0.02  # of the field's square, which is a turn of 8°
cdef double ATTITUDE_JUMP2 = 0.03  # rad², or 10°
cdef double VELOCITY_JUMP2 = 9  # (m/s)²
cdef double TYPE_JUMP2 = 0.5  # any change of a heartbeat's type or autopilot
cdef double RETURNS_WITHIN2 = 0.04  # of the jump's square: it lands within a fifth of where the last one left
cdef double SCORE_FOR_RETURN = 1, SCORE_FOR_OTHER_JUMP = -0.5, SCORE_FOR_NO_JUMP = -0.05
cdef double FASTEST_WATCHED_RATE = 1  # rad/s; a faster spin or swing can look like such jumps
cdef double STEEPEST_WATCHED_PITCH = 1  # rad; nearer the vertical, roll and yaw really do jump


cdef enum Quantity:
    PLAIN
    ANGLES  # which wrap round at ±π


cdef inline double square_of(const double* v) noexcept nogil:
    return v[0] * v[0] + v[1] * v[1] + v[2] * v[2]


cdef inline double distance2(const float* a, const double* b) noexcept nogil:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


cdef inline bint has_two_streams(const ImuTimelines* imu) noexcept nogil:
    return imu.alternations >= ALTERNATIONS_FOR_TWO_STREAMS


cdef inline bint has_two_aircraft(const ImuTimelines* imu) noexcept nogil:
    return imu.alternations >= ALTERNATIONS_FOR_TWO_AIRCRAFT and imu.likeness <= -CONVINCING


cdef int timeline_of_sample(ImuTimelines* imu, double stamp) noexcept nogil:
    """The timeline that this stamp follows on from. If neither, the staler one starts again with it."""
    cdef double step, nearest = LONGEST_FADE_S if has_two_streams(imu) else LONGEST_STEP_S
    cdef int i, found = -1
    for i in range(2):
        step = stamp - imu.lines[i].stamp
        if imu.lines[i].samples and step >= -LONGEST_STEP_BACK and fabs(step) < nearest:
            found, nearest = i, fabs(step)
    if found < 0:
        found = 1 - imu.latest
        imu.lines[found].samples = 0
        if not has_two_aircraft(imu):  # else one of them has rebooted, and they are still two
            imu.alternations = imu.likeness = 0
    return found


cdef void compare_timelines(ImuTimelines* imu, const Record* record, double lead) noexcept nogil:
    """One aircraft reads the same at the same stamp, whichever link brings it. Two aircraft do not.

    `lead` is how far this sample's timeline is ahead of the other. The leading one's samples are kept until
    the lagging one reaches their stamps.
    """
    cdef const double* gyro = &record.values[0]
    cdef const double* field = &record.values[6]
    cdef PastSample* past = &imu.past[<int64_t>(fabs(record.time) / PAST_STEP_S) % PAST_SAMPLES]
    cdef double rate2 = square_of(gyro)
    cdef bint differs = True  # so do clocks that are further apart than any link's lag
    cdef int i
    if fabs(lead) < LONGEST_LAG:
        if lead > 0:
            past.stamp = record.time
            for i in range(3):
                past.gyro[i], past.field[i] = <float>gyro[i], <float>field[i]
            return
        if not fabs(past.stamp - record.time) <= PAST_STEP_S:
            return
        past.stamp = NAN  # so that it is compared once
        differs = (
            distance2(past.gyro, gyro) > SAME_RATE2 + rate2
            or distance2(past.field, field) > (SAME_FIELD2 + SAME_FIELD2_BY_RATE2 * rate2) * square_of(field)
        )
    imu.likeness = min(max(imu.likeness + (-1 if differs else 1), LEAST_LIKENESS), CONVINCING)


cdef bint is_followed_sample(ImuTimelines* imu, const Record* record) noexcept nogil:
    cdef int number = timeline_of_sample(imu, record.time)
    cdef Timeline* line = &imu.lines[number]
    cdef const Timeline* other = &imu.lines[1 - number]
    cdef double lead = record.time - other.stamp
    if number != imu.latest:
        line.resumed_at = record.time
        if line.samples and record.time > line.stamp:
            if imu.alternations == ALTERNATIONS_FOR_TWO_STREAMS - 1:  # keep to the one with more samples
                imu.followed = number if line.samples > other.samples else 1 - number
            imu.alternations += imu.alternations < MOST_ALTERNATIONS
    line.stamp, line.sequence, imu.latest = record.time, record.sequence, number
    line.samples += 1
    if not has_two_streams(imu):
        return True

    cdef double alone_for = record.time - line.resumed_at
    if alone_for < RECENTLY_HEARD_S:
        compare_timelines(imu, record, lead)
    if has_two_aircraft(imu):
        return number == imu.followed
    if lead > 0 and imu.likeness >= CONVINCING:
        imu.followed = number  # two links to one aircraft: take whichever is ahead
    if alone_for > (FORGOTTEN_AFTER_S if imu.likeness > 0 else RECENTLY_HEARD_S):
        imu.alternations = imu.likeness = 0
        return True
    return number == imu.followed


cdef bint belongs_to(Timeline* line, Timeline* other, const Record* record, bint if_tied) noexcept nogil:
    """Whether a record that is no IMU sample is of `line` and not of `other`.

    Its stamp decides if that is near either timeline, and otherwise its sequence number does.
    """
    cdef double from_line = fabs(record.time - line.stamp), from_other = fabs(record.time - other.stamp)
    if not (from_line < LONGEST_STEP_S or from_other < LONGEST_STEP_S):
        from_line, from_other = frames_since(record, line.sequence), frames_since(record, other.sequence)
    cdef bint belongs = if_tied if from_line == from_other else from_line < from_other
    (line if belongs else other).sequence = record.sequence
    return belongs


cdef bint is_from_second_sender(MessageTimelines* message, double stamp, double imu_stamp) noexcept nogil:
    """Whether the message alternates between two timelines, and this is the one further from the IMU's."""
    cdef int latest = message.latest
    cdef double step = stamp - message.stamps[latest], other_step = stamp - message.stamps[1 - latest]
    cdef bint fits_other = 0 < other_step < LONGEST_STEP_S and message.stamps[1 - latest] != 0
    if -LONGEST_STEP_BACK <= step < LONGEST_STEP_S and not (fits_other and other_step < step):
        if stamp - message.resumed_at > FORGOTTEN_AFTER_S:
            message.alternations = 0
    else:
        message.alternations = fits_other * min(message.alternations + 1, ALTERNATIONS_FOR_TWO_STREAMS)
        message.latest, message.resumed_at = 1 - latest, stamp
    message.stamps[message.latest] = stamp
    if message.alternations < ALTERNATIONS_FOR_TWO_STREAMS:
        return False
    return fabs(stamp - imu_stamp) > fabs(message.stamps[1 - message.latest] - imu_stamp)


cdef bint is_followed_record(Senders* senders, const Record* record) noexcept nogil:
    """For any record but a sample of the followed IMU."""
    cdef ImuTimelines* imu = &senders.imu
    cdef SecondSender* second = &senders.second
    cdef int own = imu.followed if has_two_streams(imu) else imu.latest
    cdef Timeline* line = &imu.lines[own]
    cdef double lead = record.time - line.stamp
    if has_two_streams(imu):
        return belongs_to(line, &imu.lines[1 - own], record, own == imu.latest)
    if not line.samples or record.options & Option.TRUTH:
        return True
    cdef MessageTimelines* message = &senders.messages[slot_of(record)]
    if is_stamped(record) and is_from_second_sender(message, record.time, line.stamp):
        second.line.stamp, second.line.sequence = record.time, record.sequence
        second.heard_at, second.frames = line.stamp, min(second.frames + 1, CONVINCING)
        if not -LONGEST_LAG < lead < LONGEST_STEP_S:
            second.frames_of_other_clock = min(second.frames_of_other_clock + 1, CONVINCING)
        return False
    if second.frames and not fabs(line.stamp - second.heard_at) < FORGOTTEN_AFTER_S:
        second.frames = second.frames_of_other_clock = 0
    return not second.frames or belongs_to(line, &second.line, record, True)


cdef inline double change2(const double* a, const double* b, Quantity quantity) noexcept nogil:
    cdef double difference, total = 0
    cdef int i
    for i in range(3):
        difference = a[i] - b[i]
        if quantity == ANGLES and fabs(difference) > M_PI:
            difference = remainder(difference, 2 * M_PI)
        total += difference * difference
    return total


cdef inline void score_jumps(
    AlternatingValue* value, const double* vector, double jump2, Quantity quantity
) noexcept nogil:
    """The score rises with each jump that returns to where the last one left from, and falls otherwise."""
    cdef double moved2 = change2(vector, value.latest, quantity), points = SCORE_FOR_NO_JUMP
    cdef bint returns
    if moved2 > jump2:
        returns = change2(vector, value.before_jump, quantity) < RETURNS_WITHIN2 * moved2
        points = SCORE_FOR_RETURN if returns else SCORE_FOR_OTHER_JUMP
        memcpy(value.before_jump, value.latest, sizeof(value.before_jump))
    memcpy(value.latest, vector, sizeof(value.latest))
    value.score = min(max(value.score + points, 0.0), 2.0 * CONVINCING)


cdef inline void look_for_blending(Senders* senders, const Record* record, bint is_sample) noexcept nogil:
    """Two aircraft whose clocks agree, or that send different IMU messages, show only in what they say."""
    cdef const double* v = &record.values[0]
    cdef double vector[3]
    if is_sample:
        if square_of(v) > FASTEST_WATCHED_RATE ** 2:
            senders.field.score = senders.attitude.score = 0
        elif square_of(&v[6]):
            score_jumps(&senders.field, &v[6], FIELD_JUMP2 * square_of(&v[6]), PLAIN)
    elif record.kind == Kind.EULER and not record.options & Option.TRUTH:
        if fabs(v[1]) < STEEPEST_WATCHED_PITCH:
            score_jumps(&senders.attitude, v, ATTITUDE_JUMP2, ANGLES)
    elif record.kind == Kind.GPS and not record.options & Option.SECONDARY:
        if v[0] >= FIX_3D and v[1] < UNKNOWN_SPEED_FROM:
            vector[0], vector[1], vector[2] = v[1] * cos(v[2]), v[1] * sin(v[2]), 0
            score_jumps(&senders.velocity, vector, VELOCITY_JUMP2, PLAIN)
    elif record.kind == Kind.HEARTBEAT:
        vector[0], vector[1], vector[2] = v[0], v[1], 0
        score_jumps(&senders.vehicle_type, vector, TYPE_JUMP2, PLAIN)


cdef bint is_heard_once(Senders* senders, const Record* record, bint is_followed_imu) noexcept nogil:
    """Take a record with the vehicle's id. False for a duplicate, or if its stream is not followed."""
    if not record.options & Option.FRAMED:
        return True
    if is_duplicate(&senders.duplicates, record):
        return False
    if is_followed_imu and fabs(record.time) < LARGEST_STAMP_S:
        if not is_followed_sample(&senders.imu, record):
            return False
    elif not is_followed_record(senders, record):
        return False
    look_for_blending(senders, record, is_followed_imu)
    return True


cdef uint32_t sender_flags(const Senders* senders) noexcept nogil:
    """For the followed sample that has just been let through."""
    cdef const Timeline* line = &senders.imu.lines[senders.imu.followed]
    cdef double score = max(senders.field.score, senders.attitude.score, senders.velocity.score)
    if max(score, senders.vehicle_type.score) >= CONVINCING:
        return Flag.SHARED_ID | Flag.BLENDED
    if senders.second.frames_of_other_clock == CONVINCING:
        return Flag.SHARED_ID
    if has_two_aircraft(&senders.imu) and line.stamp - line.resumed_at < FORGOTTEN_AFTER_S:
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
