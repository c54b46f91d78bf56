"""The history as a least and a greatest height for each column of pixels, so that no spike is lost.

A bin is one column's slice of time, numbered from time zero. Plots move by whole bins: curves then do not
shimmer, and a moving plot needs only its newest bins read again.
"""

import math
from collections.abc import Mapping
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag
from groundstation.session.history import History
from groundstation.ui.plots.bins import extremes, join
from groundstation.ui.plots.scales import Scale

LONGEST_LINE_S = 2.0  # between two samples. So much is read beyond each edge, for lines to reach it
SHORTEST_BREAK_S = 0.25
RECENT_BINS = 12
COMPARED_BINS = 96
TELLING_SPREAD = 0.25  # of the widest
COMPARED_SHARE = 0.8  # of the bins, in which two curves are no further apart than their distance
NUDGE_S = 1e-9  # keeps a sample at a round time off the border between two bins
_RATE, _REFERENCE = "rate", "ref_roll"  # one is in every row, and the other in each row with a reference

Heights = NDArray[np.float32]
Spans = list[tuple[float, float]]


class Traces:
    """`ends` is (low and high, columns, bins): what each curve covers, the lines between samples included."""

    def __init__(self, history: History, scales: Mapping[str, Scale], bins: int) -> None:
        self.history, self.bins = history, bins
        scales = {_RATE: Scale(), _REFERENCE: Scale(), **scales}
        self.rows = {column: row for row, column in enumerate(scales)}
        self._wraps = np.array([scale.wraps for scale in scales.values()], np.uint8)
        self._alike = [(scale, len(list(run))) for scale, run in groupby(scales.values())]
        self.bin_s = 0.0
        self.first = 0  # the number of the bin at the left edge
        self.readings = 0  # how often everything has been read afresh
        self.changed_from = 0  # the number of the first bin that the last call of `read` changed
        self.gaps: Spans = []
        self.settling: Spans = []
        self.from_attitude: Spans = []  # where the motion did not come from the IMU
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
        if not (only_grown and shift >= 0 and fresh > 0 and self._advance(shift, fresh)):
            self._read_all()
        ends, marks, in_sight = self._joined, self._marks, slice(self._margin, -self._margin)
        join(self._read, self._flags, self._wraps, self.bin_s, self._reach, ends, marks)
        self.ends, self.marks = ends[..., in_sight], marks[:, in_sight]
        self._extremes = dict(zip(self.rows, extremes(self.ends), strict=True))
        flags = np.bitwise_or.reduce(self._flags)
        self.gaps = self._find_gaps() if flags & Flag.GAP else []
        self.settling, self.from_attitude = (
            self._find_flagged(flag) if flags & flag else [] for flag in (Flag.SETTLING, Flag.FROM_ATTITUDE)
        )

    def range_of(self, columns: list[str]) -> tuple[float, float]:
        """The lowest and the highest in sight. With none, the first is above the second."""
        lows, highs, _ = zip((math.inf, -math.inf, 0), *map(self._extremes.__getitem__, columns), strict=True)
        return min(lows), max(highs)

    def latest(self, column: str) -> float:
        """The height at which a curve ends, or NaN."""
        return self._extremes[column][2]

    def recent_worst(self, column: str) -> float:
        """The highest of a curve's last few bins. A lane that keeps restarting often ends at zero."""
        return float(
            np.fmax.reduce(self.ends[1, self.rows[column], -RECENT_BINS:], initial=self.latest(column))
        )

    def distances(self, columns: list[str]) -> Heights:
        """How far apart the upper edges of each two curves are, over most of the time that tells them apart.

        That is where the curves spread widely: on the ground they all coincide, which says nothing.
        """
        tops = self.ends[1, [self.rows[column] for column in columns]]
        spread = np.fmax.reduce(tops, initial=-np.inf) - np.fmin.reduce(tops, initial=np.inf)
        present = np.flatnonzero(spread >= spread.max(initial=0) * TELLING_SPREAD)
        if not len(present):
            return np.full((len(columns),) * 2, np.inf, np.float32)
        tops = tops[:, present[:: -(-len(present) // COMPARED_BINS)]]
        apart = np.sort(np.abs(tops[:, None] - tops))  # NaN, where only one is drawn, sorts last
        return apart[..., int(COMPARED_SHARE * (tops.shape[1] - 1))]

    def lacks(self, column: str) -> bool:
        """Whether there are samples in sight, and none of them has this value."""
        return math.isnan(self.latest(column)) and not math.isnan(self.latest(_RATE))

    def _read_all(self) -> None:
        self._margin = min(math.ceil(LONGEST_LINE_S / self.bin_s) + 1, 4 * self.bins)
        self._read, self._flags = self._envelope(-self._margin)
        self._joined, self._marks = np.empty_like(self._read), np.empty(self._read.shape[1:], np.uint8)
        self._reach = self._usual_reach()
        self.readings += 1
        self.changed_from = self.first

    def _advance(self, shift: int, fresh: int) -> bool:
        """Move left by `shift` bins, and read from bin `fresh` on. False if that is not enough."""
        kept = self._margin + fresh
        for array, news in zip((self._read, self._flags), self._envelope(fresh), strict=True):
            array[..., :kept] = array[..., shift : shift + kept]
            array[..., kept:] = news
        self.changed_from = self.first + fresh - self._reach  # a line runs back from a new sample
        return self._usual_reach() == self._reach

    def _envelope(self, start: int) -> tuple[Heights, NDArray[np.uint32]]:
        """From a bin to the end of the margin: (low and high, columns, bins) heights, and the flags."""
        stop = self.bins + self._margin
        start_s, end_s = ((self.first + edge) * self.bin_s + NUDGE_S for edge in (start, stop))
        envelope = self.history.envelope(list(self.rows), start_s, end_s, stop - start)
        ends, row = np.array((envelope.low, envelope.high)), 0
        for scale, count in self._alike:
            rows = slice(row, row := row + count)
            ends[:, rows] = scale.heights(ends[1 if scale.worst_only else slice(None), rows])
        return ends, np.ascontiguousarray(envelope.flags)

    def _usual_reach(self) -> int:
        """The most bins that a line may cross. A stream that stays away far beyond its habit has stopped."""
        spacing = 1
        for tops in self._read[1, :2]:
            present = (tops == tops).nonzero()[0]  # all but NaN
            if 1 < len(present) < len(tops) * 3 / 4:  # with more, most of them lie side by side
                spacing = max(spacing, int(np.median(present[1:] - present[:-1])))
        habit = 4 << (spacing - 1).bit_length()  # in powers of two, so that it seldom changes
        return min(max(habit, math.ceil(SHORTEST_BREAK_S / self.bin_s)), self._margin)

    def _time(self, index: int) -> float:
        return (self.first - self._margin + index) * self.bin_s

    def _find_gaps(self) -> Spans:
        """When the data stopped and when it came back, for each gap in sight that is wider than a bin."""
        after = np.flatnonzero((self._flags[1:] & Flag.GAP != 0) & np.isnan(self._read[1, 0, :-1])) + 1
        return [(self.history.step(end_s, 0), end_s) for end_s in map(self._time, after.tolist())]

    def _find_flagged(self, flag: int) -> Spans:
        """The spans in which the samples have this flag."""
        bins = np.flatnonzero(~np.isnan(self._read[1, 0]))
        inside = self._flags[bins] & flag != 0
        runs_on = inside[:-1] & inside[1:] & (self._flags[bins[1:]] & Flag.GAP == 0)
        starts, ends = (
            bins[inside & ~np.append(False, runs_on)],
            bins[inside & ~np.append(runs_on, False)] + 1,
        )
        return list(zip(map(self._time, starts.tolist()), map(self._time, ends.tolist()), strict=True))
