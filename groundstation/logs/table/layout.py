"""Finds the shape of a table from its first lines: what separates the cells, and what they are called."""

import re
import string
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile, islice, starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundstation.logs.table.cells import RowParser, Splitter, Stamps
from groundstation.logs.table.header import best_header, merit, names_in_labels, with_unit
from groundstation.logs.table.names import heading_of
from groundstation.logs.table.options import HIGHEST_RATE, LOWEST_RATE, ROLES, SKIPPED

FEWEST_NUMBERS = 6  # a gyro and an accelerometer
SAMPLE_LINES = 60
TRIAL_LINES = 10  # spread over the text, on which each way to split is tried
MOST_HEADER_LINES = 300  # Blackbox Explorer writes about 150 lines of settings first
TIMED_LINES, LEAST_TIMED_S = 1000, 1.0  # the Serial Monitor stamps lines in bunches, some 40 ms apart
ANY = b" \t,;|"
# The arguments of each Splitter to try. Of two that fit equally well, the earlier is taken.
SPLITTERS: Sequence[tuple[bytes, bool, bool]] = (
    *((separator, False, False) for separator in (b"\t", b";", b"|", b",")),
    (b",", False, True),
    (b" \t", True, False),
    (ANY, True, False),
    (ANY, True, True),
)
_DIGITS, _LETTERS = string.digits.encode(), string.ascii_letters.encode()
_HAS_NUMBERS = re.compile(rb"(?:[^0-9]*[0-9]+(?![0-9])){%d}" % FEWEST_NUMBERS)
_NAMES_A_SENSOR = re.compile(rb"(?i)gyr|accel|\b[ag]_?x")
_MONITOR_STAMP = re.compile(rb"(\d\d):(\d\d):(\d\d\.\d{3}) -> ")
_LEADING_ZERO = re.compile(rb"0\d")


class Cell(NamedTuple):
    label: bytes = b""
    text: bytes = b""
    number: float | None = None
    unit: bytes = b""


@dataclass(frozen=True)
class Layout:
    splitter: Splitter
    labels: tuple[bytes, ...]  # of each column; empty where it has none
    units: tuple[bytes, ...]  # the same for a unit after each number
    fewest_cells: int
    names: tuple[str, ...]  # from the labels or the header; empty where there is none
    cells: tuple[tuple[str, ...], ...]  # the first rows, as they are written
    numbers: NDArray[np.float64]  # the same as numbers, with NaN for any other text
    first_row: str
    begins_with_row: bool  # so that row may have lost its start
    splits_decimal_commas: bool
    is_mostly_rows: bool  # unlike a drawing or a program that has some numbers in it
    arrival_rate: float | None  # rows in a second, by the stamps of Arduino's Serial Monitor

    def is_better_than(self, earlier: "Layout") -> bool:
        """For a later stretch of the same lines: whether its rows are others, or it has more names."""
        is_other = (self.labels, self.fewest_cells) != (earlier.labels, earlier.fewest_cells)
        return is_other or merit(self.names) > merit(earlier.names)

    def is_time_of_day(self, column: int) -> bool:
        return ":" in self.cells[-1][column]

    def parser(self, columns: Sequence[str]) -> RowParser:
        places = [-1 if role == SKIPPED else ROLES.index(role) for role in columns]
        stamps = self._stamps(columns.index("time")) if "time" in columns else Stamps.ANY_NUMBER
        return RowParser(self.splitter, places, self.labels, self.units, self.fewest_cells, stamps)

    def _stamps(self, column: int) -> Stamps:
        if self.is_time_of_day(column):
            return Stamps.TIME_OF_DAY
        heading = heading_of(self.names[column])
        return Stamps.SECONDS if heading and heading.unit == "s" else Stamps.ANY_NUMBER


def find_layout(text: bytes, fewest_rows: int = 2) -> Layout | None:
    """The table in these lines, if they hold one of at least six columns of numbers."""
    lines = _lines_in(text)
    stride = len(lines) // TRIAL_LINES | 1  # odd, in case two kinds of line take turns
    trial = list(filter(_HAS_NUMBERS.match, lines[::stride]))
    numeric = filter(_HAS_NUMBERS.match, lines)
    if not (is_spread_out := 2 * len(trial) >= len(lines[::stride])):
        trial = list(islice(filter(_HAS_NUMBERS.match, reversed(lines)), TRIAL_LINES))
    attempts = [_Attempt(Splitter(*arguments), trial) for arguments in SPLITTERS]
    if not (most_rows := max(attempt.row_count for attempt in attempts)):
        return None
    fitting = [index for index, attempt in enumerate(attempts) if 4 * attempt.row_count >= 3 * most_rows]
    chosen = min(fitting, key=lambda index: attempts[index].faults)
    # A board may print other numbers first, as while it calibrates.
    sample = list(islice(dropwhile(attempts[chosen].is_of_another_shape, numeric), SAMPLE_LINES))
    best = _Attempt(Splitter(*SPLITTERS[chosen]), sample)
    if best.row_count < max(fewest_rows, len(sample) / 8):
        return None
    wordy = (as_text(line) for line in lines if _is_wordy(line) and not _shape(_cells(best.splitter, line)))
    header = best_header(list(islice(wordy, MOST_HEADER_LINES)), best.filled, best.width)
    width = max(len(header), best.filled)
    rows = [[*cells, *[Cell()] * width][:width] for _, cells in best.rows]
    labels = tuple(cell.label if best.has_labels else b"" for cell in rows[-1])
    units = tuple(
        Counter(cell.unit for cell in column).most_common(1)[0][0] for column in zip(*rows, strict=True)
    )
    names = max(names_in_labels([as_text(label) for label in labels]), header or ("",) * width, key=merit)
    first_row = best.rows[0][0]
    return Layout(
        best.splitter,
        labels,
        units,
        best.filled,
        tuple(map(with_unit, names, map(as_text, units))),
        tuple(tuple(as_text(cell.text) for cell in row) for row in rows),
        np.array([[cell.number for cell in row] for row in rows], np.float64),
        as_text(first_row).strip(),
        text.startswith(first_row),
        best.splits_decimal_commas,
        is_spread_out and attempts[chosen].row_count >= len(lines[::stride]) / 2,
        _arrival_rate(lines, best) if _MONITOR_STAMP.match(first_row) else None,
    )


def as_text(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def has_only_a_header(text: bytes) -> bool:
    """For text in which no table was found."""
    lines = [as_text(line) for line in _lines_in(text)[:FEWEST_NUMBERS]]
    return merit(best_header(lines, FEWEST_NUMBERS, FEWEST_NUMBERS))[0] >= FEWEST_NUMBERS


def has_only_short_rows(text: bytes) -> bool:
    """For text in which no table was found: whether it has a sensor's three axes on many of its lines."""
    lines = _lines_in(text)[:SAMPLE_LINES]
    if len(lines) < TRIAL_LINES or not any(map(_NAMES_A_SENSOR.search, lines)):
        return False
    splitter = Splitter(ANY, True)
    counts = [sum(cell.number is not None for cell in _cells(splitter, line)) for line in lines]
    return 2 * sum(FEWEST_NUMBERS // 2 <= count < FEWEST_NUMBERS for count in counts) > len(lines)


class _Attempt:
    """The sample as one splitter cuts it. `rows` are the lines of the commonest shape."""

    def __init__(self, splitter: Splitter, sample: Sequence[bytes]) -> None:
        self.splitter = splitter
        cut = [(line, _cells(splitter, line)) for line in sample]
        shapes = [_shape(cells) for _, cells in cut]
        counts = Counter(filter(None, shapes))
        commonest = max(counts, key=counts.__getitem__, default=())
        self._usual_shape, self.has_labels = commonest, any(commonest)
        self.row_count = counts[commonest]
        if self.has_labels:  # a slower sensor may be on only some of the lines
            commonest = max((shape for shape in counts if counts[shape] >= min(self.row_count, 3)), key=len)
        self.filled = len(commonest)  # the cells up to the last that is usually a number
        self.rows = [row for row, shape in zip(cut, shapes, strict=True) if shape and shape == commonest]
        cells = self.rows[-1][1] if self.rows else []
        self.width = len(cells)
        self.splits_decimal_commas = self._has_columns_of_decimals()
        unread = sum(bool(cell.text) and cell.number is None for cell in cells)
        self.faults = self.splits_decimal_commas, unread

    def is_of_another_shape(self, line: bytes) -> bool:
        return _shape(_cells(self.splitter, line)) != self._usual_shape

    def _has_columns_of_decimals(self) -> bool:
        """Cut at its comma, -0,05 leaves 05: a column with leading zeros that is never negative."""
        if self.splitter.has_decimal_marks or self.filled < 2 * FEWEST_NUMBERS or b"," not in self.rows[0][0]:
            return False
        columns = ([cells[column].text for _, cells in self.rows] for column in range(self.filled))
        of_digits = (texts for texts in columns if all(text.isdigit() for text in texts))
        return sum(any(map(_LEADING_ZERO.match, texts)) for texts in of_digits) >= 2


def _arrival_rate(lines: Sequence[bytes], attempt: _Attempt) -> float | None:
    """To three digits, for a proposal: the lines may have waited on their way."""
    rows = (line for line in lines[:TIMED_LINES] if not attempt.is_of_another_shape(line))
    stamps = [list(map(float, stamp.groups())) for stamp in map(_MONITOR_STAMP.match, rows) if stamp]
    span_s = float(np.subtract(stamps[-1], stamps[0]) @ (3600, 60, 1)) if stamps else 0.0
    rate = float(f"{(len(stamps) - 1) / span_s:.3g}") if span_s >= LEAST_TIMED_S else 0.0
    return rate if LOWEST_RATE <= rate <= HIGHEST_RATE else None


def _lines_in(text: bytes) -> list[bytes]:
    return list(filter(None, text.replace(b"\0", b"\n").splitlines()))


def _is_wordy(line: bytes) -> bool:
    """Whether it has more letters than digits."""
    return len(line.translate(None, _LETTERS)) < len(line.translate(None, _DIGITS))


def _cells(splitter: Splitter, line: bytes) -> list[Cell]:
    return list(starmap(Cell, splitter.split(line)))


def _shape(cells: Sequence[Cell]) -> tuple[bytes, ...]:
    """The labels up to the last number, or nothing for a line with too few numbers to be a row."""
    numeric = [index for index, cell in enumerate(cells) if cell.number is not None]
    if len(numeric) < FEWEST_NUMBERS:
        return ()
    return tuple(b"" if cell.number is None else cell.label for cell in cells[: numeric[-1] + 1])
