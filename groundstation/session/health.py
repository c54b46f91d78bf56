"""When not to trust the result: the warnings of the window, the terminal and the JSON."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cy_core.normalizers.methods import ACTIVE, user_methods
from cy_core.rows import Flag
from groundstation.notices import Notice
from groundstation.session.coverage import Coverage
from groundstation.session.rows import HELD, Rows
from groundstation.session.scores import CONTROL
from groundstation.telemetry.streams import stream_name

EVERYTHING = (1 << 32) - 1
RECENT_S = 3.0  # a warning holds for this long after its last cause
OPENING_SAMPLES = 25  # that may come slowly, before a rate request takes effect
WELL_COVERED = 0.8  # the share of samples that should have a reference
BAD_SAMPLES = Flag.NOT_FINITE | Flag.ZERO_VECTOR
MISSING_AIDS = {
    Flag.MAGNETIC_DISTURBANCE: "magnetic-disturbance",
    Flag.NO_MAGNETOMETER: "no-magnetometer",
    Flag.NO_GPS: "no-gps",
}
COUNTED = {
    "gaps": Flag.GAP,
    "reboots": Flag.REBOOT,
    "wraps": Flag.WRAP,
    "clock_steps": Flag.CLOCK_STEP,
    "clock_offsets": Flag.CLOCK_OFFSET,
    "repeated_stamps": Flag.REPEATED,
    "late_samples": Flag.LATE,
    "not_finite": Flag.NOT_FINITE,
    "zero_vectors": Flag.ZERO_VECTOR,
    "saturated": Flag.SATURATED,
    "alignments": Flag.ALIGNED,
    "settling": Flag.SETTLING,
}


def stale_notice(age_s: float) -> Notice:
    return Notice.of("stale", f"No IMU data for {age_s:.0f} s: the attitude is not known.")


def behind_notice(age_s: float) -> Notice:
    return Notice(
        "stale",
        f"The filters are {age_s:.0f} s behind the link: the attitude is not known. "
        "The recording is whole. Drop a slow method.",
    )


def is_stale(age_s: float, rate_hz: float | None) -> bool:
    return age_s > max(1.0, min(3.0, 2.5 / rate_hz) if rate_hz else 0)


class Health:
    """Counts what the rows' flags say, and puts it into words."""

    def __init__(self, lanes: Sequence[str]) -> None:
        self._lanes = lanes
        self.samples = self._slow_opening = 0
        self._flags: Counter[int] = Counter()
        self._resets: Counter[str] = Counter()
        self._references: Counter[tuple[bool, int]] = Counter()
        self.coverage = Coverage()

    def add(self, rows: Rows) -> None:
        flags = np.ascontiguousarray(rows.samples["flags"])
        opening = rows.samples[: max(0, OPENING_SAMPLES - self.samples)]
        self._slow_opening += int(np.count_nonzero(opening["flags"] & Flag.LOW_RATE))
        self.samples += len(rows)
        self.coverage.add(rows.samples)
        present = int(np.bitwise_or.reduce(flags))
        for flag in (1 << bit for bit in range(present.bit_length()) if present >> bit & 1):
            self._flags[flag] += int(np.count_nonzero(flags & flag))
        if rows.samples["diverged"].any():
            for number, lane in enumerate(self._lanes):
                self._resets[lane] += int(np.count_nonzero(rows.samples["diverged"] >> number & 1))
        is_true = flags & Flag.TRUE_REFERENCE != 0
        counts = np.bincount(2 * rows.samples["reference_stream"] + is_true)
        for key in np.flatnonzero(counts[2:]).tolist():
            self._references[bool(key % 2), key // 2 + 1] += int(counts[key + 2])

    def count(self, flag: int) -> int:
        return self._flags[int(flag)]

    def counts(self) -> dict[str, int]:
        return {name: self.count(flag) for name, flag in COUNTED.items()}

    def reference(self) -> tuple[str, str] | tuple[None, None]:
        """The message that the lanes were compared with, and whether it is "truth" or "autopilot"."""
        if not self._references:
            return None, None
        is_true, number = max(self._references, key=lambda key: (key[0], self._references[key], -key[1]))
        return stream_name(number), "truth" if is_true else "autopilot"

    def warnings(self, rate_hz: float | None, recent: int = EVERYTHING) -> list[Notice]:
        """The gravest first. With `recent` flags, only those whose cause is among them."""
        moment = min(2 * (rate_hz or 1), self.samples / 2)  # samples that an aid may take to turn up
        slow = self.count(Flag.LOW_RATE)
        is_mostly_slow = slow > self.samples / 4
        # A divergence comes first, unless the stream is slow throughout and so explains it.
        motion = [
            (Flag.DIVERGED, self.count(Flag.DIVERGED), Notice.of("diverged", self._diverged())),
            (
                Flag.LOW_RATE,
                is_mostly_slow or slow > self._slow_opening,
                Notice.of("low-rate", self._low_rate(rate_hz)),
            ),
        ][:: -1 if slow > self.samples / 2 else 1]
        held = self.count(Flag.REPEATED) + self.count(Flag.LATE)
        gaps = self.count(Flag.GAP) - self.count(Flag.REBOOT)
        bad = self.count(Flag.NOT_FINITE) + self.count(Flag.ZERO_VECTOR)
        stopped = Notice.of(
            "stale",
            f"The IMU data stopped {_times(gaps)}. The lanes were aligned again, and are not scored "
            "until they settle.",
            "Check the radio link, or for an onboard log, the logger's card.",
        )
        left_out = f"The IMU sent NaN or all zeros {_times(bad)}, and those values were left out."
        is_partial = self.coverage.stopped_s is not None or 0 < self.coverage.share < WELL_COVERED
        possible: list[tuple[int, Any, Notice]] = [
            (Flag.UNKNOWN_UNITS, self.count(Flag.UNKNOWN_UNITS) > moment, Notice.of("unknown-units")),
            (HELD, held > max(2, 0.8 * self.samples), Notice.of("bad-stamps")),
            *motion,
            (Flag.SATURATED, self.count(Flag.SATURATED), Notice.of("saturation")),
            (Flag.GAP, gaps, stopped),
            (BAD_SAMPLES, bad, Notice.of("bad-samples", left_out)),
            *((flag, self.count(flag) > moment, Notice.of(code)) for flag, code in MISSING_AIDS.items()),
            (EVERYTHING, not self._references and self.samples > moment, Notice.of("no-reference")),
            (EVERYTHING, is_partial, Notice.of("partial-reference", self._partial_reference())),
        ]
        return [
            notice for cause, holds, notice in possible if holds and (recent & cause or cause == EVERYTHING)
        ]

    def _low_rate(self, rate_hz: float | None) -> str:
        share = self.count(Flag.LOW_RATE) / max(1, self.samples)
        extent = "" if share > 0.9 else " in part of the flight"
        rate = f" ({rate_hz:.3g} Hz)" if rate_hz and rate_hz < 1000 else ""
        return f"The IMU rate{rate} is too low for this motion{extent}, so attitudes can be far out."

    def _partial_reference(self) -> str:
        stopped_s = self.coverage.stopped_s
        stop = "" if stopped_s is None else f", and stopped at {stopped_s:.0f} s"
        return (
            f"The reference ({self.reference()[0]}) covers {self.coverage.share:.0%} of the flight{stop}. "
            "Tilt and heading are scored on that part alone."
        )

    def _diverged(self) -> str:
        failures = []
        for lane, count in self._resets.items():
            if count and lane != CONTROL:
                cause = user_methods[lane].failure if lane in user_methods else None
                name = "the active lane" if lane == ACTIVE else f'"{lane}"'
                failures.append(f"{name} {_times(count)}" + (f" ({cause})" if cause else ""))
        return f"Diverged and restarted from exact: {', '.join(failures)}."


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")
