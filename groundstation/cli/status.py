"""A running session in plain text, for the headless view and for MAVProxy's console."""

import math

from cy_core.normalizers.methods import ACTIVE
from groundstation.session.history import History
from groundstation.session.status import Status

HEADINGS = ("method", "orth. now", "orth. worst", "tilt RMS", "heading RMS", "resets")


def status_line(status: Status) -> str:
    return " | ".join(status_parts(status))


def status_parts(status: Status) -> list[str]:
    rate = f" {status.rate_hz:.4g} Hz" if status.rate_hz and not status.stale else ""
    parts = [
        status.name,
        status.vehicle and f"vehicle {status.vehicle}",
        status.mode and f"{status.mode} {'armed' if status.armed else 'disarmed'}",
        status.imu and f"{status.imu}{rate}",
        status.requested_hz and f"requested {status.requested_hz:.4g} Hz",
        f"{status.samples} samples",
        status.loss is not None and f"loss {status.loss:.0%}",
        f"method {status.settings.method}",
        status.recording and f"recording {status.recording.name} ({status.recorded_bytes / 1e6:.2f} MB)",
    ]
    return [str(part) for part in parts if part]


def attitude_line(history: History, status: Status) -> str:
    sample = None if status.time_s is None else history.sample_at(status.time_s)
    if sample is None:
        return "Waiting for IMU data"
    if status.stale:
        return f"STALE: no data for {status.age_s:.0f} s"
    angles = "  ".join(
        f"{name} {_shown(sample.values[name], '6.1f', '°')}" for name in ("roll", "pitch", "yaw")
    )
    reference = f"  against {status.reference_kind} ({status.reference})" if status.reference else ""
    return f"{sample.time_s:.1f} s  {angles}{'  settling' if status.settling else reference}"


def score_rows(history: History, status: Status, since_s: float) -> list[tuple[str, ...]]:
    """One row for each method, under HEADINGS. `>` marks the active one."""
    sample = None if status.time_s is None else history.sample_at(status.time_s)
    if sample is None:
        return []
    return [
        (
            f"{'>' if lane == status.settings.method else ' '} {lane}",
            _shown(None if status.stale else sample.values[f"{lane}.orthogonality"], ".1e"),
            _shown(score.orthogonality_max, ".1e"),
            _shown(score.tilt_rms_deg, ".2f", "°"),
            _shown(score.heading_rms_deg, ".2f", "°"),
            str(score.resets),
        )
        for lane, score in history.scores(since_s, sample.time_s).items()
        if lane != ACTIVE
    ]


def _shown(value: float | None, spec: str, unit: str = "") -> str:
    return "-" if value is None or math.isnan(value) else f"{value:{spec}}{unit}"
