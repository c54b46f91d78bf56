"""How much of a flight had a reference to compare with."""

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag

LONGEST_PAUSE_S = 5.0  # the samples between two references that are further apart had none


class Coverage:
    """Once there is truth only that counts, as in the scores.

    A row whose motion is from the attitude is not meant to have a reference. It is not counted, and it ends a
    pause as a reference does.
    """

    def __init__(self) -> None:
        self._rows = self._samples = self._missed = 0
        self._has_reference = self._is_truth = False
        self._end_s = 0.0
        # The time and the number of the last row that ended a pause, and of the last from the attitude
        self._last = self._last_excused = (0.0, -1)
        self._pauses: tuple[tuple[float, float], ...] = ()  # the first and the latest

    def add(self, samples: NDArray[np.void]) -> None:
        if not len(samples):
            return
        if not self._rows:
            self._last = self._last_excused = float(samples["time"][0]), -1
        self._end_s = float(samples["time"][-1])
        if not self._is_truth and len(true := np.flatnonzero(samples["flags"] & Flag.TRUE_REFERENCE)):
            self._count(samples[: true[0]])
            self._is_truth, self._missed, self._last, self._pauses = True, 0, self._last_excused, ()
            samples = samples[true[0] :]
        self._count(samples)

    def _count(self, samples: NDArray[np.void]) -> None:
        is_excused = samples["flags"] & Flag.FROM_ATTITUDE != 0
        if len(rows := np.flatnonzero((samples["reference_stream"] != 0) | is_excused)):
            times, numbers = samples["time"][rows], self._rows + rows
            before, missed = np.append(self._last[0], times[:-1]), np.diff(numbers, prepend=self._last[1]) - 1
            for at in np.flatnonzero((times - before > LONGEST_PAUSE_S) & (missed > 0)).tolist():
                self._missed += int(missed[at])
                self._pauses = (*self._pauses[:1], (float(before[at]), float(times[at])))
            self._last = float(times[-1]), int(numbers[-1])
        if len(excused := np.flatnonzero(is_excused)):
            self._last_excused = float(samples["time"][excused[-1]]), self._rows + int(excused[-1])
        self._has_reference |= len(rows) > len(excused)
        self._samples += len(samples) - len(excused)
        self._rows += len(samples)

    @property
    def stopped_s(self) -> float | None:
        """The time of the last reference, if the samples have long gone on without one."""
        has_stopped = self._has_reference and self._end_s - self._last[0] > LONGEST_PAUSE_S
        return self._last[0] if has_stopped else None

    @property
    def pauses(self) -> tuple[tuple[float, float], ...]:
        """The first and the latest span without a reference."""
        return self._pauses if self.stopped_s is None else (*self._pauses[:1], (self._last[0], self._end_s))

    @property
    def share(self) -> float:
        if not self._has_reference:
            return 0.0
        since = 0 if self.stopped_s is None else self._rows - 1 - self._last[1]
        return 1 - (self._missed + since) / self._samples
