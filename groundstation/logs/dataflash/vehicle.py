"""What a DataFlash log says of the vehicle: its type, mode and parameters, and what its EKF is using."""

import math
import re
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as dialect

from cy_core.mavlink.records import HeadingSource, Kind
from groundstation.logs.dataflash.errors import EKF_PRIMARY, error_text
from groundstation.logs.dataflash.layouts import times
from groundstation.logs.dataflash.long_texts import TextJoiner
from groundstation.logs.onboard.state import (
    TAILSITTER,
    UNKNOWN_RESET,
    Change,
    Facts,
    StateReport,
    as_series,
    changes_in,
    heartbeat,
    parameter_changes,
)
from groundstation.logs.onboard.tables import PLACE, Series, Tables, fields
from groundstation.telemetry.vehicle import ARDUPILOT_MODES, Heartbeat

COMPASS_USE, INS_USE = ("COMPASS_USE", "COMPASS_USE2", "COMPASS_USE3"), ("INS_USE", "INS_USE2", "INS_USE3")
PARAMETERS = (
    *("SYSID_THISMAV", "MAV_SYSID", "LOG_DISARMED", "LOG_BITMASK", "COMPASS_PRIMARY", *COMPASS_USE, *INS_USE),
    *("AHRS_EKF_TYPE", "EK2_IMU_MASK", "EK3_IMU_MASK", "EK3_SRC1_YAW", "EK3_SRC2_YAW", "EK3_SRC3_YAW"),
    *("Q_ENABLE", "Q_TAILSIT_ENABLE", "Q_FRAME_CLASS", "Q_TAILSIT_MOTMX"),
)
ARMED_BY_EVENT = {10: True, 11: False, 15: True}  # ARMED, DISARMED, AUTO_ARMED
YAW_RESET_EVENT = 62
FIRMWARE = re.compile(rb"(?:Ardu|APM:)(Copter|Plane|Rover|Sub)")
MAV_TYPES = {
    b"Copter": dialect.MAV_TYPE_QUADROTOR,
    b"Plane": dialect.MAV_TYPE_FIXED_WING,
    b"Rover": dialect.MAV_TYPE_GROUND_ROVER,
    b"Sub": dialect.MAV_TYPE_SUBMARINE,
}
BUILDS = {1: b"Rover", 2: b"Copter", 3: b"Plane", 7: b"Sub", 13: b"Copter"}  # VER's, for renamed firmware
TAILSITTER_FRAME_CLASS = 10
MOST_CORES = 8
YAW_SOURCES = {
    1: HeadingSource.COMPASS,
    **dict.fromkeys((2, 3, 8), HeadingSource.SATELLITES),  # two antennas, the same before a compass, velocity
    6: HeadingSource.VISION,
}


def changes(tables: Tables) -> Iterator[Change]:
    if columns := fields(table := tables.get("PARM", {}), "Name", "Value"):
        yield from parameter_changes(table[PLACE], times(table), columns[0], columns[1], PARAMETERS)
    for place, time, text in _rows(tables, "MSG", "Message"):
        if banner := FIRMWARE.search(text):
            yield Change(place, time, "firmware", banner[1])
    for place, time, build in _rows(tables, "VER", "BU"):
        if build in BUILDS:
            yield Change(place, time, "firmware", BUILDS[build])
    for place, time, mode in _rows(
        tables, "MODE", "ModeNum" if "ModeNum" in tables.get("MODE", {}) else "Mode"
    ):
        yield Change(place, time, "mode", mode)
    # Logging often begins with arming, too late to record it. Then the first change is a disarming.
    for place, time, state in _rows(tables, "ARM", "ArmState"):
        yield Change(place, time, "armed", state != 0, before=state == 0)
    for place, time, event in _rows(tables, "EV", "Id"):
        if event in ARMED_BY_EVENT:
            yield Change(place, time, "armed", ARMED_BY_EVENT[event], before=not ARMED_BY_EVENT[event])
    yield from _filter_changes(tables)


def _filter_changes(tables: Tables) -> Iterator[Change]:
    """The EKF runs one copy, a core, for each IMU, and the aircraft flies by the primary one."""
    for version, name in ((2, "NKF4"), (3, "XKF4")):
        if "PI" in (table := tables.get(name, {})):
            found = changes_in(("primary core", version), table[PLACE], times(table), table["PI"])
            yield from (change for change in found if 0 <= change.value < MOST_CORES)
    for place, time, subsystem, core in _rows(tables, "ERR", "Subsys", "ECode"):
        if subsystem == EKF_PRIMARY and 0 <= core < MOST_CORES:
            yield Change(place, time, "switched to core", int(core), before=0)
    if "C" in (table := tables.get("XKFS", {})):
        for core in range(MOST_CORES):
            if (own := table["C"] == core).any():
                for key, field in (("compass", "MI"), ("source set", "SS")):
                    if field in table:
                        yield from changes_in(
                            (key, core), table[PLACE][own], times(table)[own], table[field][own]
                        )


def reports(facts: Facts, imu_stream: Callable[[Facts, int], tuple[int, int]]) -> dict[Hashable, StateReport]:
    mav_type = _mav_type(facts)
    is_armed = facts.get("armed", facts.get("LOG_DISARMED") == 0)
    mode = _mode_number(facts.get("mode", 0), mav_type)
    found: dict[Hashable, StateReport] = {
        "heartbeat": heartbeat(mav_type, dialect.MAV_AUTOPILOT_ARDUPILOTMEGA, is_armed, mode)
    }
    if (core := _primary_core(facts)) is not None:
        found["core"] = UNKNOWN_RESET._replace(instance=core)  # another core has another attitude
        imu = _imu_of(core, facts)
        stream, instance = imu_stream(facts, imu)
        found["imu"] = StateReport.of(Kind.SENSOR, Kind.IMU, imu, stream=stream, instance=instance)
    if (source := _heading_source(facts)) is not None:
        found["heading"] = StateReport.of(Kind.HEADING_SOURCE, source)
    return found


def compass_merits(facts: Facts) -> list[int]:
    """0 for each compass that is turned off, and most for the one that the EKF says it is using."""
    chosen = facts.get(("compass", _primary_core(facts) or 0), facts.get("COMPASS_PRIMARY", 0))
    is_on = [facts.get(name, 1) != 0 for name in COMPASS_USE] + [False]  # it never uses a fourth
    return [on * (1 + (number == chosen)) for number, on in enumerate(is_on)]


def frame(facts: Facts) -> str:
    return Heartbeat(_mav_type(facts), dialect.MAV_AUTOPILOT_ARDUPILOTMEGA, 0, 0).frame


def texts(tables: Tables, joiner: TextJoiner) -> Iterator[tuple[int, float, int, bytes]]:
    for place, time, text in joiner.texts(tables):
        yield place, time, dialect.MAV_SEVERITY_INFO, text  # the log does not keep the severity
    for place, time, subsystem, code in _rows(tables, "ERR", "Subsys", "ECode"):
        severity, said = error_text(int(subsystem), int(code))
        yield place, time, severity, said.encode()


def yaw_resets(tables: Tables) -> Series:
    events = _rows(tables, "EV", "Id")
    return as_series(
        [(place, time, UNKNOWN_RESET) for place, time, event in events if event == YAW_RESET_EVENT]
    )


def _rows(tables: Tables, name: str, *wanted: str) -> Iterator[tuple[Any, ...]]:
    """The place, the time and these fields of each message, where their numbers are finite."""
    table = tables.get(name, {})
    if columns := fields(table, *wanted):
        for row in zip(*(column.tolist() for column in (table[PLACE], times(table), *columns)), strict=True):
            if all(isinstance(value, bytes) or math.isfinite(value) for value in row[2:]):
                yield row


def _mav_type(facts: Facts) -> int:
    mav_type: int = MAV_TYPES.get(facts.get("firmware", b""), dialect.MAV_TYPE_GENERIC)
    # Before Q_TAILSIT_ENABLE, the frame's class or a mask of motors made it one.
    by_frame = facts.get("Q_FRAME_CLASS") == TAILSITTER_FRAME_CLASS or facts.get("Q_TAILSIT_MOTMX", 0) != 0
    is_tailsitter = facts.get("Q_ENABLE", 1) > 0 and facts.get("Q_TAILSIT_ENABLE", by_frame) > 0
    return TAILSITTER if is_tailsitter else mav_type


def _mode_number(mode: bytes | float, mav_type: int) -> int:
    if not isinstance(mode, bytes):
        return int(mode) % 256
    name = re.sub(r"[\W_]", "", mode.decode("latin-1"), flags=re.ASCII).upper()
    return int(mode) % 256 if mode.isdigit() else _modes_by_name(mav_type).get(name, 255)


@cache
def _modes_by_name(mav_type: int) -> dict[str, int]:
    frame = Heartbeat(mav_type, dialect.MAV_AUTOPILOT_ARDUPILOTMEGA, 0, 0).frame
    entries = dialect.enums.get(ARDUPILOT_MODES.get(frame), {})
    numbers = {entry.name.split("_MODE_")[-1].replace("_", ""): number for number, entry in entries.items()}
    return numbers | {name.replace("FLYBYWIRE", "FBW"): number for name, number in numbers.items()}


def _ekf_version(facts: Facts) -> int:
    return int(facts.get("AHRS_EKF_TYPE", 2 if ("primary core", 2) in facts else 3))


def _primary_core(facts: Facts) -> int | None:
    core: int | None = facts.get(("primary core", _ekf_version(facts)), facts.get("switched to core"))
    return core


def _imu_of(core: int, facts: Facts) -> int:
    """The cores take the IMUs of the mask in turn. One whose IMU is turned off takes the first that is on."""
    mask = int(facts.get(f"EK{_ekf_version(facts)}_IMU_MASK", 0xFF))
    imus = [number for number in range(MOST_CORES) if mask >> number & 1]
    imu = imus[core] if core < len(imus) else core
    turned_on = [number for number, name in enumerate(INS_USE) if facts.get(name, 1)]
    return imu if imu in turned_on or imu >= len(INS_USE) or not turned_on else turned_on[0]


def _heading_source(facts: Facts) -> HeadingSource | None:
    source_set = facts.get(("source set", _primary_core(facts) or 0), 0)
    source = facts.get(f"EK3_SRC{source_set + 1}_YAW")
    if source is None or _ekf_version(facts) != 3:
        return None
    if source == 1 and not any(compass_merits(facts)):
        return HeadingSource.SATELLITES  # it falls back on the GPS's velocity
    return YAW_SOURCES.get(source, HeadingSource.UNKNOWN_SOURCE)
