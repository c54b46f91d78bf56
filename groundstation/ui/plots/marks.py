"""Events on a time axis: which of them are marked, and their lines."""

from collections.abc import Sequence
from typing import NamedTuple

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QBrush, QPainter

from cy_core.normalizers.methods import ACTIVE
from groundstation.session.events import Event
from groundstation.ui.drawing import shade
from groundstation.ui.theme import Theme
from groundstation.ui.view import View

# The kinds of event by how they are marked. Those that come first get their labels first.
LOUD = ("switch", "marker", "reboot")  # a line through every plot, and a filled label
LABELLED = ("settings", "divergence")
TICKED = ("vehicle-warning", "arm", "disarm", "recording", "align", "reset")  # the cursor reads these out
RANKS = (*LOUD, *LABELLED, *TICKED)


class Ruler(NamedTuple):
    """From times to pixels."""

    start_s: float
    end_s: float
    left: float
    right: float

    def x(self, time_s: float) -> float:
        return self.left + (time_s - self.start_s) / (self.end_s - self.start_s) * (self.right - self.left)

    def between(self, start_s: float, end_s: float) -> tuple[int, int]:
        """The left and right pixel of a span, kept within the ruler."""
        left, right = (round(min(max(self.x(time_s), self.left), self.right)) for time_s in (start_s, end_s))
        return left, right

    def time(self, x: float) -> float:
        """Kept within the ruler."""
        share = min(max((x - self.left) / (self.right - self.left), 0.0), 1.0)
        return self.start_s + share * (self.end_s - self.start_s)


def event_colour(event: Event, theme: Theme) -> str:
    if event.kind in ("switch", "divergence"):
        return theme.lane(event.text)
    return {"marker": theme.ink, "reboot": theme.danger, "vehicle-warning": theme.caution}.get(
        event.kind, theme.ghost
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
        if event.kind in (*LOUD, "settings"):
            colour = shade(event_colour(event, theme))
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
