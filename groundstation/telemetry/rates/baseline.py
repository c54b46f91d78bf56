"""What the pilot has without us, and how much of it we take."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.span import NOT_STREAMS, Interval, TrafficSpan


class OurStreams(NamedTuple):
    """The streams that we have raised. Mappings are by message id."""

    intervals: Mapping[int, float]  # seconds, as granted; only those that have taken effect
    found_hz: Mapping[int, float]  # the part of each that was the pilot's already
    found_bytes_per_s: float  # all those parts together
    bytes_per_s: float  # all that we have asked for on top of them
    changed_at: float  # from when the latest change shows on the ground

    def lateness(self, span: TrafficSpan) -> float | None:
        """The share by which our streams are slower than was granted, or None if none can be timed."""
        timed = self.intervals.keys() & span.intervals.keys()
        shares = [1 - self.intervals[m] / max(span.intervals[m].low, self.intervals[m]) for m in timed]
        return min(shares, default=None)

    def sure_lateness(self, span: TrafficSpan) -> float:
        """Less the loss, since in a fast stream a lost frame cannot be told from a late one."""
        return max((self.lateness(span) or 0.0) - tuning.LOSS_MARGIN_RATIO * span.loss, 0.0)

    def are_on_time(self, span: TrafficSpan) -> bool:
        """An autopilot that has to slow streams slows all. So while ours are on time, it slows none."""
        lateness = self.lateness(span)
        return lateness is not None and lateness < tuning.ON_TIME_SHARE

    def pilots_bytes_per_s(self, span: TrafficSpan) -> float:
        ours = {*self.found_hz, mavlink.MAVLINK_MSG_ID_MESSAGE_INTERVAL}
        others = sum(size for message, size in span.bytes_per_s.items() if message not in ours)
        return others + self.found_bytes_per_s * (1 - span.loss)


class Shortfall(NamedTuple):
    """Of one of the pilot's streams, in frames."""

    missing: float
    expected: float


class Baseline:
    """The pilot's link as it is without us. `recent` is the end of `span`."""

    def __init__(self, span: TrafficSpan, recent: TrafficSpan, added: OurStreams) -> None:
        self.span = span
        self.bytes_per_s = max(added.pilots_bytes_per_s(span), added.pilots_bytes_per_s(recent))
        self.intervals: dict[int, Interval] = dict(span.intervals)
        self.arriving_hz = _stream_rates(span, added)
        lags = sorted(span.lags)
        self.worst_lag = lags[int(tuning.WORST_LAG_QUANTILE * len(lags))] if lags else 0.0
        self.least_lag = min(recent.lags, default=0.0)
        latest_lags = recent.lags[len(recent.lags) // 2 :]
        #: A queue that has stopped emptying shows a full link, even one that cannot be timed.
        self.has_standing_queue = (
            min(latest_lags, default=0.0) > tuning.BATCHED_LAG_RATIO * tuning.STANDING_LAG_S
        )

    @property
    def is_slow(self) -> bool:
        """Whether the pilot's own bursts have to queue."""
        return self.worst_lag > tuning.SLOW_LINK_LAG_S

    def follow(self, span: TrafficSpan, cost_span: TrafficSpan, added: OurStreams) -> None:
        """Keep up with what the pilot's station changes. Call it only while no harm shows.

        `cost_span` is the longer one in which the cost is counted.
        """
        is_on_time = added.are_on_time(span)
        for message, now in span.intervals.items():
            before = self.intervals.get(message)
            is_faster = before is not None and now.high < before.low
            is_slower_or_new = before is None or now.low >= before.high
            # A slower stream is the pilot's wish only if ours are not being slowed with it.
            if message not in added.found_hz and (is_faster or (is_slower_or_new and is_on_time)):
                self.intervals[message] = now
        if added.are_on_time(cost_span) and not cost_span.lost:
            self.arriving_hz = _stream_rates(cost_span, added)
        pilots = added.pilots_bytes_per_s(span)
        self.bytes_per_s = pilots if is_on_time else max(pilots, self.bytes_per_s)

    def cost(self, span: TrafficSpan, added: OurStreams) -> float:
        """The share of its frames that the pilot's worst-hit stream has lost to us: 1 if it has vanished."""
        shares = [each.missing / each.expected for each in self.shortfalls(span, added)]
        return max([*shares, self.slowdown(span, added)])  # on a lossy link, stamps tell what counts cannot

    def shortfalls(self, span: TrafficSpan, added: OurStreams) -> Iterator[Shortfall]:
        """How many fewer frames of each stream arrive than without us, less what we cannot have caused."""
        is_on_time, has_added_loss = added.are_on_time(span), self.is_loss_exceeded(span) or span.overflows
        # Both counts vary by chance: this span's, and the one from which the expected number was scaled.
        variance_share = span.loss + self.span.loss * span.seconds / self.span.seconds
        for message, hz in self.arriving_hz.items():
            expected = hz * span.seconds
            missing = expected - span.arriving_hz.get(message, 0.0) * span.seconds
            if is_on_time:  # then a frame that was not lost was never sent, by the pilot's own choice
                missing = min(missing, span.lost)
            if not has_added_loss:
                missing -= tuning.SIGNIFICANT_DEVIATIONS * math.sqrt(variance_share * expected)
            yield Shortfall(missing if missing >= 1 else 0.0, expected)  # less is a frame that comes late

    def slowdown(self, span: TrafficSpan, added: OurStreams) -> float:
        """The share by which the autopilot has slowed the pilot's worst-hit stream, going by its stamps.

        That shows sooner than in `cost`. Our streams stand in for those with no stamps or no known rate.
        """
        if added.are_on_time(span):
            return 0.0
        pilots = {m: now for m, now in span.intervals.items() if m not in added.found_hz}
        usual = {m: self.intervals[m].high for m in pilots if m in self.intervals}
        shares = [1 - usual_s / max(pilots[m].low, usual_s) for m, usual_s in usual.items()]
        if not shares or len(shares) < len(pilots):
            shares.append(added.sure_lateness(span))
        return max([0.0, *shares])

    def is_loss_exceeded(self, span: TrafficSpan) -> bool:
        """By more than chance: the likelihood ratio of two loss rates against one, which holds for small
        counts too. A fade takes a run of frames, and counts for little more than one.
        """
        usual = self.span
        if span.lost < tuning.LEAST_LOST_FRAMES or span.loss <= usual.loss:
            return False
        apart = _log_likelihood(usual.lost, usual.sent) + _log_likelihood(span.lost, span.sent)
        together = _log_likelihood(usual.lost + span.lost, usual.sent + span.sent)
        run = max(span.lost_in_a_row, usual.lost_in_a_row)
        return 2 * (apart - together) > (2 * run - 1) * tuning.SIGNIFICANT_DEVIATIONS**2


def _stream_rates(span: TrafficSpan, added: OurStreams) -> dict[int, float]:
    rates = span.arriving_hz | {message: hz * (1 - span.loss) for message, hz in added.found_hz.items()}
    return {m: hz for m, hz in rates.items() if hz >= tuning.SLOWEST_COUNTED_HZ and m not in NOT_STREAMS}


def _log_likelihood(lost: float, sent: float) -> float:
    return sum(count * math.log(count / sent) for count in (lost, sent - lost) if count > 0)
