import math

import numpy as np
import pytest
from pymavlink import DFReader
from scipy.spatial.transform import Rotation

from cy_core.mavlink.records import Kind, Option
from groundstation.logs.dataflash import DataFlashLog
from groundstation.telemetry.streams import stream
from tests.support.onboard import damaged, dataflash, records_of, states_of, stream_of

OLD, NEW, SITL = (
    "onboard/copter33_flight_3imu_fast.bin",
    "onboard/copter41_ground_instances.bin",
    "sitl/copter-flips-200hz.bin",
)
LAYOUTS = {
    "IMU": ("QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    "MAG": ("QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health"),
    "ARSP": ("QBfB", "TimeUS,I,Airspeed,H"),
    "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw"),
    "MODE": ("QMB", "TimeUS,Mode,ModeNum"),
    "ARM": ("QB", "TimeUS,ArmState"),
    "MSG": ("QZ", "TimeUS,Message"),
    "PARM": ("QNf", "TimeUS,Name,Value"),
}


def imu(count, start=1_000_000, acceleration=(0, 0, -9.8)):
    return [("IMU", start + 10_000 * index, 0, index, 0, 0, *acceleration) for index in range(count)]


@pytest.fixture
def opened(tmp_path):
    def open_bytes(data):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.bin"
        path.write_bytes(data)
        return DataFlashLog(path)

    return open_bytes


def by_pymavlink(path, name, *fields):
    with DFReader.DFReader_binary(str(path)) as reader:
        messages = iter(lambda: reader.recv_match(type=name, strict=True), None)
        return np.array([[getattr(m, field) for field in fields] for m in messages if not getattr(m, "I", 0)])


def as_text(path, delimiter=", "):
    """The text form, as Mission Planner writes it: scaled values, and modes by name."""
    lines = []
    with DFReader.DFReader_binary(str(path)) as reader:
        for message in iter(reader.recv_msg, None):
            values = message.to_dict() | ({"Mode": "Loiter"} if message.get_type() == "MODE" else {})
            lines.append(delimiter.join(map(str, values.values())))
    return "\r\n".join([*lines, ""]).encode()


@pytest.mark.parametrize(
    ("name", "samples", "others"),
    [(OLD, 11916, ["IMU2", "IMU3"]), (NEW, 746, ["IMU:1"]), (SITL, 2196, ["IMU:1"])],
)
def test_real_logs_give_every_sample_in_time_order(flight_logs, name, samples, others):
    log = DataFlashLog(flight_logs / name)
    assert log.recognises(log.path.read_bytes()[: 1 << 20])
    records = records_of(log)
    assert stream_of(records, "IMU")["options"].tolist() == [0] * samples
    for other in others:
        assert stream_of(records, other)["options"].tolist() == [Option.SECONDARY] * samples
    assert records["kind"][0] == Kind.HEARTBEAT
    assert (np.diff(records["time"]) >= 0).all()
    assert log.notices == []


def test_values_are_those_that_pymavlink_reads(flight_logs):
    path = flight_logs / SITL
    records = records_of(DataFlashLog(path))
    degree = math.radians(1)
    for name, fields, scales in [
        ("IMU", ("GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ"), 1),
        ("MAG", ("MagX", "MagY", "MagZ"), 1),
        ("GPS", ("Status", "Spd", "GCrs", "Lat", "Lng"), (1, 1, degree, 1, 1)),
        ("ATT", ("Roll", "Pitch", "Yaw"), degree),
        ("SIM", ("Q1", "Q2", "Q3", "Q4"), 1),
    ]:
        ours, theirs = stream_of(records, name), by_pymavlink(path, name, "TimeUS", *fields)
        np.testing.assert_array_equal(ours["time"], theirs[:, 0] / 1e6)
        np.testing.assert_allclose(ours["values"][:, : len(fields)], theirs[:, 1:] * scales, rtol=1e-6)
        assert set(ours["options"]) == {Option.TRUTH if name == "SIM" else 0}


def test_an_old_gps_message_is_on_the_boot_clock_and_not_the_gps_week(flight_logs):
    ours = stream_of(records_of(DataFlashLog(flight_logs / OLD)), "GPS")
    theirs = by_pymavlink(flight_logs / OLD, "GPS", "T", "Spd")
    np.testing.assert_allclose(np.stack([ours["time"] * 1e3, ours["values"][:, 1]], axis=1), theirs)


@pytest.mark.parametrize("name", [OLD, SITL])
def test_the_stated_delay_is_the_one_that_the_log_shows(flight_logs, name):
    records = records_of(DataFlashLog(flight_logs / name))
    gyro, attitude = stream_of(records, "IMU"), stream_of(records, "ATT")
    rates = gyro["values"][:, :3]
    angles = np.cumsum((rates[1:] + rates[:-1]) / 2 * np.diff(gyro["time"])[:, None], axis=0)
    rotations = Rotation.from_euler("ZYX", attitude["values"][:, 2::-1])
    turns = (rotations[:-1].inv() * rotations[1:]).as_rotvec()
    gentle = np.linalg.norm(turns, axis=1) < 0.3

    def misfit(delay):
        at = np.stack([np.interp(attitude["time"] + delay, gyro["time"][1:], axis) for axis in angles.T], 1)
        return np.abs(np.diff(at, axis=0) - turns)[gentle].mean()

    measured = min(np.arange(0, 0.03, 0.0005), key=misfit)
    assert stream(gyro["stream"][0]).delay == pytest.approx(measured, abs=0.002)


def test_the_trim_is_taken_out_so_that_gravity_agrees_with_the_attitude(flight_logs):
    records = records_of(DataFlashLog(flight_logs / NEW))  # trimmed by 4°
    attitude = Rotation.from_euler("ZYX", stream_of(records, "ATT")["values"][:, 2::-1]).mean()
    north, east, down = attitude.apply(stream_of(records, "IMU")["values"][:, 3:6].mean(axis=0))
    assert math.degrees(math.atan2(math.hypot(north, east), -down)) < 0.5


@pytest.mark.parametrize("delimiter", [", ", ","])
def test_the_text_form_gives_the_same_records(flight_logs, opened, delimiter):
    binary = opened((flight_logs / NEW).read_bytes()[:200_000])
    text = opened(as_text(binary.path, delimiter))
    assert text.recognises(text.path.read_bytes())
    ours, expected = records_of(text), records_of(binary)
    assert len(stream_of(ours, "IMU")) > 100
    for field in ("time", "kind", "stream", "instance", "source"):
        np.testing.assert_array_equal(ours[field], expected[field])
    np.testing.assert_allclose(ours["values"], expected["values"], rtol=1e-6, atol=1e-6)
    assert text.notices == []


def test_old_text_with_named_modes_and_a_cut_last_line(opened):
    lines = [
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format",
        "FMT, 131, 31, IMU, Iffffff, TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ",
        "FMT, 132, 67, MSG, Z, Message",
        "FMT, 3, 6, MODE, Mh, Mode,ThrCrs",
        "MSG, ArduCopter V3.1.5 (3c57e771)",
        "MODE, AltHold, 450",
        "IMU, 1000, 0.1, 0.2, 0.3, 0, 0, -9.8",
        "IMU, 1020, 0.1, oops, 0.3, 0, 0, -9.8",
        "IMU, 1040, 0.1",
        "IMU, 1060, 0.1, 0.2, 0.3, 0, 0, -9.8",
        "MODE, LOITER, 450",
        "IMU, 1080, 0.1, 0.2, 0.3, 0, 0, -9",
    ]
    log = opened("\n".join(lines).encode())
    records = records_of(log)
    assert stream_of(records, "IMU")["time"].tolist() == [1.0, 1.06]
    assert [mode for _, _, mode, _ in states_of(records)] == ["ALT_HOLD", "LOITER"]
    assert "2 of its lines" in log.notices[0].text


def test_a_plane_with_its_modes_and_only_its_first_healthy_sensors(opened):
    messages = [
        ("MSG", 0, b"ArduPlane V4.5.7 (0358a9c2)"),
        ("PARM", 0, b"SYSID_THISMAV", 7),
        ("MODE", 900_000, 5, 5),
        *imu(50),
        *[("ARSP", 1_100_000, 0, 21.5, 1), ("ARSP", 1_100_000, 1, 3, 1), ("ARSP", 1_200_000, 0, 99, 0)],
        *[("MAG", 1_100_000, 0, 1, 2, 3, 1), ("MAG", 1_100_000, 1, 4, 5, 6, 1)],
        *[("MODE", 1_200_000, 5, 5), ("MODE", 1_300_000, 11, 11), ("ARM", 1_400_000, 0)],
    ]
    records = records_of(opened(dataflash(LAYOUTS, messages)))
    assert set(records["source"]) == {7 * 256 + 1}
    assert stream_of(records, "ARSP")["values"][:, 0].tolist() == [21.5]
    assert stream_of(records, "MAG")["values"][:, :3].tolist() == [[1, 2, 3]]
    assert states_of(records) == [
        ("ardupilot", "plane", "FLY_BY_WIRE_A", True),
        ("ardupilot", "plane", "RTL", True),
        ("ardupilot", "plane", "RTL", False),
    ]


def test_two_boots_in_one_file_are_not_shuffled_together(opened):
    log = dataflash(LAYOUTS, [*imu(300), ("ATT", 4_000_000, 0, 0, 0)])
    records = records_of(opened(log + log))
    assert records["kind"][1:].tolist() == ([Kind.IMU] * 300 + [Kind.EULER]) * 2
    assert stream_of(records, "IMU")["values"][:, 0].tolist() == [*range(300)] * 2


@pytest.mark.parametrize("stamp", [5, 2**60])
def test_a_wild_stamp_costs_only_its_own_sample(opened, stamp):
    messages = imu(20, start=9_000_000)
    messages[7] = ("IMU", stamp, *messages[7][2:])
    samples = stream_of(records_of(opened(dataflash(LAYOUTS, messages))), "IMU")
    assert samples["values"][:, 0].tolist() == [index for index in range(20) if index != 7]


def test_a_file_cut_at_any_byte_gives_its_whole_messages(opened):
    header, data = len(dataflash(LAYOUTS, [])), dataflash(LAYOUTS, imu(4))
    size = (len(data) - header) // 4
    for length in [*range(3, header, 37), *range(header, len(data) + 1)]:
        assert len(stream_of(records_of(opened(data[:length])), "IMU")) == max(length - header, 0) // size


def test_reading_goes_on_after_junk_and_unknown_types(opened, capfd):
    header, data = len(dataflash(LAYOUTS, [])), dataflash(LAYOUTS, imu(100))
    middle = (header + len(data)) // 2
    log = opened(data[:middle] + b"\xa3\x95\x07" + bytes(2000) + data[middle:])
    assert len(stream_of(records_of(log), "IMU")) == 100
    assert "2,003 bytes" in log.notices[0].text
    assert "damaged" in log.no_imu_cure and "LOG_BITMASK" in log.no_imu_cure
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("text", [False, True])
def test_random_damage_neither_raises_nor_prints(opened, capfd, text):
    others = [("MSG", 0, b"ArduCopter"), ("PARM", 0, b"AHRS_TRIM_X", 0.1), ("MODE", 0, 1, 1), ("ARM", 0, 1)]
    data = dataflash(
        LAYOUTS, [*others, *imu(30), ("MAG", 1_100_000, 0, 1, 2, 3, 1), ("ATT", 1_100_000, 1, 2, 3)]
    )
    data = as_text(opened(data).path) if text else data
    counts = [len(stream_of(records_of(opened(damaged(data, seed))), "IMU")) for seed in range(150)]
    assert np.median(counts) >= 20
    assert capfd.readouterr() == ("", "")


def test_resuming_gives_the_rest_and_progress_can_cancel(flight_logs):
    log = DataFlashLog(flight_logs / OLD)
    with pytest.raises(ZeroDivisionError):
        next(log.blocks(progress=lambda share: 1 / 0))
    first, *rest = log.blocks()
    resumed = DataFlashLog(log.path).blocks(first.resume)
    assert [block.records.tobytes() for block in resumed] == [block.records.tobytes() for block in rest]
    assert rest[-1].progress == 1


def test_other_formats_are_not_taken_for_dataflash(flight_logs):
    for path in [*flight_logs.glob("*/*.tlog"), *flight_logs.glob("*/*.ulg"), flight_logs / "README.md"]:
        with path.open("rb") as file:
            assert not DataFlashLog.recognises(file.read(1 << 20))
