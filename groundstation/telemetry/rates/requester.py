"""What the link's thread drives: it follows the chosen vehicle, and asks no other."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.notices import Notice
from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.budget import State
from groundstation.telemetry.rates.changes import hz_of
from groundstation.telemetry.rates.ledger import Ledger
from groundstation.telemetry.rates.needs import IMU_MESSAGES, Use
from groundstation.telemetry.rates.negotiation import Negotiation
from groundstation.telemetry.rates.notices import explain

WATCHED = frozenset({"HEARTBEAT", "COMMAND_ACK", "MESSAGE_INTERVAL", "PARAM_VALUE", "RADIO_STATUS"})
DEFAULT_HZ = tuning.DEFAULT_HZ
DEFAULT_COST_PERCENT, HIGHEST_COST_PERCENT = 100 * tuning.DEFAULT_COST_SHARE, 100 * tuning.HIGHEST_COST_SHARE


class RateRequester:
    """Has no thread and no clock: call it from one thread, with times in seconds.

    `rate` is the wanted IMU rate in Hz. `imu` names the IMU message, or is None for what suits the autopilot.
    """

    def __init__(
        self,
        outbound: Outbound,
        rate: float | None = None,
        imu: str | None = None,
        pilot_cost: float = DEFAULT_COST_PERCENT,
        ledger: Ledger | None = None,
    ) -> None:
        if imu is not None and imu not in IMU_MESSAGES:
            raise ValueError(f"{imu!r} is not an IMU message: choose one of {', '.join(IMU_MESSAGES)}")
        #: The share of each of the pilot's streams that we may take.
        self.cost_limit = checked_cost(pilot_cost) / 100
        self._outbound, self._imu, self._ledger = outbound, imu, ledger
        self._wanted_hz = None if rate is None else checked_rate(rate)
        self._heartbeats: dict[int | None, Any] = {}
        self._stored: dict[int | None, Any] = {}  # heartbeats from the ledger
        self._negotiation: Negotiation | None = None
        self._is_leaving = False

    @property
    def _asking(self) -> Negotiation | None:
        return None if self._is_leaving else self._negotiation

    @property
    def requested_hz(self) -> float | None:
        """The IMU rate now asked for. None if there is no request, or the vehicle already sends enough."""
        change = self._asking.imu.change if self._asking else None
        return None if change is None or change.is_withdrawn else round(hz_of(change.asked), 1)

    @property
    def cost(self) -> float | None:
        """The share of its frames that the pilot's worst-hit stream is losing to us, if that is known.

        After leaving, it is the last that was measured.
        """
        return self._negotiation.cost if self._negotiation else None

    @property
    def is_starting(self) -> bool:
        """Whether the IMU is slow only because it has not been raised yet."""
        if self._is_leaving or self._outbound.listen_only:
            return False
        asking = self._negotiation
        return asking is None or (asking.budget.is_first_climb and not asking.is_ignored)

    @property
    def is_at_limit(self) -> bool:
        """Whether wanting a higher rate would bring no more, because of the link or of the autopilot."""
        if (asking := self._asking) is None or self.is_starting:
            return False
        hz = asking.level.rates.get(Use.IMU)
        if hz is None:
            is_wanted = Use.IMU in asking.top_level.rates
            return is_wanted or asking.imu.has_given_up or asking.budget.state is State.FULL
        return hz < (self._wanted_hz or DEFAULT_HZ) or asking.imu.is_starved

    @property
    def is_pausing(self) -> bool:
        """Whether we have taken back the IMU that we asked for, while the vehicle is still heard.

        Once the attitude has taken its place for good, that is no pause.
        """
        negotiation = self._negotiation
        if negotiation is None or negotiation.traffic.is_silent or self.requested_hz is not None:
            return False
        is_settled = self.restored or negotiation.budget.state in (State.FULL, State.HOLDING)
        has_attitude = negotiation.keepers[Use.ATTITUDE].is_flowing
        return negotiation.imu.was_raised and not (is_settled and has_attitude)

    @property
    def notices(self) -> list[Notice]:
        """What is wrong at present."""
        if self._negotiation is None:
            return []
        return explain(self._negotiation, self._wanted_hz or DEFAULT_HZ, self._wanted_hz is not None)

    @property
    def restored(self) -> bool:
        """Whether `restore` has finished or given up. If it gave up, there is a notice."""
        return self._is_leaving and (self._negotiation is None or self._negotiation.is_over)

    def autopilot_of(self, vehicle: int | None) -> int | None:
        return self._heartbeats[vehicle].autopilot if vehicle in self._heartbeats else None

    def count(self, data: bytes, frames: NDArray[np.void], now: float) -> None:
        """Take every frame that arrives, as the scanner found it."""
        if self._negotiation is not None:
            self._negotiation.count(data, frames, now)

    def observe(self, message: Any, now: float) -> None:
        """Take a decoded message of a type in WATCHED, from any sender."""
        if message.get_type() == "HEARTBEAT" and _is_from_autopilot(message):
            self._heartbeats[message.get_srcSystem() << 8 | message.get_srcComponent()] = message
        if self._negotiation is not None:
            self._negotiation.observe(message, now)

    @property
    def vehicle(self) -> int | None:
        """Whose `quality` the next tick needs: the one being asked, which may no longer be the chosen one."""
        vehicle = self._negotiation and self._negotiation.vehicle
        return vehicle[0] << 8 | vehicle[1] if vehicle else None

    def tick(self, now: float, chosen: int | None, quality: LinkQuality) -> None:
        """Call this 20 to 100 times a second."""
        if (negotiation := self._negotiation) is not None:
            # Until the vehicle's own heartbeat bears it out, the ledger's serves only for what was left.
            is_unconfirmed = negotiation.heartbeat is self._stored.get(self.vehicle)
            is_done = is_unconfirmed and negotiation.has_taken_over and not negotiation.changes
            if chosen not in (None, self.vehicle) or is_done:
                negotiation.restore(now)
            negotiation.tick(now, quality, self._wanted_hz or DEFAULT_HZ)
        if not self._is_leaving and (self._negotiation is None or self._negotiation.is_over):
            self._begin(chosen)

    def request(self, rate: float) -> None:
        """Want another IMU rate, and try afresh whatever had failed. This also ends a `restore`."""
        self._wanted_hz, self._is_leaving = checked_rate(rate), False
        if self._negotiation is not None:
            self._negotiation.start_over()

    def allow_cost(self, percent: float) -> None:
        self.cost_limit = checked_cost(percent) / 100
        if self._negotiation is not None:
            self._negotiation.allow_cost(self.cost_limit)

    def restore(self, now: float) -> None:
        """Begin to write back the earlier intervals. Keep observing and ticking until `restored`."""
        self._is_leaving = True
        if self._negotiation is not None:
            self._negotiation.restore(now)

    def _begin(self, vehicle: int | None) -> None:
        heartbeat = self._heartbeats.get(vehicle)
        if heartbeat is None and vehicle is not None and self._ledger and vehicle not in self._stored:
            heartbeat = self._stored[vehicle] = self._ledger.heartbeat(divmod(vehicle, 256))
        # An id of 0 would address every vehicle or component on the link.
        if vehicle is not None and all(divmod(vehicle, 256)) and heartbeat is not None:
            self._outbound.adapt_to(heartbeat)
            if not self._outbound.listen_only:
                self._negotiation = Negotiation(
                    self._outbound, heartbeat, self._imu, self.cost_limit, self._ledger
                )


def _is_from_autopilot(heartbeat: Any) -> bool:
    return heartbeat.autopilot != mavlink.MAV_AUTOPILOT_INVALID and heartbeat.type != mavlink.MAV_TYPE_GCS


def checked_rate(rate: float) -> float:
    if not 0 < rate < math.inf:
        raise ValueError(f"the rate cannot be {rate!r}: give a number of messages a second above 0")
    return min(max(rate, tuning.SLOWEST_HZ), tuning.FASTEST_HZ)


def checked_cost(percent: float) -> float:
    if not 0 <= percent <= HIGHEST_COST_PERCENT:
        raise ValueError(
            f"the pilot cost cannot be {percent!r}: give a percentage from 0 to {HIGHEST_COST_PERCENT:g}"
        )
    return percent
