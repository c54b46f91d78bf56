"""No --pilot-cost takes more than it says, and the cost that is shown is that of the worst-hit stream.

`python -m benchmarks links` tries every cost, on many more links.
"""

import pytest

from groundstation.telemetry.rates.baseline import Baseline, OurStreams
from tests.support.link_bench import Bench, beside_the_pilot
from tests.support.pilot import IDS
from tests.support.seeded_links import fly, seeded_link


@pytest.mark.parametrize("percent", [25, 50])
def test_a_radio_that_drops_the_pilots_frames_already_is_sent_nothing(percent):
    bench = Bench(radio="elrs", pilot_hz=2.4, pilot_cost=percent, seed=percent).connect().run(15)
    assert (bench.sent, bench.codes) == ([], {"rate-limited"})


def test_nor_is_the_real_link_on_which_a_cost_of_50_blinded_the_pilot(flight_logs):
    bench = Bench(pilot_cost=50).connect().replay(flight_logs / "radio" / "elrs-recording.tlog.xz", 0, 20)
    assert (bench.sent, bench.codes) == ([], {"rate-limited"})


def test_a_stream_that_vanished_in_that_flight_has_lost_everything(flight_logs):
    path = flight_logs / "radio" / "elrs-cost50-recording.tlog.xz"
    traffic = (bench := Bench().connect().replay(path, 0, 9)).requester._negotiation.traffic
    before = traffic.span(4)
    baseline = Baseline(before, before, OurStreams({}, {}, 0, 0, 0))
    bench.replay(path, 9, 30)
    added = OurStreams({IDS["SCALED_IMU"]: 0.022}, {IDS["SCALED_IMU"]: 0}, 0, 36 / 0.022, 10)
    assert baseline.cost(traffic.span(15), added) == 1


@pytest.mark.parametrize(("seed", "percent"), [(2, 50), (24, 39), (38, 12), (42, 5)])
def test_the_promises_hold_on_seeded_links(seed, percent):
    outcome = fly(*seeded_link(seed), percent, seconds=35)
    assert (outcome.broken_promises(percent), outcome.commands_lost) == ([], 0)


def test_on_px4_a_user_can_give_up_more_and_is_shown_what_it_costs():
    flown = beside_the_pilot("px4", 35, stream_budget=1200, pilot_cost=50)
    kept, bench = flown.cost(20).kept, flown.bench
    assert 0.5 <= kept < 0.9 and bench.pilot.hz("HIGHRES_IMU", 21, 36) > 9
    assert bench.requester.cost == pytest.approx(1 - kept, abs=0.05)
    bench.requester.allow_cost(5)
    assert bench.run(1).changed == {}


def test_behind_a_radio_with_flow_control_it_buys_more_of_what_is_spare_but_never_all():
    flown = beside_the_pilot("copter", 30, radio="sik", pilot_hz=2, pilot_cost=20)
    assert 0.75 < flown.share_of_room(3000) <= 0.95 and flown.cost(20).kept >= 0.99
