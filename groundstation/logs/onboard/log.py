"""Reads an onboard log once from start to end, in bounded memory."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import RECORD
from groundstation.logs.base import CUT_OFF, Block, Log, Progress
from groundstation.logs.files import LogStream, open_stream
from groundstation.logs.onboard.tables import PLACE, Series, Tables
from groundstation.logs.onboard.time_order import HELD_BACK, TimeOrder
from groundstation.problems import InputError

BLOCK_BYTES = 2 << 20
RECORDS_PER_BLOCK = 16_384
# Parameters and the firmware's name trickle into a log among its first samples, so this many of the
# wanted messages are looked through before any is given a meaning. Most logs end within them.
OPENING_MESSAGES = 250_000
MOST_FORMATS = 10_000  # real logs define up to about 400
READING_SHARE = 0.2  # of the progress; the rest goes by the records that have been handed over
MOST_BLOCKS_AT_ONCE = 16  # of the file, before progress is told
NO_RECORDS = np.zeros(0, RECORD)


class Batch(NamedTuple):
    records: NDArray[np.void]  # in order of time
    share: float  # of the file that has been read
    is_last: bool


class Reader(ABC):
    """Finds the wanted messages of one format, in one pass over a file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._formats = 0

    @abstractmethod
    def tables(self, stream: LogStream) -> Iterator[Tables]:
        """At least once for each block of the file."""

    @abstractmethod
    def damage(self) -> list[str]:
        """What has been left out so far."""

    def count_format(self) -> None:
        """Call for each definition that is not a repetition."""
        self._formats += 1
        if self._formats > MOST_FORMATS:
            raise InputError(
                f"{self.path} has more than {MOST_FORMATS:,} format records, which is the limit and far "
                "more than any autopilot writes. It is damaged: copy it from the memory card again."
            )


class Meaning(ABC):
    """What one autopilot's messages say."""

    source: int  # system * 256 + component

    def why_no_imu(self) -> str | None:
        """The cause and the cure of a log without an IMU, if the parameters rule out the usual one."""
        return None

    @abstractmethod
    def first_state(self) -> Series:
        """The vehicle as the log begins, to go before every other record."""

    @abstractmethod
    def series(self, tables: Tables) -> Iterator[Series]:
        """The records in the next block of the file. No tables mean that the file has ended."""


class OnboardLog(Log):
    def __init__(self, path: Path, head: bytes, head_at: int) -> None:
        super().__init__(path, head, head_at)
        self._kept: list[Block] | None = None  # a short log's, so that reading it again costs nothing

    @abstractmethod
    def reader(self) -> Reader: ...

    @abstractmethod
    def meaning(self, opening: Sequence[Tables]) -> Meaning: ...

    def blocks(self, resume: int = 0, progress: Progress | None = None) -> Iterator[Block]:
        """Resuming a long log reads it again up to that block."""
        progress = progress or (lambda share: None)
        for block in self._kept or self._read(progress):
            if block.resume > resume:
                yield block
            else:
                progress(block.progress)

    def _read(self, progress: Progress) -> Iterator[Block]:
        count, handed_over = 0, 0.0
        for records, share, is_last in _read_ahead(self._batches()):
            blocks: list[Block] = []
            for start in range(0, len(records), RECORDS_PER_BLOCK):
                stop = min(start + RECORDS_PER_BLOCK, len(records))
                behind = (1 - READING_SHARE) * (share - handed_over) * (1 - stop / len(records))
                blocks.append(Block(records[start:stop], count + len(blocks) + 1, share - behind))
            if is_last and not count:
                self._kept = blocks
            if blocks:
                yield from blocks
                count, handed_over = count + len(blocks), share
            else:
                progress(handed_over + READING_SHARE * (share - handed_over))

    def _batches(self) -> Generator[Batch, None, None]:
        reader, order = self.reader(), TimeOrder()
        with open_stream(self.path) as stream:
            rest = _quietly(reader.tables(stream))
            opening: deque[Tables] = deque()
            messages = 0
            while messages < OPENING_MESSAGES and (tables := next(rest, None)) is not None:
                opening += [tables] if tables else []
                messages += sum(len(table[PLACE]) for table in tables.values())
                yield Batch(NO_RECORDS, stream.share, False)
            with np.errstate(all="ignore"):
                meaning = self.meaning(opening)
                self.how_to_log_the_imu = meaning.why_no_imu() or self.how_to_log_the_imu
                first_state: Series | None = meaning.first_state()
                while opening:
                    order.add(list(meaning.series(opening.popleft())))
            is_last = False
            while not is_last:
                with np.errstate(all="ignore"):
                    for _ in range(MOST_BLOCKS_AT_ONCE):
                        is_last = (tables := next(rest, None)) is None
                        if tables or is_last:
                            order.add(list(meaning.series(tables or {})))
                        if is_due := is_last or order.count >= 4 * HELD_BACK:
                            break
                    records = order.release(is_last) if is_due else NO_RECORDS
                if first_state is not None and len(records):
                    first_state.records["time"] = records["time"][0]
                    records, first_state = np.concatenate([first_state.records, records]), None
                records["source"] = meaning.source
                if is_last:
                    self.damage = [*reader.damage(), *([CUT_OFF] if stream.is_cut_off else [])]
                yield Batch(records, 1.0 if is_last else stream.share, is_last)


def _read_ahead(batches: Generator[Batch, None, None]) -> Iterator[Batch]:
    """Once a log has proved to be long, another core reads each batch while the engine takes the last."""
    with closing(batches), ThreadPoolExecutor(1, "log reader") as reader:
        batch, is_long = next(batches), False
        while not batch.is_last:
            is_long = is_long or len(batch.records) > 0
            following = reader.submit(next, batches) if is_long else None
            yield batch
            batch = next(batches) if following is None else following.result()
        yield batch


def next_block(stream: LogStream, rest: bytes) -> tuple[bytes, int, bool]:
    """What was left of the last block with the next, its place in the file, and whether it is the last."""
    data = rest + stream.read(BLOCK_BYTES)
    return data, stream.position - len(data), len(data) < len(rest) + BLOCK_BYTES


def _quietly(blocks: Iterator[Tables]) -> Iterator[Tables]:
    """Without NumPy's warnings. Damage can spell any number, and such numbers are the engine's to count."""
    while True:
        with np.errstate(all="ignore"):
            tables = next(blocks, None)
        if tables is None:
            return
        yield tables
