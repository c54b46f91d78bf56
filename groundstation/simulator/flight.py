"""What to fly, and what goes wrong on the way. All times are seconds since the start."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from groundstation.simulator.catalog import PERSONALITIES, SCENARIOS

Spans = tuple[tuple[float, float], ...]

_LONGEST_S = 1e9


@dataclass(frozen=True)
class Faults:
    """Trouble to test a station against. The default is none."""

    loss: float = 0.0  # share of frames lost, in each direction
    bursts: float = 0.0  # seconds between deliveries; 0 delivers at once
    duplicates: float = 0.0  # share of frames delivered twice
    reordering: float = 0.0  # share of frames held back, so that later ones overtake them
    radio_bytes_per_s: float | None = None
    reboots: tuple[float, ...] = ()
    stream_reset_s: float | None = None  # how often another station sets the stream groups to 4 Hz
    silent_cap: bool = False  # as ArduPilot 4.5: too fast a request is accepted, and capped
    ignore_requests: bool = False  # as a vehicle that demands signing
    gps_outages: Spans = ()
    no_magnetometer: bool = False
    magnetic_disturbances: Spans = ()
    gyro_overflow: bool = False  # spins go twice as fast, past what int16 fields can hold

    def __post_init__(self) -> None:
        for name in ("loss", "duplicates", "reordering"):
            _check_number(name, getattr(self, name), 0, 1, "a share of frames")
        _check_number("bursts", self.bursts, 0, 60, "seconds")
        if self.radio_bytes_per_s is not None:
            _check_number("radio_bytes_per_s", self.radio_bytes_per_s, 10, 1e9, "bytes a second")
        if self.stream_reset_s is not None:
            _check_number("stream_reset_s", self.stream_reset_s, 0.01, _LONGEST_S, "seconds")
        # Lists become tuples, so that the faults stay hashable and cannot change in flight.
        object.__setattr__(self, "reboots", _checked_times("reboots", self.reboots))
        for name in ("gps_outages", "magnetic_disturbances"):
            object.__setattr__(self, name, _checked_spans(name, getattr(self, name)))


@dataclass(frozen=True)
class Flight:
    """Everything that decides the bytes an aircraft sends, apart from the requests it gets."""

    scenario: str = "demo"
    personality: str = "copter"
    rate: float | None = None  # IMU messages a second; None for the scenario's own
    seed: int = 0
    system: int = 1
    wind: float = 0.0  # m/s, with gusts
    vibration: float = 0.0  # m/s² RMS on each accelerometer axis
    streaming: bool = True  # whether the IMU is sent unasked
    faults: Faults = field(default_factory=Faults)

    def __post_init__(self) -> None:
        _check_name("scenario", self.scenario, SCENARIOS)
        _check_name("personality", self.personality, PERSONALITIES)
        if self.rate is not None:
            _check_number("rate", self.rate, 0.1, 100_000, "Hz")
        _check_number("seed", self.seed, 0, math.inf, "a whole number", Integral)
        _check_number("system", self.system, 1, 255, "a whole number", Integral)
        _check_number("wind", self.wind, 0, 30, "m/s")
        _check_number("vibration", self.vibration, 0, 60, "m/s²")
        if not isinstance(self.faults, Faults):
            raise ValueError(f"faults cannot be {self.faults!r}: give Faults(...)")


def _check_name(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"there is no {name} {value!r}: choose one of {', '.join(choices)}")


def _check_number(name: str, value: Any, low: float, high: float, unit: str, kind: Any = Real) -> None:
    if not (isinstance(value, kind) and low <= value <= high):
        upwards = "up" if high == math.inf else f"to {high:,.0f}"
        raise ValueError(f"{name} cannot be {value!r}: give {unit} from {low:g} {upwards}")


def _checked_times(name: str, times: Any) -> tuple[float, ...]:
    if not isinstance(times, tuple | list):
        raise ValueError(f"{name} cannot be {times!r}: give a list of seconds, such as [10, 25]")
    for time in times:
        _check_number(f"a time in {name}", time, 0, _LONGEST_S, "seconds")
    return tuple(sorted(times))


def _checked_spans(name: str, spans: Any) -> Spans:
    if not (isinstance(spans, tuple | list) and all(map(_is_span, spans))):
        raise ValueError(f"{name} cannot be {spans!r}: give (start, end) in seconds, such as [(10, 25)]")
    return tuple((start, end) for start, end in spans)


def _is_span(span: Any) -> bool:
    is_pair = isinstance(span, tuple | list) and len(span) == 2
    return is_pair and all(isinstance(time, Real) for time in span) and span[0] < span[1]
