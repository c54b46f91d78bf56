import gc
import runpy
import sys
import threading
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import ardupilotmega
from PyQt5.QtCore import QEvent, Qt, QTimer
from PyQt5.QtWidgets import QApplication, QHBoxLayout, QLineEdit, QWidget

from groundstation.simulator import Aircraft, Flight
from groundstation.ui import GroundStationWidget
from groundstation.ui.flight_view import FlightView
from groundstation.ui.panels.methods import Methods
from groundstation.ui.preferences import preferences_path
from tests.support.streams import analyze_log
from tests.ui.driver import PATIENCE_MS

EXAMPLE = Path(__file__).parents[2] / "examples" / "embed.py"


def status(widget):
    return widget.findChild(FlightView).view.status


def test_two_widgets_share_nothing_and_leave_their_host_alone(qtbot, qapp):
    before = qapp.styleSheet(), qapp.palette(), qapp.font(), sys.excepthook
    host, field = QWidget(), QLineEdit()
    one, other = GroundStationWidget(), GroundStationWidget(theme="light", method="polar")
    layout = QHBoxLayout(host)
    for widget in (one, other, field):
        layout.addWidget(widget)
    qtbot.addWidget(host)
    host.show()
    host.activateWindow()
    qtbot.waitUntil(host.isActiveWindow, timeout=PATIENCE_MS)
    for widget, key in ((one, Qt.Key_4), (field, Qt.Key_2)):
        widget.setFocus()
        qtbot.keyClick(QApplication.focusWidget(), key)
    one.feed(Aircraft(Flight("hover", rate=100)).advance(2))
    for message in ardupilotmega.MAVLink(None).parse_buffer(Aircraft(Flight(system=7)).advance(2)):
        other.feed(message)
    qtbot.waitUntil(lambda: status(one).samples > 190 and status(other).samples > 40, timeout=PATIENCE_MS)
    assert (status(one).settings.method, status(one).vehicle.system) == ("rotation", 1)
    assert (status(other).settings.method, status(other).vehicle.system) == ("polar", 7)
    assert field.text() == "2"
    assert (qapp.styleSheet(), qapp.palette(), qapp.font(), sys.excepthook) == before
    assert not preferences_path().exists()


def test_deleting_the_host_finishes_the_recording(qtbot, tmp_path):
    threads = set(threading.enumerate())
    host = QWidget()
    GroundStationWidget(parent=host, record=tmp_path / "fed.tlog").feed(Aircraft(Flight(rate=100)).advance(2))
    host.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.DeferredDelete)
    assert analyze_log(tmp_path / "fed.tlog")["imu"]["samples"] == pytest.approx(200, abs=1)
    qtbot.waitUntil(lambda: set(threading.enumerate()) <= threads, timeout=PATIENCE_MS)


def test_a_forgotten_widget_can_be_collected_on_another_thread(qtbot):
    threads = set(threading.enumerate())
    widget = GroundStationWidget()
    widget.cycle = widget
    del widget
    collector = threading.Thread(target=gc.collect)
    collector.start()
    collector.join()
    qtbot.waitUntil(lambda: set(threading.enumerate()) <= threads, timeout=PATIENCE_MS)


def test_wrong_arguments_name_their_cure(qtbot):
    for arguments, cure in (({"method": "best"}, "choose taylor"), ({"link": "radio"}, "udp:HOST:PORT")):
        with pytest.raises(ValueError, match=cure):
            GroundStationWidget(**arguments)
    widget = GroundStationWidget()
    qtbot.addWidget(widget)
    with pytest.raises(TypeError, match="bytes or a pymavlink message"):
        widget.feed("text")
    with pytest.raises(ValueError, match="pack"):
        widget.feed(ardupilotmega.MAVLink_heartbeat_message(0, 0, 0, 0, 0, 3))


def test_the_example_runs(qapp):
    seen = []

    def watch():
        shown = [
            widget.findChild(GroundStationWidget) for widget in qapp.topLevelWidgets() if widget.isVisible()
        ]
        seen[:] = [status(widget) for widget in shown if widget]
        if (seen and seen[0].samples > 5) or not deadline.isActive():
            qapp.quit()

    deadline, timer = QTimer(singleShot=True), QTimer(timeout=watch)
    deadline.start(PATIENCE_MS)
    timer.start(20)
    example = runpy.run_path(str(EXAMPLE))
    for each in (timer, example["timer"]):
        each.stop()
    rows = example["window"].findChild(Methods).rows.values()
    assert all(row.visibleRegion().boundingRect() == row.rect() for row in rows)
    example["window"].close()
    assert seen[0].samples > 5 and seen[0].settings.method == "bisector"
