"""How much of the link is spare: its measured capacity, less what the pilot has.

No radio is filled on purpose, whatever cost the user allows: nothing on the ground tells for sure that it
would not drop frames. A cost above the default buys two things. Behind a radio with flow control we take
more of what is spare. And PX4 may slow the pilot's streams, which it does evenly, to fit ours in its budget.
"""

import math

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.baseline import Baseline, OurStreams
from groundstation.telemetry.rates.harm import Harm, Sign
from groundstation.telemetry.rates.span import TrafficSpan

ATTITUDE = mavlink.MAVLINK_MSG_ID_ATTITUDE


class Room:
    """Its answers are bytes a second that we may ask for, and infinite where only stepping up can tell."""

    def __init__(self, cost_share: float, is_px4: bool) -> None:
        self.cost_share, self.is_px4 = cost_share, is_px4
        #: A radio that reports to the ground also tells the autopilot when to slow down.
        self.radio_reports = False
        #: Whether our streams have ever queued up or cost frames. Then a higher cost buys nothing any more.
        self.has_choked = False
        #: Whether the vehicle has been asked at what interval it means to send the pilot's attitude.
        self.is_checked = False
        self._set_interval_s: float | None = None
        self._at_check: TrafficSpan | None = None
        self._throttle = 1.0  # the attitude's interval without us, over that setting

    @property
    def is_throttled(self) -> bool:
        """Whether the link is full without us, so that the autopilot slows the pilot's streams."""
        return self._throttle > tuning.THROTTLED_RATIO

    @property
    def given_up(self) -> float:
        """The share of the pilot's rates that the user has given up, above the default's margin."""
        return 0.0 if self.has_choked else max(self.cost_share - tuning.DEFAULT_COST_SHARE, 0.0)

    @property
    def allowed_slowdown(self) -> float:
        """ArduPilot slows streams only once the radio is full, and ours most, so that gains nothing."""
        return self.given_up if self.is_px4 else 0.0

    @property
    def planned_slowdown(self) -> float:
        return tuning.PLANNED_SLOWDOWN_SHARE * self.allowed_slowdown

    def note_set_interval(self, seconds: float | None, baseline: Baseline) -> None:
        self._set_interval_s, self._at_check, self.is_checked = seconds, baseline.span, True

    def forget_set_interval(self) -> None:
        self._set_interval_s, self._throttle, self.is_checked = None, 1.0, False

    def learn(self, span: TrafficSpan, recent: TrafficSpan) -> None:
        """From a span in which nothing of ours flowed, and its end."""
        self._throttle = 1.0
        if self._set_interval_s and recent.throughput < tuning.DOUBLING_BYTES_PER_S:
            for each in (span, recent):
                if interval := each.intervals.get(ATTITUDE):
                    self._throttle = max(self._throttle, interval.low / self._set_interval_s)
        if self.is_throttled and self._at_check and _may_have_new_rates(span, self._at_check):
            self.forget_set_interval()

    def aimed(self, baseline: Baseline, span: TrafficSpan) -> float:
        return self._by_timing(baseline, _capacity(span, -tuning.DOUBT_RATIO))

    def most(self, baseline: Baseline, longer: TrafficSpan, recent: TrafficSpan) -> float:
        """Above this we have more than our share."""
        capacity = min(_capacity(longer, tuning.DOUBT_RATIO), _capacity(recent, tuning.SUDDEN_DOUBT_RATIO))
        return self._by_timing(baseline, capacity) / tuning.AIM_SHARE

    def shown_by(self, harm: Harm, baseline: Baseline, added: OurStreams) -> float:
        """The link has been filled, so what got through is its capacity."""
        if harm.sign is not Sign.SLOWER:
            pilots = max(added.pilots_bytes_per_s(harm.span), baseline.bytes_per_s)
            return self._share_of(harm.span.throughput - pilots, baseline)
        # What the autopilot was asked for, less the share by which it slowed down, is what fits.
        capacity = (baseline.bytes_per_s + added.bytes_per_s / self._throttle) * (1 - harm.size)
        if self.planned_slowdown:
            return self._by_slowing(baseline, capacity)
        return self._share_of(capacity - baseline.bytes_per_s, baseline)

    def _by_timing(self, baseline: Baseline, capacity: float) -> float:
        is_full = (
            baseline.has_standing_queue or baseline.bytes_per_s > (1 - tuning.LEAST_IDLE_SHARE) * capacity
        )
        # A burst that overflows the buffer would lose more to us, however idle the link is between bursts.
        if is_full or baseline.span.overflows:
            return 0.0
        if self.is_throttled:
            return self._by_slowing(baseline, baseline.bytes_per_s)
        return self._share_of(capacity - baseline.bytes_per_s, baseline)

    def _share_of(self, spare: float, baseline: Baseline) -> float:
        is_generous = self.given_up > 0 and self.radio_reports and not baseline.span.lost
        share = tuning.AIM_SHARE * (tuning.GENEROUS_SPARE_SHARE if is_generous else tuning.SPARE_SHARE)
        # What is spare is measured in bytes that arrive, so a lossy link has to be asked for more.
        return share * max(spare, 0.0) / max(1 - baseline.span.loss, tuning.LEAST_DELIVERED_SHARE)

    def _by_slowing(self, baseline: Baseline, capacity: float) -> float:
        """So much that ours and the pilot's just fit, once every stream is slowed as planned."""
        return max(capacity / (1 - self.planned_slowdown) - baseline.bytes_per_s, 0.0) * self._throttle


def _capacity(span: TrafficSpan, doubts: float) -> float:
    """As timed, plus so many times its doubt. Infinite where it cannot be timed."""
    if span.capacity is None or span.capacity > tuning.FASTEST_TIMED_BYTES_PER_S:
        return math.inf
    return span.capacity * (1 + doubts * span.capacity_doubt)


def _may_have_new_rates(span: TrafficSpan, at_check: TrafficSpan) -> bool:
    """An attitude that stays slow on a link that is no longer as busy may be the pilot's own wish."""
    if span.seconds < tuning.LONGEST_LISTEN_S - tuning.SNAPSHOT_EVERY_S or span.is_full:
        return False
    is_slower = span.sent_hz(ATTITUDE) < tuning.NEW_RATES_SHARE * at_check.sent_hz(ATTITUDE)
    return is_slower or span.throughput < tuning.NEW_RATES_SHARE * at_check.throughput
