"""Links that are inside the process: the built-in aircraft, and bytes that a host program hands over."""

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from contextlib import suppress

from groundstation import simulator
from groundstation.notices import Notice
from groundstation.telemetry.links import Link
from groundstation.telemetry.links.base import Run

MOST_WAITING = 1_000_000  # pieces; minutes of any real stream


class SimulatedLink(Link):
    def __init__(self, flight: simulator.Flight) -> None:
        self.name = f"built-in aircraft ({flight.scenario})"
        self._aircraft = simulator.Aircraft(flight)
        self._started: float | None = None
        self._lock = threading.Lock()

    def read(self, timeout: float) -> list[Run]:
        self._started = self._started or time.monotonic()
        with self._lock:
            data = self._aircraft.advance(time.monotonic() - self._started)
        return [(None, data)] if data else []

    def write(self, data: bytes, peer: Hashable | None = None) -> None:
        with self._lock:
            self._aircraft.receive(data)

    def close(self) -> None:
        """There is nothing to release."""

    def _cure_for_silence(self) -> str:
        return "Wait for it to start."


class FedLink(Link):
    """`feed` only appends, so that it can be called on the pilot's link thread."""

    def __init__(self, name: str, send: Callable[[bytes], None] | None = None) -> None:
        self.name = name
        self._send = send
        self._waiting: deque[bytes] = deque(maxlen=MOST_WAITING)
        self.feed = self._waiting.append

    def read(self, timeout: float) -> list[Run]:
        if len(self._waiting) == MOST_WAITING:
            self.problem = Notice("overrun", "Data came faster than it could be taken in, and some was lost.")
        if not self._waiting:
            time.sleep(min(timeout, 0.01))
        pieces = [self._waiting.popleft() for _ in range(len(self._waiting))]
        return [(None, b"".join(pieces))] if pieces else []

    def write(self, data: bytes, peer: Hashable | None = None) -> None:
        if self._send is not None:
            with suppress(OSError):
                self._send(data)

    def close(self) -> None:
        """The host's own link stays open."""

    def _cure_for_silence(self) -> str:
        return "Check its link to the vehicle."
