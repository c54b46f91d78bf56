"""The engine's output as NumPy layouts. What is not known is NaN.

A ROW is the outcome of one IMU sample or, with FROM_ATTITUDE, of one attitude from the autopilot:

    time, vehicle_time   since the first sample, and on the vehicle's clock (s)
    rate, step           the size of the body rate (rad/s), and the angle of one step (rad)
    impact_at            the time of the latest impact, which may be this row's; -inf before the first
    reference            the attitude to compare with, at that instant; `reference_stream` is its message
    imu_samples          that it stands for: 1, or with FROM_ATTITUDE as many as came since the last row
    flags, diverged      its Flags, and one bit for each lane that diverged
    method               the active method's number
    gyro, accel          the sample, in the IMU's axes (rad/s, m/s²)
    gyro_bias            the filter's estimate (rad/s)
    field                the strength of the latest magnetometer sample, in gauss
    vibration            the filter's measure of it (m/s²)
    tilt_uncertainty     the filter's own standard deviation (rad)
    gps_speed, gps_fix   the latest ground speed (m/s) and fix type (3 is 3-D)
    imu_rate             the recent rate of samples (Hz)
    airspeed             the latest (m/s)
    tilt_difference      of the exact lane from the reference, as a recent mean (rad), and the Cause of it
    heading_difference   the same for heading
    reset_angle          by which the autopilot's estimate jumped, with REFERENCE_RESET (rad)

ERRORS holds one lane's orthogonality error after and before normalizing, its tilt and heading errors,
and its added error, which is its angle from the `exact` lane (rad). The added and orthogonality
errors are the worst since the row before. Matrices, the reference among them, are the airframe's.
"""

import numpy as np

ROW = np.dtype([
    ("time", "f8"), ("vehicle_time", "f8"), ("rate", "f8"), ("step", "f8"), ("impact_at", "f8"),
    ("reference", "f8", 9), ("imu_samples", "i8"), ("flags", "u4"), ("diverged", "u4"), ("method", "u4"),
    ("reference_stream", "u4"), ("gyro", "f4", 3), ("accel", "f4", 3), ("gyro_bias", "f4", 3),
    ("field", "f4"), ("vibration", "f4"), ("tilt_uncertainty", "f4"), ("gps_speed", "f4"), ("gps_fix", "f4"),
    ("imu_rate", "f4"), ("airspeed", "f4"), ("tilt_difference", "f4"), ("heading_difference", "f4"),
    ("reset_angle", "f4"), ("tilt_cause", "u2"), ("heading_cause", "u2"),
])
ERRORS = np.dtype([
    ("orthogonality", "f8"), ("before", "f8"), ("tilt", "f8"), ("heading", "f8"), ("added", "f8"),
])
