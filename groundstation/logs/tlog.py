"""Telemetry logs: .tlog, and the same frames without stamps (.tlog.raw, .rlog).

The stamps are stepped over and never read. Radios deliver in bursts, so they say little about time.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cy_core.mavlink.scanner import Scanner, Tally
from groundstation.logs.base import Block, Log, Progress
from groundstation.problems import InputError
from groundstation.telemetry.messages import decoder, dialect
from groundstation.telemetry.quality import LinkQuality

STAMP_BYTES = 8
BLOCK_BYTES = 1 << 18
OVERLAP_BYTES = 1024  # enough to judge a frame that begins at the end of a block
WIDEST_GAP = 300  # bytes; frames further apart than this could be noise that passed a checksum
LONGEST_LEAD_IN = 32 << 20  # of junk before the first frames


def _gaps_between_frames(data: bytes) -> list[int]:
    frames, _ = Scanner(dialect(), Tally()).scan(data, final=True)
    if len(frames) in (1, 2) and 4 * frames["size"].sum() >= len(data):
        return [int(frames["offset"][0])] * 2  # a log that was cut after its first record
    gaps = np.diff(frames["offset"]) - frames["size"][:-1]
    return [int(gap) for gap in gaps[gaps <= WIDEST_GAP]]


class TelemetryLog(Log):
    no_imu_cure = (
        "It needs RAW_IMU, SCALED_IMU or HIGHRES_IMU. Record with `groundstation live`, which asks for them, "
        "or raise SRx_RAW_SENS on ArduPilot."
    )

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        gaps = self._first_gaps(path)
        self._stamped = 2 * sum(gap >= STAMP_BYTES for gap in gaps) > len(gaps)
        self._tally = Tally()
        self._scanner = Scanner(dialect(), self._tally, self._stamped)
        self._tallied_to = 0

    @staticmethod
    def recognises(head: bytes) -> bool:
        # Noise passes a CRC now and then, but not three times close together.
        return len(_gaps_between_frames(head[:BLOCK_BYTES])) >= 2

    @classmethod
    def lies_behind_junk(cls, path: Path) -> bool:
        return bool(cls._first_gaps(path))

    @staticmethod
    def _first_gaps(path: Path) -> list[int]:
        with path.open("rb") as file:
            while file.tell() < LONGEST_LEAD_IN and (data := file.read(BLOCK_BYTES // 4)):
                if len(gaps := _gaps_between_frames(data)) >= 2:
                    return gaps
        return []

    def blocks(self, resume: int = 0, progress: Progress | None = None) -> Iterator[Block]:
        rereader = Scanner(dialect(), Tally(), self._stamped)  # so that no frame is counted twice
        try:
            with self.path.open("rb") as file:
                size = file.seek(0, 2)
                while resume < size:
                    file.seek(resume)
                    data = file.read(min(size - resume, BLOCK_BYTES + OVERLAP_BYTES))
                    is_last = len(data) < BLOCK_BYTES + OVERLAP_BYTES
                    is_new = resume == self._tallied_to
                    scanner = self._scanner if is_new else rereader
                    frames, used = scanner.scan(data, 0, None if is_last else BLOCK_BYTES, is_last)
                    resume = size if is_last else resume + used
                    if is_new:
                        self._tallied_to = resume
                    yield Block(decoder().decode(data, frames), resume, resume / size)
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}. Check its disk.") from error

    def link_quality(self, source: int) -> LinkQuality:
        return LinkQuality.of(self._tally, source)
