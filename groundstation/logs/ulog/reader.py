"""Reads a ULog into tables."""

import re
import struct
from collections.abc import Generator, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from groundstation.logs.files import LogStream
from groundstation.logs.onboard import log
from groundstation.logs.onboard.state import LONGEST_TEXT
from groundstation.logs.onboard.tables import (
    PLACE,
    Column,
    Field,
    Tables,
    by_type,
    bytes_needed,
    decode,
    rows_where,
)
from groundstation.logs.ulog.layouts import (
    MOST_INSTANCES,
    PARAMETER_TABLE,
    STAMPS,
    TEXT_TABLE,
    WANTED,
    Formats,
    table_name,
)
from groundstation.logs.ulog.scan import MessageScanner
from groundstation.problems import InputError

FILE_HEADER_BYTES, HEADER_BYTES, ID_BYTES = 16, 3, 2
FLAGS = struct.Struct("<8x8s3Q")  # the features that a reader must know, and where data was appended
DATA_APPENDED = 1
HARMLESS_END = 1024  # bytes; more than a message that was cut off
PARAMETER = re.compile(rb".(int32_t|float) (\w+)(....)", re.DOTALL)
TEXT_AT = {ord("L"): 9, ord("C"): 11}  # after a level, perhaps a tag, and a stamp


class ULogReader(log.Reader):
    def __init__(self, path: Path, header_at: int | None) -> None:
        super().__init__(path)
        self._header_at = header_at
        self._scanner = MessageScanner()
        self._definitions = Formats()
        self._subscriptions: dict[int, bytes] = {}  # the messages themselves, to know a repetition
        self._layouts: dict[int, tuple[str, dict[str, Field]]] = {}  # the wanted topics' names and fields
        self._appended_at: list[int] = []

    def tables(self, stream: LogStream) -> Iterator[Tables]:
        rest, is_last = b"", False
        while not is_last:
            data, data_at, is_last = log.next_block(stream, rest)
            if self._header_at is not None and data_at <= self._header_at < stream.position:
                self._read_flags(data[self._header_at - data_at + FILE_HEADER_BYTES :][:100])
            # Data is appended after a crash, and the message before it may be cut off.
            while self._appended_at and (length := self._appended_at[0] - data_at) <= len(data):
                if length > 0:
                    yield from self._scanned(data[:length], data_at, True)
                    self._scanner.forgive_the_end()
                    data, data_at = data[length:], data_at + length
                del self._appended_at[0]
            rest = yield from self._scanned(data, data_at, is_last)

    def damage(self) -> list[str]:
        scanner = self._scanner
        skipped = scanner.skipped + scanner.skipped_at_the_end * (scanner.skipped_at_the_end > HARMLESS_END)
        counts = {
            "bytes that hold no readable message were skipped": skipped,
            "of its messages have lost their format records": scanner.undefined,
        }
        return [f"{count:,} {what}" for what, count in counts.items() if count]

    def _scanned(self, data: bytes, data_at: int, is_last: bool) -> Generator[Tables, None, bytes]:
        """Returns the end of `data` that has to wait for the next block."""
        starts = np.empty(len(data) // HEADER_BYTES + 1, np.int64)
        at, count, is_definition = self._scanner.scan(data, 0, is_last, starts, 0)
        while is_definition:
            letter, body = chr(data[at + 2]), _body(data, at)
            if letter == "F" and self._definitions.define(body.partition(b"\0")[0].decode("latin-1")):
                self.count_format()
                self._subscriptions.clear()
            elif (
                letter == "A"
                and self._subscriptions.get(number := int.from_bytes(body[1:3], "little")) != body
            ):
                if count and self._replaces_a_layout(number, body):
                    yield self._decoded(data, starts[:count], data_at)
                    count = 0
                self._subscribe(number, body)
            at, count, is_definition = self._scanner.scan(
                data, at + HEADER_BYTES + len(body), is_last, starts, count
            )
        yield self._decoded(data, starts[:count], data_at)
        return data[at:]

    def _replaces_a_layout(self, number: int, subscription: bytes) -> bool:
        """As where two logs were joined."""
        name = table_name(_topic(subscription), subscription[0])
        return number in self._layouts or any(name == known for known, _ in self._layouts.values())

    def _read_flags(self, message: bytes) -> None:
        if message[2:3] != b"B" or len(message) < HEADER_BYTES + FLAGS.size:
            return
        features, *offsets = FLAGS.unpack_from(message, HEADER_BYTES)
        if int.from_bytes(features, "little") & ~DATA_APPENDED:
            raise InputError(
                f"{self.path} is a ULog of a newer kind, or its start is damaged. "
                "Upgrade dcm-groundstation, or copy it from the memory card again."
            )
        if features[0] & DATA_APPENDED:
            self._appended_at = sorted((self._header_at or 0) + offset for offset in offsets if offset)

    def _subscribe(self, number: int, body: bytes) -> None:
        self.count_format()
        topic = _topic(body)
        name = table_name(topic, body[0])
        self._subscriptions[number] = body
        self._layouts = {
            key: entry for key, entry in self._layouts.items() if key != number and entry[0] != name
        }
        self._scanner.subscribe(number, 0, 0, 0)
        with suppress(KeyError, OverflowError):
            structure, layout = self._definitions.structure(topic), {}
            if topic in WANTED and body[0] < MOST_INSTANCES and "timestamp" in structure.members:
                found = {path: self._definitions.field(topic, path) for path in (*STAMPS, *WANTED[topic])}
                layout = {path: field for path, field in found.items() if field}
            needed = bytes_needed(layout)
            sizes = (ID_BYTES + structure.unpadded_size, ID_BYTES + structure.size)
            self._scanner.subscribe(number, *sizes, needed and ID_BYTES + needed)
            if "timestamp" in layout:
                self._layouts[number] = name, layout

    def _decoded(self, data: bytes, starts: Column, data_at: int) -> Tables:
        octets = np.frombuffer(data, np.uint8)
        letters = octets[starts + 2]
        tables = {
            **_parameters(data, starts[letters == ord("P")], data_at),
            **_texts(data, starts[(letters == ord("L")) | (letters == ord("C"))], data_at),
        }
        bodies = starts[letters == ord("D")] + HEADER_BYTES
        for number, its_bodies in by_type(
            bodies, octets[bodies] + 256 * octets[bodies + 1].astype(np.uint16)
        ):
            if number in self._layouts:
                name, layout = self._layouts[number]
                table = decode(data, its_bodies + ID_BYTES, layout, data_at)
                if "gyro_integral_dt" in layout and "f" in layout["gyro_integral_dt"].code:
                    table["gyro_integral_dt"] *= (
                        1e6  # the old layout has seconds, and the new one microseconds
                    )
                # A topic can be logged before it is published.
                if (is_published := (table["timestamp"] > 0) & np.isfinite(table["timestamp"])).any():
                    tables[name] = rows_where(table, is_published)
        return tables


def _body(data: bytes, at: int) -> bytes:
    return data[at + HEADER_BYTES : at + HEADER_BYTES + data[at] + 256 * data[at + 1]]


def _topic(subscription: bytes) -> str:
    return subscription[3:].partition(b"\0")[0].decode("latin-1")


def _parameters(data: bytes, starts: Column, data_at: int) -> Tables:
    rows = [
        (data_at + at, match[2], *struct.unpack("<f" if match[1] == b"float" else "<i", match[3]))
        for at in starts.tolist()
        if (match := PARAMETER.fullmatch(_body(data, at)))
    ]
    return _table(PARAMETER_TABLE, rows, {PLACE: "i8", "name": "S17", "value": "f8"})


def _texts(data: bytes, starts: Column, data_at: int) -> Tables:
    rows = []
    for at in starts.tolist():
        body, text_at = _body(data, at), TEXT_AT[data[at + 2]]
        stamp = int.from_bytes(body[text_at - 8 : text_at], "little")
        rows.append((data_at + at, stamp, body[0] & 7, body[text_at:]))  # the level is a digit in ASCII
    return _table(
        TEXT_TABLE, rows, {PLACE: "i8", "timestamp": "f8", "level": "u1", "text": f"S{LONGEST_TEXT}"}
    )


def _table(name: str, rows: list[tuple], types: dict[str, str]) -> Tables:
    table = np.array(rows, list(types.items()))
    return {name: {column: table[column] for column in types}} if rows else {}
