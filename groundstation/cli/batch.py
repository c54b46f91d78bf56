"""Many logs on all cores. A log that fails, or even kills its process, costs only its own result."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from groundstation.cli.signals import handling, unwinding_on_signals
from groundstation.export.job import Job, Result
from groundstation.problems import InputError, exhaustion

PATIENCE_S = 3.0  # for a worker to end by itself

Outcome = Result | InputError


def run_jobs(jobs: Sequence[Job], progress: Callable[[float], None]) -> Generator[Outcome, None, None]:
    """An outcome for each job, in their order. Closing the generator ends the workers."""
    if len(jobs) == 1:
        yield _attempt(jobs[0], progress)
    else:
        yield from _run_in_workers(jobs, progress)


def _run_in_workers(jobs: Sequence[Job], progress: Callable[[float], None]) -> Iterator[Outcome]:
    waiting = deque(enumerate(jobs))
    outcomes: dict[int, Outcome] = {}
    shares = [0.0] * len(jobs)
    workers: list[_Worker] = []
    try:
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
    finally:
        for worker in workers:
            worker.pipe.close()  # its next message then fails, and it removes its unfinished file
        for worker in workers:
            worker.join()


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
        with handling(signal.SIGINT, signal.SIG_IGN):  # inherited, so Ctrl-C cannot break its imports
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
            self.join()
            message = InputError(
                f"{self._log}: its process ended with status {self._process.exitcode}; "
                "check the free memory, and any --normalizer"
            )
        if not isinstance(message, float):
            self.number = None
        return number, message

    def join(self) -> None:
        for stop in (self._process.terminate, self._process.kill):
            self._process.join(PATIENCE_S)
            stop()
        self._process.join()


def _serve(pipe: Any, normalizers: tuple[str, ...]) -> None:
    from groundstation.plugins import load_normalizers

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    load_normalizers(normalizers)
    with unwinding_on_signals(), suppress(EOFError, ConnectionError):  # the command has closed its end
        while True:
            job = pipe.recv()
            try:
                outcome = _attempt(job, lambda share: pipe.send(float(share)))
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
