"""What a heartbeat says about the aircraft."""

from dataclasses import dataclass
from functools import lru_cache

from pymavlink.dialects.v20 import ardupilotmega as dialect

_PX4_MAIN = "MANUAL ALTCTL POSCTL AUTO ACRO OFFBOARD STABILIZED RATTITUDE SIMPLE TERMINATION ALTITUDE_CRUISE"
_PX4_SUB = {
    0: "DESCEND RC_RECOVER LAND_ENGINE_FAILURE LAND_GPS_FAILURE MANUAL_PARKING",  # only in a ULog
    3: "ORBIT POSITION_SLOW",
    4: "READY TAKEOFF LOITER MISSION RTL LAND RTGS FOLLOW PRECLAND VTOL_TAKEOFF "
    "EXTERNAL1 EXTERNAL2 EXTERNAL3 EXTERNAL4 EXTERNAL5 EXTERNAL6 EXTERNAL7 EXTERNAL8 GUIDED_COURSE",
}
# By a heartbeat's custom mode, which holds the main mode in its third byte and the sub-mode in its fourth.
PX4_MODES = {main << 16: name for main, name in enumerate(_PX4_MAIN.split(), 1)} | {
    main << 16 | sub << 24: name
    for main, names in _PX4_SUB.items()
    for sub, name in enumerate(names.split(), 1)
}
AUTOPILOT_NAMES = {dialect.MAV_AUTOPILOT_ARDUPILOTMEGA: "ardupilot"}
ROTORCRAFT = ("ROTOR", "COPTER", "COAXIAL")
# Some of these run an autopilot's firmware, or say that they do.
NOT_VEHICLES = ("GCS", "ANTENNA_TRACKER", "ONBOARD_CONTROLLER", "GIMBAL", "CAMERA", "ADSB")
ARDUPILOT_MODES = {"plane": "PLANE_MODE", "copter": "COPTER_MODE", "rover": "ROVER_MODE", "sub": "SUB_MODE"}


@lru_cache(1024)
def _enum_name(enum: str, value: int) -> str | None:
    entry = dialect.enums.get(enum, {}).get(value)
    return None if entry is None or entry.name.endswith("ENUM_END") else entry.name.removeprefix(f"{enum}_")


@dataclass(frozen=True)
class Heartbeat:
    mav_type: int
    mav_autopilot: int
    base_mode: int
    custom_mode: int

    @property
    def from_autopilot(self) -> bool:
        is_vehicle = _enum_name("MAV_TYPE", self.mav_type) not in NOT_VEHICLES
        return is_vehicle and self.mav_autopilot != dialect.MAV_AUTOPILOT_INVALID

    @property
    def autopilot(self) -> str:
        known = AUTOPILOT_NAMES.get(self.mav_autopilot) or _enum_name("MAV_AUTOPILOT", self.mav_autopilot)
        return (known or "unknown").lower()

    @property
    def frame(self) -> str:
        """plane, copter, rover, sub or other."""
        name = _enum_name("MAV_TYPE", self.mav_type) or ""
        if name == "FIXED_WING" or name.startswith("VTOL"):
            return "plane"
        if name.endswith(ROTORCRAFT):
            return "copter"
        return {"GROUND_ROVER": "rover", "SURFACE_BOAT": "rover", "SUBMARINE": "sub"}.get(name, "other")

    @property
    def armed(self) -> bool:
        return bool(self.base_mode & dialect.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def mode(self) -> str:
        name = None
        if self.autopilot == "ardupilot" and self.frame in ARDUPILOT_MODES:
            name = _enum_name(ARDUPILOT_MODES[self.frame], self.custom_mode)
        elif self.autopilot == "px4":
            name = PX4_MODES.get(self.custom_mode & 0xFFFF0000) or PX4_MODES.get(self.custom_mode & 0xFF0000)
        return name or f"mode {self.custom_mode}"


@dataclass(frozen=True)
class Vehicle:
    system: int
    component: int
    autopilot: str | None = None  # None until it has sent a heartbeat
    frame: str | None = None  # plane, copter, rover, sub or other

    def __str__(self) -> str:
        kind = " ".join(word for word in (self.autopilot, self.frame) if word and word != "other")
        return f"{self.system}:{self.component} {kind}".strip()
