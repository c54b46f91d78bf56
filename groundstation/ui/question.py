"""Asks before a recording is ended. It is no dialog, so the flight's keys stay live while it shows."""

import time
from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QApplication, QWidget

from groundstation.ui.controls import button, column, label, row

ANSWER_WITHIN_S = 10
TOP, WIDTH = 104, 460  # below the tiles


class Question(QWidget):
    def __init__(self, shell: QWidget) -> None:
        super().__init__(shell)
        self._shell = shell
        self._work: Callable[[], Any] = lambda: None
        self._asked_at = 0.0
        self.text = label(wrap=True)
        self.yes, self.no = button("", self._confirm), button("Keep recording", self.hide, "primary")
        for choice in (self.yes, self.no):
            choice.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            choice.setMinimumHeight(38)
        self.heading = label(role="subtitle")
        self.setLayout(
            column(self.heading, self.text, row(self.yes, self.no, spacing=10), spacing=10, margin=16)
        )
        self.setProperty("role", "caution")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._expiry = QTimer(self)
        self._expiry.setSingleShot(True)
        self._expiry.timeout.connect(self.hide)
        self.hide()

    def ask(self, outcome: str, key: str, work: Callable[[], Any], by_mouse: bool = False) -> None:
        """Asking the same again is a yes, unless that was only the other half of a double click."""
        if not self.isHidden() and outcome == self.yes.text():
            if not by_mouse or time.monotonic() - self._asked_at > QApplication.doubleClickInterval() / 1000:
                self._confirm()
            return
        self._work, self._asked_at = work, time.monotonic()
        self.heading.setText(f"{outcome}?")
        self.yes.setText(outcome)
        self.text.setText(
            f"The flight is still being recorded. What is on the disk is kept. Pressing {key} stops too."
        )
        self.setGeometry((self._shell.width() - WIDTH) // 2, TOP, WIDTH, self.heightForWidth(WIDTH))
        self._expiry.start(round(1000 * ANSWER_WITHIN_S))
        self.show()
        self.raise_()

    def _confirm(self) -> None:
        self.hide()
        self._work()
