"""The tables, as cells of text that the terminal and the report both lay out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from groundstation.analysis.figures import (
    NO_VALUE,
    counted,
    degrees,
    fine_degrees,
    hertz,
    listed,
    percent,
    point_name,
    scientific,
)
from groundstation.analysis.firmware import by_cost
from groundstation.analysis.firmware_result import FirmwareResult, MethodResult
from groundstation.analysis.results import FailingRate, FlightResult, Summary, Sweep, SweepRate
from groundstation.analysis.verdict import judge_together
from groundstation.session.scores import EXACT, Score

NO_ADVICE = {
    "all-diverged": "all diverge",
    "too-slow": "too slow",
    "too-short": "too short",
    "unknown-units": "no units",
}
FAILURES = {
    "diverged": "diverged",
    "skewed": "out of square",
    "tilted": "tilt error",
    "veered": "heading error",
    "unscored": "no figure",
}
PROCESSOR_HEADINGS = {"atmega2560": "ATmega", "cortex-m4f": "Cortex"}


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]  # each of one or two lines
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # the others hold numbers
    note: str = ""  # one remark to a line


def answer(flight: FlightResult) -> tuple[str, list[str]]:
    """The verdict in a few sentences, and what it rests on."""
    return flight.verdict.headline, list(flight.firmware.details)


def facts(summary: Summary) -> dict[str, str]:
    """What was analyzed, and how."""
    vehicle, imu, settings = summary.vehicle, summary.imu, summary.settings
    start, end = summary.time_span
    kind = {"truth": "truth", "autopilot": "the autopilot's estimate"}.get(summary.reference_kind or "")
    state = f"{summary.method} is active; {settings.precision}; drift correction: {settings.correction}"
    return {
        "Vehicle": str(vehicle),
        "IMU": f"{imu.message}, {counted(imu.samples, 'sample')} at a mean of {hertz(imu.rate_hz)}",
        **({"Read as": summary.read_as} if summary.read_as else {}),
        "Span": f"{start:.1f} to {end:.1f} s, {counted(summary.boots - 1, 'reboot')}",
        "Reference": f"{summary.reference} ({kind})" if kind else "none",
        "Filter": f"at the end, {state}" if summary.changes("settings", "switch") else state,
    }


def settings_changes(summary: Summary) -> Table | None:
    rows = [[f"{event.time_s:.1f}", event.text] for event in summary.changes("settings")]
    return Table("Settings changed in flight", ("At (s)", "Change"), rows, (1,)) if rows else None


def firmware(result: FirmwareResult) -> Table | None:
    """The normalizers in the firmware's loop, cheapest first. None where that gave no figures."""
    if result.moment is None:
        return None
    methods, without = result.methods, result.without_upsets
    names = by_cost(methods)
    processors = methods[names[0]].cost or {}
    rows = [
        [
            name,
            *(["diverged"] * 2 if method.resets else _added_cells(method)),
            *([_worst_cell(without.methods[name])] if without else []),
            _lowest_rate_cell(method.lowest_loop_rate_hz),
            *(percent(method.cost[key].loop_share) if method.cost else NO_VALUE for key in processors),
        ]
        for name in names
        for method in [methods[name]]
    ]
    upset = "impact" if result.moment.cause == "impact" else "saturation"
    headings = (
        "Normalizer",
        "Adds\nRMS",
        "Adds\nat worst",
        *([f"Without\n{upset}"] if without else []),
        "Lowest\nloop rate",
    )
    headings += tuple(f"Time on\n{PROCESSOR_HEADINGS.get(key, key)}" for key in processors)
    note = (
        "What a normalizer adds is its angle from the exact step, in tilt and heading together. "
        f"The lowest loop rate keeps that under {result.limit_deg:g}°; flying may need a faster one. "
        "Time is the share of each loop that it takes, with its step, on the "
        f"{listed([cost.processor for cost in processors.values()])}. The cheapest over both comes first."
    )
    rate = hertz(result.loop_rate_hz)
    title = f"In the firmware's loop: {rate}, {result.step} step, {result.precision}"
    return Table(title, headings, rows, note=note)


def comparison(flight: FlightResult) -> Table:
    summary = flight.summary
    headings = (
        "Method",
        "Orthogonality\nRMS",
        "and at\nworst",
        "Tilt\nRMS",
        "Heading\nRMS",
        "Adds\nat worst",
        "Restarts",
    )
    rows = [
        [name, scientific(score.orthogonality_rms), *_score_cells(score)]
        for name, score in summary.methods.items()
    ]
    for row, score in zip(rows, summary.methods.values(), strict=True):
        row.insert(-1, degrees(score.added_error_max_deg))
    loop_rate, rate = summary.settings.loop_rate, hertz(summary.imu.rate_hz)
    pace = f"at {hertz(loop_rate)}" if loop_rate else f"with each sample of the log ({rate})"
    title = f"Against the reference, stepping {pace}" if summary.reference else f"Stepping {pace}"
    notes = list(flight.verdict.details)
    if flight.firmware.moment:
        difference = (
            "These lanes have this station's drift correction, and a small firmware's gives other figures"
            if loop_rate
            else f"This is what the log's {rate} does to each method. It is not what your firmware does at "
            f"{hertz(flight.firmware.loop_rate_hz)}"
        )
        notes.insert(0, f"{difference}: choose by the table of the firmware's loop.")
    if (uncertainty := summary.tilt_uncertainty_rms_deg) is not None:
        notes.append(f"The filter's own estimate of its tilt error is {degrees(uncertainty)} RMS.")
    return Table(title, headings, rows, note="\n".join(notes))


def point_scores(summary: Summary) -> Table | None:
    """None for a flight that nobody divided by a switch or a marker."""
    points = summary.test_points
    if len(points) < 2:
        return None
    headings = (
        "",
        "From\n(s)",
        "To\n(s)",
        "Active",
        "Orthogonality\nworst",
        "Tilt\nRMS",
        "Heading\nRMS",
        "Restarts",
    )
    rows = [
        [
            *(point_name(number), f"{point.start_s:.1f}", f"{point.end_s:.1f}", point.method),
            *_score_cells(point.active),
            point.label or "",
        ]
        for number, point in enumerate(points, 1)
    ]
    return Table("Test points", (*headings, "Label"), rows, text_columns=(0, 3, 8))


def point_methods(summary: Summary) -> list[Table]:
    """Every method on every test point."""
    names = list(summary.methods)
    titles = {
        "tilt_rms_deg": "Tilt error RMS",
        "heading_rms_deg": "Heading error RMS",
        "added_error_max_deg": "Worst added error",
    }
    return [
        Table(
            f"{title} of every method, by test point",
            ("", *names),
            [
                [point_name(number), *(degrees(getattr(point.methods[name], key)) for name in names)]
                for number, point in enumerate(summary.test_points, 1)
            ],
        )
        for key, title in titles.items()
        if getattr(summary.methods[EXACT], key) is not None
    ]


def sweep_limits(sweep: Sweep) -> list[Table]:
    limits_deg = {"tilt": sweep.tilt_limit_deg, "heading": sweep.heading_limit_deg}
    judged = [f"its {name} error passes {degrees(most)} RMS" for name, most in limits_deg.items() if most]
    reasons = ["it diverges", f"its orthogonality error passes {sweep.orthogonality_limit}", *judged]
    note = (
        f"A step is the largest angle turned between two samples. A method fails if {listed(reasons, 'or')}."
    )
    headings = ("Method", "Usable\ndown to", "with steps\nup to", "Fails\nat", "where steps\nreach", "Why")
    tables = []
    for place, (precision, limits) in enumerate(sweep.limits.items(), 1):
        rows = [
            [name, *_step_cells(limit.usable), *_step_cells(limit.fails), _how(limit.fails)]
            for name, limit in limits.items()
        ]
        last = place == len(sweep.limits)
        tables.append(Table(f"Rate sweep, {precision}", headings, rows, (0, 5), note if last else ""))
    return tables


def across_flights(flights: Sequence[FlightResult], failed: int = 0) -> Table:
    headings = ("IMU\nrate", "Tilt\nerror", "Loop\nrate", "Advice", "Adds\nat worst", "Log")
    names = [Path(flight.log).name for flight in flights]
    rows = [
        [
            hertz(flight.summary.imu.rate_hz),
            degrees(flight.summary.methods[EXACT].tilt_rms_deg),
            *_advice_cells(flight.firmware),
            name if names.count(name) == 1 else flight.log,
        ]
        for flight, name in zip(flights, names, strict=True)
    ]
    together = judge_together([flight.firmware for flight in flights])
    note = f"{together} Tilt error is the filter's own, as an RMS against the reference."
    if any(flight.firmware.without_upsets for flight in flights):
        note += " * marks advice that an impact or a saturated gyro decided."
    if failed:
        note += f" {counted(failed, 'more log')} could not be analyzed."
    return Table(f"Across {counted(len(flights), 'flight')}", headings, rows, (3, 5), note)


def _advice_cells(result: FirmwareResult) -> list[str]:
    rate, advice = hertz(result.loop_rate_hz), result.advice
    if advice is None:
        return [rate, f"({NO_ADVICE[result.outcome]})", NO_VALUE]
    return [rate, advice + (" *" if result.without_upsets else ""), _worst_cell(result.methods[advice])]


def _added_cells(method: MethodResult) -> list[str]:
    return [fine_degrees(method.added_error_rms_deg), fine_degrees(method.added_error_max_deg)]


def _lowest_rate_cell(rate: float | None) -> str:
    return "over 32 kHz" if rate is None else "any" if rate <= 1 else hertz(rate)


def _worst_cell(method: MethodResult) -> str:
    return "diverged" if method.resets else fine_degrees(method.added_error_max_deg)


def _score_cells(score: Score) -> list[str]:
    return [
        scientific(score.orthogonality_max),
        degrees(score.tilt_rms_deg),
        degrees(score.heading_rms_deg),
        str(score.resets),
    ]


def _step_cells(point: SweepRate | None) -> list[str]:
    return [NO_VALUE] * 2 if point is None else [hertz(point.rate_hz), f"{point.step_max_deg:.1f}°"]


def _how(fails: FailingRate | None) -> str:
    return "" if fails is None else FAILURES[fails.failure]
