"""Where a flight's motion came from, how hard it was, and whether its samples were close enough together."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MINOR_SHARE = 0.05  # of the flight: a producer that gave less, such as at the start, is not named
MOVING_RAD_S = 0.02  # slower than this, the aircraft stands on the ground
ENOUGH_FORCE = (
    0.8  # the share of a flight that needs a fast accelerometer to tell a simple correction's error
)

# The rules for a rough answer. `make bench ARGS=thinning` shows how they fare.
WINDOW_S = 3  # over which an added error builds up
SLOWEST_ATTITUDE_HZ = 1.5  # below this, a whole manoeuvre fits between two samples and leaves no sign
SLOWEST_IMU_HZ = 8.0  # below this the filter loses the attitude, and with it the axis of each turn
COARSE_ATTITUDE_HZ = 3.5  # below this even a mild doubt counts
HARD_SHARE = 0.25  # of the hardest window, from which a part of the flight may have decided the answer
FASTEST_WITHOUT_FORCE_RAD_S = 10.0  # in such a turn the force is far from what is assumed of it


class Doubt(NamedTuple):
    """A limit on the squared rate that may have been missed in a window. Both parts must be passed."""

    share: float  # of the squared rate that was seen in the hardest window
    size: float  # rad²/s


MILD_DOUBT = Doubt(0.2, 0.3)  # what a hand's waving leaves at 2 Hz
GRAVE_DOUBT = Doubt(0.06, 10.0)  # three times what flips and spins leave at 4 Hz; a crash leaves more
LEAST_IMPACT_DOUBT = 2.0  # rad²/s: between what a pull-up leaves at 2 Hz, and a crash at 10 Hz


class MotionFacts(NamedTuple):
    seen_s: float
    unseen_share: float  # of the flight
    attitude_share: float  # of what was seen
    imu_hz: float | None
    attitude_hz: float | None
    fastest_deg_s: float
    rough_from: str | None  # "imu" or "attitude": the producer whose samples were too far apart
    simple_tilt_rms_deg: float | None

    @property
    def source(self) -> str:
        if self.attitude_share > 1 - MINOR_SHARE:
            return "attitude"
        return "both" if self.attitude_share > MINOR_SHARE or self.rough_from == "attitude" else "imu"

    @property
    def rate_hz(self) -> float | None:
        return self.imu_hz if self.source == "imu" else self.attitude_hz


def motion_facts(seconds: NDArray[np.void], is_attitude_best: bool, upsets_s: NDArray[Any]) -> MotionFacts:
    """From the SECONDs of a flight, and the starts of those with an impact.

    `is_attitude_best` is false where the operator chose a lesser correction for the IMU's filter.
    """
    seen, reported, unseen = (
        float(seconds[name].sum(dtype=float)) for name in ("seen", "reported", "unseen")
    )
    if not seen:
        return MotionFacts(0.0, 1.0, 0.0, None, None, 0.0, None, None)
    imu_hz = _rate(int(seconds["imu_rows"].sum()), seen - reported)
    attitude_hz = _rate(int(seconds["attitude_rows"].sum()), reported)
    is_reported = seconds["reported"] > 0
    rough_from = None
    if attitude_hz and _is_attitude_rough(seconds, is_reported, attitude_hz, upsets_s):
        rough_from = "attitude"
    elif imu_hz and _is_imu_rough(seconds, ~is_reported, imu_hz):
        rough_from = "imu"
    can_tell = is_attitude_best and rough_from != "imu"
    return MotionFacts(
        seen,
        unseen / (seen + unseen),
        reported / seen,
        imu_hz,
        attitude_hz,
        math.degrees(seconds["fastest"].max()),
        rough_from,
        _simple_tilt_rms_deg(seconds) if can_tell else None,
    )


def was_only_a_pull(seconds: NDArray[np.void], start_s: float, end_s: float) -> bool:
    """To a slow IMU a hard pull-up looks like an impact, but it leaves the attitude smooth."""
    near = seconds[(start_s - 2 <= seconds["start"]) & (seconds["start"] <= end_s)]
    return bool(len(near) and (near["reported"] > 0).all() and near["doubt2"].sum() < LEAST_IMPACT_DOUBT)


def _rate(rows: int, seconds: float) -> float | None:
    return round(rows / seconds, 3) if rows and seconds > 1e-3 else None


def _hardest_window(values: NDArray[Any]) -> float:
    return float(np.convolve(values, np.ones(WINDOW_S)).max())


def _is_in_doubt(seconds: NDArray[np.void], part: NDArray[np.bool_], limit: Doubt) -> bool:
    doubt = _hardest_window(seconds["doubt2"] * part)
    return doubt > max(limit.size, limit.share * _hardest_window(seconds["vigour"]))


def _may_decide(seconds: NDArray[np.void], part: NDArray[np.bool_]) -> bool:
    is_hard = _hardest_window(seconds["vigour"] * part) > HARD_SHARE * _hardest_window(seconds["vigour"])
    return bool(part.mean() > 0.5 or (is_hard and part.sum() > WINDOW_S))


def _is_attitude_rough(
    seconds: NDArray[np.void], part: NDArray[np.bool_], rate_hz: float, upsets_s: NDArray[Any]
) -> bool:
    without_force = part & (seconds["with_force"] < 0.5 * seconds["seen"])
    return bool(
        (rate_hz < SLOWEST_ATTITUDE_HZ and _may_decide(seconds, part))
        or _is_in_doubt(seconds, part, MILD_DOUBT if rate_hz < COARSE_ATTITUDE_HZ else GRAVE_DOUBT)
        or (seconds["fastest"][without_force] > FASTEST_WITHOUT_FORCE_RAD_S).any()
        or np.isin(seconds["start"][part], upsets_s).any()
    )


def _is_imu_rough(seconds: NDArray[np.void], part: NDArray[np.bool_], rate_hz: float) -> bool:
    return (rate_hz < SLOWEST_IMU_HZ and _may_decide(seconds, part)) or _is_in_doubt(
        seconds, part, GRAVE_DOUBT
    )


def _simple_tilt_rms_deg(seconds: NDArray[np.void]) -> float | None:
    """A slow accelerometer cannot tell: its samples of vibration would pass for lasting pushes."""
    moving = seconds[seconds["fastest"] > MOVING_RAD_S]
    told = moving[moving["reported"] == 0]
    if not len(told) or told["seen"].sum() < ENOUGH_FORCE * moving["seen"].sum():
        return None
    return math.degrees(math.sqrt(told["simple_tilt2"].sum(dtype=float) / told["seen"].sum(dtype=float)))
