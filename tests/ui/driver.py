"""Drives a window with real key and mouse events, and reads back what it shows."""

from dataclasses import replace

import numpy as np
import pyqtgraph
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QColor, QImage, QKeySequence, QMouseEvent, QWheelEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QFileDialog, QLineEdit, QMenu

from groundstation.ui.plots.board import PlotBoard
from groundstation.ui.plots.docks import stacked

pyqtgraph.setConfigOption("mouseRateLimit", 0)  # or it drops moves that come as fast as a test's
PATIENCE_MS = 180_000  # only a test that fails waits this long, however busy the machine


class Operator:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.said = []
        self.aircraft, self.flown_s, self.is_silent = None, 0.0, False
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
    def board(self):
        return self.panel(PlotBoard)

    @property
    def plots(self):
        return self.board.plots

    def panel(self, kind):
        return self.window.flight.findChild(kind)

    def tile(self, kind):
        return self.panel(kind).accessibleDescription()

    def settle(self):
        for _ in range(3):  # a banner that comes or goes resizes the plots, and they then place their axes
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
        self.flown_s, self.is_silent = self.flown_s + seconds, False
        self.view.source.feed(self.aircraft.advance(self.flown_s))

    def fly(self, seconds):
        self.feed(seconds)
        target = self.flown_s - 0.1
        self.wait(lambda: self.view.now_s >= target and self.view.status.reference, flying=True)

    def fall_silent(self):
        """Until the next `feed`, the data grows old by the clock."""
        self.is_silent = True
        self.wait(lambda: self.view.status.stale)

    def open_plots(self, *titles):
        self.board.docks.arrange(stacked(list(titles)))
        self.settle()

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
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key_Return)
        self.settle()

    def click(self, widget, at=None):
        QTest.mouseClick(widget, Qt.LeftButton, pos=at or QPoint())
        self.settle()

    def click_item(self, items, row):
        self.click(items.viewport(), items.visualRect(items.model().index(row, 0)).center())

    def mouse(self, frame, kind, x, button=Qt.NoButton, held=Qt.NoButton, modifier=Qt.NoModifier, y=None):
        port = frame.viewport()
        at = QPoint(round(x), round(frame.box.height() / 2 if y is None else y))
        QApplication.sendEvent(port, QMouseEvent(kind, at, port.mapToGlobal(at), button, held, modifier))

    def point(self, frame, x):
        self.mouse(frame, QEvent.MouseMove, x)
        self.settle()

    def tap(self, frame, x, button=Qt.LeftButton, twice=False):
        self.mouse(frame, QEvent.MouseMove, x)
        for press in (QEvent.MouseButtonPress, QEvent.MouseButtonDblClick)[: 1 + twice]:
            self.mouse(frame, press, x, button, button)
            self.mouse(frame, QEvent.MouseButtonRelease, x, button)
        self.settle()

    def drag(self, frame, start_x, end_x, button=Qt.LeftButton, modifier=Qt.NoModifier, down=0):
        y = frame.box.height() / 2
        self.mouse(frame, QEvent.MouseMove, start_x, modifier=modifier)
        self.mouse(frame, QEvent.MouseButtonPress, start_x, button, button, modifier)
        self.mouse(frame, QEvent.MouseMove, end_x, Qt.NoButton, button, modifier, y + down)
        self.settle()
        self.mouse(frame, QEvent.MouseButtonRelease, end_x, button, Qt.NoButton, modifier, y + down)
        self.settle()

    def wheel(self, frame, x, notches, modifier=Qt.NoModifier):
        port, at, turn = frame.viewport(), QPoint(x, round(frame.box.height() / 2)), QPoint(0, 120 * notches)
        places = QPointF(at), QPointF(port.mapToGlobal(at))
        QApplication.sendEvent(
            port, QWheelEvent(*places, QPoint(), turn, Qt.NoButton, modifier, Qt.NoScrollPhase, False)
        )
        self.settle()

    def choose(self, text):
        """A command of the menu bar."""
        actions = [action for menu in self.window.findChildren(QMenu) for action in menu.actions()]
        next(action for action in actions if action.text() == text).trigger()
        self.settle()

    def chooser(self):
        return next(dialog for dialog in self.window.findChildren(QFileDialog) if dialog.isVisible())

    def choose_file(self, path):
        dialog = self.chooser()
        assert QApplication.activeModalWidget() is None
        name = dialog.findChild(QLineEdit, "fileNameEdit")
        name.setText(str(path))
        QTest.keyClick(name, Qt.Key_Return)
        self.activate()

    def chart(self, title):
        """The pixels inside one plot's frame."""
        plot = self.plots[title]
        box = plot.box.geometry().toRect()
        return pixels(plot)[box.top() + 1 : box.bottom(), box.left() + 1 : box.right()]

    def _focused(self):
        return QApplication.focusWidget() or self.window


def texts(operator, kind):
    return [event.text for event in operator.view.events if event.kind == kind]


def pretend(operator, **fields):
    source = operator.view.source
    source.status = lambda: replace(type(source).status(source), **fields)
    operator.settle()


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format_RGB32)
    data = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(data, np.uint32).reshape(image.height(), image.width())


def has(picture, colour):
    return picture == QColor(colour).rgb()
