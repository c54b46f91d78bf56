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
    size = bytes_needed(layout)
    # A view in which a message begins at every byte, so that one look-up fetches them all.
    messages: NDArray[np.void] = np.ndarray((len(data) - size + 1,), f"V{size}", data, 0, (1,))[starts]
    table = {PLACE: starts + data_at}
    for name, (offset, code, scale) in layout.items():
        column: Column = np.ndarray(len(starts), code, messages, offset, (size,))
        column = column.astype(code if code.startswith("S") else np.float64)
        table[name] = column if scale == 1 else column * scale
    return table


def bytes_needed(layout: dict[str, Field]) -> int:
    return max((field.offset + np.dtype(field.code).itemsize for field in layout.values()), default=0)


def by_type(starts: Column, types: Column) -> Iterator[tuple[int, Column]]:
    for number in np.flatnonzero(np.bincount(types)).tolist():
        yield number, starts.take(np.flatnonzero(types == number))


def fields(table: Table, *names: str) -> list[Column] | None:
    """These columns, or None if the layout lacks one of them."""
    return [table[name] for name in names] if all(name in table for name in names) else None


def rows_where(table: Table, kept: Column) -> Table:
    rows = np.flatnonzero(kept)
    return table if len(rows) == len(kept) else {name: column.take(rows) for name, column in table.items()}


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
