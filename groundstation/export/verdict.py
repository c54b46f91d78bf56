"""Which normalizer this aircraft should use, in plain words, as far as one flight can tell."""

from collections.abc import Iterator, Sequence
from typing import Any

from groundstation.export.figures import Score, Summary, degrees, hertz, listed, scientific, times

EXACT = "exact"  # a way to step, not a normalizer
CONTROL = "none"

ORTHOGONALITY_LIMIT = 0.01  # two axes 0.4° out of square
# Two attitude errors differ when they are both this many degrees and this share apart.
REAL_DIFFERENCE = {"tilt_rms_deg": (0.1, 0.1), "heading_rms_deg": (1.0, 0.25)}
TILT_MARGIN_DEG = 1.0  # what a usable method may add to the exact lane's tilt error
LOST_TILT_DEG = 10.0  # if even the best lane is this far off, the normalizer is not the cause
TOO_SLOW_SHARE = 0.5
TOO_SLOW_HZ = 8.0
SHORTEST_S = 1.0

Verdict = dict[str, Any]


def judge(summary: Summary) -> Verdict:
    """`outcome` is for programs, `best` is empty unless it is "ranked", and the rest is for people."""
    scores = normalizers(summary)
    refusal = _reason_not_to_rank(summary)
    if refusal is not None:
        outcome, headline, detail = refusal
        return _verdict(outcome, headline, [detail, *_failures(scores)])
    sound = {name: score for name, score in scores.items() if _is_sound(score)}
    context = [*_failures(scores), *_context(summary, sound)]
    if not sound:
        return _verdict("none-usable", "No normalizer held up on this flight.", context)
    best = _most_accurate(sound, _measures(summary))
    if len(best) == len(scores):
        headline = "This flight shows no real difference between the normalizers."
        advice = "Take the cheapest, or fly harder or sweep the sample rate to tell them apart."
        return _verdict("no-difference", headline, [f"{_record(scores, best)} {advice}", *context])
    details = [_record(scores, best), *_runners_up(sound, best), *context]
    return _verdict("ranked", _advice(sound, best, summary["methods"][EXACT]), details, best)


def _advice(sound: dict[str, Score], best: list[str], exact: Score) -> str:
    if _is_sound(exact) and min(_values(sound, "tilt_rms_deg")) > exact["tilt_rms_deg"] + TILT_MARGIN_DEG:
        return f"No normalizer kept up with stepping by the exact rotation. Of them, {listed(best)} did best."
    ahead = listed(best) if len(best) == 1 else f"one of {listed(best)}, which did equally well"
    return f"Of the normalizers, use {ahead}."


def normalizers(summary: Summary) -> dict[str, Score]:
    """The scores of the methods that compete."""
    return {name: score for name, score in summary["methods"].items() if name not in (EXACT, CONTROL)}


def judge_together(summaries: Sequence[Summary]) -> str:
    """What the flights that could be ranked agree on."""
    rankings = [summary["verdict"]["best"] for summary in summaries if summary["verdict"]["best"]]
    if not rankings:
        return "No flight ranks the normalizers."
    agreed = [name for name in rankings[0] if all(name in best for best in rankings)]
    flights = "the one flight that ranks" if len(rankings) == 1 else f"all {len(rankings)} flights that rank"
    return f"Best, alone or in a tie, on {flights} the normalizers: {listed(agreed) or 'no single one'}."


def _verdict(outcome: str, headline: str, details: list[str], best: list[str] | None = None) -> Verdict:
    return {"outcome": outcome, "best": best or [], "headline": headline, "details": details}


def _codes(summary: Summary) -> set[str]:
    return {warning["code"] for warning in summary["warnings"]}


def _reason_not_to_rank(summary: Summary) -> tuple[str, str, str] | None:
    tilts = _values(summary["methods"], "tilt_rms_deg")
    rate = summary["imu"]["rate_hz"]
    if "unknown-units" in _codes(summary):
        detail = "No filter was run. Record SCALED_IMU or HIGHRES_IMU, whose units are specified."
        return "unknown-units", "No ranking: the units of the IMU are unknown.", detail
    if "low-rate" in _codes(summary) and (
        summary["low_rate_share"] >= TOO_SLOW_SHARE or (rate or 0) < TOO_SLOW_HZ
    ):
        detail = (
            f"At {hertz(rate)} the errors come from the motion between samples, whichever method is used. "
            "Analyze the onboard log, or record the IMU at 50 Hz or more."
        )
        return "too-slow", "No ranking: the IMU data is too slow for this motion.", detail
    if summary["reference"] is None:
        detail = "An orthogonal matrix can still point the wrong way. Record the autopilot's attitude too."
        return "no-reference", "No ranking: the log has no reference attitude.", detail
    if not tilts or summary["duration_s"] < SHORTEST_S:
        detail = "The span is under a second, or has no reference once the filters have settled. Take more."
        return "too-short", "No ranking: there is too little to score.", detail
    if min(tilts) > LOST_TILT_DEG:
        detail = (
            f"Even the best tilt error is {degrees(min(tilts))} RMS, so the cause lies in the sensors, "
            "the settings or the reference. See the warnings."
        )
        return "lost", "No ranking: no method follows the reference.", detail
    return None


def _values(scores: dict[str, Score], key: str) -> list[float]:
    return [score[key] for score in scores.values() if score[key] is not None]


def _is_skewed(score: Score) -> bool:
    return (score["orthogonality_max"] or 0) > ORTHOGONALITY_LIMIT


def _is_sound(score: Score) -> bool:
    # A diverged lane restarts from the exact one, which flatters its attitude error.
    return not score["resets"] and not _is_skewed(score) and score["tilt_rms_deg"] is not None


def _measures(summary: Summary) -> list[str]:
    # Without a magnetometer, one method's heading error may cancel the gyro's drift by luck.
    return ["tilt_rms_deg"] if "no-magnetometer" in _codes(summary) else list(REAL_DIFFERENCE)


def _really_worse(value: float | None, best: float | None, key: str) -> bool:
    least, share = REAL_DIFFERENCE[key]
    return value is not None and best is not None and value - best > max(least, share * best)


def _most_accurate(scores: dict[str, Score], measures: list[str]) -> list[str]:
    """Those that tie on tilt, and of them those that tie on heading."""
    for key in measures:
        best = min(_values(scores, key), default=None)
        scores = {name: score for name, score in scores.items() if not _really_worse(score[key], best, key)}
    return list(scores)


def _spread(scores: dict[str, Score], names: list[str], key: str) -> str:
    values = _values({name: scores[name] for name in names}, key)
    low, high = degrees(min(values, default=None)), degrees(max(values, default=None))
    return low if low == high else f"{low} to {high}"


def _attitude(scores: dict[str, Score], names: list[str]) -> str:
    tilt, heading = (_spread(scores, names, key) for key in REAL_DIFFERENCE)
    return f"{tilt} RMS in tilt and {heading} in heading"


def _record(scores: dict[str, Score], names: list[str]) -> str:
    worst = max(scores[name]["orthogonality_max"] or 0 for name in names)
    return (
        f"{'Its' if len(names) == 1 else 'Their'} attitude error was {_attitude(scores, names)}, "
        f"with an orthogonality error of at most {scientific(worst)}."
    )


def _runners_up(sound: dict[str, Score], best: list[str]) -> Iterator[str]:
    if others := [name for name in sound if name not in best]:
        erred = _attitude(sound, others)
        yield f"Orthogonal is not the same as correct: {listed(others)} stayed square, but erred by {erred}."


def _failures(scores: dict[str, Score]) -> Iterator[str]:
    diverged = [f"{name} ({times(s['resets'])})" for name, s in scores.items() if s["resets"]]
    skewed = [
        f"{name} ({scientific(score['orthogonality_max'])})"
        for name, score in scores.items()
        if _is_skewed(score) and not score["resets"]
    ]
    if diverged:
        yield f"Diverged: {listed(diverged)}. Each restart from the exact lane flatters the attitude error."
    if skewed:
        yield f"Went out of square, beyond an orthogonality error of {ORTHOGONALITY_LIMIT}: {listed(skewed)}."


def _context(summary: Summary, sound: dict[str, Score]) -> Iterator[str]:
    exact, control = summary["methods"][EXACT], summary["methods"][CONTROL]
    best_tilt = min(_values(sound, "tilt_rms_deg"), default=None)
    if _is_sound(exact) and (not sound or _really_worse(best_tilt, exact["tilt_rms_deg"], "tilt_rms_deg")):
        yield (
            f"The exact step did better, at {degrees(exact['tilt_rms_deg'])} RMS in tilt: "
            "if the firmware can, change the step before the normalizer."
        )
    if control["resets"]:
        yield f"The control, with no normalizer, diverged {times(control['resets'])}."
    else:
        drift = scientific(control["orthogonality_max"])
        yield f"The control, with no normalizer, drifted to an orthogonality error of {drift}."
    if "low-rate" in _codes(summary):
        share = "under 1%" if summary["low_rate_share"] < 0.01 else f"{summary['low_rate_share']:.0%}"
        yield f"Take this with care: the IMU was too slow for the motion in {share} of the samples."
    if "heading_rms_deg" not in _measures(summary):
        yield "Heading was not judged, for want of a magnetometer."
    if summary["reference_kind"] == "autopilot":
        yield "The reference is the autopilot's own estimate, not truth, so its error is in every figure."
