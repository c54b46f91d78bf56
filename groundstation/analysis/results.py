"""What the analysis of a log gives. A field's name is its key in the JSON, where keys stand in this order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from groundstation.analysis.ranking import Evidence, Ranking, Scores, rank
from groundstation.notices import Notice
from groundstation.session.answer import FirmwareResult
from groundstation.session.events import Event
from groundstation.session.scores import Score
from groundstation.session.settings import Settings
from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.vehicle import Vehicle


@dataclass(frozen=True)
class ImuStream:
    message: str | None  # such as RAW_IMU
    samples: int  # in the span that was judged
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
    label: str  # the switch or the marker that opened it
    method: str  # the one that was active
    samples: int
    active: Score  # of the active lane, which follows the switches
    methods: Scores  # by method


@dataclass(frozen=True)
class Summary:
    """One pass of a log through the engine."""

    vehicle: Vehicle | None
    imu: ImuStream
    boots: int  # 1 plus the reboots seen
    reference: str | None  # the message that the lanes were compared with
    reference_kind: str | None  # "truth" or "autopilot"
    method: str  # the one that was active at the end
    first_mode: str | None  # the flight mode as the span begins; each change is an event
    events: Sequence[Event]
    warnings: Sequence[Notice]
    active: Score  # of the active lane, which follows the switches
    methods: Scores  # by method
    test_points: Sequence[TestPoint]  # one at least
    tilt_uncertainty_rms_deg: float | None  # the filter's own estimate of its tilt error
    duration_s: float  # from the first to the last sample that was scored
    low_rate_share: float  # of the samples, 0 to 1, at which the IMU was too slow for the motion
    reference_share: float  # of the samples, 0 to 1, that lie between references at most 5 s apart
    counts: Mapping[str, int]  # gaps, reboots, repeated stamps, bad samples and the like
    link: LinkQuality | None  # None for a log that was written on board
    settings: Settings  # at the end
    version: str  # of this program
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
    failure: str | None = None  # why the method is not usable: diverged, skewed, tilted, veered or unscored


@dataclass(frozen=True)
class SweepRun:
    precision: str
    asked_hz: float | None  # None is the log's own rate
    rate_hz: float | None
    step_max_deg: float  # the largest angle turned between two samples
    methods: Mapping[str, SweptScore]


@dataclass(frozen=True)
class SweepRate:
    rate_hz: float | None
    step_max_deg: float  # the largest angle turned between two samples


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
    orthogonality_limit: float  # a method that passes this fails as skewed
    tilt_limit_deg: float | None  # RMS, beyond which a method fails as tilted: 1° over that of exact
    heading_limit_deg: float | None  # RMS, beyond which a method fails as veered: 5° over that of exact
    runs: Sequence[SweepRun]
    limits: Mapping[str, Mapping[str, SweepLimit]]  # by precision, then by method


@dataclass(frozen=True)
class Verdict:
    """`headline` is the answer. The other fields are about the lanes against the reference."""

    # ranked, no-difference or none-usable; or why nothing is ranked: too-slow, no-reference, too-short, lost,
    # unknown-units, wrong-units (also for wrong axes) or onboard-attitude-failed
    outcome: str
    best: Sequence[str]  # the normalizers closest to the reference, unless all tie
    exact_leads_in: Sequence[str]  # "tilt" and "heading", where exact did better than those
    shared_error_deg: Mapping[str, float]  # by "tilt" and "heading", where even the best lane is far off
    headline: str  # the firmware's
    details: Sequence[str]  # the ranking against the reference, in words


@dataclass(frozen=True)
class FlightResult:
    """Everything that is concluded from one log."""

    log: str  # its path
    summary: Summary
    firmware: FirmwareResult  # the answer
    sweep: Sweep | None  # only with --sweep-rate
    verdict: Verdict
