"""DataFlash's ERR messages, which hold two numbers, in words."""

from pymavlink.dialects.v20 import ardupilotmega as dialect

FLIGHT_MODE, EKF_PRIMARY = 10, 24
USUAL = {1: "failed to start", 4: "unhealthy"}
FAILSAFE = {1: "triggered"}
# Each subsystem's name, and what its codes mean. 0 always means that the error is over.
SUBSYSTEMS: dict[int, tuple[str, dict[int, str]]] = {
    1: ("Main loop", {1: "late IMU samples"}),
    2: ("RC receiver", {**USUAL, 2: "late frame"}),
    3: ("Compass", USUAL),
    4: ("Optical flow", USUAL),
    5: ("RC failsafe", FAILSAFE),
    6: ("Battery failsafe", FAILSAFE),
    7: ("GPS failsafe", FAILSAFE),
    8: ("Ground station failsafe", FAILSAFE),
    9: ("Fence", dict.fromkeys(range(1, 16), "breached")),
    11: ("GPS", {**USUAL, 2: "glitch"}),
    12: ("Crash check", {1: "crash", 2: "loss of control"}),
    13: ("Flip", {2: "abandoned"}),
    14: ("Autotune", {}),
    15: ("Parachute", {2: "too low to release", 3: "not released on the ground"}),
    16: ("EKF check", {2: "variance too high"}),
    17: ("EKF failsafe", FAILSAFE),
    18: ("Barometer", {**USUAL, 2: "glitch", 3: "bad depth"}),
    19: ("Processor load failsafe", FAILSAFE),
    20: ("ADS-B failsafe", dict.fromkeys(range(1, 7), "avoiding traffic")),
    21: ("Terrain", {2: "data missing"}),
    22: (
        "Navigation",
        {
            2: "cannot set the destination",
            3: "RTL restarted",
            4: "cannot start the circle",
            5: "destination outside the fence",
            6: "RTL has no rangefinder",
        },
    ),
    23: ("Terrain failsafe", FAILSAFE),
    25: ("Thrust check", {1: "loss of thrust"}),
    26: ("Sensor failsafe", {**FAILSAFE, 3: "bad depth"}),
    27: ("Leak failsafe", FAILSAFE),
    28: ("Pilot input failsafe", FAILSAFE),
    29: ("Vibration failsafe", FAILSAFE),
    30: ("Firmware", {1: "internal error"}),
    31: ("Dead reckoning failsafe", FAILSAFE),
}


def error_text(subsystem: int, code: int) -> tuple[int, str]:
    """Its MAV_SEVERITY, and its text."""
    if subsystem == EKF_PRIMARY:
        return dialect.MAV_SEVERITY_WARNING, f"EKF: switched to core {code}"
    if subsystem == FLIGHT_MODE:
        return dialect.MAV_SEVERITY_ERROR, f"Flight mode: change to mode {code} refused"
    name, meanings = SUBSYSTEMS.get(subsystem, (f"Subsystem {subsystem}", {}))
    if code == 0:
        return dialect.MAV_SEVERITY_NOTICE, f"{name}: cleared"
    return dialect.MAV_SEVERITY_ERROR, f"{name}: {meanings.get(code, f'error {code}')}"
