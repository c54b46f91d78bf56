"""The start page, and its card for the demo."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PyQt5.QtGui import QIcon
from PyQt5.QtWidgets import (
    QLabel,
    QRadioButton,
    QWidget,
)

from groundstation.live.station import Station
from groundstation.session.settings import Settings
from groundstation.simulator import SCENARIOS, Flight
from groundstation.ui.controls import button, column, field, holding, label, row
from groundstation.ui.preferences import Preferences
from groundstation.ui.start.card import Card, Opener
from groundstation.ui.start.link import LinkCard
from groundstation.ui.start.log import LogCard
from groundstation.ui.theme import RESOURCES
from groundstation.values import unquoted


class StartPage(QWidget):
    def __init__(
        self,
        preferences: Preferences,
        settings: Mapping[str, Any],
        opener: Opener,
        load_normalizer: Callable[[], None],
    ) -> None:
        super().__init__()
        self._settings = settings
        self.vehicle = field("Vehicle", "the first heard, or a system id such as 2")
        self.imu = field("IMU", "the first, or a name such as SCALED_IMU2")
        self.vehicle.setText(str(settings.get("vehicle") or ""))
        self.imu.setText(settings.get("imu") or "")
        self.link = LinkCard(preferences, self._chosen, opener)
        self.log = LogCard(preferences, self._chosen, opener)
        self.demo = DemoCard(preferences, lambda: settings, opener)
        self.own = button("Load your own normalizer…", load_normalizer)
        icon = QLabel()
        icon.setPixmap(QIcon(str(RESOURCES / "icon.svg")).pixmap(56, 56))
        purpose = "Compare DCM normalizers on an aircraft's telemetry. Everything runs on the ground."
        title = column(label("DCM ground station", "title"), label(purpose, "lead"), spacing=2)
        cards = row(self.link, self.log, self.demo, spacing=16)
        for place, share in enumerate((6, 5, 4)):
            cards.setStretch(place, share)
        lead = label("If a link or a log has several:", "lead")
        which = row(lead, label("Vehicle"), self.vehicle, label("IMU"), self.imu, spacing=10)
        page = holding(column(row(icon, title, None, self.own, spacing=14), cards, which, spacing=18))
        page.setMaximumSize(1240, 600)
        middle = row(None, page, None, margin=20)
        middle.setStretchFactor(page, 100)
        self.setLayout(middle)

    def fill(self) -> None:
        self.link.fill()
        self.log.fill()

    def _chosen(self) -> dict[str, Any]:
        typed = {"vehicle": unquoted(self.vehicle.text()), "imu": unquoted(self.imu.text())}
        return {name: value for name, value in {**self._settings, **typed}.items() if value != ""}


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
        keys = label(
            "Keys 1 to 9 and 0 switch the method, M drops a marker, and F1 lists the rest.", "lead", True
        )
        self._lay_out("Demo", lead, menu, None, keys, self.go)

    def fly(self) -> None:
        scenario = next(name for name, choice in self.scenarios.items() if choice.isChecked())
        settings = Settings().changed(**{"method": "taylor", **self._settings()})
        self._open(partial(Station.demo, settings, flight=Flight(scenario)))
