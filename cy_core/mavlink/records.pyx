"""The engine's input as a NumPy layout.

A RECORD is one observation. `time` is its stamp on the vehicle's clock in seconds (NaN if it has
none), `source` is system * 256 + component, and `stream` with `instance` names the message. Vectors
are in body axes (forward, right, down). `values` holds, by `kind`:

    IMU             gyro (rad/s), acceleration (m/s²), magnetic field (any unit; zeros if there is none)
    MAGNETOMETER    magnetic field, for logs that keep it apart from the IMU
    GPS             fix type (3 is 3-D), ground speed (m/s), course (rad), latitude, longitude (degrees)
    AIRSPEED        airspeed (m/s)
    EULER           reference roll, pitch, yaw (rad)
    QUATERNION      reference w, x, y, z
    HEARTBEAT       MAV_TYPE, MAV_AUTOPILOT, base mode, custom mode
    COMMAND         the bytes of one STATUSTEXT payload that the station wrote
    TEXT            the bytes of one STATUSTEXT payload from the vehicle
    PARAMETER       its value, the 16 bytes of its name, and its MAV_PARAM_TYPE (0 if the value is plain)
    RESET           the turn by which the autopilot's estimate jumped, as w, x, y, z (NaN if unknown)
    SENSOR          the Kind of a sensor, and which one the autopilot now uses, counting from 0
    HEADING_SOURCE  where the autopilot's heading now comes from, as a HeadingSource
    VTOL_STATE      MAV_VTOL_STATE

`options` are these bits:

    SECONDARY, THIRD  a sensor other than the first; the third has both
    INTERVAL_MEAN     the gyro's values are means over the time since the last sample
    UNITLESS          the message's units are not specified
    FIELD_IN_USE      the field is from the compass that the autopilot uses, whichever that is
    TRUTH             a reference that is not the autopilot's estimate
    FRAMED            it came in a MAVLink frame, whose number is in `sequence`
"""

import numpy as np

RECORD = np.dtype([
    ("time", "f8"), ("values", "f8", 9), ("source", "u2"), ("stream", "u2"), ("instance", "u1"),
    ("sequence", "u1"), ("kind", "u1"), ("options", "u1"),
])
