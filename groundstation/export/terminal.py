"""Results as plain text: 80 columns wide, the same on a terminal and in a pipe, with nothing cut off."""

import textwrap
from collections.abc import Sequence

from groundstation.analysis.results import FlightResult
from groundstation.export import tables
from groundstation.export.tables import Table
from groundstation.export.text import printable

WIDTH = 79


def flight_text(flight: FlightResult) -> str:
    summary = flight.summary
    facts = [f"  {name:<10} {printable(value)}" for name, value in tables.facts(summary).items()]
    headline, details = tables.answer(flight)
    scores = (tables.settings_changes(summary), tables.comparison(flight), tables.point_scores(summary))
    sweeps = tables.sweep_limits(flight.sweep) if flight.sweep else []
    parts = [
        "\n".join([printable(flight.log), *facts]),
        *(table_text(table) for table in (*scores, *sweeps, tables.firmware(flight.firmware)) if table),
        "\n".join([wrapped(headline), *(wrapped(line, "  - ") for line in details)]),
    ]
    return "\n\n".join(parts)


def table_text(table: Table) -> str:
    """Free text belongs in the last column, where its length and its wide characters shift nothing."""
    headings = [heading.rpartition("\n") for heading in table.headings]
    head = [[upper for upper, _, _ in headings], [lower for _, _, lower in headings]]
    body = [[printable(cell) for cell in row] for row in table.rows]
    widths = [max(map(len, column)) for column in zip(*head, *body, strict=True)]
    rule = ["-" * width for width in widths]
    rule[-1] = rule[-1][: max(WIDTH - sum(widths[:-1]) - 2 * len(widths), len(head[1][-1]))]
    lines = [_line(cells, widths, table.text_columns) for cells in (*head, rule, *body) if any(cells)]
    remarks = table.note.splitlines()
    notes = [wrapped(remark, "  - " if len(remarks) > 1 else "  ") for remark in remarks]
    return "\n".join([table.title, *lines, *notes])


def wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _line(cells: Sequence[str], widths: Sequence[int], text_columns: Sequence[int]) -> str:
    aligned = [
        cell.ljust(width) if column in text_columns else cell.rjust(width)
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True))
    ]
    return f"  {'  '.join(aligned)}".rstrip(" ")
