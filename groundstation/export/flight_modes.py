"""The flight's modes as spans of time, for the bands behind the plots of the window and the report."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from groundstation.export.text import printable
from groundstation.session.events import Event

# Given out in the order in which the modes first come. They are only ever drawn as faint tints.
HUES = ("#7f8fa6", "#2f8fff", "#19b98a", "#b36bff", "#e0a030", "#ff6fa5", "#22c3dd", "#9ac33c")


class ModeSpan(NamedTuple):
    start_s: float
    end_s: float
    name: str


class FlightModes:
    def __init__(self, events: Sequence[Event] = (), first: str | None = None) -> None:
        """Only a change of mode is an event, so the mode before the `first` change has to be given."""
        changes = [(event.time_s, event.text) for event in events if event.kind == "mode"]
        changes[:0] = [(0.0, first)] if first else []
        self._starts = [time_s for time_s, _ in changes]
        self._names = [printable(name) for _, name in changes]
        self._order = {name: place for place, name in enumerate(dict.fromkeys(self._names))}

    def hue(self, name: str) -> str:
        return HUES[self._order.get(name, 0) % len(HUES)]

    def between(self, start_s: float, end_s: float) -> list[ModeSpan]:
        first, stop = max(bisect_right(self._starts, start_s) - 1, 0), bisect_right(self._starts, end_s)
        ends = [*self._starts[first + 1 : stop], math.inf]
        return [
            ModeSpan(max(self._starts[place], start_s), min(end, end_s), self._names[place])
            for place, end in zip(range(first, stop), ends, strict=False)
        ]
