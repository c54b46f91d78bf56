"""Rotations in bulk. Components come first: quaternions are (4, N), scalar first, and vectors (3, N)."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FORWARD, RIGHT, DOWN = np.eye(3)[:, :, None]


def about(axis: Floats, angle: Floats) -> Floats:
    """The turn by each angle about a unit axis of shape (3, 1)."""
    return np.vstack([np.cos(angle / 2), axis * np.sin(angle / 2)])


def pitched(degrees: float) -> Floats:
    return about(RIGHT, np.radians([degrees]))


def compose(*turns: Floats) -> Floats:
    """Each turn in order, about the axes that the ones before have left."""
    return reduce(_product, turns)


def _product(p: Floats, q: Floats) -> Floats:
    return np.vstack(
        [
            p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
            p[0] * q[1:] + q[0] * p[1:] + _cross(p[1:], q[1:]),
        ]
    )


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def inverse(q: Floats) -> Floats:
    return np.vstack([q[0], -q[1:]])


def rotate(q: Floats, vectors: Floats) -> Floats:
    twice = 2 * _cross(q[1:], vectors)
    return vectors + q[0] * twice + _cross(q[1:], twice)


def length(vectors: Floats) -> Floats:
    return np.sqrt((vectors * vectors).sum(axis=0))


def to_euler(q: Floats) -> dict[str, Any]:
    w, x, y, z = q
    sine = np.clip(2 * (w * y - z * x), -1, 1)
    is_vertical = np.abs(sine) > 1 - 1e-12  # where only the sum or difference of roll and yaw is defined
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    return {
        "roll": np.where(is_vertical, 0, np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))),
        "pitch": np.arcsin(sine),
        "yaw": np.where(is_vertical, np.arctan2(2 * (w * z - x * y), 1 - 2 * (x * x + z * z)), yaw),
    }


def body_rates(q: Floats, step_s: float) -> Floats:
    """The angular velocity of evenly spaced attitudes, by a central difference on the sphere."""
    turn = compose(inverse(q[:, :-2]), q[:, 2:])
    half_angle = np.arctan2(length(turn[1:]), turn[0])
    rates = turn[1:] / np.sinc(half_angle / np.pi) / step_s
    return np.pad(rates, ((0, 0), (1, 1)), mode="edge")
