"""The flight's events and alarms as a list. A click goes to one."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from PyQt5.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt5.QtWidgets import QScrollBar, QTreeView

from groundstation.export.text import printable
from groundstation.session.events import Event
from groundstation.ui import wording
from groundstation.ui.controls import column
from groundstation.ui.faults import attempt
from groundstation.ui.panels.base import Panel
from groundstation.ui.view import View

HEADINGS = ("Time", "Kind", "Text")


class EventList(Panel):
    title = "Events"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._table = EventTable(self)
        self.list = QTreeView()
        self.list.setModel(self._table)
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setAccessibleName("Events")
        self.list.setColumnWidth(0, 90)
        self.list.setColumnWidth(1, 120)
        self.list.clicked.connect(
            lambda index: attempt(self, view.seek, self._table.events[index.row()].time_s)
        )
        self.setLayout(column(self.list, margin=1))
        if view.live:
            self.list.setVerticalScrollBar(FollowingBar())

    def state(self) -> Any:
        return self.isVisible() and (self.view.events, self.view.alarms.events)

    def changed(self) -> None:
        self._table.layoutAboutToBeChanged.emit()
        self._table.events = sorted((*self.view.events, *self.view.alarms.events), key=attrgetter("time_s"))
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

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.events)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        return HEADINGS[section] if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: QModelIndex, role: int = 0) -> str | None:
        if role != Qt.ItemDataRole.DisplayRole or not 0 <= index.row() < len(self.events):
            return None
        event = self.events[index.row()]
        kind = f"what-if {event.kind}" if event.what_if else event.kind
        return (wording.clock(event.time_s, 2), kind, printable(event.text))[index.column()]
