"""How much of a flight had a reference to compare with."""

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag

LONGEST_PAUSE_S = 5.0  # the samples between two references that are further apart had none


class Coverage:
    """Once there is truth only that counts, as in the scores."""

    def __init__(self) -> None:
        self._samples = self._missed = 0
        self._is_truth = False
        self._start_s = self._end_s = self._last_s = 0.0
        self._last_row = -1
        self._pauses: tuple[tuple[float, float], ...] = ()  # the first and the latest

    def add(self, samples: NDArray[np.void]) -> None:
        if not len(samples):
            return
        if not self._samples:
            self._start_s = self._last_s = float(samples["time"][0])
        rows = np.flatnonzero(samples["reference_stream"])
        if not self._is_truth and len(true := rows[samples["flags"][rows] & Flag.TRUE_REFERENCE != 0]):
            rows, self._is_truth = true, True
            self._missed, self._last_s, self._last_row, self._pauses = 0, self._start_s, -1, ()
        if len(rows):
            times, numbers = samples["time"][rows], self._samples + rows
            before, missed = np.append(self._last_s, times[:-1]), np.diff(numbers, prepend=self._last_row) - 1
            for at in np.flatnonzero((times - before > LONGEST_PAUSE_S) & (missed > 0)).tolist():
                self._missed += int(missed[at])
                self._pauses = (*self._pauses[:1], (float(before[at]), float(times[at])))
            self._last_s, self._last_row = float(times[-1]), int(numbers[-1])
        self._samples += len(samples)
        self._end_s = float(samples["time"][-1])

    @property
    def stopped_s(self) -> float | None:
        """The time of the last reference, if the samples have long gone on without one."""
        has_stopped = self._last_row >= 0 and self._end_s - self._last_s > LONGEST_PAUSE_S
        return self._last_s if has_stopped else None

    @property
    def pauses(self) -> tuple[tuple[float, float], ...]:
        """The first and the latest span without a reference."""
        return self._pauses if self.stopped_s is None else (*self._pauses[:1], (self._last_s, self._end_s))

    @property
    def share(self) -> float:
        if self._last_row < 0:
            return 0.0
        since = 0 if self.stopped_s is None else self._samples - 1 - self._last_row
        return 1 - (self._missed + since) / self._samples
