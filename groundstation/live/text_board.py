"""A board that prints lines of text on the link. Its rows join the ordered stream as MAVLink frames."""

import math
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from groundstation.live.board_frames import BoardFrames
from groundstation.live.ordered_stream import OrderedStream, framed
from groundstation.logs.table.cells import ROW_VALUES
from groundstation.logs.table.evidence import Numbers
from groundstation.logs.table.layout import Layout, as_text, find_layout
from groundstation.logs.table.lines import BadTable, ChangedHeader, RowReader, TextTable
from groundstation.logs.table.options import TableOptions
from groundstation.logs.table.reading import Reading, interpret
from groundstation.logs.table.records import Converter, commands_for
from groundstation.logs.text import at_last_line_end, with_plain_signs
from groundstation.notices import Notice
from groundstation.sensor_units import Units
from groundstation.sentences import joined

LONGEST_LINE = 1 << 14  # bytes
HEAD_BYTES = 1 << 15  # the first lines, in which the header and the layout are looked for
KEPT_BYTES = 1 << 19  # the newest lines, which are the evidence for the units
MOST_PEERS = 8
ENOUGH_ROWS, FEWEST_ROWS = 20, 3  # to begin at once, and to begin with a slow board
SLOW_BOARD_S = 2.0
LOOK_EVERY_S = 0.2
READ_AGAIN_AFTER_S = 1.0  # while anything is not sure
WAIT_FOR_UNITS_S = 10.0  # a board that is turned by then has its whole recording in the right units
UNIT_SETTINGS = {"gyro_unit", "accel_unit"}
_ROW_END = re.compile(rb"\d[ -~\t]{0,20}[\r\n]")


class TextBoard:
    """Only the link's thread calls it, except for `preview` and `introduce`."""

    def __init__(self, link_name: str, stream: OrderedStream, options: Callable[[], TableOptions]) -> None:
        self.is_heard = False  # rows of numbers have come, so the other end is no autopilot
        self.trouble: Notice | None = None
        self.lines = self.unreadable = 0  # since it was heard; the first counts those that end like a row
        self._name, self._stream, self._options = link_name, stream, options
        self._unfinished: dict[Hashable, bytes] = {}  # each peer's last line
        self._frames, self._heartbeat_at = BoardFrames(), -math.inf
        self._stated: Reading | None = None  # what the stream was last told
        self._is_finished = False
        self._start_afresh(b"")

    def _start_afresh(self, text: bytes) -> None:
        self._head = self._kept = self._waiting = text
        self.reading: Reading | None = None
        self._layout: Layout | None = None
        self._reader: RowReader | None = None
        self._converter: Converter | None = None
        self._read_with: TableOptions | None = None
        self._unread_bytes = len(text)  # since the last reading
        self._since_last_row = b""
        self._begun_at, self._looked_at = math.inf, -math.inf

    def take(self, peer: Hashable, data: bytes, now: float) -> None:
        text, rest = at_last_line_end(self._unfinished.pop(peer, b"") + data)
        self._unfinished[peer] = rest if len(rest) <= LONGEST_LINE else b""
        if len(self._unfinished) > MOST_PEERS:
            del self._unfinished[next(iter(self._unfinished))]
        if text := with_plain_signs(text):
            self._begun_at = min(self._begun_at, now)
            self._head += text[: max(0, HEAD_BYTES - len(self._head))]
            self._kept, self._waiting = _newest(self._kept + text), self._waiting + text
            self._unread_bytes += len(text)
            self.lines += len(_ROW_END.findall(text)) if self.is_heard else 0

    def tick(self, now: float) -> None:
        """Read the lines that have come, and pass them on if they can be."""
        if not self._is_finished:
            self._work(now, is_last=False)

    def finish(self, now: float) -> None:
        """Pass on what still waits, with or without its units."""
        self._work(now, is_last=True)
        self._is_finished = True

    def preview(self, options: TableOptions) -> Reading | None:
        """How the newest lines would be read with these options. It changes nothing."""
        layout, kept = self._layout, self._kept
        with suppress(BadTable):
            if layout is not None:
                return interpret(TextTable(layout, lambda: [kept]), options, self._still_valid(options))
        return None

    def introduce(self) -> None:
        """Say what a recording needs before its first sample. The caller holds the stream's lock."""
        if self._stated is not None:
            for command in commands_for(self._stated):
                self._stream.add_command(command)
            self._stream.add_frames(*framed(self._frames.heartbeat()))

    def give_way(self) -> None:
        """The link has turned out to carry MAVLink, for which nothing that was said of the lines holds."""
        with self._stream.lock:
            if self._stated is not None:
                self._stream.add_command(Units().as_command())
                self._stream.add_command({"table": {}})
            self.is_heard, self.trouble, self._stated = False, None, None
        self._start_afresh(b"")

    def explain_text(self) -> Notice | None:
        """If plain lines are arriving that are no rows, the baud rate is right and the sketch is not."""
        lines = self._kept[-LONGEST_LINE:].splitlines()[-FEWEST_ROWS:]
        if len(lines) < FEWEST_ROWS or not all(as_text(line).expandtabs().isprintable() for line in lines):
            return None
        line = as_text(max(lines, key=len)).expandtabs(1)[:100]
        cause = f"Text is arriving on {self._name}, such as “{line}”, but it is not MAVLink or a table."
        return Notice.of(
            "not-mavlink", cause, "Print the gyro's and the accelerometer's six numbers on each line."
        )

    def _work(self, now: float, is_last: bool) -> None:
        try:
            if self._is_time_to_read(now, is_last):
                self._read(now, is_last)
            if self._may_pass_on(now, is_last):
                self._pass_on(now, is_last)
        except ChangedHeader as change:
            self._start_afresh(self._kept[max(0, self._kept.rfind(change.line)) :])
        except BadTable as error:
            self.trouble = Notice.of("unreadable-lines", f"The text on {self._name} {error}", "")
        self._waiting = _newest(self._waiting)

    def _is_time_to_read(self, now: float, is_last: bool) -> bool:
        if self._layout is not None and self._options() != self._read_with:
            return True
        if not self._unread_bytes or (self._layout and self.reading and self.reading.is_settled):
            return False
        interval = LOOK_EVERY_S if self._layout is None else READ_AGAIN_AFTER_S
        return is_last or now >= self._looked_at + interval or self._unread_bytes > KEPT_BYTES // 4

    def _read(self, now: float, is_last: bool) -> None:
        options, self._looked_at, self._unread_bytes = self._options(), now, 0
        earlier = self._still_valid(options)
        if self._reader is None:
            is_slow = is_last or now > self._begun_at + SLOW_BOARD_S
            self._layout = self._find_layout(FEWEST_ROWS if is_slow else ENOUGH_ROWS)
        if self._layout is None:
            return
        self.is_heard, self._read_with, self.lines = True, options, self.lines or len(self._layout.cells)
        reading = interpret(TextTable(self._layout, lambda: [self._kept]), options, earlier)
        has_clock_and_columns = reading.missing.keys() <= UNIT_SETTINGS
        if earlier and not has_clock_and_columns:
            return
        if not has_clock_and_columns or not self.reading or _timing(reading) != _timing(self.reading):
            self._reader = self._converter = None
        self.reading = reading if reading.is_attitude_sure else replace(reading, attitude=None)
        self.trouble = self._what_is_missing(reading)

    def _find_layout(self, fewest_rows: int) -> Layout | None:
        """In the first lines, unless the board has since printed its header, or begun its real rows."""
        first, newest = find_layout(self._head, fewest_rows), _newest(self._kept, HEAD_BYTES)
        later = find_layout(newest, ENOUGH_ROWS) if len(self._kept) > len(self._head) else None
        if later is None or (first is not None and not later.is_better_than(first)):
            return first
        self._head = newest
        return later

    def _still_valid(self, options: TableOptions) -> Reading | None:
        """The reading in use, so that a board which is now upside down keeps the axes that it began with."""
        old = self._read_with
        return (
            self.reading
            if self._converter and old and _but_for_units(old) == _but_for_units(options)
            else None
        )

    def _what_is_missing(self, reading: Reading) -> Notice | None:
        if not reading.missing:
            return None
        if reading.missing.keys() <= UNIT_SETTINGS:
            cure = "Or turn the board slowly by hand, which can show it." * ("gyro_unit" in reading.missing)
            cause = f"The lines on {self._name} do not give their units, so no attitude is computed."
            return Notice.of("unknown-units", cause, joined(reading.what_is_missing(), cure))
        cause = f"The lines on {self._name} do not explain themselves, so nothing is recorded yet."
        return Notice.of("unreadable-lines", cause, reading.what_is_missing())

    def _may_pass_on(self, now: float, is_last: bool) -> bool:
        if self._layout is None or self.reading is None or not self.reading.missing.keys() <= UNIT_SETTINGS:
            return False
        has_waited = now > self._begun_at + WAIT_FOR_UNITS_S or len(self._waiting) > KEPT_BYTES // 2
        return is_last or has_waited or not self.reading.missing or self._reader is not None

    def _pass_on(self, now: float, is_last: bool) -> None:
        reading, layout, text, self._waiting = self.reading, self._layout, self._waiting, b""
        assert reading is not None and layout is not None
        if self._reader is None or self._converter is None:
            self._reader, self._converter = RowReader(layout, reading.columns), Converter(reading)
        unreadable, count = self._reader.parser.unreadable, 0
        with self._stream.lock:
            if reading is not self._stated:
                self._converter.follow(reading)
                is_news = self._stated is None or commands_for(reading) != commands_for(self._stated)
                self._stated = reading
                if is_news:
                    self.introduce()
            for rows in self._reader.rows(text):
                count += len(rows)
                self._add_rows(self._converter, rows, now, False)
            if is_last:
                self._add_rows(self._converter, np.zeros((0, ROW_VALUES)), now, True)
        self.unreadable += self._reader.parser.unreadable - unreadable
        self._since_last_row = b"" if count else (self._since_last_row + text)[-HEAD_BYTES:]
        if text and not count and find_layout(self._since_last_row, ENOUGH_ROWS):  # it has a new sketch
            self._start_afresh(self._since_last_row)

    def _add_rows(self, converter: Converter, rows: Numbers, now: float, is_last: bool) -> None:
        if len(records := converter.records(rows, is_last)):
            data = self._frames.of_records(records)
            if now >= self._heartbeat_at + 1:
                self._heartbeat_at, data = now, data + self._frames.heartbeat()
            self._stream.add_frames(*framed(data))


def _but_for_units(options: TableOptions) -> TableOptions:
    return replace(options, gyro_unit=None, accel_unit=None)


def _timing(reading: Reading) -> tuple[object, ...]:
    return reading.columns, reading.time_unit, reading.sample_rate


def _newest(text: bytes, size: int = KEPT_BYTES) -> bytes:
    """That many bytes from its end, or a few more to begin with a line."""
    start = len(at_last_line_end(text[-size - LONGEST_LINE : -size])[0]) + max(
        0, len(text) - size - LONGEST_LINE
    )
    return text[start:]
