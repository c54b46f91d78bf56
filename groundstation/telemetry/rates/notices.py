"""What the user is told about rate requests.

A link that carries only the autopilot's attitude is a healthy one, so that is at most a note.
"""

from collections.abc import Collection

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.formatting import hertz
from groundstation.notices import Notice
from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.budget import State
from groundstation.telemetry.rates.changes import hz_of
from groundstation.telemetry.rates.needs import Message, Use
from groundstation.telemetry.rates.negotiation import Negotiation

_MAKE_ROOM = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: (
        "To make room, lower the pilot's telemetry rates "
        "(MAVProxy: `set streamrate 1`; Mission Planner: Config, Planner)."
    ),
    mavlink.MAV_AUTOPILOT_PX4: (
        "If the radio can carry more, make room: raise MAV_0_RATE (or MAV_1_RATE) on the ground and reboot."
    ),
}
_ASK_FROM_THERE = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: (
        "raise the rate of RAW_IMU in the pilot's station (SRn_RAW_SENS, or MAVn_RAW_SENS from ArduPilot 4.7)"
    ),
    mavlink.MAV_AUTOPILOT_PX4: (
        "type `mavlink stream -d /dev/ttyS1 -s HIGHRES_IMU -r 20` in QGroundControl's MAVLink Console, "
        "with the port that `mavlink status` names"
    ),
}


def explain(negotiation: Negotiation, wanted_hz: float, is_users_rate: bool) -> list[Notice]:
    if (leaving := negotiation.leaving) is not None:
        in_doubt = [*leaving.in_doubt, *negotiation.leftovers]
        return [_not_restored(in_doubt)] if leaving.is_over and in_doubt else []
    notices = [_cut_failed(negotiation), refusal := _refusal(negotiation)]
    if not refusal:
        notices += [_undone(negotiation), _shortfall(negotiation, wanted_hz, is_users_rate)]
    return [notice for notice in notices if notice is not None]


def how_to_turn_on(autopilot: int | None) -> str:
    """For when our own requests cannot reach the vehicle."""
    return _ASK_FROM_THERE.get(autopilot or 0, "turn the IMU's stream on in the pilot's station")


def _not_restored(messages: Collection[Message]) -> Notice:
    cause = f"The vehicle did not confirm that the rate of {_names(messages)} is back to what it was."
    return Notice.of("not-restored", cause)


def _cut_failed(negotiation: Negotiation) -> Notice | None:
    failed = [message for message, c in negotiation.changes.items() if c.cut and c.cut.has_failed]
    cause = f"The vehicle keeps sending {_names(failed)} at our rate, and that may crowd the pilot's link."
    return Notice.of("cut-ignored", cause) if failed else None


def _refusal(negotiation: Negotiation) -> Notice | None:
    if negotiation.is_too_old:
        is_ardupilot = negotiation.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        return Notice.of("requests-unsupported", cure=None if is_ardupilot else "")
    if negotiation.imu.is_unavailable:
        choices = negotiation.imu.need.choices
        cure = None if len(choices) == 1 else "Its attitude is enough to compare the methods."
        return Notice.of("imu-unavailable", f"The vehicle does not send {_names(choices)}.", cure)
    if not negotiation.is_ignored:
        return None
    cause = "The vehicle does not answer requests, so only what it sends by itself is used."
    if negotiation.autopilot not in _ASK_FROM_THERE:
        return Notice.of("requests-ignored", cause, "That is usual for INAV and Betaflight.")
    return Notice.of(
        "requests-ignored",
        cause,
        "The link may be one-way (QGroundControl's forwarding always is; in Mission Planner's mirror, tick "
        "Write), or the vehicle may demand signing. For a faster IMU, put MAVProxy in front of both "
        f"stations, or {how_to_turn_on(negotiation.autopilot)}.",
    )


def _undone(negotiation: Negotiation) -> Notice | None:
    keepers = dict(negotiation.keepers)
    if not keepers[Use.QUATERNION].has_given_up:
        del keepers[Use.ATTITUDE]  # the quaternion takes its place
    # A stream that was found switched off is more likely a quick reboot than a rival.
    undone = [
        keeper
        for keeper in keepers.values()
        if keeper.setbacks.undone > (0 if keeper.setbacks.undone_to > 0 else tuning.MOST_UNDONE)
    ]
    if not undone:
        return None
    stopped = any(keeper.setbacks.undone > tuning.MOST_UNDONE for keeper in undone)
    return Notice.of(
        "rate-undone",
        f"Another ground station keeps resetting the rate of {_names([keeper.message for keeper in undone])}"
        f"{', so it is no longer asked for' if stopped else ''}.",
    )


def _shortfall(negotiation: Negotiation, wanted_hz: float, is_users_rate: bool) -> Notice | None:
    """Why the IMU comes slower than is wanted. --pilot-cost is never advised, as it seldom helps."""
    imu, budget = negotiation.imu, negotiation.budget
    hz, top_hz = negotiation.level.rates.get(Use.IMU), negotiation.top_level.rates.get(Use.IMU)
    make_room = _MAKE_ROOM.get(negotiation.autopilot, "To make room, slow the pilot's streams.")
    if top_hz is None or budget.is_first_climb:
        return None
    if budget.state is State.YIELDING:
        cause = "This station asks for nothing while the pilot's station downloads."
        return Notice.of("rate-backed-off", cause, "It asks again by itself afterwards.")
    if imu.is_starved and imu.change and (negotiation.cost or 0) < tuning.DEFAULT_COST_SHARE:
        cause = f"{imu.message.name} was granted at {hertz(hz_of(imu.change.asked))}, but far less arrives."
        return Notice.of("rate-not-delivered", cause)
    if hz == top_hz:
        return _capped(negotiation, top_hz, wanted_hz)
    if hz is None and budget.state in (State.FULL, State.HOLDING):
        cause = f"The pilot's streams leave no room for {hertz(min(tuning.LEAST_IMU_HZ, wanted_hz))} of IMU"
        return Notice.of("rate-limited", f"{cause}, so the autopilot's attitude is used instead.", make_room)
    if budget.ceiling.sign is not None:
        done = f"cut the IMU to {hertz(hz)}" if hz else "paused its requests"
        cause = f"This station {done}, as {budget.ceiling.sign.value}."
        return Notice.of("rate-backed-off", cause, f"It asks for more again if the link allows. {make_room}")
    if hz and hz < (wanted_hz if is_users_rate else tuning.LITTLE_IMU_HZ):
        return Notice.of("rate-limited", f"This link has room for the IMU at only {hertz(hz)}.", make_room)
    return None


def _capped(negotiation: Negotiation, top_hz: float, wanted_hz: float) -> Notice | None:
    if top_hz >= (1 - tuning.SAME_INTERVAL_SHARE) * wanted_hz:
        return None
    name, is_px4 = negotiation.imu.message.name, negotiation.autopilot == mavlink.MAV_AUTOPILOT_PX4
    return Notice.of(
        "rate-capped",
        f"The vehicle sends {name} at no more than {hertz(top_hz)}, not {hertz(wanted_hz)}.",
        f"Raise {'MAV_n_RATE for this link' if is_px4 else 'SCHED_LOOP_RATE'} on the ground to get more.",
    )


def _names(messages: Collection[Message]) -> str:
    return ", ".join(sorted(message.name for message in messages))
