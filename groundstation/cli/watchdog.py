"""Ends the process when a signal to quit has not: a normalizer may never return, or an output be blocked.

Python's handlers run only in the main thread, and only between bytecodes. The watchdog has a thread of its
own, and hears of a signal through the wake-up socket, whatever the other threads are doing.
"""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from groundstation.cli.signals import QUIT_SIGNALS
from groundstation.drafts import discard_open_drafts

PATIENCE_S = 1.6  # so that a signal ends the program within 2 s, unless its duties take longer
LOOK_EVERY_S = 0.05
SHOW_CURSOR = b"\x1b[?25h"  # a progress bar hides it
FAREWELL = b"Stopped by force: the work did not end. Check any --normalizer, and what reads the output.\n"

_duties: list[Callable[[], object]] = []


@contextmanager
def before_forced_exit(duty: Callable[[], object]) -> Iterator[None]:
    """Within this block, `duty` is done before any forced exit, on the watchdog's thread."""
    _duties.append(duty)
    try:
        yield
    finally:
        _duties.remove(duty)


def start_watchdog(patience_s: float = PATIENCE_S, farewell: bytes = FAREWELL) -> None:
    """Call it once, from the main thread of a process that is ours to end."""
    wakeups, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)

    def watch() -> None:
        with wakeups, writer:
            while (number := wakeups.recv(1)[0]) not in QUIT_SIGNALS:
                pass
            try:
                for _ in range(2):  # the ordinary way out may have been waiting for the same duties
                    _wait(patience_s / 2)
                    for duty in list(_duties):
                        duty()
                discard_open_drafts()
                _say(farewell)
            finally:
                os._exit(128 + number)

    threading.Thread(target=watch, name="watchdog", daemon=True).start()


def _wait(seconds: float) -> None:
    """Time in which the main thread waited for a processor does not count: it was slow, and not stuck."""
    deadline = time.monotonic() - _time_in_run_queue() + seconds
    while time.monotonic() - _time_in_run_queue() < deadline:
        time.sleep(LOOK_EVERY_S)


def _time_in_run_queue() -> float:
    """Only Linux tells."""
    with suppress(OSError, ValueError, IndexError):
        return int(Path("/proc/self/schedstat").read_bytes().split()[1]) / 1e9
    return 0.0


def _say(text: bytes) -> None:
    def write() -> None:
        with suppress(OSError):
            os.write(2, SHOW_CURSOR * os.isatty(2) + text)

    writer = threading.Thread(target=write, daemon=True)  # standard error may be what is blocked
    with suppress(RuntimeError):  # an interpreter that is exiting starts no thread
        writer.start()
        writer.join(2 * LOOK_EVERY_S)
