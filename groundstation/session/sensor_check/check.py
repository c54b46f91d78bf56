"""The sensor check of one session. It begins afresh when the board reboots or is read in other units."""

import math
from collections import deque
from typing import NamedTuple

from cy_core.engine.engine import Engine
from groundstation.notices import Extent, Notice
from groundstation.session.conditions import Conditions
from groundstation.session.conversion import Conversion
from groundstation.session.sensor_check.findings import FilterFailure, Findings, Setup, find
from groundstation.session.sensor_check.words import ATTITUDE_FAILED, mistakes

MOST_EARLIER = 20
AUTOPILOTS_LAG = 10  # windows of half a second. Judging takes milliseconds, and nobody is waiting for it


class Stretch(NamedTuple):
    """Of the stream, in which the board was read in one way."""

    findings: Findings
    start_s: float
    end_s: float


class SensorCheck:
    def __init__(self, engine: Engine, start_s: float) -> None:
        self._engine, self._session_start_s = engine, start_s
        self.setup = Setup()
        self.is_at_end = False
        self._start_s = -math.inf
        self._earlier: deque[Stretch] = deque(maxlen=MOST_EARLIER)  # those with a mistake
        self._judged: tuple[int, Setup, Findings] | None = None

    def findings(self) -> Findings:
        """Since the check last began. Until the stream ends, an autopilot's may be some seconds old."""
        return self._judge(0 if self.is_at_end or self.setup.is_home_made else AUTOPILOTS_LAG)

    def _judge(self, most_unjudged: int) -> Findings:
        count, setup = self._engine.evidence_count, self.setup._replace(has_units=self._engine.imu_has_units)
        if self._judged is None or self._judged[1] != setup or count > self._judged[0] + most_unjudged:
            poses, spans, onboard = self._engine.evidence()
            failure = FilterFailure.of(onboard, self._session_start_s)
            own = setup._replace(has_own_attitude=onboard["has_sent_numbers"])
            self._judged = count, setup, find(poses, spans, failure, own)
        return self._judged[2]

    def follow(self, conditions: Conditions, conversion: Conversion) -> None:
        """Evidence that was gathered in other units says nothing of these, nor does the filter's state."""
        setup = Setup(
            conversion.in_use,
            conversion.assumed,
            is_home_made=not conditions.airframe().calibrates,
            is_table=conditions.table is not None,
            time_factor=conversion.time_factor,
        )
        if self._engine.imu_samples and setup.numbers != self.setup.numbers:
            self.begin_afresh()
            self._engine.align_afresh()
        self.setup = setup

    def begin_afresh(self) -> None:
        time_s = self._session_start_s + self._engine.time
        if self._engine.evidence_count and any(mistakes(self._judge(0))):
            self._earlier.append(Stretch(self.findings(), self._start_s, time_s))
        self._engine.forget_evidence()
        self._start_s, self._judged = time_s, None

    def stretches(self, start_s: float, end_s: float) -> list[Stretch]:
        """Those that overlap this span, the latest first."""
        now = Stretch(self.findings(), self._start_s, math.inf)
        return [
            stretch
            for stretch in (now, *reversed(self._earlier))
            if stretch.findings.setup.has_units and stretch.start_s <= end_s and start_s < stretch.end_s
        ]

    def wrong_imu(self) -> list[tuple[float, float]]:
        """The spans in which the gyro or the accelerometer was read wrongly. The last may be endless."""
        stretches = self.stretches(-math.inf, math.inf)
        return [(first_s, last_s) for findings, first_s, last_s in stretches if findings.has_wrong_imu]

    def failures(self) -> list[tuple[float, float]]:
        """The spans in which the board's own attitude is no reference."""
        return [
            (findings.attitude_wrong_since(first_s), last_s)
            for findings, first_s, last_s in self.stretches(-math.inf, math.inf)
            if findings.has_wrong_attitude
        ]

    def notices(self, start_s: float, end_s: float, flight: Extent) -> list[Notice]:
        """The warnings that hold in start..end. Each says when it held within `flight`."""
        notices: dict[str, Notice] = {}
        for findings, first_s, last_s in self.stretches(start_s, end_s):
            for code, cause, cure, diagnosis in mistakes(findings):
                since_s = findings.attitude_wrong_since(first_s) if code == ATTITUDE_FAILED else first_s
                if since_s <= end_s and code not in notices:
                    span = max(since_s, flight.first_s), min(last_s, flight.last_s)
                    share = (span[1] - span[0]) / (flight.last_s - flight.first_s or 1)
                    extent = Extent((span,), max(0.0, share))
                    notices[code] = Notice(code, cause, cure, extent, diagnosis)
        return list(notices.values())
