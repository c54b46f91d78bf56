# Finds the lines, labels and values in text, and reads one value.

from libc.math cimport NAN
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

from groundstation.logs.numbers cimport is_digit, read_number


cdef enum:
    MONITOR_STAMP = 12  # bytes in "14:08:06.818", which Arduino's Serial Monitor puts before each line


cdef struct Separators:
    uint8_t is_one[256]
    bint merge  # several in a row count as one, so that no cell is empty
    bint spare_decimal_commas  # a comma between two digits belongs to the number


cdef struct ByteSpan:
    const uint8_t* start
    const uint8_t* end


cdef inline bint ends_line(uint8_t letter) noexcept nogil:
    return letter <= b"\r" and (letter == b"\n" or letter == b"\r" or letter == 0)


cdef inline bint is_letter(uint8_t letter) noexcept nogil:
    return b"a" <= letter | 32 <= b"z" or letter >= 0x80


cdef inline bint is_wrapping(uint8_t letter) noexcept nogil:
    """Whether it may stand around a number: spaces, quotes, and the brackets of a printed list."""
    return not is_digit(letter) and (letter <= b" " or letter in b"\"'()[]{}<>=$")


cdef inline ByteSpan span_of(bytes text):
    cdef const uint8_t* start = text
    return ByteSpan(start, start + len(text))


cdef inline bint may_end_line(const uint8_t* at) noexcept nogil:
    """Whether one of eight bytes may, by the usual test for a byte under a limit in a whole word.

    Flipping two bits first makes a tab 15, and leaves 0, LF and CR below that.
    """
    cdef uint64_t word, each = 0x0101010101010101ULL
    memcpy(&word, at, 8)
    word ^= 0x06 * each
    return (word - 0x0F * each) & ~word & 0x80 * each != 0


cdef inline ByteSpan next_line(const uint8_t* at, const uint8_t* end) noexcept nogil:
    cdef ByteSpan line = ByteSpan(at, at)
    while end - line.end >= 8 and not may_end_line(line.end):
        line.end += 8
    while line.end < end and not ends_line(line.end[0]):
        line.end += 1
    if line.end - at >= MONITOR_STAMP + 4 and at[2] == b":" and not memcmp(at + MONITOR_STAMP, b" -> ", 4):
        line.start += MONITOR_STAMP + 4
    return line


cdef inline bint is_failed_formula(const uint8_t* at, const uint8_t* end) noexcept nogil:
    """Whether the cell that begins with this # is a spreadsheet's `#N/A`, `#DIV/0!`, `#NAME?` or the like."""
    cdef const uint8_t* first = at + 1
    at = first
    while at < end and (b"A" <= at[0] <= b"Z" or at[0] in b"/0"):
        at += 1
    if at - first >= 3 and at < end and at[0] in b"!?":
        at += 1
    elif at - first != 3 or memcmp(first, b"N/A", 3):
        return False
    return at == end or at[0] in b",;|\t \""


cdef inline bint has_failed_formula(ByteSpan line) noexcept nogil:
    while line.start < line.end:
        if line.start[0] == b"#" and is_failed_formula(line.start, line.end):
            return True
        line.start += 1
    return False


cdef inline bint is_comment(ByteSpan line) noexcept nogil:
    if line.start == line.end or line.start[0] not in b"#/%":
        return False
    return line.start[0] != b"#" or not is_failed_formula(line.start, line.end)


cdef inline bint is_remark(ByteSpan cell) noexcept nogil:
    return is_letter(cell.start[0]) or cell.start[0] == b"#"


cdef inline bint has_next_cell(ByteSpan* line, const Separators* separators) noexcept nogil:
    if not separators.merge:
        return line.start <= line.end
    while line.start < line.end and separators.is_one[line.start[0]]:
        line.start += 1
    return line.start < line.end


cdef inline ByteSpan next_label(ByteSpan* line) noexcept nogil:
    """Move past `ax:`, `aX = ` or `Accel: X:`. The span is empty if there is no label."""
    cdef const uint8_t* at = line.start
    while at < line.end and is_wrapping(at[0]) and at[0] != b"\t":
        at += 1
    cdef ByteSpan label = ByteSpan(at, at)
    while at < line.end and is_letter(at[0]):
        while at < line.end and at[0] not in b":=,;|\t":
            at += 1
        if at == line.end or at[0] not in b":=":
            break
        label.end = at
        at += 1
        while at < line.end and at[0] <= b" ":
            at += 1
        line.start = at
    return label


cdef inline uint32_t hash_of(ByteSpan label) noexcept nogil:
    cdef uint32_t total = 0
    while label.start < label.end:
        if not is_wrapping(label.start[0]):
            total = 131 * total + label.start[0]
        label.start += 1
    return total


cdef inline ByteSpan next_value(ByteSpan* line, const Separators* separators) noexcept nogil:
    cdef const uint8_t* at = line.start
    cdef const uint8_t* closing
    while at < line.end and at[0] == b" ":
        at += 1
    cdef ByteSpan value = ByteSpan(at, at)
    while at + 1 < line.end and at[0] == b'"':  # a doubled quote within quotes goes round again
        closing = <const uint8_t*>memchr(at + 1, b'"', line.end - at - 1)
        if closing == NULL:
            break
        at = closing + 1
    while True:
        while at < line.end and not separators.is_one[at[0]]:
            at += 1
        if not (separators.spare_decimal_commas and value.start < at < line.end - 1 and at[0] == b","):
            break
        if not (is_digit((at - 1)[0]) and is_digit(at[1])):
            break
        at += 1
    value.end, line.start = at, at + 1
    while value.start < value.end and is_wrapping(value.start[0]):
        if value.start[0] == b"(" and memchr(value.start, b")", value.end - value.start):
            value.end = <const uint8_t*>memchr(value.start, b")", value.end - value.start) + 1
            return value
        value.start += 1
    while value.start < value.end and (is_wrapping((value.end - 1)[0]) or (value.end - 1)[0] in b",;"):
        value.end -= 1
    return value


cdef inline int read_digits(ByteSpan* text, double* value) noexcept nogil:
    """Returns how many there were."""
    cdef int count = 0
    value[0] = 0
    while text.start < text.end and is_digit(text.start[0]):
        value[0] = 10 * value[0] + text.start[0] - 48
        text.start += 1
        count += 1
    return count


cdef inline bint read_time_of_day(ByteSpan text, double* seconds) noexcept nogil:
    """`14:08:06.818`, `14:8:6:818` or `08:06.8`, in seconds. Any date or time zone is passed over."""
    cdef const uint8_t* first = text.start
    cdef double part, scale = 1
    cdef int parts = 1
    text.start = <const uint8_t*>memchr(first, b":", text.end - first)
    if text.start == NULL:
        return False
    while text.start > first and is_digit((text.start - 1)[0]):
        text.start -= 1
    if not read_digits(&text, seconds):
        return False
    while parts < 3 and text.start < text.end and text.start[0] == b":":
        text.start += 1
        if not 1 <= read_digits(&text, &part) <= 2:
            return False
        seconds[0] = 60 * seconds[0] + part
        parts += 1
    if text.start < text.end and text.start[0] in b".,:":
        text.start += 1
        if (text.start - 1)[0] == b":":
            read_digits(&text, &part)
            scale = 1000
        else:
            for _ in range(read_digits(&text, &part)):
                scale *= 10
        seconds[0] += part / scale
    return True


cdef inline bint read_value(ByteSpan text, int decimal_marks, double* value) noexcept nogil:
    cdef bint is_whole = decimal_marks == 0  # then the comma of "16,384" can only be between thousands
    if read_number(text.start, text.end, is_whole, &decimal_marks, value):
        return True
    if text.end - text.start > 2 and text.start[0] == b"(":  # a spreadsheet's way with negative numbers
        if read_number(text.start + 1, text.end - 1, is_whole, &decimal_marks, value):
            value[0] = -value[0]
            return True
    value[0] = NAN
    return text.end - text.start == 3 and not memcmp(text.start, b"ovf", 3)  # Arduino's overflow


cdef inline ByteSpan split_off_unit(ByteSpan* text) noexcept nogil:
    """Leave `9.81` of `9.81 m/s^2`. The span is empty if there is no unit."""
    cdef ByteSpan unit = ByteSpan(text.start, text.end)
    # No unit begins with e, which is the exponent's.
    while unit.start < text.end and (not is_letter(unit.start[0]) or unit.start[0] | 32 == b"e"):
        unit.start += 1
    if unit.start > text.start and unit.start < text.end:
        text.end = unit.start - ((unit.start - 1)[0] == b" ")
        return unit
    return ByteSpan(text.end, text.end)


cdef inline int count_numbers(ByteSpan line) noexcept nogil:
    """Roughly: the runs of digits that are neither a number's decimals nor part of a name or a unit."""
    cdef uint8_t before = b" "
    cdef int count = 0
    while line.start < line.end:
        count += is_digit(line.start[0]) and before in b" \t,;|:=-\"'"
        before = line.start[0]
        line.start += 1
    return count
