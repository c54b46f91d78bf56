"""Turns running totals into rates and loss."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

SNAPSHOT_EVERY_S = 0.25
LONGEST_SPAN_S = 12.0
# Longer than the wait between two heartbeats.
SILENCE_S = 1.5


@dataclass(frozen=True)
class Seen:
    """The chosen vehicle as (system, component), and running totals of what has come from it."""

    vehicle: tuple[int, int] | None
    boots: int
    counts: Mapping[int, int]  # by message id
    received: int
    lost: int
    received_bytes: int


class Span(NamedTuple):
    """The traffic between two snapshots."""

    seconds: float
    start: Seen
    end: Seen

    @property
    def packets(self) -> int:
        """How many were sent, including those that were lost."""
        return self.end.received - self.start.received + max(self.end.lost - self.start.lost, 0)

    @property
    def loss(self) -> float:
        return max(self.end.lost - self.start.lost, 0) / max(self.packets, 1)

    @property
    def bytes_per_second(self) -> float:
        return (self.end.received_bytes - self.start.received_bytes) / self.seconds

    def arriving_hz(self, message_id: int) -> float:
        return (self.end.counts.get(message_id, 0) - self.start.counts.get(message_id, 0)) / self.seconds

    def sent_hz(self, message_id: int) -> float:
        """The rate at the vehicle's end, before the link lost its share."""
        return self.arriving_hz(message_id) / max(1 - self.loss, 0.01)


class Meter:
    """No span reaches across a silence or a reboot."""

    def __init__(self) -> None:
        self.now = 0.0
        self.is_silent = False
        #: How often the vehicle has come back from a silence or a reboot.
        self.comebacks = 0
        self._heard_at = 0.0
        self._last: Seen | None = None
        self._snapshots: deque[tuple[float, Seen]] = deque(maxlen=int(LONGEST_SPAN_S / SNAPSHOT_EVERY_S) + 2)

    def update(self, now: float, seen: Seen) -> None:
        last, self._last, self.now = self._last, seen, now
        if last is None or seen.received != last.received:
            self._heard_at = now
        was_silent, self.is_silent = self.is_silent, now - self._heard_at > SILENCE_S
        restarted = last is not None and (seen.boots > last.boots or seen.received < last.received)
        if restarted or (was_silent and not self.is_silent):
            self.comebacks += 1
        if restarted or self.is_silent:
            self._snapshots.clear()
        elif not self._snapshots or now - self._snapshots[-1][0] >= SNAPSHOT_EVERY_S:
            self._snapshots.append((now, replace(seen, counts=dict(seen.counts))))

    def span(self, seconds: float, since: float = float("-inf")) -> Span | None:
        """The latest span of at least `seconds`, or None until there is one that begins after `since`."""
        for began, start in reversed(self._snapshots):
            ended, end = self._snapshots[-1]
            if began < since:
                break
            if ended - began >= min(seconds, LONGEST_SPAN_S):
                return Span(ended - began, start, end)
        return None
