"""Tables as cells of text, which the terminal, the report and the window each lay out in their own way."""

from collections.abc import Sequence
from dataclasses import dataclass

from groundstation.analysis.results import FailingRate, Summary, Sweep, SweepRate, TestPoint
from groundstation.formatting import NO_VALUE, clock, degrees, hertz, listed, scientific
from groundstation.session.events import Event
from groundstation.session.scores import EXACT, Score, to_blame

FAILURES = {
    "diverged": "diverged",
    "skewed": "out of square",
    "tilted": "tilt error",
    "veered": "heading error",
    "unscored": "no figure",
}


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]  # each of one or two lines
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # the others hold numbers
    note: str = ""
    methods: Sequence[str] = ()  # for each row, the method whose colour it has, or ""
    advised_row: int | None = None


def point_name(number: int) -> str:
    """T1, since #1 is the name of a marker."""
    return f"T{number}"


def added_cell(score: Score) -> str:
    return "diverged" if score.resets else degrees(score.added_error_max_deg)


def point_score(point: TestPoint) -> Score:
    return to_blame(point.active, point.methods[point.method])


def orthogonality(summary: Summary) -> Table:
    rows = [
        [name, scientific(score.orthogonality_rms), scientific(score.orthogonality_max), f"{score.resets:,}"]
        for name, score in summary.methods.items()
    ]
    note = (
        "Orthogonality error says how far the matrix is from square after normalizing: the Frobenius norm of "
        "M Mᵀ − I. A matrix can be square and still point the wrong way, so choose by added error. "
        "A method that diverges is restarted from exact."
    )
    title = f"Orthogonality error, in {summary.settings.precision}"
    return Table(
        title, ("Method", "RMS", "At worst", "Restarts"), rows, note=note, methods=list(summary.methods)
    )


def point_scores(summary: Summary) -> Table:
    """The active method on each test point. Tilt and heading only where there was a fair reference."""
    is_scored = summary.methods[EXACT].tilt_rms_deg is not None
    headings = [
        *("", "From", "To", "Active", "Adds", "Orthogonality\nerror"),
        *(("Tilt error\nRMS", "Heading error\nRMS") if is_scored else ()),
        "Label",
    ]
    rows = [
        [
            *(point_name(number), clock(point.start_s, 1), clock(point.end_s, 1), point.method),
            *(added_cell(point_score(point)), scientific(point.active.orthogonality_max)),
            *(map(degrees, (point.active.tilt_rms_deg, point.active.heading_rms_deg)) if is_scored else ()),
            point.label,
        ]
        for number, point in enumerate(summary.test_points, 1)
    ]
    return Table("The active method", headings, rows, text_columns=(0, 3, len(headings) - 1))


def point_methods(summary: Summary) -> Table:
    names = [name for name in summary.methods if name != EXACT]
    rows = [
        [point_name(number), *(added_cell(point.methods[name]) for name in names)]
        for number, point in enumerate(summary.test_points, 1)
    ]
    note = (
        "Each of these ran all along, and carries its earlier error into a test point. "
        "The active method takes over only at its switch, and so can show less."
    )
    return Table("What every method adds", ("", *names), rows, note=note)


def timeline(events: Sequence[Event], note: str = "") -> Table:
    rows = [[clock(event.time_s, 1), event.kind.replace("-", " "), event.text] for event in events]
    return Table("Events", ("Time", "Kind", "Text"), rows, (1, 2), note)


def alarms(events: Sequence[Event]) -> Table:
    rows = [[clock(event.time_s, 1), event.text] for event in events]
    note = "These are of the active method, at the window's default limits."
    return Table("Alarms", ("Time", "Alarm"), rows, (1,), note)


def sweep_limits(sweep: Sweep) -> list[Table]:
    limits_deg = {"tilt": sweep.tilt_limit_deg, "heading": sweep.heading_limit_deg}
    judged = [f"its {name} error passes {degrees(most)} RMS" for name, most in limits_deg.items() if most]
    reasons = ["it diverges", f"its orthogonality error passes {sweep.orthogonality_limit}", *judged]
    note = (
        "The sweep asks how slow the IMU's stream may be, with one step for each sample. A step is the "
        f"largest angle turned between two samples. A method fails if {listed(reasons, 'or')}."
    )
    headings = ("Method", "Usable\ndown to", "with steps\nup to", "Fails\nat", "where steps\nreach", "Why")
    tables = []
    for place, (precision, limits) in enumerate(sweep.limits.items(), 1):
        rows = [
            [name, *_step_cells(limit.usable), *_step_cells(limit.fails), _how(limit.fails)]
            for name, limit in limits.items()
        ]
        is_last = place == len(sweep.limits)
        tables.append(Table(f"Rate sweep, {precision}", headings, rows, (0, 5), note if is_last else ""))
    return tables


def _step_cells(point: SweepRate | None) -> list[str]:
    return [NO_VALUE] * 2 if point is None else [hertz(point.rate_hz), degrees(point.step_max_deg, 1)]


def _how(fails: FailingRate | None) -> str:
    return "" if fails is None else FAILURES[fails.failure]
