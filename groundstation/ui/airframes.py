"""The aircraft that can be drawn, each as triangles in body axes: forward, right and down."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float, float]
MIRRORED = (1, -1, 1)
ARM, ROTOR_RADIUS, ROTOR_HEIGHT, ROTOR_SIDES = 0.6, 0.38, -0.14, 12


class Model(NamedTuple):
    triangles: NDArray[np.float64]  # (faces, 3, 3)
    rotors: NDArray[np.float64]  # (rotors, sides, 3), the front ones first


def _fuselage(nose: Point, tail: Point, top: Point, keel: Point, side: Point) -> list[tuple[Point, ...]]:
    """Its right half."""
    return [(end, edge, side) for end in (nose, tail) for edge in (top, keel)]


def _plane() -> Model:
    tail, side, wing_root = (-0.9, 0.0, 0.0), (0.3, 0.13, 0.0), (-0.25, 0.07, 0)
    half = np.array(
        [
            *_fuselage((1, 0, 0), tail, (0.3, 0, -0.16), (0.3, 0, 0.12), side),
            (side, (-0.15, 1, -0.04), wing_root),
            ((-0.15, 1, -0.04), (-0.32, 1, -0.04), wing_root),
            ((-0.55, 0.04, 0), (-0.95, 0.42, 0), tail),
        ]
    )
    fin = np.array([((-0.5, 0, -0.05), (-0.97, 0, -0.48), tail)])
    return Model(np.concatenate([half, half * MIRRORED, fin]), np.empty((0, ROTOR_SIDES, 3)))


def _copter() -> Model:
    arms = [((0.12, 0.04, 0), (-0.12, 0.04, 0), (x, ARM, ROTOR_HEIGHT)) for x in (ARM, -ARM)]
    half = np.array(
        [*_fuselage((0.6, 0, 0), (-0.35, 0, 0), (0, 0, -0.2), (0, 0, 0.16), (-0.08, 0.22, 0)), *arms]
    )
    turns = np.linspace(0, 2 * math.pi, ROTOR_SIDES, endpoint=False)
    disc = ROTOR_RADIUS * np.column_stack([np.cos(turns), np.sin(turns), np.zeros(ROTOR_SIDES)])
    hubs = np.array([(x, y, ROTOR_HEIGHT) for x, y in itertools.product((ARM, -ARM), repeat=2)])
    return Model(np.concatenate([half, half * MIRRORED]), hubs[:, None] + disc)


PLANE, COPTER = _plane(), _copter()
