"""The one table of the answer: what each method adds in the firmware's loop, and what it costs."""

from collections.abc import Callable, Iterable, Sequence

from groundstation.analysis.firmware import LIMIT_DEG, QUATERNION, by_cost, stays_under
from groundstation.analysis.results import FlightResult, Summary
from groundstation.export.tables import Table, added_cell
from groundstation.formatting import NO_VALUE, degrees, hertz, percent, scientific
from groundstation.session.answer import Costs, FirmwareResult, MethodResult, Recipe
from groundstation.session.scores import CONTROL, EXACT, Score

PROCESSOR_HEADINGS = {"atmega2560": "ATmega", "cortex-m4f": "Cortex"}
# Two added errors are the same if they differ by under this share, or by less than float32's own rounding.
SAME_SHARE, SAME_DEG = 0.02, 0.001
ROUNDING_SKEW = 1e-12  # a smaller orthogonality error is the rounding of float64


def steps_with_each_sample(flight: FlightResult) -> bool:
    """With --loop-rate off, the table and the plot show that in place of the firmware's loop."""
    return flight.summary.settings.loop_rate is None


def answer_table(flight: FlightResult) -> Table:
    groups = alike_methods(flight)
    if steps_with_each_sample(flight):
        return _with_each_sample(flight.summary, groups)
    return _in_the_loop(flight.firmware, groups)


def alike_methods(flight: FlightResult) -> list[list[str]]:
    """The normalizers in groups that give the same figures, cheapest first, and then the quaternion."""
    results, scores = flight.firmware.methods, flight.summary.methods
    if steps_with_each_sample(flight):
        groups = _grouped(by_cost(results), lambda one, other: _scored_alike(scores[one], scores[other]))
    else:
        groups = _grouped(by_cost(results), lambda one, other: _add_alike(results[one], results[other]))
    return [*groups, [QUATERNION]]


def worst_case_cell(added_deg: float | None) -> str:
    """As in the headline, a figure just under the limit is not rounded up to it."""
    if added_deg is None:
        return "diverged"
    return degrees(min(added_deg, LIMIT_DEG - 0.01) if added_deg < LIMIT_DEG else added_deg)


def recipe_name(recipe: Recipe, step_in_use: str) -> str:
    return recipe.method if recipe.step == step_in_use else f"{recipe.method} + {recipe.step} step"


def _in_the_loop(firmware: FirmwareResult, groups: Sequence[Sequence[str]]) -> Table:
    processors = list(firmware.methods[QUATERNION].cost or {})
    rows, methods = [], [group[0] for group in groups]
    for group in groups:
        name = f"{QUATERNION} (not ranked)" if group == [QUATERNION] else ", ".join(group)
        rows.append([name, *_cells(firmware.methods[group[0]], processors)])
    recipe, advised_row = firmware.recipe, None
    if recipe and recipe.step == firmware.step:
        advised_row = next(row for row, group in enumerate(groups) if recipe.method in group)
    elif recipe:
        rows.insert(0, [recipe_name(recipe, firmware.step), *_cells(_as_result(recipe), processors)])
        methods, advised_row = ["", *methods], 0  # it has no curve, and so no colour
    headings = (
        *("Method", "Adds,\nworst case", "Adds,\nas flown", "Lowest\nloop rate"),
        *(f"Time on\n{PROCESSOR_HEADINGS.get(key, key)}" for key in processors),
    )
    note = (
        "The worst case has the firmware's own tilt up to 10° out. "
        "Time is the share of the loop for the row's first method."
    )
    title = f"At {hertz(firmware.loop_rate_hz)}, with the {firmware.step} step"
    return Table(title, headings, rows, note=note, methods=methods, advised_row=advised_row)


def _as_result(recipe: Recipe) -> MethodResult:
    return MethodResult(
        added_error_max_deg=recipe.added_error_max_deg,
        added_error_worst_case_deg=recipe.added_error_worst_case_deg,
        lowest_loop_rate_hz=recipe.lowest_loop_rate_hz,
        cost=recipe.cost,
    )


def _cells(method: MethodResult, processors: Sequence[str]) -> list[str]:
    return [
        worst_case_cell(method.added_error_worst_case_deg),
        "diverged" if method.resets else degrees(method.added_error_max_deg),
        _loop_rate_cell(method),
        *_cost_cells(method.cost, processors),
    ]


def _loop_rate_cell(method: MethodResult) -> str:
    if (rate := method.lowest_loop_rate_hz) is None:
        return "broken" if method.is_broken else "none"
    if (highest := method.highest_loop_rate_hz) is None:
        return "any" if rate <= 1 else hertz(rate)
    return f"only {hertz(rate)}" if rate == highest else f"{rate:g}-{hertz(highest)}"


def _cost_cells(costs: Costs | None, processors: Sequence[str]) -> list[str]:
    return [percent(costs[key].loop_share) if costs else NO_VALUE for key in processors]


def _with_each_sample(summary: Summary, groups: Sequence[Sequence[str]]) -> Table:
    groups = [*groups, [CONTROL], [EXACT]]
    is_scored = summary.methods[EXACT].tilt_rms_deg is not None
    against_reference = ("Tilt error\nRMS", "Heading\nerror RMS") if is_scored else ()
    rows = [
        [
            *(", ".join(group), added_cell(score), scientific(score.orthogonality_max)),
            *(map(degrees, (score.tilt_rms_deg, score.heading_rms_deg)) if is_scored else ()),
        ]
        for group in groups
        for score in [summary.methods[group[0]]]
    ]
    return Table(
        "With one step for each sample",
        ("Method", "Adds,\nas flown", "Orthogonality\nerror", *against_reference),
        rows,
        note="This is what the log's own rate does to each method. The answer is for the firmware's loop.",
        methods=[group[0] for group in groups],
    )


def _grouped(names: Iterable[str], are_alike: Callable[[str, str], bool]) -> list[list[str]]:
    groups: list[list[str]] = []
    for name in names:
        if group := next((group for group in groups if are_alike(group[0], name)), None):
            group.append(name)
        else:
            groups.append([name])
    return groups


def _add_alike(one: MethodResult, other: MethodResult) -> bool:
    return (
        (_loop_rate_cell(one), stays_under(one)) == (_loop_rate_cell(other), stays_under(other))
        and bool(one.resets) == bool(other.resets)
        and _is_close(one.added_error_worst_case_deg, other.added_error_worst_case_deg)
        and (bool(one.resets) or _is_close(one.added_error_max_deg, other.added_error_max_deg))
    )


def _scored_alike(one: Score, other: Score) -> bool:
    skews = {scientific(max(score.orthogonality_max or 0, ROUNDING_SKEW)) for score in (one, other)}
    return (
        one.resets == other.resets
        and len(skews) == 1
        and _is_close(one.added_error_max_deg, other.added_error_max_deg)
    )


def _is_close(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return abs(one - other) <= max(SAME_DEG, SAME_SHARE * one)
