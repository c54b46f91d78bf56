"""Everything that is concluded from one log: its summary, the firmware's loop, the sweep and the verdict."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from cy_core.estimator.settings import PRECISIONS
from groundstation.analysis.advice import in_words
from groundstation.analysis.firmware import FirmwareRun, Peaks
from groundstation.analysis.results import FlightResult, Summary
from groundstation.analysis.summary import Sink, summarize
from groundstation.analysis.sweep import sweep
from groundstation.analysis.verdict import judge
from groundstation.logs.base import Progress
from groundstation.logs.formats import open_log
from groundstation.logs.table.arrays import NAME, ArrayLog, Columns
from groundstation.logs.table.options import TableOptions
from groundstation.session.session import Session

SEARCH_PASSES = 0.1  # the search for the lowest loop rates, in the progress bar


class Flight(NamedTuple):
    result: FlightResult
    peaks: Peaks  # of the firmware's loop; empty where that gives no figures


def judge_flight(
    source: str | os.PathLike[str] | Columns,
    overrides: Mapping[str, Any],
    *,
    start: float | None = None,
    end: float | None = None,
    all_methods: bool = False,
    sweep_rates: Sequence[float] = (),
    sinks: Sequence[Sink] = (),
    progress: Progress = lambda share: None,
) -> Flight:
    """`sinks` get the rows of start..end at the log's own rate. `progress` cancels by raising."""
    stages = _Stages(1 + SEARCH_PASSES + len(PRECISIONS) * len(sweep_rates), progress)
    session = Session(overrides, all_matrices=all_methods)
    settings = vars(session.conditions.settings)
    if isinstance(source, str | os.PathLike):
        name, log = os.fspath(source), open_log(source, settings)
    else:
        name, log = NAME, ArrayLog(source, TableOptions.among(settings))

    def rerun(precision: str, rate: float | None, sink: Sink) -> Summary:
        thinned = Session({**overrides, "precision": precision}, all_matrices=False, rate_limit=rate)
        return summarize(log, thinned, start, end, [sink], stages.next(1))

    with ThreadPoolExecutor(1, "firmware loop") as helper:
        firmware = FirmwareRun(session, overrides.get("loop_rate") is not None, helper)
        summary = summarize(log, session, start, end, [firmware, *sinks], stages.next(1), firmware.lead_in)
        if firmware.start_over_if_outdated():
            summarize(
                log,
                Session(overrides, all_matrices=False),
                start,
                end,
                [firmware],
                stages.next(0),
                firmware.lead_in,
            )
    answer = in_words(firmware.result(summary, stages.next(SEARCH_PASSES)), summary)
    swept = sweep(summary, sweep_rates, rerun) if sweep_rates else None
    result = FlightResult(name, summary, answer, swept, judge(summary, answer, swept))
    progress(1.0)
    return Flight(result, firmware.peaks(summary.methods) if answer.moment else {})


class _Stages:
    """Shares one progress bar between stages of known lengths."""

    def __init__(self, total: float, progress: Progress) -> None:
        self._total, self._progress = total, progress
        self._begun = 0.0

    def next(self, length: float) -> Progress:
        before, self._begun = self._begun, self._begun + length
        return lambda share: self._progress(min(1.0, (before + share * length) / self._total))
