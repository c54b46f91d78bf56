"""The loop rates at which a method's worst case stays under a limit."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from cy_core.loop import parameters
from cy_core.loop.trials import Tilt, Trials, WorstCase
from cy_core.loop.tuning import LoopSettings

_DECADE = (10, 11, 12, 14, 16, 18, 20, 22, 25, 28, 32, 35, 40, 45, 50, 55, 60, 70, 80, 90)
_ROUND_RATES = (*range(1, 10), *(rate * 10**power for power in range(4) for rate in _DECADE))
RATES = tuple(float(rate) for rate in _ROUND_RATES if rate <= parameters.FASTEST_LOOP_HZ)


class RateRange(NamedTuple):
    lowest_hz: float | None  # None if no rate passes
    highest_hz: float | None = None  # None unless a faster loop fails again, as in fixed point
    best: tuple[float, float] | None = None  # if no rate passes: the one that does best, and its degrees


class _Search:
    """Closes in on a method's lowest rate, between the highest that failed and the lowest that passed."""

    def __init__(self, rate: float, worst: WorstCase, limit_deg: float) -> None:
        self.tilt: Tilt = worst.tilt
        self.fails, self.passes = 0.0, math.inf
        self.ceiling = math.inf  # no rate from here on is tried
        self.confirmed = rate  # at which every direction of tilt was last tried
        least, most = parameters.SAME_DIRECTION_DEG
        self._knows_direction, self._is_barely = least < worst.deg < most, False
        self._limit_deg, self._last = limit_deg, (rate, math.inf)
        self.note(rate, worst.deg)

    def note(self, rate: float, worst_deg: float) -> None:
        if worst_deg < self._limit_deg:
            if rate < self.passes:
                self.passes, self._is_barely = rate, worst_deg > parameters.BARELY * self._limit_deg
        else:
            self.fails = max(self.fails, rate)
            self.passes = self.passes if self.passes > rate else math.inf
        # The error falls as the rate to a power of 1 or 2, which two trials tell. Far from the limit, that
        # says little.
        (last_rate, last_deg), power = self._last, 1.5
        if last_rate != rate and 0 < last_deg < math.inf and 0 < worst_deg < math.inf:
            power = min(max(math.log(last_deg / worst_deg) / math.log(rate / last_rate), 0.8), 2.5)
        self._guess = rate * min(max(worst_deg / self._limit_deg, 0.01), 12) ** (1 / power)
        self._last = rate, worst_deg

    @property
    def needs_confirming(self) -> bool:
        is_sure = self._knows_direction and not self._is_barely
        return self.passes not in (self.confirmed, math.inf) and not is_sure

    def next_rate(self) -> float | None:
        untried = [rate for rate in RATES if self.fails < rate < min(self.passes, self.ceiling)]
        return untried[min(bisect_left(untried, self._guess), len(untried) - 1)] if untried else None


def lowest_rates(
    trials: Trials, settings: LoopSettings, known: Mapping[str, WorstCase], limit_deg: float
) -> dict[str, RateRange]:
    """For methods that do better the faster the loop is. `known` has their worst cases with `settings`."""
    searches = {name: _Search(settings.loop_rate_hz, worst, limit_deg) for name, worst in known.items()}
    _close_in(trials, settings, searches)
    return {name: RateRange(_finite(search.passes)) for name, search in searches.items()}


def scanned_rates(
    trials: Trials, settings: LoopSettings, name: str, known: WorstCase, limit_deg: float
) -> RateRange:
    """For a routine of the user's. In fixed point a faster loop can be worse, as each step's turn sinks into
    the rounding, and a broken routine fails at every rate.
    """

    def worst_at(*rates: float) -> dict[float, float]:
        found = trials.run_all([(replace(settings, loop_rate_hz=rate), [name], known.tilt) for rate in rates])
        return {rate: worst[name] for rate, worst in zip(rates, found, strict=True)}

    scan = worst_at(*parameters.SCANNED_RATES_HZ) | {settings.loop_rate_hz: known.deg}
    top = parameters.SCANNED_RATES_HZ[-1]
    while limit_deg <= scan[top] < parameters.STILL_FALLING * scan[top / 2] and 2 * top <= RATES[-1]:
        scan, top = scan | worst_at(2 * top), 2 * top
    best = min(scan, key=scan.__getitem__)
    if not scan[best] < limit_deg:
        # The passing range may be so narrow that it lies between two rates of the scan.
        scan |= worst_at(
            *(rate for rate in RATES[::2] if best / 2 < rate < 2 * best and scan[best] < 2 * limit_deg)
        )
        best = min(scan, key=scan.__getitem__)
    if not scan[best] < limit_deg:
        return RateRange(None, None, (best, scan[best]))

    fails = [rate for rate, worst in scan.items() if not worst < limit_deg]
    below = max((rate for rate in fails if rate < best), default=0.0)
    above = min((rate for rate in fails if rate > best), default=math.inf)
    passing = [rate for rate in scan if below < rate < above]
    search = _Search(min(passing), WorstCase(scan[min(passing)], known.tilt), limit_deg)
    search.fails, search.ceiling = below, above
    search.confirmed = settings.loop_rate_hz
    _close_in(trials, settings, {name: search})
    if search.passes == math.inf:
        return RateRange(None, None, (best, max(scan[best], limit_deg)))
    highest = max(passing)
    for rate in (rate for rate in RATES if highest < rate < above < math.inf):
        if not worst_at(rate)[rate] < limit_deg:
            break
        highest = rate
    return RateRange(search.passes, max(highest, search.passes) if above < math.inf else None)


def _close_in(trials: Trials, settings: LoopSettings, searches: Mapping[str, _Search]) -> None:
    """Search with the tilt that was worst so far, and where in doubt confirm with every other."""
    while True:
        wanted: dict[tuple[float, Tilt], list[str]] = {}
        for name, search in searches.items():
            if rate := search.next_rate():
                wanted.setdefault((rate, search.tilt), []).append(name)
        found = trials.run_all(
            [(replace(settings, loop_rate_hz=rate), names, tilt) for (rate, tilt), names in wanted.items()]
        )
        for (rate, _), worst in zip(wanted, found, strict=True):
            for name, worst_deg in worst.items():
                searches[name].note(rate, worst_deg)
        if not wanted and not _confirm(trials, settings, searches):
            return


def _confirm(trials: Trials, settings: LoopSettings, searches: Mapping[str, _Search]) -> bool:
    """Returns whether there was any rate left to confirm."""
    unconfirmed: dict[float, list[str]] = {}
    for name, search in searches.items():
        if search.needs_confirming:
            unconfirmed.setdefault(search.passes, []).append(name)
    for rate, names in unconfirmed.items():
        for name, worst in trials.worst_cases(replace(settings, loop_rate_hz=rate), names).items():
            searches[name].tilt, searches[name].confirmed = worst.tilt, rate
            searches[name].note(rate, worst.deg)
    return bool(unconfirmed)


def _finite(rate: float) -> float | None:
    return rate if rate < math.inf else None
