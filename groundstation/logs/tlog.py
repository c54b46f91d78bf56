"""Telemetry logs: .tlog, and the same frames without stamps (.tlog.raw, .rlog).

The stamps are stepped over and never read. Radios deliver in bursts, so they say little about time.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import RECORD, Kind, Option
from cy_core.mavlink.scanner import Scanner, Tally
from cy_core.mavlink.senders import heard_once
from groundstation.logs.base import CUT_OFF, Block, Log, Progress
from groundstation.logs.files import open_stream
from groundstation.telemetry.messages import PARAMETERS, decoder, dialect, message_class
from groundstation.telemetry.quality import LinkQuality

STAMP_BYTES = 8
BLOCK_BYTES = 1 << 18
OVERLAP_BYTES = 1024  # enough to judge a frame that begins at the end of a block
WIDEST_GAP = 300  # bytes; frames further apart than this could be noise that passed a checksum
PARAMETERS_WITHIN = 4 << 20  # bytes; a station downloads them in its first minute
PARAM_VALUE = message_class("PARAM_VALUE").id
WANTED_PARAMETERS = frozenset(name.encode() for name in PARAMETERS)
OUR_COMMAND = re.compile(rb"DCM\d+ \{")


def _gaps_between_frames(data: bytes) -> NDArray[np.int64]:
    frames, _ = Scanner(dialect(), Tally()).scan(data, final=True)
    if len(frames) in (1, 2) and 4 * frames["size"].sum() >= len(data):
        return np.full(2, frames["offset"][0])  # a log that was cut after its first record
    gaps: NDArray[np.int64] = np.diff(frames["offset"]) - frames["size"][:-1]
    return gaps[gaps <= WIDEST_GAP]


def _parameter_name(values: NDArray[np.float64]) -> bytes:
    return values[1:3].tobytes().partition(b"\0")[0]


class TelemetryLog(Log):
    how_to_log_the_imu = (
        "It needs RAW_IMU, SCALED_IMU or HIGHRES_IMU. Record with `groundstation live`, which asks for them, "
        "or raise SRn_RAW_SENS on ArduPilot (MAVn_RAW_SENS from version 4.7)."
    )

    def __init__(self, path: Path, head: bytes, head_at: int) -> None:
        super().__init__(path, head, head_at)
        gaps = _gaps_between_frames(head)
        self._stamped = bool(2 * np.count_nonzero(gaps >= STAMP_BYTES) > len(gaps))
        self._tally = Tally()
        self._scanner = Scanner(dialect(), self._tally, self._stamped)
        self._tallied_to = 0
        self._is_ours = OUR_COMMAND.search(head) is not None

    @staticmethod
    def recognises(head: bytes) -> bool:
        # Noise passes a CRC now and then, but not three times close together.
        return len(_gaps_between_frames(head)) >= 2

    def blocks(self, resume: int = 0, progress: Progress | None = None) -> Iterator[Block]:
        rereader = Scanner(dialect(), Tally(), self._stamped)  # so that no frame is counted twice
        # Our own recordings must replay as they ran live, with each parameter at the time that it came.
        early = None if resume or self._is_ours else self._first_parameters
        with open_stream(self.path) as stream:
            stream.skip_to(resume)
            rest = b""
            while data := rest + stream.read(BLOCK_BYTES + OVERLAP_BYTES - len(rest)):
                is_last = len(data) < BLOCK_BYTES + OVERLAP_BYTES
                is_new = resume == self._tallied_to
                scanner = self._scanner if is_new else rereader
                frames, used = scanner.scan(data, 0, None if is_last else BLOCK_BYTES, is_last)
                rest = b"" if is_last else data[used:]
                resume = stream.position - len(rest)
                if is_new:
                    self._tallied_to = resume
                if stream.is_cut_off:
                    self.damage = [CUT_OFF]
                records = decoder().decode(data, frames)
                if early is not None:
                    records, early = np.concatenate([early, records]), None
                yield Block(records, resume, 1.0 if is_last else stream.share)
                if is_last:  # even if the file is still being recorded
                    return

    @cached_property
    def _first_parameters(self) -> NDArray[np.void]:
        """The first value of each that matters. It held before the station had downloaded it, too."""
        if not (end := self._end_of_parameters()):
            return np.zeros(0, RECORD)
        with open_stream(self.path) as stream:
            data = stream.read(end)
        frames, _ = Scanner(dialect(), Tally(), self._stamped).scan(data, final=True)
        records = decoder().decode(data, frames[:0])
        for sender in np.unique(frames["source"][frames["message"] == PARAM_VALUE]):
            sent = decoder().decode(data, frames[frames["source"] == sender])
            # Those of a second aircraft under the same id must not be applied to this one.
            records = np.append(records, sent[heard_once(sent) & (sent["kind"] == Kind.PARAMETER)])
        first: dict[tuple[int, bytes], int] = {}
        for index, (source, values) in enumerate(zip(records["source"], records["values"], strict=True)):
            if (name := _parameter_name(values)) in WANTED_PARAMETERS:
                first.setdefault((source, name), index)
        records = records[list(first.values())]
        records["options"] &= ~np.uint8(Option.FRAMED)  # or the frame itself would count as a repetition
        return records

    def _end_of_parameters(self) -> int:
        """How many bytes hold the opening's parameters that matter, by a search that costs little."""
        scanner, end, tail = Scanner(dialect(), Tally()), 0, b""
        with open_stream(self.path) as stream:
            while stream.position < PARAMETERS_WITHIN and (block := stream.read(BLOCK_BYTES)):
                for data in (tail + block[:OVERLAP_BYTES], block):  # a frame may lie across two blocks
                    if len(frames := scanner.search(data, PARAM_VALUE)):
                        names = map(_parameter_name, decoder().decode(data, frames)["values"])
                        end = end if WANTED_PARAMETERS.isdisjoint(names) else stream.position + OVERLAP_BYTES
                tail = block[-OVERLAP_BYTES:]
        return min(end, PARAMETERS_WITHIN)

    def link_quality(self, source: int) -> LinkQuality:
        return LinkQuality.of(self._tally, source)
