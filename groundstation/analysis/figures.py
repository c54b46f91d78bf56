"""How figures are spelled, the same in the terminal, the verdict and the report."""

import math
from collections.abc import Sequence

NO_VALUE = "-"


def point_name(number: int) -> str:
    """T1, since #1 is the name of a marker."""
    return f"T{number}"


def degrees(value: float | None) -> str:
    return NO_VALUE if value is None else f"{value:.2f}°"


def at_most(worst_deg: float) -> str:
    """Rounded up, so that "at most" is true, and never up to 1° from below it."""
    digits = 1 if worst_deg >= 1 else 2 if worst_deg <= 0.99 else 4
    return f"{max(1, math.ceil(worst_deg * 10**digits)) / 10**digits:.{digits}f}°"


def fine_degrees(value: float | None) -> str:
    return NO_VALUE if value is None else f"{value:.3f}°"


def percent(share: float) -> str:
    return (
        f"{100 * share:,.0f}%" if share >= 0.0995 else f"{100 * share:#.2g}%" if share >= 1e-5 else "<0.001%"
    )


def moment(time_s: float) -> str:
    """As a pilot counts it, and as --start and the plots do: 3:47 (227.7 s)."""
    minutes, seconds = divmod(int(round(time_s, 1)), 60)
    return f"{minutes}:{seconds:02d} ({time_s:.1f} s)" if minutes else f"{time_s:.1f} s"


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
