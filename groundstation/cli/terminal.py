"""The headless view: a live table, alarms, and commands on standard input."""

import queue
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, cast

from rich.console import Console

from cy_core.normalizers.methods import METHODS
from groundstation.cli.alarms import TerminalAlarms
from groundstation.cli.dashboard import Dashboard, Screen, event_line, news, plain_table, wrapped
from groundstation.cli.streams import input_lines, is_terminal, tell, write_quietly
from groundstation.cli.typed_commands import (
    Command,
    live_commands,
    obey,
    replay_commands,
    unit_commands,
    usage,
)
from groundstation.logs.recorder import INCOMPLETE
from groundstation.notices import Notice
from groundstation.problems import InputError
from groundstation.replay.replay import Replay
from groundstation.session.sensor_check.words import WRONG_AXES, WRONG_UNITS
from groundstation.session.status import LiveSource, Source

REDRAW_S = 0.25
PLAIN_TABLE_S = 5.0  # between tables, when they go to a file or a pipe
OUTAGES = {"silence", "disconnected", "no-vehicle", "stale"}  # told each time; other warnings once


class Terminal:
    def __init__(self, source: Source, stdout_is_taken: bool, is_muted: bool) -> None:
        self._source = source
        self._console = Console(stderr=stdout_is_taken, highlight=False, markup=False, emoji=False)
        self._dashboard = Dashboard(source)
        self._alarms = TerminalAlarms(source, is_muted)
        self._screen: Screen | None = None
        self._warned: set[str] = set()
        self._told_events: Counter[tuple[str, str]] = Counter()
        self._lines: queue.Queue[str] = queue.Queue(maxsize=100)
        self._has_quit = False
        own = (
            replay_commands(source)
            if isinstance(source, Replay)
            else {**live_commands(cast(LiveSource, source)), **unit_commands(source)}
        )
        warnings = Command("", self._dashboard.show_next_warnings)
        listed = {**own, **self._alarms.commands, "warnings": warnings, "quit": Command("", self._quit)}
        keys = enumerate(METHODS, 1)  # as in the window
        self._help = f"Commands: {usage(listed, ', ')}"
        self._commands = {
            **listed,
            **dict.fromkeys(("exit", "q"), listed["quit"]),
            "help": Command("", lambda: self._help),
            **{str(key % 10): Command("", partial(own["method"].run, name)) for key, name in keys},
        }

    def announce(self) -> None:
        if (recording := self._source.status().recording) is not None:
            tell(f"Recording to {recording}")

    def run(self, duration_s: float | None, should_quit: Callable[[], bool]) -> None:
        if hasattr(signal, "SIGTTIN") and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # a background job must not be stopped for reading
        threading.Thread(target=self._read_lines, name="stdin", daemon=True).start()
        if self._console.is_terminal and not (self._console.is_dumb_terminal or self._console.legacy_windows):
            self._screen = Screen(self._console, self._dashboard, self._help)
        # Drawing has its own thread, since a terminal or a pipe that blocks must not block quitting.
        done = threading.Event()
        painter = threading.Thread(target=self._keep_drawing, args=[done], name="terminal", daemon=True)
        painter.start()
        deadline = time.monotonic() + (duration_s or float("inf"))
        try:
            while not should_quit() and time.monotonic() < deadline and not self._has_ended():
                with suppress(queue.Empty):
                    self._obey(self._lines.get(timeout=0.02))
        finally:
            done.set()
            self._source.close()
            painter.join(1.0)
            self._screen = None

    def conclude(self, with_table: bool) -> None:
        """What is left to say once the source is closed."""
        status = self._source.status()
        if with_table:
            self._tell_news()
        if with_table and status.samples:
            self._print_table()
        for notice in (*status.warnings, *status.earlier_warnings):
            self._warn(notice)
        is_whole = not any(
            notice.code in INCOMPLETE and notice.recording == status.recording for notice in status.warnings
        )
        if status.recording is not None and is_whole:
            tell(
                f"Recorded {status.recording}"
                if status.recorded_bytes
                else "No usable data came, so nothing was recorded."
            )

    def _quit(self) -> None:
        self._has_quit = True

    def _has_ended(self) -> bool:
        return self._has_quit or (isinstance(self._source, Replay) and self._source.finished)

    def _keep_drawing(self, done: threading.Event) -> None:
        screen, next_table = self._screen, time.monotonic() + 1
        with suppress(OSError):
            try:
                while not done.wait(REDRAW_S):
                    if screen is not None:
                        self._alarms.check()
                        screen.draw(self._alarms.banner())
                        continue
                    self._tell_news()
                    if time.monotonic() >= next_table:
                        next_table += PLAIN_TABLE_S
                        self._print_table()
            finally:
                if screen is not None:
                    screen.close()

    def _print_table(self) -> None:
        write_quietly(file := self._console.file, plain_table(self._source, self._width_of(file)) + "\n")

    def _width_of(self, stream: IO[str] | None) -> int:
        return self._console.width if is_terminal(stream) else 10_000  # a file has no edge to fold at

    def _tell_news(self) -> None:
        for line in self._alarms.check():
            tell(line)
        status = self._source.status()
        for notice in status.warnings:
            self._warn(notice)
        self._warned -= OUTAGES - {notice.code for notice in status.warnings}
        seen: Counter[tuple[str, str]] = Counter()  # not by time, since an event's time can still move
        for event in news(self._source, status):
            seen[key := (event.kind, event.text)] += 1
            if seen[key] > self._told_events[key]:
                tell(event_line(event))
        self._told_events = seen

    def _warn(self, notice: Notice) -> None:
        # The check by hand finds one mistake after another, each with a cure of its own.
        key = f"{notice.code} {notice.diagnosis}" if notice.code in (WRONG_UNITS, WRONG_AXES) else notice.code
        if key not in self._warned:
            self._warned.add(key)
            for line in wrapped(f"Warning ({notice.code}): {notice.text}", self._width_of(sys.stderr)):
                tell(line.text)

    def _read_lines(self) -> None:
        for line in input_lines():
            self._lines.put(line)

    def _obey(self, line: str) -> None:
        word, *rest = line.strip().split(None, 1) or [""]
        try:
            answer = word and obey(self._commands, word, "".join(rest), self._help)
        except (ValueError, InputError) as error:
            answer = str(error)
        if self._screen is not None:
            self._screen.answer(answer)
        elif answer:
            tell(answer)
