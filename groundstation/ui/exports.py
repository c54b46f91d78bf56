"""The view as a picture or as a table."""

import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PyQt5.QtCore import QBuffer
from PyQt5.QtGui import QPixmap

from cy_core.normalizers.methods import ACTIVE
from groundstation.export.cells import format_lines
from groundstation.export.columns import ANGLES, ATTITUDE_ERRORS, COLUMNS, ORTHOGONALITY
from groundstation.export.csv import quoted, style_of
from groundstation.export.files import output_file
from groundstation.session.events import Event
from groundstation.ui.view import View

PARTS = 100  # a span is read in so many parts, which bounds the memory and paces the progress
_MEASURES = dict(zip((ORTHOGONALITY, *ATTITUDE_ERRORS), ("orthogonality", "tilt", "heading"), strict=True))


def save_picture(picture: QPixmap, path: Path, inputs: Iterable[str | Path] = ()) -> None:
    encoded = QBuffer()
    picture.save(encoded, "PNG")
    with output_file(path, inputs) as file:
        file.write(encoded.data().data())


class Cancelled(Exception):
    """Leaves the output file unmade."""


class CsvExport(threading.Thread):
    """Writes the samples of the selection, or else of the plots, with the errors of the ticked methods."""

    def __init__(self, view: View, path: Path, span: tuple[float, float]) -> None:
        super().__init__(name="csv export")
        self.path = path
        self.progress = 0.0
        self.rows = 0
        self.failure: Exception | None = None
        self._cancelled = threading.Event()
        self._history, self._span = view.source.history, span
        self._events = view.events_between(*span)
        self._inputs = [view.status.recording or view.status.name]
        self._sources = _history_columns(
            [n for n in view.lanes[:-1] if n not in view.preferences.hidden_lanes]
        )

    def cancel(self) -> None:
        self._cancelled.set()

    def run(self) -> None:
        try:
            with output_file(self.path, self._inputs) as file:
                self._write(file)
        except Exception as error:
            self.failure = error

    def _write(self, file: BinaryIO) -> None:
        file.write(",".join(self._sources).encode() + b"\n")
        start, end = self._span
        edges = np.linspace(start, np.nextafter(end, np.inf), PARTS + 1)
        waiting = list(self._events)
        for part in range(PARTS):
            if self._cancelled.is_set():
                raise Cancelled
            table = self._history.table(edges[part], edges[part + 1])
            inside = (table["time"] >= edges[part]) & (table["time"] < edges[part + 1])
            if inside.any():
                columns = {name: table[source][inside] for name, source in self._sources.items() if source}
                notes, waiting = _notes(columns["time_s"], waiting)
                file.write(self._lines(columns, notes))
                self.rows += int(inside.sum())
            self.progress = (part + 1) / PARTS

    def _lines(self, columns: dict[str, np.ndarray], notes: dict[int, str]) -> bytes:
        lanes = self._history.lanes
        columns["event"] = np.full(len(columns["time_s"]), np.nan)
        columns["event"][list(notes)] = len(lanes) + np.arange(len(notes))
        table = np.column_stack([columns[name] for name in self._sources]).astype(np.float64, order="C")
        texts = [*(lane.encode() for lane in lanes), *map(quoted, notes.values())]
        return format_lines(table, bytes(map(style_of, self._sources)), texts)


def _history_columns(methods: Sequence[str]) -> dict[str, str]:
    """For each column of the file, in its order, the column of the history."""
    sources = {"time_s": "time", "method": "method", "event": ""}
    sources |= {
        prefix + name: prefix + name.removesuffix("_deg") for name in ANGLES for prefix in ("", "ref_")
    }
    sources |= {name: f"{ACTIVE}.{measure}" for name, measure in _MEASURES.items()}
    ordered = {name: sources[name] for name in COLUMNS if name in sources}
    lanes = {f"{lane}.{name}": f"{lane}.{measure}" for lane in methods for name, measure in _MEASURES.items()}
    return ordered | {"body_rate_deg_s": "rate", "step_deg": "step"} | lanes


def _notes(times: np.ndarray, events: list[Event]) -> tuple[dict[int, str], list[Event]]:
    """Each event goes on the first row at or after it. Those that come later are handed back."""
    notes: dict[int, str] = {}
    for count, event in enumerate(events):
        if event.time_s > times[-1]:
            return notes, events[count:]
        index = int(np.searchsorted(times, event.time_s))
        note = f"{'what-if ' if event.what_if else ''}{event.kind}: {event.text}"
        notes[index] = f"{notes[index]}; {note}" if index in notes else note
    return notes, []
