"""How many bytes a second we may add to the pilot's: what is spare, as measured, and no more.

Like LEDBAT (RFC 6817) it is a guest, which yields at the first sign of a queue.

    LISTENING --> CHECKING --> RAISING <--> HOLDING
        |  ^          |           |            |
        v  |          |           +--- harm ---+--> BACKED_OFF --- no more harm --> HOLDING
        FULL <--------+                                 +--------- more harm -----> LISTENING

A download leads from any state to YIELDING, and the guard to STOPPED. Both end in LISTENING. After a crash
it begins in INHERITING, which leads to HOLDING if the link bears the rates, and else to LISTENING.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.baseline import Baseline, OurStreams
from groundstation.telemetry.rates.ceiling import Ceiling, Rests
from groundstation.telemetry.rates.harm import (
    Harm,
    HarmFinder,
    Sign,
    Tolerance,
    is_downloading,
    persists_without_us,
)
from groundstation.telemetry.rates.room import Room
from groundstation.telemetry.rates.span import TrafficSpan
from groundstation.telemetry.rates.steps import has_proved_harmless, is_more_futile, step_size
from groundstation.telemetry.rates.traffic import Traffic


class State(Enum):
    INHERITING = auto()  # the rates of a run that crashed still flow, and are on trial
    LISTENING = auto()  # nothing of ours flows, and we learn what the pilot has
    CHECKING = auto()  # one question shows whether the autopilot is slowing the pilot's streams already
    FULL = auto()  # nothing of use fits, so nothing is sent, not even a question
    RAISING = auto()  # in steps, each only once the last has proved harmless
    HOLDING = auto()  # we have all that we want, or all that fits
    BACKED_OFF = auto()  # harm showed and we cut; more harm now takes everything
    YIELDING = auto()  # wholly, to the pilot's download
    STOPPED = auto()  # by the guard


class Demand(NamedTuple):
    """Bytes a second."""

    least: float  # that is of any use
    most: float
    next_up: float  # that would change anything


class BackOff(NamedTuple):
    """The latest one, for as long as it may turn out that the harm was not ours."""

    harm: Harm
    at: float
    was_provoked: bool  # by a step of ours
    baseline: Baseline
    earlier_ceiling: Ceiling


class Budget:
    def __init__(self, traffic: Traffic, room: Room, is_inheriting: bool) -> None:
        self.state = State.INHERITING if is_inheriting else State.LISTENING
        self.bytes_per_s = 0.0
        self.room, self.ceiling = room, Ceiling()
        self.baseline: Baseline | None = None
        self._traffic = traffic
        self._back_off: BackOff | None = None
        self._rests = Rests()
        self._paused_bytes_per_s = 0.0  # to come back to in one step, after a pause that was not our fault
        self._recent_rooms: list[tuple[float, float]] = []  # each with its time
        self._alone_since = -math.inf  # when the last of our streams ended, or a download
        self._judge_since = -math.inf  # what came before this is not searched for harm
        self._followed_at = self._harmed_at = self._raised_at = -math.inf

    @property
    def is_first_climb(self) -> bool:
        climbing = (State.INHERITING, State.LISTENING, State.CHECKING, State.RAISING)
        return self.state in climbing and self.ceiling.sign is None

    @property
    def room_for_answers(self) -> float:
        """Bytes a second. On a full link, even an answer could push out a frame of the pilot's."""
        if self.state not in (State.RAISING, State.HOLDING) or not self._recent_rooms:
            return 0.0
        return tuning.REPLY_ROOM_SHARE * self._recent_rooms[-1][1]

    def cost(self, added: OurStreams) -> float | None:
        """The share of its frames that the pilot's worst-hit stream is losing to us, if it can be told."""
        if self.baseline is None:
            return None
        if not added.found_hz:
            return 0.0
        span = self._cost_span(added)
        return self.baseline.cost(span, added) if span else None

    def _cost_span(self, added: OurStreams) -> TrafficSpan | None:
        since = max(self._judge_since, added.changed_at)
        return self._traffic.span(tuning.COST_S, since, least=tuning.LEAST_COST_S)

    def try_afresh(self) -> None:
        self.ceiling, self._back_off = Ceiling(), None
        if self.state in (State.HOLDING, State.BACKED_OFF):
            self.state = State.RAISING

    def allow_cost(self, cost_share: float) -> None:
        self.try_afresh()
        if cost_share < self.room.cost_share and self.room.planned_slowdown:
            self._pause(State.LISTENING)  # what the pilot has without us must be seen again
        self.room.cost_share, self._recent_rooms = cost_share, []

    def stop(self, added: OurStreams) -> None:
        """Call it in place of `steer` for as long as the guard forbids our streams."""
        if added.bytes_per_s:
            until = self._traffic.now + tuning.SHORT_REST_S
            self.ceiling = Ceiling(tuning.AFTER_GUARD_SHARE * added.bytes_per_s, until, Sign.QUIET)
            self.room.has_choked, self._back_off, self._paused_bytes_per_s = True, None, 0.0
        if added.found_hz:
            self._alone_since = self._traffic.now
        self._pause(State.STOPPED)

    def steer(self, added: OurStreams, demand: Demand, is_settled: bool, our_replies: int) -> None:
        """Call it with each snapshot. `is_settled` says that the vehicle has done all that we asked.

        `our_replies` counts the parameters that we asked for ourselves, which are no download.
        """
        traffic = self._traffic
        self.bytes_per_s = min(self.bytes_per_s, demand.most)
        self._judge_since = max(self._judge_since, traffic.came_back_at + tuning.AFTER_SILENCE_S)
        if added.found_hz:
            self._alone_since = traffic.now
        if is_downloading(traffic, our_replies, self.state is State.YIELDING):
            self._yield()
        elif self.state is State.INHERITING:
            self._try_inherited_rates(added, is_settled)
        elif not added.found_hz:
            self._listen(added, demand, is_settled)
        elif self.baseline is None or not self.bytes_per_s:
            pass  # our cuts are on their way
        elif harm := self._find_harm(self.baseline, added):
            self._retreat(harm, self.baseline, added)
        elif is_settled and not self._is_on_probation():
            self._follow_the_pilot(self.baseline, added)
            self._fit(self.baseline, added, demand)

    def _pause(self, state: State) -> None:
        self.state, self.bytes_per_s, self._recent_rooms = state, 0.0, []

    def _yield(self) -> None:
        self._paused_bytes_per_s = max(self.bytes_per_s, self._paused_bytes_per_s)
        back_off = self._back_off
        if back_off and self._traffic.now < back_off.at + tuning.RELIEF_S:
            self.ceiling, self._back_off = back_off.earlier_ceiling, None  # its first moments passed for harm
        self._alone_since = self._traffic.now
        self._pause(State.YIELDING)

    def _try_inherited_rates(self, added: OurStreams, is_settled: bool) -> None:
        """Keep them, with no pause, if they arrive on time over a link that has idle time and no overflow."""
        span = self._traffic.span(tuning.LISTEN_S, least=tuning.LEAST_LEFTOVER_S)
        if span is None:
            return
        is_choking = span.overflows or (span.lost >= tuning.LEAST_LOST_FRAMES and not span.is_clearly_idle)
        is_late = added.sure_lateness(span) > tuning.ON_TIME_SHARE
        if is_choking or is_late or (is_settled and not added.bytes_per_s):
            self._pause(State.LISTENING)
        elif is_settled and (whole := self._traffic.span(tuning.LISTEN_S)):
            if whole.is_full:
                self._pause(State.LISTENING)
            else:
                self._adopt(Baseline(whole, whole, added))
                self.state, self.bytes_per_s = State.HOLDING, added.bytes_per_s

    def _listen(self, added: OurStreams, demand: Demand, is_settled: bool) -> None:
        """While nothing of ours flows, all that does is the pilot's."""
        if self.state in (State.YIELDING, State.STOPPED):
            self.state = State.LISTENING
        if (baseline := self._learn_baseline(added)) and is_settled:
            self._fit(baseline, added, demand)

    def _learn_baseline(self, added: OurStreams) -> Baseline | None:
        """None until we have listened for long enough."""
        traffic = self._traffic
        since = max(self._alone_since, traffic.came_back_at + tuning.AFTER_SILENCE_S)
        recent = traffic.span(tuning.LISTEN_S, since)
        span = traffic.whole_seconds(tuning.LONGEST_LISTEN_S, since)
        if recent is None or span is None:
            return None
        # A link that is nearly full takes long to empty the queue that we left, which is not its own delay.
        is_draining = min(recent.lags, default=0.0) > tuning.STANDING_LAG_S and not recent.is_clearly_idle
        if is_draining and traffic.now < self.ceiling.until:
            self._alone_since = traffic.now - tuning.STANDING_SPAN_S
            return None
        baseline = Baseline(span, recent, added)
        if baseline.is_slow and span.lost and span.seconds < tuning.LOSSY_LISTEN_S - tuning.SNAPSHOT_EVERY_S:
            return None
        back_off = self._back_off
        if back_off and (
            not back_off.was_provoked
            or persists_without_us(back_off.harm, back_off.baseline, baseline, recent)
        ):
            self.ceiling, self._back_off = back_off.earlier_ceiling, None  # the link itself has changed
        if traffic.accept_delay(span.seconds):
            return None  # the lags are counted anew from the next snapshot
        self.room.learn(span, recent)
        self._adopt(baseline)
        return baseline

    def _adopt(self, baseline: Baseline) -> None:
        self.baseline, self._judge_since = baseline, self._traffic.now

    def _follow_the_pilot(self, baseline: Baseline, added: OurStreams) -> None:
        now, since = self._traffic.now, max(self._judge_since, added.changed_at)
        if now < self._followed_at + tuning.FOLLOW_EVERY_S or not (cost_span := self._cost_span(added)):
            return
        self._followed_at = now
        baseline.follow(self._traffic.whole_seconds(tuning.FOLLOW_S, since) or cost_span, cost_span, added)

    def _fit(self, baseline: Baseline, added: OurStreams, demand: Demand) -> None:
        """Move towards the room that the link is measured to have."""
        traffic, now = self._traffic, self._traffic.now
        # Harm may mean that the link has shrunk, so what was timed before it no longer holds.
        longer = traffic.span(tuning.TIMING_S, self._harmed_at, least=0)
        recent = traffic.span(tuning.LISTEN_S)
        if recent is None or longer is None:
            return
        room, most = self.room.aimed(baseline, longer), self.room.most(baseline, longer, recent)
        if added.bytes_per_s > most:
            self._give_back(tuning.AIM_SHARE * min(most, self.bytes_per_s), baseline)
            return
        lasting = [(at, each) for at, each in self._recent_rooms if at > now - tuning.ROOM_LASTS_S]
        self._recent_rooms = [*lasting, (now, min(room, most))]
        target = min(each for _, each in self._recent_rooms)
        if now < self.ceiling.until:
            target = min(target, self.ceiling.beside(baseline))
        is_alone, goal = not added.found_hz, min(target, demand.most)
        if is_alone and (target < demand.least or not target):
            self.state, self.bytes_per_s = State.FULL, 0.0
        elif is_alone and demand.most and not self.room.is_checked:
            self.state = State.CHECKING
        elif goal < demand.next_up or is_more_futile(traffic, baseline, added, self.room.planned_slowdown):
            self.state, self._paused_bytes_per_s = State.HOLDING, 0.0
            if now >= self.ceiling.until:  # we have all that fits again
                self.ceiling = Ceiling()
        else:
            self._step_up(baseline, added, demand.next_up, goal, is_timed=room < math.inf)

    def _step_up(
        self, baseline: Baseline, added: OurStreams, least: float, most: float, is_timed: bool
    ) -> None:
        is_careful = self.bytes_per_s >= tuning.NEAR_CEILING_SHARE * self.ceiling.bytes_per_s
        if not has_proved_harmless(self._traffic, baseline, added, is_careful):
            return
        stepped = self.bytes_per_s + step_size(baseline.bytes_per_s + added.bytes_per_s, is_timed, is_careful)
        if not is_careful:
            stepped = min(stepped, self.ceiling.bytes_per_s)
        self.bytes_per_s = min(max(stepped, least, self._paused_bytes_per_s), most)
        self.state, self._raised_at, self._back_off = State.RAISING, self._traffic.now, None

    def _give_back(self, room: float, baseline: Baseline) -> None:
        """If only our own streams let the link be timed, then finding this out again is a probe."""
        until = self._rests.take(self._traffic.now, was_probing=baseline.span.capacity is None)
        self.ceiling = Ceiling(room, until, None, baseline.bytes_per_s)
        self.state, self.bytes_per_s = State.HOLDING, room

    def _is_on_probation(self) -> bool:
        back_off = self._back_off
        is_recent = back_off is not None and self._traffic.now < back_off.at + tuning.RELAPSE_S
        return self.state is State.BACKED_OFF and is_recent

    def _find_harm(self, baseline: Baseline, added: OurStreams) -> Harm | None:
        now, back_off = self._traffic.now, self._back_off
        is_stepping = now < self._raised_at + tuning.PROVOKED_WITHIN_S
        tolerance = Tolerance(self.room.cost_share, self.room.allowed_slowdown, not is_stepping)
        finder = HarmFinder(self._traffic, baseline, added, tolerance, self._judge_since)
        if back_off is None or now >= back_off.at + tuning.RELIEF_S:
            return finder.find()
        # The cut has yet to bring relief, but the queue must at least have stopped growing.
        lag = finder._replace(since=back_off.at + tuning.CUT_ARRIVES_S).sudden_lag()
        lag_before = back_off.harm.size if back_off.harm.sign is Sign.LAG else 0.0
        return lag if lag and lag.size > lag_before + tuning.STILL_GROWING_S else None

    def _retreat(self, harm: Harm, baseline: Baseline, added: OurStreams) -> None:
        now = self._harmed_at = self._traffic.now
        self.room.has_choked |= harm.sign is not Sign.SLOWER
        if self._is_on_probation():
            self._pause(State.LISTENING)
            return
        was_provoked = now < self._raised_at + tuning.PROVOKED_WITHIN_S
        room = min(self.room.shown_by(harm, baseline, added), tuning.BACK_OFF_SHARE * added.bytes_per_s)
        if harm.sign is Sign.LOSS and was_provoked and baseline.is_slow and not harm.span.is_full:
            room = 0.0  # a burst that barely fits the buffer overflows it at any rate of ours
        self._back_off = BackOff(harm, now, was_provoked, baseline, self.ceiling)
        # PX4's budget is a parameter, so there is little use in probing for it again.
        is_fixed = was_provoked and harm.sign is Sign.SLOWER and self.room.is_px4
        until = now + tuning.LONGEST_REST_S if is_fixed else self._rests.take(now, was_provoked)
        self.ceiling = Ceiling(room, until, harm.sign, baseline.bytes_per_s)
        self.state, self.bytes_per_s, self._paused_bytes_per_s = State.BACKED_OFF, room, 0.0
        self._judge_since = now + tuning.RELIEF_S
        if not was_provoked and room < tuning.NEW_LINK_SHARE * added.bytes_per_s:
            self._pause(State.LISTENING)
