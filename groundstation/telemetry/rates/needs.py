"""Which messages to ask each autopilot for."""

import math
from enum import Enum, auto
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates import tuning

IMU_MESSAGES = ("RAW_IMU", "SCALED_IMU", "SCALED_IMU2", "SCALED_IMU3", "HIGHRES_IMU")

# Other stations keep resetting these on ArduPilot, so they are the first choice only where they must be.
SET_BY_STATIONS = ("RAW_IMU", "ATTITUDE", "GPS_RAW_INT", "VFR_HUD")
_IMU_CHOICES = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: ("SCALED_IMU", "RAW_IMU", "HIGHRES_IMU"),
    mavlink.MAV_AUTOPILOT_PX4: ("HIGHRES_IMU", "SCALED_IMU"),
}
_OTHER_IMU_CHOICES = ("HIGHRES_IMU", "SCALED_IMU", "RAW_IMU")
_WINGED = {
    kind
    for kind, entry in mavlink.enums["MAV_TYPE"].items()
    if entry.name == "MAV_TYPE_FIXED_WING" or "VTOL" in entry.name
}
_FRAME_OVERHEAD = mavlink.HEADER_LEN_V2 + 2  # the header and the checksum
# MAVLink 2 leaves out trailing zeros, such as the quaternion's `repr_offset_q` on all but a PX4 tailsitter.
_UNSENT_BYTES = {"ATTITUDE_QUATERNION": 16}


class Use(Enum):
    IMU = auto()
    QUATERNION = auto()
    ATTITUDE = auto()
    GPS = auto()
    AIRSPEED = auto()


class Message(NamedTuple):
    name: str
    id: int
    size: int  # of a whole frame, in bytes


class Need(NamedTuple):
    """One kind of data."""

    choices: tuple[Message, ...]  # the messages to ask for, best first
    served_by: tuple[Message, ...]  # those that will do if they flow already
    most_hz: float
    enough_share: float  # of a wanted rate, that will do if it flows already


def is_winged(heartbeat: Any) -> bool:
    return heartbeat.type in _WINGED


def needs_of(heartbeat: Any, imu: str | None) -> dict[Use, Need]:
    signature = mavlink.MAVLINK_SIGNATURE_BLOCK_LEN * bool(heartbeat.get_header().incompat_flags)

    def message(name: str) -> Message:
        kind = mavlink.mavlink_map[getattr(mavlink, f"MAVLINK_MSG_ID_{name}")]
        payload = kind.unpacker.size - _UNSENT_BYTES.get(name, 0)
        return Message(name, kind.id, payload + _FRAME_OVERHEAD + signature)

    imus = tuple(map(message, (imu,) if imu else _IMU_CHOICES.get(heartbeat.autopilot, _OTHER_IMU_CHOICES)))
    # PX4's SCALED_IMU has an uncalibrated compass, and may be in the board's axes.
    good_imus = imus[:1] if heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4 else imus
    quaternion, euler, gps, airspeed = map(
        message, ("ATTITUDE_QUATERNION", "ATTITUDE", "GPS_RAW_INT", "VFR_HUD")
    )
    needs = {
        Use.IMU: Need(imus, good_imus, math.inf, tuning.ENOUGH_IMU_SHARE),
        Use.QUATERNION: Need((quaternion,), (quaternion, euler), math.inf, tuning.ENOUGH_ATTITUDE_SHARE),
        Use.ATTITUDE: Need((euler,), (quaternion, euler), math.inf, tuning.ENOUGH_ATTITUDE_SHARE),
        Use.GPS: Need((gps,), (gps,), tuning.MOST_AID_HZ, tuning.ENOUGH_AID_SHARE),
    }
    if is_winged(heartbeat):
        needs[Use.AIRSPEED] = Need((airspeed,), (airspeed,), tuning.MOST_AID_HZ, tuning.ENOUGH_AID_SHARE)
    return needs
