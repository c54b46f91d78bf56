"""A log, computed once into a history. Playing and seeking then only move a playhead over it."""

import logging
import os
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import Any

from groundstation.analysis.firmware_pass import answer_of_log
from groundstation.analysis.summary import NoSamples
from groundstation.logs.formats import open_log
from groundstation.notices import Notice
from groundstation.problems import InputError, exhaustion
from groundstation.replay.playhead import Playhead
from groundstation.session.answer import FirmwareResult
from groundstation.session.events import Event
from groundstation.session.health import is_stale, stale_notice
from groundstation.session.history import History
from groundstation.session.markers import add_marker, read_markers, remove_marker
from groundstation.session.session import Session
from groundstation.session.settings import check_changeable
from groundstation.session.status import Status, with_warnings
from groundstation.session.viewed_session import ViewedSession

CHECKPOINT_ROWS = 50_000  # a what-if recomputes at most this many rows before it reaches the playhead
CANCELLED = Notice.of("cancelled")


class _Interrupted(Exception):
    pass


class Replay(Playhead):
    """A Source. The file is only ever read."""

    def __init__(
        self, path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None, speed: float = 1.0
    ) -> None:
        session = Session(overrides, for_people=True)
        self._log = open_log(path, overrides)
        self.path = self._log.path
        super().__init__(History(session.lanes, limit=None), speed)
        self.overrides = dict(overrides or {})
        self._stored_markers: Sequence[Event] = ()  # their times count from the first IMU sample
        self._answered: tuple[Mapping[str, Any], FirmwareResult] | None = None  # with what settings
        self._marker_notices: tuple[Notice, ...] = ()
        try:
            self._stored_markers = read_markers(self.path)
        except InputError as error:
            self._marker_notices = (Notice.of("bad-markers", str(error), ""),)
        self._events: tuple[tuple[Sequence[Event], ...], Sequence[Event]] = ((), ()), ()
        self._status: tuple[object, Status] | None = None
        self.progress: float | None = 0.0
        self.error: str | None = None
        self._viewed = ViewedSession(session, self.history)
        self._checkpoints = [(0, self._viewed.copy())]  # where the log resumes, and the state there
        self._what_ifs: list[tuple[int, Mapping[str, Any]]] = []  # after how many samples, and what
        self._recompute_from: int | None = 0
        self._known_duration = 0.0
        self._cancelled = self._closed = self._is_cut_short = False
        self._changed = threading.Condition()
        self._publish()
        self._worker = threading.Thread(target=self._work, name="replay", daemon=True)
        self._worker.start()

    @property
    def is_complete(self) -> bool:
        return self.progress is None

    @property
    def duration_s(self) -> float:
        """It does not shrink while a what-if is being recomputed."""
        return max(super().duration_s, 0.0 if self.is_complete else self._known_duration)

    @property
    def what_ifs(self) -> int:
        return len(self._what_ifs)

    @property
    def markers(self) -> Sequence[Event]:
        """Those that were added after the flight."""
        if not (shift := self._shown.session.imu_start_s):
            return self._stored_markers
        return [replace(marker, time_s=marker.time_s + shift) for marker in self._stored_markers]

    def events(self) -> Sequence[Event]:
        parts, joined = self._events
        recorded, markers = self._shown.session.events.all(), self.markers
        if parts[0] is not recorded or parts[1] != markers:
            parts = recorded, markers
            joined = tuple(sorted(chain(*parts), key=attrgetter("time_s")))
            self._events = parts, joined
        return joined

    def mode_before(self, time_s: float) -> str | None:
        """The flight mode just before that time, if it is known."""
        # A change is filed under the sample before the one that it first applies to.
        heartbeat = self._shown.session.conditions_at(self.history.step(time_s, -2)).heartbeat
        return heartbeat.mode if heartbeat else None

    def mark(self, time_s: float, text: str = "") -> None:
        """Add a marker, or name the one at that time. InputError if it cannot be saved beside the log."""
        self._stored_markers, self._marker_notices = add_marker(self.path, self._as_stored(time_s), text), ()

    def unmark(self, time_s: float) -> None:
        self._stored_markers = remove_marker(self.path, self._as_stored(time_s))

    def _as_stored(self, time_s: float) -> float:
        shift = self._shown.session.imu_start_s
        known = (marker.time_s for marker in self._stored_markers if marker.time_s + shift == time_s)
        return next(known, time_s - shift)

    def status(self) -> Status:
        basis = self.position_s, self._shown, self.history.version, self.is_complete, self._marker_notices
        known = self._status
        if known is None or known[0] != basis or not self.is_complete:  # a paused replay costs nothing
            self._status = known = basis, self._status_at(basis[0], basis[1])
        return known[1]

    def _status_at(self, position: float, shown: ViewedSession) -> Status:
        status = shown.status_at(position, self._log.path.name, shown.session.conditions_at(position))
        link = self._log.link_quality(shown.session.conditions.source or 0)
        # Past the rows that have been computed so far, nothing is known of a gap.
        age = min(position, super().duration_s) - self.history.step(position, 0) if status.samples else None
        stale = age is not None and is_stale(age, status.rate_hz)
        answer = self._answered[1] if self._answered else None
        status = replace(status, age_s=age, stale=stale, loss=link.loss if link else None, answer=answer)
        status = replace(status, warnings=(*status.warnings, *self._log.notices, *self._marker_notices))
        cancelled = CANCELLED if self._is_cut_short and self.is_complete and not self.error else None
        return with_warnings(
            status, [stale_notice(age, shown.session.kind_of_log) if age and stale else None, cancelled]
        )

    def configure(self, **changes: Any) -> None:
        """Ask "what if" from the playhead on."""
        check_changeable(changes)
        self._shown.session.conditions.settings.changed(**changes)
        with self._changed:
            row = self.history.rows_until(self.position_s, withdrawn_too=True)
            self._what_ifs.append((row, changes))
            self._ask_to_recompute(row)

    def undo(self) -> None:
        """Take back the latest what-if."""
        with self._changed:
            if self._what_ifs:
                self._ask_to_recompute(self._what_ifs.pop()[0])

    def step_event(self, direction: int) -> None:
        position = self.position_s
        times = [event.time_s for event in self.events() if (event.time_s - position) * direction > 0]
        if times:
            self.playing = False
            self.seek(times[0 if direction > 0 else -1])

    def cancel(self) -> None:
        """Stop computing, and keep what there is."""
        self._cancelled = True

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._worker.join(1.0)

    def _ask_to_recompute(self, row: int) -> None:
        self._known_duration = self.duration_s
        self._recompute_from = row if self._recompute_from is None else min(row, self._recompute_from)
        self.progress, self._cancelled = self.progress or 0.0, False
        self._changed.notify()

    def _work(self) -> None:
        while True:
            with self._changed:
                if self._recompute_from is None:
                    self.progress = None
                self._changed.wait_for(lambda: self._closed or self._recompute_from is not None)
                if self._closed:
                    return
                resume = self._rewind(self._recompute_from or 0)
                self._recompute_from = None
            try:
                self._is_cut_short = True
                self._compute(resume)
                self._is_cut_short = False
                self._answer()
            except _Interrupted:
                pass
            except InputError as error:
                self.error = str(error)
            except (OSError, MemoryError) as error:
                self.error = f"The rest of the flight cannot be shown. {exhaustion(error) or error}"
            except Exception as error:
                logging.getLogger(__name__).exception("replay failed")
                self.error = f"The replay failed: {error!r}. Please report this, with the log."

    def _rewind(self, row: int) -> int:
        """Go back to the last checkpoint that no change from `row` on has touched."""
        while len(self._checkpoints) > 1 and self._checkpoints[-1][1].session.engine.samples >= row:
            self._checkpoints.pop()
        resume, saved = self._checkpoints[-1]
        self._viewed = saved.copy()
        self._viewed.unchanged = max(0, self.history.withdraw(row) - 1)  # a row is completed by the next
        made = saved.session.engine.samples if resume else -1
        self._viewed.session.plan_what_ifs(entry for entry in self._what_ifs if entry[0] > made)
        return resume

    def _compute(self, resume: int) -> None:
        viewed, shown_at = self._viewed, 0
        for block in self._log.blocks(resume, self._note_progress):
            viewed.feed(block.records)
            if viewed.rows - self._checkpoints[-1][1].rows >= CHECKPOINT_ROWS:
                self._checkpoints.append((block.resume, viewed.copy()))
            if viewed.rows - shown_at > shown_at // 8:  # often at first, and seldom in a long flight
                shown_at = viewed.rows
                self._publish()
            self._note_progress(block.progress)
        viewed.finish()
        self._publish()
        if not viewed.rows:
            raise InputError(viewed.session.why_no_samples(self._log))

    def _answer(self) -> None:
        """As `analyze` gives it, with each what-if holding for the whole flight."""
        with self._changed:
            what_ifs = sorted(self._what_ifs, key=lambda entry: entry[0])
        settings = {
            **self.overrides,
            **{name: value for _, changes in what_ifs for name, value in changes.items()},
        }
        settings.pop("method", None)
        if self._answered is None or self._answered[0] != settings:
            self._answered = None
            with suppress(
                NoSamples
            ):  # such as with --motion attitude from the playhead on, where there is none
                answer, _ = answer_of_log(self._log, settings, None, None, lambda _: self._check_for_news())
                self._answered = settings, answer

    def _check_for_news(self) -> None:
        if self._closed or self._cancelled or self._recompute_from is not None:
            raise _Interrupted

    def _note_progress(self, share: float) -> None:
        self.progress = share
        if self._closed or self._cancelled or self._recompute_from is not None:
            self._publish()
            raise _Interrupted

    def _publish(self) -> None:
        """Views read a copy, so that they never wait for the engine."""
        if self._viewed.rows > self._viewed.unchanged or not self._viewed.unchanged:
            self._shown = self._viewed.copy()
