"""Remembers what was changed on the vehicle, and puts it back."""

import itertools
from dataclasses import dataclass

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates.commands import Commander, Steps
from groundstation.telemetry.rates.needs import Message


@dataclass
class Change:
    """Made before the request is sent, because a request can work although its answer is lost."""

    earlier: int
    asked: int
    #: What the vehicle reported afterwards, if that is known.
    granted: int | None = None

    def explains(self, interval: int) -> bool:
        """Whether an interval on the vehicle is our doing, rather than a reboot's or another station's."""
        if interval == self.earlier or interval <= 0:
            return False
        return self.granted in (None, interval) or is_same_interval(interval, self.asked)


Changes = dict[Message, Change]


def is_same_interval(reported: int, asked: int) -> bool:
    """ArduPilot drops fractions of a millisecond, and PX4 rounds through a float."""
    return asked - 1000 < reported <= asked * 1.01 and reported > 0


def put_back(commander: Commander, changes: Changes, message: Message, attempt: int) -> Steps[bool]:
    """One try. The change is forgotten once it is known to be gone; True if it is gone or probably so."""
    change, once = changes[message], range(attempt, attempt + 1)
    interval = yield from commander.read(message.id, once)
    # What another station has set since is the pilot's wish, and stays.
    if interval is not None and not change.explains(interval):
        del changes[message]
        return True
    result = yield from commander.set(message.id, change.earlier, once)
    if result == mavlink.MAV_RESULT_UNSUPPORTED or (result is not None and not commander.tells_intervals):
        del changes[message]
        return result in (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_UNSUPPORTED)
    return result == mavlink.MAV_RESULT_ACCEPTED


def put_all_back(commander: Commander, changes: Changes, in_doubt: set[Message]) -> Steps[None]:
    """Take turns, so that one unanswered request does not starve the rest. The caller bounds the time."""
    for attempt in itertools.count():
        if not changes:
            return
        for message in list(changes):
            if (yield from put_back(commander, changes, message, min(attempt, 255))):
                in_doubt.discard(message)
        yield
