"""What a table's numbers show of their own units. Each function gives None where it is not sure."""

import numpy as np
from numpy.typing import NDArray

from groundstation.logs.table.options import TIME_UNITS
from groundstation.sensor_units import ACCEL_UNITS, BODY_AXES, GRAVITY, GYRO_UNITS

Numbers = NDArray[np.float64]

Z_UP = "x,-y,-z"
SLOWEST_IMU, FASTEST_IMU = 0.9, 8500.0  # Hz
FORCES_IN_G = (0.7, 1.5)  # between which the median lies, even in a lively flight
LEVEL_WITHIN = 0.7  # the cosine of 45°
FASTEST_TURN = 35.0  # rad/s: 2,000°/s, where most gyros end
# The gyro's scale is fitted to stretches of the table. Each has this many means of this length.
MEAN_S, MEANS_IN_A_FIT, FEWEST_MEANS = 0.25, 40, 8
LEAST_TURN = np.radians(5)  # the root of the summed squares of a stretch's turns from mean to mean
LEAST_EXPLAINED = 0.9
SCALE_WITHIN = 1.3  # a factor; the next wrong scale that a gyro's ranges can give is 2


def counts_up(stamps: Numbers) -> bool:
    """A clock may repeat a stamp, wrap or restart, but it seldom goes back."""
    steps = np.diff(stamps[np.isfinite(stamps)])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return rises > falls and falls <= max(rises // 5, 1)


def mostly_rises(stamps: Numbers) -> bool:
    """A column that only creeps up could as well be the temperature of a board that is warming."""
    return bool(np.mean(np.diff(stamps) > 0) > 0.4)


def usual_step(stamps: Numbers) -> float:
    """The mean step of a clock that counts up, without its gaps and restarts."""
    steps = np.diff(stamps[np.isfinite(stamps)])
    return float(steps[(steps >= 0) & (steps <= 10 * np.median(steps[steps > 0]))].mean())


def plausible_time_units(step: float) -> list[str]:
    return [unit for unit, ticks in TIME_UNITS.items() if SLOWEST_IMU <= ticks / step <= FASTEST_IMU]


def median_length(vectors: Numbers) -> float:
    lengths = np.linalg.norm(vectors, axis=1)
    lengths = lengths[np.isfinite(lengths) & (lengths > 0)]
    return float(np.median(lengths)) if len(lengths) else 0.0


def accel_unit(accel: Numbers) -> str | None:
    least, most = FORCES_IN_G
    length = median_length(accel) / GRAVITY
    return next((unit for unit, scale in ACCEL_UNITS.items() if least <= length * scale <= most), None)


def likely_counts(accel: Numbers) -> float | None:
    """For 1 g, to propose and never to take: 1,000 and 1,024 cannot be told apart."""
    length = median_length(accel)
    usual = [1000.0, *(2.0**bits for bits in range(5, 17))]
    return min(usual, key=lambda counts: abs(np.log(counts / length))) if length > 20 else None


def upright_axes(accel: Numbers) -> str | None:
    """An accelerometer at rest points up. A board that is mostly on its side does not tell."""
    upward = directions(accel)[:, 2]
    upward = upward[np.isfinite(upward)]
    if not len(upward) or abs(middle := np.median(upward)) < LEVEL_WITHIN:
        return None
    return Z_UP if middle > 0 else BODY_AXES


def could_be_radians(gyro: Numbers) -> bool:
    return bool(np.mean(abs(gyro) > FASTEST_TURN) < 0.001)


def gyro_unit(scale: float | None) -> str | None:
    """The named unit that this fitted scale is, if it is one."""
    ratios = {unit: (scale or 0) / size for unit, size in GYRO_UNITS.items()}
    return next((unit for unit, ratio in ratios.items() if 1 / SCALE_WITHIN < ratio < SCALE_WITHIN), None)


def gyro_scale(period_s: float, gyro: Numbers, *fixed_vectors: Numbers) -> float | None:
    """What one of the gyro's numbers is in rad/s, by how gravity or the magnetic field turned with it.

    A vector v that is fixed to the earth turns as dv/dt = v × ω. Only the stretches in which that explains
    nearly all of its change count, which leaves out flight and shaking, and they must agree.
    """
    size = max(1, round(MEAN_S / period_s))
    stretch = size * MEANS_IN_A_FIT
    fits = [
        _fit(period_s, size, gyro[start : start + stretch], directions(vectors[start : start + stretch]))
        for vectors in fixed_vectors
        for start in range(0, len(gyro), stretch)
    ]
    scales = np.array([scale for scale in fits if scale])
    if not len(scales):
        return None
    middle = float(np.median(scales))
    return middle if np.mean(abs(np.log(scales / middle)) < np.log(SCALE_WITHIN)) > 0.75 else None


def directions(vectors: Numbers) -> Numbers:
    unit_vectors: Numbers = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return unit_vectors


def _fit(period_s: float, size: int, gyro: Numbers, vectors: Numbers) -> float | None:
    """Each axis has a scale and a bias of its own, so that one which is reversed does not hide the unit."""
    is_whole = np.isfinite(gyro + vectors).all(axis=1)
    gyro, vectors = gyro[is_whole], vectors[is_whole]
    if (count := len(gyro) // size) < FEWEST_MEANS or is_whole.mean() < 0.9:
        return None

    def changes(series: Numbers) -> Numbers:
        means = series[: count * size].reshape(count, size, -1).mean(axis=1)
        return np.diff(means, axis=0).ravel()

    seen = changes(vectors)
    if np.linalg.norm(seen) < LEAST_TURN:
        return None
    per_radian = [np.cross(vectors, axis) * period_s for axis in np.eye(3)]
    by_rate = np.stack([changes(np.cumsum(per_radian[i] * gyro[:, [i]], axis=0)) for i in range(3)], axis=1)
    by_bias = np.stack([changes(np.cumsum(turn, axis=0)) for turn in per_radian], axis=1)
    both = np.column_stack([seen, by_rate])
    both -= by_bias @ np.linalg.lstsq(by_bias, both, rcond=None)[0]  # what no bias could explain
    seen, by_rate = both[:, 0], both[:, 1:]
    scales = np.linalg.lstsq(by_rate, seen, rcond=None)[0]
    left = seen - by_rate @ scales
    if np.linalg.norm(seen) < LEAST_TURN or left @ left > (1 - LEAST_EXPLAINED) * (seen @ seen):
        return None
    return float(np.linalg.norm(by_rate * scales) / np.linalg.norm(by_rate))
