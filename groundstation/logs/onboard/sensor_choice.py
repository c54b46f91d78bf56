"""Of several compasses, receivers or airspeed sensors, follows the one that the autopilot is using."""

from collections.abc import Iterator, Sequence

import numpy as np

from cy_core.mavlink.records import Kind
from groundstation.logs.onboard.tables import Column, Series, series

MOST_SENSORS = 8
CHOSEN = np.inf  # the merit of a reading that the autopilot has picked itself
SILENT_AFTER_S = 2.0
ORDER, PLACE, TIME, INSTANCE, MERIT, VALUES = range(6)  # the rows of an array of readings


def readings(
    order: Column,
    places: Column,
    time: Column,
    instance: Column,
    merit: Column | int,
    values: Sequence[Column],
) -> Column:
    """A `merit` of 0 marks a reading that must not be used. `order` is their sequence in the flight."""
    return np.array(np.broadcast_arrays(order, places, time, instance, merit, *values), np.float64)


class SensorChoice:
    """In use is the sensor of highest merit that has not fallen silent, and among equals the first."""

    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._in_use = 0.0
        self._latest: list[Column] = []  # the last reading of each sensor in earlier blocks

    def series(self, stream: int, parts: Sequence[Column]) -> Iterator[Series]:
        """The readings of the sensor in use, and a SENSOR record wherever that changes."""
        if not parts:
            return
        new = np.concatenate(parts, axis=1)
        new = new[:, np.isin(new[INSTANCE], range(MOST_SENSORS), kind="sort")]
        known = np.concatenate([*self._latest, new[:, np.argsort(new[ORDER], kind="stable")]], axis=1)
        earlier, self._latest = len(self._latest), []
        merits = np.zeros((MOST_SENSORS, known.shape[1]))
        for sensor in np.flatnonzero(np.bincount(known[INSTANCE].astype(int))):
            is_own = known[INSTANCE] == sensor
            own = np.flatnonzero(is_own)
            latest = own[np.maximum(np.cumsum(is_own) - 1, 0)]  # before its first reading, that one
            is_silent = abs(known[TIME, latest] - known[TIME]) > SILENT_AFTER_S
            merits[sensor] = np.where(is_silent, 0, known[MERIT, latest])
            self._latest.append(known[:, own[-1:]])
        is_best = (merits.argmax(axis=0) == known[INSTANCE]) | (known[MERIT] == CHOSEN)
        is_used = is_best & (known[MERIT] > 0)
        used = known[:, earlier:][:, is_used[earlier:]]
        yield series(self._kind, stream, used[TIME], used[PLACE].astype(np.int64), list(used[VALUES:]))
        switches = used[:, np.diff(used[INSTANCE], prepend=self._in_use) != 0]
        if switches.size:
            self._in_use = switches[INSTANCE, -1]
            values = [np.full(switches.shape[1], int(self._kind)), switches[INSTANCE]]
            yield series(Kind.SENSOR, stream, switches[TIME], switches[PLACE].astype(np.int64), values)
