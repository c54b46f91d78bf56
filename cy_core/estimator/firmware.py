"""What each method would add to the error in a firmware's loop, and the lowest loop rate that it needs."""

import dataclasses
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cy_core.estimator.firmware_run import REACH, SAMPLE, TALLY, Run, extended
from cy_core.estimator.settings import LIMITS, FilterSettings
from cy_core.normalizers.methods import method_names
from cy_core.rows import Flag

Spans = Sequence[tuple[float, float]]

STRETCH_S = 10  # a flight is run, kept and run again in stretches of this length
LEAD_IN = 4  # stretches before a hard one, in which its error may have built up: four times `heading_time`
KEPT_SAMPLES = 600_000  # 24 MB. Of a longer flight, the hardest stretches are kept
TRIAL_STEPS = 60_000  # a run at another rate covers each method's hardest stretch, and more up to this
CONFIRMED_STRETCHES = 60  # on a flight of up to this many, each lowest rate is then tried on the whole

_DECADE = (10, 11, 12, 14, 16, 18, 20, 22, 25, 28, 32, 35, 40, 45, 50, 55, 60, 70, 80, 90)
_ROUND_RATES = (*range(1, 10), *(rate * 10**power for power in range(4) for rate in _DECADE))
RATES = tuple(float(rate) for rate in _ROUND_RATES if rate <= LIMITS["loop_rate"][1])


class Added(NamedTuple):
    """A method's angle from the exact lane. A reset flatters it: the lane diverged, and started again."""

    rms_deg: float
    max_deg: float
    worst_time_s: float
    resets: int
    max_tilt_deg: float


class _Stretch(NamedTuple):
    samples: NDArray[np.void]
    start: int  # around these two lie the neighbours that the resampling needs
    stop: int
    attitude: Any  # at its start, or None after a gap
    seconds: NDArray[np.float64]
    worst: NDArray[np.float64]  # the added error in each of those seconds, for each lane
    vigour: float  # the mean cube of the rate, which is what hurts a slow loop


class FirmwareLoop:
    """Feed it a flight in blocks of any size, then ask. It runs in float32, in bounded memory.

    Of the settings it uses `loop_rate`, `step`, `tilt_time`, `heading_time` and whether `correction` is off.
    `leave_out` holds spans of time. Every second that they touch is left out of an answer.
    """

    def __init__(self, settings: FilterSettings, methods: Iterable[str] | None = None) -> None:
        self._settings = settings
        self._methods = method_names() if methods is None else tuple(methods)
        self._lanes = tuple(name for name in self._methods if name != "exact")
        self._run = Run(settings, self._lanes)
        self._stretches: dict[int, _Stretch] = {}  # those that are kept, by their number
        self._next_number = self._kept = 0
        self._waiting: NDArray[np.void] = np.empty(0, SAMPLE)
        self._start = 0  # within those; the ones before have been run
        self._seconds, self._tally_bytes = bytearray(), bytearray()  # these grow without being copied

    def feed(self, time: ArrayLike, gyro: ArrayLike, accel: ArrayLike, flags: ArrayLike = 0) -> None:
        """Samples in s, rad/s and m/s², with their rows' flags. The lanes start afresh after a gap."""
        self._waiting = extended(self._waiting, time, gyro, accel, flags)
        self._run_waiting(len(self._waiting) - 1 - REACH)

    def finish(self, leave_out: Spans = ()) -> dict[str, Added]:
        """Each method's added error, or nothing if the loop never took a step."""
        seconds, tallies = self._tallies()
        counts = _outside(seconds, leave_out)
        if not (tallies["measurements"][counts].any() or tallies["resets"][counts].any()):
            return {}
        added = {name: _summed(tallies[counts, lane]) for lane, name in enumerate(self._lanes)}
        return {name: added.get(name, Added(0.0, 0.0, float(seconds[0]), 0, 0.0)) for name in self._methods}

    def without(self, spans: Spans) -> "FirmwareLoop":
        """The flight again with gaps for these spans, so that no error outlasts them. Of a long flight, it
        has only the stretches that were kept.
        """
        self._run_waiting(len(self._waiting) - 1, is_end=True)
        rest, last = FirmwareLoop(self._settings, self._methods), -1
        for number, stretch in self._stretches.items():
            samples = stretch.samples[: stretch.stop]
            kept = _outside(np.floor(samples["time"]), spans)
            follows_on = np.append(False, kept[:-1] & (np.diff(samples["piece"]) == 0))
            follows_on[stretch.start] &= number == last + 1
            kept[: stretch.start], last = False, number
            time, gyro, accel = (samples[name][kept] for name in ("time", "gyro", "accel"))
            rest.feed(time, gyro, accel, np.where(follows_on[kept], 0, Flag.GAP))
        return rest

    def peaks(self, method: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The start of each second of the flight, and the worst added error in it, in degrees."""
        seconds, tallies = self._tallies()
        if method == "exact":
            return seconds, np.zeros(len(seconds))
        return seconds, np.degrees(tallies["peak"][:, self._lanes.index(method)])

    def worst_with(self, method: str, step: str, leave_out: Spans = ()) -> float | None:
        """The worst added error with another step, on the hardest stretches. None if the lane diverged."""
        if not self.finish(leave_out):
            return None
        settings = dataclasses.replace(self._settings, step=step)
        numbers = self._hardest(self._hardness(leave_out), (method,), CONFIRMED_STRETCHES)
        worst = self._trial(settings, (method,), numbers, leave_out)[method]
        return worst if worst < math.inf else None

    def lowest_rates(
        self, limit_deg: float = 1.0, leave_out: Spans = (), progress: Callable[[float], Any] | None = None
    ) -> dict[str, float | None]:
        """The lowest of RATES that keeps each normalizer under the limit, or None if none of them does.

        `none` gets no answer: its error grows with the length of a flight, so no part stands for the whole.
        """
        rate = self._settings.loop_rate_hz or 0
        searches = {
            name: _Search(rate, math.inf if added.resets else added.max_deg, limit_deg)
            for name, added in self.finish(leave_out).items()
            if name not in ("none", "exact", "quaternion")
        }
        hardness = self._hardness(leave_out)
        while rates := [wanted for search in searches.values() if (wanted := search.next_rate())]:
            if progress:
                progress(1 - len(rates) / len(searches))
            names = tuple(name for name, search in searches.items() if search.is_helped_by(rates[0]))
            settings = dataclasses.replace(self._settings, loop_rate=rates[0])
            numbers = self._hardest(hardness, names, int(TRIAL_STEPS / STRETCH_S / rates[0]))
            for name, worst in self._trial(settings, names, numbers, leave_out).items():
                searches[name].note(rates[0], worst)
        lowest = {name: search.passes for name, search in searches.items()}
        if self._next_number == len(self._stretches) <= CONFIRMED_STRETCHES:
            self._confirm(lowest, limit_deg, leave_out)
        return {name: found if found < math.inf else None for name, found in lowest.items()}

    def _confirm(self, lowest: dict[str, float], limit_deg: float, leave_out: Spans) -> None:
        """Raise each rate that was found on a part of the flight until it holds for the whole."""
        for rate, following in pairwise([*sorted({*RATES, *lowest.values()} - {math.inf}), math.inf]):
            names = tuple(name for name in lowest if lowest[name] == rate)
            if names and rate != self._settings.loop_rate:
                settings = dataclasses.replace(self._settings, loop_rate=rate)
                worst = self._trial(settings, names, list(self._stretches), leave_out)
                lowest |= {name: following for name in names if not worst[name] < limit_deg}

    def _run_waiting(self, last: int, is_end: bool = False) -> None:
        """Run the whole stretches that end by sample `last`, so that no result depends on the blocks."""
        numbers = np.floor(self._waiting["time"][self._start : max(last + 1, 0)]).astype(int) // STRETCH_S
        stops = (self._start + 1 + np.flatnonzero(np.diff(numbers))).tolist()
        for stop in (*stops, last) if is_end else stops:
            if stop > self._start:
                self._run_stretch(stop)
                self._start = stop
        done = max(0, self._start - REACH)
        self._waiting, self._start = self._waiting[done:], self._start - done

    def _run_stretch(self, stop: int) -> None:
        first = max(0, self._start - REACH)
        samples = self._waiting[first : stop + 1 + REACH].view(np.uint8).copy().view(SAMPLE)  # not by field
        start, stop = self._start - first, stop - first
        follows_on = start and samples["piece"][start - 1] == samples["piece"][start]
        attitude = self._run.attitude if follows_on else None
        whole = np.floor(samples["time"][start:stop])
        seconds = whole[np.diff(whole, prepend=-np.inf) > 0]
        tallies, vigour = self._run.run(samples, start, stop, len(seconds))
        self._seconds += seconds.tobytes()
        self._tally_bytes += tallies.tobytes()
        worst = _worst(tallies)
        self._stretches[self._next_number] = _Stretch(samples, start, stop, attitude, seconds, worst, vigour)
        self._next_number += 1
        self._kept += len(samples)
        if self._kept > KEPT_SAMPLES:
            self._make_room()

    def _make_room(self) -> None:
        newest = list(self._stretches)[-LEAD_IN:]  # they may lead up to a hard one
        self._kept = 0
        hardest = self._hardest(self._hardness(()), self._lanes, len(self._stretches))
        for number in dict.fromkeys([*reversed(newest), *hardest]):
            if self._kept < KEPT_SAMPLES // 2:
                self._kept += len(self._stretches[number].samples)
            else:
                del self._stretches[number]

    def _tallies(self) -> tuple[NDArray[np.float64], NDArray[np.void]]:
        self._run_waiting(len(self._waiting) - 1, is_end=True)
        seconds = np.array(np.frombuffer(self._seconds))
        return seconds, np.frombuffer(self._tally_bytes, TALLY).reshape(len(seconds), len(self._lanes))

    def _hardness(self, leave_out: Spans) -> dict[int, list[float]]:
        """For each kept stretch that is not left out: each lane's worst added error, and the vigour."""
        return {
            number: [*stretch.worst[counts].max(axis=0), stretch.vigour * counts.all()]
            for number, stretch in self._stretches.items()
            if (counts := _outside(stretch.seconds, leave_out)).any()
        }

    def _hardest(self, hardness: dict[int, list[float]], names: tuple[str, ...], room: int) -> list[int]:
        """The hardest stretch for each of these methods, then the next hardest while there is room for
        more. Each is followed by its lead-in.
        """
        if not hardness:
            return []
        columns = [*(self._lanes.index(name) for name in names if name != "none"), -1]
        numbers, measures = np.array(list(hardness)), np.minimum(list(hardness.values()), 1e6)[:, columns]
        shares = (measures / np.maximum(measures.max(axis=0), 1e-30)).max(axis=1)
        needed = self._with_lead_ins(numbers[measures.argmax(axis=0)].tolist())
        order = dict.fromkeys(
            needed + self._with_lead_ins(numbers[np.argsort(-shares, kind="stable")].tolist())
        )
        return list(order)[: max(room, len(needed))]

    def _with_lead_ins(self, numbers: list[int]) -> list[int]:
        wanted = dict.fromkeys(number - back for number in numbers for back in range(LEAD_IN + 1))
        return [number for number in wanted if number in self._stretches]

    def _trial(
        self, settings: FilterSettings, names: tuple[str, ...], numbers: list[int], leave_out: Spans
    ) -> dict[str, float]:
        """Each method's worst added error in degrees, which is infinite if its lane diverged."""
        run, worst, last = Run(settings, names), np.zeros(len(names)), None
        for number in sorted(numbers):
            stretch = self._stretches[number]
            if number - 1 != last:
                run = Run(settings, names)
                if stretch.attitude is not None:
                    run.resume(stretch.attitude, stretch.samples[stretch.start :])
            tallies, _ = run.run(stretch.samples, stretch.start, stretch.stop, len(stretch.seconds))
            counts = _outside(stretch.seconds, leave_out)
            worst, last = np.maximum(worst, _worst(tallies[counts]).max(axis=0, initial=0)), number
        return dict(zip(names, worst.tolist(), strict=True))


class _Search:
    """Closes in on one method's lowest rate, between the highest that failed and the lowest that passed."""

    def __init__(self, rate: float, worst: float, limit: float) -> None:
        self._limit, self._fails, self.passes = limit, 0.0, math.inf
        self.note(rate, worst)

    def note(self, rate: float, worst: float) -> None:
        if worst < self._limit:
            self.passes = rate
        else:
            self._fails = rate
        # The error falls about as the rate to the power of 1.5. Far from the limit, that says little.
        self._guess = rate * min(max(worst / self._limit, 0.02), 20) ** (1 / 1.5)

    def is_helped_by(self, rate: float) -> bool:
        return self._fails < rate < self.passes and 0.4 < rate / (self.next_rate() or rate) < 2.5

    def next_rate(self) -> float | None:
        untried = [rate for rate in RATES if self._fails < rate < self.passes]
        return untried[min(bisect_left(untried, self._guess), len(untried) - 1)] if untried else None


def _outside(seconds: NDArray[np.float64], spans: Spans) -> NDArray[np.bool_]:
    outside = np.ones(len(seconds), bool)
    for start, end in spans:
        outside &= (seconds + 1 <= start) | (seconds >= end)
    return outside


def _worst(tallies: NDArray[np.void]) -> NDArray[np.float64]:
    return np.where(tallies["resets"], np.inf, np.degrees(tallies["peak"]))


def _summed(tallies: NDArray[np.void]) -> Added:
    worst = tallies[np.argmax(tallies["peak"])]
    mean_square = tallies["squares"].sum(dtype=float) / max(1, tallies["measurements"].sum())
    return Added(
        math.degrees(math.sqrt(mean_square)),
        math.degrees(worst["peak"]),
        float(worst["peak_time"]),
        int(tallies["resets"].sum()),
        math.degrees(tallies["peak_tilt"].max()),
    )
