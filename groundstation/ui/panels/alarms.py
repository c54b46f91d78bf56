"""The alarms' strip, which is there only while one needs the operator, and their sound."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QApplication

from groundstation import formatting
from groundstation.ui.commands import FLIGHT
from groundstation.ui.controls import label, row, set_role, set_tip, tool
from groundstation.ui.faults import reporter_of
from groundstation.ui.panels.base import Panel
from groundstation.ui.sounds import TUNES, Speaker
from groundstation.ui.view import View

MOST_IN_THE_TIP = 8
TESTED = "The sounds are, in this order: an error over its limit, lost data, and a failing recording."
NO_SOUND = "No sound could be played, so alarms are only shown. Check this computer's sound output."


class Call(NamedTuple):
    text: str
    holds: bool  # its cause is still there
    history: str


class AlarmStrip(Panel):
    unheard = pyqtSignal()  # from the speaker's thread

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._speaker, self._testing = Speaker(self._tell_unheard), False
        self.unheard.connect(self._beep)
        add = partial(view.commands.add, FLIGHT)
        self.acknowledge = tool(add("Acknowledge the alarms", view.alarms.acknowledge, "A"), "OK (A)")
        muting = add("Mute the alarms", self._swap_mute, "S", checked=view.preferences.muted)
        self.mute = tool(muting, "Mute (S)")
        add("Test the alarms' sounds", self._test)
        view.commands.separate(FLIGHT)
        self.text = label(wrap=True)
        line = row(self.text, self.mute, self.acknowledge, margin=4)
        line.setStretch(0, 1)
        self.text.setIndent(4)
        self.setLayout(line)
        self.setAccessibleName("Alarms")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)

    def refresh(self) -> None:
        fresh, self.view.unannounced = self.view.unannounced, []
        if not self.view.preferences.muted:
            self._speaker.announce(fresh)
        super().refresh()

    def state(self) -> Call | None:
        alarms = self.view.alarms
        if (alarm := alarms.foremost()) is None:
            return None
        history = "\n".join(
            f"{formatting.clock(a.time_s, 1)}  {a.text}" for a in alarms.all[-MOST_IN_THE_TIP:]
        )
        if alarms.holds(alarm):
            return Call(f"{alarm.text}. {alarm.cure_for(self.view.status)}", True, history)
        return Call(f"Over now, but at {formatting.clock(alarm.time_s)}: {alarm.text}.", False, history)

    def changed(self) -> None:
        call = self.shown
        self.setVisible(call is not None)
        self.text.setText(call.text if call else "")
        if call is not None:
            set_tip(self, call.history)
            set_role(self, "failure" if call.holds else "note")
            set_role(self.text, "problem" if call.holds else "")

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
