"""Everything that the operator can choose about a session."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from cy_core.estimator.airframes import check_airframe
from cy_core.estimator.settings import MOTIONS, FilterSettings
from cy_core.normalizers.methods import check_method
from groundstation.logs.table.options import PARSERS as TABLE_PARSERS
from groundstation.plugins import load_entry_points
from groundstation.sensor_units import PARSERS, Unit


@dataclass(frozen=True)
class Settings(FilterSettings):
    method: str = "exact"
    vehicle: str | None = None  # SYS or SYS:COMP; None takes the first that has an IMU
    imu: str | None = None  # a message name; None takes the fastest stream of the first IMU
    motion: str | None = None  # one of MOTIONS. None, like a `loop_rate` of None, leaves it to the session
    # Of the numbers as the board sent or printed them. None takes what the source says or assumes.
    gyro_unit: Unit | None = None
    accel_unit: Unit | None = None
    axes: str | None = None
    # For a table, or a board that prints one. None takes what its header or its data say.
    columns: str | None = None
    time_unit: str | None = None
    sample_rate: float | None = None
    airframe: str | None = None  # where no heartbeat says

    def __post_init__(self) -> None:
        super().__post_init__()
        load_entry_points()
        check_method(self.method)
        if self.vehicle is not None:
            object.__setattr__(self, "vehicle", str(self.vehicle))
            parse_vehicle(str(self.vehicle))
        if self.imu is not None and not (isinstance(self.imu, str) and self.imu):
            raise ValueError(f"imu is {self.imu!r}: give a message name such as RAW_IMU or SCALED_IMU2")
        if self.motion is not None and self.motion not in MOTIONS:
            raise ValueError(f"unknown motion {self.motion!r}: choose {', '.join(MOTIONS)}")
        check_airframe(self.airframe)
        for name, parse in (PARSERS | TABLE_PARSERS).items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, parse(value))

    def changed(self, **changes: Any) -> "Settings":
        """A copy with these changes. Raises ValueError, naming the cure, for a bad name or value."""
        if unknown := sorted(changes.keys() - set(NAMES)):
            raise ValueError(f"unknown setting {unknown[0]!r}: choose from {', '.join(NAMES)}")
        return dataclasses.replace(self, **changes)


NAMES = tuple(field.name for field in dataclasses.fields(Settings))
SELECTION = ("vehicle", "imu")  # these hold from the first sample to the last, so that sources never mix


def check_changeable(names: Iterable[str]) -> None:
    for name in names:
        if name in SELECTION:
            raise ValueError(f"the {name} cannot change during a run: start again with --{name}")


def parse_vehicle(text: str) -> tuple[int, int | None]:
    match = re.fullmatch(r"([0-9]{1,3})(?:[:/]([0-9]{1,3}))?", text.strip())
    if not match or any(int(number) > 255 for number in match.groups("0")):
        raise ValueError(f"vehicle is {text!r}: give SYS or SYS:COMP, each up to 255, such as 1 or 1:1")
    return int(match[1]), None if match[2] is None else int(match[2])


def in_flight(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Changes that are made while a session runs, among which a `loop_rate` of None means off."""
    return {
        name: "off" if name == "loop_rate" and value is None else value for name, value in changes.items()
    }


def usable_changes(settings: Settings, changes: Mapping[str, Any]) -> tuple[Settings, dict[str, Any]]:
    """`settings` with each recorded change that this program can make, and the changes that it cannot."""
    refused = {}
    for name, value in changes.items():
        try:
            settings = settings.changed(**{name: value})
        except (ValueError, TypeError, OverflowError):
            refused[name] = value
    return settings, refused


def as_text(changes: Mapping[str, Any]) -> str:
    unset = {name: "off" if name == "loop_rate" else "automatic" for name in changes}
    return ", ".join(f"{name} {unset[name] if value is None else value}" for name, value in changes.items())
