"""Everything that is asked of one vehicle, from its first heartbeat until its intervals are back."""

import math
from bisect import bisect_right
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.rates.budget import Budget, Demand
from groundstation.telemetry.rates.changes import Changes, begin_cut, hz_of, keep_cutting
from groundstation.telemetry.rates.commands import Commander, Steps
from groundstation.telemetry.rates.harm import TRANSFER_S, Ours
from groundstation.telemetry.rates.leaving import Leaving, take_over
from groundstation.telemetry.rates.ledger import Ledger
from groundstation.telemetry.rates.needs import Level, levels, needs_of
from groundstation.telemetry.rates.parameters import Parameters
from groundstation.telemetry.rates.stream import Stream
from groundstation.telemetry.rates.traffic import Traffic

FIRST_STAMP_WITHIN_S = 2.5
NOMINAL_AGAIN_S, LONGEST_NOMINAL_AGAIN_S = 5.0, 480.0  # while the link seems full; it doubles


class Negotiation:
    def __init__(
        self, outbound: Outbound, heartbeat: Any, imu: str | None, cost_limit: float, ledger: Ledger | None
    ) -> None:
        self.vehicle = heartbeat.get_srcSystem(), heartbeat.get_srcComponent()
        self.heartbeat = heartbeat
        self.autopilot: int = heartbeat.autopilot
        is_ardupilot = self.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        self.traffic = Traffic(self.vehicle[0] << 8 | self.vehicle[1], is_ardupilot)
        self.commander = Commander(outbound, self.vehicle, self.traffic)
        self.parameters = Parameters(outbound, heartbeat)
        self.budget = Budget(self.traffic, cost_limit)
        self.changes: Changes = {}
        self.streams = [
            Stream(need, self.commander, self.traffic, self.changes, self.autopilot)
            for need in needs_of(heartbeat, imu)
        ]
        self.imu = self.streams[0]
        self.level = self.top_level = Level(0.0, (None,) * len(self.streams))
        self.leaving: Leaving | None = None
        self.leftovers: Changes = {}  # an earlier run's, while it is not known whether they still stand
        self._ledger = ledger
        self.has_taken_over = ledger is None or not ledger.exists(self.vehicle)
        self._steps = self._keep_streaming()
        self._changed_at = -math.inf
        self._nominal_again_s = NOMINAL_AGAIN_S
        self._restarts = 0
        self._chosen_for: object = None

    @property
    def is_over(self) -> bool:
        return self.leaving is not None and self.leaving.is_over

    def observe(self, message: Any, now: float) -> None:
        if (message.get_srcSystem(), message.get_srcComponent()) == self.vehicle:
            (self.parameters if message.get_type() == "PARAM_VALUE" else self.commander).observe(message, now)

    def start_over(self) -> None:
        self.budget.try_afresh()
        for stream in self.streams:
            stream.start_over()

    def restore(self, now: float) -> None:
        self.leaving = self.leaving or Leaving(self.changes, self.commander, self.traffic, now)

    def tick(self, now: float, quality: LinkQuality, wanted_hz: float) -> None:
        has_news = self.traffic.update(now, quality)
        if self.is_over:
            return
        if self.leaving is not None:
            self.leaving.tick()
        else:
            if has_news and self.has_taken_over:
                self._plan(wanted_hz)
            keep_cutting(self.changes, self.commander, self.traffic)
            next(self._steps)
            if self.budget.may_ask and not self.traffic.is_silent:
                self.parameters.tick(now, self.budget.room.spare)
        if self._ledger is not None and self.has_taken_over:
            self._ledger.keep(self.heartbeat, self.traffic.totals.uptime_s, self.changes)

    def _plan(self, wanted_hz: float) -> None:
        traffic, budget = self.traffic, self.budget
        if self._restarts != traffic.totals.restarts:
            self._restarts = traffic.totals.restarts
            self.parameters.read_afresh()
        offers = [stream.offer(self.parameters.ceiling_hz, not budget.is_yielding) for stream in self.streams]
        choices = levels(offers, wanted_hz, self.imu.has_arrived)
        costs = [level.bytes_per_s for level in choices]
        higher = [cost for cost in costs if cost > budget.bytes_per_s + 1e-6]
        demand = Demand(min(costs[1:], default=0.0), costs[-1], min(higher, default=math.inf))
        replies = self.parameters.replies_since(traffic.now - TRANSFER_S - 0.2)
        budget.steer(self._ours(), demand, self._is_settled(), replies)
        # The costs wander with each measurement, and the rates must not wander with them.
        if (reasons := (budget.bytes_per_s, choices[-1].rates)) != self._chosen_for:
            self._chosen_for, self.top_level = reasons, choices[-1]
            self.level = choices[bisect_right(costs, budget.bytes_per_s + 1e-6) - 1]
        # Relieving the link cannot wait for an answer that the crowding may be keeping from us.
        if sum(stream.cut_to(hz) for stream, hz in self._rates()):
            self._steps = self._keep_streaming()

    def _is_settled(self) -> bool:
        return not (self._is_cutting() or any(stream.is_below(hz) for stream, hz in self._rates()))

    def _is_cutting(self) -> bool:
        return any(change.cut and not change.cut.has_failed for change in self.changes.values())

    def _rates(self) -> list[tuple[Stream, float | None]]:
        return list(zip(self.streams, self.level.rates, strict=True))

    def _ours(self) -> Ours:
        changes = self.changes.items()
        shown = [
            self.traffic.now if c.shows_from == math.inf else c.shows_from for c in self.changes.values()
        ]
        self._changed_at = max([self._changed_at, *shown])
        return Ours(
            {m.id: c.asked / 1e6 for m, c in changes if c.shows_from < math.inf and not c.is_withdrawn},
            {m.id: c.found_hz * m.size for m, c in changes},
            self._changed_at,
            sum(max(hz_of(c.asked) - c.found_hz, 0) * m.size for m, c in changes if not c.is_withdrawn),
        )

    def _keep_streaming(self) -> Steps[None]:
        if not self.has_taken_over:
            yield from self._take_over()
        while True:
            if self.traffic.is_silent:
                pass
            elif self._is_nominal_due():
                yield from self._read_nominal()
            elif not self._is_cutting():
                for stream, hz in self._rates():
                    if stream.is_due(hz):
                        yield from stream.arrange(hz, is_essential=stream is self.imu)
                        break
            yield

    def _take_over(self) -> Steps[None]:
        """Put back what a run that crashed has left, before anything is taken for the pilot's."""
        assert self._ledger is not None
        while not self.traffic.totals.uptime_s and self.traffic.span(FIRST_STAMP_WITHIN_S) is None:
            yield
        self.leftovers = self._ledger.leftovers(self.vehicle, self.traffic.totals.uptime_s)
        for message, change in list(self.leftovers.items()):
            if (yield from take_over(message, change, self.commander, self.traffic)):
                self.changes[message] = change
                begin_cut(change, change.restore, self.traffic.now)
            del self.leftovers[message]
        self.has_taken_over = True

    def _is_nominal_due(self) -> bool:
        room = self.budget.room
        is_old = self.traffic.now > room.nominal_read_at + self._nominal_again_s
        is_needed = room.nominal_read_at == -math.inf or (is_old and room.is_throttled and not self.changes)
        return is_needed and self.budget.may_ask

    def _read_nominal(self) -> Steps[None]:
        """An attitude that comes slower than it is set to shows a full link, without our adding to it."""
        span, attitude, room = (
            self.traffic.span(3.0, least=0),
            mavlink.MAVLINK_MSG_ID_ATTITUDE,
            self.budget.room,
        )
        if span and attitude in span.counts and self.top_level.bytes_per_s:
            interval = yield from self.commander.read(attitude, range(3))
            if interval is not None:
                room.nominal = (attitude, interval / 1e6) if interval > 0 else None
        room.nominal_read_at = self.traffic.now
        self._nominal_again_s = min(2 * self._nominal_again_s, LONGEST_NOMINAL_AGAIN_S)
