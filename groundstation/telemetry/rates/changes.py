"""What we have changed on the vehicle, and the cuts that take it back without waiting for any answer."""

import math
from dataclasses import dataclass, field

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.commands import Commander
from groundstation.telemetry.rates.needs import Message
from groundstation.telemetry.rates.traffic import Traffic


@dataclass
class Cut:
    """A request to slow down, which is repeated until it is seen to have worked."""

    faster_hz: float  # the rate before it
    began: float
    sent: int = 0
    next_at: float = -math.inf
    has_failed: bool = False
    was_in_silence: bool = False
    asks_first: bool = False  # whether another station may have set the interval since


@dataclass
class Change:
    """One message's interval, in microseconds, as we found it and as we have set it.

    It is made before the request is sent, because a request can work although its answer is lost.
    """

    found: int  # the interval, as the vehicle reported it
    restore: int  # the request that brings that back
    asked: int
    #: Every interval that may be on the vehicle by our doing.
    ours: list[int] = field(default_factory=list)
    #: From when `asked` shows on the ground; infinite until it is known to have taken effect.
    shows_from: float = math.inf
    was_obeyed: bool = False
    cut: Cut | None = None

    @property
    def found_hz(self) -> float:
        return hz_of(self.found)

    @property
    def is_withdrawn(self) -> bool:
        return self.asked == self.restore

    @property
    def has_taken_effect(self) -> bool:
        return self.shows_from < math.inf

    def ask(self, interval: int) -> None:
        self.asked, self.shows_from = interval, math.inf
        if not self.is_withdrawn and interval not in self.ours:
            self.ours.append(interval)

    def confirm(self, now: float) -> None:
        self.shows_from, self.was_obeyed, self.cut = now, True, None
        self.ours = [] if self.is_withdrawn else [self.asked]

    def explains(self, interval: int) -> bool:
        """Whether an interval on the vehicle is our doing, rather than a reboot's or another station's."""
        return interval != self.found and any(is_same_interval(interval, ours) for ours in self.ours)


Changes = dict[Message, Change]


def hz_of(interval: int) -> float:
    return 1e6 / interval if interval > 0 else 0.0


def is_same_interval(reported: int, asked: int) -> bool:
    """ArduPilot drops fractions of a millisecond, and PX4 rounds through a float."""
    return asked - 1000 < reported <= asked * (1 + tuning.SAME_INTERVAL_SHARE) and reported > 0


def begin_cut(change: Change, interval: int, now: float, asks_first: bool = False) -> None:
    """`keep_cutting` sends it."""
    faster_hz = max(map(hz_of, change.ours), default=0.0)
    change.ask(interval)
    change.cut = Cut(faster_hz, now, asks_first=asks_first)


def keep_cutting(changes: Changes, commander: Commander, traffic: Traffic) -> None:
    """Send each cut that is due. A full link drops answers, so the stream itself is the proof."""
    for message, change in list(changes.items()):
        if (cut := change.cut) is None:
            continue
        if cut.asks_first and not _is_still_ours(message, change, cut, changes, commander, traffic.now):
            continue
        if cut.was_in_silence and not traffic.is_silent:  # the link was down, and probably both ways
            cut.sent, cut.next_at, cut.has_failed = 1, -math.inf, False
        cut.was_in_silence = traffic.is_silent
        is_due = traffic.now >= cut.next_at
        is_unheard = not change.was_obeyed and cut.sent >= tuning.UNHEARD_CUTS and is_due
        if cut.sent and (_has_slowed(message, change, cut, commander, traffic) or is_unheard):
            change.confirm(traffic.now)
            if change.is_withdrawn:
                del changes[message]
        elif is_due and cut.sent == len(tuning.CUT_PAUSES_S):
            cut.has_failed = True
        elif is_due:
            commander.set_at_once(message.id, change.asked, cut.sent)
            if cut.sent:  # a report costs more of the link than the first cut is worth
                commander.ask_about(message.id, cut.sent)
            cut.next_at = traffic.now + tuning.CUT_PAUSES_S[cut.sent]
            cut.sent += 1


def _is_still_ours(
    message: Message, change: Change, cut: Cut, changes: Changes, commander: Commander, now: float
) -> bool:
    """False while that is being asked. What another station has set is the pilot's wish, and stays."""
    if cut.next_at == -math.inf:
        commander.ask_about(message.id, 0)
        wait_s = max(tuning.ASK_FIRST_ROUND_TRIPS * commander.round_trip_s, tuning.ASK_FIRST_S)
        cut.next_at = now + min(wait_s, tuning.LONGEST_ASK_FIRST_S)
    report = commander.reports.get(message.id)
    is_told = report is not None and report.at > cut.began
    if report and is_told and not change.explains(report.interval):
        del changes[message]
    elif is_told or now >= cut.next_at:
        cut.asks_first, cut.began, cut.next_at = False, now, now
    return not cut.asks_first


def _has_slowed(message: Message, change: Change, cut: Cut, commander: Commander, traffic: Traffic) -> bool:
    report = commander.reports.get(message.id)
    is_fresh = report is not None and report.at > cut.began + commander.round_trip_s / 2
    if (
        report
        and is_fresh
        and (is_same_interval(report.interval, change.asked) or not change.explains(report.interval))
    ):
        return True
    slower_hz = change.found_hz if change.is_withdrawn else hz_of(change.asked)
    if cut.faster_hz <= slower_hz:
        return not change.was_obeyed and cut.sent >= tuning.UNHEARD_CUTS
    difference_hz = cut.faster_hz - slower_hz
    span = traffic.span(max(tuning.SLOWED_FRAMES / difference_hz, tuning.LEAST_SLOWED_S), since=cut.began)
    if span is None or not span.sent:
        return False
    # Any frame that was lost may have been one of ours.
    most_sent = span.counts.get(message.id, 0) + span.lost
    is_few = most_sent <= round(span.seconds * (slower_hz + tuning.SLOWED_SHARE * difference_hz))
    # A full link slows a stream by itself, so unless the stream has stopped the cut is sent twice.
    return is_few and (cut.sent > 1 or not slower_hz)
