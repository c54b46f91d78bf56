"""The alarms' tile: how many wait to be acknowledged, the latest, and their sound."""

from contextlib import suppress
from functools import partial

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QApplication

from groundstation.ui import wording
from groundstation.ui.commands import FLIGHT
from groundstation.ui.controls import row, tool
from groundstation.ui.faults import reporter_of
from groundstation.ui.panels.tile import Reading, Tile
from groundstation.ui.sounds import TUNES, Speaker
from groundstation.ui.view import View

MOST_IN_THE_TIP = 8
TESTED = "The sounds are, in this order: an error over its limit, lost data, and a failing recording."
NO_SOUND = "No sound could be played, so alarms are only shown. Check this computer's sound output."


class AlarmTile(Tile):
    caption = "Alarms"
    share = 15
    unheard = pyqtSignal()  # from the speaker's thread

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._speaker, self._testing = Speaker(self._tell_unheard), False
        self.unheard.connect(self._beep)
        add = partial(view.commands.add, FLIGHT)
        self.acknowledge = tool(add("Acknowledge the alarms", view.alarms.acknowledge, "A"), "OK (A)")
        self.mute = tool(add("Mute the alarms", self._swap_mute, "S", checked=view.preferences.muted), "Mute")
        self.test = tool(add("Test the alarms' sounds", self._test), "Test")
        view.commands.separate(FLIGHT)
        self.acknowledge.hide()
        layout = row(None, self.acknowledge, self.test, self.mute, spacing=3)
        layout.setContentsMargins(0, 6, 6, 22)
        self.setLayout(layout)

    def headline_end(self) -> int:
        return (self.acknowledge if self.acknowledge.isVisible() else self.test).x() - 4

    def refresh(self) -> None:
        fresh, self.view.unannounced = self.view.unannounced, []
        if not self.view.preferences.muted:
            self._speaker.announce(fresh)
        super().refresh()

    def changed(self) -> None:
        is_raised = bool(self.view.alarms.raised)
        self.acknowledge.setVisible(is_raised)
        self.test.setVisible(not is_raised)
        super().changed()

    def state(self) -> Reading:
        theme, alarms, muted = self.view.theme, self.view.alarms, self.view.preferences.muted
        more = "\n".join(f"{wording.clock(a.time_s)}  {a.text}" for a in alarms.all[-MOST_IN_THE_TIP:])
        if raised := alarms.raised:
            headline = "1 ALARM" if len(raised) == 1 else f"{len(raised)} ALARMS"
            latest = f"{wording.clock(raised[-1].time_s, 0)}  {raised[-1].text}"
            return Reading(headline, latest, theme.danger, loud=True, more=more, about=", muted" * muted)
        detail = "The sound is off" if muted else "The sound is on"
        if alarms.all:
            detail = f"{len(alarms.all)} acknowledged. {detail}"
        return Reading(
            "None new" if alarms.all else "None", detail, theme.caution if muted else theme.ghost, more=more
        )

    def _swap_mute(self) -> None:
        self.view.preferences.muted = not self.view.preferences.muted

    def _test(self) -> None:
        self._testing = True
        reporter_of(self).said.emit(TESTED, False)
        self._speaker.play(*reversed(TUNES))

    def _tell_unheard(self) -> None:
        with suppress(RuntimeError):  # the window has closed meanwhile
            self.unheard.emit()

    def _beep(self) -> None:
        QApplication.beep()
        if self._testing:
            self._testing = False
            reporter_of(self).said.emit(NO_SOUND, True)
