"""The view as a picture or as a table."""

import threading
from collections.abc import Iterable
from pathlib import Path

from PyQt5.QtCore import QBuffer
from PyQt5.QtGui import QPixmap

from groundstation.export.csv import write_history
from groundstation.export.files import output_file
from groundstation.ui.view import View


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
        self._methods = [lane for lane in view.lanes[:-1] if lane not in view.preferences.hidden_lanes]

    def cancel(self) -> None:
        self._cancelled.set()

    def run(self) -> None:
        try:
            with output_file(self.path, self._inputs) as file:
                self.rows = write_history(
                    file, self._history, self._span, self._methods, self._events, self._advance
                )
        except Exception as error:
            self.failure = error

    def _advance(self, share: float) -> None:
        if self._cancelled.is_set():
            raise Cancelled
        self.progress = share
