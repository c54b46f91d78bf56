"""ArduPilot's DataFlash logs: `.bin`, and its text form `.log`."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as dialect

from cy_core.mavlink.records import Kind, Option
from groundstation.logs.base import Progress
from groundstation.logs.onboard import (
    PLACE,
    WILD_STAMP_S,
    Column,
    Flight,
    OnboardLog,
    Series,
    Table,
    earliest,
    fields,
    heartbeats,
)
from groundstation.telemetry.streams import stream_number
from groundstation.telemetry.vehicle import ARDUPILOT_MODES, Heartbeat

# The FMT message that defines FMT opens a log; a damaged start is known by any two in a row.
BINARY_START = re.compile(rb"\A\xa3\x95\x80|(?:\xa3\x95\x80..[A-Z].{83}){2}", re.DOTALL)
TEXT_START = re.compile(rb"^FMT, ?\d+, ?\d+, ?\w+,", re.MULTILINE)
START_BYTES = 4096

IMU_MESSAGES = ("IMU", "IMU2", "IMU3")
GYRO, ACCELERATION = ("GyrX", "GyrY", "GyrZ"), ("AccX", "AccY", "AccZ")
FIELD = ("MagX", "MagY", "MagZ")
FIX = ("Status", "Spd", "GCrs", "Lat", "Lng")
ANGLES, QUATERNION = ("Roll", "Pitch", "Yaw"), ("Q1", "Q2", "Q3", "Q4")
STAMPS = ("TimeUS", "TimeMS")
WANTED = {
    **dict.fromkeys(IMU_MESSAGES, (*STAMPS, "I", *GYRO, *ACCELERATION)),
    "MAG": (*STAMPS, "I", *FIELD, "Health"),
    "GPS": ("TimeUS", "T", "I", *FIX),  # its TimeMS is the time of the GPS week
    "ARSP": (*STAMPS, "I", "Airspeed", "H"),
    "ATT": (*STAMPS, *ANGLES),
    "SIM": (*STAMPS, *ANGLES, *QUATERNION),
    "MODE": (*STAMPS, "Mode", "ModeNum"),
    "ARM": (*STAMPS, "ArmState"),
    "EV": (*STAMPS, "Id"),
    "MSG": ("Message",),
    "PARM": ("Name", "Value"),
}
TICKS_PER_SECOND = {"TimeUS": 1e6, "TimeMS": 1e3, "T": 1e3}
ARMED_BY_EVENT = {10: 1, 11: 0, 15: 1}  # ARMED, DISARMED, AUTO_ARMED
FIRMWARE = re.compile(rb"(?:Ardu|APM:)(Copter|Plane|Rover|Sub)")
MAV_TYPES = {
    b"Copter": dialect.MAV_TYPE_QUADROTOR,
    b"Plane": dialect.MAV_TYPE_FIXED_WING,
    b"Rover": dialect.MAV_TYPE_GROUND_ROVER,
    b"Sub": dialect.MAV_TYPE_SUBMARINE,
}
USUAL_GYRO_FILTER_HZ = 20.0
LARGEST_TRIM = math.radians(10.1)


class DataFlashLog(OnboardLog):
    no_imu_cure = "Turn on IMU (bit 7) in LOG_BITMASK, and on a Copter also Fast IMU (bit 18)."

    @staticmethod
    def recognises(head: bytes) -> bool:
        return bool(BINARY_START.search(head[:START_BYTES]) or TEXT_START.search(head[:START_BYTES]))

    def read(self, progress: Progress) -> Flight:
        from groundstation.logs.dataflash_tables import read_tables

        with self.path.open("rb") as file:
            binary = bool(BINARY_START.search(file.read(START_BYTES)))
        tables, damage = read_tables(self.path, binary, WANTED, progress)
        messages = _Messages(tables)
        series = [*messages.imus(), *messages.aids(), *messages.references()]
        if math.isfinite(start := earliest(series)):
            series.append(messages.states(start))
        system = messages.parameter(b"SYSID_THISMAV") or messages.parameter(b"MAV_SYSID") or 1
        return Flight(int(system), dialect.MAV_COMP_ID_AUTOPILOT1, series, damage)


class _Messages:
    """What the tables mean, in the layouts since Copter 3.1."""

    def __init__(self, tables: dict[str, Table]) -> None:
        self._tables = {name: _well_typed(tables.get(name, {})) for name in WANTED}
        imu = next((table for name in IMU_MESSAGES if (table := self._tables[name])), {})
        stamps = _own_stamps(imu)
        self._clock = np.zeros(0) if stamps is None else stamps
        self._clock_places = np.zeros(0) if stamps is None else imu[PLACE]
        self._restarts = self._clock_places[1:][np.diff(self._clock) < -WILD_STAMP_S]
        self._trim = self._trim_matrix()

    def parameter(self, name: bytes) -> float | None:
        names, values = fields(self._tables["PARM"], "Name", "Value") or (np.zeros(0, "S1"), np.zeros(0))
        return next((float(value) for value in values[names == name] if np.isfinite(value)), None)

    def imus(self) -> Iterator[Series]:
        # The logged gyro has been through a two-pole low-pass filter, and the attitude has not.
        cutoff = self.parameter(b"INS_GYRO_FILTER")
        cutoff = USUAL_GYRO_FILTER_HZ if cutoff is None else cutoff
        delay = round(math.sqrt(2) / (2 * math.pi * cutoff), 4) if cutoff >= 3 else 0.0
        for name in IMU_MESSAGES:
            table = self._tables[name]
            gyro, acceleration = fields(table, *GYRO), fields(table, *ACCELERATION)
            if gyro and acceleration and _own_stamps(table) is not None:
                values = [*self._levelled(gyro), *self._levelled(acceleration)]
                for instance in sorted(set(_instances(table).astype(np.uint8).tobytes())):
                    yield self._series(name, Kind.IMU, values, instance=instance, delay=delay)

    def aids(self) -> Iterator[Series]:
        if field := fields(self._tables["MAG"], *FIELD):
            yield self._series("MAG", Kind.MAGNETOMETER, self._levelled(field), health="Health")
        if fix := fields(self._tables["GPS"], *FIX):
            status, speed, course, latitude, longitude = fix
            yield self._series("GPS", Kind.GPS, [status, speed, np.radians(course), latitude, longitude])
        if airspeed := fields(self._tables["ARSP"], "Airspeed"):
            yield self._series("ARSP", Kind.AIRSPEED, airspeed, health="H")

    def references(self) -> Iterator[Series]:
        if angles := fields(self._tables["ATT"], *ANGLES):
            yield self._series("ATT", Kind.EULER, _radians(angles))
        if quaternion := fields(self._tables["SIM"], *QUATERNION):
            yield self._series("SIM", Kind.QUATERNION, quaternion, Option.TRUTH)
        elif angles := fields(self._tables["SIM"], *ANGLES):
            yield self._series("SIM", Kind.EULER, _radians(angles), Option.TRUTH)

    def states(self, start: float) -> Series:
        banners = (FIRMWARE.search(text) for text in self._tables["MSG"].get("Message", ()))
        mav_type = next((MAV_TYPES[banner[1]] for banner in banners if banner), dialect.MAV_TYPE_GENERIC)
        changes = sorted([*self._mode_changes(mav_type), *self._arming_changes()])
        modes, armings = ([value for *_, what, value in changes if what == key] for key in ("mode", "armed"))
        # Logging often begins with arming, too late to record it. Then the first change is a disarming.
        state = {"mode": modes[0] if modes else 0, "armed": int(armings[:1] == [0])}
        rows = [(0, start, state["armed"], state["mode"])]
        for boot, time, _, what, value in changes:
            state[what] = value
            rows.append((boot, time if boot else max(time, start), state["armed"], state["mode"]))
        boots, times, armed, mode = np.array(rows, np.float64).T
        return heartbeats(mav_type, dialect.MAV_AUTOPILOT_ARDUPILOTMEGA, times, armed, mode, boots)

    def _mode_changes(self, mav_type: int) -> Iterator[tuple[Any, ...]]:
        table = self._tables["MODE"]
        frame = Heartbeat(mav_type, dialect.MAV_AUTOPILOT_ARDUPILOTMEGA, 0, 0).frame
        entries = dialect.enums.get(ARDUPILOT_MODES.get(frame), {})
        numbers = {entry.name.split("_MODE_")[-1].replace("_", ""): key for key, entry in entries.items()}
        modes = table.get("ModeNum", table.get("Mode", np.zeros(0))).tolist()
        return self._changes("MODE", "mode", [_mode_number(mode, numbers) for mode in modes])

    def _arming_changes(self) -> Iterator[tuple[Any, ...]]:
        armed = [int(state != 0) for state in self._tables["ARM"].get("ArmState", ())]
        events = [ARMED_BY_EVENT.get(event) for event in self._tables["EV"].get("Id", ())]
        yield from self._changes("ARM", "armed", armed)
        yield from self._changes("EV", "armed", events)

    def _changes(self, name: str, what: str, values: Sequence[int | None]) -> Iterator[tuple[Any, ...]]:
        if values:
            table = self._tables[name]
            rows = zip(self._boots(table), self._stamps(table), table[PLACE], values, strict=True)
            yield from ((*when, what, value) for *when, value in rows if value is not None)

    def _series(
        self,
        name: str,
        kind: Kind,
        values: Sequence[Column],
        options: int = 0,
        *,
        instance: int = 0,
        health: str = "",
        delay: float | None = None,
    ) -> Series:
        table = self._tables[name]
        stream = stream_number(name, delay)
        series = Series(kind, stream, self._stamps(table), values, options, instance, self._boots(table))
        return series.only((_instances(table) == instance) & (table.get(health, 1) != 0))

    def _stamps(self, table: Table) -> Column:
        """An old message without a stamp takes that of the IMU sample before it in the file."""
        stamps = _own_stamps(table)
        if stamps is not None:
            return stamps
        before = np.maximum(np.searchsorted(self._clock_places, table[PLACE]) - 1, 0)
        return self._clock[before] if len(self._clock) else np.zeros(len(before))

    def _boots(self, table: Table) -> Column:
        return np.searchsorted(self._restarts, table[PLACE], side="right").astype(np.int32)

    def _trim_matrix(self) -> Column | None:
        roll, pitch = (self.parameter(name) or 0.0 for name in (b"AHRS_TRIM_X", b"AHRS_TRIM_Y"))
        if self._tables["SIM"] or not 0 < max(abs(roll), abs(pitch)) <= LARGEST_TRIM:
            return None
        about_x = [[1, 0, 0], [0, math.cos(roll), -math.sin(roll)], [0, math.sin(roll), math.cos(roll)]]
        about_y = [[math.cos(pitch), 0, math.sin(pitch)], [0, 1, 0], [-math.sin(pitch), 0, math.cos(pitch)]]
        return np.array(about_y) @ np.array(about_x)

    def _levelled(self, vector: Sequence[Column]) -> Sequence[Column]:
        """From the board's axes to the airframe's, which ATT is about. Else the trim counts as error."""
        if self._trim is None:
            return vector
        return [x * vector[0] + y * vector[1] + z * vector[2] for x, y, z in self._trim.tolist()]


def _well_typed(table: Table) -> Table:
    """Without the columns that a damaged layout has turned from numbers into text, or back."""
    return {
        name: column
        for name, column in table.items()
        if name == "Mode" or (column.dtype.kind == "S") == (name in ("Message", "Name"))
    }


def _own_stamps(table: Table) -> Column | None:
    return next((table[name] / ticks for name, ticks in TICKS_PER_SECOND.items() if name in table), None)


def _instances(table: Table) -> Column:
    return table.get("I", np.zeros(len(table[PLACE]), np.uint8))


def _radians(angles: Sequence[Column]) -> list[Column]:
    return [np.radians(angle, dtype=np.float64) for angle in angles]


def _mode_number(mode: bytes | float, numbers: dict[str, int]) -> int | None:
    if not isinstance(mode, bytes):
        return int(mode) % 256 if math.isfinite(mode) else None
    return int(mode) if mode.isdigit() else numbers.get(re.sub(r"[\W_]", "", mode.decode("latin-1")).upper())
