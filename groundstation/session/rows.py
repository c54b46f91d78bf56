"""The engine's results for a run of samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cy_core.loop.motion import MOTION
from cy_core.rows import ERRORS, Flag

HELD = Flag.REPEATED | Flag.LATE  # rows whose sample did not move the lanes


@dataclass(frozen=True)
class Rows:
    """One entry for each IMU sample, or each attitude that gave the motion. cy_core.rows has the layouts."""

    lanes: tuple[str, ...]  # the methods, then "active"
    samples: NDArray[np.void]  # (N,) ROW; its `method` is an index into `lanes`
    errors: NDArray[np.void]  # (N, lanes) ERRORS
    matrices: NDArray[np.float64]  # (N, 1 or lanes, 3, 3); the active lane's is always [:, -1]
    notes: Mapping[int, str] = field(default_factory=dict)  # by index: the events there, as "kind: text"
    events: Mapping[int, list[int]] = field(default_factory=dict)  # and their places in the event log
    motion: NDArray[np.void] = field(default_factory=lambda: np.empty(0, MOTION))  # that led up to them

    def __len__(self) -> int:
        return len(self.samples)

    def between(self, start: int, stop: int) -> "Rows":
        notes = {index - start: text for index, text in self.notes.items() if start <= index < stop}
        events = {index - start: places for index, places in self.events.items() if start <= index < stop}
        part = slice(start, stop)
        arrays = self.samples[part], self.errors[part], self.matrices[part]
        motion = self.motion[self._motion_before(start) : self._motion_before(stop)]
        return Rows(self.lanes, *arrays, notes, events, motion)

    def without_lanes(self) -> "Rows":
        """A small copy, which does not keep the block's arrays alive."""
        return Rows(
            (), self.samples.copy(), np.empty((len(self), 0), ERRORS), np.empty(0), motion=self.motion
        )

    def _motion_before(self, row: int) -> int:
        if not 0 < row < len(self):
            return len(self.motion) if row > 0 else 0
        return int(np.searchsorted(self.motion["time"], self.samples["time"][row - 1], "right"))
