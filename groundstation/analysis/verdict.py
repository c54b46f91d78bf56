"""Which normalizer this aircraft should use, in plain words, as far as one flight can tell."""

from collections.abc import Iterator, Sequence
from typing import Any

from groundstation.analysis import ties
from groundstation.analysis.figures import (
    Summary,
    changes,
    degrees,
    hertz,
    listed,
    method_scores,
    ranking_of,
    scientific,
    times,
    warning_codes,
)
from groundstation.analysis.ranking import (
    HEADING,
    LOST_DEG,
    ORTHOGONALITY_LIMIT,
    TILT,
    Scores,
    errors,
    is_skewed,
    is_sound,
    leads,
    normalizers,
)
from groundstation.session.scores import CONTROL, EXACT, Score

WORDS = {TILT: "tilt", HEADING: "heading"}
FAR_BEHIND_DEG = 2.0  # a method this far behind the leaders, and half as bad again, is pointed out

Verdict = dict[str, Any]


def judge(summary: Summary) -> Verdict:
    """`headline` and `details` are for people. `best` is empty unless `outcome` is "ranked"."""
    ranking, scores = ranking_of(summary), method_scores(summary)
    exact, leaders, lead = scores[EXACT], ranking.leaders, ranking.exact_leads_in
    failures = list(_failures(normalizers(scores)))
    if leaders:
        alike = ranking.outcome == "no-difference"
        sentences = [*_exact_lead(exact, leaders, lead), _advice(leaders, alike, lead)]
        details = [_record(leaders), *ties.cheapest(list(leaders))]
        details += [*_runners_up(ranking.sound, leaders, ranking.measures), *failures]
        if lead:
            details.append(_about_exact(exact))
        if "sweep" in summary:
            sentences += ties.sweep_choice(summary["sweep"], list(leaders))
        elif alike:
            details.append("To tell the normalizers apart, fly harder or try lower rates with --sweep-rate.")
    elif ranking.outcome == "none-usable":
        sentences, details = ["No normalizer held up on this flight."], failures
        if is_sound(exact) and (exact.tilt_rms_deg or 0) <= LOST_DEG:
            sentences = ["Use exact if you can: it held up on this flight, and no normalizer did."]
            details.append(_about_exact(exact))
    else:
        reason, detail = _why_not_ranked(ranking.outcome, summary)
        sentences, details = [f"No ranking: {reason}."], [detail, *failures]
    if leaders or ranking.outcome == "none-usable":
        if "sweep" in summary:
            details.append(ties.sweep_record(summary["sweep"], list(ranking.sound)))
        details += _caveats(summary, scores, HEADING in ranking.measures)
    return {
        "outcome": ranking.outcome,
        "best": ranking.best,
        "exact_leads_in": [WORDS[key] for key in lead],
        "headline": " ".join(sentences),
        "details": details,
    }


def judge_together(summaries: Sequence[Summary]) -> str:
    """What the flights that could be ranked agree on."""
    rankings = [summary["verdict"]["best"] for summary in summaries if summary["verdict"]["best"]]
    if not rankings:
        return "No flight ranks the normalizers."
    agreed = [name for name in rankings[0] if all(name in best for best in rankings)]
    flights = "the one flight that ranks" if len(rankings) == 1 else f"all {len(rankings)} flights that rank"
    return f"Best, alone or in a tie, on {flights} the normalizers: {listed(agreed) or 'no single one'}."


def _why_not_ranked(outcome: str, summary: Summary) -> tuple[str, str]:
    """The reason, and what to do about it."""
    if outcome == "unknown-units":
        detail = "No filter was run. Record SCALED_IMU or HIGHRES_IMU, whose units are specified."
        return "the units of the IMU are unknown", detail
    if outcome == "too-slow":
        return "the IMU data is too slow for this motion", (
            f"At {hertz(summary['imu']['rate_hz'])} the errors come from the motion between samples, "
            "whichever method is used. Analyze the onboard log, or record the IMU at 50 Hz or more."
        )
    if summary["reference"] is None:
        detail = "An orthogonal matrix can still point the wrong way. Record the autopilot's attitude too."
        return "the log has no reference attitude", detail
    if outcome == "no-reference":
        detail = "The rest may have been flown harder. Pick the part that has one with --start and --end."
        return f"the reference covers only {summary['reference_share']:.0%} of the flight", detail
    if outcome == "too-short":
        detail = "The span is under a second, or has no reference once the filters have settled. Take more."
        return "there is too little to score", detail
    return "no method follows the reference", (
        f"Even the best tilt error is {degrees(min(errors(method_scores(summary).values(), TILT)))} RMS, "
        "so the cause lies in the sensors, the settings or the reference. See the warnings."
    )


def _exact_lead(exact: Score, best: Scores, lead: Sequence[str]) -> Iterator[str]:
    if lead:
        own = listed([f"{degrees(getattr(exact, key))} in {WORDS[key]}" for key in lead])
        theirs = listed([degrees(min(errors(best.values(), key))) for key in lead])
        rivals = "normalizer by" if len(best) == 1 else "normalizers by at least"
        yield f"Use exact if you can: it was off by {own}, and the leading {rivals} {theirs}."


def _about_exact(exact: Score) -> str:
    return (
        f"The exact method erred by {_attitude({EXACT: exact})}. It is not a normalizer: "
        "it turns the matrix by the true rotation, where the others take a first-order step and mend it."
    )


def _advice(best: Scores, alike: bool, lead: Sequence[str]) -> str:
    names, is_tie = list(best), len(best) > 1
    if alike:
        return "This flight shows no real difference between the normalizers."
    if any(min(errors(best.values(), key)) > LOST_DEG for key in lead):
        return f"No normalizer was accurate; the least bad {'were' if is_tie else 'was'} {listed(names)}."
    choice = listed(names, "or") + (", which did about equally well" if is_tie else "")
    return f"{'Otherwise' if lead else 'Of the normalizers,'} use {choice}."


def _spread(scores: Scores, key: str) -> str:
    found = errors(scores.values(), key)
    low, high = degrees(min(found, default=None)), degrees(max(found, default=None))
    return low if low == high else f"{low} to {high}"


def _attitude(scores: Scores) -> str:
    return f"{_spread(scores, TILT)} RMS in tilt and {_spread(scores, HEADING)} in heading"


def _record(best: Scores) -> str:
    worst = max(score.orthogonality_max or 0 for score in best.values())
    who = next(iter(best)) if len(best) == 1 else f"these {len(best)} normalizers"
    return (
        f"The error of {who} was {_attitude(best)}, "
        f"with an orthogonality error of at most {scientific(worst)}."
    )


def _runners_up(sound: Scores, best: Scores, keys: Sequence[str]) -> Iterator[str]:
    """Each is blamed only for the measures in which it really lost."""
    groups: dict[tuple[str, ...], dict[str, Score]] = {}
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
    ahead = max(errors(best.values(), key))
    return min(errors(group.values(), key)) - ahead > max(FAR_BEHIND_DEG, ahead / 2)


def _failures(scores: Scores) -> Iterator[str]:
    diverged = [f"{name} ({times(s.resets)})" for name, s in scores.items() if s.resets]
    skewed = [
        f"{name} ({scientific(score.orthogonality_max)})"
        for name, score in scores.items()
        if is_skewed(score) and not score.resets
    ]
    if diverged:
        yield f"Diverged: {listed(diverged)}. Each restart from the exact lane flatters the attitude error."
    if skewed:
        yield f"Went out of square, beyond an orthogonality error of {ORTHOGONALITY_LIMIT}: {listed(skewed)}."


def _caveats(summary: Summary, scores: Scores, is_heading_judged: bool) -> Iterator[str]:
    control = scores[CONTROL]
    if control.resets:
        yield f"The control, with no normalizer, diverged {times(control.resets)}."
    else:
        drift = scientific(control.orthogonality_max)
        yield f"The control, with no normalizer, drifted to an orthogonality error of {drift}."
    if "low-rate" in warning_codes(summary):
        share = "under 1%" if summary["low_rate_share"] < 0.01 else f"{summary['low_rate_share']:.0%}"
        yield f"Take this with care: the IMU was too slow for the motion in {share} of the samples."
    if "partial-reference" in warning_codes(summary):
        yield f"Attitude was judged only on the {summary['reference_share']:.0%} that had a reference."
    if made := changes(summary, "settings"):
        yield f"Settings changed {times(len(made))} in flight. These figures mix them; test points do not."
    heading = min(errors(scores.values(), HEADING), default=0)
    if not is_heading_judged:
        yield "Heading was not judged, for want of a magnetometer."
    elif heading > LOST_DEG:
        yield f"Every heading error is {degrees(heading)} or more: check the compass and the reference."
    if summary["reference_kind"] == "autopilot":
        yield "The reference is the autopilot's own estimate, not truth, so its error is in every figure."
