"""What to fly, and what goes wrong on the way. All times are seconds since the start."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from groundstation.simulator.catalog import PERSONALITIES, RADIOS, SCENARIOS

Spans = tuple[tuple[float, float], ...]

_LONGEST_S = 1e9


@dataclass(frozen=True)
class Faults:
    """Trouble to test a station against. The default is none. docs/reference/ quotes these comments."""

    loss: float = 0.0  # share of frames lost, in each direction
    bursts: float = 0.0  # seconds between deliveries; 0 delivers at once
    duplicates: float = 0.0  # share of frames delivered twice
    reordering: float = 0.0  # share of frames held back 60 ms, so that later ones overtake them
    radio_bytes_per_s: float | None = None  # in place of the radio's own; alone, a radio that drops
    # At each of these times, 2 s of silence. Then the clock and the sequence restart, and requests are
    # forgotten. The flight goes on, so after a reboot at r a stamp s means r + 2 + s.
    reboots: tuple[float, ...] = ()
    stream_reset_s: float | None = None  # how often another station sets the stream groups to 4 Hz
    silent_cap: bool = False  # as ArduPilot 4.5: too fast a request is accepted, and capped
    ignore_requests: bool = False  # as a vehicle that demands signing
    gps_outages: Spans = ()  # no fix in these (start, end) spans
    no_magnetometer: bool = False  # the field reads zero
    magnetic_disturbances: Spans = ()  # a magnet of 0.3 gauss is fixed to the airframe in these spans
    gyro_overflow: bool = False  # spins go twice as fast, past what int16 fields can hold
    radio: str | None = None  # the name of one of the radios
    radio_buffer_bytes: int | None = None  # in place of the radio's own
    radio_halved: Spans = ()  # the radio carries half as much in these spans
    stream_budget: float | None = None  # bytes a second that all streams are scaled to fit, as by PX4
    latency: float = 0.0  # seconds, on the way down
    fades: Spans = ()  # nothing gets through, either way, in these spans
    downloads: Spans = ()  # the pilot's station downloads parameters, and streams run four times slower
    second_link_s: float = 0.0  # every frame arrives again this much later
    gimbal: bool = False  # a gimbal sends an IMU of its own
    shared_id: bool = False  # a second aircraft has the same system id
    gyro_bias: float = 0.0  # rad/s, left in by a gyro that was not calibrated
    accel_bias: float = 0.0  # m/s², added to the accelerometer
    trim_deg: float = 0.0  # the IMU is pitched by this in the airframe, as AHRS_TRIM_Y says
    tailsitter: bool = False  # the multicopter is a tailsitter in hover

    def __post_init__(self) -> None:
        for name in ("loss", "duplicates", "reordering"):
            _check_number(name, getattr(self, name), 0, 1, "a share of frames")
        for name in ("bursts", "latency", "second_link_s"):
            _check_number(name, getattr(self, name), 0, 60, "seconds")
        for name in ("radio_bytes_per_s", "stream_budget"):
            if getattr(self, name) is not None:
                _check_number(name, getattr(self, name), 10, 1e9, "bytes a second")
        if self.radio is not None:
            _check_name("radio", self.radio, RADIOS)
        if self.radio_buffer_bytes is not None:
            _check_number("radio_buffer_bytes", self.radio_buffer_bytes, 280, 1e9, "bytes")
        _check_number("gyro_bias", self.gyro_bias, 0, 1, "rad/s")
        _check_number("accel_bias", self.accel_bias, 0, 5, "m/s²")
        _check_number("trim_deg", self.trim_deg, -10, 10, "degrees")
        if self.stream_reset_s is not None:
            _check_number("stream_reset_s", self.stream_reset_s, 0.01, _LONGEST_S, "seconds")
        # Lists become tuples, so that the faults stay hashable and cannot change in flight.
        object.__setattr__(self, "reboots", _checked_times("reboots", self.reboots))
        for name in ("gps_outages", "magnetic_disturbances", "radio_halved", "fades", "downloads"):
            object.__setattr__(self, name, _checked_spans(name, getattr(self, name)))


@dataclass(frozen=True)
class Flight:
    """Everything that decides the bytes an aircraft sends, apart from the requests it gets."""

    scenario: str = "demo"  # rest for 3 s, take off, and from 8 s repeat a lap of 60 s
    personality: str = "copter"  # the autopilot and its airframe
    rate: float | None = None  # IMU messages a second; None for the scenario's own
    seed: int = 0  # chooses the sensors' noise and bias
    system: int = 1  # the MAVLink system id
    wind: float = 0.0  # m/s from the east, with gusts of up to 20%
    vibration: float = 0.0  # m/s² RMS on each accelerometer axis
    streaming: bool = True  # whether the IMU is sent unasked
    faults: Faults = field(default_factory=Faults)  # what goes wrong on the way
    pilot_hz: float | None = None  # a pilot's station has asked for its usual streams at this rate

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
        if self.pilot_hz is not None:
            _check_number("pilot_hz", self.pilot_hz, 0.1, 50, "Hz")
        if self.faults.trim_deg and self.personality == "px4":
            raise ValueError("PX4 turns its IMU's readings by itself: give trim_deg to a copter or a plane")
        if self.faults.tailsitter and self.personality == "plane":
            raise ValueError("a tailsitter hovers here: choose the personality copter or px4")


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
