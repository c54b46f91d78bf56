"""A live view: freezing it, its list of events, and its settings."""

import numpy as np
import pytest

from groundstation.ui.panels.events import EventList
from groundstation.ui.panels.glance import ActiveTile, DataTile
from groundstation.ui.panels.horizon import Horizon
from groundstation.ui.panels.settings import SettingsForm
from tests.support.streams import analyze_log
from tests.ui.driver import texts


def test_a_frozen_view_stands_still_while_the_flight_goes_on(live):
    operator = live()
    operator.fly(30)
    operator.press("Space")
    edges, roll = operator.view.edges, operator.chart("Attitude")
    operator.fly(3)
    assert operator.view.edges == edges
    assert np.array_equal(
        operator.chart("Attitude")[:, :-9], roll[:, :-9]
    )  # the line now runs on to the edge
    operator.wait(lambda: "FROZEN" in operator.tile(DataTile), flying=True)
    assert "FROZEN" in operator.panel(Horizon).flag()[0]
    operator.press("Left")
    assert operator.view.edges[1] == pytest.approx(edges[1] - 5)
    plot = operator.plots["Attitude"]
    operator.drag(plot, 300, 400)
    assert operator.view.edges[1] == pytest.approx(edges[1] - 5 - 20 * 100 / plot.box.width())
    under_pointer = plot.ruler.time(300)
    operator.wheel(plot, 300, 3)
    assert operator.view.preferences.span_s == pytest.approx(20 * 0.8**3)
    assert plot.ruler.time(300) == pytest.approx(under_pointer, abs=0.03)
    operator.press("L")
    operator.wait(lambda: "FROZEN" not in operator.tile(DataTile), flying=True)
    assert operator.view.edges[1] > edges[1] + 2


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


def test_the_loop_rate_and_the_motion_can_be_left_to_the_program_or_chosen(live):
    operator = live()
    operator.fly(1)
    operator.press("F3")
    fields = operator.panel(SettingsForm).fields
    assert (fields["loop_rate"].text(), fields["motion"].currentText()) == ("auto", "auto")
    for typed, caption in (("OFF", "stepped once a sample"), (" ", "in an assumed loop of 400 Hz")):
        operator.enter(fields["loop_rate"], typed)
        operator.wait(lambda: operator.panel(ActiveTile).reading.caption.endswith(caption), flying=True)  # noqa: B023
    for motion in ("imu", "attitude"):
        fields["motion"].setFocus()
        operator.press("Down")
        operator.wait(lambda: operator.view.status.settings.motion == motion, flying=True)  # noqa: B023
    operator.wait(lambda: "the autopilot's attitude" in operator.tile(DataTile), flying=True)


def test_settings_are_recorded_and_bad_ones_refused(live, tmp_path):
    operator = live(record=tmp_path / "flight.tlog")
    operator.fly(1)
    operator.press("F3")
    form = operator.panel(SettingsForm)
    operator.enter(form.fields["tilt_time"], "fast")
    assert form.problem.isVisible() and "Tilt time was not changed" in form.problem.text()
    operator.enter(form.fields["loop_rate"], "40 kHz")
    assert form.problem.text() == "Loop rate was not changed: give a number from 1 to 32000 Hz"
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
    assert operator.panel(ActiveTile).reading.caption.endswith("in a loop of 400 Hz")
    operator.window.custody.close()
    recorded = analyze_log(tmp_path / "flight.tlog")["settings"]
    assert (recorded["tilt_time"], recorded["precision"], recorded["correction"]) == (7, "float32", "classic")
    assert (recorded["loop_rate"], recorded["step"]) == (400, "second-order")
