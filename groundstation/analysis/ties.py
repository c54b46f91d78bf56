"""How to choose between normalizers that are equally accurate: by cost, or by the rate sweep."""

import math
from collections.abc import Iterator, Sequence

from groundstation.analysis.figures import hertz, listed
from groundstation.analysis.sweep import Sweep
from groundstation.session.scores import EXACT

# For each step. A count, unlike a timing, is the same in every run and on every machine.
SQUARE_ROOTS = {"taylor": 0, "sqrt3": 3, "sqrt2": 2, "rotation": 2, "bisector": 2, "gram-schmidt": 2}
ITERATIVE = "polar"  # its square roots say nothing of its cost


def cheapest(tied: Sequence[str]) -> Iterator[str]:
    costs = {name: SQUARE_ROOTS[name] for name in tied if name in SQUARE_ROOTS}
    if len(tied) < 2 or not costs:
        return
    least = min(costs.values())
    names = [name for name, cost in costs.items() if cost == least]
    verb = "is" if len(names) == 1 else "are"
    clauses = [f"By square roots per step, the cheapest {verb} {listed(names)}, with {least or 'none'}"]
    if least and ITERATIVE in tied:
        clauses.append(f"{ITERATIVE} needs none, but iterates")
    if unknown := [name for name in tied if name not in costs and name != ITERATIVE]:
        clauses.append(f"the cost of {listed(unknown)} is not known")
    yield f"{'; '.join(clauses)}."


def sweep_choice(sweep: Sweep, tied: Sequence[str]) -> Iterator[str]:
    """Nothing unless the sweep tells them apart."""
    groups = _by_lowest_rate(sweep, tied)
    if len(groups) > 1:
        rate, names = groups[0]
        yield f"At lower rates, prefer {listed(names, 'or')}, which stayed usable down to {hertz(rate)}."


def sweep_record(sweep: Sweep, names: Sequence[str]) -> str:
    groups = _by_lowest_rate(sweep, [*names, EXACT])
    usable = [f"{listed(group)} down to {hertz(rate)}" for rate, group in groups if rate < math.inf]
    sentences = [f"Usable in the sweep, in both precisions: {'; '.join(usable)}."] if usable else []
    if groups[-1][0] == math.inf:
        sentences.append(f"Failed even at the sweep's highest rate: {listed(groups[-1][1])}.")
    return " ".join(sentences)


def _by_lowest_rate(sweep: Sweep, names: Sequence[str]) -> list[tuple[float, list[str]]]:
    """Lowest first. The rate is infinite for those that were never usable in both precisions."""
    groups: dict[float, list[str]] = {}
    for name in names:
        runs = [limits[name]["usable"] for limits in sweep["limits"].values()]
        rate = max((run and run["rate_hz"]) or math.inf for run in runs)
        groups.setdefault(rate, []).append(name)
    return sorted(groups.items())
