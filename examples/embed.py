"""The ground station inside another PyQt5 program, fed with bytes that the program already has."""

import itertools

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication, QMainWindow

from groundstation.simulator import Aircraft, Flight
from groundstation.ui import GroundStationWidget

app = QApplication.instance() or QApplication([])
window = QMainWindow()
station = GroundStationWidget(method="bisector")
window.setCentralWidget(station)
window.resize(1366, 768)
window.show()
station.setFocus()

# Your own telemetry goes here: raw MAVLink bytes, or pymavlink messages.
aircraft, clock = Aircraft(Flight("turns")), itertools.count(0.02, 0.02)
timer = QTimer()
timer.timeout.connect(lambda: station.feed(aircraft.advance(next(clock))))
timer.start(20)

app.exec()
