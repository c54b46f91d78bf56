"""What is named above and beside the plots: flight modes, events and curves."""

from itertools import pairwise

import numpy as np
import pytest

from groundstation.ui.plots.legend import LINE
from tests.ui.driver import texts


def test_each_flight_mode_is_a_band_from_the_first_on(replay):
    operator = replay()
    operator.view.look_at(0, 12)
    operator.settle()
    plot = operator.plots["Added error"]
    assert [mode.name for mode in plot.modes] == ["STABILIZE", "LOITER", "ACRO"]
    changes = [event.time_s for event in operator.view.events_between(0, 12) if event.kind == "mode"]
    assert [mode.start_s for mode in plot.modes] == [0, *changes]
    top_row = operator.chart("Added error")[1]
    tints = [
        np.median(top_row[slice(*(x - int(plot.ruler.left) for x in plot.ruler.between(start_s, end_s)))])
        for start_s, end_s, _ in plot.modes
    ]
    assert len(set(tints)) == 3


def test_a_live_flight_has_its_first_mode_too(live):
    operator = live("demo")
    operator.fly(2)
    operator.wait(lambda: operator.view.status.mode)
    operator.fly(5)
    assert [mode.name for mode in operator.plots["Attitude"].modes] == ["STABILIZE", "LOITER"]


def test_markers_show_their_text_and_none_makes_no_event(live):
    operator = live("demo", loop_rate=25)
    for text in ("hover, 2 m", "full stick"):
        operator.fly(8)
        operator.view.source.mark(text)
    operator.fly(1)
    labels = [text for _, text, _ in operator.board.docks.open["Attitude"].labels.texts()]
    assert {"hover, 2 m", "full stick", "taylor diverged"} <= set(labels)
    assert operator.view.source.history.scores(0, 20)["none"].resets
    assert "none" not in texts(operator, "divergence")


@pytest.mark.parametrize("plots", [3, 8])
def test_every_curve_has_its_number_in_the_legend_and_none_covers_another(replay, plots):
    operator = replay(method="taylor")
    others = ["Tilt error", "Heading error", "Roll", "Pitch", "Yaw", "Gyro"]
    operator.open_plots("Orthogonality error", "Added error", *others[: plots - 2])
    for dock in operator.board.docks.open.values():
        entries = dock.legend.entries
        named = sorted(lane for entry in entries for lane in entry.lanes)
        assert named == sorted(curve.lane for curve in dock.plot.curves if curve.lane)
        assert all(lower.y - upper.y >= LINE - 1 for upper, lower in pairwise(entries))
        assert entries[0].y > 0 and entries[-1].y < dock.plot.box.height()
