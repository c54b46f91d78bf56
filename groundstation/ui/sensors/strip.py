"""Above the plots: the check by hand as it goes, and the way to the dialog."""

from typing import Any, Protocol, cast

from PyQt5 import sip

from groundstation.replay.replay import Replay
from groundstation.session.sensor_check import words
from groundstation.session.status import Source
from groundstation.ui import wording
from groundstation.ui.commands import FILE
from groundstation.ui.controls import button, column, holding, label, row
from groundstation.ui.faults import reporter_of
from groundstation.ui.panels.base import Panel
from groundstation.ui.sensors import memory
from groundstation.ui.sensors.dialog import TITLE, UnitsDialog
from groundstation.ui.sensors.subjects import File, Link, Subject, live_table
from groundstation.ui.view import View


class Shell(Protocol):
    def show_source(self, source: Source) -> None: ...


class SensorStrip(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.text = label(wrap=True)
        self.text.setIndent(4)
        self.dialog: UnitsDialog | None = None
        self._is_put_away = False
        self._key: str | None = None  # of the sender that has been looked up
        self._has_asked = False
        view.commands.add(FILE, f"{TITLE}…", self.show_dialog, "Ctrl+U")
        line = row(self.text, button(f"{TITLE}…", self.show_dialog), button("Hide", self._put_away), margin=4)
        line.setStretch(0, 1)
        self.setLayout(column(holding(line, "note")))
        self.hide()

    def state(self) -> Any:
        status, findings = self.view.status, self.view.status.sensor_check
        if self._is_put_away:
            return []
        if findings is None:
            table = live_table(self.view.source)
            return ["Say how this board's lines are to be read."] if table and table.missing else []
        if self.view.live and (lines := words.check_by_hand(findings, status.armed)):
            return lines
        can_be_mended = findings.flags or not findings.setup.has_units
        return ["These sensors have to be read in other units or axes."] if can_be_mended else []

    def changed(self) -> None:
        self.text.setText("\n".join(map(wording.message, self.shown)))
        self.setVisible(bool(self.shown))

    def refresh(self) -> None:
        if self.view.live:
            self._greet_board()
        super().refresh()

    def finish(self) -> None:
        if self.dialog and not sip.isdeleted(self.dialog):
            self.dialog.close()

    def show_dialog(self) -> None:
        if self.dialog is None or sip.isdeleted(self.dialog) or not self.dialog.isVisible():
            self.dialog = UnitsDialog(self.view.commands.scope, self._subject())
        self.dialog.show()
        self.dialog.activateWindow()

    def _subject(self) -> Subject:
        if (replay := self.view.replay) is None:
            return Link(self.view.source)
        shell, path = cast(Shell, self.view.commands.scope), replay.path
        return File(path, replay.overrides, lambda chosen: shell.show_source(Replay(path, chosen)), replay)

    def _greet_board(self) -> None:
        """Read a sender as it was remembered, and ask about one whose lines cannot be read without that."""
        table = live_table(self.view.source)
        if self._key is None and (table or self.view.status.imu):
            link = Link(self.view.source)
            self._key = link.key()
            if remembered := memory.recall(self._key) if self._key else {}:
                link.apply(remembered | link.choices)
                text = f"Read as you chose for this port. File › {TITLE} changes that."
                reporter_of(self).said.emit(text, False)
                self._has_asked = True
        if table and table.missing.keys() - {"gyro_unit"} and not self._has_asked:
            self._has_asked = True
            self.show_dialog()

    def _put_away(self) -> None:
        self._is_put_away = True
        self.refresh()
