"""When each stream is sent, once the autopilot has stretched its interval to fit the link. Times are µs."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from groundstation.simulator.chance import Ints

_LONGEST_SLOWDOWN_US = 2_000_000


def slowdown_after(slowdown_us: int, free_percent: int) -> int:
    """What ArduPilot adds to every interval, once the air radio has said how much of its buffer is free."""
    if free_percent < 50:
        step = 60_000 if free_percent < 20 else 20_000
        return slowdown_us + step * (slowdown_us < _LONGEST_SLOWDOWN_US)
    if free_percent > 95 and slowdown_us > 200_000:
        return slowdown_us - 40_000
    return max(slowdown_us - 20_000, 0) if free_percent > 90 else slowdown_us


class Schedule:
    """Streams of one interval keep in step, so they leave as a burst. Times are on the vehicle's clock."""

    def __init__(self, began: Mapping[float, float]) -> None:
        """`began` gives the time of a burst, by interval. All others count from the boot."""
        self._added_us, self._factor = 0, 1.0
        self._began = dict(began)  # by interval: its last burst before the stretch changed

    def stretch(self, added_us: int, factor: float, intervals: Iterable[float], now: int) -> bool:
        """Returns whether that changes anything."""
        if (added_us, factor) == (self._added_us, self._factor):
            return False
        last = {}
        for interval in intervals:
            began, period = self._timing(interval)
            last[interval] = began + period * math.floor((now - began) / period)
        self._added_us, self._factor, self._began = added_us, factor, last
        return True

    def due(self, interval: float, after: int, until: int) -> Ints:
        return every(*self._timing(interval), after, until, first=1)

    def _timing(self, interval: float) -> tuple[float, float]:
        return self._began.get(interval, 0), (interval + self._added_us) * self._factor


def every(began: float, period: float, after: int, until: int, first: int = 0) -> Ints:
    """The times `began + n * period`, with n from `first` on, that lie after `after` and up to `until`."""
    steps = np.arange(max(int((after - began) / period), first), int((until - began) / period) + 2)
    times = np.rint(began + steps * period).astype(np.int64)
    return times[(after < times) & (times <= until)]
