"""A whole log through the engine, in bounded memory, to one summary."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cy_core.rows import Flag
from groundstation import __version__
from groundstation.logs.base import Log, Progress
from groundstation.logs.formats import open_log
from groundstation.problems import InputError
from groundstation.session.health import Health
from groundstation.session.rows import Rows
from groundstation.session.scores import Span
from groundstation.session.session import Session

OPENS_A_TEST_POINT = ("switch", "marker", "settings", "overridden")

Sink = Callable[[Rows], None]


def analyze_log(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    all_methods: bool = False,
    rate_limit: float | None = None,
    sinks: Sequence[Sink] = (),
    progress: Progress | None = None,
) -> dict[str, Any]:
    """The summary of start..end, as JSON values. The filters always run from the log's beginning."""
    session = Session(overrides, all_matrices=all_methods, rate_limit=rate_limit)
    log = open_log(path)
    first, last = -math.inf if start is None else start, math.inf if end is None else end
    scorer = _Scorer(session)
    for rows in _all_rows(log, session, progress):
        times = rows.samples["time"]
        stop = int(np.searchsorted(times, last, "right"))
        inside = rows.between(int(np.searchsorted(times, first)), stop)
        if len(inside):
            for sink in (scorer.add, *sinks):
                sink(inside)
    if not session.engine.samples:
        raise InputError(session.why_no_samples(log))
    if not scorer.whole.samples:
        raise InputError(f"{log.path} has no sample in that span: it runs from 0 to {session.time_s:.1f} s.")
    return {"log": os.fspath(path), **scorer.summary(log), "span": {"start_s": start, "end_s": end}}


def _all_rows(log: Log, session: Session, progress: Progress | None) -> Iterator[Rows]:
    for block in log.blocks(progress=progress):
        yield session.feed(block.records)
        if progress is not None:
            progress(block.progress)
    yield from session.finish()


class _Scorer:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._health = Health(session.lanes)
        self.whole = Span.empty(session.lanes)
        self._points = [Span.empty(session.lanes)]

    def add(self, rows: Rows) -> None:
        self._health.add(rows)
        self.whole.add(rows)
        begin = 0
        for index, places in rows.events.items():
            openers = [place for place in places if self._session.events[place].kind in OPENS_A_TEST_POINT]
            if openers:
                self._points[-1].add(rows.between(begin, index))
                self._points.append(Span.empty(rows.lanes, openers))
                begin = index
        self._points[-1].add(rows.between(begin, len(rows)))

    def summary(self, log: Log) -> dict[str, Any]:
        session, health, whole = self._session, self._health, self.whole
        is_to_the_end = whole.end_s >= session.time_s
        conditions = session.conditions if is_to_the_end else session.conditions_at(whole.end_s)
        vehicle, (reference, reference_kind) = session.conditions.vehicle, health.reference()
        rate = session.engine.mean_rate
        link = log.link_quality(session.conditions.source or 0)
        is_whole = whole.samples == session.engine.samples
        notices = [*health.warnings(session, rate), *session.notices(), *log.notices]
        return {
            "vehicle": vehicle and dict(vars(vehicle)),
            "imu": {"message": conditions.imu, "samples": whole.samples, "rate_hz": rate and round(rate, 3)},
            "boots": session.engine.boots if is_whole else 1 + health.count(Flag.REBOOT),
            "reference": reference,
            "reference_kind": reference_kind,
            "method": conditions.settings.method,
            "events": [
                {"time_s": round(event.time_s, 6), "kind": event.kind, "text": event.text}
                for event in session.events.all()
                if whole.start_s <= event.time_s <= whole.end_s
            ],
            "warnings": [notice.as_json() for notice in notices],
            **whole.as_json(session.lanes),
            "test_points": [self._test_point(point) for point in self._points if point.samples],
            "duration_s": round(whole.end_s - whole.start_s, 6),
            "low_rate_share": health.count(Flag.LOW_RATE) / whole.samples,
            "reference_share": health.coverage.share,
            "counts": health.counts(),
            "link": link and {**vars(link), "loss": link.loss},
            "settings": dict(vars(conditions.settings)),
            "version": __version__,
        }

    def _test_point(self, point: Span) -> dict[str, Any]:
        return {
            "start_s": round(point.start_s, 6),
            "end_s": round(point.end_s, 6),
            "label": "; ".join(self._session.events[place].text for place in point.opened_by) or "start",
            "method": point.method,
            "samples": point.samples,
            **point.as_json(self._session.lanes),
        }
