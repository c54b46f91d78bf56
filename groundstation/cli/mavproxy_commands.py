"""The `dcm` commands of the MAVProxy plugin, and the warnings that it prints."""

import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from cy_core.estimator.settings import LOOP_RATE_WORDS, MOTIONS, STEPS
from groundstation import values
from groundstation.cli.alarms import TerminalAlarms
from groundstation.cli.status import answer_lines, attitude_parts, score_table, status_parts
from groundstation.cli.typed_commands import Command, live_commands, obey, usage
from groundstation.export.text import printable
from groundstation.formatting import hertz
from groundstation.live.source_server import SourceServer
from groundstation.live.station import Station
from groundstation.notices import CATALOGUE, Notice, Situation
from groundstation.plugins import loaded_specs
from groundstation.problems import InputError
from groundstation.sentences import worded
from groundstation.session.status import Status

CLOSING = "dcm-closing"
LOOK_EVERY_S = 0.25
WARN_AFTER_S = 1.5  # a warning that passes sooner, as when the streams start, is not printed
# What the options of the command line are called here.
OPTION_NAMES = {
    "--record": "`dcm record PATH`",
    "--no-record": "MAVProxy's own log",
    "--rate": "`dcm rate HZ`",
    "--normalizer": "the module's `normalizers` option",
    "--pilot-cost": "`dcm pilot-cost PERCENT`",
    "--loop-rate": "`dcm loop-rate`",
    "--vehicle": "the module's `vehicle` option",
    "--imu": "the module's `imu` option",
}


class HostedStation(Station):
    """A station whose warnings name `dcm` commands in place of the command line's options."""

    has_asked = False
    how_to_ask = "ask with `dcm rate HZ`"

    def request_rate(self, rate: float | None) -> None:
        self.has_asked |= rate is not None
        super().request_rate(rate)

    def status(self) -> Status:
        status = super().status()
        now, earlier = (
            tuple(map(self._with_own_cure, each)) for each in (status.warnings, status.earlier_warnings)
        )
        return replace(status, warnings=now, earlier_warnings=earlier)

    def _with_own_cure(self, notice: Notice) -> Notice:
        entry = CATALOGUE[notice.code]
        # Until we have asked for a rate, the link only looks one-way.
        if (
            notice.code == "low-rate"
            and not self.has_asked
            and notice.cure == entry.cure_in(Situation.ONE_WAY)
        ):
            notice = replace(notice, cure=entry.cure)
        return notice.worded(OPTION_NAMES)


class DcmCommands(threading.Thread):
    """Carries out the commands on a thread of its own, since a disk or a frozen window can hold one up."""

    def __init__(self, station: HostedStation) -> None:
        super().__init__(name="dcm", daemon=True)
        self.station = station
        self._window: SourceServer | None = None
        self._alarms = TerminalAlarms(station, is_muted=False)
        self._warned: set[str] = set()
        self._raised_at: dict[str, float] = {}
        self._typed: queue.SimpleQueue[list[str] | None] = queue.SimpleQueue()
        self.submit = self._typed.put  # None closes
        self._commands = {
            "show": Command("", self._show),
            "hide": Command("", self._hide),
            "status": Command("", self._print_status),
            "rate": Command("HZ|off", self._ask_for_rate),
            **live_commands(station),
            **self._alarms.commands,
        }
        self.start()

    def completions(self) -> list[str]:
        """The rules for MAVProxy's Tab key."""
        arguments = {
            "method": self.station.history.lanes[:-1],
            "step": STEPS,
            "rate": ("25", "50", "100", "200", "off"),
            "loop-rate": ("50", "100", "400", "1000", *LOOP_RATE_WORDS),
            "motion": MOTIONS,
            "record": ("stop",),
        }
        rules = [f"{name} <{'|'.join(words)}>" for name, words in arguments.items()]
        return [*rules, "record (FILENAME)", f"<{'|'.join(self._commands.keys() - arguments.keys())}>"]

    def run(self) -> None:
        while (words := self._next_command()) is not None:
            _attempt(lambda: self._obey(words))
        self.name = CLOSING
        self.station.close()
        self._hide()
        self._tell_news(after_s=0)

    def _next_command(self) -> list[str] | None:
        while True:
            with suppress(queue.Empty):
                return self._typed.get(timeout=LOOK_EVERY_S)
            _attempt(self._tell_news)

    def _obey(self, words: list[str]) -> None:
        help_text = f"usage: dcm {usage(self._commands, ' | ')}"
        if not words:
            print(help_text)
            return
        recording = self.station.status().recording
        if answer := obey(self._commands, words[0], " ".join(words[1:]), help_text):
            _say(answer[0].lower() + answer[1:])
        if self.station.status().recording not in (None, recording):
            self._warned.clear()  # a new recording is told of its own troubles

    def _ask_for_rate(self, text: str) -> str:
        if values.unquoted(text).lower() == "off":
            self.station.request_rate(None)
            return "The vehicle gets its own rates back"
        if (hz := values.parse_rate(text)) <= 0:
            raise ValueError(f"the rate cannot be {text!r}: give messages a second, as in `dcm rate 100`")
        for thread in threading.enumerate():
            if thread.name == CLOSING:  # an unloaded plugin has to put the old rates back first
                thread.join()
        self.station.request_rate(hz)
        return f"Asking for the IMU at {hertz(hz)}, or at what the link has room for"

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
        for line in self._alarms.check(silently=self._window is not None):  # the window has its own sounds
            _say(line)
        warnings, now = self.station.status().warnings, time.monotonic()
        self._raised_at = {code: self._raised_at.get(code, now) for code, _ in warnings}
        for code, text in warnings:
            if code not in self._warned and now - self._raised_at[code] >= after_s:
                self._warned.add(code)
                _say(f"warning ({code}): {text}")

    def _print_status(self) -> None:
        status, history = self.station.status(), self.station.history
        lines = [" | ".join(status_parts(status)), " | ".join(attitude_parts(history, status))]
        lines += score_table(self.station, status)
        lines += [worded(line, OPTION_NAMES) for line in answer_lines(status)]
        lines += filter(None, [self._alarms.banner("`dcm ok`")])
        lines += [f"warning ({code}): {text}" for code, text in status.warnings]
        print("\n".join(map(printable, lines)), flush=True)


def _attempt(work: Callable[[], None]) -> None:
    try:
        work()
    except (InputError, ValueError, OSError) as error:
        _say(worded(str(error), OPTION_NAMES))
    except Exception:
        traceback.print_exc()


def _say(text: str) -> None:
    with suppress(OSError, ValueError):  # a terminal that has gone must not stop the closing
        print(f"dcm: {printable(text)}", flush=True)
