"""A running session in plain text, for the terminal view and for `dcm status`."""

import math

from cy_core.normalizers.methods import ACTIVE
from groundstation.export.running_figures import added_so_far, added_text, scores_as_set
from groundstation.formatting import degrees, hertz, percent, scientific, size
from groundstation.session.history import History
from groundstation.session.loop_rate import ASSUMED
from groundstation.session.status import Source, Status

# The two lines of each column's heading, and its width. The first two share their upper line.
COLUMNS = (("", "now", 10), ("", "worst", 9), ("adds", "as flown", 10), ("adds", "worst case", 12))
AGAINST_REFERENCE = (("tilt", "RMS", 8), ("heading", "RMS", 9))
REFERENCES = {"truth": "the true attitude", "autopilot": "the autopilot's attitude"}
LOOP_ORIGINS = {ASSUMED: " (assumed)", "demo": " (the demo's own slow loop)"}


def status_parts(status: Status) -> list[str]:
    rate = f" {hertz(status.rate_hz)}" if status.rate_hz and not status.stale else ""
    source = status.imu if status.motion == "imu" else "motion from the autopilot's attitude"
    settings = status.settings
    steps = f"one {settings.step} step for each sample"
    if status.loop_rate_hz:
        origin = LOOP_ORIGINS.get(status.loop_rate_from or "", "")
        steps = f"{settings.step} steps at {hertz(status.loop_rate_hz)}{origin}"
    parts = [
        status.name,
        status.vehicle and f"vehicle {status.vehicle}",
        status.mode and f"{status.mode} {'armed' if status.armed else 'disarmed'}",
        source and f"{source}{rate}",
        status.requested_hz and f"now requesting {hertz(status.requested_hz)}",
        f"{status.samples} samples",
        status.loss is not None and f"{percent(status.loss)} of frames lost",
        _pilot_cost(status),
        f"method {settings.method}",
        steps,
        status.recording and f"recording {status.recording.name} ({size(status.recorded_bytes)})",
    ]
    return [str(part) for part in parts if part]


def attitude_parts(history: History, status: Status) -> list[str]:
    sample = None if status.time_s is None else history.sample_at(status.time_s)
    if sample is None:
        return ["Waiting for data"]
    if status.is_paused:
        return [f"PAUSED for {status.age_s:.0f} s, to make way for the pilot's own data"]
    if status.stale:
        return [f"STALE: no data for {status.age_s:.0f} s"]
    values = sample.values
    angles = "  ".join(f"{name} {degrees(values[name], 1):>7}" for name in ("roll", "pitch", "yaw"))
    parts = [f"{sample.time_s:.1f} s  {angles}"]
    if not math.isnan(uncertainty := values["tilt_uncertainty"]):
        parts.append(f"tilt uncertainty {degrees(uncertainty)}")
    if status.settling:
        parts.append("just aligned, and not scored yet")
    elif status.reference_kind and not math.isnan(error := values[f"{ACTIVE}.tilt"]):
        parts.append(
            f"tilt is {degrees(error)} from {REFERENCES[status.reference_kind]} ({status.reference})"
        )
    return parts


def score_table(source: Source, status: Status) -> list[str]:
    """Two lines of headings, and one for each method. `>` marks the active one.

    The errors against the reference are left out until something has been compared with it.
    """
    sample = None if status.time_s is None else source.history.sample_at(status.time_s)
    if sample is None:
        return []
    scores = scores_as_set(source.history, source.events(), sample.time_s)
    is_compared = any(score.tilt_rms_deg is not None for score in scores.values())
    upper, lower, widths = zip(*COLUMNS, *(AGAINST_REFERENCE if is_compared else ()), strict=True)
    rows = [("method", *lower)]
    rows += [
        (
            f"{'>' if lane == status.settings.method else ' '} {lane}",
            scientific(None if status.stale else sample.values[f"{lane}.orthogonality"]),
            scientific(score.orthogonality_max),
            *map(added_text, added_so_far(status, lane, score)),
            degrees(score.tilt_rms_deg),
            degrees(score.heading_rms_deg),
        )
        for lane, score in scores.items()
        if lane != ACTIVE
    ]
    width = max(len(name) for name, *_ in rows)
    return [
        "orthogonality error".rjust(width + sum(widths[:2])) + "".join(map(str.rjust, upper[2:], widths[2:])),
        *(name.ljust(width) + "".join(map(str.rjust, cells, widths)) for name, *cells in rows),
    ]


def answer_lines(status: Status) -> list[str]:
    """The answer so far, once there is one."""
    answer = status.answer
    return [] if answer is None or answer.outcome == "too-short" else [answer.headline]


def _pilot_cost(status: Status) -> str:
    if status.pilot_cost_limit is None:
        return ""
    cost = "not measured yet" if status.pilot_cost is None else f"{status.pilot_cost:.0%} slower telemetry"
    return f"cost to the pilot: {cost} (limit {100 * status.pilot_cost_limit:g}%)"
