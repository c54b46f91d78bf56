import math
import threading

import numpy as np
import pytest
from pymavlink import DFReader
from scipy.spatial.transform import Rotation

from cy_core.mavlink.records import Kind, Option
from groundstation.logs.formats import open_log
from groundstation.logs.onboard import log as onboard
from groundstation.logs.onboard import time_order
from groundstation.problems import InputError
from groundstation.telemetry.streams import stream
from tests.support.onboard import LAYOUTS, dataflash, imu, records_of, stream_of

OLD, NEW, SITL = (
    "onboard/copter33_flight_3imu_fast.bin",
    "onboard/copter41_ground_instances.bin",
    "sitl/copter-flips-200hz.bin",
)


def by_pymavlink(path, name, *fields):
    with DFReader.DFReader_binary(str(path)) as reader:
        messages = iter(lambda: reader.recv_match(type=name, strict=True), None)
        return np.array([[getattr(m, field) for field in fields] for m in messages if not getattr(m, "I", 0)])


def converted_by_pymavlink(path, delimiter=", "):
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
    log = open_log(flight_logs / name)
    records = records_of(log)
    assert stream_of(records, "IMU")["options"].tolist() == [0] * samples
    for other in others:
        assert stream_of(records, other)["options"].tolist() == [Option.SECONDARY] * samples
    assert records["kind"][0] == Kind.HEARTBEAT
    assert (np.diff(records["time"]) >= 0).all()
    assert log.notices == []


def test_values_are_those_that_pymavlink_reads(flight_logs):
    path = flight_logs / SITL
    records = records_of(open_log(path))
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
    ours = stream_of(records_of(open_log(flight_logs / OLD)), "GPS")
    theirs = by_pymavlink(flight_logs / OLD, "GPS", "T", "Spd")
    np.testing.assert_allclose(np.stack([ours["time"] * 1e3, ours["values"][:, 1]], axis=1), theirs)


@pytest.mark.parametrize("name", [OLD, SITL])
def test_the_stated_delay_is_the_one_that_the_log_shows(flight_logs, name):
    records = records_of(open_log(flight_logs / name))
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


@pytest.mark.parametrize("delimiter", [", ", ","])
def test_the_text_form_gives_the_same_records(flight_logs, opened, delimiter):
    binary = opened((flight_logs / NEW).read_bytes()[:200_000])
    text = opened(converted_by_pymavlink(binary.path, delimiter))
    ours, expected = records_of(text), records_of(binary)
    assert len(stream_of(ours, "IMU")) > 100
    for field in ("time", "kind", "stream", "instance", "source"):
        np.testing.assert_array_equal(ours[field], expected[field])
    np.testing.assert_allclose(ours["values"], expected["values"], rtol=1e-6, atol=1e-6)
    assert text.notices == []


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
    for length in [*range(89, header, 37), *range(header, len(data) + 1)]:
        assert len(stream_of(records_of(opened(data[:length])), "IMU")) == max(length - header, 0) // size


def test_reading_goes_on_after_junk_and_unknown_types(opened, capfd):
    header, data = len(dataflash(LAYOUTS, [])), dataflash(LAYOUTS, imu(100))
    middle = (header + len(data)) // 2
    log = opened(data[:middle] + b"\xa3\x95\x07" + bytes(2000) + data[middle:])
    assert len(stream_of(records_of(log), "IMU")) == 100
    assert "2,003 bytes" in log.notices[0].text
    assert "damaged" in log.no_imu_cure and "LOG_BITMASK" in log.no_imu_cure
    assert capfd.readouterr() == ("", "")


def test_resuming_gives_the_rest_and_progress_can_cancel(flight_logs):
    log = open_log(flight_logs / OLD)
    with pytest.raises(ZeroDivisionError):
        next(log.blocks(progress=lambda share: 1 / 0))
    first, *rest = log.blocks()
    resumed = open_log(log.path).blocks(first.resume)
    assert [block.records.tobytes() for block in resumed] == [block.records.tobytes() for block in rest]
    assert rest[-1].progress == 1


@pytest.mark.parametrize("padding", [bytes(1), bytes(5000), b"\xff" * 5000, b"\x1a" * 77, b"\r\n"])
@pytest.mark.parametrize("hole", [b"", bytes(8000), b"\xff" * 200_001])
def test_a_hole_at_the_start_and_padding_at_the_end_cost_nothing(opened, hole, padding):
    data = dataflash(LAYOUTS, imu(30))
    log = opened(hole + data + padding)
    assert records_of(log).tobytes() == records_of(opened(data)).tobytes()
    assert log.notices == []


@pytest.mark.parametrize("lost", range(1, 36))
def test_a_sample_that_padding_has_overwritten_in_part_is_dropped(opened, lost):
    data = dataflash(LAYOUTS, imu(5))
    samples = stream_of(records_of(opened(data[:-lost] + bytes(600))), "IMU")
    assert samples["values"][:, 5].tolist() == [np.float32(-9.8)] * 4


def test_a_hole_over_the_first_format_records_costs_only_their_messages(opened):
    layouts = {"ATT": LAYOUTS["ATT"], **LAYOUTS}
    log = opened(bytes(150) + dataflash(layouts, [*imu(30), *[("ATT", 1_000_000, 1, 2, 3)] * 50])[150:])
    assert len(stream_of(records_of(log), "IMU")) == 30
    assert "format records (FMT) are missing" in log.notices[0].text


def test_joined_logs_of_two_layouts_are_each_read_by_their_own(opened):
    old = {"ATT": LAYOUTS["ATT"], "IMU": ("Iffffff", "TimeMS,AccX,AccY,AccZ,GyrX,GyrY,GyrZ")}
    first = dataflash(old, [("IMU", 50_000 + 10 * index, 0, 0, -9.8, index, 0, 0) for index in range(9)])
    samples = stream_of(records_of(opened(first + dataflash(LAYOUTS, imu(9)))), "IMU")
    assert samples["values"][:, 0].tolist() == [*range(9)] * 2


def test_a_long_log_is_read_in_pieces_to_the_same_records(flight_logs, monkeypatch):
    whole = records_of(open_log(flight_logs / OLD))
    monkeypatch.setattr(onboard, "BLOCK_BYTES", 100_003)
    monkeypatch.setattr(onboard, "OPENING_MESSAGES", 9000)
    for module in (onboard, time_order):
        monkeypatch.setattr(module, "HELD_BACK", 500)
    log, shares = open_log(flight_logs / OLD), []
    blocks = [shares.append(block.progress) or block for block in log.blocks(progress=shares.append)]
    assert len(blocks) > 10
    assert b"".join(block.records.tobytes() for block in blocks) == whole.tobytes()
    assert shares == sorted(shares) and shares[-1] == 1
    resumed = [block.records.tobytes() for block in log.blocks(blocks[6].resume)]
    assert resumed == [block.records.tobytes() for block in blocks[7:]]


def test_endless_format_records_are_refused(opened):
    pair = b"".join(dataflash({name: ("B", "X")}, [])[89:] for name in ("AAA", "BBB"))
    with pytest.raises(InputError, match="more than 10,000 format records"):
        records_of(opened(dataflash(LAYOUTS, imu(5)) + pair * 5001))


def test_leaving_a_long_log_early_ends_its_reader(opened, monkeypatch):
    monkeypatch.setattr(onboard, "BLOCK_BYTES", 5000)
    monkeypatch.setattr(onboard, "OPENING_MESSAGES", 100)
    for module in (onboard, time_order):
        monkeypatch.setattr(module, "HELD_BACK", 100)
    log = opened(dataflash(LAYOUTS, imu(5000)))
    blocks = log.blocks()
    next(blocks)
    (reader,) = (thread for thread in threading.enumerate() if thread.name.startswith("log reader"))
    blocks.close()
    assert not reader.is_alive()
    log.path.unlink()  # Windows would refuse while it is open
