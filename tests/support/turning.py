"""An aircraft that turns on the spot, by SciPy's arithmetic, as the frames that its autopilot would send."""

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from scipy.spatial.transform import Rotation

from tests.support.streams import Sender

FIELD = (0.2, 0.0, 0.4)
PLANE = {"type": mavlink.MAV_TYPE_FIXED_WING}
ARMED = {"base_mode": mavlink.MAV_MODE_FLAG_SAFETY_ARMED}


def euler(roll=0.0, pitch=0.0, yaw=0.0):
    """From degrees, each a number or an array."""
    return Rotation.from_euler("ZYX", np.stack(np.broadcast_arrays(yaw, pitch, roll), -1), degrees=True)


def angles(rotation):
    """Roll, pitch and yaw in radians."""
    return rotation.as_euler("ZYX")[..., ::-1]


def level(times):
    return euler(yaw=30 + 0 * times)


def rocking(times):
    """It starts at rest."""
    moving = np.clip(times - 3, 0, None)
    swing = np.minimum(moving / 2, 1) ** 2
    return euler(
        50 * swing * np.sin(0.6 * moving), 20 * swing * np.sin(0.4 * moving), 30 + 8 * swing * moving
    )


def axes(suffix, vector):
    return dict(zip((f"x{suffix}", f"y{suffix}", f"z{suffix}"), vector, strict=True))


def turning(
    motion=level,
    seconds=20,
    *,
    reported=lambda times, attitude: angles(attitude),
    sender=None,
    heartbeat=None,
    parameters=None,
    compass=lambda times: FIELD,
    accel_bias=(0, 0, 0),
    scaled=False,
    gps=True,
    boot_s=100.0,
    extra=lambda time, sender: (),
):
    """[(time, frame)]: HIGHRES_IMU or RAW_IMU at 25 Hz, ATTITUDE at 5 Hz. `motion` is the IMU's attitude."""
    sender, times = sender or Sender(), np.arange(round(25 * seconds)) / 25
    attitude, reports = motion(times), reported(times, motion(times))
    gyro = (motion(times - 0.011).inv() * motion(times - 0.009)).as_rotvec() / 0.002  # ArduPilot's is late
    late = motion(times - 0.01).inv()
    accel, field = late.apply([0, 0, -9.80665]) + accel_bias, attitude.inv().apply(compass(times))
    named = (parameters or {}).items()
    entries = [
        (0, sender.send("PARAM_VALUE", param_id=n.encode(), param_value=v, param_type=9)) for n, v in named
    ]
    for k, time in enumerate(times.tolist()):
        frames, stamp = [], round(1e6 * (boot_s + time))
        if k % 25 == 0:
            frames.append(sender.heartbeat(**(heartbeat(time) if callable(heartbeat) else heartbeat or {})))
        values = axes("gyro", gyro[k]) | axes("acc", accel[k]) | axes("mag", field[k])
        if scaled:
            values = {name: round(1000 * v / (9.80665 if "acc" in name else 1)) for name, v in values.items()}
        frames.append(sender.send("RAW_IMU" if scaled else "HIGHRES_IMU", time_usec=stamp, **values))
        if k % 5 == 0:
            roll, pitch, yaw = reports[k]
            frames.append(sender.attitude(boot_s + time, roll=roll, pitch=pitch, yaw=yaw))
            if gps is True or (gps and gps(time)):
                frames.append(sender.send("GPS_RAW_INT", time_usec=stamp, fix_type=3))
        entries += [(time, frame) for frame in (*frames, *extra(time, sender))]
    return entries


def merged(*streams):
    entries = [entry for stream in streams for entry in stream]
    return [frame for _, frame in sorted(entries, key=lambda entry: entry[0])]


def errors(summary):
    """The exact lane's RMS errors of tilt and heading."""
    return summary["methods"]["exact"]["tilt_rms_deg"], summary["methods"]["exact"]["heading_rms_deg"]


def warning(summary, code):
    return next((warning for warning in summary["warnings"] if warning["code"] == code), None)


def events(summary, *kinds):
    return [event["text"] for event in summary["events"] if event["kind"] in kinds]
