"""What the terminal view shows, and how it is fitted to the screen."""

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from rich.console import Console
from rich.text import Text

from groundstation.cli.status import answer_lines, attitude_parts, score_table, status_parts
from groundstation.cli.streams import write_quietly
from groundstation.export.text import printable
from groundstation.notices import Notice, Severity
from groundstation.replay.replay import Replay
from groundstation.session.events import Event
from groundstation.session.sensor_check.words import check_by_hand
from groundstation.session.status import Source, Status

QUIET_EVENTS = ("divergence", "gap", "align")  # these can be many, and the warnings count them
EVENTS_SHOWN = 3
TABLE_HEADINGS = 2
LEAST_TABLE = 4  # the headings, the active method, and the line that counts the others


class StyledLine(NamedTuple):
    text: str
    style: str = ""


def news(source: Source, status: Status) -> list[Event]:
    """The events worth telling: in a replay, up to the playhead, and every what-if."""
    until = (status.time_s or 0) if isinstance(source, Replay) else math.inf
    return [e for e in source.events() if e.kind not in QUIET_EVENTS and (e.time_s <= until or e.what_if)]


def event_line(event: Event) -> str:
    return f"{event.time_s:.2f} s  {'what if ' * event.what_if}{event.kind}: {event.text}"


def sensor_lines(source: Source, status: Status, width: int) -> list[StyledLine]:
    texts = [] if isinstance(source, Replay) else check_by_hand(status.sensor_check, status.armed)
    return [line for text in texts for line in wrapped(text, width, "cyan")]


def plain_table(source: Source, width: int = 1000) -> str:
    """For a file or a pipe, where the warnings' texts and the events are told once, on standard error."""
    status, history = source.status(), source.history
    lines = [
        text
        for parts in (status_parts(status), attitude_parts(history, status))
        for text, _ in _folded(parts, width)
    ]
    lines += [line.text for line in sensor_lines(source, status, width)]
    if status.warnings:
        lines.append(f"! {', '.join(notice.code for notice in status.warnings)}")
    lines += score_table(source, status)
    lines += [line.text for text in answer_lines(status) for line in wrapped(text, width)]
    return "".join(f"{printable(line)}\n" for line in lines)


class Dashboard:
    """Fits a session to a screen. The table shrinks for the alarm, the warnings and the answer."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._first_warning = 0
        self._warnings_shown = 0

    def show_next_warnings(self) -> None:
        self._first_warning += self._warnings_shown

    def lines(self, alarm: str, width: int, height: int) -> list[StyledLine]:
        status, history = self._source.status(), self._source.history
        attitude = _folded(attitude_parts(history, status), width, "bold red" if status.stale else "bold")
        top = [*wrapped(alarm, width, "bold white on red"), *_folded(status_parts(status), width), *attitude]
        table = [
            StyledLine(row[:width], "dim" if status.stale else "bold" if row.startswith(">") else "")
            for row in score_table(self._source, status)
        ]
        top += sensor_lines(self._source, status, width)
        top += self._warnings(status.warnings, width, height - len(top) - min(len(table), LEAST_TABLE))
        answer = [line for text in answer_lines(status) for line in wrapped(text, width, "bold")]
        if len(top) + len(answer) + min(len(table), LEAST_TABLE) <= height:
            top += answer
        events = [
            line
            for event in news(self._source, status)[: -EVENTS_SHOWN - 1 : -1]
            for line in wrapped(event_line(event), width, most=1)
        ]
        room = height - len(top)
        if len(table) > room:
            return (top + _shortened(table, room))[:height]
        return (top + table + events)[:height]

    def _warnings(self, warnings: Sequence[Notice], width: int, room: int) -> list[StyledLine]:
        """Each one whole. Those that do not fit are counted, and `warnings` brings them up."""
        texts = [
            wrapped(f"! {n.text}", width, "red" if n.severity >= Severity.UNTRUSTED else "yellow")
            for n in warnings
        ]
        if self._first_warning >= len(texts) or sum(map(len, texts)) <= room:
            self._first_warning = 0
        shown = texts[self._first_warning :]
        while len(shown) > 1 and sum(map(len, shown)) + (len(shown) < len(texts)) > room:
            shown.pop()
        self._warnings_shown = len(shown)
        lines = [line for text in shown for line in text]
        if hidden := len(texts) - len(shown):
            lines.append(
                StyledLine(f"! Warnings not shown: {hidden}. Type warnings to read them.", "bold yellow")
            )
        return lines


def wrapped(text: str, width: int, style: str = "", most: int | None = None) -> list[StyledLine]:
    lines = textwrap.wrap(
        printable(text), width, subsequent_indent="  ", max_lines=most, break_on_hyphens=False
    )
    return [StyledLine(line, style) for line in lines]


def _folded(parts: Sequence[str], width: int, style: str = "", between: str = " | ") -> list[StyledLine]:
    """As few lines as hold these parts. Only a part that is wider than the screen is split."""
    lines = list(parts[:1])
    for part in parts[1:]:
        if len(joined := f"{lines[-1]}{between}{part}") <= width:
            lines[-1] = joined
        else:
            lines.append(part)
    return [line for text in lines for line in wrapped(text, width, style)]


def _shortened(table: list[StyledLine], room: int) -> list[StyledLine]:
    """The headings, the active method, and as many others as fit."""
    headings, rows, count = table[:TABLE_HEADINGS], table[TABLE_HEADINGS:], room - TABLE_HEADINGS - 1
    if count < 1:
        return []
    kept = sorted(rows, key=lambda row: not row.text.startswith(">"))[:count]
    more = StyledLine(f"  A taller terminal would show {len(rows) - count} more methods.", "dim")
    return [*headings, *(row for row in rows if row in kept), more]


class Screen:
    """Redraws all above the prompt and puts the cursor back, so a half-typed command stays as it is."""

    def __init__(self, console: Console, dashboard: Dashboard, hint: str) -> None:
        self._console, self._dashboard, self._hint = console, dashboard, hint
        self._answer = ""  # to the last command
        self._prompt_row: int | None = None  # None when the prompt has to be drawn again
        console.set_alt_screen(True)

    def answer(self, text: str) -> None:
        self._answer, self._prompt_row = text, None

    def draw(self, alarm: str) -> None:
        # The last row stays empty, so that Enter does not scroll the screen.
        width, prompt_row = max(20, self._console.width), max(2, self._console.height - 1)
        answer = wrapped(self._answer, width, most=4) or _folded(self._hint.split(", "), width, between=", ")
        room = max(0, prompt_row - 1 - len(answer))
        lines = self._dashboard.lines(alarm, width, room)
        with self._console.capture() as capture:
            for text, style in [*lines, *[StyledLine("")] * (room - len(lines)), *answer][: prompt_row - 1]:
                self._console.print(Text(text, style), no_wrap=True, overflow="crop")
        rows = capture.get().split("\n")[:-1]
        output = "\x1b7\x1b[H" + "".join(f"\x1b[2K{row}\r\n" for row in rows) + "\x1b8"
        if self._prompt_row != prompt_row:
            self._prompt_row = prompt_row
            output += f"\x1b[{prompt_row};1H\x1b[J> "
        write_quietly(self._console.file, output)

    def close(self) -> None:
        self._console.set_alt_screen(False)
