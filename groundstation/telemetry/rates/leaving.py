"""Puts the vehicle's intervals back, but never one that another station has set since."""

import math

from groundstation.telemetry.rates.changes import Change, Changes, begin_cut, hz_of, keep_cutting
from groundstation.telemetry.rates.commands import Commander, Steps
from groundstation.telemetry.rates.needs import SET_BY_STATIONS, Message
from groundstation.telemetry.rates.traffic import Traffic

GIVE_UP_IN_SILENCE_S = 3.0
GIVE_UP_S = 5.5
MOST_QUESTIONS, COUNTED_FRAMES = 8, 15


class Leaving:
    """Every stream at once, since there is little time and a report names its message."""

    def __init__(self, changes: Changes, commander: Commander, traffic: Traffic, now: float) -> None:
        self.is_over = not changes
        self._changes, self._commander, self._traffic, self._began = changes, commander, traffic, now
        for message, change in changes.items():
            is_unsure = change.shows_from < math.inf and not runs_as_we_asked(message, change, traffic)
            begin_cut(change, change.restore, now, is_unsure or bool(change.cut and change.cut.asks_first))

    @property
    def in_doubt(self) -> list[Message]:
        """Once it is over: what may still run at our rate."""
        return [message for message, change in self._changes.items() if change.was_obeyed]

    def tick(self) -> None:
        keep_cutting(self._changes, self._commander, self._traffic)
        limit = GIVE_UP_IN_SILENCE_S if self._traffic.is_silent else GIVE_UP_S
        self.is_over = not self._changes or self._traffic.now >= self._began + limit


def runs_as_we_asked(message: Message, change: Change, traffic: Traffic) -> bool:
    span = traffic.span(1.0, least=0.5)
    seen = span.intervals.get(message.id) if span else None
    return seen is not None and any(0.98 * seen.low <= us / 1e6 <= 1.02 * seen.high for us in change.ours)


def take_over(message: Message, change: Change, commander: Commander, traffic: Traffic) -> Steps[bool]:
    """Whether an interval that an earlier run set still stands. Its stream may be choking the answers."""
    fastest_hz, attempt = max([*map(hz_of, change.ours), 1.0]), 0
    while True:
        asks = range(attempt, min(attempt + 1, MOST_QUESTIONS))
        if (interval := (yield from commander.read(message.id, asks))) is not None:
            return change.explains(interval)
        attempt += 1
        # On a full link our stream runs slower than we set it, but never faster.
        if span := traffic.span(max(COUNTED_FRAMES / fastest_hz, 1.0)):
            seems_ours = 1.25 * change.found_hz < span.sent_hz(message.id) < 1.25 * fastest_hz
            may_be_pilots = message.name in SET_BY_STATIONS and not runs_as_we_asked(message, change, traffic)
            if attempt >= MOST_QUESTIONS or (seems_ours and not may_be_pilots):
                return seems_ours
        yield
