"""A table in a file, as a log."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundstation.logs.base import CUT_OFF, Block, Log, Progress
from groundstation.logs.files import open_stream
from groundstation.logs.table.cells import ROW_VALUES
from groundstation.logs.table.columns import roles_by_name
from groundstation.logs.table.header import merit
from groundstation.logs.table.layout import (
    FEWEST_NUMBERS,
    Layout,
    as_text,
    find_layout,
    has_only_a_header,
    has_only_short_rows,
)
from groundstation.logs.table.lines import BadTable, RowReader, TextTable
from groundstation.logs.table.options import IMU, TableOptions, has_all
from groundstation.logs.table.reading import FlagsNeeded, Reading, interpret
from groundstation.logs.table.records import Converter, opening_records
from groundstation.logs.text import ENCODINGS, whole_lines, with_plain_signs
from groundstation.problems import InputError
from groundstation.sentences import joined

BLOCK_BYTES = 1 << 20
ENOUGH_TO_JUDGE = 100  # unreadable lines, from which the fault is the file's and not that of a few lines
SNIFFED_BYTES = 1024
LEAST_PLAIN = 0.9  # the share of a text's characters that are ASCII
_PLAIN = bytes([*range(32, 127), *b"\t\r\n"])


class TableLog(Log):
    """Call `read_with` before `blocks`."""

    how_to_log_the_imu = "Each row needs three numbers from the gyro and three from the accelerometer."

    def __init__(self, path: Path, head: bytes, head_at: int) -> None:
        super().__init__(path, head, head_at)
        self._encoding, self._start = _encoding_of(head), head_at
        if (layout := _layout_of(head)) is None:
            raise ValueError("these bytes hold no table")
        self._layout = layout
        self._reading: Reading | None = None

    @staticmethod
    def recognises(head: bytes) -> bool:
        return _layout_of(head) is not None

    @cached_property
    def names_its_sensors(self) -> bool:
        return has_all(roles_by_name(self._layout.names, self._layout.numbers), IMU)

    @property
    def has_header(self) -> bool:
        return any(self._layout.names)

    @property
    def is_our_export(self) -> bool:
        return {"time_s", "method", "orthogonality_error"} <= set(self._layout.names)

    def preview(self, options: TableOptions) -> Reading:
        with self._explained():
            return interpret(TextTable(self._layout, self._texts), options)

    def read_with(self, options: TableOptions) -> None:
        reading = self.preview(options)
        if reading.missing:
            cause = f"{self.path} is a table that does not explain itself."
            raise FlagsNeeded(joined(cause, reading.what_is_missing()), reading)
        self._reading = reading

    def blocks(self, resume: int = 0, progress: Progress | None = None) -> Iterator[Block]:
        """Resuming reads the file again up to that block."""
        for number, (records, share) in enumerate(self._records(), 1):
            if number > resume:
                yield Block(records, number, share)
            elif progress:
                progress(share)

    def _records(self) -> Iterator[tuple[NDArray[np.void], float]]:
        if (reading := self._reading) is None:
            raise RuntimeError("call read_with first")
        reader, converter = RowReader(self._layout, reading.columns), Converter(reading)
        yield opening_records(reading), 0.0
        count = unreadable = 0
        with open_stream(self.path) as stream, self._explained():
            stream.skip_to(self._start)
            for text, is_unfinished in whole_lines(self.path, stream, self._encoding, BLOCK_BYTES):
                for rows in reader.rows(text):
                    count += len(rows)
                    yield converter.records(rows), stream.share
                if not is_unfinished:  # there the file may have been cut, which is no damage
                    unreadable = reader.parser.unreadable
                example = ascii(as_text(reader.parser.first_unreadable[:100]))
                if unreadable > max(count, 0 if is_unfinished else ENOUGH_TO_JUDGE):
                    raise BadTable(
                        f"has more lines that cannot be read than rows. The first is {example}. "
                        "A spreadsheet may have changed the numbers or the columns: use the original file."
                    )
        lines = [f"{unreadable:,} of its lines could not be read, the first being {example}"]
        self.damage = [*(lines if unreadable else []), *([CUT_OFF] if stream.is_cut_off else [])]
        yield converter.records(np.zeros((0, ROW_VALUES)), is_last=True), 1.0

    def _texts(self) -> Iterator[bytes]:
        with open_stream(self.path) as stream:
            stream.skip_to(self._start)
            for text, _ in whole_lines(self.path, stream, self._encoding, BLOCK_BYTES // 4):
                yield text

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except BadTable as error:
            raise InputError(f"{self.path} {error}") from None


def _encoding_of(head: bytes) -> str:
    """A table is mostly ASCII, so its encoding is the one in which most of its bytes are."""

    if b"\0" not in head[:SNIFFED_BYTES]:
        return ENCODINGS[0]

    def plain_bytes(encoding: str) -> int:
        text = head[:SNIFFED_BYTES].decode(encoding, "ignore").encode("ascii", "ignore")
        return (len(text) - len(text.translate(None, _PLAIN))) * len("0".encode(encoding))

    return max(ENCODINGS, key=plain_bytes)


def lacks_rows(head: bytes) -> bool:
    """Whether a file that is no table begins with the header of one."""
    return has_only_a_header(_text_of(head))


def lacks_columns(head: bytes) -> bool:
    """Whether a file that is no table has one sensor alone, or each on a line of its own."""
    return has_only_short_rows(_text_of(head))


def _text_of(head: bytes) -> bytes:
    """Nothing, if it is not text."""
    encoding = _encoding_of(head)
    text = with_plain_signs(head if encoding == "utf-8" else head.decode(encoding, "replace").encode())
    filled = text.strip(b"\0")
    return b"" if len(filled.translate(None, _PLAIN)) > (1 - LEAST_PLAIN) * len(filled) else text


@lru_cache(1)  # recognising a table and opening it both need this
def _layout_of(head: bytes) -> Layout | None:
    layout = find_layout(_text_of(head))
    return layout if layout and (layout.is_mostly_rows or merit(layout.names)[0] >= FEWEST_NUMBERS) else None
