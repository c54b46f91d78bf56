"""What every log format offers to the engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundstation.notices import Notice
from groundstation.telemetry.quality import LinkQuality

# Is told the share of the work that is done, from 0 to 1. It cancels the work by raising.
Progress = Callable[[float], None]


class Block(NamedTuple):
    records: NDArray[np.void]  # cy_core.mavlink.records.RECORD, in the order of the flight
    resume: int  # give it to `Log.blocks` to go on after this block
    progress: float


class Log(ABC):
    """Opening is quick; whatever takes long happens in `blocks`."""

    no_imu_cure: str  # what to tell the user when the log holds no IMU sample

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notices: list[Notice] = []  # damage found while reading

    @staticmethod
    @abstractmethod
    def recognises(head: bytes) -> bool:
        """Whether a file that starts with these bytes (up to 1 MiB) has this format."""

    @abstractmethod
    def blocks(self, resume: int = 0, progress: Progress | None = None) -> Iterator[Block]:
        """The records, some thousands at a time. `progress` hears of slow work before the first."""

    def link_quality(self, source: int) -> LinkQuality | None:
        """How the frames of one sender fared, once the log has been read. None for onboard logs."""
        return None
