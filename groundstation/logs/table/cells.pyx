"""Cuts lines of text into cells, and reads the wanted ones as numbers. A cell may have `label:` before it."""

from libc.float cimport DBL_MAX
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memset

from cy_core.buffers cimport writable
from groundstation.logs.numbers cimport COMMA, POINT, is_digit, read_number, read_plain_number

cpdef enum:
    MOST_COLUMNS = 1000
    ROW_VALUES = 13  # one for each of options.ROLES


cdef enum:
    NEEDED_VALUES = 7  # the clock, the gyro and the accelerometer come first
    FEWEST_CELLS = 6
    SHORTEST_HEADER = 17  # bytes in "gx,gy,gz,ax,ay,az"
    SKIPPED = -1
    MONITOR_STAMP = 12  # bytes in "14:08:06.818", which Arduino's Serial Monitor puts before each line


EMPTY = -DBL_MAX  # stands for a cell with nothing in it, since a board may print NaN


cdef struct Separators:
    uint8_t is_one[256]
    bint merge  # several in a row count as one, so that no cell is empty
    bint spare_decimal_commas  # a comma between two digits belongs to the number


cdef struct Span:
    const uint8_t* start
    const uint8_t* end


cdef inline bint ends_line(uint8_t letter) noexcept nogil:
    return letter <= b"\r" and (letter == b"\n" or letter == b"\r" or letter == 0)


cdef inline bint is_letter(uint8_t letter) noexcept nogil:
    return b"a" <= letter | 32 <= b"z" or letter >= 0x80


cdef inline bint is_wrapping(uint8_t letter) noexcept nogil:
    """Whether it may stand around a number: spaces, quotes, and the brackets of a printed list."""
    return not is_digit(letter) and (letter <= b" " or letter in b"\"'()[]{}<>=$")


cdef inline Span span_of(bytes text):
    cdef const uint8_t* start = text
    return Span(start, start + len(text))


cdef inline bint may_end_line(const uint8_t* at) noexcept nogil:
    """Whether one of eight bytes may, by the usual test for a byte under a limit in a whole word.

    Flipping two bits first makes a tab 15, and leaves 0, LF and CR below that.
    """
    cdef uint64_t word, each = 0x0101010101010101ULL
    memcpy(&word, at, 8)
    word ^= 0x06 * each
    return (word - 0x0F * each) & ~word & 0x80 * each != 0


cdef inline Span next_line(const uint8_t* at, const uint8_t* end) noexcept nogil:
    cdef Span line = Span(at, at)
    while end - line.end >= 8 and not may_end_line(line.end):
        line.end += 8
    while line.end < end and not ends_line(line.end[0]):
        line.end += 1
    if line.end - at >= MONITOR_STAMP + 4 and at[2] == b":" and not memcmp(at + MONITOR_STAMP, b" -> ", 4):
        line.start += MONITOR_STAMP + 4
    return line


cdef inline bint is_comment(Span line) noexcept nogil:
    return line.start < line.end and line.start[0] in b"#/%"


cdef inline bint is_remark(Span cell) noexcept nogil:
    return is_letter(cell.start[0]) or cell.start[0] == b"#"


cdef inline bint has_next_cell(Span* line, const Separators* separators) noexcept nogil:
    if not separators.merge:
        return line.start <= line.end
    while line.start < line.end and separators.is_one[line.start[0]]:
        line.start += 1
    return line.start < line.end


cdef inline Span next_label(Span* line) noexcept nogil:
    """Move past `ax:`, `aX = ` or `Accel: X:`. The span is empty if there is no label."""
    cdef const uint8_t* at = line.start
    while at < line.end and is_wrapping(at[0]) and at[0] != b"\t":
        at += 1
    cdef Span label = Span(at, at)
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


cdef inline uint32_t hash_of(Span label) noexcept nogil:
    cdef uint32_t total = 0
    while label.start < label.end:
        if not is_wrapping(label.start[0]):
            total = 131 * total + label.start[0]
        label.start += 1
    return total


cdef inline Span next_value(Span* line, const Separators* separators) noexcept nogil:
    cdef const uint8_t* at = line.start
    cdef const uint8_t* closing
    while at < line.end and at[0] == b" ":
        at += 1
    cdef Span value = Span(at, at)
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


cdef inline int read_digits(Span* text, double* value) noexcept nogil:
    """Returns how many there were."""
    cdef int count = 0
    value[0] = 0
    while text.start < text.end and is_digit(text.start[0]):
        value[0] = 10 * value[0] + text.start[0] - 48
        text.start += 1
        count += 1
    return count


cdef inline bint read_time_of_day(Span text, double* seconds) noexcept nogil:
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


cdef inline bint read_value(Span text, int decimal_marks, double* value) noexcept nogil:
    cdef bint is_whole = decimal_marks == 0  # then the comma of "16,384" can only be between thousands
    if read_number(text.start, text.end, is_whole, &decimal_marks, value):
        return True
    if text.end - text.start > 2 and text.start[0] == b"(":  # a spreadsheet's way with negative numbers
        if read_number(text.start + 1, text.end - 1, is_whole, &decimal_marks, value):
            value[0] = -value[0]
            return True
    value[0] = NAN
    return text.end - text.start == 3 and not memcmp(text.start, b"ovf", 3)  # Arduino's overflow


cdef inline Span split_off_unit(Span* text) noexcept nogil:
    """Leave `9.81` of `9.81 m/s^2`. The span is empty if there is no unit."""
    cdef Span unit = Span(text.start, text.end)
    # No unit begins with e, which is the exponent's.
    while unit.start < text.end and (not is_letter(unit.start[0]) or unit.start[0] | 32 == b"e"):
        unit.start += 1
    if unit.start > text.start and unit.start < text.end:
        text.end = unit.start - ((unit.start - 1)[0] == b" ")
        return unit
    return Span(text.end, text.end)


cdef inline int count_numbers(Span line) noexcept nogil:
    """Roughly: the runs of digits that are neither a number's decimals nor part of a name or a unit."""
    cdef uint8_t before = b" "
    cdef int count = 0
    while line.start < line.end:
        count += is_digit(line.start[0]) and before in b" \t,;|:=-\"'"
        before = line.start[0]
        line.start += 1
    return count


cdef class Splitter:
    """One way to cut lines into cells, at any of the bytes in `separators`."""

    cdef Separators separators
    cdef int decimal_marks  # those that `split` has met in numbers that leave no doubt

    def __init__(self, bytes separators, bint merge=False, bint spare_decimal_commas=False):
        memset(&self.separators, 0, sizeof(Separators))
        for letter in separators:
            self.separators.is_one[letter] = True
        self.separators.merge, self.separators.spare_decimal_commas = merge, spare_decimal_commas

    @property
    def has_decimal_marks(self):
        return self.decimal_marks != 0

    cdef bint read_and_learn(self, Span cell, double* value) noexcept:
        cdef int marks = self.decimal_marks
        if read_number(cell.start, cell.end, False, &marks, value):
            self.decimal_marks = marks
        return read_value(cell, self.decimal_marks, value)

    def split(self, bytes text):
        """One line's cells, each as its label, its text, its number or None, and its unit."""
        cdef const uint8_t* data = text
        cdef Span line = next_line(data, data + len(text)), label, cell, unit
        cdef double value
        cells = []
        if is_comment(line):
            return cells
        while has_next_cell(&line, &self.separators):
            label = next_label(&line)
            cell = next_value(&line, &self.separators)
            written, unit = text[cell.start - data:cell.end - data], Span(data, data)
            is_number = self.read_and_learn(cell, &value) or read_time_of_day(cell, &value)
            if not is_number and not written.lower().startswith(b"0x"):
                unit = split_off_unit(&cell)
                is_number = self.read_and_learn(cell, &value)
            cells.append((
                text[label.start - data:label.end - data], written, value if is_number else None,
                text[unit.start - data:unit.end - data] if is_number else b"",
            ))
        return cells


cdef class RowParser:
    """Reads lines into rows of ROW_VALUES numbers, of which those that the table lacks are EMPTY.

    `places` has each column's place in a row, or -1. With `labels`, a cell is known by its label. Without,
    it is known by its position, and a line needs `fewest_cells`: one with fewer may have lost its start.
    """

    cdef Separators separators
    cdef int places[MOST_COLUMNS]
    cdef uint32_t labels[MOST_COLUMNS]
    cdef uint32_t units[MOST_COLUMNS]  # the hashes of what follows each number, as for the labels
    cdef int column_count, fewest_cells, decimal_marks
    cdef uint32_t needed  # a bit for each place that a row must fill
    cdef bint has_labels, is_time_of_day
    cdef bint is_plain[MOST_COLUMNS]
    cdef uint8_t ends_plain_cell[256]
    cdef uint8_t decimal_mark  # the only one that the table has, or else 0
    cdef bint has_line, has_row
    cdef readonly int64_t unreadable  # lines that should have been rows
    cdef readonly bytes first_unreadable

    def __init__(self, Splitter splitter, places, labels, units, int fewest_cells, bint is_time_of_day):
        if len(places) > MOST_COLUMNS or not all(SKIPPED <= place < ROW_VALUES for place in places):
            raise ValueError("there is no room for these columns")
        self.separators, self.decimal_marks = splitter.separators, splitter.decimal_marks
        self.column_count, self.fewest_cells, self.is_time_of_day = len(places), fewest_cells, is_time_of_day
        self.has_labels, self.first_unreadable = any(labels), b""
        self.decimal_mark = {POINT: ord("."), COMMA: ord(",")}.get(self.decimal_marks, 0)
        if self.separators.is_one[self.decimal_mark] and not self.separators.spare_decimal_commas:
            self.decimal_mark = 0  # then it is a decimal mark only within quotes
        memcpy(self.ends_plain_cell, self.separators.is_one, 256)
        if self.separators.spare_decimal_commas and self.decimal_marks != COMMA:
            self.ends_plain_cell[ord(",")] = False
        for column, (place, label, unit) in enumerate(zip(places, labels, units, strict=True)):
            self.places[column] = place
            self.labels[column], self.units[column] = hash_of(span_of(label)), hash_of(span_of(unit))
            self.is_plain[column] = place != SKIPPED and not unit and not (is_time_of_day and place == 0)
            if 0 <= place < NEEDED_VALUES:
                self.needed |= 1 << place

    def parse(self, bytes block, Py_ssize_t at, rows, Py_ssize_t count):
        """Add rows to the `count` in `rows`, until they are full or a line may be a header.

        Returns the place reached, the new count, and that line or None.
        """
        cdef Py_ssize_t size = len(block), room = len(rows)
        if not (0 <= at <= size and count >= 0):
            raise ValueError("give a place in the block")
        cdef const uint8_t* data = block  # which, as any bytes, has a zero after its end
        cdef double* values = <double*>writable(rows, room * ROW_VALUES * sizeof(double))
        cdef Span line, bad = Span(NULL, NULL)
        cdef bint may_be_header = False
        cdef int numbers
        with nogil:
            while at < size and count < room and not may_be_header:
                line = next_line(data + at, data + size)
                at = min(line.end - data + 1, size)
                if line.start == line.end:
                    continue
                numbers = 0
                if not is_comment(line) and self.read_row(line, values + count * ROW_VALUES, &numbers):
                    count += 1
                    self.has_row = True
                elif not is_comment(line) and self.is_damaged_row(line, numbers):
                    self.unreadable += 1
                    bad = line if bad.start == NULL else bad
                else:
                    may_be_header = not numbers and line.end - line.start >= SHORTEST_HEADER
                self.has_line = True
        if bad.start != NULL and not self.first_unreadable:
            self.first_unreadable = block[bad.start - data:bad.end - data]
        return at, count, block[line.start - data:line.end - data] if may_be_header else None

    cdef inline int column_with(self, uint32_t label, int expected) noexcept nogil:
        """The first from the expected one on, as `Y:` may come twice. A cell with no label cannot move."""
        cdef int i
        if expected < self.column_count and self.labels[expected] == label:
            return expected
        for i in range(expected, expected + self.column_count if label else 0):
            if self.labels[i % self.column_count] == label:
                return i % self.column_count
        return self.column_count

    cdef inline bint read_plain_cell(self, Span* line, int column, double* row) noexcept nogil:
        """Nearly every wanted cell is a plain number, which is read without first looking for its end."""
        if not self.is_plain[column]:
            return False
        cdef const uint8_t* end = line.start
        while end[0] == b" ":
            end += 1
        end = read_plain_number(end, line.end, self.decimal_mark, row + self.places[column])
        if end == NULL or (end < line.end and not self.ends_plain_cell[end[0]]):
            row[self.places[column]] = -DBL_MAX
            return False
        line.start = end + 1
        return True

    cdef inline bint read_cell(self, Span cell, int column, double* value) noexcept nogil:
        if self.is_time_of_day and self.places[column] == 0:
            return read_time_of_day(cell, value)
        if self.units[column] and hash_of(split_off_unit(&cell)) != self.units[column]:
            return False
        return read_value(cell, self.decimal_marks, value)

    cdef bint read_row(self, Span line, double* row, int* numbers) noexcept nogil:
        """`numbers` counts the wanted cells that could be read, also in a line that is no row."""
        cdef int column = -1, place
        cdef uint32_t filled = 0
        cdef bint has_run_together = False
        cdef Span cell
        for place in range(ROW_VALUES):
            row[place] = -DBL_MAX
        while has_next_cell(&line, &self.separators):
            column += 1
            if self.has_labels:
                column = self.column_with(hash_of(next_label(&line)), column)
            if column < self.column_count and self.read_plain_cell(&line, column, row):
                place = self.places[column]
                has_run_together |= filled >> place & 1
                filled |= 1 << place
                numbers[0] += 1
                continue
            cell = next_value(&line, &self.separators)
            if cell.start == cell.end:
                continue
            if column >= self.column_count:
                has_run_together |= not (self.has_labels or is_remark(cell))
            elif self.places[column] != SKIPPED:
                place = self.places[column]
                has_run_together |= filled >> place & 1
                if self.read_cell(cell, column, row + place):
                    filled |= 1 << place
                    numbers[0] += 1
                else:
                    row[place] = -DBL_MAX
        if has_run_together or filled & self.needed != self.needed:
            return False
        return self.has_labels or column + 1 >= self.fewest_cells

    cdef inline bint is_damaged_row(self, Span line, int numbers) noexcept nogil:
        """As against a title or a greeting. The very first line is often cut, which is no damage."""
        if not self.has_row:
            return self.has_line and numbers >= FEWEST_CELLS - 1
        return numbers >= FEWEST_CELLS // 2 or count_numbers(line) > FEWEST_CELLS
