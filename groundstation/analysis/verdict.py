"""Which normalizer this aircraft should use, in plain words, as far as one flight can tell."""

from collections.abc import Iterator, Sequence
from typing import Any

from groundstation.analysis import ties
from groundstation.analysis.figures import (
    Score,
    Summary,
    changes,
    degrees,
    hertz,
    listed,
    scientific,
    times,
)
from groundstation.analysis.ranking import (
    CONTROL,
    EXACT,
    HEADING,
    ORTHOGONALITY_LIMIT,
    TILT,
    Scores,
    is_skewed,
    is_sound,
    leads,
    measures,
    most_accurate,
    normalizers,
    values,
    warning_codes,
)

WORDS = {TILT: "tilt", HEADING: "heading"}
LOST_DEG = 10.0  # if even the best lane is this far off, the normalizer is not the cause
FAR_BEHIND_DEG = 2.0  # and half as much again, before a method is held up as a warning
TOO_SLOW_SHARE = 0.5
TOO_SLOW_HZ = 8.0
SHORTEST_S = 1.0
LEAST_REFERENCE_SHARE = 0.25

Verdict = dict[str, Any]


def judge(summary: Summary) -> Verdict:
    """`headline` and `details` are for people. `best` is empty unless `outcome` is "ranked"."""
    scores, keys = normalizers(summary), measures(summary)
    refusal = _reason_not_to_rank(summary)
    if refusal is not None:
        outcome, headline, detail = refusal
        return _verdict(outcome, [headline], [detail, *_failures(scores)])
    sound = {name: score for name, score in scores.items() if is_sound(score)}
    if not sound:
        return _none_usable(summary)
    best, exact = most_accurate(sound, keys), summary["methods"][EXACT]
    lead = [key for key in keys if is_sound(exact) and leads([exact], best.values(), key)]
    alike = len(best) == len(scores)
    sentences = [*_exact_lead(exact, best, lead), _advice(best, alike, lead)]
    details = [_record(best), *ties.cheapest(list(best)), *_runners_up(sound, best, keys), *_failures(scores)]
    if lead:
        details.append(_about_exact(exact))
    if "sweep" in summary:
        sentences += ties.sweep_choice(summary["sweep"], list(best))
        details.append(ties.sweep_record(summary["sweep"], list(sound)))
    elif alike:
        details.append("To tell the normalizers apart, fly harder or try lower rates with --sweep-rate.")
    details += _caveats(summary)
    if alike:
        return _verdict("no-difference", sentences, details, lead=lead)
    return _verdict("ranked", sentences, details, list(best), lead)


def judge_together(summaries: Sequence[Summary]) -> str:
    """What the flights that could be ranked agree on."""
    rankings = [summary["verdict"]["best"] for summary in summaries if summary["verdict"]["best"]]
    if not rankings:
        return "No flight ranks the normalizers."
    agreed = [name for name in rankings[0] if all(name in best for best in rankings)]
    flights = "the one flight that ranks" if len(rankings) == 1 else f"all {len(rankings)} flights that rank"
    return f"Best, alone or in a tie, on {flights} the normalizers: {listed(agreed) or 'no single one'}."


def _verdict(
    outcome: str, sentences: list[str], details: list[str], best: Sequence[str] = (), lead: Sequence[str] = ()
) -> Verdict:
    return {
        "outcome": outcome,
        "best": list(best),
        "exact_leads_in": [WORDS[key] for key in lead],
        "headline": " ".join(sentences),
        "details": details,
    }


def _reason_not_to_rank(summary: Summary) -> tuple[str, str, str] | None:
    tilts = values(summary["methods"].values(), TILT)
    rate = summary["imu"]["rate_hz"]
    if "unknown-units" in warning_codes(summary):
        detail = "No filter was run. Record SCALED_IMU or HIGHRES_IMU, whose units are specified."
        return "unknown-units", "No ranking: the units of the IMU are unknown.", detail
    if "low-rate" in warning_codes(summary) and (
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
    if (share := summary["reference_share"]) < LEAST_REFERENCE_SHARE:
        detail = "The rest may have been flown harder. Pick the part that has one with --start and --end."
        return "no-reference", f"No ranking: the reference covers only {share:.0%} of the flight.", detail
    if not tilts or summary["duration_s"] < SHORTEST_S:
        detail = "The span is under a second, or has no reference once the filters have settled. Take more."
        return "too-short", "No ranking: there is too little to score.", detail
    if min(tilts) > LOST_DEG:
        detail = (
            f"Even the best tilt error is {degrees(min(tilts))} RMS, so the cause lies in the sensors, "
            "the settings or the reference. See the warnings."
        )
        return "lost", "No ranking: no method follows the reference.", detail
    return None


def _none_usable(summary: Summary) -> Verdict:
    exact = summary["methods"][EXACT]
    headline, details = "No normalizer held up on this flight.", list(_failures(normalizers(summary)))
    if is_sound(exact) and exact[TILT] <= LOST_DEG:
        headline = "Use exact if you can: it held up on this flight, and no normalizer did."
        details.append(_about_exact(exact))
    if "sweep" in summary:
        details.append(ties.sweep_record(summary["sweep"], []))
    return _verdict("none-usable", [headline], [*details, *_caveats(summary)])


def _exact_lead(exact: Score, best: Scores, lead: list[str]) -> Iterator[str]:
    if lead:
        own = listed([f"{degrees(exact[key])} in {WORDS[key]}" for key in lead])
        theirs = listed([degrees(min(values(best.values(), key))) for key in lead])
        rivals = "normalizer by" if len(best) == 1 else "normalizers by at least"
        yield f"Use exact if you can: it was off by {own}, and the leading {rivals} {theirs}."


def _about_exact(exact: Score) -> str:
    return (
        f"The exact method erred by {_attitude({EXACT: exact})}. It is not a normalizer: "
        "it turns the matrix by the true rotation, where the others take a first-order step and mend it."
    )


def _advice(best: Scores, alike: bool, lead: list[str]) -> str:
    names, is_tie = list(best), len(best) > 1
    if alike:
        return "This flight shows no real difference between the normalizers."
    if any(min(values(best.values(), key)) > LOST_DEG for key in lead):
        return f"No normalizer was accurate; the least bad {'were' if is_tie else 'was'} {listed(names)}."
    choice = listed(names, "or") + (", which did about equally well" if is_tie else "")
    return f"{'Otherwise' if lead else 'Of the normalizers,'} use {choice}."


def _spread(scores: Scores, key: str) -> str:
    errors = values(scores.values(), key)
    low, high = degrees(min(errors, default=None)), degrees(max(errors, default=None))
    return low if low == high else f"{low} to {high}"


def _attitude(scores: Scores) -> str:
    return f"{_spread(scores, TILT)} RMS in tilt and {_spread(scores, HEADING)} in heading"


def _record(best: Scores) -> str:
    worst = max(score["orthogonality_max"] or 0 for score in best.values())
    who = next(iter(best)) if len(best) == 1 else f"these {len(best)} normalizers"
    return (
        f"The error of {who} was {_attitude(best)}, "
        f"with an orthogonality error of at most {scientific(worst)}."
    )


def _runners_up(sound: Scores, best: Scores, keys: list[str]) -> Iterator[str]:
    """Each is blamed only for the measures in which it really lost."""
    groups: dict[tuple[str, ...], Scores] = {}
    for name, score in sound.items():
        if name not in best:
            lost = tuple(key for key in keys if leads(best.values(), [score], key))
            groups.setdefault(lost, {})[name] = score
    moral = " Orthogonal is not the same as correct."
    for lost, group in groups.items():
        how = f"Worse in {listed([WORDS[key] for key in lost])}" if lost else "Close behind"
        sentence = f"{how}: {listed(list(group))}, at {_attitude(group)}."
        if any(_is_far_behind(group, best, key) for key in lost):
            sentence, moral = sentence + moral, ""
        yield sentence


def _is_far_behind(group: Scores, best: Scores, key: str) -> bool:
    ahead = max(values(best.values(), key))
    return min(values(group.values(), key)) - ahead > max(FAR_BEHIND_DEG, ahead / 2)


def _failures(scores: Scores) -> Iterator[str]:
    diverged = [f"{name} ({times(s['resets'])})" for name, s in scores.items() if s["resets"]]
    skewed = [
        f"{name} ({scientific(score['orthogonality_max'])})"
        for name, score in scores.items()
        if is_skewed(score) and not score["resets"]
    ]
    if diverged:
        yield f"Diverged: {listed(diverged)}. Each restart from the exact lane flatters the attitude error."
    if skewed:
        yield f"Went out of square, beyond an orthogonality error of {ORTHOGONALITY_LIMIT}: {listed(skewed)}."


def _caveats(summary: Summary) -> Iterator[str]:
    control = summary["methods"][CONTROL]
    if control["resets"]:
        yield f"The control, with no normalizer, diverged {times(control['resets'])}."
    else:
        drift = scientific(control["orthogonality_max"])
        yield f"The control, with no normalizer, drifted to an orthogonality error of {drift}."
    if "low-rate" in warning_codes(summary):
        share = "under 1%" if summary["low_rate_share"] < 0.01 else f"{summary['low_rate_share']:.0%}"
        yield f"Take this with care: the IMU was too slow for the motion in {share} of the samples."
    if "partial-reference" in warning_codes(summary):
        yield f"Attitude was judged only on the {summary['reference_share']:.0%} that had a reference."
    if made := changes(summary, "settings"):
        yield f"Settings changed {times(len(made))} in flight. These figures mix them; test points do not."
    heading = min(values(summary["methods"].values(), HEADING), default=0)
    if HEADING not in measures(summary):
        yield "Heading was not judged, for want of a magnetometer."
    elif heading > LOST_DEG:
        yield f"Every heading error is {degrees(heading)} or more: check the compass and the reference."
    if summary["reference_kind"] == "autopilot":
        yield "The reference is the autopilot's own estimate, not truth, so its error is in every figure."
