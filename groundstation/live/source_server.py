"""Serves a live source to a `RemoteSource` in a child process.

The sender pulls from the history, so nothing queues up behind a frozen child, and only the sender waits.
"""

import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from groundstation.live.remote_source import PIPE_ENDED, Call, Update, receive, send
from groundstation.session.events import Event
from groundstation.session.history import Packed
from groundstation.session.status import LiveSource

UPDATE_EVERY_S = 0.02
MOST_ROWS = 4096  # in one update, so that catching up never holds the GIL for long
LEAVE_WITHIN_S = 2.0


class SourceServer:
    """Starts `command`, which reads updates on its standard input and writes calls to its standard output."""

    def __init__(self, source: LiveSource, command: Sequence[str]) -> None:
        self._source = source
        self._next_row, self._version = 0, -1
        self._is_behind = False
        self._events: Sequence[Event] = ()
        self._answers: deque[tuple[int, Any]] = deque()
        self._stopping = threading.Event()
        # In a group of its own, since Ctrl-C in the host's terminal is not meant for it.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **apart)
        self._threads = [
            threading.Thread(target=self._send, args=[self.process.stdin], name="updates", daemon=True),
            threading.Thread(target=self._obey, args=[self.process.stdout], name="calls", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """Let the child leave by itself, and kill one that does not."""
        self._stopping.set()
        try:
            self.process.wait(LEAVE_WITHIN_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        for thread in self._threads:
            thread.join(LEAVE_WITHIN_S)

    def _send(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while not self._stopping.wait(0 if self._is_behind else UPDATE_EVERY_S):
                send(self._update(), pipe)
            # Closing is not enough: a process that the host has forked since holds the pipe open too.
            send(None, pipe)

    def _update(self) -> Update:
        answers = [self._answers.popleft() for _ in range(len(self._answers))]
        taken_at, status = time.monotonic(), self._source.status()
        lanes = self._source.history.lanes
        return Update(lanes, taken_at, status, *self._new_rows(), *self._new_events(), answers)

    def _new_rows(self) -> tuple[int, Packed | None]:
        history = self._source.history
        if history.version == self._version and not self._is_behind:
            return self._next_row, None
        self._version = history.version
        first, rows = history.read(self._next_row, MOST_ROWS)
        count = len(rows["time"])
        self._is_behind = count == MOST_ROWS
        self._next_row = first + max(count - 1, 0)  # the newest row is provisional, so it is sent again
        return first, rows if count else None

    def _new_events(self) -> tuple[int, Sequence[Event]]:
        old, self._events = self._events, self._source.events()
        if old is self._events:
            return len(old), ()
        pairs = enumerate(zip(old, self._events, strict=False))
        changed = (place for place, (was, now) in pairs if was is not now and was != now)
        kept = next(changed, min(len(old), len(self._events)))
        return kept, self._events[kept:]

    def _obey(self, pipe: IO[bytes]) -> None:
        with suppress(*PIPE_ENDED), pipe:
            while True:
                call = receive(pipe)
                self._answers.append((call.number, self._answer(call)))
        self._stopping.set()

    def _answer(self, call: Call) -> Any:
        try:
            return getattr(self._source, call.name)(**call.arguments)
        except Exception as error:  # raised in the child, which shows it
            return error
