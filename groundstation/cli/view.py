"""Shows a source in the window or the terminal, and closes it properly however the run ends."""

import signal
from contextlib import ExitStack
from pathlib import Path

import click

from groundstation.cli.console_closing import when_console_closes
from groundstation.cli.signals import QUIT_SIGNALS, handling
from groundstation.cli.streams import tell
from groundstation.cli.watchdog import before_forced_exit
from groundstation.export.files import check_output
from groundstation.live.station import leave_all_links
from groundstation.session.status import Source
from groundstation.ui.preflight import why_no_window


class View:
    """While it is entered, a signal to quit only sets a flag, so that nothing is cut short.

    If that does not end the program, the watchdog does, once the rates are restored and the recording closed.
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
        self._is_asked_to_quit = False
        self._mute = mute
        self._handlers = ExitStack()
        obstacle = None if headless else why_no_window()
        self.has_window = not headless and obstacle is None
        if obstacle is not None:
            tell(obstacle.text)  # it may end in a command to copy
            tell(f"Carrying on in the terminal{', with no screenshot' if screenshot else ''}.")

    def __enter__(self) -> "View":
        for number in QUIT_SIGNALS:
            is_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if not is_nohup:
                self._handlers.enter_context(handling(number, self._ask_to_quit))
        self._handlers.enter_context(when_console_closes(self._ask_to_quit))
        self._handlers.enter_context(before_forced_exit(leave_all_links))
        return self

    def __exit__(self, *_: object) -> None:
        self._handlers.close()

    def _ask_to_quit(self, *_: object) -> None:
        self._is_asked_to_quit = True

    def _should_quit(self) -> bool:
        return self._is_asked_to_quit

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
