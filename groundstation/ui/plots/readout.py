"""The cursor's box: the value of every plot at one instant."""

from typing import NamedTuple

from PyQt5.QtCore import QRectF

from groundstation.ui import wording
from groundstation.ui.drawing import RIGHT, Brush
from groundstation.ui.plots.marks import TimeAxis
from groundstation.ui.view import View

WIDTH, LINE, CELL, PADDING = 304, 15, 60, 9
NEAR_PIXELS, MOST_EVENTS = 5, 4
LONGEST_WAIT_S = 1.1  # a sample that is older than this says nothing about the cursor's time


class Line(NamedTuple):
    name: str
    cells: tuple[str, ...] = ()
    swatch: str | None = None
    heading: bool = False


def read_out(view: View, axis: TimeAxis, time_s: float) -> list[Line]:
    near = view.events_between(
        axis.time(axis.x(time_s) - NEAR_PIXELS), min(axis.time(axis.x(time_s) + NEAR_PIXELS), view.now_s)
    )
    events = [Line(wording.event_label(event), heading=True) for event in near[:MOST_EVENTS]]
    sample = view.source.history.sample_at(time_s) if time_s <= view.now_s else None
    if sample is None or time_s - sample.time_s > LONGEST_WAIT_S:
        return [Line(wording.clock(time_s, 3), ("no data",), heading=True), *events]
    values, angles = sample.values, ("roll", "pitch", "yaw")
    lines = [
        Line(wording.clock(sample.time_s, 3), angles, heading=True),
        Line(sample.method, tuple(wording.degrees(values[name]) for name in angles)),
        Line(wording.reference_name(view.status), tuple(wording.degrees(values[f"ref_{n}"]) for n in angles)),
        Line("Error", ("orthog.", "tilt", "heading"), heading=True),
    ]
    for lane in view.lanes:
        if lane not in view.preferences.hidden_lanes:
            attitude = (wording.degrees(values[f"{lane}.{name}"]) for name in ("tilt", "heading"))
            cells = wording.scientific(values[f"{lane}.orthogonality"]), *attitude
            lines.append(Line(lane, cells, view.theme.lane(lane)))
    lines.append(Line("Body rate", (wording.fixed(values["rate"], 0, "°/s"),)))
    lines.append(Line("Angle per step", (wording.degrees(values["step"]),)))
    return lines + events


def draw_readout(brush: Brush, view: View, lines: list[Line], x: float, area: QRectF) -> None:
    theme = view.theme
    left = x - WIDTH - 14 if x - WIDTH - 14 > 0 else x + 14
    box = QRectF(round(left), area.top() + 4, WIDTH, LINE * len(lines) + 2 * PADDING)
    brush.card(box, theme.window, theme.muted)
    for index, line in enumerate(lines):
        place = QRectF(box.left() + PADDING, box.top() + PADDING + index * LINE, WIDTH - 2 * PADDING, LINE)
        colour = theme.accent if line.heading else theme.ink
        if line.swatch:
            brush.card(QRectF(place.left(), place.top() + 2, 11, 11), line.swatch, radius=2)
        name = place.adjusted(15 if line.swatch else 0, 0, -CELL * len(line.cells), 0)
        brush.text(name, line.name, colour, 12, bold=line.heading)
        for number, text in enumerate(line.cells):
            cell = QRectF(name.right() + number * CELL, place.top(), CELL, LINE)
            brush.text(cell, text, colour, 12, RIGHT, line.heading)
