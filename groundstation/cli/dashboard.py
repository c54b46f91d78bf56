"""What the headless view draws."""

import math

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from groundstation.export.status import HEADINGS, attitude_line, score_rows, status_line
from groundstation.export.text import printable
from groundstation.session.source import Source


def dashboard(source: Source, with_warnings: bool) -> RenderableType:
    status = source.status()
    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading in HEADINGS:
        table.add_column(heading, justify="left" if heading == "method" else "right", no_wrap=True)
    for row in score_rows(source.history, status, -math.inf):
        table.add_row(*row, style="dim" if status.stale else "bold" if row[0].startswith(">") else None)
    parts: list[RenderableType] = [
        Text(printable(status_line(status))),
        Text(attitude_line(source.history, status), style="bold red" if status.stale else "bold"),
        table,
    ]
    if with_warnings:
        parts += [Text(f"! {printable(notice.text)}", style="yellow") for notice in status.warnings]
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
        lines = (capture.get().splitlines() + [""] * height)[: max(1, height - 3)]
        output = "\x1b7\x1b[H" + "".join(f"\x1b[2K{line}\r\n" for line in lines) + "\x1b8"
        answer, self._answer = self._answer, None
        if answer is not None or height != self._height:
            self._height = height
            output += f"\x1b[{height - 2};1H\x1b[J{printable(answer or self._hint)[: width - 1]}\r\n> "
        self._console.file.write(output)
        self._console.file.flush()

    def close(self) -> None:
        self._console.set_alt_screen(False)
