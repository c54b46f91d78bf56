"""Starting, moving and ending a recording from the window."""

import errno
import os

import pytest
from PyQt5.QtWidgets import QFileDialog

from groundstation.notices import Notice
from groundstation.ui import question
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.glance import DataTile
from groundstation.ui.panels.live_bar import LiveBar
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.sounds import wave_of
from tests.support.streams import analysed, analyze_log
from tests.ui.driver import pretend


def badge(operator):
    return operator.panel(DataTile).reading.badge.text


def test_recording_stops_and_starts(live, tmp_path):
    operator = live(record=tmp_path / "first.tlog")
    operator.fly(2)
    fields = operator.panel(StatusBar).fields
    assert badge(operator).startswith("RECORDING")
    assert fields["Recording"].text().startswith("first.tlog, ")
    operator.wait(lambda: fields["Vehicle"].text() == "1:1 ardupilot copter")
    operator.wait(lambda: fields["Reference"].text() == "SIMSTATE (truth)")
    operator.press("Ctrl+R", "Ctrl+R")
    operator.wait(lambda: badge(operator).startswith("NOT RECORDING"))
    operator.click(operator.panel(LiveBar).record)
    operator.wait(lambda: operator.view.status.recording)
    second = operator.view.status.recording
    operator.fly(2)
    assert f"started {second.name}" in [
        event.text for event in operator.board.docks.open["Attitude"].labels.events
    ]
    operator.window.custody.close()
    assert all(analyze_log(path)["imu"]["samples"] > 0 for path in (tmp_path / "first.tlog", second))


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
    operator.wait(lambda: badge(operator).startswith("RECORDING AT RISK"), flying=True)
    operator.wait(lambda: wave_of(["recording"]) in played, flying=True)
    operator.press("Ctrl+Shift+R")
    operator.choose_file(tmp_path / "other.tlog")
    operator.wait(lambda: "full-rest.tlog" in operator.panel(Banner).text.text(), flying=True)
    operator.fly(1)
    assert badge(operator).startswith("RECORDING")
    operator.window.custody.close()
    assert analysed(tmp_path / "other.tlog")[0]["duration_s"] > 0.8


@pytest.mark.parametrize("way", ["Ctrl+W", "Ctrl+Q", "Ctrl+R", "the button", "the window's cross"])
def test_every_way_to_end_a_recording_asks_first(live, tmp_path, monkeypatch, way):
    operator = live(record=tmp_path / "flight.tlog")
    operator.fly(1)
    window, station, asking = operator.window, operator.view.source, operator.window.commands.question
    by_mouse = {"the button": operator.panel(LiveBar).record.click, "the window's cross": window.close}
    end = by_mouse.get(way, lambda: operator.press(way))

    def is_recording():
        return window.isVisible() and window.flight and station.status().recording

    end()
    operator.press("5")  # the keys stay live
    operator.wait(lambda: station.status().settings.method == "bisector", flying=True)
    operator.click(asking.no)
    assert asking.isHidden() and is_recording()
    with monkeypatch.context() as patch:
        patch.setattr(question, "ANSWER_WITHIN_S", 0)
        end()
        operator.wait(asking.isHidden)
    end()
    if way in by_mouse:
        end()  # a double click is no answer
    assert asking.isVisible() and is_recording()
    operator.click(asking.yes) if way in by_mouse else end()
    operator.wait(lambda: not is_recording())


def test_recordings_head_the_recent_logs_and_the_chooser_starts_there(live, tmp_path):
    operator = live(record=tmp_path / "first.tlog")
    operator.fly(1)
    operator.click(operator.panel(LiveBar).record)
    operator.click(operator.window.commands.question.yes)
    operator.wait(lambda: not operator.view.status.recording)
    operator.press("Ctrl+R")
    operator.fly(1)
    second = operator.view.status.recording
    operator.press("Ctrl+W", "Ctrl+W")
    recent = operator.window.start_page.log.recent
    assert [recent.item(row).text().split()[0] for row in range(recent.count())] == [
        second.name,
        "first.tlog",
    ]
    assert not operator.window.message.isVisible()
    operator.press("Ctrl+O")
    assert second.name in operator.window.findChild(QFileDialog).directory().entryList()


def test_a_recording_that_the_disk_did_not_take_is_not_called_saved(live, tmp_path):
    operator = live(record=tmp_path / "a.tlog")
    operator.fly(1)
    pretend(operator, warnings=(Notice.of("disk-full"),))
    operator.press("Ctrl+R", "Ctrl+R")
    assert "may lack its end" in operator.said[-1]
