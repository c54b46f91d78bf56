"""The names that a user can choose from. Imports nothing, so that `--help` stays fast."""

SCENARIOS = {
    "demo": "a fast turn that winds up until taylor diverges, then calm turns and a flip",
    "hover": "holding station (the plane circles gently)",
    "turns": "long banked turns, right and left",
    "flips": "flips and a double roll (the plane only rolls)",
    "spin": "a spin that winds up to nearly 3,000°/s",
}

PERSONALITIES = {
    "copter": "ArduPilot Copter: RAW_IMU, requests up to 333 Hz",
    "plane": "ArduPilot Plane: RAW_IMU and airspeed, requests up to 40 Hz",
    "px4": "a PX4 multicopter: HIGHRES_IMU, and no RAW_IMU",
}

RADIOS = {
    "sik": "SiK at 57600 baud: 3,000 B/s, and the autopilot slows its streams when it is full",
    "mlrs": "mLRS: 1,547 B/s, and the same",
    "elrs": "ExpressLRS: 1,470 B/s, and it drops what does not fit",
    "elrs-flow": "ExpressLRS whose flow control reaches the autopilot",
}
