"""How well each lane did, over a whole flight and over each of its test points."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from cy_core.engine.totals import TOTALS, accumulate
from cy_core.rows import Flag
from groundstation.session.rows import Rows

EXACT = "exact"  # a way to step, not a normalizer
CONTROL = "none"  # it is meant to drift and diverge, so it neither competes nor raises a warning
AGAINST_REFERENCE = ("compared", "tilt2", "heading2")  # of the totals


@dataclass(frozen=True)
class Score:
    orthogonality_rms: float | None  # after normalizing
    orthogonality_max: float | None
    tilt_rms_deg: float | None  # against the reference, leaving out the time of settling
    heading_rms_deg: float | None  # the same
    resets: int  # how often the lane diverged, and restarted from exact
    orthogonality_before_max: float | None = None  # before normalizing
    added_error_rms_deg: float | None = None  # the angle from the exact lane
    added_error_max_deg: float | None = None


def scores_of(lanes: Sequence[str], totals: NDArray[np.void], to_degrees: float) -> dict[str, Score]:
    def score(sums: dict[str, float]) -> Score:
        def rms(name: str, count: float, unit: float) -> float | None:
            value = unit * math.sqrt(sums[name] / count) if count else math.nan
            return value if math.isfinite(value) else None

        if sums["resets"] > sums["samples"]:  # mostly NaN: the few other samples would flatter it
            return Score(None, None, None, None, int(sums["resets"]))
        return Score(
            rms("orthogonality2", sums["samples"], 1),
            sums["orthogonality_max"] if sums["samples"] else None,
            rms("tilt2", sums["compared"], to_degrees),
            rms("heading2", sums["compared"], to_degrees),
            int(sums["resets"]),
            sums["before_max"] or None,
            rms("added2", sums["added_samples"], to_degrees),
            to_degrees * sums["added_max"] if sums["added_samples"] else None,
        )

    rows = zip(lanes, totals.tolist(), strict=True)
    return {lane: score(dict(zip(TOTALS.names or (), sums, strict=True))) for lane, sums in rows}


def to_blame(active: Score, own: Score) -> Score:
    """The score whose added error is the active method's own doing, in a span in which it was active.

    The active lane carries the error of the method before the switch, and the method's `own` lane carries
    what it added before it was active. Whichever carries less is the nearer to the truth.
    """
    return min(active, own, key=lambda score: (score.resets > 0, score.added_error_max_deg or 0.0))


def unless_failed(
    scores: dict[str, Score], start_s: float, end_s: float, failures: Iterable[tuple[float, float]]
) -> dict[str, Score]:
    """Without tilt and heading, if the reference had failed at any time in start..end."""
    if not any(first_s <= end_s and start_s < last_s for first_s, last_s in failures):
        return scores
    return {lane: replace(score, tilt_rms_deg=None, heading_rms_deg=None) for lane, score in scores.items()}


@dataclass
class Span:
    """Running totals for a stretch of the flight."""

    totals: NDArray[np.void]
    start_s: float = 0.0
    end_s: float = 0.0
    method: str = ""
    samples: int = 0
    against_truth: bool = field(default=False, repr=False)

    @classmethod
    def empty(cls, lanes: Sequence[str]) -> "Span":
        return cls(np.zeros(len(lanes), TOTALS))

    def add(self, rows: Rows) -> None:
        if not len(rows):
            return
        if not self.samples:
            self.start_s, self.method = float(rows.samples["time"][0]), rows.lanes[rows.samples["method"][0]]
        self.end_s = float(rows.samples["time"][-1])
        self.samples += len(rows)
        split = 0
        if not self.against_truth and len(
            true := np.flatnonzero(rows.samples["flags"] & Flag.TRUE_REFERENCE)
        ):
            split, self.against_truth = int(true[0]), True
            accumulate(self.totals, rows.samples[:split], rows.errors[:split])
            for name in AGAINST_REFERENCE:  # these were against the autopilot: never mix
                self.totals[name] = 0
        accumulate(self.totals, rows.samples[split:], rows.errors[split:])

    def join(self, later: "Span") -> None:
        """Take in the span that follows this one."""
        if not self.samples:
            vars(self).update(vars(later))
        elif later.samples:
            self.end_s, self.samples = later.end_s, self.samples + later.samples
            for name in TOTALS.names or ():
                if name not in AGAINST_REFERENCE or later.against_truth == self.against_truth:
                    combine = np.maximum if name.endswith("_max") else np.add
                    self.totals[name] = combine(self.totals[name], later.totals[name])

    def scores(self, lanes: Sequence[str]) -> dict[str, Score]:
        return scores_of(lanes, self.totals, 180 / math.pi)
