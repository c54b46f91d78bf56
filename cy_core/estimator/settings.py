"""The filter's settings, checked once for every caller."""

import math
from dataclasses import dataclass
from numbers import Real

from cy_core.loop.parameters import FASTEST_LOOP_HZ, STEPS

PRECISIONS = ("float64", "float32")
CORRECTIONS = ("velocity", "classic", "off")
MOTIONS = ("auto", "imu", "attitude")
LOOP_RATE_WORDS = ("auto", "off")  # the firmware's own rate, and one step for each sample

# Lowest value, highest value and unit.
LIMITS = {
    "tilt_time": (0.1, 1000.0, "seconds"),
    "heading_time": (0.1, 10000.0, "seconds"),
    "bias_time": (1.0, 100000.0, "seconds"),
    "delay": (0.0, 0.1, "seconds"),
    "declination": (-180.0, 180.0, "degrees"),
    "loop_rate": (1.0, FASTEST_LOOP_HZ, "Hz"),
}
AUTOMATIC = ("delay", "declination", "loop_rate")


@dataclass(frozen=True)
class FilterSettings:
    """Gains are times: the longer, the longer the gyro is trusted over the other sensors."""

    precision: str = "float64"
    correction: str = "velocity"
    tilt_time: float = 3.0
    heading_time: float = 10.0
    bias_time: float = 100.0
    delay: float | None = None  # how late the IMU's samples are; None goes by the autopilot
    declination: float | None = None  # east of true north; None goes by the GPS position
    loop_rate: float | str | None = None  # at which the lanes step: in Hz, or one of LOOP_RATE_WORDS
    step: str = "first-order"  # how the normalizers' lanes advance

    def __post_init__(self) -> None:
        for name, choices in (("precision", PRECISIONS), ("correction", CORRECTIONS), ("step", STEPS)):
            if getattr(self, name) not in choices:
                raise ValueError(f"unknown {name} {getattr(self, name)!r}: choose {', '.join(choices)}")
        for name, (low, high, unit) in LIMITS.items():
            value = getattr(self, name)
            if (value is None and name in AUTOMATIC) or (name == "loop_rate" and value in LOOP_RATE_WORDS):
                continue
            number = float(value) if isinstance(value, Real) else math.nan
            if not low <= number <= high:
                words = ", auto or off" if name == "loop_rate" else ""
                subject = "the loop rate" if name == "loop_rate" else name
                raise ValueError(f"{subject} is {value!r}: give {low:g} to {high:g} {unit}{words}")
            object.__setattr__(self, name, number)

    @property
    def loop_rate_hz(self) -> float | None:
        """The loop rate, if it is a number."""
        return self.loop_rate if isinstance(self.loop_rate, float) else None
