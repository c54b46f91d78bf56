import math
import threading

import numpy as np
import pytest
import pyulog

from cy_core.mavlink.records import Kind, Option
from groundstation.logs.onboard import silenced
from groundstation.logs.ulog import ULogLog
from groundstation.problems import InputError
from tests.support.onboard import damaged, records_of, states_of, stream_of, ulog

NEW, OLD, APPENDED = "px4_115_flight_nogps.ulg", "px4_old_sample_250hz.ulg", "px4_appended_ground.ulg"
COMBINED = "uint64_t timestamp;float[3] gyro_rad;uint32_t gyro_integral_dt;float[3] accelerometer_m_s2"
STATUS = "uint64_t timestamp;uint8_t arming_state;uint8_t nav_state"
MOTION = "uint64_t timestamp;uint8_t fix_type;float vel_m_s;float cog_rad"


def combined(count=50, spacing=4000):
    rows = [(1_000_000 + spacing * index, index, 0, 0, 4000, 0, 0, -9.8) for index in range(count)]
    return {("sensor_combined", 0): (COMBINED, rows)}


@pytest.fixture
def opened(tmp_path):
    def open_bytes(data):
        path = tmp_path / "flight.ulg"
        path.write_bytes(data)
        return ULogLog(path)

    return open_bytes


@pytest.mark.parametrize(("name", "samples"), [(NEW, 16814), (OLD, 17070), (APPENDED, 2373)])
def test_real_logs_give_what_pyulog_reads(flight_logs, name, samples):
    log = ULogLog(flight_logs / "onboard" / name)
    assert log.recognises(log.path.read_bytes()[:100])
    records = records_of(log)
    theirs = pyulog.ULog(str(log.path), ["sensor_combined", "vehicle_attitude"])
    imu, attitude = (theirs.get_dataset(topic).data for topic in ("sensor_combined", "vehicle_attitude"))

    ours = stream_of(records, "sensor_combined")
    assert ours["options"].tolist() == [Option.INTERVAL_MEAN] * samples
    np.testing.assert_array_equal(ours["time"], imu["timestamp"] / 1e6)
    columns = [imu[f"{field}[{axis}]"] for field in ("gyro_rad", "accelerometer_m_s2") for axis in range(3)]
    np.testing.assert_array_equal(ours["values"][:, :6].T, columns)
    quaternions = stream_of(records, "vehicle_attitude")["values"][:, :4]
    np.testing.assert_array_equal(quaternions.T, [attitude[f"q[{index}]"] for index in range(4)])

    magnetometer = records[records["kind"] == Kind.MAGNETOMETER]
    assert 100 < len(magnetometer) == len(set(magnetometer["time"])) < samples / 2
    assert records["kind"][0] == Kind.HEARTBEAT
    assert (np.diff(records["time"]) >= 0).all()
    assert log.notices == []


def test_means_that_the_logger_thinned_are_point_samples(opened):
    records = records_of(opened(ulog(combined(spacing=100_000))))
    assert set(stream_of(records, "sensor_combined")["options"]) == {0}


def test_further_imus_come_from_their_increments(opened):
    fields = "uint64_t timestamp;float[3] delta_angle;float[3] delta_velocity;"
    fields += "uint32_t delta_angle_dt;uint32_t delta_velocity_dt"
    rows = [(1_000_000 + 5000 * index, 0.01, 0, 0, 0, 0, -0.04, 5000, 4000) for index in range(9)]
    imus = {("vehicle_imu", instance): (fields, rows) for instance in (0, 1)}
    second = stream_of(records_of(opened(ulog(combined() | imus))), "vehicle_imu:1")
    np.testing.assert_allclose(second["values"][:, :6], [[2, 0, 0, 0, 0, -10]] * 9, rtol=1e-6)
    assert set(second["options"]) == {Option.SECONDARY | Option.INTERVAL_MEAN}
    assert set(stream_of(records_of(opened(ulog(imus))), "vehicle_imu")["options"]) == {Option.INTERVAL_MEAN}


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ("int32_t lat;int32_t lon", (475_000_000, -85_000_000)),
        ("double latitude_deg;double longitude_deg", (47.5, -8.5)),
    ],
)
def test_the_first_gps_in_both_layouts(opened, fields, place):
    receivers = {
        ("vehicle_gps_position", instance): (f"{MOTION};{fields}", [(1_100_000, 3, speed, -1.5, *place)])
        for instance, speed in enumerate((12, 99))
    }
    records = records_of(opened(ulog(combined() | receivers)))
    (fix,) = records[records["kind"] == Kind.GPS]
    assert (fix["time"], *fix["values"][:5]) == (1.1, 3, 12, -1.5, 47.5, -8.5)


def test_airspeed_truth_and_modes(opened):
    states = [(1_010_000, 1, 0), (1_020_000, 1, 0), (1_030_000, 2, 15), (1_040_000, 2, 3), (1_050_000, 2, 23)]
    topics = {
        ("airspeed_validated", 0): (
            "uint64_t timestamp;float true_airspeed_m_s",
            [(1_050_000, math.nan), (1_100_000, 18)],
        ),
        ("vehicle_attitude_groundtruth", 0): ("uint64_t timestamp;float[4] q", [(1_100_000, 1, 0, 0, 0)]),
        ("vehicle_status", 0): (STATUS, states),
    }
    records = records_of(opened(ulog(combined() | topics, MAV_TYPE=1, MAV_SYS_ID=9)))
    assert set(records["source"]) == {9 * 256 + 1}
    assert records["values"][records["kind"] == Kind.AIRSPEED, 0].tolist() == [18]
    assert records["options"][records["kind"] == Kind.QUATERNION].tolist() == [Option.TRUTH]
    modes = [("MANUAL", False), ("STABILIZED", True), ("MISSION", True), ("mode 23", True)]
    assert states_of(records) == [("px4", "plane", *mode) for mode in modes]


def test_a_file_cut_at_any_byte_gives_its_whole_messages(opened, capfd):
    header, data = len(ulog(combined(0))), ulog(combined(4))
    size = (len(data) - header) // 4
    for length in range(16, len(data) + 1):
        samples = stream_of(records_of(opened(data[:length])), "sensor_combined")
        assert len(samples) == max(length - header, 0) // size
    assert capfd.readouterr() == ("", "")


def test_definitions_on_which_pyulog_would_go_round_for_ever(opened):
    start = ulog({})
    # A broken header whose length reaches past the end sends pyulog back to the message before it.
    message = b"\x05\x00Xhello"
    with pytest.raises(InputError, match="damaged"):
        records_of(opened(start + message + b"\x09\x00\x00"))


def test_a_message_at_which_pyulog_gives_up_is_reported(opened):
    data = ulog(combined(10))
    log = opened(data + b"\x01\x00D\x00" + bytes(1 << 19))
    assert len(stream_of(records_of(log), "sensor_combined")) == 10
    assert "could not be read" in log.notices[0].text


def test_random_damage_gives_records_or_one_clear_error_and_prints_nothing(opened, capfd):
    data = ulog({("vehicle_status", 0): (STATUS, [(1_000_000, 2, 2)])} | combined(), MAV_TYPE=2)
    counts = []
    for seed in range(200):
        try:
            counts.append(len(records_of(opened(damaged(data, seed)))))
        except InputError as error:
            assert "flight.ulg" in str(error)
    assert np.median(counts) > 10
    assert capfd.readouterr() == ("", "")


def test_progress_cancels_with_an_exception_that_pyulog_would_swallow(opened):
    def cancel(share):
        if share > 0.5:
            raise ValueError("enough")

    with pytest.raises(ValueError, match="enough"):
        next(opened(ulog(combined(30_000))).blocks(progress=cancel))


def test_other_threads_keep_their_voice_while_one_reads(opened, capsys):
    path = opened(b"ULog\x01\x12\x35\x09" + bytes(8)).path  # pyulog remarks on the version
    with silenced(pyulog.core):
        pyulog.ULog(str(path))
        assert capsys.readouterr().out == ""
        thread = threading.Thread(target=pyulog.ULog, args=[str(path)])
        thread.start()
        thread.join()
    assert "unknown file version" in capsys.readouterr().out
