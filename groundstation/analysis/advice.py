"""The `firmware` result in plain words. They speak of this flight, and promise nothing of another."""

import math
from collections.abc import Iterator
from dataclasses import replace

from groundstation.analysis.figures import at_most, degrees, hertz, listed, moment, percent, times
from groundstation.analysis.firmware import (
    LIMIT_DEG,
    PARAMETER,
    by_cost,
    price,
    stays_under,
)
from groundstation.analysis.firmware_result import BetterStep, FirmwareResult, MethodResult, WithoutUpsets
from groundstation.analysis.results import Summary
from groundstation.notices import CATALOGUE

LIMIT = f"{LIMIT_DEG:g}°"
GENTLE_DEG_S = 45.0  # a flight that never turned faster than this tests no normalizer
MUCH_MISSING = 0.1  # of the flight; the answer then says so
NOTHING_DEG = 0.0005  # an added error that the table shows as 0 has no hardest moment
LARGEST_STEP_DEG = 35.0  # as for the `low-rate` warning; added error cannot show what the exact step misses
STEP_NAMES = {
    "first-order": "a first-order step",
    "second-order": "a second-order step",
    "exact": "the exact step",
}


def in_words(firmware: FirmwareResult, summary: Summary) -> FirmwareResult:
    """With its headline and details."""
    if firmware.moment is None:
        headline, details = _why_no_advice(firmware, summary)
    else:
        is_part = summary.span.is_part
        scope = "in this part of the flight" if is_part else "on this flight"
        headline = " ".join([*_answer(firmware, scope), *_missing(summary)])
        details = [
            *_reasons(firmware),
            *_costs(firmware),
            _rate(firmware, summary),
            _limits(summary),
        ]
    return replace(firmware, headline=headline, details=details)


def _why_no_advice(firmware: FirmwareResult, summary: Summary) -> tuple[str, list[str]]:
    if firmware.outcome == "unknown-units":
        reason = "no filter could run, because the units of this IMU are unknown"
        cure = "Record SCALED_IMU or HIGHRES_IMU, whose units are specified."
    elif firmware.outcome == "too-slow":
        reason = f"at {hertz(summary.imu.rate_hz)}, this log is too slow to show the motion"
        cure = "Analyze the aircraft's onboard log, or record the IMU at 25 Hz or more."
    else:
        reason = "there is under a second of usable IMU data, so no filter could run"
        cure = "Give a longer log, or a longer span with --start and --end."
        if "bad-samples" in summary.warning_codes:
            cure = CATALOGUE["bad-samples"].cure
    return f"No advice: {reason}.", [cure]


def _answer(firmware: FirmwareResult, scope: str) -> Iterator[str]:
    advice, step = firmware.advice, firmware.step
    where = f"At {hertz(firmware.loop_rate_hz)}" + (
        "" if step == "first-order" else f" with {STEP_NAMES[step]}"
    )
    yield f"{where}, {_choice(firmware, f' {scope}')}."
    if advice is not None:
        yield _needs(firmware.methods[advice], firmware)
    if _is_decided_by_upset(firmware):
        yield f"That was decided by {_upset(firmware)}"
    if firmware.better_step and _is_step_the_answer(firmware):
        yield _better_step(firmware, firmware.better_step)
    fastest = firmware.fastest_turn_deg_s
    if (angle := _largest_step_deg(firmware)) > LARGEST_STEP_DEG:
        yield (
            f"With turns of up to {angle:.0f}° in one step, so slow a loop misses the motion itself, "
            "whatever its step or normalizer."
        )
    if fastest < GENTLE_DEG_S:
        yield (
            f"But the aircraft never turned faster than {math.ceil(fastest) or 1}°/s, "
            "which tests no normalizer: analyze a harder flight."
        )


def _largest_step_deg(firmware: FirmwareResult) -> float:
    return float(firmware.fastest_turn_deg_s / firmware.loop_rate_hz)


def _has_better_step(firmware: FirmwareResult) -> bool:
    return bool(firmware.better_step) and _largest_step_deg(firmware) <= LARGEST_STEP_DEG


def _is_step_the_answer(firmware: FirmwareResult) -> bool:
    is_needed = firmware.outcome != "under-limit" and not _is_decided_by_upset(firmware)
    return is_needed and _has_better_step(firmware)


def _missing(summary: Summary) -> Iterator[str]:
    shares = (w.extent.share for w in summary.warnings if w.extent and w.code in ("stale", "bad-samples"))
    if (share := max(shares, default=0)) > MUCH_MISSING:
        yield f"But {share:.0%} of the flight has no usable IMU data, and may have been harder."


def _is_decided_by_upset(firmware: FirmwareResult) -> bool:
    rest = firmware.without_upsets
    return rest is not None and (firmware.outcome != "under-limit" or rest.advice != firmware.advice)


def _upset(firmware: FirmwareResult) -> str:
    """What it was and when, and the answer without it."""
    upset, rest = firmware.moment, firmware.without_upsets
    assert upset and rest
    is_impact, others = upset.cause == "impact", len(rest.left_out_s) - 1
    what = ("impact" if is_impact else "moment") + (f" and {others} more like it" if others else "")
    also = ", which also saturated the gyro" if is_impact and upset.gyro_saturated else ""
    return (
        f"{'an impact' if is_impact else 'a saturated gyro'} at {moment(upset.time_s)}{also}. "
        f"Without that {what}, "
        f"{_choice(rest, ' in the rest of the flight')}."
    )


def _choice(result: FirmwareResult | WithoutUpsets, scope: str) -> str:
    advice = result.advice
    if result.outcome == "too-short":
        return "too little of the flight is left to judge by"
    if advice is None:
        return f"every normalizer diverges{scope}"
    method = result.methods[advice]
    worst = at_most(method.added_error_max_deg or 0)
    if result.outcome == "over-limit":
        least = degrees(method.added_error_max_deg)
        return f"no normalizer stays under {LIMIT}{scope}: {advice} adds the least, {least}"
    alone = sum(stays_under(result.methods[name]) for name in by_cost(result.methods)) == 1
    merit = "the only normalizer" if alone else "the cheapest" if method.cost else "the first of your own"
    return f"{advice} adds at most {worst}{scope}, and is {merit} that stays under {LIMIT}"


def _needs(method: MethodResult, firmware: FirmwareResult) -> str:
    rate, is_over = method.lowest_loop_rate_hz, firmware.outcome == "over-limit"
    if rate is None:
        return f"No loop rate keeps it under {LIMIT}."
    if rate <= 1:
        return "The normalizer itself would allow any loop rate."
    if not is_over:
        return f"It needs at least {hertz(rate)}."
    faster = rate / firmware.loop_rate_hz
    slow = [f"the {c.processor}" for c in (method.cost or {}).values() if faster * c.loop_share >= 1]
    beyond = f", which is too fast for {listed(slow)}" if slow else ""
    return f"To stay under {LIMIT} it needs at least {hertz(rate)}{beyond}."


def _reasons(firmware: FirmwareResult) -> Iterator[str]:
    methods, decided = firmware.methods, firmware.moment
    assert decided
    name, when = decided.method, moment(decided.time_s)
    cheapest = methods[name]
    if not stays_under(cheapest):
        failure = "diverged" if cheapest.resets else f"added {degrees(cheapest.added_error_max_deg)}"
        needs = f" It would need {hertz(rate)}." if (rate := cheapest.lowest_loop_rate_hz) else ""
        opening = (
            "In that moment"
            if _is_decided_by_upset(firmware)
            else f"The moment that decided was {when}, when"
        )
        yield f"{opening} {name}, the cheapest, {failure}.{needs}"
    elif not decided.cause and (cheapest.added_error_max_deg or 0) >= NOTHING_DEG:
        yield f"The hardest moment for {name} was at {when}."
    if decided.cause and not _is_decided_by_upset(firmware):
        yield f"The hardest moment for {name} was {_upset(firmware)}"
    rest = firmware.without_upsets
    if rest and rest.advice and (rate := rest.methods[rest.advice].lowest_loop_rate_hz) and rate > 1:
        yield f"For the rest of the flight, {rest.advice} needs at least {hertz(rate)}."
    if firmware.better_step and _has_better_step(firmware) and not _is_step_the_answer(firmware):
        yield _better_step(firmware, firmware.better_step)
    if diverged := [
        f"{name} ({times(methods[name].resets)})" for name in by_cost(methods) if methods[name].resets
    ]:
        yield f"Diverged at this rate, and so left out: {listed(diverged)}."


def _better_step(firmware: FirmwareResult, better: BetterStep) -> str:
    lead, advice = "A better step is a cure", firmware.advice
    if firmware.outcome == "under-limit" and advice and (rival := firmware.methods[advice]).cost:
        lead = (
            f"A better step is a {'cheaper' if price(better) < price(rival) else 'dearer'} cure than {advice}"
        )
    return (
        f"{lead}: with {STEP_NAMES[better.step]}, {better.method} adds at most "
        f"{at_most(better.added_error_max_deg)}, and takes {_shares(better)}. Try --step {better.step}."
    )


def _costs(firmware: FirmwareResult) -> Iterator[str]:
    if (advice := firmware.advice) is None:
        return
    methods = firmware.methods
    if not (costs := methods[advice].cost):
        yield f"The cost of {advice} has not been measured."
        return
    sentences = [f"With its step, {advice} takes {_shares(methods[advice])}."]
    rivals = [name for name in by_cost(methods) if stays_under(methods[name]) and methods[name].cost]
    for key, cost in costs.items():
        share, name = min(((methods[name].cost or {})[key].loop_share, name) for name in (advice, *rivals))
        if share >= 1:
            sentences.append(f"The {cost.processor} is too slow for that.")
        elif share < cost.loop_share:
            sentences.append(f"On the {cost.processor} alone, {name} is cheaper, at {percent(share)}.")
    yield " ".join(sentences)


def _shares(method: MethodResult | BetterStep) -> str:
    first, *others = ((percent(cost.loop_share), cost.processor) for cost in (method.cost or {}).values())
    return listed(
        [
            f"{first[0]} of the loop's time on the {first[1]}",
            *(f"{share} on the {name}" for share, name in others),
        ]
    )


def _rate(firmware: FirmwareResult, summary: Summary) -> str:
    rate, source = hertz(firmware.loop_rate_hz), firmware.loop_rate_from
    if source != "assumed":
        origin = {PARAMETER: f"the log's {PARAMETER}", "recording": "the one set in the recording"}
        return f"The loop rate of {rate} is {origin.get(source, 'the one that you asked for')}."
    frame = summary.vehicle and summary.vehicle.frame
    usual = (
        f"as is usual for a {frame}"
        if frame not in (None, "other")
        else "since the type of vehicle is unknown"
    )
    return f"A loop rate of {rate} is assumed, {usual}. Give your firmware's own with --loop-rate."


def _limits(summary: Summary) -> str:
    rate = summary.imu.rate_hz or 0.0
    rough = f"At {hertz(rate)} this log missed some of the fastest motion, so the figures there are rough. "
    compass = "The firmware is taken to have a compass: without one, as here, added heading error piles up. "
    caveats = {"low-rate": rough, "no-magnetometer": compass}
    return "".join(text for code, text in caveats.items() if code in summary.warning_codes) + (
        f"Vibration above {hertz(rate / 2)} is not in this log, so on a shaky airframe these errors are a "
        "lower bound. A harder flight adds more."
    )
