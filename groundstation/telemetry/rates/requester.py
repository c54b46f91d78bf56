"""The state machine that callers drive."""

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.notices import Notice
from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.rates.meter import Seen
from groundstation.telemetry.rates.needs import IMU_MESSAGES
from groundstation.telemetry.rates.negotiation import Negotiation
from groundstation.telemetry.rates.pacer import Pacer

WATCHED = frozenset({"HEARTBEAT", "COMMAND_ACK", "MESSAGE_INTERVAL", "RADIO_STATUS"})
# The longest interval that ArduPilot keeps is a minute.
SLOWEST_HZ, FASTEST_HZ = 1 / 60, 1e6


class RateRequester:
    """Has no thread and no clock: call `observe` and `tick` from one thread, with times in seconds.

    `rate` is the IMU rate in Hz, or None for what suits the link. `bytes_per_second` is the capacity of a
    slow link. `imu` names the IMU message, or is None for what suits the autopilot.
    """

    def __init__(
        self, outbound: Outbound, rate: float | None, bytes_per_second: float | None, imu: str | None = None
    ) -> None:
        if imu is not None and imu not in IMU_MESSAGES:
            raise ValueError(f"{imu!r} is not an IMU message: choose one of {', '.join(IMU_MESSAGES)}")
        self._outbound, self._imu = outbound, imu
        self._pacer = Pacer(None if rate is None else _checked(rate), bytes_per_second)
        self._heartbeats: dict[tuple[int, int] | None, Any] = {}
        self._negotiation: Negotiation | None = None
        self._is_leaving = False

    @property
    def requested_hz(self) -> float | None:
        """The IMU rate now asked for. None if there is no request, or the vehicle already sends enough."""
        return None if self._negotiation is None or self._is_leaving else self._negotiation.imu.asked_hz

    @property
    def notices(self) -> list[Notice]:
        """What is wrong at present."""
        return [] if self._negotiation is None else self._negotiation.notices

    @property
    def restored(self) -> bool:
        """Whether `restore` has finished or given up. If it gave up, there is a notice."""
        return self._is_leaving and (self._negotiation is None or self._negotiation.is_over)

    def observe(self, message: Any, now: float) -> None:
        """Take a decoded message of a type in WATCHED, from any sender."""
        kind = message.get_type()
        if kind == "RADIO_STATUS":
            self._pacer.observe_radio(message, now)
        elif kind == "HEARTBEAT":
            if message.autopilot != mavlink.MAV_AUTOPILOT_INVALID and message.type != mavlink.MAV_TYPE_GCS:
                self._heartbeats[message.get_srcSystem(), message.get_srcComponent()] = message
        elif kind in WATCHED and self._negotiation is not None:
            self._negotiation.commander.observe(message, now)

    def tick(self, now: float, seen: Seen) -> None:
        """Call this 20 to 100 times a second."""
        if self._negotiation is not None:
            if seen.vehicle not in (None, self._negotiation.vehicle):
                self._negotiation.restore(now)
            self._negotiation.tick(now, seen)
        if not self._is_leaving and (self._negotiation is None or self._negotiation.is_over):
            self._begin(seen.vehicle)

    def request(self, rate: float) -> None:
        """Want another IMU rate, and try afresh whatever had failed. This also ends a `restore`."""
        self._pacer.want(_checked(rate))
        self._is_leaving = False
        if self._negotiation is not None:
            self._negotiation.start_over()

    def restore(self, now: float) -> None:
        """Begin to write back the earlier intervals. Keep observing and ticking until `restored`."""
        self._is_leaving = True
        if self._negotiation is not None:
            self._negotiation.restore(now)

    def _begin(self, vehicle: tuple[int, int] | None) -> None:
        heartbeat = self._heartbeats.get(vehicle)
        # An id of 0 would address every vehicle or component on the link.
        if vehicle is not None and all(vehicle) and heartbeat is not None:
            self._outbound.adapt_to(heartbeat)
            if not self._outbound.listen_only:
                self._negotiation = Negotiation(self._outbound, heartbeat, self._pacer, self._imu)


def _checked(rate: float) -> float:
    if not 0 < rate < math.inf:
        raise ValueError(f"the rate cannot be {rate!r}: give a number of messages a second above 0")
    return min(max(rate, SLOWEST_HZ), FASTEST_HZ)
