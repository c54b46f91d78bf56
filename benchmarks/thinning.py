"""The answer from what a radio would have carried of a flight, beside the answer from its whole IMU."""

from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.flights import FLIGHT_LOGS
from benchmarks.results import Result
from groundstation.session.answer import FirmwareResult
from tests.support.scoring import records_of
from tests.support.thinning import answer_for, over_radio, with_attitude

LOOP_RATE_HZ = 100  # at which every one of these flights adds enough to compare
PHASES = (0.0, 0.33, 0.67)  # of the thinning, in periods

WITH_OWN_ATTITUDE = (
    "sitl/copter-flips-200hz.tlog",
    "sitl/plane-turns-50hz.tlog",
    "radio/sik-fullrate.tlog.xz",
    "radio/elrs-fullrate.tlog.xz",
    "onboard/px4_old_sample_250hz.ulg",
)
# These hold no attitude with rates, so the filter stands in for an autopilot.
WITH_OUR_ATTITUDE = (
    "flown/blackbird-clover.tlog.xz",
    "flown/euroc-V103.tlog.xz",
    "onboard/copter33_flight_3imu_fast.bin",
    "truth/broad-21-fast-combined-286hz.tlog",
)


class Stream(NamedTuple):
    name: str
    attitude_hz: float
    imu_hz: float
    rate_factor: float
    factor: float  # by which an answer that is not marked rough may be out


STREAMS = (
    Stream("attitude 10 Hz, IMU 2 Hz", 10, 2, 1, 1.5),
    Stream("attitude 4 Hz, IMU 2 Hz", 4, 2, 1, 1.5),
    Stream("attitude 2 Hz, IMU 2 Hz", 2, 2, 1, 2),
    Stream("attitude 10 Hz without rates or IMU", 10, 0, 0, 2),
)


def added_deg(answer: FirmwareResult) -> float:
    return answer.methods["taylor"].added_error_max_deg or float("nan")


def compared(name: str, answers: list[FirmwareResult], full: FirmwareResult, factor: float) -> Result:
    """By the answer that is furthest out."""
    shares = [added_deg(answer) / added_deg(full) for answer in answers]
    misses = [max(share, 1 / share) for share in shares]
    rough = sum(answer.is_rough for answer in answers)
    return Result(
        f"{name}: {min(shares):.2f} to {max(shares):.2f}"
        + (f", {rough} of {len(answers)} rough" * (rough > 0)),
        added_deg(answers[misses.index(max(misses))]),
        "°",
        "whole IMU",
        added_deg(full),
        f"within {factor:g} times, or rough",
        all(miss <= factor or answer.is_rough for miss, answer in zip(misses, answers, strict=True)),
    )


def thinned(log: str) -> Iterator[Result]:
    records = records_of(FLIGHT_LOGS / log)
    full = answer_for(records, loop_rate=LOOP_RATE_HZ)
    records = with_attitude(records) if log in WITH_OUR_ATTITUDE else records
    for name, attitude_hz, imu_hz, rate_factor, factor in STREAMS:
        carried = (over_radio(records, attitude_hz, imu_hz, phase, rate_factor) for phase in PHASES)
        answers = [answer_for(each, loop_rate=LOOP_RATE_HZ) for each in carried]
        yield compared(f"{log.split('/')[1].split('.')[0]}, {name}", answers, full, factor)


def recorded(radio: str) -> Result:
    """One flight, as this station recorded it over that radio and over a cable."""
    heard, full = (
        answer_for(records_of(FLIGHT_LOGS / f"radio/{radio}-{kind}.tlog.xz"), loop_rate=LOOP_RATE_HZ)
        for kind in ("recording", "fullrate")
    )
    return compared(f"{radio}-recording", [heard], full, 1.5)


def run() -> list[Result]:
    logs = (*WITH_OWN_ATTITUDE, *WITH_OUR_ATTITUDE)
    return [*(result for log in logs for result in thinned(log)), recorded("sik"), recorded("elrs")]
