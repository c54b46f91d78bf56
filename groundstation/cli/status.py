"""A running session in plain text, for the terminal view and for `dcm status`."""

import math

from cy_core.normalizers.methods import ACTIVE
from groundstation.analysis.ranking import rank_span
from groundstation.analysis.verdict import short_ranking
from groundstation.session.history import History
from groundstation.session.status import Status

WIDTHS = (9, 9, 13, 9, 9, 10)
REFERENCES = {"truth": "the true attitude", "autopilot": "the autopilot's attitude"}


def status_parts(status: Status) -> list[str]:
    rate = f" {_hertz(status.rate_hz)}" if status.rate_hz and not status.stale else ""
    settings = status.settings
    steps = f"one {settings.step} step for each sample"
    if status.loop_rate_hz:
        steps = f"{settings.step} steps at {status.loop_rate_hz:g} Hz"
    parts = [
        status.name,
        status.vehicle and f"vehicle {status.vehicle}",
        status.mode and f"{status.mode} {'armed' if status.armed else 'disarmed'}",
        status.imu and f"{status.imu}{rate}",
        status.requested_hz and f"now requesting {_hertz(status.requested_hz)}",
        f"{status.samples} samples",
        status.loss is not None and f"{status.loss:.0%} of frames lost",
        _pilot_cost(status),
        f"method {settings.method}",
        steps,
        status.recording and f"recording {status.recording.name} ({status.recorded_bytes / 1e6:.2f} MB)",
    ]
    return [str(part) for part in parts if part]


def attitude_parts(history: History, status: Status) -> list[str]:
    sample = None if status.time_s is None else history.sample_at(status.time_s)
    if sample is None:
        return ["Waiting for IMU data"]
    if status.stale:
        return [f"STALE: no data for {status.age_s:.0f} s"]
    values = sample.values
    angles = "  ".join(f"{name} {_shown(values[name], '6.1f', '°')}" for name in ("roll", "pitch", "yaw"))
    parts = [f"{sample.time_s:.1f} s  {angles}"]
    if not math.isnan(uncertainty := values["tilt_uncertainty"]):
        parts.append(f"tilt uncertainty {uncertainty:.2f}°")
    if status.settling:
        parts.append("just aligned, and not scored yet")
    elif status.reference_kind and not math.isnan(error := values[f"{ACTIVE}.tilt"]):
        parts.append(f"tilt is {error:.2f}° from {REFERENCES[status.reference_kind]} ({status.reference})")
    return parts


def score_table(history: History, status: Status) -> list[str]:
    """Two lines of headings, and one for each method. `>` marks the active one."""
    sample = None if status.time_s is None else history.sample_at(status.time_s)
    if sample is None:
        return []
    rows = [("method", "now", "worst", "error", "tilt", "heading", "restarts")]
    rows += [
        (
            f"{'>' if lane == status.settings.method else ' '} {lane}",
            _shown(None if status.stale else sample.values[f"{lane}.orthogonality"], ".1e"),
            _shown(score.orthogonality_max, ".1e"),
            _shown(score.added_error_max_deg, ".2f", "°"),
            _shown(score.tilt_rms_deg, ".2f", "°"),
            _shown(score.heading_rms_deg, ".2f", "°"),
            str(score.resets),
        )
        for lane, score in history.scores(-math.inf, sample.time_s).items()
        if lane != ACTIVE
    ]
    width = max(len(name) for name, *_ in rows)
    return [
        f"{'orthogonality error':>{width + 18}}{'worst added':>13}{'RMS error in':>18}",
        *(name.ljust(width) + "".join(map(str.rjust, cells, WIDTHS)) for name, *cells in rows),
    ]


def ranking_lines(history: History, status: Status) -> list[str]:
    if status.time_s is None:
        return []
    return [short_ranking(rank_span(history, status, -math.inf, status.time_s))]


def _pilot_cost(status: Status) -> str:
    if status.pilot_cost_limit is None:
        return ""
    cost = "not measured yet" if status.pilot_cost is None else f"{status.pilot_cost:.0%} slower telemetry"
    return f"cost to the pilot: {cost} (limit {100 * status.pilot_cost_limit:g}%)"


def _hertz(rate: float) -> str:
    return f"{round(rate, 1 if rate < 10 else 0):g} Hz"


def _shown(value: float | None, spec: str, unit: str = "") -> str:
    return "-" if value is None or math.isnan(value) else f"{value:{spec}}{unit}"
