"""Everything that is concluded from one log: its summary, the firmware's loop, the sweep and the verdict."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cy_core.estimator.settings import PRECISIONS
from cy_core.normalizers.methods import forget_failures
from groundstation.analysis.firmware_pass import FirmwarePass, answer_of_log
from groundstation.analysis.firmware_run import Peaks
from groundstation.analysis.results import FlightResult, Summary
from groundstation.analysis.summary import NoSamples, Sink, summarize
from groundstation.analysis.sweep import sweep
from groundstation.analysis.verdict import judge
from groundstation.logs.base import Log, Progress
from groundstation.logs.formats import open_log
from groundstation.logs.table.arrays import NAME, ArrayLog, Columns
from groundstation.logs.table.options import TableOptions
from groundstation.session.session import Session
from groundstation.session.settings import Settings

SEARCH_PASSES = 0.1  # the search for the lowest loop rates, in the progress bar


class Flight(NamedTuple):
    result: FlightResult
    peaks: Peaks  # of the firmware's loop; empty where that gives no figures


def judge_flight(
    source: str | os.PathLike[str] | Columns,
    overrides: Mapping[str, Any],
    *,
    for_people: bool = False,
    start: float | None = None,
    end: float | None = None,
    all_methods: bool = False,
    only_active: bool = False,
    sweep_rates: Sequence[float] = (),
    sinks: Sequence[Sink] = (),
    progress: Progress = lambda share: None,
) -> Flight:
    """`sinks` get the rows of start..end. `progress` cancels by raising.

    `for_people` chooses the defaults of the summary and the rows, as in `Session`. The answer always has the
    people's, and the sweep the programs'. With `only_active` the summary has only `exact` and the
    active lane.
    """
    stages = _Stages(1 + SEARCH_PASSES + len(PRECISIONS) * len(sweep_rates), progress)
    forget_failures()
    name, log = open_source(source, overrides)
    with FirmwarePass(start, end) as firmware:
        session, summary = summarize_log(
            log, overrides, for_people, start, end, all_methods, sinks, stages.next(1), firmware, only_active
        )
        searching = stages.next(SEARCH_PASSES)
        if firmware.has_the_motion(session):
            answer, peaks = firmware.conclude(session, searching)
        else:
            answer, peaks = answer_of_log(log, overrides, start, end, searching)

    def rerun(precision: str, rate: float | None, sink: Sink) -> Summary:
        thinned = Session({**overrides, "precision": precision}, all_matrices=False, rate_limit=rate)
        return summarize(log, thinned, start, end, [sink], stages.next(1))

    swept = None
    if sweep_rates and session.engine.imu_samples:
        full_rate = summary
        if for_people:
            full_rate = summarize(log, Session(overrides, all_matrices=False), start, end, [], stages.next(0))
        swept = sweep(full_rate, sweep_rates, rerun)
    progress(1.0)
    return Flight(FlightResult(name, summary, answer, swept, judge(summary, answer, swept)), peaks)


def open_source(source: str | os.PathLike[str] | Columns, overrides: Mapping[str, Any]) -> tuple[str, Log]:
    """Its name, and the log."""
    settings = vars(Settings().changed(**overrides))
    if isinstance(source, str | os.PathLike):
        return os.fspath(source), open_log(source, settings)
    return NAME, ArrayLog(source, TableOptions.among(settings))


def summarize_log(
    log: Log,
    overrides: Mapping[str, Any],
    for_people: bool,
    start: float | None,
    end: float | None,
    all_methods: bool,
    sinks: Sequence[Sink],
    progress: Progress,
    firmware: FirmwarePass | None = None,
    only_active: bool = False,
) -> tuple[Session, Summary]:
    """A log with no IMU has nothing for a program's defaults to step on, and so gets the people's."""
    session = Session(overrides, for_people=for_people, all_matrices=all_methods, only_active=only_active)
    to_firmware = firmware.sink_for(session) if firmware else None
    try:
        all_sinks = [*([to_firmware] if to_firmware else []), *sinks]
        return session, summarize(log, session, start, end, all_sinks, progress, to_firmware)
    except NoSamples:
        if for_people or not session.needs_attitude or session.conditions.settings.motion:
            raise
    return summarize_log(
        log, overrides, True, start, end, all_methods, sinks, lambda _: progress(1), firmware
    )


class _Stages:
    """Shares one progress bar between stages of known lengths."""

    def __init__(self, total: float, progress: Progress) -> None:
        self._total, self._progress = total, progress
        self._begun = 0.0

    def next(self, length: float) -> Progress:
        before, self._begun = self._begun, self._begun + length
        return lambda share: self._progress(min(1.0, (before + share * length) / self._total))
