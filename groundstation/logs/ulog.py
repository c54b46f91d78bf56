"""PX4's ULog files, through pyulog."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as dialect

from cy_core.mavlink.records import Kind, Option
from groundstation.logs.base import Progress
from groundstation.logs.onboard import (
    Column,
    Flight,
    OnboardLog,
    Series,
    Table,
    earliest,
    fields,
    heartbeats,
    silenced,
)
from groundstation.problems import InputError
from groundstation.telemetry.streams import stream_number
from groundstation.telemetry.vehicle import PX4_AUTO_MODES, PX4_MODES

MAGIC = b"ULog\x01\x12\x35"
GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
AIRSPEED_TOPICS = ("airspeed", "airspeed_validated")
REFERENCE_TOPICS = {"vehicle_attitude": 0, "vehicle_attitude_groundtruth": Option.TRUTH}
TOPICS = (
    *("sensor_combined", "vehicle_imu", "vehicle_magnetometer", "vehicle_status"),
    *(*GPS_TOPICS, *AIRSPEED_TOPICS, *REFERENCE_TOPICS),
)
NO_RELATIVE_STAMP = 2**31 - 1
ARMED = 2
NAVIGATION_STATES = {
    **{0: "MANUAL", 1: "ALTCTL", 2: "POSCTL", 3: "MISSION", 4: "LOITER", 5: "RTL", 10: "ACRO"},
    **{14: "OFFBOARD", 15: "STABILIZED", 16: "RATTITUDE", 17: "TAKEOFF", 18: "LAND", 19: "FOLLOW"},
    20: "PRECLAND",
}
READ_BYTES = 1 << 18
MOST_READS_AT_THE_END = 100

Topics = dict[tuple[str, int], Table]  # by name and instance


class ULogLog(OnboardLog):
    no_imu_cure = "Turn on the default set (bit 0) in SDLOG_PROFILE, which logs sensor_combined."

    @staticmethod
    def recognises(head: bytes) -> bool:
        return head.startswith(MAGIC)

    def read(self, progress: Progress) -> Flight:
        log, damage = _parse(self.path, progress)
        topics: Topics = {}
        for topic in log.data_list:
            if "timestamp" in topic.data:
                topics.setdefault((topic.name, topic.multi_id), topic.data)
        parameters = {name: value for name, value in log.initial_parameters.items() if isinstance(value, int)}
        series = [*_imus(topics), *_aids(topics), *_references(topics)]
        series = [one.only(one.time > 0) for one in series]  # a topic can be logged before it is published
        if math.isfinite(start := earliest(series)):
            series.append(_states(topics, parameters.get("MAV_TYPE", dialect.MAV_TYPE_GENERIC), start))
        component = parameters.get("MAV_COMP_ID", dialect.MAV_COMP_ID_AUTOPILOT1)
        return Flight(parameters.get("MAV_SYS_ID", 1), component, series, damage)


class _Interruption(BaseException):
    """Carries an exception out through pyulog, which swallows the usual ones."""


class _WatchedFile(io.FileIO):
    """Reports progress, and stops pyulog from going round for ever at the end of a damaged file."""

    def __init__(self, path: Path, progress: Progress) -> None:
        super().__init__(path)
        self._size = max(path.stat().st_size, 1)
        self._progress = progress
        self.reads_at_the_end = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self.reads_at_the_end += not count
        if self.reads_at_the_end > MOST_READS_AT_THE_END:
            raise EOFError("no data follows its definitions")
        try:
            self._progress(min(self.tell() / self._size, 1.0))
        except Exception as error:
            raise _Interruption(error) from None
        return count


def _parse(path: Path, progress: Progress) -> tuple[Any, str | None]:
    from pyulog import core

    with _WatchedFile(path, progress) as file, silenced(core):
        try:
            log = core.ULog(io.BufferedReader(file, READ_BYTES), list(TOPICS))
        except _Interruption as interruption:
            raise interruption.args[0] from None
        except Exception as error:  # what it raises on damage is not specified
            raise InputError(
                f"cannot read {path}: the start of this ULog is damaged, or it is of a newer kind ({error}); "
                "copy it from the SD card again, or upgrade pyulog"
            ) from error
    if not file.reads_at_the_end:
        return log, "what follows a broken message could not be read"
    return log, "some of its messages were skipped" if log.file_corruption else None


def _vector(table: Table, name: str, length: int = 3) -> list[Column] | None:
    return fields(table, *(f"{name}[{index}]" for index in range(length)))


def _stamps(table: Table) -> Column:
    """When it was measured, where the layout tells that apart from when it was published."""
    measured = table.get("timestamp_sample", 0)
    return np.where(measured != 0, measured, table["timestamp"]) / 1e6


def _imus(topics: Topics) -> Iterator[Series]:
    table = topics.get(("sensor_combined", 0), {})
    gyro, acceleration = _vector(table, "gyro_rad"), _vector(table, "accelerometer_m_s2")
    if gyro and acceleration and "gyro_integral_dt" in table:
        yield _imu("sensor_combined", 0, table, [*gyro, *acceleration], _seconds(table["gyro_integral_dt"]))
    for (name, instance), table in sorted(topics.items()):
        angle, velocity = _vector(table, "delta_angle"), _vector(table, "delta_velocity")
        intervals = fields(table, "delta_angle_dt", "delta_velocity_dt")
        if name == "vehicle_imu" and angle and velocity and intervals:
            turning, pushing = map(_seconds, intervals)
            values = [*(part / turning for part in angle), *(part / pushing for part in velocity)]
            yield _imu(name, instance, table, values, turning)


def _seconds(interval: Column) -> Column:
    """The old layout has seconds as a float, the new one whole microseconds."""
    return interval if interval.dtype.kind == "f" else interval / 1e6


def _imu(name: str, instance: int, table: Table, values: list[Column], intervals: Column) -> Series:
    time = _stamps(table)
    # Where the logger kept only some of the means, one says nothing of the time since the last.
    sparse = len(time) > 1 and _middle(np.diff(time)) > 1.5 * _middle(intervals)
    # PX4's own attitude integrates these very means up to the same stamps, so they are not late.
    stream = stream_number(name, 0.0)
    return Series(Kind.IMU, stream, time, values, 0 if sparse else Option.INTERVAL_MEAN, instance)


def _middle(values: Column) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _aids(topics: Topics) -> Iterator[Series]:
    for candidates in (_magnetometers, _receivers, _airspeeds):
        first = next((series for series in candidates(topics) if len(series.time)), None)
        if first is not None:
            yield first


def _magnetometers(topics: Topics) -> Iterator[Series]:
    stream = stream_number("vehicle_magnetometer")
    table = topics.get(("vehicle_magnetometer", 0), {})
    if field := _vector(table, "magnetometer_ga"):
        yield Series(Kind.MAGNETOMETER, stream, _stamps(table), field)
    # The old layout repeats the latest reading beside every gyro sample.
    table = topics.get(("sensor_combined", 0), {})
    relative = table.get("magnetometer_timestamp_relative")
    if (field := _vector(table, "magnetometer_ga")) and relative is not None:
        stamps = table["timestamp"].astype(np.int64) + relative
        fresh = (np.diff(stamps, prepend=0) != 0) & (relative != NO_RELATIVE_STAMP)
        yield Series(Kind.MAGNETOMETER, stream, stamps / 1e6, field).only(fresh)


def _receivers(topics: Topics) -> Iterator[Series]:
    for name in GPS_TOPICS:
        table = topics.get((name, 0), {})
        motion = fields(table, "fix_type", "vel_m_s", "cog_rad")
        place = fields(table, "latitude_deg", "longitude_deg")
        place = place or [whole / 1e7 for whole in fields(table, "lat", "lon") or ()]
        if motion and place:
            yield Series(Kind.GPS, stream_number(name), table["timestamp"] / 1e6, [*motion, *place])


def _airspeeds(topics: Topics) -> Iterator[Series]:
    for name in AIRSPEED_TOPICS:
        table = topics.get((name, 0), {})
        if speed := fields(table, "true_airspeed_m_s"):
            yield Series(Kind.AIRSPEED, stream_number(name), _stamps(table), speed).only(
                np.isfinite(speed[0])
            )


def _references(topics: Topics) -> Iterator[Series]:
    for name, options in REFERENCE_TOPICS.items():
        table = topics.get((name, 0), {})
        if quaternion := _vector(table, "q", 4):
            yield Series(Kind.QUATERNION, stream_number(name), _stamps(table), quaternion, options)


def _states(topics: Topics, mav_type: int, start: float) -> Series:
    status = fields(topics.get(("vehicle_status", 0), {}), "timestamp", "arming_state", "nav_state")
    stamps, arming, states = status or [np.zeros(1)] * 3
    time = np.maximum(stamps / 1e6, start)
    time[0] = start
    modes = np.array([_custom_mode(state) if status else 0 for state in states.astype(np.uint8).tolist()])
    return heartbeats(mav_type, dialect.MAV_AUTOPILOT_PX4, time, arming == ARMED, modes)


def _custom_mode(navigation_state: int) -> int:
    """As a heartbeat has it. A state that it has no name for keeps its number."""
    name = NAVIGATION_STATES.get(navigation_state)
    if name is None:
        return navigation_state
    if name in PX4_MODES:
        return PX4_MODES.index(name) << 16
    return PX4_MODES.index("AUTO") << 16 | PX4_AUTO_MODES.index(name) << 24
