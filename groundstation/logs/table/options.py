"""What the user can say about a table. Each parser raises ValueError, saying what to write."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from groundstation.formatting import hertz
from groundstation.sensor_units import PARSERS as UNIT_PARSERS
from groundstation.sensor_units import Unit
from groundstation.values import parse_name, parse_rate, suggestion, unquoted

# What a column can hold. Parsed rows have their values in this order.
ROLES = ("time", "gx", "gy", "gz", "ax", "ay", "az", "mx", "my", "mz", "roll", "pitch", "yaw")
TIME, GYRO, ACCEL, COMPASS, ATTITUDE = 0, slice(1, 4), slice(4, 7), slice(7, 10), slice(10, 13)
IMU = slice(GYRO.start, ACCEL.stop)
SKIPPED = "-"
TIME_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}  # how many make a second
LOWEST_RATE, HIGHEST_RATE = 0.1, 100_000.0


@dataclass(frozen=True)
class TableOptions:
    """The settings of the same names. None leaves it to the header and the data."""

    columns: str | None = None
    time_unit: str | None = None
    sample_rate: float | None = None
    gyro_unit: Unit | None = None
    accel_unit: Unit | None = None
    axes: str | None = None

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> "TableOptions":
        parsers: dict[str, Any] = PARSERS | UNIT_PARSERS
        given = {name: value for name, value in settings.items() if value is not None}
        return cls(**{name: parse(given[name]) for name, parse in parsers.items() if name in given})


def parse_columns(value: Any) -> str:
    """`time,gx,gy,gz,ax,ay,az` from that, from the same with spaces or capitals, or from a list."""
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else unquoted(str(value))
    columns = re.split(r"\s*[,;]\s*|\s+", text.lower().strip(",; "))
    for name in columns:
        if name not in (*ROLES, SKIPPED):
            raise ValueError(
                f"unknown column {name!r}: choose from {', '.join(ROLES)}, and - to skip one."
                f"{suggestion(name, ROLES)}"
            )
        if name != SKIPPED and columns.count(name) > 1:
            raise ValueError(f"the columns name {name} twice: write - for the one to skip")
    for group in (GYRO, ACCEL, COMPASS, ATTITUDE):
        lacking = [role for role in ROLES[group] if role not in columns]
        if lacking and (group in (GYRO, ACCEL) or len(lacking) < 3):
            raise ValueError(
                f"the columns lack {', '.join(lacking)}: name each column in its turn, "
                "such as time,gx,gy,gz,ax,ay,az"
            )
    return ",".join(columns)


def parse_time_unit(value: Any) -> str:
    return parse_name(re.sub("[µμ]", "u", str(value)), TIME_UNITS, "time unit")


def parse_sample_rate(value: Any) -> float:
    rate = parse_rate(value) if isinstance(value, str) else value
    is_number = isinstance(rate, Real) and not isinstance(rate, bool)
    if not (is_number and math.isfinite(rate) and LOWEST_RATE <= float(rate) <= HIGHEST_RATE):
        raise ValueError(
            f"the sample rate is {value!r}: give from {hertz(LOWEST_RATE)} to {hertz(HIGHEST_RATE)}"
        )
    return float(rate)


def has_all(columns: Sequence[str], group: slice) -> bool:
    return all(role in columns for role in ROLES[group])


PARSERS = {"columns": parse_columns, "time_unit": parse_time_unit, "sample_rate": parse_sample_rate}
