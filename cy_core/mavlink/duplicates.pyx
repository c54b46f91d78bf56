"""Finds frames that arrive a second time, as from a router that has two links to one aircraft."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cy_core.mavlink.records cimport Option


cdef extern from *:
    const uint64_t HASH_FACTOR "0x9E3779B97F4A7C15ULL"  # 2⁶⁴ over the golden ratio

cdef int EXPECTED_FOR_FRAMES = 200  # after a duplicate, more are likely for this long
# Duplicates that come in bursts show the slow link's whole lag only as each burst starts, so it fades slowly.
cdef double LAG_MEMORY_S = 100
cdef double LAG_MARGIN = 1.5  # times that lag, within which a late frame has come by the slow link


cdef inline uint32_t hash_of(const Record* record) noexcept nogil:
    """Of the message, its sequence number, its stamp and its values.

    It is a sum of independent products, which a processor works out side by side.
    """
    cdef uint64_t word, factor = HASH_FACTOR, total = record.stream << 8 | record.sequence
    cdef int i
    for i in range(-1, 9):
        memcpy(&word, &record.time if i < 0 else &record.values[i], sizeof(word))
        total += (word ^ word >> 32) * factor
        factor += 2 * HASH_FACTOR + 2 * factor
    return <uint32_t>((total ^ total >> 32) * HASH_FACTOR >> 32)


cdef inline bint is_unstamped_duplicate(Duplicates* seen, const Record* record) noexcept nogil:
    cdef uint32_t hashed = hash_of(record)
    cdef uint32_t* entry = &seen.hashes[hashed % FRAMES]
    if record.kind >= Kind.HEARTBEAT:
        entry = &seen.report_hashes[hashed % REPORTS]
    cdef bint is_known = entry[0] == hashed
    # A simulator's truth has no stamp, and would be taken for the present. So it is dropped if its sequence
    # number follows the slow link's frames more closely than the fast link's.
    if seen.expected_for and seen.lag > LONGEST_STEP_BACK and record.options & Option.TRUTH:
        if frames_since(record, seen.dropped_sequence) < frames_since(record, seen.kept_sequence):
            return True
    # A heartbeat is the very same frame again whenever its sequence number comes round. So it counts as a
    # duplicate only while others are arriving, and only once.
    entry[0] = 0 if is_known and seen.expected_for else hashed
    return is_known and seen.expected_for


cdef inline void note_lag(Duplicates* seen, double lag, double newest_stamp) noexcept nogil:
    cdef double passed = min(fabs(newest_stamp - seen.lag_at), 1.0)
    seen.lag, seen.lag_at = max(lag, seen.lag * (1 - passed / LAG_MEMORY_S)), newest_stamp
    seen.expected_for = EXPECTED_FOR_FRAMES


cdef bint is_duplicate(Duplicates* seen, const Record* record) noexcept nogil:
    """Call for each record of one sender, in order."""
    seen.expected_for -= seen.expected_for > 0
    if not is_stamped(record):
        return is_unstamped_duplicate(seen, record)
    cdef uint32_t hashed = hash_of(record)
    cdef uint32_t* bucket = &seen.hashes[hashed % FRAMES // BUCKET_SIZE * BUCKET_SIZE]
    cdef int i, slot = slot_of(record), matches = 0
    cdef double* newest = &seen.newest_stamp[slot]
    cdef double* highest = &seen.highest_stamp[slot]
    if record.time <= highest[0]:  # a new stamp is no duplicate, and need not wait for the table's memory
        for i in range(BUCKET_SIZE):
            matches += bucket[i] == hashed
    if matches and newest[0] < record.time <= highest[0] < record.time + LONGEST_LAG:
        newest[0] = highest[0]  # the frame that went back in time was a duplicate whose hash had been lost
    cdef double lag = newest[0] - record.time
    cdef bint is_known = matches and 0 <= lag < LONGEST_LAG and not seen.stamp_is_stuck[slot]
    if is_known:
        note_lag(seen, lag, newest[0])
    # An unknown frame that is as late as the duplicates was lost on the fast link, and is of no use now.
    if is_known or (seen.expected_for and 0 < lag < LAG_MARGIN * seen.lag):
        seen.dropped_sequence = record.sequence
        return True
    for i in range(BUCKET_SIZE - 1, 0, -1):
        bucket[i] = bucket[i - 1]
    bucket[0], seen.kept_sequence, seen.stamp_is_stuck[slot] = hashed, record.sequence, lag == 0
    highest[0], newest[0] = max(newest[0], record.time), record.time
    return False
