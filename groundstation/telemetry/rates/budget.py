"""How many bytes a second we may add to the pilot's: what is spare, as measured, and no more.

Like LEDBAT (RFC 6817) it is a guest, which yields at the first sign of a queue.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates.harm import (
    DEFAULT_COST,
    Harm,
    Ours,
    Sign,
    Usual,
    find_harm,
    is_stirring,
    sure_lateness,
)
from groundstation.telemetry.rates.traffic import Interval, Span, Traffic

LISTEN_S = 3.0
SHARE_OF_SPARE = 0.75  # the rest is for the pilot's commands, and for error in the measurement
ROOM_NOISE = 30.0  # bytes a second
ROOM_LASTS_S = 4.0
FASTEST_RADIO = 12_000.0  # bytes a second; a higher capacity is too fine to time, and is found by stepping
THROTTLED = 1.04  # the pilot's attitude this much slower than its interval means a full link

STEP_S, STEP_SHARE, LEAST_STEP = 0.5, 0.55, 250.0  # a step adds this share of all traffic, or so many B/s
CAREFUL_STEP_S, CAREFUL_STEP_SHARE = 3.0, 0.1  # once the link has been found full
FIRST_REST_S, REST_S, LONGEST_REST_S = 15.0, 60.0, 960.0  # before probing again; it doubles
PROVOKED_WITHIN_S = 10.0
AFTER_SILENCE_S = 1.0  # what a fade held back is still coming in

_TRANSFERS = [
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in (
        "PARAM_VALUE",
        "LOG_ENTRY",
        "LOG_DATA",
        "FILE_TRANSFER_PROTOCOL",
        "MISSION_ITEM",
        "MISSION_ITEM_INT",
        "MISSION_REQUEST",
        "MISSION_REQUEST_INT",
    )
]
TRANSFER_FRAMES, TRANSFER_S = 6, 1.5


class Demand(NamedTuple):
    """Bytes a second."""

    least: float  # that is of any use
    most: float
    next_up: float  # that would change anything


class Cut(NamedTuple):
    """A step back whose effect is being watched."""

    harm: Harm
    at: float
    rest_before: tuple[float, float, bool]


class Budget:
    def __init__(self, traffic: Traffic, cost_limit: float) -> None:
        self.bytes_per_s = 0.0
        self.cost_limit = cost_limit
        #: The share of the pilot's rate that we are taking, once that can be told.
        self.cost: float | None = None
        self.is_yielding = False  # to a download
        self.held_back_by: Sign | None = None
        self.is_climbing = True
        self.has_no_room = False
        #: Bytes a second that the link was last seen to have spare without us.
        self.spare = 0.0
        #: A message of the pilot's and its interval in seconds, as the vehicle has it set.
        self.nominal: tuple[int, float] | None = None
        self.is_throttled = False
        self._traffic = traffic
        self._usual: Usual | None = None
        self._cut: Cut | None = None
        self._limit, self._rest_until, self._is_careful = math.inf, -math.inf, False
        self._rest_s = REST_S
        self._raised_at = self._followed_at = self._judge_from = self._idle_from = -math.inf
        self._before_yielding = 0.0
        self._rooms: list[tuple[float, float]] = []
        self._comebacks = traffic.comebacks

    @property
    def may_ask(self) -> bool:
        """On a link that is full, even the answer to a question could push out one of the pilot's."""
        return self.spare > ROOM_NOISE and not self.is_yielding

    def try_afresh(self) -> None:
        self._limit, self._is_careful, self.held_back_by, self.is_climbing = math.inf, False, None, True

    def allow_cost(self, cost_limit: float) -> None:
        if cost_limit < self.cost_limit and self._given_up:
            self.bytes_per_s = 0.0  # what the pilot has without us must be seen again
        self.cost_limit = cost_limit
        self.try_afresh()

    def steer(self, ours: Ours, demand: Demand, is_settled: bool, replies: int) -> None:
        """Call it with each new snapshot. `replies` is how many of the last parameters were for us."""
        traffic, now = self._traffic, self._traffic.now
        if self._comebacks != traffic.comebacks:
            self._comebacks, self._judge_from = traffic.comebacks, now + AFTER_SILENCE_S
        self.bytes_per_s = min(self.bytes_per_s, demand.most)
        if ours.found_bytes_per_s:
            self._idle_from = now
        if self._yields_to_transfer(replies):
            return
        if not ours.found_bytes_per_s and not self._learn():
            return
        if (usual := self._usual) is None:
            return
        self._measure_cost(usual, ours)
        if self._cut is not None:
            self._judge(self._cut, usual, ours)
        elif ours.bytes_per_s and (
            harm := find_harm(traffic, usual, ours, self.cost_limit, self._judge_from)
        ):
            self._step_back(harm, usual, ours)
        elif is_settled:
            self._follow(usual, ours)
            self._fit(usual, ours, demand)

    def _yields_to_transfer(self, replies: int) -> bool:
        span, now = self._traffic.span(TRANSFER_S, least=0), self._traffic.now
        frames = sum(span.counts.get(message, 0) for message in _TRANSFERS) if span else 0
        was_yielding = self.is_yielding
        self.is_yielding = frames - replies >= (TRANSFER_FRAMES / 3 if was_yielding else TRANSFER_FRAMES)
        if self.is_yielding:
            if not was_yielding:
                self._before_yielding = max(self.bytes_per_s, self._before_yielding)
                if self._cut is not None:  # the download's first moments passed for harm
                    self._limit, self._rest_until, self._is_careful = self._cut.rest_before
            self.bytes_per_s, self._cut, self._idle_from, self.cost = 0.0, None, now, 0.0
        return self.is_yielding

    def _learn(self) -> bool:
        """While nothing of ours flows, all that does is the pilot's. False until that has lasted."""
        traffic = self._traffic
        since = max(self._idle_from, self._judge_from - AFTER_SILENCE_S / 2)
        if (recent := traffic.span(LISTEN_S, since)) is None:
            return False
        seconds = math.floor((traffic.span(10.0, since, least=0) or recent).seconds + 0.05)
        traffic.accept_delay(seconds)
        span = traffic.span(seconds, since, least=0) or recent
        if self._cut is not None:
            if self._usual is not None and self._persists(self._cut.harm, self._usual, recent, 0.5):
                self._limit, self._rest_until, self._is_careful = self._cut.rest_before
            self._cut = None
        self._usual = Usual(span, recent)
        self.is_throttled = (
            self._throttle(recent.intervals) > THROTTLED and recent.throughput < FASTEST_RADIO / 2
        )
        self.spare = self._spare(self._usual, span.capacity)
        self._judge_from = traffic.now - 0.2
        return True

    def _throttle(self, intervals: Mapping[int, Interval]) -> float:
        """How many times slower than it is set to be the autopilot sends the pilot's stream."""
        if self.nominal is None or self.nominal[0] not in intervals:
            return 1.0
        return max(intervals[self.nominal[0]].low / self.nominal[1], 1.0)

    def _follow(self, usual: Usual, ours: Ours) -> None:
        now, since = self._traffic.now, max(self._judge_from, ours.changed_at)
        second, longer = self._traffic.span(1.0, since), self._traffic.span(6.0, since, least=3.0)
        if ours.found_bytes_per_s and second and longer and now >= self._followed_at + 1:
            self._followed_at, self.has_no_room = now, False
            whole = self._traffic.span(math.floor(longer.seconds + 0.05), since, least=0) or longer
            usual.follow(second, whole, ours, is_loss_usual=now > self._raised_at + PROVOKED_WITHIN_S)

    def _measure_cost(self, usual: Usual, ours: Ours) -> None:
        span = self._traffic.span(5.0, max(ours.changed_at, self._judge_from), least=1.0)
        if not ours.found_bytes_per_s:
            self.cost = 0.0
        elif span is not None:
            self.cost = 1 - (1 - usual.slowdown(span, ours)) * (1 - usual.added_loss(span))

    @property
    def _given_up(self) -> float:
        """The share of the pilot's rate that we plan to take. The default cost is only a margin."""
        return 0.8 * max(self.cost_limit - DEFAULT_COST, 0)

    def _room(self, usual: Usual, capacity: float | None) -> float:
        if self.is_throttled:
            return self._spare(usual, 0.0) * self._throttle(usual.intervals)
        return self._spare(usual, capacity)

    def _spare(self, usual: Usual, capacity: float | None) -> float:
        """What we may ask for, on a link that delivers `capacity`."""
        if capacity is None or capacity > FASTEST_RADIO:
            return math.inf
        spare = SHARE_OF_SPARE * max(capacity - usual.bytes_per_s, 0)
        taken = usual.bytes_per_s * self._given_up / (1 - self._given_up)
        return (spare + taken) / max(1 - usual.loss, 0.2)

    def _fit(self, usual: Usual, ours: Ours, demand: Demand) -> None:
        """Move towards the room that the link is measured to have."""
        traffic, now = self._traffic, self._traffic.now
        short, long = traffic.span(LISTEN_S), traffic.span(10.0, least=LISTEN_S)
        if short is None or long is None:
            return
        rooms = [self._room(usual, span.capacity) for span in (short, long)]
        if ours.bytes_per_s > max(rooms) / SHARE_OF_SPARE + ROOM_NOISE:
            self.bytes_per_s = self._limit = max(rooms)
            self._rest_until = max(self._rest_until, now + FIRST_REST_S)
            return
        limit = self._limit if now < self._rest_until else math.inf
        # Noise would lift the rate at each of its peaks, so the room has to last.
        self._rooms = [(at, room) for at, room in self._rooms if at > now - ROOM_LASTS_S] + [(now, rooms[1])]
        target = min(demand.most, limit, 1.15 * rooms[0], *(room for _, room in self._rooms))
        if ours.bytes_per_s >= demand.most:
            self._is_careful, self.held_back_by = False, None
        if target < max(demand.next_up, demand.least) or target <= self.bytes_per_s:
            self.is_climbing, self._before_yielding = False, 0.0
            self.has_no_room = target < demand.least and not ours.bytes_per_s
            return
        is_careful = self._is_careful and limit == math.inf and self.bytes_per_s >= self._limit * 0.9
        if ours.bytes_per_s:
            if now < ours.changed_at + (CAREFUL_STEP_S if is_careful else STEP_S):
                return
            if is_stirring(traffic, usual, ours):
                return
            since_change = traffic.span(2.0, ours.changed_at, least=0)
            if since_change and not self._given_up and sure_lateness(since_change, ours) > 0.3:
                self.is_climbing = False  # asking for more does not bring more
                return
        total = usual.bytes_per_s + ours.bytes_per_s
        step = total * (CAREFUL_STEP_SHARE if is_careful else STEP_SHARE if total < FASTEST_RADIO / 2 else 1)
        step = step if is_careful or not ours.bytes_per_s else max(step, LEAST_STEP)
        if not ours.bytes_per_s and (is_careful or rooms[1] == math.inf):
            step = min(step, LEAST_STEP)
        higher = max(
            (self.bytes_per_s if ours.bytes_per_s else 0) + step,
            demand.next_up,
            demand.least,
            self._before_yielding,
        )
        self.bytes_per_s, self._raised_at = min(higher, target), now
        self.is_climbing = not self._is_careful

    def _step_back(self, harm: Harm, usual: Usual, ours: Ours) -> None:
        now, asked = self._traffic.now, ours.bytes_per_s
        if harm.sign is Sign.SLOWER:
            spare = max((usual.bytes_per_s + asked) * (1 - harm.size) - usual.bytes_per_s, 0)
            room = SHARE_OF_SPARE * spare + (asked - spare) * self._given_up / harm.size
        else:
            # What gets through a link that is full is its capacity.
            room = self._spare(usual, min(harm.span.throughput, FASTEST_RADIO))
            if harm.span.throughput > FASTEST_RADIO:
                room = SHARE_OF_SPARE * (harm.span.throughput - usual.bytes_per_s)
        rest_before = (
            self._cut.rest_before if self._cut else (self._limit, self._rest_until, self._is_careful)
        )
        if self._cut is None:
            is_provoked = now < self._raised_at + PROVOKED_WITHIN_S
            if now > self._rest_until + LONGEST_REST_S:
                self._rest_s = REST_S
            self._rest_until = now + (self._rest_s if is_provoked else FIRST_REST_S)
            self._rest_s = min(self._rest_s * (2 if is_provoked else 1), LONGEST_REST_S)
        self._limit, self._is_careful = max(min(room, 0.8 * asked), 0), True
        # A queue has to drain as well as to stop growing, and a second cut takes everything.
        is_drained = harm.sign is Sign.SLOWER and (harm.span.has_room or harm.span.capacity is None)
        self.bytes_per_s = 0.0 if self._cut else self._limit * (1 if is_drained else 0.6)
        self._cut, self.held_back_by = Cut(harm, now, rest_before), harm.sign
        self._before_yielding, self.is_climbing = 0.0, False

    def _judge(self, cut: Cut, usual: Usual, ours: Ours) -> None:
        """Whether the cut has helped. Harm that it leaves as it was, on a link with room, is not ours."""
        traffic, harm = self._traffic, cut.harm
        since = max(cut.at + 0.5, min(ours.changed_at, cut.at + 1.5), self._judge_from)
        lost_per_s = harm.size * harm.span.sent / harm.span.seconds
        wait = min(max(8 / lost_per_s, 1.5), 10.0) if harm.sign is Sign.LOSS else 1.5
        is_worse = (worse := find_harm(traffic, usual, ours, self.cost_limit, since)) and (
            worse.sign is not harm.sign or worse.size > 1.5 * harm.size + 0.05
        )
        span = traffic.span(wait, since, least=0.8 if is_worse else wait)
        if span is None or not ours.found_bytes_per_s:
            return
        if worse is None and not self._persists(harm, usual, span, 0.7):
            self._cut, self._judge_from = None, since
        elif self._persists(harm, usual, span, 0.7) and span.has_room and not is_worse:
            usual.accept_loss(span)
            traffic.accept_delay(span.seconds)
            self._limit, self._rest_until, self._is_careful = cut.rest_before
            self._cut, self._judge_from, self.held_back_by = None, traffic.now, None
        elif worse is not None and worse.sign is Sign.LAG and worse.size < 0.7 * harm.size:
            self._cut = cut._replace(harm=worse, at=traffic.now - 0.5)  # it is draining
        else:
            self._step_back(worse or harm._replace(span=span), usual, ours)

    def _persists(self, harm: Harm, usual: Usual, span: Span, share: float) -> bool:
        if harm.sign is Sign.LOSS:
            return span.loss - usual.loss >= share * harm.size
        return harm.sign is Sign.LAG and min(span.lags, default=0) - usual.least_lag >= share * harm.size
