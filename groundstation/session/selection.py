"""Chooses one vehicle and one IMU from all that a stream carries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import Kind, Option
from groundstation.notices import Notice
from groundstation.session.settings import Settings, parse_vehicle
from groundstation.telemetry.messages import MESSAGES
from groundstation.telemetry.streams import stream, stream_name
from groundstation.telemetry.vehicle import Heartbeat

AUTOPILOT_COMPONENT = 1
ENOUGH = 3  # samples; by the third, every message of a burst has shown itself
# Anything but an autopilot's first IMU waits, in case that one is merely slow. A gimbal or a companion
# computer waits until an autopilot beside it has had time to answer a request.
WAIT_S = 2.0
WAIT_BESIDE_AUTOPILOT_S = 8.0
MOST_HELD = 20_000  # records; a stream with one stray IMU sample must not fill the memory
PREFERENCE = {name: place for place, name in enumerate(MESSAGES)}


@dataclass
class Candidate:
    source: int
    stream: int
    instance: int
    options: int
    first_stamp: float
    samples: int = 0
    live_samples: int = 0  # some streams carry only a magnetometer, with zeros for the rest

    @property
    def name(self) -> str:
        return stream_name(self.stream, self.instance)

    @property
    def is_first_imu(self) -> bool:
        return not self.options & Option.SECONDARY and self.instance == 0


def heartbeat_in(record: Any) -> Heartbeat:
    return Heartbeat(*(int(value) for value in record["values"][:4]))


def source_text(source: int) -> str:
    return f"{source >> 8}:{source & 0xFF}"


class Selector:
    """Holds records back until it has chosen, so that none is lost. Then it only notes other vehicles."""

    def __init__(self) -> None:
        self.chosen: Candidate | None = None
        self.autopilots: dict[int, Heartbeat] = {}  # by source, in order of appearance
        self._candidates: dict[tuple[int, int, int], Candidate] = {}
        self._heard: set[int] = set()  # every source that has sent a heartbeat
        self._held: list[np.void] = []

    @property
    def held(self) -> int:
        return len(self._held)

    def sift(self, records: NDArray[np.void], settings: Callable[[], Settings]) -> Iterator[NDArray[np.void]]:
        """The records that the engine may have now. Commands before the first sample pass at once.

        The caller must act on each array before it asks for the next, since a command can change `settings`.
        """
        if self.chosen is None:
            kinds = records["kind"]
            telling = (kinds == Kind.IMU) | (kinds == Kind.HEARTBEAT) | (kinds == Kind.COMMAND)
            used = len(records)
            for index, is_telling in enumerate(telling.tolist()):
                if not (is_telling or self._held):
                    continue
                record = records[index].copy()
                if is_telling and record["kind"] != Kind.COMMAND:
                    self.look_at(record, settings())
                if self._held or (record["kind"] == Kind.IMU and self.has_candidate):
                    self._held.append(record)
                elif record["kind"] == Kind.COMMAND:
                    yield records[index : index + 1]
                if self.chosen is not None or len(self._held) >= MOST_HELD:
                    yield from self.release()
                    used = index + 1
                    break
            records = records[used:]
        if len(records):
            self.note_others(records)
            yield records

    def release(self) -> Iterator[NDArray[np.void]]:
        """Choose now, if there is anything to choose from."""
        if self._held:
            if self.chosen is None:
                self.choose()
            held, self._held = np.array(self._held), []
            yield held

    @property
    def has_candidate(self) -> bool:
        return any(candidate.samples for candidate in self._candidates.values())

    def vehicle(self, settings: Settings) -> int | None:
        """The chosen source, or until there is one, the first autopilot that is allowed."""
        if self.chosen is not None:
            return self.chosen.source
        return next((source for source in self.autopilots if _is_allowed(source, settings)), None)

    def look_at(self, record: Any, settings: Settings) -> None:
        """Take a heartbeat or an IMU record. It may settle `chosen`."""
        source = int(record["source"])
        if record["kind"] == Kind.HEARTBEAT:
            self._heard.add(source)
            # From the first sample on, the engine hears of each change itself.
            is_news = source not in self.autopilots or not self.has_candidate
            if is_news and (heartbeat := heartbeat_in(record)).from_autopilot:
                self.autopilots[source] = heartbeat
            return
        key = source, int(record["stream"]), int(record["instance"])
        if key not in self._candidates:
            self._candidates[key] = Candidate(*key, int(record["options"]), float(record["time"]))
        candidate = self._candidates[key]
        if not _is_allowed(source, settings) or not _is_named(candidate, settings):
            return
        candidate.samples += 1
        candidate.live_samples += bool(record["values"][3:6].any())
        waited = abs(float(record["time"]) - candidate.first_stamp)
        if candidate.samples >= ENOUGH and not waited < self._wait_s(candidate, settings):
            self.choose()

    def _wait_s(self, candidate: Candidate, settings: Settings) -> float:
        is_named = settings.vehicle is not None and parse_vehicle(settings.vehicle)[1] is not None
        if not (is_named or self._is_autopilot(candidate.source)):
            return WAIT_S if self.vehicle(settings) is None else WAIT_BESIDE_AUTOPILOT_S
        is_best = settings.imu is not None or (candidate.is_first_imu and candidate.live_samples > 0)
        return 0.0 if is_best else WAIT_S

    def choose(self) -> None:
        """Settle for the best so far."""
        candidates = [candidate for candidate in self._candidates.values() if candidate.samples]
        sources = [candidate.source for candidate in candidates]

        def merit(candidate: Candidate) -> tuple[Any, ...]:
            heartbeat = self.autopilots.get(candidate.source)
            lacks_units = (
                candidate.options & Option.UNITLESS and heartbeat and heartbeat.autopilot != "ardupilot"
            )
            return (
                candidate.live_samples > 0,
                self._is_autopilot(candidate.source),
                -sources.index(candidate.source),
                not lacks_units,
                candidate.is_first_imu,
                candidate.samples >= ENOUGH - 1,  # the rest of this burst may be yet to come
                -PREFERENCE.get(stream(candidate.stream).name, 0),
            )

        self.chosen = max(candidates, key=merit, default=None)

    def note_others(self, records: NDArray[np.void]) -> None:
        places = np.flatnonzero(records["kind"] == Kind.HEARTBEAT)
        sources = records["source"][places]
        for source in set(sources.tolist()) - self._heard:
            self._heard.add(source)
            if (heartbeat := heartbeat_in(records[places[np.argmax(sources == source)]])).from_autopilot:
                self.autopilots.setdefault(source, heartbeat)

    def notices(self, settings: Settings) -> list[Notice]:
        followed = self.vehicle(settings)
        others = sorted(source for source in self.autopilots if followed and source >> 8 != followed >> 8)
        if followed is None or not others:
            return []
        ignored = ", ".join(map(source_text, others))
        return [
            Notice.of(
                "several-vehicles", f"Following vehicle {source_text(followed)}, and ignoring {ignored}."
            )
        ]

    def why_nothing_fits(self, settings: Settings) -> str | None:
        """What the stream has instead of the vehicle or the IMU that the user named, if that is why."""
        sources = sorted({*self.autopilots, *(candidate.source for candidate in self._candidates.values())})
        if sources and not any(_is_allowed(source, settings) for source in sources):
            found = ", ".join(map(source_text, sources))
            return f"There is no vehicle {settings.vehicle}: give --vehicle one of {found}."
        names = sorted({c.name for c in self._candidates.values() if _is_allowed(c.source, settings)})
        if names and settings.imu is not None and not self.has_candidate:
            return f"There is no {settings.imu}: give --imu one of {', '.join(names)}."
        return None

    def _is_autopilot(self, source: int) -> bool:
        return source in self.autopilots if source in self._heard else source & 0xFF == AUTOPILOT_COMPONENT


def _is_allowed(source: int, settings: Settings) -> bool:
    if settings.vehicle is None:
        return True
    system, component = parse_vehicle(settings.vehicle)
    return source >> 8 == system and component in (None, source & 0xFF)


def _is_named(candidate: Candidate, settings: Settings) -> bool:
    return settings.imu is None or settings.imu.upper().removesuffix(":0") == candidate.name.upper()
