"""Puts the vehicle's intervals back, but never one that another station has set since."""

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.changes import Change, Changes, begin_cut, hz_of, keep_cutting
from groundstation.telemetry.rates.commands import Commander, Steps
from groundstation.telemetry.rates.needs import SET_BY_STATIONS, Message
from groundstation.telemetry.rates.traffic import Traffic


class Leaving:
    """Every stream at once, since there is little time and a report names its message."""

    def __init__(self, changes: Changes, commander: Commander, traffic: Traffic, now: float) -> None:
        self.is_over = not changes
        self._changes, self._commander, self._traffic, self._began = changes, commander, traffic, now
        for message, change in changes.items():
            is_unsure = change.has_taken_effect and not runs_as_we_asked(message, change, traffic)
            begin_cut(change, change.restore, now, is_unsure or bool(change.cut and change.cut.asks_first))

    @property
    def in_doubt(self) -> list[Message]:
        """Once it is over: what may still run at our rate."""
        return [message for message, change in self._changes.items() if change.was_obeyed]

    def tick(self) -> None:
        keep_cutting(self._changes, self._commander, self._traffic)
        limit = tuning.GIVE_UP_IN_SILENCE_S if self._traffic.is_silent else tuning.GIVE_UP_S
        self.is_over = not self._changes or self._traffic.now >= self._began + limit


def runs_as_we_asked(message: Message, change: Change, traffic: Traffic) -> bool:
    span = traffic.span(tuning.AS_ASKED_S, least=tuning.LEAST_AS_ASKED_S)
    if span is None or (seen := span.intervals.get(message.id)) is None:
        return False
    shortest, longest = seen.low * (1 - tuning.ON_TIME_SHARE), seen.high * (1 + tuning.ON_TIME_SHARE)
    return any(shortest <= interval_us / 1e6 <= longest for interval_us in change.ours)


def is_left_over(message: Message, change: Change, commander: Commander, traffic: Traffic) -> Steps[bool]:
    """Whether an interval that an earlier run set still stands. Its stream may be choking the answers."""
    fastest_hz, attempt = max([*map(hz_of, change.ours), 1.0]), 0
    while True:
        asks = range(attempt, min(attempt + 1, tuning.LEFTOVER_QUESTIONS))
        if (interval := (yield from commander.read(message.id, asks))) is not None:
            return change.explains(interval)
        attempt += 1
        # On a full link our stream runs slower than we set it, but never faster.
        if span := traffic.span(max(tuning.LEFTOVER_FRAMES / fastest_hz, tuning.LEAST_LEFTOVER_S)):
            seems_ours = change.found_hz < span.sent_hz(message.id) / tuning.LEFTOVER_RATE_RATIO < fastest_hz
            may_be_pilots = message.name in SET_BY_STATIONS and not runs_as_we_asked(message, change, traffic)
            if attempt >= tuning.LEFTOVER_QUESTIONS or (seems_ours and not may_be_pilots):
                return seems_ours
        yield
