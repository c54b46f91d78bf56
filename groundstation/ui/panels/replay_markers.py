"""Markers that are added in a replay. They go into a file beside the log."""

from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QInputDialog, QWidget

from groundstation import formatting
from groundstation.problems import InputError
from groundstation.session.events import Event
from groundstation.session.markers import markers_path
from groundstation.ui.commands import FLIGHT
from groundstation.ui.faults import attempt, reporter_of
from groundstation.ui.view import View

NEAR = 0.01  # of the plots' width


class ReplayMarkers:
    def __init__(self, view: View, owner: QWidget) -> None:
        assert view.replay is not None
        self._view, self._replay, self._owner = view, view.replay, owner
        self._unnamed: float | None = None  # the time of the marker that was just added
        add = partial(view.commands.add, FLIGHT)
        self.command = add("Add a marker at the playhead", self._add, "M")
        add("Name the marker", self._ask_for_name, "N")
        add("Remove the marker at the playhead", self._remove, "Del")

    def _at_playhead(self) -> Event | None:
        now_s, reach_s = self._replay.position_s, NEAR * self._view.span_s
        near = (marker for marker in self._replay.markers if abs(marker.time_s - now_s) <= reach_s)
        return min(near, key=lambda marker: abs(marker.time_s - now_s), default=None)

    def _add(self) -> None:
        self._unnamed = time_s = self._replay.position_s
        self._replay.mark(time_s)
        file = markers_path(self._replay.path).name
        self._say(
            f"Added a marker at {formatting.clock(time_s, 1)}, kept beside the log in {file}. N names it."
        )

    def _ask_for_name(self) -> None:
        marker = self._at_playhead()
        time_s = (
            marker.time_s if marker else self._replay.position_s if self._unnamed is None else self._unnamed
        )
        self._unnamed = None
        dialog = QInputDialog(self._owner)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("Name the marker")
        dialog.setLabelText(f"The marker at {formatting.clock(time_s, 1)}:")
        dialog.setTextValue(marker.text if marker else "")
        dialog.textValueSelected.connect(
            lambda text: attempt(self._owner, self._replay.mark, time_s, text.strip())
        )
        dialog.show()

    def _remove(self) -> None:
        if (marker := self._at_playhead()) is None:
            raise InputError(
                "No added marker is at the playhead: click one in the Events tab first. "
                "Those that were dropped in flight are part of the log, and stay."
            )
        self._replay.unmark(marker.time_s)
        self._unnamed = None
        self._say(f"Removed the marker “{marker.text}” at {formatting.clock(marker.time_s, 1)}.")

    def _say(self, text: str) -> None:
        reporter_of(self._owner).said.emit(text, False)
