"""The parts of the plots that stay from frame to frame: frames, titles, ticks and legends."""

from collections.abc import Sequence
from typing import NamedTuple

from PyQt5.QtCore import QRectF

from groundstation.ui.drawing import LEFT, RIGHT, Brush
from groundstation.ui.plots.charts import Chart, Curve
from groundstation.ui.plots.scales import Scale
from groundstation.ui.plots.traces import height_of
from groundstation.ui.theme import Theme

LEFT_GUTTER, RIGHT_GUTTER, TOP, BOTTOM, BETWEEN = 108, 88, 38, 22, 8
LINE = 14  # the height of a line of text


class Plot(NamedTuple):
    chart: Chart
    box: QRectF
    curves: list[Curve]
    scale: Scale
    second_scale: Scale | None
    limit_y: int | None  # the height of the alarm limit


def plot_area(width: float, height: float) -> QRectF:
    return QRectF(
        LEFT_GUTTER, TOP, max(width - LEFT_GUTTER - RIGHT_GUTTER, 10), max(height - TOP - BOTTOM, 10)
    )


def arrange(charts: Sequence[Chart], area: QRectF) -> list[QRectF]:
    unit = (area.height() - BETWEEN * (len(charts) - 1)) / (sum(chart.height for chart in charts) or 1)
    boxes, top = [], area.top()
    for chart in charts:
        boxes.append(QRectF(area.left(), round(top), area.width(), round(chart.height * unit)))
        top += chart.height * unit + BETWEEN
    return boxes


def draw_backdrop(brush: Brush, theme: Theme, plots: Sequence[Plot], whole: QRectF) -> None:
    brush.fill(whole, theme.surface)
    brush.smooth()
    brush.card(whole, None, theme.border, 0)
    brush.text(QRectF(8, TOP - 18, 60, 16), "Events", theme.muted, 11)
    brush.text(QRectF(8, whole.bottom() - BOTTOM + 4, 80, 16), "Time (min:s)", theme.muted, 11)
    for plot in plots:
        _draw_ticks(brush, theme, plot.box, plot.scale, on_left=True)
        brush.card(plot.box.adjusted(-1, -1, 1, 1), None, theme.border, 0)
        _draw_title(brush, theme, plot)
        if plot.second_scale is not None:
            _draw_ticks(brush, theme, plot.box, plot.second_scale, on_left=False)
            _draw_second_title(brush, theme, plot)
        elif not plot.chart.by_lane:
            _draw_legend(brush, theme, plot)


def _draw_title(brush: Brush, theme: Theme, plot: Plot) -> None:
    lines = plot.chart.axis_label.splitlines()
    for index, text in enumerate(lines):
        top = plot.box.center().y() + LINE * (index - len(lines) / 2)
        brush.text(QRectF(8, top, LEFT_GUTTER - 34, LINE), text, theme.ink, 12, bold=True)


def _draw_ticks(brush: Brush, theme: Theme, box: QRectF, scale: Scale, on_left: bool) -> None:
    taken: list[float] = []
    for value, text in scale.ticks:
        y = round(height_of(float(scale.share(value)), box))
        middle = min(max(y, box.top() + 3), box.bottom() - 3)
        if all(abs(middle - other) >= LINE for other in taken):
            taken.append(middle)
            place = QRectF(box.left() - 44 if on_left else box.right() + 5, middle, 40, 0)
            brush.text(place, text, theme.muted, 10, RIGHT if on_left else LEFT)
            if on_left:
                brush.fill(QRectF(box.left(), y, box.width(), 1), theme.grid)


def _draw_second_title(brush: Brush, theme: Theme, plot: Plot) -> None:
    """Under each of the two titles goes a sample of its line."""
    left, middle = plot.box.right() + 30, round(plot.box.center().y())
    for index, text in enumerate(plot.chart.second_label.splitlines()):
        brush.text(
            QRectF(left, middle + LINE * (index - 1), RIGHT_GUTTER - 31, LINE), text, theme.ink, 11, bold=True
        )
    for x, curve in zip((8, left), plot.curves, strict=True):
        brush.fill(QRectF(x, middle + LINE + 3, 24, round(curve.width)), curve.colour)


def _draw_legend(brush: Brush, theme: Theme, plot: Plot) -> None:
    named = [curve for curve in reversed(plot.curves) if curve.name]
    for index, curve in enumerate(named):
        left, y = plot.box.right() + 6, round(plot.box.center().y() + LINE * (index - (len(named) - 1) / 2))
        brush.fill(QRectF(left, y - curve.width // 2, 12, round(curve.width)), curve.colour)
        brush.text(QRectF(left + 17, y, RIGHT_GUTTER - 24, 0), curve.name, theme.muted, 11)
