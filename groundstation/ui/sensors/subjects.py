"""What the dialog can be about: a file or a live link, each with a table's rows or with MAVLink."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from groundstation.live.station import Station
from groundstation.logs.formats import preview
from groundstation.logs.table.options import TableOptions
from groundstation.logs.table.reading import PREVIEW_ROWS, Reading
from groundstation.sensor_units import DEGREE, Units
from groundstation.session.sensor_check.findings import Findings
from groundstation.session.status import Source
from groundstation.ui.sensors import memory
from groundstation.ui.sensors.memory import Choices

PREVIEW_EVERY_S = 1.0
SENSOR_COLUMNS = [f"{sensor}_{axis}" for sensor in ("gyro", "accel") for axis in "xyz"]
NO_CHOICES = vars(TableOptions())


class Preview(NamedTuple):
    table: Reading | None
    units: Units
    rows: NDArray[np.float64]  # seconds, then rad/s and m/s² forward, right and down


class Subject(Protocol):
    name: str
    action: str  # on the button that applies the choices
    source: Source | None  # while it is open
    choices: Choices  # those in force

    def key(self) -> str | None:
        """What it is remembered by. A log that is no table has nothing to tell it by."""

    def table(self, choices: Choices) -> Reading | None:
        """How its rows would be read with these choices. None if it is no table."""

    def apply(self, choices: Choices) -> None: ...


class File:
    """New choices open it afresh, since they hold for the whole flight."""

    def __init__(
        self,
        path: Path,
        settings: Mapping[str, Any],
        open_with: Callable[[Mapping[str, Any]], None],
        source: Source | None = None,
    ) -> None:
        self.name, self.action, self.source = path.name, "Open again" if source else "Open", source
        self.choices = memory.choices_among(settings)
        self._path, self._open_with = path, open_with
        self._others = {name: value for name, value in settings.items() if name not in NO_CHOICES}
        self._previewed: tuple[Choices, Reading | None] | None = None

    def key(self) -> str | None:
        table = self._previewed[1] if self._previewed else self.table(self.choices)
        return memory.header_key(table.names) if table else None

    def table(self, choices: Choices) -> Reading | None:
        if self._previewed is None or (self._previewed[1] and self._previewed[0] != choices):
            self._previewed = dict(choices), preview(self._path, choices)
        return self._previewed[1]

    def apply(self, choices: Choices) -> None:
        self._open_with(self._others | choices)


class Link:
    """New choices hold from the next sample on, and are recorded."""

    action = "Apply"

    def __init__(self, source: Source) -> None:
        self.source: Source | None = source
        self._source = source
        self._previewed: tuple[object, Reading | None] = None, None
        self.name, self.choices = source.status().name, memory.choices_among(vars(source.status().settings))

    def key(self) -> str | None:
        status, table = self._source.status(), live_table(self._source)
        if table:
            return memory.port_key(status.name, memory.header_key(table.names))
        is_known = status.imu and status.vehicle and status.armed is not None
        return memory.port_key(status.name, f"{status.imu} of {status.vehicle}") if is_known else None

    def table(self, choices: Choices) -> Reading | None:
        """It reads all the newest lines, so it is not done at every look."""
        occasion = dict(choices), time.monotonic() // PREVIEW_EVERY_S
        if isinstance(self._source, Station) and self._previewed[0] != occasion:
            self._previewed = occasion, self._source.table_preview(choices)
        return self._previewed[1]

    def apply(self, choices: Choices) -> None:
        now = vars(self._source.status().settings)
        if changes := {name: value for name, value in (NO_CHOICES | choices).items() if now[name] != value}:
            self._source.configure(**changes)
        self.choices = choices


def live_table(source: Source) -> Reading | None:
    return source.table_reading if isinstance(source, Station) else None


def findings_of(subject: Subject) -> Findings | None:
    return subject.source.status().sensor_check if subject.source else None


def preview_of(subject: Subject, choices: Choices) -> Preview:
    """A table's first rows, or else the source's newest, as they would be read with these choices."""
    if table := subject.table(choices):
        return Preview(table, table.units, table.rows)
    findings = findings_of(subject)
    if subject.source is None or findings is None:
        return Preview(None, Units(), np.zeros((0, 7)))
    now, units = findings.setup.in_use, findings.setup.by_default.replaced_by(choices)
    time_s = subject.source.status().time_s or 0.0
    columns = subject.source.history.table(time_s, time_s, PREVIEW_ROWS, SENSOR_COLUMNS)
    rows = np.column_stack([columns[name] for name in ("time", *SENSOR_COLUMNS)])[:PREVIEW_ROWS]
    turn = np.array(now.matrix) @ np.array(units.matrix).T
    gyro = rows[:, 1:4] @ turn * (DEGREE * units.gyro_scale / now.gyro_scale)
    accel = rows[:, 4:] @ turn * (units.accel_scale / now.accel_scale)
    return Preview(None, units, np.column_stack([rows[:, 0], gyro, accel]))
