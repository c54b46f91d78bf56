"""The window says what it has not measured, and what it has not saved."""

import errno
import os

import pytest
from PyQt5.QtWidgets import QApplication, QDialog

from cy_core.rows import Flag
from groundstation.replay.replay import Replay
from groundstation.simulator import Flight, write_tlog
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.glance import BestTile, HealthTile, RecordingTile
from groundstation.ui.panels.matrix import MatrixNumbers
from groundstation.ui.panels.scoreboard import Scoreboard
from groundstation.ui.sounds import wave_of
from groundstation.ui.theme import mixed
from tests.support.streams import analysed, frames_of
from tests.ui.driver import has


def test_settling_is_shaded_counted_and_not_ranked(replay):
    operator = replay(at=45)
    operator.view.look_at(25, 45)
    operator.settle()
    history, theme = operator.view.source.history, operator.view.theme
    rows = history.table(25, 45)
    settling = rows["time"][rows["flags"] & Flag.SETTLING != 0]
    shaded = has(operator.chart("Tilt error"), mixed(theme.surface, theme.muted, 0.25)).any(axis=0)
    assert shaded.mean() == pytest.approx((settling[-1] - settling[0]) / 20, abs=0.02)
    assert (
        not has(operator.chart("Orthogonality error"), mixed(theme.surface, theme.muted, 0.25)).all(0).any()
    )
    operator.view.selection = settling[0], 2 * settling[-1] - settling[0]
    operator.settle()
    assert operator.panel(Scoreboard).heading.state()[0].endswith(("not scored: 50%", "not scored: 51%"))
    assert operator.tile(BestTile).startswith("Cannot rank. The filter was settling")


def test_health_and_the_methods_judge_heading(replay, flight_logs):
    operator = replay(at=40, path=flight_logs / "onboard" / "px4_115_flight_nogps.ulg")
    error = abs(operator.view.sample.values["active.heading"])
    operator.view.preferences.heading_limit = error / 2
    operator.settle()
    assert operator.tile(HealthTile).startswith("Heading is off")
    operator.view.select(39, 41)
    operator.settle()
    text, failing = operator.panel(Scoreboard).rows["exact"].figures()[2]
    assert failing and float(text.rstrip("°")) == pytest.approx(error, rel=0.3)


def test_the_uncertainty_does_not_vouch_for_a_failing_method(replay):
    operator = replay(at=8, method="taylor")
    numbers = operator.panel(MatrixNumbers)
    assert numbers.shown[2] == f"uncertainty {operator.view.sample.values['tilt_uncertainty']:.2f}°"
    operator.view.seek(15)
    operator.settle()
    assert numbers.shown[2].endswith(f"method adds {operator.view.sample.values['active.added']:.0f}°")


def test_health_claims_no_tilt_once_the_reference_has_stopped(live):
    operator = live("hover")
    operator.fly(8)
    operator.wait(lambda: operator.tile(HealthTile).startswith("Healthy"), flying=True)
    advance = operator.aircraft.advance
    operator.aircraft.advance = lambda time: b"".join(f for f in frames_of(advance(time)) if f[7] in (0, 27))
    operator.fly(7)
    operator.wait(lambda: operator.tile(HealthTile).startswith("Unchecked."), flying=True)
    operator.wait(lambda: operator.view.warning("partial-reference"), flying=True)


def test_leaving_a_full_disk_for_another_loses_nothing_and_says_where_it_is(
    live, played, tmp_path, monkeypatch
):
    operator = live(record=tmp_path / "full.tlog")
    operator.fly(1)
    full, write = (tmp_path / "full.tlog").stat(), os.write

    def refuse(file, data):
        if os.path.samestat(os.fstat(file), full):
            raise OSError(errno.ENOSPC, "full")
        return write(file, data)

    monkeypatch.setattr(os, "write", refuse)
    operator.wait(lambda: operator.tile(RecordingTile).startswith("AT RISK"), flying=True)
    operator.wait(lambda: wave_of(["recording"]) in played, flying=True)
    operator.press("Ctrl+Shift+R")
    operator.choose_file(tmp_path / "other.tlog")
    operator.wait(lambda: "full-rest.tlog" in operator.panel(Banner).text.text(), flying=True)
    operator.fly(1)
    assert operator.tile(RecordingTile).startswith("RECORDING")
    operator.window.custody.close()
    assert analysed(tmp_path / "other.tlog")[0]["duration_s"] > 0.8


def test_a_log_whose_reading_was_cancelled_does_not_pass_for_whole(open_window, tmp_path, monkeypatch):
    with (tmp_path / "a.tlog").open("wb") as file:
        write_tlog(Flight("hover"), file, 5)
    note = Replay._note_progress
    monkeypatch.setattr(Replay, "_note_progress", lambda self, share: (self.cancel(), note(self, share)))
    operator = open_window(Replay(tmp_path / "a.tlog"))
    operator.wait(lambda: "only the first part" in operator.panel(Banner).text.text())


def test_the_flight_keys_work_in_the_help_sheet(live):
    operator = live()
    operator.fly(1)
    operator.press("F1")
    sheet = operator.window.findChild(QDialog)
    sheet.activateWindow()
    operator.wait(lambda: QApplication.activeWindow() is sheet)
    operator.press("M", "4")
    operator.wait(lambda: {"marker", "switch"} <= {e.kind for e in operator.view.events}, flying=True)
