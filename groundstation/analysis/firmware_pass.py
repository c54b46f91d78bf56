"""The answer for a whole log, worked out on two cores."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from cy_core.loop.trials import Trials
from groundstation.analysis.firmware_run import FirmwareRun, Peaks, Setup
from groundstation.analysis.summary import Sink, summarize
from groundstation.logs.base import Log, Progress
from groundstation.session.answer import FirmwareResult
from groundstation.session.rows import Rows
from groundstation.session.session import Session

CORES = 2
PROGRESS_EVERY_S = 0.1
USUAL_TRIALS = 40  # in a search; the progress bar nears its end without knowing how many there will be


class _Abandoned(Exception):
    pass


class FirmwarePass:
    """Follows a session through a log. The firmware's loop runs one block behind it, on another core."""

    def __init__(self, start: float | None, end: float | None) -> None:
        self._start, self._end = start, end
        self._helpers = ThreadPoolExecutor(CORES, "firmware loop")
        self._feeding: Future[None] | None = None
        self._run: FirmwareRun | None = None
        self._is_abandoned = threading.Event()

    def __enter__(self) -> "FirmwarePass":
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_abandoned.set()
        self._helpers.shutdown(cancel_futures=True)

    def sink_for(self, session: Session, setup: Setup | None = None) -> Sink:
        """It takes the rows before the span too, since lanes that started in mid-turn would err differently.

        Without a `setup` from an earlier pass, the loop starts with what is known at the first rows.
        """

        def take(rows: Rows) -> None:
            self._catch_up()
            self._run = self._run or FirmwareRun((setup or Setup.of(session)).loop)
            self._feeding = self._helpers.submit(self._run.take, rows)

        return take

    def has_the_motion(self, session: Session) -> bool:
        """Whether the session had the motion that the answer is to rest on, and all of it can be run at the
        loop's final settings, which may have come late in the log.
        """
        self._catch_up()
        is_by_default = session.conditions.motion == "imu" and not session.conditions.settings.motion
        if self._run is None or (is_by_default and session.needs_attitude):
            return False
        return self._run.flight.is_whole or self._run.flight.settings == Setup.of(session).loop

    def conclude(self, session: Session, progress: Progress) -> tuple[FirmwareResult, Peaks]:
        assert self._run is not None
        setup, done = Setup.of(session), 0

        def spread(function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
            nonlocal done
            for future in [self._helpers.submit(function, job) for job in jobs]:
                progress(done / (done + USUAL_TRIALS))
                while not wait([future], PROGRESS_EVERY_S).done:
                    progress(done / (done + USUAL_TRIALS))
                done += 1
                yield future.result()

        self._run.flight.finish()
        self._run.retune(setup.loop)
        scope = "in this part of the flight" if self._start or self._end else "on this flight"
        answer = self._run.answer(
            setup, scope, self._start, lambda flight, spans: Trials(flight, spans, spread, self._check)
        )
        return answer, self._run.peaks() if answer.moment else {}

    def _catch_up(self) -> None:
        if self._feeding is not None:
            self._feeding.result()

    def _check(self) -> None:
        if self._is_abandoned.is_set():
            raise _Abandoned


def answer_of_log(
    log: Log, overrides: Mapping[str, Any], start: float | None, end: float | None, progress: Progress
) -> tuple[FirmwareResult, Peaks]:
    """In a pass of its own, or in two if a long log tells its loop's settings only late."""
    setup = None
    while True:
        session = Session(overrides, for_people=True, all_matrices=False)
        with FirmwarePass(start, end) as firmware:
            sink = firmware.sink_for(session, setup)
            summarize(log, session, start, end, [sink], lambda share: progress(0.0), sink)
            if firmware.has_the_motion(session):
                return firmware.conclude(session, progress)
        setup = Setup.of(session)
