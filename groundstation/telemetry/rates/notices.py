"""What the user is told about rate requests."""

from collections.abc import Collection

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.notices import Notice
from groundstation.telemetry.rates.changes import hz_of
from groundstation.telemetry.rates.needs import Message
from groundstation.telemetry.rates.negotiation import Negotiation
from groundstation.telemetry.rates.stream import MAX_UNDONE, Stream

LITTLE_HZ = 20.0  # getting less than 100 Hz from a radio is no news, unless it is less than this

_MAKE_ROOM = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: (
        "Lower the pilot's telemetry rates (MAVProxy: `set streamrate 1`; Mission Planner: Config, Planner), "
        "or log the IMU on board (LOG_BITMASK) and open the .bin after landing."
    ),
    mavlink.MAV_AUTOPILOT_PX4: (
        "If the radio can carry more, raise MAV_0_RATE (or MAV_1_RATE) on the ground and reboot; "
        "or open the .ulg log after landing."
    ),
}
_ASK_FROM_THERE = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "raise the rate of RAW_IMU in the pilot's station (SRn_RAW_SENS)",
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
        notices += [_undone(negotiation.streams), _shortfall(negotiation, wanted_hz, is_users_rate)]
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
    imu = negotiation.imu
    if imu.setbacks.too_old:
        return Notice.of("requests-unsupported")
    if imu.is_unavailable:
        return Notice.of("imu-unavailable", f"The vehicle will not send {_names(imu.need.choices)}.")
    if imu.is_ignored:
        return Notice.of(
            "requests-ignored",
            "The vehicle does not answer requests for the IMU. The link may be one-way (QGroundControl's "
            "forwarding always is; in Mission Planner's mirror, tick Write), or it may demand signing.",
            f"Put MAVProxy in front of both stations, or {how_to_turn_on(negotiation.autopilot)}.",
        )
    return None


def _undone(streams: Collection[Stream]) -> Notice | None:
    # A stream that was found switched off is more likely a quick reboot than a rival.
    undone = [s for s in streams if s.setbacks.undone > (0 if s.setbacks.undone_to > 0 else MAX_UNDONE)]
    if not undone:
        return None
    stopped = any(stream.setbacks.undone > MAX_UNDONE for stream in undone)
    return Notice.of(
        "rate-undone",
        f"Another ground station keeps resetting the rate of {_names([stream.message for stream in undone])}"
        f"{', so it is no longer asked for' if stopped else ''}.",
    )


def _shortfall(negotiation: Negotiation, wanted_hz: float, is_users_rate: bool) -> Notice | None:
    """Why the IMU comes slower than is wanted."""
    imu, budget = negotiation.imu, negotiation.budget
    hz, top_hz = negotiation.level.rates[0], negotiation.top_level.rates[0]
    make_room = _MAKE_ROOM.get(negotiation.autopilot, "Use a faster link, or slow the pilot's streams.")
    if top_hz is None:
        return None
    if budget.is_yielding:
        cause = "The IMU is paused while the pilot's station downloads."
        return Notice.of("rate-backed-off", cause, "It comes back by itself afterwards.")
    if imu.is_starved and imu.change and not budget.cost:
        cause = f"{imu.message.name} was granted at {hz_of(imu.change.asked):.0f} Hz, but far less arrives."
        return Notice.of("rate-not-delivered", cause)
    if hz == top_hz and top_hz < 0.99 * wanted_hz:
        is_px4 = negotiation.autopilot == mavlink.MAV_AUTOPILOT_PX4
        return Notice.of(
            "rate-capped",
            f"The vehicle sends {imu.message.name} at no more than {top_hz:.0f} Hz, not {wanted_hz:g} Hz.",
            f"Raise {'MAV_n_RATE for this link' if is_px4 else 'SCHED_LOOP_RATE'} on the ground to get more.",
        )
    if budget.has_no_room:
        cause = "The pilot's streams fill this link, so no faster IMU is asked for."
        return Notice.of(
            "rate-limited", cause, f"{make_room} --pilot-cost takes more, at the pilot's expense."
        )
    if hz == top_hz or budget.is_climbing:
        return None
    if budget.limit.sign is not None:
        cause = f"The IMU was {f'cut to {hz:.0f} Hz' if hz else 'paused'}, as {budget.limit.sign.value}."
        return Notice.of("rate-backed-off", cause, f"It rises again if the link allows. {make_room}")
    if hz and hz < (wanted_hz if is_users_rate else LITTLE_HZ):
        return Notice.of("rate-limited", f"This link has room for the IMU at only {hz:.0f} Hz.", make_room)
    return None


def _names(messages: Collection[Message]) -> str:
    return ", ".join(sorted(message.name for message in messages))
