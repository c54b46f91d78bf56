"""Puts the records of an onboard log in order of time, holding only the newest of them back."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import RECORD, Kind, Option
from groundstation.logs.onboard.tables import Column, Series

HELD_BACK = 16_384  # records: seconds of the fastest log, whose messages are out of order by milliseconds
NEWEST_HELD = 64  # the last in the file, whose stamps have no later neighbour to be judged by yet
WILD_STAMP_S = 1.0
# At one and the same stamp: the vehicle, what aids a sample, the sample, and what it is compared with.
LAST_AT_A_STAMP = (Kind.MAGNETOMETER, Kind.GPS, Kind.AIRSPEED, Kind.IMU, Kind.EULER, Kind.QUATERNION)
_TURN = np.zeros(256, np.int32)
_TURN[list(LAST_AT_A_STAMP)] = 2 + 2 * np.arange(len(LAST_AT_A_STAMP))  # a second IMU, or truth, has 1 more
_WHOLE = np.dtype((np.void, RECORD.itemsize))  # NumPy moves these at once, and RECORDs field by field


class TimeOrder:
    def __init__(self) -> None:
        self._waiting: list[Series] = []
        self.count = 0

    def add(self, more: Sequence[Series]) -> None:
        self._waiting += more
        self.count += sum(len(series.places) for series in more)

    def release(self, is_last: bool) -> NDArray[np.void]:
        """The records that nothing later in the file should come before."""
        if not self.count:
            return np.zeros(0, RECORD)
        whole = np.concatenate([series.records.view(_WHOLE) for series in self._waiting])
        places = np.concatenate([series.places for series in self._waiting])
        self._waiting, self.count = [], 0
        order = _sorted(whole.view(RECORD), places)
        if not is_last:
            is_held = places[order] >= np.partition(places, -min(NEWEST_HELD, len(places)))[-NEWEST_HELD:][0]
            is_held[-HELD_BACK:] = True
            held, order = order[is_held], order[~is_held]
            held = held[np.argsort(places[held], kind="stable")]
            self.add([Series(whole.take(held).view(RECORD), places[held])])
        return whole.take(order).view(RECORD)


def _sorted(records: NDArray[np.void], places: Column) -> Column:
    """Indices by boot, time and kind, without those of wild stamps. Stamps the records that have none."""
    turns = _TURN.take(records["kind"]) + (records["options"] & int(Option.SECONDARY | Option.TRUTH) != 0)
    streams = turns << 24 | records["stream"].astype(np.int32) << 8 | records["instance"]
    streams[turns == 0] = 0  # what is said of the vehicle keeps the order of the file
    order = np.argsort(streams, kind="stable")
    time, streams = records["time"][order], streams[order]
    if not (plausible := _plausible(time, streams)).all():
        order, time, streams = order[plausible], time[plausible], streams[plausible]

    is_clock = streams >> 24 == _TURN[Kind.IMU]
    clock, clock_places = time[is_clock], places[order[is_clock]]
    if len(unstamped := np.flatnonzero(np.isnan(time))):
        before = np.maximum(np.searchsorted(clock_places, places[order[unstamped]]) - 1, 0)
        records["time"][order[unstamped]] = time[unstamped] = clock[before] if len(clock) else 0
    by_time = np.argsort(time, kind="stable")
    if (restarts := np.diff(clock) < -WILD_STAMP_S).any():
        # Each record belongs to the boot of the sample beside it in the file that is nearer in time.
        after = np.minimum(np.searchsorted(clock_places, places[order]), len(clock) - 1)
        before = np.maximum(after - 1, 0)
        nearer = np.where(abs(time - clock[after]) <= abs(time - clock[before]), after, before)
        boots = np.concatenate([[0], np.cumsum(restarts)])[nearer]
        by_time = by_time[np.argsort(boots[by_time], kind="stable")]
    return order[by_time]


def _plausible(time: Column, streams: Column) -> Column:
    """False for a stamp far outside two neighbours that are in order. These files have no checksum."""
    before, here, after = time[:-2], time[1:-1], time[2:]
    is_outside = (here < before - WILD_STAMP_S) | (here > after + WILD_STAMP_S)
    kept = ~np.isinf(time)
    kept[1:-1] &= ~(is_outside & (before <= after) & (streams[:-2] == streams[2:]) & (streams[2:] != 0))
    return kept
