"""A divider whose first side folds away, by a click on it or by a key, and which remembers where it stood."""

from PyQt5.QtCore import QPoint, QRectF, Qt
from PyQt5.QtGui import QMouseEvent, QPaintEvent
from PyQt5.QtWidgets import QApplication, QSplitter, QSplitterHandle, QWidget

from groundstation.ui.drawing import Brush
from groundstation.ui.faults import guarded
from groundstation.ui.view import View

WIDTH, GRIP = 9, 44


class Splitter(QSplitter):
    def __init__(
        self,
        view: View,
        direction: Qt.Orientation,
        sides: tuple[QWidget, QWidget],
        sizes: list[int],
        usual: list[int],
    ) -> None:
        """`sizes` is kept up to date. `usual` stands in while it is empty, and for a side that unfolds."""
        super().__init__(direction)
        self.view, self._kept = view, sizes
        self._unfolded = sizes[0] if sizes and sizes[0] else usual[0]
        self.setHandleWidth(WIDTH)
        for side in sides:
            self.addWidget(side)
        self.setCollapsible(1, False)
        self.setStretchFactor(1, 1)
        self.setSizes(sizes or usual)
        self.splitterMoved.connect(self._remember)

    @property
    def is_folded(self) -> bool:
        return self.sizes()[0] == 0

    def swap(self) -> None:
        first = self._unfolded if self.is_folded else 0
        self.setSizes([first, max(sum(self.sizes()) - first, 1)])
        self._remember()

    def createHandle(self) -> QSplitterHandle:
        return Handle(self)

    def _remember(self) -> None:
        self._kept[:] = self.sizes()
        self._unfolded = self._kept[0] or self._unfolded


class Handle(QSplitterHandle):
    def __init__(self, splitter: Splitter) -> None:
        super().__init__(splitter.orientation(), splitter)
        self._splitter = splitter
        self._pressed_at = QPoint()
        self.setToolTip("Click to fold or unfold, or drag")

    @guarded
    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.globalPos()
        super().mousePressEvent(event)

    @guarded
    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if (event.globalPos() - self._pressed_at).manhattanLength() < QApplication.startDragDistance():
            self._splitter.swap()

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        theme, point = self._splitter.view.theme, 2.5 if self._splitter.is_folded else -2.5
        with Brush(self) as brush:
            brush.smooth()
            brush.translate(QRectF(self.rect()).center())
            if self.orientation() == Qt.Orientation.Vertical:
                brush.rotate(90)
            brush.card(QRectF(-WIDTH / 2, -GRIP / 2, WIDTH, GRIP), theme.raised, radius=3)
            brush.shape(theme.muted, None, point, 0, -point, -5, -point, 5)
