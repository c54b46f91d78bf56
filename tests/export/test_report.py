"""The HTML report, as a browser would first show it."""

import base64
import io
import math
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from groundstation.analysis.advice import export_command
from groundstation.export.job import Job, Result
from groundstation.export.palette import method_colour
from groundstation.export.report import write_report
from groundstation.notices import CATALOGUE, Notice
from groundstation.replay.replay import Replay
from groundstation.session.alarms import Alarms
from tests.support.marked import write_recording
from tests.support.streams import wait_until
from tests.support.summaries import AWKWARD_TEXTS, judged

MARKERS = {3: "flaps $1 and $2", 12: "旋回 <b>"}


class Page(HTMLParser):
    def __init__(self, results, failures=()):
        super().__init__()
        self.tags, self.texts, self.showing, self.pictures_showing = [], [], [], []
        self._open = []
        file = io.BytesIO()
        write_report(file, results, failures)
        self.feed(file.getvalue().decode())

    def _is_showing(self):
        return "head" not in self._open and self._open.count("details") <= self._open.count("summary")

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes), self._is_showing()))
        self._open += [tag] if tag in ("head", "details", "summary") else []
        if tag == "img" and self._is_showing():
            self.pictures_showing.append(base64.b64decode(dict(attributes)["src"].partition(",")[2]).decode())

    def handle_endtag(self, tag):
        if tag in ("head", "details", "summary"):
            assert self._open.pop() == tag

    def handle_data(self, text):
        self.texts.append(text)
        self.showing += text.split() if self._is_showing() else []

    def tables_showing(self):
        return sum(tag == "table" and is_showing for tag, _, is_showing in self.tags)


@pytest.fixture(scope="module")
def flips(tmp_path_factory):
    commands = {time_s: {"mark": time_s, "text": text} for time_s, text in MARKERS.items()}
    commands[5] = {"set": {"method": "none"}}
    log = write_recording(
        tmp_path_factory.mktemp("logs") / "a.tlog", 30, commands, scenario="flips", rate=200
    )
    return Job(log, {"loop_rate": 50}, wants_pictures=True).run(lambda share: None)


def test_the_first_page_has_the_answer_the_aircraft_the_date_one_plot_and_one_table(flips):
    page = Page([flips])
    text = " ".join(page.showing)
    assert (
        flips.flight.firmware.short_headline in text
        and "ArduPilot copter" in text
        and "1 January 2025" in text
    )
    assert export_command(flips.flight.firmware.recipe) in page.texts  # an element of its own, to copy
    assert (len(page.pictures_showing), page.tables_showing()) == (1, 1) and len(page.showing) < 400


def test_the_plot_names_the_modes_and_markers_and_has_the_windows_colours(flips):
    (svg,) = Page([flips]).pictures_showing
    texts = {text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}
    assert {*MARKERS.values(), "STABILIZE", "LOITER", "ACRO"} <= texts
    assert all(f"stroke: {method_colour(name)}" in svg for name in ("taylor", "bisector", "polar"))


def test_it_lists_the_alarms_that_a_replay_raises(flips):
    replay, alarms = Replay(flips.flight.log, {"loop_rate": 50}), Alarms(live=False)
    try:
        wait_until(lambda: replay.is_complete)
        replay.seek(math.inf)
        alarms.check(replay.history, replay.status())
    finally:
        replay.close()
    assert flips.alarms == [alarm.as_event() for alarm in alarms.all] != []
    assert flips.alarms[0].text in " ".join(Page([flips]).showing)


def test_it_needs_nothing_else(flips):
    tags = Page([flips]).tags
    assert not {"script", "link", "a"} & {tag for tag, _, _ in tags}
    sources = [attributes["src"].partition(",") for _, attributes, _ in tags if "src" in attributes]
    assert {kind for kind, _, _ in sources} == {"data:image/svg+xml;base64"}
    assert all(ElementTree.fromstring(base64.b64decode(data)).tag.endswith("svg") for _, _, data in sources)


def test_text_stays_text():
    flight = judged(labels=AWKWARD_TEXTS, log="<img src=x>.tlog")
    page = Page([Result(flight, ["groundstation", "<b>"])], ["<i>.bin: bad"])
    assert {*AWKWARD_TEXTS, "<img src=x>.tlog", "<i>.bin: bad", "groundstation '<b>'"} <= set(page.texts)
    assert not {"script", "img", "b", "i"} & {tag for tag, _, _ in page.tags}


def test_a_flight_with_many_warnings_still_shows_under_400_words_and_folds_them_all(flips):
    codes = [
        "damaged",
        "saturation",
        "poor-gyro",
        "vibration",
        "bad-samples",
        "shared-id",
        "stale",
        "diverged",
    ]
    warnings = [Notice.of(code) for code in codes]
    page = Page([flips._replace(flight=judged(warnings=warnings, added={"taylor": 2, "bisector": 3}))])
    assert len(page.showing) < 400 and CATALOGUE["saturation"].cause in " ".join(page.showing)
    assert all(warning.text in "".join(page.texts) for warning in warnings)


def test_a_refusal_has_no_table_of_methods_even_folded():
    page = Page([Result(judged(duration_s=0.2, labels=["start", "climb"]), [])])
    assert "No advice" in " ".join(page.showing) and "table" not in {tag for tag, _, _ in page.tags}


def test_several_flights_show_one_table_and_each_is_folded(flips):
    page = Page([flips, flips._replace(flight=judged(log="b.tlog"))])
    assert (len(page.pictures_showing), page.tables_showing()) == (0, 1)
    assert sum(tag == "article" for tag, _, _ in page.tags) == 2
