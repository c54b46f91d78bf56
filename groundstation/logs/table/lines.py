"""A table made of lines of text, from a file or from a live board."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from groundstation.logs.table.cells import MOST_COLUMNS, ROW_VALUES
from groundstation.logs.table.evidence import Numbers
from groundstation.logs.table.header import best_header
from groundstation.logs.table.layout import Layout, as_text
from groundstation.logs.table.names import heading_of
from groundstation.logs.table.options import IMU, TIME, has_all
from groundstation.logs.table.reading import Table

ROWS_AT_ONCE = 8192
CUT_STAMP_STEPS = 50  # a first stamp that lies so many steps before the second has lost its first digits
MOST_KNOWN_LINES = 1000


class BadTable(ValueError):
    """Its text follows the table's name, and says what to do."""


class ChangedHeader(BadTable):
    def __init__(self, line: bytes) -> None:
        super().__init__(
            f"has a second header, with other columns or units: “{as_text(line)[:200]}”. "
            "Split it into one file for each header."
        )
        self.line = line


class RowReader:
    """One pass over the lines. A header that comes again must be the same."""

    def __init__(self, layout: Layout, columns: Sequence[str]) -> None:
        self._layout, self.parser = layout, layout.parser(columns)
        self._known: set[bytes] = set()
        self._may_begin_cut = layout.begins_with_row and columns[0] == "time"

    def rows(self, text: bytes) -> Iterator[Numbers]:
        at = 0
        while at < len(text):
            rows, count = np.empty((min(ROWS_AT_ONCE, len(text) // 12 + 1), ROW_VALUES)), 0
            while at < len(text) and count < len(rows):
                at, count, words = self.parser.parse(text, at, rows, count)
                if words is not None and words not in self._known:
                    self._check_header(words)
            yield self._without_cut_start(rows[:count])

    def _without_cut_start(self, rows: Numbers) -> Numbers:
        may_be_cut, self._may_begin_cut = self._may_begin_cut, self._may_begin_cut and not len(rows)
        if may_be_cut and len(rows) > 2:
            first, second, third = rows[:3, TIME]
            return rows[int(second - first > CUT_STAMP_STEPS * (third - second) > 0) :]
        return rows

    def _check_header(self, line: bytes) -> None:
        if len(self._known) < MOST_KNOWN_LINES:
            self._known.add(line)
        width, old = len(self._layout.names), [heading_of(name) for name in self._layout.names]
        new = [heading_of(name) for name in best_header([as_text(line)], self._layout.fewest_cells, width)]
        if not has_all([heading.role for heading in new if heading], IMU):
            return
        for was, now in zip(old, new, strict=False):
            if was and now and (was.role != now.role or (now.unit and was.unit != now.unit)):
                raise ChangedHeader(line)


class TextTable(Table):
    def __init__(self, layout: Layout, texts: Callable[[], Iterable[bytes]]) -> None:
        """`texts` gives blocks of whole lines, from the first."""
        if len(layout.names) > MOST_COLUMNS:
            raise BadTable(
                f"has {len(layout.names):,} columns, and the limit is {MOST_COLUMNS:,}. Save only the clock "
                "and the sensors, with one sample in each row."
            )
        if layout.splits_decimal_commas:
            raise BadTable(
                "has decimal commas, and the same commas between its numbers, so they cannot be told apart, "
                f"as in “{layout.first_row[:200]}”. Put semicolons or tabs between the numbers."
            )
        self._layout, self._texts = layout, texts
        self.names, self.cells, self.numbers = layout.names, layout.cells, layout.numbers
        self.first_row, self.arrival_rate = layout.first_row, layout.arrival_rate

    def is_time_of_day(self, column: int) -> bool:
        return self._layout.is_time_of_day(column)

    def first_rows(self, columns: Sequence[str], count: int) -> Numbers:
        reader, parts, found = RowReader(self._layout, columns), [np.zeros((0, ROW_VALUES))], 0
        for rows in (rows for text in self._texts() for rows in reader.rows(text)):
            parts.append(rows)
            found += len(rows)
            if max(found, reader.parser.unreadable) >= count:
                break
        return np.concatenate(parts)[:count]
