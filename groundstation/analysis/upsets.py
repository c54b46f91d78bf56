"""Impacts and saturated gyros: the moments at which a log does not show the motion that there was."""

import math
from dataclasses import dataclass

import numpy as np

from cy_core.rows import Flag
from groundstation.session.rows import Rows

SAME_UPSET_S = 5  # a crash bounces


@dataclass
class Upset:
    start_s: float
    end_s: float
    is_impact: bool
    is_saturated: bool


class UpsetFinder:
    """A sink for Rows. An upset ends with the whole second of its last impact or saturated sample."""

    def __init__(self) -> None:
        self.found: list[Upset] = []

    def __call__(self, rows: Rows) -> None:
        times = rows.samples["time"]
        is_impact = rows.samples["impact_at"] == times
        is_saturated = rows.samples["flags"] & int(Flag.SATURATED) != 0
        for row in np.flatnonzero(is_impact | is_saturated).tolist():
            time_s = float(times[row])
            if not self.found or time_s > self.found[-1].end_s + SAME_UPSET_S:
                self.found.append(Upset(time_s, time_s, False, False))
            upset = self.found[-1]
            upset.end_s = math.floor(time_s) + 1.0
            upset.is_impact |= bool(is_impact[row])
            upset.is_saturated |= bool(is_saturated[row])
