"""Which normalizer and step the firmware can fly at its own loop rate: the answer's figures."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import geometric_mean
from typing import NamedTuple

from cy_core.loop.kept_flight import Added, KeptFlight, Spans
from cy_core.loop.parameters import BROKEN_DEG, STEPS
from cy_core.loop.rate_search import RateRange, lowest_rates, scanned_rates
from cy_core.loop.trials import NO_TILT, Trials, WorstCase
from cy_core.loop.tuning import LoopSettings
from cy_core.normalizers.costs import cost_of
from cy_core.normalizers.methods import STEPPERS, user_methods
from groundstation.session.answer import BetterStep, Costs, LoopCost, MethodResult, Methods, Recipe
from groundstation.session.scores import CONTROL, EXACT

LIMIT_DEG = 1.0  # the most that a normalizer should add
QUATERNION = "quaternion"


class Choice(NamedTuple):
    outcome: str
    advice: str | None
    methods: Methods
    recipe: Recipe | None = None
    better_step: BetterStep | None = None


def choose(flight: KeptFlight, trials: Trials, leave_out: Spans, is_step_given: bool) -> Choice:
    """`trials` are of that flight, and leave out the same spans."""
    settings, flown = flight.settings, flight.added(leave_out)
    if not flown:
        return refusal("too-short", flight)
    tested = [name for name in flight.methods if name not in (EXACT, CONTROL)]
    worst = trials.worst_cases(settings, tested)
    worst = {name: worst[name]._replace(deg=max(worst[name].deg, _as_flown(flown[name]))) for name in tested}
    built_in = {name: case for name, case in worst.items() if name not in user_methods}
    rates = lowest_rates(trials, settings, built_in, LIMIT_DEG) | {
        name: RateRange(None, None, (settings.loop_rate_hz, math.inf))
        if changes_nothing(flown[name].rms_deg, flown[CONTROL].rms_deg)
        else scanned_rates(trials, settings, name, worst[name], LIMIT_DEG)
        for name in tested
        if name in user_methods
    }
    methods = {
        name: _result(name, settings, flown[name], worst.get(name), rates.get(name, RateRange(None)))
        for name in flight.methods
    }
    outcome, advice = _advice(methods)
    recipe, better_step = _recipe(trials, settings, methods, advice if outcome == "under-limit" else None)
    if is_step_given:
        recipe = _as_recipe(advice, settings.step, methods) if advice and outcome == "under-limit" else None
    return Choice(outcome, advice, methods, recipe, better_step)


def refusal(outcome: str, flight: KeptFlight) -> Choice:
    """With the costs alone."""
    return Choice(outcome, None, {name: _costs_of(name, flight.settings) for name in flight.methods})


def by_cost(methods: Methods) -> list[str]:
    """The normalizers, cheapest first."""
    normalizers = (name for name in methods if name not in (*STEPPERS, CONTROL))
    return sorted(normalizers, key=lambda name: price(methods[name].cost))


def price(costs: Costs | None) -> float:
    """The user's processor is not known, so each measured one counts alike. Unknown is dearest."""
    return geometric_mean(cost.loop_share for cost in costs.values()) if costs else math.inf


def worst_case_deg(method: MethodResult) -> float:
    """Infinite for a method that diverged, whose restart from the exact lane would flatter it."""
    return math.inf if method.added_error_worst_case_deg is None else method.added_error_worst_case_deg


def stays_under(method: MethodResult) -> bool:
    return worst_case_deg(method) < LIMIT_DEG and not method.is_broken


def changes_nothing(added_deg: float | None, without_normalizer_deg: float | None) -> bool:
    """Whether a routine adds just what no normalizer does. A fast loop would hide that for a short flight."""
    return bool(added_deg) and added_deg == without_normalizer_deg


def loop_costs(method: str, step: str, rate_hz: float, with_matrix: bool = False) -> Costs | None:
    if not (costs := cost_of(method, step, with_matrix=with_matrix)):
        return None
    return {
        key: LoopCost(cost.processor, cost.amount, cost.unit, cost.share(rate_hz))
        for key, cost in costs.items()
    }


def _as_flown(added: Added) -> float:
    return math.inf if added.resets else added.max_deg


def _costs_of(name: str, settings: LoopSettings) -> MethodResult:
    step, rate_hz = settings.step, settings.loop_rate_hz
    return MethodResult(
        cost=loop_costs(name, step, rate_hz),
        cost_with_matrix=loop_costs(name, step, rate_hz, with_matrix=True) if name == QUATERNION else None,
    )


def _result(
    name: str, settings: LoopSettings, added: Added, worst: WorstCase | None, rates: RateRange
) -> MethodResult:
    worst_deg = worst.deg if worst else _as_flown(added)
    is_broken = rates.best is not None and rates.best[1] > BROKEN_DEG
    return replace(
        _costs_of(name, settings),
        added_error_rms_deg=added.rms_deg,
        added_error_max_deg=added.max_deg,
        added_tilt_max_deg=added.max_tilt_deg,
        worst_time_s=round(added.worst_time_s, 3),
        added_error_worst_case_deg=worst_deg if worst_deg < math.inf else None,
        lowest_loop_rate_hz=rates.lowest_hz,
        highest_loop_rate_hz=rates.highest_hz,
        best_loop_rate_hz=rates.best[0] if rates.best and not is_broken else None,
        is_broken=is_broken,
        resets=added.resets,
    )


def _advice(methods: Methods) -> tuple[str, str | None]:
    """The outcome, and the cheapest normalizer that stays under the limit, or else the least bad."""
    usable = [name for name in by_cost(methods) if worst_case_deg(methods[name]) < math.inf]
    if not usable:
        return "all-diverged", None
    if within := [name for name in usable if stays_under(methods[name])]:
        return "under-limit", within[0]
    return "over-limit", min(usable, key=lambda name: worst_case_deg(methods[name]))


def _as_recipe(name: str, step: str, methods: Methods) -> Recipe:
    method = methods[name]
    flown = method.added_error_max_deg or 0.0
    return Recipe(name, step, flown, worst_case_deg(method), method.cost, method.lowest_loop_rate_hz)


def _recipe(
    trials: Trials, settings: LoopSettings, methods: Methods, advice: str | None
) -> tuple[Recipe | None, BetterStep | None]:
    """The cheapest pair that stays under the limit, and the simplest step that cures the cheapest normalizer.

    `advice` is the cheapest that does with the step in use.
    """
    recipe = _as_recipe(advice, settings.step, methods) if advice else None
    cheapest, better_step, rate_hz = by_cost(methods)[0], None, settings.loop_rate_hz
    for step in STEPS[STEPS.index(settings.step) + 1 :] if advice != cheapest else ():
        costs = {name: loop_costs(name, step, rate_hz) for name in by_cost(methods)}
        to_beat = price(recipe.cost) if recipe else math.inf
        names = [n for n in costs if price(costs[n]) < to_beat or (n == cheapest and not better_step)]
        other = replace(settings, step=step)
        pairs = _passing_pairs(trials, other, {name: costs[name] for name in names})
        better_step = better_step or next((pair for pair, _ in pairs if pair.method == cheapest), None)
        if pairs and price(pairs[0][0].cost) < to_beat:
            pair, worst = pairs[0]
            lowest = lowest_rates(trials, other, {pair.method: worst}, LIMIT_DEG)[pair.method].lowest_hz
            recipe = Recipe(**vars(pair), lowest_loop_rate_hz=lowest)
    return recipe, better_step


def _passing_pairs(
    trials: Trials, settings: LoopSettings, costs: Mapping[str, Costs | None]
) -> list[tuple[BetterStep, WorstCase]]:
    """Of these normalizers with the step of `settings`, cheapest first."""
    worst = trials.worst_cases(settings, list(costs)) if costs else {}
    names = sorted((name for name in worst if worst[name].deg < LIMIT_DEG), key=lambda n: price(costs[n]))
    flown = trials.run_all([(settings, names, NO_TILT)])[0] if names else {}
    return [
        (
            BetterStep(name, settings.step, flown[name], max(flown[name], worst[name].deg), costs[name]),
            worst[name],
        )
        for name in names
    ]
