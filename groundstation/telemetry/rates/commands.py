"""Reads and sets one vehicle's message intervals.

Whatever takes time here is a `Steps`: a generator that is resumed once a tick, and returns its result.
"""

import statistics
from collections import deque
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.traffic import Traffic

T = TypeVar("T")
Steps = Generator[None, None, T]

# Intervals are in microseconds, but for these.
OFF = -1
UNAVAILABLE = 0  # in a report
DEFAULT = 0  # in a request

_SET = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
_GET, _REQUEST = mavlink.MAV_CMD_GET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE
_NOT_YET = (mavlink.MAV_RESULT_TEMPORARILY_REJECTED, mavlink.MAV_RESULT_IN_PROGRESS)


class Report(NamedTuple):
    interval: int
    at: float


class Commander:
    """`read` and `set` keep one request in flight, because an acknowledgement does not name its message."""

    def __init__(self, outbound: Outbound, vehicle: tuple[int, int], clock: Traffic) -> None:
        #: When the vehicle last answered us, if ever.
        self.answered_at: float | None = None
        #: The latest interval that it has told, by message.
        self.reports: dict[int, Report] = {}
        self._outbound, self._vehicle, self._clock = outbound, vehicle, clock
        self._ways_to_read = [_GET, _REQUEST]
        self._asked_at: dict[int, float | None] = {}  # by message; None once it is answered
        self._alias: tuple[int, int] | None = None  # another id to which the vehicle answers our requests
        self._round_trips: deque[float] = deque(maxlen=tuning.ROUND_TRIPS_KEPT)
        self._recent: deque[tuple[float, bytes]] = deque(maxlen=tuning.ANSWERS_KEPT)
        # The request in flight, and what has come back for it.
        self._command = self._message_id = -1
        self._set_at = 0.0
        self._result: int | None = None
        self._interval: int | None = None

    @property
    def tells_intervals(self) -> bool:
        return bool(self.reports)

    @property
    def round_trip_s(self) -> float:
        """Timed by reports alone, since an acknowledgement can be that of an earlier request."""
        return statistics.median_low(self._round_trips or [0.0])

    def observe(self, message: Any, now: float) -> None:
        """Take a COMMAND_ACK or a MESSAGE_INTERVAL of the vehicle's."""
        if self._is_duplicate(message, now):
            return
        if message.get_type() == "MESSAGE_INTERVAL":
            if message.message_id in self._asked_at:
                if (asked_at := self._asked_at[message.message_id]) is not None:
                    self._round_trips.append(min(now - asked_at, tuning.LONGEST_PATIENCE_S))
                self._asked_at[message.message_id] = None
                self.reports[message.message_id], self.answered_at = Report(message.interval_us, now), now
            if message.message_id == self._message_id:
                self._interval = message.interval_us
        elif message.command == self._command and self._is_for_us(message) and not self._is_too_soon(now):
            self._result = None if message.result in _NOT_YET else message.result
            self.answered_at = now

    def read(self, message_id: int, attempts: range) -> Steps[int | None]:
        """The interval of a message, or None if the vehicle does not say."""
        self._message_id, self._interval = message_id, None
        for attempt in attempts:
            if not self._ways_to_read:
                break
            way = self._command = self.ask_about(message_id, attempt)
            self._result = None
            yield from self._await(lambda: self._interval is not None or self._cannot_read())
            if self._interval is not None:
                yield from self._await(lambda: self._result is not None, tuning.ACK_FOLLOWS_WITHIN_S)
                if self._result == mavlink.MAV_RESULT_ACCEPTED:
                    self._ways_to_read = [way]
                return self._interval
            if self._cannot_read():
                self._ways_to_read.remove(way)
        return None

    def set(self, message_id: int, interval: int, is_seen: Callable[[], bool]) -> Steps[int | None]:
        """The MAV_RESULT, or None. A stream that `is_seen` at the new rate needs no acknowledgement."""
        self._message_id, self._set_at = -1, self._clock.now
        for attempt in range(tuning.SET_ATTEMPTS):
            self.set_at_once(message_id, interval, attempt)
            self._command, self._result = _SET, None
            yield from self._await(lambda: self._result is not None or is_seen())
            if self._result is not None or is_seen():
                return mavlink.MAV_RESULT_ACCEPTED if self._result is None else self._result
        return None

    def set_at_once(self, message_id: int, interval: int, attempt: int) -> None:
        self._send(_SET, attempt, message_id, interval)

    def ask_about(self, message_id: int, attempt: int) -> int:
        """The answer will be in `reports`. Returns the command that was used, or -1 if there is none."""
        if not self._ways_to_read:
            return -1
        way = self._ways_to_read[attempt % len(self._ways_to_read)]
        if not attempt or message_id not in self._asked_at:
            self._asked_at[message_id] = self._clock.now
        params = (message_id,) if way == _GET else (mavlink.MAVLINK_MSG_ID_MESSAGE_INTERVAL, message_id)
        self._send(way, attempt, *params)
        return way

    def _send(self, command: int, attempt: int, first: float, second: float = 0) -> None:
        params = (first, second, 0, 0, 0, 0, 0)
        self._outbound.send(mavlink.MAVLink_command_long_message(*self._vehicle, command, attempt, *params))

    def _await(self, condition: Callable[[], bool], seconds: float | None = None) -> Steps[None]:
        patience_s = max(tuning.PATIENCE_S, tuning.PATIENCE_ROUND_TRIPS * self.round_trip_s)
        deadline = self._clock.now + (seconds or min(patience_s, tuning.LONGEST_PATIENCE_S))
        while not condition() and self._clock.now < deadline:
            yield

    def _cannot_read(self) -> bool:
        return self._result == mavlink.MAV_RESULT_UNSUPPORTED and not self.tells_intervals

    def _is_too_soon(self, now: float) -> bool:
        """To be the answer to the change that is in flight."""
        return self._command == _SET and now < self._set_at + self.round_trip_s - tuning.ROUND_TRIP_VARIES_S

    def _is_for_us(self, ack: Any) -> bool:
        """MAVProxy signs what it forwards under its own id, and the vehicle then answers to that.

        The acknowledgement that follows the report that we asked for shows which id it is.
        """
        addressee = ack.target_system, ack.target_component
        if self._interval is not None and self._command != _SET and self._result is None:
            self._alias = addressee
        # MAVLink 1 has no addressee, which reads as 0.
        return addressee == self._alias or all(
            theirs in (0, ours) for theirs, ours in zip(addressee, self._outbound.identity, strict=True)
        )

    def _is_duplicate(self, message: Any, now: float) -> bool:
        frame = bytes(message.get_msgbuf())
        if any(frame == other and now - then < tuning.DUPLICATE_WITHIN_S for then, other in self._recent):
            return True
        self._recent.append((now, frame))
        return False
