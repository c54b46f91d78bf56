"""How the autopilots differ."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink


class Modes(NamedTuple):
    """HEARTBEAT's custom_mode in each phase of a flight."""

    on_ground: int
    cruising: int
    aerobatic: int


@dataclass(frozen=True)
class Traits:
    ardupilot: bool
    fixed_wing: bool
    modes: Modes
    imu_delay_s: float
    gyro_bias: float  # rad/s, the standard deviation on each axis
    supported: tuple[str, ...]  # in their order within a burst
    imu: str
    attitude_messages: tuple[str, ...]  # reference and truth, when streaming
    default_rates: dict[str, float]  # Hz, out of the box
    stream_groups: tuple[str, ...]  # what another station's REQUEST_DATA_STREAM resets
    shortest_interval_us: int
    loop_hz: int | None  # ArduPilot's SCHED_LOOP_RATE


_COPTER = Traits(
    ardupilot=True,
    fixed_wing=False,
    modes=Modes(mavlink.COPTER_MODE_STABILIZE, mavlink.COPTER_MODE_LOITER, mavlink.COPTER_MODE_ACRO),
    imu_delay_s=0.010,
    gyro_bias=0.005,
    supported=(
        "HEARTBEAT",
        "ATTITUDE",
        "ATTITUDE_QUATERNION",
        "VFR_HUD",
        "RAW_IMU",
        "SCALED_IMU",
        "HIGHRES_IMU",
        "GPS_RAW_INT",
    ),
    imu="RAW_IMU",
    attitude_messages=("ATTITUDE",),  # SIMSTATE follows each one
    default_rates={},
    stream_groups=("ATTITUDE", "VFR_HUD", "RAW_IMU", "GPS_RAW_INT"),
    shortest_interval_us=3000,
    loop_hz=400,
)

_PLANE = replace(
    _COPTER,
    fixed_wing=True,
    modes=Modes(mavlink.PLANE_MODE_MANUAL, mavlink.PLANE_MODE_CRUISE, mavlink.PLANE_MODE_ACRO),
    default_rates=dict.fromkeys(_COPTER.stream_groups, 1.0),
    shortest_interval_us=25_000,
    loop_hz=50,
)

_PX4 = Traits(
    ardupilot=False,
    fixed_wing=False,
    modes=Modes(7 << 16, 3 << 16, 5 << 16),  # STABILIZED, POSCTL, ACRO
    imu_delay_s=0.0025,
    gyro_bias=0.001,  # what its own filter fails to remove
    supported=(*(name for name in _COPTER.supported if name != "RAW_IMU"), "ATT_POS_MOCAP"),
    imu="HIGHRES_IMU",
    attitude_messages=("ATTITUDE_QUATERNION", "ATT_POS_MOCAP"),
    default_rates={"ATTITUDE": 10, "VFR_HUD": 4, "GPS_RAW_INT": 1},
    stream_groups=(),
    shortest_interval_us=500,
    loop_hz=None,
)

# What a pilot's station asks for besides attitude. They take their real room, but hold no real readings.
STATUS_MESSAGES = (
    "SYS_STATUS",
    "POWER_STATUS",
    "MEMINFO",
    "MISSION_CURRENT",
    "NAV_CONTROLLER_OUTPUT",
    "SERVO_OUTPUT_RAW",
    "RC_CHANNELS",
    "SCALED_PRESSURE",
    "AHRS",
    "SYSTEM_TIME",
    "EKF_STATUS_REPORT",
    "BATTERY_STATUS",
)

PERSONALITY_TRAITS = {"copter": _COPTER, "plane": _PLANE, "px4": _PX4}
