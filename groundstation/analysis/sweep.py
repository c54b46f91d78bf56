"""One flight again at lower sample rates, to find where each method stops being usable."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from cy_core.estimator.settings import PRECISIONS
from groundstation.analysis.figures import Summary, method_scores, ranking_of
from groundstation.analysis.ranking import HEADING, ORTHOGONALITY_LIMIT, TILT, is_skewed
from groundstation.session.rows import Rows
from groundstation.session.scores import EXACT, Score

SAME_RATE = 0.98  # a rate within 2% of the log's own is the log's own
MARGINS_DEG = {TILT: 1.0, HEADING: 5.0}  # what a usable method may add to the exact lane's errors
FAILURES = {TILT: "tilted", HEADING: "veered"}

Sweep = dict[str, Any]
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
    own_rate = (full_rate["imu"]["rate_hz"] or 0) * SAME_RATE
    limits = list(dict.fromkeys(rate if rate < own_rate else None for rate in sorted(rates, reverse=True)))
    exact = full_rate["methods"][EXACT]
    allowed = {
        key: exact[key] + MARGINS_DEG[key] for key in ranking_of(full_rate).measures if exact[key] is not None
    }
    runs = {
        precision: [_run(rerun, precision, limit, allowed) for limit in limits] for precision in PRECISIONS
    }
    return {
        "orthogonality_limit": ORTHOGONALITY_LIMIT,
        "tilt_limit_deg": allowed.get(TILT),
        "heading_limit_deg": allowed.get(HEADING),
        "runs": [run for series in runs.values() for run in series],
        "limits": {
            precision: {method: _limit(series, method) for method in full_rate["methods"]}
            for precision, series in runs.items()
        },
    }


def _run(rerun: Rerun, precision: str, limit: float | None, allowed: dict[str, float]) -> dict[str, Any]:
    largest = _LargestStep()
    summary = rerun(precision, limit, largest)
    return {
        "precision": precision,
        "asked_hz": limit,
        "rate_hz": summary["imu"]["rate_hz"],
        "step_max_deg": math.degrees(largest.radians),
        "methods": {
            name: {**vars(score), "failure": _failure(score, allowed)}
            for name, score in method_scores(summary).items()
        },
    }


def _failure(score: Score, allowed: dict[str, float]) -> str | None:
    """Why a method is not usable, or None if it is."""
    if score.resets:
        return "diverged"
    if score.orthogonality_max is None or any(getattr(score, key) is None for key in allowed):
        return "unscored"
    if is_skewed(score):
        return "skewed"
    return next((FAILURES[key] for key, most in allowed.items() if getattr(score, key) > most), None)


def _limit(runs: Sequence[dict[str, Any]], method: str) -> dict[str, Any]:
    """The last usable run and the first that is not. A lucky run below that one does not count."""
    usable = None
    for run in runs:
        point = {"rate_hz": run["rate_hz"], "step_max_deg": run["step_max_deg"]}
        if reason := run["methods"][method]["failure"]:
            return {"usable": usable, "fails": {**point, "failure": reason}}
        usable = point
    return {"usable": usable, "fails": None}
