"""The engine's input and output as NumPy layouts.

A RECORD is one observation. `time` is its stamp on the vehicle's clock in seconds (NaN if it has
none), `source` is system * 256 + component, and `stream` with `instance` names the message. Vectors
are in body axes (forward, right, down). `values` holds, by `kind`:

    IMU           gyro (rad/s), acceleration (m/s²), magnetic field (any unit; zeros if there is none)
    MAGNETOMETER  magnetic field, for logs that keep it apart from the IMU
    GPS           fix type (3 is 3-D), ground speed (m/s), course (rad), latitude, longitude (degrees)
    AIRSPEED      airspeed (m/s)
    EULER         reference roll, pitch, yaw (rad)
    QUATERNION    reference w, x, y, z
    HEARTBEAT     MAV_TYPE, MAV_AUTOPILOT, base mode, custom mode
    COMMAND       the bytes of one STATUSTEXT payload that the station wrote

`options` marks an IMU other than the first (SECONDARY), gyro values that are means over the time
since the last sample (INTERVAL_MEAN), a message whose units are not specified (UNITLESS), and a
reference that is truth and not the autopilot's estimate (TRUTH).

A ROW is the outcome of one IMU sample: its times (s), the body rate (rad/s), the angle of the step
(rad), the reference at that instant (NaN if none), its Flags, one bit for each lane that diverged,
and the active method's number. ERRORS holds one lane's orthogonality error after and before
normalizing, and its tilt and heading errors (rad).
"""

import numpy as np

RECORD = np.dtype([
    ("time", "f8"), ("values", "f8", 9), ("source", "u2"), ("stream", "u2"), ("instance", "u2"),
    ("kind", "u1"), ("options", "u1"),
])
ROW = np.dtype([
    ("time", "f8"), ("vehicle_time", "f8"), ("rate", "f8"), ("step", "f8"), ("reference", "f8", 9),
    ("flags", "u4"), ("diverged", "u4"), ("method", "u4"), ("reference_stream", "u4"),
])
ERRORS = np.dtype([("orthogonality", "f8"), ("before", "f8"), ("tilt", "f8"), ("heading", "f8")])
