"""What the firmware's loop gives. A field's name is its key in the JSON, where keys stand in this order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class LoopCost:
    """What a step and its normalizer take on one processor."""

    processor: str
    count: int
    unit: str  # "cycles" or "instructions"
    loop_share: float


Costs = Mapping[str, LoopCost]  # by the processor's key


@dataclass(frozen=True)
class MethodResult:
    """One method in the firmware's loop. The figures are None where the loop could not run."""

    added_error_rms_deg: float | None
    added_error_max_deg: float | None
    added_tilt_max_deg: float | None
    worst_time_s: float | None
    lowest_loop_rate_hz: float | None
    resets: int
    cost: Costs | None  # None where it was never measured, as for the user's own


Methods = Mapping[str, MethodResult]


@dataclass(frozen=True)
class Moment:
    """When the cheapest normalizer was at its worst."""

    time_s: float
    method: str
    cause: str | None = None  # "impact" or "saturated-gyro"
    gyro_saturated: bool = False


@dataclass(frozen=True)
class WithoutUpsets:
    """The result for the rest of a flight whose worst moment was an impact or a saturated gyro."""

    outcome: str
    advice: str | None
    methods: Methods
    left_out_s: Sequence[tuple[float, float]]


@dataclass(frozen=True)
class BetterStep:
    method: str
    step: str
    added_error_max_deg: float
    cost: Costs | None


@dataclass(frozen=True)
class FirmwareResult:
    loop_rate_hz: float
    loop_rate_from: str
    step: str
    precision: str
    limit_deg: float
    outcome: str
    advice: str | None
    methods: Methods
    moment: Moment | None  # None where there are no figures
    without_upsets: WithoutUpsets | None
    better_step: BetterStep | None
    fastest_turn_deg_s: float = 0.0
    headline: str = ""  # the answer
    details: Sequence[str] = ()  # what it rests on

    @property
    def text(self) -> str:
        return " ".join([self.headline, *self.details])
