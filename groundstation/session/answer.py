"""The answer: what the firmware's loop gives. A field's name is its key in the JSON, in this order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class LoopCost:
    """What a step and its normalizer take on one processor, without the rest of the filter."""

    processor: str
    count: int
    unit: str  # "cycles" or "instructions"
    loop_share: float  # 1 is the whole loop


Costs = Mapping[str, LoopCost]  # by the processor's key


@dataclass(frozen=True)
class MethodResult:
    """One method in the firmware's loop. The figures are None where the loop could not run."""

    added_error_rms_deg: float | None = None  # as flown, like the next three
    added_error_max_deg: float | None = None
    added_tilt_max_deg: float | None = None  # without heading
    worst_time_s: float | None = None
    added_error_worst_case_deg: float | None = None  # with the firmware's tilt 10° out; None if it diverged
    lowest_loop_rate_hz: float | None = None  # that keeps the worst case under the limit, if any does
    highest_loop_rate_hz: float | None = None  # only for a routine of yours that a faster loop makes fail
    best_loop_rate_hz: float | None = None  # only for a routine of yours that passes at no rate
    is_broken: bool = False  # a routine of yours that changes nothing, or is far out at every rate
    resets: int = 0  # the times that it diverged as flown
    cost: Costs | None = None  # None where it was never measured, as for a routine of yours
    cost_with_matrix: Costs | None = None  # only for `quaternion`: with the matrix formed at each step


Methods = Mapping[str, MethodResult]


@dataclass(frozen=True)
class Moment:
    """When the cheapest normalizer was at its worst."""

    time_s: float
    method: str
    cause: str | None = None  # "impact" or "saturated-gyro"
    gyro_saturated: bool = False


@dataclass(frozen=True)
class BetterStep:
    """A normalizer with a step, which together stay under the limit."""

    method: str
    step: str
    added_error_max_deg: float
    added_error_worst_case_deg: float
    cost: Costs | None


@dataclass(frozen=True)
class Recipe(BetterStep):
    lowest_loop_rate_hz: float | None


@dataclass(frozen=True)
class WithoutUpsets:
    """The result for the rest of a flight whose worst moment was an impact or a saturated gyro."""

    outcome: str
    advice: str | None
    recipe: Recipe | None
    methods: Methods
    left_out_s: Sequence[tuple[float, float]]


@dataclass(frozen=True)
class FirmwareResult:
    loop_rate_hz: float
    loop_rate_from: str  # "--loop-rate", "recording", "SCHED_LOOP_RATE" or "assumed"
    step: str
    precision: str
    limit_deg: float
    # With the step in use: "under-limit", "over-limit" or "all-diverged". With nothing to go on: "too-short",
    # "too-slow", "unknown-units" or "wrong-units"
    outcome: str
    advice: str | None  # the cheapest normalizer under the limit with that step, or else the least bad
    methods: Methods
    recipe: Recipe | None = None  # the cheapest pair under the limit; with --step, the cheapest with that
    moment: Moment | None = None  # None where there are no figures
    without_upsets: WithoutUpsets | None = None
    better_step: BetterStep | None = None  # the simplest that cures the cheapest normalizer, if that fails
    motion: str = "imu"  # where it came from: "imu", "attitude" or "both"
    motion_rate_hz: float | None = None  # of its samples; with "both", of the attitude
    is_rough: bool = False  # the samples were too far apart for what the aircraft did
    fastest_turn_deg_s: float = 0.0
    # The tilt error, while moving, of a firmware that levels itself by the accelerometer alone
    simple_correction_tilt_rms_deg: float | None = None
    headline: str = ""  # the answer
    short_headline: str = ""  # the same without the command
    details: Sequence[str] = ()  # what it rests on

    @property
    def text(self) -> str:
        return " ".join([self.headline, *self.details])
