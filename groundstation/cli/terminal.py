"""The headless view: a live table, and commands on standard input."""

import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from rich.console import Console

from groundstation.cli.dashboard import Screen, dashboard
from groundstation.cli.view import tell
from groundstation.export.status import status_line
from groundstation.problems import Notice
from groundstation.session.replay import Replay
from groundstation.session.source import LiveSource, Source

REDRAW_S = 0.25
PLAIN_TABLE_S = 5.0  # between tables, when they go to a file or a pipe
QUIET_EVENTS = ("divergence", "gap", "align")  # these can be many, and the warnings count them


class Terminal:
    def __init__(self, source: Source, stdout_is_taken: bool) -> None:
        self._source = source
        self._console = Console(stderr=stdout_is_taken, highlight=False, markup=False, emoji=False)
        self._screen: Screen | None = None
        self._warned: set[str] = set()
        self._told_events = 0
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._help = (
            "Commands: method NAME, pause, play, speed X, seek SECONDS, undo, quit"
            if isinstance(source, Replay)
            else "Commands: method NAME, mark TEXT, quit"
        )

    def announce(self) -> None:
        if (recording := self._source.status().recording) is not None:
            tell(f"Recording to {recording}")

    def run(self, duration_s: float | None, should_quit: Callable[[], bool]) -> None:
        threading.Thread(target=self._read_lines, name="stdin", daemon=True).start()
        if hasattr(signal, "SIGTTIN") and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # a background job must not be stopped for reading
        if self._console.is_terminal and not (self._console.is_dumb_terminal or self._console.legacy_windows):
            self._screen = Screen(self._console, self._help)
        # Drawing has its own thread, since a terminal or a pipe that blocks must not block quitting.
        done = threading.Event()
        painter = threading.Thread(target=self._keep_drawing, args=[done], name="terminal", daemon=True)
        painter.start()
        deadline = time.monotonic() + (duration_s or float("inf"))
        try:
            while not should_quit() and time.monotonic() < deadline and not self._has_ended():
                with suppress(queue.Empty):
                    if not self._obey(self._lines.get(timeout=0.02)):
                        break
        finally:
            done.set()
            self._source.close()
            painter.join(1.0)
            self._screen = None

    def conclude(self, with_table: bool) -> None:
        """What is left to say once the source is closed."""
        status = self._source.status()
        if with_table and status.samples:
            self._print_table()
        for notice in (*status.warnings, *status.earlier_warnings):
            self._warn(notice)
        if status.recording is not None:
            tell(
                f"Recorded {status.recording}"
                if status.recorded_bytes
                else "Nothing came, so nothing was recorded."
            )

    def _has_ended(self) -> bool:
        return isinstance(self._source, Replay) and self._source.finished

    def _keep_drawing(self, done: threading.Event) -> None:
        screen, next_table = self._screen, time.monotonic() + 1
        with suppress(OSError):
            try:
                while not done.wait(REDRAW_S):
                    if screen is not None:
                        screen.draw(dashboard(self._source, with_warnings=True))
                        continue
                    self._tell_news()
                    if time.monotonic() >= next_table:
                        next_table += PLAIN_TABLE_S
                        self._print_table()
            finally:
                screen.close() if screen is not None else self._tell_news()

    def _print_table(self) -> None:
        status = self._source.status()
        with self._console.capture() as capture:
            self._console.print(
                dashboard(self._source, with_warnings=False) if status.samples else status_line(status)
            )
        with suppress(OSError):  # a closed pipe ends the table, never the recording
            print(capture.get(), file=self._console.file, flush=True)

    def _tell_news(self) -> None:
        status = self._source.status()
        for notice in status.warnings:
            self._warn(notice)
        self._warned -= {"stale"} - {notice.code for notice in status.warnings}  # say it at every outage
        events = [event for event in self._source.events() if event.time_s <= (status.time_s or 0)]
        for event in events[self._told_events :]:
            if event.kind not in QUIET_EVENTS:
                tell(f"{event.time_s:.2f} s  {'what if ' * event.what_if}{event.kind}: {event.text}")
        self._told_events = len(events)

    def _warn(self, notice: Notice) -> None:
        if notice.code not in self._warned:
            self._warned.add(notice.code)
            tell(f"Warning ({notice.code}): {notice.text}")

    def _read_lines(self) -> None:
        """Unbuffered, because Python aborts at exit if a thread holds the lock of sys.stdin."""
        rest = b""
        with suppress(OSError, ValueError, AttributeError):
            encoding = sys.stdin.encoding if sys.stdin.isatty() else "utf-8"
            while data := os.read(sys.stdin.fileno(), 65536):
                *lines, rest = (rest + data).split(b"\n")
                for line in lines:
                    self._lines.put(line.decode(encoding, "replace"))
        self._lines.put(rest.decode(errors="replace"))

    def _obey(self, line: str) -> bool:
        """Carry out one command. False to quit."""
        word, *rest = line.lstrip("\ufeff").strip().split(None, 1) or [""]
        if word.lower() in ("quit", "exit", "q"):
            return False
        answer = ""
        try:
            if word:
                self._carry_out(word.lower(), "".join(rest))
        except ValueError as error:
            answer = str(error)
        if self._screen is not None:
            self._screen.answer(answer)
        elif answer:
            tell(answer)
        return True

    def _carry_out(self, word: str, argument: str) -> None:
        source = self._source
        if word == "method":
            source.configure(
                method=argument.lower() if argument.lower() in source.history.lanes else argument
            )
        elif not isinstance(source, Replay) and word == "mark":
            cast(LiveSource, source).mark(argument)
        elif isinstance(source, Replay) and word in ("pause", "play"):
            source.playing = word == "play"
        elif isinstance(source, Replay) and word == "speed":
            source.speed = _number(word, argument)
        elif isinstance(source, Replay) and word == "seek":
            source.seek(_number(word, argument))
        elif isinstance(source, Replay) and word == "undo":
            source.undo()
        else:
            raise ValueError(f"{word!r} is not a command here. {self._help}")


def _number(word: str, text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < float("inf"):
            return float(text)
    raise ValueError(f"{word} needs a number, as in: {word} 10")
