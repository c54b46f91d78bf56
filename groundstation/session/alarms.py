"""When to call the operator, which is only for what can be acted on at once.

That is an active method that fails, sound sensors that contradict the reference's tilt, data that is lost, or
a recording that is failing. What nobody can mend in flight, such as a disturbed compass, is only a warning.

The window and the terminal share these rules. Every sample is looked at, so neither a spike of one sample
nor a frozen view hides a crossing.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cy_core.normalizers.methods import ACTIVE
from cy_core.rows import UNSCORED, Flag
from groundstation.session.events import Event
from groundstation.session.history import History
from groundstation.session.status import Status

CALM_S = 2.0  # errors that are over their limit again within this time belong to the same alarm
ROWS_AT_ONCE = 20_000
NO_DATA, RECORDING = "no-data", "recording"
RADIO_CURE, DISK_CURE = "Check the link.", "Record to another disk."
METHOD_CURE = "Switch to another method."
NONE_WILL_DO = ("over-limit", "all-diverged")  # outcomes of the answer
DISAGREEMENT, DISAGREEMENT_CURE = "disagreement", "No method would do better: tell the pilot."
METHODS_SHARE = 0.5  # of an error. A method that adds this much of it is to blame, and a switch will help
# With any of these, a warning says already that the tilt cannot be trusted.
POOR_DATA = Flag.LOW_RATE | Flag.SATURATED | Flag.POOR_GYRO | Flag.VIBRATION
# By the code of a warning: the kind of alarm that it raises, its words and its cure.
TROUBLES = {
    "stale": (NO_DATA, "The data stopped", RADIO_CURE),
    "overrun": (NO_DATA, "Data came faster than it could be filtered", "Do without a slow method."),
    "engine-failed": (NO_DATA, "The filters stopped", "Connect again after landing."),
    "disk-full": (RECORDING, "The recording's disk is full", DISK_CURE),
    "disk-failed": (RECORDING, "The recording's disk failed", DISK_CURE),
    "disk-stalled": (RECORDING, "The recording's disk does not answer", DISK_CURE),
    "recording-cut": (RECORDING, "The end of the recording was lost", DISK_CURE),
}


def is_recording_at_risk(status: Status) -> bool:
    return any(TROUBLES[code][0] == RECORDING for code, _ in status.warnings if code in TROUBLES)


class Limits(NamedTuple):
    """Each is named after the measure that it limits."""

    orthogonality: float = 0.01
    tilt: float = 10.0  # degrees
    heading: float = 20.0


COLUMNS = [f"{ACTIVE}.{measure}" for measure in (*Limits._fields, "added")]


@dataclass
class Alarm:
    kind: str  # a field of Limits, "added", DISAGREEMENT, NO_DATA or RECORDING
    time_s: float
    last_s: float  # when it last held
    worst: float = 0.0
    words: str = ""  # for one that has no value
    acknowledged: bool = False
    cure: str = METHOD_CURE

    @property
    def text(self) -> str:
        if self.words or math.isinf(self.worst):
            return self.words or "The active method diverged"
        value = f"{self.worst:.2g}" if self.kind == "orthogonality" else f"{self.worst:.3g}°"
        measure = "tilt" if self.kind == DISAGREEMENT else self.kind
        return f"{measure.capitalize()} error reached {value}"

    def cure_for(self, status: Status) -> str:
        """A switch is no cure where the answer has found every normalizer over its limit with this step."""
        answer = status.answer if status.loop_rate_hz else None
        if self.cure != METHOD_CURE or answer is None or answer.outcome not in NONE_WILL_DO:
            return self.cure
        change = f"the {answer.recipe.step} step" if answer.recipe else "another step or a faster loop"
        return f"No normalizer holds with this step: choose {change} in Settings."

    def as_event(self) -> Event:
        return Event(self.time_s, "alarm", self.text)


class Alarms:
    def __init__(self, limits: Limits | None = None, live: bool = True) -> None:
        self.limits, self._live = limits or Limits(), live
        self.all: list[Alarm] = []  # in order of time
        self._latest: dict[str, Alarm] = {}  # by measure, or by the code of a warning
        self._checked_s = self._acknowledged_s = -math.inf
        self._basis: object = None

    @property
    def raised(self) -> list[Alarm]:
        """Those that have not been acknowledged."""
        return [alarm for alarm in self.all if not alarm.acknowledged]

    def holds(self, alarm: Alarm) -> bool:
        """Whether its cause is there now, or just was."""
        return self._checked_s - alarm.last_s < CALM_S

    def foremost(self) -> Alarm | None:
        """The one to show: the latest that holds or else, live, the latest that has not been seen.

        Nothing can be done about a replay's past, so there an alarm goes by itself.
        """
        raised = self.raised
        holding = [alarm for alarm in raised if self.holds(alarm)]
        return next(reversed(holding or (raised if self._live else [])), None)

    def acknowledge(self) -> None:
        self._acknowledged_s = self._checked_s
        for alarm in self.all:
            alarm.acknowledged = True

    def check(self, history: History, status: Status) -> list[Alarm]:
        """Look at all that has come since the last call. Returns the alarms that this raised."""
        if status.time_s is None:
            return self._check_troubles(status, 0.0)
        now_s, known = status.time_s, {(alarm.kind, alarm.time_s) for alarm in self.all[-20:]}
        if not self._live and (basis := (history.version, self.limits)) != self._basis:
            self._basis = basis  # a what-if, or other limits: the past itself has changed
            self._go_back(-math.inf)
        elif now_s < self._checked_s:
            self._go_back(now_s)
        if now_s < self._acknowledged_s:
            self._acknowledged_s = -math.inf
        # Live, the last sample is looked at again: it is compared with the reference only afterwards.
        spans = self._suspect_spans(history, now_s) if self._live or now_s > self._checked_s else []
        is_imu_wrong = status.sensor_check is not None and status.sensor_check.has_wrong_imu
        found = [alarm for span in spans for alarm in self._check_limits(history, *span, is_imu_wrong)]
        if found:
            self.all = sorted((*self.all, *found), key=lambda alarm: alarm.time_s)
        self._checked_s = now_s
        found = [
            alarm for alarm in found if not alarm.acknowledged and (alarm.kind, alarm.time_s) not in known
        ]
        return found + self._check_troubles(status, now_s)

    def _go_back(self, time_s: float) -> None:
        """After a seek, so that the alarms are those of playing through to there."""
        self.all = [alarm for alarm in self.all if alarm.time_s <= time_s]
        cut = [alarm for alarm in self.all if alarm.last_s > time_s]
        for alarm in self.all:
            alarm.acknowledged &= time_s >= self._acknowledged_s
        for alarm in cut:  # its worst may lie ahead
            alarm.last_s, alarm.worst = alarm.time_s, 0.0
        self._latest = {alarm.kind: alarm for alarm in self.all}
        self._checked_s = min((alarm.time_s for alarm in cut), default=time_s) - 1e-6

    def _suspect_spans(self, history: History, end_s: float) -> list[tuple[float, float]]:
        """After a long seek, the parts whose summaries show a large error. Only those are read row by row."""
        start_s = max(self._checked_s, 0.0)
        parts = (history.rows_until(end_s) - history.rows_until(start_s)) // ROWS_AT_ONCE + 1
        if parts <= 1:
            return [(start_s, end_s)]
        envelope = history.envelope(COLUMNS, start_s, end_s, parts)
        spans = pairwise(np.linspace(start_s, end_s, parts + 1).tolist())
        limits = (*self.limits, self.limits.tilt)
        large = np.asarray(np.greater(np.fmax(envelope.high, -envelope.low).T, limits).any(axis=1))
        return [
            span
            for span, is_large in zip(spans, large, strict=True)
            if is_large or history.scores(*span)[ACTIVE].resets
        ]

    def _check_limits(
        self, history: History, start_s: float, end_s: float, is_imu_wrong: bool
    ) -> list[Alarm]:
        rows = history.table(start_s, end_s, columns=COLUMNS)
        orthogonality, tilt, heading, added = (np.abs(rows[column]) for column in COLUMNS)
        # A matrix that turned into NaN or a mirror image has no large error to show for it.
        diverged = rows["diverged"] >> history.lanes.index(ACTIVE) & 1 != 0
        orthogonality[diverged & ~(orthogonality > self.limits.orthogonality)] = np.inf
        unscored = rows["flags"] & UNSCORED != 0
        tilt[unscored] = heading[unscored] = np.nan
        added_to_tilt = added >= METHODS_SHARE * tilt
        is_sound = (rows["flags"] & POOR_DATA == 0) & (not is_imu_wrong)
        found = []
        for kind, errors, limit, counts in (
            ("orthogonality", orthogonality, self.limits.orthogonality, True),
            ("tilt", tilt, self.limits.tilt, added_to_tilt),
            (DISAGREEMENT, tilt, self.limits.tilt, ~added_to_tilt & is_sound),
            # Here nothing is compared with the reference, so the method's own error stands in for the tilt.
            ("added", added, self.limits.tilt, rows["flags"] & Flag.FROM_ATTITUDE != 0),
            ("heading", heading, self.limits.heading, added >= METHODS_SHARE * heading),
        ):
            over = (errors > limit) & counts
            if kind in self._latest:
                over &= rows["time"] >= self._latest[kind].last_s
            if over.any():
                found += self._take(kind, rows["time"][over], errors[over])
        return found

    def _take(self, kind: str, times: NDArray[np.float64], errors: NDArray[np.float32]) -> list[Alarm]:
        """Add samples that are over the limit to the latest alarm, or raise new ones for them."""
        starts = np.append(0, np.flatnonzero(np.diff(times) >= CALM_S) + 1)
        ends, worsts = np.append(starts[1:], len(times)) - 1, np.maximum.reduceat(errors, starts)
        found = []
        for start_s, end_s, worst in zip(
            times[starts].tolist(), times[ends].tolist(), worsts.tolist(), strict=True
        ):
            alarm = self._latest.get(kind)
            if alarm is None or start_s - alarm.last_s >= CALM_S:
                seen = not self._live and start_s <= self._acknowledged_s
                cure = DISAGREEMENT_CURE if kind == DISAGREEMENT else METHOD_CURE
                self._latest[kind] = alarm = Alarm(kind, start_s, end_s, acknowledged=seen, cure=cure)
                found.append(alarm)
            alarm.last_s, alarm.worst = end_s, max(alarm.worst, worst)
        return found

    def _check_troubles(self, status: Status, now_s: float) -> list[Alarm]:
        """Lost data is no alarm before any has come, nor in a replay, nor in a pause of our own making."""
        codes = {notice.code for notice in status.warnings} - {"stale"}
        if status.stale and status.time_s is not None and not status.is_paused:
            codes.add("stale")
        found = []
        for code in sorted(codes & TROUBLES.keys()) if self._live else ():
            alarm = self._latest.get(code)
            if alarm is None or now_s - alarm.last_s >= CALM_S:
                kind, words, cure = TROUBLES[code]
                self._latest[code] = alarm = Alarm(kind, now_s, now_s, words=words, cure=cure)
                found.append(alarm)
            alarm.last_s = now_s
        self.all += found
        return found
