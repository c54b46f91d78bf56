"""The report: one HTML page that needs nothing else."""

import base64
import shlex
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, BinaryIO

import jinja2

from cy_core.estimator.settings import LIMITS
from cy_core.normalizers.methods import describe
from groundstation import __version__
from groundstation.analysis.results import FlightResult
from groundstation.export import tables
from groundstation.export.files import output_file
from groundstation.export.job import Result
from groundstation.export.text import printable
from groundstation.telemetry.quality import LinkQuality

LABELS = {
    "imu": "IMU",
    "loop_rate": "Lanes against the reference step at",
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


def save_report(path: str | Path, results: Sequence[Result]) -> None:
    """The page appears whole or not at all. Raises InputError if it cannot be written."""
    with output_file(path, [result.flight.log for result in results]) as file:
        write_report(file, results)


def write_report(file: BinaryIO, results: Sequence[Result], failures: Sequence[str] = ()) -> None:
    """`failures` says which logs are missing from the page, and why."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(shown=_shown, base64=lambda data: base64.b64encode(data).decode())
    source = files("groundstation.export").joinpath("report.html.j2").read_text("utf-8")
    several = len(results) > 1
    page = environment.from_string(source).generate(
        version=__version__,
        overall=tables.across_flights([result.flight for result in results], len(failures))
        if several
        else None,
        flights=[_flight(result) for result in results],
        failures=failures,
    )
    for piece in page:
        file.write(piece.encode(errors="backslashreplace"))


def _shown(text: str) -> str:
    """A page can show a line break as one."""
    return "\n".join(map(printable, text.replace("\r\n", "\n").split("\n")))


def _flight(result: Result) -> dict[str, Any]:
    flight, summary = result.flight, result.flight.summary
    points, (headline, details) = tables.point_scores(summary), tables.answer(flight)
    return {
        "name": Path(flight.log).name,
        "headline": headline,
        "details": details,
        "tone": _tone(flight),
        "firmware": tables.firmware(flight.firmware),
        "advice": [flight.firmware.advice],
        "facts": tables.facts(summary),
        "comparison": tables.comparison(flight),
        "methods": {name: describe(name) for name in summary.methods},
        "pictures": result.pictures,
        "sweep": tables.sweep_limits(flight.sweep) if flight.sweep else [],
        "points": [points, *tables.point_methods(summary)] if points else [],
        "link": _link(summary.link),
        "counts": {_label(name): f"{count:,}" for name, count in summary.counts.items() if count},
        "warnings": summary.warnings,
        "settings": {_label(name): _setting(name, value) for name, value in vars(summary.settings).items()},
        "changes": tables.settings_changes(summary),
        "is_changed": bool(summary.changes("settings", "switch")),
        "command": shlex.join(result.command),
    }


def _tone(flight: FlightResult) -> str:
    if flight.verdict.shared_error_deg or flight.firmware.outcome in (
        "over-limit",
        "all-diverged",
    ):
        return "caution"
    return "advised" if flight.firmware.advice else ""


def _link(link: LinkQuality | None) -> dict[str, str]:
    if link is None:
        return {}
    return {
        "Frames received": f"{link.received:,}",
        "Lost": f"{link.lost:,} ({link.loss:.1%})",
        "Duplicates": f"{link.duplicates:,}",
        "CRC failures": f"{link.crc_failures:,}",
        "Junk bytes": f"{link.junk_bytes:,}",
    }


def _setting(name: str, value: Any) -> str:
    if value is None:
        return "the log's own rate" if name == "loop_rate" else "automatic"
    return f"{value:g} {LIMITS[name][2]}" if name in LIMITS else str(value)


def _label(name: str) -> str:
    return LABELS.get(name) or name.replace("_", " ").capitalize()
