"""How the gyro relates to one witness: which of its axes is which, and at what scale."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.engine.witnesses import LATEST_SPANS, OPENING_SPANS, WitnessKind
from groundstation.sensor_units import GRAVITY
from groundstation.session.sensor_check.medians import median

Spans = NDArray[np.void]

FEWEST_SPANS = 6
# Noise, lag and an aircraft's own acceleration all shrink the fitted scale, but only to about the share
# that the fit explains. So above this share, none of them can pass for a wrong scale.
LEAST_EXPLAINED = 0.85
LARGEST_UNCERTAINTY = 0.1  # of an axis's scale, as a share of it
LEAST_TURN = 0.12  # radians: the root of the summed squares of the changes that only this axis explains
LEAST_NOISE = 0.002  # radians in a span, so that a simulator's perfect numbers are not believed too soon
SPANS_FOR_ONE = 3  # they overlap, and their errors last, so this many count as one measurement
CLEAR_LEAD = 25  # in variances, of one order of the axes over another
# The most that the vector's length may vary within a span. Gravity's varies when the board is shaken, and
# the field's when the compass is not calibrated, or is near steel.
MOST_UNSTEADY = {WitnessKind.GRAVITY: 0.25, WitnessKind.FIELD: 0.2}
MOST_FIELD_SPREAD = 0.08  # of its length, over all spans
OFFSET_FOR_SPREAD = 4.0  # times that spread over the field's sweep bounds the offset, as a share
LEVER_ARM = 0.5  # metres from the pivot, at which a rocking board's accelerometer may be

_ORDERS = np.array(list(itertools.permutations(range(3))))
_AXES = np.eye(3)


class Axis(NamedTuple):
    """What one of the gyro's axes measures, according to a witness."""

    about: int  # the witness's axis
    scale: float  # the true rate for each unit that is read; below 0 if it is reversed


class Relation(NamedTuple):
    kind: WitnessKind
    axes: tuple[Axis | None, ...]  # for the gyro's x, y and z; None where the motion has not shown it
    explained: float  # the share of the witness's changes
    doubt: float  # by how much a sound gyro's scale may seem to differ from 1

    @property
    def tested(self) -> list[Axis]:
        return [axis for axis in self.axes if axis]

    @property
    def has_same_axes(self) -> bool:
        return all(not axis or (axis.about == own and axis.scale > 0) for own, axis in enumerate(self.axes))


def relation_to(kind: WitnessKind, *spans: Spans) -> Relation | None:
    """The relation that tests most axes. None if the witness does not follow the gyro in any way.

    Gravity tells nothing in flight, so the start and the end, when the board may be in a hand, are tried too.
    """
    parts = [slice(None)]
    if len(spans[0]) > OPENING_SPANS // 2:
        parts += [slice(OPENING_SPANS // 2), slice(-LATEST_SPANS // 2, None)]
    best: Relation | None = None
    for part in parts:
        relation = _fit(kind, np.concatenate([each[part] for each in spans]))
        if relation and len(relation.tested) > (len(best.tested) if best else 0):
            best = relation
            if len(best.tested) == 3:
                break
    return best


def _fit(kind: WitnessKind, spans: Spans) -> Relation | None:
    spans = spans[spans["unsteadiness"] < MOST_UNSTEADY.get(kind, 1)]
    if len(spans) < FEWEST_SPANS:
        return None
    if kind == WitnessKind.FIELD and spans["length"].std() > MOST_FIELD_SPREAD * spans["length"].mean():
        return None
    weights = _weights(spans)
    changes = (spans["change"] * weights[:, None]).ravel()
    # One column for each pair of a gyro's axis and the axis that it may measure, and three for the bias.
    terms = np.cross(spans["moments"][:, :, None, :], _AXES) * weights[:, None, None, None]
    columns = np.column_stack([terms.transpose(0, 3, 1, 2).reshape(-1, 12), changes])
    products = _without_bias(np.einsum("ni,nj->ij", columns, columns))  # `@` would wake a pool of threads
    total = products[9, 9]
    if not total > LEAST_TURN**2:
        return None

    chosen = 3 * np.arange(3) + _ORDERS
    normals = products[chosen[:, :, None], chosen[:, None, :]]
    inverses = np.linalg.inv(normals + _AXES * (1e-9 * products.diagonal()[:9].max() + 1e-30))
    scales = np.einsum("oij,oj->oi", inverses, products[chosen, 9])
    misses = total - np.einsum("oi,oi->o", scales, products[chosen, 9])
    best = int(np.argmin(misses))
    explained = 1 - misses[best] / total
    if not explained >= LEAST_EXPLAINED:
        return None

    variance = SPANS_FOR_ONE * max(misses[best] / (2 * len(spans) - 6), LEAST_NOISE**2)
    rivals = _ORDERS[misses <= misses[best] + CLEAR_LEAD * variance]
    own_turns2 = scales[best] ** 2 / inverses[best].diagonal()
    is_tested = (own_turns2 > max(LEAST_TURN**2, variance / LARGEST_UNCERTAINTY**2)) & (
        rivals == _ORDERS[best]
    ).all(axis=0)
    axes = tuple(
        Axis(int(about), float(scale)) if tested else None
        for about, scale, tested in zip(_ORDERS[best], scales[best], is_tested, strict=True)
    )
    return Relation(kind, axes, float(explained), _doubt(kind, spans, weights))


def _without_bias(products: NDArray[np.float64]) -> NDArray[np.float64]:
    """The products of the other ten columns, after taking from each what a bias can explain."""
    bias, rest = [9, 10, 11], [*range(9), 12]
    of_bias, shared = products[np.ix_(bias, bias)], products[np.ix_(bias, rest)]
    fitted = np.linalg.solve(of_bias + _AXES * (1e-9 * of_bias.trace() + 1e-30), shared)
    remaining: NDArray[np.float64] = products[np.ix_(rest, rest)] - shared.T @ fitted
    return remaining


def _weights(spans: Spans) -> NDArray[np.float64]:
    """No span counts for more than a brisk one, so that a crash cannot outweigh the flight before it."""
    turns = spans["turn"] - median(spans["turn"])
    sizes = np.linalg.norm(np.stack([spans["change"], turns]).astype(np.float64), axis=2)
    brisk = np.sort(sizes)[:, [len(spans) * 4 // 5]] + 1e-30
    weights: NDArray[np.float64] = 1 / np.maximum(1, (sizes / brisk).max(axis=0))
    return weights


def _doubt(kind: WitnessKind, spans: Spans, weights: NDArray[np.float64]) -> float:
    """Two errors keep in step with the motion, so that no fit can tell them from a scale."""
    if kind == WitnessKind.GRAVITY:
        # Rocking at a distance from the pivot adds an acceleration that looks like more tilt, or like less.
        seconds = np.linalg.norm(spans["moments"][:, 3], axis=1, keepdims=True)
        rates, accelerations = spans["turn"] / seconds, spans["rate_change"] / seconds
        rates = rates - median(rates)
        frequency2 = np.square(accelerations * weights[:, None]).sum() / (
            np.square(rates * weights[:, None]).sum() + 1e-30
        )
        return float(LEVER_ARM * frequency2 / GRAVITY)
    if kind == WitnessKind.FIELD:
        # So does a compass's offset along the field. It shows in the length only when the field turns far.
        sweep = 1 - np.linalg.norm(spans["direction"].mean(axis=0))
        offset = min(
            0.6, OFFSET_FOR_SPREAD * spans["length"].std() / spans["length"].mean() / max(sweep, 1e-6)
        )
        return float(offset / (1 - offset))
    return 0.0
