"""Dropping and naming markers, live and in a replay."""

import shutil
from pathlib import Path

import pytest
from PyQt5.QtWidgets import QInputDialog

from groundstation.session.markers import markers_path
from tests.support.streams import analyze_log
from tests.ui.driver import texts


def test_a_marker_drops_at_once_and_its_text_follows_without_switching(live, tmp_path):
    operator = live(record=tmp_path / "flight.tlog")
    operator.fly(1)
    operator.press("M", "5")
    operator.fly(1)
    operator.wait(lambda: texts(operator, "marker") and texts(operator, "switch"))
    dropped = next(event.time_s for event in operator.view.events if event.kind == "marker")
    operator.press("N")
    operator.type("run 12 <b>m</b>")
    operator.press("Return", "2")
    operator.wait(lambda: len(texts(operator, "switch")) == 2, flying=True)
    operator.fly(1)
    operator.window.custody.close()
    events = analyze_log(tmp_path / "flight.tlog")["events"]
    assert [e["text"] for e in events if e["kind"] == "switch"] == ["bisector", "sqrt3"]
    markers = [(e["time_s"], e["text"]) for e in events if e["kind"] == "marker"]
    assert markers == [(pytest.approx(dropped), "run 12 <b>m</b>")]


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        (("Ctrl+W", "Ctrl+W"), "stall at 4 m"),
        (("Ctrl+R", "Ctrl+R"), "stall at 4 m"),
        (("Esc", "Ctrl+W", "Ctrl+W"), "#1"),
    ],
)
def test_marker_text_without_enter_is_kept_when_the_recording_ends(live, tmp_path, keys, kept):
    operator = live(record=tmp_path / "flight.tlog")
    operator.fly(1)
    operator.press("N")
    operator.type("stall at 4 m")
    operator.press(*keys)
    operator.window.custody.close()
    events = analyze_log(tmp_path / "flight.tlog")["events"]
    assert [event["text"] for event in events if event["kind"] == "marker"] == [kept]


def test_markers_are_added_named_and_removed_beside_the_log(replay, demo_log, tmp_path):
    log = Path(shutil.copy(demo_log, tmp_path))
    operator = replay(at=7, path=log)
    operator.press("M")
    operator.view.seek(9)
    operator.press("N")
    dialog = operator.window.findChild(QInputDialog)
    dialog.setTextValue("stall <b>1</b>")
    dialog.accept()
    operator.activate()
    operator.press("M")
    assert [(e.time_s, e.text) for e in operator.view.events if e.kind == "marker"] == [
        (7, "stall <b>1</b>"),
        (9, "#2"),
    ]
    operator.press("Del")
    assert [e.text for e in replay(path=log).view.events if e.kind == "marker"] == ["stall <b>1</b>"]
    assert log.read_bytes() == demo_log.read_bytes()
    markers_path(log).write_text("{")
    assert "damaged" in replay(path=log).view.warning("bad-markers").text
