"""Takes a session's motion through the firmware's loop, and concludes the answer from it."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.loop.kept_flight import KeptFlight, Spans, outside
from cy_core.loop.trials import Trials
from cy_core.loop.tuning import LoopSettings
from groundstation.analysis.advice import Circumstances, in_words
from groundstation.analysis.firmware import LIMIT_DEG, Choice, by_cost, choose, refusal, worst_case_deg
from groundstation.analysis.motion_facts import MotionFacts, motion_facts, was_only_a_pull
from groundstation.analysis.upsets import Upset, UpsetFinder
from groundstation.session.answer import FirmwareResult, Moment, WithoutUpsets
from groundstation.session.loop_rate import SET
from groundstation.session.rows import Rows
from groundstation.session.session import Session
from groundstation.telemetry.vehicle import Vehicle

SHORTEST_S = 1.0  # of motion; less is nothing to go on
SLOWEST_HZ = 1 / 3  # between samples that are further apart there is a gap, and no motion
BEFORE_UPSET_S, AFTER_UPSET_S = 1, 3  # that count as part of it
FADED_AFTER = 6  # time constants of the drift correction, which leave 0.25%
BLAMED_BELOW = 0.5  # a later peak is an upset's doing too, if only this share of it is left without that
MOST_PEAKS = 1024
SOUND_PART = "in the part of this flight with sound data"

# By method: the start of each second (of a long flight, each stretch), and the worst added error.
Peaks = Mapping[str, tuple[NDArray[Any], NDArray[Any]]]
MakeTrials = Callable[[KeptFlight, Spans], Trials]


class Setup(NamedTuple):
    """All that the answer needs of a session, as it stood at one instant."""

    loop: LoopSettings
    loop_rate_from: str
    is_step_given: bool
    vehicle: Vehicle | None
    has_best_attitude: bool  # the IMU's filter runs with its best correction
    lacks_units: bool
    wrong_imu: Spans  # in which its units or axes were wrong
    failed_attitude: Spans
    frozen_motion: Spans  # in which the sensor that gave the motion had stopped changing

    @classmethod
    def of(cls, session: Session) -> "Setup":
        settings, rate = session.conditions.settings, session.conditions.firmware_rate
        loop = LoopSettings(
            rate.hz,
            settings.step,
            correction="off" if settings.correction == "off" else "classic",
            tilt_time=settings.tilt_time,
            heading_time=settings.heading_time,
        )
        is_asked = rate.origin == SET and "loop_rate" in session.overrides
        return cls(
            loop,
            "--loop-rate" if is_asked else rate.origin,
            "step" in session.overrides or settings.step != "first-order",
            session.conditions.vehicle,
            settings.correction == "velocity",
            session.engine.imu_samples > 0 and not session.engine.imu_has_units,
            session.sensor_check.wrong_imu(),
            session.sensor_check.failures(),
            session.frozen_sensors().get("gyro" if session.engine.imu_samples else "attitude", ()),
        )


class FirmwareRun:
    """Used by one thread at a time."""

    def __init__(self, settings: LoopSettings) -> None:
        self.flight = KeptFlight(settings)
        self._upsets = UpsetFinder()

    def take(self, rows: Rows) -> None:
        self._upsets(rows)
        self.flight.feed(rows.motion)

    def retune(self, settings: LoopSettings) -> None:
        """Run what has been kept again, if the settings are new."""
        if settings != self.flight.settings:
            self.flight = self.flight.again(settings)

    def peaks(self) -> Peaks:
        peaks = {}
        for name in self.flight.methods:
            seconds, worst = self.flight.peaks(name)
            starts = np.arange(0, len(seconds), math.ceil(len(seconds) / MOST_PEAKS))
            peaks[name] = seconds[starts], np.fmax.reduceat(worst, starts)
        return peaks

    def answer(
        self, setup: Setup, scope: str, start_s: float | None = None, make_trials: MakeTrials = Trials
    ) -> FirmwareResult:
        """For the flight from `start_s` on. `scope` names that, as in "on this flight"."""
        before = [(-math.inf, start_s)] if start_s else []
        seconds = self.flight.seconds()
        seconds = seconds[outside(seconds["start"], before)]
        is_wrong = ~outside(seconds["start"], _whole_seconds(setup.wrong_imu))
        has_failed = ~outside(seconds["start"], _whole_seconds(setup.failed_attitude)) & (
            seconds["reported"] > 0
        )
        if (is_wrong.any() or has_failed.any()) and not is_wrong[-1]:
            spoiled = [*_whole_seconds(setup.wrong_imu), *((s, s + 1) for s in seconds["start"][has_failed])]
            rest, sound = copy.copy(self), setup._replace(wrong_imu=(), failed_attitude=())
            rest.flight = self.flight.again(self.flight.settings, without=spoiled)
            return rest.answer(sound, SOUND_PART, start_s, make_trials)
        is_partly_frozen = any(end_s > (start_s or 0) for _, end_s in setup.frozen_motion)
        upsets = [
            upset
            for upset in self._upsets.found
            if upset.is_saturated or not was_only_a_pull(seconds, upset.start_s, upset.end_s)
        ]
        impacts = np.array([math.floor(upset.start_s) for upset in upsets if upset.is_impact])
        facts = motion_facts(seconds, setup.has_best_attitude, impacts)

        def choice_for(flight: KeptFlight) -> Choice:
            return choose(flight, make_trials(flight, before), before, setup.is_step_given)

        moment = without = None
        if reason := "wrong-units" if is_wrong.any() else _reason_to_refuse(setup, facts, seconds):
            choice = refusal(reason, self.flight)
        else:
            choice = choice_for(self.flight)
            end_s = float(seconds["start"][-1]) + 1
            moment, without = self._deciding_moment(choice, upsets, (start_s or 0.0, end_s), choice_for)
        loop = self.flight.settings
        result = FirmwareResult(
            loop.loop_rate_hz,
            setup.loop_rate_from,
            loop.step,
            loop.precision,
            LIMIT_DEG,
            choice.outcome,
            choice.advice,
            choice.methods,
            choice.recipe,
            moment,
            without,
            choice.better_step,
            facts.source,
            facts.rate_hz,
            moment is not None
            and (facts.rough_from is not None or moment.gyro_saturated or is_partly_frozen),
            facts.fastest_deg_s,
            facts.simple_tilt_rms_deg if moment else None,
        )
        scope = SOUND_PART if is_partly_frozen else scope
        return in_words(result, Circumstances(facts, setup.vehicle, scope, setup.lacks_units))

    def _deciding_moment(
        self,
        choice: Choice,
        upsets: Sequence[Upset],
        span: tuple[float, float],
        choice_for: Callable[[KeptFlight], Choice],
    ) -> tuple[Moment, WithoutUpsets | None]:
        """When the cheapest normalizer was at its worst. If an upset did that, also the result without it."""
        name, settings = by_cost(choice.methods)[0], self.flight.settings
        moment = Moment(choice.methods[name].worst_time_s or 0.0, name)
        is_corrected = settings.correction != "off"
        fading_s = FADED_AFTER * max(settings.tilt_time, settings.heading_time) if is_corrected else math.inf
        upsets = [upset for upset in upsets if upset.end_s + fading_s > span[0]]
        if (upset := _latest_before(moment.time_s, upsets, fading_s)) is None:
            return moment, None
        spans = [_left_out(each, span[1]) for each in upsets]
        rest = choice_for(self.flight.again(settings, without=spans))
        is_soon = moment.time_s <= max(upset.end_s, span[0]) + AFTER_UPSET_S
        is_blamed = worst_case_deg(rest.methods[name]) < BLAMED_BELOW * worst_case_deg(choice.methods[name])
        if not (is_soon or is_blamed):
            return moment, None
        cause = "impact" if upset.is_impact else "saturated-gyro"
        return (
            replace(moment, time_s=round(upset.start_s, 3), cause=cause, gyro_saturated=upset.is_saturated),
            WithoutUpsets(rest.outcome, rest.advice, rest.recipe, rest.methods, spans),
        )


def _whole_seconds(spans: Spans) -> Spans:
    return [(float(np.floor(first_s)), float(np.ceil(last_s))) for first_s, last_s in spans]


def _reason_to_refuse(setup: Setup, facts: MotionFacts, seconds: NDArray[np.void]) -> str | None:
    if facts.seen_s >= SHORTEST_S:
        return None
    if setup.lacks_units:
        return "unknown-units"
    return "too-slow" if np.count_nonzero(seconds["unseen"] > 1 / SLOWEST_HZ) > 2 else "too-short"


def _latest_before(time_s: float, upsets: Iterable[Upset], fading_s: float) -> Upset | None:
    """The latest upset whose error can have lasted until then."""
    near = (upset for upset in upsets if upset.start_s - BEFORE_UPSET_S <= time_s <= upset.end_s + fading_s)
    return max(near, key=lambda upset: upset.start_s, default=None)


def _left_out(upset: Upset, end_s: float) -> tuple[float, float]:
    first_s = max(0.0, float(math.floor(upset.start_s) - BEFORE_UPSET_S))
    return first_s, min(upset.end_s + AFTER_UPSET_S, end_s)
