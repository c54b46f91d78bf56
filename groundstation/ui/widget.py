"""The ground station as one widget, for any PyQt5 program."""

from pathlib import Path
from typing import Any

from PyQt5.QtGui import QCloseEvent
from PyQt5.QtWidgets import QWidget

from groundstation.live.station import Station
from groundstation.session.settings import Settings
from groundstation.telemetry.rates.requester import DEFAULT_COST_PERCENT
from groundstation.ui.controls import column
from groundstation.ui.faults import guarded
from groundstation.ui.preferences import Preferences
from groundstation.ui.shell import Shell
from groundstation.ui.theme import THEMES


class GroundStationWidget(QWidget):
    """The live view. Give it a `link`, spelled as on the command line, or call `feed`.

    `record` is a path, or True for a new file in the user's data folder. `settings` are those of the
    command line, such as `method="bisector"`. Raises ValueError for a wrong argument, and
    `groundstation.problems.InputError` for a link or a file that cannot be used.
    """

    def __init__(
        self,
        link: str | None = None,
        parent: QWidget | None = None,
        *,
        record: str | Path | bool = False,
        rate: float | None = None,
        listen_only: bool = False,
        pilot_cost: float = DEFAULT_COST_PERCENT,
        theme: str = "dark",
        muted: bool = False,
        **settings: Any,
    ) -> None:
        if theme not in THEMES:
            raise ValueError(f"unknown theme {theme!r}: choose {', '.join(THEMES)}")
        chosen, file = Settings().changed(**settings), record if isinstance(record, bool) else Path(record)
        if link is None:
            station = Station.fed("fed by the program", chosen, record=file)
        else:
            station = Station.connect(
                link, chosen, rate=rate, pilot_cost=pilot_cost, listen_only=listen_only, record=file
            )
        super().__init__(parent)
        self._station, self._has_link = station, link is not None
        self._shell = Shell(Preferences(theme=theme, muted=muted), self)
        self._shell.show_source(station)
        self.setLayout(column(self._shell))
        self.setFocusProxy(self._shell)

    def feed(self, data: Any) -> None:
        """Take raw MAVLink bytes, cut anywhere, or a pymavlink message. Any thread may call; none waits."""
        if self._has_link:
            raise ValueError("this widget reads its own link: make one without a link to feed it")
        if hasattr(data, "get_msgbuf"):
            if not (frame := data.get_msgbuf()):
                raise ValueError("the message has no bytes yet: feed message.pack(mav) instead")
            data = frame
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"feed takes bytes or a pymavlink message, not {type(data).__name__}")
        self._station.feed(bytes(data))

    @guarded
    def closeEvent(self, event: QCloseEvent) -> None:
        self._shell.drop_source()
        self._shell.custody.close()
