import math
import struct

import numpy as np
import pytest
import pyulog

from cy_core.mavlink.records import HeadingSource, Kind, Option
from groundstation.logs.formats import open_log
from groundstation.logs.onboard import log as onboard
from groundstation.problems import InputError
from tests.support.onboard import (
    combined,
    of_kind,
    parameters_of,
    records_of,
    states_of,
    stream_of,
    texts_of,
    ulog,
    ulog_message,
)

NEW, OLD, APPENDED = "px4_115_flight_nogps.ulg", "px4_old_sample_250hz.ulg", "px4_appended_ground.ulg"
STATUS = "uint64_t timestamp;uint8_t arming_state;uint8_t nav_state"
MOTION = "uint64_t timestamp;uint8_t fix_type;float vel_m_s;float cog_rad"


@pytest.mark.parametrize(("name", "samples"), [(NEW, 16814), (OLD, 17070), (APPENDED, 2373)])
def test_real_logs_give_what_pyulog_reads(flight_logs, name, samples):
    log = open_log(flight_logs / "onboard" / name)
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
    said = [(message.log_level - ord("0"), message.message.strip()) for message in theirs.logged_messages]
    assert texts_of(records) == said
    assert all(theirs.initial_parameters[name] == value for name, value in parameters_of(records))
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
    modes = [("MANUAL", False), ("STABILIZED", True), ("MISSION", True), ("EXTERNAL1", True)]
    assert states_of(records) == [("px4", "plane", *mode) for mode in modes]


def test_a_file_cut_at_any_byte_gives_its_whole_messages(opened, capfd):
    header, data = len(ulog(combined(0))), ulog(combined(4))
    size = (len(data) - header) // 4
    for length in range(16, len(data) + 1):
        samples = stream_of(records_of(opened(data[:length])), "sensor_combined")
        assert len(samples) == max(length - header, 0) // size
    assert capfd.readouterr() == ("", "")


def test_the_newest_gps_topics_and_the_receiver_that_they_select(opened):
    receiver = (
        "uint64_t timestamp;double latitude;double longitude;uint8_t fix_type;float ground_speed;float course"
    )
    unselected = {("sensor_gnss", 0): (receiver, [(1_100_000, 1, 2, 3, 99, 0)])}
    (fix,) = of_kind(records_of(opened(ulog(combined() | unselected))), Kind.GPS)
    assert fix["values"][:5].tolist() == [3, 99, 0, 1, 2]

    selected = ulog_message(
        "F", b"vehicle_gnss:uint64_t timestamp;sensor_gnss receiver;uint8_t selected_instance;"
    )
    selected += ulog_message("A", b"\0\x09\0vehicle_gnss")
    for stamp, instance in ((1_100_000, 0), (1_150_000, 1), (1_160_000, 0)):
        body = struct.pack("<HQQddBffB", 9, stamp, stamp, 47.5, -8.5, 3, 12 + instance, -1.5, instance)
        selected += ulog_message("D", body)
    records = records_of(opened(ulog(combined() | unselected) + selected))
    assert of_kind(records, Kind.GPS)["values"][:, :5].tolist() == [
        [3, v, -1.5, 47.5, -8.5] for v in (12, 13, 12)
    ]
    assert of_kind(records, Kind.SENSOR)["values"][:, :2].tolist() == [[Kind.GPS, 1], [Kind.GPS, 0]]


def test_of_two_receivers_the_one_with_a_fix(opened):
    receivers = {
        ("sensor_gps", instance): (
            f"{MOTION};int32_t lat;int32_t lon",
            [(1_000_000 * second, fix, instance, 0, 1, 1) for second in range(1, 9)],
        )
        for instance, fix in enumerate((0, 3))
    }
    assert (
        of_kind(records_of(opened(ulog(combined() | receivers))), Kind.GPS)["values"][:, 1].tolist()
        == [1] * 8
    )


def test_the_airspeed_that_the_autopilot_chose_and_never_its_own_estimate(opened):
    rows = [(1_010_000, 20, 1), (1_020_000, 21, 2), (1_030_000, 22, 0), (1_040_000, 23, 4)]
    topics = {
        ("airspeed", 0): ("uint64_t timestamp;float true_airspeed_m_s", [(1_050_000, 99)]),
        ("airspeed_validated", 0): (
            "uint64_t timestamp;float true_airspeed_m_s;int8_t airspeed_source",
            rows,
        ),
    }
    records = records_of(opened(ulog(combined() | topics)))
    assert of_kind(records, Kind.AIRSPEED)["values"][:, 0].tolist() == [20, 21]


def test_the_compass_of_the_primary_estimator(opened):
    fields = "uint64_t timestamp;uint32_t device_id;float[3] magnetometer_ga"
    topics = {
        ("estimator_selector_status", 0): ("uint64_t timestamp;uint32_t mag_device_id", [(1_000_000, 71)]),
        **{("vehicle_magnetometer", n): (fields, [(1_100_000, 70 + n, n, 0, 1)]) for n in (0, 1)},
    }
    assert of_kind(records_of(opened(ulog(combined() | topics))), Kind.MAGNETOMETER)["values"][
        :, 0
    ].tolist() == [1]


def test_a_reset_of_the_estimator_comes_just_before_the_attitude_that_jumped(opened):
    fields = "uint64_t timestamp;float[4] q;float[4] delta_q_reset;uint8_t quat_reset_counter"
    counters = (255, 255, 0, 0, 2)
    rows = [
        (1_010_000 + 10_000 * n, 1, 0, 0, 0, 0.5, 0.5, 0.5, -0.5, count) for n, count in enumerate(counters)
    ]
    records = records_of(opened(ulog(combined() | {("vehicle_attitude", 0): (fields, rows)})))
    records = records[np.isin(records["kind"], (Kind.RESET, Kind.QUATERNION))]
    assert np.flatnonzero(records["kind"] == Kind.RESET).tolist() == [2, 5]
    assert records["values"][2, :4].tolist() == [0.5, 0.5, 0.5, -0.5]
    assert np.isnan(records["values"][5, :4]).all()  # two resets, of which the log has only the last


def test_where_the_heading_comes_from(opened, flight_logs):
    rows = [
        (1_010_000, 1 << 4),
        (1_020_000, 1 << 5),
        (1_030_000, 1 << 13 | 1 << 4),
        (1_040_000, 1 << 22 | 1 << 44),
    ]
    topics = {("estimator_status", 0): ("uint64_t timestamp;uint64_t control_mode_flags", rows)}
    sources = of_kind(records_of(opened(ulog(combined() | topics))), Kind.HEADING_SOURCE)["values"][:, 0]
    assert sources.tolist() == [HeadingSource.COMPASS, HeadingSource.VISION, HeadingSource.SATELLITES]
    indoors = records_of(open_log(flight_logs / "onboard" / NEW))
    assert of_kind(indoors, Kind.HEADING_SOURCE)["values"][:, 0].tolist() == [HeadingSource.VISION]


def test_every_flight_mode_has_a_name_of_its_own(opened):
    def names(fields, extra):
        rows = [(1_000_000 + 1000 * state, 2, state, *extra) for state in range(31) if state != 11]
        records = records_of(opened(ulog(combined() | {("vehicle_status", 0): (STATUS + fields, rows)})))
        return [mode for _, _, mode, _ in states_of(records)]

    new, old = names("", ()), names(";uint8_t engine_failure", (0,))
    assert len(set(new)) == len(set(old)) == 30 and not any(name.startswith("mode") for name in new + old)
    assert (new[6], new[8], new[11], new[20]) == ("POSITION_SLOW", "ALTITUDE_CRUISE", "DESCEND", "ORBIT")
    assert (old[6], old[8]) == ("RC_RECOVER", "LAND_ENGINE_FAILURE")


def test_a_tailsitter_is_known_whatever_its_type_says(opened):
    status = {("vehicle_status", 0): (f"{STATUS};uint8_t is_vtol_tailsitter", [(1_000_000, 2, 2, 1)])}
    records = records_of(opened(ulog(combined() | status, MAV_TYPE=22, EKF2_MAG_DECL=-3.5)))
    assert of_kind(records, Kind.HEARTBEAT)["values"][:, 0].tolist() == [23]
    assert parameters_of(records) == [("EKF2_MAG_DECL", -3.5)]


@pytest.mark.parametrize("padding", [bytes(3), bytes(5000), b"\xff" * 5000])
def test_a_hole_at_the_start_and_padding_at_the_end_cost_nothing(opened, padding):
    data = ulog(combined())
    for start in (bytes(70_001) + data, bytes(16) + data[16:]):
        log = opened(start + padding)
        assert records_of(log).tobytes() == records_of(opened(data)).tobytes()
        assert log.notices == []


def test_reading_goes_on_after_junk(opened):
    header, data = len(ulog(combined(0))), ulog(combined(100))
    middle = (header + len(data)) // 2
    log = opened(data[:middle] + b"\x05\x00D\x00\x00" + bytes(2000) + data[middle:])
    assert len(stream_of(records_of(log), "sensor_combined")) == 100
    assert "2,005 bytes" in log.notices[0].text


@pytest.mark.parametrize("name", [NEW, APPENDED])
def test_blocks_of_any_size_give_the_same(flight_logs, monkeypatch, name):
    whole = records_of(open_log(flight_logs / "onboard" / name))
    monkeypatch.setattr(onboard, "BLOCK_BYTES", 30_011)
    log = open_log(flight_logs / "onboard" / name)
    assert records_of(log).tobytes() == whole.tobytes()
    assert log.notices == []


def test_a_feature_that_a_reader_must_know_is_refused(opened):
    data = ulog(combined())
    with pytest.raises(InputError, match="newer kind"):
        records_of(opened(data[:16] + ulog_message("B", bytes(8) + b"\2" + bytes(31)) + data[16:]))


def test_a_format_that_contains_itself_costs_only_its_topic(opened):
    loop = ulog_message("F", b"vehicle_status:uint64_t timestamp;vehicle_status[9] again;")
    log = opened(ulog(combined()) + loop + ulog_message("A", b"\0\x09\0vehicle_status"))
    assert len(stream_of(records_of(log), "sensor_combined")) == 50


@pytest.mark.parametrize(("profile", "cure"), [(2, "Turn on the default set"), (3, "logger_topics.txt")])
def test_a_log_without_a_gyro_is_not_told_to_set_a_bit_that_is_set(opened, profile, cure):
    log = opened(ulog({}, SDLOG_PROFILE=profile))
    records_of(log)
    assert cure in log.no_imu_cure
