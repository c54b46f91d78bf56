"""Running the window as the program."""

from PyQt5.QtGui import QImage

from groundstation.live.station import Station
from groundstation.ui.app import run_window
from groundstation.ui.faults import log_path
from groundstation.ui.panels.horizon import Horizon
from tests.support.streams import analyze_log


def test_run_window_quits_when_asked_takes_its_picture_and_closes_the_source(qapp, tmp_path, monkeypatch):
    station, closed = Station.demo(), []
    close = station.close
    monkeypatch.setattr(station, "close", lambda: closed.append(close()))
    run_window(station, screenshot=tmp_path / "exit.png", should_quit=lambda: station.status().samples > 2)
    assert QImage(str(tmp_path / "exit.png")).width() == 1366
    assert len(closed) == 1


def test_a_fault_is_shown_and_logged_once_and_recording_goes_on(live, tmp_path, monkeypatch):
    operator = live(record=tmp_path / "flight.tlog")
    monkeypatch.setattr(Horizon, "draw", lambda *_: 1 / 0)
    operator.fly(1)
    operator.fly(1)
    assert operator.window.message.isVisible()
    assert len(operator.said) == 1 and "ZeroDivisionError" in operator.said.pop()
    assert "ZeroDivisionError" in log_path().read_text()
    operator.window.custody.close()
    assert analyze_log(tmp_path / "flight.tlog")["duration_s"] > 1.8
