"""The units and axes of a sensor's numbers, as --gyro-unit, --accel-unit and --axes give them.

Each parser raises ValueError, saying what to write. Nothing heavy is imported, so that `--help` stays quick.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from groundstation.values import parse_number, unquoted

GRAVITY = 9.80665  # m/s²
DEGREE = math.pi / 180
BODY_AXES = "x,y,z"
FEWEST_COUNTS, MOST_COUNTS = 1e-6, 1e9

# A unit is a name, or the number of counts that make 1°/s or 1 g.
Unit = str | float
Matrix = tuple[tuple[int, ...], ...]

GYRO_UNITS = {"rad/s": 1.0, "deg/s": DEGREE}
ACCEL_UNITS = {"m/s2": 1.0, "g": GRAVITY}
_GYRO_SPELLINGS = {
    **dict.fromkeys(("rad/s", "rad/sec", "rad"), "rad/s"),
    **dict.fromkeys(("deg/s", "deg/sec", "deg", "dps", "°/s", "º/s"), "deg/s"),
}
_ACCEL_SPELLINGS = {**dict.fromkeys(("m/s2", "m/s²", "m/s^2", "m/s/s"), "m/s2"), "g": "g"}


def parse_gyro_unit(value: Any) -> Unit:
    return _unit(
        value, _GYRO_SPELLINGS, "a gyro unit: write rad/s, deg/s, or the counts for 1°/s, such as 131"
    )


def parse_accel_unit(value: Any) -> Unit:
    wanted = "an accelerometer unit: write m/s2, g, or the counts for 1 g, such as 16384"
    return _unit(value, _ACCEL_SPELLINGS, wanted)


def parse_axes(value: Any) -> str:
    """`x,-y,-z` from that, or from `X -Y -Z` or `+x-y-z`."""
    text = unquoted(value).lower().replace("−", "-") if isinstance(value, str) else ""
    axes = re.fullmatch(r"([+-]?[xyz])[,; ]*([+-]?[xyz])[,; ]*([+-]?[xyz])", text)
    if not axes or len({axis[-1] for axis in axes.groups()}) < 3:
        raise ValueError(
            f"{value!r} is not three axes: name the sensor's axes that point forward, right and down, "
            "each once, such as x,-y,-z"
        )
    return ",".join(axis.removeprefix("+") for axis in axes.groups())


PARSERS = {"gyro_unit": parse_gyro_unit, "accel_unit": parse_accel_unit, "axes": parse_axes}


def axes_text(matrix: Sequence[Sequence[float]]) -> str:
    """As --axes spells a matrix that has one 1 or -1 in each row."""
    return ",".join(
        f"{'-' if cell < 0 else ''}{axis}"
        for row in matrix
        for axis, cell in zip("xyz", row, strict=True)
        if cell
    )


def unit_text(unit: Unit) -> str:
    """As the flags spell it."""
    return unit if isinstance(unit, str) else f"{unit:.10g}"


@dataclass(frozen=True)
class Units:
    """How a source's numbers are read. The default reads them as they are: SI, and forward, right, down."""

    gyro_unit: Unit = "rad/s"
    accel_unit: Unit = "m/s2"
    axes: str = BODY_AXES

    def __post_init__(self) -> None:
        for name, parse in PARSERS.items():
            object.__setattr__(self, name, parse(getattr(self, name)))

    @property
    def gyro_scale(self) -> float:
        """What one of the gyro's numbers is in rad/s."""
        return GYRO_UNITS[self.gyro_unit] if isinstance(self.gyro_unit, str) else DEGREE / self.gyro_unit

    @property
    def accel_scale(self) -> float:
        """What one of the accelerometer's numbers is in m/s²."""
        return ACCEL_UNITS[self.accel_unit] if isinstance(self.accel_unit, str) else GRAVITY / self.accel_unit

    @property
    def matrix(self) -> Matrix:
        """Takes a vector from the sensor's axes to forward, right and down."""
        return tuple(
            tuple((axis == name) - (axis == f"-{name}") for name in "xyz") for axis in self.axes.split(",")
        )

    def replaced_by(self, settings: Mapping[str, Any]) -> "Units":
        """With each of the three that `settings` gives, and is not None, in place of our own."""
        given = {name: settings[name] for name in PARSERS if settings.get(name) is not None}
        return Units(**vars(self) | given) if given else self

    def as_command(self) -> dict[str, Any]:
        """With this command a source says that it made its records from numbers in these units."""
        return {"converted": dict(vars(self))}


def _unit(value: Any, spellings: Mapping[str, str], wanted: str) -> Unit:
    text = unquoted(value).lower().replace(" ", "") if isinstance(value, str) else ""
    if text in spellings:
        return spellings[text]
    counts: Any = parse_number(text) if re.fullmatch(r"[0-9.,]+(e[+-]?[0-9]+)?", text) else value
    is_number = isinstance(counts, Real) and not isinstance(counts, bool)
    if not (is_number and FEWEST_COUNTS <= counts <= MOST_COUNTS):
        raise ValueError(f"{value!r} is not {wanted}")
    return float(counts)
