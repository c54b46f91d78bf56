"""One log to analyze, with the files to write for it. A job can be sent to another process."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from cy_core.normalizers.methods import ACTIVE, method_names
from groundstation.analysis.flight import Flight, judge_flight, open_source, summarize_log
from groundstation.analysis.results import FlightResult
from groundstation.analysis.summary import Sink
from groundstation.analysis.verdict import judge
from groundstation.export.alarm_finder import AlarmFinder
from groundstation.export.answer_table import steps_with_each_sample
from groundstation.export.csv import CsvWriter
from groundstation.export.files import output_file
from groundstation.export.overview import Overview
from groundstation.export.pictures import Pictures
from groundstation.logs.base import Progress
from groundstation.logs.dates import flight_date
from groundstation.logs.formats import open_log
from groundstation.plugins import load_entry_points
from groundstation.session.events import Event
from groundstation.session.scores import CONTROL


class Result(NamedTuple):
    flight: FlightResult
    command: Sequence[str]  # the words that give these results again
    for_programs: FlightResult | None = None  # only for the JSON, whose defaults differ from the people's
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
    wants_json: bool = False
    normalizers: tuple[str, ...] = ()  # the user's own, as given to --normalizer and already loaded

    def run(self, progress: Progress) -> Result:
        """`progress` hears the share that is done, and cancels the job by raising."""
        load_entry_points()  # they add lanes
        is_read = self.wants_pictures or not self.wants_json  # by a person
        passes = is_read + (self.wants_json or self.csv is not None)
        for_programs = self._run_for_programs(lambda share: progress(share / passes))
        if for_programs is not None and not is_read:
            return Result(for_programs, self._command(), for_programs)

        def last_pass(share: float) -> None:
            progress((passes - 1 + share) / passes)

        if not self.wants_pictures:
            return Result(self._for_first_page(last_pass), self._command(), for_programs)
        overview, alarms = Overview((*method_names(), ACTIVE)), AlarmFinder()
        flight, peaks = self._judge(True, True, [overview, alarms], last_pass)
        from groundstation.export.plots import pictures  # matplotlib takes longer to load than most logs

        drawn = pictures(overview, flight, peaks, lambda: progress(1.0))
        date = flight_date(open_log(self.log, self.overrides))
        return Result(flight, self._command(), for_programs, drawn, alarms.events(), date)

    def _for_first_page(self, progress: Progress) -> FlightResult:
        """Its table is the firmware's loop's, so most often the session need not step every method too."""
        only_active = not (self.sweep_rates or self.normalizers or self.overrides.get("loop_rate") == "off")
        flight = self._judge(True, False, [], progress, only_active).result
        if not (only_active and _needs_every_lane(flight)):
            return flight
        # The answer does not depend on the session's lanes, so only the summary is made again.
        log = open_source(self.log, self.overrides)[1]
        _, summary = summarize_log(
            log, self.overrides, True, self.start, self.end, False, [], lambda share: progress(1.0)
        )
        return replace(flight, summary=summary, verdict=judge(summary, flight.firmware))

    def _run_for_programs(self, progress: Progress) -> FlightResult | None:
        """Write the CSV, and work out what the JSON needs, as far as either is wanted."""
        with ExitStack() as stack:
            sinks: list[Sink] = []
            if self.csv is not None:
                file = stack.enter_context(output_file(self.csv, [self.log]))
                sinks.append(CsvWriter(file, (), self.all_methods, self.sensors))
            all_methods = self.all_methods and bool(sinks)
            if self.wants_json:
                return self._judge(False, all_methods, sinks, progress).result
            if sinks:
                log = open_source(self.log, self.overrides)[1]
                summarize_log(log, self.overrides, False, self.start, self.end, all_methods, sinks, progress)
        return None

    def _judge(
        self,
        for_people: bool,
        all_methods: bool,
        sinks: Sequence[Sink],
        progress: Progress,
        only_active: bool = False,
    ) -> Flight:
        return judge_flight(
            self.log,
            self.overrides,
            for_people=for_people,
            start=self.start,
            end=self.end,
            all_methods=all_methods,
            only_active=only_active,
            sweep_rates=self.sweep_rates,
            sinks=sinks,
            progress=progress,
        )

    def _command(self) -> list[str]:
        rates = ",".join(f"{rate:.15g}" for rate in self.sweep_rates) or None
        values = {**self.overrides, "start": self.start, "end": self.end, "sweep_rate": rates}
        options = [*values.items(), *(("normalizer", normalizer) for normalizer in self.normalizers)]
        words = [f"--{name.replace('_', '-')}={value}" for name, value in options if value is not None]
        return ["groundstation", "analyze", str(self.log), *words]


def _needs_every_lane(flight: FlightResult) -> bool:
    """For the table of one step a sample, for test points, or for the warning of a method that diverged."""
    summary, methods = flight.summary, flight.firmware.methods
    return (
        steps_with_each_sample(flight)
        or len(summary.test_points) > 1
        or any(method.resets for name, method in methods.items() if name != CONTROL)
    )
