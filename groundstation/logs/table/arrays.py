"""Columns in memory as a log: a dictionary of arrays, a DataFrame, or a structured array."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from groundstation.logs.base import Block, Log, Progress
from groundstation.logs.table.cells import EMPTY
from groundstation.logs.table.evidence import Numbers
from groundstation.logs.table.layout import SAMPLE_LINES
from groundstation.logs.table.lines import ROWS_AT_ONCE
from groundstation.logs.table.options import ATTITUDE, COMPASS, ROLES, SKIPPED, TIME, TableOptions
from groundstation.logs.table.reading import PREVIEW_ROWS, FlagsNeeded, Table, interpret
from groundstation.logs.table.records import Converter, opening_records
from groundstation.problems import InputError

NAME = "arrays"


class Columns(Protocol):
    """What a dictionary and a DataFrame have in common."""

    def keys(self) -> Any: ...

    def __getitem__(self, name: Any, /) -> Any: ...


class ArrayTable(Table):
    may_assume_si = True  # as all of our Python interface does

    def __init__(self, source: Columns) -> None:
        named = [pair for name in _names_in(source) for pair in _as_columns(str(name), source[name])]
        self.names, self._columns = [name for name, _ in named], [column for _, column in named]
        lengths = {len(column): name for name, column in reversed(named)}
        if len(lengths) > 1:
            found = ", ".join(f"{name} has {length:,}" for length, name in lengths.items())
            raise InputError(f"The columns differ in length: {found}. Give each one value for each sample.")
        self.length = max(lengths, default=0)
        if self.length < 2:
            raise InputError("The columns hold fewer than two samples. Give time, gx, gy, gz, ax, ay and az.")
        self.numbers = np.column_stack([column[:SAMPLE_LINES] for column in self._columns])
        self.cells = [[f"{value:.10g}" for value in row] for row in self.numbers[:PREVIEW_ROWS].tolist()]
        self.first_row = ", ".join(
            f"{name}: {cell}" for name, cell in zip(self.names, self.cells[0], strict=True)
        )

    def first_rows(self, columns: Sequence[str], count: int) -> Numbers:
        return self.rows(columns, 0, count)

    def rows(self, columns: Sequence[str], start: int, count: int) -> Numbers:
        """NaN in a compass or an attitude is a sample that it did not give, as in a table's empty cell."""
        rows = np.full((min(count, self.length - start), len(ROLES)), EMPTY)
        for role, column in zip(columns, self._columns, strict=True):
            if role != SKIPPED:
                rows[:, ROLES.index(role)] = column[start : start + count]
        rows[:, COMPASS.start :][np.isnan(rows[:, COMPASS.start :])] = EMPTY
        return rows[~np.isnan(rows[:, TIME])]

    def attitude_fails_at(self, columns: Sequence[str]) -> int:
        """Where an attitude that was on every row turns to NaN for good, or else the length."""
        angles = [self._columns[columns.index(role)] for role in ROLES[ATTITUDE]]
        is_nan = np.isnan(sum(angles))
        first = int(is_nan.argmax())
        return first if first and is_nan[first:].all() else self.length


class ArrayLog(Log):
    how_to_log_the_imu = "Give the columns time, gx, gy, gz, ax, ay and az."
    is_file = False

    def __init__(self, source: Columns, options: TableOptions) -> None:
        super().__init__(Path(NAME), b"", 0)
        self._table = ArrayTable(source)
        self._reading = reading = interpret(self._table, options)
        if reading.missing:
            raise FlagsNeeded(
                f"The columns do not explain themselves. {reading.what_is_missing(True)}", reading
            )

    @staticmethod
    def recognises(head: bytes) -> bool:
        return False

    def blocks(self, resume: int = 0, progress: Progress | None = None) -> Iterator[Block]:
        table, columns, converter = self._table, self._reading.columns, Converter(self._reading)
        failed_at = table.attitude_fails_at(columns) if self._reading.attitude else table.length
        if not resume:
            yield Block(opening_records(self._reading), 1, 0.0)
        for number, start in enumerate(range(0, table.length, ROWS_AT_ONCE), 2):
            rows, end = table.rows(columns, start, ROWS_AT_ONCE), min(start + ROWS_AT_ONCE, table.length)
            rows[max(failed_at - start, 0) :, ATTITUDE] = np.nan
            records = converter.records(rows, is_last=end == table.length)
            if number > resume:
                yield Block(records, number, end / table.length)


def _names_in(source: Any) -> list[Any]:
    if hasattr(source, "keys"):
        return list(source.keys())
    if isinstance(source, np.ndarray) and source.dtype.names:
        return list(source.dtype.names)
    raise TypeError(f"give a log's path or a mapping of named columns, not {type(source).__name__}")


def _as_columns(name: str, values: Any) -> list[tuple[str, Numbers]]:
    """One column, or three for a sensor of shape (N, 3). Text is a column of NaN, which no role can use."""
    array = np.asarray(
        values.dt.tz_convert(None) if getattr(getattr(values, "dt", None), "tz", None) else values
    )
    if array.dtype.kind in "mM" and array.size:
        name, array = f"{name} (s)", (array - array.flat[0]) / np.timedelta64(1, "s")
    try:
        numbers = np.asarray(array, np.float64)
    except (TypeError, ValueError):
        numbers = np.full(array.shape, np.nan)
    if numbers.ndim == 2 and numbers.shape[1] == 3:
        return [(f"{name} {axis}", numbers[:, index]) for index, axis in enumerate("xyz")]
    if numbers.ndim != 1:
        raise InputError(f"The column {name} has shape {numbers.shape}. Give (N,), or (N, 3) for a sensor.")
    return [(name, numbers)]
