import csv
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QImage
from PyQt5.QtWidgets import QAbstractButton, QInputDialog, QLabel

from groundstation.logs.tlog import TelemetryLog
from groundstation.replay.replay import Replay
from groundstation.session.markers import markers_path
from groundstation.session.scores import Score
from groundstation.ui import wording
from groundstation.ui.exports import named_after
from groundstation.ui.panels.alarms import AlarmTile
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.events import EventList
from groundstation.ui.panels.glance import BestTile, DataTile
from groundstation.ui.panels.replay_bar import ReplayBar
from groundstation.ui.panels.scoreboard import Scoreboard
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.panels.timeline import Timeline
from groundstation.ui.panels.zoom import Zoom
from tests.support.streams import analyze_log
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
    operator.wait(lambda: "ended" in operator.tile(DataTile))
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
    assert "ALARMS" in sought.tile(AlarmTile)
    assert sought.tile(AlarmTile) == played.tile(AlarmTile)
    for panel in (type(sought.board), Scoreboard):
        for operator in (sought, played):
            for row in operator.panel(Scoreboard).rows.values():
                row.costs["float64"] = 1.0  # measured, so never the same twice
            operator.settle()
        assert (pixels(sought.panel(panel)) == pixels(played.panel(panel))).all()
    sought.press("Home")
    assert sought.tile(AlarmTile).startswith("None.")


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
    assert operator.tile(DataTile).startswith("WHAT IF")
    assert wording.clock(operator.view.now_s) in operator.tile(DataTile)
    assert [wording.event_label(e) for e in operator.view.events if e.what_if] == ["what if → bisector"]
    assert source.history.scores(0, 50)["active"].resets == 0
    operator.press("Ctrl+Z")
    operator.wait(lambda: source.progress is None and operator.view.status.settings.method == "taylor")
    assert operator.tile(DataTile).startswith("REPLAY")
    assert source.history.scores(0, 50)["active"].resets > 0
    assert demo_log.read_bytes() == before


def test_a_dragged_span_is_scored_as_analyze_scores_it(replay, demo_log):
    operator = replay()
    plot = operator.plots["Tilt error"]
    operator.drag(plot, plot.ruler.x(10), plot.ruler.x(15), modifier=Qt.ShiftModifier)
    start, end = operator.view.selection
    assert (start, end) == pytest.approx((10, 15), abs=0.1)
    expected = analyze_log(demo_log, start=start, end=end)["methods"]
    for method, score in expected.items():
        figures = operator.panel(Scoreboard).rows[method].figures()
        worst, tilt, heading, _, resets, cost = (text for text, _ in figures)
        assert float(heading.rstrip("°")) == pytest.approx(score["heading_rms_deg"], abs=0.06)
        assert float(worst) == pytest.approx(score["orthogonality_max"], rel=0.06)
        assert float(tilt.rstrip("°")) == pytest.approx(score["tilt_rms_deg"], abs=0.06)
        assert int(resets) == score["resets"] and cost.endswith(("ns", "µs"))
    operator.press("Z")
    assert operator.view.edges == pytest.approx((start, end), abs=0.2)
    operator.press("Esc")
    assert operator.view.selection is None


@pytest.mark.parametrize(
    ("tilts", "headline", "detail"),
    [
        ({}, "All alike", "Tilt error 1.00° RMS"),
        ({"polar": 0.5}, "polar", "Tilt error 0.50° RMS"),
        ({"polar": 0.5, "sqrt3": 0.5}, "2 are equal", "sqrt3 and polar"),
        ({"polar": 0.75, "exact": 0.5}, "polar", "Tilt error 0.75°; exact has 0.50°"),
    ],
)
def test_the_best_method_tile(replay, tilts, headline, detail):
    operator = replay(at=25)
    scores = {lane: Score(0, 1e-9, tilts.get(lane, 1), 0, 0) for lane in operator.view.lanes}
    operator.view.source.history.scores = lambda *span: scores
    operator.view.select(3, 8)
    operator.settle()
    assert operator.tile(BestTile) == f"{headline}. {detail}"
    operator.view.preferences.tilt_limit = 0.4
    operator.settle()
    assert operator.tile(BestTile).startswith("All far off")


def test_markers_are_added_named_and_removed_beside_the_log(replay, demo_log, tmp_path):
    log = Path(shutil.copy(demo_log, tmp_path))
    operator = replay(at=7, path=log)
    operator.press("M")
    operator.view.seek(9)
    operator.press("N")
    dialog = operator.window.findChild(QInputDialog)
    dialog.setTextValue("stall <b>1</b>")
    dialog.accept()
    operator.activate()
    operator.press("M")
    assert [(e.time_s, e.text) for e in operator.view.events if e.kind == "marker"] == [
        (7, "stall <b>1</b>"),
        (9, "#2"),
    ]
    operator.press("Del")
    assert [e.text for e in replay(path=log).view.events if e.kind == "marker"] == ["stall <b>1</b>"]
    assert log.read_bytes() == demo_log.read_bytes()
    markers_path(log).write_text("{")
    assert "damaged" in replay(path=log).view.warning("bad-markers").text


@pytest.mark.parametrize(
    ("log", "name"),
    [("a.b.tlog", "a.b.csv"), ("00012.BIN.xz", "00012.csv"), ("all.zip/logs/7.ulg", "7.csv")],
)
def test_an_export_is_named_after_its_log(tmp_path, log, name):
    assert named_after(tmp_path / log, ".csv") == tmp_path / name


def test_nothing_is_painted_while_paused(replay, monkeypatch):
    operator = replay()
    painted = []
    for panel in operator.window.flight.panels:
        monkeypatch.setattr(panel, "changed", lambda panel=panel: painted.append(panel))
    operator.settle()
    assert not painted
    operator.press(".")
    assert operator.panel(Timeline) in painted


def test_exports_hold_the_view_and_never_replace_the_log(replay, demo_log, tmp_path):
    operator = replay(at=25, method="taylor")
    shown = operator.window.flight.grab().toImage().convertToFormat(QImage.Format_RGB32)
    operator.press("Ctrl+P")
    operator.choose_file(tmp_path / "view")
    assert QImage(str(tmp_path / "view.png")).convertToFormat(QImage.Format_RGB32) == shown
    assert shown.pixelColor(1, 1).name() == operator.view.theme.window
    operator.view.select(5, 25)
    operator.press("Ctrl+E")
    operator.choose_file(tmp_path / "view.csv")
    operator.wait(lambda: "view.csv" in operator.said[-1])
    with (tmp_path / "view.csv").open() as file:
        rows = list(csv.DictReader(file))
    table = operator.view.source.history.table(5, 25)
    assert [float(row["time_s"]) for row in rows] == pytest.approx(table["time"])
    assert np.allclose([float(row["roll_deg"]) for row in rows], table["roll"], atol=1e-3)
    assert any("divergence: taylor" in row["event"] for row in rows)
    (tmp_path / "link.csv").symlink_to(demo_log)
    size = demo_log.stat().st_size
    operator.window.flight.exports.write_csv((5, 25), False, tmp_path / "link.csv")
    operator.wait(lambda: "link.csv" in operator.said[-1])
    assert demo_log.stat().st_size == size and not operator.said[-1].startswith("Saved")


def test_a_cancelled_export_leaves_no_file(replay, tmp_path, monkeypatch):
    operator = replay()
    history, go_on = operator.view.source.history, threading.Event()
    table = history.table

    def slow_table(*span, **how):
        if threading.current_thread() is not threading.main_thread():
            go_on.wait(20)
        return table(*span, **how)

    monkeypatch.setattr(history, "table", slow_table)
    operator.press("Ctrl+E")
    operator.choose_file(tmp_path / "view.csv")
    strip = operator.window.flight.exports.strip
    operator.wait(strip.isVisible)
    operator.click(strip.cancel)
    go_on.set()
    operator.wait(strip.isHidden)
    assert not list(tmp_path.iterdir())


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


def test_everything_fits_a_small_laptop(replay):
    operator = replay()
    assert (operator.window.width(), operator.window.height()) == (1366, 768)
    smallest = operator.window.minimumSizeHint()
    assert smallest.width() <= 1366 and smallest.height() <= 690  # with a title bar and a task bar
    assert all(
        row.visibleRegion().boundingRect() == row.rect() for row in operator.panel(Scoreboard).rows.values()
    )
    for width in (1366, smallest.width()):
        operator.window.resize(width, 768)
        operator.settle()
        assert operator.panel(ReplayBar).findChild(Zoom).isVisible() == (width == 1366)
        for widget in operator.panel(ReplayBar).findChildren((QAbstractButton, QLabel)):
            assert widget.width() >= widget.sizeHint().width() or not widget.isVisible()


def test_the_window_opens_no_wider_than_it_needs(replay, monkeypatch):
    monkeypatch.setattr("groundstation.ui.window.FIRST_SIZE", (1, 1))
    window = replay().window
    assert window.width() <= window.minimumSizeHint().width()


def test_a_real_log_plays_to_its_end_against_the_autopilot(replay, flight_logs):
    operator = replay(at=0, path=flight_logs / "real" / "copter2015_flight_reboot.tlog")
    for time_s in np.linspace(0, operator.view.replay.duration_s - 20, 8):
        operator.view.seek(time_s)
        operator.settle()
    operator.press(*["]"] * 6, "Space")
    operator.wait(lambda: "ended" in operator.tile(DataTile))
    assert operator.view.status.samples == 2856
    assert operator.panel(StatusBar).fields["Reference"].text() == "ATTITUDE (autopilot)"
