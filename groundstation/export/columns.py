"""The columns of the CSV and of `groundstation.analyze`."""

from collections.abc import Sequence
from fnmatch import fnmatch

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
ADDED, UNCERTAINTY = "added_error_deg", "tilt_uncertainty_deg"
# For each sensor column: its name in a history, and the field of a ROW, its axis and the factor to its unit.
SENSORS: dict[str, tuple[str, str, int | None, float]] = {
    **{f"gyro_{axis}_deg_s": (f"gyro_{axis}", "gyro", i, 180 / np.pi) for i, axis in enumerate("xyz")},
    **{f"accel_{axis}_m_s2": (f"accel_{axis}", "accel", i, 1) for i, axis in enumerate("xyz")},
    "mag_strength_gauss": ("mag_strength", "field", None, 1),
    "vibration_m_s2": ("vibration", "vibration", None, 1),
    **{
        f"gyro_bias_{axis}_deg_s": (f"bias_{axis}", "gyro_bias", i, 180 / np.pi)
        for i, axis in enumerate("xyz")
    },
    "gps_speed_m_s": ("gps_speed", "gps_speed", None, 1),
    "gps_fix": ("gps_fix", "gps_fix", None, 1),
    "airspeed_m_s": ("airspeed", "airspeed", None, 1),
    "imu_rate_hz": ("imu_rate", "imu_rate", None, 1),
}
TEXT_COLUMNS = ("method", "event")
LATER_METHODS = ("quaternion",)  # than the other columns


# For the manual's table. A * stands for the axis.
_MEANINGS = {
    "time_s": "Seconds from the first sample. It never decreases",
    "vehicle_time_s": "The sample's own stamp, which starts again at a reboot",
    "method": "The active method",
    "roll_deg": "Roll",
    "pitch_deg": "Pitch",
    "yaw_deg": "Yaw, from -180 to 180",
    ORTHOGONALITY: "The Frobenius norm of `M Mᵀ - I`, after normalizing",
    "ref_*_deg": "The reference's attitude, on the rows that have one",
    "tilt_error_deg": "Against the reference, on the rows that have one and are not settling",
    "heading_error_deg": "The same in heading, with a sign",
    "event": "`kind: text`, such as `marker: flaps down`. Several are joined by `; `",
    ADDED: "The angle from the `exact` lane",
    UNCERTAINTY: "The RMS tilt error that the filter expects of `exact`. Empty under `classic` and `off`",
    "gyro_bias_*_deg_s": "The filter's estimate of the gyro's bias",
    "gyro_*_deg_s": "The gyro",
    "accel_*_m_s2": "The accelerometer",
    "mag_strength_gauss": "The strength of the magnetic field",
    "vibration_m_s2": "How far the accelerometer scatters about a smooth curve",
    "gps_speed_m_s": "Speed over the ground",
    "gps_fix": "The kind of fix, as MAVLink numbers it: 3 is a 3D fix",
    "airspeed_m_s": "Airspeed",
    "imu_rate_hz": "The rate at which samples are coming",
}


def meaning_of(column: str) -> str:
    name = column.rpartition(".")[2]
    return next((text for pattern, text in _MEANINGS.items() if fnmatch(name, pattern)), "")


def column_names(lanes: Sequence[str], all_methods: bool = False, sensors: bool = False) -> list[str]:
    """New columns go last, so that those of an earlier release keep their places."""
    methods = [lane for lane in lanes[:-1] if all_methods and lane not in LATER_METHODS]
    later = [lane for lane in lanes[:-1] if all_methods and lane in LATER_METHODS]
    return [
        *COLUMNS,
        *(f"{method}.{name}" for method in methods for name in LANE_COLUMNS),
        *(ADDED, UNCERTAINTY, *(f"{method}.{ADDED}" for method in methods)),
        *(SENSORS if sensors else ()),
        *(f"{method}.{name}" for method in later for name in (*LANE_COLUMNS, ADDED)),
    ]


def history_columns(methods: Sequence[str], sensors: bool = False) -> dict[str, str]:
    """For each column of the window's export, in its order, the column of the history that fills it."""
    measures = dict(zip((ORTHOGONALITY, *ATTITUDE_ERRORS), ("orthogonality", "tilt", "heading"), strict=True))
    sources = {"time_s": "time", "method": "method", "event": ""}
    sources |= {name: name.removesuffix("_deg") for name in (*ANGLES, *REFERENCE_COLUMNS)}
    sources |= {name: f"{ACTIVE}.{measure}" for name, measure in measures.items()}
    ordered = {name: sources[name] for name in COLUMNS if name in sources}
    lanes = {f"{lane}.{name}": f"{lane}.{measure}" for lane in methods for name, measure in measures.items()}
    added = {ADDED: f"{ACTIVE}.added", UNCERTAINTY: "tilt_uncertainty"}
    added |= {f"{lane}.{ADDED}": f"{lane}.added" for lane in methods}
    traces = {name: source[0] for name, source in SENSORS.items() if sensors}
    return ordered | {"body_rate_deg_s": "rate", "step_deg": "step"} | lanes | added | traces


def number_columns(
    rows: Rows, all_methods: bool = False, sensors: bool = False
) -> dict[str, NDArray[np.float64]]:
    """Every column but the TEXT_COLUMNS, with NaN for no value."""
    samples = rows.samples
    columns = {"time_s": samples["time"], "vehicle_time_s": samples["vehicle_time"]}
    columns.update(zip(REFERENCE_COLUMNS, _angles(samples["reference"]), strict=True))
    columns.update(_lane_columns(rows, -1))
    for lane, method in enumerate(rows.lanes[:-1] if all_methods else ()):
        columns.update({f"{method}.{name}": values for name, values in _lane_columns(rows, lane).items()})
    columns[UNCERTAINTY] = np.degrees(samples["tilt_uncertainty"], dtype=np.float64)
    for name, (_, field, axis, factor) in SENSORS.items() if sensors else ():
        columns[name] = factor * (samples[field] if axis is None else samples[field][:, axis]).astype(
            np.float64
        )
    return columns


def _lane_columns(rows: Rows, lane: int) -> dict[str, NDArray[np.float64]]:
    errors = rows.errors[:, lane]
    attitude_errors = np.degrees(errors["tilt"]), np.degrees(errors["heading"])
    values = (*_angles(rows.matrices[:, lane]), errors["orthogonality"], *attitude_errors)
    return {**dict(zip(LANE_COLUMNS, values, strict=True)), ADDED: np.degrees(errors["added"])}


def _angles(matrices: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.degrees(euler_angles(np.ascontiguousarray(matrices).reshape(-1, 3, 3))).T
