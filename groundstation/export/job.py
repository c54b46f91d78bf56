"""One log to analyze, with the files to write for it. A job can be sent to another process."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from cy_core.normalizers.methods import ACTIVE, method_names
from groundstation.analysis.flight import judge_flight
from groundstation.analysis.results import FlightResult
from groundstation.analysis.summary import Sink
from groundstation.export.alarm_finder import AlarmFinder
from groundstation.export.csv import CsvWriter
from groundstation.export.files import output_file
from groundstation.export.overview import Overview
from groundstation.export.pictures import Pictures
from groundstation.logs.base import Progress
from groundstation.logs.dates import flight_date
from groundstation.logs.formats import open_log
from groundstation.plugins import load_entry_points
from groundstation.session.events import Event


class Result(NamedTuple):
    flight: FlightResult
    command: Sequence[str]  # the words that give these results again
    # These are only for a report.
    pictures: Pictures = Pictures()
    alarms: Sequence[Event] = ()
    date: datetime | None = None


@dataclass(frozen=True)
class Job:
    log: Path
    overrides: dict[str, Any] = field(default_factory=dict)
    start: float | None = None
    end: float | None = None
    csv: str | None = None
    all_methods: bool = False
    sensors: bool = False
    sweep_rates: tuple[float, ...] = ()
    wants_pictures: bool = False
    normalizers: tuple[str, ...] = ()  # the user's own, as given to --normalizer and already loaded

    def run(self, progress: Progress) -> Result:
        """`progress` hears the share that is done, and cancels the job by raising."""
        load_entry_points()  # they add lanes
        overview = Overview((*method_names(), ACTIVE)) if self.wants_pictures else None
        alarms = AlarmFinder()
        sinks: list[Sink] = [overview, alarms] if overview else []
        with ExitStack() as stack:
            if self.csv is not None:
                file = stack.enter_context(output_file(self.csv, [self.log]))
                sinks.append(CsvWriter(file, (), self.all_methods, self.sensors))
            flight, peaks = judge_flight(
                self.log,
                self.overrides,
                start=self.start,
                end=self.end,
                all_methods=self.wants_pictures or (self.all_methods and self.csv is not None),
                sweep_rates=self.sweep_rates,
                sinks=sinks,
                progress=progress,
            )
        if overview is None:
            return Result(flight, self._command())
        from groundstation.export.plots import pictures  # matplotlib takes longer to load than most logs

        drawn = pictures(overview, flight, peaks, lambda: progress(1.0))
        date = flight_date(open_log(self.log, self.overrides))
        return Result(flight, self._command(), drawn, alarms.events(), date)

    def _command(self) -> list[str]:
        rates = ",".join(f"{rate:.15g}" for rate in self.sweep_rates) or None
        values = {**self.overrides, "start": self.start, "end": self.end, "sweep_rate": rates}
        options = [*values.items(), *(("normalizer", normalizer) for normalizer in self.normalizers)]
        words = [f"--{name.replace('_', '-')}={value}" for name, value in options if value is not None]
        return ["groundstation", "analyze", str(self.log), *words]
