"""The plots' picture. While it moves, most frames only shift it and paint its newest columns."""

import math
import time
from collections.abc import Iterator
from typing import Any

from PyQt5.QtCore import QPointF, QRectF, QSize, Qt
from PyQt5.QtGui import QBrush

from groundstation.session.events import Event
from groundstation.ui import wording
from groundstation.ui.drawing import CENTRE, DASHED, Brush, Layer, shade, text_width
from groundstation.ui.plots import marks
from groundstation.ui.plots.backdrop import BETWEEN, RIGHT_GUTTER, Plot, arrange, draw_backdrop, plot_area
from groundstation.ui.plots.charts import Chart, Curve, shown_charts
from groundstation.ui.plots.marks import TimeAxis
from groundstation.ui.plots.scales import time_ticks
from groundstation.ui.plots.traces import MARGIN_S, Surface, Traces, height_of
from groundstation.ui.theme import mixed
from groundstation.ui.view import View

CHIP = 14
WHOLE_EVERY_S = 4.0  # only then do the scales shrink: it takes long enough to delay a sample
KEYS_EVERY_S = 0.5

Key = tuple[QRectF, str, str]  # its place, text and colour


class Picture:
    def __init__(self, view: View, size: QSize, ratio: float) -> None:
        self.surface, self._backdrop = Surface(size, ratio), Surface(size, ratio)
        self.area = plot_area(size.width(), size.height())
        self.axis = TimeAxis(*view.edges, self.area.left(), self.area.right())
        self._view = view
        self._bins = self.surface.pixels(self.area).shape[1] or 1
        self._plots: list[Plot] = []
        self._events: list[Event] = []
        self._gaps: list[tuple[float, float]] = []
        self._settling: list[tuple[float, float]] = []
        self._dashes = Layer(self._draw_dashes)
        self._backdrop_shows: Any = None
        self._whole_due = self._keys_due = 0.0

    def paint(self, only_moved: bool) -> None:
        """`only_moved` says that nothing has changed but the time and the newest samples."""
        view, before = self._view, self.axis
        self.axis = TimeAxis(*_steady_edges(view, self._bins), self.area.left(), self.area.right())
        self._events = marks.marked_events(view, self.axis, math.inf if view.live else view.now_s)
        may_shift = only_moved and not (view.is_still or view.stale) and time.monotonic() < self._whole_due
        if not (may_shift and self._advance(self.axis.end_s - before.end_s)):
            self._paint_whole()

    def draw(self, brush: Brush) -> None:
        """The painted curves, and over them all that does not move with them."""
        theme, area = self._view.theme, self.area
        brush.drawImage(QPointF(), self.surface.image)
        for plot in self._plots:
            self._draw_notes(brush, plot)
        times, decimals = self._time_ticks()
        for time_s in times:
            brush.label(
                self.axis.x(time_s), area.bottom() + 12, wording.clock(time_s, decimals), theme.muted, 11
            )
        for band in map(self._band, self._gaps):
            if band.width() > 70:
                brush.flag(band.center().x(), band.center().y(), "no data", theme.danger)
        marks.draw_lines(brush, theme, [e for e in self._events if e.kind in marks.LOUD], self.axis, area)
        errors = next((plot.box for plot in self._plots if plot.chart.by_lane), area)
        marks.draw_divergences(brush, theme, self._events, self.axis, errors.top() - BETWEEN)
        marks.draw_labels(brush, self._view, self._events, self.axis, area.top())

    def _paint_whole(self) -> None:
        view, size = self._view, self.surface.size
        self._whole_due = time.monotonic() + WHOLE_EVERY_S
        charts = {chart: chart.curves(view) for chart in shown_charts(view)}
        traces = self._read([curve for curves in charts.values() for curve in curves], self._bins)
        boxes = arrange(list(charts), self.area)
        self._plots = [
            self._scaled(*entry, box, traces) for entry, box in zip(charts.items(), boxes, strict=True)
        ]
        self._gaps, self._settling = traces.gaps(), traces.settling()
        if view.status.stale and view.status.time_s is not None:
            silent_s = view.now_s - (view.status.age_s or 0.0) if view.replay else view.now_s
            self._gaps.append((silent_s, self.axis.end_s))
        if (view.theme, self._plots) != self._backdrop_shows:
            self._backdrop_shows = view.theme, self._plots
            with Brush(self._backdrop.image) as brush:
                draw_backdrop(brush, view.theme, self._plots, QRectF(0, 0, size.width(), size.height()))
        self._paint_part(QRectF(0, 0, size.width() + 1, size.height() + 1), traces)
        self._paint_keys(traces)

    def _paint_keys(self, traces: Traces) -> None:
        self._keys_due = time.monotonic() + KEYS_EVERY_S
        for plot in (plot for plot in self._plots if plot.chart.by_lane):
            gutter = QRectF(plot.box.right() + 2, plot.box.top() - 3, RIGHT_GUTTER, plot.box.height() + 6)
            self.surface.pixels(gutter)[:] = self._backdrop.pixels(gutter)
            with Brush(self.surface.image) as brush:
                for key in _keys(self._view, plot, traces):
                    brush.chip(*key, size=10)

    def _advance(self, seconds: float) -> bool:
        """Shift the picture and paint its end. False if that would not give the right picture."""
        bin_s = self._view.span_s / self._bins
        shift = round(seconds / bin_s)
        fresh = shift + math.ceil(MARGIN_S / bin_s) + 8  # a new sample is joined to the one before
        if shift < 0 or fresh > self._bins / 2:
            return False
        traces = self._read([curve for plot in self._plots for curve in plot.curves], fresh)
        if traces.gaps() or any(self._outgrown(plot, traces) for plot in self._plots):
            return False
        keys_are_due = time.monotonic() >= self._keys_due
        if keys_are_due and (traces.settling() or not self._view.has_reference):
            return False  # a label or a key then depends on more than the newest columns
        if shift:
            pixels = self.surface.pixels(self.area)
            pixels[:, :-shift] = pixels[:, shift:]
        part, ratio = QRectF(self.area), self.surface.ratio
        part.setLeft((round(part.right() * ratio) - fresh) / ratio)
        self._paint_part(part, traces)
        if keys_are_due:
            self._paint_keys(traces)
        return True

    def _read(self, curves: list[Curve], bins: int) -> Traces:
        """The last so many bins."""
        view, end = self._view, self.axis.end_s
        start = end - (end - self.axis.start_s) * bins / self._bins
        return Traces(view.source.history, [curve.column for curve in curves], (start, end), bins, view.now_s)

    def _scaled(self, chart: Chart, curves: list[Curve], box: QRectF, traces: Traces) -> Plot:
        scale = chart.scale(traces.largest(_on_axis(curves, second=False)))
        second = (
            chart.second_scale(traces.largest(_on_axis(curves, second=True))) if chart.second_scale else None
        )
        limit_y = round(height_of(float(scale.share(chart.limit(self._view))), box)) if chart.limit else None
        return Plot(chart, box, curves, scale, second, limit_y)

    def _outgrown(self, plot: Plot, traces: Traces) -> bool:
        axes = (plot.scale, plot.chart.scale, False), (plot.second_scale, plot.chart.second_scale, True)
        return any(
            scale and fitted and fitted(traces.largest(_on_axis(plot.curves, second))).high > scale.high
            for scale, fitted, second in axes
        )

    def _paint_part(self, part: QRectF, traces: Traces) -> None:
        theme, area, ratio = self._view.theme, self.area, self.surface.ratio
        self.surface.pixels(part)[:] = self._backdrop.pixels(part)
        hatch = QBrush(shade(mixed(theme.surface, theme.danger, 0.4)), Qt.BrushStyle.BDiagPattern)
        with Brush(self.surface.image) as brush:
            brush.setClipRect(part)
            for band in map(self._band, traces.settling()):
                for plot in filter(_is_attitude_error, self._plots):
                    brush.fill(band.intersected(plot.box), mixed(theme.surface, theme.muted, 0.3))
            for x in (round(self.axis.x(time_s) * ratio) / ratio for time_s in self._time_ticks()[0]):
                for plot in self._plots if part.left() - 1 <= x < area.right() else ():
                    brush.fill(QRectF(x, plot.box.top(), 1, plot.box.height()), theme.grid)
            for gap in self._gaps:
                brush.setBrushOrigin(round(self.axis.x(gap[1])) % 8, 0)  # so that the hatching moves too
                brush.fillRect(self._band(gap), hatch)
            marks.draw_lines(
                brush, theme, [e for e in self._events if e.kind not in marks.LOUD], self.axis, area
            )
        for plot in self._plots:
            box = plot.box.intersected(part)
            traces.paint(self.surface, box, _on_axis(plot.curves, second=False), plot.scale, plot.chart.wraps)
            if plot.second_scale is not None:
                traces.paint(self.surface, box, _on_axis(plot.curves, second=True), plot.second_scale, False)

    def _band(self, gap: tuple[float, float]) -> QRectF:
        left, right = map(self.axis.x, gap)
        return QRectF(left, self.area.top(), max(right - left, 0), self.area.height()).intersected(self.area)

    def _time_ticks(self) -> tuple[list[float], int]:
        return time_ticks(*self.axis[:2], self.area.width() / 80)

    def _draw_dashes(self, brush: Brush, box: QRectF) -> None:
        brush.stroke(self._view.theme.danger, 1, DASHED)
        brush.line(0, 0.5, box.width(), 0.5)

    def _draw_notes(self, brush: Brush, plot: Plot) -> None:
        theme, status, box = self._view.theme, self._view.status, plot.box
        if plot.limit_y is not None:
            tag = QRectF(box.left() + 2, plot.limit_y - 5, round(text_width("limit", 10)) + 6, 11)
            self._dashes.draw(brush, QRectF(box.left(), plot.limit_y, box.width(), 1), theme.danger)
            brush.fill(tag, theme.surface)
            brush.text(tag, "limit", theme.danger, 10, CENTRE)
        if not _is_attitude_error(plot):
            return
        if status.samples and not status.reference:
            brush.text(box, "No reference attitude to compare with", theme.muted, 12, CENTRE)
        for band in map(self._band, self._settling):
            text = "settling: not scored" if band.width() > 110 else "settling" if band.width() > 44 else ""
            brush.text(QRectF(band.left(), box.top(), band.width(), 12), text, theme.ink, 10, CENTRE)


def _is_attitude_error(plot: Plot) -> bool:
    return {curve.needs_reference for curve in plot.curves} == {True}


def _on_axis(curves: list[Curve], second: bool) -> list[Curve]:
    return [curve for curve in curves if curve.second_axis == second]


def _keys(view: View, plot: Plot, traces: Traces) -> Iterator[Key]:
    """Each lane's key at the height where its curve ends, so that nothing rests on colour alone."""
    box, curves = plot.box, sorted(plot.curves, key=lambda curve: view.lanes.index(curve.name))
    counts = [0] * max(int((box.height() + 4) // CHIP), 1)
    pitch = max((box.height() + 4 - CHIP) / max(len(counts) - 1, 1), 1)
    for curve, share in zip(curves, plot.scale.share(traces.latest(curves)).tolist(), strict=True):
        if not math.isnan(share):
            level = _level_with_room(counts, (height_of(share, box) - box.top() + 2 - CHIP / 2) / pitch)
            chip = QRectF(box.right() + 3 + CHIP * counts[level], box.top() - 2 + level * pitch, CHIP, CHIP)
            counts[level] += 1
            yield chip, view.chip_of(curve.name), curve.colour


def _level_with_room(counts: list[int], wanted: float) -> int:
    most, nearest = (RIGHT_GUTTER - 8) // CHIP, min(max(round(wanted), 0), len(counts) - 1)
    if counts[nearest] < most:
        return nearest
    return min(range(len(counts)), key=lambda level: (counts[level] >= most, abs(level - wanted)))


def _steady_edges(view: View, bins: int) -> tuple[float, float]:
    """Moving plots advance by whole bins. Otherwise samples would change bins, and curves shimmer."""
    start, end = view.edges
    if view.is_still:
        return start, end
    bin_s = (end - start) / bins
    shift = (math.floor if view.replay else math.ceil)(end / bin_s) * bin_s - end
    return start + shift, end + shift
