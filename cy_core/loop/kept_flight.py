"""A flight through the firmware's loop as it was flown, with its motion kept for further runs."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.loop import parameters
from cy_core.loop.motion import MOTION, MotionFlag
from cy_core.loop.run import TALLY, Run
from cy_core.loop.survey import SECOND, Survey
from cy_core.loop.tuning import LoopSettings
from cy_core.normalizers.methods import method_names

Spans = Sequence[tuple[float, float]]  # of time. Every second that one touches is left out of an answer


class Added(NamedTuple):
    """A method's angle from the exact step. A reset flatters it: the lane diverged, and started again."""

    rms_deg: float
    max_deg: float
    worst_time_s: float
    resets: int
    max_tilt_deg: float


class Stretch(NamedTuple):
    motion: NDArray[np.void]
    seconds: NDArray[np.void]  # a SECOND for each
    worst_deg: NDArray[np.float64]  # the added error in each of those seconds, for each lane


class KeptFlight:
    """Feed it motion in blocks of any size, and ask at any time. It grows by only 1 MB an hour."""

    def __init__(self, settings: LoopSettings, methods: Iterable[str] | None = None) -> None:
        self.settings = settings
        self.methods = method_names() if methods is None else tuple(methods)
        self.stretches: dict[int, Stretch] = {}  # those that are kept, numbered from 0 in order of time
        self._run, self._survey = Run(settings, self.methods), Survey()
        self._next_number = self._kept = 0
        self._waiting: list[NDArray[np.void]] = []  # the motion of the newest second, which may go on
        self._second_bytes, self._tally_bytes = bytearray(), bytearray()  # these grow without being copied

    @property
    def is_whole(self) -> bool:
        """Whether every stretch is still kept."""
        return len(self.stretches) == self._next_number

    def feed(self, motion: NDArray[np.void]) -> None:
        """Only whole seconds are run, so that no result depends on the blocks. `finish` runs the last."""
        if len(motion):
            done = int(np.searchsorted(motion["time"], math.floor(motion["time"][-1])))
            is_new_second = bool(self._waiting) and self._waiting[-1]["time"][-1] < math.floor(
                motion["time"][-1]
            )
            if done or is_new_second:
                self._waiting.append(motion[:done])
                self.finish()
            self._waiting.append(motion[done:])

    def finish(self) -> None:
        motion, self._waiting = _joined(self._waiting), []
        edges = np.flatnonzero(np.diff(np.floor(motion["time"] / parameters.STRETCH_S))) + 1
        for part in np.split(motion, edges) if len(motion) else ():
            self._run_part(part)

    def seconds(self) -> NDArray[np.void]:
        """A SECOND for each that has been run."""
        return np.frombuffer(bytes(self._second_bytes), SECOND)

    def added(self, leave_out: Spans = ()) -> dict[str, Added]:
        """Each method's added error, or nothing if no motion is left."""
        seconds = self.seconds()
        counts = outside(seconds["start"], leave_out)
        if not seconds["seen"][counts].any():
            return {}
        tallies, first_s = self._tallies()[counts], float(seconds["start"][counts][0])
        return {name: _summed(tallies[:, lane], first_s) for lane, name in enumerate(self.methods)}

    def peaks(self, method: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The start of each second of the flight, and the worst added error in it, in degrees."""
        return self.seconds()["start"], np.degrees(self._tallies()["peak"][:, self.methods.index(method)])

    def again(self, settings: LoopSettings, without: Spans = ()) -> "KeptFlight":
        """The kept stretches once more. The lanes start afresh after each span, so no error outlasts it."""
        other, last = KeptFlight(settings, self.methods), -1
        for number, stretch in self.stretches.items():
            kept = outside(np.floor(stretch.motion["time"]), without)
            follows_on = np.append(number == last + 1, kept[:-1])
            motion = stretch.motion[kept]
            motion["flags"][~follows_on[kept]] |= np.uint32(MotionFlag.RESTART)
            other.feed(motion)
            last = number if kept[-1] else -2
        other.finish()
        other._waiting = [] if without else list(self._waiting)
        return other

    def hardest(self, methods: Sequence[str], room: int, leave_out: Spans = ()) -> list[int]:
        """The numbers of the stretches that test these methods most, each with those around it.

        The hardest for each method and the most vigorous are always among them. The next hardest follow for
        as long as there is `room`.
        """
        lanes = [self.methods.index(name) for name in methods if name != "none"]
        hardness = {
            number: [
                *stretch.worst_deg[counts][:, lanes].max(axis=0),
                stretch.seconds["vigour"][counts].sum(),
            ]
            for number, stretch in self.stretches.items()
            if (counts := outside(stretch.seconds["start"], leave_out)).any()
        }
        if not hardness:
            return []
        numbers, measures = np.array(list(hardness)), np.minimum(list(hardness.values()), 1e6)
        shares = measures / np.maximum(measures.max(axis=0), 1e-30)
        rows: list[int] = []
        for measure in shares.T:
            if measure[rows].max(initial=-1) < parameters.AS_HARD * measure.max():
                rows.append(int(measure.argmax()))
        needed = self._with_neighbours(numbers[rows].tolist())
        wanted = self._with_neighbours(numbers[np.argsort(-shares.max(axis=1), kind="stable")].tolist())
        return list(dict.fromkeys(needed + wanted))[: max(room, len(needed))]

    def _with_neighbours(self, numbers: list[int]) -> list[int]:
        """An error builds up before a hard stretch, and a manoeuvre may run on into the next."""
        offsets = (0, 1, *range(-1, -parameters.LEAD_IN - 1, -1))
        wanted = dict.fromkeys(number + offset for number in numbers for offset in offsets)
        return [number for number in wanted if number in self.stretches]

    def _run_part(self, motion: NDArray[np.void]) -> None:
        """Whole seconds that lie within one stretch."""
        seconds = self._survey.take(motion)
        tallies = self._run.run(motion, len(seconds))
        self._second_bytes += seconds.tobytes()
        self._tally_bytes += tallies.tobytes()
        parts, last = (
            [Stretch(motion, seconds, worst_deg(tallies))],
            self.stretches.get(self._next_number - 1),
        )
        if last is not None and _stretch_of(last) == _stretch_of(parts[0]):
            parts.insert(0, last)
        else:
            self._next_number += 1
        self.stretches[self._next_number - 1] = Stretch(
            _joined([part.motion for part in parts]),
            np.concatenate([part.seconds for part in parts]) if len(parts) > 1 else seconds,
            np.concatenate([part.worst_deg for part in parts]),
        )
        self._kept += len(motion)
        if self._kept > parameters.KEPT_MOTIONS:
            self._make_room()

    def _make_room(self) -> None:
        newest = list(self.stretches)[-parameters.LEAD_IN - 1 :]  # they may lead up to a hard one
        self._kept = 0
        for number in dict.fromkeys([*reversed(newest), *self.hardest(self.methods, len(self.stretches))]):
            if self._kept < parameters.KEPT_SHARE * parameters.KEPT_MOTIONS:
                self._kept += len(self.stretches[number].motion)
            else:
                del self.stretches[number]

    def _tallies(self) -> NDArray[np.void]:
        return np.frombuffer(bytes(self._tally_bytes), TALLY).reshape(-1, len(self.methods))


def outside(seconds: NDArray[np.float64], spans: Spans) -> NDArray[np.bool_]:
    """Which of the seconds that start at these times no span touches."""
    is_outside = np.ones(len(seconds), bool)
    for start, end in spans:
        is_outside &= (seconds + 1 <= start) | (seconds >= end)
    return is_outside


def worst_deg(tallies: NDArray[np.void]) -> NDArray[np.float64]:
    """Infinite where the lane diverged."""
    return np.where(tallies["resets"], np.inf, np.degrees(tallies["peak"]))


def _joined(parts: Sequence[NDArray[np.void]]) -> NDArray[np.void]:
    """A copy. As bytes, because NumPy joins structured arrays field by field."""
    return np.concatenate([np.empty(0, np.uint8), *(part.view(np.uint8) for part in parts)]).view(MOTION)


def _stretch_of(stretch: Stretch) -> int:
    return math.floor(stretch.seconds["start"][0] / parameters.STRETCH_S)


def _summed(tallies: NDArray[np.void], first_s: float) -> Added:
    worst = tallies[np.argmax(tallies["peak"])]
    mean_square = tallies["squares"].sum(dtype=float) / max(1, tallies["readings"].sum())
    return Added(
        math.degrees(math.sqrt(mean_square)),
        math.degrees(worst["peak"]),
        max(first_s, float(worst["peak_time"])),
        int(tallies["resets"].sum()),
        math.degrees(tallies["peak_tilt"].max()),
    )
