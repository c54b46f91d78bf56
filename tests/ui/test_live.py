import csv
import re

import numpy as np
import pytest
from PyQt5.QtCore import QPoint

from cy_core.normalizers.methods import METHODS
from groundstation.simulator import Faults
from groundstation.ui.faults import log_path
from groundstation.ui.panels.aircraft import AircraftView
from groundstation.ui.panels.alarms import AlarmTile
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.events import EventList
from groundstation.ui.panels.glance import ActiveTile, BestTile, DataTile, HealthTile, RecordingTile
from groundstation.ui.panels.horizon import Horizon
from groundstation.ui.panels.live_bar import LiveBar
from groundstation.ui.panels.matrix import MatrixNumbers
from groundstation.ui.panels.scoreboard import Scoreboard
from groundstation.ui.panels.settings import SettingsForm
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.panels.warnings import WarningList
from groundstation.ui.plots import marks
from groundstation.ui.sounds import wave_of
from tests.support.streams import analyze_log
from tests.ui.driver import has, pixels


def texts(operator, kind):
    return [event.text for event in operator.view.events if event.kind == kind]


def test_every_digit_switches_and_leaves_a_line(live):
    operator = live()
    operator.fly(2)
    for key, method in enumerate(METHODS, 1):
        operator.press(str(key))
        operator.fly(0.5)
        operator.wait(lambda: operator.tile(ActiveTile).startswith(f"{method}."))  # noqa: B023
    assert texts(operator, "switch") == list(METHODS)
    assert "changes nothing on the aircraft" in operator.panel(ActiveTile).toolTip()
    roll = operator.chart("Roll")
    assert all(has(roll, operator.view.theme.lane(method)).mean(axis=0).max() > 0.7 for method in METHODS)


def test_a_click_switches_and_a_tick_hides_without_losing_the_zoom(live):
    operator = live()
    operator.fly(8)
    row = operator.panel(Scoreboard).rows["none"]
    colour = operator.view.theme.lane("none")
    operator.press("+", "Space")
    edges = operator.view.edges
    assert has(operator.chart("Orthogonality error"), colour).any()
    operator.click(row.tick)
    assert not has(operator.chart("Orthogonality error"), colour).any()
    assert (operator.view.edges, operator.view.status.settings.method) == (edges, "exact")
    operator.click(row, QPoint(120, 10))
    operator.wait(lambda: operator.view.status.settings.method == "none", flying=True)


def test_a_marker_drops_at_once_and_its_text_follows_without_switching(live, tmp_path):
    operator = live(record=tmp_path / "flight.tlog")
    operator.fly(1)
    operator.press("M", "5")
    operator.fly(1)
    operator.wait(lambda: texts(operator, "marker") and texts(operator, "switch"))
    dropped = next(event.time_s for event in operator.view.events if event.kind == "marker")
    operator.press("N")
    operator.type("run 12 <b>m</b>")
    operator.press("Return", "2")
    operator.wait(lambda: len(texts(operator, "switch")) == 2, flying=True)
    operator.fly(1)
    operator.window.custody.close()
    events = analyze_log(tmp_path / "flight.tlog")["events"]
    assert [e["text"] for e in events if e["kind"] == "switch"] == ["bisector", "sqrt3"]
    markers = [(e["time_s"], e["text"]) for e in events if e["kind"] == "marker"]
    assert markers == [(pytest.approx(dropped), "run 12 <b>m</b>")]


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        (("Ctrl+W", "Ctrl+W"), "stall at 4 m"),
        (("Ctrl+R", "Ctrl+R"), "stall at 4 m"),
        (("Esc", "Ctrl+W", "Ctrl+W"), "#1"),
    ],
)
def test_marker_text_without_enter_is_kept_when_the_recording_ends(live, tmp_path, keys, kept):
    operator = live(record=tmp_path / "flight.tlog")
    operator.fly(1)
    operator.press("N")
    operator.type("stall at 4 m")
    operator.press(*keys)
    operator.window.custody.close()
    events = analyze_log(tmp_path / "flight.tlog")["events"]
    assert [event["text"] for event in events if event["kind"] == "marker"] == [kept]


def test_a_frozen_view_stands_still_while_the_flight_goes_on(live):
    operator = live()
    operator.fly(30)
    operator.press("Space")
    edges, roll = operator.view.edges, operator.chart("Roll")
    operator.fly(3)
    assert operator.view.edges == edges
    assert np.array_equal(operator.chart("Roll")[:, :-9], roll[:, :-9])  # the line now runs on to the edge
    operator.wait(lambda: "FROZEN" in operator.tile(DataTile), flying=True)
    assert "FROZEN" in operator.panel(Horizon).flag()[0]
    operator.press("Left")
    assert operator.view.edges[1] == pytest.approx(edges[1] - 5)
    plot = operator.plots["Pitch"]
    operator.drag(plot, 300, 400)
    assert operator.view.edges[1] == pytest.approx(edges[1] - 5 - 20 * 100 / plot.box.width())
    under_pointer = plot.ruler.time(300)
    operator.wheel(plot, 300, 3)
    assert operator.view.preferences.span_s == pytest.approx(20 * 0.8**3)
    assert plot.ruler.time(300) == pytest.approx(under_pointer, abs=0.03)
    operator.press("L")
    operator.wait(lambda: operator.tile(DataTile).startswith("LIVE"), flying=True)
    assert operator.view.edges[1] > edges[1] + 2


def test_stale_data_never_looks_live(live, played):
    operator = live()
    operator.settle()
    assert operator.tile(DataTile).startswith("WAITING")
    operator.fly(8)
    theme, horizon = operator.view.theme, operator.panel(Horizon)
    operator.wait(lambda: has(pixels(horizon), theme.sky).any(), flying=True)
    operator.wait(lambda: operator.tile(DataTile).startswith("NO DATA"))
    assert not has(pixels(horizon), theme.sky).any()
    assert operator.panel(AircraftView).state() is None
    assert set(operator.panel(MatrixNumbers).state()[0]) == {"–"}
    assert operator.tile(HealthTile).startswith("Unknown")
    assert re.fullmatch("1 ALARM. .* The data stopped", operator.tile(AlarmTile))
    operator.wait(lambda: played == [wave_of(["no-data"])])
    assert operator.panel(Banner).text.text() == operator.view.status.warnings[0].text


def test_alarms_sound_and_stay_until_they_are_acknowledged(live, played):
    operator = live("demo", method="taylor")
    operator.fly(8)
    operator.wait(lambda: operator.tile(HealthTile).startswith("Healthy"), flying=True)
    operator.press("A", "Space")  # the failure is out of sight
    operator.fly(32)
    assert operator.view.source.history.sample_at(operator.view.now_s).values["active.orthogonality"] < 0.01
    raised = operator.view.alarms.raised
    assert {"orthogonality", "tilt", "heading"} <= {alarm.kind for alarm in raised}
    assert re.fullmatch(rf"{len(raised)} ALARMS. 0:\d\d  {raised[-1].text}", operator.tile(AlarmTile))
    assert "Failed at" in operator.tile(ActiveTile)
    operator.wait(lambda: wave_of(["limit"]) in played, flying=True)
    operator.click(operator.panel(AlarmTile).acknowledge)
    assert operator.tile(AlarmTile).startswith("None new")
    assert "Failed at" not in operator.tile(ActiveTile)
    operator.press("F4")
    assert raised[0].as_event() in operator.panel(EventList).list.model().events
    operator.press("F3", "L")
    operator.enter(operator.panel(SettingsForm).fields["orthogonality_limit"], "1e-16")
    operator.wait(lambda: "Orthogonality error reached" in operator.tile(AlarmTile), flying=True)
    operator.press("A")
    operator.wait(lambda: operator.tile(HealthTile).startswith("Out of square"), flying=True)


def test_a_mute_silences_alarms_but_not_the_test_which_says_when_nothing_can_play(live, played, monkeypatch):
    operator = live()
    tile = operator.panel(AlarmTile)
    operator.click(tile.mute)
    assert operator.tile(AlarmTile) == "None. The sound is off"
    operator.click(tile.test)
    operator.wait(lambda: played)
    monkeypatch.setattr("groundstation.ui.sounds.play_wave", lambda wave: played.append(wave))
    operator.click(tile.test)
    operator.wait(lambda: "No sound could be played" in operator.said[-1])
    operator.view.preferences.orthogonality_limit = 1e-16
    operator.fly(1)
    assert "ALARM" in operator.tile(AlarmTile) and len(played) == 2
    assert tile.mute.isVisible()  # an alarm is when it is wanted most


def test_the_event_list_follows_the_flight_unless_it_is_scrolled_back(live):
    operator = live()
    operator.fly(1)
    events = operator.panel(EventList).list
    bar = events.verticalScrollBar()

    def mark(count):
        wanted = len(texts(operator, "marker")) + count
        for _ in range(count):
            operator.view.source.mark()
        operator.wait(lambda: len(texts(operator, "marker")) == wanted, flying=True)

    mark(30)
    operator.press("F4")
    mark(5)
    operator.wait(lambda: bar.value() == bar.maximum() > 0)
    bar.setValue(2)
    mark(5)
    assert bar.value() == 2


def test_the_tilt_alarm_works_on_a_slow_stream_that_arrives_sample_by_sample(live):
    operator = live(rate=2)
    operator.view.preferences.tilt_limit = 0.01
    for _ in range(12):
        samples = operator.view.status.samples
        operator.wait(lambda: operator.view.status.samples > samples, flying=True)  # noqa: B023
    operator.wait(lambda: "Tilt error" in operator.tile(AlarmTile), flying=True)


def test_settings_are_recorded_and_bad_ones_refused(live, tmp_path):
    operator = live(record=tmp_path / "flight.tlog")
    operator.fly(1)
    operator.press("F3")
    form = operator.panel(SettingsForm)
    operator.enter(form.fields["tilt_time"], "fast")
    assert form.problem.isVisible() and "Tilt time was not changed" in form.problem.text()
    operator.enter(form.fields["loop_rate"], "40 kHz")
    assert "1 to 32000 Hz" in form.problem.text().replace(",", "")
    operator.enter(form.fields["loop_rate"], "400Hz")
    operator.enter(form.fields["tilt_time"], "7,0 s")
    operator.click(form.fields["tilt_time"])
    operator.type("5")
    operator.press("Esc")
    for name in ("precision", "step", "correction"):
        form.fields[name].setFocus()
        operator.press("Down")
    operator.wait(lambda: operator.view.status.settings.correction == "classic", flying=True)
    assert not form.problem.isVisible() and not texts(operator, "switch")
    assert operator.panel(Scoreboard).heading.state()[1] == "Stepping at 400 Hz,"
    operator.window.custody.close()
    recorded = analyze_log(tmp_path / "flight.tlog")["settings"]
    assert (recorded["tilt_time"], recorded["precision"], recorded["correction"]) == (7, "float32", "classic")
    assert (recorded["loop_rate"], recorded["step"]) == (400, "second-order")


def test_recording_stops_and_starts(live, tmp_path):
    operator = live(record=tmp_path / "first.tlog")
    operator.fly(2)
    fields = operator.panel(StatusBar).fields
    assert operator.tile(RecordingTile).startswith("RECORDING")
    assert fields["Recording"].text().startswith("first.tlog, ")
    operator.wait(lambda: fields["Vehicle"].text() == "1:1 ardupilot copter")
    operator.wait(lambda: fields["Reference"].text() == "SIMSTATE (truth)")
    operator.press("Ctrl+R", "Ctrl+R")
    operator.wait(lambda: operator.tile(RecordingTile).startswith("NOT RECORDING"))
    operator.click(operator.panel(LiveBar).record)
    operator.wait(lambda: operator.view.status.recording)
    second = operator.view.status.recording
    operator.fly(2)
    ruler = operator.plots["Roll"].ruler
    labels = marks._labels(operator.view, marks.marked_events(operator.view, ruler), ruler)
    assert "recording started" in [text for _, text in labels]
    operator.window.custody.close()
    assert all(analyze_log(path)["imu"]["samples"] > 0 for path in (tmp_path / "first.tlog", second))


def test_a_fault_is_shown_and_logged_once_and_recording_goes_on(live, tmp_path, monkeypatch):
    operator = live(record=tmp_path / "flight.tlog")
    monkeypatch.setattr(Horizon, "draw", lambda *_: 1 / 0)
    operator.fly(1)
    operator.fly(1)
    assert operator.window.message.isVisible()
    assert len(operator.said) == 1 and "ZeroDivisionError" in operator.said.pop()
    assert "ZeroDivisionError" in log_path().read_text()
    operator.window.custody.close()
    assert analyze_log(tmp_path / "flight.tlog")["duration_s"] > 1.8


def test_a_slow_stream_is_flagged_and_not_ranked(live):
    operator = live("flips", rate=2, faults=Faults(no_magnetometer=True))
    operator.feed(30)
    operator.wait(lambda: operator.view.now_s > 29 and not operator.view.status.stale, flying=True)
    assert operator.tile(BestTile).startswith("Cannot rank")
    operator.wait(lambda: operator.tile(HealthTile).startswith("Do not trust"), flying=True)
    operator.wait(lambda: "IMU RATE TOO LOW" in (operator.panel(Horizon).flag() or ()), flying=True)
    operator.wait(operator.panel(Banner).more.isVisible, flying=True)
    operator.click(operator.panel(Banner).more)
    assert operator.panel(WarningList).isVisible()


def test_the_keys_work_while_a_file_is_chosen_and_the_view_is_exported(live, tmp_path):
    operator = live()
    operator.fly(3)
    operator.press("Ctrl+E")
    operator.activate()
    operator.press("7")
    operator.wait(lambda: texts(operator, "switch") == ["polar"], flying=True)
    operator.choose_file(tmp_path / "view.csv")
    operator.wait(lambda: operator.said)
    with (tmp_path / "view.csv").open() as file:
        assert {row["method"] for row in csv.DictReader(file)} == {"exact"}
