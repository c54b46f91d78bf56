"""What the accelerometer says without the gyro's help: how long gravity is, and which way is up."""

import numpy as np
from numpy.typing import NDArray

from groundstation.sensor_units import GRAVITY
from groundstation.session.sensor_check.medians import median

Poses = NDArray[np.void]

FEWEST_POSES = 8  # of half a second each; a rocket's motor or a dive is steady for less
CALM_RATE = 0.08  # rad/s across the force. A turn that pulls 1.6 g is faster, below 100 m/s
NEAR_ONE_G = (0.65, 1.55)
BEYOND_ANY_FLIGHT = 8.0  # times gravity or its inverse, held for most of a stream
MOST_SPREAD = 0.2  # between the quartiles of the force's length, as a share of it
STEADY = 0.1  # the share by which a reading may vary
LARGEST_BIAS = 0.4  # rad/s, which is more than any data sheet allows
UPRIGHT = 0.7  # the cosine of 45°


def gravity_as_read(poses: Poses, gyro_scale: float, follows_gyro: bool) -> float | None:
    """In g. None if the aircraft may have been pulling g all along.

    `gyro_scale` corrects the gyro, and `follows_gyro` says that the force has turned as gravity would.
    """
    lengths = np.linalg.norm(poses["force"].astype(np.float64), axis=1) / GRAVITY
    poses, lengths = poses[lengths > 0], lengths[lengths > 0]
    if len(poses) < FEWEST_POSES:
        return None
    across = np.linalg.norm(np.cross(poses["rate"], _directions(poses)), axis=1)
    calm = lengths[gyro_scale * across < CALM_RATE]
    if len(calm) >= FEWEST_POSES:
        lengths = calm
    elif not follows_gyro and 1 / BEYOND_ANY_FLIGHT < median(lengths) < BEYOND_ANY_FLIGHT:
        return None
    near = lengths[(NEAR_ONE_G[0] < lengths) & (lengths < NEAR_ONE_G[1])]
    if len(near) > len(lengths) / 10:
        return float(median(near))
    low, middle, high = np.sort(lengths)[np.arange(1, 4) * len(lengths) // 4]
    return float(middle) if high - low < MOST_SPREAD * middle else None


def is_one_g(length: float) -> bool:
    return NEAR_ONE_G[0] < length < NEAR_ONE_G[1]


def is_upside_down(poses: Poses, turns: NDArray[np.int64]) -> NDArray[np.bool_]:
    """For each of these turns of the accelerometer, whether the board began so, and mostly stayed so."""
    if len(poses) < FEWEST_POSES:
        return np.zeros(len(turns), bool)
    upwards = turns[:, 2] @ _directions(poses).T
    mostly = (upwards > UPRIGHT).sum(axis=1) > 2 * (upwards < -UPRIGHT).sum(axis=1)
    result: NDArray[np.bool_] = mostly & (median(upwards.T[:3]) > UPRIGHT)
    return result


def uprightness(poses: Poses, turns: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each turn, the mean cosine of the board's tilt."""
    result: NDArray[np.float64] = -turns[:, 2] @ _directions(poses).sum(axis=0) / max(1, len(poses))
    return result


def agreement_with_reference(poses: Poses, turns: NDArray[np.int64]) -> NDArray[np.float64] | None:
    """For each turn, the mean force along the reference's vertical, as a share of the most for any turn.

    However hard the flight, that mean is gravity. None without a reference.
    """
    poses = poses[poses["down"].any(axis=1)]
    if len(poses) < FEWEST_POSES:
        return None
    upwards = -(turns * np.einsum("ni,nj->ij", poses["down"], poses["force"].astype(np.float64))).sum(
        axis=(1, 2)
    )
    result: NDArray[np.float64] = upwards / (upwards.max() + 1e-300)
    return result


def rate_at_rest(poses: Poses) -> float | None:
    """What the gyro reads in rad/s, if that is much, and the board surely lies still.

    A steady turn gives steady readings too, but it is about the vertical, along which the force is 1 g.
    """
    if len(poses) < FEWEST_POSES:
        return None
    force, rate = median(poses["force"]).astype(np.float64), median(poses["rate"]).astype(np.float64)
    force_size, rate_size = np.linalg.norm(force), float(np.linalg.norm(rate))
    is_steady = (np.linalg.norm(poses["force"] - force, axis=1) < STEADY * force_size) & (
        np.linalg.norm(poses["rate"] - rate, axis=1) < STEADY * rate_size
    )
    is_turn = abs(force @ rate) > UPRIGHT * GRAVITY * rate_size
    is_at_rest = is_steady.mean() > 0.5 and abs(force_size / GRAVITY - 1) < 2 * STEADY and not is_turn
    return rate_size if is_at_rest and rate_size > LARGEST_BIAS else None


def _directions(poses: Poses) -> NDArray[np.float64]:
    forces = poses["force"].astype(np.float64)
    directions: NDArray[np.float64] = forces / (np.linalg.norm(forces, axis=1, keepdims=True) + 1e-300)
    return directions
