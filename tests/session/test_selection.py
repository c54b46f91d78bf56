"""Vehicles, components and IMUs never mix. Each stream stands at a roll of its own, which gives it away."""

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.problems import InputError
from groundstation.telemetry.vehicle import Heartbeat
from tests.support.streams import NO_AUTOPILOT, PX4, Sender, codes
from tests.support.turning import merged

GIMBAL = {"autopilot": NO_AUTOPILOT, "type": mavlink.MAV_TYPE_GIMBAL}


def imu(sender, rate, roll_deg, message="RAW_IMU", start=0, end=10, **fields):
    times = np.arange(round(start * rate), round(end * rate)) / rate
    return [(time, sender.imu(100 + time, message, roll_deg, **fields)) for time in times]


def beats(sender, start=0.0, **fields):
    return [(time, sender.heartbeat(**fields)) for time in np.arange(start, 10)]


def followed(result):
    summary, rows = result
    matrices = rows.joined("matrices")[:, -1]
    rolls = np.degrees(np.arctan2(matrices[:, 2, 1], matrices[:, 2, 2]))
    assert np.ptp(rolls) < 1
    vehicle = "{system}:{component}".format(**summary["vehicle"])
    return vehicle, summary["imu"]["message"], summary["imu"]["samples"], round(rolls.mean())


def test_one_of_two_vehicles_is_followed_and_the_user_can_choose(analyse):
    one, two = Sender(1), Sender(2)
    frames = merged(beats(one), beats(two), imu(one, 20, 10), imu(two, 20, 40))
    result = analyse(frames)
    assert followed(result) == ("1:1", "RAW_IMU", 200, 10)
    assert "several-vehicles" in codes(result[0]["warnings"])
    assert followed(analyse(frames, vehicle="2")) == ("2:1", "RAW_IMU", 200, 40)
    with pytest.raises(InputError, match="no vehicle 3: set --vehicle to one of 1:1, 2:1"):
        analyse(frames, vehicle="3")


@pytest.mark.parametrize("choice", [{}, {"vehicle": "1"}])
def test_a_fast_gimbal_does_not_displace_an_autopilot_that_is_slow_to_start(analyse, choice):
    autopilot, gimbal = Sender(), Sender(1, 154)
    frames = merged(
        beats(gimbal, **GIMBAL), imu(gimbal, 200, 40), beats(autopilot, 0.9), imu(autopilot, 10, 10, start=4)
    )
    assert followed(analyse(frames, **choice)) == ("1:1", "RAW_IMU", 60, 10)


def test_a_component_can_be_named_and_is_taken_if_it_has_the_only_imu(analyse):
    autopilot, sensor = Sender(), Sender(1, 200)
    frames = [beats(autopilot), beats(sensor, **GIMBAL), imu(sensor, 20, 40, "HIGHRES_IMU")]
    expected = ("1:200", "HIGHRES_IMU", 200, 40)
    assert followed(analyse(merged(*frames))) == expected
    assert followed(analyse(merged(*frames, imu(autopilot, 50, 10)), vehicle="1:200")) == expected


def test_an_antenna_tracker_is_not_the_aircraft(analyse):
    tracker, plane = Sender(2), Sender(1)
    frames = merged(
        beats(tracker, type=mavlink.MAV_TYPE_ANTENNA_TRACKER),
        imu(tracker, 50, 40),
        beats(plane, 0.5),
        imu(plane, 10, 10, start=1),
    )
    result = analyse(frames)
    assert followed(result) == ("1:1", "RAW_IMU", 90, 10)
    assert "several-vehicles" not in codes(result[0]["warnings"])


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        (None, ("HIGHRES_IMU", 100, 10)),
        ("scaled_imu2", ("SCALED_IMU2", 500, 20)),
        ("SCALED_IMU3", ("SCALED_IMU3", 500, 30)),
        ("HIGHRES_IMU:1", ("HIGHRES_IMU:1", 500, 40)),
    ],
)
def test_the_first_imu_is_taken_unless_another_is_named(analyse, choice, expected):
    sender = Sender()
    frames = merged(
        beats(sender),
        imu(sender, 50, 20, "SCALED_IMU2"),
        imu(sender, 50, 30, "SCALED_IMU3"),
        imu(sender, 50, 40, "HIGHRES_IMU", id=1),
        imu(sender, 10, 10, "HIGHRES_IMU"),
    )
    assert followed(analyse(frames, imu=choice))[1:] == expected


def test_a_missing_imu_is_answered_with_those_there_are(analyse):
    with pytest.raises(InputError, match="no SCALED_IMU2: set --imu to one of RAW_IMU"):
        analyse(merged(imu(Sender(), 10, 0)), imu="SCALED_IMU2")


def test_two_messages_of_one_imu_are_not_both_counted(analyse):
    sender = Sender()
    frames = merged(beats(sender), imu(sender, 50, 10, "SCALED_IMU"), imu(sender, 50, 10))
    assert followed(analyse(frames))[2] == 500


def test_a_much_faster_message_of_the_same_imu_takes_over_unless_one_was_named(analyse):
    sender = Sender()
    frames = merged(beats(sender), imu(sender, 4, 10), imu(sender, 100, 10, "SCALED_IMU", start=3))
    result = analyse(frames)
    _, message, samples, _ = followed(result)
    assert message == "SCALED_IMU" and 700 <= samples <= 713
    assert [event["text"] for event in result[0]["events"] if event["kind"] == "imu"] == ["SCALED_IMU"]
    assert followed(analyse(frames, imu="RAW_IMU"))[1:3] == ("RAW_IMU", 40)


def test_on_px4_highres_imu_is_followed_however_fast_scaled_imu_is(analyse):
    sender = Sender()
    frames = [beats(sender, autopilot=PX4), imu(sender, 100, 40, "SCALED_IMU")]
    with_highres = merged(*frames, imu(sender, 10, 10, "HIGHRES_IMU", start=1))
    assert followed(analyse(with_highres)) == ("1:1", "HIGHRES_IMU", 90, 10)
    assert followed(analyse(with_highres, imu="SCALED_IMU"))[1:] == ("SCALED_IMU", 1000, 40)
    assert followed(analyse(merged(*frames)))[1:] == ("SCALED_IMU", 1000, 40)


@pytest.mark.parametrize(("span", "last", "roll"), [((5, 10), "HIGHRES_IMU", 10), ((0, 4), "SCALED_IMU", 40)])
def test_on_px4_the_attitude_is_found_afresh_when_the_other_message_takes_over(analyse, span, last, roll):
    sender = Sender()
    streams = imu(sender, 100, 40, "SCALED_IMU"), imu(sender, 20, 10, "HIGHRES_IMU", *span)
    summary, rows = analyse(merged(beats(sender, autopilot=PX4), *streams))
    matrices = rows.joined("matrices")[:, -1]
    rolls = np.round(np.degrees(np.arctan2(matrices[:, 2, 1], matrices[:, 2, 2])))
    assert (summary["imu"]["message"], rolls[-1], set(rolls)) == (last, roll, {10, 40})


def test_another_message_takes_over_from_one_that_stops(analyse):
    sender = Sender()
    slower = [imu(sender, 10, 10, message) for message in ("RAW_IMU", "HIGHRES_IMU")]
    summary, _ = analyse(merged(beats(sender), imu(sender, 50, 10, "SCALED_IMU", end=5), *slower))
    assert summary["duration_s"] == pytest.approx(9.9)


def test_the_pilots_slow_stream_stands_in_while_ours_is_given_back(analyse):
    sender = Sender()
    ours = [imu(sender, rate, 10, "SCALED_IMU", *span) for rate, span in ((50, (0, 4)), (5, (9, 14)))]
    summary, _ = analyse(merged(beats(sender), imu(sender, 2, 10, end=14), *ours))
    changes = [(event["time_s"], event["text"]) for event in summary["events"]]
    assert [text for _, text in changes] == ["RAW_IMU", "SCALED_IMU"]
    assert changes[0][0] < 5.6 and changes[1][0] < 10.7
    assert (summary["boots"], summary["counts"]["gaps"]) == (1, 0)


def test_a_fade_of_every_message_is_a_gap_and_no_change_of_message(analyse):
    sender = Sender()
    ours = [imu(sender, 50, 10, "SCALED_IMU", *span) for span in ((0, 4), (6.02, 10))]
    pilots = [imu(sender, 2, 10, "RAW_IMU", *span) for span in ((0.5, 4.5), (6, 10))]
    summary, _ = analyse(merged(beats(sender), *ours, *pilots))
    assert [event["kind"] for event in summary["events"]] == ["gap"]


def test_samples_before_the_first_heartbeat_count(analyse):
    sender = Sender(7)
    assert followed(analyse(merged(imu(sender, 20, 10), beats(sender, 6)))) == ("7:1", "RAW_IMU", 200, 10)


def test_raw_units_of_another_autopilot_are_never_guessed(analyse):
    sender = Sender()
    frames = [beats(sender, autopilot=mavlink.MAV_AUTOPILOT_UDB), imu(sender, 20, 10)]
    summary, rows = analyse(merged(*frames))
    assert np.isnan(rows.joined("matrices")).all()
    assert codes(summary["warnings"])[0] == "unknown-units"
    assert followed(analyse(merged(*frames, imu(sender, 20, 10, "SCALED_IMU"))))[1] == "SCALED_IMU"


def test_arming_while_the_choice_is_open_is_told_once(analyse):
    sender = Sender()
    armed = [(1.0, sender.heartbeat(base_mode=mavlink.MAV_MODE_FLAG_SAFETY_ARMED, custom_mode=5))]
    summary, _ = analyse(merged(beats(sender)[:1], armed, imu(sender, 20, 10, "SCALED_IMU2")))
    assert [(event["kind"], event["text"]) for event in summary["events"]] == [
        ("arm", "armed"),
        ("mode", "LOITER"),
    ]


@pytest.mark.parametrize(
    ("heartbeat", "expected"),
    [
        (Heartbeat(mavlink.MAV_TYPE_HELICOPTER, 3, 0, 6), ("ardupilot", "copter", "RTL")),
        (Heartbeat(mavlink.MAV_TYPE_VTOL_TILTROTOR, 3, 0, 19), ("ardupilot", "plane", "QLOITER")),
        (Heartbeat(mavlink.MAV_TYPE_SURFACE_BOAT, 3, 0, 4), ("ardupilot", "rover", "HOLD")),
        (Heartbeat(mavlink.MAV_TYPE_HEXAROTOR, PX4, 0, 4 << 24 | 4 << 16), ("px4", "copter", "MISSION")),
        (Heartbeat(250, 250, 0, 77), ("unknown", "other", "mode 77")),
    ],
)
def test_heartbeats_are_put_into_words(heartbeat, expected):
    assert (heartbeat.autopilot, heartbeat.frame, heartbeat.mode) == expected
