"""How a plot's values become heights, and the range that it takes when it scales itself.

Ranges move in coarse steps: each change repaints a whole plot, and a restless axis cannot be read.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

ANGLE_STEPS = (1, 2, 5, 10, 20, 45, 90, 180)
LARGEST = 1e6  # a diverged lane reaches infinity, which must not flatten all the other curves


@dataclass(frozen=True)
class Scale:
    """Linear, and always showing zero."""

    least: float = 1.0  # the range never shrinks below this, or noise would fill the plot
    wraps: bool = False  # at ±180°
    worst_only: ClassVar[bool] = False  # a column of pixels shows its greatest value, and not its least too

    def heights(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """In the units of the axis. NaN stays NaN."""
        return np.minimum(np.maximum(values, -LARGEST), LARGEST)

    def height(self, value: float) -> float:
        return value

    def around(self, low: float, high: float) -> tuple[float, float]:
        """The range for heights from `low` to `high`. With no heights at all, `low` is above `high`."""
        bottom = -round_up(max(-low, self.least)) if low < 0 else 0.0
        return bottom, round_up(max(high, self.least))


@dataclass(frozen=True)
class AngleScale(Scale):
    def around(self, low: float, high: float) -> tuple[float, float]:
        top = next((step for step in ANGLE_STEPS if step >= max(-low, high, self.least)), 180)
        return -top, top


@dataclass(frozen=True)
class LogScale(Scale):
    """Heights are powers of ten. Zero has none, so all that is smaller than `least` lies on a floor.

    These are for errors. Their dips towards zero say nothing, and on this scale would bury the other curves.
    """

    worst_only = True
    floor_label: str = ""
    decades_a_step: int = 1

    @property
    def floor(self) -> float:
        return round(math.log10(self.least))

    def heights(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.log10(np.minimum(np.maximum(values, np.float32(self.least)), np.float32(LARGEST)))

    def height(self, value: float) -> float:
        return math.log10(max(value, self.least))

    def around(self, low: float, high: float) -> tuple[float, float]:
        if low > high:
            return self.floor, 1
        step = self.decades_a_step
        bottom = max(step * math.floor(low / step), self.floor)
        return bottom, max(step / 2 * math.ceil(2 * high / step), bottom + 2)


ORTHOGONALITY = LogScale(1e-20, floor_label="0", decades_a_step=4)
TILT = LogScale(0.01, floor_label="≤0.01")
ADDED = LogScale(1e-4, floor_label="≤1e-4", decades_a_step=2)


def round_up(value: float, steps: tuple[float, ...] = (1, 1.5, 2, 3, 5, 10)) -> float:
    """To one of the steps times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in steps if step * power >= value * 0.999999)
