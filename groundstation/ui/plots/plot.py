"""One plot: its mouse, its menu, its alarm limit and its cursor."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QPoint, Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QGraphicsItem, QMenu

from groundstation.ui.controls import button
from groundstation.ui.faults import guarded, slot
from groundstation.ui.plots.axes import VALUES_WIDTH
from groundstation.ui.plots.charts import Chart
from groundstation.ui.plots.frame import Frame, TimeBox
from groundstation.ui.view import View

X, Y = pg.ViewBox.XAxis, pg.ViewBox.YAxis


class PlotBox(TimeBox):
    """pyqtgraph's mouse, but a plot that scales itself in y goes on doing so while time is moved."""

    menu_wanted = pyqtSignal(QPoint)
    double_clicked = pyqtSignal()
    _sought_from: float | None = None

    @property
    def scales_itself(self) -> bool:
        return bool(self.autoRangeEnabled()[Y])

    def autoRange(self, *_: Any, **__: Any) -> None:
        self.flight.show_all()
        self.enableAutoRange(Y)

    @guarded
    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        notches, keys = event.delta() / 120, event.modifiers()
        if axis == Y or keys & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event, Y)
        elif event.orientation() == Qt.Orientation.Horizontal or keys & Qt.KeyboardModifier.ShiftModifier:
            self.flight.scroll(-notches * self.flight.span_s / 10)
        else:
            self.flight.zoom(0.8**notches, self.time_at(self.mapFromScene(event.scenePos())))
        event.accept()

    @guarded
    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if axis is None and self.drag_selects(event):
            return
        pans = event.button() != Qt.MouseButton.RightButton and self.state["mouseMode"] == self.PanMode
        before = self.viewRange()[X]
        super().mouseDragEvent(event, X if axis is None and pans and self.scales_itself else axis)
        if (after := self.viewRange()[X]) != before:
            self.flight.look_at(*(self.origin_s + x for x in after))
            # The view may not have followed, as at either end of the flight.
            self.setXRange(*(edge_s - self.origin_s for edge_s in self.flight.edges), padding=0)

    def scaleBy(self, s: Any = None, center: Any = None, x: Any = None, y: Any = None) -> None:
        """pyqtgraph passes a factor of 1 for an axis that it leaves alone, and would stop its scaling."""
        x, y = (None if factor == 1 else factor for factor in s or (x, y))
        super().scaleBy(center=center, x=x, y=y)

    def translateBy(self, t: Any = None, x: Any = None, y: Any = None) -> None:
        super().translateBy(t, x or None, y or None)

    @guarded
    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        replay = self.flight.replay
        if event.button() == Qt.MouseButton.RightButton:
            self.menu_wanted.emit(event.screenPos().toPoint())
        elif event.double():
            if replay:
                replay.seek(self._sought_from)  # its first click was not meant to move the playhead
            self.double_clicked.emit()
        elif replay:
            self._sought_from = replay.position_s
            if self.sceneBoundingRect().contains(event.scenePos()):
                self.flight.seek(self.time_at(self.mapFromScene(event.scenePos())))


class Plot(Frame):
    box: PlotBox

    def __init__(self, view: View, chart: Chart) -> None:
        super().__init__(view, chart, PlotBox(view))
        self.pointer_x: float | None = None
        self.cursor_line = pg.InfiniteLine()
        self.cursor_line.hide()
        self.box.addItem(self.cursor_line, ignoreBounds=True)
        self._limits: list[pg.InfiniteLine] = []
        if chart.limit:
            self._limits = [pg.InfiniteLine(angle=0) for _ in range(2 if chart.scale.wraps else 1)]
            for line in self._limits:
                line.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
                self.box.addItem(line, ignoreBounds=True)
        self.rescale = button("Fit height", lambda: self.box.enableAutoRange(Y), "small")
        self.rescale.setParent(self)
        self.rescale.move(VALUES_WIDTH + 4, 4)
        self.rescale.hide()
        self.box.sigStateChanged.connect(slot(self, lambda: self.rescale.setHidden(self.box.scales_itself)))
        self.viewport().setCursor(Qt.CursorShape.CrossCursor)

    @property
    def limit_height(self) -> float | None:
        """Where the line of its alarm limit lies, if it has one."""
        return self._limits[0].value() if self._limits else None

    def fitted_range(self, low: float, high: float) -> tuple[float, float]:
        """The alarm limit stays in sight on a log scale, where it costs little room."""
        scale = self.chart.scale
        if self.chart.limit:
            limit = scale.height(getattr(self.view.preferences, self.chart.limit))
            for line, sign in zip(self._limits, (1, -1), strict=False):
                if line.value() != sign * limit:
                    line.setValue(sign * limit)
            if not scale.wraps and low <= high:
                low, high = min(low, limit), max(high, limit)
        return scale.around(low, high)

    def place_lines(self) -> None:
        self.cursor_line.setVisible(self.view.cursor_s is not None)
        if self.view.cursor_s is not None:
            self.cursor_line.setValue(self.view.cursor_s - self.box.origin_s)
        super().place_lines()

    def apply_theme(self) -> None:
        super().apply_theme()
        theme = self.view.theme
        self.cursor_line.setPen(theme.ink)
        for line in self._limits:
            line.setPen(theme.danger, style=Qt.PenStyle.DashLine)

    def menu(self, own: Sequence[Any]) -> QMenu:
        """These actions, and then those of pyqtgraph's that apply to a plot which shares its time axis."""
        self.box.setMenuEnabled(True)  # only now: it takes longer to make than all the rest
        stock, menu = self.box.menu, QMenu(self)
        everything, _, heights, mouse = stock.actions()
        everything.setText("Show everything")
        heights.setText("Height")
        mouse.setText("Dragging")
        for action, text in zip(stock.mouseModes, ("Moves the plot", "Zooms to a rectangle"), strict=True):
            action.setText(text)
        form = stock.ctrl[Y]
        for name in ("label", "linkCombo", "invertCheck", "mouseCheck", "autoPercentSpin", "autoPanCheck"):
            getattr(form, name).hide()
        form.visibleOnlyCheck.hide()
        # pyqtgraph's menus have no parent, and so nothing to take our colours from.
        for submenu in (heights.menu(), mouse.menu()):
            submenu.setStyleSheet(self.view.theme.style_sheet())
        heights.setVisible(not hasattr(self.chart.scale, "floor"))  # its fields would ask for powers of ten
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(own)
        menu.addSeparator()
        menu.addActions([everything, heights, mouse])
        return menu

    @guarded
    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        ruler = self.ruler
        self.pointer_x = event.x() if ruler.left <= event.x() <= ruler.right and not event.buttons() else None
        super().mouseMoveEvent(event)

    @guarded
    def leaveEvent(self, event: QEvent) -> None:
        self.pointer_x = None
        super().leaveEvent(event)
