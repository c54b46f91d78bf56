"""What arrived from one vehicle during some seconds: each message's rate, the lag, the loss, the capacity."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates import tuning

DOWNLOAD_MESSAGES = (
    mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
    mavlink.MAVLINK_MSG_ID_LOG_ENTRY,
    mavlink.MAVLINK_MSG_ID_LOG_DATA,
    mavlink.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL,
    mavlink.MAVLINK_MSG_ID_MISSION_ITEM,
    mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT,
    mavlink.MAVLINK_MSG_ID_MISSION_REQUEST,
    mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT,
)
# These come when something happens or is asked, so they have no rate to keep.
NOT_STREAMS = {
    *DOWNLOAD_MESSAGES,
    mavlink.MAVLINK_MSG_ID_COMMAND_ACK,
    mavlink.MAVLINK_MSG_ID_MESSAGE_INTERVAL,
    mavlink.MAVLINK_MSG_ID_STATUSTEXT,
    mavlink.MAVLINK_MSG_ID_TIMESYNC,
}


class Interval(NamedTuple):
    """A stream's interval at the vehicle's end, in seconds: the least and the most that it can be."""

    low: float
    high: float


class MessageSums(NamedTuple):
    """A row of `Totals.sums`, or the difference of two."""

    frames: float
    size: float  # bytes
    intervals: float  # how many were measured, by the vehicle's stamps
    seconds: float  # their sum
    squares: float  # and that of their squares
    gaps_after: float  # how often the next frames were lost
    waits: float  # how many frames had an earlier one
    waited_s: float  # the time on the ground from those earlier ones


class Bursts(NamedTuple):
    """Of pairs of stamped frames that left the vehicle together."""

    pairs: float
    waits: float  # how many of them arrived apart
    size: float  # the bytes from the first of each pair to the second
    seconds: float  # that the link took to carry those


class Snapshot(NamedTuple):
    """The running totals at one moment."""

    time: float
    sums: NDArray[np.float64]
    bursts: Bursts
    received: int
    lost: int
    delay: float  # arrival minus stamp, of the freshest frame since the last snapshot; infinite if none came
    lag: float  # that delay, above the least seen: the time spent in queues


class TrafficSpan:
    """The traffic between the first and the last of some snapshots. Dictionaries are by message id."""

    def __init__(self, snapshots: list[Snapshot], messages: list[int]) -> None:
        first, last = snapshots[0], snapshots[-1]
        self.seconds = last.time - first.time
        self.lost = max(last.lost - first.lost, 0)
        self.sent = last.received - first.received + self.lost
        self._snapshots, self._messages = snapshots, messages

    @cached_property
    def _sums(self) -> dict[int, MessageSums]:
        rows = (self._snapshots[-1].sums - self._snapshots[0].sums)[: len(self._messages)].tolist()
        return {
            message: MessageSums(*row) for message, row in zip(self._messages, rows, strict=True) if row[0]
        }

    @property
    def loss(self) -> float:
        return self.lost / max(self.sent, 1)

    @cached_property
    def lost_in_a_row(self) -> float:
        """On average."""
        return max(self.lost / max(sum(sums.gaps_after for sums in self._sums.values()), 1), 1)

    @cached_property
    def overflows(self) -> bool:
        """Whether frames keep being lost at the same place in a burst, which is where a buffer is full.

        Frames that are lost in the air follow any message alike. On a fast link, such gaps are messages that
        a router keeps from us.
        """
        if self.lost < tuning.LEAST_LOST_FRAMES or (self.capacity or 0) > tuning.FASTEST_TIMED_BYTES_PER_S:
            return False
        streams = [
            (sums.frames, min(sums.gaps_after, sums.frames))
            for message, sums in self._sums.items()
            if message not in NOT_STREAMS
        ]
        all_frames, all_gaps = sum(frames for frames, _ in streams), sum(gaps for _, gaps in streams)

        def log_chance(frames: float, gaps: float) -> float:
            """At most, that so many gaps follow any one message when they fall at random."""
            ways = _log_ways(all_gaps, gaps) + _log_ways(frames, gaps) - _log_ways(all_frames, gaps)
            return ways + math.log(len(streams))

        return any(
            log_chance(frames, gaps) < math.log(tuning.OVERFLOW_CHANCE)
            for frames, gaps in streams
            if gaps >= max(tuning.LEAST_LOST_FRAMES, tuning.LEAST_OVERFLOW_SHARE * frames)
        )

    @cached_property
    def counts(self) -> dict[int, float]:
        return {message: sums.frames for message, sums in self._sums.items()}

    @cached_property
    def arriving_hz(self) -> dict[int, float]:
        """From the waits between frames, since a count is one out whenever the span cuts a burst."""
        rates = {}
        for message, sums in self._sums.items():
            by_waits = sums.waits / sums.waited_s if sums.waited_s > 0 else 0.0
            fewest, most = (sums.frames - 1) / self.seconds, (sums.frames + 1) / self.seconds
            rates[message] = min(max(by_waits, fewest), most)
        return rates

    @cached_property
    def bytes_per_s(self) -> dict[int, float]:
        return {message: sums.size / self.seconds for message, sums in self._sums.items()}

    @property
    def throughput(self) -> float:
        return sum(self.bytes_per_s.values())

    def sent_hz(self, message: int) -> float:
        """Before the link lost its share."""
        return self.counts.get(message, 0) / self.seconds * self.sent / max(self.sent - self.lost, 1)

    @cached_property
    def intervals(self) -> dict[int, Interval]:
        """Of the streams that have stamps."""
        intervals = {}
        for message, sums in self._sums.items():
            if (count := sums.intervals) >= 2:
                mean = sums.seconds / count
                scatter = math.sqrt(max(sums.squares / count - mean * mean, 0))
                # Without loss the intervals join up, and only the jitter at the two ends is left.
                jitter = tuning.JITTER_DEVIATIONS * scatter + tuning.STAMP_RESOLUTION_S
                doubt = min(jitter, tuning.LOOP_JITTER_S) / count
                if self.lost:
                    doubt += tuning.INTERVAL_DEVIATIONS * scatter / math.sqrt(count)
                intervals[message] = Interval(mean - doubt, mean + doubt)
        return intervals

    @cached_property
    def lags(self) -> list[float]:
        return [snapshot.lag for snapshot in self._snapshots[1:] if snapshot.lag < math.inf]

    @cached_property
    def _bursts(self) -> Bursts:
        first, last = self._snapshots[0].bursts, self._snapshots[-1].bursts
        return Bursts(*(end - start for start, end in zip(first, last, strict=True)))

    @cached_property
    def capacity(self) -> float | None:
        """Bytes a second, from how far the link spreads frames that were sent together.

        None if too few were, and infinite if they also arrive together.
        """
        bursts = self._bursts
        if bursts.pairs < tuning.LEAST_BURST_PAIRS:
            return None
        if bursts.waits < min(tuning.LEAST_BURST_WAITS, self.seconds):
            return math.inf
        return max(bursts.size / bursts.seconds, self.throughput)

    @property
    def capacity_doubt(self) -> float:
        """The share by which `capacity` may be out: more, where a radio's batches leave few waits to time."""
        return min(
            math.sqrt(tuning.TIMING_VARIANCE_PER_S * self.seconds) / max(self._bursts.waits, 1),
            tuning.MOST_DOUBT_SHARE,
        )

    @property
    def is_full(self) -> bool:
        return self.capacity is not None and self.throughput > (1 - tuning.LEAST_IDLE_SHARE) * self.capacity

    @property
    def is_clearly_idle(self) -> bool:
        """For some of the time."""
        return self.capacity is not None and self.throughput < (1 - tuning.CLEARLY_IDLE_SHARE) * self.capacity


def _log_ways(count: float, chosen: float) -> float:
    """The logarithm of the binomial coefficient."""
    return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)
