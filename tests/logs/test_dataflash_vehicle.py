"""What a DataFlash log says of the vehicle, and which of its sensors are followed."""

import numpy as np
import pytest
from pymavlink import DFReader

from cy_core.mavlink.records import HeadingSource, Kind
from groundstation.logs.formats import open_log
from groundstation.logs.onboard import log as onboard
from groundstation.telemetry.streams import stream_name
from tests.support.onboard import (
    LAYOUTS,
    dataflash,
    imu,
    of_kind,
    parameters_of,
    records_of,
    states_of,
    texts_of,
)

SECOND = 1_000_000


@pytest.fixture
def flown(opened, monkeypatch):
    """The records of ten seconds with these messages, which must not depend on where blocks are cut."""

    def fly(messages, layouts=LAYOUTS, **parameters):
        settings = [("PARM", 0, name.encode(), value) for name, value in parameters.items()]
        data = dataflash(layouts, sorted([*settings, *imu(1000), *messages], key=lambda message: message[1]))
        records = records_of(opened(data))
        with monkeypatch.context() as patch:
            patch.setattr(onboard, "BLOCK_BYTES", 4999)
            assert records_of(opened(data)).tobytes() == records.tobytes()
        return records

    return fly


def values_of(records, kind, index=0):
    return of_kind(records, kind)["values"][:, index].tolist()


def switches(records, kind):
    return [(r["time"], r["values"][1]) for r in of_kind(records, Kind.SENSOR) if r["values"][0] == kind]


def compasses(is_healthy=lambda second, number: 1):
    return [("MAG", s * SECOND, n, n, 0, 9, is_healthy(s, n)) for s in range(1, 9) for n in range(3)]


def test_a_plane_with_its_system_and_modes(flown):
    messages = [
        ("MSG", 0, b"ArduPlane V4.5.7 (0358a9c2)"),
        ("MODE", 900_000, 5, 5),
        ("MODE", 1_200_000, 5, 5),
    ]
    records = flown([*messages, ("MODE", 1_300_000, 11, 11), ("ARM", 1_400_000, 0)], SYSID_THISMAV=7)
    assert set(records["source"]) == {7 * 256 + 1}
    modes = [("FLY_BY_WIRE_A", True), ("RTL", True), ("RTL", False)]
    assert states_of(records) == [("ardupilot", "plane", *mode) for mode in modes]


@pytest.mark.parametrize(
    ("parameters", "mav_type"),
    [
        ({"Q_ENABLE": 1, "Q_TAILSIT_ENABLE": 1}, 23),
        ({"Q_ENABLE": 1, "Q_FRAME_CLASS": 10}, 23),
        ({"Q_ENABLE": 1, "Q_FRAME_CLASS": 10, "Q_TAILSIT_ENABLE": 0}, 1),
        ({"Q_ENABLE": 0, "Q_TAILSIT_ENABLE": 1}, 1),
    ],
)
def test_a_tailsitter_is_known_by_its_parameters(flown, parameters, mav_type):
    assert values_of(flown([("MSG", 0, b"ArduPlane V4.0")], **parameters), Kind.HEARTBEAT) == [mav_type]


def test_renamed_firmware_is_known_by_its_build(flown):
    records = flown([("MSG", 0, b"Acme 2.0"), ("VER", 0, 2)], LAYOUTS | {"VER": ("QB", "TimeUS,BU")})
    assert states_of(records)[0][1] == "copter"


def test_parameters_hold_from_the_start_and_change_in_their_turn(flown):
    late = [("PARM", 3 * SECOND, b"SCHED_LOOP_RATE", 400), ("PARM", 4 * SECOND, b"SCHED_LOOP_RATE", 400)]
    records = flown([*late, ("PARM", 5 * SECOND, b"AHRS_TRIM_X", 0.25)], AHRS_TRIM_X=0.125, BATT_CAPACITY=5)
    assert parameters_of(records) == [("SCHED_LOOP_RATE", 400), ("AHRS_TRIM_X", 0.125), ("AHRS_TRIM_X", 0.25)]
    assert (np.flatnonzero(records["kind"] == Kind.PARAMETER) < 5).tolist() == [True, True, False]
    assert of_kind(records, Kind.PARAMETER)["time"][-1] == 5


def test_the_gps_in_use_through_switches_and_silence(flown):
    in_use = {1: 1, 2: 1, 3: 0, 4: 0, 5: 1}
    fixes = [("GPS", s * SECOND, n, 3, 1, 1, n, 0, n == in_use[s]) for s in in_use for n in (0, 1)]
    fixes += [("GPS", s * SECOND, 0, 3, 1, 1, 0, 0, 0) for s in (6, 8, 9)]  # the second has died
    records = flown(fixes)
    speeds = dict(
        zip(of_kind(records, Kind.GPS)["time"].tolist(), values_of(records, Kind.GPS, 1), strict=True)
    )
    assert speeds == {1: 1, 2: 1, 3: 0, 4: 0, 5: 1, 8: 0, 9: 0}
    assert switches(records, Kind.GPS) == [(1, 1), (3, 0), (5, 1), (8, 0)]


def test_an_old_log_s_second_gps_is_taken_when_only_it_has_a_fix(flown):
    layout = ("QBLLff", "TimeUS,Status,Lat,Lng,Spd,GCrs")
    fixes = [(name, s * SECOND, fix, 1, 1, 7, 0) for s in (1, 2) for name, fix in (("GPS", 1), ("GPS2", 3))]
    assert values_of(flown(fixes, LAYOUTS | {"GPS": layout, "GPS2": layout}), Kind.GPS) == [3, 3]


def test_the_first_compass_that_is_turned_on_and_healthy(flown):
    assert values_of(flown(compasses(), COMPASS_USE=0), Kind.MAGNETOMETER) == [1] * 8
    assert (
        values_of(flown(compasses(), COMPASS_USE=0, COMPASS_USE2=0, COMPASS_USE3=0), Kind.MAGNETOMETER) == []
    )
    failing = flown(compasses(lambda second, number: number > 0 or second < 4), COMPASS_USE2=0)
    assert values_of(failing, Kind.MAGNETOMETER) == [0] * 3 + [2] * 5
    assert switches(failing, Kind.MAGNETOMETER) == [(4, 2)]


def test_the_compass_that_the_primary_core_says_it_uses(flown):
    cores = [("XKFS", 500_000, 0, 0, 0), ("XKFS", 500_000, 1, 2, 0), ("XKF4", 500_000, 0, 0)]
    records = flown([*compasses(), *cores, ("XKF4", 4_500_000, 0, 1)])
    assert switches(records, Kind.MAGNETOMETER) == [(5, 2)]
    assert values_of(records, Kind.MAGNETOMETER)[-4:] == [2] * 4


def test_only_an_airspeed_sensor_that_is_used_and_healthy(flown):
    def speeds(*sensors):
        rows = [("ARSP", s * SECOND, n, 20 + n, *flags) for s in (1, 2) for n, flags in enumerate(sensors)]
        return values_of(flown(rows), Kind.AIRSPEED)

    assert speeds((1, 1, 1), (1, 1, 1)) == [21, 21]
    assert speeds((1, 1, 0), (1, 1, 0)) == [20, 20]
    assert speeds((1, 0, 0), (1, 1, 0)) == [21, 21]
    assert speeds((0, 1, 0)) == []


@pytest.mark.parametrize(
    ("parameters", "imus"),
    [
        ({"EK3_IMU_MASK": 3}, ["IMU", "IMU:1"]),
        ({"EK3_IMU_MASK": 6}, ["IMU:1", "IMU:2"]),
        ({"INS_USE": 0}, ["IMU:1"]),
    ],
)
def test_the_imu_of_the_primary_core(flown, parameters, imus):
    records = flown(
        [("XKF4", SECOND, 0, -1), ("XKF4", 2 * SECOND, 0, 0), ("XKF4", 5 * SECOND, 0, 1)], **parameters
    )
    assert [stream_name(r["stream"], r["instance"]) for r in of_kind(records, Kind.SENSOR)] == imus
    assert of_kind(records, Kind.RESET)["time"].tolist() == [5]


def test_a_switch_of_core_that_only_an_error_tells(flown):
    records = flown([("ERR", 5 * SECOND, 24, 1), ("EV", 7 * SECOND, 62)])
    assert [number for _, number in switches(records, Kind.IMU)] == [0, 1]
    assert of_kind(records, Kind.RESET)["time"].tolist() == [5, 7]


def test_the_heading_s_source_follows_the_source_set(flown):
    records = flown(
        [("XKFS", SECOND, 0, 0, 0), ("XKFS", 5 * SECOND, 0, 0, 1)], EK3_SRC1_YAW=1, EK3_SRC2_YAW=6
    )
    assert values_of(records, Kind.HEADING_SOURCE) == [HeadingSource.COMPASS, HeadingSource.VISION]


def test_messages_and_errors_are_texts(flown):
    messages = [("MSG", SECOND, b"x" * size) for size in (0, 49, 50, 64)]
    errors = [("ERR", 2 * SECOND, *error) for error in ((12, 1), (11, 2), (11, 0), (99, 7))]
    assert texts_of(flown([*messages, *errors])) == [
        *[(6, "x" * size) for size in (49, 50, 64)],
        *[(3, "Crash check: crash"), (3, "GPS: glitch"), (5, "GPS: cleared"), (3, "Subsystem 99: error 7")],
    ]


def test_a_real_log_s_texts_and_parameters_are_those_that_pymavlink_reads(flight_logs):
    path = flight_logs / "onboard/copter41_ground_instances.bin"
    with DFReader.DFReader_binary(str(path)) as reader:
        messages = list(iter(lambda: reader.recv_match(type=["MSG", "PARM"], strict=True), None))
    records = records_of(open_log(path))
    assert [text for _, text in texts_of(records)] == [m.Message for m in messages if m.get_type() == "MSG"]
    theirs = {(m.Name, m.Value) for m in messages if m.get_type() == "PARM"}
    assert ("SCHED_LOOP_RATE", 400) in set(parameters_of(records)) <= theirs


@pytest.mark.parametrize("size", [50, 64])
def test_a_text_that_was_logged_in_chunks_is_one_text(flown, size):
    long = "PreArm: " + "the quick brown fox, " * 8 + "end"
    chunks = [long[at : at + size].encode() for at in range(0, len(long), size)]
    messages = [
        ("MSG", SECOND + 100_000 * number + 10_000 * index, number, index, chunk)
        for number in range(80)  # so that some straddle two blocks
        for index, chunk in enumerate(chunks)
    ]
    last = [(90, 0, b"a" * size), (91, 0, b"between"), (90, 2, b"c"), (92, 1, b"no start"), (92, 0, b"again")]
    messages += [("MSG", 11 * SECOND, *chunk) for chunk in last]
    records = flown(messages, LAYOUTS | {"MSG": ("QBBZ", "TimeUS,ID,Seq,Message")})
    texts = [text for _, text in texts_of(records)]
    assert texts == [long] * 80 + ["a" * size + "…c", "between", "…no start", "again"]


@pytest.mark.parametrize(("mask", "cure"), [(0x7F, "Turn on IMU"), (0xFFFF, "asks for the IMU already")])
def test_a_log_without_an_imu_is_not_told_to_set_a_bit_that_is_set(opened, mask, cure):
    log = opened(dataflash(LAYOUTS, [("PARM", 0, b"LOG_BITMASK", mask)]))
    records_of(log)
    assert cure in log.no_imu_cure
