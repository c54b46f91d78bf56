"""When the budget may take its next step up, and how large that step is."""

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.baseline import Baseline, OurStreams
from groundstation.telemetry.rates.traffic import Traffic


def step_size(total_bytes_per_s: float, is_timed: bool, is_careful: bool) -> float:
    """In bytes a second, from all the link's traffic."""
    if is_careful:
        return tuning.CAREFUL_STEP_SHARE * total_bytes_per_s
    if total_bytes_per_s >= tuning.DOUBLING_BYTES_PER_S:
        return total_bytes_per_s
    is_blind = not is_timed and total_bytes_per_s < tuning.FASTEST_RADIO_BYTES_PER_S
    share = tuning.BLIND_STEP_SHARE if is_blind else tuning.TIMED_STEP_SHARE
    return max(share * total_bytes_per_s, tuning.QUIET_LINK_BYTES_PER_S - total_bytes_per_s)


def has_proved_harmless(traffic: Traffic, baseline: Baseline, added: OurStreams, is_careful: bool) -> bool:
    """Whether the latest step has."""
    if not added.found_hz:
        return True
    waited_s = traffic.now - added.changed_at
    if waited_s < (tuning.CAREFUL_STEP_EVERY_S if is_careful else tuning.STEP_EVERY_S):
        return False
    return waited_s >= tuning.EARLY_HARM_S or not _shows_early_harm(traffic, baseline, added)


def is_more_futile(traffic: Traffic, baseline: Baseline, added: OurStreams, planned_slowdown: float) -> bool:
    """Whether we take all that the user has given up, or else whether asking for more brings no more."""
    span = traffic.span(tuning.SLOWDOWN_SPANS_S[0], added.changed_at, least=0)
    if span is None or not added.found_hz:
        return False
    if planned_slowdown:
        return baseline.slowdown(span, added) >= planned_slowdown
    return added.sure_lateness(span) > tuning.FUTILE_LATENESS_SHARE


def _shows_early_harm(traffic: Traffic, baseline: Baseline, added: OurStreams) -> bool:
    """A first hint: too little to back off for, and enough to wait and see."""
    span = traffic.span(tuning.EARLY_HARM_S, added.changed_at, least=0)
    if span is None:
        return True
    is_lagging = bool(span.lags) and span.lags[-1] > baseline.worst_lag + tuning.SLOW_LINK_LAG_S
    is_untimed = added.lateness(span) is None and span.seconds < tuning.UNTIMED_STEP_S
    is_new_loss = span.lost > 0 and not baseline.span.lost
    return is_lagging or is_untimed or is_new_loss or added.sure_lateness(span) > tuning.ON_TIME_SHARE
