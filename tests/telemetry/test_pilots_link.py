"""What we cost the pilot, behind each radio, against the same seeded flight without us."""

import random

import pytest

from groundstation.telemetry.rates.traffic import Span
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
        ("plane", 1547, {"radio": "mlrs", "pilot_hz": 1}),
        ("copter", 3000, {"radio": "sik", "pilot_hz": 2, "rate": 333}),
        ("px4", 1200, {"stream_budget": 1200}),
    ],
)
def test_we_take_at_least_half_of_what_is_spare_and_nothing_else(kind, capacity, link):
    flown = beside_the_pilot(kind, 32, **link)
    assert assert_unharmed(flown).commands_lost == 0
    assert flown.share_of_room(capacity) >= 0.5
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
    assert [cure in text for text in flown.bench.warnings] == [True]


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
    assert flown.share_of_room(capacity) >= 0.5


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
    monkeypatch.setattr(Span, "capacity", None)  # as when no two stamped frames leave the vehicle together
    flown = beside_the_pilot("copter", 40, radio="elrs", radio_bytes_per_s=1100 + spare, pilot_hz=1)
    assert assert_unharmed(flown).commands_lost == 0
    assert flown.bench.asked("SCALED_IMU").count(0) == 1


def test_loss_that_sets_in_at_long_range_is_stepped_back_from_and_then_accepted():
    bench, chance = Bench(pilot_hz=2, rate=50).connect().run(12), random.Random(1)
    bench.downlink = lambda message: chance.random() > 0.2
    assert bench.run(3, until=lambda: bench.changed.get("SCALED_IMU") != 50).now < 15
    assert (bench.run(20).changed["SCALED_IMU"], bench.current_codes) == (50, set())


def test_we_yield_to_a_download_and_come_back():
    bench = Bench("plane", radio="sik", pilot_hz=1, downloads=[(12, 20)]).connect().run(12)
    before = bench.changed["SCALED_IMU"]
    assert bench.run(1).changed == {}
    assert "download" in bench.thread.notices[0].text
    assert bench.run(7).pilot.count(IDS["SCALED_IMU"], 13.5, 20) == 0
    assert bench.run(9).changed["SCALED_IMU"] >= 0.8 * before


def test_joining_during_a_download_does_not_take_its_slow_streams_for_the_usual_ones():
    flown = beside_the_pilot("plane", 34, radio="sik", pilot_hz=2, downloads=[(0, 9)])
    assert flown.bench.commands[0].time > 12
    assert_unharmed(flown)


@pytest.mark.parametrize(("kind", "link"), [("px4", {"stream_budget": 1200})])
def test_a_user_can_give_up_more_and_is_shown_what_it_costs(kind, link):
    flown = beside_the_pilot(kind, 40, pilot_hz=2, pilot_cost=50, **link)
    kept, bench = flown.cost(20).kept, flown.bench
    assert 0.5 <= kept < 0.95
    assert bench.pilot.hz("HIGHRES_IMU" if kind == "px4" else "SCALED_IMU", 21, 41) > 3
    assert bench.requester.cost == pytest.approx(1 - kept, abs=0.12)
    bench.requester.allow_cost(5)
    assert bench.run(0.5).changed == {}
