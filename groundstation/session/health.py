"""When not to trust the result: the warnings of the window, the terminal and the JSON."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cy_core.engine.evidence import Evidence
from cy_core.normalizers.methods import ACTIVE, user_methods
from cy_core.rows import Flag
from groundstation.formatting import clock, degrees, duration, hertz, percent, times
from groundstation.notices import Extent, Notice, Situation
from groundstation.sentences import CliOption, Sentence
from groundstation.session.coverage import Coverage
from groundstation.session.disagreement import diagnose
from groundstation.session.frozen import follows_from_frozen, frozen_notices, frozen_within
from groundstation.session.rows import HELD, Rows
from groundstation.session.scores import CONTROL
from groundstation.session.sensor_check.words import consequences, with_doubt
from groundstation.session.session import Session
from groundstation.telemetry.streams import stream_name

RECENT_S = 3.0  # a warning holds for this long after its last cause
MOMENT_S = 2.0  # that a sensor may take to turn up, or a disagreement to pass
OPENING_SAMPLES = 25  # that may come slowly, before a rate request takes effect
WELL_COVERED = 0.8  # the share of a flight that should have a reference, and a GPS fix
COUNTED = {
    "gaps": Flag.GAP,  # the stream paused, and the lanes were bridged or aligned again
    "reboots": Flag.REBOOT,  # the clock started again, and the filter with it
    "wraps": Flag.WRAP,  # a 32-bit stamp overflowed, which is an ordinary step
    "clock_steps": Flag.CLOCK_STEP,  # the clock was set, and the new one is followed
    "clock_offsets": Flag.CLOCK_OFFSET,  # the reference has another clock, so it is placed by its order
    "repeated_stamps": Flag.REPEATED,  # the lanes hold
    "late_samples": Flag.LATE,  # an earlier or a wild stamp: the lanes hold
    "not_finite": Flag.NOT_FINITE,  # a NaN or an impossible value, replaced by the one before
    "zero_vectors": Flag.ZERO_VECTOR,  # an acceleration of zero, replaced by the one before
    "saturated": Flag.SATURATED,  # the gyro was at the end of its range
    "alignments": Flag.ALIGNED,  # the attitude was found afresh
    "settling": Flag.SETTLING,  # samples after an alignment, which are not scored
    "estimator_resets": Flag.REFERENCE_RESET,  # the autopilot's own estimate jumped
}


class Condition(NamedTuple):
    """Holds for a row by its Flags."""

    any_of: int = 0
    all_of: int = 0
    none_of: int = 0


ALWAYS, FLYING = Condition(), Condition(all_of=Flag.ARMED)
FROM_IMU = Condition(none_of=Flag.FROM_ATTITUDE)
DROPOUT = Condition(Flag.GAP, none_of=Flag.REBOOT)
BAD_SAMPLES = Condition(Flag.NOT_FINITE | Flag.ZERO_VECTOR)
FLYING_WITHOUT_GPS = Condition(Flag.NO_GPS, Flag.ARMED)
DOUBTFUL_TILT = Flag.LOW_RATE | Flag.SETTLING | Flag.TILT_DISAGREES | Flag.BLENDED
LASTING = {  # warnings that need more than a moment of one flag
    # In a slow stream, the motion itself looks like either of these.
    Condition(Flag.POOR_GYRO, none_of=Flag.LOW_RATE): "poor-gyro",
    Condition(Flag.VIBRATION, none_of=Flag.LOW_RATE): "vibration",
    # While the tilt is wrong, a sound compass seems to dip wrongly too.
    Condition(Flag.MAGNETIC_DISTURBANCE, none_of=DOUBTFUL_TILT): "magnetic-disturbance",
    Condition(Flag.NO_MAGNETOMETER): "no-magnetometer",
}
DISAGREEMENTS = {Flag.TILT_DISAGREES: "tilt", Flag.HEADING_DISAGREES: "heading"}
CONDITIONS = [
    *(ALWAYS, FLYING, FROM_IMU, DROPOUT, BAD_SAMPLES, FLYING_WITHOUT_GPS, Condition(HELD), *LASTING),
    *map(Condition, (*COUNTED.values(), *DISAGREEMENTS, Flag.NO_GPS, Flag.UNKNOWN_UNITS)),
    *map(Condition, (Flag.LOW_RATE, Flag.DIVERGED, Flag.SHARED_ID, Flag.BLENDED, Flag.OTHER_IMU)),
]
PLACES = {condition: place for place, condition in enumerate(CONDITIONS)}


class Raised(NamedTuple):
    code: str
    condition: Condition
    cause: str | None = None
    cure: str | None = None
    diagnosis: str | None = None
    is_lasting: bool = False  # a moment of it is no warning
    only_while_it_holds: bool = False  # it is too short a part of the flight to be told afterwards


def stale_notice(age_s: float, situation: Situation = Situation.LIVE) -> Notice:
    return Notice.of("stale", f"No data for {age_s:.0f} s: the attitude is not known.", situation=situation)


def behind_notice(age_s: float) -> Notice:
    cause = f"The filters are {age_s:.0f} s behind the link: the attitude is not known."
    return Notice.of("stale", cause, "The recording is whole. Drop a slow method.")


def is_stale(age_s: float, rate_hz: float | None) -> bool:
    return age_s > max(1.0, min(3.0, 2.5 / rate_hz) if rate_hz else 0)


class Health:
    """Counts what the rows' flags say, and puts it into words."""

    def __init__(self, lanes: Sequence[str]) -> None:
        self._lanes = lanes
        self.samples = self._slow_opening = 0
        self._evidence = Evidence(CONDITIONS)
        self._resets: Counter[str] = Counter()
        self._references: Counter[tuple[bool, int]] = Counter()
        self.coverage = Coverage()

    def add(self, rows: Rows) -> None:
        samples = rows.samples
        if self.samples < OPENING_SAMPLES:
            opening = samples["flags"][: OPENING_SAMPLES - self.samples]
            self._slow_opening += int(np.count_nonzero(opening & Flag.LOW_RATE))
        self.samples += len(rows)
        self._evidence.add(samples)
        self.coverage.add(samples)
        if samples["diverged"].any():
            for number, lane in enumerate(self._lanes):
                self._resets[lane] += int(np.count_nonzero(samples["diverged"] >> number & 1))
        counts = np.bincount(2 * samples["reference_stream"] + (samples["flags"] & Flag.TRUE_REFERENCE != 0))
        for key in np.flatnonzero(counts[2:]).tolist():
            self._references[bool(key % 2), key // 2 + 1] += int(counts[key + 2])

    def count(self, flag: int) -> int:
        return self._rows(Condition(flag))

    def counts(self) -> dict[str, int]:
        return {name: self.count(flag) for name, flag in COUNTED.items()}

    def reference(self) -> tuple[str, str] | tuple[None, None]:
        """The message that the lanes were compared with, and whether it is "truth" or "autopilot"."""
        if not self._references:
            return None, None
        is_true, number = max(self._references, key=lambda key: (key[0], self._references[key], -key[1]))
        return stream_name(number), "truth" if is_true else "autopilot"

    def warnings(
        self,
        session: Session,
        rate_hz: float | None,
        situation: Situation | None = None,
        now: tuple[float, int] | None = None,
    ) -> list[Notice]:
        """Those of the whole flight, the gravest first. Without a `situation`, the stream is a log.

        With `now`, which is a time and the flags of the rows just before it, only those that hold then.
        """
        situation = situation or session.kind_of_log
        notices: list[Notice] = []
        for raised in self._raised(session, rate_hz, situation, now[0] if now else None):
            if self._holds_at(raised, *now) if now else not raised.only_while_it_holds:
                notice = Notice.of(raised.code, raised.cause, raised.cure, situation, raised.diagnosis)
                notices.append(notice.during(self._extent(raised.condition)))
        notices += self._about_the_reference(situation)
        notices = self._with_frozen_sensors(notices, session, now[0] if now else None)
        mistakes = self._mistakes(session, now[0] if now else None)
        # Other warnings hold for a while after their cause, and so outlast a mistake that has been mended.
        explained = consequences([*mistakes, *(self._mistakes(session, now[0] - RECENT_S) if now else ())])
        others = [notice for notice in notices if notice.code not in explained]
        return [*mistakes, *with_doubt(others, session.sensor_check.findings())]

    def _mistakes(self, session: Session, time_s: float | None) -> list[Notice]:
        """The samples of two aircraft contradict each other, with no mistake on either."""
        if not self.samples or self.count(Flag.BLENDED):
            return []
        flight = self._extent(ALWAYS)
        span = (flight.first_s, flight.last_s) if time_s is None else (time_s, time_s)
        return session.sensor_check.notices(*span, flight)

    def _with_frozen_sensors(
        self, notices: list[Notice], session: Session, now_s: float | None
    ) -> list[Notice]:
        """Their warnings go first, and in place of those that only follow from them."""
        spans = self._evidence.spans(PLACES[ALWAYS])
        if not (spans and (ever := session.frozen_sensors())):
            return notices
        flight = spans[0][0], spans[-1][1]
        frozen = frozen_within(ever, *flight)
        told = frozen if now_s is None else frozen_within(frozen, now_s - RECENT_S, now_s)
        others = (notice for notice in notices if not follows_from_frozen(notice, frozen))
        return [*frozen_notices(told, flight), *others]

    def _rows(self, condition: Condition) -> int:
        return self._evidence.rows(PLACES[condition])

    def _seconds(self, condition: Condition) -> float:
        return self._evidence.seconds(PLACES[condition])

    def _extent(self, condition: Condition) -> Extent:
        whole = self._seconds(ALWAYS) + (self._seconds(DROPOUT) if condition == DROPOUT else 0)
        is_untimed = not whole or condition == Condition(HELD)  # a stamp that stands still takes no time
        share = self._rows(condition) / self.samples if is_untimed else self._seconds(condition) / whole
        return Extent(tuple(self._evidence.spans(PLACES[condition])), min(1.0, share))

    def _holds_at(self, raised: Raised, time_s: float, flags: int) -> bool:
        if not flags & raised.condition.any_of:
            return False
        spans = self._evidence.spans(PLACES[raised.condition]) if raised.is_lasting else ()
        is_brief = (end - start <= MOMENT_S for start, end in spans if start <= time_s <= end + RECENT_S)
        return not (spans and all(is_brief) and self._seconds(ALWAYS) > 2 * MOMENT_S)

    def _lasted(self, condition: Condition, situation: Situation) -> bool:
        """For more than a moment, or in a log that is hardly longer, for most of it."""
        is_log = situation in (Situation.TELEMETRY_LOG, Situation.ONBOARD_LOG)
        return self._seconds(condition) > MOMENT_S or (is_log and self._rows(condition) > self.samples / 2)

    def _raised(
        self, session: Session, rate_hz: float | None, situation: Situation, time_s: float | None
    ) -> Iterator[Raised]:
        """The gravest first, and a cause before what follows from it."""
        if self.count(Flag.UNKNOWN_UNITS) > min(MOMENT_S * (rate_hz or 1), self.samples / 2):
            yield Raised("unknown-units", Condition(Flag.UNKNOWN_UNITS))
        if self.count(Flag.SHARED_ID):
            outcome = "their data is mixed" if self.count(Flag.BLENDED) else "only one is followed"
            cause = (
                f"Two aircraft are sending as system {(session.conditions.source or 0) >> 8}, and {outcome}."
            )
            yield Raised("shared-id", Condition(Flag.SHARED_ID), cause)
        if self._rows(Condition(HELD)) > max(2, 0.8 * self.samples):
            yield Raised("bad-stamps", Condition(HELD))
        motion = [*self._diverged(session, rate_hz), *self._low_rate(rate_hz)]
        if self.count(Flag.UNKNOWN_UNITS) == self.samples:
            motion = []  # there is no attitude for them to spoil
        yield from reversed(motion) if self.count(Flag.LOW_RATE) > self.samples / 2 else motion
        if self.count(Flag.SATURATED):
            yield Raised("saturation", Condition(Flag.SATURATED))
        yield from self._disagreements(session, situation, time_s)
        if gaps := self._rows(DROPOUT):
            cause = f"The data stopped {times(gaps)}, for {duration(self._seconds(DROPOUT))} in all."
            yield Raised("stale", DROPOUT, cause)
        if bad := self._rows(BAD_SAMPLES):
            cause = f"The IMU sent impossible values or only zeros {times(bad)}, and those were left out."
            yield Raised("bad-samples", BAD_SAMPLES, cause)
        for condition, code in LASTING.items():
            if self._lasted(condition, situation):
                is_moot = code == "magnetic-disturbance" and session.conditions.airframe().heading_from_vision
                cure = "The autopilot takes its heading from vision, so judge by tilt." if is_moot else None
                yield Raised(code, condition, cure=cure, is_lasting=True)
        if self._lasted(Condition(Flag.NO_GPS), situation):
            yield self._no_gps()
        if self._lasted(Condition(Flag.OTHER_IMU), situation):
            yield _other_imu(session)

    def _diverged(self, session: Session, rate_hz: float | None) -> Iterator[Raised]:
        if self.count(Flag.DIVERGED):
            failures = []
            for lane, count in self._resets.items():
                if count and lane != CONTROL:
                    cause = user_methods[lane].failure if lane in user_methods else None
                    name = "the active method" if lane == ACTIVE else f'"{lane}"'
                    failures.append(f"{name} {times(count)}" + (f" ({cause})" if cause else ""))
            cause = f"A method diverged (its matrix broke down) and was restarted: {', '.join(failures)}."
            cure = _divergence_cure(session, rate_hz, self._extent(Condition(Flag.DIVERGED)).first_s)
            if any(self._resets[name] for name in user_methods):  # a faster loop is no cure for a fault in it
                cure = "For a routine of your own, the answer says whether any loop rate would do."
            yield Raised("diverged", Condition(Flag.DIVERGED), cause, cure)

    def _low_rate(self, rate_hz: float | None) -> Iterator[Raised]:
        slow = self.count(Flag.LOW_RATE)
        if slow > self.samples / 4 or slow > self._slow_opening:
            is_steady = self._rows(FROM_IMU) == self.samples  # or else its mean rate says little
            rate = f" ({hertz(rate_hz)})" if is_steady and rate_hz and rate_hz < 1000 else ""
            cause = f"The IMU rate{rate} is too low for this motion, so attitudes can be far out."
            yield Raised("low-rate", Condition(Flag.LOW_RATE), cause)

    def _disagreements(
        self, session: Session, situation: Situation, time_s: float | None
    ) -> Iterator[Raised]:
        whose = "the true one" if self.reference()[1] == "truth" else "the autopilot's"
        for flag, angle in DISAGREEMENTS.items():
            seconds, mean, (largest, worst_s), shares = self._evidence.blame(angle == "heading", time_s)
            if seconds > MOMENT_S:
                name, why, cure = diagnose(shares, session, situation)
                worst = f" ({degrees(math.degrees(largest), 0)} at worst, at {clock(worst_s)})"
                gap = f"{degrees(math.degrees(mean), 0)} from {whose}{worst if largest > 1.5 * mean else ''}"
                cause = f"The estimated {angle} is about {gap}: {why}."
                yield Raised(f"{angle}-disagrees", Condition(flag), cause, cure, name, is_lasting=True)

    def _no_gps(self) -> Raised:
        """Waiting for a fix on the ground, or a short outage, says nothing about the flight as a whole."""
        has_flown = self._rows(FLYING) > 0
        lacking, whole = (FLYING_WITHOUT_GPS, FLYING) if has_flown else (Condition(Flag.NO_GPS), ALWAYS)
        is_minor = self._rows(lacking) <= (1 - WELL_COVERED) * self._rows(whole)
        return Raised("no-gps", Condition(Flag.NO_GPS), is_lasting=True, only_while_it_holds=is_minor)

    def _about_the_reference(self, situation: Situation) -> Iterator[Notice]:
        coverage = self.coverage
        if not self._references and self._lasted(FROM_IMU, situation):
            yield Notice.of("no-reference", situation=situation).during(self._extent(FROM_IMU))
        is_partial = coverage.stopped_s is not None or 0 < coverage.share < WELL_COVERED
        if is_partial and self._lasted(FROM_IMU, situation):
            stop = "" if coverage.stopped_s is None else f" and stopped at {clock(coverage.stopped_s)}"
            cause = (
                f"The reference ({self.reference()[0]}) covers {percent(coverage.share)} of the "
                f"flight{stop}, so tilt and heading are scored only there."
            )
            notice = Notice.of("partial-reference", cause, situation=situation)
            yield notice.during(Extent(coverage.pauses, 1 - coverage.share))


def _other_imu(session: Session) -> Raised:
    conditions = session.conditions
    if not conditions.follows_other_imu:
        return Raised("other-imu", Condition(Flag.OTHER_IMU))
    cause = f"The autopilot follows another IMU, {conditions.autopilot_imu}, and this is {conditions.imu}."
    cure = Sentence(
        "To compare like with like, run again with ", CliOption("--imu", conditions.autopilot_imu or ""), "."
    )
    return Raised("other-imu", Condition(Flag.OTHER_IMU), cause, cure)


def _divergence_cure(session: Session, rate_hz: float | None, first_s: float) -> str | None:
    """None once the settings have changed, since the present loop may be the very one that cured it."""
    is_changed = any(event.kind == "settings" and event.time_s > first_s for event in session.events.all())
    lane_rate, step = session.conditions.lane_rate, session.conditions.settings.step
    if is_changed or not (step_hz := lane_rate.hz if lane_rate else rate_hz):
        return None
    return f"Do not fly such a method with the {step} step at {hertz(step_hz)} or less."
