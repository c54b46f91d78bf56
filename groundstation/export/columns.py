"""The columns of the CSV and of `groundstation.analyze`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cy_core.normalizers.measures import euler_angles
from cy_core.normalizers.methods import ACTIVE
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


def history_columns(methods: Sequence[str]) -> dict[str, str]:
    """For each column of the window's export, in its order, the column of the history that fills it."""
    measures = dict(zip((ORTHOGONALITY, *ATTITUDE_ERRORS), ("orthogonality", "tilt", "heading"), strict=True))
    sources = {"time_s": "time", "method": "method", "event": ""}
    sources |= {name: name.removesuffix("_deg") for name in (*ANGLES, *REFERENCE_COLUMNS)}
    sources |= {name: f"{ACTIVE}.{measure}" for name, measure in measures.items()}
    ordered = {name: sources[name] for name in COLUMNS if name in sources}
    lanes = {f"{lane}.{name}": f"{lane}.{measure}" for lane in methods for name, measure in measures.items()}
    return ordered | {"body_rate_deg_s": "rate", "step_deg": "step"} | lanes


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
