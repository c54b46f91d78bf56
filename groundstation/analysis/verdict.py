"""The one answer that a flight gives, and what its lanes showed against the reference."""

import math
from collections.abc import Iterator, Sequence

from cy_core.loop.parameters import STEPS
from cy_core.normalizers.methods import user_methods
from groundstation.analysis.advice import pair_name
from groundstation.analysis.firmware import by_cost, loop_costs, price, stays_under
from groundstation.analysis.ranking import (
    HEADING,
    LOST_DEG,
    ORTHOGONALITY_LIMIT,
    TILT,
    Ranking,
    Scores,
    errors,
    is_skewed,
    is_sound,
    leads,
    normalizers,
)
from groundstation.analysis.results import Summary, Sweep, Verdict
from groundstation.formatting import degrees, hertz, listed, percent, scientific, times
from groundstation.session.answer import FirmwareResult
from groundstation.session.scores import CONTROL, EXACT

WORDS = {TILT: "tilt", HEADING: "heading"}
LARGE_SHARED_DEG = {TILT: 3.0, HEADING: 10.0}  # an error that even the best lane has
FAR_BEHIND_DEG = 2.0  # a method this far behind the leaders, and half as bad again, is pointed out
NOT_RANKED = {
    "unknown-units": "the units of the IMU are unknown",
    "wrong-units": "the sensors' units or axes are wrong",
    "onboard-attitude-failed": "the attitude to compare with has failed",
    "too-slow": "the IMU data is too slow for this motion",
    "no-reference": "there is too little reference attitude to compare with",
    "too-short": "too little has been scored",
    "lost": "no method follows the reference",
    "none-usable": "every normalizer diverged or went out of square",
}


def judge(summary: Summary, firmware: FirmwareResult, sweep: Sweep | None = None) -> Verdict:
    ranking, scores = summary.ranking, summary.methods
    has_all = CONTROL in scores  # a session with only the active lane compares nothing
    shared = {key: min(errors(scores.values(), key), default=0.0) for key in ranking.measures}
    shared = {key: error for key, error in shared.items() if error > LARGE_SHARED_DEG[key]}
    return Verdict(
        outcome=ranking.outcome,
        best=ranking.best,
        exact_leads_in=[WORDS[key] for key in ranking.exact_leads_in],
        shared_error_deg={WORDS[key]: error for key, error in shared.items()},
        headline=firmware.headline,
        details=[*_shared_error(summary, shared), *(_findings(summary, ranking, sweep) if has_all else ())],
    )


def judge_together(flights: Sequence[FirmwareResult]) -> str:
    """The cheapest step and normalizer that are known to do well enough on every flight with figures."""
    results = [flight for flight in flights if flight.moment]
    if not results:
        return "None of these flights gives advice."
    judged = {1: "the one flight", 2: "both flights"}.get(len(results), f"all {len(results):,} flights")
    judged += "" if len(results) == len(flights) else " that could be judged"
    where = f"stays under {results[0].limit_deg:g}° on {judged}"
    pairs = [(name, step) for name in by_cost(results[0].methods) for step in STEPS]
    if not (agreed := [pair for pair in pairs if all(_passes(result, *pair) for result in results)]):
        return f"No normalizer {where}."
    best = min(agreed, key=lambda pair: price(loop_costs(pair[0], pair[1], results[0].loop_rate_hz)))
    return f"The cheapest that {where} is {pair_name(*best)}."


def own_routines_together(flights: Sequence[FirmwareResult]) -> Iterator[str]:
    """How each of the user's routines did. Their cost is unknown, so they are seldom the advice."""
    results = [flight for flight in flights if flight.moment]
    for name in user_methods if results else ():
        passed = sum(stays_under(result.methods[name]) for result in results)
        yield f"Your {name} stays under {results[0].limit_deg:g}° on {passed} of {len(results)}."


def _passes(result: FirmwareResult, method: str, step: str) -> bool:
    """What passes with one step also passes with a better one."""
    known = [(pair.method, pair.step) for pair in (result.recipe, result.better_step) if pair]
    known += [(method, result.step)] if stays_under(result.methods[method]) else []
    return any(name == method and STEPS.index(its) <= STEPS.index(step) for name, its in known)


def short_ranking(ranking: Ranking) -> str:
    """One line, for a view of a running session."""
    if ranking.outcome in NOT_RANKED:
        return f"No ranking: {NOT_RANKED[ranking.outcome]}"
    names = ", ".join(ranking.best) or "the normalizers all tie"
    if (least := min(errors(ranking.leaders.values(), TILT), default=0)) > LOST_DEG:
        return f"All are far from the reference. Closest, yet {degrees(least, 0)} off in tilt: {names}"
    lead = "; exact is closer still" if ranking.exact_leads_in else ""
    return f"Closest to the reference: {names}{lead}"


def _shared_error(summary: Summary, shared: dict[str, float]) -> Iterator[str]:
    if not shared:
        return
    sizes = listed([f"{degrees(error, 1)} in {WORDS[key]}" for key, error in shared.items()])
    reference = "truth" if summary.reference_kind == "truth" else "the autopilot"
    yield f"Every method is off by at least {sizes} (RMS, against {reference}), which no normalizer cures."


def _findings(summary: Summary, ranking: Ranking, sweep: Sweep | None) -> Iterator[str]:
    """Observations only: the advice is the firmware's, so that no two answers compete."""
    scores = summary.methods
    if ranking.leaders:
        yield _leaders(ranking)
        yield from _runners_up(ranking)
    else:
        yield _why_not_ranked(ranking.outcome, summary)
    yield from _failures(normalizers(scores))
    if not ranking.leaders and ranking.outcome != "none-usable":
        return
    exact = scores[EXACT]
    if ranking.exact_leads_in or (
        not ranking.leaders and is_sound(exact) and (exact.tilt_rms_deg or 0) <= LOST_DEG
    ):
        yield f"The exact step, which needs no normalizer, did better: {_attitude({EXACT: exact})}."
    if sweep:
        yield _sweep_record(sweep, list(ranking.sound))
    yield from _caveats(summary, scores, HEADING in ranking.measures)


def _why_not_ranked(outcome: str, summary: Summary) -> str:
    reason = NOT_RANKED[outcome]
    if outcome == "no-reference" and summary.reference is None:
        reason = "the log has no reference attitude"
    elif outcome == "no-reference":
        reason = f"the reference covers only {percent(summary.reference_share)} of the flight"
        reason += ". Pick that part with --start and --end"
    elif outcome == "too-short":
        reason = "the span is under a second, or has no reference once the filters have settled"
    return f"These errors rank nothing: {reason}."


def _spread(scores: Scores, key: str) -> str:
    found = errors(scores.values(), key)
    low, high = degrees(min(found, default=None)), degrees(max(found, default=None))
    return low if low == high else f"{low} to {high}"


def _attitude(scores: Scores) -> str:
    return f"{_spread(scores, TILT)} RMS in tilt and {_spread(scores, HEADING)} in heading"


def _leaders(ranking: Ranking) -> str:
    if not ranking.best:
        return (
            f"The differences between the normalizers are too small to rank by: {_attitude(ranking.leaders)}."
        )
    return f"Closest to the reference: {listed(ranking.best)}, at {_attitude(ranking.leaders)}."


def _runners_up(ranking: Ranking) -> Iterator[str]:
    """Each is blamed only for the measures in which it really lost."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, score in ranking.sound.items():
        if name not in ranking.leaders:
            lost = tuple(key for key in ranking.measures if leads(ranking.leaders.values(), [score], key))
            groups.setdefault(lost, []).append(name)
    remark = " A matrix can be square and still point the wrong way."
    for lost, names in groups.items():
        group = {name: ranking.sound[name] for name in names}
        how = f"Worse in {listed([WORDS[key] for key in lost])}" if lost else "Close behind"
        sentence = f"{how}: {listed(names)}, at {_attitude(group)}."
        if any(_is_far_behind(group, ranking.leaders, key) for key in lost):
            sentence, remark = sentence + remark, ""
        yield sentence


def _is_far_behind(group: Scores, best: Scores, key: str) -> bool:
    ahead = max(errors(best.values(), key))
    return min(errors(group.values(), key)) - ahead > max(FAR_BEHIND_DEG, ahead / 2)


def _failures(scores: Scores) -> Iterator[str]:
    diverged = [f"{name} ({times(score.resets)})" for name, score in scores.items() if score.resets]
    skewed = [
        f"{name} ({scientific(score.orthogonality_max)})"
        for name, score in scores.items()
        if is_skewed(score) and not score.resets
    ]
    if diverged:
        yield f"Diverged: {listed(diverged)}. A restart from exact makes the errors look too small."
    if skewed:
        yield f"Went out of square, beyond an orthogonality error of {ORTHOGONALITY_LIMIT}: {listed(skewed)}."


def _sweep_record(sweep: Sweep, names: Sequence[str]) -> str:
    groups: dict[float, list[str]] = {}  # by the lowest rate that was usable in both precisions
    for name in (*names, EXACT):
        runs = [limits[name].usable for limits in sweep.limits.values()]
        groups.setdefault(max((run.rate_hz if run else None) or math.inf for run in runs), []).append(name)
    never = groups.pop(math.inf, None)
    usable = [f"{listed(group)} down to {hertz(rate)}" for rate, group in sorted(groups.items())]
    sentences = [f"Usable in the sweep, in both precisions: {'; '.join(usable)}."] if usable else []
    return " ".join(
        sentences + ([f"Failed even at the sweep's highest rate: {listed(never)}."] if never else [])
    )


def _caveats(summary: Summary, scores: Scores, is_heading_judged: bool) -> Iterator[str]:
    if resets := scores[CONTROL].resets:
        yield f"With no normalizer, the matrix diverged {times(resets)}; the restarts flatter its errors."
    if "low-rate" in summary.warning_codes:
        share = "under 1%" if summary.low_rate_share < 0.01 else f"{percent(summary.low_rate_share)}"
        yield f"Take this with care: the IMU was too slow for the motion in {share} of the samples."
    if "partial-reference" in summary.warning_codes:
        yield f"Attitude was judged only on the {percent(summary.reference_share)} that had a reference."
    if made := summary.changes("settings"):
        yield f"Settings changed {times(len(made))} in flight. These figures mix them; test points do not."
    if not is_heading_judged:
        yield "Heading was not judged, because there is no magnetometer."
    if summary.reference_kind == "autopilot":
        yield "The reference is the autopilot's own estimate, not truth, so its error is in every figure."
