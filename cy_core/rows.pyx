"""The engine's output as NumPy layouts.

A ROW is the outcome of one IMU sample: its times (s), the body rate (rad/s), the angle of the step
(rad), the reference at that instant (NaN if none), its Flags, one bit for each lane that diverged,
and the active method's number. ERRORS holds one lane's orthogonality error after and before
normalizing, and its tilt and heading errors (rad).
"""

import numpy as np

ROW = np.dtype([
    ("time", "f8"), ("vehicle_time", "f8"), ("rate", "f8"), ("step", "f8"), ("reference", "f8", 9),
    ("flags", "u4"), ("diverged", "u4"), ("method", "u4"), ("reference_stream", "u4"),
])
ERRORS = np.dtype([("orthogonality", "f8"), ("before", "f8"), ("tilt", "f8"), ("heading", "f8")])
