"""Reads the binary form of a DataFlash log (.bin) into tables."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from groundstation.logs.dataflash.layouts import WANTED, Format
from groundstation.logs.dataflash.scan import MessageScanner
from groundstation.logs.files import LogStream
from groundstation.logs.onboard import log
from groundstation.logs.onboard.tables import Column, Field, Tables, by_type, bytes_needed, decode

HEADER_BYTES, FMT_BYTES = 3, 89
FMT_RECORD = re.compile(rb"\xa3\x95\x80(.)(.)(?=\w)([\w\0]{4})(.{16})(.{64})", re.DOTALL)
# FMT's own definition opens a log. Where that is lost, any definition that another message follows will do.
START = re.compile(
    rb"\xa3\x95\x80(?:\x80YFMT\0|..[A-Z][\w\0]{3}[A-Za-z\0]{16}[\w,\0]{64}\xa3\x95)", re.DOTALL
)
HARMLESS_JUNK = 528  # a flash chip's last page is filled up with anything
STRAY_MARKERS = 20  # more messages of undefined types than this are no accident


class BinaryReader(log.Reader):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._scanner = MessageScanner()
        self._faults: list[str] = []
        self._definitions: dict[int, bytes] = {}  # the FMT record of each type
        self._layouts: dict[int, tuple[str, dict[str, Field]]] = {}  # the wanted types' names and fields

    def tables(self, stream: LogStream) -> Iterator[Tables]:
        rest, is_last = b"", False
        while not is_last:
            data, data_at, is_last = log.next_block(stream, rest)
            starts = np.empty(len(data) // HEADER_BYTES + 1, np.int64)
            at, count, is_definition = self._scanner.scan(data, 0, is_last, starts, 0)
            while is_definition:
                record = FMT_RECORD.match(data, at)
                if record and self._definitions.get(number := record[1][0]) != record[0]:
                    if count and self._replaces_a_layout(number, _text(record[3])):
                        yield self._decoded(data, starts[:count], data_at)
                        count = 0
                    self._define(number, record)
                at += FMT_BYTES if record else 1
                at, count, is_definition = self._scanner.scan(data, at, is_last, starts, count)
            yield self._decoded(data, starts[:count], data_at)
            rest = data[at:]

    def damage(self) -> list[str]:
        if self._scanner.skipped <= HARMLESS_JUNK:
            return self._faults
        skipped = f"{self._scanner.skipped:,} bytes that hold no readable message were skipped"
        is_undefined = self._scanner.undefined > max(STRAY_MARKERS, self._scanner.skipped / 1000)
        return [
            *self._faults,
            skipped,
            *(["some of its format records (FMT) are missing"] if is_undefined else []),
        ]

    def _replaces_a_layout(self, number: int, name: str) -> bool:
        """As where the logs of two firmware versions were joined."""
        return number in self._layouts or any(name == known for known, _ in self._layouts.values())

    def _define(self, number: int, record: re.Match[bytes]) -> None:
        self.count_format()
        name, length, needed = _text(record[3]), record[2][0], 0
        for other, (known, _) in list(self._layouts.items()):
            if other == number or known == name:
                self._scanner.define(other, self._definitions.pop(other)[4], 0)
                del self._layouts[other]
        self._definitions[number] = record[0]
        if name in WANTED:
            form = Format(name, _text(record[4]), tuple(_text(record[5]).split(",")))
            self._faults = self._faults or form.faults()
            with suppress(KeyError):
                *fields, end = form.binary_fields(HEADER_BYTES)
                layout = {column: fields[index] for column, index in form.wanted().items()}
                if layout and end.offset < 256:
                    # The sum of the fields is a second witness to the length, and the harder one to damage.
                    length, self._layouts[number] = end.offset, (name, layout)
                    needed = bytes_needed(layout)
        self._scanner.define(number, length, needed)

    def _decoded(self, data: bytes, starts: Column, data_at: int) -> Tables:
        types = np.frombuffer(data, np.uint8)[starts + HEADER_BYTES - 1]
        return {
            self._layouts[number][0]: decode(data, its_starts, self._layouts[number][1], data_at)
            for number, its_starts in by_type(starts, types)
        }


def _text(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode("latin-1")
