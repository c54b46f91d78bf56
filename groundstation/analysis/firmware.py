"""Which normalizer the firmware can fly at its own loop rate: the `firmware` result, without its words."""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.estimator.firmware import FirmwareLoop
from cy_core.estimator.settings import LIMITS, STEPS, FilterSettings
from cy_core.normalizers.costs import cost_of
from cy_core.normalizers.methods import STEPPERS, user_methods
from groundstation.analysis.firmware_result import (
    BetterStep,
    Costs,
    FirmwareResult,
    LoopCost,
    MethodResult,
    Methods,
    Moment,
    WithoutUpsets,
)
from groundstation.analysis.ranking import TOO_SLOW_HZ
from groundstation.analysis.results import Summary
from groundstation.analysis.upsets import Upset, UpsetFinder
from groundstation.logs.base import Progress
from groundstation.session.rows import Rows
from groundstation.session.scores import CONTROL
from groundstation.session.session import Session

LIMIT_DEG = 1.0  # the most that a normalizer should add
PARAMETER = "SCHED_LOOP_RATE"
USUAL_RATES_HZ = {"plane": 50.0, "rover": 50.0}  # ArduPilot's defaults
USUAL_RATE_HZ = 400.0  # Copter's and Sub's, and so that of any other vehicle
BEFORE_UPSET_S, AFTER_UPSET_S = 1, 3  # that count as part of it
FADED_AFTER = 6  # time constants of the drift correction, which leave 0.25%
MOST_PEAKS = 1024
BLAMED_BELOW = 0.5  # a later peak is an upset's doing too, if only this share of it is left without that

# By method: the start of each second (of a long flight, each stretch), and the worst added error.
Peaks = Mapping[str, tuple[NDArray[Any], NDArray[Any]]]
Spans = Sequence[tuple[float, float]]


class Loop(NamedTuple):
    rate_hz: float
    rate_from: str
    step: str
    fading_s: float  # how long the drift correction takes to remove an error


class FirmwareRun:
    """A sink that takes a session's rows through the firmware's loop, as far as that is known by then."""

    def __init__(self, session: Session, is_rate_asked: bool, helper: Executor) -> None:
        """The loop runs on `helper`, one block behind the session, so that the two use a core each."""
        self._helper = helper
        self._feeding: Future[None] | None = None
        self._session, self._is_rate_asked = session, is_rate_asked
        self._upsets = UpsetFinder()
        self._fastest_turn = 0.0  # rad/s
        self._started: tuple[FilterSettings, FirmwareLoop] | None = None

    def __call__(self, rows: Rows) -> None:
        self._fastest_turn = float(np.fmax.reduce(rows.samples["rate"], initial=self._fastest_turn))
        self.lead_in(rows)

    def lead_in(self, rows: Rows) -> None:
        """Rows before the span that is judged. Lanes that started in mid-turn would err differently."""
        if self._started is None:
            self._started = self._settings(), FirmwareLoop(self._settings())
        samples = rows.samples
        self._upsets(rows)
        gyro = samples["gyro"] - np.nan_to_num(samples["gyro_bias"])
        block = samples["time"], gyro, samples["accel"], samples["flags"]
        self._catch_up()
        if user_methods:  # a routine of the user's may not bear being called from two threads at once
            self._started[1].feed(*block)
        else:
            self._feeding = self._helper.submit(self._started[1].feed, *block)

    def _catch_up(self) -> None:
        if self._feeding is not None:
            self._feeding.result()

    def start_over_if_outdated(self) -> bool:
        """Whether it needs the rows again, because the loop's rate or step came later in the log."""
        self._catch_up()
        is_outdated = self._started is not None and self._started[0] != self._settings()
        if is_outdated:
            self._started, self._upsets = None, UpsetFinder()
        return is_outdated

    def peaks(self, methods: Iterable[str]) -> Peaks:
        assert self._started is not None
        peaks = {}
        for name in methods:
            seconds, worst = self._started[1].peaks(name)
            starts = np.arange(0, len(seconds), math.ceil(len(seconds) / MOST_PEAKS))
            peaks[name] = seconds[starts], np.fmax.reduceat(worst, starts)
        return peaks

    def result(self, summary: Summary, progress: Progress) -> FirmwareResult:
        assert self._started is not None
        self._catch_up()
        settings, lanes = self._started
        slowest_s = (
            math.inf if settings.correction == "off" else max(settings.tilt_time, settings.heading_time)
        )
        loop = Loop(*self._rate(), settings.step, FADED_AFTER * slowest_s)
        result = conclude(summary, lanes, loop, self._upsets.finish(), progress)
        return replace(result, fastest_turn_deg_s=math.degrees(self._fastest_turn))

    def _rate(self) -> tuple[float, str]:
        """The loop's rate, and where it comes from."""
        conditions, (lowest, highest, _) = self._session.conditions, LIMITS["loop_rate"]
        if conditions.settings.loop_rate_hz is not None:
            return conditions.settings.loop_rate_hz, "--loop-rate" if self._is_rate_asked else "recording"
        if lowest <= (logged := conditions.parameters.get(PARAMETER, math.nan)) <= highest:
            return float(logged), PARAMETER
        frame = conditions.vehicle and conditions.vehicle.frame
        return USUAL_RATES_HZ.get(frame or "", USUAL_RATE_HZ), "assumed"

    def _settings(self) -> FilterSettings:
        chosen = self._session.conditions.settings
        return FilterSettings(
            loop_rate=self._rate()[0],
            step=chosen.step,
            precision="float32",
            correction="off" if chosen.correction == "off" else "classic",
            tilt_time=chosen.tilt_time,
            heading_time=chosen.heading_time,
        )


def conclude(
    summary: Summary, lanes: FirmwareLoop, loop: Loop, upsets: Sequence[Upset], progress: Progress
) -> FirmwareResult:
    refusal = _reason_for_no_advice(summary)
    start_s = summary.span.start_s or 0.0
    before = [(-math.inf, start_s)] if start_s else []
    upsets = [upset for upset in upsets if upset.end_s + loop.fading_s > start_s]
    methods = _methods(summary, loop, None if refusal else lanes, before, progress)
    outcome, advice = (refusal, None) if refusal else _choose(methods)
    moment, without = _deciding_moment(methods), None
    if moment and (upset := _latest_before(moment.time_s, upsets, loop.fading_s)):
        spans = [_left_out(each, summary.time_span[1]) for each in upsets]
        rest = _methods(summary, loop, lanes.without(spans), before, lambda share: progress(1.0))
        is_soon = moment.time_s <= max(upset.end_s, start_s) + AFTER_UPSET_S
        if is_soon or _worst(rest[moment.method]) < BLAMED_BELOW * _worst(methods[moment.method]):
            cause = "impact" if upset.is_impact else "saturated-gyro"
            moment = Moment(round(upset.start_s, 3), moment.method, cause, upset.is_saturated)
            without = WithoutUpsets(*_choose(rest), rest, spans)
    return FirmwareResult(
        loop_rate_hz=loop.rate_hz,
        loop_rate_from=loop.rate_from,
        step=loop.step,
        precision="float32",
        limit_deg=LIMIT_DEG,
        outcome=outcome,
        advice=advice,
        methods=methods,
        moment=moment,
        without_upsets=without,
        better_step=_better_step(lanes, loop, methods, before) if moment else None,
    )


def _choose(methods: Methods) -> tuple[str, str | None]:
    """The outcome and the advice: the cheapest that stays under the limit, or else the least bad."""
    measured = [name for name in by_cost(methods) if methods[name].added_error_max_deg is not None]
    # A restart from the exact lane flatters the added error of a method that diverged.
    usable = [name for name in measured if not methods[name].resets]
    if not usable:
        return "all-diverged" if any(methods[name].resets for name in by_cost(methods)) else "too-short", None
    if within := [name for name in usable if stays_under(methods[name])]:
        return "under-limit", within[0]
    return "over-limit", min(usable, key=lambda name: _worst(methods[name]))


def by_cost(methods: Methods) -> list[str]:
    """The normalizers, cheapest first."""
    return sorted(
        (name for name in methods if name not in (*STEPPERS, CONTROL)), key=lambda name: price(methods[name])
    )


def price(method: MethodResult | BetterStep) -> float:
    """The user's processor is not known, so each measured one counts alike. Unknown is dearest."""
    return geometric_mean(cost.loop_share for cost in method.cost.values()) if method.cost else math.inf


def stays_under(method: MethodResult) -> bool:
    worst = method.added_error_max_deg
    return not method.resets and worst is not None and worst < LIMIT_DEG


def _reason_for_no_advice(summary: Summary) -> str | None:
    outcome = summary.ranking.outcome
    if outcome == "unknown-units":
        return outcome
    if summary.imu.rate_hz is None or summary.duration_s < 1:
        return "too-short"
    return "too-slow" if outcome == "too-slow" or summary.imu.rate_hz < TOO_SLOW_HZ else None


def _methods(
    summary: Summary, loop: Loop, lanes: FirmwareLoop | None, leave_out: Spans, progress: Progress
) -> Methods:
    """Without `lanes` there are only the costs."""
    results = lanes.finish(leave_out=leave_out) if lanes else {}
    lowest = (
        lanes.lowest_rates(LIMIT_DEG, leave_out=leave_out, progress=progress) if lanes and results else {}
    )
    return {
        name: MethodResult(
            added_error_rms_deg=added.rms_deg if added else None,
            added_error_max_deg=added.max_deg if added else None,
            added_tilt_max_deg=added.max_tilt_deg if added else None,
            worst_time_s=round(added.worst_time_s, 3) if added else None,
            lowest_loop_rate_hz=lowest.get(name),
            resets=added.resets if added else 0,
            cost=_cost(name, loop),
        )
        for name in summary.methods
        for added in [results.get(name)]
    }


def _cost(method: str, loop: Loop) -> Costs | None:
    if not (costs := cost_of(method, loop.step)):
        return None
    return {
        key: LoopCost(cost.processor, cost.amount, cost.unit, cost.share(loop.rate_hz))
        for key, cost in costs.items()
    }


def _deciding_moment(methods: Methods) -> Moment | None:
    """When the cheapest normalizer was at its worst: that either ruled it out or was its hardest test."""
    name = by_cost(methods)[0]
    if (time_s := methods[name].worst_time_s) is None:
        return None
    return Moment(time_s, name)


def _latest_before(time_s: float, upsets: Sequence[Upset], fading_s: float) -> Upset | None:
    """The latest upset whose error can have lasted until then."""
    return next(
        (u for u in reversed(upsets) if u.start_s - BEFORE_UPSET_S <= time_s <= u.end_s + fading_s), None
    )


def _worst(method: MethodResult) -> float:
    return math.inf if method.resets else float(method.added_error_max_deg or 0)


def _left_out(upset: Upset, end_s: float) -> tuple[float, float]:
    first_s = max(0.0, float(math.floor(upset.start_s) - BEFORE_UPSET_S))
    return first_s, min(upset.end_s + AFTER_UPSET_S, math.floor(end_s) + 1.0)


def _better_step(lanes: FirmwareLoop, loop: Loop, methods: Methods, leave_out: Spans) -> BetterStep | None:
    """The simplest better step with which the cheapest normalizer stays under the limit, if it needs one."""
    name = by_cost(methods)[0]
    if stays_under(methods[name]):
        return None
    for step in STEPS[STEPS.index(loop.step) + 1 :]:
        worst = lanes.worst_with(name, step, leave_out)
        if worst is not None and worst < LIMIT_DEG:
            cost = _cost(name, loop._replace(step=step))
            return BetterStep(name, step, worst, cost)
    return None
