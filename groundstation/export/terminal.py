"""Results as plain text: 80 columns wide, the same on a terminal and in a pipe, with nothing cut off."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from groundstation.export.first_page import FirstPage
from groundstation.export.tables import Table
from groundstation.export.text import COMMAND, printable

WIDTH = 79
GAP = "  "
GLUE = "\0"  # stands for a space at which no line may break; printable text has none of its own


def page_text(page: FirstPage) -> str:
    """All but the warnings, which go to standard error."""
    facts = (wrapped(value, f"  {name:<11} ") for name, value in page.facts.items())
    points = [f"  {printable(line)}" for line in page.test_points]
    paragraphs = [
        [printable(page.title), *facts],
        [wrapped(page.headline), *(wrapped(line, "  - ") for line in page.details)],
        [table_text(page.table)] if page.table else [],
        ["Test points", *points] if points else [],
        *([table_text(table)] for table in page.sweep),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def warning_lines(page: FirstPage) -> Iterator[str]:
    for warning in page.warnings:
        yield wrapped(f"Warning ({warning.code}): {warning.text}")
    if page.lesser_warnings:
        codes = ", ".join(warning.code for warning in page.lesser_warnings)
        yield wrapped(f"Warnings that do not change the answer: {codes}. --report and --json explain them.")


def table_text(table: Table) -> str:
    """Free text belongs in the last column, where its length and its wide characters shift nothing."""
    headings = [heading.rpartition("\n") for heading in table.headings]
    head = [[upper for upper, _, _ in headings], [lower for _, _, lower in headings]]
    body = [[printable(cell) for cell in row] for row in table.rows]
    if table.methods:
        body = _with_names_wrapped(body, WIDTH - _width_of_line(_widths([*head, *body])[1:]) - len(GAP))
    widths = _widths([*head, *body])
    rule = ["-" * width for width in widths]
    rule[-1] = rule[-1][: max(WIDTH - _width_of_line(widths[:-1]) - len(GAP), len(head[1][-1]))]
    lines = [_line(cells, widths, table.text_columns) for cells in (*head, rule, *body) if any(cells)]
    return "\n".join([table.title, *lines, *([wrapped(table.note, GAP)] if table.note else [])])


def wrapped(text: str, bullet: str = "") -> str:
    """A command between backticks stays on one line, so that it can be copied."""
    glued = COMMAND.sub(lambda command: command[0].replace(" ", GLUE), printable(text))
    return "\n".join(_wrap(glued, WIDTH, bullet, " " * len(bullet))).replace(GLUE, " ")


def _wrap(text: str, width: int, first_indent: str, later_indent: str) -> list[str]:
    return textwrap.wrap(
        text,
        width,
        initial_indent=first_indent,
        subsequent_indent=later_indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _with_names_wrapped(rows: Sequence[list[str]], width: int) -> list[list[str]]:
    """Methods that share a row go on in the lines under it."""
    return [
        [name, *(figures or [""] * (len(row) - 1))]
        for row in rows
        for name, figures in zip_longest(_wrap(row[0], width, "", GAP), [row[1:]])
    ]


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def _width_of_line(widths: Sequence[int]) -> int:
    return sum(len(GAP) + width for width in widths)


def _line(cells: Sequence[str], widths: Sequence[int], text_columns: Sequence[int]) -> str:
    aligned = [
        cell.ljust(width) if column in text_columns else cell.rjust(width)
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True))
    ]
    return (GAP + GAP.join(aligned)).rstrip(" ")
