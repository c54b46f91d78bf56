"""Parses the lines of a DataFlash log's text form, however an editor or a spreadsheet has saved them.

Each line tells its own separator, by what follows its message's name.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memchr

from cy_core.buffers cimport readable, writable
from groundstation.logs.numbers cimport COMMA, is_digit, read_number


cpdef enum CellKind:
    UNWANTED
    NUMBER
    WHOLE_NUMBER
    TEXT  # gives two values: where it starts in the block, and where it ends
    TEXT_TO_THE_END  # of the line, whatever separators it holds


cpdef enum:
    ROW_VALUES = 16  # the layout's number, the line's offset, and the wanted cells


cdef enum:
    MOST_CELLS = 16
    MOST_LAYOUTS = 32
    NAMELESS = MOST_LAYOUTS - 1  # stands for the layout of lines whose name is damaged
    FMT = 0x464D54


cdef struct Layout:
    uint32_t name  # its letters, one a byte
    int cell_count  # 0 until it is defined
    uint8_t cells[MOST_CELLS]


cdef struct LineCursor:
    const uint8_t* at
    const uint8_t* end
    uint8_t separator
    bint is_spaced  # after a comma comes a space, so a comma between digits belongs to the number


cdef inline bint ends_line(uint8_t letter) noexcept nogil:
    return letter <= b"\r" and (letter == b"\n" or letter == b"\r" or letter == 0)


cdef inline bint is_separator(uint8_t letter) noexcept nogil:
    return letter == b"," or letter == b";" or letter == b"\t" or letter == b"|"


cdef inline bint is_filler(uint8_t letter) noexcept nogil:
    return letter <= b" " or letter == b'"' or letter == b"'"


cdef inline uint32_t read_name(LineCursor* line) noexcept nogil:
    """Move to the first cell. Row numbers, quotes and a byte order mark may stand before the name."""
    cdef uint32_t name = 0
    cdef const uint8_t* at = line.at
    cdef const uint8_t* start
    while at < line.end and (is_filler(at[0]) or is_separator(at[0]) or is_digit(at[0]) or at[0] >= 0xBB):
        at += 1
    start = at
    while at < line.end and (b"a" <= at[0] | 32 <= b"z" or is_digit(at[0]) or at[0] == b"_"):
        name = name << 8 | (at[0] if is_digit(at[0]) else at[0] & ~32)
        at += 1
    if at - start > 4 or at == line.end or not (is_filler(at[0]) or is_separator(at[0])):
        return 0
    start = at
    while at < line.end and is_filler(at[0]) and at[0] != b"\t":
        at += 1
    if at < line.end and is_separator(at[0]):
        line.separator, line.at = at[0], at + 1
        line.is_spaced = at[0] == b"," and at + 1 < line.end and at[1] == b" "
    else:
        line.separator, line.at, line.is_spaced = b" ", start + (start[0] != b" "), False
    return name


cdef inline bint holds_data(LineCursor line) noexcept nogil:
    """Whether it has more numbers between separators than a note would."""
    cdef int numbers = 0
    cdef bint is_at_cell = False
    while line.at < line.end:
        numbers += is_at_cell and is_digit(line.at[0])
        is_at_cell = is_separator(line.at[0]) or (is_at_cell and is_filler(line.at[0]))
        line.at += 1
    return numbers > 3


cdef inline void next_cell(LineCursor* line, const uint8_t** start, const uint8_t** end) noexcept nogil:
    cdef const uint8_t* at = line.at
    cdef const uint8_t* closing = NULL
    while at < line.end and at[0] == b" ":
        at += 1
    start[0] = at
    if at + 1 < line.end and at[0] == b'"':
        closing = <const uint8_t*>memchr(at + 1, b'"', line.end - at - 1)
    if closing != NULL:
        at = closing
    while at < line.end:
        if at[0] == line.separator:
            if not (line.is_spaced and at + 1 < line.end and is_digit(at[1]) and is_digit((at - 1)[0])):
                break
        at += 1
    end[0], line.at = at, at + 1


cdef inline void trim(const uint8_t** start, const uint8_t** end) noexcept nogil:
    """A spreadsheet fills short rows up with separators, and not always with the line's own."""
    while start[0] < end[0] and is_filler(start[0][0]):
        start[0] += 1
    while start[0] < end[0] and (is_filler((end[0] - 1)[0]) or is_separator((end[0] - 1)[0])):
        end[0] -= 1


cdef class LineParser:
    """Reads the messages in `names`, each as the layout of that number says."""

    cdef Layout layouts[MOST_LAYOUTS]
    cdef int layout_count
    cdef int decimal_marks
    cdef bint has_definition
    cdef bint is_split_at_decimal_commas  # the reason why the last line could not be read
    cdef readonly int64_t unreadable[MOST_LAYOUTS]  # lines, by layout
    cdef readonly int64_t split_at_decimal_commas, undefined
    cdef readonly Py_ssize_t first_unreadable  # its offset in the block that it came in, or -1

    def __init__(self, names):
        if len(names) > NAMELESS:
            raise ValueError("there is no room for so many messages")
        self.layout_count, self.first_unreadable = len(names), -1
        for number, name in enumerate(names):
            self.layouts[number].name = int.from_bytes(name.encode(), "big")

    def define(self, int number, cells):
        values = sum(2 if cell in (TEXT, TEXT_TO_THE_END) else cell != UNWANTED for cell in cells)
        if not 0 <= number < self.layout_count or len(cells) > MOST_CELLS or values > ROW_VALUES - 2:
            raise ValueError("there is no room for this layout")
        self.layouts[number].cell_count = len(cells)
        for index, cell in enumerate(cells):
            self.layouts[number].cells[index] = cell

    def parse(self, bytes block, Py_ssize_t at, rows, Py_ssize_t count):
        """Add a row for each wanted line to the `count` in `rows`, until they are full or FMT is next.

        Returns the place reached, the new count, and the FMT line before that place or None.
        """
        cdef Py_ssize_t size = len(block), room = len(rows)
        if not (0 <= at <= size and count >= 0):
            raise ValueError("give a place in the block")
        cdef const uint8_t* data = <const uint8_t*>readable(block, size)
        cdef double* values = <double*>writable(rows, room * ROW_VALUES * sizeof(double))
        cdef Py_ssize_t start = at
        cdef uint32_t name = 0
        cdef LineCursor line
        with nogil:
            while at < size and count < room and name != FMT:
                start = at
                while at < size and not ends_line(data[at]):
                    at += 1
                line.at, line.end = data + start, data + at
                at += at < size
                name = read_name(&line)
                if name:
                    count += self.take(name, line, data, start, values + count * ROW_VALUES)
                elif self.has_definition and holds_data(line):
                    self.count_unreadable(NAMELESS, start)
        if name != FMT:
            return at, count, None
        self.has_definition = True
        return at, count, block[line.at - data:line.end - data]

    cdef bint take(
        self, uint32_t name, LineCursor line, const uint8_t* data, Py_ssize_t start, double* row
    ) noexcept nogil:
        cdef int number = 0
        while number < self.layout_count and self.layouts[number].name != name:
            number += 1
        if number == self.layout_count:
            return False
        cdef const Layout* layout = &self.layouts[number]
        if not layout.cell_count:
            self.undefined += self.has_definition or holds_data(line)  # else it is one of the user's notes
            return False
        row[0], row[1] = number, start
        cdef int marks = self.decimal_marks
        if self.read_cells(layout, line, data, row + 2):
            return True
        if line.is_spaced and not marks & COMMA:  # perhaps only some of its commas have a space
            line.is_spaced, self.decimal_marks = False, marks
            if self.read_cells(layout, line, data, row + 2):
                return True
        self.decimal_marks = marks
        self.split_at_decimal_commas += self.is_split_at_decimal_commas
        self.count_unreadable(number, start)
        return False

    cdef void count_unreadable(self, int number, Py_ssize_t start) noexcept nogil:
        self.unreadable[number] += 1
        if self.first_unreadable < 0:
            self.first_unreadable = start

    cdef bint read_cells(
        self, const Layout* layout, LineCursor line, const uint8_t* data, double* row
    ) noexcept nogil:
        cdef const uint8_t* first = line.at
        cdef const uint8_t* start
        cdef const uint8_t* end
        cdef uint8_t cell
        cdef double ignored
        cdef int index
        self.is_split_at_decimal_commas = False
        for index in range(layout.cell_count):
            cell = layout.cells[index]
            if line.at > line.end:
                return False
            next_cell(&line, &start, &end)
            if cell == UNWANTED:
                continue
            if cell == TEXT_TO_THE_END:
                end = line.at = line.end
            trim(&start, &end)
            if cell == TEXT or cell == TEXT_TO_THE_END:
                row[0], row[1] = start - data, end - data
                row += 2
            elif read_number(start, end, cell == WHOLE_NUMBER, &self.decimal_marks, row):
                row += 1
            else:
                return False
        if line.at < line.end and line.separator == b"," and not line.is_spaced:
            # Further cells are a column that the user added, unless no number of the line has a point.
            next_cell(&line, &start, &end)
            trim(&start, &end)
            if not (memchr(first, b".", line.end - first) or memchr(first, b'"', line.end - first)):
                self.is_split_at_decimal_commas = read_number(start, end, True, &self.decimal_marks, &ignored)
        return not self.is_split_at_decimal_commas
