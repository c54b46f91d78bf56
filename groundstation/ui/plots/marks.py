"""Events on a time axis: a line for each, and a label wherever there is room."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QBrush, QPainter

from cy_core.normalizers.methods import ACTIVE
from groundstation.session.events import Event
from groundstation.ui import wording
from groundstation.ui.drawing import CENTRE, Brush, shade, text_width
from groundstation.ui.theme import Theme
from groundstation.ui.view import View

LABEL_HEIGHT, LABEL_ROWS, WIDEST_LABEL = 16, 2, 190
OVERHANG = 80  # how far a label may reach past the right edge
MOST_LABELS = 40
# Those that come first get their labels first.
RANKS = (
    "switch",
    "marker",
    "reboot",
    "settings",
    "recording",
    "align",
    "arm",
    "disarm",
    "divergence",
    "vehicle-warning",
    "reset",
    "mode",
)
LOUD = RANKS[:3]


class Ruler(NamedTuple):
    """From times to pixels."""

    start_s: float
    end_s: float
    left: float
    right: float

    def x(self, time_s: float) -> float:
        return self.left + (time_s - self.start_s) / (self.end_s - self.start_s) * (self.right - self.left)

    def time(self, x: float) -> float:
        """Kept within the ruler."""
        share = min(max((x - self.left) / (self.right - self.left), 0.0), 1.0)
        return self.start_s + share * (self.end_s - self.start_s)


def event_colour(event: Event, theme: Theme) -> str:
    if event.kind in ("switch", "divergence"):
        return theme.lane(event.text)
    return {"marker": theme.ink, "reboot": theme.danger, "vehicle-warning": theme.danger}.get(
        event.kind, theme.muted
    )


def marked_events(view: View, ruler: Ruler) -> list[Event]:
    """The weightiest first. Of the many that a long flight may have, only enough to fill the axis."""
    events = view.events_between(ruler.start_s, ruler.end_s)
    taken: dict[tuple[str, int], Event] = {}
    crowding = 1 if len(events) < 200 else 12
    scale = (ruler.right - ruler.left) / (ruler.end_s - ruler.start_s)
    for event in events:
        if event.kind != "divergence":
            taken.setdefault(
                (event.kind, int(event.time_s * scale / (1 if event.kind in LOUD else crowding))), event
            )
        elif event.text not in view.preferences.hidden_lanes:
            taken.setdefault(
                ("" if crowding > 1 else event.text, int(event.time_s * scale / crowding)), event
            )
    return sorted(taken.values(), key=_rank)


def _rank(event: Event) -> tuple[int, bool]:
    return RANKS.index(event.kind) if event.kind in RANKS else len(RANKS), event.text == ACTIVE


def draw_lines(painter: QPainter, theme: Theme, events: Sequence[Event], ruler: Ruler, height: float) -> None:
    for event in reversed(events):
        if event.kind in RANKS and event.kind != "divergence":
            colour = shade(event_colour(event, theme) if event.kind in LOUD else theme.ghost)
            width = 2 if event.kind == "switch" else 1
            line = QRectF(round(ruler.x(event.time_s)) - width // 2, 0, width, height)
            painter.fillRect(line, QBrush(colour, Qt.BrushStyle.Dense4Pattern) if event.what_if else colour)


def draw_divergences(painter: QPainter, theme: Theme, events: Sequence[Event], ruler: Ruler) -> None:
    painter.setPen(shade(theme.surface))
    for event in reversed(events):
        if event.kind == "divergence":
            x = round(ruler.x(event.time_s))
            painter.setBrush(shade(theme.lane(event.text)))
            painter.drawPolygon(QPointF(x - 6, 0), QPointF(x + 6, 0), QPointF(x, 9))


def draw_labels(brush: Brush, view: View, events: Sequence[Event], ruler: Ruler, bottom: float) -> None:
    """In rows above `bottom`. A label that finds no room is still read out by the cursor."""
    theme, used = view.theme, np.zeros((LABEL_ROWS, int(ruler.right) + OVERHANG), bool)
    placed = []
    for event, text in _labels(view, events, ruler):
        x, width = round(ruler.x(event.time_s)), _width(text, event)
        if (place := _claim(used, x, width)) is not None:
            box = QRectF(place[1], bottom - (place[0] + 1) * (LABEL_HEIGHT + 1), width, LABEL_HEIGHT)
            brush.fill(QRectF(x, box.center().y(), 1, bottom - box.center().y()), event_colour(event, theme))
            placed.append((event, text, box))
    for event, text, box in placed:
        if event.kind in LOUD:
            brush.chip(box, text, event_colour(event, theme))
        else:
            brush.card(box, theme.surface, event_colour(event, theme), 3)
            brush.text(box, text, theme.ink, 11, CENTRE)


def _labels(view: View, events: Sequence[Event], ruler: Ruler) -> Iterator[tuple[Event, str]]:
    """The operator's own come first, and shrink to a key where they would crowd one another out."""
    loud = sorted((event for event in events if event.kind in LOUD), key=lambda event: event.time_s)
    for index, event in enumerate(loud):
        text, rival = wording.event_label(event), index + LABEL_ROWS
        if rival < len(loud) and ruler.x(event.time_s) + _width(text, event) + 3 > ruler.x(
            loud[rival].time_s
        ):
            is_switch = event.kind == "switch" and event.text in view.lanes
            text = view.chip_of(event.text) if is_switch else event.kind[0].upper()
        yield event, text
    diverged = {ACTIVE}  # only the first divergence of each method is named
    for event in [event for event in events if event.kind in RANKS[len(LOUD) :]][:MOST_LABELS]:
        if event.kind != "divergence" or event.text not in diverged:
            yield event, wording.event_label(event)
        if event.kind == "divergence":
            diverged.add(event.text)


def _width(text: str, event: Event) -> int:
    return min(int(text_width(text, 11, event.kind in LOUD)) + 10, WIDEST_LABEL)


def _claim(used: NDArray[np.bool_], x: int, width: int) -> tuple[int, int] | None:
    """A free row and left edge, to the right of `x` or else to its left."""
    for left in (x, x - width):
        for level in range(LABEL_ROWS):
            room = used[level, max(left, 0) : left + width + 2]
            if len(room) == width + 2 and not room.any():
                room[:] = True
                return level, left
    return None
