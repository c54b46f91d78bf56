"""Where the panels stand, on a small screen too, and what is remembered of that."""

import json

import pytest
from PyQt5.QtCore import QPoint
from PyQt5.QtWidgets import QAbstractButton, QLabel

from groundstation.notices import Notice
from groundstation.ui import shell
from groundstation.ui.panels.alarms import AlarmStrip
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.methods import Methods
from groundstation.ui.panels.replay_bar import ReplayBar
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.panels.timeline import Timeline
from groundstation.ui.panels.zoom import Zoom
from groundstation.ui.plots.charts import CHARTS, FIRST_SHOWN
from groundstation.ui.preferences import FORMAT, preferences_path
from groundstation.ui.theme import LIGHT
from tests.ui.driver import has, pixels, pretend


def test_the_side_panels_fold_and_stay_folded_until_one_is_wanted(replay):
    first = replay()
    width = first.board.width()
    first.click(first.window.flight.columns.handle(1))
    assert first.board.width() > width + 400
    first.press("Ctrl+Q")
    second = replay()
    flight = second.window.flight
    assert flight.columns.is_folded
    second.press("F4", "F6")
    assert (
        flight.tabs.width() > 350 and flight.tabs.height() == flight.rows.height() - flight.rows.handleWidth()
    )


def test_the_layout_and_theme_are_remembered(replay):
    first = replay()
    first.press("Ctrl+T")
    columns = first.window.flight.columns
    columns.moveSplitter(columns.sizes()[0] + 30, 1)
    first.click(first.panel(Methods).rows["polar"].tick)
    first.press("Ctrl+Q")
    assert json.loads(preferences_path().read_text())["format"] == FORMAT
    second = replay()
    assert has(pixels(second.board), LIGHT.surface).mean() > 0.5
    assert second.view.preferences.columns == columns.sizes()
    assert not second.panel(Methods).rows["polar"].tick.isChecked()


@pytest.mark.parametrize("width", [1366, 1100])
def test_the_status_bar_cuts_names_and_never_numbers(live, tmp_path, width):
    operator = live(record=tmp_path / "flight-2026-12-20-073624.tlog")
    operator.fly(2)
    operator.window.resize(width, 768)
    names = {"name": "/dev/serial/by-id/" + "radio" * 12, "reference": "ATTITUDE_QUATERNION"}
    pretend(operator, **names, mode="LOITER", armed=False, loss=0.125, requested_hz=100)
    bar = operator.panel(StatusBar)
    texts = {name: field.text() for name, field in bar.fields.items()}
    assert (texts["Mode"], texts["Packets lost"]) == (
        "LOITER, disarmed",
        "12.5%",
    )
    assert texts["IMU"].endswith("(asked for 100 Hz)") and texts["Recording"].endswith("kB")
    assert operator.window.width() == width and bar.fields["Link"].width() > 100
    for label in set(bar.findChildren(QLabel)) - {bar.fields["Link"]}:
        assert label.width() >= label.sizeHint().width() and bar.rect().contains(label.geometry())


@pytest.mark.parametrize("failure", [False, True])
def test_messages_move_nothing_and_expire(replay, monkeypatch, failure):
    operator = replay()
    window = operator.window

    def places():
        return [(panel.mapTo(window, panel.rect().topLeft()), panel.size()) for panel in window.flight.panels]

    before = places()
    window.reporter.said.emit("Saved a file. " * 30, failure)
    window.flight.exports.strip.set_share(0.5)
    operator.settle()
    assert window.message.isVisible() and window.rect().contains(window.message.geometry())
    assert places() == before
    monkeypatch.setattr(shell, "FAILURE_SHOWN_MS" if failure else "NEWS_SHOWN_MS", 1)
    window.reporter.said.emit("Saved a file.", failure)
    operator.wait(window.message.isHidden)


def test_everything_fits_a_small_laptop(replay):
    operator = replay()
    assert (operator.window.width(), operator.window.height()) == (1366, 768)
    smallest = operator.window.minimumSizeHint()
    assert smallest.width() <= 1366 and smallest.height() <= 690  # with a title bar and a task bar
    assert all(
        row.visibleRegion().boundingRect() == row.rect() for row in operator.panel(Methods).rows.values()
    )
    for width in (1366, smallest.width()):
        operator.window.resize(width, 768)
        operator.settle()
        assert operator.panel(ReplayBar).findChild(Zoom).isVisible() or width < 1366
        for widget in operator.panel(ReplayBar).findChildren((QAbstractButton, QLabel)):
            assert widget.width() >= widget.sizeHint().width() or not widget.isVisible()


def test_the_three_plots_are_each_130_pixels_high_under_an_alarm_and_a_warning(replay):
    operator = replay(at=15, method="taylor")
    pretend(operator, warnings=(Notice.of("no-gps"),))
    assert operator.panel(AlarmStrip).isVisible() and operator.panel(Banner).isVisible()
    assert list(operator.plots) == ["Attitude", "Orthogonality error", "Added error"]
    assert min(plot.box.height() for plot in operator.plots.values()) >= 130


def test_the_plots_stay_in_line_with_the_timeline_when_they_need_a_scroll_bar(replay):
    operator = replay()
    for titles in (FIRST_SHOWN, CHARTS):
        operator.open_plots(*titles)
        plot, timeline = (
            [frame.mapTo(operator.window, QPoint(round(frame.ruler.x(time_s)), 0)).x() for time_s in (0, 45)]
            for frame in (operator.plots["Attitude"], operator.panel(Timeline).frame)
        )
        assert plot == timeline
    assert operator.board.docks.height() > operator.board.height()


def test_the_window_can_open_on_a_screen_1024_pixels_wide(replay, monkeypatch):
    monkeypatch.setattr("groundstation.ui.window.FIRST_SIZE", (1, 1))
    assert replay().window.width() <= 1024
