"""The report: one HTML page that needs nothing else. The answer comes first, and the rest is folded."""

import base64
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, BinaryIO

import jinja2

from cy_core.estimator.settings import LIMITS
from cy_core.normalizers.methods import describe
from groundstation import __version__
from groundstation.analysis.results import FlightResult, Summary
from groundstation.export import tables
from groundstation.export.files import output_file
from groundstation.export.first_page import FirstPage, first_page, first_page_of_all, has_figures, log_names
from groundstation.export.job import Result
from groundstation.export.palette import method_colour
from groundstation.export.tables import Table
from groundstation.export.text import COMMAND, printable
from groundstation.formatting import clock, counted, hertz, percent
from groundstation.notices import Notice, Severity
from groundstation.session.events import Event
from groundstation.session.scores import CONTROL
from groundstation.telemetry.quality import LinkQuality

# Of the 400 words that the first page may have, this many are left beside its headings, caption and alarms.
MOST_WORDS = 305
MOST_ALARMS_SHOWN = 2
MOST_EVENTS = 2000
LABELS = {
    "imu": "IMU",
    "gaps": "Gaps in the IMU data",
    "wraps": "Times that the vehicle's clock overflowed",
    "clock_steps": "Jumps of the vehicle's clock",
    "clock_offsets": "Samples whose reference had another clock",
    "repeated_stamps": "Samples with a repeated time, skipped",
    "late_samples": "Samples out of order, skipped",
    "not_finite": "Samples with an impossible value",
    "zero_vectors": "Samples in which the accelerometer read zero",
    "saturated": "Samples at the end of the gyro's range",
    "alignments": "Times that the attitude was set afresh",
    "settling": "Samples not scored while the filter settled",
    "estimator_resets": "Samples not scored as the autopilot's estimate jumped",
}


@dataclass(frozen=True)
class Chapter:
    """One flight, as the template needs it."""

    name: str
    result: Result
    page: FirstPage
    tone: str
    facts: dict[str, str]
    alarms: str  # the first few, in one line
    alarm_table: Table | None
    point_tables: Sequence[Table]
    orthogonality: Table | None
    events: Table | None
    data: dict[str, str]
    settings: dict[str, str]


def save_report(path: str | Path, results: Sequence[Result]) -> None:
    """The page appears whole or not at all. Raises InputError if it cannot be written."""
    with output_file(path, [result.flight.log for result in results]) as file:
        write_report(file, results)


def write_report(file: BinaryIO, results: Sequence[Result], failures: Sequence[str] = ()) -> None:
    """`failures` says which logs are missing from the page, and why."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        shown=_shown,
        split_at_commands=COMMAND.split,
        base64=lambda data: base64.b64encode(data).decode(),
        colour=method_colour,
        described=describe,
        command=shlex.join,
        counted=counted,
        warnings_with_room=_warnings_with_room,
    )
    source = files("groundstation.export").joinpath("report.html.j2").read_text("utf-8")
    flights = [result.flight for result in results]
    page = environment.from_string(source).generate(
        version=__version__,
        overall=first_page_of_all(flights, len(failures)) if len(flights) > 1 else None,
        chapters=[_chapter(*pair) for pair in zip(log_names(flights), results, strict=True)],
        failures=failures,
    )
    for piece in page:
        file.write(piece.encode(errors="backslashreplace"))


def _shown(text: str) -> str:
    """A page can show a line break as one."""
    return "\n".join(map(printable, text.replace("\r\n", "\n").split("\n")))


def _warnings_with_room(page: FirstPage) -> list[Notice]:
    """The gravest always, and as many more as fit. The others are named, and folded."""
    cells = [*page.table.headings, *(cell for row in page.table.rows for cell in row)] if page.table else []
    texts = [
        page.headline,
        *page.details,
        *page.facts.values(),
        *cells,
        page.table.note if page.table else "",
    ]
    words = sum(len(text.split()) for text in (*texts, *(warning.title for warning in page.warnings)))
    shown: list[Notice] = []
    for warning in page.warnings:
        words += len(warning.text.split())
        if shown and words > MOST_WORDS:
            break
        shown.append(warning)
    return shown


def _chapter(name: str, result: Result) -> Chapter:
    flight, summary = result.flight, result.flight.summary
    page, is_judged = first_page(flight), has_figures(flight)
    date = f"{result.date.day} {result.date:%B %Y, %H:%M} UTC" if result.date else "not in the log"
    is_divided = is_judged and bool(page.test_points)
    return Chapter(
        name=name,
        result=result,
        page=page,
        tone=_tone(flight, page),
        facts={"Date": date, **page.facts},
        alarms=_first_alarms(result.alarms),
        alarm_table=tables.alarms(result.alarms) if len(result.alarms) > MOST_ALARMS_SHOWN else None,
        point_tables=[tables.point_scores(summary), tables.point_methods(summary)] if is_divided else [],
        orthogonality=tables.orthogonality(summary) if is_judged else None,
        events=_events(summary),
        data=_data(summary),
        settings={
            _label(name): _setting(name, value)
            for name, value in vars(summary.settings).items()
            if value is not None
        },
    )


def _tone(flight: FlightResult, page: FirstPage) -> str:
    if not has_figures(flight):
        return ""
    is_doubtful = any(warning.severity is Severity.UNTRUSTED for warning in page.warnings)
    return (
        "advised" if flight.firmware.recipe and not (is_doubtful or flight.firmware.is_rough) else "caution"
    )


def _first_alarms(alarms: Sequence[Event]) -> str:
    shown = [f"{alarm.text} at {clock(alarm.time_s)}." for alarm in alarms[:MOST_ALARMS_SHOWN]]
    more = len(alarms) - len(shown)
    return " ".join([*shown, *([f"And {more:,} more."] if more else [])])


def _events(summary: Summary) -> Table | None:
    """The control is meant to diverge, so that is no event. Of a flood, the operator's own are kept."""
    events = [event for event in summary.events if (event.kind, event.text) != ("divergence", CONTROL)]
    kept = [
        event
        for place, event in enumerate(events)
        if place < MOST_EVENTS or event.kind in ("marker", "switch", "settings")
    ]
    more = len(events) - len(kept)
    return tables.timeline(kept, f"--json has {more:,} more." if more else "") if kept else None


def _data(summary: Summary) -> dict[str, str]:
    imu, whose = summary.imu, "truth" if summary.reference_kind == "truth" else "the autopilot's estimate"
    stream = f"{imu.message}, {counted(imu.samples, 'sample')} at a mean of {hertz(imu.rate_hz)}"
    return {
        "IMU": stream if imu.message else "none",
        "Reference": f"{summary.reference} ({whose})" if summary.reference else "none",
        **_link(summary.link),
        **{_label(name): f"{count:,}" for name, count in summary.counts.items() if count},
    }


def _link(link: LinkQuality | None) -> dict[str, str]:
    if link is None:
        return {}
    return {
        "Frames received": f"{link.received:,}",
        "Frames lost": f"{link.lost:,} ({percent(link.loss)})",
        "Duplicates": f"{link.duplicates:,}",
        "CRC failures": f"{link.crc_failures:,}",
        "Junk bytes": f"{link.junk_bytes:,}",
    }


def _setting(name: str, value: Any) -> str:
    return f"{value:g} {LIMITS[name][2]}" if name in LIMITS and isinstance(value, float) else str(value)


def _label(name: str) -> str:
    return LABELS.get(name) or name.replace("_", " ").capitalize()
