"""How many bytes a second we may add to the pilot's: what is spare, as measured, and no more.

Like LEDBAT (RFC 6817) it is a guest, which yields at the first sign of a queue.
"""

import math
from typing import NamedTuple

from groundstation.telemetry.rates.harm import (
    QUEUE_ALLOWED_S,
    TRANSFER_S,
    Harm,
    Ours,
    Sign,
    Usual,
    find_harm,
    is_stirring,
    is_transferring,
    sure_lateness,
)
from groundstation.telemetry.rates.loss import UsualLoss
from groundstation.telemetry.rates.room import FASTEST_RADIO, NOISE, SHARE_OF_SPARE, Room
from groundstation.telemetry.rates.traffic import Span, Traffic

LISTEN_S, LONGEST_LISTEN_S = 3.0, 10.0
ROOM_LASTS_S = 4.0
STEP_S, STEP_SHARE, LEAST_STEP = 0.5, 0.55, 250.0  # a step adds this share of all traffic, or so many B/s
# On an untimed link that may still be a usual radio, a step too far has to fit in its buffer.
BLIND_STEP_SHARE, USUAL_RADIO = 0.3, 3500.0
CAREFUL_STEP_S, CAREFUL_STEP_SHARE = 3.0, 0.1  # past a rate that has done harm
FIRST_REST_S, REST_S, LONGEST_REST_S = 15.0, 60.0, 960.0  # before probing again; it doubles
PROVOKED_WITHIN_S = 10.0  # harm this soon after a step is the step's doing
AFTER_SILENCE_S = 1.0  # what a fade held back is still coming in
STILL_GROWING_S = 0.25  # more lag than this after stepping back takes everything at once
DRAINING_SHARE = 0.6  # of the room, while a queue empties


class Demand(NamedTuple):
    """Bytes a second."""

    least: float  # that is of any use
    most: float
    next_up: float  # that would change anything


class Limit(NamedTuple):
    """What a full link has taught us."""

    bytes_per_s: float = math.inf
    until: float = -math.inf  # when we may probe past it
    sign: Sign | None = None
    lossy: Span | None = None  # where that sign was loss


class StepBack(NamedTuple):
    """One whose effect is being watched."""

    harm: Harm
    at: float
    limit_before: Limit


class Budget:
    def __init__(self, traffic: Traffic, cost_limit: float) -> None:
        self.bytes_per_s = 0.0
        self.room, self.limit = Room(cost_limit), Limit()
        #: The share of the pilot's rate that we are taking, once that can be told.
        self.cost: float | None = None
        self.is_yielding = False  # to a download
        self.is_climbing = True
        self.has_no_room = False
        self._traffic = traffic
        self._usual: Usual | None = None
        self._loss = UsualLoss()
        self._step_back: StepBack | None = None
        self._rest_s = REST_S
        self._raised_at = self._followed_at = self._judge_from = self._alone_from = -math.inf
        self._loss_noted_at = -math.inf
        self._before_yielding = self._raised_from = 0.0
        self._rooms: list[tuple[float, float]] = []
        self._comebacks = traffic.comebacks

    @property
    def may_ask(self) -> bool:
        """On a link that is full, even the answer to a question could push out one of the pilot's."""
        return self.room.spare > NOISE and not self.is_yielding

    def try_afresh(self) -> None:
        self.limit, self.is_climbing = Limit(), True

    def allow_cost(self, cost_limit: float) -> None:
        if cost_limit < self.room.cost_limit and self.room.given_up:
            self.bytes_per_s = 0.0  # what the pilot has without us must be seen again
        self.room.cost_limit = cost_limit
        self.try_afresh()

    def steer(self, ours: Ours, demand: Demand, is_settled: bool, replies: int) -> None:
        """Call it with each new snapshot. `replies` counts our own parameters of the last TRANSFER_S."""
        traffic, now = self._traffic, self._traffic.now
        if self._comebacks != traffic.comebacks:
            self._comebacks, self._judge_from = traffic.comebacks, now + AFTER_SILENCE_S
            self._alone_from = now + AFTER_SILENCE_S / 2
        self.bytes_per_s = min(self.bytes_per_s, demand.most)
        is_alone = not ours.found_bytes_per_s
        if not is_alone:
            self._alone_from = now
        self._note_loss(is_alone)
        if self._yields(replies) or (is_alone and not self._learn()) or (usual := self._usual) is None:
            return
        self._measure_cost(usual, ours)
        if self._step_back is not None:
            self._judge(self._step_back, usual, ours)
        elif ours.bytes_per_s and (harm := self._harm(usual, ours, self._judge_from)):
            self._retreat(harm, usual, ours)
            self.has_no_room = self.limit.bytes_per_s < demand.least
        elif is_settled and not (self.may_ask and self.room.nominal_read_at == -math.inf):
            self._follow(usual, ours)
            self._fit(usual, ours, demand)

    def _harm(self, usual: Usual, ours: Ours, since: float) -> Harm | None:
        return find_harm(self._traffic, usual, ours, self.room.cost_limit, since)

    def _yields(self, replies: int) -> bool:
        self.is_yielding = is_transferring(self._traffic.span(TRANSFER_S, least=0), replies, self.is_yielding)
        if self.is_yielding:
            self._before_yielding = max(self.bytes_per_s, self._before_yielding)
            if self._step_back is not None:  # the download's first moments passed for harm
                self.limit, self._step_back = self._step_back.limit_before, None
            self.bytes_per_s, self._alone_from, self.cost = 0.0, self._traffic.now, 0.0
        return self.is_yielding

    def _note_loss(self, is_alone: bool) -> None:
        """Each second's loss is the link's own, unless a step or a download may have caused it."""
        now = self._traffic.now
        is_fair = not (self._step_back or self.is_yielding) and (
            is_alone or now > self._raised_at + PROVOKED_WITHIN_S
        )
        if not is_fair:
            self._loss_noted_at = now
        elif second := self._traffic.span(1.0, max(self._loss_noted_at, self._judge_from - 1) - 0.01):
            self._loss_noted_at = now
            self._loss.add(second)
            if self._usual and self.limit.lossy and not self._usual.added_loss(self.limit.lossy):
                self.limit = Limit()  # the link loses as much by itself

    def _learn(self) -> bool:
        """While nothing of ours flows, all that does is the pilot's. False until that has lasted."""
        traffic, since = self._traffic, self._alone_from
        if (recent := traffic.span(LISTEN_S, since)) is None:
            return False
        if (back := self._step_back) and self._usual and back.harm.persists(self._usual, recent, 0.5):
            if back.harm.sign is Sign.LOSS or recent.has_room:
                self.limit = back.limit_before
            if back.harm.sign is Sign.LOSS:
                self._loss.start_over(recent)
        self._step_back = None
        # A link that is nearly full takes long to empty the queue that we left, which is not its own delay.
        if traffic.now < self.limit.until and min(recent.lags, default=0) > QUEUE_ALLOWED_S:
            self.bytes_per_s, self._alone_from = 0.0, traffic.now - 1
            return False
        traffic.accept_delay(min(traffic.now - since, LONGEST_LISTEN_S))
        span = traffic.whole_seconds(LONGEST_LISTEN_S, since) or recent
        self._usual, self._judge_from = Usual(span, recent, self._loss), traffic.now - 0.2
        self.room.learn(self._usual, span, recent)
        return True

    def _follow(self, usual: Usual, ours: Ours) -> None:
        now, since = self._traffic.now, max(self._judge_from, ours.changed_at)
        if not ours.found_bytes_per_s or now < max(self._followed_at + 1, since + LISTEN_S):
            return
        if longer := self._traffic.whole_seconds(6.0, since):
            self._followed_at, self.has_no_room = now, False
            usual.follow(longer, ours)

    def _measure_cost(self, usual: Usual, ours: Ours) -> None:
        seconds = 15.0 if self.room.given_up else 5.0
        if not ours.found_bytes_per_s:
            self.cost = 0.0
        elif span := self._traffic.span(seconds, max(ours.changed_at, self._judge_from), least=1.0):
            self.cost = 1 - (1 - usual.slowdown(span, ours)) * (1 - usual.added_loss(span))

    def _fit(self, usual: Usual, ours: Ours, demand: Demand) -> None:
        """Move towards the room that the link is measured to have."""
        traffic, now = self._traffic, self._traffic.now
        short, long = traffic.span(LISTEN_S), traffic.span(LONGEST_LISTEN_S, least=LISTEN_S)
        if short is None or long is None:
            return
        # What a full link has shown is surer than the timing of its bursts.
        is_shown = self.limit.sign is not None and now < self.limit.until
        lately, overall = (self.room.measured(usual, span, at_most=is_shown) for span in (short, long))
        at_most = max(lately, self.room.measured(usual, long, at_most=True))
        if ours.bytes_per_s > max(max(lately, overall) / SHARE_OF_SPARE, at_most) + NOISE:
            self.bytes_per_s = max(lately, overall)
            self.limit = Limit(self.bytes_per_s, max(self.limit.until, now + FIRST_REST_S), self.limit.sign)
            return
        if ours.bytes_per_s >= demand.most:
            self.limit = Limit(until=self.limit.until)
        # Noise would lift the rate at each of its peaks, so the room has to last.
        self._rooms = [(at, room) for at, room in self._rooms if at > now - ROOM_LASTS_S] + [(now, overall)]
        target = min(demand.most, 1.15 * lately, *(room for _, room in self._rooms))
        if now < self.limit.until:
            target = min(target, self.limit.bytes_per_s)
        if target < demand.next_up:
            self.is_climbing, self._before_yielding = False, 0.0
            self.has_no_room = target < demand.least and not ours.bytes_per_s
        elif step := self._next_step(usual, ours, is_timed=overall < math.inf):
            self.bytes_per_s = min(
                max(self.bytes_per_s + step, demand.next_up, self._before_yielding), target
            )
            self._raised_at, self._raised_from = now, ours.bytes_per_s
            self.is_climbing = self.limit.sign is None

    def _next_step(self, usual: Usual, ours: Ours, is_timed: bool) -> float:
        """0 while the last one has yet to prove harmless."""
        traffic, total = self._traffic, usual.bytes_per_s + ours.bytes_per_s
        is_careful = self.limit.sign is not None and self.bytes_per_s >= 0.9 * self.limit.bytes_per_s
        if not ours.bytes_per_s:
            return STEP_SHARE * total if is_timed and not is_careful else 1.0
        if traffic.now < ours.changed_at + (CAREFUL_STEP_S if is_careful else STEP_S):
            return 0.0
        if is_stirring(traffic, usual, ours):
            return 0.0
        span = traffic.span(2.0, ours.changed_at, least=0)
        if span and not self.room.given_up and sure_lateness(span, ours) > 0.3:
            self.is_climbing = False  # asking for more does not bring more
            return 0.0
        if is_careful:
            return CAREFUL_STEP_SHARE * total
        share = STEP_SHARE if is_timed or total > USUAL_RADIO else BLIND_STEP_SHARE
        return max(share * total, LEAST_STEP) if total < FASTEST_RADIO / 2 else total

    def _retreat(self, harm: Harm, usual: Usual, ours: Ours) -> None:
        now, again = self._traffic.now, self._step_back
        room = self.room.shown_by(harm, usual, ours)
        # A fade in a short span hides capacity, and right after our own step the link has hardly shrunk.
        if harm.sign is Sign.LAG and now < self._raised_at + LISTEN_S and (longer := self._traffic.span(1.5)):
            room = max(room, self.room.shown_by(harm._replace(span=longer), usual, ours))
        self._step_back = StepBack(harm, now, again.limit_before if again else self.limit)
        self._before_yielding, self.is_climbing = 0.0, False
        lossy = harm.span if harm.sign is Sign.LOSS else None
        if again:
            # Flow control outlasts its cause by seconds, which says little about the room.
            room = max(room, 0.7 * self.limit.bytes_per_s) if harm.sign is Sign.SLOWER else room
            self.limit = Limit(min(room, self.limit.bytes_per_s), self.limit.until, harm.sign, lossy)
            self.bytes_per_s = 0.0
            return
        if now > self.limit.until + LONGEST_REST_S:
            self._rest_s = REST_S
        rest_s = FIRST_REST_S
        has_queue = harm.sign is not Sign.SLOWER or not (harm.span.has_room or harm.span.capacity is None)
        room = min(room, 0.8 * ours.bytes_per_s)
        if now < self._raised_at + PROVOKED_WITHIN_S:
            rest_s, self._rest_s = self._rest_s, min(2 * self._rest_s, LONGEST_REST_S)
            # PX4 slows streams the moment that its budget is passed, so the step before was within it.
            if not has_queue and now < self._raised_at + LISTEN_S and not self.room.given_up:
                room = max(room, min(self._raised_from, room / SHARE_OF_SPARE))
        self.limit = Limit(room, now + rest_s, harm.sign, lossy)
        is_to_drain = has_queue and not self.room.given_up
        self.bytes_per_s = self.limit.bytes_per_s * (DRAINING_SHARE if is_to_drain else 1)

    def _judge(self, back: StepBack, usual: Usual, ours: Ours) -> None:
        """Whether stepping back has helped. Harm that is unchanged, on a link with room, is not ours."""
        traffic, harm = self._traffic, back.harm
        soon = self._harm(usual, ours, back.at + 0.3) if harm.sign is Sign.LAG else None
        if soon and soon.sign is Sign.LAG and soon.size > harm.size + STILL_GROWING_S:
            return self._retreat(soon, usual, ours)
        since = max(back.at + 0.5, min(ours.changed_at, back.at + 1.5), self._judge_from)
        still = self._harm(usual, ours, since)
        is_worse = still is not None and (still.sign is not harm.sign or still.size > 1.5 * harm.size + 0.05)
        span = traffic.span(harm.takes_s, since, least=0.8 if is_worse else harm.takes_s)
        if span is None:
            return
        persists = harm.persists(usual, span, 0.7)
        if still is None and not persists:
            self._step_back, self._judge_from = None, since
        elif persists and span.has_room and not is_worse:
            usual.loss.start_over(span)
            traffic.accept_delay(span.seconds)
            self.limit, self._step_back, self._judge_from = back.limit_before, None, traffic.now
        elif still and still.sign is Sign.LAG and still.size < 0.7 * harm.size:
            self._step_back = back._replace(harm=still, at=traffic.now - 0.5)  # the queue is draining
        else:
            self._retreat(still or harm._replace(span=span), usual, ours)
