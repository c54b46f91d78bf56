"""A live session. The link, the recorder and the engine each have a thread, and a view holds up none."""

import itertools
import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from groundstation.live.engine_thread import EngineThread, NewRecording
from groundstation.live.link_thread import PATIENCE_S, LinkThread
from groundstation.live.local_links import FedLink, SimulatedLink
from groundstation.live.ordered_stream import OrderedStream, framed
from groundstation.live.outdated_answer import is_outdated
from groundstation.live.own_pauses import OwnPauses
from groundstation.live.text_board import TextBoard
from groundstation.live.warning_times import WarningTimes
from groundstation.logs.commands import LONGEST_TEXT
from groundstation.logs.recorder import INCOMPLETE, Recorder
from groundstation.logs.table.options import TableOptions
from groundstation.logs.table.reading import Reading
from groundstation.notices import Notice, Severity, Situation
from groundstation.session.events import Event
from groundstation.session.health import behind_notice, is_stale, stale_notice
from groundstation.session.rows import Rows
from groundstation.session.selection import source_text
from groundstation.session.settings import Settings, check_changeable, in_flight
from groundstation.session.status import Status, with_warnings, without_warning
from groundstation.simulator import Flight
from groundstation.telemetry.links import Link, open_link
from groundstation.telemetry.rates.ledger import Ledger
from groundstation.telemetry.rates.notices import how_to_turn_on
from groundstation.telemetry.rates.requester import DEFAULT_COST_PERCENT, checked_cost, checked_rate

DEMO_LOOP_HZ = 25.0  # slow enough for taylor to fail in the demo's fast turn
DEMO_IMU_HZ = 200.0  # fast enough to follow that turn, so that the loop alone is to blame
LISTEN_FIRST_S = 2.5  # a vehicle that already streams its IMU shows that before another is asked to
ASKING_S = 12.0  # by then the IMU has been raised, so a slow stream is worth a warning
NOT_YET_ASKED_FOR = ("low-rate", "no-gps", "no-reference")  # the warnings that wait until then
SNAPSHOT_WITHIN_S = 0.1  # frames wait in the link for this long at most, when a recording starts
TIME_WARNINGS_EVERY_S = 0.25

_on_a_link: set["Station"] = set()


def leave_all_links() -> None:
    """For a process that is about to be ended by force."""
    for station in list(_on_a_link):
        station.leave_link()


class Station:
    """A LiveSource that owns `link`. Unless `ask` is false, it requests the messages that it needs."""

    how_to_ask = "let this one ask"  # in the words of the front end

    def __init__(
        self,
        link: Link,
        settings: Settings | None = None,
        *,
        rate: float | None = None,
        pilot_cost: float = DEFAULT_COST_PERCENT,
        listen_only: bool = False,
        ask: bool = True,
        record: Path | bool = False,
        sinks: Sequence[Callable[[Rows], None]] = (),
    ) -> None:
        self._settings = settings or Settings()
        self._markers = itertools.count(1)
        self._asks = ask and not listen_only
        self._retired: list[tuple[Recorder, threading.Thread]] = []  # each with the thread that closes it
        self._heard_at: float | None = None
        self._is_vehicle_named = self._has_demos_loop = False
        self._asked_at, self._closed_at = -math.inf, math.inf
        self._pilot_cost = pilot_cost
        self._pauses = OwnPauses()
        self._times, self._next_timing = WarningTimes(), 0.0
        self._stream = OrderedStream(lambda records: self._engine.take_records(records))
        self._board = TextBoard(link.name, self._stream, lambda: TableOptions.among(vars(self._settings)))
        try:
            imu = self._settings.imu and self._settings.imu.upper().partition(":")[0]
            ledger = None if listen_only else Ledger(link.name)
            self._link_thread = LinkThread(
                link, self._stream, rate, imu, listen_only, pilot_cost, ledger, self._board
            )
            if record:
                self._stream.swap_recorder(Recorder(None if record is True else record))
        except BaseException:
            link.close()
            raise
        if not ask:
            self._link_thread.request_rate(None)
        self._engine = EngineThread(link.name, self._settings, sinks)
        self.history = self._engine.history
        self._stream.add_command({"start": vars(self._settings)})
        self._leaving = threading.Lock()
        self._link_thread.start(self._follow_vehicle)
        _on_a_link.add(self)

    @classmethod
    def connect(
        cls, link: str, settings: Settings | None = None, *, record: Path | bool = True, **options: Any
    ) -> "Station":
        return cls(open_link(link), settings, record=record, **options)

    @classmethod
    def demo(
        cls, settings: Settings | None = None, *, flight: Flight | None = None, **options: Any
    ) -> "Station":
        flight = flight or Flight()
        link = SimulatedLink(replace(flight, rate=flight.rate or DEMO_IMU_HZ))
        settings = settings or Settings(method="taylor")
        station = cls(
            link, settings.changed(loop_rate=settings.loop_rate or DEMO_LOOP_HZ), listen_only=True, **options
        )
        station._has_demos_loop = settings.loop_rate is None
        return station

    @classmethod
    def fed(cls, name: str, settings: Settings | None = None, **options: Any) -> "Station":
        return cls(FedLink(name), settings, listen_only=True, **options)

    def feed(self, data: bytes) -> None:
        """Hand MAVLink bytes to a station that was made by `fed`."""
        if not isinstance(self._link_thread.link, FedLink):
            raise ValueError(
                f"this station reads {self._link_thread.link.name}: only one without a link can be fed"
            )
        self._link_thread.link.feed(bytes(data))

    @property
    def table_reading(self) -> Reading | None:
        """How the lines of a board that prints text are read, and what is missing. `configure` gives it."""
        return self._board.reading

    def table_preview(self, settings: Mapping[str, Any]) -> Reading | None:
        """How they would be read with these settings in place of the present ones."""
        return self._board.preview(TableOptions.among(settings))

    def events(self) -> Sequence[Event]:
        return self._engine.events

    def status(self) -> Status:
        status, recorder, now = self._engine.status, self._stream.recorder, time.monotonic()
        time_s, samples, arrived = self._engine.newest
        now = min(now, self._closed_at)  # once we leave, the silence is of our own making
        age = max(0.0, now - arrived) if samples else None
        stale = age is not None and is_stale(age, status.rate_hz)
        status = replace(
            status,
            time_s=time_s if samples else None,
            samples=samples,
            age_s=age,
            stale=stale,
            is_paused=stale and self._pauses.cover(time_s, time_s + (age or 0)),
            requested_hz=self._link_thread.requester.requested_hz,
            pilot_cost=self._link_thread.requester.cost,
            pilot_cost_limit=self._pilot_cost / 100 if self._asks and not self._board.is_heard else None,
            loss=self._link_thread.loss,
            loop_rate_from="demo" if self._has_demos_loop else status.loop_rate_from,
            answer=self._engine.answer.latest,
            recording=recorder.path if recorder else None,
            recorded_bytes=recorder.size if recorder else 0,
        )
        if is_outdated(status, self.history):
            status = replace(status, answer=None)
        return self._with_own_warnings(self._pauses.excused(status), recorder, now)

    def _with_own_warnings(self, status: Status, recorder: Recorder | None, now: float) -> Status:
        """Add those of the link, the disk and the threads to the session's."""
        age, is_behind = status.age_s, self._engine.behind_s(now) > 1
        outage = None
        if age and status.stale and not status.is_paused:
            outage = behind_notice(age) if is_behind else stale_notice(age)
        gravest = [recorder.problem if recorder else None, self._link_thread.failure]
        own, trouble = self._engine.notices.copy(), self._link_thread.trouble
        hears_others = "no-match" in own or any(code == "several-vehicles" for code, _ in status.warnings)
        if hears_others and trouble and trouble.code == "no-vehicle":
            trouble = None
        is_explained = self._link_thread.trouble or "no-match" in own or is_behind or status.is_paused
        no_imu = None if is_explained else self._no_imu(now, age)
        if self._is_raising(now):
            for code in NOT_YET_ASKED_FOR:
                status = without_warning(status, code)
        past = [problem for old, _ in self._retired if (problem := old.problem)]
        losses = [problem for problem in past if problem.code in INCOMPLETE]
        others = [*own.values(), trouble, no_imu, *self._link_thread.notices]
        if status.time_s is not None:
            self._times.note([*gravest, *others], status.time_s + (age or 0))
        status = with_warnings(
            status, [*self._times.timed(gravest), outage, *losses, *self._times.timed(others)]
        )
        # A closed recording has the last word on its own trouble.
        earlier = [*self._times.past(), *self._times.timed(each for each in past if each not in losses)]
        by_code = {notice.code: notice for notice in earlier}
        holding = tuple(sorted(status.warnings, key=lambda notice: notice.severity < Severity.UNTRUSTED))
        return replace(
            status, warnings=holding, earlier_warnings=(*by_code.values(), *status.earlier_warnings)
        )

    def configure(self, **changes: Any) -> None:
        check_changeable(changes)
        self._set(**in_flight(changes))
        self._has_demos_loop &= "loop_rate" not in changes

    def _set(self, **changes: Any) -> None:
        with self._stream.lock:
            self._settings = self._settings.changed(**changes)
            self._stream.add_command({"set": {name: getattr(self._settings, name) for name in changes}})

    def mark(self, text: str = "") -> int:
        text, number = _checked(text), next(self._markers)
        status = self.status()  # in an outage no sample tells the time, so the marker has to
        when = {"after": round(status.age_s, 3)} if status.stale and status.age_s else {}
        self._stream.add_command({"mark": number, "text": text, **when})
        return number

    def label(self, marker: int, text: str) -> None:
        self._stream.add_command({"label": marker, "text": _checked(text)})

    def request_rate(self, rate: float | None) -> None:
        """Ask the vehicle for this IMU rate, or with None give it back its own."""
        self._link_thread.request_rate(None if rate is None else checked_rate(rate))
        self._asks, self._asked_at = self._asks or rate is not None, time.monotonic()

    def set_pilot_cost(self, percent: float) -> None:
        self._link_thread.allow_cost(checked_cost(percent))
        self._pilot_cost = percent

    def start_recording(self, path: Path | None = None) -> None:
        """The lanes restart from `exact`, with a state that the file holds, so that it replays exactly."""
        recorder = Recorder(path)
        with self._stream.lock:
            self._retire(self._stream.swap_recorder(recorder))
            vehicle, snapshot = self._engine.vehicle, self._engine.snapshot(SNAPSHOT_WITHIN_S)
            if vehicle is not None:
                self._settings = self._settings.changed(vehicle=source_text(vehicle))
            parameters = self._engine.viewed.session.conditions.parameters
            self._engine.post(NewRecording())
            self._stream.add_command({"start": vars(self._settings)})
            self._board.introduce()
            if parameters:
                self._stream.add_command({"parameters": parameters})
            if snapshot is not None and not self.status().stale:
                keys = ("resume", "bias", "declination", "last")
                self._stream.add_command(dict(zip(keys, snapshot, strict=True)))
            if vehicle in self._link_thread.heartbeats:
                self._stream.add_frames(*framed(self._link_thread.heartbeats[vehicle]))
            self._engine.post(Event(0, "recording", f"started {recorder.path.name}"))

    def stop_recording(self) -> None:
        if (recorder := self._stream.swap_recorder(None)) is not None:
            self._retire(recorder)
            self._engine.post(Event(0, "recording", f"stopped {recorder.path.name}"))

    def close(self) -> None:
        self.leave_link()
        self._engine.close()

    def leave_link(self) -> None:
        """Restore the vehicle's rates and close the recording. It does not wait for the filters."""
        with self._leaving:
            self._closed_at = min(self._closed_at, time.monotonic())
            self._link_thread.close()
            if self._stream.recorder is not None:
                self._stream.recorder.close()
            for _, closer in self._retired:
                closer.join()
            _on_a_link.discard(self)

    def _retire(self, recorder: Recorder | None) -> None:
        if recorder is not None:
            closer = threading.Thread(target=recorder.close, name="closing")
            closer.start()
            self._retired.append((recorder, closer))

    def _is_raising(self, now: float) -> bool:
        """Whether the IMU is slow or missing only because our requests have just begun."""
        if not self._asks or self._closed_at < math.inf or self._board.is_heard:
            return False
        is_early = self._heard_at is None or now < max(self._heard_at, self._asked_at) + ASKING_S
        requester = self._link_thread.requester
        return is_early and (requester.is_starting or requester.requested_hz is not None)

    def _no_imu(self, now: float, age: float | None) -> Notice | None:
        if self._heard_at is None or now - self._heard_at < 2 * PATIENCE_S or (age is not None and age < 6):
            return None
        if self._is_raising(now) or self._board.is_heard:
            return None
        requester = self._link_thread.requester
        if not self._asks:
            how = how_to_turn_on(requester.autopilot_of(self._link_thread.vehicle))
            return Notice.of("no-imu", cure=f"Nothing is being requested: {self.how_to_ask}, or {how}.")
        is_explained = any(notice.code.startswith("rate-") for notice in self._link_thread.notices)
        cure = "" if is_explained else "It has been asked for them; INAV and Betaflight have none to send."
        return Notice.of("no-imu", cure=cure)

    def _follow_vehicle(self, now: float) -> None:
        vehicle, link = self._engine.vehicle, self._link_thread
        is_heeded = self._asks and all(code != "requests-ignored" for code, _ in link.notices)
        is_demo = isinstance(link.link, SimulatedLink)
        asking = Situation.AT_LIMIT if link.requester.is_at_limit else Situation.LIVE
        situation = asking if is_heeded or is_demo else Situation.ONE_WAY
        self._engine.situation = Situation.BOARD if self._board.is_heard else situation
        if vehicle is None:
            return
        time_s, samples, arrived = self._engine.newest
        if samples:
            self._pauses.note(link.requester.is_pausing, time_s + max(0.0, now - arrived))
        if now >= self._next_timing:  # a view that is hidden asks for no status
            self._next_timing = now + TIME_WARNINGS_EVERY_S
            self.status()
        self._heard_at, self._stream.system, link.vehicle = self._heard_at or now, vehicle >> 8, vehicle
        is_unnamed = self._asks and self._engine.status.imu is None and not self._is_vehicle_named
        if is_unnamed and now > self._heard_at + LISTEN_FIRST_S and link.requester.vehicle == vehicle:
            self._is_vehicle_named = True
            self._set(vehicle=source_text(vehicle))  # the one that we ask is the one that we show


def _checked(text: str) -> str:
    if len(text) > LONGEST_TEXT:
        raise ValueError(f"the marker has {len(text):,} characters: keep it under {LONGEST_TEXT:,}")
    return text.encode(errors="replace").decode()  # half a surrogate pair cannot be written anywhere
