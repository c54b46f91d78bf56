"""Which ULog topics and fields are read, and where a log's format definitions put them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from groundstation.logs.onboard.tables import Field, Table, Tables


def vector(name: str, length: int = 3) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(length))


GYRO, ACCELERATION, FIELD = vector("gyro_rad"), vector("accelerometer_m_s2"), vector("magnetometer_ga")
INCREMENTS = (*vector("delta_angle"), *vector("delta_velocity"), "delta_angle_dt", "delta_velocity_dt")
QUATERNION, RESET = vector("q", 4), vector("delta_q_reset", 4)
# The fix's type, speed, course, latitude and longitude, with the last two's degrees per unit.
FIXES: dict[tuple[str, ...], float] = {
    ("fix_type", "ground_speed", "course", "latitude", "longitude"): 1.0,
    ("fix_type", "vel_m_s", "cog_rad", "latitude_deg", "longitude_deg"): 1.0,
    ("fix_type", "vel_m_s", "cog_rad", "lat", "lon"): 1e7,
}
FIXES |= {tuple(f"receiver.{name}" for name in names): unit for names, unit in FIXES.items()}
# The vehicle's topics hold the sensor that the autopilot has chosen, so they come before the sensors' own.
GPS_TOPICS = ("vehicle_gnss", "vehicle_gps_position", "sensor_gnss", "sensor_gps")
UTC_TIMES = ("time_utc_usec", "receiver.time_utc_usec")
AIRSPEED_TOPICS = ("airspeed_validated", "airspeed")
STAMPS = ("timestamp", "timestamp_sample")
WANTED = {
    "sensor_combined": (*GYRO, *ACCELERATION, "gyro_integral_dt", *FIELD, "magnetometer_timestamp_relative"),
    "vehicle_imu": INCREMENTS,
    "vehicle_magnetometer": (*FIELD, "device_id"),
    **dict.fromkeys(
        GPS_TOPICS, ("selected_instance", *UTC_TIMES, *{name: None for names in FIXES for name in names})
    ),
    **dict.fromkeys(AIRSPEED_TOPICS, ("true_airspeed_m_s", "selected_airspeed_index", "airspeed_source")),
    "vehicle_attitude": (*QUATERNION, *RESET, "quat_reset_counter"),
    "vehicle_attitude_groundtruth": QUATERNION,
    "vehicle_status": ("arming_state", "nav_state", "is_vtol_tailsitter", "engine_failure"),
    "estimator_selector_status": ("primary_instance", "mag_device_id"),
    "estimator_status": ("control_mode_flags",),
    "estimator_status_flags": ("cs_ev_yaw", "cs_gps_yaw", "cs_gnss_yaw", "cs_mag_hdg", "cs_mag_3d"),
}
# Tables of the messages that are no topic. No topic's name has a space.
PARAMETER_TABLE, TEXT_TABLE = "parameter values", "logged texts"
MOST_INSTANCES = 10
STORED_AS = {
    **{f"{sign}int{8 * size}_t": f"<{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)},
    **{"float": "<f4", "double": "<f8", "bool": "u1", "char": "u1"},
}
DEEPEST_NESTING = 16
_MEMBER = re.compile(r"(\w+)(?:\[(\d{1,5})\])? (\w+)", re.ASCII)


class Member(NamedTuple):
    type: str
    length: int  # 0 if it is no array
    offset: int


class Structure(NamedTuple):
    members: dict[str, Member]
    size: int
    unpadded_size: int


class Formats:
    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._structures: dict[str, Structure] = {}

    def define(self, definition: str) -> bool:
        """Whether it was new."""
        name, _, text = definition.partition(":")
        if self._texts.get(name) == text:
            return False
        if name in self._texts:
            self._structures.clear()
        self._texts[name] = text
        return True

    def structure(self, name: str, depth: int = 0) -> Structure:
        """Raises KeyError if its definition, or that of a member, is missing or damaged."""
        if name not in self._structures:
            members, size, unpadded_size = {}, 0, 0
            for text in filter(None, self._texts[name].split(";")):
                if depth > DEEPEST_NESTING or not (match := _MEMBER.fullmatch(text)):
                    raise KeyError(name)
                member = members[match[3]] = Member(match[1], int(match[2] or 0), size)
                size += self._size(member.type, depth) * max(member.length, 1)
                unpadded_size = unpadded_size if match[3].startswith("_padding") else size
            self._structures[name] = Structure(members, size, unpadded_size)
        return self._structures[name]

    def field(self, name: str, path: str) -> Field | None:
        """Where a number such as `receiver.latitude` or `q[2]` lies in this structure."""
        first, _, rest = path.partition(".")
        member_name, _, index = first.removesuffix("]").partition("[")
        member = self.structure(name).members.get(member_name)
        if (
            member is None
            or (member.type in STORED_AS) == bool(rest)
            or int(index or 0) >= max(member.length, 1)
        ):
            return None
        if rest:
            inner = self.field(member.type, rest)
            return inner and inner._replace(offset=member.offset + inner.offset)
        return Field(member.offset + int(index or 0) * self._size(member.type, 0), STORED_AS[member.type])

    def _size(self, name: str, depth: int) -> int:
        return (
            np.dtype(STORED_AS[name]).itemsize if name in STORED_AS else self.structure(name, depth + 1).size
        )


def table_name(topic: str, instance: int) -> str:
    return f"{topic}:{instance}" if instance else topic


def instances(tables: Tables, topic: str) -> Iterator[tuple[int, Table]]:
    for instance in range(MOST_INSTANCES):
        if table := tables.get(table_name(topic, instance)):
            yield instance, table
