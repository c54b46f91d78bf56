"""From the history to pixels, with no window around it."""

import numpy as np
import pyqtgraph as pg
import pytest

from groundstation.session.history import History
from groundstation.ui.plots import scales
from groundstation.ui.plots.axes import ValueAxis
from groundstation.ui.plots.charts import Curve
from groundstation.ui.plots.curves import Curves
from groundstation.ui.plots.traces import Traces
from tests.support.histories import history_of
from tests.ui.driver import pixels

WIDTH, HEIGHT = 400, 100


@pytest.fixture
def painted(qtbot):
    def painted(history: History, column, edges, top, wraps=False, bins=WIDTH):
        widget, box = pg.GraphicsView(background="k"), pg.ViewBox(enableMenu=False)
        qtbot.addWidget(widget)
        curves, traces = Curves(box), Traces(history, {column: scales.AngleScale(1, wraps)}, bins)
        widget.setCentralItem(box)
        widget.setFixedSize(WIDTH, HEIGHT)
        widget.show()
        box.setYRange(-top, top, padding=0)
        traces.read(*edges)
        curves.show_traces(traces, [Curve(column, column, "#ffffff", 2)])
        return pixels(widget) & 0xFF > 127

    return painted


@pytest.fixture(scope="module")
def spiked():
    spike = np.zeros(200_000)
    spike[100_123] = 80
    return history_of(np.arange(200_000) / 1000, pitch=spike)


@pytest.mark.parametrize("bins", [WIDTH, 2 * WIDTH])
@pytest.mark.parametrize("span", [0.05, 3, 600])
def test_a_one_sample_spike_shows_at_every_zoom(painted, spiked, span, bins):
    rows, columns = np.nonzero(
        painted(spiked, "pitch", (100.123 - span / 2, 100.123 + span / 2), 100, bins=bins)
    )
    assert rows.min() == pytest.approx(10, abs=3)
    assert columns[rows.argmin()] == pytest.approx(WIDTH / 2, abs=4)


@pytest.mark.parametrize("rate_hz", [2, 50, 2000])
def test_no_line_joins_the_ends_of_a_yaw_wrap(painted, rate_hz):
    times = np.arange(0, 20, 1 / rate_hz)
    history = history_of(times, yaw=(170 + 15 * np.sin(times) + 180) % 360 - 180)
    picture = painted(history, "yaw", (0, 20), 190, wraps=True)
    assert picture[:15].any() and picture[-15:].any()
    assert not picture[20:-20].any()


def test_slow_samples_are_joined_but_a_missing_reference_is_not(painted):
    times = np.arange(0, 20, 0.01)
    reference = np.where((np.arange(2000) % 50 == 0) & ((times < 8) | (times > 13)), 0, np.nan)
    drawn = painted(history_of(times, ref_roll=reference), "ref_roll", (0, 20), 10).any(axis=0)
    assert drawn[:150].all() and drawn[272:388].all()
    assert not drawn[156:264].any()


def test_a_line_between_slow_samples_is_straight():
    times = np.arange(0, 20.1, 0.5)
    traces = Traces(history_of(times, pitch=2 * times), {"pitch": scales.Scale()}, WIDTH)
    traces.read(0, 20)
    middle = traces.ends[:, traces.rows["pitch"]].mean(axis=0)
    assert middle[1:] == pytest.approx(2 * (np.arange(1, WIDTH) + 1) / 20, abs=0.11)


def test_an_exact_zero_lies_on_a_labelled_floor(qapp):
    scale = scales.ORTHOGONALITY
    zero, rounding, huge = scale.heights(np.array([0, 1e-16, np.inf], np.float32))
    assert zero == pytest.approx(scale.floor) and zero < rounding < huge < np.inf
    box = pg.ViewBox(enableMenu=False)
    axis = ValueAxis(box, scale)
    ((spacing, values),) = axis.tickValues(scale.floor - 1, 1, 150)
    assert axis.tickStrings(values, 1, spacing) == ["0", "1e-16", "1e-12", "1e-8", "1e-4", "1"]


def test_curves_are_told_apart_by_the_flight_however_long_they_coincided_on_the_ground():
    times = np.arange(0, 100, 0.1)
    flown = np.where(times > 95, 40.0, 0)
    history = history_of(times, roll=flown, pitch=flown + 0.1, yaw=0 * flown)
    traces = Traces(history, dict.fromkeys(("roll", "pitch", "yaw"), scales.Scale()), WIDTH)
    traces.read(0, 100)
    assert traces.distances(["roll", "pitch", "yaw"])[0] == pytest.approx([0, 0.1, 40], abs=1e-3)
