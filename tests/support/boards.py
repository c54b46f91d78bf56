"""A board that is rocked by hand, and the lines that it prints. SciPy makes the motion."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

G = 9.80665
Z_UP = np.array([1, -1, -1])
NAMES = ("time_ms", "gx_dps", "gy_dps", "gz_dps", "ax_g", "ay_g", "az_g")


class Motion(NamedTuple):
    """In SI units, forward, right and down."""

    time: np.ndarray
    gyro: np.ndarray
    accel: np.ndarray
    attitude: Rotation

    def printed(self):
        """As a usual board has it, in the order of NAMES: ms, °/s and g, with z up."""
        rows = np.column_stack([1000 * self.time, np.degrees(self.gyro) * Z_UP, self.accel / G * Z_UP])
        return rows.round(4)

    def angles(self):
        return self.attitude.as_euler("ZYX")[:, ::-1]


@cache
def rocked(seconds=8, rate=50, still_s=1.0):
    def attitude_at(time):
        moving = np.maximum(time - still_s, 0)[:, None]
        return Rotation.from_euler("ZYX", np.sin(moving * (0.5, 0.8, 1.1)) ** 2 * (0.9, 0.5, -0.7))

    time, rng = 2 + np.arange(round(seconds * rate)) / rate, np.random.default_rng(1)
    before, attitude, after = (attitude_at(time - 2 + shift) for shift in (-1e-4, 0, 1e-4))
    gyro = (before.inv() * after).as_rotvec() / 2e-4 + rng.normal(0, 1e-3, (len(time), 3))
    accel = attitude.inv().apply((0, 0, -G)) + rng.normal(0, 0.02, (len(time), 3))
    return Motion(time, gyro, accel, attitude)


def lines_of(rows, names=NAMES, separator=",", end="\n"):
    header = [separator.join(names)] if names else []
    body = [separator.join(cell if isinstance(cell, str) else f"{cell:.12g}" for cell in row) for row in rows]
    return "".join(line + end for line in (*header, *body))


def labelled(rows, names=NAMES, form="{}:{:.12g}", separator=","):
    return "".join(separator.join(map(form.format, names, row)) + "\r\n" for row in rows)
