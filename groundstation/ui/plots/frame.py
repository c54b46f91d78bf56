"""A pyqtgraph view of a stretch of the flight: what every plot, and the timeline, is built on."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PyQt5.QtCore import QCoreApplication, QEvent, QRectF, Qt
from PyQt5.QtGui import QBrush, QColor, QPainter
from PyQt5.QtWidgets import QGraphicsGridLayout, QGraphicsWidget

from groundstation.export.flight_modes import ModeSpan
from groundstation.session.events import Event
from groundstation.ui.drawing import shade
from groundstation.ui.faults import guarded, slot
from groundstation.ui.plots import marks
from groundstation.ui.plots.axes import LABEL_ROOM, TimeAxis, ValueAxis
from groundstation.ui.plots.charts import Chart, Curve
from groundstation.ui.plots.curves import Curves
from groundstation.ui.plots.marks import Ruler
from groundstation.ui.plots.traces import Spans, Traces
from groundstation.ui.theme import font, mixed
from groundstation.ui.view import View

MODE_ALPHA = 17  # of 255
ATTITUDE_STRIPE = 4  # pixels. It is no band, since a whole flight on a radio has it
PADDING_PIXELS = 6  # keeps a curve at either end of its range clear of the border


class TimeBox(pg.ViewBox):
    """Its x is the flight's time less `origin_s`. Shift and a drag select a span."""

    _bounds = QRectF()  # kept, because Qt asks for it several times in each frame

    def __init__(self, view: View) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.flight = view
        self.origin_s = 0.0
        self.fitted = (0.0, 1.0)  # the y range that suits the curves
        self.disableAutoRange(self.XAxis)
        self.setFlag(self.GraphicsItemFlag.ItemIsFocusable, False)
        self.setFlag(self.GraphicsItemFlag.ItemHasNoContents)  # its border is an item of its own
        self.geometryChanged.connect(self._measure)

    def boundingRect(self) -> QRectF:
        return self._bounds

    def _measure(self) -> None:
        self.prepareGeometryChange()
        self._bounds = self.rect().adjusted(0, 0, 1, 1)  # with its border

    def childrenBounds(self, *_: Any, **__: Any) -> list[Any]:
        low, high = self.fitted
        padding = (high - low) * PADDING_PIXELS / max(self.height() - 2 * PADDING_PIXELS, 10)
        return [None, [low - padding, high + padding]]

    def time_at(self, point: Any) -> float:
        return self.origin_s + self.mapToView(point).x()

    def drag_selects(self, event: Any) -> bool:
        if not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            return False
        event.accept()
        self.flight.select(self.time_at(event.buttonDownPos()), self.time_at(event.pos()))
        return True


class Frame(pg.GraphicsView):
    def __init__(self, view: View, chart: Chart, box: TimeBox) -> None:
        super().__init__(background=None)
        self.view, self.chart, self.box = view, chart, box
        self.curves: Sequence[Curve] = ()
        self.traces: Traces | None = None
        self.edges = (0.0, 1.0)
        self.modes: Sequence[ModeSpan] = ()
        self.is_empty = False  # although there are samples
        self.times, self.values = TimeAxis(box), ValueAxis(box, chart.scale)
        self._drawn, self._bands = Curves(box), Bands(self)
        self.selection = pg.LinearRegionItem(swapMode="sort")
        self.playhead = pg.InfiniteLine(movable=True)
        self.playhead.addMarker("^", 0, 9)  # tells it from the line of a switch
        for item in (self.selection, self.playhead):
            item.hide()
            box.addItem(item, ignoreBounds=True)
        self.selection.sigRegionChanged.connect(slot(self, self._take_selection))
        self.playhead.sigDragged.connect(slot(self, lambda: view.seek(self.playhead.value())))
        self._theme = ""
        self._placing = False
        whole, grid = QGraphicsWidget(), QGraphicsGridLayout()
        grid.setContentsMargins(0, 1, LABEL_ROOM, 1)
        grid.setSpacing(0)
        for item, row, column in ((self.values, 0, 0), (box, 0, 1), (self.times, 1, 1)):
            grid.addItem(item, row, column)
        box.setMinimumSize(10, 10)
        whole.setLayout(grid)
        whole.setFlag(whole.GraphicsItemFlag.ItemHasNoContents)
        self.setCentralItem(whole)
        self.scene().contextMenu = []  # pyqtgraph's exporters cannot read our curves
        self.scene().setItemIndexMethod(self.scene().NoIndex)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setOptimizationFlag(self.OptimizationFlag.DontAdjustForAntialiasing)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)  # they are for the dock, or for the window
        self.viewport().setAcceptDrops(False)
        self.setAccessibleName(chart.title)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def bins(self) -> int:
        return max(round(self.box.width() * self.devicePixelRatioF()), 1)

    @property
    def ruler(self) -> Ruler:
        """In this widget's pixels."""
        return Ruler(*self.edges, self.box.x(), self.box.x() + self.box.width())

    def show_traces(self, traces: Traces, edges: tuple[float, float], events: Sequence[Event]) -> None:
        box, counts_back = self.box, self.view.counts_back
        self.traces, self.edges = traces, edges
        if self._theme != self.view.theme.name:
            self._theme = self.view.theme.name
            self.apply_theme()
        box.origin_s = edges[1] if counts_back else 0.0
        wanted = [-self.view.span_s, 1e-9] if counts_back else list(edges)
        if (wanted, counts_back) != (box.state["viewRange"][0], self.times.counts_back):
            self.times.counts_back = counts_back
            box.setXRange(*wanted, padding=0)
        low, high = traces.range_of([curve.column for curve in self.curves])
        self.is_empty = bool(self.curves) and traces.lacks(self.curves[-1].column)
        if (fitted := self.fitted_range(low, high)) != box.fitted:
            box.fitted = fitted
            box.updateAutoRange()
        self._bands.events = events
        self.modes = self.view.modes.between(edges[0], min(edges[1], self.view.last_s))
        self._drawn.show_traces(traces, self.curves)
        self.viewport().update(box.geometry().toAlignedRect())

    def fitted_range(self, low: float, high: float) -> tuple[float, float]:
        return self.chart.scale.around(low, high)

    def place_lines(self) -> None:
        """The last step of a frame."""
        view, self._placing = self.view, True
        self.selection.setVisible(view.selection is not None)
        if view.selection:
            self.selection.setRegion([time_s - self.box.origin_s for time_s in view.selection])
        if view.replay:
            self.playhead.show()
            self.playhead.setValue(view.now_s)
        self._placing = False
        # Left to itself the scene reports its changes a turn of the event loop later, and is painted twice.
        self.box.prepareForPaint()
        QCoreApplication.sendPostedEvents(self.scene(), QEvent.Type.MetaCall)

    def apply_theme(self) -> None:
        theme, tint = self.view.theme, QColor(self.view.theme.accent)
        self.setBackground(theme.surface)
        self.box.setBorder(theme.border)
        for axis in (self.times, self.values):
            axis.set_theme(theme)
        for line, width in ((self.playhead, 2), *((edge, 1) for edge in self.selection.lines)):
            line.setPen(theme.accent, width=width)
            line.setHoverPen(theme.accent, width=width + 2)
        for alpha, set_brush in ((40, self.selection.setBrush), (60, self.selection.setHoverBrush)):
            tint.setAlpha(alpha)
            set_brush(tint)

    def take_down(self) -> None:
        """Before Qt deletes it: pyqtgraph's lines raise if the garbage collector has taken their box."""
        for item in self.box.childGroup.childItems():
            self.scene().removeItem(item)

    def _take_selection(self) -> None:
        if not self._placing:
            self.view.select(*(self.box.origin_s + x for x in self.selection.getRegion()))


class Bands(pg.GraphicsObject):
    """Under the curves: flight modes, marked spans and events. `labels.py` names them.

    A flight can have thousands, too many for an item each.
    """

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame.box)
        self._frame = frame
        self.events: Sequence[Event] = ()
        self._bounds = QRectF()
        self.setZValue(-60)
        frame.box.sigResized.connect(self._fit)

    def boundingRect(self) -> QRectF:
        return self._bounds

    def _fit(self) -> None:
        self.prepareGeometryChange()
        self._bounds = self._frame.box.rect()

    @guarded
    def paint(self, painter: QPainter, *_: Any) -> None:
        frame, view, theme = self._frame, self._frame.view, self._frame.view.theme
        if frame.traces is None:
            return
        ruler = Ruler(*frame.edges, 0, self._bounds.width())
        for mode in frame.modes:
            tint = QColor(view.modes.hue(mode.name))
            tint.setAlpha(MODE_ALPHA)
            self._fill(painter, ruler, [(mode.start_s, mode.end_s)], QBrush(tint))
        if frame.chart.needs_reference:
            grey = QBrush(shade(mixed(theme.surface, theme.muted, 0.25)))
            self._fill(painter, ruler, [*frame.traces.settling, *frame.traces.from_attitude], grey)
        dotted = QBrush(shade(theme.ghost), Qt.BrushStyle.Dense5Pattern)
        self._fill(painter, ruler, frame.traces.from_attitude, dotted, ATTITUDE_STRIPE)
        if gaps := gaps_in_sight(view, frame.traces):
            hatch = QBrush(shade(mixed(theme.surface, theme.danger, 0.5)), Qt.BrushStyle.BDiagPattern)
            self._fill(painter, ruler, gaps, hatch)
        marks.draw_lines(painter, theme, self.events, ruler, self._bounds.height())
        if frame.chart.marks_divergence:
            marks.draw_divergences(painter, theme, self.events, ruler)
        if frame.is_empty and (note := frame.chart.why_empty(view)):
            painter.setFont(font(12))
            painter.setPen(shade(theme.ink))
            painter.drawText(self._bounds, int(Qt.AlignmentFlag.AlignCenter), note)

    def _fill(self, painter: QPainter, ruler: Ruler, spans: Spans, fill: QBrush, height: int = 0) -> None:
        """From the top down, by default all the way."""
        for span in spans:
            left, right = ruler.between(*span)
            painter.fillRect(QRectF(left, 0, right - left, height or self._bounds.height()), fill)


def gaps_in_sight(view: View, traces: Traces) -> Spans:
    """With the silence that is still going on, if there is one."""
    is_silent = view.live and view.status.stale and view.status.time_s is not None
    return [*traces.gaps, (view.now_s, view.edges[1])] if is_silent else traces.gaps
