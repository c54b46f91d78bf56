"""What the report's plots need of a flight, in the same memory however long the flight is."""

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag
from groundstation.session.history import column_names, pack, unpack
from groundstation.session.rows import Rows

TIME_BINS = 1024
STEP_EDGES_DEG = np.geomspace(1e-3, 1e3, 6 * 8 + 1)
KEPT_FLAGS = np.array([Flag.GAP | Flag.REBOOT, Flag.FROM_ATTITUDE], np.uint32)

Values = NDArray[np.float64]


class _Peaks:
    """The highest value of each series in each bin, NaN where there is none."""

    def __init__(self, bins: int, series: int) -> None:
        self.values = np.full((bins, series), np.nan)

    def add(self, ascending_bins: NDArray[np.intp], values: NDArray[np.floating]) -> None:
        starts = np.flatnonzero(np.diff(ascending_bins, prepend=-1))
        bins = ascending_bins[starts]
        self.values[bins] = np.fmax(self.values[bins], np.fmax.reduceat(values, starts))

    def merge_pairs(self) -> None:
        merged = np.fmax(self.values[::2], self.values[1::2])
        self.values = np.concatenate([merged, np.full_like(merged, np.nan)])


class Overview:
    """A sink for Rows that keeps extremes, so a spike of one sample survives. Bins widen as it fills."""

    def __init__(self, lanes: tuple[str, ...]) -> None:
        self.methods = lanes[:-1]
        self._columns = column_names(lanes)
        self._first_s: float | None = None
        self._width_s = 2.0**-10
        self._flagged = _Peaks(TIME_BINS, len(KEPT_FLAGS))
        self._high, self._negated_low = (_Peaks(TIME_BINS, len(self._columns)) for _ in range(2))
        self._by_step = _Peaks(len(STEP_EDGES_DEG) + 1, len(self.methods))

    def __call__(self, rows: Rows) -> None:
        if not len(rows):
            return
        bins = self._bins(rows.samples["time"])
        values = unpack(pack(rows))
        self._flagged.add(bins, (rows.samples["flags"][:, None] & KEPT_FLAGS).astype(np.float64))
        self._high.add(bins, values)
        self._negated_low.add(bins, -values)
        step_bins = np.searchsorted(STEP_EDGES_DEG, np.degrees(rows.samples["step"]))
        order = np.argsort(step_bins)
        self._by_step.add(step_bins[order], rows.errors["orthogonality"][order, :-1])

    def _bins(self, time: Values) -> NDArray[np.intp]:
        if self._first_s is None:
            self._first_s = float(time[0])
        while time[-1] - self._first_s >= TIME_BINS * self._width_s:
            self._width_s *= 2
            for peaks in (self._flagged, self._high, self._negated_low):
                peaks.merge_pairs()
        return ((time - self._first_s) / self._width_s).astype(np.intp)

    @property
    def time(self) -> Values:
        """The middle of each bin."""
        return (self._first_s or 0.0) + (np.arange(TIME_BINS) + 0.5) * self._width_s

    @property
    def gaps(self) -> NDArray[np.bool_]:
        """The bins before whose samples the data had stopped."""
        return self._flagged.values[:, 0] > 0

    @property
    def from_attitude(self) -> NDArray[np.bool_]:
        """The bins in which some of the motion came from the autopilot's attitude."""
        return self._flagged.values[:, 1] > 0

    def spans_from_attitude(self) -> list[tuple[float, float]]:
        """The same as spans of time. An empty bin ends no span."""
        is_filled = ~np.isnan(self._flagged.values[:, 1])
        edges = np.flatnonzero(np.diff(self.from_attitude[is_filled], prepend=False, append=False))
        middles, half_s = self.time[is_filled], self._width_s / 2
        return [(middles[first] - half_s, middles[stop - 1] + half_s) for first, stop in edges.reshape(-1, 2)]

    def extremes(self, column: str) -> tuple[Values, Values]:
        """The lowest and highest value in each bin, of a column of the history."""
        index = self._columns.index(column)
        return -self._negated_low.values[:, index], self._high.values[:, index]

    def worst(self, measure: str) -> Values:
        """(bins, methods), without sign."""
        return np.stack(
            [np.fmax(*np.abs(self.extremes(f"{name}.{measure}"))) for name in self.methods], axis=1
        )

    def worst_by_step(self) -> tuple[Values, Values]:
        """Angles per step in degrees, and each method's worst orthogonality error near each."""
        return np.sqrt(STEP_EDGES_DEG[:-1] * STEP_EDGES_DEG[1:]), self._by_step.values[1:-1]
