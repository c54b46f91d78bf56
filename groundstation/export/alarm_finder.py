"""The alarms that the window would have raised during a flight, at its default limits."""

from groundstation.session.alarms import Alarms
from groundstation.session.events import Event
from groundstation.session.history import History, pack
from groundstation.session.rows import Rows
from groundstation.session.settings import Settings
from groundstation.session.status import Status

ROWS_AT_ONCE = 4096


class AlarmFinder:
    """A sink for Rows. It keeps only the latest of them, so a long flight takes no more memory."""

    def __init__(self) -> None:
        self._alarms = Alarms()
        self._history: History | None = None
        self._rows = 0

    def __call__(self, rows: Rows) -> None:
        if self._history is None:
            self._history = History(rows.lanes, limit=2 * ROWS_AT_ONCE)
        for start in range(0, len(rows), ROWS_AT_ONCE):
            piece = rows.between(start, min(start + ROWS_AT_ONCE, len(rows)))
            self._history.write(self._rows, pack(piece))
            self._rows += len(piece)
            self._alarms.check(self._history, Status("", Settings(), float(piece.samples["time"][-1])))

    def events(self) -> list[Event]:
        return [alarm.as_event() for alarm in self._alarms.all]
