"""What a benchmark reports."""

import importlib
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from rich.console import Console
from rich.table import Table


class Result(NamedTuple):
    name: str
    ours: float
    unit: str
    peer: str = ""
    peer_value: float | None = None
    target: str = ""
    met: bool | None = None


def results_of(benchmark: str) -> list[Result]:
    return importlib.import_module(f"benchmarks.{benchmark}").run()


def best_times(*jobs: Callable[[], object], tries: int = 7) -> list[float]:
    """Each job's shortest time in seconds. They take turns, so that a busy spell hits them all."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(tries):
        for job, taken in zip(jobs, times, strict=True):
            started = time.perf_counter()
            job()
            taken.append(time.perf_counter() - started)
    return [min(taken) for taken in times]


def show(results: Iterable[Result], title: str | None = None) -> None:
    table = Table(
        "Measure", "Ours", "Peer", "Peer's", "Ours / peer's", "Target", "Met", title=title, box=None
    )
    for result in results:
        has_peer = result.peer_value is not None
        table.add_row(
            result.name,
            f"{result.ours:.4g} {result.unit}",
            result.peer,
            f"{result.peer_value:.4g}" if has_peer else "",
            f"{result.ours / result.peer_value:.3g}" if result.peer_value else "",
            result.target,
            {True: "yes", False: "NO", None: ""}[None if result.met is None else bool(result.met)],
        )
    Console(width=170, markup=False).print(table)
