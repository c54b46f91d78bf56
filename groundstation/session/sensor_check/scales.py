"""Whether the gyro's scale is wrong, and which unit a wrong scale stands for."""

import math
from collections.abc import Iterable, Mapping
from statistics import median
from typing import NamedTuple

from cy_core.engine.witnesses import WitnessKind
from groundstation.sensor_units import DEGREE, FEWEST_COUNTS, GRAVITY, MOST_COUNTS, Unit, Units
from groundstation.session.sensor_check.relations import Relation

NEAR_ONE = (0.72, 1.35)  # a fitted scale that a sound gyro can have
BEYOND_DOUBT = 8.0  # a factor that no lever arm or compass offset gives
SAME_SCALE = 1.4  # the largest ratio between the axes' fitted scales, where they share one
SENSOR_ERROR = 0.05  # of the scale of a gyro that has not been calibrated
NEAR_A_NAME = 0.25  # no other unit in use is as near to one that has a name
CLEAN_FIT = 0.97  # the share that has to be explained, to say that the axes differ
# Counts for 1°/s and for 1 g, on the data sheets of the usual sensors and in the usual whole-number units.
GYRO_COUNTS = (14.375, 16.4, 32.8, 65.5, 131.0, 262.0, 10.0, 100.0, 1000.0, round(1000 * DEGREE, 4))
ACCEL_COUNTS = (*(2.0**power for power in range(6, 17)), 100.0, 1000.0, 1000 * GRAVITY)
WRONG_RANGES = (1 / 8, 1 / 4, 1 / 2, 2, 4, 8)  # the sensor is set to another range than its driver thinks


class Scale(NamedTuple):
    """Of one of the gyro's axes."""

    factor: float  # its reading over the true rate
    is_wrong: bool
    uncertainty: float  # as a share
    is_clean: bool


def scale_of(own: int, relations: Iterable[Relation]) -> Scale | None:
    """By the surest witness. One that finds the axis sound overrules all that do not."""
    scales = []
    for relation in relations:
        if axis := relation.axes[own]:
            size = abs(axis.scale)
            is_wrong = not NEAR_ONE[0] < size < NEAR_ONE[1]
            if not is_wrong or abs(size - 1) > relation.doubt or max(size, 1 / size) > BEYOND_DOUBT:
                uncertainty = SENSOR_ERROR + (1 - relation.explained) + min(relation.doubt, 0.4)
                # A compass's offset stretches some axes and not others.
                is_clean = relation.explained > CLEAN_FIT and relation.kind != WitnessKind.FIELD
                scales.append(Scale(1 / size, is_wrong, uncertainty, is_clean))
    return min(
        scales, key=lambda scale: (scale.is_wrong, not scale.is_clean, scale.uncertainty), default=None
    )


def common_wrong_scale(scales: Iterable[Scale | None]) -> Scale | None:
    """The wrong scale that the axes share. One axis is not enough: it may have been beyond its range."""
    known = [scale for scale in scales if scale]
    factors = [scale.factor for scale in known]
    if len(known) < 2 or not all(scale.is_wrong for scale in known):
        return None
    if max(factors) > SAME_SCALE * min(factors):
        return None
    return min(known, key=lambda scale: scale.uncertainty)._replace(factor=median(factors))


def uneven_factors(scales: Iterable[Scale | None]) -> tuple[float, ...] | None:
    """The factor of each axis, 1 where it is sound, if they are surely not all the same."""
    known = [scale for scale in scales if scale and scale.is_clean]
    factors = tuple(scale.factor if scale.is_wrong else 1.0 for scale in known)
    return factors if len(known) == 3 and max(factors) > SAME_SCALE * min(factors) else None


def gyro_unit_for(scale: Scale, in_use: Units) -> Unit:
    counts = DEGREE / in_use.gyro_scale
    names = {"deg/s": 1.0, "rad/s": DEGREE}
    return _nearest_unit(counts, scale.factor, scale.uncertainty, names, GYRO_COUNTS)


def accel_unit_for(gravity_g: float, in_use: Units) -> Unit:
    counts = GRAVITY / in_use.accel_scale
    return _nearest_unit(counts, gravity_g, 0.08, {"g": 1.0, "m/s2": GRAVITY}, ACCEL_COUNTS)


def _nearest_unit(
    counts: float, factor: float, uncertainty: float, names: Mapping[str, float], usual: Iterable[float]
) -> Unit:
    """A measured scale is rough, so a unit that people use is taken where one is near enough."""
    measured = counts * factor

    def distance(unit: Unit) -> float:
        return abs(math.log((names[unit] if isinstance(unit, str) else unit) / measured))

    first, second = names.values()
    slips = [float(f"{counts * ratio:.6g}") for ratio in (*WRONG_RANGES, first / second, second / first)]
    for units, tolerance in ((names, max(uncertainty, NEAR_A_NAME)), ([*slips, *usual], uncertainty)):
        if distance(nearest := min(units, key=distance)) < tolerance:
            return nearest
    return min(max(float(f"{measured:.3g}"), FEWEST_COUNTS), MOST_COUNTS)
