"""Ctrl-C and SIGTERM end a long job by unwinding, so that no half-written file stays behind."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def handling(number: signal.Signals, handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, earlier)


@contextmanager
def unwinding_on_signals() -> Iterator[Callable[[], None]]:
    """Gives a check to call often. It raises the stop again, as NumPy can swallow what a handler raises."""
    stops: list[BaseException] = []

    def check() -> None:
        if stops:
            raise stops[0]

    def stop(number: int, frame: Any) -> None:
        stops.append(KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number))
        check()

    # A worker or a background job was told to ignore Ctrl-C, and goes on doing so.
    on_ctrl_c = signal.SIG_IGN if signal.getsignal(signal.SIGINT) == signal.SIG_IGN else stop
    with handling(signal.SIGINT, on_ctrl_c), handling(signal.SIGTERM, stop):
        yield check
