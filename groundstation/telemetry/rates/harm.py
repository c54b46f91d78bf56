"""The signs that the pilot is paying more for our streams than is allowed."""

from enum import Enum
from typing import NamedTuple

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.baseline import Baseline, OurStreams
from groundstation.telemetry.rates.span import DOWNLOAD_MESSAGES, TrafficSpan
from groundstation.telemetry.rates.traffic import Traffic


class Sign(Enum):
    LAG = "the pilot's streams arrived late"
    SLOWER = "the pilot's streams slowed down"
    LOSS = "the pilot's streams lost frames"
    QUIET = "the pilot's attitude or heartbeat went quiet"  # only the guard finds this


class Harm(NamedTuple):
    sign: Sign
    size: float  # above the usual: the seconds of lag, the share of the rate, or the share of frames
    span: TrafficSpan  # in which it showed


class Tolerance(NamedTuple):
    cost_share: float  # that the user allows
    slowdown_share: float  # the part of that which we may take on purpose
    allows_chance_loss: bool  # not just after a step, when it may be the first frames of an overflow


class HarmFinder(NamedTuple):
    """Compares what has come after `since` with the baseline."""

    traffic: Traffic
    baseline: Baseline
    added: OurStreams
    tolerance: Tolerance
    since: float

    def find(self) -> Harm | None:
        return self.sudden_lag() or self._standing_lag() or self._loss() or self._slowdown() or self._cost()

    def sudden_lag(self) -> Harm | None:
        span = self.traffic.span(tuning.STANDING_SPAN_S, self.since, least=0)
        if span is None or len(span.lags) < tuning.SUDDEN_LAG_SNAPSHOTS:
            return None
        lag = min(span.lags[-tuning.SUDDEN_LAG_SNAPSHOTS :]) - self.baseline.worst_lag
        if lag <= tuning.SUDDEN_LAG_S:
            return None
        return Harm(Sign.LAG, lag, self.traffic.span(tuning.SUDDEN_LAG_SPAN_S, self.since, least=0) or span)

    def _standing_lag(self) -> Harm | None:
        span = self.traffic.span(tuning.STANDING_SPAN_S, self.since)
        if span is None or len(span.lags) < tuning.SUDDEN_LAG_SNAPSHOTS:
            return None
        allowed = tuning.STANDING_LAG_S
        if (longer := self.traffic.span(tuning.LISTEN_S)) and longer.is_clearly_idle:
            allowed *= tuning.BATCHED_LAG_RATIO
        lag = min(span.lags) - self.baseline.least_lag
        return Harm(Sign.LAG, lag, span) if lag > allowed else None

    def _loss(self) -> Harm | None:
        """No cost allows any: a full buffer drops the same few streams every time."""
        baseline = self.baseline
        is_strict = not self.tolerance.allows_chance_loss and baseline.is_slow and not baseline.span.lost
        for seconds in tuning.LOSS_SPANS_S:
            span = self.traffic.span(seconds, self.since, least=tuning.SHORTEST_LOSS_SPAN_S)
            if span is None or span.lost < tuning.LEAST_LOST_FRAMES:
                continue
            if is_strict or baseline.is_loss_exceeded(span) or span.overflows:
                return Harm(Sign.LOSS, max(span.loss - baseline.span.loss, 0.0), span)
        return None

    def _slowdown(self) -> Harm | None:
        since = max(self.since, self.added.changed_at)
        allowed = self.tolerance.slowdown_share + tuning.ON_TIME_SHARE
        for seconds in tuning.SLOWDOWN_SPANS_S:
            span = self.traffic.span(seconds, since, least=tuning.SHORTEST_SLOWDOWN_SPAN_S)
            if span and (slowdown := self.baseline.slowdown(span, self.added)) > allowed:
                return Harm(Sign.SLOWER, slowdown, span)
        return None

    def _cost(self) -> Harm | None:
        """The promise itself, in frames that arrive: no stream misses more than its share of COST_S."""
        span = self.traffic.span(tuning.COST_S, max(self.since, self.added.changed_at), tuning.LEAST_COST_S)
        if span is None:
            return None
        allowed_s = max(self.tolerance.cost_share, tuning.DEFAULT_COST_SHARE) * tuning.COST_S
        for missing, expected in self.baseline.shortfalls(span, self.added):
            if missing > allowed_s * expected / span.seconds + 1:  # one frame may be just outside the span
                return Harm(Sign.LOSS if span.lost >= missing else Sign.SLOWER, missing / expected, span)
        return None


def persists_without_us(harm: Harm, before: Baseline, now: Baseline, recent: TrafficSpan) -> bool:
    """Then it is the link's own, as at long range. Slower streams never are."""
    if harm.sign is Sign.LOSS:
        is_explained = not (harm.span.overflows or now.is_loss_exceeded(harm.span))
        return now.span.loss > before.span.loss and is_explained
    is_still_late = min(recent.lags, default=0.0) - before.least_lag >= tuning.PERSISTING_SHARE * harm.size
    return harm.sign is Sign.LAG and recent.is_clearly_idle and is_still_late


def is_downloading(traffic: Traffic, our_replies: int, was_downloading: bool) -> bool:
    """Whether the pilot's station is moving parameters, a mission or a log."""
    span = traffic.span(tuning.DOWNLOAD_S, least=0)
    frames = sum(span.counts.get(message, 0) for message in DOWNLOAD_MESSAGES) if span else 0
    least = tuning.ONGOING_DOWNLOAD_FRAMES if was_downloading else tuning.DOWNLOAD_FRAMES
    return frames - our_replies >= least
