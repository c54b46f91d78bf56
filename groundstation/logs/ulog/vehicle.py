"""What a ULog says of the vehicle: its type, mode and parameters, and what its estimator is using."""

from collections.abc import Hashable, Iterator

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as dialect

from cy_core.mavlink.records import HeadingSource, Kind
from groundstation.logs.onboard.state import (
    TAILSITTER,
    Change,
    Facts,
    StateReport,
    changes_in,
    heartbeat,
    parameter_changes,
)
from groundstation.logs.onboard.tables import PLACE, Column, Table, Tables
from groundstation.logs.ulog.layouts import PARAMETER_TABLE, TEXT_TABLE, instances
from groundstation.telemetry.vehicle import PX4_MODES

PARAMETERS = ("MAV_TYPE", "MAV_SYS_ID", "MAV_COMP_ID", "SDLOG_PROFILE")
FACTS = {
    "vehicle_status": {
        "arming_state": "arming",
        "nav_state": "mode",
        "is_vtol_tailsitter": "tailsitter",
        "engine_failure": "engine failure",
    },
    "estimator_selector_status": {"primary_instance": "estimator", "mag_device_id": "compass"},
}
ARMED = 2
NAVIGATION_STATES = {
    **{0: "MANUAL", 1: "ALTCTL", 2: "POSCTL", 3: "MISSION", 4: "LOITER", 5: "RTL", 6: "POSITION_SLOW"},
    **{7: "GUIDED_COURSE", 8: "ALTITUDE_CRUISE", 9: "MANUAL_PARKING", 10: "ACRO", 12: "DESCEND"},
    **{13: "TERMINATION", 14: "OFFBOARD", 15: "STABILIZED", 16: "RATTITUDE", 17: "TAKEOFF", 18: "LAND"},
    **{19: "FOLLOW", 20: "PRECLAND", 21: "ORBIT", 22: "VTOL_TAKEOFF"},
    **{23 + index: f"EXTERNAL{index + 1}" for index in range(8)},
}
# Until these numbers were freed, vehicle_status also had the field engine_failure.
OLD_NAVIGATION_STATES = {6: "RC_RECOVER", 7: "RTGS", 8: "LAND_ENGINE_FAILURE", 9: "LAND_GPS_FAILURE"}
CUSTOM_MODES = {name: number for number, name in PX4_MODES.items()}
TAILSITTERS = (19, 20, TAILSITTER)  # with two rotors, with four, and any other
# In order of precedence: the flags of estimator_status_flags, and the same as bits of control_mode_flags.
HEADING_FLAGS = {
    HeadingSource.VISION: {"cs_ev_yaw": 13},
    HeadingSource.SATELLITES: {"cs_gps_yaw": 22, "cs_gnss_yaw": 22},
    HeadingSource.COMPASS: {"cs_mag_hdg": 4, "cs_mag_3d": 5},
}


def changes(tables: Tables) -> Iterator[Change]:
    if table := tables.get(PARAMETER_TABLE):
        no_stamps = np.full(len(table[PLACE]), np.nan)
        yield from parameter_changes(table[PLACE], no_stamps, table["name"], table["value"], PARAMETERS)
    for topic, keys in FACTS.items():
        table = tables.get(topic, {})
        for field in keys:
            if field in table:
                yield from changes_in(keys[field], table[PLACE], table["timestamp"] / 1e6, table[field])
    for topic in ("estimator_status", "estimator_status_flags"):
        for instance, table in instances(tables, topic):
            yield from changes_in(
                (topic, instance), table[PLACE], table["timestamp"] / 1e6, _heading_sources(table)
            )


def reports(facts: Facts) -> dict[Hashable, StateReport]:
    mav_type = int(facts.get("MAV_TYPE", dialect.MAV_TYPE_GENERIC))
    if facts.get("tailsitter") and mav_type not in TAILSITTERS:
        mav_type = TAILSITTER
    state = facts.get("mode")
    names = NAVIGATION_STATES | (OLD_NAVIGATION_STATES if "engine failure" in facts else {})
    mode = (
        CUSTOM_MODES[names[state]] if state in names else (state or 0) % 256
    )  # with no name it keeps its number
    found: dict[Hashable, StateReport] = {
        "heartbeat": heartbeat(mav_type, dialect.MAV_AUTOPILOT_PX4, facts.get("arming") == ARMED, mode)
    }
    estimator = facts.get("estimator", 0)
    source = facts.get(("estimator_status_flags", estimator), facts.get(("estimator_status", estimator)))
    if source is not None:
        found["heading"] = StateReport.of(Kind.HEADING_SOURCE, source)
    return found


def texts(tables: Tables) -> Iterator[tuple[int, float, int, bytes]]:
    if table := tables.get(TEXT_TABLE):
        columns = (table[PLACE], table["timestamp"] / 1e6, table["level"], table["text"])
        yield from zip(*(column.tolist() for column in columns), strict=True)


def _heading_sources(table: Table) -> Column:
    bits = table.get("control_mode_flags", np.zeros(len(table[PLACE])))
    are_used = [
        np.any([table.get(name, bits // 2**bit % 2) == 1 for name, bit in flags.items()], axis=0)
        for flags in HEADING_FLAGS.values()
    ]
    return np.select(
        are_used, [float(source) for source in HEADING_FLAGS], float(HeadingSource.UNKNOWN_SOURCE)
    )
