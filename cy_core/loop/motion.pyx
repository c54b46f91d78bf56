"""Kept motion as a NumPy layout. motion.pxd says what each field and each MotionFlag means."""

import numpy as np

MOTION = np.dtype([
    ("time", "f8"), ("dt", "f4"), ("turn", "f4", 3), ("slope", "f4", 3), ("force", "f4", 3),
    ("north", "f4", 3), ("east", "f4", 3), ("doubt", "f4"), ("flags", "u4"),
])
