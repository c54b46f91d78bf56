"""A live source that copies one in another process. `source_server` is the other end of its two pipes."""

import itertools
import pickle
import queue
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from groundstation.problems import InputError
from groundstation.session.events import Event
from groundstation.session.health import is_stale, stale_notice
from groundstation.session.history import History, Packed
from groundstation.session.status import Status, with_warnings

ANSWER_WITHIN_S = 3.0
PIPE_ENDED = (EOFError, OSError, pickle.UnpicklingError)  # the last, if the writer died in mid-message

SourceMethod = Literal["configure", "mark", "label", "start_recording", "stop_recording", "set_pilot_cost"]


class Update(NamedTuple):
    lanes: tuple[str, ...]
    taken_at: float  # time.monotonic(), which all processes share
    status: Status
    first_row: int
    rows: Packed | None
    events_kept: int  # how many of those sent before still hold
    new_events: Sequence[Event]
    answers: list[tuple[int, Any]]  # a call's number, and its result or exception


class Call(NamedTuple):
    number: int
    name: SourceMethod
    arguments: dict[str, Any]


def send(message: Update | Call | None, pipe: IO[bytes]) -> None:
    """None says goodbye."""
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    if (message := pickle.load(pipe)) is None:
        raise EOFError
    return message


class RemoteSource:
    """A LiveSource. Waits for the first update, and raises one of PIPE_ENDED if none comes."""

    def __init__(self, updates: IO[bytes], calls: IO[bytes]) -> None:
        #: Set once the host has gone, or this has been closed.
        self.ended = threading.Event()
        self._updates, self._calls = updates, calls
        self._events: Sequence[Event] = ()
        self._numbers = itertools.count()
        self._waiting: dict[int, queue.SimpleQueue[Any]] = {}
        self._sending = threading.Lock()
        first = receive(updates)
        self.history = History(first.lanes)
        self._take(first)
        threading.Thread(target=self._follow, name="remote", daemon=True).start()

    def status(self) -> Status:
        """Ages by itself, so that neither a frozen host nor a backlog passes old data off as live."""
        status, taken_at, newest_s = self._latest
        if status.time_s is None or status.age_s is None:
            return status
        time_s = min(status.time_s, newest_s)
        age = status.age_s + (time.monotonic() - taken_at) + (status.time_s - time_s)
        stale = is_stale(age, status.rate_hz)
        aged = replace(status, time_s=time_s, age_s=age, stale=stale)
        return with_warnings(aged, [stale_notice(age)]) if stale and not status.stale else aged

    def events(self) -> Sequence[Event]:
        return self._events

    def configure(self, **changes: Any) -> None:
        self._call("configure", **changes)

    def mark(self, text: str = "") -> int:
        return int(self._call("mark", text=text))

    def label(self, marker: int, text: str) -> None:
        self._call("label", marker=marker, text=text)

    def start_recording(self, path: Path | None = None) -> None:
        self._call("start_recording", path=path)

    def stop_recording(self) -> None:
        self._call("stop_recording")

    def set_pilot_cost(self, percent: float) -> None:
        self._call("set_pilot_cost", percent=percent)

    def close(self) -> None:
        """The host's source, and its recording, go on."""
        self.ended.set()

    def _call(self, name: SourceMethod, /, **arguments: Any) -> Any:
        number = next(self._numbers)
        self._waiting[number] = queue.SimpleQueue()
        try:
            with self._sending:
                send(Call(number, name, arguments), self._calls)
            answer = self._waiting[number].get(timeout=ANSWER_WITHIN_S)
        except (OSError, queue.Empty):
            host = self._latest[0].name
            raise InputError(f"{host} has not confirmed that. Check that it is running.") from None
        finally:
            del self._waiting[number]
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _follow(self) -> None:
        try:
            with suppress(*PIPE_ENDED):
                while not self.ended.is_set():
                    self._take(receive(self._updates))
        finally:
            self.ended.set()

    def _take(self, update: Update) -> None:
        if update.rows is not None:
            self.history.write(update.first_row, update.rows)
        if update.new_events or update.events_kept != len(self._events):
            self._events = (*self._events[: update.events_kept], *update.new_events)
        self._latest = update.status, update.taken_at, (self.history.span or (0.0, 0.0))[1]
        for number, answer in update.answers:
            if (caller := self._waiting.get(number)) is not None:
                caller.put(answer)
