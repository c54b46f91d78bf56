"""Decides how a table is read: by the flags, else by its header, else by its data where that is sure."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from groundstation.formatting import hertz
from groundstation.logs.table import evidence
from groundstation.logs.table.attitude import Convention, find_convention
from groundstation.logs.table.cells import EMPTY
from groundstation.logs.table.columns import choose_columns
from groundstation.logs.table.evidence import Numbers
from groundstation.logs.table.names import Heading, heading_of
from groundstation.logs.table.options import (
    ACCEL,
    ATTITUDE,
    COMPASS,
    GYRO,
    IMU,
    ROLES,
    TIME,
    TIME_UNITS,
    TableOptions,
    has_all,
)
from groundstation.logs.table.statement import Origin, Statement
from groundstation.problems import InputError
from groundstation.sensor_units import BODY_AXES, DEGREE, Units, unit_text
from groundstation.sentences import CliOption, Sentence, joined

OPENING_ROWS = 2_000  # these tell the clock's unit, the accelerometer's, and which way is up
EVIDENCE_ROWS = 100_000  # a board may lie still for minutes before its gyro shows anything
PREVIEW_ROWS = 8
LONGEST_QUOTE = 200  # characters of the first row
COLUMN_VALUES = "each column's name in turn, such as time,gx,gy,gz,ax,ay,az, and - for one to skip"
BODY_AXES_NAMES = ("gyro_rad[0]", "gyro_x_deg_s")  # PX4's and our own, which are known to have z down


class Table(ABC):
    """A file, a board's newest lines, or arrays."""

    names: Sequence[str]
    cells: Sequence[Sequence[str]]  # the first rows, as they are written
    numbers: Numbers  # the same as numbers
    first_row: str
    may_assume_si = False  # where the data cannot tell
    arrival_rate: float | None = None  # rows in a second, by the stamps of Arduino's Serial Monitor

    @abstractmethod
    def first_rows(self, columns: Sequence[str], count: int) -> Numbers:
        """At most so many, with their values in the order of ROLES."""

    def is_time_of_day(self, column: int) -> bool:
        return False

    @property
    def is_in_body_axes(self) -> bool:
        return any(name in self.names for name in BODY_AXES_NAMES)


class Need(NamedTuple):
    """Something that the user has to say."""

    why: str  # a sentence
    proposal: str | None  # the likeliest value, as the flag takes it
    values: str  # what the flag takes, where there is no proposal


@dataclass(frozen=True)
class Reading:
    """How a table is read. While anything is `missing`, the rest is as it would be with the proposals."""

    names: tuple[str, ...]
    cells: tuple[tuple[str, ...], ...]
    first_row: str
    columns: tuple[str, ...]  # the role of each, or "-"
    time_unit: str | None  # None for a time of day, and where the rows are timed by `sample_rate`
    sample_rate: float | None
    units: Units
    attitude: Convention | None
    origins: Mapping[str, Origin]  # by the setting's name
    missing: Mapping[str, Need]
    opening: Numbers  # the first rows, in the order of ROLES and as they are written
    is_attitude_sure: bool  # more rows would not change its convention

    @property
    def is_settled(self) -> bool:
        return self.is_attitude_sure and not self.missing

    @property
    def statement(self) -> Statement:
        return Statement(self.time_unit, self.sample_rate, self.origins)

    @property
    def ticks_per_second(self) -> float:
        return self.sample_rate or TIME_UNITS[self.time_unit or "s"]

    @property
    def rows(self) -> Numbers:
        """The first rows as they will be read: seconds, then rad/s and m/s² forward, right and down."""
        rows, turn = self.opening[:PREVIEW_ROWS], np.array(self.units.matrix).T
        time = (np.arange(len(rows)) if self.sample_rate else rows[:, TIME]) / self.ticks_per_second
        gyro, accel = rows[:, GYRO] * self.units.gyro_scale, rows[:, ACCEL] * self.units.accel_scale
        return np.column_stack([time, gyro @ turn, accel @ turn])

    def what_is_missing(self, as_keywords: bool = False) -> str:
        """The first row, and each flag to add with its reason."""
        row = self.first_row[:LONGEST_QUOTE].replace("\t", " ") + "…" * (len(self.first_row) > LONGEST_QUOTE)
        sentences = [f"The first row is “{row}”."]
        for name, need in self.missing.items():
            option: str | CliOption = CliOption(f"--{name.replace('_', '-')}", need.proposal or "")
            if as_keywords:
                option = f"{name}={need.proposal!r}" if need.proposal else f"{name}="
            if need.proposal:
                sentences.append(Sentence(f"{need.why} If that is right, give ", option, "."))
            else:
                sentences.append(Sentence(f"{need.why} Give ", option, f" with {need.values}."))
        return joined(*sentences)


class FlagsNeeded(InputError):
    """A table cannot be read until the user has said more about it."""

    def __init__(self, text: str, reading: Reading) -> None:
        super().__init__(text)
        self.reading = reading

    def __reduce__(self) -> tuple[Any, ...]:  # so that it can come back from another process
        return FlagsNeeded, (str(self), self.reading)


def interpret(table: Table, options: TableOptions, earlier: Reading | None = None) -> Reading:
    """A live board is read again as its rows come. What was sure in the `earlier` reading then holds."""
    with np.errstate(all="ignore"):  # a table can hold any number
        return _Interpreter(table, options, earlier).reading()


class _Interpreter:
    def __init__(self, table: Table, options: TableOptions, earlier: Reading | None) -> None:
        self._table, self._options, self._earlier = table, options, earlier
        self._origins: dict[str, Origin] = {}
        self._missing: dict[str, Need] = {}
        self._columns = self._choose_columns()
        self._opening = self._first_rows(OPENING_ROWS)
        self._is_attitude_sure = True

    def reading(self) -> Reading:
        table, time_unit, sample_rate, units, attitude = self._table, None, None, Units(), None
        if len(self._opening):
            time_unit, sample_rate, period_s = self._clock()
            units = Units(self._gyro_unit(period_s), self._accel_unit(), self._axes())
            attitude = self._attitude(units, period_s)
        elif not self._missing:
            why = "No row has a number in each of those columns."
            self._ask("columns", Need(why, None, COLUMN_VALUES))
        return Reading(
            tuple(table.names),
            tuple(map(tuple, table.cells[:PREVIEW_ROWS])),
            table.first_row,
            self._columns,
            time_unit,
            sample_rate,
            units,
            attitude,
            self._origins,
            self._missing,
            self._opening,
            self._is_attitude_sure,
        )

    def _choose_columns(self) -> tuple[str, ...]:
        table, options = self._table, self._options
        chosen = choose_columns(table.names, table.numbers, options.columns, options.sample_rate is None)
        if chosen.doubt:
            proposal = ",".join(chosen.roles) if has_all(chosen.roles, IMU) else None
            self._ask("columns", Need(chosen.doubt, proposal, COLUMN_VALUES))
        else:
            self._origins["columns"] = Origin.FLAG if options.columns else Origin.HEADER
        return chosen.roles

    def _first_rows(self, count: int) -> Numbers:
        if not has_all(self._columns, IMU):
            return np.zeros((0, len(ROLES)))
        rows = self._table.first_rows(self._columns, count)
        return np.where(rows == EMPTY, np.nan, rows)

    @cached_property
    def _many_rows(self) -> Numbers:
        return self._first_rows(EVIDENCE_ROWS)

    def _evidence(self) -> Iterator[Numbers]:
        """The first rows, and many more if those do not tell."""
        yield self._opening
        if len(self._opening) == OPENING_ROWS:
            yield self._many_rows

    def _ask(self, name: str, need: Need) -> None:
        self._origins[name], self._missing[name] = Origin.MISSING, need

    def _heading(self, role: str) -> Heading | None:
        """Also where the user has named the columns, if the header agrees on the sensor."""
        heading = heading_of(self._table.names[self._columns.index(role)])
        return heading if heading and heading.role[0] == role[0] else None

    def _header_unit(self, group: slice) -> Any:
        units = {heading.unit for role in ROLES[group] if (heading := self._heading(role))} - {None}
        return units.pop() if len(units) == 1 else None

    def _known(self, name: str, in_header: Any) -> Any:
        """From a flag, the header or an earlier reading."""
        if (given := getattr(self._options, name)) is not None:
            self._origins[name] = Origin.FLAG
            return given
        if in_header is not None:
            self._origins[name] = Origin.HEADER
            return in_header
        if (earlier := self._earlier) and earlier.origins.get(name) in (Origin.DATA, Origin.ASSUMED):
            self._origins[name] = earlier.origins[name]
            return (vars(earlier) | vars(earlier.units))[name]
        return None

    def _take(self, name: str, value: Any, origin: Origin = Origin.DATA) -> Any:
        self._origins[name] = origin
        return value

    def _clock(self) -> tuple[str | None, float | None, float | None]:
        """The clock's unit or the rate of the rows, and the seconds from row to row."""
        if rate := self._known("sample_rate", None):
            return None, rate, 1 / rate
        stamps = self._opening[:, TIME]
        if "time" not in self._columns and (rate := self._table.arrival_rate):
            why = f"It has no clock of its own, but the Serial Monitor got about {rate:g} rows in a second."
            self._ask("sample_rate", Need(why, f"{rate:g}", "the rows in a second"))
            return None, rate, 1 / rate
        if "time" not in self._columns or not evidence.counts_up(stamps):
            why = "Its clock does not count up." if "time" in self._columns else "It has no clock."
            self._ask("sample_rate", Need(why, None, "the rows in a second"))
            return None, None, None
        step = evidence.usual_step(stamps)
        if self._table.is_time_of_day(self._columns.index("time")):
            return self._take("time_unit", None), None, step
        unit = self._known("time_unit", self._header_unit(slice(TIME, TIME + 1))) or self._time_unit(stamps)
        return unit, None, step / TIME_UNITS[unit] if unit else None

    def _time_unit(self, stamps: Numbers) -> Any:
        step = evidence.usual_step(stamps)
        units, heading = evidence.plausible_time_units(step), self._heading("time")
        is_odd = (heading and heading.has_foreign_unit) or not evidence.mostly_rises(stamps)
        if len(units) == 1 and not is_odd:
            return self._take("time_unit", units[0])
        if self._table.may_assume_si and "s" in units:
            return self._take("time_unit", "s", Origin.ASSUMED)
        rates = " or ".join(f"{hertz(TIME_UNITS[unit] / step)} in {unit}" for unit in units)
        why = (
            f"Its clock has no known unit, and goes up by {step:.4g} a row{rates and f', which is {rates}'}."
        )
        self._ask("time_unit", Need(why, None, "s, ms, us or ns"))
        return None

    def _gyro_unit(self, period_s: float | None) -> Any:
        if unit := self._known("gyro_unit", self._header_unit(GYRO)):
            return unit
        scale = self._gyro_scale(period_s) if period_s else None
        if unit := evidence.gyro_unit(scale):
            return self._take("gyro_unit", unit)
        if self._table.may_assume_si and not scale and evidence.could_be_radians(self._many_rows[:, GYRO]):
            return self._take("gyro_unit", "rad/s", Origin.ASSUMED)
        why = "The gyro has no unit, and the motion does not show it."
        if not period_s:
            why = "The gyro has no unit, and without a clock the motion cannot show it."
        if scale:  # only roughly, so the data sheet must say
            why = f"The gyro has no unit, and seems to count about {DEGREE / scale:.3g} for 1°/s."
        self._ask("gyro_unit", Need(why, None, "rad/s, deg/s, or the data sheet's counts for 1°/s"))
        return "rad/s"

    def _gyro_scale(self, period_s: float) -> float | None:
        for rows in self._evidence():
            if scale := evidence.gyro_scale(period_s, rows[:, GYRO], rows[:, ACCEL], rows[:, COMPASS]):
                return scale
        return None

    def _accel_unit(self) -> Any:
        if unit := self._known("accel_unit", self._header_unit(ACCEL)):
            return unit
        accel = self._opening[:, ACCEL]
        if unit := evidence.accel_unit(accel):
            return self._take("accel_unit", unit)
        counts = evidence.likely_counts(accel)
        why = f"The accelerometer has no unit, and reads about {evidence.median_length(accel):.5g} for 1 g."
        self._ask(
            "accel_unit", Need(why, unit_text(counts) if counts else None, "m/s2, g, or the counts for 1 g")
        )
        return "m/s2"

    def _axes(self) -> Any:
        if axes := self._known("axes", BODY_AXES if self._table.is_in_body_axes else None):
            return axes
        axes = evidence.upright_axes(self._opening[:, ACCEL])
        return self._take("axes", axes) if axes else self._take("axes", BODY_AXES, Origin.ASSUMED)

    def _attitude(self, units: Units, period_s: float | None) -> Convention | None:
        if not has_all(self._columns, ATTITUDE) or period_s is None:
            return None
        if (earlier := self._earlier) and earlier.attitude and earlier.is_attitude_sure:
            return earlier.attitude
        if self._table.is_in_body_axes and (unit := self._header_unit(ATTITUDE)):
            return Convention(unit)
        turn, unit = np.array(units.matrix).T, self._header_unit(ATTITUDE)
        for rows in self._evidence():
            gyro = None if "gyro_unit" in self._missing else rows[:, GYRO] @ turn * units.gyro_scale
            convention, self._is_attitude_sure = find_convention(
                rows[:, ATTITUDE], unit, units.axes, rows[:, ACCEL] @ turn, gyro, period_s
            )
            if self._is_attitude_sure:
                break
        if convention is None and self._table.may_assume_si:
            return Convention("rad")
        return convention or self._take("attitude", None, Origin.MISSING)
