"""The rows of a session as plottable columns. The engine appends, and views pull on their own timers."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.engine import packing
from cy_core.engine.summaries import SCORED_BUCKET, Summaries
from cy_core.rows import Flag
from groundstation.session import storage
from groundstation.session.rows import HELD, Rows
from groundstation.session.scores import Score, scores_of, unless_failed

LIVE_ROWS = 500_000  # 40 minutes at 200 Hz
REFERENCE_HOLDS_S = 0.5
REFERENCE = slice(3, 6)  # among the values

Packed = Mapping[str, NDArray[Any]]  # some rows of each per-row array


class Envelope(NamedTuple):
    low: NDArray[np.float32]  # (columns, bins); NaN where a bin has no value
    high: NDArray[np.float32]
    flags: NDArray[np.uint32]  # of all the samples in each bin

    @property
    def gap(self) -> NDArray[np.bool_]:
        """Where the data stopped before a bin's samples."""
        return np.not_equal(self.flags & Flag.GAP, 0)

    @property
    def settling(self) -> NDArray[np.bool_]:
        return np.not_equal(self.flags & Flag.SETTLING, 0)


@dataclass(frozen=True)
class Sample:
    time_s: float
    method: str
    flags: int
    matrix: NDArray[np.float64]  # of the active lane, square or not, to four decimals
    values: dict[str, float]


class _Place(NamedTuple):
    array: str  # "values" or "codes"
    column: int
    meanings: NDArray[np.float32] | None = None  # of the codes

    def decoded(self, cells: NDArray[Any]) -> NDArray[np.float32]:
        return cells if self.meanings is None else self.meanings[cells]


def pack(rows: Rows) -> Packed:
    values, codes = packing.pack_columns(rows.samples, rows.errors, rows.matrices)
    plain = {name: rows.samples[name] for name in ("time", "flags", "diverged", "method")}
    return {**plain, "values": values, "codes": codes, "matrix": packing.pack_matrices(rows.matrices[:, -1])}


def column_names(lanes: Sequence[str]) -> tuple[str, ...]:
    return tuple(_places(lanes))


def unpack(packed: Packed) -> NDArray[np.float32]:
    """(rows, columns), in the order of `column_names`."""
    codes = packed["codes"]
    lanes = (codes.shape[-1] - len(packing.SHARED_CODES)) // len(packing.LANE_CODES)
    cells, angles = packing.NUMBERS[codes], slice(len(packing.SHARED_CODES), -lanes)
    cells[..., angles] = packing.ANGLES[codes[..., angles]]
    return np.concatenate([packed["values"], cells], axis=-1)


def _places(lanes: Sequence[str]) -> dict[str, _Place]:
    values = [*packing.SHARED_VALUES, *(f"{lane}.{name}" for name in packing.LANE_VALUES for lane in lanes)]
    codes = [*packing.SHARED_CODES, *(f"{lane}.{name}" for name in packing.LANE_CODES for lane in lanes)]
    places = {name: _Place("values", column) for column, name in enumerate(values)}
    for column, name in enumerate(codes):
        is_angle = name.rpartition(".")[2] in packing.LANE_ANGLES
        places[name] = _Place("codes", column, packing.ANGLES if is_angle else packing.NUMBERS)
    return places


class History:
    """Keeps the last `limit` rows, or with no limit all of them. Rows are numbered from the first ever.

    cy_core.engine.packing names the columns. A lane's are "<lane>.<measure>". Angles are in degrees.
    """

    def __init__(self, lanes: Sequence[str], limit: int | None = LIVE_ROWS) -> None:
        self.lanes = tuple(lanes)
        self._places = _places(lanes)
        self.columns = tuple(self._places)
        self.version = 0
        self.failed_references: Sequence[tuple[float, float]] = ()  # spans that spoil any score against it
        self._layout: storage.Layout = {
            **Summaries.layout(len(lanes)),
            "method": (np.uint8, (), 1),
            "matrix": (np.int16, (3, 3), 1),
        }
        self._grows = limit is None
        self._capacity = (
            storage.MOST_IN_MEMORY if limit is None else -(-limit // SCORED_BUCKET) * SCORED_BUCKET
        )
        self._storage = storage.Storage(self._layout, self._capacity)
        self._arrays = self._storage.arrays
        self._summaries = Summaries(self._arrays)
        self._first = self._stop = self._furthest = 0
        self._lock = threading.RLock()

    def __len__(self) -> int:
        return self._stop - self._first

    def write(self, row: int, packed: Packed) -> None:
        """Put rows in from number `row` on, in place of any that were there and after."""
        count = len(packed["time"])
        if self._grows and row + count > self._capacity:
            self._grow(row + count + storage.MOST_IN_MEMORY // 2)
        skipped = max(0, count - self._capacity)
        with self._lock:
            if row > self._stop:  # the rows between were missed
                self._first = row
            places = np.arange(row + skipped, row + count) % self._capacity
            is_one_run = count and places[0] <= places[-1]
            target = slice(places[0], places[-1] + 1) if is_one_run else places
            for name, array in packed.items():
                self._arrays[name][target] = array[skipped:]
            self._stop = row + count
            self._first = min(max(self._first, self._stop - self._capacity), self._stop)
            self._furthest = max(self._furthest, self._stop)
            self._summaries.summarize(row + skipped, self._stop)
            self.version += 1

    def withdraw(self, row: int) -> int:
        """Drop the rows from number `row` on, to be computed again. Returns where the rest end."""
        with self._lock:
            self._stop = min(self._stop, max(row, self._first))
            self.version += 1
            return self._stop

    def read(self, row: int, most: int) -> tuple[int, Packed]:
        """Up to `most` rows from number `row` or the oldest kept, and the number of the first."""
        with self._lock:
            row = max(row, self._first)
            places = np.arange(row, min(self._stop, row + most)) % self._capacity
            return row, {
                name: self._arrays[name][places] for name, kind in self._layout.items() if kind[2] == 1
            }

    @property
    def span(self) -> tuple[float, float] | None:
        with self._lock:
            return (self._time(self._first), self._time(self._stop - 1)) if len(self) else None

    def rows_until(self, time_s: float, withdrawn_too: bool = False) -> int:
        """How many rows there have ever been up to and at that time."""
        with self._lock:
            stop = self._furthest if withdrawn_too else self._stop
            return self._summaries.search(time_s, self._first, stop, True)

    def envelope(self, columns: Sequence[str], start_s: float, end_s: float, bins: int) -> Envelope:
        """It costs least for one measure of several lanes, since those columns lie side by side."""
        places, bins = [self._places[name] for name in columns], max(0, bins)
        low, high = np.empty((2, len(places), bins), np.float32)
        with self._lock:
            edges, flags = self._summaries.slices(self._first, self._stop, start_s, end_s, bins)
            for array in {place.array for place in places}:
                wanted = [place.column for place in places if place.array == array]
                first = min(wanted)
                found = self._summaries.envelope(array, first, max(wanted) + 1 - first, edges)
                for index, place in enumerate(places):
                    if place.array == array:
                        low[index], high[index] = place.decoded(found[:, :, place.column - first])
        is_empty = ~(low <= high)
        low[is_empty] = high[is_empty] = np.nan
        return Envelope(low, high, flags)

    def table(
        self, start_s: float, end_s: float, margin: int = 0, columns: Sequence[str] | None = None
    ) -> dict[str, NDArray[Any]]:
        """The rows in a span and `margin` more on each side.

        It has "time", "method", "flags", "diverged" and `columns`, by default all of them.
        """
        with self._lock:
            start, stop = self._rows_in(start_s, end_s)
            rows = (
                np.arange(max(self._first, start - margin), min(self._stop, stop + margin)) % self._capacity
            )
            table = {name: self._arrays[name][rows] for name in ("time", "method", "flags", "diverged")}
            for name in self.columns if columns is None else columns:
                place = self._places[name]
                table[name] = place.decoded(self._arrays[place.array][rows, place.column])
        return table

    def sample_at(self, time_s: float) -> Sample | None:
        """The last row at or before that time, with the last comparison with the reference, if recent."""
        with self._lock:
            row = self.rows_until(time_s) - 1
            if row < self._first:
                return None
            time, at = self._time(row), row % self._capacity
            values, codes = self._arrays["values"][at].copy(), self._arrays["codes"][at].copy()
            start, lanes = self._rows_in(time - REFERENCE_HOLDS_S, time)[0], len(self.lanes)
            references = self._arrays["values"][np.arange(start, row + 1) % self._capacity, REFERENCE.start]
            if len(paired := np.flatnonzero(~np.isnan(references))):
                held = self._arrays["values"][(start + paired[-1]) % self._capacity]
                for compared in (REFERENCE, slice(-2 * lanes, None)):  # the last are tilt and heading
                    values[compared] = held[compared]
            method, flags = self.lanes[self._arrays["method"][at]], int(self._arrays["flags"][at])
            matrix = packing.unpack_matrix(self._arrays["matrix"][at])
        cells = unpack({"values": values, "codes": codes}).tolist()
        return Sample(time, method, flags, matrix, dict(zip(self.columns, cells, strict=True)))

    def scores(self, start_s: float, end_s: float) -> dict[str, Score]:
        with self._lock:
            totals = self._summaries.totals_in(*self._rows_in(start_s, end_s))
        scores = scores_of(self.lanes, totals, to_degrees=1)
        return unless_failed(scores, start_s, end_s, self.failed_references)

    def share_with(self, flag: int, start_s: float, end_s: float) -> float:
        with self._lock:
            start, stop = self._rows_in(start_s, end_s)
            return self._summaries.count_in(start, stop, flag) / max(1, stop - start)

    def recent_flags(self, time_s: float, span_s: float) -> int:
        """Every Flag of the rows in the span that ends with the last row at or before that time."""
        with self._lock:
            stop = self.rows_until(time_s)
            if stop <= self._first:
                return 0
            return self._summaries.flags_in(self._rows_in(self._time(stop - 1) - span_s, time_s)[0], stop)

    def rate_at(self, time_s: float, span_s: float) -> float | None:
        """New samples per second in the same span, or since the last gap within it."""
        with self._lock:
            stop = self.rows_until(time_s)
            if stop - self._first < 2:
                return None
            end = self._time(stop - 1)
            start = min(stop - 2, self._rows_in(end - span_s, end)[0])
            flags = self._arrays["flags"][np.arange(start, stop) % self._capacity]
            since = int(np.flatnonzero(flags & Flag.GAP).max(initial=0))
            passed = end - self._time(start + since)
        return int(np.count_nonzero(flags[since + 1 :] & HELD == 0)) / passed if passed > 0 else None

    def step(self, time_s: float, count: int) -> float:
        """The time of the sample that many after the one at `time_s`, or before it."""
        with self._lock:
            if not len(self):
                return time_s
            after = self.rows_until(time_s)
            # Rows can share a time, so going back starts from the first of them.
            row = after - 1 if count >= 0 else self._summaries.search(time_s, self._first, self._stop, False)
            return self._time(min(max(row + count, self._first), self._stop - 1))

    def _time(self, row: int) -> float:
        return float(self._arrays["time"][row % self._capacity])

    def _rows_in(self, start_s: float, end_s: float) -> tuple[int, int]:
        start = self._summaries.search(start_s, self._first, self._stop, False)
        return start, max(start, self.rows_until(end_s))

    def _grow(self, least: int) -> None:
        """Only the writer calls this, so the slow part needs no lock."""
        capacity = -(-least // SCORED_BUCKET) * SCORED_BUCKET
        arrays = self._storage.grow(capacity)
        with self._lock:
            self._arrays, self._summaries, self._capacity = arrays, Summaries(arrays), capacity
