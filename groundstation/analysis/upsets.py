"""Impacts and saturated gyros: the moments at which a log does not show the motion that there was."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag
from groundstation.session.rows import Rows

# An impact changes the acceleration by this much between two samples. The hardest waving by hand in the
# BROAD trials gives 3.4 g at 48 Hz, and a copter that hits the ground 12 g.
IMPACT_JOLT = 4 * 9.80665
ABOVE_VIBRATION = 3.0  # and by this many times the usual worst jolt of the seconds before
USUAL_OVER_S = 10
SAME_UPSET_S = 5  # a crash bounces
NO_JOLT = int(Flag.GAP | Flag.NOT_FINITE | Flag.ZERO_VECTOR | Flag.UNKNOWN_UNITS)


@dataclass
class Upset:
    start_s: float
    end_s: float
    is_impact: bool
    is_saturated: bool


class UpsetFinder:
    """A sink for Rows. It judges whole seconds, so its result does not depend on the blocks."""

    def __init__(self) -> None:
        self._upsets: list[Upset] = []
        self._accel: NDArray[np.float32] = np.full(3, np.nan, np.float32)  # of the sample before
        self._usual: deque[float] = deque(maxlen=USUAL_OVER_S)
        # The second in hand: its worst jolt, and the times of its first hard jolt and first saturation.
        self._second, self._jolt, self._jolted_s, self._saturated_s = -1.0, 0.0, math.inf, math.inf

    def __call__(self, rows: Rows) -> None:
        if not len(rows):
            return
        time, flags = (np.ascontiguousarray(rows.samples[name]) for name in ("time", "flags"))
        accel = np.empty((3, len(rows) + 1), np.float32)  # axis by axis, which is several times faster
        accel[:, 0], accel[:, 1:] = self._accel, rows.samples["accel"].T
        self._accel = accel[:, -1]
        with np.errstate(invalid="ignore", over="ignore"):
            jolts = np.sqrt(np.square(accel[:, 1:] - accel[:, :-1]).sum(axis=0))
        jolts[(flags & NO_JOLT != 0) | ~np.isfinite(jolts)] = 0
        seconds = np.floor(time)
        starts = np.flatnonzero(np.append(True, seconds[1:] != seconds[:-1]))
        found = (
            seconds[starts],
            np.maximum.reduceat(jolts, starts),
            np.minimum.reduceat(np.where(jolts > IMPACT_JOLT, time, np.inf), starts),
            np.minimum.reduceat(np.where(flags & int(Flag.SATURATED), time, np.inf), starts),
        )
        for second, jolt, jolted_s, saturated_s in zip(*(column.tolist() for column in found), strict=True):
            if second != self._second:
                self._close_second()
            self._second, self._jolt = second, max(self._jolt, jolt)
            self._jolted_s, self._saturated_s = (
                min(self._jolted_s, jolted_s),
                min(self._saturated_s, saturated_s),
            )

    def finish(self) -> list[Upset]:
        self._close_second()
        return self._upsets

    def _close_second(self) -> None:
        if self._second < 0:
            return
        is_impact = self._jolt > IMPACT_JOLT and self._jolt > ABOVE_VIBRATION * median(
            self._usual or [math.inf]
        )
        is_saturated = self._saturated_s < math.inf
        if is_impact or is_saturated:
            start_s = min(self._saturated_s, self._jolted_s if is_impact else math.inf)
            if not self._upsets or start_s > self._upsets[-1].end_s + SAME_UPSET_S:
                self._upsets.append(Upset(start_s, start_s, False, False))
            upset = self._upsets[-1]
            upset.end_s = self._second + 1
            upset.is_impact |= is_impact
            upset.is_saturated |= is_saturated
        self._usual.append(self._jolt)
        self._second, self._jolt, self._jolted_s, self._saturated_s = -1.0, 0.0, math.inf, math.inf
