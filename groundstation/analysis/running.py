"""The answer so far, for a session that is still running."""

import logging
import threading
import time
from collections import deque

from cy_core.loop.kept_flight import KeptFlight, Spans
from cy_core.loop.trials import Trials
from groundstation.analysis.firmware_run import FirmwareRun, Setup
from groundstation.session.answer import FirmwareResult
from groundstation.session.rows import Rows

FEED_EVERY_S = 0.25
ANSWER_EVERY_S = 1.0  # at most
BUSY_SHARE = 0.1  # of one core, which is all that the answer may take from the window and the link
SCOPE = "so far"


class _Closed(Exception):
    pass


class RunningAnswer:
    """Works in a thread of its own, so that the engine never waits for it."""

    def __init__(self) -> None:
        self.latest: FirmwareResult | None = None  # None until there is something to go on
        self._waiting: deque[tuple[Rows, Setup]] = deque()
        self._run: FirmwareRun | None = None
        self._closing = threading.Event()
        threading.Thread(target=self._work, name="answer", daemon=True).start()

    def take(self, rows: Rows, setup: Setup) -> None:
        if not self._closing.is_set():
            self._waiting.append((rows.without_lanes(), setup))

    def close(self) -> None:
        self._closing.set()

    def _work(self) -> None:
        due, newest = 0.0, None
        try:
            while not self._closing.wait(FEED_EVERY_S):
                newest = self._feed() or newest
                if self._run and newest and time.monotonic() >= due:
                    started = time.thread_time()
                    self._run.retune(newest.loop)
                    answer = self._run.answer(newest, SCOPE, make_trials=self._trials)
                    self.latest, newest = None if answer.outcome == "too-short" else answer, None
                    due = time.monotonic() + max(ANSWER_EVERY_S, (time.thread_time() - started) / BUSY_SHARE)
        except _Closed:
            pass
        except Exception:  # the flight goes on without an answer, rather than with a stale one
            logging.getLogger(__name__).exception("the answer failed")
            self.latest = None
            self._closing.set()

    def _feed(self) -> Setup | None:
        """Returns the newest setup, if any rows have come."""
        setup = None
        while self._waiting:
            rows, setup = self._waiting.popleft()
            self._run = self._run or FirmwareRun(setup.loop)
            self._run.take(rows)
        return setup

    def _trials(self, flight: KeptFlight, leave_out: Spans) -> Trials:
        return Trials(flight, leave_out, pause=self._check_for_close)

    def _check_for_close(self) -> None:
        if self._closing.is_set():
            raise _Closed
