"""The link's side of a live run: frames in, rate requests out. It never waits for the engine."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.scanner import Scanner, Tally
from groundstation.live.ordered_stream import OrderedStream
from groundstation.notices import Notice
from groundstation.telemetry.links import Link
from groundstation.telemetry.messages import dialect, message_class
from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.rates import WATCHED, RateRequester, Seen

WATCHED_IDS = frozenset(message_class(name).id for name in WATCHED)
MOST_PEERS = 32
BATCH_S = 0.008  # frames are gathered for this long, since a batch costs about as much as one frame
RESTORE_WITHIN_S = 6.0  # the requester gives up sooner, unless it is the part that has failed
PATIENCE_S = 3.0  # before silence is explained
LOSS_SPAN_S = 5


class LinkThread:
    """Other threads only read its attributes, and call `request_rate` and `close`."""

    def __init__(
        self, link: Link, stream: OrderedStream, rate: float | None, imu: str | None, listen_only: bool
    ) -> None:
        self.link = link
        self._stream: OrderedStream | None = stream
        self.vehicle: int | None = None
        self.boots = 1
        self.loss: float | None = None
        self.trouble: Notice | None = None  # with the link itself
        self.failure: Notice | None = None  # of this thread
        self.notices: list[Notice] = []  # about our requests
        self.heartbeats: dict[int, bytes] = {}  # the last frame from each source
        self._outbound = Outbound(self._send, listen_only)
        self.requester = RateRequester(self._outbound, rate, link.bytes_per_second, imu)
        self._tally = Tally()
        self._scanners: dict[Hashable, tuple[Scanner, bytes]] = {}  # by peer, with its undecided bytes
        self._peers: dict[int, Hashable] = {}  # where each source was last heard
        self._counts: dict[int, Counter[int]] = {}  # by source and message
        self._bytes: Counter[int] = Counter()
        self._parser = mavlink.MAVLink(None)
        self._seconds: deque[tuple[LinkQuality, int, int]] = deque(maxlen=LOSS_SPAN_S + 1)
        self._all_bytes = 0
        self._next_second = 0.0
        self._diagnosis: Notice | None = None
        self._wanted_rates: deque[float | None] = deque()
        self._is_closing = False

    def start(self, follow_vehicle: Callable[[float], None]) -> None:
        """`follow_vehicle` is called on this thread after each read, to set `vehicle` and `boots`."""
        self._follow_vehicle = follow_vehicle
        self._thread = threading.Thread(target=self._work, name="link", daemon=True)
        self._thread.start()

    def request_rate(self, rate: float | None) -> None:
        self._wanted_rates.append(rate)

    def close(self) -> None:
        """Restore the vehicle's rates, and then release the link."""
        self._is_closing = True
        self._thread.join()
        self.link.close()

    def _work(self) -> None:
        while not self._is_closing:
            self._read_once()
        self._survive(self.requester.restore, time.monotonic())
        deadline = time.monotonic() + RESTORE_WITHIN_S
        self._read_once()
        self._survive(self._leave_stream, time.monotonic())
        while not self.requester.restored and time.monotonic() < deadline:
            self._read_once()

    def _read_once(self) -> None:
        runs, now = self._survive(self.link.read, 0.04), time.monotonic()
        for peer, data in runs or ():
            self._survive(self.take, peer, data, now)
        self._survive(self._follow_vehicle, now)
        self._survive(self.tick, now)
        time.sleep(BATCH_S)

    def _survive(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """A fault in one step must neither end the recording nor keep the rates from being restored."""
        try:
            return step(*arguments)
        except Exception as error:
            if self.failure is None:
                logging.getLogger(__name__).exception("the link thread failed")
            self.failure = Notice("link-failed", f"Reading the link failed ({error!r}). Please report this.")
            return None

    def take(self, peer: Hashable, data: bytes, now: float, final: bool = False) -> None:
        self._all_bytes += len(data)
        is_known = peer in self._scanners
        scanner, rest = self._scanners.pop(peer) if is_known else (Scanner(dialect(), self._tally), b"")
        data = rest + data
        frames, used = scanner.scan(data, final=final)
        self._scanners[peer] = scanner, data[used:]
        if len(self._scanners) > MOST_PEERS:
            del self._scanners[next(iter(self._scanners))]
        if len(frames):
            if self._stream is not None:
                self._stream.add_frames(data, frames)
            self._note(peer, data, frames, now)

    def _leave_stream(self, now: float) -> None:
        """End the session's stream, so that the rates' being restored is not taken for an outage."""
        for peer in list(self._scanners)[-1:]:  # the rest of a dead connection would come out of order
            self.take(peer, b"", now, final=True)
        self._stream = None

    def tick(self, now: float) -> None:
        while self._wanted_rates and not self._is_closing:
            rate = self._wanted_rates.popleft()
            self.requester.restore(now) if rate is None else self.requester.request(rate)
        source = self.vehicle
        quality = LinkQuality.of(self._tally, -1 if source is None else source)
        seen = Seen(None, self.boots, {}, 0, 0, 0)
        if source in self._counts:
            counts, size = dict(self._counts[source]), self._bytes[source]
            seen = Seen(
                (source >> 8, source & 0xFF), self.boots, counts, quality.received, quality.lost, size
            )
        self.requester.tick(now, seen)
        if now >= self._next_second:
            self._next_second = now + 1
            self._every_second(quality)
        self.trouble, self.notices = self.link.problem or self._diagnosis, self.requester.notices

    def _every_second(self, quality: LinkQuality) -> None:
        self._seconds.append((quality, self._all_bytes, self._tally.frames))
        old = self._seconds[0][0]
        received, lost = quality.received - old.received, max(0, quality.lost - old.lost)
        self.loss = lost / (lost + received) if received > 0 else None

        self._diagnosis = None
        if len(self._seconds) > PATIENCE_S:
            then, all_bytes, frames = self._seconds[-1 - int(PATIENCE_S)]
            if quality.received == then.received:
                self._diagnosis = self.link.diagnose(self._all_bytes - all_bytes, self._tally.frames - frames)
        if self.link.speaks_first and self._outbound.listen_only and self._diagnosis and not self._all_bytes:
            text = (
                f"{self.link.name} answers only after it hears from us. Listen with udp:, or allow sending."
            )
            self._diagnosis = Notice("silence", text)
        if self.link.speaks_first:
            self._outbound.heartbeat()

    def _note(self, peer: Hashable, data: bytes, frames: NDArray[np.void], now: float) -> None:
        keys = frames["source"].astype(np.int64) << 24 | frames["message"]
        kinds, which = np.unique(keys, return_inverse=True)
        counts, sizes = np.bincount(which).tolist(), np.bincount(which, frames["size"]).tolist()
        watched = []
        for key, count, size in zip(kinds.tolist(), counts, sizes, strict=True):
            source, message = divmod(key, 1 << 24)
            self._counts.setdefault(source, Counter())[message] += count
            self._bytes[source] += int(size)
            self._peers[source] = peer
            if message in WATCHED_IDS:
                watched += frames[keys == key].tolist()
        for offset, message, size, source in sorted(watched):
            frame = data[offset : offset + size]
            if message == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                self.heartbeats[source] = frame
            with suppress(mavlink.MAVError):
                self.requester.observe(self._parser.decode(bytearray(frame)), now)

    def _send(self, data: bytes) -> None:
        self.link.write(data, self._peers.get(-1 if self.vehicle is None else self.vehicle))
