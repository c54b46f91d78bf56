"""What the user is told about rate requests."""

from collections.abc import Collection, Sequence

from groundstation.notices import Notice
from groundstation.telemetry.rates.needs import Message
from groundstation.telemetry.rates.pacer import Pacer
from groundstation.telemetry.rates.stream import MAX_UNDONE, Stream


def explain(streams: Sequence[Stream], pacer: Pacer, is_px4: bool) -> list[Notice]:
    imu = streams[0]
    if refusal := _refusal(imu):
        return [refusal]
    notices = [_undone(streams), _shortfall(imu, pacer.hz, is_px4), pacer.notice if imu.asked_hz else None]
    return [notice for notice in notices if notice is not None]


def not_restored(messages: Collection[Message]) -> Notice:
    return Notice(
        "not-restored",
        f"The vehicle did not confirm that the rate of {_names(messages)} is back to what it was. "
        "Rebooting it on the ground clears every request.",
    )


def _refusal(imu: Stream) -> Notice | None:
    if imu.setbacks.too_old:
        return Notice(
            "requests-unsupported",
            "This firmware does not take requests for a message rate. Update it, or raise the IMU's rate "
            "in its parameters (on ArduPilot, SRn_RAW_SENS).",
        )
    if imu.is_unavailable:
        return Notice(
            "imu-unavailable",
            f"The vehicle will not send {_names(imu.need.choices)}. Choose another message with --imu, "
            "or use firmware that sends its IMU data, as ArduPilot and PX4 do.",
        )
    if imu.is_ignored:
        return Notice(
            "requests-ignored",
            "The vehicle does not answer requests for the IMU stream. It may demand signing or obey only the "
            "pilot's station, or the link may be one-way (in Mission Planner's mirror, tick Write). "
            f"Otherwise, ask for {imu.message.name} from the pilot's station.",
        )
    return None


def _undone(streams: Sequence[Stream]) -> Notice | None:
    # A stream that was found switched off is more likely a quick reboot than a rival.
    undone = [s for s in streams if s.setbacks.undone > (0 if s.setbacks.undone_to > 0 else MAX_UNDONE)]
    if not undone:
        return None
    stopped = any(stream.setbacks.undone > MAX_UNDONE for stream in undone)
    return Notice(
        "rate-undone",
        f"Another ground station keeps resetting the rate of {_names([stream.message for stream in undone])}"
        f"{', so it is no longer asked for' if stopped else ''}. In MAVProxy, `set streamrate -1`; "
        "in Mission Planner, set the telemetry rates to -1.",
    )


def _shortfall(imu: Stream, wanted_hz: float, is_px4: bool) -> Notice | None:
    cure = "On PX4, raise MAV_n_RATE for this link" if is_px4 else "On ArduPilot, raise SCHED_LOOP_RATE"
    if imu.asked_hz and imu.is_starved():
        return Notice(
            "rate-not-delivered",
            f"{imu.message.name} was granted at {imu.asked_hz:g} Hz, but far less arrives. "
            f"Check that the vehicle has this IMU and that its link has room. {cure}.",
        )
    if (ceiling := imu.setbacks.ceiling_hz) < wanted_hz and imu.has_found_ceiling:
        return Notice(
            "rate-capped",
            f"The vehicle sends {imu.message.name} at no more than {ceiling:.0f} Hz, not {wanted_hz:g} Hz. "
            f"{cure} to get more.",
        )
    return None


def _names(messages: Collection[Message]) -> str:
    return ", ".join(sorted(message.name for message in messages))
