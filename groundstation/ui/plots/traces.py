"""The history as a least and a greatest height for each column of pixels, so that no spike is lost.

A bin is one column's slice of time, numbered from time zero. Plots move by whole bins: curves then do not
shimmer, and a moving plot needs only its newest bins read again.
"""

import math
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag
from groundstation.session.history import History
from groundstation.ui.plots.scales import Scale

LONGEST_LINE_S = 2.0  # between two samples. So much is read beyond each edge, for lines to reach it
SHORTEST_BREAK_S = 0.25
DOTS_APART = 8  # samples that lie more bins apart than this are marked
NUDGE_S = 1e-9  # keeps a sample at a round time off the border between two bins
_RATE, _REFERENCE = "rate", "ref_roll"  # one is in every row, and the other in each row with a reference

Heights = NDArray[np.float32]
Spans = list[tuple[float, float]]


class Traces:
    """`low`, `high`, `dots` and `wrapped` have a row for each column of the history, and one entry a bin.

    From `low` to `high` is what a curve covers in that bin, the line from the bin before included.
    In a `wrapped` bin the angle passed ±180°, so only those two ends were reached.
    """

    def __init__(self, history: History, scales: Mapping[str, Scale], bins: int) -> None:
        self.history, self.bins = history, bins
        self._scales = {_RATE: Scale(), _REFERENCE: Scale(), **scales}
        self.rows = {column: row for row, column in enumerate(self._scales)}
        self._wraps = np.array([[scale.wraps] for scale in self._scales.values()])
        self.bin_s = 0.0
        self.first = 0  # the number of the bin at the left edge
        self.readings = 0  # how often everything has been read afresh
        self.changed_from = 0  # the number of the first bin that the last call of `read` changed
        self.gaps: Spans = []
        self.settling: Spans = []
        self._margin = self._reach = self._newest = 0

    def read(self, start_s: float, end_s: float, only_grown: bool = False) -> None:
        """`only_grown` says that the history has done nothing but gain rows since the last call."""
        bin_s, span = (end_s - start_s) / self.bins, self.history.span
        if not math.isclose(bin_s, self.bin_s, rel_tol=1e-6):
            self.bin_s, only_grown = bin_s, False
        first = math.ceil(end_s / self.bin_s - 1e-6) - self.bins
        shift, self.first = first - self.first, first
        # The newest row is read again: it is compared with the reference only when the next arrives.
        fresh = min(self._newest - first, self.bins - shift)
        self._newest = math.floor(span[1] / self.bin_s) - 1 if span else first
        if not (only_grown and shift >= 0 and fresh > 2 * self._reach and self._advance(shift, fresh)):
            self._read_all()
        self.gaps, self.settling = self._find_gaps(), self._find_settling()

    def extremes(self, columns: list[str]) -> tuple[float, float]:
        rows = [self.rows[column] for column in columns]
        low = np.fmin.reduce(self.low[rows], axis=None, initial=np.inf)
        return float(low), float(np.fmax.reduce(self.high[rows], axis=None, initial=-np.inf))

    def lacks(self, column: str) -> bool:
        """Whether there are samples in sight, and none of them has this value."""
        return bool(np.isnan(self.high[self.rows[column]]).all() and not np.isnan(self.high[0]).all())

    def latest(self, column: str) -> float:
        """The height at which a curve ends, or NaN. Of its last bin's ends, the one further from zero."""
        row = self.rows[column]
        last = np.flatnonzero(~np.isnan(self.high[row]))[-1:]
        return max((*self.low[row, last].tolist(), *self.high[row, last].tolist()), key=abs, default=math.nan)

    def _read_all(self) -> None:
        self._margin = min(math.ceil(LONGEST_LINE_S / self.bin_s) + 1, 4 * self.bins)
        self._ends, self._flags = self._envelope(-self._margin)
        self._reach = self._usual_reach()
        joined = self._joined(0)
        self.low, self.high, self.dots, self.wrapped = (
            part[:, self._margin : -self._margin] for part in joined
        )
        self.readings += 1
        self.changed_from = self.first

    def _advance(self, shift: int, fresh: int) -> bool:
        """Move left by `shift` bins, and read from bin `fresh` on. False if that is not enough."""
        margin, kept = self._margin, self._margin + fresh
        for array, news in zip((self._ends, self._flags), self._envelope(fresh), strict=True):
            array[..., :kept] = array[..., shift : shift + kept]
            array[..., kept:] = news
        if self._usual_reach() != self._reach:
            return False
        changed, start = fresh - self._reach, kept - 2 * self._reach - 1  # a line runs back from a new sample
        drawn: tuple[NDArray[Any], ...] = self.low, self.high, self.dots, self.wrapped
        for old, new in zip(drawn, self._joined(start), strict=True):
            old[:, :changed] = old[:, shift : shift + changed]
            old[:, changed:] = new[:, margin + changed - start : -margin]
        self.changed_from = self.first + changed
        return True

    def _envelope(self, start: int) -> tuple[Heights, NDArray[np.uint32]]:
        """From a bin to the end of the margin: (low and high, columns, bins) heights, and the flags."""
        stop = self.bins + self._margin
        start_s, end_s = ((self.first + edge) * self.bin_s + NUDGE_S for edge in (start, stop))
        envelope = self.history.envelope(list(self._scales), start_s, end_s, stop - start)
        ends, row = np.stack((envelope.low, envelope.high)), 0
        for scale, alike in groupby(self._scales.values()):
            rows = slice(row, row := row + len(list(alike)))
            ends[:, rows] = scale.heights(ends[:, rows])
        return ends, envelope.flags

    def _usual_reach(self) -> int:
        """The most bins that a line may cross. A stream that stays away far beyond its habit has stopped."""
        spacing = 1
        for present in ~np.isnan(self._ends[1, :2]):
            if len(steps := np.diff(np.flatnonzero(present))):
                spacing = max(spacing, int(np.partition(steps, len(steps) // 2)[len(steps) // 2]))
        habit = 4 << (spacing - 1).bit_length()  # in powers of two, so that it seldom changes
        return min(max(habit, math.ceil(SHORTEST_BREAK_S / self.bin_s)), self._margin)

    def _joined(self, start: int) -> tuple[Heights, Heights, NDArray[np.bool_], NDArray[np.bool_]]:
        low, high = np.ascontiguousarray(self._ends[..., start:])
        # Both ends of the circle in one bin mean a wrap, unless the aircraft really turned that far in it.
        wrapped = self._wraps & (high - low > 180) & (high[0] * self.bin_s <= 180)
        stops = np.cumsum(self._flags[start:] & Flag.GAP != 0)
        return (*join(low, high, wrapped, self._wraps, stops, self._reach), wrapped)

    def _time(self, index: int) -> float:
        return (self.first - self._margin + index) * self.bin_s

    def _find_gaps(self) -> Spans:
        """When the data stopped and when it came back, for each gap in sight that is wider than a bin."""
        after = np.flatnonzero((self._flags[1:] & Flag.GAP != 0) & np.isnan(self._ends[1, 0, :-1])) + 1
        return [(self.history.step(end_s, 0), end_s) for end_s in map(self._time, after.tolist())]

    def _find_settling(self) -> Spans:
        """The spans whose attitude errors are left out of the scores."""
        settling = self._flags & Flag.SETTLING != 0
        if not settling.any():
            return []
        bins = np.flatnonzero(~np.isnan(self._ends[1, 0]))
        inside = settling[bins]
        runs_on = inside[:-1] & inside[1:] & (self._flags[bins[1:]] & Flag.GAP == 0)
        starts, ends = (
            bins[inside & ~np.append(False, runs_on)],
            bins[inside & ~np.append(runs_on, False)] + 1,
        )
        return list(zip(map(self._time, starts.tolist()), map(self._time, ends.tolist()), strict=True))


def join(
    low: Heights,
    high: Heights,
    wrapped: NDArray[np.bool_],
    wraps: NDArray[np.bool_],
    stops: NDArray,
    reach: int,
) -> tuple[Heights, Heights, NDArray[np.bool_]]:
    """Widen the bins to take in a straight line from each sample to the next. Also returns the lone samples.

    No line crosses more than `reach` bins, a gap (where `stops` rises), or the wrap of an angle.
    """
    count = low.shape[1]
    present = np.flatnonzero(~np.isnan(high))  # by place in the flattened arrays
    left, right = present[:-1], present[1:]
    low, high, wrapped = low.ravel(), high.ravel(), wrapped.ravel()
    # The line runs between the nearest ends of the two bins.
    start = np.minimum(np.maximum(low[right], low[left]), high[left])
    end = np.minimum(np.maximum(start, low[right]), high[right])
    length, row = right - left, left // count
    joins = (right < (row + 1) * count) & (length <= reach) & ~(wrapped[left] | wrapped[right])
    joins &= ~wraps.ravel()[row] | (np.abs(end - start) <= 180)
    if stops[0] != stops[-1]:
        joins &= stops[left % count] == stops[right % count]
    dots = np.zeros(len(low), bool)
    dots[right[(length > DOTS_APART) | ~joins]] = dots[present[:1]] = True

    left, length, start, slope = left[joins], length[joins], start[joins], ((end - start) / length)[joins]
    if len(length) and length.max() > 1:  # one piece of line for each border between bins that it crosses
        steps = np.arange(length.sum()) - np.repeat(np.cumsum(length) - length, length)
        left, start, slope = (np.repeat(each, length) for each in (left, start, slope))
        left, start = left + steps, start + slope * steps
    border, low, high = start + slope / 2, low.copy(), high.copy()
    for side in (left, left + 1):
        low[side], high[side] = np.fmin(low[side], border), np.fmax(high[side], border)
    return low.reshape(-1, count), high.reshape(-1, count), dots.reshape(-1, count)
