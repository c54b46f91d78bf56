"""The plots under the mouse: zooming, scaling, the cursor and the docks."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication

from groundstation.ui.plots.charts import CHARTS, FIRST_SHOWN
from groundstation.ui.plots.docks import stacked
from groundstation.ui.preferences import Preferences
from tests.ui.driver import has, pixels

SIX = ("Roll", "Pitch", "Yaw", "Orthogonality error", "Tilt error", "Added error")


@pytest.fixture(autouse=True)
def six_plots():
    Preferences(plot_layout=stacked(list(SIX))).save()


def order(operator):
    docks = operator.board.docks.open
    return sorted(
        operator.plots,
        key=lambda title: docks[title].mapTo(operator.window, docks[title].rect().center()).y(),
    )


def test_a_log_opens_whole_and_the_plots_keep_up_with_the_playhead(replay):
    operator = replay(at=0)
    view, plot = operator.view, operator.plots["Roll"]
    assert view.edges == (0, view.replay.duration_s)
    assert has(operator.chart("Pitch"), view.theme.ink).any(axis=0)[-20:].all()
    operator.tap(plot, plot.ruler.x(20))
    assert view.now_s == plot.playhead.value() == pytest.approx(20, abs=0.1)
    operator.press("+", "+")
    start, end = view.edges
    assert end - start == pytest.approx(view.replay.duration_s / 4) and start < 20 < end
    assert all(each.box.viewRange()[0] == [start, end] for each in operator.plots.values())
    view.replay.seek(end + 0.1)
    operator.settle()
    assert view.edges[0] < view.now_s < view.edges[0] + 2
    operator.press("Left", "Left", "Left", "Left", "Left")
    assert view.edges[1] < view.now_s
    operator.press("L")
    assert view.edges[0] < view.now_s < view.edges[1]
    operator.press("Z")
    assert view.edges == (0, view.replay.duration_s) and view.preferences.span_s == 20


@pytest.mark.parametrize("title", ["Roll", "Tilt error"])
def test_a_plot_scales_itself_until_its_height_is_zoomed(replay, title):
    operator = replay()
    plot = operator.plots[title]
    whole = np.ptp(plot.box.viewRange()[1])
    operator.view.look_at(4, 8)
    operator.settle()
    operator.drag(plot, 300, 310, down=20)
    calm, edges = np.ptp(plot.box.viewRange()[1]), operator.view.edges
    assert calm < whole and edges[0] < 4 and plot.rescale.isHidden()
    operator.wheel(plot, 20, 2)  # on the axis
    operator.wheel(plot, 300, 2, Qt.ControlModifier)
    zoomed = plot.box.viewRange()[1]
    assert np.ptp(zoomed) < calm / 3 and operator.view.edges == edges
    operator.press("Z")
    assert plot.box.viewRange()[1] == zoomed
    operator.click(plot.rescale)
    assert np.ptp(plot.box.viewRange()[1]) == pytest.approx(whole) and plot.rescale.isHidden()


@pytest.mark.parametrize("rate", [4, 200])
def test_plots_that_have_scrolled_equal_plots_painted_afresh(live, rate):
    operator = live(rate=rate)
    real = operator.view.source.status
    operator.view.source.status = lambda: replace(real(), warnings=())
    operator.fly(22)
    traces = operator.plots["Roll"].traces
    readings = traces.readings
    for _ in range(8):
        operator.fly(0.3)
    assert operator.plots["Roll"].traces is traces and traces.readings <= readings + 1
    operator.view.source.close()
    operator.settle()
    scrolled = {title: operator.chart(title) for title in operator.plots}
    operator.press("Ctrl+T", "Ctrl+T")
    for title, before in scrolled.items():
        assert (operator.chart(title) != before).mean() < 0.002, title


def test_the_cursor_reads_out_every_plot(replay):
    operator = replay()
    for title in CHARTS:
        operator.board.docks.add(title)
    operator.settle()
    plot = operator.plots["Yaw"]
    assert min(each.box.height() for each in operator.plots.values()) >= 40
    operator.point(plot, plot.ruler.x(12))
    assert operator.view.cursor_s == pytest.approx(12, abs=0.1)
    assert {each.cursor_line.value() for each in operator.plots.values()} == {operator.view.cursor_s}
    readout = operator.board.readout
    assert readout.isVisible() and operator.board.rect().contains(readout.geometry())
    cells = {line.name: line.cells for line in readout.lines}
    values = operator.view.source.history.sample_at(operator.view.cursor_s).values
    assert float(cells["truth"][1].rstrip("°")) == pytest.approx(values["ref_pitch"], abs=0.06)
    assert float(cells["taylor"][0]) == pytest.approx(values["taylor.orthogonality"], rel=0.06)
    assert float(cells["Angle per step"][0].rstrip("°")) == pytest.approx(values["step"], abs=0.06)


def test_no_line_crosses_a_gap(replay):
    operator = replay(at=0)
    reboot = next(event.time_s for event in operator.view.events if event.kind == "reboot")
    operator.view.look_at(20, 40)
    operator.settle()
    history, ruler = operator.view.source.history, operator.plots["Pitch"].ruler
    left, right = (round(ruler.x(t) - ruler.left) for t in (history.step(reboot, -1), reboot))
    curve = has(operator.chart("Pitch"), operator.view.theme.ink).any(axis=0)
    assert right - left > 10
    assert not curve[left + 4 : right - 5].any()
    assert curve[:left].mean() > 0.5 and curve[right:].mean() > 0.5


def test_plots_are_enlarged_closed_added_and_moved_and_come_back_so(replay):
    operator = replay()
    docks = operator.board.docks
    assert order(operator) == list(SIX)
    heights = {title: plot.height() for title, plot in operator.plots.items()}
    operator.tap(operator.plots["Pitch"], 300, twice=True)
    assert list(operator.plots) == ["Pitch"] and operator.plots["Pitch"].box.height() > 400
    assert operator.plots["Pitch"].times.style["showValues"] and docks.open["Pitch"].labels.isVisible()
    operator.tap(operator.plots["Pitch"], 300, twice=True)
    assert {title: plot.height() for title, plot in operator.plots.items()} == heights
    operator.click(docks.open["Yaw"].label.closeButton)
    operator.choose("Body rate")
    docks.moveDock(docks.open["Body rate"], "top", docks.open["Roll"])
    docks.moveDock(docks.open["Pitch"], "right", docks.open["Roll"])
    docks.moveDock(docks.open["Tilt error"], "above", docks.open["Orthogonality error"])
    operator.settle()
    assert order(operator)[0] == "Body rate" and not operator.board.ticks["Yaw"].isChecked()
    assert has(operator.chart("Pitch"), operator.view.theme.ink).any(axis=0).mean() > 0.8
    sizes = {title: plot.size() for title, plot in operator.plots.items()}
    operator.tap(operator.plots["Roll"], 100, twice=True)
    assert operator.plots["Roll"].box.height() > 400
    operator.press("Ctrl+Q")
    again = replay()
    again.window.resize(operator.window.size())  # the screen of the tests is smaller than that
    again.settle()
    assert again.plots.keys() == sizes.keys()
    heights = {title: plot.height() for title, plot in again.plots.items()}
    assert heights == pytest.approx({title: size.height() for title, size in sizes.items()}, abs=3)
    again.choose("Put the plots back as they came")
    assert order(again) == list(FIRST_SHOWN)


def test_every_plot_can_be_closed_and_the_menu_of_a_plot_adds_one(replay):
    operator = replay()
    for title in SIX:
        operator.choose(title)
    assert not operator.plots
    operator.choose("Pitch")
    operator.tap(operator.plots["Pitch"], 300, Qt.RightButton)
    menu = QApplication.activePopupWidget()
    actions = {action.text(): action for action in menu.actions()}
    assert {"Enlarge this plot", "Close this plot", "Show everything", "Height"} <= actions.keys()
    actions["Add a plot"].menu().actions()[0].trigger()
    menu.close()
    operator.settle()
    assert order(operator) == ["Pitch", "Attitude"]
    assert has(pixels(operator.plots["Attitude"]), operator.view.theme.ink).any()


def test_a_drag_past_the_end_of_the_flight_leaves_the_axis_with_the_curves(replay):
    operator = replay()
    operator.view.show_all(), operator.settle()
    plot = operator.plots["Pitch"]
    operator.drag(plot, 400, 200)
    assert plot.box.viewRange()[0] == pytest.approx(operator.view.edges)
