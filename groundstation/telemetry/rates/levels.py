"""How a budget is shared among the messages that we can ask for."""

from functools import lru_cache
from typing import NamedTuple

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.needs import Need, Use


class Offer(NamedTuple):
    """What can be had of one need."""

    need: Need
    size: int  # of a frame, in bytes
    ceiling_hz: float  # 0 if it cannot be asked for
    found_hz: float  # of the message that we would raise, without us
    flowing_hz: float  # of the fastest message that serves the need, without us
    is_contested: bool  # another station has reset its rate

    def ask(self, hz: float) -> float | None:
        """The rate to ask for, or None if what flows will do."""
        hz = min(hz, self.need.most_hz, self.ceiling_hz)
        return hz if hz * self.need.enough_share > max(self.found_hz, self.flowing_hz) else None


class Level(NamedTuple):
    bytes_per_s: float  # on top of what flows without us
    rates: dict[Use, float]  # Hz, of what is asked for


NOTHING = Level(0.0, {})


@lru_cache(1)
def levels(
    offered: tuple[tuple[Use, Offer], ...], wanted_hz: float, least_imu_hz: float, has_imu: bool
) -> list[Level]:
    """What to ask for at each budget, from nothing up.

    While an IMU of `least_imu_hz` does not fit, all goes to the attitude, which then tells the motion.
    """
    offers, least_imu_hz = dict(offered), min(least_imu_hz, wanted_hz)
    with_imu = _with_imu(offers, wanted_hz, least_imu_hz, has_imu)
    is_imu_flowing = offers[Use.IMU].flowing_hz >= tuning.ENOUGH_IMU_SHARE * least_imu_hz
    without = [] if is_imu_flowing else _attitude_only(offers)
    cheaper = [level for level in without if not with_imu or level.bytes_per_s < with_imu[0].bytes_per_s]
    rising = [NOTHING]
    for level in (*cheaper, *with_imu):
        if level.bytes_per_s > rising[-1].bytes_per_s:
            rising.append(level)
    return rising


def _attitude_only(offers: dict[Use, Offer]) -> list[Level]:
    """Speeding up the pilot's own ATTITUDE costs least, unless it is off or another station resets it."""
    euler, quaternion = offers[Use.ATTITUDE], offers[Use.QUATERNION]
    is_cheaper = euler.ceiling_hz and euler.found_hz > quaternion.found_hz and not euler.is_contested
    use = Use.ATTITUDE if is_cheaper or not quaternion.ceiling_hz else Use.QUATERNION
    return [_level(offers, {use: hz}) for hz in tuning.ATTITUDE_ONLY_STEPS_HZ]


def _with_imu(offers: dict[Use, Offer], wanted_hz: float, least_hz: float, has_imu: bool) -> list[Level]:
    """The IMU comes first, then just enough of the others to score it, then the rest of the IMU, and then
    the others with what is left. Until an IMU arrives, the others are of no use.
    """
    imu = offers[Use.IMU]
    top_hz = min(wanted_hz, imu.ceiling_hz or imu.flowing_hz)
    if top_hz < tuning.ENOUGH_IMU_SHARE * least_hz:
        return []
    worthwhile_hz = max(least_hz, tuning.WORTHWHILE_IMU_RATIO * imu.flowing_hz)
    imu_rates = [*(hz for hz in tuning.IMU_STEPS_HZ if worthwhile_hz <= hz < top_hz), top_hz]
    steps = [(hz, tuning.AID_STEPS_HZ[0] if hz > least_hz else 0.0) for hz in imu_rates]
    steps += [(top_hz, min(hz, top_hz)) for hz in tuning.AID_STEPS_HZ if has_imu]
    # No other station resets the quaternion's rate.
    reference = Use.QUATERNION if offers[Use.QUATERNION].ceiling_hz else Use.ATTITUDE
    aids = [use for use in (reference, Use.GPS, Use.AIRSPEED) if use in offers]
    result = [_level(offers, {Use.IMU: imu_hz} | dict.fromkeys(aids, aid_hz)) for imu_hz, aid_hz in steps]
    if has_imu:
        return result
    # Their room is kept free, so that the IMU need not be cut for them once it arrives.
    return [Level(cost, {Use.IMU: rates[Use.IMU]}) for cost, rates in result if Use.IMU in rates]


def _level(offers: dict[Use, Offer], wanted: dict[Use, float]) -> Level:
    rates = {use: asked for use, hz in wanted.items() if (asked := offers[use].ask(hz))}
    return Level(sum((hz - offers[use].found_hz) * offers[use].size for use, hz in rates.items()), rates)
