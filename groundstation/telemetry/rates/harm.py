"""What the pilot has without us, and whether we are taking any of it."""

import math
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates.loss import UsualLoss
from groundstation.telemetry.rates.traffic import Interval, Span, Traffic

DEFAULT_COST = 0.05
ON_TIME = 0.02  # the share by which a stream of ours may be late, before the autopilot counts as slowing it
LAG_ALLOWED_S = 0.15  # above the pilot's usual worst, which leaves time to react within 250 ms
QUEUE_ALLOWED_S = 0.08  # of a queue that never empties
LONGEST_LAG_S = 0.8  # whatever the pilot is willing to give up
SLOW_LINK_LAG_S = 0.06  # a link on which the pilot's own bursts wait this long can overflow

TRANSFER_FRAMES, TRANSFER_S = 6, 1.5  # so many of these messages in this time are a download
_TRANSFERS = [
    mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
    mavlink.MAVLINK_MSG_ID_LOG_ENTRY,
    mavlink.MAVLINK_MSG_ID_LOG_DATA,
    mavlink.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL,
    mavlink.MAVLINK_MSG_ID_MISSION_ITEM,
    mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT,
    mavlink.MAVLINK_MSG_ID_MISSION_REQUEST,
    mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT,
]


class Ours(NamedTuple):
    """The streams that we have raised, by message id."""

    intervals: Mapping[int, float]  # seconds, as granted; only those that have taken effect
    found_bytes_per_s: Mapping[int, float]  # the part of each that was the pilot's already
    changed_at: float  # from when the latest change shows on the ground
    bytes_per_s: float  # all that we have asked for on top of the pilot's


class Sign(Enum):
    SLOWER = "the pilot's streams slowed down"
    LAG = "the pilot's streams arrived late"
    LOSS = "the pilot's streams lost frames"


class Harm(NamedTuple):
    sign: Sign
    size: float  # the share of the rate, the seconds of lag, or the share of frames, above the usual
    span: Span  # in which it showed

    @property
    def takes_s(self) -> float:
        """To tell whether it has stopped: for loss, the time in which eight more frames would go."""
        if self.sign is not Sign.LOSS:
            return 1.5
        return min(max(8 * self.span.seconds / (self.size * self.span.sent), 1.5), 10.0)

    def persists(self, usual: "Usual", span: Span, share: float) -> bool:
        """Whether at least that share of it is left. Slower streams are never the link's own doing."""
        if self.sign is Sign.LOSS:
            return span.loss - usual.loss.share >= share * self.size
        return self.sign is Sign.LAG and min(span.lags, default=0) - usual.least_lag >= share * self.size


class Usual:
    """The pilot's link as it is without us."""

    def __init__(self, span: Span, recent: Span, loss: UsualLoss) -> None:
        self.bytes_per_s = max(span.throughput, recent.throughput)
        self.intervals: dict[int, Interval] = dict(span.intervals)
        self.arriving_hz = {message: count / span.seconds for message, count in span.counts.items()}
        lags = sorted(span.lags)
        self.worst_lag = lags[int(0.97 * len(lags))] if lags else 0.0
        self.least_lag = min(recent.lags, default=0.0)
        self.loss = loss

    def follow(self, longer: Span, ours: Ours) -> None:
        """Keep up with what the pilot's station changes. Call it once a second, while no harm shows."""
        late = lateness(longer, ours)
        is_on_time = late is not None and late < ON_TIME
        for message, now in longer.intervals.items():
            before = self.intervals.get(message)
            if message in ours.found_bytes_per_s:
                continue
            # A slower stream is the pilot's wish only if ours are not being slowed with it.
            if (before and now.high < before.low) or (is_on_time and not (before and now.low < before.high)):
                self.intervals[message] = now
        theirs = pilots_bytes_per_s(longer, ours)
        self.bytes_per_s = theirs if is_on_time else max(theirs, self.bytes_per_s)

    def slowdown(self, span: Span, ours: Ours) -> float:
        """The share of its rate that the worst hit of the pilot's streams has lost to ours.

        An autopilot that has to slow streams slows all of them. So while ours are on time it slows none,
        and where the pilot's have no stamps or no known rate, ours stand in for them.
        """
        late = lateness(span, ours)
        if late is not None and late < ON_TIME:
            return 0.0
        theirs = {m: now for m, now in span.intervals.items() if m not in ours.found_bytes_per_s}
        shares = [1 - self.intervals[m].high / now.low for m, now in theirs.items() if m in self.intervals]
        if not shares or len(shares) < len(theirs):
            shares.append(sure_lateness(span, ours))
        return max([0.0, *shares])

    def added_loss(self, span: Span) -> float:
        """0 unless it is more than chance would give."""
        # On a clean, slow link a few lost frames can all be one stream's: the last of each burst.
        is_overflow = self.worst_lag > SLOW_LINK_LAG_S and self.loss.is_clean and span.lost >= 2
        return max(span.loss - self.loss.share, 0.0) if is_overflow or self.loss.is_exceeded(span) else 0.0

    def worst_shortfall(self, span: Span, ours: Ours) -> float:
        """The share that the worst hit stream loses, since a full buffer does not drop fairly."""
        shares = [
            1 - (count + 1 + math.sqrt(count)) / (self.arriving_hz[message] * span.seconds)
            for message in self.arriving_hz
            if message not in ours.found_bytes_per_s and self.arriving_hz[message] > 0.9
            for count in [span.counts.get(message, 0)]
        ]
        return max([0.0, *shares])


def pilots_bytes_per_s(span: Span, ours: Ours) -> float:
    found = ours.found_bytes_per_s
    others = sum(size for message, size in span.bytes_per_s.items() if message not in found)
    return others + sum(found.values()) * (1 - span.loss)


def lateness(span: Span, ours: Ours) -> float | None:
    """The share by which our streams are slower than was granted, or None if none can be timed."""
    timed = ours.intervals.keys() & span.intervals.keys()
    shares = [1 - ours.intervals[message] / max(span.intervals[message].low, 1e-6) for message in timed]
    return max(min(shares), 0.0) if shares else None


def sure_lateness(span: Span, ours: Ours) -> float:
    """In a fast stream a lost frame cannot be told from a late one, so as much as the loss is left out."""
    return max((lateness(span, ours) or 0.0) - 1.2 * span.loss, 0.0)


def find_harm(traffic: Traffic, usual: Usual, ours: Ours, cost_limit: float, since: float) -> Harm | None:
    """The first sign that the pilot is paying more than `cost_limit`, in what has come after `since`."""
    patience = max(cost_limit / DEFAULT_COST, 1)
    if (span := traffic.span(1.5, since, least=0.3)) and len(lags := span.lags) >= 3:
        sudden = min(lags[-3:]) - usual.worst_lag
        standing = min(lags) - usual.least_lag if span.seconds > 1.4 else 0.0
        if sudden > min(LAG_ALLOWED_S * patience, LONGEST_LAG_S):
            return Harm(Sign.LAG, sudden, traffic.span(0.4, since, least=0) or span)
        # A radio that delivers in batches can hide the moments in which its queue is empty.
        doubt = 2 if (longer := traffic.span(3.0)) and longer.has_room else 1
        if standing > min(QUEUE_ALLOWED_S * doubt * patience**2, LONGEST_LAG_S):
            return Harm(Sign.LAG, standing, span)
    # Flow control on a link that the user lets us fill swings for seconds, so its mean is what counts.
    swing = min(2 * max(cost_limit - DEFAULT_COST, 0), 0.25)
    for seconds, least, allowed in ((2.0, 0.7, cost_limit + swing), (15.0, 10.0, cost_limit)):
        span = traffic.span(seconds, max(since, ours.changed_at), least)
        if span and (slowdown := usual.slowdown(span, ours)) > max(allowed - 0.015, ON_TIME):
            return Harm(Sign.SLOWER, slowdown, span)
    is_slow = usual.worst_lag > SLOW_LINK_LAG_S
    allowed = max(cost_limit - DEFAULT_COST, 0 if is_slow else cost_limit / 2)
    for seconds in (1.0, 4.0, 12.0):
        span = traffic.span(seconds, since, least=0.5)
        added = usual.added_loss(span) if span else 0.0
        if span and added and (added > allowed or usual.worst_shortfall(span, ours) * is_slow > cost_limit):
            return Harm(Sign.LOSS, added, span)
    return None


def is_transferring(span: Span | None, our_replies: int, was_transferring: bool) -> bool:
    """Whether the pilot's station is moving parameters, a mission or a log. It takes less to go on."""
    frames = sum(span.counts.get(message, 0) for message in _TRANSFERS) if span else 0
    return frames - our_replies >= TRANSFER_FRAMES / (3 if was_transferring else 1)


def is_stirring(traffic: Traffic, usual: Usual, ours: Ours) -> bool:
    """Whether there is a first hint of harm: too little to step back for, and enough not to step on."""
    span = traffic.span(2.5, ours.changed_at, least=0)
    if span is None:
        return True
    is_lagging = bool(span.lags) and span.lags[-1] > usual.worst_lag + SLOW_LINK_LAG_S
    is_untimed = lateness(span, ours) is None and span.seconds < 1
    is_new_loss = span.lost > 0 and usual.loss.is_clean
    return span.seconds < 2.4 and (
        is_lagging or is_untimed or is_new_loss or sure_lateness(span, ours) > ON_TIME
    )
