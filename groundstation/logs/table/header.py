"""Finds the columns' names: in one line of text or two, or in the labels before the values."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from groundstation.logs.table.names import heading_of

FEWEST_NAMES = 4  # in each of two rows that may make a header together
_BEFORE_NAMES = re.compile(r"^(\d\d:\d\d:\d\d\.\d{3} -> )?[#/% ]*")  # a monitor's stamp, a comment's mark
_NAME_AMONG_SPACES = re.compile(r'"[^"]*"|[^\s,;|]+(?: [XYZxyz]\b)?(?: ?(?:\(.*?\)|\[.*?\]))?')

Names = tuple[str, ...]


def best_header(lines: Sequence[str], fewest: int, usual: int) -> Names:
    """The header among these lines, for rows that have `fewest` cells, or `usual` with their empty ones."""
    lines = [_BEFORE_NAMES.sub("", line[: csv.field_size_limit()]) for line in lines]
    rows = [[*_split_at_separators(line), *_split_at_spaces(line)] for line in lines]
    alone = [names for ways in reversed(rows) for names in ways]
    together = [
        _joined(upper, lower)
        for above, below in pairwise(rows)
        for upper in above
        for lower in below
        if min(len(upper), len(lower)) >= FEWEST_NAMES
    ]
    fitting = [names for names in (*alone, *together) if fewest <= len(names) and _named(names) <= usual]
    # Rows may leave out their last cells. Among spaces, though, a name too many could be any stray word.
    wider = [names for line in lines for names in _split_at_separators(line) if len(names) > fewest]
    best = max([*fitting, *(names for names in wider if merit(names)[0])], key=merit, default=())
    return best[: max(fewest, _named(best))]


def names_in_labels(labels: Sequence[str]) -> Names:
    """`acc:1,2,3` and `Accel X:1, Y:2, Z:3` each name three axes. `a/g:` before six numbers names none."""
    names = [label.strip(" \"'") for label in labels]
    for first in range(len(names) - 2):
        name, following = names[first], [each.lower() for each in names[first + 1 : first + 3]]
        heads_both_sensors = names[first + 1 : first + 6] == [""] * 5
        if name and not heads_both_sensors and following in (["", ""], ["y", "z"]):
            sensor = name[:-1] if following[0] else name
            names[first : first + 3] = [f"{sensor.strip(' :')} {axis}" for axis in "xyz"]
    return tuple(names)


def with_unit(name: str, unit: str) -> str:
    """With the unit that follows each of its numbers, unless the name has one."""
    heading = heading_of(name)
    return f"{name} ({unit})" if unit and heading and heading.unit is None else name


def merit(names: Sequence[str]) -> tuple[int, int, bool]:
    """How many roles they name, how many units, and whether they name anything at all."""
    headings = [heading for name in names if (heading := heading_of(name))]
    units = sum(heading.unit is not None for heading in headings)
    return len({heading.role for heading in headings}), units, any(names)


def _split_at_separators(line: str) -> list[Names]:
    rows = (
        next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for mark in "\t;|," if mark in line
    )
    return [tuple(cell.strip(" \t'\"") for cell in row) for row in rows]


def _split_at_spaces(line: str) -> list[Names]:
    return [tuple(re.split(r"\s{2,}", line.strip())), tuple(_NAME_AMONG_SPACES.findall(line))]


def _named(names: Names) -> int:
    """How many there are without the empty ones at the end."""
    return max((index + 1 for index, name in enumerate(names) if name), default=0)


def _joined(upper: Names, lower: Names) -> Names:
    """Names over their units, or each sensor's name over the first of its three axes."""
    names, sensor = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        sensor = above or sensor
        if re.match(r"[xyzXYZ]\b", below):
            names.append(f"{sensor} {below}")
        else:
            names.append(f"{above} ({below})" if above and below else above or below)
    return tuple(names)
