"""Follows what a log says of the vehicle between samples, and reports each change as a record."""

import math
import struct
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as dialect

from cy_core.mavlink.records import RECORD, Kind
from groundstation.logs.onboard.tables import Column, Series, Tables
from groundstation.telemetry.messages import PARAMETERS
from groundstation.telemetry.streams import stream_number

TAILSITTER = 23  # the MAV_TYPE, which pymavlink knows by an older name
MOST_TEXTS = 10_000  # a long flight has some hundreds
CHUNK_BYTES = 50
LONGEST_TEXT = 6 * CHUNK_BYTES - 1  # bytes; ArduPilot formats up to 256

Facts = Mapping[Hashable, Any]  # the latest value under each key; a parameter's key is its name


class Change(NamedTuple):
    place: int
    time: float
    key: Hashable
    value: Any
    before: Any = None  # what held until then, if this is its first mention and that was something else


class StateReport(NamedTuple):
    kind: Kind
    values: bytes
    stream: int = 0
    instance: int = 0

    @classmethod
    def of(cls, kind: Kind, *values: float, stream: int = 0, instance: int = 0) -> "StateReport":
        return cls(kind, struct.pack(f"={len(values)}d", *values), stream, instance)


Stamped = tuple[int, float, StateReport]  # with its place and time
UNKNOWN_RESET = StateReport.of(Kind.RESET, *[math.nan] * 4)


class VehicleState:
    """`changes` finds facts in a block, and `reports` says what follows from all that are known."""

    def __init__(
        self,
        opening: Sequence[Tables],
        changes: Callable[[Tables], Iterable[Change]],
        reports: Callable[[Facts], dict[Hashable, StateReport]],
    ) -> None:
        self._changes, self._reports = changes, reports
        self.facts: dict[Hashable, Any] = {}
        for tables in opening:
            for change in self._in_order(tables):
                self.facts.setdefault(change.key, change.value if change.before is None else change.before)
        self._reported = self._all_reports()
        self._history: list[tuple[int, Facts]] = []  # of the newest block
        self._texts = 0

    def first(self) -> Series:
        return as_series(
            [(0, 0.0, report) for report in self._reported.values() if report.kind != Kind.RESET]
        )

    def follow(self, tables: Tables) -> Series:
        found: list[Stamped] = []
        self._history = [(-1, self.facts)]
        for place, of_one_message in groupby(self._in_order(tables), key=lambda change: change.place):
            changes = list(of_one_message)
            if any(self.facts.get(change.key) != change.value for change in changes):
                time = changes[0].time
                self.facts = self.facts | {change.key: change.value for change in changes}
                self._history.append((place, self.facts))
                before, self._reported = self._reported, self._all_reports()
                found += [
                    (place, time, new) for what, new in self._reported.items() if new != before.get(what)
                ]
        return as_series(found)

    def at(self, places: Column, question: Callable[[Facts], Any]) -> Column:
        """The answer at each of these places in the block that was followed last."""
        starts, facts = zip(*self._history, strict=True)
        return np.array([question(known) for known in facts])[np.searchsorted(starts, places) - 1]

    def texts(self, texts: Iterable[tuple[int, float, int, bytes]]) -> Series:
        """Each (place, time, MAV_SEVERITY, text) as the chunks of a STATUSTEXT."""
        found: list[Stamped] = []
        for place, time, severity, text in texts:
            if self._texts == MOST_TEXTS:
                break
            self._texts += 1
            text = text.partition(b"\0")[0].strip()[:LONGEST_TEXT]
            number = self._texts if len(text) >= CHUNK_BYTES else 0
            for index, start in enumerate(range(0, len(text) + bool(text), CHUNK_BYTES)):
                payload = struct.pack("<B50sHB", severity, text[start : start + CHUNK_BYTES], number, index)
                found.append((place, time, StateReport(Kind.TEXT, payload, stream_number("STATUSTEXT"))))
        return as_series(found)

    def _in_order(self, tables: Tables) -> list[Change]:
        return sorted(self._changes(tables), key=lambda change: change.place)

    def _all_reports(self) -> dict[Hashable, StateReport]:
        parameters: dict[Hashable, StateReport] = {
            name: StateReport(Kind.PARAMETER, struct.pack("=d16s", self.facts[name], name.encode()))
            for name in PARAMETERS
            if name in self.facts
        }
        return {**self._reports(self.facts), **parameters}


def changes_in(key: Hashable, places: Column, times: Column, values: Column) -> Iterator[Change]:
    """Where a column of whole numbers differs from the row before, and its first row."""
    rows = np.flatnonzero((np.diff(values, prepend=np.nan) != 0) & np.isfinite(values))
    for place, time, value in zip(
        places[rows].tolist(), times[rows].tolist(), values[rows].tolist(), strict=True
    ):
        yield Change(place, time, key, int(value))


def parameter_changes(
    places: Column, times: Column, names: Column, values: Column, wanted: Iterable[str]
) -> Iterator[Change]:
    by_bytes = {name.encode(): name for name in (*PARAMETERS, *wanted)}
    for place, time, name, value in zip(
        *(column.tolist() for column in (places, times, names, values)), strict=True
    ):
        if (known := by_bytes.get(name.partition(b"\0")[0])) and math.isfinite(value):
            yield Change(place, time, known, value)


def heartbeat(mav_type: int, autopilot: int, is_armed: bool, mode: int) -> StateReport:
    base_mode = dialect.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | is_armed * dialect.MAV_MODE_FLAG_SAFETY_ARMED
    return StateReport.of(
        Kind.HEARTBEAT, mav_type, autopilot, base_mode, mode, stream=stream_number("HEARTBEAT")
    )


def as_series(found: Sequence[Stamped]) -> Series:
    records = np.zeros(len(found), RECORD)
    if not found:
        return Series(records, np.zeros(0, np.int64))
    places, records["time"], reports = zip(*found, strict=True)
    records["kind"], values, records["stream"], records["instance"] = zip(*reports, strict=True)
    size = records["values"][0].nbytes
    records["values"] = np.array(values, f"S{size}").view(np.float64).reshape(len(found), -1)
    return Series(records, np.array(places, np.int64))
