"""Shows a source in the window or the terminal, and closes it properly however the run ends."""

import math
import os
import signal
import time
from contextlib import ExitStack
from pathlib import Path

import click

from groundstation.cli.console_closing import when_console_closes
from groundstation.cli.signals import handling
from groundstation.cli.streams import tell
from groundstation.export.files import check_output
from groundstation.session.status import Source
from groundstation.ui.preflight import why_no_window

QUIT_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
PATIENCE_S = 10.0  # by then the rates are restored and the recording is closed


class View:
    """While it is entered, a signal to quit only sets a flag, so that nothing is cut short.

    A second signal, PATIENCE_S later, ends the program by force: a blocked output could hold it for ever.
    """

    def __init__(
        self,
        headless: bool,
        duration: float | None,
        screenshot: Path | None,
        mute: bool = False,
        stdout_is_taken: bool = False,
    ) -> None:
        if headless and screenshot:
            raise click.UsageError("--screenshot needs the window: leave out --headless.")
        if screenshot:
            check_output(screenshot, ())
        self._duration, self._screenshot, self._stdout_is_taken = duration, screenshot, stdout_is_taken
        self._signalled_at = math.inf
        self._mute = mute
        self._handlers = ExitStack()
        obstacle = None if headless else why_no_window()
        self.has_window = not headless and obstacle is None
        if obstacle is not None:
            tell(obstacle.text)  # it may end in a command to copy
            tell(f"Carrying on in the terminal{', with no screenshot' if screenshot else ''}.")

    def __enter__(self) -> "View":
        for number in (getattr(signal, name) for name in QUIT_SIGNALS if hasattr(signal, name)):
            is_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if not is_nohup:
                self._handlers.enter_context(handling(number, self._on_signal))
        self._handlers.enter_context(when_console_closes(self._ask_to_quit))
        return self

    def __exit__(self, *_: object) -> None:
        self._handlers.close()

    def _on_signal(self, number: int, _: object) -> None:
        if time.monotonic() - self._signalled_at > PATIENCE_S:
            os._exit(128 + number)
        self._ask_to_quit()

    def _ask_to_quit(self) -> None:
        self._signalled_at = min(self._signalled_at, time.monotonic())

    def _should_quit(self) -> bool:
        return self._signalled_at < math.inf

    def show(self, source: Source | None) -> None:
        from groundstation.cli.terminal import Terminal

        terminal = source and Terminal(source, self._stdout_is_taken, self._mute)
        try:
            if terminal:
                terminal.announce()
            if self.has_window:
                from groundstation.ui.app import run_window

                run_window(
                    source,
                    duration_s=self._duration,
                    screenshot=self._screenshot,
                    muted=self._mute,
                    should_quit=self._should_quit,
                )
            elif terminal:
                terminal.run(self._duration, self._should_quit)
        finally:
            if source is not None:
                source.close()
        if terminal:
            terminal.conclude(with_table=not self.has_window)
