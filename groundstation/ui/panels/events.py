"""The flight's events and alarms as a list. A click goes to one."""

import html
from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

from PyQt5.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QScrollBar, QTreeView

from groundstation import formatting
from groundstation.export.text import printable
from groundstation.session.events import Event
from groundstation.ui import wording
from groundstation.ui.controls import column
from groundstation.ui.drawing import shade
from groundstation.ui.faults import attempt
from groundstation.ui.panels.base import Panel
from groundstation.ui.view import View

HEADINGS = ("Time", "What", "Details")
KINDS = {
    "vehicle": "Autopilot says",
    "vehicle-warning": "Autopilot warns",
    "reset": "Autopilot reset",
    "align": "Aligned",
    "arm": "Armed",
    "disarm": "Disarmed",
    "mode": "Flight mode",
    "gap": "No data",
}
GRAVE = ("alarm", "vehicle-warning")


class EventList(Panel):
    title, key = "Events", "F4"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._table = EventTable(self)
        self.list = QTreeView()
        self.list.setModel(self._table)
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setAccessibleName("Events")
        self.list.setColumnWidth(0, 76)
        self.list.setColumnWidth(1, 130)
        self.list.clicked.connect(
            lambda index: attempt(self, view.seek, self._table.events[index.row()].time_s)
        )
        self.setLayout(column(self.list, margin=1))
        if view.live:
            self.list.setVerticalScrollBar(FollowingBar())

    def state(self) -> Any:
        return self.isVisible() and (self.view.events, [alarm.as_event() for alarm in self.view.alarms.all])

    def changed(self) -> None:
        self._table.layoutAboutToBeChanged.emit()
        self._table.events = sorted(chain(*self.shown or ()), key=attrgetter("time_s"))
        self._table.danger = shade(self.view.theme.danger)
        self._table.layoutChanged.emit()


class FollowingBar(QScrollBar):
    """Stays at the end of a growing list, unless it has been scrolled away from there."""

    def __init__(self) -> None:
        super().__init__()
        self._end = 0
        self.rangeChanged.connect(self._follow)

    def _follow(self, _start: int, end: int) -> None:
        was_at_end, self._end = self.value() >= self._end, end
        if was_at_end:
            self.setValue(end)


class EventTable(QAbstractTableModel):
    events: Sequence[Event] = ()
    danger = QColor()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.events)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        return HEADINGS[section] if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        if not 0 <= index.row() < len(self.events):
            return None
        event = self.events[index.row()]
        text = printable(wording.event_label(event) if event.kind == "divergence" else event.text)
        if role == Qt.ItemDataRole.DisplayRole:
            kind = KINDS.get(event.kind, event.kind.capitalize())
            return (formatting.clock(event.time_s, 2), f"What if: {kind}" if event.what_if else kind, text)[
                index.column()
            ]
        if role == Qt.ItemDataRole.ToolTipRole:
            return f"<p>{html.escape(text)}</p>" if text else None
        return self.danger if role == Qt.ItemDataRole.ForegroundRole and event.kind in GRAVE else None
