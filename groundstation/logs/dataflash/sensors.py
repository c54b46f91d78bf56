"""The samples and attitudes of a DataFlash log, in the layouts since Copter 3.1."""

from collections.abc import Iterator, Sequence

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as dialect

from cy_core.mavlink.records import Kind, Option
from groundstation.logs.dataflash import vehicle
from groundstation.logs.dataflash.layouts import (
    ACCELERATION,
    AIRSPEEDS,
    ANGLES,
    COMPASSES,
    FIELD,
    FIX,
    GYRO,
    IMUS,
    QUATERNION,
    RECEIVERS,
    stamps,
    times,
)
from groundstation.logs.dataflash.long_texts import TextJoiner
from groundstation.logs.onboard.log import Meaning
from groundstation.logs.onboard.sensor_choice import MOST_SENSORS, SensorChoice, readings
from groundstation.logs.onboard.state import Facts, VehicleState
from groundstation.logs.onboard.tables import PLACE, Column, Series, Table, Tables, fields, rows_where, series
from groundstation.telemetry.gyro_filter import CUTOFF_PARAMETER, gyro_filter_delay
from groundstation.telemetry.streams import stream_number

IMU_BIT = 1 << 7  # in LOG_BITMASK
FIX_3D = 3


class DataFlashMeaning(Meaning):
    def __init__(self, opening: Sequence[Tables]) -> None:
        self._imus = sorted({(name, instance) for tables in opening for name, instance, _ in _imus(tables)})
        self._state = VehicleState(opening, vehicle.changes, lambda facts: vehicle.reports(facts, self._imu))
        facts = self._state.facts
        self._delay = _gyro_delay(facts)
        system = int(facts.get("SYSID_THISMAV") or facts.get("MAV_SYSID") or 1)
        self.source = system % 256 * 256 + dialect.MAV_COMP_ID_AUTOPILOT1
        self._compass, self._receiver = SensorChoice(Kind.MAGNETOMETER), SensorChoice(Kind.GPS)
        self._airspeed = SensorChoice(Kind.AIRSPEED)
        self._joiner = TextJoiner()

    def why_no_imu(self) -> str | None:
        if not int(self._state.facts.get("LOG_BITMASK", 0)) & IMU_BIT:
            return None
        return (
            "LOG_BITMASK asks for the IMU already, so the log probably ended before its first sample. "
            "Give the log of a flight, or check the memory card."
        )

    def first_state(self) -> Series:
        return self._state.first()

    def series(self, tables: Tables) -> Iterator[Series]:
        yield self._state.follow(tables)
        yield self._state.texts(vehicle.texts(tables, self._joiner))
        yield vehicle.yaw_resets(tables)
        for name, instance, table in _imus(tables):
            self._imus = self._imus or [(name, instance)]
            options = 0 if (name, instance) == self._imus[0] else Option.SECONDARY
            values = [table[axis] for axis in (*GYRO, *ACCELERATION)]
            stream = stream_number(name, self._delay)
            yield series(Kind.IMU, stream, times(table), table[PLACE], values, options, instance)
        yield from self._compass.series(stream_number("MAG"), list(self._fields(tables)))
        yield from self._receiver.series(stream_number("GPS"), list(_fixes(tables)))
        yield from self._airspeed.series(stream_number("ARSP"), list(_airspeeds(tables)))
        yield from _references(tables)

    def _imu(self, facts: Facts, number: int) -> tuple[int, int]:
        """The stream and the instance of the IMU that the autopilot knows by this number."""
        has_own_message = 0 < number < len(IMUS) and (IMUS[number], 0) in self._imus
        name, instance = (IMUS[number], 0) if has_own_message else (IMUS[0], number)
        return stream_number(name, _gyro_delay(facts)), instance

    def _fields(self, tables: Tables) -> Iterator[Column]:
        for table, instance in _sensors(tables, COMPASSES):
            if field := fields(table, *FIELD):
                merits = self._state.at(table[PLACE], vehicle.compass_merits)
                merit = merits[np.arange(len(merits)), instance.astype(int) % merits.shape[1]]
                yield _readings(table, instance, merit * (table.get("Health", 1) != 0), field)


def _gyro_delay(facts: Facts) -> float:
    return gyro_filter_delay(facts.get(CUTOFF_PARAMETER), vehicle.frame(facts))


def _imus(tables: Tables) -> Iterator[tuple[str, int, Table]]:
    for name in IMUS:
        table = tables.get(name, {})
        if fields(table, *GYRO, *ACCELERATION) and (time := stamps(table)) is not None:
            instances = np.where(np.isfinite(time), table.get("I", 0), -1)
            for instance in range(MOST_SENSORS):
                if (is_own := instances == instance).any():
                    yield name, instance, rows_where(table, is_own)


def _sensors(tables: Tables, names: Sequence[str]) -> Iterator[tuple[Table, Column]]:
    """Each of these tables, and which sensor each of its rows is from."""
    for number, name in enumerate(names):
        if table := tables.get(name):
            yield table, table.get("I", np.full(len(table[PLACE]), number))


def _readings(table: Table, instance: Column, merit: Column | int, values: Sequence[Column]) -> Column:
    return readings(table[PLACE], table[PLACE], times(table), instance, merit, values)


def _fixes(tables: Tables) -> Iterator[Column]:
    for table, instance in _sensors(tables, RECEIVERS):
        if fix := fields(table, *FIX):
            status, speed, course, latitude, longitude = fix
            merit = 1 + 2 * (table.get("U", 0) != 0) + (status >= FIX_3D)
            yield _readings(table, instance, merit, [status, speed, np.radians(course), latitude, longitude])


def _airspeeds(tables: Tables) -> Iterator[Column]:
    for table, instance in _sensors(tables, AIRSPEEDS):
        if speed := fields(table, "Airspeed"):
            is_usable = (table.get("U", 1) != 0) & (table.get("H", table.get("Health", 1)) != 0)
            is_primary = table.get("Pri", table.get("Primary", 0)) == instance
            yield _readings(table, instance, is_usable * (1 + is_primary), speed)


def _references(tables: Tables) -> Iterator[Series]:
    for name, options in (("ATT", 0), ("SIM", Option.TRUTH)):
        table = tables.get(name, {})
        if quaternion := fields(table, *QUATERNION):
            yield series(
                Kind.QUATERNION, stream_number(name), times(table), table[PLACE], quaternion, options
            )
        elif angles := fields(table, *ANGLES):
            radians = [np.radians(angle) for angle in angles]
            yield series(Kind.EULER, stream_number(name), times(table), table[PLACE], radians, options)
