"""What a view (the window, the terminal) knows of a session, live or replayed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from groundstation.notices import Notice
from groundstation.session.answer import FirmwareResult
from groundstation.session.events import Event
from groundstation.session.history import History
from groundstation.session.sensor_check.findings import Findings
from groundstation.session.settings import Settings
from groundstation.telemetry.vehicle import Vehicle


@dataclass(frozen=True)
class Status:
    """The session at one instant: now when live, at the playhead in a replay."""

    name: str  # the link or the file
    settings: Settings  # settings.method is the active method
    time_s: float | None = None  # of the newest sample, or the playhead; None before the first sample
    samples: int = 0
    age_s: float | None = None  # since the newest sample; in a replay, since the one before the playhead
    stale: bool = False  # the newest sample is too old to be shown as the aircraft's attitude
    is_paused: bool = False  # it is stale because this station has taken back its streams, for the pilot
    vehicle: Vehicle | None = None
    mode: str | None = None
    armed: bool | None = None
    imu: str | None = None
    rate_hz: float | None = None  # of the rows: the IMU's or the attitude's, as `motion` says
    motion: str = "imu"  # or "attitude": where the motion comes from at this instant
    loop_rate_hz: float | None = None  # at which the lanes step; None is once for each row
    loop_rate_from: str | None = None  # a LoopRate's origin, or "demo"
    requested_hz: float | None = None
    loss: float | None = None  # 0 to 1: of the last seconds when live, of the whole log in a replay
    reference: str | None = None  # the message
    reference_kind: str | None = None  # "truth" or "autopilot"
    settling: bool = False  # the lanes were just aligned and are not scored yet
    warnings: tuple[Notice, ...] = ()  # those that hold now, the gravest first
    earlier_warnings: tuple[Notice, ...] = ()  # raised elsewhere in this flight
    sensor_check: Findings | None = None  # so far, or in a replay, of the whole flight
    answer: FirmwareResult | None = None  # so far when live, and of the whole log in a replay
    recording: Path | None = None
    recorded_bytes: int = 0
    pilot_cost: float | None = None  # 0 to 1: what the pilot's worst-hit stream loses to our requests
    pilot_cost_limit: float | None = None  # the most that they may take; None where nothing is asked


def with_warnings(status: Status, gravest: Iterable[Notice | None]) -> Status:
    """Put these in front. Each replaces any other warning with its code."""
    first = [notice for notice in gravest if notice is not None]
    codes = {notice.code for notice in first}
    return replace(
        status,
        warnings=(*first, *(notice for notice in status.warnings if notice.code not in codes)),
        earlier_warnings=tuple(notice for notice in status.earlier_warnings if notice.code not in codes),
    )


def without_warning(status: Status, code: str) -> Status:
    return replace(
        status,
        warnings=tuple(notice for notice in status.warnings if notice.code != code),
        earlier_warnings=tuple(notice for notice in status.earlier_warnings if notice.code != code),
    )


class Source(Protocol):
    """Every call returns at once and may come from any thread."""

    @property
    def history(self) -> History: ...

    def status(self) -> Status: ...

    def events(self) -> Sequence[Event]:
        """In order of time. The same object is returned for as long as nothing has changed."""

    def configure(self, **changes: Any) -> None:
        """Change settings from the next sample on; `method=` is a switch. ValueError if they are bad."""

    def close(self) -> None:
        """Stop. A live source restores the aircraft's rates first, which can take a few seconds."""


class LiveSource(Source, Protocol):
    def mark(self, text: str = "") -> int:
        """Drop a marker now, and return its number."""

    def label(self, marker: int, text: str) -> None:
        """Give an earlier marker its text."""

    def start_recording(self, path: Path | None = None) -> None:
        """Record to a new file, by default in the user's data folder. InputError if it cannot be made."""

    def stop_recording(self) -> None: ...

    def set_pilot_cost(self, percent: float) -> None:
        """Allow our requests to take this much of the pilot's rate. ValueError outside 0 to 50."""
