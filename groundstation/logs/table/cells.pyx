"""Cuts lines of text into cells, and reads the wanted ones as numbers. A cell may have `label:` before it."""

from libc.float cimport DBL_MAX
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy, memset

from cy_core.buffers cimport writable
from groundstation.logs.numbers cimport COMMA, POINT, read_number, read_plain_number
from groundstation.logs.table.spans cimport (
    Separators, ByteSpan, count_numbers, has_failed_formula, has_next_cell, hash_of, is_comment, is_remark,
    next_label, next_line, next_value, read_time_of_day, read_value, span_of, split_off_unit,
)


cpdef enum:
    MOST_COLUMNS = 1000
    ROW_VALUES = 13  # one for each of options.ROLES


cpdef enum Stamps:
    ANY_NUMBER
    SECONDS  # so that 12.345 has decimals even in a table whose other numbers are all whole
    TIME_OF_DAY


cdef enum:
    NEEDED_VALUES = 7  # the clock, the gyro and the accelerometer come first
    FEWEST_CELLS = 6
    SHORTEST_HEADER = 17  # bytes in "gx,gy,gz,ax,ay,az"
    SKIPPED = -1


EMPTY = -DBL_MAX  # stands for a cell with nothing in it, since a board may print NaN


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

    cdef bint read_and_learn(self, ByteSpan cell, double* value) noexcept:
        cdef int marks = self.decimal_marks
        if read_number(cell.start, cell.end, False, &marks, value):
            self.decimal_marks = marks
        return read_value(cell, self.decimal_marks, value)

    def split(self, bytes text):
        """One line's cells, each as its label, its text, its number or None, and its unit."""
        cdef const uint8_t* data = text
        cdef ByteSpan line = next_line(data, data + len(text)), label, cell, unit
        cdef double value
        cells = []
        if is_comment(line):
            return cells
        while has_next_cell(&line, &self.separators):
            label = next_label(&line)
            cell = next_value(&line, &self.separators)
            written, unit = text[cell.start - data:cell.end - data], ByteSpan(data, data)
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
    cdef bint has_labels
    cdef Stamps stamps
    cdef bint is_plain[MOST_COLUMNS]
    cdef uint8_t ends_plain_cell[256]
    cdef uint8_t decimal_mark  # the only one that the table has, or else 0
    cdef bint has_line, has_row
    cdef readonly int64_t unreadable  # lines that should have been rows
    cdef readonly bytes first_unreadable

    def __init__(self, Splitter splitter, places, labels, units, int fewest_cells, Stamps stamps):
        if len(places) > MOST_COLUMNS or not all(SKIPPED <= place < ROW_VALUES for place in places):
            raise ValueError("there is no room for these columns")
        self.separators, self.decimal_marks = splitter.separators, splitter.decimal_marks
        self.column_count, self.fewest_cells, self.stamps = len(places), fewest_cells, stamps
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
            self.is_plain[column] = not (place == SKIPPED or unit or (place == 0 and stamps == TIME_OF_DAY))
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
        cdef ByteSpan line, bad = ByteSpan(NULL, NULL)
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

    cdef inline bint read_plain_cell(self, ByteSpan* line, int column, double* row) noexcept nogil:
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

    cdef inline bint read_cell(self, ByteSpan cell, int column, double* value) noexcept nogil:
        cdef bint is_clock = self.places[column] == 0
        if is_clock and self.stamps == TIME_OF_DAY:
            return read_time_of_day(cell, value)
        if self.units[column] and hash_of(split_off_unit(&cell)) != self.units[column]:
            return False
        if is_clock and self.stamps == SECONDS and not self.decimal_marks:
            return read_value(cell, POINT | COMMA, value)
        return read_value(cell, self.decimal_marks, value)

    cdef bint read_row(self, ByteSpan line, double* row, int* numbers) noexcept nogil:
        """`numbers` counts the wanted cells that could be read, also in a line that is no row."""
        cdef int column = -1, place
        cdef uint32_t filled = 0
        cdef bint has_run_together = False
        cdef ByteSpan cell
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

    cdef inline bint is_damaged_row(self, ByteSpan line, int numbers) noexcept nogil:
        """As against a title or a greeting. The very first line is often cut, which is no damage."""
        if not self.has_row:
            return self.has_line and numbers >= FEWEST_CELLS - 1
        return numbers >= FEWEST_CELLS // 2 or count_numbers(line) > FEWEST_CELLS or has_failed_formula(line)
