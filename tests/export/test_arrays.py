"""Arrays as a source, through `groundstation.analyze` and `cy_core.estimate`."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import cy_core
import groundstation
from cy_core.mavlink.records import Kind
from groundstation.logs.formats import open_log
from tests.support.boards import NAMES, lines_of, rocked

MOTION = rocked()
VECTORS = {"time": MOTION.time, "gyro": MOTION.gyro, "accel": MOTION.accel}
FRAME = pd.DataFrame(MOTION.printed(), columns=NAMES)
STAMPS = pd.Timestamp("2024-05-01", tz="Europe/Oslo") + pd.to_timedelta(FRAME["time_ms"], "ms")


def down_in(columns):
    angles = np.column_stack([columns[f"{name}_deg"] for name in ("yaw", "pitch", "roll")])
    return Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()[:, 2]


def tilt_rms(down, true_down):
    return np.degrees(np.sqrt(np.mean(np.sum(np.square(down - true_down), axis=1))))


@pytest.mark.parametrize(
    "source",
    [
        VECTORS,
        {name: column.tolist() for name, column in FRAME.items()},
        FRAME.assign(note="windy"),
        FRAME.drop(columns="time_ms").assign(time=STAMPS),
        FRAME.to_records(index=False),
    ],
    ids=["vectors", "lists", "DataFrame", "dates", "structured"],
)
def test_columns_give_the_attitude_and_an_answer(source):
    summary, columns = groundstation.analyze(source)
    assert tilt_rms(down_in(columns), MOTION.attitude.as_matrix()[:, 2]) < 0.3
    assert summary["imu"]["rate_hz"] == 50 and "taylor" in summary["verdict"]["headline"]


def test_a_frame_gives_all_that_its_file_gives(tmp_path):
    (path := tmp_path / "board.csv").write_text(lines_of(MOTION.printed()))
    assert groundstation.analyze(FRAME).summary | {"log": str(path)} == groundstation.analyze(path).summary


def test_si_is_assumed_only_where_it_can_be_and_that_is_said():
    still = rocked(still_s=99)
    resting = {"time": still.time, "gyro": still.gyro, "accel": still.accel}
    assert groundstation.analyze(resting).summary["read_as"].endswith("Assumed: gyro in rad/s.")
    with pytest.raises(groundstation.InputError, match="gyro_unit="):
        groundstation.analyze(resting | {"gyro": still.gyro + 200})


def test_a_sparse_attitude_is_scored_where_it_is():
    angles = np.where(np.arange(len(MOTION.time))[:, None] % 2, np.nan, MOTION.angles())
    columns = groundstation.analyze(
        VECTORS | dict(zip(("roll", "pitch", "yaw"), angles.T, strict=True))
    ).columns
    np.testing.assert_allclose(columns["ref_roll_deg"], np.degrees(angles[:, 0]), atol=1e-9)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({}, "fewer than two samples"),
        (VECTORS | {"gyro": MOTION.gyro[1:]}, "time has 400, gyro x has 399|gyro x has 399, time has 400"),
        (VECTORS | {"gyro": MOTION.gyro.T}, r"gyro has shape \(3, 400\)"),
        (FRAME.drop(columns="gz_dps"), "columns="),
        (FRAME.drop(columns="time_ms"), "sample_rate="),
    ],
)
def test_bad_columns_say_what_is_wrong(source, cause):
    with pytest.raises(groundstation.InputError, match=cause):
        groundstation.analyze(source)


def test_a_multirotor_does_as_well_from_arrays_as_from_its_log(flight_logs):
    path = flight_logs / "flown" / "blackbird-clover.tlog.xz"
    records = np.concatenate([block.records for block in open_log(path).blocks()])
    samples = records[records["kind"] == Kind.IMU]
    time, gyro, accel = samples["time"], samples["values"][:, :3], samples["values"][:, 3:6]
    of_log = down_in(groundstation.analyze(path).columns)
    of_arrays = groundstation.analyze({"time": time, "gyro": gyro, "accel": accel}, airframe="multirotor")
    assert tilt_rms(down_in(of_arrays.columns), of_log) < 0.01
    flown, in_hand = (
        cy_core.estimate(time, gyro, accel, airframe=name, delay=0.0025) for name in ("multirotor", None)
    )
    assert tilt_rms(flown[0, :, 2], of_log) < 0.01 and tilt_rms(in_hand[0, :, 2], of_log) > 2


@pytest.mark.parametrize(
    ("name", "factor", "cure"),
    [("time", 1e3, "divide ms"), ("gyro", 180 / np.pi, "radians"), ("accel", 0.1, "9.80665")],
)
def test_estimate_warns_of_units_that_cannot_be(name, factor, cure, recwarn):
    cy_core.estimate(**VECTORS)
    assert not recwarn
    with pytest.warns(RuntimeWarning, match=cure) as raised:
        cy_core.estimate(**VECTORS | {name: factor * VECTORS[name]})
    assert [warning.filename for warning in raised] == [__file__]
