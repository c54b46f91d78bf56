# Counts lost frames from one sender's 8-bit sequence numbers, despite duplicates and reordering.

from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memset


cdef enum Slot:
    UNSEEN
    SEEN
    MISSING


cdef enum:
    LATEST_ARRIVAL = 64  # frames; a number further back than this is the end of a long outage
    LONGEST_SKIP_TO_ZERO = 32  # frames; past this, a sender that has restarted is likelier than a loss


cdef struct Sequence:
    int64_t received
    int64_t lost
    int64_t duplicates
    uint16_t checksums[256]
    uint8_t slots[256]
    uint8_t newest


cdef inline void count_frame(Sequence* s, uint8_t number, uint16_t checksum) noexcept nogil:
    cdef uint8_t behind = s.newest - number, skipped
    if s.slots[number] == SEEN and behind < 128 and s.checksums[number] == checksum:
        s.duplicates += 1
        return
    if s.slots[number] == MISSING and behind <= LATEST_ARRIVAL:
        s.lost -= 1
    elif s.received == 0:
        s.newest = number
    elif behind == 0 or (s.slots[number] == UNSEEN and behind <= LATEST_ARRIVAL):
        pass  # a sender that does not count, or a late frame from before the first
    elif number == 0 and 255 - s.newest > LONGEST_SKIP_TO_ZERO:
        memset(s.slots, UNSEEN, sizeof(s.slots))
        s.newest = 0
    else:
        skipped = s.newest + 1
        while skipped != number:
            s.slots[skipped] = MISSING
            s.lost += 1
            skipped += 1
        s.newest = number
    s.received += 1
    s.slots[number] = SEEN
    s.checksums[number] = checksum
