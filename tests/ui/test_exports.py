"""Saving the view as a picture or a table."""

import csv
import threading

import numpy as np
import pytest
from PyQt5.QtGui import QImage

from groundstation.ui.exports import named_after


@pytest.mark.parametrize(
    ("log", "name"),
    [("a.b.tlog", "a.b.csv"), ("00012.BIN.xz", "00012.csv"), ("all.zip/logs/7.ulg", "7.csv")],
)
def test_an_export_is_named_after_its_log(tmp_path, log, name):
    assert named_after(tmp_path / log, ".csv") == tmp_path / name


def test_exports_hold_the_view_and_never_replace_the_log(replay, demo_log, tmp_path):
    operator = replay(at=25, method="taylor")
    shown = operator.window.flight.grab().toImage().convertToFormat(QImage.Format_RGB32)
    operator.press("Ctrl+P")
    operator.choose_file(tmp_path / "view")
    assert QImage(str(tmp_path / "view.png")).convertToFormat(QImage.Format_RGB32) == shown
    assert shown.pixelColor(1, 1).name() == operator.view.theme.window
    operator.view.select(5, 25)
    operator.press("Ctrl+E")
    operator.choose_file(tmp_path / "view.csv")
    operator.wait(lambda: "view.csv" in operator.said[-1])
    with (tmp_path / "view.csv").open() as file:
        rows = list(csv.DictReader(file))
    table = operator.view.source.history.table(5, 25)
    assert [float(row["time_s"]) for row in rows] == pytest.approx(table["time"])
    assert np.allclose([float(row["roll_deg"]) for row in rows], table["roll"], atol=1e-3)
    assert any("divergence: taylor" in row["event"] for row in rows)
    (tmp_path / "link.csv").symlink_to(demo_log)
    size = demo_log.stat().st_size
    operator.window.flight.exports.write_csv((5, 25), False, tmp_path / "link.csv")
    operator.wait(lambda: "link.csv" in operator.said[-1])
    assert demo_log.stat().st_size == size and not operator.said[-1].startswith("Saved")


def test_a_cancelled_export_leaves_no_file(replay, tmp_path, monkeypatch):
    operator = replay()
    history, go_on = operator.view.source.history, threading.Event()
    table = history.table

    def slow_table(*span, **how):
        if threading.current_thread() is not threading.main_thread():
            go_on.wait(20)
        return table(*span, **how)

    monkeypatch.setattr(history, "table", slow_table)
    operator.press("Ctrl+E")
    operator.choose_file(tmp_path / "view.csv")
    strip = operator.window.flight.exports.strip
    operator.wait(strip.isVisible)
    operator.click(strip.cancel)
    go_on.set()
    operator.wait(strip.isHidden)
    assert not list(tmp_path.iterdir())
