"""What the headless view draws."""

import math
import textwrap

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from groundstation.cli.status import HEADINGS, attitude_line, score_rows, status_parts
from groundstation.cli.streams import write_quietly
from groundstation.export.text import printable
from groundstation.replay.replay import Replay
from groundstation.session.events import Event
from groundstation.session.status import Source, Status

QUIET_EVENTS = ("divergence", "gap", "align")  # these can be many, and the warnings count them
EVENTS_SHOWN = 3


def news(source: Source, status: Status) -> list[Event]:
    """The events worth telling: in a replay, up to the playhead, and every what-if."""
    until = (status.time_s or 0) if isinstance(source, Replay) else math.inf
    return [e for e in source.events() if e.kind not in QUIET_EVENTS and (e.time_s <= until or e.what_if)]


def event_line(event: Event) -> str:
    return f"{event.time_s:.2f} s  {'what if ' * event.what_if}{event.kind}: {event.text}"


def _folded(parts: list[str], width: int) -> list[str]:
    """As few lines as hold these parts, none of which is split."""
    lines = parts[:1]
    for part in parts[1:]:
        if len(joined := f"{lines[-1]} | {part}") <= width:
            lines[-1] = joined
        else:
            lines.append(part)
    return lines


def dashboard(source: Source, width: int, with_news: bool) -> RenderableType:
    status = source.status()
    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading in HEADINGS:
        table.add_column(heading, justify="left" if heading == "method" else "right", no_wrap=True)
    for row in score_rows(source.history, status, -math.inf):
        table.add_row(*row, style="dim" if status.stale else "bold" if row[0].startswith(">") else None)
    parts: list[RenderableType] = [
        *(Text(printable(line)) for line in _folded(status_parts(status), width)),
        Text(attitude_line(source.history, status), style="bold red" if status.stale else "bold"),
    ]
    if status.warnings and table.rows:  # their texts come below the table, where a small screen ends
        parts.append(Text(f"! {', '.join(notice.code for notice in status.warnings)}", style="bold yellow"))
    if table.rows:
        parts.append(table)
    if with_news:
        parts += [Text(f"! {printable(notice.text)}", style="yellow") for notice in status.warnings]
        parts += [
            Text(printable(event_line(event))) for event in news(source, status)[: -EVENTS_SHOWN - 1 : -1]
        ]
    return Group(*parts)


class Screen:
    """Redraws the top of the terminal and puts the cursor back, so a half-typed command stays as it is."""

    def __init__(self, console: Console, hint: str) -> None:
        self._console, self._hint = console, hint
        self._answer: str | None = ""  # to the last command, until it has been shown
        self._height = 0
        console.set_alt_screen(True)

    def answer(self, text: str) -> None:
        self._answer = text

    def draw(self, content: RenderableType) -> None:
        width, height = self._console.size
        with self._console.capture() as capture:
            self._console.print(content)
        lines = (capture.get().splitlines() + [""] * height)[: max(1, height - 4)]
        output = "\x1b7\x1b[H" + "".join(f"\x1b[2K{line}\r\n" for line in lines) + "\x1b8"
        answer, self._answer = self._answer, None
        if answer is not None or height != self._height:
            self._height = height
            # The prompt is above the last line, so that Enter does not scroll the screen.
            rows = ["", *textwrap.wrap(printable(answer or self._hint), max(20, width - 1), max_lines=2)][-2:]
            output += f"\x1b[{max(1, height - 3)};1H\x1b[J" + "\r\n".join([*rows, "> "])
        write_quietly(self._console.file, output)

    def close(self) -> None:
        self._console.set_alt_screen(False)
