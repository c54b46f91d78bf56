"""The hardest stretches of a flight again: at another rate, with another step, or with the tilt out.

A normalizer that throws the matrix's third row away loses nothing in a turn about an axis that it believes to
be level or upright. Real firmware is several degrees out in tilt, and so does not have that luck. The worst
case is therefore the most that a method adds with its tilt out by OWN_TILT_DEG in any direction.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cy_core.loop import parameters
from cy_core.loop.kept_flight import KeptFlight, Spans, outside, worst_deg
from cy_core.loop.run import Run
from cy_core.loop.tuning import LoopSettings

Tilt = tuple[float, float]  # about north and east, in radians

NO_TILT: Tilt = (0.0, 0.0)
SPACING = 2 * math.pi / parameters.TILT_DIRECTIONS
FINEST_DIRECTION = math.radians(15)  # so that methods with nearly the same worst tilt share one trial


class WorstCase(NamedTuple):
    deg: float  # infinite if the lane diverged
    tilt: Tilt  # at which it is reached


class Trials:
    """`spread` is like `map`, and may use threads. `pause` is called often, and cancels by raising."""

    def __init__(
        self,
        flight: KeptFlight,
        leave_out: Spans = (),
        spread: Callable[..., Iterable[Any]] = map,
        pause: Callable[[], object] = lambda: None,
    ) -> None:
        self._flight, self._leave_out, self._spread, self._pause = flight, leave_out, spread, pause
        self._stretches: dict[tuple[str, ...], tuple[list[int], int]] = {}
        # In a loop that is slower than the samples, it is those that take the time.
        self._motions_in_a_stretch = max((len(each.motion) for each in flight.stretches.values()), default=0)

    def worst_cases(self, settings: LoopSettings, methods: Sequence[str]) -> dict[str, WorstCase]:
        """Try tilts all around the compass, and then the direction between them in which a method peaks."""
        tilts = [_tilt_towards(SPACING * number) for number in range(parameters.TILT_DIRECTIONS)]
        found = self.run_all([(settings, methods, tilt) for tilt in tilts])
        worst: dict[str, WorstCase] = {}
        untried: dict[Tilt, list[str]] = {}
        for name in methods:
            around = [each[name] for each in found]
            worst[name] = max(map(WorstCase, around, tilts))
            if (direction := _peak_between(around)) is not None:
                untried.setdefault(_tilt_towards(direction), []).append(name)
        peaks = self.run_all([(settings, names, tilt) for tilt, names in untried.items()])
        for tilt, at_peak in zip(untried, peaks, strict=True):
            worst |= {name: max(worst[name], WorstCase(deg, tilt)) for name, deg in at_peak.items()}
        return worst

    def run_all(self, trials: Sequence[tuple[LoopSettings, Sequence[str], Tilt]]) -> list[dict[str, float]]:
        """For each trial, each method's worst added error in degrees, which is infinite if it diverged."""
        jobs = [(*trial, self._chosen_stretches(*trial[:2])) for trial in trials]
        return list(self._spread(lambda job: self._run(*job), jobs))

    def _chosen_stretches(self, settings: LoopSettings, methods: Sequence[str]) -> list[int]:
        if (key := tuple(methods)) not in self._stretches:
            needed = self._flight.hardest(methods, 0, self._leave_out)
            ranked = self._flight.hardest(methods, len(self._flight.stretches), self._leave_out)
            self._stretches[key] = ranked, len(needed)
        ranked, least = self._stretches[key]
        steps = max(parameters.STRETCH_S * settings.loop_rate_hz, self._motions_in_a_stretch)
        room = int(parameters.TRIAL_STEPS / steps)
        return sorted(ranked[: max(least, room)])

    def _run(
        self, settings: LoopSettings, methods: Sequence[str], tilt: Tilt, numbers: list[int]
    ) -> dict[str, float]:
        lanes = tuple(methods)
        worst, run = np.zeros(len(lanes)), None
        for place, number in enumerate(numbers):
            self._pause()
            if run is None or numbers[place - 1] != number - 1:
                run = Run(settings, lanes, tilt, parameters.TRIAL_READING_PERIOD_S)
            stretch = self._flight.stretches[number]
            tallies = run.run(stretch.motion, len(stretch.seconds))
            if self._leave_out:
                tallies = tallies[outside(stretch.seconds["start"], self._leave_out)]
            worst = np.maximum(worst, worst_deg(tallies).max(axis=0, initial=0))
        return dict(zip(lanes, worst.tolist(), strict=True))


def _tilt_towards(direction: float) -> Tilt:
    size = math.radians(parameters.OWN_TILT_DEG)
    return size * math.cos(direction), size * math.sin(direction)


def _peak_between(around: Sequence[float]) -> float | None:
    """The direction of the peak of a cosine through the highest of these and its neighbours.

    None if that is near one of them, or promises little more.
    """
    best = int(np.argmax(around))
    before, top, after = around[best - 1], around[best], around[(best + 1) % len(around)]
    if not top < math.inf or top - min(before, after) <= parameters.FLAT_SHARE * top:
        return None
    offset = math.atan((after - before) / (2 * top - before - after) * math.tan(SPACING / 2))
    steps = round(offset / FINEST_DIRECTION)
    return SPACING * best + steps * FINEST_DIRECTION if steps else None
