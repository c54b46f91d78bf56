"""The samples and attitudes of a ULog, in the layouts since PX4 1.5."""

from collections.abc import Container, Iterator, Sequence
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as dialect

from cy_core.mavlink.records import Kind, Option
from groundstation.logs.onboard.log import Meaning
from groundstation.logs.onboard.sensor_choice import CHOSEN, SensorChoice, readings
from groundstation.logs.onboard.state import VehicleState
from groundstation.logs.onboard.tables import PLACE, Column, Series, Table, Tables, fields, series
from groundstation.logs.ulog import vehicle
from groundstation.logs.ulog.layouts import (
    ACCELERATION,
    AIRSPEED_TOPICS,
    FIELD,
    FIXES,
    GPS_TOPICS,
    GYRO,
    INCREMENTS,
    QUATERNION,
    RESET,
    instances,
)
from groundstation.telemetry.streams import stream_number

NO_RELATIVE_STAMP = 2**31 - 1
FIX_3D = 3
DEFAULT_TOPICS = 1 << 0  # in SDLOG_PROFILE
Imu = tuple[str, int]  # its topic and instance


class ULogMeaning(Meaning):
    def __init__(self, opening: Sequence[Tables]) -> None:
        self._state = VehicleState(opening, vehicle.changes, vehicle.reports)
        facts = self._state.facts
        component = int(facts.get("MAV_COMP_ID", dialect.MAV_COMP_ID_AUTOPILOT1))
        self.source = int(facts.get("MAV_SYS_ID", 1)) % 256 * 256 + component % 256
        self._topics = {name.partition(":")[0] for tables in opening for name in tables}
        self._options: dict[Imu, int] = {}
        self._note_imus(opening)
        self._compass, self._receiver = SensorChoice(Kind.MAGNETOMETER), SensorChoice(Kind.GPS)
        self._airspeed = SensorChoice(Kind.AIRSPEED)
        self._last_field_stamp = 0.0
        self._resets: float | None = None

    def why_no_imu(self) -> str | None:
        if not int(self._state.facts.get("SDLOG_PROFILE", 0)) & DEFAULT_TOPICS:
            return None
        return (
            "SDLOG_PROFILE asks for it already, but a file etc/logging/logger_topics.txt on the memory card "
            "overrides that. Add sensor_combined to that file, or remove it. If there is no such file, "
            "this log ended before its first sample."
        )

    def first_state(self) -> Series:
        return self._state.first()

    def series(self, tables: Tables) -> Iterator[Series]:
        self._topics |= {name.partition(":")[0] for name in tables}
        self._note_imus([tables])
        yield self._state.follow(tables)
        yield self._state.texts(vehicle.texts(tables))
        for (topic, instance), table, values, _ in _imus(tables):
            # PX4's own attitude integrates these very means up to the same stamps, so they are not late.
            stream, options = stream_number(topic, 0.0), self._options[topic, instance]
            yield series(Kind.IMU, stream, _stamps(table), table[PLACE], values, options, instance)
        yield from self._compass.series(stream_number("vehicle_magnetometer"), list(self._fields(tables)))
        for choice, topics, find in (
            (self._receiver, GPS_TOPICS, _fixes),
            (self._airspeed, AIRSPEED_TOPICS, _airspeeds),
        ):
            if topic := next((topic for topic in topics if topic in self._topics), ""):
                yield from choice.series(stream_number(topic), list(find(tables, topic)))
        for topic, options in (("vehicle_attitude", 0), ("vehicle_attitude_groundtruth", Option.TRUTH)):
            if quaternion := fields(table := tables.get(topic, {}), *QUATERNION):
                yield series(
                    Kind.QUATERNION, stream_number(topic), _stamps(table), table[PLACE], quaternion, options
                )
        yield from self._estimator_resets(tables.get("vehicle_attitude", {}))

    def _note_imus(self, blocks: Sequence[Tables]) -> None:
        """Decide once for each IMU whether it is the main one, and what its values stand for."""
        found: dict[Imu, list[Column]] = {}
        for tables in blocks:
            for imu, table, _, intervals in _imus(tables, but=self._options):
                found.setdefault(imu, []).append(np.stack([_stamps(table), intervals]))
        for imu in sorted(found):
            stamps, intervals = np.concatenate(found[imu], axis=1)
            # Where the logger kept only some of the means, one says nothing of the time since the last.
            is_thinned = len(stamps) > 1 and _middle(np.diff(stamps)) > 1.5 * _middle(intervals)
            self._options[imu] = Option.SECONDARY * bool(self._options) | Option.INTERVAL_MEAN * (
                not is_thinned
            )

    def _fields(self, tables: Tables) -> Iterator[Column]:
        for instance, table in instances(tables, "vehicle_magnetometer"):
            if field := fields(table, *FIELD):
                in_use = self._state.at(table[PLACE], lambda facts: facts.get("compass", -1))
                yield _readings(
                    table, _stamps(table), instance, 1 + (table.get("device_id") == in_use), field
                )
        # The old layout repeats the latest reading beside every gyro sample.
        table = tables.get("sensor_combined", {})
        if (old := fields(table, *FIELD, "magnetometer_timestamp_relative")) is not None:
            stamps = table["timestamp"] + old[3]
            is_fresh = (np.diff(stamps, prepend=self._last_field_stamp) != 0) & (old[3] != NO_RELATIVE_STAMP)
            self._last_field_stamp = stamps[-1]
            if "vehicle_magnetometer" not in self._topics:
                yield _readings(table, stamps / 1e6, 0, 1, old[:3])[:, is_fresh]

    def _estimator_resets(self, table: Table) -> Iterator[Series]:
        if (counter := table.get("quat_reset_counter")) is None:
            return
        steps = np.diff(counter, prepend=counter[0] if self._resets is None else self._resets) % 256
        self._resets, rows = counter[-1], np.flatnonzero(steps)
        # The turn is that of the last reset alone, so after two between rows the whole is not known.
        turn = [np.where(steps == 1, table.get(name, np.nan), np.nan)[rows] for name in RESET]
        yield series(Kind.RESET, 0, _stamps(table)[rows], table[PLACE][rows], turn)


def _stamps(table: Table) -> Column:
    """When it was measured, where the layout tells that apart from when it was published."""
    measured = table.get("timestamp_sample", 0)
    return np.where(measured > 0, measured, table["timestamp"]) / 1e6


def _imus(tables: Tables, but: Container[Imu] = ()) -> Iterator[tuple[Imu, Table, list[Column], Column]]:
    """Each IMU's gyro and acceleration, and the seconds that each of those means covers."""
    table = tables.get("sensor_combined", {})
    if ("sensor_combined", 0) not in but and (
        found := fields(table, *GYRO, *ACCELERATION, "gyro_integral_dt")
    ):
        yield ("sensor_combined", 0), table, found[:6], found[6] / 1e6
    for instance, table in instances(tables, "vehicle_imu"):
        if ("vehicle_imu", instance) not in but and (found := fields(table, *INCREMENTS)):
            turning, pushing = found[6] / 1e6, found[7] / 1e6
            values = [*(part / turning for part in found[:3]), *(part / pushing for part in found[3:6])]
            yield ("vehicle_imu", instance), table, values, turning


def _middle(values: Column) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _readings(table: Table, time: Column, instance: Any, merit: Any, values: Sequence[Column]) -> Column:
    return readings(time, table[PLACE], time, instance, merit, values)


def _fixes(tables: Tables, topic: str) -> Iterator[Column]:
    for instance, table in instances(tables, topic):
        for names, units_per_degree in FIXES.items():
            if fix := fields(table, *names):
                values = [*fix[:3], fix[3] / units_per_degree, fix[4] / units_per_degree]
                sensor: tuple[Any, Any] = (instance, 1 + (fix[0] >= FIX_3D))
                if "selected_instance" in table:
                    sensor = (table["selected_instance"], CHOSEN)
                yield _readings(table, table["timestamp"] / 1e6, *sensor, values)
                break


def _airspeeds(tables: Tables, topic: str) -> Iterator[Column]:
    for instance, table in instances(tables, topic):
        if speed := fields(table, "true_airspeed_m_s"):
            sensor: tuple[Any, Any] = (instance, 1)
            if (source := table.get("airspeed_source", table.get("selected_airspeed_index"))) is not None:
                # The sensors are 1 to 3. Any other source is the autopilot's estimate, and no measurement.
                sensor = (source - 1, np.where((source >= 1) & (source <= 3), CHOSEN, 0))
            yield _readings(table, _stamps(table), *sensor, speed)[:, np.isfinite(speed[0])]
