"""What the analysis of a log gives. A field's name is its key in the JSON, where keys stand in this order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from groundstation.analysis.firmware_result import FirmwareResult
from groundstation.analysis.ranking import Evidence, Ranking, Scores, rank
from groundstation.notices import Notice
from groundstation.session.events import Event
from groundstation.session.scores import Score
from groundstation.session.settings import Settings
from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.vehicle import Vehicle


@dataclass(frozen=True)
class ImuStream:
    message: str | None
    samples: int
    rate_hz: float | None  # the mean over the whole log


@dataclass(frozen=True)
class AskedSpan:
    """What --start and --end asked for. None is the log's own beginning or end."""

    start_s: float | None = None
    end_s: float | None = None

    @property
    def is_part(self) -> bool:
        return bool(self.start_s or self.end_s)


@dataclass(frozen=True)
class TestPoint:
    """The stretch between two of the operator's switches or markers."""

    start_s: float
    end_s: float
    label: str
    method: str  # the one that was active
    samples: int
    active: Score
    methods: Scores


@dataclass(frozen=True)
class Summary:
    """One pass of a log through the engine."""

    vehicle: Vehicle | None
    imu: ImuStream
    boots: int
    reference: str | None  # the message that the lanes were compared with
    reference_kind: str | None  # "truth" or "autopilot"
    method: str  # the one that was active at the end
    events: Sequence[Event]
    warnings: Sequence[Notice]
    active: Score
    methods: Scores
    test_points: Sequence[TestPoint]  # one at least
    tilt_uncertainty_rms_deg: float | None
    duration_s: float
    low_rate_share: float
    reference_share: float
    counts: Mapping[str, int]
    link: LinkQuality | None  # None for a log that was written on board
    settings: Settings  # at the end
    version: str
    span: AskedSpan
    read_as: str | None = None  # for a table, how its numbers were taken and why

    @property
    def warning_codes(self) -> set[str]:
        return {warning.code for warning in self.warnings}

    @property
    def ranking(self) -> Ranking:
        evidence = Evidence(
            self.warning_codes,
            self.imu.rate_hz,
            self.duration_s,
            self.low_rate_share,
            self.reference_share if self.reference else 0.0,
        )
        return rank(self.methods, evidence)

    @property
    def time_span(self) -> tuple[float, float]:
        """The times of the first and last sample that were scored."""
        return self.test_points[0].start_s, self.test_points[-1].end_s

    def changes(self, *kinds: str) -> list[Event]:
        """The events of these kinds that divide the span. One at its first sample holds for all of it."""
        start_s, _ = self.time_span
        return [event for event in self.events if event.kind in kinds and event.time_s > start_s]


@dataclass(frozen=True)
class SweptScore(Score):
    failure: str | None = None  # why the method is not usable at this rate


@dataclass(frozen=True)
class SweepRun:
    precision: str
    asked_hz: float | None  # None is the log's own rate
    rate_hz: float | None
    step_max_deg: float
    methods: Mapping[str, SweptScore]


@dataclass(frozen=True)
class SweepRate:
    rate_hz: float | None
    step_max_deg: float


@dataclass(frozen=True)
class FailingRate(SweepRate):
    failure: str


@dataclass(frozen=True)
class SweepLimit:
    """The last rate at which a method is usable, and the first at which it is not."""

    usable: SweepRate | None
    fails: FailingRate | None


@dataclass(frozen=True)
class Sweep:
    orthogonality_limit: float
    tilt_limit_deg: float | None
    heading_limit_deg: float | None
    runs: Sequence[SweepRun]
    limits: Mapping[str, Mapping[str, SweepLimit]]  # by precision, then by method


@dataclass(frozen=True)
class Verdict:
    """`headline` is the answer. The other fields are about the lanes against the reference."""

    outcome: str
    best: Sequence[str]
    exact_leads_in: Sequence[str]
    shared_error_deg: Mapping[str, float]  # by "tilt" and "heading", where even the best lane is far off
    headline: str
    details: Sequence[str]


@dataclass(frozen=True)
class FlightResult:
    """Everything that is concluded from one log."""

    log: str
    summary: Summary
    firmware: FirmwareResult
    sweep: Sweep | None
    verdict: Verdict
