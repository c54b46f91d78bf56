"""Rate requests against the simulated autopilots, on simulated time. test_pilots_link.py has the radios."""

from itertools import pairwise

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.notices import Severity
from groundstation.simulator import Aircraft, Flight
from tests.support.link_bench import GET, SET, Bench
from tests.support.pilot import IDS, packed

CLIMB_S = 15
ON_A_COPTER = {"SCALED_IMU": 100, "ATTITUDE_QUATERNION": 50, "GPS_RAW_INT": 5}
ON_PX4 = {"HIGHRES_IMU": 100, "ATTITUDE_QUATERNION": 50, "GPS_RAW_INT": 5}


def connected(kind="copter", **options):
    return Bench(kind, **options).connect()


def climbed(kind="copter", **options):
    bench = connected(kind, **options)
    return bench.run(30, until=lambda: bench.now > 1 and not bench.requester.is_starting).run(1)


def ack(command, result, to=(200, 25), sender=(1, 1)):
    return packed(mavlink.MAVLink_command_ack_message(command, result, 0, 0, *to), sender)


def is_command(request, number):
    return getattr(request, "command", None) == number


def answering(bench, condition, answer):
    """The vehicle gives this answer instead of its own."""

    def uplink(request):
        if is_met := request.get_type() == "COMMAND_LONG" and condition(request):
            bench.inject(answer(request))
        return not is_met

    bench.uplink = uplink
    return bench


def refusing(bench, result, condition):
    return answering(bench, condition, lambda command: ack(command.command, result))


def told_minus_one(bench, name):
    report = packed(mavlink.MAVLink_message_interval_message(IDS[name], -1))
    return answering(bench, lambda c: (c.command, c.param1) == (GET, IDS[name]), lambda _: report)


@pytest.mark.parametrize(
    ("kind", "rates", "codes"),
    [
        ("copter", ON_A_COPTER, set()),
        (
            "plane",
            {**ON_A_COPTER, "SCALED_IMU": 40, "ATTITUDE_QUATERNION": 40, "VFR_HUD": 5},
            {"rate-capped"},
        ),
        ("px4", ON_PX4, set()),
    ],
)
def test_each_autopilot_is_asked_for_what_suits_it_then_left_in_peace_and_restored(kind, rates, codes):
    bench = connected(kind).run(CLIMB_S + 3)
    assert (bench.changed, bench.requester.requested_hz) == (rates, max(rates.values()))
    sent = len(bench.sent)
    assert (len(bench.run(12).sent), bench.codes, bench.requester.cost) == (sent, codes, 0)
    assert bench.leave() < 1.5 and bench.requester.cost == 0
    assert (bench.changed, bench.current_codes, bench.requester.requested_hz) == ({}, set(), None)
    assert {request.get_type() for request in bench.sent} == {"COMMAND_LONG", "PARAM_REQUEST_READ"}


@pytest.mark.parametrize(
    ("kind", "rate", "reached"), [("plane", None, 40), ("copter", 900, 333), ("px4", 1000, 1000)]
)
def test_a_fast_link_reaches_the_wanted_rate_or_the_ceiling_with_no_text_for_the_pilot(kind, rate, reached):
    bench = connected(kind, rate=rate, pilot_hz=2).run(CLIMB_S - 1)
    assert (round(bench.requester.requested_hz), bench.pilot.texts) == (reached, [])


def test_the_ceiling_is_the_vehicles_own_and_not_its_types():
    bench = connected("copter")
    value = mavlink.MAVLink_param_value_message(b"SCHED_LOOP_RATE", 50, 9, 1, 0)
    bench.uplink = lambda request: (
        getattr(request, "param_id", "") != "SCHED_LOOP_RATE" or bench.inject(packed(value))
    )
    assert max(bench.run(CLIMB_S).asked("SCALED_IMU")) == 40
    assert "no more than 40 Hz, not 100 Hz" in bench.requester.notices[0].text


def test_a_plane_that_does_not_tell_its_loop_rate_is_taken_for_a_stock_one():
    bench = connected("plane")
    bench.uplink = lambda request: request.get_type() == "COMMAND_LONG"
    assert (bench.run(CLIMB_S).changed["SCALED_IMU"], bench.pilot.texts) == (40, [])


def overstating_its_loop(bench):
    value = packed(mavlink.MAVLink_param_value_message(b"SCHED_LOOP_RATE", 400, 9, 1, 0))
    bench.uplink = lambda request: request.get_type() == "COMMAND_LONG" or bench.inject(value)
    return bench


def test_a_refusal_is_not_provoked_twice_although_its_answer_goes_to_the_pilots_id():
    """As when MAVProxy signs our requests as its own."""
    bench = overstating_its_loop(connected("plane"))
    parameters = bench.uplink
    bench.uplink = lambda request: parameters(request) and packed(request, (255, 230))
    bench.run(25)
    assert (len(bench.pilot.texts), bench.current_codes) == (1, {"rate-capped"})
    assert 20 <= bench.changed["SCALED_IMU"] <= 40


def test_a_silent_cap_is_reported_and_restored():
    bench = overstating_its_loop(connected("plane", silent_cap=True, rate=200)).run(30)
    assert (bench.changed["SCALED_IMU"], bench.current_codes) == (40, {"rate-capped"})
    assert "40 Hz, not 200 Hz" in bench.requester.notices[0].text
    bench.leave()
    assert bench.changed == {}


def test_nothing_is_sent_before_the_heartbeat_or_when_listening_only():
    deaf = connected("px4")
    deaf.downlink = lambda message: message != IDS["HEARTBEAT"]
    for bench in (deaf.run(6), connected(listen_only=True).run(6)):
        assert (bench.leave(), bench.sent, bench.requester.requested_hz, bench.codes) == (0, [], None, set())


def test_a_stream_that_already_runs_faster_is_left_alone():
    bench = connected(rate=50, streaming=True).run(8)
    assert (bench.commands, bench.codes) == ([], set())


@pytest.mark.parametrize(
    ("kind", "options", "is_at_limit"),
    [
        ("copter", {"rate": 12}, False),
        ("plane", {}, True),
        ("copter", {"radio": "sik", "pilot_hz": 1}, True),
        ("copter", {"radio": "elrs", "pilot_hz": 1}, True),
    ],
)
def test_a_higher_rate_is_known_to_help_only_where_the_link_and_the_autopilot_allow_it(
    kind, options, is_at_limit
):
    assert climbed(kind, **options).requester.is_at_limit is is_at_limit


def test_a_lower_rate_never_goes_below_the_pilots():
    bench = connected(rate=100)
    bench.another_station_sets("SCALED_IMU", 40_000)
    assert bench.run(10).changed["SCALED_IMU"] == 100
    bench.requester.request(10)
    assert (bench.run(2).changed["SCALED_IMU"], bench.codes) == (25, set())
    bench.requester.request(200)
    assert bench.run(10).changed["SCALED_IMU"] == 200
    bench.leave()
    assert bench.changed == {"SCALED_IMU": 25}
    assert min(bench.asked("SCALED_IMU")) == 25


def test_what_the_pilot_set_meanwhile_is_not_taken_back():
    bench = climbed()
    bench.another_station_sets("GPS_RAW_INT", 250_000)
    bench.leave()
    assert bench.changed == {"GPS_RAW_INT": 4}


def test_a_station_that_connects_after_us_keeps_the_streams_that_it_asks_for():
    bench = climbed(rate=20, downloads=[(14, 17)])
    bench.run(13.9 - bench.now).another_station_sets("GPS_RAW_INT", 250_000)
    assert bench.run(2).changed == {"GPS_RAW_INT": 4}


def test_a_faster_rate_from_the_pilot_becomes_the_rate_that_was_found():
    bench = climbed(rate=20)
    bench.another_station_sets("ATTITUDE_QUATERNION", 20_000)
    bench.run(3).requester.request(5)
    assert (bench.run(3).changed["ATTITUDE_QUATERNION"], bench.codes) == (50, set())


def test_a_stream_that_a_router_keeps_from_us_is_no_overflow():
    bench = connected(pilot_hz=2, rate=20)
    bench.downlink = lambda message: message != IDS["RC_CHANNELS"]
    assert (bench.run(15).changed["SCALED_IMU"], bench.codes) == (20, set())


def test_the_pilot_slowing_a_stream_is_not_our_doing():
    bench = climbed("px4", pilot_hz=2)
    bench.another_station_sets("ATTITUDE", 500_000)
    asked = bench.asked("HIGHRES_IMU")
    assert (bench.run(10).asked("HIGHRES_IMU"), bench.requester.cost) == (asked, 0)


def test_px4s_unlimited_streams_are_not_mistaken_for_off():
    imu = told_minus_one(connected("px4", streaming=True, rate=400), "HIGHRES_IMU").run(8)
    assert imu.asked("HIGHRES_IMU") == []
    gps = told_minus_one(connected("px4"), "GPS_RAW_INT")
    gps.downlink = lambda message: message != IDS["GPS_RAW_INT"]  # it has no fix yet
    gps.run(CLIMB_S).leave()
    assert (gps.asked("GPS_RAW_INT"), gps.changed) == ([], {})
    restores = [c.param2 for c in gps.commands if c.command == SET and c.param2 <= 0]
    assert set(restores) == {0}, "-1 would switch off a stream that had no limit"


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_link_gets_its_rate_and_is_restored(seed):
    bench = connected("plane", rate=40, seed=seed, loss=0.1, duplicates=0.1, bursts=0.2).run(30)
    assert (bench.changed["SCALED_IMU"], bench.current_codes) == (40, set())
    bench.leave()
    assert (bench.changed, bench.current_codes) == ({}, set())


def test_a_request_that_never_arrived_is_not_blamed_on_another_station():
    bench = connected(rate=20)
    bench.uplink = lambda request: not is_command(request, SET) or bench.now > 7
    assert (bench.run(20).changed["SCALED_IMU"], bench.codes) == (20, set())


@pytest.mark.parametrize("latency", [0.35, 0.8])
def test_a_lagging_link_is_restored_with_no_false_warning(latency):
    bench = connected("plane", latency=latency).run(45)
    assert (bench.changed["SCALED_IMU"], bench.changed["VFR_HUD"]) == (40, 5)
    bench.leave()
    assert (bench.changed, bench.codes) == ({}, {"rate-capped"})


def test_asks_again_after_every_reboot():
    bench = connected(rate=20, reboots=(12, 28))
    for _ in range(3):
        bench.run(11 if bench.now == 0 else 16)
        assert bench.changed == {"SCALED_IMU": 20, "ATTITUDE_QUATERNION": 20, "GPS_RAW_INT": 5}
    assert bench.codes == set()


def test_a_reboot_too_quick_for_any_silence_is_not_blamed_on_another_station():
    bench = climbed(rate=20)
    for _ in range(2):
        bench.run(6).another_station_sets("SCALED_IMU", -1)
    assert (bench.run(6).changed["SCALED_IMU"], bench.codes) == (20, set())


def test_a_fade_neither_cuts_our_rate_nor_makes_it_the_earlier_one():
    bench = connected(fades=[(16, 21), (25, 25.8)]).run(CLIMB_S)
    asked = bench.asked("SCALED_IMU")
    assert bench.run(15).asked("SCALED_IMU") == asked
    bench.leave()
    assert (bench.changed, bench.codes) == ({}, set())


def test_the_default_messages_outlast_a_station_that_resets_streams():
    bench = connected(rate=50, stream_reset_s=5).run(25)
    assert (bench.changed["SCALED_IMU"], bench.codes) == (50, set())
    assert bench.asked("SCALED_IMU") == sorted(set(bench.asked("SCALED_IMU")))


def test_an_undone_request_is_retried_a_few_times_and_the_cure_is_named():
    bench = connected(rate=20, imu="RAW_IMU", stream_reset_s=8).run(45)
    assert (bench.asked("RAW_IMU").count(20), bench.current_codes) == (4, {"rate-undone"})
    assert "set streamrate -1" in bench.requester.notices[0].text
    assert bench.requester.requested_hz is None
    bench.requester.request(20)
    assert bench.run(10, until=lambda: bench.changed["RAW_IMU"] == 20).changed["RAW_IMU"] == 20
    bench.leave()
    assert bench.changed["RAW_IMU"] == 4


@pytest.mark.parametrize(
    ("kind", "cure"), [("copter", "SRn_RAW_SENS, or MAVn_RAW_SENS"), ("px4", "mavlink stream")]
)
def test_on_a_one_way_link_requests_are_few_and_explained_and_nothing_needs_restoring(kind, cure):
    bench = connected(kind, ignore_requests=True, tick_s=0.1).run(80)
    (notice,) = bench.requester.notices
    assert (notice.code, "one-way" in notice.text, cure in notice.text) == ("requests-ignored", True, True)
    sent = len(bench.sent)
    assert len(bench.run(40).sent) == sent < 100
    assert bench.leave() < 2
    assert "not-restored" not in bench.codes


def test_leaving_a_one_way_link_in_mid_request_raises_no_warning():
    bench = connected(ignore_requests=True)
    bench.run(20, until=lambda: bench.asked("SCALED_IMU")).leave()
    assert (bench.asked("SCALED_IMU")[-1], bench.current_codes) == (0, set())


def test_a_vehicle_that_tells_its_intervals_but_ignores_changes_is_not_pestered():
    bench = connected(tick_s=0.1)
    bench.uplink = lambda request: not is_command(request, SET)
    assert (sum(map(bool, bench.run(90).asked("SCALED_IMU"))), bench.current_codes) == (
        4,
        {"requests-ignored"},
    )


def test_one_request_is_in_flight_and_other_peoples_answers_do_not_count():
    bench = connected()
    bench.uplink = lambda request: not is_command(request, SET)
    sent = len(bench.run(9, until=lambda: bench.asked("SCALED_IMU")).commands)
    bench.inject(ack(SET, 2, to=(255, 190)) + ack(SET, 2, sender=(2, 1)) + ack(SET, 2, sender=(1, 154)))
    bench.inject(ack(400, 2))
    assert len(bench.run(0.5).commands) == sent
    bench.uplink = lambda request: True
    assert bench.run(12).changed == ON_A_COPTER


def test_requests_whose_acknowledgements_are_all_lost_work_and_are_restored():
    bench = connected(rate=20)
    bench.downlink = lambda message: message != IDS["COMMAND_ACK"]
    assert bench.run(25).changed == {"SCALED_IMU": 20, "ATTITUDE_QUATERNION": 20, "GPS_RAW_INT": 5}
    bench.leave()
    assert (bench.changed, bench.current_codes) == ({}, set())


@pytest.mark.parametrize("seconds", [0, 0.05, 0.1, 0.15, 0.2, 0.9, 1.0, 1.1, 1.8, 2.6])
def test_leaving_at_any_moment_leaves_nothing_behind(seconds):
    bench = connected("plane")
    bench.run(9, until=lambda: len(bench.commands) > 1).run(seconds).leave()
    assert (bench.changed, bench.current_codes) == ({}, set())


def test_restoring_into_silence_still_reaches_every_stream_and_says_so():
    bench = climbed("plane")
    bench.downlink = lambda _: False
    assert bench.leave() < 3.1
    assert (bench.changed, bench.current_codes) == ({}, {"not-restored"})


def test_a_cut_goes_out_at_once_then_with_growing_pauses_and_ends_in_a_warning():
    bench = climbed(rate=20)
    bench.uplink, began = lambda request: False, bench.now
    bench.requester.request(6)
    bench.run(40)
    times = [c.time for c in bench.commands if c.time > began and (c.command, c.param1) == (SET, 26)]
    pauses = [later - earlier for earlier, later in pairwise(times)]
    assert times[0] - began < 0.16 and len(times) == 6
    assert pauses == sorted(pauses) and pauses[-1] > 8 * pauses[0]
    assert "cut-ignored" in bench.current_codes


def test_firmware_that_reads_intervals_only_by_request_message():
    bench = refusing(connected("px4"), mavlink.MAV_RESULT_UNSUPPORTED, lambda c: c.command == GET)
    assert bench.run(CLIMB_S).changed["HIGHRES_IMU"] == 100
    bench.leave()
    assert bench.changed == {}


def test_firmware_that_cannot_tell_its_intervals_gets_the_measured_ones_back():
    bench = refusing(connected("px4"), mavlink.MAV_RESULT_UNSUPPORTED, lambda c: c.command != SET)
    assert bench.run(20).changed == ON_PX4
    bench.leave()
    assert (bench.changed, bench.codes) == ({}, set())


def test_firmware_too_old_for_intervals():
    bench = refusing(connected("plane"), mavlink.MAV_RESULT_UNSUPPORTED, lambda command: True).run(20)
    assert (bench.current_codes, bench.leave()) == ({"requests-unsupported"}, 0)


def test_a_vehicle_with_no_imu_is_asked_for_its_attitude_and_that_is_only_a_note():
    imus = {IDS["HIGHRES_IMU"], IDS["SCALED_IMU"], IDS["RAW_IMU"]}
    bench = refusing(
        connected(pilot_hz=1), mavlink.MAV_RESULT_DENIED, lambda c: c.param1 in imus and c.command == SET
    )
    assert bench.run(20).changed == {"ATTITUDE": 10}
    assert [(each.code, each.severity) for each in bench.thread.notices] == [
        ("imu-unavailable", Severity.NOTE)
    ]


def test_px4s_scaled_imu_does_not_stand_in_for_its_highres_imu():
    bench = connected("px4", rate=20)
    bench.another_station_sets("SCALED_IMU", 20_000)
    assert bench.run(9).changed["HIGHRES_IMU"] == 20


def telling(bench, **values):
    def uplink(request):
        if (name := getattr(request, "param_id", None)) in values:
            bench.inject(packed(mavlink.MAVLink_param_value_message(name.encode(), values[name], 9, 1, 0)))
        return True

    bench.uplink = uplink
    return bench


@pytest.mark.parametrize(
    ("values", "system"),
    [
        ({"MAV_GCS_SYSID": 255, "MAV_GCS_SYSID_HI": 0}, 200),
        ({"MAV_GCS_SYSID": 190, "MAV_GCS_SYSID_HI": 255}, 189),
        ({"MAV_GCS_SYSID": 200, "MAV_GCS_SYSID_HI": 100}, 201),
        ({"SYSID_MYGCS": 200}, 201),
        ({"MAV_GCS_SYSID": float("nan"), "MAV_GCS_SYSID_HI": float("inf")}, 200),
    ],
)
def test_our_system_id_keeps_out_of_those_that_count_as_the_pilots(values, system):
    bench = telling(connected(rate=10), **values).run(11)
    assert bench.changed["SCALED_IMU"] == 10
    bench.leave()
    assert (bench.sent[-1].get_srcSystem(), bench.changed) == (system, {})


def test_the_gyros_filter_and_whether_a_plane_is_a_quadplane_are_read():
    read = {getattr(request, "param_id", None) for request in connected("plane", rate=10).run(10).sent}
    assert {"INS_GYRO_FILTER", "Q_ENABLE"} <= read


def test_with_no_imu_to_be_had_nothing_else_is_raised():
    imus = {IDS["HIGHRES_IMU"], IDS["SCALED_IMU"], IDS["RAW_IMU"]}
    bench = refusing(
        connected("px4"), mavlink.MAV_RESULT_FAILED, lambda c: c.command == SET and c.param1 in imus
    )
    assert (bench.run(25).changed, bench.current_codes) == ({}, {"imu-unavailable"})
    assert {c.param1 for c in bench.commands if c.command == SET} <= imus


def test_a_refused_message_falls_back_to_the_next():
    bench = refusing(connected(), mavlink.MAV_RESULT_FAILED, lambda c: (c.command, c.param1) == (SET, 26))
    assert (bench.run(CLIMB_S + 1).changed["RAW_IMU"], bench.current_codes) == (100, set())


def without_the_sensor(bench, monkeypatch):
    """SCALED_IMU is granted, and never sent."""
    streams = bench.aircraft._autopilot.streams
    running = streams.running
    monkeypatch.setattr(
        streams, "running", lambda: {n: us for n, us in running().items() if n != "SCALED_IMU"}
    )
    return bench


def test_a_message_that_is_granted_but_never_comes_is_switched_off_for_the_next(monkeypatch):
    bench = without_the_sensor(connected(rate=10), monkeypatch)
    assert bench.run(25).changed == {"RAW_IMU": 10, "ATTITUDE_QUATERNION": 10, "GPS_RAW_INT": 5}


def test_the_users_message_is_never_swapped_for_another(monkeypatch):
    missing = connected(imu="SCALED_IMU3").run(6)
    assert (missing.current_codes, missing.asked("SCALED_IMU")) == ({"imu-unavailable"}, [])
    withheld = without_the_sensor(connected(rate=10, imu="SCALED_IMU"), monkeypatch)
    assert (withheld.run(15).current_codes, withheld.asked("RAW_IMU")) == ({"rate-not-delivered"}, [])


def test_choosing_another_vehicle_restores_the_first():
    bench = climbed(rate=20)
    other = Aircraft(Flight("hover", system=2, streaming=False))
    bench.thread.vehicle = 2 << 8 | 1
    bench.run(9, until=lambda: bench.thread.take(None, other.advance(bench.now), bench.now))
    assert (bench.changed, bench.sent[-1].target_system) == ({}, 2)


def test_a_request_after_restoring_begins_again():
    bench = climbed(rate=20)
    bench.leave()
    bench.requester.request(25)
    assert (bench.run(9).changed["SCALED_IMU"], bench.requester.restored) == (25, False)


@pytest.mark.parametrize("rate", [0, -5, float("nan"), float("inf")])
def test_a_senseless_rate_is_refused(rate):
    with pytest.raises(ValueError, match="above 0"):
        connected(rate=rate)


@pytest.mark.parametrize("percent", [-1, 50.1, float("nan")])
def test_a_senseless_pilot_cost_is_refused(percent):
    with pytest.raises(ValueError, match="from 0 to 50"):
        connected(pilot_cost=percent)
