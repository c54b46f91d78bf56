"""What the cards of the start page share. A failure is explained in its own card."""

import html
from collections.abc import Callable, Mapping
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from groundstation.export.text import printable
from groundstation.problems import InputError
from groundstation.session.status import Source
from groundstation.ui import wording
from groundstation.ui.controls import column, label
from groundstation.ui.faults import reporter_of
from groundstation.ui.preferences import Preferences

# Is given a way to open a source, calls it, and shows the source.
Opener = Callable[[Callable[[], Source]], None]


class Card(QWidget):
    def __init__(
        self, preferences: Preferences, settings: Callable[[], Mapping[str, Any]], opener: Opener
    ) -> None:
        super().__init__()
        self._preferences, self._settings, self._opener = preferences, settings, opener
        self.problem = label(role="problem", wrap=True)
        self.problem.hide()
        self.setProperty("role", "card")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._build()

    def _build(self) -> None:
        raise NotImplementedError

    def _lay_out(self, title: str, lead: str, *parts: Any) -> None:
        *body, go = parts
        heading = label(title, "subtitle"), label(lead, "lead", wrap=True)
        self.setLayout(column(*heading, *body, self.problem, go, spacing=10, margin=18))

    def _open(self, make: Callable[[], Source]) -> bool:
        return self._try(lambda: self._opener(make))

    def _try(self, work: Callable[[], None]) -> bool:
        try:
            work()
        except (InputError, ValueError) as error:
            if self.isVisibleTo(self.window()):
                self.problem.setText(wording.message(str(error)))
                self.problem.show()
            else:
                reporter_of(self).said.emit(str(error), True)
            return False
        self.problem.hide()
        return True


def make_list(name: str) -> QListWidget:
    made = QListWidget()
    made.setAccessibleName(name)
    made.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return made


def fill_list(target: QListWidget, texts: Mapping[str, str]) -> None:
    target.clear()
    for value, text in texts.items():
        item = QListWidgetItem(printable(text), target)
        item.setData(Qt.ItemDataRole.UserRole, value)
        item.setToolTip(f"<p>{html.escape(printable(value))}</p>")
