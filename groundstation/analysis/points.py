"""The test points of a flight: the stretches between the operator's switches and markers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cy_core.normalizers.methods import ACTIVE
from groundstation.analysis.results import TestPoint
from groundstation.session.events import Event, EventLog
from groundstation.session.rows import Rows
from groundstation.session.scores import Span, unless_failed

OPENING_KINDS = ("switch", "marker", "settings", "overridden")
AT_ONCE_S = 2.0  # a switch and a marker this close together are one action

# A marker from beside the log, or a place in the session's events, whose text can still change.
Opener = Event | int


@dataclass
class _Point:
    span: Span
    openers: list[Opener]


class Points:
    def __init__(self, lanes: Sequence[str], events: EventLog) -> None:
        self._lanes, self._events = lanes, events
        self._points = [_Point(Span.empty(lanes), [])]

    def add(self, rows: Rows, markers: Mapping[int, Sequence[Event]]) -> None:
        """`markers` are those from beside the log, by the row that each falls on."""
        begin = 0
        for index in sorted({*rows.events, *markers}):
            found: list[Opener] = [*rows.events.get(index, ()), *markers.get(index, ())]
            if openers := [opener for opener in found if self._event(opener).kind in OPENING_KINDS]:
                self._points[-1].span.add(rows.between(begin, index))
                self._open(openers, float(rows.samples["time"][index]))
                begin = index
        self._points[-1].span.add(rows.between(begin, len(rows)))

    def finish(self, failures: Sequence[tuple[float, float]]) -> list[TestPoint]:
        """`failures` are the spans in which the reference had failed."""
        return [self._scored(point, failures) for point in self._points if point.span.samples]

    def _scored(self, point: _Point, failures: Sequence[tuple[float, float]]) -> TestPoint:
        span = point.span
        methods = unless_failed(span.scores(self._lanes), span.start_s, span.end_s, failures)
        return TestPoint(
            start_s=round(span.start_s, 6),
            end_s=round(span.end_s, 6),
            label="; ".join(self._event(opener).text for opener in point.openers) or "start",
            method=span.method,
            samples=span.samples,
            active=methods.pop(ACTIVE),
            methods=methods,
        )

    def _open(self, openers: list[Opener], time_s: float) -> None:
        last = self._points[-1]
        is_at_once = last.openers and time_s - last.span.start_s < AT_ONCE_S
        old, new = self._markers_among(last.openers), self._markers_among(openers)
        if is_at_once and not old and new == len(openers):
            last.openers += openers
            return
        if is_at_once and old == len(last.openers) and not new:
            # The moment between the marker and the switch was still flown with the old settings.
            self._points.pop()
            self._points[-1].span.join(last.span)
            openers = last.openers + openers
        self._points.append(_Point(Span.empty(self._lanes), openers))

    def _markers_among(self, openers: Sequence[Opener]) -> int:
        return sum(self._event(opener).kind == "marker" for opener in openers)

    def _event(self, opener: Opener) -> Event:
        return opener if isinstance(opener, Event) else self._events[opener]
