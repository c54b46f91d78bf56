"""A session with its history and its health: what a view needs of it, live or replayed."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_core.rows import Flag
from groundstation.notices import Situation
from groundstation.session.conditions import Conditions
from groundstation.session.health import RECENT_S, Health
from groundstation.session.history import History, pack
from groundstation.session.rows import Rows
from groundstation.session.session import Session
from groundstation.session.status import Status

RATE_SPAN_S = 2.0


class ViewedSession:
    """Used by one thread at a time. Only the history is safe to read from others."""

    def __init__(
        self, session: Session, history: History, sinks: Sequence[Callable[[Rows], None]] = ()
    ) -> None:
        self.session, self.history, self._sinks = session, history, sinks
        self.health = Health(session.lanes)
        self.rows = 0  # complete ones
        self.unchanged = 0  # rows that the history has already, when a replay computes them again

    def copy(self) -> "ViewedSession":
        """A twin that will overwrite the same history from this point on."""
        twin = copy.copy(self)
        twin.session, twin.health = copy.deepcopy((self.session, self.health))
        return twin

    def feed(self, records: NDArray[np.void], show_newest: bool = False) -> None:
        rows = self.session.feed(records)
        self._keep(rows, self.session.open_row() if show_newest and self.session.engine.samples else None)

    def finish(self) -> None:
        for rows in self.session.finish():
            self._keep(rows, None)
        self._note_failures()

    def status_at(
        self, time_s: float, name: str, conditions: Conditions, situation: Situation | None = None
    ) -> Status:
        """All that does not depend on whether the session is live. Without a `situation`, it is a log."""
        self._note_failures()
        rate = self.history.rate_at(time_s, RATE_SPAN_S)
        usual_rate = self.session.engine.mean_rate
        recent = time_s, self.history.recent_flags(time_s, RECENT_S)
        now = self.health.warnings(self.session, rate or usual_rate, situation, recent)
        ever = self.health.warnings(self.session, usual_rate, situation)
        codes = {notice.code for notice in now}
        heartbeat = None if conditions.table else conditions.heartbeat  # a board's is of our own making
        reference, reference_kind = self.health.reference()
        samples, flags = self.history.rows_until(time_s), self.history.recent_flags(time_s, 0)
        lane_rate = conditions.lane_rate
        return Status(
            name,
            conditions.settings,
            time_s=time_s if samples else None,
            samples=samples,
            vehicle=conditions.vehicle,
            mode=heartbeat.mode if heartbeat else None,
            armed=heartbeat.armed if heartbeat else None,
            imu=conditions.imu,
            rate_hz=rate,
            motion="attitude" if flags & Flag.FROM_ATTITUDE else "imu",
            loop_rate_hz=lane_rate and lane_rate.hz,
            loop_rate_from=lane_rate and lane_rate.origin,
            reference=reference,
            reference_kind=reference_kind,
            settling=bool(flags & Flag.SETTLING),
            sensor_check=self.session.sensor_check.findings() if self.session.engine.imu_samples else None,
            warnings=(*now, *self.session.notices()),
            earlier_warnings=tuple(notice for notice in ever if notice.code not in codes),
        )

    def _note_failures(self) -> None:
        """Rows are scored before a failure of their reference is known, so the history has to be told."""
        is_own = self.health.reference()[1] == "autopilot"
        self.history.failed_references = self.session.sensor_check.failures() if is_own else []

    def _keep(self, rows: Rows, newest: Rows | None) -> None:
        shown = rows
        if newest is not None:
            arrays = ("samples", "errors", "matrices")
            joined: dict[str, Any] = {
                n: np.concatenate([getattr(rows, n), getattr(newest, n)]) for n in arrays
            }
            shown = replace(rows, **joined)
        if len(shown) > (known := max(0, self.unchanged - self.rows)):
            self.history.write(self.rows + known, pack(shown.between(known, len(shown)) if known else shown))
        if len(rows):
            self.rows += len(rows)
            self.health.add(rows)
            for sink in self._sinks:
                sink(rows)
