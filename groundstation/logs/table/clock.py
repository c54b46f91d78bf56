"""Turns a table's stamps into seconds. The engine knows a restart by a stamp that falls to under half."""

import numpy as np

from groundstation.logs.table.evidence import Numbers, usual_step
from groundstation.logs.table.options import TIME
from groundstation.logs.table.reading import Reading

COUNTER_SPANS = (2.0**16, 2.0**24, 2.0**31, 2.0**32)  # after which a counter is where it began
DAY_SPANS = (3600.0, 43200.0, 86400.0)  # minutes and seconds alone, a 12-hour clock, and midnight
WRAPS_WITHIN = 5  # usual steps; any other step back is a restart
LONGEST_START_S, START_WITHIN = 30.0, 1.1  # from a reset to the first row, and how that varies
COARSE_SHARE = 0.01  # of stamps that repeat
LONGEST_SHARED_S = 2.5  # rows that share a stamp are spread over no more; a longer step has a gap in it
MOST_SHARING = 20_000  # rows; then the clock has stopped


class Clock:
    """A coarse clock, or a computer that stamps rows as they arrive, gives several rows one stamp.

    The engine would drop all but the first, so they are spread up to the next stamp, and wait for it.
    """

    def __init__(self, reading: Reading) -> None:
        self._ticks_per_second = reading.ticks_per_second
        self._is_counted = reading.sample_rate is not None
        stamps = np.arange(2.0) if self._is_counted else reading.opening[:, TIME]
        self._step, self._first = usual_step(stamps), stamps[0]
        self._is_coarse = np.mean(np.diff(stamps) == 0) > COARSE_SHARE
        self._spans = COUNTER_SPANS if reading.time_unit else DAY_SPANS
        self._count, self._last_stamp, self._offset = 0, np.nan, 0.0
        self._waiting = reading.opening[:0]

    def timed(self, rows: Numbers, is_last: bool) -> Numbers:
        """The rows that are due, with their time in seconds. `rows` are changed."""
        if self._is_counted:
            rows[:, TIME] = np.arange(self._count, self._count + len(rows))
            self._count += len(rows)
        elif len(rows):
            self._unwrap(rows[:, TIME])
        if self._is_coarse:
            rows = self._spread(np.concatenate([self._waiting, rows]), is_last)
        rows[:, TIME] /= self._ticks_per_second
        return rows

    def _unwrap(self, stamps: Numbers) -> None:
        steps = np.diff(stamps, prepend=self._last_stamp)
        self._last_stamp, done = stamps[-1], 0
        for row in np.flatnonzero(steps < -WRAPS_WITHIN * self._step).tolist():
            stamps[done:row] += self._offset
            self._offset = self._offset_after(stamps[row] - steps[row], stamps[row])
            done = row
        stamps[done:] += self._offset

    def _offset_after(self, before: float, stamp: float) -> float:
        """What to add to the stamps, now that they have gone back."""
        longest = max(WRAPS_WITHIN * self._step, self._ticks_per_second * self._is_coarse)
        if span := next((span for span in self._spans if 0 < stamp - before + span <= longest), None):
            return self._offset + span
        if stamp < (before + min(self._offset, 0)) / 2:  # a restart that the engine will know
            return 0.0
        # A board that ran for only a moment is back at its first stamp, but has not fallen to half.
        starts_soon = self._first < LONGEST_START_S * self._ticks_per_second
        return self._step - stamp if starts_soon and stamp < START_WITHIN * self._first else self._offset

    def _spread(self, rows: Numbers, is_last: bool) -> Numbers:
        stamps = rows[:, TIME]
        starts = np.flatnonzero(np.diff(stamps, prepend=np.nan) != 0)
        sizes = np.diff(starts, append=len(rows))
        lengths = np.diff(stamps[starts], append=np.nan)
        is_plain = (lengths > 0) & (lengths <= LONGEST_SHARED_S * self._ticks_per_second)
        steps = np.where(is_plain, lengths / sizes, self._step * (sizes < MOST_SHARING))
        due = len(rows) if is_last or not len(rows) or sizes[-1] >= MOST_SHARING else starts[-1]
        self._waiting = rows[due:].copy()
        stamps += (np.arange(len(rows)) - np.repeat(starts, sizes)) * np.repeat(steps, sizes)
        return rows[:due]
