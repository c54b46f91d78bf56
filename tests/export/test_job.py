"""The terminal's answer is worked out with fewer lanes than the report's, and must be the same."""

import pytest

from groundstation.analysis.flight import judge_flight
from groundstation.export.first_page import first_page
from groundstation.export.job import Job
from tests.support.marked import write_recording

ON_TAYLOR = {0: {"start": {"method": "taylor"}}}


@pytest.mark.parametrize(
    ("commands", "flight", "overrides", "has_every_lane"),
    [
        (ON_TAYLOR, {"scenario": "flips", "rate": 100}, {}, False),
        (ON_TAYLOR, {"scenario": "turns", "rate": 4}, {"loop_rate": 50}, False),
        (ON_TAYLOR | {9: {"set": {"method": "bisector"}}}, {"scenario": "flips", "rate": 100}, {}, True),
        (ON_TAYLOR, {"scenario": "demo", "rate": 100}, {"loop_rate": 25}, True),
        (ON_TAYLOR | {10: {"set": {"loop_rate": 10}}}, {"scenario": "flips", "rate": 100}, {}, True),
        ({0: {"start": {"loop_rate": "off"}}}, {"scenario": "flips", "rate": 100}, {}, True),
    ],
)
def test_the_first_page_is_that_of_all_lanes(tmp_path, commands, flight, overrides, has_every_lane):
    log = write_recording(tmp_path / "a.tlog", 25, commands, **flight)
    quick = Job(log, overrides).run(lambda share: None).flight
    assert first_page(quick) == first_page(judge_flight(log, overrides, for_people=True).result)
    assert ("polar" in quick.summary.methods) == has_every_lane
