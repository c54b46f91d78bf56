"""Drives a window with real key and mouse events, and reads back what it shows."""

import numpy as np
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QColor, QImage, QKeySequence, QMouseEvent, QWheelEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QFileDialog, QLineEdit

from groundstation.ui.plots.backdrop import arrange, plot_area
from groundstation.ui.plots.charts import CHARTS
from groundstation.ui.plots.stack import PlotStack

PATIENCE_MS = 20_000


class Operator:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.said = []
        self.aircraft, self.flown_s = None, 0.0
        window.reporter.said.connect(lambda text, _: self.said.append(text))
        window.show()
        self.activate()

    def activate(self):
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow, timeout=PATIENCE_MS)

    @property
    def view(self):
        return self.window.flight.view

    @property
    def plots(self):
        return self.panel(PlotStack)

    def panel(self, kind):
        return self.window.flight.findChild(kind)

    def tile(self, kind):
        return self.panel(kind).accessibleDescription()

    def settle(self):
        for _ in range(2):  # a banner that comes or goes resizes the plots
            if self.window.flight:
                self.window.flight.refresh(everything=True)
            QApplication.processEvents()

    def wait(self, condition, flying=False):
        def holds():
            if flying:
                self.feed(0.04)
            self.settle()
            return bool(condition())

        self.qtbot.waitUntil(holds, timeout=PATIENCE_MS)
        self.settle()

    def feed(self, seconds):
        self.flown_s += seconds
        self.view.source.feed(self.aircraft.advance(self.flown_s))

    def fly(self, seconds):
        self.feed(seconds)
        target = self.flown_s - 0.1
        self.wait(lambda: self.view.now_s >= target and self._is_live(), flying=True)

    def _is_live(self):
        return self.view.status.reference and not self.view.status.stale

    def press(self, *keys):
        for key in keys:
            code = QKeySequence(key)[0]
            modifiers = Qt.KeyboardModifiers(code & int(Qt.KeyboardModifierMask))
            QTest.keyClick(self._focused(), Qt.Key(code & ~int(Qt.KeyboardModifierMask)), modifiers)
            self.settle()

    def type(self, text):
        QTest.keyClicks(self._focused(), text)

    def enter(self, field, text):
        self.click(field)
        field.selectAll()
        self.type(text)
        self.press("Return")

    def click(self, widget, at=None):
        QTest.mouseClick(widget, Qt.LeftButton, pos=at or QPoint())
        self.settle()

    def click_item(self, items, row):
        self.click(items.viewport(), items.visualRect(items.model().index(row, 0)).center())

    def point(self, widget, x, buttons=Qt.NoButton):
        at = QPointF(x, widget.height() / 2)
        QApplication.sendEvent(widget, QMouseEvent(QEvent.MouseMove, at, Qt.NoButton, buttons, Qt.NoModifier))
        self.settle()

    def drag(self, widget, start_x, end_x, button=Qt.LeftButton, modifier=Qt.NoModifier):
        QTest.mousePress(widget, button, modifier, QPoint(round(start_x), widget.height() // 2))
        self.point(widget, round(end_x), button)
        QTest.mouseRelease(widget, button, modifier, QPoint(round(end_x), widget.height() // 2))
        self.settle()

    def wheel(self, widget, x, notches):
        at, turn = QPointF(x, widget.height() / 2), QPoint(0, 120 * notches)
        event = QWheelEvent(at, at, QPoint(), turn, Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False)
        QApplication.sendEvent(widget, event)
        self.settle()

    def choose_file(self, path):
        dialog = next(dialog for dialog in self.window.findChildren(QFileDialog) if dialog.isVisible())
        assert QApplication.activeModalWidget() is None
        name = dialog.findChild(QLineEdit, "fileNameEdit")
        name.setText(str(path))
        QTest.keyClick(name, Qt.Key_Return)
        self.activate()

    def chart(self, title):
        """The pixels inside one plot's frame."""
        boxes = arrange(CHARTS, plot_area(self.plots.width(), self.plots.height()))
        box = boxes[[chart.title for chart in CHARTS].index(title)].toRect()
        return pixels(self.plots)[box.top() : box.bottom(), box.left() : box.right()]

    def _focused(self):
        return QApplication.focusWidget() or self.window


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format_RGB32)
    data = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(data, np.uint32).reshape(image.height(), image.width())


def has(picture, colour):
    return picture == QColor(colour).rgb()
