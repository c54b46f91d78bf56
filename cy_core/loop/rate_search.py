"""The loop rates at which a method's worst case stays under a limit."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping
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
        untried = [rate for rate in RATES if self.fails < rate < self.passes]
        return untried[min(bisect_left(untried, self._guess), len(untried) - 1)] if untried else None


def lowest_rates(
    trials: Trials, settings: LoopSettings, known: Mapping[str, WorstCase], limit_deg: float
) -> dict[str, RateRange]:
    """For methods that do better the faster the loop is. `known` has their worst cases with `settings`."""
    searches = {name: _Search(settings.loop_rate_hz, worst, limit_deg) for name, worst in known.items()}
    _close_in(trials, settings, searches)
    return {name: RateRange(_finite(search.passes)) for name, search in searches.items()}


class _Scan:
    """One method's worst case at the rates that were tried.

    A rate is first tried with one tilt alone, which is quick but may flatter it.
    """

    def __init__(self, trials: Trials, settings: LoopSettings, name: str, known: WorstCase) -> None:
        self._trials, self._settings, self._name, self._tilt = trials, settings, name, known.tilt
        self.worst = {settings.loop_rate_hz: known.deg}
        self._confirmed = {settings.loop_rate_hz}

    def add(self, rates: Iterable[float]) -> None:
        new = [rate for rate in rates if rate not in self.worst]
        found = self._trials.run_all([(self._at(rate), [self._name], self._tilt) for rate in new])
        self.worst |= {rate: worst[self._name] for rate, worst in zip(new, found, strict=True)}

    def confirmed(self, rate: float) -> float:
        """With every direction of tilt, as it is for a loop that runs at that rate."""
        if rate not in self._confirmed:
            self._confirmed.add(rate)
            self.worst[rate] = self._trials.worst_cases(self._at(rate), [self._name])[self._name].deg
        return self.worst[rate]

    def best(self) -> float:
        return min(self.worst, key=self.worst.__getitem__)

    def confirmed_best(self) -> float:
        while (rate := self.best()) not in self._confirmed and self.worst[rate] <= parameters.BROKEN_DEG:
            self.confirmed(rate)
        return rate

    def _at(self, rate: float) -> LoopSettings:
        return replace(self._settings, loop_rate_hz=rate)


def scanned_rates(
    trials: Trials, settings: LoopSettings, name: str, known: WorstCase, limit_deg: float
) -> RateRange:
    """For a routine of the user's. In fixed point a faster loop can be worse, as each step's turn sinks into
    the rounding, and a broken routine fails at every rate.
    """
    scan = _Scan(trials, settings, name, known)
    scan.add(parameters.SCANNED_RATES_HZ)
    worst, top = scan.worst, parameters.SCANNED_RATES_HZ[-1]
    while limit_deg <= worst[top] < parameters.STILL_FALLING * worst[top / 2] and 2 * top <= RATES[-1]:
        top *= 2
        scan.add([top])
    best = scan.best()
    if not all(deg < limit_deg for rate, deg in worst.items() if rate >= best):
        return _bounded_rates(scan, limit_deg)
    below = max((rate for rate, deg in worst.items() if not deg < limit_deg), default=0.0)
    passing = min(rate for rate in worst if rate > below)
    search = _Search(passing, WorstCase(worst[passing], known.tilt), limit_deg)
    search.fails, search.confirmed = below, settings.loop_rate_hz
    _close_in(trials, settings, {name: search})
    return RateRange(search.passes) if search.passes < math.inf else _bounded_rates(scan, limit_deg)


def _bounded_rates(scan: _Scan, limit_deg: float) -> RateRange:
    """Where rounding decides, each rate has a worst tilt of its own, so every rate named is confirmed."""
    best = scan.confirmed_best()
    if limit_deg <= scan.worst[best] < 2 * limit_deg:  # a narrow range may lie between two rates of the scan
        scan.add(rate for rate in RATES if best / 2 < rate < 2 * best)
        best = scan.confirmed_best()
    if not scan.worst[best] < limit_deg:
        return RateRange(None, None, (best, scan.worst[best]))

    def last_to_pass(direction: int) -> float:
        ladder, passing = sorted({*RATES, *scan.worst})[::direction], [best]
        for rate in ladder[ladder.index(best) + 1 :]:
            scan.add([rate])
            if not scan.worst[rate] < limit_deg:
                break
            passing.append(rate)
        return next(rate for rate in reversed(passing) if scan.confirmed(rate) < limit_deg)

    lowest, highest = last_to_pass(-1), last_to_pass(1)
    return RateRange(lowest, highest if highest < RATES[-1] else None)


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
