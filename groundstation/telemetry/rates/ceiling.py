"""What a link that was too full has taught us, and how long we wait before we try for more."""

import math
from typing import NamedTuple

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.baseline import Baseline
from groundstation.telemetry.rates.harm import Sign


class Ceiling(NamedTuple):
    bytes_per_s: float = math.inf
    until: float = -math.inf  # when we may probe past it
    sign: Sign | None = None  # None if it only keeps us to our share
    pilots_bytes_per_s: float = 0.0  # when it was set

    def beside(self, baseline: Baseline) -> float:
        """It rises by our share of whatever the pilot has given up since."""
        freed = max(self.pilots_bytes_per_s - baseline.bytes_per_s, 0.0)
        return self.bytes_per_s + tuning.AIM_SHARE * tuning.SPARE_SHARE * freed


class Rests:
    """Each probe that goes too far doubles the wait before the next, until a long calm forgives them."""

    def __init__(self) -> None:
        self._next_s, self._last_until = tuning.FIRST_REST_S, -math.inf

    def take(self, now: float, was_probing: bool) -> float:
        """Returns the time at which this rest ends."""
        if not was_probing:
            return now + tuning.SHORT_REST_S
        if now > self._last_until + tuning.LONGEST_REST_S:
            self._next_s = tuning.FIRST_REST_S
        self._last_until, self._next_s = now + self._next_s, min(2 * self._next_s, tuning.LONGEST_REST_S)
        return self._last_until
