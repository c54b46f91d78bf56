"""The only way out: every byte that goes to the aircraft passes through `Outbound.send`."""

import threading
from collections.abc import Callable, Collection
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

# Never system 255, whose heartbeat and stick messages ArduPilot takes for the pilot's station.
OUR_SYSTEM = 200
OUR_COMPONENT = mavlink.MAV_COMP_ID_USER1
# A TIMESYNC that is neither a request nor the answer to one. ArduPilot and PX4 both drop it unread.
_GREETING = (-1, -1)


class Outbound:
    """Packs what may be sent and hands it to `write`. With `listen_only`, `write` is never called."""

    def __init__(self, write: Callable[[bytes], None], listen_only: bool) -> None:
        self.listen_only = listen_only
        self._write = write
        self._packer = mavlink.MAVLink(None, OUR_SYSTEM, OUR_COMPONENT)
        # A MAVLink 2 frame can switch a vehicle to that version, which the pilot's station may not read.
        self._mavlink1 = True
        self._vehicles_system = 0
        self._lock = threading.Lock()

    @property
    def identity(self) -> tuple[int, int]:
        """The system and component that we send as."""
        return self._packer.srcSystem, self._packer.srcComponent

    def adapt_to(self, vehicle_heartbeat: Any) -> None:
        """Speak the vehicle's version of MAVLink, and keep off its system id."""
        with self._lock:
            self._mavlink1 = vehicle_heartbeat.get_msgbuf()[0] == mavlink.PROTOCOL_MARKER_V1
            self._vehicles_system = vehicle_heartbeat.get_srcSystem()
        self.keep_off(())

    def keep_off(self, pilots_systems: Collection[int]) -> None:
        """Take the system id nearest to our usual one that the vehicle does not count as the pilot's."""
        others = [system for system in range(1, 255) if system != self._vehicles_system]
        with self._lock:
            self._packer.srcSystem = min(
                others, key=lambda system: (system in pilots_systems, abs(system - OUR_SYSTEM), -system)
            )

    def greet(self) -> None:
        """Make ourselves known to a peer that sends nothing until it has heard from us.

        Not with a heartbeat: MAVProxy can send one on under the pilot's id, which hides a lost link.
        """
        self.send(mavlink.MAVLink_timesync_message(*_GREETING))

    def send(self, message: Any) -> None:
        """Raises ValueError for anything but an interval command, reading one parameter, or the greeting."""
        if not (_is_interval_command(message) or _reads_one_parameter(message) or _is_greeting(message)):
            raise ValueError(f"only interval commands and parameter reads may be sent, not {message!r}")
        if self.listen_only:
            return
        with self._lock:
            frame = message.pack(self._packer, force_mavlink1=self._mavlink1)
            self._packer.seq = (self._packer.seq + 1) % 256
            self._write(bytes(frame))


def _is_greeting(message: Any) -> bool:
    return type(message) is mavlink.MAVLink_timesync_message and (message.tc1, message.ts1) == _GREETING


def _reads_one_parameter(message: Any) -> bool:
    """By name, from one component of one vehicle."""
    if type(message) is not mavlink.MAVLink_param_request_read_message:
        return False
    is_addressed = message.target_system and message.target_component
    return bool(is_addressed and message.param_id and message.param_index == -1)


def _is_interval_command(message: Any) -> bool:
    """Addressed to one component of one vehicle, and with no parameter beyond those it needs."""
    if type(message) is not mavlink.MAVLink_command_long_message:
        return False
    if not (message.target_system and message.target_component):
        return False
    if any(getattr(message, f"param{number}") for number in range(3, 8)):
        return False
    if message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
        # The pilot's station would report a lost link if the vehicle's heartbeat were slowed.
        return message.param1 >= 1
    if message.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
        return message.param1 == mavlink.MAVLINK_MSG_ID_MESSAGE_INTERVAL
    return message.command == mavlink.MAV_CMD_GET_MESSAGE_INTERVAL
