"""The `dcm` commands of the MAVProxy plugin, and the warnings that it prints."""

import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from groundstation.cli.status import HEADINGS, attitude_line, score_rows, status_line
from groundstation.export.text import printable
from groundstation.live.source_server import SourceServer
from groundstation.live.station import Station
from groundstation.notices import Notice
from groundstation.plugins import loaded_specs
from groundstation.problems import InputError
from groundstation.session.status import Status

USAGE = "usage: dcm show | hide | method NAME | mark TEXT | record [PATH|stop] | rate HZ|off | status"
CLOSING = "dcm-closing"
LOOK_EVERY_S = 0.25
WARN_AFTER_S = 1.5  # a warning that passes sooner, as when the streams start, is not printed
# The cures name options of the command line. These are their counterparts here.
CURES = {
    "with --record, or use --no-record": "with `dcm record PATH`",
    "let this one ask": "ask with `dcm rate HZ`",
    "`live --rate`": "`dcm rate HZ`",
    "--vehicle": "the module's `vehicle` option",
    "--imu": "the module's `imu` option",
}


class HostedStation(Station):
    """A station whose warnings name `dcm` commands in place of the command line's options."""

    def status(self) -> Status:
        status = super().status()
        now, earlier = (
            tuple(Notice(code, _reworded(text)) for code, text in notices)
            for notices in (status.warnings, status.earlier_warnings)
        )
        return replace(status, warnings=now, earlier_warnings=earlier)


class DcmCommands(threading.Thread):
    """Carries out the commands on a thread of its own, since a disk or a frozen window can hold one up."""

    def __init__(self, station: Station) -> None:
        super().__init__(name="dcm", daemon=True)
        self.station = station
        self.has_asked = False
        self._window: SourceServer | None = None
        self._warned: set[str] = set()
        self._raised_at: dict[str, float] = {}
        self._commands: queue.SimpleQueue[list[str] | None] = queue.SimpleQueue()
        self.submit = self._commands.put  # None closes
        self.start()

    def run(self) -> None:
        while (words := self._next_command()) is not None:
            _attempt(lambda: self._obey(words[0] if words else "", " ".join(words[1:])))
        self.name = CLOSING
        self.station.close()
        self._hide()
        self._tell_news(after_s=0)

    def _next_command(self) -> list[str] | None:
        while True:
            with suppress(queue.Empty):
                return self._commands.get(timeout=LOOK_EVERY_S)
            _attempt(self._tell_news)

    def _obey(self, command: str, argument: str) -> None:
        match command, argument:
            case "show", "":
                self._show()
            case "hide", "":
                self._hide()
            case "status", "":
                self._print_status()
            case "method", name if name:
                self.station.configure(method=name)
                _say(f"the active method is {name}")
            case "mark", text:
                _say(f"marker {self.station.mark(text)}")
            case "record", "stop":
                recording = self.station.status().recording
                self.station.stop_recording()
                _say(f"recorded {recording}" if recording else "nothing is being recorded")
            case "record", path:
                self.station.start_recording(Path(path).expanduser().absolute() if path else None)
                self._warned.clear()
                _say(f"recording to {self.station.status().recording}")
            case "rate", "off":
                self.station.request_rate(None)
                _say("the vehicle gets its own rates back")
            case "rate", hz if hz:
                self._ask(hz)
            case _:
                print(USAGE)

    def _ask(self, text: str) -> None:
        if not (text.replace(".", "", 1).isdecimal() and float(text)):
            raise ValueError(f"the rate cannot be {text!r}: give messages a second, as in `dcm rate 100`")
        for thread in threading.enumerate():
            if thread.name == CLOSING:  # an unloaded plugin has to put the old rates back first
                thread.join()
        self.has_asked = True
        self.station.request_rate(float(text))
        _say(f"asking for the IMU at {text} Hz")

    def _show(self) -> None:
        self._notice_window()
        if self._window is not None:
            raise ValueError("the window is open already")
        command = [sys.executable, "-m", "groundstation.ui.detached", *loaded_specs]
        self._window = SourceServer(self.station, command)

    def _hide(self) -> None:
        window, self._window = self._window, None
        if window is not None:
            window.close()

    def _notice_window(self) -> None:
        if self._window is not None and self._window.process.poll() is not None:
            self._hide()
            _say("the window is closed, and all else goes on. `dcm show` opens it.")

    def _tell_news(self, after_s: float = WARN_AFTER_S) -> None:
        self._notice_window()
        warnings, now = self.station.status().warnings, time.monotonic()
        self._raised_at = {code: self._raised_at.get(code, now) for code, _ in warnings}
        for code, text in warnings:
            if code not in self._warned and now - self._raised_at[code] >= after_s:
                self._warned.add(code)
                _say(f"warning ({code}): {text}")

    def _print_status(self) -> None:
        status, history = self.station.status(), self.station.history
        lines = [status_line(status), attitude_line(history, status)]
        if rows := score_rows(history, status, 0.0):
            width = max(len(row[0]) for row in rows)
            lines += [f"{name:{width}}" + "".join(f"{c:>13}" for c in cs) for name, *cs in (HEADINGS, *rows)]
        lines += [f"warning ({code}): {text}" for code, text in status.warnings]
        print("\n".join(map(printable, lines)), flush=True)


def _attempt(work: Callable[[], None]) -> None:
    try:
        work()
    except (InputError, ValueError, OSError) as error:
        _say(_reworded(str(error)))
    except Exception:
        traceback.print_exc()


def _reworded(text: str) -> str:
    for option, counterpart in CURES.items():
        text = text.replace(option, counterpart)
    return text


def _say(text: str) -> None:
    with suppress(OSError, ValueError):  # a terminal that has gone must not stop the closing
        print(f"dcm: {printable(text)}", flush=True)
