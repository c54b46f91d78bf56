"""How much of the link is spare: its measured capacity, less what the pilot has."""

import math
from collections.abc import Mapping

from groundstation.telemetry.rates.harm import DEFAULT_COST, Harm, Ours, Sign, Usual, pilots_bytes_per_s
from groundstation.telemetry.rates.traffic import Interval, Span

SHARE_OF_SPARE = 0.75  # the rest is for the pilot's commands, and for error in the measurement
SHARE_OF_COST = 0.7  # of what the user lets us take, since the fastest stream pays more than the mean
NOISE = 30.0  # bytes a second
FASTEST_RADIO = 12_000.0  # bytes a second; a higher capacity is too fine to time, and is found by stepping
THROTTLED = 1.04  # the pilot's attitude this much slower than its interval means a full link


class Room:
    """All in bytes a second that we may ask for."""

    def __init__(self, cost_limit: float) -> None:
        self.cost_limit = cost_limit
        #: As last seen without us.
        self.spare = 0.0
        #: Whether the autopilot was slowing the pilot's streams even then.
        self.is_throttled = False
        #: A message of the pilot's and its interval in seconds, as the vehicle has it set.
        self.nominal: tuple[int, float] | None = None
        self.nominal_read_at = -math.inf

    @property
    def given_up(self) -> float:
        """The share of the pilot's rate that we plan to take. The default cost is only a margin."""
        return SHARE_OF_COST * max(self.cost_limit - DEFAULT_COST, 0)

    def learn(self, usual: Usual, span: Span, recent: Span) -> None:
        is_slowed = max(self._throttle(recent.intervals), self._throttle(span.intervals)) > THROTTLED
        self.is_throttled = is_slowed and recent.throughput < FASTEST_RADIO / 2
        self.spare = self._by_timing(usual, span)

    def measured(self, usual: Usual, span: Span, at_most: bool = False) -> float:
        if self.is_throttled:
            return self._within(usual, 0.0) * self._throttle(usual.intervals)
        return self._by_timing(usual, span, span.capacity_doubt * at_most)

    def shown_by(self, harm: Harm, usual: Usual, ours: Ours) -> float:
        """Now that the link has been filled, and what gets through is its capacity."""
        if harm.sign is not Sign.SLOWER:
            grown = max(pilots_bytes_per_s(harm.span, ours) - usual.bytes_per_s, 0)
            return self._within(usual, harm.span.throughput - grown)
        asked = ours.bytes_per_s
        spare = max((usual.bytes_per_s + asked) * (1 - harm.size) - usual.bytes_per_s, 0)
        return SHARE_OF_SPARE * spare + (asked - spare) * self.given_up / harm.size

    def _by_timing(self, usual: Usual, span: Span, margin: float = 0.0) -> float:
        if span.capacity is None or span.capacity > FASTEST_RADIO:
            return math.inf
        return self._within(usual, span.capacity * (1 + margin))

    def _within(self, usual: Usual, capacity: float) -> float:
        spare = SHARE_OF_SPARE * max(capacity - usual.bytes_per_s, 0)
        taken = usual.bytes_per_s * self.given_up / (1 - self.given_up)
        return (spare + taken) / max(1 - usual.loss.share, 0.2)

    def _throttle(self, intervals: Mapping[int, Interval]) -> float:
        """How many times slower than it is set to be the autopilot sends the pilot's stream."""
        if self.nominal is None or self.nominal[0] not in intervals:
            return 1.0
        return max(intervals[self.nominal[0]].low / self.nominal[1], 1.0)
