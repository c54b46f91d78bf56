"""What a reader sees first: the answer, one table, and the warnings that matter.

The terminal, the report and the window's verdict all show this, so that they cannot differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from groundstation.analysis.results import FlightResult, Summary
from groundstation.analysis.verdict import judge_together, own_routines_together
from groundstation.export.answer_table import answer_table, recipe_name, worst_case_cell
from groundstation.export.tables import Table, added_cell, point_name, point_score, sweep_limits
from groundstation.export.text import printable
from groundstation.formatting import NO_VALUE, clock, counted, degrees, hertz, listed, times
from groundstation.notices import Notice, Severity
from groundstation.session.scores import EXACT

# These bear only on how well this station's own attitude can be compared with the reference. The answer
# rests on how the aircraft turned, which they do not change.
LESSER_CODES = {
    "heading-disagrees",
    "magnetic-disturbance",
    "no-gps",
    "no-magnetometer",
    "no-reference",
    "other-imu",
    "partial-reference",
}
AUTOPILOT_NAMES = {"ardupilot": "ArduPilot", "px4": "PX4"}
NO_ADVICE = {
    "over-limit": "none will do",
    "all-diverged": "all diverge",
    "too-slow": "too slow",
    "too-short": "too short",
    "unknown-units": "no units",
    "wrong-units": "wrong units or axes",
}
UNFAIR_COMPARISONS = ("too-slow", "no-reference", "too-short")
MOST_LOGS_NAMED = 3


@dataclass(frozen=True)
class FirstPage:
    title: str
    headline: str
    details: Sequence[str] = ()
    facts: dict[str, str] = field(default_factory=dict)
    table: Table | None = None  # None under a refusal
    test_points: Sequence[str] = ()  # a line each, where the operator divided the flight
    warnings: Sequence[Notice] = ()  # the gravest first
    lesser_warnings: Sequence[Notice] = ()
    sweep: Sequence[Table] = ()  # only where it was asked for


def has_figures(flight: FlightResult) -> bool:
    return flight.firmware.moment is not None


def first_page(flight: FlightResult) -> FirstPage:
    summary, firmware = flight.summary, flight.firmware
    warnings = sorted(summary.warnings, key=_gravity, reverse=True)
    return FirstPage(
        title=Path(flight.log).name,
        headline=firmware.headline,
        details=firmware.details,
        facts={
            "Aircraft": _aircraft(summary),
            "Flight": _span(summary),
            **({"Read as": summary.read_as} if summary.read_as else {}),
            **_estimate(flight),
        },
        table=answer_table(flight) if has_figures(flight) else None,
        test_points=_test_points(flight),
        warnings=[warning for warning in warnings if _matters(warning, flight)],
        lesser_warnings=[warning for warning in warnings if not _matters(warning, flight)],
        sweep=_sweep(flight),
    )


def first_page_of_all(flights: Sequence[FlightResult], failed: int = 0) -> FirstPage:
    """For several logs: one answer, and a row for each."""
    names = log_names(flights)
    rows = [[*_advice_cells(flight), name] for flight, name in zip(flights, names, strict=True)]
    headings = ("Loop\nrate", "Advice", "Adds,\nworst case", "Log")
    return FirstPage(
        title=counted(len(flights), "flight"),
        headline=judge_together([flight.firmware for flight in flights]),
        details=[
            *own_routines_together([flight.firmware for flight in flights]),
            *([f"{counted(failed, 'more log')} could not be analyzed."] if failed else []),
        ],
        table=Table("Each flight alone", headings, rows, (1, 3), _footnotes(flights)),
        warnings=_warnings_of_all(flights, names),
        sweep=[
            replace(table, title=f"{table.title}: {printable(name)}")
            for flight, name in zip(flights, names, strict=True)
            for table in _sweep(flight)
        ],
    )


def log_names(flights: Sequence[FlightResult]) -> list[str]:
    """Namesakes keep their folders."""
    names = [Path(flight.log).name for flight in flights]
    return [
        name if names.count(name) == 1 else flight.log for name, flight in zip(names, flights, strict=True)
    ]


def _sweep(flight: FlightResult) -> list[Table]:
    """No table under a refusal, or where the IMU alone gave no figure, as when its units are unknown."""
    if flight.sweep is None or not has_figures(flight):
        return []
    is_scored = any(run.methods[EXACT].failure != "unscored" for run in flight.sweep.runs)
    return sweep_limits(flight.sweep) if is_scored else []


def _matters(warning: Notice, flight: FlightResult) -> bool:
    is_of_an_unused_imu = warning.code == "low-rate" and flight.firmware.motion == "attitude"
    return not (warning.code in LESSER_CODES or is_of_an_unused_imu)


def _gravity(warning: Notice) -> int:
    """After the flight, doubt about the figures comes before a gap in the data, which was an alarm in it."""
    return Severity.CAUTION if warning.severity is Severity.ALARM else warning.severity


def _aircraft(summary: Summary) -> str:
    vehicle = summary.vehicle
    if summary.read_as:  # a table has no autopilot and no system
        return "unknown" if summary.settings.airframe in (None, "other") else str(summary.settings.airframe)
    if vehicle is None or vehicle.autopilot is None:
        return "unknown"
    autopilot = AUTOPILOT_NAMES.get(vehicle.autopilot, vehicle.autopilot)
    frame = vehicle.frame if vehicle.frame not in (None, "other") else "vehicle"
    return f"{autopilot} {frame}, system {vehicle.system}"


def _span(summary: Summary) -> str:
    start_s, end_s = summary.time_span
    parts = [f"from {clock(start_s)} to {clock(end_s)}" if summary.span.is_part else f"{clock(end_s)} long"]
    if summary.boots > 1:
        parts.append(counted(summary.boots - 1, "reboot"))
    if changes := summary.changes("settings"):
        parts.append(f"settings changed {times(len(changes))}")
    return ", ".join(parts)


def _estimate(flight: FlightResult) -> dict[str, str]:
    """How well the best attitude followed the reference, where that comparison means something."""
    summary = flight.summary
    best = summary.methods[EXACT]
    is_fair = flight.firmware.motion != "attitude" and flight.verdict.outcome not in UNFAIR_COMPARISONS
    if best.tilt_rms_deg is None or not is_fair or not has_figures(flight):
        return {}
    sender = "the board's own" if summary.read_as else "the autopilot"
    whose = "truth" if summary.reference_kind == "truth" else sender
    where = ", while on the IMU" if flight.firmware.motion == "both" else ""
    errors = f"tilt {degrees(best.tilt_rms_deg)} and heading {degrees(best.heading_rms_deg)}"
    return {"Our filter": f"{errors} RMS from {whose}{where}"}


def _test_points(flight: FlightResult) -> list[str]:
    points, lines = flight.summary.test_points, []
    for number, point in enumerate(points if len(points) > 1 else (), 1):
        score = point_score(point)
        outcome = f" {added_cell(score)}" if score.resets else f" adds {added_cell(score)}"
        method = point.method + (outcome if has_figures(flight) and point.method != EXACT else "")
        label = "" if point.label == point.method else f": {point.label}"
        span = f"{clock(point.start_s, 1)} to {clock(point.end_s, 1)}"
        lines.append(f"{point_name(number)}  {span}, {method}{label}")
    return lines


def _advice_cells(flight: FlightResult) -> list[str]:
    firmware = flight.firmware
    if (recipe := firmware.recipe) is None:
        advice, added = f"({NO_ADVICE[firmware.outcome]})", NO_VALUE
    else:
        advice, added = recipe_name(recipe, firmware.step), worst_case_cell(recipe.added_error_worst_case_deg)
    marks = "~" * firmware.is_rough + "*" * bool(firmware.without_upsets)
    return [hertz(firmware.loop_rate_hz), f"{advice} {marks}".strip(), added]


def _footnotes(flights: Sequence[FlightResult]) -> str:
    results = [flight.firmware for flight in flights]
    notes = [
        "~ Rough: its samples were too far apart." * any(result.is_rough for result in results),
        "* Its worst moment was an impact or a saturated gyro." * any(r.without_upsets for r in results),
    ]
    return " ".join(filter(None, notes))


def _warnings_of_all(flights: Sequence[FlightResult], names: Sequence[str]) -> list[Notice]:
    """Each that matters once, with the logs that have it."""
    found: dict[str, dict[str, Notice]] = {}
    for flight, name in zip(flights, names, strict=True):
        for warning in flight.summary.warnings:
            if _matters(warning, flight):
                found.setdefault(warning.code, {})[name] = warning
    warnings = []
    for code, by_log in found.items():
        logs = listed(list(by_log)) if len(by_log) <= MOST_LOGS_NAMED else counted(len(by_log), "log")
        first, *others = by_log.values()
        is_one_cure = all(other.cure == first.cure for other in others)
        cure = first.cure if is_one_cure else "Analyze each alone for its cure."
        warnings.append(Notice(code, f"{first.title} in {logs}.", cure))
    return sorted(warnings, key=_gravity, reverse=True)
