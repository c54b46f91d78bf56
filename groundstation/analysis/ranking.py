"""The one rule by which the window, the terminal and the report rank methods against the reference."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, permutations

import numpy as np

from cy_core.normalizers.methods import ACTIVE, STEPPERS
from cy_core.rows import Flag
from groundstation.session.coverage import LONGEST_PAUSE_S
from groundstation.session.history import History
from groundstation.session.scores import CONTROL, EXACT, Score
from groundstation.session.sensor_check.words import ATTITUDE_FAILED, MISTAKES, WRONG_AXES, WRONG_UNITS
from groundstation.session.status import Status

TILT, HEADING = "tilt_rms_deg", "heading_rms_deg"

ORTHOGONALITY_LIMIT = 0.01  # two axes 0.4° out of square
# Two errors really differ when they are this many degrees apart, and also this share of the lower one.
REAL_GAP_DEG = {TILT: 0.2, HEADING: 1.0}
REAL_GAP_SHARE = 0.25
LOST_DEG = 10.0  # if even the best lane is this far off, the normalizer is not the cause
TOO_SLOW_SHARE = 0.5
TOO_SLOW_HZ = 8.0
SHORTEST_S = 1.0
LEAST_REFERENCE_SHARE = 0.25

Scores = Mapping[str, Score]


@dataclass(frozen=True)
class Evidence:
    """What says whether the scores of a span mean anything."""

    codes: Collection[str]  # of the warnings
    rate_hz: float | None
    duration_s: float
    low_rate_share: float
    reference_share: float


@dataclass(frozen=True)
class Ranking:
    outcome: str  # `Verdict.outcome` lists them
    measures: Sequence[str]  # TILT, and HEADING if that was judged too
    sound: Scores = field(default_factory=dict)  # the normalizers that stayed square and never diverged
    leaders: Scores = field(default_factory=dict)  # those of them that tie for the lead
    exact_leads_in: Sequence[str] = ()  # the measures in which `exact` really beat the leaders

    @property
    def best(self) -> list[str]:
        """The leaders, unless every normalizer is one."""
        return list(self.leaders) if self.outcome == "ranked" else []


def rank(scores: Scores, evidence: Evidence) -> Ranking:
    # Without a magnetometer, one method's heading error may cancel the gyro's drift by luck.
    measures = [TILT] if "no-magnetometer" in evidence.codes else [TILT, HEADING]
    if refusal := _reason_not_to_rank(scores, evidence):
        return Ranking(refusal, measures)
    competing = normalizers(scores)
    sound = {name: score for name, score in competing.items() if is_sound(score)}
    if not sound:
        return Ranking("none-usable", measures)
    leaders, exact = _most_accurate(sound, measures), scores[EXACT]
    lead = [key for key in measures if is_sound(exact) and leads([exact], leaders.values(), key)]
    return Ranking(
        "no-difference" if len(leaders) == len(competing) else "ranked", measures, sound, leaders, lead
    )


def rank_span(history: History, status: Status, start_s: float, end_s: float) -> Ranking:
    """The ranking of a span of a running session."""
    first_s, last_s = history.span or (0.0, 0.0)
    start_s, end_s = max(start_s, first_s), min(end_s, last_s)
    duration_s = max(0.0, end_s - start_s)
    slices = history.envelope(
        ["ref_roll", "step"], start_s, end_s, math.ceil(duration_s / LONGEST_PAUSE_S) or 1
    )
    with_reference, with_samples = np.count_nonzero(~np.isnan(slices.high), axis=1).tolist()
    # A mistake that has been mended says nothing against the scores since.
    notices = [
        notice
        for notice in (*status.warnings, *status.earlier_warnings)
        if not (notice.code in MISTAKES and notice.extent and notice.extent.last_s <= start_s)
    ]
    evidence = Evidence(
        {notice.code for notice in notices},
        history.rate_at(end_s, min(duration_s, LONGEST_PAUSE_S)),
        duration_s,
        history.share_with(Flag.LOW_RATE, start_s, end_s),
        with_reference / max(1, with_samples),
    )
    return rank(history.scores(start_s, end_s), evidence)


def normalizers(scores: Scores) -> Scores:
    """The methods that compete."""
    return {name: score for name, score in scores.items() if name not in (*STEPPERS, CONTROL, ACTIVE)}


def errors(scores: Iterable[Score], key: str) -> list[float]:
    return [error for score in scores if (error := getattr(score, key)) is not None]


def is_skewed(score: Score) -> bool:
    return (score.orthogonality_max or 0) > ORTHOGONALITY_LIMIT


def is_sound(score: Score) -> bool:
    # A diverged lane restarts from the exact one, which flatters its attitude error.
    return not score.resets and not is_skewed(score) and score.tilt_rms_deg is not None


def leads(ahead: Iterable[Score], behind: Iterable[Score], key: str) -> bool:
    """Whether each of `ahead` really erred less than each of `behind`."""
    low, high = errors(ahead, key), errors(behind, key)
    return bool(low and high) and min(high) - max(low) > _real_gap(max(low), key)


def _reason_not_to_rank(scores: Scores, evidence: Evidence) -> str | None:
    tilts = errors(scores.values(), TILT)
    if "unknown-units" in evidence.codes:
        return "unknown-units"
    if WRONG_UNITS in evidence.codes or WRONG_AXES in evidence.codes:
        return WRONG_UNITS
    if ATTITUDE_FAILED in evidence.codes and not tilts:
        return ATTITUDE_FAILED
    if "low-rate" in evidence.codes and (
        evidence.low_rate_share >= TOO_SLOW_SHARE or (evidence.rate_hz or 0) < TOO_SLOW_HZ
    ):
        return "too-slow"
    if evidence.reference_share < LEAST_REFERENCE_SHARE:
        return "no-reference"
    if not tilts or evidence.duration_s < SHORTEST_S:
        return "too-short"
    return "lost" if min(tilts) > LOST_DEG else None


def _most_accurate(scores: Scores, measures: Sequence[str]) -> Scores:
    """The leaders in every measure. Where the measures disagree, the lower sum of degrees decides."""

    def narrowed(order: Sequence[str]) -> Scores:
        left = scores
        for key in order:
            left = _leaders(left, key)
        return left

    def degrees_in_all(group: Scores) -> float:
        return sum(max(errors(group.values(), key), default=0) for key in measures)

    return min(map(narrowed, permutations(measures)), key=degrees_in_all)


def _real_gap(error: float, key: str) -> float:
    return max(REAL_GAP_DEG[key], REAL_GAP_SHARE * error)


def _leaders(scores: Scores, key: str) -> Scores:
    """Those before the first real gap. A fixed distance from the best would part near neighbours."""
    rising = sorted(errors(scores.values(), key))
    if not rising:
        return scores
    steps = list(pairwise(rising))
    last = next((low for low, high in steps if high - low > _real_gap(low, key)), rising[-1])
    while last - rising[0] > 2 * _real_gap(rising[0], key):  # small gaps add up, so cut at the widest
        last = max((step for step in steps if step[1] <= last), key=lambda step: step[1] - step[0])[0]
    return {name: score for name, score in scores.items() if (getattr(score, key) or 0) <= last}
