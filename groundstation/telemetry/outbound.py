"""The only way out: every byte that goes to the aircraft passes through `Outbound.send`."""

import threading
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

# Never system 255 and never the GCS type: autopilots take either for the pilot's station, so that our
# coming and going would hide or trigger the link-loss failsafe.
OUR_SYSTEM = 200
OUR_COMPONENT = mavlink.MAV_COMP_ID_USER1
# Not an onboard controller either, since PX4 raises an alarm when one of those falls silent.
OUR_TYPE = mavlink.MAV_TYPE_GENERIC


class Outbound:
    """Packs what may be sent and hands it to `write`. With `listen_only`, `write` is never called."""

    def __init__(self, write: Callable[[bytes], None], listen_only: bool) -> None:
        self.listen_only = listen_only
        self._write = write
        self._packer = mavlink.MAVLink(None, OUR_SYSTEM, OUR_COMPONENT)
        # A MAVLink 2 frame can switch a vehicle to that version, which the pilot's station may not read.
        self._mavlink1 = True
        self._lock = threading.Lock()

    @property
    def identity(self) -> tuple[int, int]:
        """The system and component that we send as."""
        return self._packer.srcSystem, self._packer.srcComponent

    def adapt_to(self, vehicle_heartbeat: Any) -> None:
        """Speak the vehicle's version of MAVLink, and keep off its system id."""
        with self._lock:
            self._mavlink1 = vehicle_heartbeat.get_msgbuf()[0] == mavlink.PROTOCOL_MARKER_V1
            self._packer.srcSystem = OUR_SYSTEM + (vehicle_heartbeat.get_srcSystem() == OUR_SYSTEM)

    def heartbeat(self) -> None:
        """Make ourselves known to a peer that sends nothing until it has heard from us."""
        state = mavlink.MAV_STATE_ACTIVE
        self.send(mavlink.MAVLink_heartbeat_message(OUR_TYPE, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, state, 3))

    def send(self, message: Any) -> None:
        """Raises ValueError for anything but an interval command or our harmless heartbeat."""
        if not (_is_our_heartbeat(message) or _is_interval_command(message)):
            raise ValueError(f"only interval commands and our own heartbeat may be sent, not {message!r}")
        if self.listen_only:
            return
        with self._lock:
            frame = message.pack(self._packer, force_mavlink1=self._mavlink1)
            self._packer.seq = (self._packer.seq + 1) % 256
            self._write(bytes(frame))


def _is_our_heartbeat(message: Any) -> bool:
    return (
        type(message) is mavlink.MAVLink_heartbeat_message
        and message.type == OUR_TYPE
        and message.autopilot == mavlink.MAV_AUTOPILOT_INVALID
    )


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
