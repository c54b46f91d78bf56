"""Connecting, opening a log and flying the demo from the start page."""

import socket
import zipfile
from dataclasses import replace
from functools import partial

import pytest
from PyQt5.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt5.QtGui import QDragEnterEvent, QDropEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QListWidget,
    QPushButton,
)

from groundstation.live.station import Station
from groundstation.simulator import Aircraft, Flight
from groundstation.ui.panels.settings import SettingsForm
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.preferences import Preferences
from groundstation.ui.start import link as link_card
from tests.ui.driver import PATIENCE_MS


@pytest.fixture
def udp():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        yield taken


def drop(window, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    how = Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier
    QApplication.sendEvent(window, QDragEnterEvent(QPoint(5, 5), *how))
    QApplication.sendEvent(window, QDropEvent(QPointF(5, 5), *how))


def test_connecting_explains_failures_in_place_then_records_and_remembers(open_window, udp):
    operator = open_window()
    card, address = operator.window.start_page.link, udp.getsockname()
    link = f"udp:127.0.0.1:{address[1]}"
    for text, cause in (("nonsense", "is not a link"), (link, "in use")):
        operator.enter(card.address, text)
        assert card.problem.isVisible() and cause in card.problem.text()
    udp.close()
    operator.click(card.listen_only, QPoint(8, 8))
    operator.click(card.go)
    aircraft = Aircraft(Flight("hover"))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for step in range(1, 40):
            sender.sendto(aircraft.advance(step / 20), address)
    operator.press("3")
    operator.wait(lambda: operator.view.status.samples and operator.view.status.settings.method == "sqrt2")
    assert operator.view.status.recording.exists()
    operator.press("Ctrl+W", "Ctrl+W")
    assert card.isVisible() and card.known.item(0).text().startswith(link)
    operator.window.close()
    assert open_window().window.start_page.link.listen_only.isChecked()


def test_serial_ports_are_listed(open_window, monkeypatch):
    monkeypatch.setattr(link_card, "serial_ports", lambda: [("/dev/ttyUSB7", "SiK radio")])
    operator = open_window()
    card = operator.window.start_page.link
    operator.click_item(card.known, 0)
    assert card.address.text() == "/dev/ttyUSB7,57600"


def test_logs_open_by_drop_dialog_and_recent_list(open_window, demo_log, tmp_path):
    operator = open_window()
    card = operator.window.start_page.log
    (tmp_path / "empty.tlog").touch()
    drop(operator.window, tmp_path / "empty.tlog")
    assert card.problem.isVisible() and "empty" in card.problem.text()
    drop(operator.window, demo_log)
    assert operator.view.replay
    operator.press("Ctrl+W")
    operator.click_item(card.recent, 0)
    assert operator.view.status.name == demo_log.name
    first = operator.view.replay
    operator.press("Ctrl+O")
    operator.choose_file(demo_log)
    assert operator.view.replay is not first
    operator.press("Space")
    assert not operator.view.replay.playing


def test_a_double_click_on_a_recent_log_only_opens_it(open_window, demo_log, qapp, request):
    request.addfinalizer(partial(qapp.setDoubleClickInterval, qapp.doubleClickInterval()))
    qapp.setDoubleClickInterval(PATIENCE_MS)  # so that a busy machine still makes one double click of it
    Preferences(recent_logs=[str(demo_log)]).save()
    operator = open_window()
    window, recent = operator.window, operator.window.start_page.log.recent
    at = recent.viewport().mapTo(window, recent.visualItemRect(recent.item(0)).center() + QPoint(60, 60))
    operator.click_item(recent, 0)
    assert operator.board.rect().contains(operator.board.mapFrom(window, at))
    QTest.mouseDClick(window.windowHandle(), Qt.LeftButton, pos=at)
    operator.settle()
    assert operator.board.docks.enlarged is None


def test_an_archive_of_several_logs_offers_a_choice(open_window, demo_log, tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.write(demo_log, "logs/1.tlog")
        archive.write(demo_log, "logs/2.tlog")
    operator = open_window()
    drop(operator.window, tmp_path / "day.zip")
    sheet = operator.window.findChild(QDialog)
    operator.click_item(sheet.findChild(QListWidget), 1)
    operator.click(sheet.findChild(QPushButton))
    assert operator.view.replay.path == tmp_path / "day.zip" / "logs" / "2.tlog"
    operator.wait(lambda: operator.view.status.samples)


def test_the_cost_to_the_pilot_is_set_before_and_during_the_flight(open_window, udp):
    operator = open_window()
    card, port = operator.window.start_page.link, udp.getsockname()[1]
    udp.close()
    card.address.setText(f" 'UDP:127.0.0.1:{port}' ")
    operator.enter(card.pilot_cost, "80%")
    assert "0 to 50" in card.problem.text()
    operator.enter(card.pilot_cost, "12,5 %")
    assert operator.view.status.pilot_cost_limit == 0.125
    assert operator.view.preferences.recent_links == [f"udp:127.0.0.1:{port}"]
    operator.press("F3")
    operator.enter(operator.panel(SettingsForm).fields["pilot_cost"], "20")
    real = operator.view.source.status
    operator.view.source.status = lambda: replace(real(), pilot_cost=0.07, time_s=1.0, stale=False)
    operator.settle()
    assert operator.panel(StatusBar).fields["Cost to pilot"].text() == "7% (limit 20%)"


def test_one_of_px4s_own_ports_is_called_only_after_a_warning(open_window, monkeypatch):
    called = []
    monkeypatch.setattr(Station, "connect", lambda link, *_, **__: called.append(link) or Station.fed(link))
    operator = open_window()
    card = operator.window.start_page.link
    operator.enter(card.address, "udpout:127.0.0.1:18570")
    assert "PX4's own" in card.problem.text() and not called
    operator.click(card.go)
    assert called


def test_the_demo_flies_and_a_dropped_log_does_not_end_it(open_window, demo_log):
    operator = open_window()
    operator.click(operator.window.start_page.demo.scenarios["spin"], QPoint(6, 8))
    operator.click(operator.window.start_page.demo.go)
    operator.wait(lambda: operator.view.status.samples)
    assert operator.view.status.settings.method == "taylor"
    drop(operator.window, demo_log)
    assert operator.view.live and "Close the live view first" in operator.said[-1]


def test_the_pilots_port_is_never_offered(open_window):
    Preferences(recent_links=["udp:0.0.0.0:14550", "udp:127.0.0.1:14551"]).save()
    card = open_window().window.start_page.link
    assert card.address.text() == "udp:127.0.0.1:14561"
    offered = [card.known.item(row).text() for row in range(card.known.count())]
    assert "1455" not in " ".join([*offered, card.address.placeholderText()])


def test_a_live_view_refuses_a_log_before_one_is_chosen(live):
    operator = live()
    operator.press("Ctrl+O")
    assert "Close the live view first" in operator.said[-1] and not operator.window.findChild(QFileDialog)
