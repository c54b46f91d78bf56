import base64
import io
import json
import math
import pickle
import re
from dataclasses import replace
from html.parser import HTMLParser
from itertools import combinations, pairwise
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from cy_core.rows import Flag
from groundstation.export import drawing, plots
from groundstation.export.job import Result
from groundstation.export.jsonlines import json_line
from groundstation.export.overview import Overview
from groundstation.export.report import write_report
from groundstation.export.tables import across_flights
from groundstation.export.terminal import flight_text, table_text
from tests.support.summaries import AWKWARD_TEXTS, LANES, judged, rows, score


class Page(HTMLParser):
    def __init__(self, chapters, failures=()):
        super().__init__()
        self.tags, self.texts = [], []
        file = io.BytesIO()
        write_report(file, chapters, failures)
        self.feed(file.getvalue().decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_json_is_strict_and_on_one_line():
    line = json_line({"a": [math.nan, {"b": -math.inf}], "text": "旋回\n\u2028"})
    assert line.isascii() and "\n" not in line
    assert json.loads(line) == {"a": [None, {"b": None}], "text": "旋回\n\u2028"}


def test_the_widest_figures_fit_80_columns_uncut():
    widest = score(179.99, 179.99, 1.2e-15, resets=123456)
    text = flight_text(judged(usual=widest, labels=["", "climb"]))
    assert max(map(len, text.splitlines())) <= 80
    line = next(line for line in text.splitlines() if line.startswith("  gram-schmidt  "))
    assert line.split() == ["gram-schmidt", "4.0e-16", "1.2e-15", *["179.99°"] * 3, "123456"]


def test_the_terminal_shows_text_and_obeys_none():
    text = flight_text(judged(labels=[*AWKWARD_TEXTS, "\x1b[2J"], log="\x1b]0;x\a.tlog"))
    assert "\x1b" not in text and r"\x1b[2J" in text
    assert all(label.replace("\n", r"\n") in text for label in AWKWARD_TEXTS)


def test_the_table_across_flights_tells_namesakes_apart_and_says_what_they_agree_on():
    flights = [
        judged(added={"taylor": 1.5}, log="a/x.bin"),
        judged(usual=score(2), log="b/x.bin"),
        judged(rate_hz=4, log="c/y.bin"),
    ]
    table, advice = across_flights(flights), flights[0].firmware.advice
    assert [" ".join(line.split()) for line in table_text(table).splitlines()[4:7]] == [
        f"200 Hz 0.50° 400 Hz {advice} 0.100° a/x.bin",
        "200 Hz 2.00° 400 Hz taylor 0.100° b/x.bin",
        "4 Hz 0.50° 400 Hz (too slow) - y.bin",
    ]
    assert f"under 1° on both flights that could be judged is {advice}." in table.note


def test_the_page_keeps_text_as_text_and_needs_nothing_else():
    flight = judged(labels=AWKWARD_TEXTS, log="<img src=x>.tlog", warnings=["no-gps"])
    overview = Overview(LANES)
    overview(rows(30))
    page = Page(
        [
            Result(
                flight,
                plots.pictures(overview, flight, dict.fromkeys(LANES, (np.arange(9.0), np.ones(9)))),
                ["groundstation", "<b>"],
            )
        ],
        ["<i>.bin: bad"],
    )
    assert {*AWKWARD_TEXTS, "<img src=x>.tlog", "<i>.bin: bad", "groundstation '<b>'"} <= set(page.texts)
    assert not {"script", "link", "b", "i"} & {tag for tag, _ in page.tags}
    assert all(attributes["href"].startswith("#") for _, attributes in page.tags if "href" in attributes)
    sources = [attributes["src"].partition(",") for _, attributes in page.tags if "src" in attributes]
    assert [kind for kind, _, _ in sources] == ["data:image/svg+xml;base64"] * 5
    assert all(ElementTree.fromstring(base64.b64decode(data)).tag.endswith("svg") for _, _, data in sources)
    order = [
        flight.verdict.headline,
        "In the firmware's loop: 400 Hz, first-order step, float32",
        "Attitude",
        "Test points",
        "Link quality",
        "Warnings",
    ]
    assert sorted(order, key=page.texts.index) == order


@pytest.mark.parametrize("edges", [[0, 4, 42.2, 43.3, 43.5, 44.6, 45.3, 50], np.arange(41.0)])
def test_test_points_are_not_named_like_markers_and_no_names_overprint(edges):
    flight = judged(labels=["#2; bisector"] * (len(edges) - 1))
    points = [
        replace(point, start_s=start, end_s=end)
        for point, (start, end) in zip(flight.summary.test_points, pairwise(edges), strict=True)
    ]
    flight = judged(test_points=points)
    assert re.search(r"\n  T2 .* #2; bisector\n", flight_text(flight))
    overview = Overview(LANES)
    overview(rows(300))
    with matplotlib.rc_context(plots.STYLE):
        figure = plots._errors(overview, flight.summary)
    labels = figure.axes[0].child_axes[0].get_xticklabels()
    assert len(labels) >= 4 and all(re.fullmatch(r"T\d+", label.get_text()) for label in labels)
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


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
