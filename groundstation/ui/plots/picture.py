"""Paints one frame of the plots: the curves, their keys, the time axis and the events."""

import math
import time
from collections.abc import Iterator
from typing import Any

from PyQt5.QtCore import QPointF, QRectF, QSize, Qt
from PyQt5.QtGui import QBrush

from groundstation.ui import wording
from groundstation.ui.drawing import CENTRE, Brush, shade, text_width
from groundstation.ui.plots import marks
from groundstation.ui.plots.backdrop import BETWEEN, RIGHT_GUTTER, Plot, arrange, draw_backdrop, plot_area
from groundstation.ui.plots.charts import Chart, Curve, shown_charts
from groundstation.ui.plots.marks import TimeAxis
from groundstation.ui.plots.scales import time_ticks
from groundstation.ui.plots.traces import Surface, Traces, height_of
from groundstation.ui.theme import mixed
from groundstation.ui.view import View

CHIP = 14
KEYS_EVERY_S = 0.25  # any faster, and they would jitter too much to be read

Key = tuple[QRectF, str, str]  # its place, text and colour


class Picture:
    def __init__(self, view: View, size: QSize, ratio: float) -> None:
        self.surface, self._backdrop = Surface(size, ratio), Surface(size, ratio)
        self.area = plot_area(size.width(), size.height())
        self.axis = TimeAxis(*view.edges, self.area.left(), self.area.right())
        self._view = view
        self._backdrop_shows: Any = None
        self._keys: list[Key] = []
        self._keys_due = 0.0

    def paint(self) -> None:
        view, area, theme = self._view, self.area, self._view.theme
        bins = self.surface.pixels(area).shape[1] or 1
        self.axis = TimeAxis(*_steady_edges(view, bins), area.left(), area.right())
        charts = {chart: chart.curves(view) for chart in shown_charts(view)}
        columns = [curve.column for curves in charts.values() for curve in curves]
        traces = Traces(view.source.history, columns, self.axis[:2], bins, view.now_s)
        boxes = arrange(list(charts), area)
        plots = [self._scaled(*entry, box, traces) for entry, box in zip(charts.items(), boxes, strict=True)]
        changed = (theme, plots) != self._backdrop_shows
        if changed or view.is_still or view.stale or time.monotonic() > self._keys_due:
            self._keys = [key for plot in plots if plot.chart.by_lane for key in _keys(view, plot, traces)]
            self._keys_due = time.monotonic() + KEYS_EVERY_S
        if changed:
            self._backdrop_shows = theme, plots
            with Brush(self._backdrop.image) as brush:
                draw_backdrop(
                    brush, theme, plots, QRectF(0, 0, self.surface.size.width(), self.surface.size.height())
                )
        events = marks.marked_events(view, self.axis, math.inf if view.live else view.now_s)
        with Brush(self.surface.image) as brush:
            brush.drawImage(QPointF(), self._backdrop.image)
            self._draw_time(brush, boxes)
            self._draw_gaps(brush, traces)
            marks.draw_lines(brush, theme, [e for e in events if e.kind not in marks.LOUD], self.axis, area)
            for plot in plots:
                self._draw_curves(brush, plot, traces)
            for key in self._keys:
                brush.chip(*key, size=10)
            marks.draw_lines(brush, theme, [e for e in events if e.kind in marks.LOUD], self.axis, area)
            brush.smooth()
            errors = next((plot.box for plot in plots if plot.chart.by_lane), area)
            marks.draw_divergences(brush, theme, events, self.axis, errors.top() - BETWEEN)
            marks.draw_labels(brush, view, events, self.axis, area.top())

    def _scaled(self, chart: Chart, curves: list[Curve], box: QRectF, traces: Traces) -> Plot:
        def largest(second_axis: bool) -> float:
            return traces.largest([curve for curve in curves if curve.second_axis == second_axis])

        second = chart.second_scale(largest(True)) if chart.second_scale else None
        scale = chart.scale(largest(False))
        limit_y = round(height_of(float(scale.share(chart.limit(self._view))), box)) if chart.limit else None
        return Plot(chart, box, curves, scale, second, limit_y)

    def _draw_time(self, brush: Brush, boxes: list[QRectF]) -> None:
        theme = self._view.theme
        times, decimals = time_ticks(*self.axis[:2], self.area.width() / 80)
        for time_s in times.tolist():
            x = round(self.axis.x(time_s))
            for box in boxes:
                brush.fill(QRectF(x, box.top(), 1, box.height()), theme.grid)
            brush.label(x, self.area.bottom() + 12, wording.clock(time_s, decimals), theme.muted, 11)

    def _draw_gaps(self, brush: Brush, traces: Traces) -> None:
        view, area, ratio = self._view, self.area, self.surface.ratio
        spans = [(area.left() + a / ratio, area.left() + b / ratio) for a, b in traces.gaps()]
        if view.status.stale and view.status.time_s is not None:
            silent_s = view.now_s - (view.status.age_s or 0.0) if view.replay else view.now_s
            spans.append((self.axis.x(silent_s), area.right()))
        hatch = QBrush(shade(mixed(view.theme.surface, view.theme.danger, 0.4)), Qt.BrushStyle.BDiagPattern)
        for left, right in spans:
            band = QRectF(left, area.top(), right - left, area.height()).intersected(area)
            if right - left >= 2 and not band.isEmpty():
                brush.fillRect(band, hatch)
                if band.width() > 70:
                    brush.flag(band.center().x(), band.center().y(), "no data", view.theme.danger)

    def _draw_curves(self, brush: Brush, plot: Plot, traces: Traces) -> None:
        for second_axis, scale in ((False, plot.scale), (True, plot.second_scale)):
            if scale is not None:
                curves = [curve for curve in plot.curves if curve.second_axis == second_axis]
                traces.paint(self.surface, plot.box, curves, scale, plot.chart.wraps)
        if plot.limit_y is not None:
            tag = QRectF(plot.box.left() + 2, plot.limit_y - 5, text_width("limit", 10) + 6, 11)
            brush.fill(tag, self._view.theme.surface)
            brush.text(tag, "limit", self._view.theme.danger, 10, CENTRE)
        status = self._view.status
        if (
            status.samples
            and status.reference is None
            and {curve.needs_reference for curve in plot.curves} == {True}
        ):
            brush.text(plot.box, "No reference attitude to compare with", self._view.theme.muted, 12, CENTRE)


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
            yield chip, view.key_of(curve.name) or curve.name[0].upper(), curve.colour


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
