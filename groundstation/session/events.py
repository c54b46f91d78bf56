"""What happened in a flight, each thing at the sample from which it holds."""

import copy
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag

EVENTFUL = Flag.GAP | Flag.ALIGNED | Flag.REFERENCE_RESET
OPENING_ROWS = 3  # in which the IMU's rate becomes known, so that a change of producer is no news
SMALLEST_RESET_DEG = 0.1
FAILURES_APART_S = 1.0  # all are counted, but what fails at every step must not flood the list


@dataclass(frozen=True)
class Event:
    time_s: float  # from the first sample
    kind: str  # such as marker, switch, settings, mode, arm, gap, reboot, align, divergence or vehicle
    text: str
    what_if: bool = False


class EventLog:
    """An operator's event waits for the next sample, and then takes that sample's time.

    A marker that was dropped in an outage comes with a time of its own, and keeps it.
    """

    def __init__(self, lanes: Sequence[str]) -> None:
        self._lanes = lanes
        self._placed: list[tuple[Event, int | None]] = []  # with a serial number, if it is a marker
        self._waiting: list[tuple[int, Event, int | None]] = []  # with the row that each waits for
        self._markers: dict[int, int] = {}  # the serial number of the latest marker with each number
        self._labels: dict[int | None, str] = {}  # by serial number
        self._serial = 0
        self._last_failure: dict[str, float] = {}
        self._last_time = 0.0
        self._was_from_attitude = False
        self._all: tuple[Event, ...] | None = ()

    def __deepcopy__(self, memo: Any) -> "EventLog":
        """Events never change, so only the containers are copied."""
        twin = copy.copy(self)
        vars(twin).update({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    def all(self) -> tuple[Event, ...]:
        if self._all is None:
            waiting = sorted((entry[1:] for entry in self._waiting), key=lambda entry: entry[0].time_s)
            entries = [*self._placed, *waiting]
            self._all = tuple(self._labelled(*entry) for entry in entries if entry[0].kind != "label")
        return self._all

    def add(self, row: int, event: Event, marker: int | None = None) -> None:
        if marker is not None:  # numbers come again where recordings were joined
            self._markers[marker] = self._serial = self._serial + 1
        self._waiting.append((row, event, None if marker is None else self._serial))
        self._all = None

    def carry_on_from(self, earlier: "EventLog") -> None:
        """Begin with the events of a session that has ended, whose markers can then still be labelled."""
        self._placed = [*earlier._placed, *(entry[1:] for entry in earlier._waiting)]
        self._markers, self._labels, self._serial = earlier._markers, earlier._labels, earlier._serial
        self._all = None

    def aside(self, event: Event) -> None:
        """Add an event that is not in the stream, and so belongs to no row."""
        self._placed.append((event, None))
        self._all = None

    def label(self, row: int, marker: int, text: str) -> None:
        """Rename a marker. Its own row may be in a CSV already, so the text gets a note on this row."""
        if marker in self._markers:
            self._labels[self._markers[marker]] = text
        self.add(row, Event(0.0, "label", f"#{marker} {text}"))

    def note(self, place: int) -> str:
        """The event as it was first told."""
        event = self._placed[place][0]
        return f"{event.kind}: {event.text}"

    def place(self, first_row: int, samples: NDArray[np.void], is_end: bool) -> dict[int, list[int]]:
        """Add the events of these rows. Returns their places in this log, by index into `samples`."""
        if not len(samples):
            return {}
        found: defaultdict[int, list[tuple[Event, int | None]]] = defaultdict(list)
        while self._waiting and (is_end or self._waiting[0][0] < first_row + len(samples)):
            row, event, marker = self._waiting.pop(0)
            index = min(row - first_row, len(samples) - 1)
            time = float(samples["time"][index])
            if marker is not None and self._time_before(samples, index) < event.time_s < time:
                time = event.time_s
            found[index].append((replace(event, time_s=time), marker))
        for index in np.flatnonzero(samples["flags"] & EVENTFUL | samples["diverged"]).tolist():
            if first_row + index:
                before = self._time_before(samples, index)
                found[index] += [(event, None) for event in self._events_of(samples[index], before)]
        from_attitude = samples["flags"] & Flag.FROM_ATTITUDE != 0
        for index in np.flatnonzero(np.diff(from_attitude, prepend=self._was_from_attitude)).tolist():
            if first_row + index >= OPENING_ROWS:
                producer = "the autopilot's attitude" if from_attitude[index] else "the IMU"
                found[index].append(
                    (Event(float(samples["time"][index]), "motion", f"from {producer}"), None)
                )
        self._last_time, self._was_from_attitude = float(samples["time"][-1]), bool(from_attitude[-1])

        places = defaultdict(list)
        for index in sorted(found):
            for entry in sorted(found[index], key=lambda entry: entry[0].time_s):
                places[index].append(len(self._placed))
                self._placed.append(entry)
                self._all = None
        return dict(places)

    def __getitem__(self, place: int) -> Event:
        return self._labelled(*self._placed[place])

    def _time_before(self, samples: NDArray[np.void], index: int) -> float:
        return float(samples["time"][index - 1]) if index else self._last_time

    def _labelled(self, event: Event, marker: int | None) -> Event:
        return replace(event, text=self._labels[marker]) if self._labels.get(marker) else event

    def _events_of(self, sample: Any, time_before: float) -> list[Event]:
        time, flags, events = float(sample["time"]), int(sample["flags"]), []
        if flags & Flag.REBOOT:
            events.append(Event(time, "reboot", "the vehicle restarted; attitude found afresh"))
        elif flags & Flag.GAP:
            events.append(Event(time, "gap", f"no data for {time - time_before:.2f} s"))
        elif flags & Flag.ALIGNED:
            source = "autopilot" if flags & Flag.FROM_AUTOPILOT else "accelerometer"
            events.append(Event(time, "align", f"attitude taken afresh from the {source}"))
        jump = math.degrees(sample["reset_angle"])
        if (
            flags & Flag.REFERENCE_RESET
            and jump >= SMALLEST_RESET_DEG
            and self._is_due("the autopilot", time)
        ):
            events.append(Event(time, "reset", f"the autopilot's estimate jumped by {jump:.1f}°"))
        diverged = int(sample["diverged"])
        for number, lane in enumerate(self._lanes):
            if diverged >> number & 1 and self._is_due(lane, time):
                events.append(Event(time, "divergence", lane))
        return events

    def _is_due(self, failing: str, time: float) -> bool:
        if is_due := time - self._last_failure.get(failing, -math.inf) >= FAILURES_APART_S:
            self._last_failure[failing] = time
        return is_due
