import json
import socket
import zipfile
from dataclasses import replace

import pytest
from PyQt5.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt5.QtGui import QDragEnterEvent, QDropEvent, QImage
from PyQt5.QtWidgets import QApplication, QDialog, QLabel, QListWidget, QMenu, QPushButton

from cy_core.normalizers import methods
from groundstation.live.station import Station
from groundstation.simulator import Aircraft, Flight
from groundstation.ui.app import run_window
from groundstation.ui.commands import key_names
from groundstation.ui.panels.alarms import AlarmTile
from groundstation.ui.panels.glance import DataTile
from groundstation.ui.panels.scoreboard import Scoreboard
from groundstation.ui.panels.settings import SettingsForm
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.preferences import FORMAT, preferences_path
from groundstation.ui.start import link as link_card
from groundstation.ui.theme import LIGHT
from tests.ui.driver import has, pixels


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
    assert operator.tile(DataTile).endswith("Costs the pilot 7%")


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


def test_the_side_panels_fold_and_stay_folded_until_one_is_wanted(replay):
    first = replay()
    width = first.board.width()
    first.click(first.window.flight.columns.handle(1))
    assert first.board.width() > width + 500
    first.press("Ctrl+Q")
    second = replay()
    flight = second.window.flight
    assert flight.columns.is_folded
    second.press("F4", "F6")
    assert (
        flight.tabs.width() > 450 and flight.tabs.height() == flight.rows.height() - flight.rows.handleWidth()
    )


def test_the_layout_and_theme_are_remembered(replay):
    first = replay()
    first.press("Ctrl+T")
    columns = first.window.flight.columns
    columns.moveSplitter(columns.sizes()[0] + 30, 1)
    first.click(first.panel(Scoreboard).rows["none"].tick)
    first.press("Ctrl+Q")
    assert json.loads(preferences_path().read_text())["format"] == FORMAT
    second = replay()
    assert has(pixels(second.board), LIGHT.surface).mean() > 0.5
    assert second.view.preferences.columns == columns.sizes()
    assert not second.panel(Scoreboard).rows["none"].tick.isChecked()


@pytest.mark.parametrize("kind", ["live", "replay"])
def test_every_key_is_in_a_menu_and_on_the_help_sheet_and_means_one_thing(kind, request):
    operator = request.getfixturevalue(kind)()
    actions = [action for action in operator.window.actions() if key_names(action)]
    keys = [key.toString() for action in actions for key in action.shortcuts()]
    assert len(keys) == len(set(keys)) > 25
    assert set(actions) <= {
        action for menu in operator.window.findChildren(QMenu) for action in menu.actions()
    }
    operator.press("F1")
    sheet = operator.window.findChild(QDialog)
    assert sheet.isVisible() and not sheet.isModal()
    listed = {label.text() for label in sheet.findChildren(QLabel)}
    assert {key_names(action) for action in actions} - listed == set("123456789")


def test_a_users_method_gets_a_row_and_a_curve(live):
    methods.register_normalizer("mine", lambda matrix: matrix * 1.001)
    try:
        operator = live()
        operator.fly(3)
        assert has(operator.chart("Orthogonality error"), operator.view.theme.lane("mine")).any()
        assert operator.view.chip_of("mine") == "10"
        chip = pixels(operator.panel(Scoreboard).rows["mine"])[:, 31:49]
        assert has(chip, operator.view.theme.lane("mine")).any()
        operator.click(operator.panel(Scoreboard).rows["mine"], QPoint(120, 10))
        operator.wait(lambda: operator.view.status.settings.method == "mine", flying=True)
        operator.window.drop_source()
        operator.window.custody.close()
    finally:
        del methods.user_methods["mine"]


def test_a_users_method_that_fails_raises_the_alarm(live):
    methods.register_normalizer("broken", lambda matrix: 1 / 0)
    try:
        operator = live(method="broken")
        operator.fly(3)
        assert "ALARM" in operator.tile(AlarmTile)
        operator.window.drop_source()
        operator.window.custody.close()
    finally:
        del methods.user_methods["broken"]


def test_run_window_quits_when_asked_takes_its_picture_and_closes_the_source(qapp, tmp_path, monkeypatch):
    station, closed = Station.demo(), []
    close = station.close
    monkeypatch.setattr(station, "close", lambda: closed.append(close()))
    run_window(station, screenshot=tmp_path / "exit.png", should_quit=lambda: station.status().samples > 2)
    assert QImage(str(tmp_path / "exit.png")).width() == 1366
    assert len(closed) == 1
