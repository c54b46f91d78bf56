"""Each fault does what it says, judged against the same flight without it."""

from itertools import groupby

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator import Aircraft, Faults, Flight


def hover(personality="copter", rate=100, **faults):
    return Flight("hover", personality, rate, faults=Faults(**faults))


def frames(heard):
    return [bytes(message.get_msgbuf()) for message in heard]


def test_loss_leaves_gaps_in_the_sequence(listen):
    clean, lossy = frames(listen(hover(), 10)), listen(hover(loss=0.1), 10)
    assert len(lossy) / len(clean) == pytest.approx(0.9, abs=0.025)
    assert set(frames(lossy)) < set(clean)
    gaps = (np.diff([message.get_seq() for message in lossy]) - 1) % 256
    assert gaps.sum() == pytest.approx(len(clean) - len(lossy), abs=2)


def test_loss_takes_commands_too(command):
    aircraft, obeyed = Aircraft(hover(loss=0.5)), 0
    for interval_us in range(11_000, 111_000, 1000):
        aircraft.receive(
            command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_RAW_IMU, interval_us)
        )
        obeyed += aircraft.intervals["RAW_IMU"] == interval_us
    assert 35 < obeyed < 65


def test_duplicates_are_exact_copies(listen):
    clean, doubled = frames(listen(hover(), 10)), frames(listen(hover(duplicates=0.2), 10))
    assert len(doubled) / len(clean) == pytest.approx(1.2, abs=0.03)
    assert [frame for frame, _ in groupby(doubled)] == clean


def test_reordering_loses_nothing(listen):
    shuffled = listen(hover(reordering=0.1), 10.1)
    assert set(frames(listen(hover(), 10))) <= set(frames(shuffled))
    assert (np.diff(shuffled.columns("RAW_IMU", "time_usec")) < 0).mean() == pytest.approx(0.1, abs=0.035)


def test_bursts_hold_frames_back_and_keep_their_order():
    aircraft = Aircraft(hover(bursts=0.25))
    deliveries = [aircraft.advance(step / 100) for step in range(101)]
    assert [step for step, data in enumerate(deliveries) if data] == [0, 25, 50, 75, 100]
    assert b"".join(deliveries) == Aircraft(hover()).advance(1)


def test_a_reboot_is_silent_then_restarts_the_clock_and_the_sequence(decode):
    aircraft = Aircraft(hover(reboots=[5]))
    assert decode(aircraft.advance(5)).of("RAW_IMU")[-1].time_usec == 5_000_000
    assert aircraft.advance(6.99) == b""
    after = decode(aircraft.advance(8))
    assert (after[0].get_type(), after[0].get_seq()) == ("HEARTBEAT", 0)
    assert after.columns("RAW_IMU", "time_usec")[[0, -1]].tolist() == [10_000, 1_000_000]


def test_a_gps_outage_has_no_fix_and_no_velocity(listen):
    stamp, fix_type, speed = (
        listen(hover(gps_outages=[(2, 4)]), 6).columns("GPS_RAW_INT", "time_usec fix_type vel").T
    )
    in_outage = (stamp >= 2e6) & (stamp < 4e6)
    assert (fix_type == np.where(in_outage, 1, 3)).all()
    assert ((speed == 65535) == in_outage).all()


def test_no_magnetometer_reads_zero(listen):
    assert not listen(hover(no_magnetometer=True), 1).columns("RAW_IMU", "xmag ymag zmag").any()
    px4 = listen(hover("px4", no_magnetometer=True), 1).columns(
        "HIGHRES_IMU", "xmag ymag zmag fields_updated"
    )
    assert (px4 == [0, 0, 0, 0b111111]).all()


def test_a_magnetic_disturbance_touches_only_the_field_and_only_in_its_span(listen):
    fields = "xmag ymag zmag xgyro zacc"
    clean = listen(hover(), 3).columns("RAW_IMU", fields)
    change = listen(hover(magnetic_disturbances=[(1, 2)]), 3).columns("RAW_IMU", fields) - clean
    assert np.flatnonzero(change.any(axis=1)).tolist() == list(range(99, 199))
    assert np.linalg.norm(change[99:199], axis=1) == pytest.approx(315, abs=2)
    assert not change[:, 3:].any()


def test_a_radio_with_room_delivers_everything_and_reports_an_empty_buffer(listen):
    heard = listen(hover(rate=10, radio_bytes_per_s=5760), 5.09)
    reports = heard.of("RADIO_STATUS")
    assert [(m.get_srcSystem(), m.get_srcComponent(), m.get_msgbuf()[0]) for m in reports] == [
        (51, 68, 0xFE)
    ] * 5
    assert min(report.txbuf for report in reports) > 85
    assert frames(m for m in heard if m not in reports) == frames(listen(hover(rate=10), 5))


def test_a_choked_radio_drops_the_excess_and_its_ground_end_reports_an_empty_buffer(listen):
    heard = listen(hover(radio_bytes_per_s=2000), 10)
    carried = sum(len(message.get_msgbuf()) for message in heard if message.get_srcSystem() == 1)
    assert 19_800 < carried <= 20_000
    assert heard.columns("RADIO_STATUS", "txbuf").min() == 100
    assert heard.of("ATTITUDE")[-1].time_boot_ms == pytest.approx(9000, abs=200)
