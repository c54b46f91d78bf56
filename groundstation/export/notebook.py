"""`groundstation.analyze`: the command's results for notebooks and scripts."""

import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundstation.analysis.flight import judge_flight
from groundstation.export.columns import column_names, number_columns
from groundstation.export.jsonlines import as_json
from groundstation.logs.table.arrays import Columns
from groundstation.session.rows import Rows
from groundstation.session.settings import Settings


class Analysis(NamedTuple):
    summary: dict[str, Any]  # what --json prints
    columns: dict[str, NDArray[Any]]  # what --csv writes, unrounded; NaN or "" for an empty cell


def analyze(
    path: str | os.PathLike[str] | Columns,
    *,
    start: float | None = None,
    end: float | None = None,
    all_methods: bool = False,
    sensors: bool = False,
    **settings: Any,
) -> Analysis:
    """Run a log through every method.

    In place of a path, give a mapping of columns, such as a DataFrame or a dictionary of arrays. They are
    named as a table's are: time, gx, gy, gz, ax, ay, az, or `gyro` and `accel` of shape (N, 3). Where
    neither the settings, the names nor the data tell the units, they are taken for seconds and rad/s.

    `start` and `end` are seconds from the start of the log. `settings` are the command's options:
    loop_rate, step, method, precision, and so on. Raises ValueError for a bad setting, and
    groundstation.problems.InputError for a log that cannot be used.
    """
    Settings().changed(**settings)
    pieces: dict[str, list[NDArray[Any]]] = {}

    def keep(rows: Rows) -> None:
        columns: dict[str, NDArray[Any]] = {
            **number_columns(rows, all_methods, sensors),
            **_text_columns(rows),
        }
        for name in column_names(rows.lanes, all_methods, sensors):
            pieces.setdefault(name, []).append(columns[name].copy())  # a view would keep the whole block

    flight = judge_flight(path, settings, start=start, end=end, all_methods=all_methods, sinks=[keep]).result
    return Analysis(as_json(flight), {name: np.concatenate(pieces.pop(name)) for name in list(pieces)})


def _text_columns(rows: Rows) -> dict[str, NDArray[Any]]:
    events = np.full(len(rows), "", dtype=object)  # fixed-width text would be as wide as the longest marker
    events[list(rows.notes)] = list(rows.notes.values())
    return {"method": np.array(rows.lanes)[rows.samples["method"]], "event": events}
