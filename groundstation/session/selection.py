"""Chooses one vehicle and one IMU from all that a stream carries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import Kind, Option
from groundstation.notices import Notice
from groundstation.sentences import CliOption, Sentence
from groundstation.session.settings import Settings, parse_vehicle
from groundstation.session.vehicle_reports import heartbeat_in, parameter_name
from groundstation.telemetry.messages import MESSAGES, preferred_imu_stream
from groundstation.telemetry.streams import stream, stream_name
from groundstation.telemetry.vehicle import Heartbeat

AUTOPILOT_COMPONENT = 1
ENOUGH = 3  # samples; by the third, every message of a burst has shown itself
# Anything but an autopilot's first IMU waits, in case that one is merely slow.
WAIT_S = 2.0
WAIT_BESIDE_AUTOPILOT_S = 8.0  # for it to answer a request
WAIT_AS_PAYLOAD_S = 30.0  # a gimbal or a camera does not even move with the aircraft
PAYLOAD_COMPONENTS = {*range(100, 106), 154, *range(171, 176)}
COMPANION_COMPONENTS = range(191, 195)
REPORTS = (Kind.PARAMETER, Kind.TEXT, Kind.SENSOR, Kind.HEADING_SOURCE, Kind.VTOL_STATE)
ATTITUDES = (Kind.EULER, Kind.QUATERNION)
MOST_EARLY_REPORTS = 500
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
    attitude_stream: int = 0  # with a `stream` of 0: the vehicle has sent its attitude, and no IMU so far

    @classmethod
    def of(cls, record: Any) -> "Candidate":
        source, stream, instance, options = (
            int(record[n]) for n in ("source", "stream", "instance", "options")
        )
        return cls(source, stream, instance, options, float(record["time"]))

    @property
    def name(self) -> str:
        return stream_name(self.stream, self.instance)

    @property
    def is_first_imu(self) -> bool:
        return not self.options & Option.SECONDARY and self.instance == 0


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
        self._early: list[np.void] = []  # what senders said of themselves before the first sample
        self._is_final = False  # the choice is an autopilot's IMU, or the user's
        self._attitudes: list[np.void] = []  # an autopilot's, while it has sent no IMU
        self.attitude_came_first = False  # and for long enough to begin without one

    @property
    def held(self) -> int:
        return len(self._held) + len(self._attitudes)

    def sift(self, records: NDArray[np.void], settings: Callable[[], Settings]) -> Iterator[NDArray[np.void]]:
        """The records that the engine may have now. Commands before the first sample pass at once.

        The caller must act on each array before it asks for the next, since a command can change `settings`.
        """
        if self.chosen is None:
            used = len(records)
            for index, kind in enumerate(records["kind"].tolist()):
                is_wanted = kind in ATTITUDES and not self.attitude_came_first
                if not (
                    self._held or is_wanted or kind in (Kind.IMU, Kind.HEARTBEAT, Kind.COMMAND, *REPORTS)
                ):
                    continue
                record = records[index].copy()
                if kind in (Kind.IMU, Kind.HEARTBEAT):
                    self._look_at(record, settings())
                elif is_wanted:
                    self._look_at_attitude(record, settings())
                if self._held or (kind == Kind.IMU and self.has_candidate):
                    self._held.append(record)
                elif kind == Kind.COMMAND:
                    yield records[index : index + 1]
                elif kind in REPORTS:
                    self._keep_early(record)
                if self.chosen is not None or len(self._held) >= MOST_HELD:
                    yield from self.release(settings())
                    used = index + 1
                    break
            records = records[used:]
        if self.chosen is not None and not self._is_final and (found := self._autopilots_imu(records)):
            yield records[: found[0]]
            is_new_sender = found[1].source != self.chosen.source
            self.chosen, self._is_final, records = found[1], True, records[found[0] :]
            if self._early and is_new_sender:
                yield np.array(self._early)
        if len(records):
            self._note_others(records)
            yield records

    def release(self, settings: Settings) -> Iterator[NDArray[np.void]]:
        """Choose now, if there is anything to choose from."""
        if self.chosen is None and self._held:
            self.chosen = self._best()
        elif self.chosen is None and len(self._attitudes) >= ENOUGH:
            self._begin_with_attitude(settings)
        if (chosen := self.chosen) is None or not (held := self._held if chosen.stream else self._attitudes):
            return
        is_users = _names_component(settings) or bool(settings.imu)
        self._is_final = bool(chosen.stream) and (self._is_autopilot(chosen.source) or is_users)
        records, self._held, self._attitudes = np.array([*self._early, *held]), [], []
        self._early = [] if self._is_final else [record for record in records if record["kind"] in REPORTS]
        yield records

    def _look_at_attitude(self, record: Any, settings: Settings) -> None:
        """An autopilot that sends no IMU, or none yet, is chosen for its attitude."""
        source, first = int(record["source"]), self._attitudes[0] if self._attitudes else record
        if record["options"] & Option.TRUTH or source != first["source"] or settings.imu is not None:
            return
        rivals = (each for each in self._candidates.values() if each.source & 0xFF not in PAYLOAD_COMPONENTS)
        if any(each.samples for each in rivals) or not (
            _is_allowed(source, settings) and self._is_autopilot(source)
        ):
            return
        self._attitudes.append(record)
        has_waited = abs(float(record["time"] - first["time"])) >= WAIT_S or len(self._attitudes) >= MOST_HELD
        if len(self._attitudes) >= ENOUGH and has_waited:
            self._begin_with_attitude(settings)

    def _begin_with_attitude(self, settings: Settings) -> None:
        self.attitude_came_first, first = True, self._attitudes[0]
        if settings.motion == "imu":
            self._attitudes = []
        else:
            source, stamp = int(first["source"]), float(first["time"])
            self.chosen = Candidate(source, 0, 0, 0, stamp, attitude_stream=int(first["stream"]))

    def _keep_early(self, record: Any) -> None:
        if record["kind"] == Kind.PARAMETER and parameter_name(record) is None:
            return
        self._early.append(record)
        if len(self._early) > MOST_EARLY_REPORTS:  # the oldest text goes, as parameters are needed
            del self._early[next((i for i, old in enumerate(self._early) if old["kind"] == Kind.TEXT), 0)]

    def _autopilots_imu(self, records: NDArray[np.void]) -> tuple[int, Candidate] | None:
        """Where the first IMU of the followed system's autopilot turns up after all."""
        assert self.chosen is not None
        followed = self.chosen.source
        is_awaited = (records["kind"] == Kind.IMU) & (not self.chosen.stream)
        same_system = (records["source"] >> 8 == followed >> 8) & (
            (records["source"] != followed) | is_awaited
        )
        for index in np.flatnonzero(
            same_system & np.isin(records["kind"], (Kind.IMU, Kind.HEARTBEAT, *REPORTS))
        ):
            record = records[index].copy()
            if record["kind"] == Kind.HEARTBEAT:
                self._note_heartbeat(record, is_news=True)
            elif record["kind"] != Kind.IMU:
                self._keep_early(record)
            elif record["values"][3:6].any():
                candidate = Candidate.of(record)
                if candidate.is_first_imu and self._is_autopilot(candidate.source):
                    return int(index), candidate
        return None

    @property
    def has_candidate(self) -> bool:
        return any(candidate.samples for candidate in self._candidates.values())

    def vehicle(self, settings: Settings) -> int | None:
        """The chosen source, or until there is one, the first autopilot that is allowed."""
        if self.chosen is not None:
            return self.chosen.source
        return next((source for source in self.autopilots if _is_allowed(source, settings)), None)

    def _note_heartbeat(self, record: Any, is_news: bool) -> None:
        source = int(record["source"])
        self._heard.add(source)
        if (is_news or source not in self.autopilots) and (heartbeat := heartbeat_in(record)).from_autopilot:
            self.autopilots[source] = heartbeat

    def _look_at(self, record: Any, settings: Settings) -> None:
        """Take a heartbeat or an IMU record. It may settle `chosen`."""
        source = int(record["source"])
        if record["kind"] == Kind.HEARTBEAT:
            # From the first sample on, the engine hears of each change itself.
            self._note_heartbeat(record, is_news=not self.has_candidate)
            return
        key = source, int(record["stream"]), int(record["instance"])
        if key not in self._candidates:
            self._candidates[key] = Candidate.of(record)
        candidate = self._candidates[key]
        if not _is_allowed(source, settings) or not _is_named(candidate, settings):
            return
        candidate.samples += 1
        candidate.live_samples += bool(record["values"][3:6].any())
        waited = abs(float(record["time"]) - candidate.first_stamp)
        if candidate.samples >= ENOUGH and not waited < self._wait_s(candidate, settings):
            self.chosen = self._best()

    def _wait_s(self, candidate: Candidate, settings: Settings) -> float:
        if not (_names_component(settings) or self._is_autopilot(candidate.source)):
            if candidate.source & 0xFF in PAYLOAD_COMPONENTS:
                return WAIT_AS_PAYLOAD_S
            is_alone = self.vehicle(settings) is None and candidate.source & 0xFF not in COMPANION_COMPONENTS
            return WAIT_S if is_alone else WAIT_BESIDE_AUTOPILOT_S
        is_preferred = preferred_imu_stream(self.autopilots.get(candidate.source)) in (0, candidate.stream)
        is_best = candidate.is_first_imu and candidate.live_samples > 0 and is_preferred
        return 0.0 if is_best or settings.imu is not None else WAIT_S

    def _best(self) -> Candidate:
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
                candidate.stream == preferred_imu_stream(heartbeat),
                candidate.samples >= ENOUGH - 1,  # the rest of this burst may be yet to come
                -PREFERENCE.get(stream(candidate.stream).name, 0),
            )

        return max(candidates, key=merit)

    def _note_others(self, records: NDArray[np.void]) -> None:
        places = np.flatnonzero(records["kind"] == Kind.HEARTBEAT)
        sources = records["source"][places]
        for source in set(sources.tolist()) - self._heard:
            self._note_heartbeat(records[places[np.argmax(sources == source)]], is_news=False)

    def notices(self, settings: Settings) -> list[Notice]:
        followed = self.vehicle(settings)
        others = sorted(source for source in self.autopilots if followed and source >> 8 != followed >> 8)
        if followed is None or not others:
            return []
        cause = (
            f"Following vehicle {source_text(followed)}, and ignoring {', '.join(map(source_text, others))}."
        )
        return [Notice.of("several-vehicles", cause)]

    def why_nothing_fits(self, settings: Settings) -> str | None:
        """What the stream has instead of the vehicle or the IMU that the user named, if that is why."""
        sources = sorted({*self.autopilots, *(candidate.source for candidate in self._candidates.values())})
        if sources and not any(_is_allowed(source, settings) for source in sources):
            found = ", ".join(map(source_text, sources))
            return Sentence(
                f"There is no vehicle {settings.vehicle}: set ",
                CliOption("--vehicle"),
                f" to one of {found}.",
            )
        names = sorted({c.name for c in self._candidates.values() if _is_allowed(c.source, settings)})
        if names and settings.imu is not None and not self.has_candidate:
            return Sentence(
                f"There is no {settings.imu}: set ", CliOption("--imu"), f" to one of {', '.join(names)}."
            )
        return None

    def _is_autopilot(self, source: int) -> bool:
        return source in self.autopilots if source in self._heard else source & 0xFF == AUTOPILOT_COMPONENT


def _names_component(settings: Settings) -> bool:
    return settings.vehicle is not None and parse_vehicle(settings.vehicle)[1] is not None


def _is_allowed(source: int, settings: Settings) -> bool:
    if settings.vehicle is None:
        return True
    system, component = parse_vehicle(settings.vehicle)
    return source >> 8 == system and component in (None, source & 0xFF)


def _is_named(candidate: Candidate, settings: Settings) -> bool:
    return settings.imu is None or settings.imu.upper().removesuffix(":0") == candidate.name.upper()
