"""Which differences between methods are real, and which methods lead."""

from collections.abc import Iterable, Sequence
from itertools import permutations

from groundstation.analysis.figures import Score, Summary
from groundstation.session.scores import CONTROL, EXACT, REAL_LEAD_DEG, REAL_LEAD_SHARE, last_leader

TILT, HEADING = "tilt_rms_deg", "heading_rms_deg"

ORTHOGONALITY_LIMIT = 0.01  # two axes 0.4° out of square
# Two attitude errors differ when they are both this many degrees and this share apart.
REAL_DIFFERENCE = {TILT: (REAL_LEAD_DEG, REAL_LEAD_SHARE), HEADING: (1.0, REAL_LEAD_SHARE)}

Scores = dict[str, Score]


def normalizers(summary: Summary) -> Scores:
    """The scores of the methods that compete."""
    return {name: score for name, score in summary["methods"].items() if name not in (EXACT, CONTROL)}


def warning_codes(summary: Summary) -> set[str]:
    return {warning["code"] for warning in summary["warnings"]}


def measures(summary: Summary) -> list[str]:
    # Without a magnetometer, one method's heading error may cancel the gyro's drift by luck.
    return [TILT] if "no-magnetometer" in warning_codes(summary) else [TILT, HEADING]


def values(scores: Iterable[Score], key: str) -> list[float]:
    return [score[key] for score in scores if score[key] is not None]


def is_skewed(score: Score) -> bool:
    return (score["orthogonality_max"] or 0) > ORTHOGONALITY_LIMIT


def is_sound(score: Score) -> bool:
    # A diverged lane restarts from the exact one, which flatters its attitude error.
    return not score["resets"] and not is_skewed(score) and score[TILT] is not None


def leads(ahead: Iterable[Score], behind: Iterable[Score], key: str) -> bool:
    """Whether each of `ahead` really erred less than each of `behind`."""
    low, high = values(ahead, key), values(behind, key)
    return bool(low and high) and min(high) - max(low) > _margin(max(low), key)


def most_accurate(scores: Scores, keys: Sequence[str]) -> Scores:
    """The leaders in every measure. Where the measures disagree, the fewer degrees in all decide."""

    def narrowed(order: Sequence[str]) -> Scores:
        left = scores
        for key in order:
            left = _leaders(left, key)
        return left

    def degrees_in_all(group: Scores) -> float:
        return sum(max(values(group.values(), key), default=0) for key in keys)

    return min(map(narrowed, permutations(keys)), key=degrees_in_all)


def _margin(error: float, key: str) -> float:
    least, share = REAL_DIFFERENCE[key]
    return max(least, share * error)


def _leaders(scores: Scores, key: str) -> Scores:
    """Those before the first real gap. A fixed distance from the best would part near neighbours."""
    errors = sorted(values(scores.values(), key))
    if not errors:
        return scores
    last = last_leader(errors, *REAL_DIFFERENCE[key])
    return {name: score for name, score in scores.items() if (score[key] or 0) <= last}
