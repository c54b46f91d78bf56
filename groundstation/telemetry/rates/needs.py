"""Which messages to ask each autopilot for, and how often."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

IMU_MESSAGES = ("RAW_IMU", "SCALED_IMU", "SCALED_IMU2", "SCALED_IMU3", "HIGHRES_IMU")

# Other stations keep resetting ArduPilot's RAW_IMU and ATTITUDE, so those are never the first choice.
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
_FRAME_OVERHEAD = mavlink.HEADER_LEN_V2 + 2


class Message(NamedTuple):
    name: str
    id: int
    size: int  # of a whole unsigned frame, at most


class Need(NamedTuple):
    """One kind of data, and the messages that can carry it, best first."""

    choices: tuple[Message, ...]
    #: Its rate, from the IMU's rate and whether the link is slow.
    hz: Callable[[float, bool], float]
    #: The share of that rate that will do. Aids make do with the 4 Hz that other stations set.
    enough: float


def needs_of(heartbeat: Any, imu: str | None) -> list[Need]:
    """The IMU comes first."""
    imu_choices = (imu,) if imu else _IMU_CHOICES.get(heartbeat.autopilot, _OTHER_IMU_CHOICES)
    needs = [
        Need(_messages(*imu_choices), lambda imu_hz, slow: imu_hz, 0.9),
        Need(_messages("ATTITUDE_QUATERNION", "ATTITUDE"), _attitude_hz, 0.7),
        Need(_messages("GPS_RAW_INT"), _aid_hz, 0.6),
    ]
    if heartbeat.type in _WINGED:
        needs.append(Need(_messages("VFR_HUD"), _aid_hz, 0.6))
    return needs


def _attitude_hz(imu_hz: float, slow: bool) -> float:
    return min(max(imu_hz // 2, 1), 10) if slow else min(imu_hz, 50)


def _aid_hz(imu_hz: float, slow: bool) -> float:
    return min(max(imu_hz // 5, 1), 5) if slow else min(imu_hz, 5)


def _messages(*names: str) -> tuple[Message, ...]:
    ids = [getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in names]
    return tuple(
        Message(name, number, mavlink.mavlink_map[number].unpacker.size + _FRAME_OVERHEAD)
        for name, number in zip(names, ids, strict=True)
    )
