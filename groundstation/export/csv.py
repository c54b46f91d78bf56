"""The CSV: one line for each IMU sample."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from groundstation.export.cells import Style, format_lines
from groundstation.export.columns import ORTHOGONALITY, TEXT_COLUMNS, column_names, number_columns
from groundstation.session.rows import Rows

ROWS_AT_ONCE = 4096


class CsvWriter:
    """A sink for Rows. The bytes depend on the rows alone, not on their blocks or the locale."""

    def __init__(self, file: BinaryIO, lanes: Sequence[str], all_methods: bool = False) -> None:
        self._file = file
        self._all_methods = all_methods
        self._names = column_names(lanes, all_methods)
        self._styles = bytes(style_of(name) for name in self._names)
        self._methods = [lane.encode() for lane in lanes]
        file.write(",".join(self._names).encode() + b"\n")

    def __call__(self, rows: Rows) -> None:
        for start in range(0, len(rows), ROWS_AT_ONCE):
            self._file.write(self._lines(rows.between(start, min(start + ROWS_AT_ONCE, len(rows)))))

    def _lines(self, rows: Rows) -> bytes:
        texts = [*self._methods, *map(quoted, rows.notes.values())]
        events = np.full(len(rows), np.nan)
        events[list(rows.notes)] = range(len(self._methods), len(texts))
        columns = number_columns(rows, self._all_methods)
        columns.update(method=rows.samples["method"], event=events)
        table = np.stack([columns[name] for name in self._names], axis=1, dtype=np.float64)
        return format_lines(np.ascontiguousarray(table), self._styles, texts)


def style_of(name: str) -> Style:
    if name in TEXT_COLUMNS:
        return Style.TEXT
    return Style.SCIENTIFIC if name.endswith(ORTHOGONALITY) else Style.FIXED


def quoted(note: str) -> bytes:
    """A note starts with its kind, so no spreadsheet takes it for a formula. Readers stop at a NUL."""
    escaped = note.replace('"', '""').replace("\0", r"\x00")
    return f'"{escaped}"'.encode(errors="backslashreplace")
