"""The engine's results for a run of samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag

HELD = Flag.REPEATED | Flag.LATE  # rows whose sample did not move the lanes


@dataclass(frozen=True)
class Rows:
    """One entry for each IMU sample. cy_core.mavlink.records describes the layouts."""

    lanes: tuple[str, ...]  # the methods, then "active"
    samples: NDArray[np.void]  # (N,) ROW; its `method` is an index into `lanes`
    errors: NDArray[np.void]  # (N, lanes) ERRORS
    matrices: NDArray[np.float64]  # (N, 1 or lanes, 3, 3); the active lane's is always [:, -1]
    notes: Mapping[int, str] = field(default_factory=dict)  # by index: the events there, as "kind: text"
    events: Mapping[int, list[int]] = field(default_factory=dict)  # and their places in the event log

    def __len__(self) -> int:
        return len(self.samples)

    def between(self, start: int, stop: int) -> "Rows":
        notes = {index - start: text for index, text in self.notes.items() if start <= index < stop}
        events = {index - start: places for index, places in self.events.items() if start <= index < stop}
        part = slice(start, stop)
        return Rows(self.lanes, self.samples[part], self.errors[part], self.matrices[part], notes, events)
