"""The cursor's box: the value of every plot in sight at one instant."""

from collections.abc import Sequence
from typing import NamedTuple

from PyQt5.QtCore import QRectF, QSize, Qt

from cy_core.normalizers.methods import ACTIVE
from groundstation import formatting
from groundstation.ui import wording
from groundstation.ui.drawing import RIGHT, Brush, text_width
from groundstation.ui.panels.base import Canvas
from groundstation.ui.plots.charts import ANGLES
from groundstation.ui.plots.labels import LABELS_HEIGHT
from groundstation.ui.plots.plot import Plot
from groundstation.ui.view import View

NAME, CELL, LINE, PADDING, SWATCH = 128, 66, 15, 8, 15
NEAR_PIXELS, MOST_EVENTS, WIDEST_EVENT = 5, 4, 420
LONGEST_WAIT_S = 1.1  # a sample that is older than this says nothing about the cursor's time


class ReadoutLine(NamedTuple):
    name: str
    cells: tuple[str, ...] = ()
    swatch: str | None = None
    heading: bool = False


def read_out(view: View, plots: Sequence[Plot], time_s: float) -> list[ReadoutLine]:
    near_s = NEAR_PIXELS * view.span_s / plots[0].box.width()
    near = view.events_between(time_s - near_s, time_s + near_s)
    events = [ReadoutLine(wording.event_label(event), heading=True) for event in near[:MOST_EVENTS]]
    sample = view.source.history.sample_at(time_s) if time_s <= view.last_s else None
    if sample is None or time_s - sample.time_s > LONGEST_WAIT_S:
        return [ReadoutLine(formatting.clock(time_s, 3), ("no data",), heading=True), *events]
    # Plots with the same curves share a table, in which each plot is a column.
    tables: dict[tuple[str, ...], list[Plot]] = {}
    lines = [ReadoutLine(formatting.clock(sample.time_s, 3), heading=True)]
    for plot in plots:
        if any(curve.angle for curve in plot.curves):
            lines += _angles(view, plot, sample.values)
            continue
        names = ("",) if plot.chart.by_lane else tuple(curve.name for curve in plot.curves)
        tables.setdefault(names if len(names) > 1 or plot.chart.by_lane else (), []).append(plot)
    for names, alike in tables.items():
        lines += _table(view, alike, sample.values) if names else _singles(alike, sample.values)
    return lines + events


def _table(view: View, plots: Sequence[Plot], values: dict[str, float]) -> list[ReadoutLine]:
    columns = [{curve.name: curve for curve in plot.curves} for plot in plots]
    curves = {name: curve for column in columns for name, curve in column.items()}
    names = [*(lane for lane in view.lanes if lane in curves), *(n for n in curves if n not in view.lanes)]
    headings = tuple(plot.chart.short_title for plot in plots)
    lines = [ReadoutLine("Error" if plots[0].chart.by_lane else "", headings, heading=True)]
    for name in names:
        cells = (
            plot.chart.spell(values[column[name].column]) if name in column else ""
            for plot, column in zip(plots, columns, strict=True)
        )
        lines.append(ReadoutLine(name, tuple(cells), curves[name].colour))
    return lines


def _angles(view: View, plot: Plot, values: dict[str, float]) -> list[ReadoutLine]:
    """A column for each angle, and a line for each lane and for the reference."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for curve in sorted(plot.curves, key=lambda curve: curve.is_reference):
        lane = curve.lane or ACTIVE
        whose = (curve.name, curve.colour) if curve.is_reference else (lane, view.theme.lane(lane))
        rows.setdefault(whose, {})[curve.angle] = plot.chart.spell(values[curve.column])
    return [
        ReadoutLine("", tuple(angle.capitalize() for angle in ANGLES), heading=True),
        *(
            ReadoutLine(name, tuple(cells[angle] for angle in ANGLES), colour)
            for (name, colour), cells in rows.items()
        ),
    ]


def _singles(plots: Sequence[Plot], values: dict[str, float]) -> list[ReadoutLine]:
    return [
        ReadoutLine(plot.chart.title, (plot.chart.spell(values[curve.column]),))
        for plot in plots
        for curve in plot.curves
    ]


class Readout(Canvas):
    """Floats over the plots, and lets the mouse through."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.lines: list[ReadoutLine] = []
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def state(self) -> list[ReadoutLine]:
        return self.lines

    def show_beside(self, lines: list[ReadoutLine], x: int, room: QSize) -> None:
        self.lines = lines
        events = (min(text_width(line.name, bold=True), WIDEST_EVENT) for line in lines if not line.cells)
        width = round(max(NAME + CELL * max(len(line.cells) for line in lines), *events, 0)) + 2 * PADDING + 2
        height = LINE * len(lines) + 2 * PADDING
        left = x - width - 14 if x > room.width() / 2 else x + 14
        left, top = min(left, room.width() - width), min(LABELS_HEIGHT + 4, room.height() - height)
        self.setGeometry(max(left, 0), max(top, 0), width, height)
        self.refresh()
        self.show()
        self.raise_()

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme = self.view.theme
        brush.fill(box, theme.window)
        brush.card(box, None, theme.muted, 0)
        for index, line in enumerate(self.lines):
            place = QRectF(PADDING, PADDING + index * LINE, box.width() - 2 * PADDING, LINE)
            colour = theme.accent if line.heading else theme.ink
            if line.swatch:
                brush.fill(QRectF(place.left(), place.top() + 2, 11, 11), line.swatch)
            name = place.adjusted(SWATCH if line.swatch else 0, 0, -CELL * len(line.cells), 0)
            brush.text(name, line.name, colour, 12, bold=line.heading)
            for number, text in enumerate(line.cells):
                cell = QRectF(name.right() + number * CELL, place.top(), CELL, LINE)
                brush.text(cell, text, colour, 12, RIGHT, line.heading)
