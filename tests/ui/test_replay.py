"""Playing, seeking and asking what if."""

import threading

import numpy as np
import pytest
from PyQt5.QtCore import Qt

from groundstation.logs.tlog import TelemetryLog
from groundstation.replay.replay import Replay
from groundstation.ui import wording
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.events import EventList
from groundstation.ui.panels.glance import ActiveTile, DataTile
from groundstation.ui.panels.methods import Methods
from groundstation.ui.panels.replay_bar import ReplayBar
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.panels.timeline import Timeline
from tests.ui.driver import pixels


def test_transport_keys(replay):
    operator = replay(at=5)
    source, bar = operator.view.replay, operator.panel(ReplayBar)
    samples = operator.view.status.samples
    operator.press(".", ".", ",")
    assert operator.view.status.samples == samples + 1
    operator.press("PgDown")
    assert operator.view.now_s == next(event.time_s for event in source.events() if event.time_s > 5.1)
    operator.press("G")
    operator.type("0:12.5")
    operator.press("Return")
    assert (operator.view.now_s, source.what_ifs) == (12.5, 0)
    operator.enter(bar.time, "soon")
    assert "soon" in operator.said[-1]
    operator.press("Esc", *["["] * 4)
    assert (source.speed, bar.speed.currentText()) == (0.1, "0.1×")
    operator.press(*["]"] * 10, "K")
    assert (source.speed, source.skip_gaps) == (100, False)
    operator.click(bar.play)
    operator.wait(lambda: "ended" in operator.panel(DataTile).reading.caption)
    operator.press("Home")
    assert operator.view.now_s == 0


def test_a_seek_shows_what_playing_through_does(replay):
    played = replay(at=0, method="taylor")
    played.view.replay.speed = 50
    played.press("Space")
    played.wait(lambda: played.view.now_s > 20)
    played.view.replay.playing = False
    played.settle()
    sought = replay(at=48, method="taylor")
    sought.view.seek(played.view.now_s)
    sought.settle()
    assert sought.view.alarms.all and sought.view.alarms.all == played.view.alarms.all
    for panel in (type(sought.board), Methods, ActiveTile):
        assert (pixels(sought.panel(panel)) == pixels(played.panel(panel))).all()
    sought.press("Home")
    assert not sought.view.alarms.all


def test_the_timeline_and_the_event_list_seek_and_a_span_loops(replay):
    operator = replay()
    timeline, source = operator.panel(Timeline).frame, operator.view.replay
    operator.tap(timeline, timeline.ruler.x(40))
    assert operator.view.now_s == pytest.approx(40, abs=0.1)
    operator.press("F4")
    operator.click_item(operator.panel(EventList).list, 1)
    assert operator.view.now_s == source.events()[1].time_s
    operator.drag(timeline, timeline.ruler.x(10), timeline.ruler.x(15), modifier=Qt.ShiftModifier)
    operator.press("O")
    assert source.loop == pytest.approx((10, 15), abs=0.1) and source.playing
    assert 9.9 < operator.view.now_s < 15.1
    operator.click(operator.panel(ReplayBar).loop)
    assert source.loop is None


def test_a_switch_is_a_what_if_that_can_be_undone(replay, demo_log):
    before = demo_log.read_bytes()
    operator = replay(at=5, method="taylor")
    source = operator.view.replay
    operator.press("5", "End")
    operator.wait(lambda: source.progress is None and operator.view.status.settings.method == "bisector")
    assert operator.panel(DataTile).reading.badge.text == "WHAT IF"
    assert [wording.event_label(e) for e in operator.view.events if e.what_if] == ["what if → bisector"]
    assert source.history.scores(0, 50)["active"].resets == 0
    operator.press("Ctrl+Z")
    operator.wait(lambda: source.progress is None and operator.view.status.settings.method == "taylor")
    assert operator.panel(DataTile).reading.badge is None
    assert source.history.scores(0, 50)["active"].resets > 0
    assert demo_log.read_bytes() == before


def test_nothing_is_painted_while_paused(replay, monkeypatch):
    operator = replay()
    painted = []
    for panel in operator.window.flight.panels:
        monkeypatch.setattr(panel, "changed", lambda panel=panel: painted.append(panel))
    operator.settle()
    assert not painted
    operator.press(".")
    assert operator.panel(Timeline) in painted


def test_loading_shows_progress_and_can_be_cancelled(open_window, demo_log, monkeypatch):
    blocks, go_on = TelemetryLog.blocks, threading.Event()

    def slow_blocks(log, resume, progress):
        go_on.wait(20)
        progress(0.0)
        return blocks(log, resume, progress)

    monkeypatch.setattr(TelemetryLog, "blocks", slow_blocks)
    operator = open_window(Replay(demo_log))
    strip = operator.panel(Banner).loading
    operator.wait(strip.isVisible)
    operator.click(strip.cancel)
    go_on.set()
    operator.wait(lambda: not strip.isVisible())
    assert operator.view.replay.duration_s == 0


def test_a_real_log_plays_to_its_end_against_the_autopilot(replay, flight_logs):
    operator = replay(at=0, path=flight_logs / "real" / "copter2015_flight_reboot.tlog")
    for time_s in np.linspace(0, operator.view.replay.duration_s - 20, 8):
        operator.view.seek(time_s)
        operator.settle()
    operator.press(*["]"] * 6, "Space")
    operator.wait(lambda: "ended" in operator.panel(DataTile).reading.caption)
    assert operator.tile(DataTile).startswith("Good data. Motion from the autopilot's attitude")
    assert not operator.view.alarms.all
    assert operator.panel(StatusBar).fields["Reference"].text() == "not used"
