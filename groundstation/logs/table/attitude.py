"""A board's own roll, pitch and yaw: which of the usual conventions they follow, and the same in ours."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.normalizers.measures import euler_angles
from groundstation.logs.table.evidence import Z_UP, Numbers, directions
from groundstation.sensor_units import BODY_AXES, DEGREE, Units

LARGEST_RADIANS = 6.3
MOST_ROWS = 20_000
TURN_S = 0.5  # the turns that are compared with the gyro's last this long
CLEARLY_BETTER = 0.6  # the share of the next best misfit
TELLING_TURN = 4 * np.pi
NOISE = np.radians(0.2)  # misfits that differ by less tell nothing


class Convention(NamedTuple):
    """The angles are always yaw, then pitch, then roll."""

    unit: str  # deg or rad
    axes: str = BODY_AXES  # of the frame whose attitude they are, as --axes spells them
    is_z_up: bool = False  # the earth's

    @property
    def scales(self) -> tuple[float, float, float] | None:
        """What takes each angle into our terms, in the usual cases that need no matrices."""
        size = DEGREE if self.unit == "deg" else 1.0
        usual = {(BODY_AXES, False): (size, size, size), (Z_UP, True): (size, -size, -size)}
        return usual.get((self.axes, self.is_z_up))

    def in_our_terms(self, angles: Numbers) -> Numbers:
        """Radians, of the forward, right and down axes against north, east and down."""
        if self.scales is not None:
            return angles * self.scales
        angles = np.radians(angles) if self.unit == "deg" else angles
        matrices = _matrices(angles) @ np.array(Units(axes=self.axes).matrix).T
        matrices[:, 1:] *= -1 if self.is_z_up else 1
        return euler_angles(matrices)


def find_convention(
    angles: Numbers, unit: str | None, axes: str, accel: Numbers, gyro: Numbers | None, period_s: float
) -> tuple[Convention | None, bool]:
    """The one that fits the sensors best, and whether that is sure. None if even its unit is open.

    `accel` and `gyro` are in body axes, and `gyro` in rad/s.
    """
    rows = np.flatnonzero(np.isfinite(angles).all(axis=1))[:MOST_ROWS]
    if not len(rows):
        return (Convention(unit) if unit else None), False
    unit = unit or ("deg" if abs(angles[rows]).max() > LARGEST_RADIANS else None)
    frames = dict.fromkeys([(BODY_AXES, False), (axes, True), (axes, False)])
    conventions = [
        Convention(each, *frame) for each in ([unit] if unit else ["deg", "rad"]) for frame in frames
    ]
    misfits = {
        each: _misfit(_matrices(each.in_our_terms(angles[rows])), rows, accel, gyro, period_s)
        for each in conventions
    }
    best = min(conventions, key=misfits.__getitem__)
    rivals = [
        each
        for each in conventions
        if each != best and misfits[best] + NOISE > CLEARLY_BETTER * misfits[each]
    ]
    if any(rival.unit != best.unit for rival in rivals):
        return None, False
    # After so much turning, angles that fit no convention better than another are simply wrong.
    turned = 0 if gyro is None else np.nansum(np.linalg.norm(gyro, axis=1)) * period_s
    return best, not rivals or bool(turned > TELLING_TURN)


def _misfit(
    matrices: Numbers, rows: NDArray[np.intp], accel: Numbers, gyro: Numbers | None, period_s: float
) -> float:
    """The mean angle from the accelerometer's down, and from the gyro's turns, which still tell in flight."""
    tilts = np.linalg.norm(matrices[:, 2] + directions(accel[rows]), axis=1)
    misfit = float(np.nan_to_num(tilts).mean())
    size = max(1, round(TURN_S / period_s))
    if gyro is None or len(rows) <= size:
        return misfit
    steps = matrices[:-1].transpose(0, 2, 1) @ matrices[1:]
    shown = (steps - steps.transpose(0, 2, 1))[:, (2, 0, 1), (1, 2, 0)] / 2
    measured = np.diff(np.cumsum(np.nan_to_num(gyro), axis=0)[rows], axis=0) * period_s
    apart = np.add.reduceat(shown - measured, range(0, len(shown), size))
    return misfit + float(np.linalg.norm(apart, axis=1).mean())


def _matrices(angles: Numbers) -> Numbers:
    (sr, sp, sy), (cr, cp, cy) = np.sin(angles).T, np.cos(angles).T
    cells = [
        *(cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy),
        *(cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy),
        *(-sp, sr * cp, cr * cp),
    ]
    return np.stack(cells, axis=1).reshape(-1, 3, 3)
