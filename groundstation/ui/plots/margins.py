"""What stands beside a plot: the names of its curves, and the labels of the events above it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from PyQt5.QtCore import QRectF, Qt

from groundstation.session.events import Event
from groundstation.ui.drawing import Brush
from groundstation.ui.panels.base import Canvas
from groundstation.ui.plots import marks
from groundstation.ui.plots.charts import UNCERTAINTY
from groundstation.ui.plots.plot import Plot

LEGEND_WIDTH, CHIP, LINE = 72, 14, 13
LABELS_HEIGHT = marks.LABEL_ROWS * (marks.LABEL_HEIGHT + 1) + 1


class Margin(Canvas):
    def __init__(self, plot: Plot) -> None:
        super().__init__(plot.view)
        self.plot = plot
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def clear(self, brush: Brush) -> None:
        """Past the edges, which on a scaled screen lie within a pixel."""
        brush.fill(QRectF(self.rect()).adjusted(-1, -1, 1, 1), self.view.theme.surface)


class EventLabels(Margin):
    def __init__(self, plot: Plot) -> None:
        super().__init__(plot)
        self.events: Sequence[Event] = ()
        self.setFixedHeight(LABELS_HEIGHT)

    def state(self) -> Any:
        ruler = self.plot.ruler
        return [(event, round(ruler.x(event.time_s))) for event in self.events]

    def draw(self, brush: Brush, box: QRectF) -> None:
        self.clear(brush)
        marks.draw_labels(brush, self.view, self.events, self.plot.ruler, box.bottom())


class Legend(Margin):
    """Each lane's number at the height where its curve ends, so that nothing rests on colour alone."""

    def __init__(self, plot: Plot) -> None:
        super().__init__(plot)
        self.setFixedWidth(LEGEND_WIDTH)
        self._followed: Any = None

    def follow(self, data: Any) -> None:
        """Refresh, unless the plot shows the same `data` as before, on the same scale."""
        if (shown := (data, self.plot.traces, self.plot.box.viewRange()[1])) != self._followed:
            self._followed = shown
            self.refresh()

    def state(self) -> Any:
        return list(self._chips()) if self._has_chips() else (self.plot.curves, self.plot.box.height())

    def draw(self, brush: Brush, box: QRectF) -> None:
        self.clear(brush)
        if self._has_chips():
            for place, text, colour in self.shown if isinstance(self.shown, list) else ():
                brush.chip(place, text, colour, 10)
            return
        named = [curve for curve in reversed(self.plot.curves) if curve.name]
        for index, curve in enumerate(named):
            y = round(self.plot.box.height() / 2 + LINE * (index - (len(named) - 1) / 2))
            brush.fill(QRectF(0, y - curve.width // 2, 10, curve.width), curve.colour)
            brush.text(QRectF(14, y, LEGEND_WIDTH - 14, 0), curve.name, self.view.theme.muted, 11)

    def _has_chips(self) -> bool:
        count = len(self.plot.curves)
        return self.plot.chart.by_lane or (count > 3 and LINE * count > self.plot.box.height())

    def _chips(self) -> Iterator[tuple[QRectF, str, str]]:
        plot, view = self.plot, self.view
        if plot.traces is None:
            return
        height, (bottom, top) = plot.box.height(), plot.box.viewRange()[1]
        counts = [0] * max(int(height // CHIP), 1)
        pitch = max((height - CHIP) / max(len(counts) - 1, 1), 1)
        curves = {curve.name: curve for curve in plot.curves}
        for curve in (curves[name] for name in (*view.lanes, UNCERTAINTY) if name in curves):
            if not math.isnan(end := plot.traces.latest(curve.column)):
                level = _level_with_room(counts, ((top - end) / (top - bottom) * height - CHIP / 2) / pitch)
                chip = QRectF(CHIP * counts[level], 1 + round(level * pitch), CHIP, CHIP)
                counts[level] += 1
                yield chip, "±" if curve.name == UNCERTAINTY else view.chip_of(curve.name), curve.colour


def _level_with_room(counts: list[int], wanted: float) -> int:
    most = LEGEND_WIDTH // CHIP
    return min(range(len(counts)), key=lambda level: (counts[level] >= most, abs(level - wanted)))
