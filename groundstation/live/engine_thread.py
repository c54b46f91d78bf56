"""The engine's side of a live run: records in, a status for the views out."""

import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import Kind
from cy_core.rows import Flag
from groundstation.analysis.firmware_run import Setup
from groundstation.analysis.running import RunningAnswer
from groundstation.notices import Notice, Situation
from groundstation.problems import InputError
from groundstation.session.events import Event
from groundstation.session.history import History
from groundstation.session.rows import Rows
from groundstation.session.session import Session
from groundstation.session.settings import Settings
from groundstation.session.status import Status
from groundstation.session.viewed_session import ViewedSession

STATUS_EVERY_S = 0.1
NO_STATE_TO_KEEP = Flag.SETTLING | Flag.UNKNOWN_UNITS | Flag.FROM_ATTITUDE
MOST_AT_ONCE = 20_000  # records
MOST_BEHIND = 1_000_000  # records; only a user's slow normalizer can get this far behind
MISMATCH_AFTER_S = 3.0  # the vehicle or the IMU that the user named may be slower to speak than others


@dataclass(frozen=True)
class Records:
    records: NDArray[np.void]
    arrived: float = field(default_factory=time.monotonic)


class NewRecording:
    """What follows goes to a new file, which has to replay by itself: so it gets a new session."""


class SnapshotRequest:
    def __init__(self) -> None:
        self.answer: queue.SimpleQueue[tuple[Any, ...] | None] = queue.SimpleQueue()


# An Event here is one that the stream does not hold, such as the start of a recording.
Message = Records | NewRecording | SnapshotRequest | Event


class EngineThread:
    def __init__(self, name: str, settings: Settings, sinks: Sequence[Callable[[Rows], None]]) -> None:
        session = Session(for_people=True)
        self.history = History(session.lanes)
        self.answer = RunningAnswer()
        self.viewed = ViewedSession(session, self.history, [self._pass_to_answer])
        # What is exported has a program's defaults, as `analyze` gives it of the recording.
        self._sinks = [self._guarded(sink) for sink in sinks]
        self._exported = Session() if sinks else None
        self.status = Status(name, settings)
        self.events: Sequence[Event] = ()
        self.vehicle: int | None = None
        self.situation = Situation.LIVE
        self.notices: dict[str, Notice] = {}
        self.newest = (0.0, 0, 0.0)  # the newest sample's time, the samples so far, and when it arrived
        self._busy_since = math.inf  # when the records that are in the engine arrived
        self._matched_at = time.monotonic()
        self._queue: deque[Message] = deque()
        self._queued = self._taken = 0
        self._wake = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._work, name="engine", daemon=True)
        self._thread.start()

    def take_records(self, records: NDArray[np.void]) -> None:
        if self._queued - self._taken > MOST_BEHIND:
            self.notices["overrun"] = Notice.of("overrun")
            if not len(records := records[records["kind"] == Kind.COMMAND]):
                return
        self._queued += len(records)
        self.post(Records(records))

    def post(self, message: Message) -> None:
        self._queue.append(message)
        self._wake.set()

    def behind_s(self, now: float) -> float:
        return now - self._busy_since

    def snapshot(self, timeout_s: float) -> tuple[Any, ...] | None:
        """The state after all that has been delivered. None if it is unsettled, or takes too long."""
        self.post(request := SnapshotRequest())
        try:
            return request.answer.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def close(self) -> None:
        """Finish what has been delivered."""
        self._stopping = True
        self._wake.set()
        self._thread.join()
        self.answer.close()

    def _work(self) -> None:
        published_at = 0.0
        while self._queue or not self._stopping:
            if not self._queue:
                self._wake.wait(STATUS_EVERY_S)
            self._wake.clear()
            self._busy_since = math.inf
            with self._surviving_faults():
                conditions = self.viewed.session.conditions
                self._take_some()
                self.events = self.viewed.session.events.all()
                now = time.monotonic()
                changed = self.viewed.session.conditions is not conditions
                if changed or now - published_at >= STATUS_EVERY_S:
                    published_at = now
                    self._publish_status()
        with self._surviving_faults():
            self._finish_sessions()
            self._note_newest(time.monotonic())
            self.events = self.viewed.session.events.all()
            self._publish_status()

    @contextmanager
    def _surviving_faults(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if "engine-failed" not in self.notices:
                logging.getLogger(__name__).exception("the engine failed")
            cause = f"The filters failed ({error!r}); recording goes on."
            self.notices["engine-failed"] = Notice.of("engine-failed", cause)

    def _take_some(self) -> None:
        if not self._queue:
            return
        match self._queue.popleft():
            case Records() as first:
                self._run(first)
            case Event() as event:
                self.viewed.session.events.aside(replace(event, time_s=self.viewed.session.time_s))
            case NewRecording():
                self._restart()
            case SnapshotRequest() as request:
                engine, flags = self.viewed.session.engine, self.history.recent_flags(np.inf, 0)
                is_sound = engine.samples and not flags & NO_STATE_TO_KEEP
                request.answer.put(engine.snapshot() if is_sound else None)

    def _run(self, first: Records) -> None:
        """Together with the records that wait behind it, since a call costs more than a sample."""
        self._busy_since, parts, size = first.arrived, [first], len(first.records)
        while size < MOST_AT_ONCE and self._queue and isinstance(waiting := self._queue[0], Records):
            self._queue.popleft()
            parts.append(waiting)
            size += len(waiting.records)
        self._taken += size
        records = np.concatenate([part.records for part in parts]) if len(parts) > 1 else first.records
        self.viewed.feed(records, show_newest=True)
        self._note_newest(parts[-1].arrived)
        if self._exported is not None:
            self._export(self._exported.feed(records))

    def _pass_to_answer(self, rows: Rows) -> None:
        self.answer.take(rows, Setup.of(self.viewed.session))

    def _export(self, rows: Rows) -> None:
        for sink in self._sinks if len(rows) else ():
            sink(rows)

    def _finish_sessions(self) -> None:
        self.viewed.finish()
        for rows in self._exported.finish() if self._exported else ():
            self._export(rows)

    def _restart(self) -> None:
        self._finish_sessions()
        old = self.viewed.session
        passed = max(
            1 / (self.status.rate_hz or old.engine.mean_rate or 1), time.monotonic() - self.newest[2]
        )
        start_s = old.time_s + passed if self.viewed.rows else 0.0
        self.viewed.session = Session(for_people=True, start_s=start_s)
        self.viewed.session.events.carry_on_from(old.events)
        if self._exported is not None:
            self._exported = Session(start_s=start_s)

    def _note_newest(self, arrived: float) -> None:
        session, samples = self.viewed.session, len(self.history) and self.history.rows_until(np.inf)
        if session.engine.samples:
            # A clock that stands still is not news, however many samples carry it.
            is_news = session.time_s > self.newest[0] or not self.newest[1]
            self.newest = session.time_s, samples, arrived if is_news else self.newest[2]

    def _publish_status(self) -> None:
        session = self.viewed.session
        selector, conditions = session.selector, session.conditions
        if not session.has_settings:  # the command that brings them is next in the queue
            return
        self.vehicle = selector.vehicle(conditions.settings) or self.vehicle
        if conditions.source is None and self.vehicle is not None:
            conditions = replace(
                conditions, source=self.vehicle, heartbeat=selector.autopilots.get(self.vehicle)
            )
        mismatch = None if selector.chosen else selector.why_nothing_fits(conditions.settings)
        if not mismatch:
            self._matched_at = time.monotonic()
            self.notices.pop("no-match", None)
        elif self._stopping or time.monotonic() - self._matched_at >= MISMATCH_AFTER_S:
            self.notices["no-match"] = Notice("no-match", mismatch)
        self.status = self.viewed.status_at(session.time_s, self.status.name, conditions, self.situation)

    def _guarded(self, sink: Callable[[Rows], None]) -> Callable[[Rows], None]:
        def write(rows: Rows) -> None:
            try:
                if "export-failed" not in self.notices:
                    sink(rows)
            except (OSError, InputError) as error:
                cause = f"The CSV has stopped ({getattr(error, 'strerror', None) or error})."
                self.notices["export-failed"] = Notice.of("export-failed", cause)

        return write
