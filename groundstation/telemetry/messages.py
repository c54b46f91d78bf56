"""Which MAVLink messages feed the engine. Layouts and CRC seeds are read from pymavlink's dialect."""

import math
import re
import struct
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.decoder import Decoder
from cy_core.mavlink.records import Kind, Option
from cy_core.mavlink.scanner import Dialect
from groundstation.telemetry.streams import stream_number
from groundstation.telemetry.vehicle import Heartbeat

COMMAND_COMPONENT = 87  # one of MAVLink's private ids; our own events carry it, in files only

# A field's name, and what to divide it by to reach the record's unit.
Field = tuple[str, float]

MILLI_G = 1000 / 9.80665
STAMPS = {"time_usec": 1e6, "time_boot_ms": 1e3}


def _axes(suffix: str, divisor: float) -> list[Field]:
    return [(f"{axis}{suffix}", divisor) for axis in "xyz"]


def _plain(*names: str) -> list[Field]:
    return [(name, 1) for name in names]


INTEGER_IMU = [*_axes("gyro", 1000), *_axes("acc", MILLI_G), *_axes("mag", 1000)]
EULER = _plain("roll", "pitch", "yaw")
QUATERNION = _plain("q1", "q2", "q3", "q4")
BODY_RATES = _plain("rollspeed", "pitchspeed", "yawspeed")
FIX = [("fix_type", 1), ("vel", 100), ("cog", 100 * 180 / math.pi), ("lat", 1e7), ("lon", 1e7)]

# Among IMU messages of the same rate, the earlier one here is preferred.
MESSAGES: Mapping[str, tuple[Kind, int, Sequence[Field]]] = {
    "HIGHRES_IMU": (Kind.IMU, Option.FIELD_IN_USE, [*_axes("gyro", 1), *_axes("acc", 1), *_axes("mag", 1)]),
    "RAW_IMU": (Kind.IMU, Option.UNITLESS, INTEGER_IMU),
    "SCALED_IMU": (Kind.IMU, 0, INTEGER_IMU),
    "SCALED_IMU2": (Kind.IMU, Option.SECONDARY, INTEGER_IMU),
    "SCALED_IMU3": (Kind.IMU, Option.SECONDARY | Option.THIRD, INTEGER_IMU),
    "ATTITUDE": (Kind.EULER, 0, [*EULER, *BODY_RATES]),
    "ATTITUDE_QUATERNION": (Kind.QUATERNION, 0, [*QUATERNION, *BODY_RATES]),
    "SIMSTATE": (Kind.EULER, Option.TRUTH, EULER),
    "SIM_STATE": (Kind.QUATERNION, Option.TRUTH, QUATERNION),
    "ATT_POS_MOCAP": (Kind.QUATERNION, Option.TRUTH, _plain("q.0", "q.1", "q.2", "q.3")),
    "GPS_RAW_INT": (Kind.GPS, 0, FIX),
    "GPS2_RAW": (Kind.GPS, Option.SECONDARY, FIX),
    "VFR_HUD": (Kind.AIRSPEED, 0, _plain("airspeed")),
    "HEARTBEAT": (Kind.HEARTBEAT, 0, _plain("type", "autopilot", "base_mode", "custom_mode")),
    "EXTENDED_SYS_STATE": (Kind.VTOL_STATE, 0, _plain("vtol_state")),
    "PARAM_VALUE": (Kind.PARAMETER, 0, _plain("param_value", "param_id.0", "param_id.8", "param_type")),
    "STATUSTEXT": (Kind.TEXT, 0, []),
}

# The only parameters that a session keeps. An onboard log's reader need not pass on any other.
PARAMETERS = (
    *("SCHED_LOOP_RATE", "IMU_GYRO_RATEMAX", "INS_GYRO_FILTER"),
    *("AHRS_TRIM_X", "AHRS_TRIM_Y", "PTCH_TRIM_DEG", "TRIM_PITCH_CD", "FLIGHT_OPTIONS"),
    *("Q_ENABLE", "Q_TAILSIT_ENABLE", "Q_FRAME_CLASS", "Q_TRIM_PITCH"),
    *("COMPASS_DEC", "COMPASS_AUTODEC", "EKF2_MAG_DECL", "COMPASS_USE", "COMPASS_USE2", "COMPASS_USE3"),
    *("EK3_SRC1_YAW", "EKF2_EV_CTRL", "EK3_IMU_MASK"),
)


def preferred_imu_stream(heartbeat: Heartbeat | None) -> int:
    """The IMU message to follow however slow it is, or 0 where all are alike.

    PX4's SCALED_IMU has the uncalibrated compass, and on older firmware is in the board's own axes.
    """
    return stream_number("HIGHRES_IMU") if heartbeat is not None and heartbeat.autopilot == "px4" else 0


def message_class(name: str) -> Any:
    return getattr(mavlink, f"MAVLink_{name.lower()}_message")


@cache
def dialect() -> Dialect:
    return Dialect({number: (m.crc_extra, m.unpacker.size) for number, m in mavlink.mavlink_map.items()})


@cache
def decoder() -> Decoder:
    result = Decoder()
    for name, (kind, options, fields) in MESSAGES.items():
        message = message_class(name)
        places = _places(message)
        stamp = next(((*places[field], unit) for field, unit in STAMPS.items() if field in places), None)
        extra = {field: (*places[field], 1.0) for field in places if kind == Kind.IMU}
        result.add(
            message.id,
            size=message.unpacker.size,
            kind=kind,
            stream=stream_number(name),
            options=options,
            time=stamp,
            values=[(*places[field], divisor) for field, divisor in fields],
            instance=extra.get("id"),
            updated=extra.get("fields_updated"),
            command_component=COMMAND_COMPONENT,
        )
    return result


def _places(message: Any) -> dict[str, tuple[int, str]]:
    """The offset and struct code of each field. An array's items are `name.0`, `name.1` and so on."""
    places, offset = {}, 0
    layout = re.findall(r"(\d*)([a-zA-Z])", message.unpacker.format)
    for name, (count, code) in zip(message.ordered_fieldnames, layout, strict=True):
        for index in range(int(count or 1)):
            places[f"{name}.{index}" if count else name] = offset, code.replace("s", "B")
            offset += struct.calcsize(f"<{code}")
    return places
