"""The Methods and Scores tabs."""

import pytest
from PyQt5.QtCore import QEvent, QPoint, Qt
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QApplication

from cy_core.normalizers.costs import PROCESSORS, cost_of
from cy_core.rows import Flag
from groundstation.session.scores import Score
from groundstation.ui.panels.methods import Methods
from groundstation.ui.panels.scores import Scores
from groundstation.ui.plots.legend import CHIP
from groundstation.ui.preferences import Preferences
from groundstation.ui.theme import mixed
from tests.support.streams import analyze_log
from tests.ui.driver import has


def hover(operator, widget, at=None):
    QApplication.sendEvent(widget, QEvent(QEvent.Enter))
    if at is not None:
        QApplication.sendEvent(
            widget, QMouseEvent(QEvent.MouseMove, at, Qt.NoButton, Qt.NoButton, Qt.NoModifier)
        )
    operator.settle()


def test_a_click_switches_and_a_tick_hides_without_losing_the_zoom(live):
    operator = live()
    operator.fly(8)
    row = operator.panel(Methods).rows["none"]
    colour = operator.view.theme.lane("none")
    operator.press("+", "Space")
    edges = operator.view.edges
    assert not has(operator.chart("Orthogonality error"), colour).any()  # it is only there to drift
    operator.click(row.tick)
    assert has(operator.chart("Orthogonality error"), colour).any()
    operator.press("F8")
    operator.click(operator.panel(Scores).rows["none"].tick)
    assert not has(operator.chart("Orthogonality error"), colour).any()
    assert (operator.view.edges, operator.view.status.settings.method) == (edges, "exact")
    operator.press("F2")
    assert not row.tick.isChecked()
    operator.click(row, QPoint(120, 10))
    operator.wait(lambda: operator.view.status.settings.method == "none", flying=True)


def test_curves_that_coincide_are_named_as_such_and_pointing_brings_one_forward(replay):
    operator = replay(method="polar")
    operator.view.look_at(3, 10)
    operator.settle()
    legend, theme = operator.board.docks.open["Added error"].legend, operator.view.theme
    entry = next(entry for entry in legend.entries if "rotation" in entry.lanes)
    assert "bisector" in entry.lanes and entry.text == "overlap"
    assert not any({"polar", "rotation"} <= set(entry.lanes) for entry in legend.entries)

    def share_drawn(lane, title="Added error"):
        return has(operator.chart(title), theme.lane(lane)).any(axis=0).mean()

    assert share_drawn("rotation") < 0.2
    hover(operator, legend, QPoint(CHIP * entry.lanes.index("rotation") + 5, entry.y))
    assert share_drawn("rotation") > 0.98 and share_drawn("polar") == 0
    QApplication.sendEvent(legend, QEvent(QEvent.Leave))
    hover(operator, operator.panel(Methods).rows["sqrt3"])
    assert all(share_drawn("sqrt3", title) > 0.98 for title in operator.plots)
    assert operator.view.replay.what_ifs == 0


def test_the_cost_is_that_on_the_chosen_processor_which_is_remembered(replay):
    operator = replay(loop_rate=400)
    methods = operator.panel(Methods)
    for key in PROCESSORS:
        share = float(methods.cells("polar")[-1].text.rstrip("%")) / 100
        assert share == pytest.approx(400 * cost_of("polar")[key].seconds, rel=0.05)
        methods.processor.setFocus()
        operator.press("Down")
    operator.press("Ctrl+Q")
    assert Preferences.load().processor == PROCESSORS[-1]


def test_settling_is_shaded_counted_and_not_ranked(replay):
    operator = replay(at=45)
    operator.open_plots("Orthogonality error", "Tilt error")
    operator.view.look_at(25, 45)
    operator.settle()
    history, theme = operator.view.source.history, operator.view.theme
    rows = history.table(25, 45)
    settling, grey = rows["time"][rows["flags"] & Flag.SETTLING != 0], mixed(theme.surface, theme.muted, 0.25)
    shaded = has(operator.chart("Tilt error"), grey).any(axis=0)
    assert shaded.mean() == pytest.approx((settling[-1] - settling[0]) / 20, abs=0.02)
    assert not has(operator.chart("Orthogonality error"), grey).all(0).any()
    operator.view.selection = settling[0], 2 * settling[-1] - settling[0]
    operator.settle()
    assert operator.panel(Scores).span.text().endswith(("not scored: 50%", "not scored: 51%"))
    assert operator.panel(Scores).ranking.text() == "No ranking: the filter was settling too often"


def test_a_dragged_span_brings_up_its_scores_which_are_those_of_analyze(replay, demo_log):
    operator = replay()
    plot, scores = operator.plots["Added error"], operator.panel(Scores)
    operator.drag(plot, plot.ruler.x(10), plot.ruler.x(15), modifier=Qt.ShiftModifier)
    start, end = operator.view.selection
    assert (start, end) == pytest.approx((10, 15), abs=0.1) and scores.isVisible()
    for method, score in analyze_log(demo_log, start=start, end=end)["methods"].items():
        worst, tilt, heading, _, resets = (cell.text for cell in scores.cells(method))
        assert float(heading.rstrip("°")) == pytest.approx(score["heading_rms_deg"], abs=0.06)
        assert float(worst) == pytest.approx(score["orthogonality_max"], rel=0.06)
        assert float(tilt.rstrip("°")) == pytest.approx(score["tilt_rms_deg"], abs=0.06)
        assert int(resets) == score["resets"]
    assert [cell.colour for cell in scores.cells("taylor")] == ["danger"] * 5
    operator.press("Z")
    assert operator.view.edges == pytest.approx((start, end), abs=0.2)
    operator.press("Esc")
    assert operator.view.selection is None and operator.panel(Methods).isVisible()


def test_the_ranking_against_the_reference_is_with_the_scores(replay):
    operator = replay(at=25)
    scores = {lane: Score(0, 1e-9, 0.5 if lane == "polar" else 1, 0, 0) for lane in operator.view.lanes}
    operator.view.source.history.scores = lambda *span: scores
    operator.view.select(3, 8)
    operator.settle()
    assert operator.panel(Scores).ranking.text() == "Closest to the reference: polar"
