from libc.stdint cimport uint16_t, uint32_t

from cy_core.mavlink.records cimport Option, Record


cdef struct Choice:  # the IMU that is followed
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


cdef bint takes_over(Choice* choice, const Record* record) noexcept nogil
