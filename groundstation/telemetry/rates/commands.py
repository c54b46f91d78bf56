"""Reads and sets one vehicle's message intervals, one request at a time.

Whatever takes time here is a `Steps`: a generator that is resumed once a tick, and returns its result.
"""

from collections import deque
from collections.abc import Callable, Generator
from typing import Any, TypeVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.rates.meter import Meter

T = TypeVar("T")
Steps = Generator[None, None, T]

# Intervals are in microseconds, but for these two.
OFF, UNAVAILABLE = -1, 0

PATIENCE_S = 0.7
HURRIED_PATIENCE_S = 0.3
LONGEST_PATIENCE_S = 3.0
_ACK_FOLLOWS_WITHIN_S = 0.1
_DUPLICATE_WITHIN_S = 0.25

_GET, _REQUEST = mavlink.MAV_CMD_GET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE
_NOT_YET = (mavlink.MAV_RESULT_TEMPORARILY_REJECTED, mavlink.MAV_RESULT_IN_PROGRESS)


class Commander:
    def __init__(self, outbound: Outbound, vehicle: tuple[int, int], clock: Meter) -> None:
        #: When the vehicle last answered us, if ever.
        self.answered_at: float | None = None
        #: Whether it has ever told us an interval.
        self.tells_intervals = False
        self.patience = PATIENCE_S
        self._outbound, self._vehicle, self._clock = outbound, vehicle, clock
        self._ways_to_read = [_GET, _REQUEST]
        self._round_trips: deque[float] = deque(maxlen=12)
        self._recent: deque[tuple[float, bytes]] = deque(maxlen=8)
        # The request in flight, and what has come back for it.
        self._command = self._message_id = -1
        self._began = 0.0
        self._result: int | None = None
        self._interval: int | None = None

    def observe(self, message: Any, now: float) -> None:
        """Take a COMMAND_ACK or a MESSAGE_INTERVAL from anyone."""
        sender = message.get_srcSystem(), message.get_srcComponent()
        if sender != self._vehicle or self._is_duplicate(message, now):
            return
        if message.get_type() == "MESSAGE_INTERVAL":
            if message.message_id != self._message_id:
                return
            self._interval, self.tells_intervals = message.interval_us, True
        elif message.command == self._command and self._is_for_us(message):
            self._result = None if message.result in _NOT_YET else message.result
        else:
            return
        self.answered_at = now
        self._round_trips.append(now - self._began)

    def read(self, message_id: int, attempts: range) -> Steps[int | None]:
        """The interval of a message, or None if the vehicle does not say."""
        self._message_id, self._interval, self._began = message_id, None, self._clock.now
        for attempt in attempts:
            if not self._ways_to_read:
                break
            way = self._ways_to_read[attempt % len(self._ways_to_read)]
            params = (message_id,) if way == _GET else (mavlink.MAVLINK_MSG_ID_MESSAGE_INTERVAL, message_id)
            self._send(way, attempt, *params)
            yield from self._await(lambda: self._interval is not None or self._cannot_read())
            if self._interval is not None:
                yield from self._await(lambda: self._result is not None, _ACK_FOLLOWS_WITHIN_S)
                if self._result == mavlink.MAV_RESULT_ACCEPTED:
                    self._ways_to_read = [way]
                return self._interval
            if self._cannot_read():
                self._ways_to_read.remove(way)
        return None

    def set(self, message_id: int, interval: int, attempts: range) -> Steps[int | None]:
        """The MAV_RESULT, or None. An ACK does not name its message, so only reading back is proof."""
        self._message_id, self._began = -1, self._clock.now
        for attempt in attempts:
            self._send(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, attempt, message_id, interval)
            yield from self._await(lambda: self._result is not None)
            if self._result is not None:
                break
        return self._result

    def set_blindly(self, message_id: int, interval: int) -> None:
        """For when there is no time left to wait for an answer."""
        self._send(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0, message_id, interval)

    def _send(self, command: int, attempt: int, first: float, second: float = 0) -> None:
        self._command, self._result = command, None
        params = (first, second, 0, 0, 0, 0, 0)
        self._outbound.send(mavlink.MAVLink_command_long_message(*self._vehicle, command, attempt, *params))

    def _await(self, condition: Callable[[], bool], seconds: float | None = None) -> Steps[None]:
        # The quickest recent answer shows the link's delay; the slower ones include retries.
        delay = min(self._round_trips, default=0.0)
        seconds = seconds or min(max(self.patience, 1.5 * delay), LONGEST_PATIENCE_S)
        deadline = self._clock.now + seconds
        while not condition() and self._clock.now < deadline:
            yield

    def _cannot_read(self) -> bool:
        return self._result == mavlink.MAV_RESULT_UNSUPPORTED and not self.tells_intervals

    def _is_for_us(self, ack: Any) -> bool:
        # MAVLink 1 has no addressee, which reads as 0.
        system, component = self._outbound.identity
        return ack.target_system in (0, system) and ack.target_component in (0, component)

    def _is_duplicate(self, message: Any, now: float) -> bool:
        frame = bytes(message.get_msgbuf())
        if any(frame == other and now - then < _DUPLICATE_WITHIN_S for then, other in self._recent):
            return True
        self._recent.append((now, frame))
        return False
