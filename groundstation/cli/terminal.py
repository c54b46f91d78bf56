"""The headless view: a live table, and commands on standard input."""

import os
import queue
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import cast

from rich.console import Console

from groundstation.cli.dashboard import Screen, dashboard, event_line, news
from groundstation.cli.streams import input_lines, tell, write_quietly
from groundstation.logs.recorder import INCOMPLETE
from groundstation.notices import Notice
from groundstation.problems import InputError
from groundstation.replay.replay import Replay
from groundstation.session.status import LiveSource, Source
from groundstation.ui.wording import parse_clock

REDRAW_S = 0.25
PLAIN_TABLE_S = 5.0  # between tables, when they go to a file or a pipe
OUTAGES = {"silence", "disconnected", "no-vehicle", "stale"}  # told each time; other warnings once


class Terminal:
    def __init__(self, source: Source, stdout_is_taken: bool) -> None:
        self._source = source
        self._console = Console(stderr=stdout_is_taken, highlight=False, markup=False, emoji=False)
        if not self._console.is_terminal:
            self._console.width = 1000  # a file or a pipe has no edge to fold at
        self._screen: Screen | None = None
        self._warned: set[str] = set()
        self._told_events: Counter[tuple[str, str]] = Counter()
        self._lines: queue.Queue[str] = queue.Queue(maxsize=100)
        self._help = (
            "Commands: method NAME, pause, play, speed X, seek SECONDS, undo, quit"
            if isinstance(source, Replay)
            else "Commands: method NAME, mark TEXT, record [PATH|stop], quit"
        )

    def announce(self) -> None:
        if (recording := self._source.status().recording) is not None:
            tell(f"Recording to {recording}")

    def run(self, duration_s: float | None, should_quit: Callable[[], bool]) -> None:
        if hasattr(signal, "SIGTTIN") and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # a background job must not be stopped for reading
        threading.Thread(target=self._read_lines, name="stdin", daemon=True).start()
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
        if with_table:
            self._tell_news()
        if with_table and status.samples:
            self._print_table()
        for notice in (*status.warnings, *status.earlier_warnings):
            self._warn(notice)
        is_whole = not any(
            code in INCOMPLETE and str(status.recording) in text for code, text in status.warnings
        )
        if status.recording is not None and is_whole:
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
                        screen.draw(dashboard(self._source, self._console.width, with_news=True))
                        continue
                    self._tell_news()
                    if time.monotonic() >= next_table:
                        next_table += PLAIN_TABLE_S
                        self._print_table()
            finally:
                if screen is not None:
                    screen.close()

    def _print_table(self) -> None:
        with self._console.capture() as capture:
            self._console.print(dashboard(self._source, self._console.width, with_news=False))
        write_quietly(self._console.file, capture.get() + "\n")

    def _tell_news(self) -> None:
        status = self._source.status()
        for notice in status.warnings:
            self._warn(notice)
        self._warned -= OUTAGES - {notice.code for notice in status.warnings}
        seen: Counter[tuple[str, str]] = Counter()  # not by time: a new event moves to the next sample
        for event in news(self._source, status):
            seen[key := (event.kind, event.text)] += 1
            if seen[key] > self._told_events[key]:
                tell(event_line(event))
        self._told_events = seen

    def _warn(self, notice: Notice) -> None:
        if notice.code not in self._warned:
            self._warned.add(notice.code)
            tell(f"Warning ({notice.code}): {notice.text}")

    def _read_lines(self) -> None:
        for line in input_lines():
            self._lines.put(line)

    def _obey(self, line: str) -> bool:
        """Carry out one command. False to quit."""
        word, *rest = line.strip().split(None, 1) or [""]
        if word.lower() in ("quit", "exit", "q"):
            return False
        answer = ""
        try:
            if word:
                answer = self._carry_out(word.lower(), "".join(rest))
        except (ValueError, InputError) as error:
            answer = str(error)
        if self._screen is not None:
            self._screen.answer(answer)
        elif answer:
            tell(answer)
        return True

    def _carry_out(self, word: str, argument: str) -> str:
        source = self._source
        if word == "method":
            source.configure(
                method=argument.lower() if argument.lower() in source.history.lanes else argument
            )
        elif not isinstance(source, Replay) and word == "mark":
            cast(LiveSource, source).mark(argument)
        elif not isinstance(source, Replay) and word == "record":
            return _record(cast(LiveSource, source), argument.strip())
        elif isinstance(source, Replay) and word in ("pause", "play"):
            source.playing = word == "play"
        elif isinstance(source, Replay) and word == "speed":
            source.speed = _speed(argument)
        elif isinstance(source, Replay) and word == "seek":
            source.seek(parse_clock(argument))
        elif isinstance(source, Replay) and word == "undo":
            source.undo()
        else:
            raise ValueError(f"{word!r} is not a command here. {self._help}")
        return ""


def _record(source: LiveSource, argument: str) -> str:
    if argument.lower() == "stop":
        file = source.status().recording
        source.stop_recording()
        return f"Recorded {file}" if file else "Nothing is being recorded."
    path = os.path.expanduser(argument)  # noqa: PTH111 (that of Path raises on ~nobody)
    source.start_recording(Path(path) if path else None)
    return f"Recording to {source.status().recording}"


def _speed(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < float("inf"):
            return float(text)
    raise ValueError("speed needs a number above 0, as in: speed 10")
