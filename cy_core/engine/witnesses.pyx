"""Gathers the evidence by which a sensor's units and axes are judged. It assumes none of them.

A vector that is fixed to the earth turns in the body as dv/dt = v × ω, so it is a witness to the gyro. With
ω = S g + b for the gyro's reading g, the vector's change is linear in S and b. Each change is taken between
its means over two windows of half a second, which leaves out vibration. A SPAN holds one such change:

    change         of the vector, as a share of its length
    moments        its integrals over the gyro's three angles and over time, likewise. With S = I,
                   change = Σ moments[j] × (axis j) + moments[3] × b
    direction      the mean vector, likewise
    turn           the gyro's integral over the same time
    rate_change    of the gyro's reading
    length         of the vector
    unsteadiness   its longest length less its shortest, as a share

A POSE holds one window's mean `force` and `rate`, and the reference's `down` (zeros if there was none).
Poses are kept evenly over the whole stream, and at any rate of samples.
"""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from cy_core.buffers cimport writable
from cy_core.normalizers.geometry cimport dot, is_zero, mix, scale, sub

import numpy as np

SPAN = np.dtype([
    ("change", "f4", 3), ("moments", "f4", (4, 3)), ("direction", "f4", 3), ("turn", "f4", 3),
    ("rate_change", "f4", 3), ("length", "f4"), ("unsteadiness", "f4"),
])
POSE = np.dtype([("force", "f4", 3), ("rate", "f4", 3), ("down", "f4", 3)])

# Seconds, each a little short of its round figure, so that rounding never adds a sample.
cdef double MOMENT = 0.095
cdef double WINDOW = 0.475
cdef double LONGEST_UNSEEN = 0.35  # seconds, after which a vector's path is not known
cdef double LARGEST_STEP = 0.6  # radians between two sightings, likewise
cdef double LEAST_CHANGE = 0.025  # radians in a span, for it to count as motion
# Spans after a motion are kept too. They show the gyro's bias, and a turn that the witness did not follow.
cdef int SPANS_AFTER_MOTION = 2


cdef inline void store(float* target, Vec3 v) noexcept nogil:
    target[0], target[1], target[2] = <float>v.x, <float>v.y, <float>v.z


cdef void clear(Witnesses* witnesses) noexcept nogil:
    memset(witnesses, 0, sizeof(Witnesses))
    witnesses.pose_every = 1
    lose_track(witnesses)


cdef void lose_track(Witnesses* witnesses) noexcept nogil:
    """The gyro's integral has missed some of the motion."""
    cdef int kind
    for kind in range(WITNESSES):
        witnesses.each[kind].time = -INFINITY


cdef inline void see(Witness* witness, Vec3 vector, Vec3 turn, double time) noexcept nogil:
    cdef Integrals* now = &witness.now
    cdef Vec3 middle = mix(0.5, vector, 0.5, now.vector), step = sub(vector, now.vector)
    cdef double length2 = dot(vector, vector)
    cdef double[4] passed = [
        turn.x - witness.turn.x, turn.y - witness.turn.y, turn.z - witness.turn.z, time - witness.time
    ]
    cdef int j
    now.vector, witness.turn, witness.time = vector, turn, time
    if not (passed[3] < LONGEST_UNSEEN and dot(step, step) < LARGEST_STEP * LARGEST_STEP * length2):
        witness.is_broken = True
        witness.jumped_at = time if passed[3] < LONGEST_UNSEEN else witness.jumped_at
        return
    for j in range(4):
        add_to(&now.moments[j], passed[j], &middle)
        add_to(&witness.sum.moments[j], 1, &now.moments[j])
    add_to(&witness.sum.vector, 1, &vector)
    witness.count += 1
    witness.shortest2, witness.longest2 = min(witness.shortest2, length2), max(witness.longest2, length2)


cdef void take_attitude(Witnesses* witnesses, Vec3 north, Vec3 down, double lead) noexcept nogil:
    """Of `lead` seconds after the last sample. One in each moment is enough: see `wants_attitude`."""
    cdef Vec3 turn = mix(1, witnesses.turn, lead, witnesses.rate)
    see(&witnesses.each[<int>DOWN], down, turn, witnesses.time + lead)
    see(&witnesses.each[<int>NORTH], north, turn, witnesses.time + lead)
    witnesses.down, witnesses.wants_attitude = down, False


cdef inline void fill_span(
    Witness* witness, const Integrals* mean, Vec3 turn, Vec3 rate_change
) noexcept nogil:
    cdef WitnessedSpan* span = &witness.span
    cdef double longest = sqrt(max(witness.longest2, witness.longest2_before))
    cdef double shortest = sqrt(min(witness.shortest2, witness.shortest2_before))
    cdef double per_length = 2 / (longest + shortest)
    cdef int j
    store(span.change, mix(per_length, mean.vector, -per_length, witness.before.vector))
    store(span.direction, mix(0.5 * per_length, mean.vector, 0.5 * per_length, witness.before.vector))
    for j in range(4):
        store(span.moments[j], mix(per_length, mean.moments[j], -per_length, witness.before.moments[j]))
    store(span.turn, turn)
    store(span.rate_change, rate_change)
    span.length = <float>(0.5 * (longest + shortest))
    span.unsteadiness = <float>((longest - shortest) * per_length)


cdef inline void keep_if_moving(Witness* witness) noexcept nogil:
    cdef const float* change = witness.span.change
    cdef int64_t place = witness.kept
    if change[0] * change[0] + change[1] * change[1] + change[2] * change[2] > LEAST_CHANGE * LEAST_CHANGE:
        witness.spans_to_keep = 1 + SPANS_AFTER_MOTION
    if witness.spans_to_keep:
        if place >= OPENING_SPANS:
            place = OPENING_SPANS + (place - OPENING_SPANS) % LATEST_SPANS
        witness.spans[place] = witness.span
        witness.kept += 1
        witness.spans_to_keep -= 1


cdef inline void end_window_of(Witness* witness, Vec3 turn, Vec3 rate_change) noexcept nogil:
    cdef Integrals mean
    cdef bint is_whole = witness.count and not witness.is_broken
    cdef double share
    cdef int j
    witness.has_span = is_whole and witness.has_before
    if is_whole:
        share = 1.0 / witness.count
        mean.vector = scale(share, witness.sum.vector)
        for j in range(4):
            mean.moments[j] = scale(share, witness.sum.moments[j])
        if witness.has_before:
            fill_span(witness, &mean, turn, rate_change)
            keep_if_moving(witness)
        witness.before.vector = mean.vector
        for j in range(4):
            witness.before.moments[j] = sub(mean.moments[j], witness.now.moments[j])
        witness.shortest2_before, witness.longest2_before = witness.shortest2, witness.longest2
    witness.has_before, witness.is_broken = is_whole, False
    if witness.count:
        memset(witness.now.moments, 0, sizeof(witness.now.moments))
        memset(&witness.sum, 0, sizeof(Integrals))
    witness.count, witness.shortest2, witness.longest2 = 0, INFINITY, 0


cdef inline void keep_pose(Witnesses* witnesses, Vec3 force, Vec3 rate) noexcept nogil:
    """When there is no more room, every second pose goes, and from then on half as many are kept."""
    cdef Pose* pose
    cdef int i
    if witnesses.windows & (witnesses.pose_every - 1):
        return
    if witnesses.pose_count == MOST_POSES:
        witnesses.pose_count, witnesses.pose_every = MOST_POSES // 2, 2 * witnesses.pose_every
        for i in range(witnesses.pose_count):
            witnesses.poses[i] = witnesses.poses[2 * i]
    pose = &witnesses.poses[witnesses.pose_count]
    store(pose.force, force)
    store(pose.rate, rate)
    store(pose.down, witnesses.down)
    witnesses.pose_count += 1


cdef void end_window(Witnesses* witnesses) noexcept nogil:
    cdef Sums* window = &witnesses.window
    cdef double share = 1.0 / window.count
    cdef Vec3 rate = scale(share, window.rate), turn = scale(share, window.turn)
    cdef Vec3 turned = sub(turn, witnesses.turn_before), rate_change = sub(rate, witnesses.rate_before)
    cdef int kind
    for kind in range(WITNESSES):
        end_window_of(&witnesses.each[kind], turned, rate_change)
    keep_pose(witnesses, scale(share, window.force), rate)
    witnesses.rate_before, witnesses.turn_before, witnesses.down = rate, turn, Vec3(0, 0, 0)
    witnesses.windows += 1
    witnesses.window_ends = witnesses.time + WINDOW
    memset(window, 0, sizeof(Sums))


cdef bint end_moment(Witnesses* witnesses, Vec3 field) noexcept nogil:
    """`field` is the compass's latest reading. Returns whether a window has ended too."""
    cdef Sums* moment = &witnesses.moment
    cdef Sums* window = &witnesses.window
    cdef double share = 1.0 / moment.count
    witnesses.force, witnesses.mean_rate = scale(share, moment.force), scale(share, moment.rate)
    see(&witnesses.each[<int>GRAVITY], witnesses.force, scale(share, moment.turn), share * moment.time)
    if not is_zero(sub(field, witnesses.field)):  # a slow compass repeats its last reading
        see(&witnesses.each[<int>FIELD], field, witnesses.turn, witnesses.time)
        witnesses.field = field
    add_to(&window.force, 1, &moment.force)
    add_to(&window.rate, 1, &moment.rate)
    add_to(&window.turn, 1, &moment.turn)
    window.count += moment.count
    memset(moment, 0, sizeof(Sums))
    witnesses.moment_ends, witnesses.wants_attitude = witnesses.time + MOMENT, True
    if witnesses.time < witnesses.window_ends:
        return False
    end_window(witnesses)
    return True


cdef object copy_of(const void* items, Py_ssize_t count, object dtype):
    array = np.empty(count, dtype)
    memcpy(writable(array, array.nbytes), items, array.nbytes)
    return array


cdef tuple as_arrays(const Witnesses* witnesses):
    """The POSEs, and for each WitnessKind its SPANs. Both are in the order of time."""
    cdef const Witness* witness
    cdef int kind
    spans = []
    for kind in range(WITNESSES):
        witness = &witnesses.each[kind]
        kept = copy_of(witness.spans, min(witness.kept, OPENING_SPANS + LATEST_SPANS), SPAN)
        if witness.kept > len(kept):
            kept[OPENING_SPANS:] = np.roll(kept[OPENING_SPANS:], OPENING_SPANS - witness.kept)
        spans.append(kept)
    return copy_of(witnesses.poses, witnesses.pose_count, POSE), tuple(spans)
