"""The names of a plot's curves, beside it and level with their ends. No curve can cover them there.

Methods whose curves lie on top of one another share a line, which says so. Pointing at one brings it forward.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from PyQt5.QtCore import QEvent, QRectF, Qt
from PyQt5.QtGui import QMouseEvent

from cy_core.normalizers.methods import ACTIVE
from groundstation.ui.controls import set_tip
from groundstation.ui.drawing import Brush
from groundstation.ui.faults import guarded
from groundstation.ui.panels.base import Canvas
from groundstation.ui.plots.charts import Curve
from groundstation.ui.plots.plot import Plot
from groundstation.ui.plots.traces import Traces

LEGEND_WIDTH, CHIP, LINE = 132, 14, 15
NARROW_WIDTH = 76  # for plots that stand side by side
TEXT_ROOM = 46
OVERLAP_PIXELS = 4  # curves that are mostly closer than this cannot be told apart
OVERLAP = "overlap"
LIMIT = "alarm limit"
ABOUT = f"Point at a method to bring its curve forward.\n“{OVERLAP}”: these curves lie on top of one another."


class Entry(NamedTuple):
    """One line of the legend."""

    y: float  # of its middle
    curves: tuple[Curve, ...]  # none for the alarm limit
    text: str

    @property
    def lanes(self) -> list[str]:
        return [curve.lane for curve in self.curves if curve.lane]


class Legend(Canvas):
    def __init__(self, plot: Plot) -> None:
        super().__init__(plot.view)
        self.plot = plot
        self.entries: list[Entry] = []
        self._followed: Any = None
        self._is_pointing = False
        self.setFixedWidth(LEGEND_WIDTH)
        self.setMouseTracking(True)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        set_tip(self, ABOUT if plot.chart.by_lane else "")

    def follow(self, data: Any) -> None:
        """Lay the lines out anew, unless the plot shows the same `data` as before, on the same scale."""
        traces = self.plot.traces
        shown = data, traces, self.plot.box.viewRange()[1], self.width()
        if traces is not None and shown != self._followed and not self._is_pointing:
            self._followed = shown
            self.entries = _fitted(list(self._wanted(traces)), self.plot.box.height(), self.width() // CHIP)
        self.refresh()

    def state(self) -> Any:
        return self.entries, self.view.pointed

    def draw(self, brush: Brush, box: QRectF) -> None:
        view, theme = self.view, self.view.theme
        brush.fill(box.adjusted(-1, -1, 1, 1), theme.surface)  # on a scaled screen the edges lie in a pixel
        for entry in self.entries:
            for place, lane in enumerate(entry.lanes):
                colour = theme.lane(lane) if view.pointed in (None, lane) else theme.faded(theme.lane(lane))
                brush.chip(
                    QRectF(CHIP * place, entry.y - CHIP / 2, CHIP, CHIP), view.chip_of(lane), colour, 10
                )
            if not entry.curves:
                brush.stroke(theme.danger, 1, Qt.PenStyle.DashLine)
                brush.line(0, entry.y + 0.5, CHIP, entry.y + 0.5)
            elif not entry.lanes:
                curve = entry.curves[0]
                brush.fill(QRectF(0, entry.y - curve.width // 2, CHIP, curve.width), curve.colour)
            left = CHIP * max(len(entry.lanes), 1) + 4
            is_pointed = view.pointed in entry.lanes
            text = view.pointed if is_pointed and view.pointed and entry.text == OVERLAP else entry.text
            colour = theme.ink if is_pointed else theme.muted
            brush.text(QRectF(left, entry.y, box.width() - left, 0), text, colour, 11)

    @guarded
    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        lanes = next((entry.lanes for entry in self.entries if abs(entry.y - event.y()) <= LINE / 2), [])
        self._is_pointing = bool(lanes)  # the lines then stay where they are, under the pointer
        self.view.pointed = lanes[min(max(event.x(), 0) // CHIP, len(lanes) - 1)] if lanes else None

    @guarded
    def leaveEvent(self, event: QEvent) -> None:
        self._is_pointing, self.view.pointed = False, None

    def _wanted(self, traces: Traces) -> Iterator[Entry]:
        """Each line at the height where it would best stand."""
        plot, order = self.plot, self.view.lanes
        height, (bottom, top) = plot.box.height(), plot.box.viewRange()[1]

        def pixel(value: float) -> float:
            return (top - value) / (top - bottom) * height

        ending = traces.recent_worst if plot.chart.scale.worst_only else traces.latest
        chips_beside_text = (self.width() - TEXT_ROOM) // CHIP
        drawn = [curve for curve in plot.curves if not math.isnan(traces.latest(curve.column))]
        lanes = sorted(
            (curve for curve in drawn if curve.lane), key=lambda curve: order.index(curve.lane or "")
        )
        for group in _overlapping(lanes, traces, OVERLAP_PIXELS * (top - bottom) / height):
            y = pixel(max(ending(curve.column) for curve in group))
            in_a_line = math.ceil(len(group) / math.ceil(len(group) / chips_beside_text))
            for first in range(0, len(group), in_a_line):
                yield Entry(y, group[first : first + in_a_line], _name(group))
        for curve in {curve.name: curve for curve in drawn if curve.name and not curve.lane}.values():
            y = height if curve.angle and curve.is_reference else pixel(traces.latest(curve.column))
            yield Entry(y, (curve,), curve.name)
        if plot.limit_height is not None and bottom < plot.limit_height < top:
            yield Entry(pixel(plot.limit_height), (), LIMIT)


def _overlapping(curves: Sequence[Curve], traces: Traces, within: float) -> list[tuple[Curve, ...]]:
    """The curves in groups. Each is mostly within that distance of another of its group."""
    distances = traces.distances([curve.column for curve in curves])
    groups: list[list[int]] = []
    for index, curve in enumerate(curves):
        alike = (
            g for g in groups if curves[g[0]].angle == curve.angle and distances[g, index].min() <= within
        )
        if group := next(alike, None):
            group.append(index)
        else:
            groups.append([index])
    return [tuple(curves[index] for index in group) for group in groups]


def _name(group: Sequence[Curve]) -> str:
    """The active lane lies on its own method by design, which is no overlap."""
    methods = [curve for curve in group if curve.lane != ACTIVE] or group
    return group[0].angle or (methods[0].name if len(methods) == 1 else OVERLAP)


def _fitted(entries: list[Entry], height: float, chips_a_line: int) -> list[Entry]:
    """Moved apart until none covers another. In a low plot, neighbours share a line and lose their names."""
    entries.sort(key=lambda entry: entry.y)
    while len(entries) > max(height // LINE, 1):
        pairs = [
            (lower.y - upper.y, index)
            for index, (upper, lower) in enumerate(pairwise(entries))
            if upper.lanes and lower.lanes and len(upper.lanes + lower.lanes) <= chips_a_line
        ]
        if pairs:
            index = min(pairs)[1]
            upper, lower = entries[index : index + 2]
            entries[index : index + 2] = [Entry((upper.y + lower.y) / 2, upper.curves + lower.curves, "")]
        else:
            entries.remove(min(entries, key=lambda entry: (len(entry.lanes), len(entry.curves))))
    places = _spread([entry.y for entry in entries], LINE / 2 + 1, height - LINE / 2 + 1)
    return [entry._replace(y=round(y)) for entry, y in zip(entries, places, strict=True)]


def _spread(wanted: Sequence[float], first: float, last: float) -> list[float]:
    """Places a line apart, between `first` and `last`. Lines that crowd one another move as one block."""
    blocks: list[list[float]] = []

    def top_of(block: list[float]) -> float:
        reach = LINE * (len(block) - 1)
        return max(min(sum(block) / len(block) - reach / 2, last - reach), first)

    for y in wanted:
        blocks.append([y])
        while len(blocks) > 1 and top_of(blocks[-2]) + LINE * len(blocks[-2]) > top_of(blocks[-1]):
            blocks[-2:] = [blocks[-2] + blocks[-1]]
    return [top_of(block) + LINE * place for block in blocks for place in range(len(block))]
