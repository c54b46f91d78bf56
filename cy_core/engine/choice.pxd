# Keeps to one IMU stream, and hands over to another message of the same IMU that outruns or outlives it.

from libc.stdint cimport uint16_t, uint32_t

from cy_core.mavlink.records cimport Option, Record


cdef struct Choice:
    uint16_t source
    uint16_t stream
    uint16_t instance
    bint pinned  # by the user
    bint raw_units_unknown
    int count  # samples of the chosen stream in this round
    uint32_t rival_stream
    int rival_count
    int unanswered  # samples of any rival since the last of the chosen stream


cdef inline bint is_chosen(const Choice* choice, const Record* record) noexcept nogil:
    return record.stream == choice.stream and record.instance == choice.instance


cdef inline void count_chosen(Choice* choice, const Record* record) noexcept nogil:
    if not (choice.raw_units_unknown and record.options & Option.UNITLESS):
        choice.count += 1
        choice.unanswered = 0
    if choice.count >= 16:
        choice.count = choice.rival_count = 0


cdef inline bint takes_over(Choice* choice, const Record* record) noexcept nogil:
    """Count a sample of another stream. A majority vote finds the fastest rival with one counter."""
    if choice.pinned or record.instance != choice.instance or record.options & Option.SECONDARY:
        return False
    if choice.raw_units_unknown and record.options & Option.UNITLESS:
        return False
    if choice.rival_count == 0:
        choice.rival_stream = record.stream
    choice.rival_count += 1 if record.stream == choice.rival_stream else -1
    choice.unanswered += 1
    if choice.rival_count < 2 * choice.count + 8 and choice.unanswered < 10:
        return False
    choice.stream, choice.count, choice.rival_count, choice.unanswered = record.stream, 0, 0, 0
    return True
