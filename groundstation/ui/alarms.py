"""Thresholds on the active lane's errors. An alarm stays up until it is acknowledged."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cy_core.normalizers.methods import ACTIVE
from groundstation.session.events import Event
from groundstation.session.history import History
from groundstation.ui import wording

# Once acknowledged, an error has to stay within its limit for this long before it can alarm again.
REARM_AFTER_S = 2.0
BINS = 512


@dataclass
class Alarm:
    name: str
    column: str
    spell: Callable[[float], str]
    limit: float = math.inf
    raised_s: float | None = None
    worst: float = 0.0  # since it was raised
    last_over_s: float = -math.inf

    def is_over(self, now_s: float) -> bool:
        return now_s - self.last_over_s < REARM_AFTER_S

    def take(self, history: History, edges: np.ndarray, highs: np.ndarray) -> None:
        over = np.flatnonzero(highs > self.limit)
        if not len(over):
            return
        if self.raised_s is None:
            calm_s = edges[over] - np.append(self.last_over_s, edges[over[:-1] + 1])
            fresh = over[calm_s >= REARM_AFTER_S]
            if len(fresh):
                rows = history.table(edges[fresh[0]], edges[fresh[0] + 1])
                self.raised_s = float(
                    next(iter(rows["time"][rows[self.column] > self.limit]), edges[fresh[0]])
                )
                self.worst = float(np.nanmax(highs[fresh[0] :]))
        else:
            self.worst = max(self.worst, float(highs[over].max()))
        self.last_over_s = float(edges[over[-1] + 1])


class Alarms:
    """Looks at every sample, so neither a one-sample spike nor a frozen view hides a crossing."""

    def __init__(self) -> None:
        self.orthogonality = Alarm("Orthogonality error", f"{ACTIVE}.orthogonality", wording.scientific)
        self.tilt = Alarm("Tilt error", f"{ACTIVE}.tilt", wording.degrees)
        self.all = (self.orthogonality, self.tilt)
        self.events: tuple[Event, ...] = ()  # one for each alarm raised, acknowledged or not
        self._checked_s = -math.inf
        self._acknowledged_s = -math.inf

    @property
    def raised(self) -> list[Alarm]:
        return [alarm for alarm in self.all if alarm.raised_s is not None]

    def check(self, history: History, now_s: float) -> None:
        if now_s < self._checked_s:
            self.start_over(now_s)
        span = history.span
        if span is None or now_s == self._checked_s or now_s < span[0]:
            return
        # The last sample is looked at again: live, it is compared with the reference only afterwards.
        start, end = max(self._checked_s - 1e-7, span[0]), now_s + 1e-7
        highs = history.envelope([alarm.column for alarm in self.all], start, end, BINS).high
        edges = np.linspace(start, end, BINS + 1)
        if history.scores(start, end)[ACTIVE].resets and not (highs[0] > self.orthogonality.limit).any():
            highs[0, _first_reset(history, edges)] = math.inf  # it became NaN, or a mirror image
        for alarm, high in zip(self.all, highs, strict=True):
            was_quiet = alarm.raised_s is None
            alarm.take(history, edges, high)
            if was_quiet and alarm.raised_s is not None:
                text = f"{alarm.name} above {alarm.spell(alarm.limit)}"
                self.events += (Event(alarm.raised_s, "alarm", text),)
        self._checked_s = now_s

    def acknowledge(self) -> None:
        self._acknowledged_s = self._checked_s
        for alarm in self.all:
            alarm.raised_s = None

    def start_over(self, now_s: float) -> None:
        """After a seek back or a what-if, so that the alarms are those of playing through to here."""
        if now_s < self._acknowledged_s:
            self._acknowledged_s = -math.inf
        self._checked_s = self._acknowledged_s
        self.events = tuple(event for event in self.events if event.time_s <= self._acknowledged_s)
        for alarm in self.all:
            alarm.raised_s = None
            alarm.last_over_s = min(alarm.last_over_s, self._acknowledged_s)


def _first_reset(history: History, edges: np.ndarray) -> int:
    """The first bin in which the active lane diverged."""
    return bisect_left(edges[1:-1], True, key=lambda edge: history.scores(edges[0], edge)[ACTIVE].resets > 0)
