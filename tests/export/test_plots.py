"""The report's plots, and the overview of a flight that they are drawn from."""

import math
import pickle
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from cy_core.rows import Flag
from groundstation.export import drawing
from groundstation.export.annotations import Annotations
from groundstation.export.overview import Overview
from groundstation.session.events import Event
from tests.support.summaries import LANES, rows, summary


@pytest.mark.parametrize("times", [[0.1, 0.2, 0.3, 0.4, 5, 9.9, 9.95], np.arange(0, 10, 0.25)])
def test_markers_texts_never_overprint_or_leave_the_picture_and_the_rest_are_counted(times):
    markers = [Event(time_s, "marker", f"Stall number {number}") for number, time_s in enumerate(times)]
    annotations = Annotations(summary(events=markers), [], drawing.PANEL_WIDTH_IN)
    with matplotlib.rc_context(drawing.STYLE):
        figure, panels = drawing.new_figure([2])
        drawing.finish_against_time(figure, panels, annotations)
    boxes = [text.get_window_extent() for text in panels[0].texts if text.get_text().startswith("Stall")]
    assert len(boxes) == len(markers) - annotations.unlabelled >= 6
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_the_spans_whose_motion_came_from_the_attitude_are_found():
    overview, block = Overview(LANES), rows(100, spacing=1)
    block.samples["flags"][20:50] = block.samples["flags"][90:] = Flag.FROM_ATTITUDE
    overview(block)
    np.testing.assert_allclose(overview.spans_from_attitude(), [(20, 49), (90, 99)], atol=0.2)


def test_ten_hours_take_no_more_memory_and_lose_no_spike():
    overview = Overview(LANES)
    block = rows(100, spacing=3.6)
    overview(block)
    size = len(pickle.dumps(overview))
    for number in range(1, 100):
        block.samples["time"] += 360
        block.errors["orthogonality"][50, 2] = 7 if number == 20 else 0
        overview(block)
    assert len(pickle.dumps(overview)) == size
    (spike,) = np.flatnonzero(overview.worst("orthogonality")[:, 2] == 7)
    assert overview.time[spike] == pytest.approx(20.5 * 360, abs=36000 / 1024)
    steps, worst = overview.worst_by_step()
    assert steps[np.nanargmax(worst[:, 2])] == pytest.approx(
        math.degrees(block.samples["step"][50]), rel=0.16
    )


def test_no_line_crosses_a_gap_or_a_wrap():
    overview = Overview(LANES)
    later = rows(10, start=50, spacing=1)
    later.samples["flags"][0] = Flag.GAP
    overview(rows(10, spacing=1))
    overview(later)
    yaw = np.full(len(overview.time), np.nan)
    yaw[~np.isnan(overview.extremes("yaw")[0])] = [170] * 5 + [-170] * 15
    axes = Figure().subplots()
    drawing.draw_line(axes, overview.time, yaw, overview.gaps, 180, color="black", lw=1)
    assert np.flatnonzero(np.isnan(axes.lines[0].get_ydata())).tolist() == [5, 11]
