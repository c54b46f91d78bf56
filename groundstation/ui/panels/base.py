"""What every panel is built on."""

from collections.abc import Sequence
from typing import Any

from PyQt5.QtCore import QRectF, pyqtSignal
from PyQt5.QtGui import QPaintEvent
from PyQt5.QtWidgets import QWidget

from groundstation.ui.drawing import Brush
from groundstation.ui.faults import guarded
from groundstation.ui.view import View


class Panel(QWidget):
    """Reads the view, and shows it. It is told nothing: it compares what it would show with what it does."""

    tab_wanted = pyqtSignal(str)  # brings up the tab with that title

    title = ""  # on its tab, if it has one
    key = ""  # brings up that tab
    every_frame = False  # otherwise five times a second, which is as fast as figures can be read

    def __init__(self, view: View) -> None:
        super().__init__()
        self.view = view
        self.shown: Any = None  # the state, when it last changed
        self._theme = ""

    def state(self) -> Any:
        """Everything that the panel's looks depend on."""
        raise NotImplementedError

    def changed(self) -> None:
        """Show the new state. By default, by having `draw` called."""
        self.update()

    def parts(self) -> Sequence["Panel"]:
        """What to refresh, one at a time."""
        return (self,)

    def tab_text(self) -> str:
        return self.title

    def release_focus(self) -> None:
        """Take the keyboard from a field, so that the keys are commands again."""
        self.setFocus()

    def finish(self) -> None:
        """The source is about to close, and the panel to be deleted."""

    def refresh(self) -> None:
        if (now := (self.view.theme.name, self.state())) != (self._theme, self.shown):
            self._theme, self.shown = now
            self.changed()


class Canvas(Panel):
    """A panel that paints itself."""

    def draw(self, brush: Brush, box: QRectF) -> None:
        raise NotImplementedError

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        with Brush(self) as brush:
            brush.smooth()
            self.draw(brush, QRectF(self.rect()))
