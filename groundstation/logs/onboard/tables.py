"""Messages as columns of numbers, and columns as records."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import RECORD, Kind

Column = NDArray[Any]
Table = dict[str, Column]  # the messages of one type, by field. Numbers are float64, and text is bytes
Tables = dict[str, Table]  # one block of a file, by message
PLACE = "@"  # a column of every table: where each message lies in the file


class Field(NamedTuple):
    offset: int
    code: str  # NumPy's name for its type
    scale: float = 1.0


class Series(NamedTuple):
    """Records in the order of the file. A time of NaN stands for that of the IMU sample before it."""

    records: NDArray[np.void]
    places: Column


def decode(data: bytes, starts: Column, layout: dict[str, Field], data_at: int) -> Table:
    """The messages that begin at these offsets of `data`, which lies at `data_at` in the file."""
    table = {PLACE: starts + data_at}
    for name, (offset, code, scale) in layout.items():
        size = np.dtype(code).itemsize
        # A view in which such a field begins at every byte, so that one look-up fetches the column.
        at_every_byte: Column = np.ndarray((len(data) - offset - size + 1,), code, data, offset, (1,))
        column = at_every_byte[starts]
        table[name] = column if column.dtype.kind == "S" else np.multiply(column, scale, dtype=np.float64)
    return table


def by_type(starts: Column, types: Column) -> Iterator[tuple[int, Column]]:
    for number in np.flatnonzero(np.bincount(types)).tolist():
        yield number, starts[types == number]


def fields(table: Table, *names: str) -> list[Column] | None:
    """These columns, or None if the layout lacks one of them."""
    return [table[name] for name in names] if all(name in table for name in names) else None


def rows_where(table: Table, kept: Column) -> Table:
    return table if kept.all() else {name: column[kept] for name, column in table.items()}


def series(
    kind: Kind,
    stream: int,
    time: Column,
    places: Column,
    values: Sequence[Column],
    options: int = 0,
    instance: int = 0,
) -> Series:
    records = np.zeros(len(time), RECORD)
    records["kind"], records["stream"], records["options"], records["instance"] = (
        kind,
        stream,
        options,
        instance,
    )
    records["time"] = time
    for index, column in enumerate(values):
        records["values"][:, index] = column
    return Series(records, places)
