"""Long work on a thread of its own, so that the window and a live link go on meanwhile."""

import threading
from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QProgressBar, QWidget

from groundstation.logs.base import Progress
from groundstation.problems import InputError
from groundstation.ui.controls import button, label, row
from groundstation.ui.faults import slot

WATCH_MS = 50


class Cancelled(Exception):
    """Raised inside the work, which then leaves no file behind."""


class Task(threading.Thread):
    def __init__(self, work: Callable[[Progress], Any]) -> None:
        super().__init__(name="window task")
        self._work = work
        self.share = 0.0
        self.cancelled = False
        self.result: Any = None
        self.failure: Exception | None = None

    def run(self) -> None:
        try:
            self.result = self._work(self._advance)
        except Exception as error:
            self.failure = error

    def _advance(self, share: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.share = share


class ProgressStrip(QWidget):
    def __init__(self, text: str, cancel: Callable[[], None]) -> None:
        super().__init__()
        self.setProperty("role", "note")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.text, self.bar, self.cancel = label(text), QProgressBar(), button("Cancel", cancel)
        self.bar.setTextVisible(False)
        self.setLayout(row(self.text, self.bar, self.cancel, spacing=10, margin=4))
        self.hide()

    def set_share(self, share: float | None) -> None:
        """None, for no work, hides the strip."""
        self.bar.setMaximum(0 if share == 1 else 100)  # what is left has no measure, so the bar only moves
        self.bar.setValue(round(100 * (share or 0)))
        self.setVisible(share is not None)


class TaskStrip(ProgressStrip):
    """Runs one task at a time, and shows itself meanwhile."""

    def __init__(self) -> None:
        super().__init__("", self.stop)
        self._task: Task | None = None
        self._then: Callable[[Task], None] = lambda _: None
        self._watch = QTimer(self)
        self._watch.timeout.connect(slot(self, self._look))

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def start(self, text: str, work: Callable[[Progress], Any], then: Callable[[Task], None]) -> None:
        """`then` is called on the window's thread once the task has ended, failed or been cancelled."""
        if self._task is not None:
            raise InputError(f"{self.text.text()} is not finished. Wait for it, or cancel it.")
        self._task, self._then = Task(work), then
        self._task.start()
        self.text.setText(text)
        self.set_share(0.0)
        self._watch.start(WATCH_MS)

    def stop(self) -> None:
        if self._task is not None:
            self._task.cancelled = True

    def _look(self) -> None:
        task = self._task
        if task is not None and task.is_alive():
            self.set_share(task.share)
        elif task is not None:
            self._task = None
            self._watch.stop()
            self.set_share(None)
            self._then(task)
