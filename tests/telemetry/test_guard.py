"""The guard cuts everything when the attitude or the heartbeat goes quiet, whatever the budget believes."""

import math

import pytest

from groundstation.telemetry.rates.harm import HarmFinder
from groundstation.telemetry.rates.room import Room
from tests.support.link_bench import Bench
from tests.support.pilot import IDS


@pytest.fixture
def blind_budget(monkeypatch):
    """It sees endless room, and never any harm."""
    for name in ("aimed", "most"):
        monkeypatch.setattr(Room, name, lambda *_: math.inf)
    for name in ("find", "sudden_lag"):
        monkeypatch.setattr(HarmFinder, name, lambda _: None)


@pytest.mark.parametrize("seed", range(2))
def test_it_alone_keeps_the_gaps_short_on_a_radio_that_drops(blind_budget, seed):
    bench = Bench(radio="elrs", pilot_hz=1, seed=seed).connect().run(25)
    assert max(bench.asked("SCALED_IMU")) > 30 and 0 in bench.asked("SCALED_IMU")
    assert bench.pilot.longest_gap(1, 25) < bench.pilot.longest_gap(1, 4) + 1.5
    assert bench.pilot.longest_gap(1, 25, "HEARTBEAT") < bench.pilot.longest_gap(1, 4, "HEARTBEAT") + 3


@pytest.mark.parametrize(("name", "within_s"), [("ATTITUDE", 1.2), ("HEARTBEAT", 2.7)])
def test_it_cuts_every_stream_and_says_why(blind_budget, name, within_s):
    bench = Bench(pilot_hz=1, rate=20).connect().run(10)
    assert len(bench.changed) == 3
    bench.downlink = lambda message: message != IDS[name]
    assert bench.run(within_s).changed == {}
    assert "went quiet" in bench.thread.notices[0].text


def test_it_guards_a_pilot_who_connects_after_us(blind_budget):
    bench = Bench(rate=20).connect().run(8)
    bench.another_station_sets("ATTITUDE", 250_000)
    assert bench.run(3).changed["SCALED_IMU"] == 20
    bench.downlink = lambda message: message != IDS["ATTITUDE"]
    assert bench.run(1.2).changed == {"ATTITUDE": 4}


def test_an_attitude_that_the_pilot_switches_off_stops_us_only_once():
    bench = Bench(pilot_hz=1, rate=20).connect().run(10)
    bench.another_station_sets("ATTITUDE", -1)
    assert bench.run(25).changed["SCALED_IMU"] >= 10
    assert bench.asked("SCALED_IMU").count(0) == 1


def test_a_fade_is_not_our_doing():
    bench = Bench(pilot_hz=1, rate=20, fades=[(10, 11.4), (13, 17)]).connect().run(20)
    assert 0 not in bench.asked("SCALED_IMU")
