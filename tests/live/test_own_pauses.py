"""A gap that this station made, by taking back its streams, is no alarm and is not blamed on the radio."""

from contextlib import closing

from groundstation.live.local_links import FedLink
from groundstation.live.own_pauses import OwnPauses
from groundstation.live.station import Station
from groundstation.session.alarms import Alarms
from groundstation.telemetry.rates.requester import RateRequester
from tests.support.streams import Sender, wait_until


def codes(status):
    return {notice.code for notice in (*status.warnings, *status.earlier_warnings)}


def test_neither_during_the_pause_nor_afterwards_but_a_later_gap_is_told(monkeypatch):
    sender, link = Sender(), FedLink("test", lambda _: None)
    monkeypatch.setattr(RateRequester, "is_pausing", True)
    with closing(Station(link)) as station:

        def fly(start_s):
            samples = station.status().samples
            link.feed(sender.heartbeat() + b"".join(sender.imu(start_s + n / 50) for n in range(50)))
            wait_until(lambda: station.status().samples == samples + 50)

        fly(1)
        wait_until(lambda: station.status().is_paused)
        assert "stale" not in codes(station.status())
        assert Alarms().check(station.history, station.status()) == []
        fly(4)
        monkeypatch.setattr(RateRequester, "is_pausing", False)
        fly(5)
        assert "stale" not in codes(station.status())
        fly(600)
        wait_until(lambda: "stale" in codes(station.status()))


def test_only_a_gap_that_lies_within_a_pause_is_covered():
    pauses = OwnPauses()
    for is_pausing, time_s in ((False, 5), (True, 20), (True, 25), (False, 30), (True, 80)):
        pauses.note(is_pausing, time_s)
    assert [pauses.cover(*gap) for gap in ((19, 31), (81, 500))] == [True, True]
    assert [pauses.cover(*gap) for gap in ((10, 31), (21, 40), (50, 52))] == [False, False, False]
