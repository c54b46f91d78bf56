"""How figures are spelled, the same in the terminal, the verdict and the report."""

from collections.abc import Sequence
from typing import Any

# What `analyze_log` returns, and one method's part of it. docs/analysis.md lists the keys.
Summary = dict[str, Any]
Score = dict[str, Any]

NO_VALUE = "-"


def time_span(summary: Summary) -> tuple[float, float]:
    """The times of the first and last sample that were scored."""
    points = summary["test_points"]
    return points[0]["start_s"], points[-1]["end_s"]


def changes(summary: Summary, *kinds: str) -> list[dict[str, Any]]:
    """The events of these kinds that part the span. One at its first sample holds for all of it."""
    start, _ = time_span(summary)
    return [
        event for event in summary.get("events", ()) if event["kind"] in kinds and event["time_s"] > start
    ]


def point_name(number: int) -> str:
    """Not #1, which is a marker."""
    return f"T{number}"


def degrees(value: float | None) -> str:
    return NO_VALUE if value is None else f"{value:.2f}°"


def scientific(value: float | None) -> str:
    return NO_VALUE if value is None else f"{value:.1e}"


def hertz(value: float | None) -> str:
    if value is None:
        return NO_VALUE
    return f"{value:.0f} Hz" if value >= 20 else f"{round(value, 1):g} Hz"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def times(number: int) -> str:
    return "once" if number == 1 else counted(number, "time")


def listed(names: Sequence[str], last: str = "and") -> str:
    """a, b and c."""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
