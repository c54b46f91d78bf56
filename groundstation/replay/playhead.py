"""A position in a flight that moves with the wall clock."""

import threading
import time

from groundstation.session.history import History

SLOWEST, FASTEST = 0.1, 100.0
LONG_GAP_S = 3.0
GAP_SHOWN_S = 1.5  # of a skipped gap, so that the viewer still sees the data go stale


class Playhead:
    def __init__(self, history: History, speed: float = 1.0) -> None:
        self.history = history
        self.skip_gaps = True
        self._position, self._read_at = 0.0, time.monotonic()
        self._playing, self._speed = True, speed
        self._loop: tuple[float, float] | None = None
        self._moving = threading.RLock()

    @property
    def duration_s(self) -> float:
        span = self.history.span
        return span[1] if span else 0.0

    @property
    def is_complete(self) -> bool:
        """Whether the history has reached its end, so that nothing more is worth waiting for."""
        return True

    @property
    def position_s(self) -> float:
        with self._moving:
            now = time.monotonic()
            passed, self._read_at = now - self._read_at, now
            is_complete, end = self.is_complete, self.duration_s  # in this order: loading may end between
            if self._playing and (self._position < end or self._loop):
                self._position = self._moved(self._position, passed * self._speed, end)
            if self._position >= end and is_complete:
                self._position, self._playing = end, self._playing and self._loop is not None
            return min(self._position, end)

    @property
    def finished(self) -> bool:
        return self.is_complete and self.position_s >= self.duration_s

    @property
    def playing(self) -> bool:
        with self._moving:
            self.seek(None)
            return self._playing

    @playing.setter
    def playing(self, value: bool) -> None:
        with self._moving:
            self.seek(0.0 if value and self.finished else None)
            self._playing = value

    @property
    def speed(self) -> float:
        return self._speed

    @speed.setter
    def speed(self, value: float) -> None:
        with self._moving:
            self.seek(None)
            self._speed = min(max(value, SLOWEST), FASTEST)

    @property
    def loop(self) -> tuple[float, float] | None:
        return self._loop

    @loop.setter
    def loop(self, span: tuple[float, float] | None) -> None:
        with self._moving:
            self.seek(None)
            self._loop = (
                (max(0.0, min(span)), max(span)) if span and max(span) > max(0.0, min(span)) else None
            )

    def seek(self, time_s: float | None) -> None:
        """Go to a time, even one that is still being computed. None only catches up with the clock."""
        with self._moving:
            _ = self.position_s
            if time_s is not None:
                self._position = max(0.0, time_s)

    def step(self, count: int) -> None:
        """Pause, and move by that many samples."""
        with self._moving:
            self.playing = False
            self.seek(self.history.step(self.position_s, count))

    def _moved(self, position: float, by: float, end: float) -> float:
        target = position + by
        if self.skip_gaps:
            before, after = self.history.step(target, 0), self.history.step(target, 1)
            if after - before > LONG_GAP_S and target - before > GAP_SHOWN_S:
                target = after
        if self._loop is not None:
            start, stop = self._loop[0], min(self._loop[1], end)
            if start < stop and not start <= target <= stop:
                return start + (target - start) % (stop - start) if start <= position <= stop else start
        return min(target, max(end, position))
