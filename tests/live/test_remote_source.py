"""A host and a mirror, joined by a child that does nothing but pass their bytes on."""

import signal
import socket
import sys
from contextlib import closing

import numpy as np
import pytest

from groundstation.live import remote_source as mirror_module
from groundstation.live.remote_source import RemoteSource
from groundstation.live.source_server import MOST_ROWS, SourceServer
from groundstation.live.station import Station
from groundstation.problems import InputError
from groundstation.simulator import Aircraft, Flight
from tests.plugins.rig import PATIENCE_S, wait_until

RELAY = """
import os, select, socket, sys
with socket.create_connection(("127.0.0.1", int(sys.argv[1]))) as peer:
    while data := os.read(source := select.select([0, peer.fileno()], [], [])[0][0], 65536):
        os.write(1, data) if source else peer.sendall(data)
"""


class Pair:
    def __init__(self, station, listener):
        self.station, self.aircraft, self.time_s = station, Aircraft(Flight("demo", rate=300)), 0
        self.fly(30)  # before the mirror is there, and more than one update holds
        self.host = SourceServer(station, [sys.executable, "-c", RELAY, str(listener.getsockname()[1])])
        self.peer = listener.accept()[0]
        self.mirror = RemoteSource(self.peer.makefile("rb"), self.peer.makefile("wb"))

    def fly(self, seconds):
        self.time_s += seconds
        self.station.feed(self.aircraft.advance(self.time_s))
        wait_until(lambda: (self.station.status().time_s or 0) > self.time_s - 0.1)

    def agree(self):
        ours, theirs = (source.history.table(0, np.inf) for source in (self.station, self.mirror))
        same_rows = all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in ours)
        return same_rows and tuple(self.station.events()) == self.mirror.events()


@pytest.fixture
def pair(monkeypatch):
    monkeypatch.setattr(mirror_module, "ANSWER_WITHIN_S", PATIENCE_S)
    with closing(Station.fed("Host")) as station, socket.create_server(("127.0.0.1", 0)) as listener:
        pair = Pair(station, listener)
        with pair.peer, closing(pair.host):
            yield pair


def test_rows_and_events_are_copied_exactly_even_after_a_freeze(pair):
    wait_until(pair.agree)
    assert len(pair.mirror.history) > 2 * MOST_ROWS
    for _ in range(10):
        pair.fly(0.107)  # cut between a sample and its reference, so that the newest row is rewritten
        wait_until(pair.agree)
    pair.host.process.send_signal(signal.SIGSTOP)
    pair.station.mark("while frozen")
    pair.fly(20)
    assert not pair.agree()
    pair.host.process.send_signal(signal.SIGCONT)
    wait_until(pair.agree)
    assert pair.mirror.history.scores(0, 99) == pair.station.history.scores(0, 99)


def test_calls_reach_the_host_and_its_refusals_come_back(pair, tmp_path):
    mirror, path = pair.mirror, tmp_path / "flight.tlog"
    mirror.start_recording(path)
    assert mirror.status().recording == path
    mirror.configure(method="polar")
    assert (pair.station.mark("from the host"), mirror.mark()) == (1, 2)
    pair.fly(1)
    wait_until(pair.agree)
    mirror.label(2, "named later")
    wait_until(lambda: "named later" in [event.text for event in mirror.events()] and pair.agree())
    wait_until(lambda: mirror.status().settings.method == "polar")
    with pytest.raises(ValueError, match="unknown method"):
        mirror.configure(method="nonesuch")
    with pytest.raises(InputError, match="already exists"):
        mirror.start_recording(path)
    mirror.stop_recording()
    assert pair.station.status().recording is None


def test_a_silent_host_looks_stale_and_a_closed_one_ends_the_mirror(pair, monkeypatch):
    wait_until(lambda: pair.fly(0.1) or not pair.mirror.status().stale)
    pair.host.process.send_signal(signal.SIGSTOP)
    wait_until(lambda: pair.fly(0.1) or pair.mirror.status().stale)
    assert "stale" in [notice.code for notice in pair.mirror.status().warnings]
    monkeypatch.setattr(mirror_module, "ANSWER_WITHIN_S", 0.05)
    with pytest.raises(InputError, match="Host has not confirmed"):
        pair.mirror.mark()
    pair.host.close()
    assert pair.host.process.returncode == -signal.SIGKILL
    assert pair.mirror.ended.wait(PATIENCE_S)
