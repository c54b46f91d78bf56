"""Paints the plots: their frames, curves, labels and events."""

import math
from dataclasses import dataclass

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QBrush

from groundstation.ui import wording
from groundstation.ui.drawing import CENTRE, DASHED, LEFT, RIGHT, Brush, shade
from groundstation.ui.plots import marks
from groundstation.ui.plots.charts import Chart, Curve, shown_charts
from groundstation.ui.plots.marks import TimeAxis
from groundstation.ui.plots.scales import Scale, time_ticks
from groundstation.ui.plots.traces import Surface, Traces, height_of
from groundstation.ui.theme import mixed
from groundstation.ui.view import View

LEFT_GUTTER, RIGHT_GUTTER, TOP, BOTTOM, BETWEEN = 104, 84, 38, 22, 7
TICK_ROOM, CHIP = 12, 14


@dataclass
class Plot:
    chart: Chart
    box: QRectF
    curves: list[Curve]


def plot_area(width: float, height: float) -> QRectF:
    return QRectF(
        LEFT_GUTTER, TOP, max(width - LEFT_GUTTER - RIGHT_GUTTER, 10), max(height - TOP - BOTTOM, 10)
    )


def arrange(view: View, area: QRectF) -> list[Plot]:
    charts = shown_charts(view)
    unit = (area.height() - BETWEEN * (len(charts) - 1)) / (sum(chart.height for chart in charts) or 1)
    plots, top = [], area.top()
    for chart in charts:
        box = QRectF(area.left(), round(top), area.width(), round(chart.height * unit))
        plots.append(Plot(chart, box, chart.curves(view)))
        top += chart.height * unit + BETWEEN
    return plots


class Picture:
    """One frame. Making it paints it on the surface."""

    def __init__(self, view: View, surface: Surface) -> None:
        self._view, self._theme, self._surface = view, view.theme, surface
        self._area = area = plot_area(surface.size.width(), surface.size.height())
        self._plots = arrange(view, area)
        bins = surface.pixels(area).shape[1] or 1
        self.axis = TimeAxis(*_steady_edges(view, bins), area.left(), area.right())
        columns = [curve.column for plot in self._plots for curve in plot.curves]
        self._traces = Traces(view.source.history, columns, self.axis[:2], bins, view.now_s)
        self._events = marks.marked_events(view, self.axis, math.inf if view.live else view.now_s)
        surface.image.fill(shade(self._theme.surface))
        with Brush(surface.image) as brush:
            self._draw_time(brush)
            self._draw_gaps(brush)
            for plot in self._plots:
                self._draw_plot(brush, plot)
            marks.draw_lines(brush, self._theme, self._events, self.axis, area)
            brush.smooth()
            self._draw_events(brush)

    def _draw_time(self, brush: Brush) -> None:
        theme, area = self._theme, self._area
        times, decimals = time_ticks(*self.axis[:2], area.width() / 80)
        for time_s in times.tolist():
            x = round(self.axis.x(time_s))
            brush.fill(QRectF(x, area.top(), 1, area.height() + 4), theme.grid)
            brush.label(x, area.bottom() + 12, wording.clock(time_s, decimals), theme.muted, 11)
        brush.text(QRectF(8, area.bottom() + 4, 80, 16), "Time (min:s)", theme.muted, 11)

    def _draw_gaps(self, brush: Brush) -> None:
        view, area, ratio = self._view, self._area, self._surface.ratio
        spans = [(area.left() + a / ratio, area.left() + b / ratio, "gap") for a, b in self._traces.gaps()]
        if view.status.stale and view.status.time_s is not None:
            silent_s = view.now_s - (view.status.age_s or 0.0) if view.replay else view.now_s
            spans.append((self.axis.x(silent_s), area.right(), "no data"))
        hatch = QBrush(shade(mixed(self._theme.surface, self._theme.danger, 0.4)), Qt.BrushStyle.BDiagPattern)
        for left, right, text in spans:
            band = QRectF(left, area.top(), right - left, area.height()).intersected(area)
            if right - left >= 2 and not band.isEmpty():
                brush.fillRect(band, hatch)
                if band.width() > 70:
                    brush.flag(band.center().x(), band.center().y(), text, self._theme.danger)

    def _draw_plot(self, brush: Brush, plot: Plot) -> None:
        chart, box, theme = plot.chart, plot.box, self._theme
        first = [curve for curve in plot.curves if not curve.second_axis]
        second = [curve for curve in plot.curves if curve.second_axis]
        scale = chart.scale(self._traces.largest(first))
        if plot is not self._plots[-1]:
            brush.fill(QRectF(box.left(), box.bottom(), box.width(), BETWEEN), theme.surface)
        self._draw_ticks(brush, box, scale, on_left=True)
        brush.card(box.adjusted(-1.5, -0.5, 0.5, -0.5), None, theme.border, 0)
        self._draw_title(brush, plot)
        if chart.limit is not None:
            y = round(height_of(float(scale.share(chart.limit(self._view))), box))
            brush.stroke(theme.danger, 1, DASHED)
            brush.line(box.left(), y, box.right(), y)
            brush.text(QRectF(box.left() + 4, y + 1, 80, 12), "alarm limit", theme.danger, 10)
        self._traces.paint(self._surface, box, first, scale, chart.wraps)
        if chart.second_scale is not None:
            other = chart.second_scale(self._traces.largest(second))
            self._draw_ticks(brush, box, other, on_left=False)
            self._traces.paint(self._surface, box, second, other, wraps=False)
        if chart.by_lane:
            self._draw_keys(brush, plot, scale)
        else:
            self._draw_legend(brush, plot)

    def _draw_title(self, brush: Brush, plot: Plot) -> None:
        """Up the left gutter, a word to a line."""
        chart, box = plot.chart, plot.box
        lines = chart.title.replace("Orthogonality", "Orthog.").split()
        if len(lines) * 14 + 14 > box.height() or len(lines[-1] + chart.unit) < 8:
            lines[-1] += f" ({chart.unit})"
        else:
            lines.append(chart.unit)
        for index, text in enumerate(lines):
            top = box.center().y() + 14 * (index - len(lines) / 2)
            brush.text(
                QRectF(8, top, LEFT_GUTTER - 34, 14), text, self._theme.ink, 12, bold=text != chart.unit
            )

    def _draw_ticks(self, brush: Brush, box: QRectF, scale: Scale, on_left: bool) -> None:
        taken: list[float] = []
        shares = scale.share([value for value, _ in scale.ticks]).tolist()
        for share, (_, text) in zip(shares, scale.ticks, strict=True):
            y = round(height_of(share, box))
            middle = min(max(y, box.top() + 4), box.bottom() - 4)
            if all(abs(middle - other) >= TICK_ROOM + 2 for other in taken):
                taken.append(middle)
                left = box.left() - 45 if on_left else box.right() + 5
                brush.text(
                    QRectF(left, middle - 7, 40, 14), text, self._theme.muted, 10, RIGHT if on_left else LEFT
                )
                if on_left:
                    brush.fill(QRectF(box.left(), y, box.width(), 1), self._theme.grid)

    def _draw_legend(self, brush: Brush, plot: Plot) -> None:
        box, theme = plot.box, self._theme
        if plot.chart.second_title:
            brush.fill(QRectF(8, box.center().y() + 16, 22, 4), plot.curves[0].colour)
            brush.fill(QRectF(box.right() + 32, box.center().y() + 16, 22, 2), plot.curves[-1].colour)
            for top, text in zip((-14, 0), plot.chart.second_title.split(" per "), strict=True):
                line = QRectF(box.right() + 32, box.center().y() + top, RIGHT_GUTTER - 32, 14)
                brush.text(line, text + (" per" if top else ""), theme.ink, 10, bold=True)
            return
        named = [curve for curve in reversed(plot.curves) if curve.name]
        for index, curve in enumerate(named):
            y = round(box.center().y() + 14 * (index - (len(named) - 1) / 2))
            brush.fill(QRectF(box.right() + 6, y - curve.width // 2, 12, round(curve.width)), curve.colour)
            brush.text(QRectF(box.right() + 22, y - 7, RIGHT_GUTTER - 24, 14), curve.name, theme.muted, 11)

    def _draw_keys(self, brush: Brush, plot: Plot, scale: Scale) -> None:
        """Each lane's key at the height where its curve ends, so that nothing rests on colour alone."""
        box, view = plot.box, self._view
        ends = [(curve, value) for curve in plot.curves if (value := self._traces.latest(curve)) is not None]
        if not ends and plot.curves and plot.curves[0].needs_reference and view.status.reference is None:
            brush.text(box, "No reference attitude to compare with", self._theme.muted, 12, CENTRE)
        levels = max(int((box.height() + 4) // CHIP), 1)
        pitch = (box.height() + 4 - CHIP) / max(levels - 1, 1)
        counts, most = [0] * levels, (RIGHT_GUTTER - 6) // CHIP
        ends.sort(key=lambda end: view.lanes.index(end[0].name))
        for (curve, _), share in zip(ends, scale.share([value for _, value in ends]).tolist(), strict=True):
            wanted = (height_of(share, box) - box.top() + 2 - CHIP / 2) / max(pitch, 1)
            level = min(range(levels), key=lambda n: (counts[n] >= most, abs(n - wanted)))
            chip = QRectF(
                box.right() + 5 + CHIP * counts[level], round(box.top() - 2 + level * pitch), CHIP, CHIP
            )
            counts[level] += 1
            brush.chip(chip, view.key_of(curve.name) or curve.name[0].upper(), curve.colour, 10)

    def _draw_events(self, brush: Brush) -> None:
        by_lane = next((plot.box for plot in self._plots if plot.chart.by_lane), self._area)
        marks.draw_divergences(brush, self._theme, self._events, self.axis, by_lane.top() - BETWEEN)
        marks.draw_labels(brush, self._theme, self._events, self.axis, self._area.top())
        brush.text(QRectF(8, self._area.top() - 18, 60, 16), "Events", self._theme.muted, 11)


def _steady_edges(view: View, bins: int) -> tuple[float, float]:
    """Moving plots advance by whole bins. Otherwise samples would change bins, and curves shimmer."""
    start, end = view.edges
    if view.frozen or (view.replay and not view.replay.playing):
        return start, end
    bin_s = (end - start) / bins
    shift = (math.floor if view.replay else math.ceil)(end / bin_s) * bin_s - end
    return start + shift, end + shift
