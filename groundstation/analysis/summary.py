"""A whole log through the engine, in bounded memory, to one summary."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from cy_core.normalizers.methods import ACTIVE
from cy_core.rows import UNSCORED, Flag
from groundstation import __version__
from groundstation.analysis.points import Points
from groundstation.analysis.results import AskedSpan, ImuStream, Summary
from groundstation.logs.base import Log, Progress
from groundstation.notices import Notice
from groundstation.problems import InputError
from groundstation.session.events import Event
from groundstation.session.health import Health
from groundstation.session.markers import read_markers
from groundstation.session.rows import Rows
from groundstation.session.scores import Span, unless_failed
from groundstation.session.session import Session

Sink = Callable[[Rows], None]


class NoSamples(InputError):
    """The session had nothing to make a row of."""


def summarize(
    log: Log,
    session: Session,
    start: float | None,
    end: float | None,
    sinks: Sequence[Sink],
    progress: Progress,
    lead_in: Sink | None = None,
) -> Summary:
    """The summary of start..end. The filters always run from the log's beginning.

    `sinks` get the rows of the span, and `lead_in` those before it.
    """
    first, last = -math.inf if start is None else start, math.inf if end is None else end
    scorer = _Scorer(session, log, first)
    for rows in _all_rows(log, session, progress):
        times = rows.samples["time"]
        begin, stop = int(np.searchsorted(times, first)), int(np.searchsorted(times, last, "right"))
        if begin and lead_in:
            lead_in(rows.between(0, begin))
        inside = rows.between(begin, stop)
        if len(inside):
            inside = scorer.add(inside)
            for sink in sinks:
                sink(inside)
    if not session.engine.samples:
        raise NoSamples(session.why_no_samples(log))
    if not scorer.whole.samples:
        raise InputError(f"{log.path} has no sample in that span: it runs from 0 to {session.time_s:.1f} s.")
    return scorer.summary(AskedSpan(start, end))


def _all_rows(log: Log, session: Session, progress: Progress) -> Iterator[Rows]:
    """Each block is read on another core while the engine runs the one before."""
    blocks = log.blocks(progress=progress)
    with ThreadPoolExecutor(1, "reader") as reader:
        coming = reader.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = reader.submit(next, blocks, None)
            yield session.feed(block.records)
            progress(block.progress)
    yield from session.finish()


class _Scorer:
    def __init__(self, session: Session, log: Log, start_s: float) -> None:
        self._session, self._log = session, log
        self._health = Health(session.lanes)
        self.whole = Span.empty(session.lanes)
        self._points = Points(session.lanes, session.events)
        self._uncertainty2, self._uncertain_rows = 0.0, 0
        self._notices: list[Notice] = []
        try:
            markers = read_markers(log.path) if log.is_file else []
            self._markers = list(markers)
        except InputError as error:
            self._markers, self._notices = [], [Notice.of("bad-markers", cause=str(error), cure="")]
        self._start_s, self._imu_samples = start_s, 0
        self._placed_markers: list[Event] = []
        self._first_mode: str | None = None

    def add(self, rows: Rows) -> Rows:
        """Returns the rows with the markers from beside the log among their notes."""
        self._health.add(rows)
        self.whole.add(rows)
        samples, notes = rows.samples, dict(rows.notes)
        self._first_mode = self._first_mode or self._mode_of(rows)
        self._imu_samples += int(samples["imu_samples"].sum())
        uncertainty = samples["tilt_uncertainty"][samples["flags"] & UNSCORED == 0].astype(np.float64)
        uncertainty = uncertainty[np.isfinite(uncertainty)]
        self._uncertainty2 += float(np.square(uncertainty).sum())
        self._uncertain_rows += len(uncertainty)
        markers: dict[int, list[Event]] = {}
        while self._markers:
            # Their times count from the first IMU sample, whatever the session's do.
            marker = replace(self._markers[0], time_s=self._markers[0].time_s + self._session.imu_start_s)
            if (index := int(np.searchsorted(samples["time"], marker.time_s))) == len(rows):
                break
            del self._markers[0]
            if marker.time_s < self._start_s:
                continue
            self._placed_markers.append(marker)
            markers.setdefault(index, []).append(marker)
            notes[index] = "; ".join(filter(None, [notes.get(index), f"marker: {marker.text}"]))
        self._points.add(rows, markers)
        return replace(rows, notes=notes)

    def _mode_of(self, rows: Rows) -> str | None:
        """At the first of these rows by which a heartbeat had come."""
        times, conditions_at = rows.samples["time"], self._session.conditions_at
        first = bisect_left(times, True, key=lambda time_s: conditions_at(time_s).heartbeat is not None)
        heartbeat = conditions_at(times[first]).heartbeat if first < len(times) else None
        return heartbeat.mode if heartbeat else None

    def summary(self, span: AskedSpan) -> Summary:
        log = self._log
        session, health, whole = self._session, self._health, self.whole
        is_to_the_end = whole.end_s >= session.time_s
        conditions = session.conditions if is_to_the_end else session.conditions_at(whole.end_s)
        reference, reference_kind = health.reference()
        rate = session.engine.mean_rate
        is_whole = whole.samples == session.engine.samples
        imu_samples = session.engine.imu_samples if is_whole else self._imu_samples
        notices = [*health.warnings(session, rate), *session.notices(), *log.notices, *self._notices]
        events = sorted([*session.events.all(), *self._placed_markers], key=lambda event: event.time_s)
        uncertainty = math.degrees(math.sqrt(self._uncertainty2 / max(1, self._uncertain_rows)))
        failures = session.sensor_check.failures() if reference_kind == "autopilot" else []
        methods = unless_failed(whole.scores(session.lanes), whole.start_s, whole.end_s, failures)
        return Summary(
            vehicle=session.conditions.vehicle,
            imu=ImuStream(conditions.imu, imu_samples, rate and round(rate, 3)),
            boots=session.engine.boots if is_whole else 1 + health.count(Flag.REBOOT),
            reference=reference,
            reference_kind=reference_kind,
            method=conditions.settings.method,
            first_mode=self._first_mode,
            events=[
                replace(event, time_s=round(event.time_s, 6))
                for event in events
                if whole.start_s <= event.time_s <= whole.end_s
            ],
            warnings=notices,
            active=methods.pop(ACTIVE),
            methods={name: score for name, score in methods.items() if name not in session.idle_lanes},
            test_points=self._points.finish(failures),
            tilt_uncertainty_rms_deg=round(uncertainty, 4) if self._uncertain_rows else None,
            duration_s=round(whole.end_s - whole.start_s, 6),
            low_rate_share=health.count(Flag.LOW_RATE) / whole.samples,
            reference_share=health.coverage.share,
            counts=health.counts(),
            link=log.link_quality(session.conditions.source or 0),
            settings=conditions.settings_in_effect,
            version=__version__,
            span=span,
            read_as=conditions.read_as,
        )
