"""The strip above the plots, which names what is drawn in them: events, marked spans and flight modes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QRectF, Qt

from cy_core.normalizers.methods import ACTIVE
from groundstation.export.flight_modes import ModeSpan
from groundstation.session.events import Event
from groundstation.ui import wording
from groundstation.ui.drawing import CENTRE, Brush, text_width
from groundstation.ui.panels.base import Canvas
from groundstation.ui.plots.marks import LABELLED, LOUD, TICKED, Ruler, event_colour
from groundstation.ui.plots.plot import Plot
from groundstation.ui.theme import mixed

ROW, EVENT_ROWS = 16, 2
LABELS_HEIGHT = (EVENT_ROWS + 1) * (ROW + 1)
WIDEST_LABEL, NARROWEST_TEXT = 260, 36
OVERHANG = 120  # how far a label may reach past the right edge
MOST_LABELS = 40
MODE_TINT = 0.3


class Labels(Canvas):
    def __init__(self, plot: Plot) -> None:
        super().__init__(plot.view)
        self.plot = plot
        self.events: Sequence[Event] = ()
        self.spans: Sequence[ModeSpan] = ()
        self.setFixedHeight(LABELS_HEIGHT)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def state(self) -> Any:
        ruler = self.plot.ruler
        spans = [
            (span.name, ruler.between(span.start_s, span.end_s)) for span in (*self.spans, *self.plot.modes)
        ]
        return [(event, round(ruler.x(event.time_s))) for event in self.events], spans

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, ruler = self.view.theme, self.plot.ruler
        brush.fill(box.adjusted(-1, -1, 1, 1), theme.surface)  # on a scaled screen the edges lie in a pixel
        self._draw_modes(brush, ruler)
        taken = np.zeros((EVENT_ROWS, int(ruler.right) + OVERHANG), bool)
        placed = []
        for event, text, width in self.texts():
            x = round(ruler.x(event.time_s))
            if (place := _claim(taken, x, width)) is not None:
                placed.append((event, text, place))
                brush.fill(
                    QRectF(x, place.center().y(), 1, _top(-1) - place.center().y()),
                    event_colour(event, theme),
                )
        for event in self.events:
            if event.kind in TICKED:
                brush.fill(
                    QRectF(round(ruler.x(event.time_s)), _top(-1) - 4, 2, 4), event_colour(event, theme)
                )
        self._draw_spans(brush, ruler, taken[-1])
        for event, text, place in placed:
            if event.kind in LOUD:
                brush.chip(place, text, event_colour(event, theme))
            else:
                brush.card(place, theme.surface, event_colour(event, theme), 3)
                brush.text(place, text, theme.ink, 11, CENTRE)

    def texts(self) -> Iterator[tuple[Event, str, int]]:
        """Each label and its width. The operator's own come first, and are cut short where they crowd."""
        view, ruler = self.view, self.plot.ruler
        loud = sorted((event for event in self.events if event.kind in LOUD), key=lambda event: event.time_s)
        for index, event in enumerate(loud):
            text = wording.event_label(event)
            width = _width(text, is_bold=True)
            if index + EVENT_ROWS < len(loud):
                room = int(ruler.x(loud[index + EVENT_ROWS].time_s) - ruler.x(event.time_s)) - 4
                if room < width and event.kind == "switch" and event.text in view.lanes:
                    text = view.chip_of(event.text)
                elif room < min(width, NARROWEST_TEXT):
                    text = event.kind[0].upper()
                width = min(_width(text, is_bold=True), max(room, ROW))
            yield event, text, width
        named = {ACTIVE}  # only the first divergence of each method is named
        for event in [event for event in self.events if event.kind in LABELLED][:MOST_LABELS]:
            if event.kind != "divergence" or event.text not in named:
                text = wording.event_label(event)
                yield event, text, _width(text, is_bold=False)
            if event.kind == "divergence":
                named.add(event.text)

    def _draw_modes(self, brush: Brush, ruler: Ruler) -> None:
        theme = self.view.theme
        for mode in self.plot.modes:
            left, right = ruler.between(mode.start_s, mode.end_s)
            band = QRectF(left, _top(-1), right - left, ROW + 1)
            brush.fill(band, mixed(theme.surface, self.view.modes.hue(mode.name), MODE_TINT))
            if band.width() >= NARROWEST_TEXT:
                room = min(band.width() - 5, WIDEST_LABEL)
                brush.text(QRectF(left + 4, band.top(), room, band.height()), mode.name, theme.ink, 10)

    def _draw_spans(self, brush: Brush, ruler: Ruler, taken: NDArray[np.bool_]) -> None:
        """In the top row, each as a bracket, with its name wherever the events leave room within it."""
        theme, middle = self.view.theme, _top(EVENT_ROWS - 1) + ROW // 2
        for span in self.spans:
            left, right = ruler.between(span.start_s, span.end_s)
            for part in (
                (left, middle, right - left, 1),
                (left, middle - 3, 1, 7),
                (right - 1, middle - 3, 1, 7),
            ):
                brush.fill(QRectF(*part), theme.ghost)
            width = _width(span.name, is_bold=False)
            starts = range(left + 4, right - width - 3, ROW)
            if (x := next((x for x in starts if not taken[x : x + width].any()), None)) is not None:
                taken[x : x + width] = True
                brush.fill(place := QRectF(x, middle - ROW // 2, width, ROW), theme.surface)
                brush.text(place, span.name, theme.muted, 11, CENTRE)


def _top(row: int) -> int:
    """The events' rows count upwards from 0, and -1 is that of the flight modes."""
    return (EVENT_ROWS - 1 - row) * (ROW + 1)


def _width(text: str, is_bold: bool) -> int:
    return min(int(text_width(text, 11, is_bold)) + 10, WIDEST_LABEL)


def _claim(taken: NDArray[np.bool_], x: int, width: int) -> QRectF | None:
    """Take a free place, to the right of `x` or else to its left."""
    for left in (x, x - width):
        for row in range(EVENT_ROWS):
            room = taken[row, max(left, 0) : left + width + 2]
            if len(room) == width + 2 and not room.any():
                room[:] = True
                return QRectF(left, _top(row), width, ROW)
    return None
