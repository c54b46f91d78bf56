"""Everything that is asked of one vehicle, from its first heartbeat until its intervals are back."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.baseline import OurStreams
from groundstation.telemetry.rates.budget import Budget, Demand, State
from groundstation.telemetry.rates.changes import Changes, begin_cut, hz_of, keep_cutting
from groundstation.telemetry.rates.commands import Commander, Steps
from groundstation.telemetry.rates.guard import Guard
from groundstation.telemetry.rates.keeper import RateKeeper
from groundstation.telemetry.rates.leaving import Leaving, is_left_over
from groundstation.telemetry.rates.ledger import Ledger
from groundstation.telemetry.rates.levels import NOTHING, Level, levels
from groundstation.telemetry.rates.needs import Use, needs_of
from groundstation.telemetry.rates.parameters import Parameters
from groundstation.telemetry.rates.room import Room
from groundstation.telemetry.rates.traffic import Traffic


class Negotiation:
    def __init__(
        self, outbound: Outbound, heartbeat: Any, imu: str | None, cost_share: float, ledger: Ledger | None
    ) -> None:
        self.vehicle = heartbeat.get_srcSystem(), heartbeat.get_srcComponent()
        self.heartbeat = heartbeat
        self.autopilot: int = heartbeat.autopilot
        self.has_taken_over = ledger is None or not ledger.exists(self.vehicle)
        source = self.vehicle[0] << 8 | self.vehicle[1]
        self.guard = Guard(source)
        self.traffic = Traffic(source, self.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA)
        self.commander = Commander(outbound, self.vehicle, self.traffic)
        self.parameters = Parameters(outbound, heartbeat)
        room = Room(cost_share, is_px4=self.autopilot == mavlink.MAV_AUTOPILOT_PX4)
        self.budget = Budget(self.traffic, room, is_inheriting=not self.has_taken_over)
        self.changes: Changes = {}
        self.keepers = {
            use: RateKeeper(need, self.commander, self.traffic, self.changes, self.autopilot)
            for use, need in needs_of(heartbeat, imu).items()
        }
        self.imu = self.keepers[Use.IMU]
        self.level = self.top_level = NOTHING
        #: The share of its frames that the pilot's worst-hit stream is losing to us, if that is known.
        self.cost: float | None = None
        self.leaving: Leaving | None = None
        self.leftovers: Changes = {}  # an earlier run's, while it is not known whether they still stand
        self._ledger = ledger
        self._steps = self._keep_asking()
        self._changed_at, self._changed_messages = -math.inf, set(self.changes)
        self._least_imu_hz, self._least_imu_until = tuning.LEAST_IMU_HZ, math.inf
        self._restarts = 0
        self._planned_bytes_per_s = 0.0

    @property
    def is_over(self) -> bool:
        return self.leaving is not None and self.leaving.is_over

    @property
    def is_ignored(self) -> bool:
        """Whether requests go unanswered: those for the IMU, or all that were ever sent."""
        never_answered = self.commander.answered_at is None
        has_tried = any(keeper.setbacks.unanswered for keeper in self.keepers.values())
        return self.imu.is_unanswered or (never_answered and has_tried)

    @property
    def is_too_old(self) -> bool:
        """Whether the firmware says that it takes no request for a rate."""
        return any(keeper.setbacks.too_old for keeper in self.keepers.values())

    def count(self, data: bytes, frames: NDArray[np.void], now: float) -> None:
        self.guard.hear(frames, now)
        self.traffic.totals.add(data, frames, now)

    def observe(self, message: Any, now: float) -> None:
        kind = message.get_type()
        if kind == "RADIO_STATUS":
            self.budget.room.radio_reports = True
        elif (message.get_srcSystem(), message.get_srcComponent()) != self.vehicle:
            pass
        elif kind == "PARAM_VALUE":
            self.parameters.observe(message, now)
        elif kind != "HEARTBEAT":
            self.commander.observe(message, now)
        elif (message.type, message.autopilot) == (self.heartbeat.type, self.autopilot):
            self.heartbeat = message

    def start_over(self) -> None:
        self.budget.try_afresh()
        self._least_imu_hz = tuning.LEAST_IMU_HZ
        for keeper in self.keepers.values():
            keeper.start_over()

    def allow_cost(self, cost_share: float) -> None:
        self.budget.allow_cost(cost_share)
        self._least_imu_hz = tuning.LEAST_IMU_HZ

    def restore(self, now: float) -> None:
        self.leaving = self.leaving or Leaving(self.changes, self.commander, self.traffic, now)

    def tick(self, now: float, quality: LinkQuality, wanted_hz: float) -> None:
        has_snapshot = self.traffic.update(now, quality)
        if self.is_over:
            return
        if self.leaving is not None:
            self.leaving.tick()
        else:
            is_learning = not self.changes or self.budget.state is State.INHERITING
            is_adding = any(not change.is_withdrawn for change in self.changes.values())
            if self.guard.forbids(now, quality.lost, is_adding, is_learning):
                self._cut_everything()
            elif has_snapshot:
                self._plan(wanted_hz)
            keep_cutting(self.changes, self.commander, self.traffic)
            next(self._steps)
            if self.budget.room_for_answers and not self.traffic.is_silent:
                self.parameters.tick(now, self.budget.room_for_answers)
        if self._ledger is not None and self.has_taken_over:
            self._ledger.keep(self.heartbeat, self.traffic.totals.uptime_s, self.changes)

    def _cut_everything(self) -> None:
        added = self._added()
        self._note_cost(added)
        self.budget.stop(added)
        self.level = NOTHING
        for change in self.changes.values():
            if not change.is_withdrawn:
                begin_cut(change, change.restore, self.traffic.now)
        self._drop_request()

    def _plan(self, wanted_hz: float) -> None:
        traffic, budget, added = self.traffic, self.budget, self._added()
        if self._restarts != traffic.totals.restarts:
            self._restarts = traffic.totals.restarts
            self.parameters.read_afresh()
            budget.room.forget_set_interval()
            budget.try_afresh()
        choices = self._levels(wanted_hz)
        costs = [level.bytes_per_s for level in choices]
        next_up = min((cost for cost in costs if cost > budget.bytes_per_s), default=math.inf)
        demand = Demand(min(costs[1:], default=0.0), costs[-1], next_up)
        replies = self.parameters.replies_since(traffic.now - tuning.DOWNLOAD_S - tuning.REPLY_MARGIN_S)
        budget.steer(added, demand, self._is_settled(), replies)
        self._note_cost(added)
        self.top_level = choices[-1]
        if budget.state is not State.INHERITING:
            self._choose_level(choices, budget.bytes_per_s)

    def _choose_level(self, choices: list[Level], bytes_per_s: float) -> None:
        # The levels' costs wander with each measurement, and the rates must not wander with them.
        kept = self.level.rates if bytes_per_s >= self._planned_bytes_per_s else None
        level = [each for each in choices if each.bytes_per_s <= bytes_per_s or each.rates == kept][-1]
        has_shrunk = any(level.rates.get(use, 0) < hz for use, hz in self.level.rates.items())
        self.level, self._planned_bytes_per_s = level, bytes_per_s
        # Relieving the link cannot wait for an answer that the crowding may be keeping from us.
        cuts = [keeper.cut_to(hz) for keeper, hz in self._rates()]
        if has_shrunk or any(cuts):
            self._drop_request()

    def _note_cost(self, added: OurStreams) -> None:
        """Just after a change there is no new figure, and the last one stands."""
        if (cost := self.budget.cost(added)) is not None:
            self.cost = cost

    def _levels(self, wanted_hz: float) -> list[Level]:
        is_calm = self.budget.state is not State.YIELDING
        offers = {use: each.offer(self.parameters.ceiling_hz, is_calm) for use, each in self.keepers.items()}
        is_deaf = self.commander.answered_at is None and any(k.is_unanswered for k in self.keepers.values())
        if is_deaf or self.imu.is_unanswered or self.is_too_old:
            return [NOTHING]
        self._note_useless_imu()
        return levels(tuple(offers.items()), wanted_hz, self._least_imu_hz, self.imu.has_arrived)

    def _note_useless_imu(self) -> None:
        """Loss or the autopilot's throttle can leave too little of a rate. Then more is needed, or none."""
        now, change = self.traffic.now, self.imu.change
        if now > self._least_imu_until:
            self._least_imu_hz = tuning.LEAST_IMU_HZ
        if change is None:
            return
        span = self.traffic.span(tuning.USEFUL_IMU_SPAN_S, max(change.shows_from, self.traffic.faded_at))
        arriving_hz = span.arriving_hz.get(self.imu.message.id, 0.0) if span else 0.0
        if 0 < arriving_hz < tuning.USEFUL_IMU_HZ <= hz_of(change.asked):
            self._least_imu_hz = tuning.LEAST_IMU_HZ * hz_of(change.asked) / arriving_hz
            self._least_imu_until = now + tuning.LEAST_IMU_LASTS_S

    def _is_settled(self) -> bool:
        is_raising = any(keeper.is_below(hz) for keeper, hz in self._rates())
        return self.has_taken_over and not self._is_cutting() and not is_raising

    def _is_cutting(self) -> bool:
        return any(change.cut and not change.cut.has_failed for change in self.changes.values())

    def _rates(self) -> list[tuple[RateKeeper, float | None]]:
        return [(keeper, self.level.rates.get(use)) for use, keeper in self.keepers.items()]

    def _added(self) -> OurStreams:
        if self._changed_messages - self.changes.keys():  # one has gone back to the pilot's rate
            self._changed_at = max(self._changed_at, self.traffic.now)
        self._changed_messages = set(self.changes)
        for change in self.changes.values():
            shows_from = change.shows_from if change.has_taken_effect else self.traffic.now
            self._changed_at = max(self._changed_at, shows_from)
        raised = {message: change for message, change in self.changes.items() if not change.is_withdrawn}
        return OurStreams(
            intervals={m.id: change.asked / 1e6 for m, change in raised.items() if change.has_taken_effect},
            found_hz={m.id: change.found_hz for m, change in self.changes.items()},
            found_bytes_per_s=sum(change.found_hz * m.size for m, change in self.changes.items()),
            bytes_per_s=sum(max(hz_of(c.asked) - c.found_hz, 0) * m.size for m, c in raised.items()),
            changed_at=self._changed_at,
        )

    def _drop_request(self) -> None:
        """So that a raise which is under way is not sent again after the cut."""
        if self.has_taken_over:
            self._steps = self._keep_asking()

    def _keep_asking(self) -> Steps[None]:
        if not self.has_taken_over:
            yield from self._take_over()
        while True:
            if self.traffic.is_silent or self._is_cutting():
                pass
            elif self.budget.state is State.CHECKING and not self.budget.room.is_checked:
                yield from self._check_for_throttle()
            elif due := [(keeper, hz) for keeper, hz in self._rates() if keeper.is_due(hz)]:
                keeper, hz = due[0]
                yield from keeper.arrange(hz, is_essential=keeper is self.imu)
            yield

    def _take_over(self) -> Steps[None]:
        """Make what a run that crashed has left our own, before it can be taken for the pilot's."""
        assert self._ledger is not None
        while not self.traffic.totals.uptime_s and self.traffic.span(tuning.FIRST_STAMP_WITHIN_S) is None:
            yield
        self.leftovers = self._ledger.leftovers(self.vehicle, self.traffic.totals.uptime_s)
        wanted = {keeper.message.id: keeper.message for keeper in self.keepers.values()}
        for message, change in list(self.leftovers.items()):
            if (yield from is_left_over(message, change, self.commander, self.traffic)):
                self.changes[wanted.get(message.id, message)] = change
                # A link that lets no answer through is not bearing it.
                if message.id in wanted and (report := self.commander.reports.get(message.id)):
                    change.asked = report.interval
                    change.confirm(self.traffic.now)
                else:
                    begin_cut(change, change.restore, self.traffic.now)
            del self.leftovers[message]
        self.has_taken_over = True

    def _check_for_throttle(self) -> Steps[None]:
        """An attitude that comes slower than it is set to shows a full link, without our adding to it."""
        baseline, attitude, interval_us = self.budget.baseline, mavlink.MAVLINK_MSG_ID_ATTITUDE, None
        assert baseline is not None
        if attitude in baseline.span.counts:
            interval_us = yield from self.commander.read(attitude, range(tuning.THROTTLE_READ_ATTEMPTS))
        interval_s = interval_us / 1e6 if interval_us and interval_us > 0 else None
        self.budget.room.note_set_interval(interval_s, baseline)
