"""Which messages to ask each autopilot for, and how a budget is shared among them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

IMU_MESSAGES = ("RAW_IMU", "SCALED_IMU", "SCALED_IMU2", "SCALED_IMU3", "HIGHRES_IMU")
IMU_BEFORE_AIDS_HZ = 10.0
LEAST_AID_HZ, MOST_AID_HZ = 2.0, 5.0
# Under the first, no filter can follow an aircraft. Each is a whole number of milliseconds or nearly.
_RATES_HZ = (5, 6, 7, 8, 9, 10, 11, 12.5, 14, 16, 18, 20, 22, 25, 29, 33, 40, 45, 50, 62.5, 71, 83, 100)
RATES_HZ = (*_RATES_HZ, 125, 1000 / 7, 1000 / 6, 200, 250, 1000 / 3, 500, 1000)

# Other stations keep resetting these on ArduPilot, so they are the first choice only where they must be.
SET_BY_STATIONS = ("RAW_IMU", "ATTITUDE", "GPS_RAW_INT", "VFR_HUD")
_IMU_CHOICES = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: ("SCALED_IMU", "RAW_IMU", "HIGHRES_IMU"),
    mavlink.MAV_AUTOPILOT_PX4: ("HIGHRES_IMU", "SCALED_IMU"),
}
_OTHER_IMU_CHOICES = ("HIGHRES_IMU", "SCALED_IMU", "RAW_IMU")
_WINGED = {
    kind
    for kind, entry in mavlink.enums["MAV_TYPE"].items()
    if entry.name == "MAV_TYPE_FIXED_WING" or "VTOL" in entry.name
}
_FRAME_OVERHEAD = mavlink.HEADER_LEN_V2 + 2


class Message(NamedTuple):
    name: str
    id: int
    size: int  # of a whole frame, at most


class Need(NamedTuple):
    """One kind of data, and the messages that can carry it, best first."""

    choices: tuple[Message, ...]
    most_hz: float
    #: The share of a rate that will do. Aids make do with the 4 Hz that other stations set.
    enough: float


class Offer(NamedTuple):
    """What can be had of one need."""

    need: Need
    size: int
    ceiling_hz: float  # 0 if it cannot be asked for
    found_hz: float  # of the message that we would raise
    flowing_hz: float  # of the fastest of the need's messages, without us

    def ask(self, hz: float) -> float | None:
        """The rate to ask for, or None if what flows will do."""
        hz = min(hz, self.need.most_hz, self.ceiling_hz)
        return hz if hz * self.need.enough > max(self.found_hz, self.flowing_hz) else None


class Level(NamedTuple):
    bytes_per_s: float  # on top of what flows without us
    rates: tuple[float | None, ...]  # for each need


def is_winged(heartbeat: Any) -> bool:
    return heartbeat.type in _WINGED


def needs_of(heartbeat: Any, imu: str | None) -> list[Need]:
    """The IMU comes first."""
    signature = mavlink.MAVLINK_SIGNATURE_BLOCK_LEN * bool(heartbeat.get_header().incompat_flags)

    def messages(*names: str) -> tuple[Message, ...]:
        kinds = (mavlink.mavlink_map[getattr(mavlink, f"MAVLINK_MSG_ID_{name}")] for name in names)
        return tuple(Message(k.msgname, k.id, k.unpacker.size + _FRAME_OVERHEAD + signature) for k in kinds)

    imu_choices = (imu,) if imu else _IMU_CHOICES.get(heartbeat.autopilot, _OTHER_IMU_CHOICES)
    needs = [
        Need(messages(*imu_choices), math.inf, 0.9),
        Need(messages("ATTITUDE_QUATERNION", "ATTITUDE"), 50, 0.7),
        Need(messages("GPS_RAW_INT"), MOST_AID_HZ, 0.6),
    ]
    return [*needs, Need(messages("VFR_HUD"), MOST_AID_HZ, 0.6)] if is_winged(heartbeat) else needs


def levels(offers: Sequence[Offer], wanted_hz: float, has_imu: bool) -> list[Level]:
    """What to ask for at each budget, from nothing up.

    The IMU comes first, then just enough of the others to score it, then the rest of the IMU, and then
    the others with what is left. Until an IMU arrives, nothing else is of any use.
    """
    imu, *aids = offers
    top = min(wanted_hz, imu.ceiling_hz or imu.flowing_hz)
    imu_rates = [hz for hz in RATES_HZ if 1.2 * imu.flowing_hz < hz < top] + [top]
    steps = [(hz, LEAST_AID_HZ * (hz > IMU_BEFORE_AIDS_HZ)) for hz in imu_rates]
    steps += [(top, min(hz, top)) for hz in (LEAST_AID_HZ, 5, 10, 20, 33, 50)]
    result = [Level(0.0, (None,) * len(offers))]
    for imu_hz, aid_hz in steps:
        rates = (imu.ask(imu_hz), *(aid.ask(aid_hz * has_imu) for aid in aids))
        cost = sum((hz - offer.found_hz) * offer.size for hz, offer in zip(rates, offers, strict=True) if hz)
        if cost > result[-1].bytes_per_s:
            result.append(Level(cost, rates))
    return result
