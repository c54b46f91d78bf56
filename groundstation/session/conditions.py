"""What the engine is set to: the operator's settings, and what follows from the vehicle and its place."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pymavlink.mavextra import get_mag_field_ef

from groundstation.session.settings import NAMES, Settings
from groundstation.telemetry.streams import stream, stream_name
from groundstation.telemetry.vehicle import Heartbeat, Vehicle

ARDUPILOT_DELAY_S = 0.010  # it sends its latest filtered sample, stamped when sent
MEAN_DELAY_S = 0.0025  # the middle of a 5 ms mean, such as PX4's


@dataclass(frozen=True)
class Conditions:
    settings: Settings
    source: int | None = None
    stream: int = 0
    instance: int = 0
    heartbeat: Heartbeat | None = None
    declination: float = 0.0

    def __deepcopy__(self, memo: Any) -> "Conditions":
        return self

    @property
    def vehicle(self) -> Vehicle | None:
        if self.source is None:
            return None
        kind = (self.heartbeat.autopilot, self.heartbeat.frame) if self.heartbeat else ()
        return Vehicle(self.source >> 8, self.source & 0xFF, *kind)

    @property
    def imu(self) -> str | None:
        return stream_name(self.stream, self.instance) if self.stream else None

    @property
    def is_ardupilot(self) -> bool:
        if self.heartbeat is None:
            return stream(self.stream).name != "HIGHRES_IMU"
        return self.heartbeat.autopilot == "ardupilot"

    def at(self, latitude: float, longitude: float) -> "Conditions":
        field = get_mag_field_ef(latitude, longitude)
        return self if field is None else replace(self, declination=(field[0] + 180) % 360 - 180)

    def effective(self) -> Settings:
        """The settings, with a number for each one that was left automatic."""
        delays = (self.settings.delay, stream(self.stream).delay)
        usual = ARDUPILOT_DELAY_S if self.is_ardupilot else MEAN_DELAY_S
        return replace(
            self.settings,
            delay=next((delay for delay in delays if delay is not None), usual),
            declination=self.declination if self.settings.declination is None else self.settings.declination,
        )


def usable_changes(settings: Settings, changes: Mapping[str, Any]) -> tuple[Settings, dict[str, Any]]:
    """`settings` with each recorded change that this program can make, and the changes that it cannot."""
    refused = {}
    for name, value in changes.items():
        try:
            settings = settings.changed(**{name: value})
        except (ValueError, TypeError, OverflowError):
            refused[name] = value
    return settings, refused


def differences(old: Settings, new: Settings) -> dict[str, Any]:
    return {name: getattr(new, name) for name in NAMES if getattr(new, name) != getattr(old, name)}


def as_text(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {'automatic' if value is None else value}" for name, value in changes.items())
