"""Which messages are sent how often, and the commands that ask about that or change it."""

import math
from typing import Any, NamedTuple

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator.chance import Ints
from groundstation.simulator.flight import Flight
from groundstation.simulator.frames import message_id
from groundstation.simulator.personalities import PERSONALITY_TRAITS
from groundstation.simulator.scenarios import PLANS

_OFF, _UNAVAILABLE = -1, 0
_FASTEST_REFERENCE_HZ = 50
_STREAM_GROUP_INTERVAL_US = 250_000
_ARDUPILOT_LONGEST_INTERVAL_MS = 60_000
_LONGEST_INTERVAL_US = 2**31 - 1


class Reply(NamedTuple):
    name: str
    fields: dict[str, Any] | None = None  # None for the message's current readings


def _default_intervals(flight: Flight) -> dict[str, float]:
    traits = PERSONALITY_TRAITS[flight.personality]
    rates = traits.default_rates
    if flight.streaming:
        rate = flight.rate or PLANS[flight.scenario].rate
        rates = {traits.imu: rate, "GPS_RAW_INT": 5, "VFR_HUD": 10 if traits.fixed_wing else 2}
        rates |= dict.fromkeys(traits.attitude_messages, min(rate, _FASTEST_REFERENCE_HZ))
    rates = {"HEARTBEAT": 1} | rates
    return {name: 1e6 / rates[name] if name in rates else _OFF for name in traits.supported}


class Streams:
    """The message intervals of one boot, in microseconds."""

    def __init__(self, flight: Flight) -> None:
        self._traits = PERSONALITY_TRAITS[flight.personality]
        self._denies_excess = self._traits.ardupilot and not flight.faults.silent_cap
        self._refusal = mavlink.MAV_RESULT_DENIED if self._traits.ardupilot else mavlink.MAV_RESULT_FAILED
        self._names = {float(message_id(name)): name for name in self._traits.supported}
        self._defaults = _default_intervals(flight)
        self.intervals = dict(self._defaults)

    def messages_per_s(self) -> float:
        return sum(1e6 / interval for interval in self.intervals.values() if interval > 0)

    def due(self, name: str, after_us: int, until_us: int) -> Ints:
        """The stamps at which a message is sent. Only the heartbeat does not wait one interval first."""
        interval = self.intervals[name]
        if interval == _OFF:
            return np.zeros(0, np.int64)
        first = max(int(after_us / interval), 0 if name == "HEARTBEAT" else 1)
        stamps = np.rint(np.arange(first, int(until_us / interval) + 2) * interval).astype(np.int64)
        return stamps[(after_us < stamps) & (stamps <= until_us)]

    def reset_groups(self) -> None:
        self.intervals |= dict.fromkeys(self._traits.stream_groups, _STREAM_GROUP_INTERVAL_US)

    def obey(self, command: Any) -> list[Reply]:
        """Carry out a COMMAND_LONG or COMMAND_INT, and return the answer."""
        result = mavlink.MAV_RESULT_UNSUPPORTED
        replies: list[Reply] = []
        if command.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            result = self._set_interval(command)
        elif command.command == mavlink.MAV_CMD_GET_MESSAGE_INTERVAL:
            result, replies = self._report_interval(command.param1)
        elif command.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            result, replies = self._send_once(command)
        acknowledgement = {
            "command": command.command,
            "result": result,
            "target_system": command.get_srcSystem(),
            "target_component": command.get_srcComponent(),
        }
        return [*replies, Reply("COMMAND_ACK", acknowledgement)]

    def _set_interval(self, command: Any) -> int:
        name, interval = self._names.get(command.param1), command.param2
        if name is None or not math.isfinite(interval):
            return self._refusal
        if self._traits.ardupilot and (command.param3 != 0 or interval < _OFF):
            return self._refusal
        if interval <= 0:
            self.intervals[name] = self._defaults[name] if interval == 0 else _OFF
            return mavlink.MAV_RESULT_ACCEPTED
        if self._traits.ardupilot:  # which keeps whole milliseconds
            interval = 1000 * min(interval // 1000, _ARDUPILOT_LONGEST_INTERVAL_MS)
        if interval < self._traits.shortest_interval_us and self._denies_excess:
            return self._refusal
        self.intervals[name] = min(max(interval, self._traits.shortest_interval_us), _LONGEST_INTERVAL_US)
        return mavlink.MAV_RESULT_ACCEPTED

    def _report_interval(self, identifier: float) -> tuple[int, list[Reply]]:
        if not 0 <= identifier <= 0xFFFF:
            return mavlink.MAV_RESULT_FAILED, []
        result = mavlink.MAV_RESULT_ACCEPTED
        interval: float = _OFF
        if identifier in self._names:
            interval = self.intervals[self._names[identifier]]
        elif self._traits.ardupilot:
            result, interval = mavlink.MAV_RESULT_FAILED, _UNAVAILABLE
        return result, [Reply("MESSAGE_INTERVAL", {"message_id": identifier, "interval_us": interval})]

    def _send_once(self, command: Any) -> tuple[int, list[Reply]]:
        if command.param1 == mavlink.MAVLINK_MSG_ID_MESSAGE_INTERVAL:
            return self._report_interval(command.param2)
        if command.param1 not in self._names:
            return mavlink.MAV_RESULT_FAILED, []
        return mavlink.MAV_RESULT_ACCEPTED, [Reply(self._names[command.param1])]
