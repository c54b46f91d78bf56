"""An exception in the window is shown and logged. Left alone, PyQt would abort, and end the recording."""

import logging
import traceback
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import Any

import platformdirs
from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QGraphicsObject

from groundstation.problems import InputError, exhaustion


def log_path() -> Path:
    return platformdirs.user_log_path("dcm-groundstation", appauthor=False) / "window.log"


class Reporter(QObject):
    """Tells the operator. Whatever shares its parent, or lies below that, can find it."""

    said = pyqtSignal(object, bool)  # the text, which may be a Sentence, and whether it is a failure

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._places: set[str] = set()

    def fault(self, error: BaseException) -> None:
        if known := error if isinstance(error, InputError) else exhaustion(error):
            self.said.emit(str(known), True)
            return
        # A fault in painting comes back with every frame, so each place is told once.
        place = "".join(traceback.format_tb(error.__traceback__)[-1:]) + type(error).__name__
        if place in self._places:
            return
        self._places.add(place)
        logging.getLogger(__name__).error("Fault in the window", exc_info=error)
        path = log_path()
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                print(datetime.now().isoformat(" ", "seconds"), file=file)
                traceback.print_exception(error, file=file)
        text = f"Fault in the window ({type(error).__name__}: {error}). Filtering and recording go on."
        self.said.emit(f"{text} The details are in {path}", True)


def reporter_of(owner: QObject) -> Reporter:
    ancestor: QObject | None = owner
    while ancestor is not None:
        for child in ancestor.children():
            if isinstance(child, Reporter):
                return child
        ancestor = ancestor.scene() if isinstance(ancestor, QGraphicsObject) else ancestor.parent()
    return Reporter(owner)


def attempt(owner: QObject, work: Callable[..., Any], *arguments: Any) -> None:
    try:
        work(*arguments)
    except Exception as error:
        reporter_of(owner).fault(error)


def slot(owner: QObject, work: Callable[[], Any]) -> Callable[..., None]:
    """`work`, guarded and ready to connect to any signal. It is not given the signal's arguments."""
    return lambda *_: attempt(owner, work)


def guarded(handler: Callable[..., None]) -> Callable[..., None]:
    """For the event handlers that Qt calls."""

    @wraps(handler)
    def call(self: QObject, *arguments: Any, **options: Any) -> None:
        attempt(self, lambda: handler(self, *arguments, **options))

    return call
