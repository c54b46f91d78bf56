"""What we cost the pilot, behind each radio, against the same seeded flight without us."""

import random

import pytest

from groundstation.notices import Severity
from groundstation.telemetry.rates.span import TrafficSpan
from tests.support.link_bench import Bench, beside_the_pilot
from tests.support.pilot import IDS

LONGEST_GAP_S, MOST_ADDED_DELAY_S = 1.5, 0.25


def assert_unharmed(flown, start=20.0):
    cost = flown.cost(start)
    assert cost.kept >= 0.95
    assert cost.added_delay_s <= MOST_ADDED_DELAY_S
    assert cost.longest_gap_s <= max(LONGEST_GAP_S, cost.gap_without_s)
    return cost


@pytest.mark.parametrize(
    ("kind", "capacity", "link"),
    [
        ("plane", 1470, {"radio": "elrs", "pilot_hz": 1}),
        ("copter", 3000, {"radio": "sik", "pilot_hz": 2, "rate": 333}),
        ("px4", 2400, {"stream_budget": 2400}),
    ],
)
def test_we_take_from_half_to_three_quarters_of_what_is_spare_and_nothing_else(kind, capacity, link):
    flown = beside_the_pilot(kind, 32, **link)
    assert assert_unharmed(flown).commands_lost == 0
    assert 0.5 <= flown.share_of_room(capacity) <= 0.75
    assert (flown.bench.requester.cost, flown.bench.pilot.texts) == (0, [])


@pytest.mark.parametrize(
    ("kind", "link", "cure"),
    [
        ("plane", {"radio": "elrs"}, "streamrate"),
        ("plane", {"radio": "elrs-flow"}, "streamrate"),
        ("px4", {"stream_budget": 1200}, "MAV_0_RATE"),
    ],
)
def test_a_link_that_is_full_is_left_alone_and_the_cure_is_named_once(kind, link, cure):
    flown = beside_the_pilot(kind, 32, pilot_hz=2, rate=200, **link)
    assert assert_unharmed(flown).commands_lost == 0
    assert flown.bench.changed == {} and not any(c.command == 511 for c in flown.bench.commands)
    assert all(request.time < flown.bench.first_warned_at for request in flown.bench.sent)
    (notice,) = flown.bench.thread.notices
    assert flown.bench.warnings == {notice.text} and notice.severity is Severity.NOTE
    assert cure in notice.text and "--pilot-cost" not in notice.text


def test_a_full_link_is_taken_up_once_the_pilot_has_made_room():
    bench = Bench("px4", pilot_hz=2, stream_budget=1900).run(1)
    bench.another_station_sets("ATTITUDE", 50_000)
    assert bench.connect().run(8).current_codes == {"rate-limited"}
    for name in ("ATTITUDE", "VFR_HUD", "GLOBAL_POSITION_INT", "SYS_STATUS", "RC_CHANNELS", "BATTERY_STATUS"):
        bench.another_station_sets(name, 1_000_000)
    assert bench.run(20, until=lambda: bench.asked("HIGHRES_IMU")).asked("HIGHRES_IMU")[0] >= 10


def test_bursts_that_overflow_the_buffer_get_no_company_although_the_link_has_idle_time():
    bench = Bench(radio="elrs", radio_bytes_per_s=2400, radio_buffer_bytes=600, pilot_hz=1).connect().run(15)
    assert bench.pilot.bytes_per_s(1, 15) < 1200
    assert (bench.sent, bench.current_codes) == ([], {"rate-limited"})


def test_a_link_that_cannot_be_timed_is_left_alone_if_its_queue_is_growing(monkeypatch):
    monkeypatch.setattr(TrafficSpan, "capacity", None)
    bench = Bench("px4", radio="elrs", radio_buffer_bytes=4096, pilot_hz=2.6).connect().run(7)
    assert (bench.sent, bench.codes) == ([], {"rate-limited"})


def test_where_under_10_hz_of_imu_fit_the_attitude_gets_what_is_spare():
    bench = Bench(radio="elrs", pilot_hz=1).connect().run(20)
    assert list(bench.changed) == ["ATTITUDE"] and 7 <= bench.changed["ATTITUDE"] <= 10
    assert bench.asked("SCALED_IMU") == [] and bench.requester.requested_hz is None
    assert [notice.severity for notice in bench.thread.notices] == [Severity.NOTE]
    bench.leave()
    assert bench.changed == {}


def test_an_attitude_that_the_pilots_station_resets_is_replaced_by_the_quaternion_with_no_complaint():
    bench = Bench(radio="elrs", radio_bytes_per_s=1530, pilot_hz=1).connect().run(12)
    assert list(bench.changed) == ["ATTITUDE"]
    bench.another_station_sets("ATTITUDE", 250_000)
    assert (list(bench.run(10).changed), bench.codes) == (["ATTITUDE_QUATERNION"], {"rate-limited"})


def test_an_imu_of_which_under_9_hz_arrive_is_given_up_for_the_attitude():
    bench = Bench(radio="sik", radio_bytes_per_s=1700, pilot_hz=1).connect().run(10)
    assert 10 <= bench.changed["SCALED_IMU"] <= 12
    chance = random.Random(3)
    bench.downlink = lambda message: chance.random() > 0.35
    assert "SCALED_IMU" not in bench.run(30).changed


@pytest.mark.parametrize("seed", range(4))
def test_any_capacity_buffer_and_delay(seed):
    pick = random.Random(seed)
    capacity = pick.randrange(2000, 4500)
    flown = beside_the_pilot(
        "copter",
        32,
        seed=seed,
        pilot_hz=pick.choice([1, 1.5]),
        radio=pick.choice(["sik", "elrs"]),
        radio_bytes_per_s=capacity,
        radio_buffer_bytes=pick.choice([1024, 2048, 4096]),
        latency=pick.choice([0, 0.05, 0.2, 0.4]),
        bursts=pick.choice([0, 0.07, 0.13]),
    )
    assert assert_unharmed(flown).commands_lost == 0
    assert 0.5 <= flown.share_of_room(capacity) <= 0.75


@pytest.mark.parametrize(("radio", "pilot_hz"), [("sik", 1), ("elrs", 1.5)])
def test_when_the_link_halves_the_pilot_is_whole_again_within_ten_seconds(radio, pilot_hz):
    link = {"radio": radio, "radio_bytes_per_s": 3000, "radio_halved": [(15.3, 99)], "pilot_hz": pilot_hz}
    flown = beside_the_pilot("plane", 34, **link)
    assert flown.bench.pilot.hz("SCALED_IMU", 12, 15) > 20
    assert_unharmed(flown, start=25.3 - flown.connected_s)


def test_a_cut_works_on_a_link_that_drops_every_answer():
    bench = Bench("plane", radio="elrs", radio_bytes_per_s=3000, radio_halved=[(10, 99)], pilot_hz=2)
    bench.connect().run(10).downlink = lambda message: message not in (77, 244)
    assert bench.changed["SCALED_IMU"] > 20
    assert bench.run(1.5).changed == {}
    assert "cut-ignored" not in bench.run(25).codes


@pytest.mark.parametrize("seed", range(2))
def test_steady_loss_is_no_reason_to_give_up(seed):
    bench = Bench("plane", seed=seed, radio="sik", pilot_hz=1, loss=0.25).connect().run(35)
    assert bench.pilot.hz("SCALED_IMU", 20, 35) * 36 > 0.5 * 0.75 * (3000 - 1100)


@pytest.mark.parametrize("link", [{"radio": "sik"}, {}])
def test_loss_that_comes_in_short_fades_is_no_reason_either(link):
    chance = random.Random(2)
    fades = [(0.15 * slot, 0.15 * (slot + 1)) for slot in range(300) if chance.random() < 0.12]
    bench = Bench("plane", pilot_hz=1, fades=fades, **link).connect().run(40)
    assert bench.pilot.hz("SCALED_IMU", 20, 40) * 36 > 0.5 * 0.88 * (3000 - 1100)


@pytest.mark.parametrize("spare", [60, 130])
def test_a_nearly_full_link_that_cannot_be_timed_is_probed_once_and_gently(monkeypatch, spare):
    monkeypatch.setattr(TrafficSpan, "capacity", None)  # as when no two stamped frames leave together
    flown = beside_the_pilot("copter", 32, radio="elrs", radio_bytes_per_s=1100 + spare, pilot_hz=1)
    assert assert_unharmed(flown).commands_lost == 0
    assert flown.bench.asked("ATTITUDE").count(10) == 1 and "SCALED_IMU" not in flown.bench.changed


def test_loss_that_sets_in_at_long_range_is_stepped_back_from_and_then_accepted():
    bench, chance = Bench(pilot_hz=2, rate=50).connect().run(12), random.Random(1)
    bench.downlink = lambda message: chance.random() > 0.2
    before = bench.changed
    assert bench.run(3, until=lambda: bench.changed != before).now < 15
    assert (bench.run(20).changed["SCALED_IMU"], bench.current_codes) == (50, set())


def test_we_yield_to_a_download_and_come_back():
    bench = Bench("plane", radio="sik", pilot_hz=1, downloads=[(12, 20)]).connect().run(12)
    before = bench.changed["SCALED_IMU"]
    assert bench.run(1).changed == {}
    assert "download" in bench.thread.notices[0].text and bench.requester.is_pausing
    assert bench.run(7).pilot.count(IDS["SCALED_IMU"], 13.5, 20) == 0
    assert bench.run(9).changed["SCALED_IMU"] >= 0.8 * before and not bench.requester.is_pausing


def test_joining_during_a_download_does_not_take_its_slow_streams_for_the_usual_ones():
    flown = beside_the_pilot("plane", 34, radio="sik", pilot_hz=2, downloads=[(0, 9)])
    assert flown.bench.commands[0].time > 12
    assert_unharmed(flown)
