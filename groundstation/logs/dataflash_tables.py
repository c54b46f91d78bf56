"""DataFlash messages as columns, through pymavlink's DFReader.

Its own index is left out. On a damaged file that one stops at the first unknown type, and writes
to the terminal from C, where nothing can silence it.
"""

import re
import struct
from array import array
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pymavlink import DFReader

from groundstation.logs.base import Progress
from groundstation.logs.dataflash_index import find_messages
from groundstation.logs.onboard import PLACE, Column, Table, silenced

HEADER_BYTES = 3
PADDING_BYTES = 528  # a flash chip's last page is filled up with anything
MESSAGES_AT_ONCE = 1 << 16
TEXT_FORMATS = "nNZM"  # the text form has a mode by its name

Wanted = Mapping[str, Collection[str]]  # the fields to read, by message


class _Unindexed:
    def init_arrays(self, progress_callback: Any = None) -> None:
        pass

    init_arrays_fast = init_clock = init_arrays


class _BinaryReader(_Unindexed, DFReader.DFReader_binary):
    def tables(self, wanted: Wanted, progress: Progress) -> tuple[dict[str, Table], str | None]:
        data = np.frombuffer(self.data_map, np.uint8)
        (definition,) = self.formats.values()
        lengths, flags = np.zeros((2, 256), np.uint8)
        lengths[definition.type] = definition.len
        found = np.empty(MESSAGES_AT_ONCE, np.int64)
        pieces: dict[str, list[Table]] = defaultdict(list)
        at = junk = 0
        while at + HEADER_BYTES <= len(data):
            at, count, skipped = find_messages(data, at, lengths, flags, definition.type, found)
            junk += skipped
            types = data[found[:count] + HEADER_BYTES - 1]
            for number in set(types.tobytes()):
                layout = self.formats[number]
                places = found[:count][types == number]
                pieces[layout.name].append(_decode(data, places, layout, wanted[layout.name]))
            if count < len(found) and at + HEADER_BYTES <= len(data):
                at += self._define(definition, at, wanted, lengths, flags)
            progress(at / len(data))
        tables = {name: _joined(pieces.pop(name)) for name in list(pieces)}
        return tables, f"{junk:,} bytes that hold no message were skipped" if junk > PADDING_BYTES else None

    def _define(self, definition: Any, at: int, wanted: Wanted, lengths: Column, flags: Column) -> int:
        """Take in the FMT message at this place, and return how far to move on."""
        body = struct.unpack_from(definition.msg_struct, self.data_map, at + HEADER_BYTES)
        message = DFReader.DFMessage(definition, body, True, self)
        if message.Type == definition.type:
            return definition.len
        if not re.fullmatch(r"\w+", message.Name, re.ASCII):
            return 1
        lengths[message.Type], flags[message.Type] = message.Length, False
        if message.Name in wanted and set(message.Format) <= DFReader.FORMAT_TO_STRUCT.keys():
            layout = DFReader.DFFormat(
                message.Type, message.Name, message.Length, message.Format, message.Columns
            )
            # The sum of the fields is a second witness to the length, and the harder one to damage.
            layout.len = HEADER_BYTES + struct.calcsize(layout.msg_struct)
            if layout.len < 256:
                self.formats[message.Type] = layout
                lengths[message.Type], flags[message.Type] = layout.len, True
        return definition.len


def _decode(data: Column, places: Column, layout: Any, names: Collection[str]) -> Table:
    messages = sliding_window_view(data, layout.len)[places]
    table = {PLACE: places}
    start = HEADER_BYTES
    for name, letter in zip(layout.columns, layout.format, strict=False):
        code, scale, _ = DFReader.FORMAT_TO_STRUCT[letter]
        size = struct.calcsize(f"<{code}")
        if name in names:
            cells = messages[:, start : start + size].copy()
            column = cells.view(f"S{size}" if code.endswith("s") else f"<{code}")[:, 0]
            table[name] = column if scale is None else column * scale
        start += size
    return table


def _joined(parts: list[Table]) -> Table:
    """Logs that were joined into one file may differ in layout: keep what they have in common."""
    names = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


class _TextReader(_Unindexed, DFReader.DFReader_text):
    def tables(self, wanted: Wanted, progress: Progress) -> tuple[dict[str, Table], str | None]:
        lines = re.compile(rf"^({'|'.join(['FMT', *wanted])}),".encode(), re.MULTILINE)
        gathered: dict[str, _Gathered] = {}
        damaged = 0
        for count, match in enumerate(lines.finditer(self.data_map)):
            if count % 4096 == 0:
                progress(match.start() / self.data_len)
            end = self.data_map.find(b"\n", match.start()) + 1
            if not end:
                break  # cut off, perhaps in the middle of a number
            try:
                self.offset = match.start()
                message = self.recv_msg()
                name = match[1].decode()
                if self.offset != end:  # it went on to the next line that it could read
                    damaged += 1
                elif name in wanted:
                    if name not in gathered:
                        gathered[name] = _Gathered(message.fmt, wanted[name])
                    gathered[name].add(message, match.start())
            except Exception:  # DFReader raises anything, Exception itself included
                damaged += 1
        tables = {name: rows.table() for name, rows in gathered.items()}
        return tables, f"{damaged:,} of its lines could not be read" if damaged else None


class _Gathered:
    def __init__(self, layout: Any, names: Collection[str]) -> None:
        fields = [field for field in zip(layout.columns, layout.format, strict=False) if field[0] in names]
        self._numbers = {name: layout.colhash[name] for name, letter in fields if letter not in TEXT_FORMATS}
        self._texts = {name: layout.colhash[name] for name, letter in fields if letter in TEXT_FORMATS}
        self._number_rows = array("d")
        self._text_rows: list[bytes] = []

    def add(self, message: Any, place: int) -> None:
        cells = message._elements  # asking for each field by name takes longer than parsing the line
        numbers = [float(cells[index]) for index in self._numbers.values()]
        self._text_rows += [cells[index].encode() for index in self._texts.values()]
        self._number_rows.fromlist([place, *numbers])

    def table(self) -> Table:
        numbers = np.array(self._number_rows).reshape(-1, 1 + len(self._numbers))
        texts = np.array(self._text_rows, "S64").reshape(len(numbers), len(self._texts))
        return dict(zip([PLACE, *self._numbers, *self._texts], [*numbers.T, *texts.T], strict=True))


def read_tables(
    path: Path, binary: bool, wanted: Wanted, progress: Progress
) -> tuple[dict[str, Table], str | None]:
    """The wanted messages that the log has, and what was left out as damaged."""
    with silenced(DFReader):
        reader = (_BinaryReader if binary else _TextReader)(str(path))
        reader.filehandle.close()  # the map lives on by itself, until nothing looks into it
        try:
            return reader.tables(wanted, progress)
        finally:
            del reader.data_map
