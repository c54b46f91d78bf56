"""PX4's ULog files. It may import what `logs` may.

`reader` reads the topics that `layouts` lists. `sensors` and `vehicle` say what they mean.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from groundstation.logs.onboard.log import Meaning, OnboardLog, Reader
from groundstation.logs.onboard.tables import Tables
from groundstation.logs.ulog.reader import ULogReader
from groundstation.logs.ulog.sensors import ULogMeaning

MAGIC = b"ULog\x01\x12\x35"
TOPIC_FORMAT = re.compile(rb"[\0-\x1f]F\w{1,99}:uint64_t timestamp;")  # for a file that has lost its header


class ULog(OnboardLog):
    how_to_log_the_imu = "Turn on the default set (bit 0) in SDLOG_PROFILE, which logs sensor_combined."

    def __init__(self, path: Path, head: bytes, head_at: int) -> None:
        super().__init__(path, head, head_at)
        self._header_at = head_at + head.index(MAGIC) if MAGIC in head else None

    @staticmethod
    def recognises(head: bytes) -> bool:
        return head.lstrip(b"\0\xff").startswith(MAGIC) or TOPIC_FORMAT.search(head) is not None

    def reader(self) -> Reader:
        return ULogReader(self.path, self._header_at)

    def meaning(self, opening: Sequence[Tables]) -> Meaning:
        return ULogMeaning(opening)
