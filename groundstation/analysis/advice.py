"""The answer in plain words: a headline of two sentences at most, and up to four lines under it.

They speak of this flight, and promise nothing of another.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cy_core.estimator.parameters import PARAMETERS
from cy_core.normalizers.methods import user_methods
from groundstation.analysis.firmware import (
    LIMIT_DEG,
    QUATERNION,
    by_cost,
    changes_nothing,
    stays_under,
    worst_case_deg,
)
from groundstation.analysis.motion_facts import MotionFacts
from groundstation.formatting import clock, degrees, hertz, percent
from groundstation.sentences import CliOption, Sentence, joined
from groundstation.session.answer import BetterStep, FirmwareResult, MethodResult, Recipe
from groundstation.session.loop_rate import ASSUMED, PARAMETER
from groundstation.session.scores import CONTROL
from groundstation.telemetry.vehicle import Vehicle

LIMIT = f"{LIMIT_DEG:g}°"
GENTLE_DEG_S = 45.0  # a flight that never turned faster than this tests no normalizer
MUCH_MISSING = 0.1  # of the flight; the answer then says so
LARGEST_STEP_DEG = math.degrees(PARAMETERS["largest_step"])  # added error cannot show what any step misses
DWARFS = 3.0  # times what any normalizer adds, and the limit
GOOD_ATTITUDE_HZ, GOOD_IMU_HZ = 10.0, 50.0  # at which flips and crashes were seen well enough
WHOLE_FILTER_CYCLES, ATMEGA = 42_937, "atmega2560"  # AeroQuad's, on that processor
STEP_NAMES = {
    "first-order": "a first-order step",
    "second-order": "a second-order step",
    "exact": "the exact step",
}
REFUSALS = {
    "unknown-units": (
        "the units of this IMU are unknown, and there is no attitude to go by",
        Sentence("Give them with ", CliOption("--gyro-unit"), " and ", CliOption("--accel-unit"), "."),
    ),
    "wrong-units": ("the sensors' units or axes are wrong", "The warning says what mends that."),
    "too-slow": ("the samples are over 3 s apart", "Record the attitude at 4 Hz or more."),
    "too-short": (
        "under a second of motion is known",
        "Give a longer flight, with a working IMU or attitude.",
    ),
}


class Circumstances(NamedTuple):
    motion: MotionFacts
    vehicle: Vehicle | None
    scope: str  # such as "on this flight"
    lacks_units: bool = False  # its IMU does


def in_words(result: FirmwareResult, around: Circumstances) -> FirmwareResult:
    """With its headline and details."""
    if result.moment is None:
        reason, cure = REFUSALS[result.outcome]
        headline = f"No advice: {reason}."
        return replace(result, headline=headline, short_headline=headline, details=[cure])
    answer = _answer(result, around.scope)
    lines = [
        joined(_upset(result), *_own_routines(result), _proportion(result)),
        joined(_basis(result, around), _roughness(around.motion), _gaps_in_the_test(result, around.motion)),
        _whom_it_is_for(around.vehicle, around.motion),
        joined(_cost(result), _quaternion(result)),
    ]
    headline = joined(answer, _next_move(result))
    return replace(result, headline=headline, short_headline=answer, details=[line for line in lines if line])


def export_command(pair: BetterStep) -> str:
    return f"groundstation export-c {pair.method} --step {pair.step}"


def pair_name(method: str, step: str) -> str:
    return f"{method} with {STEP_NAMES[step]}"


def _about(added_deg: float) -> str:
    """A figure just under the limit is not rounded up to it."""
    if added_deg < 0.01:
        return "under 0.01°"
    return f"about {degrees(min(added_deg, 0.99), 2) if added_deg < LIMIT_DEG else degrees(added_deg, 1)}"


def _answer(result: FirmwareResult, scope: str) -> str:
    where = f"{'A rough answer: at' if result.is_rough else 'At'} {hertz(result.loop_rate_hz)}"
    if result.moment and _is_decided_by_upset(result):
        scope += f", {_upset_name(result)} included"
    if recipe := result.recipe:
        merit = "is the cheapest that stays" if recipe.cost else "stays"
        return (
            f"{where}, {pair_name(recipe.method, recipe.step)} {merit} under {LIMIT} {scope}: "
            f"it adds {_about(recipe.added_error_worst_case_deg)}{_needs(recipe, result)}."
        )
    where += f" with {STEP_NAMES[result.step]}"
    if result.advice is None:
        return f"{where}, every normalizer diverges {scope}."
    least = result.methods[result.advice]
    needs = f", and needs {hertz(least.lowest_loop_rate_hz)}" if least.lowest_loop_rate_hz else ""
    return (
        f"{where}, no normalizer stays under {LIMIT} {scope}: "
        f"{result.advice} adds the least, {_about(worst_case_deg(least))}{needs}."
    )


def _needs(recipe: Recipe, result: FirmwareResult) -> str:
    """A loop that is so slow that it misses the motion is no use, whatever it would add."""
    rate = recipe.lowest_loop_rate_hz
    if rate is None or rate <= max(1.0, result.fastest_turn_deg_s / LARGEST_STEP_DEG):
        return ""
    return f", and needs {hertz(rate)} or more"


def _next_move(result: FirmwareResult) -> str:
    if result.recipe and result.recipe.method not in user_methods:
        return f"`{export_command(result.recipe)}` prints its C code."
    if (better := result.better_step) and not result.recipe:
        added = _about(better.added_error_worst_case_deg)
        return f"With {STEP_NAMES[better.step]}, {better.method} would add {added}."
    return ""


def _upset_name(result: FirmwareResult) -> str:
    assert result.moment
    what = "an impact" if result.moment.cause == "impact" else "a saturated gyro"
    return f"{what} at {clock(result.moment.time_s)}"


def _is_decided_by_upset(result: FirmwareResult) -> bool:
    rest, whole = result.without_upsets and result.without_upsets.recipe, result.recipe
    if result.without_upsets is None:
        return False
    return not (rest and whole) or (rest.method, rest.step) != (whole.method, whole.step)


def _upset(result: FirmwareResult) -> str:
    if (rest := result.without_upsets) is None or result.moment is None:
        return ""
    is_saturated = result.moment.gyro_saturated
    unseen = " The gyro was past its range, so the figures are probably too low." if is_saturated else ""
    if not _is_decided_by_upset(result):
        return f"The hardest moment was {_upset_name(result)}.{unseen}"
    others = len(rest.left_out_s) - 1
    what = "that moment" + (f" and {others} more like it" if others else "")
    if rest.recipe:
        added = _about(rest.recipe.added_error_worst_case_deg)
        outcome = f"{pair_name(rest.recipe.method, rest.recipe.step)} will do: it adds {added}"
    elif rest.outcome == "too-short":
        outcome = "too little of the flight is left to judge by"
    else:
        outcome = f"still no normalizer stays under {LIMIT}"
    return f"Without {what}, {outcome}.{unseen}"


def _own_routines(result: FirmwareResult) -> Iterator[str]:
    """They fly the step in use, which is named wherever the headline has a better one."""
    better_step = result.recipe.step if result.recipe and result.recipe.step != result.step else ""
    is_held_back = False
    for name in (name for name in result.methods if name in user_methods):
        method, subject = result.methods[name], f"Your {name}"
        verdict = _verdict_on(method)
        if changes_nothing(method.added_error_rms_deg, result.methods[CONTROL].added_error_rms_deg):
            verdict = "leaves the matrix as it was, so it is broken: check its code"
        elif better_step and not (method.is_broken or stays_under(method)):
            subject, is_held_back = f"{subject}, with {STEP_NAMES[result.step]},", True
        failure = user_methods[name].failure
        yield f"{subject} {verdict}" + (f" (it raised {failure})." if failure else ".")
    if is_held_back:
        yield Sentence("Try ", CliOption("--step", better_step), ".")


def _verdict_on(method: MethodResult) -> str:
    lowest, highest = method.lowest_loop_rate_hz, method.highest_loop_rate_hz
    if method.is_broken:
        return "fails at every loop rate, so it is broken: check its code"
    if lowest is None:
        return f"adds over {LIMIT} at every loop rate, and does best near {hertz(method.best_loop_rate_hz)}"
    if highest is not None:
        rates = f"at {hertz(lowest)}" if lowest == highest else f"from {hertz(lowest)} to {hertz(highest)}"
        return f"stays under {LIMIT} only {rates}: a faster loop makes it worse"
    return f"stays under {LIMIT} too" if stays_under(method) else f"needs {hertz(lowest)} or more"


def _proportion(result: FirmwareResult) -> str:
    simple = result.simple_correction_tilt_rms_deg
    added = (
        worst_case_deg(result.methods[name]) for name in by_cost(result.methods) if name not in user_methods
    )
    if simple is None or simple < DWARFS * max(LIMIT_DEG, *added):
        return ""
    return (
        f"Levelling by the accelerometer alone costs about {degrees(simple, 0)} of tilt here, "
        "far more than any normalizer adds."
    )


def _basis(result: FirmwareResult, around: Circumstances) -> str:
    facts = around.motion
    imu = f"the IMU at {hertz(facts.imu_hz)}"
    attitude = f"the autopilot's attitude at {hertz(facts.attitude_hz)}"
    motion = {
        "imu": imu,
        "attitude": attitude + (", as the IMU's units are unknown" if around.lacks_units else ""),
        "both": f"{imu} and, for {percent(facts.attitude_share)} of the time, {attitude}",
    }[facts.source]
    if result.loop_rate_from == ASSUMED:
        return Sentence(
            f"Motion from {motion}. Loop rate assumed: set it with ", CliOption("--loop-rate"), "."
        )
    return f"Motion from {motion}." + (f" Loop rate from {PARAMETER}." * (result.loop_rate_from == PARAMETER))


def _roughness(facts: MotionFacts) -> str:
    if facts.rough_from is None:
        return ""
    is_attitude = facts.rough_from == "attitude"
    way = "are probably too low" if is_attitude else "may be too high or too low"
    if is_attitude and (facts.attitude_hz or 0) < 0.8 * GOOD_ATTITUDE_HZ:
        cure = f"the attitude at {hertz(GOOD_ATTITUDE_HZ)}"
    else:
        needed = max(GOOD_IMU_HZ, 0 if is_attitude else 100 * math.ceil((facts.imu_hz or 0) / 50))
        cure = f"the IMU at {hertz(needed)}"
    return f"Samples so far apart can miss a manoeuvre, so the figures {way}; {cure} would mend that."


def _gaps_in_the_test(result: FirmwareResult, facts: MotionFacts) -> str:
    """The gravest reason why this flight says less than it seems to."""
    if (angle := result.fastest_turn_deg_s / result.loop_rate_hz) > LARGEST_STEP_DEG:
        return f"With turns of {degrees(angle, 0)} in one step, so slow a loop misses the motion itself."
    if result.fastest_turn_deg_s < GENTLE_DEG_S:
        fastest = math.ceil(result.fastest_turn_deg_s) or 1
        return f"It never turned faster than {fastest}°/s, which tests no normalizer: try a harder flight."
    if facts.unseen_share > MUCH_MISSING:
        return "The long gaps in the data may hide harder flying."
    return ""


def _whom_it_is_for(vehicle: Vehicle | None, facts: MotionFacts) -> str:
    autopilot, frame = (vehicle.autopilot, vehicle.frame) if vehicle else (None, None)
    if autopilot == "px4":
        reason = "PX4 has no such normalizer"
    elif autopilot == "ardupilot" and frame in ("copter", "sub"):
        reason = f"Ardu{frame.capitalize()} never flies on its DCM"
    elif autopilot == "generic" and facts.source == "attitude":  # which is what both call themselves
        reason = "Betaflight and INAV have no such normalizer"
    else:
        return ""
    return f"{reason}: this is for a DCM firmware on the same flight."


def _cost(result: FirmwareResult) -> str:
    """On the smaller processor, where it matters. The table has both."""
    costs = result.recipe.cost if result.recipe else result.advice and result.methods[result.advice].cost
    if not costs:
        return ""
    small = costs[ATMEGA]
    fits = WHOLE_FILTER_CYCLES / small.count * small.loop_share < 1
    rest = "" if fits else ", where a whole filter would not fit"
    return f"Step and normalizer alone take {percent(small.loop_share)} of an {small.processor}'s loop{rest}."


def _quaternion(result: FirmwareResult) -> str:
    method = result.methods[QUATERNION]
    assert method.cost
    small = method.cost[ATMEGA]
    added = "diverge" if worst_case_deg(method) == math.inf else f"add {_about(worst_case_deg(method))}"
    where = "" if _cost(result) else f" of an {small.processor}'s loop"
    return f"A quaternion would {added} and take {percent(small.loop_share)}{where}."
