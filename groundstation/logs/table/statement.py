"""What a table's reader tells the session of how it read the rows, as a command in the stream."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

from groundstation.logs.table.evidence import Z_UP
from groundstation.logs.table.options import TIME_UNITS, TableOptions, parse_sample_rate, parse_time_unit
from groundstation.sensor_units import BODY_AXES, Unit, Units, unit_text


class Origin(str, Enum):
    """Where a choice came from."""

    FLAG = "flag"
    HEADER = "header"
    DATA = "data"
    ASSUMED = "assumed"
    MISSING = "missing"


INTRODUCTIONS = {
    Origin.FLAG: "As given",
    Origin.HEADER: "From the header",
    Origin.DATA: "From the data",
    Origin.ASSUMED: "Assumed",
    Origin.MISSING: "Not known",
}
UNIT_SIGNS: dict[Unit, str] = {"us": "µs", "deg/s": "°/s", "m/s2": "m/s²"}


@dataclass(frozen=True)
class Statement:
    time_unit: str | None  # None for a time of day, and where the rows are timed by `sample_rate`
    sample_rate: float | None
    origins: Mapping[str, Origin]  # by the setting's name, and `attitude` if the table has one

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Statement":
        """From the command. Raises ValueError or TypeError if that is damaged."""
        unit, rate = fields.get("time_unit"), fields.get("sample_rate")
        return cls(
            None if unit is None else parse_time_unit(unit),
            None if rate is None else parse_sample_rate(rate),
            {name: Origin(origin) for name, origin in dict(fields.get("origins", ())).items()},
        )

    def as_command(self) -> dict[str, Any]:
        return {"table": dict(vars(self))}

    def unknown_units(self, options: TableOptions) -> list[str]:
        """The sensors' settings without which its numbers mean nothing."""
        lacking = (name for name in ("gyro_unit", "accel_unit") if getattr(options, name) is None)
        return [name for name in lacking if self.origins.get(name) == Origin.MISSING]

    def time_factor(self, options: TableOptions) -> float:
        """What corrects the stamps, where the user now says that the clock was another."""
        if self.time_unit and options.time_unit:
            return TIME_UNITS[self.time_unit] / TIME_UNITS[options.time_unit]
        return self.sample_rate / options.sample_rate if self.sample_rate and options.sample_rate else 1.0

    def in_words(self, converted: Units, options: TableOptions) -> str:
        """One line: what is taken, now that `options` have replaced what the reader assumed, and why."""
        given = {name: value for name, value in vars(options).items() if value is not None}
        taken = vars(self) | vars(converted) | given
        phrases: dict[Origin, list[str]] = {origin: [] for origin in Origin}
        for name, origin in self.origins.items():
            origin = Origin.FLAG if name in given else origin
            if phrase := _phrase(name, None if origin == Origin.MISSING else taken.get(name), origin):
                phrases[origin].append(phrase)
        return " ".join(
            f"{INTRODUCTIONS[origin]}: {', '.join(each)}." for origin, each in phrases.items() if each
        )


def _phrase(name: str, value: Any, origin: Origin) -> str | None:
    match name, value:
        case "time_unit", _:
            return f"clock in {UNIT_SIGNS.get(value, value)}" if value else "clock as the time of day"
        case "sample_rate", float():
            return f"{value:g} rows a second"
        case "gyro_unit", _:
            return _unit_phrase("gyro", value, "1°/s")
        case "accel_unit", _:
            return _unit_phrase("accelerometer", value, "1 g")
        case "axes", _ if origin == Origin.ASSUMED:
            return "x forward and z down"
        case "axes", str():
            return {BODY_AXES: "z down", Z_UP: f"z up ({Z_UP})"}.get(value, f"axes {value}")
        case "attitude", _ if origin == Origin.MISSING:
            return "the unit of roll, pitch and yaw, which are left out (name them roll_deg or roll_rad)"
    return None


def _unit_phrase(sensor: str, unit: Unit | None, one: str) -> str:
    if unit is None:
        return f"the {sensor}'s unit"
    return (
        f"{sensor} in {UNIT_SIGNS.get(unit, unit)}"
        if isinstance(unit, str)
        else f"{sensor} at {unit_text(unit)} for {one}"
    )
