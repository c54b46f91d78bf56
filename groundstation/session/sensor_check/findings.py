"""All that the check has found, from the engine's evidence."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.engine.witnesses import WitnessKind
from groundstation.sensor_units import Unit, Units
from groundstation.session.sensor_check import scales
from groundstation.session.sensor_check.axes import COMPASS, Explanation, explain
from groundstation.session.sensor_check.poses import gravity_as_read, is_one_g, rate_at_rest
from groundstation.session.sensor_check.relations import Axis, Relation, relation_to


class Setup(NamedTuple):
    """How the numbers are read, and whose they are."""

    in_use: Units = Units()
    by_default: Units = Units()  # without the user's flags
    is_home_made: bool = False  # no heartbeat names an autopilot whose messages are known to be right
    has_units: bool = True  # raw counts are in no unit, so they cannot be in a wrong one
    has_own_attitude: bool = False  # else the reference is a tracker's or a simulator's, if there is one
    is_table: bool = False  # so its clock, too, is read by a unit that may be wrong
    time_factor: float = 1.0  # by which the user has corrected that

    @property
    def numbers(self) -> tuple[Units, float]:
        """All that changes the samples."""
        return self.in_use, self.time_factor


class FilterFailure(NamedTuple):
    """Of the board's own attitude."""

    time_s: float
    is_not_a_number: bool
    has_agreed: bool  # with the sensors, before that
    worst_deg: float  # its tilt from the exact lane
    rate_deg_s: tuple[float, ...]  # the fastest turn around that time
    tilt_deg: float

    @classmethod
    def of(cls, onboard: Mapping[str, Any], start_s: float) -> "FilterFailure | None":
        """From the engine's OnboardFilter, whose times count from `start_s`."""
        if not onboard["has_failed"]:
            return None
        onset = onboard["onset"]
        worst, tilt = np.degrees(
            np.arccos(np.clip([onboard["worst_agreement"], onset["tilt_cosine"]], -1, 1))
        )
        rate = tuple(math.degrees(onset["rate"][axis]) for axis in "xyz")
        return cls(
            start_s + onset["time"], onboard["is_not_a_number"], onboard["has_agreed"], worst, rate, tilt
        )


@dataclass(frozen=True)
class Findings:
    """Each is None where the motion has not shown a mistake."""

    setup: Setup
    gyro_axes: Sequence[Axis | None] = (None, None, None)  # with a scale of ±1 where that is sound
    gravity_g: float | None = None  # as the accelerometer reads it
    is_by_hand: bool = False  # gravity has tested every axis, as it can only in a hand or on a bench
    gyro_factor: float | None = None  # its reading over the true rate
    gyro_unit: Unit | None = None  # the one that mends that
    uneven_gyro: tuple[float, ...] | None = None  # a factor for each axis, where no unit can mend them
    rate_at_rest: float | None = None  # in rad/s: the gyro's zero is off, or its unit is
    accel_unit: Unit | None = None
    axes: Explanation | None = None
    failure: FilterFailure | None = None

    @property
    def flags(self) -> dict[str, Unit]:
        """The settings that mend what can be mended without changing the firmware."""
        flags = {
            "gyro_unit": self.gyro_unit,
            "accel_unit": self.accel_unit,
            "axes": self.axes and self.axes.flag,
        }
        return {name: value for name, value in flags.items() if value}

    @property
    def measured_flags(self) -> dict[str, Unit]:
        """The same, with each unit that has been found right as it is."""
        right = {
            "gyro_unit": sum(map(bool, self.gyro_axes)) >= 2 and not self.uneven_gyro,
            "accel_unit": self.gravity_g is not None,
        }
        return {
            name: getattr(self.setup.in_use, name) for name, is_right in right.items() if is_right
        } | self.flags

    @property
    def has_wrong_units(self) -> bool:
        return bool(self.gyro_unit or self.uneven_gyro or self.accel_unit)

    @property
    def has_wrong_axes(self) -> bool:
        return bool(self.axes and (self.axes.flag or self.axes.firmware))

    @property
    def has_wrong_imu(self) -> bool:
        """As against only its compass, which no tilt and no advice rests on."""
        axes = self.axes or Explanation(None, {})
        return self.has_wrong_units or bool(axes.flag or {*axes.firmware, *axes.rival} - {COMPASS})

    @property
    def has_wrong_attitude(self) -> bool:
        """The board's own. With a wrong IMU, it is the lanes that go astray."""
        if self.axes and self.axes.blames_reference:
            return self.setup.has_own_attitude
        is_imu_sound = not (self.has_wrong_imu or self.rate_at_rest)
        return self.failure is not None and (self.failure.is_not_a_number or is_imu_sound)

    def attitude_wrong_since(self, start_s: float) -> float:
        """`start_s` is when the check began. A wrong convention was wrong all along."""
        is_convention = self.axes is not None and self.axes.blames_reference
        return (
            self.failure.time_s if self.failure and self.failure.has_agreed and not is_convention else start_s
        )

    @property
    def is_complete(self) -> bool:
        return all(self.gyro_axes) and self.gravity_g is not None


@np.errstate(all="ignore")  # a board can send any number
def find(
    poses: NDArray[np.void],
    spans: Sequence[NDArray[np.void]],
    failure: FilterFailure | None,
    setup: Setup,
) -> Findings:
    """`spans` has those of each WitnessKind."""
    in_use, is_home_made = setup.in_use, setup.is_home_made
    relations = _relations(spans)
    of_axes = [scales.scale_of(own, relations.values()) for own in range(3)]
    wrong = scales.common_wrong_scale(of_axes)
    by_gravity = relations.get(WitnessKind.GRAVITY)
    tested_by_gravity = len(by_gravity.tested) if by_gravity else 0
    gravity = gravity_as_read(poses, 1 / wrong.factor if wrong else 1.0, tested_by_gravity >= 2)
    return Findings(
        setup,
        gyro_axes=tuple(_as_found(own, relations, of_axes[own]) for own in range(3)),
        gravity_g=gravity,
        is_by_hand=tested_by_gravity == 3,
        gyro_factor=wrong.factor if wrong else None,
        gyro_unit=scales.gyro_unit_for(wrong, in_use) if wrong else None,
        uneven_gyro=scales.uneven_factors(of_axes) if is_home_made else None,
        rate_at_rest=None if wrong else rate_at_rest(poses),
        accel_unit=None if gravity is None or is_one_g(gravity) else scales.accel_unit_for(gravity, in_use),
        axes=explain(relations, poses, in_use, is_home_made),
        failure=failure,
    )


def _relations(spans: Sequence[NDArray[np.void]]) -> dict[WitnessKind, Relation]:
    """The reference's is under DOWN. Its north counts only if it fits, since many boards keep no heading."""
    gravity, field, down, north = WitnessKind
    found = {
        gravity: relation_to(gravity, spans[gravity]),
        field: relation_to(field, spans[field]),
        down: relation_to(down, spans[down], spans[north]) or relation_to(down, spans[down]),
    }
    return {kind: relation for kind, relation in found.items() if relation}


def _as_found(own: int, relations: Mapping[WitnessKind, Relation], scale: scales.Scale | None) -> Axis | None:
    axes = (relations[kind].axes[own] for kind in _MOST_TRUSTED_FIRST if kind in relations)
    if scale is None or (axis := next(filter(None, axes), None)) is None:
        return None
    return Axis(axis.about, math.copysign(1 / scale.factor if scale.is_wrong else 1, axis.scale))


_MOST_TRUSTED_FIRST = (WitnessKind.GRAVITY, WitnessKind.DOWN, WitnessKind.FIELD)
