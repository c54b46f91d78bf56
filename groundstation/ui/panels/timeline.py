"""A replay's whole flight: its events, the active lane's errors, the loop and the playhead."""

from typing import Any

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QMouseEvent

from cy_core.normalizers.methods import ACTIVE
from groundstation.ui import wording
from groundstation.ui.drawing import RIGHT, Brush, shade
from groundstation.ui.faults import guarded
from groundstation.ui.panels.base import Canvas
from groundstation.ui.plots import marks, scales
from groundstation.ui.plots.backdrop import LEFT_GUTTER, RIGHT_GUTTER
from groundstation.ui.plots.charts import Curve
from groundstation.ui.plots.marks import TimeAxis
from groundstation.ui.plots.stack import draw_selection
from groundstation.ui.plots.traces import Surface, Traces
from groundstation.ui.theme import mixed
from groundstation.ui.view import View

TOP, LANE = 9, 20


class Timeline(Canvas):
    every_frame = True

    def __init__(self, view: View) -> None:
        super().__init__(view)
        assert view.replay is not None
        self._replay = view.replay
        self.setFixedHeight(TOP + 2 * LANE + 15)
        self.setAccessibleName("Timeline")
        self.setToolTip("Click or drag to seek. Shift-drag selects a span to score or loop.")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._surface = Surface(self.size(), 1)
        self._painted: Any = None
        self._selecting_from: float | None = None

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(0.0, self._replay.duration_s or 1.0, LEFT_GUTTER, self.width() - RIGHT_GUTTER)

    def _content(self) -> Any:
        view = self.view
        looks = view.theme.name, self.devicePixelRatioF(), tuple(view.preferences.hidden_lanes)
        return self.axis, view.source.history.version, view.events, looks

    def state(self) -> Any:
        pixels = tuple(round(self.axis.x(time_s)) for time_s in (*self.view.edges, self.view.now_s))
        return self._content(), pixels, self.view.selection, self._replay.loop

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, axis = self.view.theme, self.axis
        area = QRectF(axis.left, TOP, axis.right - axis.left, 2 * LANE)
        if (content := self._content()) != self._painted:
            self._painted = content
            self._surface = Surface(self.size(), self.devicePixelRatioF())
            self._paint_flight(area)
        brush.drawImage(QPointF(), self._surface.image)
        left, right = (max(axis.x(time_s), axis.left) for time_s in self.view.edges)
        brush.card(QRectF(left, area.top(), right - left, area.height()), None, theme.muted, 1)
        if self.view.selection:
            draw_selection(brush, self.view, axis, area)
        if self._replay.loop:
            left, right = map(axis.x, self._replay.loop)
            brush.fill(QRectF(left, area.bottom() - 1, max(right - left, 2), 4), theme.accent)
        x = round(axis.x(self.view.now_s))
        brush.fill(QRectF(x - 1, 2, 2, area.bottom()), theme.accent)
        brush.shape(theme.accent, None, x - 6, 1, x + 6, 1, x, 9)

    def _paint_flight(self, area: QRectF) -> None:
        view, theme, axis, surface = self.view, self.view.theme, self.axis, self._surface
        overview = (
            ("Orthog. error", "orthogonality", scales.ORTHOGONALITY),
            ("Tilt error", "tilt", scales.TILT),
        )
        columns = [f"{ACTIVE}.{measure}" for _, measure, _ in overview]
        traces = Traces(view.source.history, columns, axis[:2], surface.pixels(area).shape[1], axis.end_s)
        surface.image.fill(shade(theme.window))
        with Brush(surface.image) as brush:
            brush.smooth()
            brush.card(QRectF(self.rect()), theme.surface, theme.border, 0)
            for index, (name, measure, scale) in enumerate(overview):
                lane = QRectF(area.left(), TOP + index * LANE, area.width(), LANE)
                brush.fill(lane.adjusted(0, 0, 0, -1), mixed(theme.surface, theme.ink, 0.07))
                brush.text(QRectF(8, lane.top(), LEFT_GUTTER - 14, LANE), name, theme.muted, 11)
                curve = Curve(columns[index], name, theme.ink, 1.2, measure == "tilt")
                traces.paint(surface, lane, [curve], scale, wraps=False)
            for start, end in traces.gaps():
                band = QRectF(axis.x(start), TOP, axis.x(end) - axis.x(start), 2 * LANE)
                brush.fill(band.intersected(area), mixed(theme.surface, theme.danger, 0.25))
            events = marks.marked_events(view, axis, axis.end_s)
            marks.draw_lines(brush, theme, events, axis, area.adjusted(0, -6, 0, 0))
            marks.draw_divergences(brush, theme, events, axis, 2)
            self._draw_times(brush, area)

    def _draw_times(self, brush: Brush, area: QRectF) -> None:
        theme, axis = self.view.theme, self.axis
        times, decimals = scales.time_ticks(*axis[:2], area.width() / 80)
        for time_s in times:
            brush.label(axis.x(time_s), area.bottom() + 7, wording.clock(time_s, decimals), theme.muted, 10)
        side = QRectF(area.right() + 4, TOP, RIGHT_GUTTER - 10, LANE)
        brush.text(side, "Whole flight", theme.muted, 11, RIGHT)
        brush.text(side.translated(0, LANE), wording.clock(self._replay.duration_s), theme.ink, 12, RIGHT)

    @guarded
    def mousePressEvent(self, event: QMouseEvent) -> None:
        selecting = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        self._selecting_from = self.axis.time(event.x()) if selecting else None
        self.mouseMoveEvent(event)

    @guarded
    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        time_s = self.axis.time(event.x())
        if self._selecting_from is None:
            self.view.seek(time_s)
        else:
            start, end = sorted((self._selecting_from, time_s))
            self.view.selection = (start, end) if end > start else None
