"""Keeps to one IMU, and changes to another message of it when that is much faster or the first stops."""


cdef bint takes_over(Choice* choice, const Record* record) noexcept nogil:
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
