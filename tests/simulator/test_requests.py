"""Each personality answers interval commands as its autopilot does."""

from collections import Counter

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator import Aircraft, Faults, Flight

SET, GET = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_GET_MESSAGE_INTERVAL
REQUEST = mavlink.MAV_CMD_REQUEST_MESSAGE
ACCEPTED, DENIED, FAILED = mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_DENIED, mavlink.MAV_RESULT_FAILED
RAW_IMU, SCALED_IMU = mavlink.MAVLINK_MSG_ID_RAW_IMU, mavlink.MAVLINK_MSG_ID_SCALED_IMU


def out_of_the_box(personality="copter", **faults):
    aircraft = Aircraft(Flight("hover", personality, streaming=False, faults=Faults(**faults)))
    aircraft.advance(1)
    return aircraft


@pytest.mark.parametrize(
    ("personality", "expected"),
    [
        ("copter", {"HEARTBEAT": 1}),
        (
            "plane",
            dict.fromkeys(["HEARTBEAT", "RAW_IMU", "ATTITUDE", "SIMSTATE", "GPS_RAW_INT", "VFR_HUD"], 1),
        ),
        ("px4", {"HEARTBEAT": 1, "ATTITUDE": 10, "VFR_HUD": 4, "GPS_RAW_INT": 1}),
    ],
)
def test_default_streams(personality, expected, decode):
    assert Counter(m.get_type() for m in decode(out_of_the_box(personality).advance(2))) == expected


@pytest.mark.parametrize(
    ("personality", "silent_cap", "name", "interval_us", "result", "count"),
    [
        ("copter", False, "SCALED_IMU", 10_000, ACCEPTED, 100),
        ("copter", False, "RAW_IMU", 3000, ACCEPTED, 333),
        ("copter", False, "RAW_IMU", 8900, ACCEPTED, 125),
        ("copter", False, "RAW_IMU", 2500, DENIED, 0),
        ("copter", True, "RAW_IMU", 1000, ACCEPTED, 333),
        ("copter", False, "RAW_IMU", float("nan"), DENIED, 0),
        ("copter", False, "RAW_IMU", -2, DENIED, 0),
        ("copter", False, "ATT_POS_MOCAP", 10_000, DENIED, 0),
        ("plane", False, "RAW_IMU", 25_000, ACCEPTED, 40),
        ("plane", False, "RAW_IMU", 20_000, DENIED, 1),
        ("plane", True, "RAW_IMU", 10_000, ACCEPTED, 40),
        ("plane", False, "RAW_IMU", -1, ACCEPTED, 0),
        ("px4", False, "HIGHRES_IMU", 2500, ACCEPTED, 400),
        ("px4", False, "RAW_IMU", 10_000, FAILED, 0),
    ],
)
def test_set_interval(personality, silent_cap, name, interval_us, result, count, command, decode):
    aircraft = out_of_the_box(personality, silent_cap=silent_cap)
    aircraft.receive(command(SET, getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), interval_us))
    heard = decode(aircraft.advance(2))
    assert heard.columns("COMMAND_ACK", "command result target_system target_component").tolist() == [
        SET,
        result,
        200,
        25,
    ]
    assert len(heard.of(name)) == count


def test_zero_means_the_default_and_not_the_old_interval(command):
    aircraft = out_of_the_box("plane")
    aircraft.receive(command(SET, RAW_IMU, 50_000) + command(SET, RAW_IMU, 100_000))
    assert aircraft.intervals["RAW_IMU"] == 100_000
    aircraft.receive(command(SET, RAW_IMU, 0))
    assert aircraft.intervals["RAW_IMU"] == 1_000_000


@pytest.mark.parametrize("ask", [(GET,), (REQUEST, mavlink.MAVLINK_MSG_ID_MESSAGE_INTERVAL)])
@pytest.mark.parametrize(
    ("identifier", "interval_us", "result"),
    [(RAW_IMU, 1_000_000, ACCEPTED), (SCALED_IMU, -1, ACCEPTED), (9999, 0, FAILED)],
)
def test_reading_an_interval(ask, identifier, interval_us, result, command, decode):
    aircraft = out_of_the_box("plane")
    aircraft.receive(command(*ask, identifier))
    report, acknowledgement = decode(aircraft.advance(1.01))
    assert (report.message_id, report.interval_us) == (identifier, interval_us)
    assert (acknowledgement.command, acknowledgement.result) == (ask[0], result)


def test_one_message_on_request_with_ardupilots_oversized_field(command, decode):
    aircraft = out_of_the_box()
    aircraft.receive(command(REQUEST, mavlink.MAVLINK_MSG_ID_HIGHRES_IMU))
    (imu,) = decode(aircraft.advance(3)).of("HIGHRES_IMU")
    assert (imu.zacc, imu.zmag) == pytest.approx((-9.8, -0.53e6), rel=0.02)


def test_a_fast_gps_stream_repeats_its_fix(command, decode):
    aircraft = out_of_the_box()
    aircraft.receive(command(SET, mavlink.MAVLINK_MSG_ID_GPS_RAW_INT, 50_000))
    fixes = decode(aircraft.advance(1.99)).columns("GPS_RAW_INT", "time_usec lat vel").tolist()
    assert (len(fixes), len(set(map(tuple, fixes)))) == (19, 5)


def test_commands_are_read_through_junk_and_cuts_and_only_for_us(command, decode):
    aircraft = out_of_the_box()
    for_others = command(SET, RAW_IMU, 5000, target=(2, 1)) + command(SET, RAW_IMU, 5000, target=(1, 100))
    for_us = command(SET, SCALED_IMU, 5000) + command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    for byte in b"junk" + for_others + for_us + command(SET, RAW_IMU, 5000, 1):
        aircraft.receive(bytes([byte]))
    results = decode(aircraft.advance(1.1)).columns("COMMAND_ACK", "result").tolist()
    assert results == [ACCEPTED, mavlink.MAV_RESULT_UNSUPPORTED, DENIED]
    assert (aircraft.intervals["RAW_IMU"], aircraft.intervals["SCALED_IMU"]) == (-1, 5000)


def test_a_vehicle_can_ignore_requests(command, decode):
    aircraft = out_of_the_box(ignore_requests=True)
    aircraft.receive(command(SET, RAW_IMU, 10_000))
    assert [message.get_type() for message in decode(aircraft.advance(2))] == ["HEARTBEAT"]


def test_a_reboot_forgets_requests_and_hears_none_until_it_is_over(command, decode):
    aircraft = out_of_the_box(reboots=[2])
    aircraft.receive(command(SET, RAW_IMU, 10_000))
    assert len(decode(aircraft.advance(3)).of("RAW_IMU")) == 100
    aircraft.receive(command(SET, RAW_IMU, 10_000))
    assert {message.get_type() for message in decode(aircraft.advance(6))} == {"HEARTBEAT"}
    aircraft.receive(command(SET, RAW_IMU, 10_000))
    assert decode(aircraft.advance(6.01)).of("RAW_IMU")[0].time_usec == 2_010_000


def test_another_station_resets_only_the_stream_groups(command, decode):
    aircraft = out_of_the_box(stream_reset_s=2)
    for reset_s in (2, 4):
        aircraft.receive(command(SET, RAW_IMU, 20_000) + command(SET, SCALED_IMU, 20_000))
        assert len(decode(aircraft.advance(reset_s)).of("RAW_IMU")) == 50
        heard = decode(aircraft.advance(reset_s + 1))
        assert [len(heard.of(name)) for name in ("RAW_IMU", "ATTITUDE", "SCALED_IMU")] == [4, 4, 50]
