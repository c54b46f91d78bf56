"""The CSV, one line for each IMU sample: of the rows as they come, or of a span of a history."""

from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from groundstation.export.cells import Style, format_lines
from groundstation.export.columns import (
    ORTHOGONALITY,
    TEXT_COLUMNS,
    column_names,
    history_columns,
    number_columns,
)
from groundstation.logs.base import Progress
from groundstation.session.events import Event
from groundstation.session.history import History
from groundstation.session.rows import Rows

ROWS_AT_ONCE = 4096
PARTS = 100  # a history is read in so many parts, which bounds the memory and paces the progress


class CsvWriter:
    """A sink for Rows. The bytes depend on the rows alone, not on their blocks or the locale.

    Without `lanes` the header waits for the first rows, so that a bad log sends nothing down a pipe.
    """

    def __init__(
        self, file: BinaryIO, lanes: Sequence[str] = (), all_methods: bool = False, sensors: bool = False
    ) -> None:
        self._file, self._extras = file, (all_methods, sensors)
        self._table = _Table(file, column_names(lanes, *self._extras), lanes) if lanes else None

    def __call__(self, rows: Rows) -> None:
        self._table = self._table or _Table(self._file, column_names(rows.lanes, *self._extras), rows.lanes)
        for start in range(0, len(rows), ROWS_AT_ONCE):
            part = rows.between(start, min(start + ROWS_AT_ONCE, len(rows)))
            self._table.write(
                {**number_columns(part, *self._extras), "method": part.samples["method"]}, part.notes
            )


def write_history(
    file: BinaryIO,
    history: History,
    span: tuple[float, float],
    methods: Sequence[str],
    events: Sequence[Event],
    progress: Progress,
    sensors: bool = False,
) -> int:
    """The samples in `span`, with the errors of `methods`. Returns how many there were."""
    sources = history_columns(methods, sensors)
    table, written, waiting = _Table(file, list(sources), history.lanes), 0, list(events)
    edges = np.linspace(span[0], np.nextafter(span[1], np.inf), PARTS + 1)
    for part in range(PARTS):
        found = history.table(
            edges[part],
            edges[part + 1],
            columns=[name for name in sources.values() if name in history.columns],
        )
        inside = found["time"] < edges[part + 1]
        if inside.any():
            columns = {name: found[source][inside] for name, source in sources.items() if source}
            table.write(columns, _take_notes(columns["time_s"], waiting))
            written += int(inside.sum())
        progress((part + 1) / PARTS)
    return written


class _Table:
    def __init__(self, file: BinaryIO, names: Sequence[str], lanes: Sequence[str]) -> None:
        self._file, self._names = file, names
        self._styles = bytes(map(_style_of, names))
        self._methods = [lane.encode() for lane in lanes]
        file.write(",".join(names).encode() + b"\n")

    def write(self, columns: Mapping[str, NDArray[Any]], notes: Mapping[int, str]) -> None:
        """`method` holds the numbers of lanes. `notes` fill the `event` column, by row."""
        texts = [*self._methods, *map(_quoted, notes.values())]
        events = np.full(len(columns["time_s"]), np.nan)
        events[list(notes)] = range(len(self._methods), len(texts))
        cells = np.stack([columns.get(name, events) for name in self._names], axis=1, dtype=np.float64)
        self._file.write(format_lines(np.ascontiguousarray(cells), self._styles, texts))


def _take_notes(times: NDArray[np.float64], waiting: list[Event]) -> dict[int, str]:
    """Each event goes on the first row at or after it. Those that come later stay in `waiting`."""
    notes: dict[int, str] = {}
    while waiting and waiting[0].time_s <= times[-1]:
        event = waiting.pop(0)
        index = int(np.searchsorted(times, event.time_s))
        note = f"{'what-if ' if event.what_if else ''}{event.kind}: {event.text}"
        notes[index] = f"{notes[index]}; {note}" if index in notes else note
    return notes


def _style_of(name: str) -> Style:
    if name in TEXT_COLUMNS:
        return Style.TEXT
    return Style.SCIENTIFIC if name.endswith(ORTHOGONALITY) else Style.FIXED


def _quoted(note: str) -> bytes:
    """A note starts with its kind, so no spreadsheet takes it for a formula. Readers stop at a NUL."""
    escaped = note.replace('"', '""').replace("\0", r"\x00")
    return f'"{escaped}"'.encode(errors="backslashreplace")
