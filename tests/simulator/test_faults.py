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


def pilots(personality="plane", pilot_hz=2, **faults):
    return Flight("hover", personality, streaming=False, pilot_hz=pilot_hz, faults=Faults(**faults))


def has_lost_frames(heard):
    return bool(((np.diff([m.get_seq() for m in heard if m.get_srcSystem() == 1]) - 1) % 256).any())


def test_a_full_link_with_flow_control_loses_nothing_and_adds_one_delay_to_every_interval(listen):
    heard = listen(pilots(pilot_hz=3, radio="sik", radio_bytes_per_s=2000), 20)
    attitude, imu = (
        np.diff(heard.columns(*of)) for of in (("ATTITUDE", "time_boot_ms"), ("RAW_IMU", "time_usec"))
    )
    assert not has_lost_frames(heard) and set(heard.columns("RADIO_STATUS", "txbuf")) == {100}
    assert attitude[-30:].mean() - 250 == pytest.approx(imu[-24:].mean() / 1000 - 333, abs=15)
    assert attitude[-30:].mean() > 270 and len(heard.of("HEARTBEAT")) >= 20


def test_expresslrs_drops_what_does_not_fit_and_reports_nothing(listen):
    heard = listen(pilots(pilot_hz=3, radio="elrs"), 10)
    assert has_lost_frames(heard) and not heard.of("RADIO_STATUS")
    assert sum(len(message.get_msgbuf()) for message in heard) <= 14_700


def test_px4_scales_every_stream_by_one_factor_to_fit_its_budget(listen):
    free, fitted = (listen(pilots("px4", stream_budget=budget), 30) for budget in (None, 1200))
    shares = [len(fitted.of(name)) / len(free.of(name)) for name in ("ATTITUDE", "VFR_HUD", "SYS_STATUS")]
    assert shares == pytest.approx([shares[0]] * 3, abs=0.02)
    assert 1050 < sum(len(message.get_msgbuf()) for message in fitted) / 30 <= 1220


def test_a_download_sends_parameters_and_slows_the_streams_fourfold(listen):
    heard = listen(pilots(downloads=[(2, 6)]), 8)
    assert len(heard.of("PARAM_VALUE")) == 100
    assert set(np.diff(heard.columns("ATTITUDE", "time_boot_ms"))) == {250, 1000}


def test_a_fade_takes_frames_and_a_second_link_repeats_them(listen):
    stamps = listen(hover(fades=[(1, 2.5)]), 3).columns("RAW_IMU", "time_usec")
    assert np.diff(stamps).max() == 1_510_000
    twice = frames(listen(hover(second_link_s=1.5), 4.5))
    assert all(twice.count(frame) == 2 for frame in frames(listen(hover(), 3).of("RAW_IMU"))[::20])


def test_others_under_the_same_system_id(listen):
    assert {m.get_srcComponent() for m in listen(hover(gimbal=True), 1).of("RAW_IMU")} == {1, 154}
    assert len(listen(hover(shared_id=True), 2).of("RAW_IMU")) == 400


def test_biases_and_trim_reach_the_imu_and_the_trim_is_told(listen):
    def mean(fields, **faults):
        return listen(hover(**faults), 2).columns("RAW_IMU", fields).mean(axis=0)

    gyro, accel = "xgyro ygyro zgyro", "xacc yacc zacc"
    assert np.linalg.norm(mean(gyro, gyro_bias=0.08) - mean(gyro)) == pytest.approx(80, abs=1)
    assert np.linalg.norm(mean(accel, accel_bias=0.49) - mean(accel)) == pytest.approx(50, abs=1)
    assert mean("xacc", trim_deg=8) == pytest.approx(1000 * np.sin(np.radians(8)), abs=2)
    told = {m.param_id: m.param_value for m in listen(hover(trim_deg=8), 1).of("PARAM_VALUE")}
    assert told["AHRS_TRIM_Y"] == pytest.approx(np.radians(8))


def test_ardupilots_tailsitter_stands_on_its_tail_and_reports_a_level_view(listen):
    heard = listen(hover(tailsitter=True), 2)
    assert heard.columns("RAW_IMU", "xacc zacc").mean(axis=0) == pytest.approx([1000, 0], abs=3)
    assert np.abs(heard.columns("ATTITUDE", "roll pitch")).max() < 0.02
