"""Shows a source in the window or the terminal, and closes it properly however the run ends."""

import signal
import threading
from pathlib import Path
from types import TracebackType
from typing import Any

import click

from groundstation.export.files import check_output
from groundstation.export.text import printable
from groundstation.session.source import Source
from groundstation.ui.preflight import why_no_window

QUIT_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def tell(text: str) -> None:
    """On standard error. A terminal that has gone away must not stop the rates from being restored."""
    try:
        click.echo(printable(text), err=True)
    except OSError:
        return


class View:
    """While it is entered, a signal to quit only sets a flag, so that nothing is cut short."""

    def __init__(
        self, headless: bool, duration: float | None, screenshot: Path | None, stdout_is_taken: bool = False
    ) -> None:
        if headless and screenshot:
            raise click.UsageError("--screenshot needs the window: leave out --headless.")
        if screenshot:
            check_output(screenshot, ())
        self._duration, self._screenshot, self._stdout_is_taken = duration, screenshot, stdout_is_taken
        self._quit = threading.Event()
        self._handlers: dict[int, Any] = {}
        obstacle = None if headless else why_no_window()
        self.has_window = not headless and obstacle is None
        if obstacle is not None:
            tell(
                f"{obstacle.text} Carrying on in the terminal{', with no screenshot' if screenshot else ''}."
            )

    def __enter__(self) -> "View":
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in QUIT_SIGNALS if hasattr(signal, name)):
                is_nohup = (
                    number == getattr(signal, "SIGHUP", None) and signal.getsignal(number) == signal.SIG_IGN
                )
                if not is_nohup:
                    self._handlers[number] = signal.signal(number, lambda *_: self._quit.set())
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def show(self, source: Source | None) -> None:
        from groundstation.cli.terminal import Terminal

        terminal = source and Terminal(source, self._stdout_is_taken)
        try:
            if terminal:
                terminal.announce()
            if self.has_window:
                from groundstation.ui.app import run_window

                options: dict[str, Any] = {"duration_s": self._duration, "screenshot": self._screenshot}
                run_window(source, should_quit=self._quit.is_set, **options)
            elif terminal:
                terminal.run(self._duration, self._quit.is_set)
        finally:
            if source is not None:
                source.close()
        if terminal:
            terminal.conclude(with_table=not self.has_window)
