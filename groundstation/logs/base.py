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

CUT_OFF = "its compressed data is cut off, so the end of the flight is missing"


class Block(NamedTuple):
    records: NDArray[np.void]  # cy_core.mavlink.records.RECORD, in the order of the flight
    resume: int  # give it to `Log.blocks` to go on after this block
    progress: float


class Log(ABC):
    """Opening is quick; whatever takes long happens in `blocks`."""

    how_to_log_the_imu: str
    is_file = True  # so it may have markers beside it

    def __init__(self, path: Path, head: bytes, head_at: int) -> None:
        """`head` is the stretch of the file that `recognises` accepted, and `head_at` its place."""
        self.path = path
        self.damage: list[str] = []  # what reading had to leave out, as clauses

    @staticmethod
    @abstractmethod
    def recognises(head: bytes) -> bool:
        """Whether a log of this format begins somewhere in these bytes."""

    @abstractmethod
    def blocks(self, resume: int = 0, progress: Progress | None = None) -> Iterator[Block]:
        """The records, some thousands at a time. `progress` hears of slow work between blocks."""

    def link_quality(self, source: int) -> LinkQuality | None:
        """How the frames of one sender fared, once the log has been read. None for onboard logs."""
        return None

    @property
    def notices(self) -> list[Notice]:
        cause = f"The log is damaged: {'; '.join(self.damage)}."
        return [Notice.of("damaged", cause)] if self.damage else []

    @property
    def no_imu_cure(self) -> str:
        """What to tell the user when the log holds no IMU sample."""
        causes = [f"{notice.text} If that is not the cause:" for notice in self.notices]
        return " ".join([*causes, self.how_to_log_the_imu])
