"""Many logs on all cores. A log that fails, or even kills its process, costs only its own result."""

import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from groundstation.cli.signals import handling, unwinding_on_signals
from groundstation.cli.watchdog import before_forced_exit, start_watchdog
from groundstation.export.job import Job, Result
from groundstation.logs.archive_reader import ArchiveReader
from groundstation.logs.files import file_on_disk, places_in_archives
from groundstation.problems import InputError, exhaustion

UNWIND_S = 0.3  # for a worker to end by itself, before it is sent a signal
WORKER_PATIENCE_S = 0.5  # after which its own watchdog ends it
KILL_AFTER_S = 5.0  # in case that fails too

Outcome = Result | InputError


def run_jobs(jobs: Sequence[Job], progress: Callable[[float], None]) -> Generator[Outcome, None, None]:
    """An outcome for each job, in their order. Closing the generator ends the workers."""
    if len(jobs) == 1:
        yield _attempt(jobs[0], progress)
    else:
        yield from _run_in_workers(jobs, progress)


def _run_in_workers(jobs: Sequence[Job], progress: Callable[[float], None]) -> Iterator[Outcome]:
    waiting = deque(_in_reading_order(jobs))
    outcomes: dict[int, Outcome] = {}
    shares = [0.0] * len(jobs)
    workers: list[_Worker] = []
    with ExitStack() as stack:
        stack.enter_context(before_forced_exit(lambda: _Worker.end_all(workers)))
        stack.callback(_Worker.end_all, workers)
        for turn in range(len(jobs)):
            while turn not in outcomes:
                _hand_out(waiting, workers)
                busy = {end: worker for worker in workers if worker.number is not None for end in worker.ends}
                for worker in {busy[end] for end in wait(list(busy))}:
                    number, message = worker.receive()
                    shares[number] = message if isinstance(message, float) else 1.0
                    if not isinstance(message, float):
                        outcomes[number] = message
                progress(sum(shares) / len(jobs))
            _hand_out(waiting, workers)
            yield outcomes.pop(turn)


def _in_reading_order(jobs: Sequence[Job]) -> list[tuple[int, Job]]:
    """The numbered jobs, with those of an archive in its own order, so that no worker has to go back."""
    firsts: dict[Path, int] = {}
    keys = [
        (firsts.setdefault(file_on_disk(job.log), number), places_in_archives.get(job.log, 0))
        for number, job in enumerate(jobs)
    ]
    return sorted(enumerate(jobs), key=lambda entry: keys[entry[0]])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else min(os.cpu_count() or 1, 60)


def _hand_out(waiting: deque[tuple[int, Job]], workers: list["_Worker"]) -> None:
    workers[:] = [worker for worker in workers if not worker.pipe.closed]
    while waiting:
        idle = next((worker for worker in workers if worker.number is None), None)
        if idle is not None:
            idle.give(*waiting.popleft())
        elif len(workers) < _cores():
            workers.append(_Worker(waiting[0][1].normalizers))
        else:
            return


class _Worker:
    def __init__(self, normalizers: Sequence[str]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe: Any
        self.pipe, far_end = context.Pipe()
        self.number: int | None = None  # of the job in hand
        self._log = ""
        self._process = context.Process(target=_serve, args=(far_end, tuple(normalizers)), daemon=True)
        with _ctrl_c_held_back():
            self._process.start()
        far_end.close()
        # On Windows, the pipe of a worker that died while it started never reports its end.
        self.ends = self.pipe, self._process.sentinel

    def give(self, number: int, job: Job) -> None:
        self.number, self._log = number, str(job.log)
        with suppress(OSError):  # it has died, as `receive` will tell
            self.pipe.send(job)

    def receive(self) -> tuple[int, float | Outcome]:
        number = self.number or 0
        try:
            if not self.pipe.poll():  # so it is the process that has ended
                raise EOFError
            message = self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            self.end_all([self])
            message = InputError(
                f"{self._log}: its process ended with status {self._process.exitcode}; "
                "check the free memory, and any --normalizer"
            )
        if not isinstance(message, float):
            self.number = None
        return number, message

    @staticmethod
    def end_all(workers: list["_Worker"]) -> None:
        """Ever more firmly. A worker that is not killed removes its unfinished file."""
        processes = [worker._process for worker in workers]
        for worker in workers:
            with suppress(OSError):  # the watchdog may be closing it too
                worker.pipe.close()  # its next message then fails
        for seconds, stop in ((UNWIND_S, BaseProcess.terminate), (KILL_AFTER_S, BaseProcess.kill)):
            deadline = time.monotonic() + seconds
            for process in processes:
                wait([process.sentinel], max(0.0, deadline - time.monotonic()))
                stop(process)
        for process in processes:
            process.join()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A child inherits this, so Ctrl-C cannot break its imports."""
    if sys.platform == "win32":
        with handling(signal.SIGINT, signal.SIG_IGN):
            yield
        return
    resource_tracker.ensure_running()  # starting it would lift the block
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # ignoring it would lose ours
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _serve(pipe: Any, normalizers: tuple[str, ...]) -> None:
    from groundstation.plugins import load_normalizers

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_watchdog(WORKER_PATIENCE_S, farewell=b"")
    load_normalizers(normalizers)
    has_left = suppress(EOFError, ConnectionError)  # the command has closed its end
    with unwinding_on_signals() as check_for_stop, has_left, closing(ArchiveReader()) as archives:

        def progress(share: float) -> None:
            check_for_stop()
            pipe.send(float(share))

        while True:
            job = pipe.recv()
            try:
                with archives.holding(job.log):
                    outcome = _attempt(job, progress)
            except Exception as error:
                outcome = InputError(f"{job.log}: {error!r}; analyze it alone to see more")
            pipe.send(outcome)


def _attempt(job: Job, progress: Callable[[float], None]) -> Outcome:
    try:
        return job.run(progress)
    except Exception as error:
        problem = error if isinstance(error, InputError) else exhaustion(error)
        if problem is None:
            raise
        return problem if job.log.name in str(problem) else InputError(f"{job.log}: {problem}")
