"""The link's side of a live run: frames in, rate requests out. It never waits for the engine."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.mavlink.scanner import Scanner, Tally
from groundstation.live.ordered_stream import OrderedStream
from groundstation.live.text_board import TextBoard
from groundstation.notices import Notice
from groundstation.telemetry.links import Link
from groundstation.telemetry.messages import dialect, message_class
from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.rates.ledger import Ledger
from groundstation.telemetry.rates.requester import DEFAULT_COST_PERCENT, WATCHED, RateRequester

WATCHED_IDS = np.array([message_class(name).id for name in WATCHED])
MOST_PEERS = 32
MOST_STRAY_FRAMES = 2
BATCH_S = 0.008  # frames are gathered for this long, since a batch costs about as much as one frame
RESTORE_WITHIN_S = 6.0  # the requester gives up sooner, unless it is the part that has failed
PATIENCE_S = 3.0  # before silence is explained
LOSS_SPAN_S = 5
GREET_AGAIN_S = 3.0  # once a peer answers, since it may forget one that stays quiet


class LinkThread:
    """Other threads only read its attributes, and call `request_rate`, `allow_cost` and `close`."""

    def __init__(
        self,
        link: Link,
        stream: OrderedStream | None,
        rate: float | None = None,
        imu: str | None = None,
        listen_only: bool = False,
        pilot_cost: float = DEFAULT_COST_PERCENT,
        ledger: Ledger | None = None,
        board: TextBoard | None = None,
    ) -> None:
        """`board` gets what arrives for as long as that has not proved to be MAVLink."""
        self.link, self._board = link, board
        self._stream = stream
        self.vehicle: int | None = None
        self.loss: float | None = None
        self.trouble: Notice | None = None  # with the link itself
        self.failure: Notice | None = None  # of this thread
        self.notices: list[Notice] = []  # about our requests
        self.heartbeats: dict[int, bytes] = {}  # the last frame from each source
        self._outbound = Outbound(self._send, listen_only)
        self.requester = RateRequester(self._outbound, rate, imu, pilot_cost, ledger)
        self._ledger = ledger
        self._tally = Tally()
        self._scanners: dict[Hashable, tuple[Scanner, bytes]] = {}  # by peer, with its undecided bytes
        self._peers: dict[int, Hashable] = {}  # where each source was last heard
        self._parser = mavlink.MAVLink(None)
        self._seconds: deque[tuple[LinkQuality, int, int]] = deque(maxlen=LOSS_SPAN_S + 1)
        self._all_bytes = 0
        self._next_second = self._next_greeting = 0.0
        self._diagnosis: Notice | None = None
        self._wanted_rates: deque[float | None] = deque()
        self._allowed_costs: deque[float] = deque()
        self._is_closing = False

    def start(self, follow_vehicle: Callable[[float], None]) -> None:
        """`follow_vehicle` is called on this thread after each read, to set `vehicle`."""
        self._follow_vehicle = follow_vehicle
        self._thread = threading.Thread(target=self._work, name="link", daemon=True)
        self._thread.start()

    def request_rate(self, rate: float | None) -> None:
        self._wanted_rates.append(rate)

    def allow_cost(self, percent: float) -> None:
        self._allowed_costs.append(percent)

    def close(self) -> None:
        """Restore the vehicle's rates, and then release the link."""
        self._is_closing = True
        self._thread.join()
        self.link.close()
        if self._ledger is not None:
            self._ledger.close()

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
        if self._board is not None:
            self._survive(self._board.tick, now)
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
            self.failure = Notice.of("link-failed", f"Reading the link failed ({error!r}).")
            return None

    def take(self, peer: Hashable, data: bytes, now: float, final: bool = False) -> None:
        self._all_bytes += len(data)
        is_known = peer in self._scanners
        scanner, rest = self._scanners.pop(peer) if is_known else (Scanner(dialect(), self._tally), b"")
        new, data = data, rest + data
        frames, used = scanner.scan(data, final=final)
        self._scanners[peer] = scanner, data[used:]
        if len(self._scanners) > MOST_PEERS:
            del self._scanners[next(iter(self._scanners))]
        self._offer_to_board(peer, new, frames, now)
        if len(frames):
            if self._stream is not None:
                self._stream.add_frames(data, frames)
            self._note(peer, data, frames, now)

    def _offer_to_board(self, peer: Hashable, data: bytes, frames: NDArray[np.void], now: float) -> None:
        if self._board is None:
            return
        # Noise passes a CRC now and then, but not as a heartbeat, and not often.
        has_heartbeat = (frames["message"] == mavlink.MAVLINK_MSG_ID_HEARTBEAT).any()
        if has_heartbeat or self._tally.frames > max(MOST_STRAY_FRAMES, self._all_bytes / 1000):
            self._board.give_way()
            self._board = None
        else:
            self._board.take(peer, data, now)

    @property
    def _hears_text_board(self) -> bool:
        return (board := self._board) is not None and board.is_heard

    def _leave_stream(self, now: float) -> None:
        """End the session's stream, so that the rates' being restored is not taken for an outage."""
        for peer in list(self._scanners)[-1:]:  # the rest of a dead connection would come out of order
            self.take(peer, b"", now, final=True)
        if self._board is not None:
            self._board.finish(now)
        self._stream = None

    def tick(self, now: float) -> None:
        while self._wanted_rates and not self._is_closing:
            rate = self._wanted_rates.popleft()
            self.requester.restore(now) if rate is None else self.requester.request(rate)
        while self._allowed_costs:
            self.requester.allow_cost(self._allowed_costs.popleft())
        vehicle = None if self._hears_text_board else self.vehicle
        self.requester.tick(now, vehicle, self._quality_of(self.requester.vehicle))
        if now >= self._next_second:
            self._next_second = now + 1
            self._every_second(self._quality_of(self.vehicle), now)
        self.trouble = self.link.problem or self._diagnosis or (self._board.trouble if self._board else None)
        self.notices = self.requester.notices

    def _quality_of(self, source: int | None) -> LinkQuality:
        quality = LinkQuality.of(self._tally, -1 if source is None else source)
        if self._board is not None and self._board.is_heard:
            return replace(quality, received=self._board.lines, lost=self._board.unreadable)
        return quality

    def _every_second(self, quality: LinkQuality, now: float) -> None:
        self._seconds.append((quality, self._all_bytes, self._tally.frames))
        old = self._seconds[0][0]
        received, lost = quality.received - old.received, max(0, quality.lost - old.lost)
        self.loss = lost / (lost + received) if received > 0 else None

        self._diagnosis = None
        if len(self._seconds) > PATIENCE_S:
            then, all_bytes, frames = self._seconds[-1 - int(PATIENCE_S)]
            if quality.received == then.received:
                seen = self._all_bytes - all_bytes, self._tally.frames - frames
                self._diagnosis = self.link.diagnose(*seen, has_worked=quality.received > 0)
                if self._board is not None and seen[0]:
                    self._diagnosis = self._board.explain_text() or self._diagnosis
        if self.link.speaks_first and self._outbound.listen_only and self._diagnosis and not self._all_bytes:
            text = (
                f"{self.link.name} answers only after it hears from us. Listen with udp:, or allow sending."
            )
            self._diagnosis = Notice("silence", text)
        is_heard = len(self._seconds) > 1 and self._all_bytes > self._seconds[-2][1]
        if self.link.speaks_first and not (is_heard and now < self._next_greeting):
            self._next_greeting = now + GREET_AGAIN_S
            self._outbound.greet()

    def _note(self, peer: Hashable, data: bytes, frames: NDArray[np.void], now: float) -> None:
        self.requester.count(data, frames, now)
        self._peers |= dict.fromkeys(set(frames["source"].tolist()), peer)
        is_watched = (frames["message"][:, None] == WATCHED_IDS).any(axis=1)
        for offset, message, size, source in frames[is_watched].tolist():
            frame = data[offset : offset + size]
            if message == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                self.heartbeats[source] = frame
            with suppress(mavlink.MAVError):
                self.requester.observe(self._parser.decode(bytearray(frame)), now)

    def _send(self, data: bytes) -> None:
        if self._hears_text_board:  # a sketch may take any byte for a command
            return
        self.link.write(data, self._peers.get(-1 if self.vehicle is None else self.vehicle))
