"""Logs of any layout give the numbers that pymavlink and pyulog read from them, damaged or not."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
import pyulog
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pymavlink import DFReader

from cy_core.mavlink.records import Kind
from groundstation.logs.dataflash.layouts import ACCELERATION, GYRO
from groundstation.logs.formats import open_log
from tests.support.onboard import as_text, dataflash, of_kind, records_of, stream_of, ulog

AXES = (*GYRO, *ACCELERATION)
FLOAT32 = st.floats(width=32, allow_nan=False)
DOUBLE = st.floats(-1e308, 1e308) | st.just(np.inf)  # the very largest may round up to infinity in a text
VALUES = {
    **dict.fromkeys("hciL", st.integers(-(2**15), 2**15 - 1)),
    **dict.fromkeys("BHCIE", st.integers(0, 255)),
    **{"f": FLOAT32, "d": DOUBLE, "N": st.sampled_from([b"text", b"a b"])},
}
ULOG_VALUES = {"float": FLOAT32, "double": VALUES["d"], "int32_t": VALUES["i"], "uint8_t": VALUES["B"]}
QUICK = settings(max_examples=25, phases=[Phase.generate])  # shrinking these would take minutes


@st.composite
def imu_messages(draw):
    columns = draw(st.permutations(["TimeUS", *AXES, "X", "Y"]))
    letters = [draw(st.sampled_from([*VALUES] if len(name) == 1 else [*VALUES][:-1])) for name in columns]
    letters[columns.index("TimeUS")] = "Q"
    messages = [
        ("IMU", *(10**6 + row if letter == "Q" else draw(VALUES[letter]) for letter in letters))
        for row in range(3)
    ]
    return {"IMU": ("".join(letters), ",".join(columns))}, messages


def both(data, stream, read):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flight")
        path.write_bytes(data)
        return stream_of(records_of(open_log(path)), stream)["values"][:, :6], np.array(
            read(str(path)), float
        )


def with_pymavlink(reader_class):
    def read(name):
        with reader_class(name) as reader:
            found = iter(lambda: reader.recv_match(type="IMU"), None)
            return [[getattr(message, axis) for axis in AXES] for message in found]

    return read


@QUICK
@given(imu_messages())
def test_dataflash_in_both_forms(log):
    for data, reader_class in (
        (dataflash(*log), DFReader.DFReader_binary),
        (as_text(*log).encode(), DFReader.DFReader_text),
    ):
        ours, theirs = both(data, "IMU", with_pymavlink(reader_class))
        assert len(ours) == 3
        np.testing.assert_allclose(ours, theirs, rtol=1e-14, atol=1e-290)


@QUICK
@given(st.data())
def test_ulog(data):
    arrays = {"gyro_rad": 3, "accelerometer_m_s2": 3, "gyro_integral_dt": 0, "other": 5}
    kinds = {
        name: data.draw(st.sampled_from([*ULOG_VALUES])) for name in data.draw(st.permutations([*arrays]))
    }
    fields = "".join(
        f";{kind}{f'[{arrays[name]}]' * bool(arrays[name])} {name}" for name, kind in kinds.items()
    )
    cells = [ULOG_VALUES[kind] for name, kind in kinds.items() for _ in range(arrays[name] or 1)]
    rows = [(10**6 + row, *map(data.draw, cells)) for row in range(3)]

    def read(name):
        columns = pyulog.ULog(name).get_dataset("sensor_combined").data
        return np.transpose([columns[f"{name}[{axis}]"] for name in list(arrays)[:2] for axis in range(3)])

    log = ulog({("sensor_combined", 0): (f"uint64_t timestamp{fields}", rows)})
    np.testing.assert_array_equal(*both(log, "sensor_combined", read))


@pytest.mark.parametrize("name", ["copter33_flight_3imu_fast.bin", "px4_115_flight_nogps.ulg"])
def test_lost_sectors_cost_their_own_samples_and_invent_none(flight_logs, opened, name):
    def samples(log):
        return {record.tobytes() for record in of_kind(records_of(log), Kind.IMU)}

    data = bytearray((flight_logs / "onboard" / name).read_bytes())
    clean, random = samples(opened(data)), np.random.default_rng(0)
    for sector in random.integers(len(data) // 2048, len(data) // 512, 40) * 512:
        data[sector : sector + 512] = bytes([255 * random.integers(2)]) * 512
    log = opened(data)
    kept = samples(log)
    assert kept < clean and len(clean - kept) < 40 * 12
    assert [notice.code for notice in log.notices] == ["damaged"]
