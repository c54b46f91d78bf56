"""From values to heights. A scale depends on the samples in sight alone, so a seek changes no picture."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ticks = tuple[tuple[float, str], ...]


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: Ticks  # the most needed first: those that would crowd them are left out

    def share(self, values: ArrayLike) -> NDArray[np.float32]:
        """0 at the bottom of the plot and 1 at its top. NaN stays NaN."""
        return (self._within(values) - self.low) / (self.high - self.low)

    def _within(self, values: ArrayLike) -> NDArray[np.float32]:
        return np.minimum(np.maximum(np.asarray(values, np.float32), self.low), self.high)


@dataclass(frozen=True)
class LogScale(Scale):
    floor: float = 0.0  # this share of the height is kept for exactly 0, which has no logarithm

    def share(self, values: ArrayLike) -> NDArray[np.float32]:
        decades = np.log10(self._within(values) / np.float32(self.low))
        share = self.floor + decades * ((1 - self.floor) / math.log10(self.high / self.low))
        return share * np.not_equal(values, 0)


ORTHOGONALITY = LogScale(
    1e-17, 100, ((0, "0"), (1, "1"), (1e-8, "1e-8"), (1e-4, "1e-4"), (1e-12, "1e-12"), (1e-16, "1e-16")), 0.09
)
TILT = LogScale(0.01, 180, ((0.01, "≤0.01"), (100, "100"), (1, "1"), (10, "10"), (0.1, "0.1")))
ANGLE_STEPS = (1, 2, 5, 10, 20, 45, 90, 180)


def round_up(value: float, steps: tuple[float, ...] = (1, 2, 5, 10)) -> float:
    """To one of the steps times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in steps if step * power >= value * 0.999999)


def angles(largest: float, least: float = 1) -> Scale:
    top = next((step for step in ANGLE_STEPS if step >= max(largest, least)), 180)
    return Scale(-top, top, _labelled(top, -top, 0))


def from_zero(largest: float, least: float) -> Scale:
    top = round_up(min(max(largest, least), 1e30), (1, 2, 3, 4, 6, 10))
    return Scale(0, top, _labelled(top, 0, top / 2))


def _labelled(*values: float) -> Ticks:
    return tuple((value, f"{value:g}") for value in values)


def time_ticks(start_s: float, end_s: float, most: float) -> tuple[list[float], int]:
    """Round times, and the decimals that tell them apart."""
    least = (end_s - start_s) / max(most, 1)
    steps = (15, 30, 60, 120, 300, 600, 900, 1800, 3600)
    step = round_up(least) if least <= 10 else next((s for s in steps if s >= least), 0)
    step = step or 3600 * round_up(least / 3600)
    counts = range(math.ceil(max(start_s, 0) / step), math.floor(end_s / step) + 1)
    return [count * step for count in counts], max(0, -math.floor(math.log10(step) + 1e-9))
