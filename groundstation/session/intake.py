"""Holds records back until the vehicle and the IMU are chosen, so that no sample is lost to the choice."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import Kind
from groundstation.session.selection import Selector
from groundstation.session.settings import Settings

MOST_HELD = 20_000  # records; a stream with one stray IMU sample must not fill the memory


class Intake:
    def __init__(self) -> None:
        self.selector = Selector()
        self._held: list[np.void] = []

    @property
    def held(self) -> int:
        return len(self._held)

    def sift(self, records: NDArray[np.void], settings: Callable[[], Settings]) -> Iterator[NDArray[np.void]]:
        """The records that the engine may have now. Commands before the first sample pass at once.

        The caller must act on each array before it asks for the next, since a command can change `settings`.
        """
        selector = self.selector
        if selector.chosen is None:
            kinds = records["kind"]
            telling = (kinds == Kind.IMU) | (kinds == Kind.HEARTBEAT) | (kinds == Kind.COMMAND)
            used = len(records)
            for index, is_telling in enumerate(telling.tolist()):
                if not (is_telling or self._held):
                    continue
                record = records[index].copy()
                if is_telling and record["kind"] != Kind.COMMAND:
                    selector.look_at(record, settings())
                if self._held or (record["kind"] == Kind.IMU and selector.has_candidate):
                    self._held.append(record)
                elif record["kind"] == Kind.COMMAND:
                    yield records[index : index + 1]
                if selector.chosen is not None or len(self._held) >= MOST_HELD:
                    yield from self.release()
                    used = index + 1
                    break
            records = records[used:]
        if len(records):
            selector.note_others(records)
            yield records

    def release(self) -> Iterator[NDArray[np.void]]:
        """Choose now, if there is anything to choose from."""
        if self._held:
            if self.selector.chosen is None:
                self.selector.choose()
            held, self._held = np.array(self._held), []
            yield held
