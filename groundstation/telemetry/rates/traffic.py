"""Measures what flows from one vehicle: each stream's rate, the delay, the loss, and the link's capacity."""

import math
import struct
from bisect import bisect_left, bisect_right
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.rates.totals import Totals

SNAPSHOT_EVERY_S = 0.1
LONGEST_SPAN_S = 15.0
SILENCE_S = 1.5  # longer than the wait between two heartbeats
SHORTEST_FADE_S = 0.3
LOOP_JITTER_S = 0.02  # how far a stamp can be from its schedule
CLOCK_DRIFT = 0.0005  # seconds a second, between the vehicle's clock and ours
LEAST_PAIRS = 4
LEAST_WAITS = 2.5  # one or two can be hiccups of a busy computer

# Messages whose stamp is the time of sending. PX4 stamps the others when their data was measured.
_STAMPED = (
    "ATTITUDE",
    "ATTITUDE_QUATERNION",
    "SYSTEM_TIME",
    "RAW_IMU",
    "SCALED_IMU",
    "HIGHRES_IMU",
    "SCALED_IMU2",
    "SCALED_IMU3",
)
_STAMPED_BY_ARDUPILOT = (
    "GLOBAL_POSITION_INT",
    "LOCAL_POSITION_NED",
    "RC_CHANNELS",
    "SCALED_PRESSURE",
    "VIBRATION",
)


class Interval(NamedTuple):
    """A stream's interval at the vehicle's end, in seconds: the least and the most that it can be."""

    low: float
    high: float


class Snapshot(NamedTuple):
    time: float
    sums: NDArray[np.float64]
    bursts: tuple[float, ...]  # as in Totals
    received: int
    lost: int
    gaps: int
    delay: float  # of the freshest frame since the snapshot before; infinite if there was none
    lag: float  # that delay, above the least seen: the time spent in queues


class Span:
    """The traffic between the first and the last of some snapshots."""

    def __init__(self, snapshots: list[Snapshot], messages: list[int]) -> None:
        first, last = snapshots[0], snapshots[-1]
        self.seconds = last.time - first.time
        self.lost = max(last.lost - first.lost, 0)
        self.gaps = min(last.gaps - first.gaps, self.lost)
        self.sent = last.received - first.received + self.lost
        self._snapshots, self._messages = snapshots, messages

    @cached_property
    def _sums(self) -> dict[int, list[float]]:
        rows = (self._snapshots[-1].sums - self._snapshots[0].sums)[: len(self._messages)].tolist()
        return {message: row for message, row in zip(self._messages, rows, strict=True) if row[0]}

    @property
    def loss(self) -> float:
        return self.lost / max(self.sent, 1)

    @cached_property
    def counts(self) -> dict[int, float]:
        return {message: row[0] for message, row in self._sums.items()}

    @cached_property
    def bytes_per_s(self) -> dict[int, float]:
        return {message: row[1] / self.seconds for message, row in self._sums.items()}

    @property
    def throughput(self) -> float:
        return sum(self.bytes_per_s.values())

    def sent_hz(self, message: int) -> float:
        """Before the link lost its share."""
        return self.counts.get(message, 0) / self.seconds / max(1 - self.loss, 0.01)

    @cached_property
    def intervals(self) -> dict[int, Interval]:
        """Of the streams that have stamps."""
        intervals = {}
        for message, (_, _, count, seconds, squares) in self._sums.items():
            if count >= 2:
                mean = seconds / count
                # Without loss the intervals join up, and only the jitter at the two ends is left.
                scatter = math.sqrt(max(squares / count - mean * mean, 0))
                doubt = 2.5 * scatter / math.sqrt(count) if self.lost else 0
                doubt += min(LOOP_JITTER_S, 4 * scatter + 0.001) / count
                intervals[message] = Interval(mean - doubt, mean + doubt)
        return intervals

    @cached_property
    def lags(self) -> list[float]:
        return [snapshot.lag for snapshot in self._snapshots[1:] if snapshot.lag < math.inf]

    @cached_property
    def capacity(self) -> float | None:
        """Bytes a second, from how far the link spreads frames that were sent together; None if few were."""
        first, last = self._snapshots[0].bursts, self._snapshots[-1].bursts
        pairs, waits, size, seconds = (end - start for start, end in zip(first, last, strict=True))
        if pairs < LEAST_PAIRS:
            return None
        return max(size / seconds, self.throughput) if waits >= min(LEAST_WAITS, self.seconds) else math.inf

    @property
    def capacity_doubt(self) -> float:
        """The share by which `capacity` may be too low, as when a radio's batches leave few waits to time."""
        return 2 / math.sqrt(max(self._snapshots[-1].bursts[1] - self._snapshots[0].bursts[1], 1))

    @property
    def has_room(self) -> bool:
        """Whether the link is seen to stand idle for some of the time."""
        return self.capacity is not None and self.throughput < 0.85 * self.capacity


class Traffic:
    """No span reaches across a silence or a reboot."""

    def __init__(self, source: int, is_ardupilot: bool) -> None:
        names = _STAMPED + (_STAMPED_BY_ARDUPILOT if is_ardupilot else ())
        self.totals = Totals(source, dict(map(_stamp_of, names)))
        self.now = 0.0
        self.is_silent = False
        self.faded_at = -math.inf
        #: How often the vehicle has come back from a silence or a reboot.
        self.comebacks = 0
        self._heard_at, self._quality = -math.inf, LinkQuality(-1, 0, 0, 0, 0)
        self._restarts = self._lost_in_fades = 0
        self._least_delay = math.inf
        self._snapshots: list[Snapshot] = []
        self._spans: dict[int, Span] = {}  # by their first snapshot, until the next is taken

    def update(self, now: float, quality: LinkQuality) -> bool:
        """Returns whether there is a new snapshot."""
        if quality.received != self._quality.received:
            self._leave_out_fade(now - self._heard_at, quality.lost - self._quality.lost)
            self._heard_at, self._quality = now, quality
        self.now, was_silent, self.is_silent = now, self.is_silent, now - self._heard_at > SILENCE_S
        has_restarted, self._restarts = self.totals.restarts != self._restarts, self.totals.restarts
        self.comebacks += has_restarted or (was_silent and not self.is_silent)
        if has_restarted:
            self._least_delay = math.inf
        if has_restarted or self.is_silent:
            self._snapshots.clear()
        passed = now - self._snapshots[-1].time if self._snapshots else SNAPSHOT_EVERY_S
        if self.is_silent or passed < 0.99 * SNAPSHOT_EVERY_S:
            return False
        delay = self.totals.take_least_delay()
        self._least_delay = min(self._least_delay + CLOCK_DRIFT * passed, delay)
        lag = delay - self._least_delay if delay < math.inf else math.inf
        totals = self.totals
        sums, bursts = (
            totals.sums.copy(),
            (totals.burst_pairs, totals.burst_waits, totals.burst_size, totals.burst_s),
        )
        lost = quality.lost - self._lost_in_fades
        self._snapshots.append(Snapshot(now, sums, bursts, quality.received, lost, totals.gaps, delay, lag))
        del self._snapshots[: max(bisect_left(self._snapshots, now - LONGEST_SPAN_S, key=_time) - 1, 0)]
        self._spans.clear()
        return True

    def _leave_out_fade(self, quiet_s: float, lost: int) -> None:
        """A full link goes on delivering. One that goes quiet and loses all that was sent has faded."""
        if quiet_s > SHORTEST_FADE_S and lost > 0 and (span := self.span(quiet_s + 2.0, least=quiet_s + 0.5)):
            sent_meanwhile = quiet_s * span.sent / (span.seconds - quiet_s)
            if lost >= min(0.6 * sent_meanwhile, 30):
                self._lost_in_fades += lost
                self.faded_at = self.now + SNAPSHOT_EVERY_S

    def span(self, seconds: float, since: float = -math.inf, least: float | None = None) -> Span | None:
        """The latest `seconds`, but none before `since`. None if that leaves under `least`, or else all."""
        snapshots = self._snapshots
        if not snapshots:
            return None
        end, slack = snapshots[-1].time, SNAPSHOT_EVERY_S / 2
        first = max(
            bisect_right(snapshots, end - min(seconds, LONGEST_SPAN_S) + slack, key=_time) - 1,
            bisect_left(snapshots, since, key=_time),
        )
        least = min(seconds if least is None else least, LONGEST_SPAN_S)
        if first >= len(snapshots) - 1 or end - snapshots[first].time < least - slack:
            return None
        if first not in self._spans:
            self._spans[first] = Span(snapshots[first:], self.totals.messages)
        return self._spans[first]

    def whole_seconds(self, most: float, since: float) -> Span | None:
        """The longest such span, which holds the same number of each stream's bursts wherever it begins."""
        span = self.span(most, since, least=1.0)
        return span and self.span(math.floor(span.seconds + SNAPSHOT_EVERY_S / 2), since, least=0)

    def accept_delay(self, seconds: float) -> None:
        """Count lag from the least delay of the last seconds, because what came before was not our doing."""
        first = bisect_left(self._snapshots, self.now - seconds, key=_time)
        least = min((snapshot.delay for snapshot in self._snapshots[first:]), default=math.inf)
        if self._least_delay + 0.01 < least < math.inf:
            shift, self._least_delay = least - self._least_delay, least
            self._snapshots = [old._replace(lag=max(old.lag - shift, 0)) for old in self._snapshots]
            self._spans.clear()


def _time(snapshot: Snapshot) -> float:
    return snapshot.time


def _stamp_of(name: str) -> tuple[int, tuple[int, int]]:
    """The message's id, and the offset and size of its stamp."""
    kind = mavlink.mavlink_map[getattr(mavlink, f"MAVLINK_MSG_ID_{name}")]
    fields = kind.ordered_fieldnames
    index = fields.index("time_boot_ms" if "time_boot_ms" in fields else "time_usec")
    codes = kind.unpacker.format[1:]
    return kind.id, (struct.calcsize(f"<{codes[:index]}"), struct.calcsize(f"<{codes[index]}"))
