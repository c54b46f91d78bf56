"""What TCP and serial links share: one connection at a time, made anew when it breaks."""

import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import NamedTuple, Protocol

from groundstation.notices import Notice
from groundstation.telemetry.links.base import Link, Run

RETRY_S = 0.5


class Reader(Protocol):
    """The interface of a Pump."""

    @property
    def ended(self) -> bool: ...
    def take(self, timeout: float) -> list[tuple[bytes, bytes]]: ...
    def stop(self) -> None: ...


class Connection(NamedTuple):
    reader: Reader
    send: Callable[[bytes], object]
    close: Callable[[], None]


class ReconnectingLink(Link):
    """A peer is the number of its connection."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._connection: Connection | None = None
        self._connections_made = 0
        self._retry_at = 0.0
        self._closed = False
        self._lock = threading.RLock()

    @abstractmethod
    def _connect(self, timeout: float) -> Connection | None:
        """Try for at most `timeout` seconds. After a failure, call `_retry_later`."""

    @abstractmethod
    def _cure_for_break(self) -> str: ...

    def read(self, timeout: float) -> list[Run]:
        deadline = time.monotonic() + timeout
        connection = self._connection or self._reconnect(deadline)
        if connection is None:
            return []
        runs = connection.reader.take(deadline - time.monotonic())
        if connection.reader.ended:
            self._hang_up()
            self._retry_later(Notice("disconnected", f"Lost {self.name}. {self._cure_for_break()}"))
        return [(self._connections_made, data) for _, data in runs]

    def write(self, data: bytes, peer: Hashable | None = None) -> None:
        # A broken connection shows on the reading side, which mends it.
        with self._lock, suppress(OSError):
            if self._connection is not None and peer in (None, self._connections_made):
                self._connection.send(data)

    def close(self) -> None:
        self._closed = True
        self._hang_up()

    def _reconnect(self, deadline: float) -> Connection | None:
        while self._connection is None:
            now = time.monotonic()
            resume_at = float("inf") if self._closed else self._retry_at
            if now < resume_at:
                time.sleep(max(min(resume_at, deadline) - now, 0))
            elif connection := self._connect(max(deadline - now, 0)):
                self._adopt(connection)
            if time.monotonic() >= deadline:
                break
        return self._connection

    def _adopt(self, connection: Connection) -> None:
        with self._lock:
            self._connection = connection
            self._connections_made += 1
            self.problem = None
            if self._closed:
                self._hang_up()

    def _retry_later(self, problem: Notice) -> None:
        self.problem = problem
        self._retry_at = time.monotonic() + RETRY_S

    def _hang_up(self) -> None:
        with self._lock:
            connection, self._connection = self._connection, None
        if connection is not None:
            connection.reader.stop()
            with suppress(OSError):
                connection.close()
