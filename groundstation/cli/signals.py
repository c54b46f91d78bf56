"""A signal ends a long job by unwinding, so that no half-written file stays behind."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_QUIT_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
QUIT_SIGNALS: tuple[signal.Signals, ...] = tuple(
    getattr(signal, name) for name in _QUIT_NAMES if hasattr(signal, name)
)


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
    """Gives a check to call often, which raises the stop again.

    Other code can swallow what a handler raises, or turn it into an error of its own. NumPy does both.
    """
    stops: list[BaseException] = []
    report_unraisable = sys.unraisablehook

    def check() -> None:
        if stops:
            raise stops[0]

    def stop(number: int, frame: Any) -> None:
        stops.append(KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number))
        check()

    with ExitStack() as stack:
        for number in QUIT_SIGNALS:
            # A worker, a background job or one under nohup was told to ignore it, and goes on doing so.
            if signal.getsignal(number) != signal.SIG_IGN:
                stack.enter_context(handling(number, stop))
        # A signal that lands in a finalizer would print a traceback.
        sys.unraisablehook = lambda lost: None if lost.exc_value in stops else report_unraisable(lost)
        stack.callback(setattr, sys, "unraisablehook", report_unraisable)
        try:
            yield check
        except Exception:
            check()
            raise
        check()
