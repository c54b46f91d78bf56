"""Which sensor has the wrong axes: the explanation with the fewest mistakes that fits every witness.

A turn is one of the 48 matrices that swap and reverse axes. An explanation has a turn for all sensors at
once, which --axes can make, and a turn for each sensor, which only the firmware can. The reference attitude
may be the one at fault too.
"""

import itertools
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.engine.witnesses import WitnessKind
from groundstation.sensor_units import Units, axes_text
from groundstation.session.sensor_check import poses as by_poses
from groundstation.session.sensor_check.relations import Relation

MOST_DOUBT = 1.2  # beyond which a witness could seem to turn the wrong way
AGREES = 0.7  # the least agreement between gravity and the reference's vertical, where both are sound
GYRO, ACCELEROMETER, COMPASS = "gyro", "accelerometer", "compass"

# What each part of an explanation counts for. A mistake is about 1, and the rest says which is more common.
MOUNTING = 1.0
MIRRORED = 0.2  # on top, since no way of mounting a sensor gives a mirror image
ONE_SENSOR = 1.05
ACCELEROMETER_IS_SURER = 1.005  # a factor: its mistakes show at rest, so they are mended sooner
REFERENCE_AXES = 1.1
SENSELESS = 2.2  # a witness that no turn would mend
EACH_CHANGE = 0.01
UPSIDE_DOWN = 1.5  # where nothing confirms that the board really was
CONFIRMED_UPSIDE_DOWN = 0.3
ON_ITS_SIDE = 0.3
TILTED = 0.02
AS_LIKELY = 0.04

# The first is no turn. Among turns that are as simple, one that leaves x alone comes first.
TURNS = np.array(
    [
        np.diag(signs)[list(order)]
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
    ]
)
SAME = 0


class Explanation(NamedTuple):
    """Axes are spelled as for --axes, and are those of the numbers as the board gives them."""

    flag: str | None  # the value of --axes that mends all sensors at once
    firmware: Mapping[str, str]  # for each sensor that differs from the rest, what to send as x, y and z
    blames_reference: bool = False
    is_z_up: bool = False  # as it is read now
    rival: Mapping[str, str] = {}  # another change to the firmware, which fits as well


def explain(
    relations: Mapping[WitnessKind, Relation], poses: by_poses.Poses, in_use: Units, is_home_made: bool
) -> Explanation | None:
    """None if nothing shows a mistake. Only a home-made board is suspected just for being upside down."""
    relations = {kind: relation for kind, relation in relations.items() if _can_accuse(relation)}
    if not is_home_made:  # an autopilot may send a compass that it does not use
        relations.pop(WitnessKind.FIELD, None)
    agreement = by_poses.agreement_with_reference(poses, TURNS)
    upside_down = by_poses.is_upside_down(poses, TURNS)
    seems_upright = not upside_down[SAME] if agreement is None else agreement[SAME] > -AGREES
    if seems_upright and all(relation.has_same_axes for relation in relations.values()):
        return None

    # Each cost is indexed by the true turn of the gyro, that of the accelerometer, and the one for all.
    tables = _tables()
    fits = {kind: _turns_that_fit(relations.get(kind)) for kind in WitnessKind}
    mends_accelerometer = fits[WitnessKind.GRAVITY][tables.seen]
    mends_compass = fits[WitnessKind.FIELD][tables.seen]
    by_reference = _cost_of_reference(fits[WitnessKind.DOWN], agreement)
    is_confirmed = (by_reference == 0) & (agreement is not None) | (not is_home_made)
    by_pose = np.where(upside_down, np.where(is_confirmed, CONFIRMED_UPSIDE_DOWN, UPSIDE_DOWN), 0.0)
    uprightness = by_poses.uprightness(poses, TURNS)
    by_pose += TILTED * (1 - uprightness)
    if WitnessKind.DOWN not in relations:  # an attitude that is stuck must not lay the board on its side
        by_pose += ON_ITS_SIDE * (np.abs(uprightness) < AGREES / 2)
    by_compass = np.where(mends_compass.any(axis=1, keepdims=True), ONE_SENSOR, SENSELESS) * ~mends_compass
    costs = (
        np.where(mends_accelerometer, by_reference + by_pose, np.inf)[:, :, None]
        + (tables.one_sensor + by_compass + tables.mounting)[:, None, :]
        + (ACCELEROMETER_IS_SURER * tables.one_sensor)[None, :, :]
    )

    def explanation(place: int) -> Explanation:
        gyro, accelerometer, common = map(int, np.unravel_index(place, costs.shape))
        turns = {GYRO: gyro, ACCELEROMETER: accelerometer}
        if mends_compass[gyro].any():
            turns[COMPASS] = int(np.argmin(np.where(mends_compass[gyro], tables.one_sensor[common], np.inf)))
        now = np.array(in_use.matrix)
        mended = TURNS[common] @ now
        return Explanation(
            None if common == SAME else axes_text(mended),
            {name: axes_text(mended.T @ TURNS[turn] @ now) for name, turn in turns.items() if turn != common},
            bool(by_reference[gyro, accelerometer]),
            bool(TURNS[common, 2, 2] < 0),
        )

    likely = np.flatnonzero(costs <= costs.min() + AS_LIKELY)
    best, *others = map(explanation, likely[np.argsort(costs.flat[likely].round(6), kind="stable")][:20])
    if not (best.flag or best.firmware or best.blames_reference):
        return None
    rivals = (
        other.firmware
        for other in others
        if other.flag == best.flag and other.firmware and other.firmware.keys() != best.firmware.keys()
    )
    return best._replace(rival=next(rivals, {}))


def _can_accuse(relation: Relation) -> bool:
    """A fit in which the axes have very different scales may be chance, unless all three are tested."""
    sizes = [abs(axis.scale) for axis in relation.tested]
    is_even = len(sizes) == 3 or (len(sizes) == 2 and max(sizes) < 2 * min(sizes))
    return relation.doubt < MOST_DOUBT and (is_even or relation.has_same_axes)


def _turns_that_fit(relation: Relation | None) -> NDArray[np.bool_]:
    """Those that take the gyro's axes to the witness's, as far as the motion has shown."""
    fits = np.ones(len(TURNS), bool)
    for own, axis in enumerate(relation.axes if relation else ()):
        if axis:
            fits &= TURNS[:, axis.about, own] == np.sign(axis.scale)
    return fits


def _cost_of_reference(fits: NDArray[np.bool_], agreement: NDArray[np.float64] | None) -> NDArray[np.float64]:
    """For each true turn of the gyro and of the accelerometer, that of then having to blame the reference."""
    handedness = _tables().handedness
    in_other_axes = np.where(np.isin(handedness, handedness[fits]), REFERENCE_AXES, SENSELESS)
    agrees = np.ones(len(TURNS), bool) if agreement is None else agreement > AGREES
    return np.where(fits[:, None] & agrees, 0.0, in_other_axes[:, None])


class _Tables(NamedTuple):
    handedness: NDArray[np.float64]
    mounting: NDArray[np.float64]  # the cost of each turn of all sensors
    one_sensor: NDArray[np.float64]  # that of a sensor's turn, given the one of all
    seen: NDArray[np.intp]  # the turn from the gyro to a witness, given the true turn of each


@cache
def _tables() -> _Tables:
    handedness = np.linalg.det(TURNS).round()
    changes = (TURNS.diagonal(axis1=1, axis2=2) == 0).sum(axis=1) + (TURNS < 0).sum(axis=(1, 2))
    is_turned = np.arange(len(TURNS)) != SAME
    between = np.einsum("bji,ajk->abik", TURNS, TURNS)

    def numbers(turns: NDArray[np.float64]) -> NDArray[np.intp]:
        places: NDArray[np.intp] = np.argmax(turns.reshape(48, 48, 9) @ TURNS.reshape(48, 9).T, axis=2)
        return places

    return _Tables(
        handedness,
        is_turned * (MOUNTING + MIRRORED * (handedness < 0) + EACH_CHANGE * changes),
        (is_turned * (ONE_SENSOR + EACH_CHANGE * changes))[numbers(between)],
        # In a mirror, a turn goes the other way.
        numbers(between * handedness[:, None, None]),
    )
