import pytest

from groundstation import analyze
from groundstation.session.markers import add_marker, markers_path
from tests.support.marked import write_recording
from tests.support.streams import analyze_log

SWITCH, MARK = {"set": {"method": "polar"}}, {"mark": 1, "text": "flaps"}


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ({5: SWITCH, 5.6: MARK}, [("start", "exact"), ("polar; flaps", "polar")]),
        ({5: MARK, 5.6: SWITCH}, [("start", "exact"), ("flaps; polar", "polar")]),
        ({5: SWITCH, 8: MARK}, [("start", "exact"), ("polar", "polar"), ("flaps", "polar")]),
        (
            {5: SWITCH, 5.6: MARK, 6.2: MARK},
            [("start", "exact"), ("polar; flaps", "polar"), ("flaps", "polar")],
        ),
    ],
)
def test_a_switch_and_a_marker_at_once_open_one_test_point(tmp_path, commands, expected):
    log = write_recording(tmp_path / "a.tlog", 10, commands, scenario="turns", rate=50)
    summary = analyze_log(log)
    points = summary["test_points"]
    assert [(point["label"], point["method"]) for point in points] == expected
    assert sum(point["samples"] for point in points) == summary["imu"]["samples"]
    assert points[1]["start_s"] == next(
        event["time_s"] for event in summary["events"] if event["kind"] == "switch"
    )
    alone = analyze_log(log, end=points[0]["end_s"] + 1e-4)
    assert points[0]["methods"]["taylor"] == pytest.approx(alone["methods"]["taylor"])


def test_markers_from_beside_the_log_are_events_test_points_and_notes(tmp_path):
    log = write_recording(tmp_path / "a.tlog", 10, scenario="turns", rate=50)
    for time_s, text in ((1.0, "early"), (6.01, "gust"), (99.0, "late")):
        add_marker(log, time_s, text)
    summary, columns = analyze(log, start=2)
    assert [event for event in summary["events"] if event["kind"] == "marker"] == [
        {"time_s": 6.01, "kind": "marker", "text": "gust"}
    ]
    assert [point["label"] for point in summary["test_points"]] == ["start", "gust"]
    assert columns["time_s"][columns["event"] == "marker: gust"] == pytest.approx([6.02], abs=0.011)
    markers_path(log).write_text("{")
    assert "markers.json are damaged" in str(analyze_log(log)["warnings"])
