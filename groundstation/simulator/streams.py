"""Which messages are sent how often, and the requests that ask about that or change it."""

import math
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator.flight import Flight
from groundstation.simulator.frames import message_id
from groundstation.simulator.personalities import PERSONALITY_TRAITS, STATUS_MESSAGES
from groundstation.simulator.scenarios import PLANS

_OFF, _UNAVAILABLE = -1, 0
_FASTEST_REFERENCE_HZ = 50
_PILOTS_ATTITUDE_HZ = 4
PARAMETER_COUNT = 1000
_STREAM_GROUP_INTERVAL_US = 250_000
_ARDUPILOT_LONGEST_INTERVAL_MS = 60_000
_LONGEST_INTERVAL_US = 2**31 - 1


class Reply(NamedTuple):
    name: str
    fields: dict[str, Any] | None = None  # None for the message's current readings


def _default_intervals(flight: Flight) -> dict[str, float]:
    traits = PERSONALITY_TRAITS[flight.personality]
    supported, rates = traits.supported, {"HEARTBEAT": 1.0}
    if flight.pilot_hz:
        status = ("GLOBAL_POSITION_INT", *STATUS_MESSAGES)
        supported += status
        rates |= dict.fromkeys((*status, "GPS_RAW_INT", *traits.stream_groups), flight.pilot_hz)
        rates |= dict.fromkeys(("ATTITUDE", "VFR_HUD"), max(flight.pilot_hz, _PILOTS_ATTITUDE_HZ))
    if flight.streaming:
        rate = flight.rate or PLANS[flight.scenario].rate
        rates |= {traits.imu: rate, "GPS_RAW_INT": 5, "VFR_HUD": 10 if traits.fixed_wing else 2}
        rates |= dict.fromkeys(traits.attitude_messages, min(rate, _FASTEST_REFERENCE_HZ))
    else:
        rates |= {name: max(hz, rates.get(name, 0)) for name, hz in traits.default_rates.items()}
    return {name: 1e6 / rates[name] if name in rates else _OFF for name in supported}


def _parameters(flight: Flight) -> dict[str, float]:
    loop_hz = PERSONALITY_TRAITS[flight.personality].loop_hz
    if loop_hz is None:
        return {}
    trim = math.radians(flight.faults.trim_deg)
    return {"SCHED_LOOP_RATE": loop_hz, "AHRS_TRIM_X": 0, "AHRS_TRIM_Y": trim} | (
        {"Q_TAILSIT_ENABLE": 1} if flight.faults.tailsitter else {}
    )


def _parameter_reply(name: str, value: float) -> Reply:
    fields = {"param_id": name, "param_value": value, "param_type": mavlink.MAV_PARAM_TYPE_REAL32}
    return Reply("PARAM_VALUE", fields | {"param_count": PARAMETER_COUNT, "param_index": 0xFFFF})


class Streams:
    """The message intervals of one boot, in microseconds."""

    def __init__(self, flight: Flight) -> None:
        self._traits = PERSONALITY_TRAITS[flight.personality]
        self._denies_excess = self._traits.ardupilot and not flight.faults.silent_cap
        self._refusal = mavlink.MAV_RESULT_DENIED if self._traits.ardupilot else mavlink.MAV_RESULT_FAILED
        self.defaults = _default_intervals(flight)
        self._names = {float(message_id(name)): name for name in self.defaults}
        self._parameters = _parameters(flight)
        self.intervals = dict(self.defaults)

    def running(self) -> dict[str, float]:
        return {name: interval for name, interval in self.intervals.items() if interval > 0}

    def messages_per_s(self) -> float:
        return sum(1e6 / interval for interval in self.running().values())

    def all_parameters(self) -> list[Reply]:
        return [_parameter_reply(*item) for item in self._parameters.items()]

    def reset_groups(self) -> None:
        self.intervals |= dict.fromkeys(self._traits.stream_groups, _STREAM_GROUP_INTERVAL_US)

    def obey(self, command: Any) -> list[Reply]:
        """Carry out a COMMAND_LONG, COMMAND_INT or PARAM_REQUEST_READ, and return the answer."""
        if command.get_type() == "PARAM_REQUEST_READ":
            name = command.param_id
            return [_parameter_reply(name, self._parameters[name])] if name in self._parameters else []
        result = mavlink.MAV_RESULT_UNSUPPORTED
        replies: list[Reply] = []
        if command.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            result, replies = self._set_interval(command)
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

    def _set_interval(self, command: Any) -> tuple[int, list[Reply]]:
        name, interval = self._names.get(command.param1), command.param2
        if name is None or not math.isfinite(interval):
            return self._refusal, []
        if self._traits.ardupilot and (command.param3 != 0 or interval < _OFF):
            return self._refusal, []
        if interval <= 0:
            self.intervals[name] = self.defaults[name] if interval == 0 else _OFF
            return mavlink.MAV_RESULT_ACCEPTED, []
        if self._traits.ardupilot:  # which keeps whole milliseconds
            interval = 1000 * min(interval // 1000, _ARDUPILOT_LONGEST_INTERVAL_MS)
        if interval < self._traits.shortest_interval_us and self._denies_excess:
            text = f"Requested rate for message ID {command.param1:.0f} too fast"
            complaint = Reply("STATUSTEXT", {"severity": mavlink.MAV_SEVERITY_INFO, "text": text})
            return self._refusal, [complaint]
        self.intervals[name] = min(max(interval, self._traits.shortest_interval_us), _LONGEST_INTERVAL_US)
        return mavlink.MAV_RESULT_ACCEPTED, []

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
