"""The first page: connect, open a log, or fly the demo. A failure is explained in its own card."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QIcon
from PyQt5.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QRadioButton,
    QWidget,
)

from groundstation.export.text import printable
from groundstation.live.station import Station
from groundstation.logs.places import data_folder
from groundstation.problems import InputError
from groundstation.replay.replay import Replay
from groundstation.session.settings import Settings
from groundstation.session.status import Source
from groundstation.simulator import SCENARIOS, Flight
from groundstation.telemetry.links import serial_ports
from groundstation.telemetry.links.spelling import DEFAULT_BAUD, SUGGESTED_PORT
from groundstation.ui import wording
from groundstation.ui.controls import button, column, holding, label, row
from groundstation.ui.dialogs import ask_for_file
from groundstation.ui.faults import attempt, reporter_of, slot
from groundstation.ui.preferences import Preferences, remember
from groundstation.ui.theme import RESOURCES
from groundstation.values import parse_rate

FORWARDED = f"udp:127.0.0.1:{SUGGESTED_PORT}"
USUAL_LINKS = {FORWARDED: "forwarded by the pilot's station", "tcp:127.0.0.1:5762": "ArduPilot's simulator"}
PILOTS_PORTS = (":14550", ":14551")  # never offered, even if used before: the pilot's station needs them
LOG_KINDS = "Flight logs (*.tlog *.TLOG *.raw *.rlog *.bin *.BIN *.log *.ulg);;All files (*)"
PORTS_EVERY_MS = 2000

# Is given a way to open a source, calls it, and shows the source.
Opener = Callable[[Callable[[], Source]], None]


class StartPage(QWidget):
    def __init__(self, preferences: Preferences, settings: Mapping[str, Any], opener: Opener) -> None:
        super().__init__()
        self.link = LinkCard(preferences, settings, opener)
        self.log = LogCard(preferences, settings, opener)
        self.demo = DemoCard(preferences, settings, opener)
        icon = QLabel()
        icon.setPixmap(QIcon(str(RESOURCES / "icon.svg")).pixmap(56, 56))
        purpose = "Compare DCM normalizers on an aircraft's telemetry. Everything runs on the ground."
        title = column(label("DCM ground station", "title"), label(purpose, "lead"), spacing=2)
        cards = row(self.link, self.log, self.demo, spacing=16)
        for place, share in enumerate((6, 5, 4)):
            cards.setStretch(place, share)
        page = holding(column(row(icon, title, None, spacing=14), cards, spacing=22))
        page.setMaximumSize(1240, 560)
        middle = row(None, page, None, margin=20)
        middle.setStretchFactor(page, 100)
        self.setLayout(middle)

    def fill(self) -> None:
        self.link.fill()
        self.log.fill()


class Card(QWidget):
    def __init__(self, preferences: Preferences, settings: Mapping[str, Any], opener: Opener) -> None:
        super().__init__()
        self._preferences, self._settings, self._opener = preferences, settings, opener
        self.problem = label(role="problem", wrap=True)
        self.problem.hide()
        self.setProperty("role", "card")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._build()

    def _build(self) -> None:
        raise NotImplementedError

    def _lay_out(self, title: str, lead: str, *parts: Any) -> None:
        *body, go = parts
        heading = label(title, "subtitle"), label(lead, "lead", wrap=True)
        self.setLayout(column(*heading, *body, self.problem, go, spacing=10, margin=18))

    def _open(self, make: Callable[[], Source]) -> bool:
        try:
            self._opener(make)
        except (InputError, ValueError) as error:
            if self.isVisibleTo(self.window()):
                self.problem.setText(wording.message(str(error)))
                self.problem.show()
            else:
                reporter_of(self).said.emit(str(error), True)
            return False
        self.problem.hide()
        return True


class LinkCard(Card):
    def _build(self) -> None:
        self.address = _field("Link", f"{FORWARDED}, tcp:HOST:PORT or COM3,57600")
        self.address.setText(next(iter([*self._recent(), *USUAL_LINKS])))
        self.known = _list("Serial ports and recent links")
        self.known.itemClicked.connect(lambda item: self.address.setText(item.data(Qt.ItemDataRole.UserRole)))
        self.known.itemDoubleClicked.connect(slot(self, self.connect_link))
        self.rate = _field("IMU rate (Hz)", "as much as the link can spare")
        self.vehicle = _field("Vehicle", "the first found, or SYS:COMP")
        self.imu = _field("IMU", "the first, or a name such as SCALED_IMU2")
        self.vehicle.setText(str(self._settings.get("vehicle") or ""))
        self.imu.setText(self._settings.get("imu") or "")
        self.record = QCheckBox("Record")
        self.record.setChecked(True)
        self.listen_only = QCheckBox("Listen only: send nothing")
        self.listen_only.toggled.connect(self.rate.setDisabled)
        self.listen_only.setChecked(self._preferences.listen_only)
        form = QFormLayout()
        for field in (self.address, self.rate, self.vehicle, self.imu):
            form.addRow(label(field.accessibleName()), field)
            field.returnPressed.connect(slot(self, self.connect_link))
        self.go = button("Connect", self.connect_link, "primary")
        lead = "Asks for the IMU stream, and restores the rates afterwards."
        ticks = row(self.record, self.listen_only, None, spacing=18)
        self._lay_out("Connect", lead, self.known, form, ticks, self.go)
        self._listed: dict[str, str] = {}
        watch = QTimer(self)
        watch.timeout.connect(slot(self, lambda: self.fill() if self.isVisible() else None))
        watch.start(PORTS_EVERY_MS)

    def _recent(self) -> list[str]:
        return [link for link in self._preferences.recent_links if not link.endswith(PILOTS_PORTS)]

    def fill(self) -> None:
        links = dict.fromkeys(self._recent(), "recent")
        links |= {f"{device},{DEFAULT_BAUD}": what or "serial port" for device, what in serial_ports()}
        links |= {link: what for link, what in USUAL_LINKS.items() if link not in links}
        if list(links.items()) != list(self._listed.items()):
            self._listed = links
            _fill(self.known, {link: f"{link}   ({what})" for link, what in links.items()})

    def connect_link(self) -> bool:
        link = self.address.text().strip()
        if opened := self._open(partial(self._station, link)):
            remember(self._preferences.recent_links, link)
            self._preferences.listen_only = self.listen_only.isChecked()
        return opened

    def _station(self, link: str) -> Station:
        chosen = {"vehicle": self.vehicle.text().strip() or None, "imu": self.imu.text().strip() or None}
        settings = Settings().changed(**{**self._settings, **chosen})
        silent = self.listen_only.isChecked()
        rate = None if silent else _typed(self.rate, parse_rate)
        return Station.connect(link, settings, rate=rate, listen_only=silent, record=self.record.isChecked())


class LogCard(Card):
    def _build(self) -> None:
        self.recent = _list("Recent logs")
        self.recent.itemClicked.connect(
            lambda item: attempt(self, self.open_log, Path(item.data(Qt.ItemDataRole.UserRole)))
        )
        self._empty = label("Drop a log here", "drop")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.go = button("Open a log…", self.browse, "primary")
        lead = "A .tlog from any station, ArduPilot's .bin or .log, or PX4's .ulg."
        self._lay_out("Replay", lead, self.recent, self._empty, self.go)
        self._empty.setSizePolicy(self.recent.sizePolicy())

    def fill(self) -> None:
        logs = self._preferences.recent_logs
        _fill(self.recent, {log: f"{Path(log).name}   (in {Path(log).parent.name})" for log in logs})
        self.recent.setVisible(bool(logs))
        self._empty.setVisible(not logs)

    def browse(self) -> None:
        """From the folder of the latest log, or else that of the recordings."""
        folders = (*(Path(log).parent for log in self._preferences.recent_logs), data_folder())
        folder = next(filter(os.path.isdir, folders), None)
        ask_for_file(self.window() or self, "Open a log", LOG_KINDS, self.open_log, folder=folder)

    def open_log(self, path: Path) -> None:
        self._open(partial(Replay, path, self._settings))


class DemoCard(Card):
    def _build(self) -> None:
        self.scenarios = {name: QRadioButton(name.capitalize()) for name in SCENARIOS}
        self.scenarios[Flight().scenario].setChecked(True)
        menu = column(spacing=1)
        for name, choice in self.scenarios.items():
            about = label(SCENARIOS[name], "muted", wrap=True)
            about.setContentsMargins(21, 0, 0, 6)
            menu.addWidget(choice)
            menu.addWidget(about)
        self.go = button("Fly the demo", self.fly, "primary")
        lead = "A built-in aircraft that speaks real MAVLink, with noise, GPS and truth."
        keys = label("Keys 1 to 9 switch the method, M drops a marker, and F1 lists the rest.", "lead", True)
        self._lay_out("Demo", lead, menu, None, keys, self.go)

    def fly(self) -> None:
        scenario = next(name for name, choice in self.scenarios.items() if choice.isChecked())
        settings = Settings().changed(**{"method": "taylor", **self._settings})
        self._open(partial(Station.demo, settings, flight=Flight(scenario)))


def _typed(field: QLineEdit, read: Callable[[str], float]) -> float | None:
    try:
        return read(field.text()) if field.text().strip() else None
    except ValueError as error:
        raise InputError(f"{field.accessibleName()}: {error}") from None


def _field(name: str, hint: str) -> QLineEdit:
    field = QLineEdit()
    field.setAccessibleName(name)
    field.setPlaceholderText(hint)
    return field


def _list(name: str) -> QListWidget:
    made = QListWidget()
    made.setAccessibleName(name)
    made.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return made


def _fill(target: QListWidget, texts: Mapping[str, str]) -> None:
    target.clear()
    for value, text in texts.items():
        QListWidgetItem(printable(text), target).setData(Qt.ItemDataRole.UserRole, value)
