"""Everything that `analyze` does for one log."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cy_core.estimator.settings import PRECISIONS
from cy_core.normalizers.methods import method_names
from groundstation.analysis.figures import Summary
from groundstation.analysis.summary import analyze_log
from groundstation.analysis.sweep import sweep
from groundstation.analysis.verdict import judge
from groundstation.export.csv import CsvWriter
from groundstation.export.files import output_file
from groundstation.export.overview import Overview
from groundstation.logs.base import Progress
from groundstation.session.rows import Rows

if TYPE_CHECKING:
    from groundstation.export.plots import Picture

Sink = Callable[[Rows], None]


class Result(NamedTuple):
    summary: Summary
    pictures: "list[Picture]"


@dataclass(frozen=True)
class Job:
    log: Path
    overrides: dict[str, Any] = field(default_factory=dict)
    start: float | None = None
    end: float | None = None
    csv: str | None = None
    all_methods: bool = False
    sweep_rates: tuple[float, ...] = ()
    wants_pictures: bool = False

    def run(self, progress: Progress) -> Result:
        passes = _Passes(1 + len(PRECISIONS) * len(self.sweep_rates), progress)
        overview = Overview(method_names()) if self.wants_pictures else None
        with ExitStack() as stack:
            sinks: list[Sink] = [overview] if overview else []
            if self.csv is not None:
                sinks.append(self._csv_sink(stack, self.csv))
            summary = self._analyze({}, sinks, passes.next(), all_methods=self.all_methods and bool(self.csv))

        def rerun(precision: str, rate: float | None, sink: Sink) -> Summary:
            return self._analyze({"precision": precision}, [sink], passes.next(), rate_limit=rate)

        if self.sweep_rates:
            summary["sweep"] = sweep(summary, self.sweep_rates, rerun)
        summary["verdict"] = judge(summary)
        if overview is None:
            return Result(summary, [])
        from groundstation.export.plots import pictures  # matplotlib takes longer to load than most logs

        return Result(summary, pictures(overview, summary))

    def options(self) -> list[str]:
        """The command's options that decide the figures."""
        rates = ",".join(f"{rate:.15g}" for rate in self.sweep_rates) or None
        values = {**self.overrides, "start": self.start, "end": self.end, "sweep_rate": rates}
        return [f"--{name.replace('_', '-')}={value}" for name, value in values.items() if value is not None]

    def _csv_sink(self, stack: ExitStack, path: str) -> Sink:
        """The header waits for the first rows, so that a bad log sends nothing down a pipe."""
        file = stack.enter_context(output_file(path, [self.log]))
        writer: CsvWriter | None = None

        def write(rows: Rows) -> None:
            nonlocal writer
            writer = writer or CsvWriter(file, rows.lanes, self.all_methods)
            writer(rows)

        return write

    def _analyze(self, changes: dict[str, Any], sinks: list[Sink], progress: Progress, **how: Any) -> Summary:
        overrides = self.overrides | changes
        return analyze_log(
            self.log, overrides, start=self.start, end=self.end, sinks=sinks, progress=progress, **how
        )


class _Passes:
    """Shares one progress bar between several passes over the log."""

    def __init__(self, count: int, progress: Progress) -> None:
        self._count = count
        self._progress = progress
        self._done = -1

    def next(self) -> Progress:
        self._done += 1
        return lambda share: self._progress((self._done + share) / self._count)
