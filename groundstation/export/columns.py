"""The columns of the CSV and of `groundstation.analyze`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cy_core.normalizers.measures import euler_angles
from groundstation.session.rows import Rows

ANGLES = ("roll_deg", "pitch_deg", "yaw_deg")
ORTHOGONALITY = "orthogonality_error"
ATTITUDE_ERRORS = ("tilt_error_deg", "heading_error_deg")
LANE_COLUMNS = (*ANGLES, ORTHOGONALITY, *ATTITUDE_ERRORS)
REFERENCE_COLUMNS = tuple(f"ref_{name}" for name in ANGLES)
COLUMNS = (
    *("time_s", "vehicle_time_s", "method"),
    *(*ANGLES, ORTHOGONALITY, *REFERENCE_COLUMNS, *ATTITUDE_ERRORS),
    "event",
)
TEXT_COLUMNS = ("method", "event")


def column_names(lanes: Sequence[str], all_methods: bool = False) -> list[str]:
    methods = lanes[:-1] if all_methods else ()
    return [*COLUMNS, *(f"{method}.{name}" for method in methods for name in LANE_COLUMNS)]


def number_columns(rows: Rows, all_methods: bool = False) -> dict[str, NDArray[np.float64]]:
    """Every column but the TEXT_COLUMNS, with NaN for no value."""
    samples = rows.samples
    columns = {"time_s": samples["time"], "vehicle_time_s": samples["vehicle_time"]}
    columns.update(zip(REFERENCE_COLUMNS, _angles(samples["reference"]), strict=True))
    columns.update(_lane_columns(rows, -1))
    for lane, method in enumerate(rows.lanes[:-1] if all_methods else ()):
        columns.update({f"{method}.{name}": values for name, values in _lane_columns(rows, lane).items()})
    return columns


def _lane_columns(rows: Rows, lane: int) -> dict[str, NDArray[np.float64]]:
    errors = rows.errors[:, lane]
    attitude_errors = np.degrees(errors["tilt"]), np.degrees(errors["heading"])
    values = (*_angles(rows.matrices[:, lane]), errors["orthogonality"], *attitude_errors)
    return dict(zip(LANE_COLUMNS, values, strict=True))


def _angles(matrices: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.degrees(euler_angles(np.ascontiguousarray(matrices).reshape(-1, 3, 3))).T
