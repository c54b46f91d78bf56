"""The view as a picture or as a table, and the names that saved files are offered under."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QBuffer, QStandardPaths
from PyQt5.QtGui import QPixmap
from PyQt5.QtWidgets import QWidget

from groundstation.export.csv import write_history
from groundstation.export.files import output_file
from groundstation.logs.base import Progress
from groundstation.logs.formats import ARCHIVE_SUFFIXES, COMPRESSED_SUFFIXES
from groundstation.logs.places import data_folder, dated_stem
from groundstation.ui.commands import FILE
from groundstation.ui.dialogs import ask_for_file
from groundstation.ui.faults import reporter_of
from groundstation.ui.tasks import Task, TaskStrip
from groundstation.ui.view import View

STRIP_WIDTH = 400


def save_picture(picture: QPixmap, path: Path, inputs: Iterable[str | Path] = ()) -> None:
    encoded = QBuffer()
    picture.save(encoded, "PNG")
    with output_file(path, inputs) as file:
        file.write(encoded.data().data())


def named_after(log: Path | None, ending: str) -> Path:
    """Under the log's name: beside it, or among the user's documents if its folder is hidden or locked."""
    if log is None:
        stem, folder = dated_stem(), None
    else:
        stem = (
            log.with_suffix("") if log.suffix.lower() in (*COMPRESSED_SUFFIXES, *ARCHIVE_SUFFIXES) else log
        ).stem
        folder = next(filter(os.path.isdir, log.absolute().parents), None)  # an archive is no folder
    if folder is None or folder == data_folder() or not os.access(folder, os.W_OK):
        documents = QStandardPaths.writableLocation(QStandardPaths.DocumentsLocation)
        folder = Path(documents) if os.path.isdir(documents) else Path.home()  # noqa: PTH112
    return folder / f"{stem}{ending}"


class Exports:
    def __init__(self, view: View, panels: QWidget) -> None:
        self._view, self._panels = view, panels
        self.strip = TaskStrip()
        self.strip.setParent(panels)  # it floats, so that it moves nothing
        add = partial(view.commands.add, FILE)
        add("Export the view as PNG…", self._ask_for_picture, "Ctrl+P")
        add("Export the plotted or selected span as CSV…", partial(self._ask_for_csv, False), "Ctrl+E")
        add("Export that span as CSV, with the sensors…", partial(self._ask_for_csv, True), "Ctrl+Shift+E")

    def write_csv(self, span: tuple[float, float], sensors: bool, path: Path) -> None:
        """The samples of the span, with the errors of the ticked methods."""
        view, inputs = self._view, self._view.inputs
        methods = [lane for lane in view.lanes[:-1] if lane not in view.preferences.hidden_lanes]
        history, events = view.source.history, view.events_between(*span)

        def write(progress: Progress) -> int:
            with output_file(path, inputs) as file:
                return write_history(file, history, span, methods, events, progress, sensors=sensors)

        self.strip.resize(STRIP_WIDTH, self.strip.sizeHint().height())
        self.strip.move(self._panels.rect().center())  # clear of the tiles, the warning and the controls
        self.strip.start("Writing the CSV", write, partial(self._tell_written, path))
        self.strip.raise_()

    def _tell_written(self, path: Path, task: Task) -> None:
        if task.failure is None:
            reporter_of(self._panels).said.emit(f"Saved {task.result:,} samples to {path}", False)
        elif not task.cancelled:
            raise task.failure

    def _named(self, suffix: str) -> Path:
        start, end = self._view.scored_span
        is_whole = self._view.shows_all and self._view.selection is None
        return named_after(self._view.log, suffix if is_whole else f"-{start:.0f}s-{end:.0f}s{suffix}")

    def _ask_for_picture(self) -> None:
        picture = self._panels.grab()  # now, and not once a name has been typed

        def save(path: Path) -> None:
            save_picture(picture, path, self._view.inputs)
            reporter_of(self._panels).said.emit(f"Saved {path}", False)

        ask_for_file(self._panels, "Export the view", "PNG (*.png)", save, self._named(".png"))

    def _ask_for_csv(self, sensors: bool) -> None:
        write = partial(self.write_csv, self._view.scored_span, sensors)
        ask_for_file(self._panels, "Export the span", "CSV (*.csv)", write, self._named(".csv"))
