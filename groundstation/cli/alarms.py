"""The alarms where there is no window: in the terminal view, and at MAVProxy's prompt."""

import sys
import threading

from groundstation.cli.streams import is_terminal, write_quietly
from groundstation.cli.typed_commands import Command
from groundstation.replay.replay import Replay
from groundstation.session.alarms import Alarms
from groundstation.session.status import Source
from groundstation.ui import sounds
from groundstation.ui.preferences import Preferences


class TerminalAlarms:
    """The window's alarms, with its limits and its sounds."""

    def __init__(self, source: Source, is_muted: bool) -> None:
        preferences = Preferences.load()
        self._source, self._is_muted = source, is_muted or preferences.muted
        self._alarms = Alarms(preferences.limits, live=not isinstance(source, Replay))
        self._lock = threading.Lock()  # they are checked by the thread that draws
        self._speaker = sounds.Speaker()
        self.commands = {
            "ok": Command("", self._acknowledge),
            "mute": Command("", lambda: self._mute(True)),
            "unmute": Command("", lambda: self._mute(False)),
            "test-sound": Command("", self._test_sound),
        }

    def check(self, silently: bool = False) -> list[str]:
        """A line for each alarm that is new."""
        with self._lock:
            new = self._alarms.check(self._source.history, self._source.status())
        if new and not (self._is_muted or silently):
            self._speaker.announce(new)
            _ring_bell()
        return [f"ALARM at {alarm.time_s:.1f} s: {alarm.text}" for alarm in new]

    def banner(self, command_to_clear: str = "ok") -> str:
        if not (raised := self._alarms.raised):
            return ""
        count = "ALARM" if len(raised) == 1 else f"{len(raised)} ALARMS, the latest"
        muted = " Sound is muted." if self._is_muted else ""
        latest = raised[-1]
        return f"{count} at {latest.time_s:.1f} s: {latest.text}. Type {command_to_clear} to clear.{muted}"

    def _acknowledge(self) -> None:
        with self._lock:
            self._alarms.acknowledge()

    def _mute(self, is_muted: bool) -> str:
        self._is_muted = is_muted
        return "Alarms make no sound." if is_muted else "Alarms make a sound."

    def _test_sound(self) -> str:
        self._speaker.play(sounds.LIMIT, sounds.NO_DATA, sounds.RECORDING)
        _ring_bell()
        muted = " Alarms are muted: type unmute." if self._is_muted else ""
        return f"Playing the sounds for an error over its limit, lost data and a failing recording.{muted}"


def _ring_bell() -> None:
    """Over SSH, the terminal's bell is the only sound that reaches the operator."""
    write_quietly(next(filter(is_terminal, (sys.stderr, sys.stdout)), None), "\a")
