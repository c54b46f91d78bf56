"""The one table of the answer: what each method adds in the firmware's loop, and what it costs."""

from collections.abc import Sequence

from groundstation.analysis.firmware import by_cost, stays_under
from groundstation.export.tables import Table
from groundstation.formatting import NO_VALUE, degrees, hertz, percent
from groundstation.session.answer import Costs, FirmwareResult, MethodResult

PROCESSOR_HEADINGS = {"atmega2560": "ATmega", "cortex-m4f": "Cortex"}
# Two added errors are the same if they differ by under this share, or by less than float32's own rounding.
SAME_SHARE, SAME_DEG = 0.02, 0.001


def alike_methods(firmware: FirmwareResult) -> list[list[str]]:
    """Groups that give the same figures. The cheapest comes first, in a group and among them."""
    groups: list[list[str]] = []
    for name in by_cost(firmware.methods):
        twins = next((group for group in groups if _are_alike(firmware, group[0], name)), None)
        if twins is None:
            groups.append([name])
        else:
            twins.append(name)
    return groups


def answer_table(firmware: FirmwareResult) -> Table:
    groups, without = alike_methods(firmware), firmware.without_upsets
    processors = list(firmware.methods[groups[0][0]].cost or {})
    headings = (
        "Method",
        "Adds\nas flown",
        *([f"Without\n{upset_name(firmware)}"] if without else []),
        "Lowest\nloop rate",
        *(f"Time on\n{PROCESSOR_HEADINGS.get(key, key)}" for key in processors),
    )
    rows = [
        [
            ", ".join(group),
            added_cell(method),
            *([added_cell(without.methods[group[0]])] if without else []),
            _lowest_rate_cell(method),
            *_cost_cells(method.cost, processors),
        ]
        for group in groups
        for method in [firmware.methods[group[0]]]
    ]
    return Table(
        f"At {hertz(firmware.loop_rate_hz)}, with the {firmware.step} step",
        headings,
        rows,
        note="Time is the share of each loop that the step and the row's first method take.",
        methods=[group[0] for group in groups],
        advised_row=next((row for row, group in enumerate(groups) if firmware.advice in group), None),
    )


def upset_name(firmware: FirmwareResult) -> str:
    return "impact" if firmware.moment and firmware.moment.cause == "impact" else "saturation"


def added_cell(method: MethodResult) -> str:
    return "diverged" if method.resets else degrees(method.added_error_max_deg)


def _are_alike(firmware: FirmwareResult, one: str, other: str) -> bool:
    results = [firmware.methods, *([firmware.without_upsets.methods] if firmware.without_upsets else [])]
    return all(_give_the_same(methods[one], methods[other]) for methods in results)


def _give_the_same(one: MethodResult, other: MethodResult) -> bool:
    if one.lowest_loop_rate_hz != other.lowest_loop_rate_hz or bool(one.resets) != bool(other.resets):
        return False
    if stays_under(one) != stays_under(other):
        return False
    return bool(one.resets) or _is_close(one.added_error_max_deg, other.added_error_max_deg)


def _is_close(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return abs(one - other) <= max(SAME_DEG, SAME_SHARE * one)


def _lowest_rate_cell(method: MethodResult) -> str:
    rate = method.lowest_loop_rate_hz
    return "none" if rate is None else "any" if rate <= 1 else hertz(rate)


def _cost_cells(costs: Costs | None, processors: Sequence[str]) -> list[str]:
    return [percent(costs[key].loop_share) if costs else NO_VALUE for key in processors]
