"""One flight again at lower sample rates, to find where each method stops being usable."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from cy_core.estimator.settings import PRECISIONS
from groundstation.analysis.ranking import HEADING, ORTHOGONALITY_LIMIT, TILT, is_skewed
from groundstation.analysis.results import (
    FailingRate,
    Summary,
    Sweep,
    SweepLimit,
    SweepRate,
    SweepRun,
    SweptScore,
)
from groundstation.session.rows import Rows
from groundstation.session.scores import EXACT, Score

SAME_RATE = 0.98  # a rate within 2% of the log's own is the log's own
MARGINS_DEG = {TILT: 1.0, HEADING: 5.0}  # what a usable method may add to the exact lane's errors
FAILURES = {TILT: "tilted", HEADING: "veered"}

# Analyzes the flight in this precision, thinned to this rate (None: not at all), into this sink.
Rerun = Callable[[str, float | None, Callable[[Rows], None]], Summary]


class _LargestStep:
    def __init__(self) -> None:
        self.radians = 0.0

    def __call__(self, rows: Rows) -> None:
        steps = rows.samples["step"]
        self.radians = float(np.max(steps, where=np.isfinite(steps), initial=self.radians))


def sweep(full_rate: Summary, rates: Iterable[float], rerun: Rerun) -> Sweep:
    """Samples cannot be made up, so the rates at or above the log's own become one run at its own."""
    own_rate = (full_rate.imu.rate_hz or 0) * SAME_RATE
    limits = list(dict.fromkeys(rate if rate < own_rate else None for rate in sorted(rates, reverse=True)))
    exact_errors = {key: getattr(full_rate.methods[EXACT], key) for key in full_rate.ranking.measures}
    allowed = {key: error + MARGINS_DEG[key] for key, error in exact_errors.items() if error is not None}
    runs = {
        precision: [_run(rerun, precision, limit, allowed) for limit in limits] for precision in PRECISIONS
    }
    return Sweep(
        orthogonality_limit=ORTHOGONALITY_LIMIT,
        tilt_limit_deg=allowed.get(TILT),
        heading_limit_deg=allowed.get(HEADING),
        runs=[run for series in runs.values() for run in series],
        limits={
            precision: {method: _limit(series, method) for method in full_rate.methods}
            for precision, series in runs.items()
        },
    )


def _run(rerun: Rerun, precision: str, limit: float | None, allowed: dict[str, float]) -> SweepRun:
    largest = _LargestStep()
    summary = rerun(precision, limit, largest)
    methods = {
        name: SweptScore(**vars(score), failure=_failure(score, allowed))
        for name, score in summary.methods.items()
    }
    return SweepRun(precision, limit, summary.imu.rate_hz, math.degrees(largest.radians), methods)


def _failure(score: Score, allowed: dict[str, float]) -> str | None:
    """Why a method is not usable, or None if it is."""
    if score.resets:
        return "diverged"
    if score.orthogonality_max is None or any(getattr(score, key) is None for key in allowed):
        return "unscored"
    if is_skewed(score):
        return "skewed"
    return next((FAILURES[key] for key, most in allowed.items() if getattr(score, key) > most), None)


def _limit(runs: Sequence[SweepRun], method: str) -> SweepLimit:
    """A lucky run below the first that fails does not count."""
    usable = None
    for run in runs:
        if failure := run.methods[method].failure:
            return SweepLimit(usable, FailingRate(run.rate_hz, run.step_max_deg, failure))
        usable = SweepRate(run.rate_hz, run.step_max_deg)
    return SweepLimit(usable, None)
