"""The tables, as cells of text that the terminal and the report both lay out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from groundstation.analysis.figures import (
    NO_VALUE,
    Summary,
    changes,
    counted,
    degrees,
    hertz,
    method_scores,
    point_name,
    scientific,
    time_span,
)
from groundstation.analysis.ranking import TILT, errors, normalizers
from groundstation.analysis.sweep import Sweep
from groundstation.analysis.verdict import judge_together
from groundstation.session.scores import EXACT

SCORE_HEADINGS = ("Orthogonality\nRMS", "Orthogonality\nworst", "Tilt\nRMS", "Heading\nRMS", "Resets")
OUTCOMES = {
    "no-difference": "all alike",
    "none-usable": "none usable",
    "too-slow": "too slow",
    "no-reference": "no reference",
    "too-short": "too short",
    "unknown-units": "no units",
    "lost": "all lost",
}


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]  # each of one or two lines
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # the others hold numbers
    note: str = ""


def facts(summary: Summary) -> dict[str, str]:
    """What was analyzed, and how."""
    vehicle, imu, settings = summary["vehicle"], summary["imu"], summary["settings"]
    start, end = time_span(summary)
    kind = {"truth": "truth", "autopilot": "the autopilot's estimate"}.get(summary["reference_kind"])
    state = f"{settings['precision']}, correction {settings['correction']}, {summary['method']} active"
    return {
        "Vehicle": f"{vehicle['system']}:{vehicle['component']} {vehicle['autopilot'] or ''}".strip(),
        "IMU": f"{imu['message']}, {counted(imu['samples'], 'sample')} at {hertz(imu['rate_hz'])}",
        "Span": f"{start:.1f} to {end:.1f} s, {counted(summary['boots'], 'boot')}",
        "Reference": f"{summary['reference']} ({kind})" if kind else "none",
        "Filter": f"at the end: {state}" if changes(summary, "settings", "switch") else state,
    }


def settings_changes(summary: Summary) -> Table | None:
    rows = [[f"{event['time_s']:.1f}", event["text"]] for event in changes(summary, "settings")]
    return Table("Settings changed in flight", ("At\ns", "Change"), rows, (1,)) if rows else None


def comparison(summary: Summary) -> Table:
    rows = [[name, *_score_cells(score)] for name, score in summary["methods"].items()]
    return Table("Methods", ("Method", *SCORE_HEADINGS), rows)


def point_scores(summary: Summary) -> Table | None:
    """None for a flight that nobody divided by a switch or a marker."""
    points = summary["test_points"]
    if len(points) < 2:
        return None
    headings = ("", "From\ns", "To\ns", "Active", "Orthog.\nworst", "Tilt\nRMS", "Heading\nRMS", "Resets")
    rows = [
        [
            *(point_name(number), f"{point['start_s']:.1f}", f"{point['end_s']:.1f}", point["method"]),
            *_score_cells(point["active"])[1:],
            point["label"] or "",
        ]
        for number, point in enumerate(points, 1)
    ]
    return Table("Test points", (*headings, "Label"), rows, text_columns=(0, 3, 8))


def point_methods(summary: Summary) -> Table:
    """Every method on every test point."""
    names = list(summary["methods"])
    rows = [
        [point_name(number), *(degrees(point["methods"][name]["tilt_rms_deg"]) for name in names)]
        for number, point in enumerate(summary["test_points"], 1)
    ]
    return Table("Tilt RMS of every method, by test point", ("", *names), rows)


def sweep_limits(sweep: Sweep) -> list[Table]:
    tilt_limit = sweep["tilt_limit_deg"]
    tilted = (
        "Tilt was not judged, for want of a reference."
        if tilt_limit is None
        else f"Tilted: more than {degrees(tilt_limit)} RMS from the reference."
    )
    if (heading_limit := sweep["heading_limit_deg"]) is not None:
        tilted += f" Veered: more than {degrees(heading_limit)} RMS off in heading."
    note = (
        "A step is the largest angle turned between two samples. Diverged: restarted at least once. "
        f"Skewed: an orthogonality error above {sweep['orthogonality_limit']}. {tilted}"
    )
    headings = ("Method", "Usable\ndown to", "with steps\nup to", "Fails\nat", "with steps\nup to", "How")
    tables = []
    for place, (precision, limits) in enumerate(sweep["limits"].items(), 1):
        rows = [
            [name, *_step_cells(limit["usable"]), *_step_cells(limit["fails"]), _how(limit["fails"])]
            for name, limit in limits.items()
        ]
        last = place == len(sweep["limits"])
        tables.append(Table(f"Rate sweep, {precision}", headings, rows, (0, 5), note if last else ""))
    return tables


def across_flights(summaries: Sequence[Summary]) -> Table:
    headings = ("IMU\nrate", "Best\ntilt", "Worst\ntilt", "Exact\ntilt", "Use", "Log")
    names = [Path(summary["log"]).name for summary in summaries]
    rows = [
        [
            hertz(summary["imu"]["rate_hz"]),
            *_tilt_cells(summary),
            _short_verdict(summary["verdict"]),
            name if names.count(name) == 1 else summary["log"],
        ]
        for summary, name in zip(summaries, names, strict=True)
    ]
    note = (
        "Tilt is the RMS error of the best and worst normalizer that never diverged, and of the exact step. "
        "+2 means that two more tie, and * that exact did better still in tilt or heading. "
        f"{judge_together(summaries)}"
    )
    return Table(f"Across {counted(len(summaries), 'flight')}", headings, rows, (4, 5), note)


def _tilt_cells(summary: Summary) -> list[str]:
    tilts = errors(
        (score for score in normalizers(method_scores(summary)).values() if not score.resets), TILT
    )
    exact = summary["methods"][EXACT]["tilt_rms_deg"]
    return [degrees(tilt) for tilt in (min(tilts, default=None), max(tilts, default=None), exact)]


def _short_verdict(verdict: dict[str, Any]) -> str:
    best = verdict["best"]
    star = " *" if verdict["exact_leads_in"] else ""
    if not best:
        return f"({OUTCOMES[verdict['outcome']]}){star}"
    return best[0] + (f" +{len(best) - 1}" if len(best) > 1 else "") + star


def _score_cells(score: dict[str, Any]) -> list[str]:
    return [
        scientific(score["orthogonality_rms"]),
        scientific(score["orthogonality_max"]),
        degrees(score["tilt_rms_deg"]),
        degrees(score["heading_rms_deg"]),
        str(score["resets"]),
    ]


def _step_cells(point: dict[str, Any] | None) -> list[str]:
    return [NO_VALUE] * 2 if point is None else [hertz(point["rate_hz"]), f"{point['step_max_deg']:.1f}°"]


def _how(fails: dict[str, Any] | None) -> str:
    return "" if fails is None else fails["failure"]
