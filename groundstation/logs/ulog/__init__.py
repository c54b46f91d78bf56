"""PX4's ULog files. It may import what `logs` may.

`reader` reads the topics that `layouts` lists. `sensors` and `vehicle` say what they mean.
"""

from collections.abc import Sequence
from pathlib import Path

from groundstation.logs.onboard.log import Meaning, OnboardLog, Reader
from groundstation.logs.onboard.tables import Tables
from groundstation.logs.ulog.reader import START, ULogReader
from groundstation.logs.ulog.sensors import ULogMeaning

MAGIC = b"ULog\x01\x12\x35"


class ULog(OnboardLog):
    how_to_log_the_imu = "Turn on the default set (bit 0) in SDLOG_PROFILE, which logs sensor_combined."

    def __init__(self, path: Path, head: bytes, head_at: int) -> None:
        super().__init__(path, head, head_at)
        self._header_at = head_at + head.index(MAGIC) if MAGIC in head else None

    @staticmethod
    def recognises(head: bytes) -> bool:
        return MAGIC in head or (b"\0" in head and START.search(head) is not None)

    def reader(self) -> Reader:
        return ULogReader(self.path, self._header_at)

    def meaning(self, opening: Sequence[Tables]) -> Meaning:
        return ULogMeaning(opening)
