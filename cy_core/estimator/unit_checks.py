"""Warns of arrays that cannot be in seconds, rad/s and m/s², since the filter would run on them anyway."""

import warnings

import numpy as np
from numpy.typing import NDArray

LOOKED_AT = 1000  # samples, spread evenly, so that the check costs nothing beside the filter
LONGEST_STEP_S = 1.0
FASTEST_TURN = 35.0  # rad/s: 2,000°/s, where most gyros end
TOO_FAST_SHARE = 0.002  # an impact may pass that for a moment
USUAL_FORCES = (3.0, 50.0)  # m/s², as a median


def warn_of_wrong_units(
    time: NDArray[np.float64], gyro: NDArray[np.float64], accel: NDArray[np.float64]
) -> None:
    every = max(1, len(time) // LOOKED_AT)
    with np.errstate(all="ignore"):
        step = _median_of_positive(time[1::every] - time[:-1:every])
        rates = _lengths(gyro[::every])
        force = _median_of_positive(_lengths(accel[::every]))
    if step >= LONGEST_STEP_S:
        _warn(f"time goes up by {step:.4g} a sample, too much for seconds: divide ms by 1e3, or µs by 1e6")
    too_fast = rates[np.isfinite(rates) & (rates > FASTEST_TURN)]
    if len(too_fast) > max(1, TOO_FAST_SHARE * len(rates)):
        _warn(f"gyro reaches {too_fast.max():.4g}, too much for rad/s: convert °/s with numpy.radians")
    if force and not USUAL_FORCES[0] < force < USUAL_FORCES[1]:
        _warn(f"accel has a usual length of {force:.4g}, where m/s² gives 9.8: multiply g by 9.80665")


def _lengths(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def _median_of_positive(values: NDArray[np.float64]) -> float:
    values = values[np.isfinite(values) & (values > 0)]
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else 0.0


def _warn(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=3)  # the compiled caller has no frame of its own
