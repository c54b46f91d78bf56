"""Reads the text form of a DataFlash log (.log) into tables."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

import numpy as np

from groundstation.logs.dataflash.layouts import IMUS, TEXT_LETTERS, WANTED, WHOLE_LETTERS, Format
from groundstation.logs.dataflash.lines import ROW_VALUES, CellKind, LineParser
from groundstation.logs.files import LogStream
from groundstation.logs.onboard import log
from groundstation.logs.onboard.tables import PLACE, Column, Table, Tables, by_type
from groundstation.logs.text import ENCODINGS, whole_lines
from groundstation.problems import InputError

_NEXT = r"""[,;\t| \u00a0\u202f"']{1,40}"""
_WHOLE = r"\d{1,3}(?:[.,]\d+)?(?:[eE]\+?\d+)?"
FMT_LINE = re.compile(
    rf"(?:^|[\r\n\0])[^A-Za-z\r\n\0]{{0,40}}FMT{_NEXT}{_WHOLE}{_NEXT}{_WHOLE}{_NEXT}[A-Z]\w{{0,3}}{_NEXT}[A-Za-z]",
    re.ASCII,
)
ROUNDED_STAMP = re.compile(rb"IMU\W{1,6}(\d[.,]\d+[eE]\+\d+)")
LONGEST_TEXT = 64  # bytes, as in the binary form
LONGEST_FMT, MOST_FIELDS = 1000, 16
ROWS_AT_ONCE = 1 << 15
ENOUGH_TO_JUDGE = 100  # unreadable lines, from which the fault is the file's and not that of a few lines
NAMES = list(WANTED)


def encoding_of(head: bytes) -> str | None:
    """The encoding in which these bytes hold an FMT line, if any. A byte order mark need not be there."""
    for encoding in ENCODINGS:
        if "FMT".encode(encoding) in head and FMT_LINE.search(head.decode(encoding, "replace")):
            return encoding
    return None


class TextReader(log.Reader):
    def __init__(self, path: Path, encoding: str, start: int) -> None:
        super().__init__(path)
        self._encoding, self._start = encoding, start
        self._parser = LineParser(NAMES)
        self._formats_by_name: dict[str, Format] = {}
        self._cells: dict[str, dict[str, CellKind]] = {}  # of each wanted message, by field
        self._samples = self._unreadable = self._unreadable_samples = 0
        self._example = ""  # the first line that could not be read

    def tables(self, stream: LogStream) -> Iterator[Tables]:
        rows, text_at = np.empty((ROWS_AT_ONCE, ROW_VALUES)), 0
        stream.skip_to(self._start)
        for text, is_unfinished in whole_lines(self.path, stream, self._encoding, log.BLOCK_BYTES):
            at = count = 0
            if not self._samples:
                self._check_stamps(text)
            while at < len(text):
                at, count, definition = self._parser.parse(text, at, rows, count)
                form = self._new_format(definition) if definition else None
                if count == len(rows) or (count and form and form.name in self._cells):
                    yield self._decoded(text, rows[:count], text_at)
                    count = 0
                if form:
                    self._define(form)
            yield self._decoded(text, rows[:count], text_at)
            text_at += len(text)
            if not is_unfinished:  # there the file may have been cut, which is no damage
                self._note_unreadable(text)
            if self._unreadable_samples > max(self._samples, 0 if is_unfinished else ENOUGH_TO_JUDGE):
                self._refuse()

    def damage(self) -> list[str]:
        counts = {
            f"of its lines could not be read, the first being {self._example}": self._unreadable,
            "of its lines have no format record (FMT) above them": self._parser.undefined,
        }
        faults = [fault for form in self._formats_by_name.values() for fault in form.faults()]
        return [*faults, *(f"{count:,} {what}" for what, count in counts.items() if count)]

    def _new_format(self, definition: bytes) -> Format | None:
        """From an FMT line's words alone, so that no separator, quote or form of number matters."""
        words = re.findall(r"\b[A-Za-z]\w*", definition[:LONGEST_FMT].decode("latin-1"), re.ASCII)
        form = Format(words[0].upper(), words[1], tuple(words[2:])) if len(words) > 2 else None
        return None if form is None or form == self._formats_by_name.get(form.name) else form

    def _define(self, form: Format) -> None:
        self.count_format()
        self._formats_by_name[form.name] = form
        if form.name in WANTED and len(form.letters) <= MOST_FIELDS:
            wanted = sorted(form.wanted().values())
            cells = [
                _cell(form, index) if index in wanted else CellKind.UNWANTED
                for index in range(len(form.letters))
            ]
            self._cells[form.name] = {form.columns[index]: cells[index] for index in wanted}
            self._parser.define(NAMES.index(form.name), cells)

    def _decoded(self, text: bytes, rows: Column, text_at: int) -> Tables:
        tables = {}
        for number, indices in by_type(np.arange(len(rows)), rows[:, 0].astype(np.uint8)):
            tables[NAMES[number]] = _table(text, rows[indices], self._cells[NAMES[number]], text_at)
            self._samples += len(indices) if NAMES[number] in IMUS else 0
        return tables

    def _check_stamps(self, text: bytes) -> None:
        stamps = ROUNDED_STAMP.findall(text)
        if len(stamps) > ENOUGH_TO_JUDGE and len(stamps) > 3.5 * len(set(stamps)):  # three IMUs may share one
            raise InputError(
                f"A spreadsheet has rounded the time stamps of {self.path}, as in {stamps[0].decode()}. "
                "Save that column as whole numbers, or use the original file."
            )

    def _note_unreadable(self, text: bytes) -> None:
        self._unreadable = sum(self._parser.unreadable)
        self._unreadable_samples = sum(self._parser.unreadable[NAMES.index(name)] for name in IMUS)
        if not self._example and (start := self._parser.first_unreadable) >= 0:
            self._example = ascii(text[start : start + 100].splitlines()[0].decode("utf-8", "replace"))

    def _refuse(self) -> NoReturn:
        if 2 * self._parser.split_at_decimal_commas > self._unreadable:
            raise InputError(
                f"{self.path} has decimal commas, and the same commas between its numbers, so they cannot be "
                f"told apart, as in {self._example}. Save it with semicolons or tabs between the numbers, or "
                "use the original .bin file."
            )
        raise InputError(
            f"Most IMU lines of {self.path} cannot be read. The first bad line is {self._example}. "
            "A spreadsheet may have changed the numbers or the columns: use the original .log or .bin file."
        )


def _cell(form: Format, index: int) -> CellKind:
    letter = form.letters[index]
    if letter in TEXT_LETTERS or form.columns[index] == "Mode":  # the text form has a mode by its name
        return CellKind.TEXT_TO_THE_END if letter == "Z" and index == len(form.letters) - 1 else CellKind.TEXT
    return CellKind.WHOLE_NUMBER if letter in WHOLE_LETTERS else CellKind.NUMBER


def _table(text: bytes, rows: Column, cells: dict[str, CellKind], text_at: int) -> Table:
    values = iter(rows.T[2:])
    table = {PLACE: rows[:, 1].astype(np.int64) + text_at}
    for name, cell in cells.items():
        if cell in (CellKind.NUMBER, CellKind.WHOLE_NUMBER):
            table[name] = next(values).copy()
        else:
            spans = zip(next(values).astype(int).tolist(), next(values).astype(int).tolist(), strict=True)
            table[name] = np.array([text[start:end] for start, end in spans], f"S{LONGEST_TEXT}")
    return table
