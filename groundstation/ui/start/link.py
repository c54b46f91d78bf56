"""The card that connects to an aircraft."""

from functools import partial

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import (
    QCheckBox,
    QFormLayout,
)

from groundstation.live.station import Station
from groundstation.problems import InputError
from groundstation.session.settings import Settings
from groundstation.telemetry.links import caution, serial_ports
from groundstation.telemetry.links.spelling import DEFAULT_BAUD, SUGGESTED_PORT, parse_link
from groundstation.telemetry.rates.requester import DEFAULT_COST_PERCENT, DEFAULT_HZ
from groundstation.ui.controls import button, field, label, row, typed
from groundstation.ui.faults import slot
from groundstation.ui.preferences import remember
from groundstation.ui.start.card import Card, fill_list, make_list
from groundstation.values import parse_percent, parse_rate, unquoted

FORWARDED = f"udp:127.0.0.1:{SUGGESTED_PORT}"
USUAL_LINKS = {FORWARDED: "forwarded by the pilot's station", "tcp:127.0.0.1:5762": "ArduPilot's simulator"}
PILOTS_PORTS = (":14550", ":14551")  # never offered, even if used before: the pilot's station needs them
PORTS_EVERY_MS = 2000


class LinkCard(Card):
    def _build(self) -> None:
        self.address = field("Link", f"{FORWARDED}, tcp:HOST:PORT or COM3,57600")
        self.address.setText(next(iter([*self._recent(), *USUAL_LINKS])))
        self.known = make_list("Serial ports and recent links")
        self.known.itemClicked.connect(lambda item: self.address.setText(item.data(Qt.ItemDataRole.UserRole)))
        self.known.itemDoubleClicked.connect(slot(self, self.connect_link))
        self.rate = field("IMU rate (Hz)", f"{DEFAULT_HZ:g}, or less if the link has no room")
        self.pilot_cost = field(
            "Cost to pilot (%)", f"{DEFAULT_COST_PERCENT:g}: the most that their data may slow"
        )
        self.record = QCheckBox("Record")
        self.record.setChecked(True)
        self.listen_only = QCheckBox("Listen only: send nothing")
        for request in (self.rate, self.pilot_cost):
            self.listen_only.toggled.connect(request.setDisabled)
        self.listen_only.setChecked(self._preferences.listen_only)
        form = QFormLayout()
        for each in (self.address, self.rate, self.pilot_cost):
            form.addRow(label(each.accessibleName()), each)
            each.returnPressed.connect(slot(self, self.connect_link))
        self.go = button("Connect", self.connect_link, "primary")
        lead = "Asks only for data that the pilot's link can spare, and puts the rates back afterwards."
        ticks = row(self.record, self.listen_only, None, spacing=18)
        self._lay_out("Connect", lead, self.known, form, ticks, self.go)
        self._cautioned = ""  # the link that has been warned of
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
            fill_list(self.known, {link: f"{link}   ({what})" for link, what in links.items()})

    def connect_link(self) -> bool:
        link = unquoted(self.address.text())
        if opened := self._open(partial(self._station, link)):
            remember(self._preferences.recent_links, str(parse_link(link)))
            self._preferences.listen_only = self.listen_only.isChecked()
        return opened

    def _station(self, link: str) -> Station:
        settings = Settings().changed(**self._settings())
        silent = self.listen_only.isChecked()
        requests = {"rate": typed(self.rate, parse_rate), "pilot_cost": typed(self.pilot_cost, parse_percent)}
        asked = {name: value for name, value in requests.items() if value is not None and not silent}
        if not silent and link != self._cautioned and (notice := caution(link)):
            self._cautioned = link
            raise InputError(f"{notice.text} To call it all the same, press Connect again.")
        return Station.connect(link, settings, listen_only=silent, record=self.record.isChecked(), **asked)
