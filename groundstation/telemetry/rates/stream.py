"""Gets one kind of data flowing at a given rate, and keeps it so."""

import math
from dataclasses import dataclass

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates.changes import Change, Changes, is_same_interval, put_back
from groundstation.telemetry.rates.commands import OFF, UNAVAILABLE, Commander, Steps
from groundstation.telemetry.rates.meter import Meter
from groundstation.telemetry.rates.needs import Message, Need
from groundstation.telemetry.rates.pacer import step_below

MAX_UNANSWERED = 4
MAX_UNDONE = 3
FORGIVE_AFTER_S = 120.0
SHORTFALL = 0.7
# A message that is refused even at this rate is not to be had.
SURELY_ALLOWED_HZ = 10.0
RECHECK_S = 10.0


@dataclass
class Setbacks:
    """What has gone wrong. A reboot or a new rate from the user wipes it."""

    choice: int = 0  # how many of the need's messages have proved useless
    ceiling_hz: float = math.inf
    unanswered: int = 0
    undone: int = 0
    undone_at: float = -math.inf
    undone_to: int = OFF
    too_old: bool = False


class Stream:
    def __init__(
        self, need: Need, commander: Commander, meter: Meter, changes: Changes, autopilot: int
    ) -> None:
        self.need, self.setbacks = need, Setbacks()
        #: The rate last asked for, or None while the vehicle's own setting serves.
        self.asked_hz: float | None = None
        self._commander, self._meter, self._changes, self._autopilot = commander, meter, changes, autopilot
        self._settled_hz: float | None = None
        self._settled_at = self._next_check = self._retry_at = -math.inf
        self._slowed_to: float | None = None
        self._checked_comebacks = meter.comebacks
        self._found_standing = False

    @property
    def message(self) -> Message:
        return self.need.choices[min(self.setbacks.choice, len(self.need.choices) - 1)]

    @property
    def is_unavailable(self) -> bool:
        return self.setbacks.choice >= len(self.need.choices)

    @property
    def has_given_up(self) -> bool:
        so_far = self.setbacks
        tired = so_far.unanswered >= MAX_UNANSWERED or so_far.undone > MAX_UNDONE
        return tired or so_far.too_old or self.is_unavailable

    @property
    def is_ignored(self) -> bool:
        never_answered = self._commander.answered_at is None
        return self.setbacks.unanswered >= (1 if never_answered else MAX_UNANSWERED)

    @property
    def has_found_ceiling(self) -> bool:
        """Until a rate has been granted, the ceiling is only the next one to try."""
        return self._settled_hz is not None

    @property
    def _may_have_rebooted(self) -> bool:
        return self._checked_comebacks != self._meter.comebacks

    def start_over(self) -> None:
        self.setbacks, self._settled_hz, self._retry_at = Setbacks(), None, -math.inf

    def _sent_hz(self, seconds: float) -> float | None:
        """The fastest of the need's messages since the last change; None until that can be told."""
        span = self._meter.span(seconds, since=self._settled_at)
        return span and max(span.sent_hz(message.id) for message in self.need.choices)

    def _falls_short(self, seconds: float) -> bool:
        """Whether far less is sent than was agreed, over at least `seconds` and at least eight messages."""
        if self._settled_hz is None:
            return False
        sent = self._sent_hz(max(seconds, 8 / self._settled_hz))
        return sent is not None and sent < SHORTFALL * self.need.enough * self._settled_hz

    def is_starved(self) -> bool:
        """Whether it falls short although our interval was found to stand."""
        return self._found_standing and self._falls_short(5.0) and self._falls_short(2.0)

    def is_too_fast(self, hz: float) -> bool:
        change = self._changes.get(self.message)
        if change is None or hz in (self._slowed_to, self.setbacks.ceiling_hz):
            return False
        return change.asked < round(1e6 / hz)

    def slow_down(self, hz: float) -> Steps[None]:
        """Ask at once, without reading first: a choked link may deliver no answer until this has worked."""
        self._slowed_to, earlier = hz, self._changes[self.message].earlier
        if self._is_enough(earlier, hz):
            self._settled_hz = None
            yield from self._commander.set(self.message.id, earlier, range(3))
        else:
            yield from self._ask(self.message, hz, earlier)

    def is_due(self, hz: float) -> bool:
        """Whether there is anything to arrange, which is seldom."""
        now = self._meter.now
        if self.has_given_up and self._may_have_rebooted:
            self._checked_comebacks = self._meter.comebacks
            self.start_over()
        if self.has_given_up or now < self._retry_at:
            return False
        if now > self.setbacks.undone_at + FORGIVE_AFTER_S:
            self.setbacks.undone = 0
        is_new_rate = min(hz, self.setbacks.ceiling_hz) != self._settled_hz
        return is_new_rate or self._may_have_rebooted or (now >= self._next_check and self._falls_short(2.0))

    def arrange(self, hz: float, is_essential: bool) -> Steps[None]:
        """Take one step towards `hz`: find how things stand, then ask for what is missing."""
        message = self.message
        if self._is_flowing(min(hz, self.setbacks.ceiling_hz)):
            self._checked_comebacks = self._meter.comebacks
            return self._settle(hz, asked=False)
        interval = yield from self._read(message)
        if interval is None:
            # Without the earlier interval it cannot be put back exactly, so that is a last resort.
            is_worth_a_guess = is_essential or self._commander.answered_at is not None
            if self._commander.tells_intervals or not is_worth_a_guess:
                return self._note_no_answer()
            interval = yield from self._guess_interval(message)
        elif interval == UNAVAILABLE and self._autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            return (yield from self._try_next_message())
        change = self._changes.get(message)
        if change is not None and not change.explains(interval):
            self._note_undone(message, interval)
        self._checked_comebacks = self._meter.comebacks
        if not self.has_given_up:
            yield from self._adjust(message, min(hz, self.setbacks.ceiling_hz), interval)

    def _adjust(self, message: Message, hz: float, interval: int) -> Steps[None]:
        change = self._changes.get(message)
        earlier = change.earlier if change else interval if interval > 0 else OFF
        if self._is_enough(earlier, hz) or (not change and self._is_unlimited(message, interval)):
            # The pilot may be using that rate, so it is never lowered.
            yield from self._withdraw(message)
            self._settle(hz, asked=False)
        elif change is not None and hz == self._settled_hz:
            yield from self._accept_shortfall(message)
        else:
            yield from self._ask(message, hz, earlier)

    def _ask(self, message: Message, hz: float, earlier: int) -> Steps[None]:
        change = self._changes[message] = Change(earlier, round(1e6 / hz))
        self.asked_hz, self._settled_hz = hz, None
        result = yield from self._commander.set(message.id, change.asked, range(3))
        if result is not None or self._commander.tells_intervals:
            change.granted = yield from self._read(message)
        granted = change.granted
        if granted is not None and is_same_interval(granted, change.asked):
            self._settle(hz, asked=True)
        elif result == mavlink.MAV_RESULT_ACCEPTED:
            if granted is not None and granted > change.asked and granted != earlier:
                self.setbacks.ceiling_hz = 1e6 / granted
            self._settle(hz, asked=True)
        elif result is None:
            self._note_no_answer()
        else:
            yield from self._note_refusal(message, hz, result)

    def _note_refusal(self, message: Message, hz: float, result: int) -> Steps[None]:
        change = self._changes[message]
        if result == mavlink.MAV_RESULT_UNSUPPORTED or change.granted in (change.earlier, UNAVAILABLE):
            del self._changes[message]
        if result == mavlink.MAV_RESULT_UNSUPPORTED:
            self.setbacks.too_old, self.asked_hz = True, None
        elif hz > SURELY_ALLOWED_HZ:
            self.setbacks.ceiling_hz = step_below(hz)
        else:
            yield from self._try_next_message()

    def _accept_shortfall(self, message: Message) -> Steps[None]:
        """Our interval stands. Accepted is not delivered, though: a sensor may be missing."""
        self._next_check = self._meter.now + (RECHECK_S if self._found_standing else RECHECK_S / 3)
        self._found_standing, self.setbacks.unanswered = self._falls_short(2.0), 0
        span = self._meter.span(5.0, since=self._settled_at)
        has_fallback = self.setbacks.choice + 1 < len(self.need.choices)
        if has_fallback and span and span.loss < 0.5 and span.end.counts.get(message.id, 0) == 0:
            yield from self._try_next_message()

    def _try_next_message(self) -> Steps[None]:
        yield from self._withdraw(self.message)
        self.setbacks = Setbacks(choice=self.setbacks.choice + 1)
        self._checked_comebacks = self._meter.comebacks
        self.asked_hz = self._settled_hz = None

    def _withdraw(self, message: Message) -> Steps[None]:
        for attempt in range(4):
            if message in self._changes:
                yield from put_back(self._commander, self._changes, message, attempt)

    def _note_undone(self, message: Message, interval: int) -> None:
        del self._changes[message]
        had_taken_effect = self._settled_hz is not None
        self.asked_hz = self._settled_hz = None
        setbacks = self.setbacks
        if self._may_have_rebooted:
            self.setbacks = Setbacks(choice=setbacks.choice)
        elif had_taken_effect:
            setbacks.undone += 1
            setbacks.undone_at, setbacks.undone_to = self._meter.now, interval

    def _note_no_answer(self) -> None:
        if not self._meter.is_silent:
            self.setbacks.unanswered += 1
            self._retry_at = self._meter.now + 3 ** (self.setbacks.unanswered - 1)

    def _settle(self, hz: float, asked: bool) -> None:
        self._slowed_to = None
        self._settled_hz, self._settled_at = min(hz, self.setbacks.ceiling_hz), self._meter.now
        self._next_check = self._meter.now + (0 if asked or self._is_flowing(hz) else RECHECK_S)
        self._found_standing = False
        self.setbacks.unanswered = 0
        if not asked:
            self.asked_hz = None

    def _read(self, message: Message) -> Steps[int | None]:
        never_tells = self._commander.answered_at is not None and not self._commander.tells_intervals
        return self._commander.read(message.id, range(2 if never_tells else 6))

    def _guess_interval(self, message: Message) -> Steps[int]:
        """From the rate at which it arrives. While that is still our rate, our interval is assumed."""
        while (span := self._meter.span(3.0, since=self._settled_at)) is None:
            yield
        hz, change = span.sent_hz(message.id), self._changes.get(message)
        if change and (self._settled_hz is None or hz >= SHORTFALL * self.need.enough * self._settled_hz):
            return change.asked
        if change:
            change.granted = change.asked
        return round(1e6 / max(round(hz), 1)) if hz else OFF

    def _is_enough(self, interval: int, hz: float) -> bool:
        return 0 < interval <= 1e6 / (hz * self.need.enough)

    def _is_flowing(self, hz: float) -> bool:
        span = self._meter.span(1.0)
        ours = any(message in self._changes for message in self.need.choices)
        fastest = max(span.arriving_hz(message.id) for message in self.need.choices) if span else 0
        return not ours and fastest >= self.need.enough * hz

    def _is_unlimited(self, message: Message, interval: int) -> bool:
        """PX4 reports a stream that runs as fast as it can just as one that is off."""
        span = self._meter.span(1.0)
        is_px4 = self._autopilot == mavlink.MAV_AUTOPILOT_PX4
        return is_px4 and interval == OFF and span is not None and span.arriving_hz(message.id) > 0
