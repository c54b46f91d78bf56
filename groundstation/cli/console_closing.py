"""The closing of a Windows console, which ends the process as soon as its handlers have returned."""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LEAVING_EVENTS = (2, 5, 6)  # the console is closed, the user logs off, the system shuts down
_handlers: list[object] = []  # they stay installed, since removing one waits for it if it is running


@contextmanager
def when_console_closes(ask_to_quit: Callable[[], object]) -> Iterator[None]:
    """Call `ask_to_quit`, and keep the process alive until this block is left. Windows allows 5 seconds."""
    if sys.platform != "win32":
        yield
        return
    finished = threading.Event()

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if event in LEAVING_EVENTS and not finished.is_set():
            ask_to_quit()
            finished.wait()
        return False  # on to the next handler

    _handlers.append(handler)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        finished.set()
