"""One way to write each unit, for the window, the terminal, the report and every message.

None and NaN stand for a figure that is not known. It imports nothing of the project, and nothing heavy.
"""

import math
from collections.abc import Sequence

NO_VALUE = "-"


def fixed(value: float | None, decimals: int = 1, unit: str = "") -> str:
    if value is None or math.isnan(value):
        return NO_VALUE
    return f"{round(value, decimals) + 0.0:.{decimals}f}{unit}"  # adding 0.0 turns -0.0 into 0.0


def degrees(value: float | None, decimals: int | None = None) -> str:
    """48.6°, 1.15°, 0.042° or <0.001°, unless `decimals` says how fine."""
    size = abs(value or 0.0)
    if decimals is None and 0 < size < 0.0005:
        return "<0.001°"
    if decimals is None:
        decimals = 1 if size >= 9.995 else 3 if 0 < size < 0.0995 else 2
    return fixed(value, decimals, "°")


def hertz(value: float | None) -> str:
    """400 Hz, 3.9 Hz or 0.25 Hz. A rate of exactly 12.5 Hz, as someone may have set it, keeps its half."""
    if value is None or math.isnan(value):
        return NO_VALUE
    if value < 9.95:
        return f"{value:.2g} Hz"
    return f"{value:g} Hz" if value % 1 == 0.5 else f"{value:.0f} Hz"


def percent(share: float | None) -> str:
    """38%, 1.5% or 0.042%, from a share of 1."""
    if share is None or math.isnan(share):
        return NO_VALUE
    if 0 < share < 1e-5:
        return "<0.001%"
    return f"{100 * share:,.0f}%" if share >= 0.0995 else f"{100 * max(share, 0.0):.2g}%"


def scientific(value: float | None) -> str:
    """For the orthogonality error, which spans 17 decades: 3.1e-16, 0.010 or 2.4."""
    if value is None or math.isnan(value):
        return NO_VALUE
    if value == 0 or math.isinf(value):
        return f"{value:g}"
    mantissa, _, exponent = f"{value:.1e}".partition("e")
    power = int(exponent)
    return f"{value:.{max(1 - power, 0)}f}" if -2 <= power <= 2 else f"{mantissa}e{power}"


def clock(time_s: float, decimals: int = 0) -> str:
    """A time in the flight: 1:02, 1:02.5 or 1:01:02. As on any clock, 1:02 lasts until 1:03."""
    time_s = max(time_s, 0.0)
    minutes, seconds = divmod(round(time_s, decimals) if decimals else math.floor(round(time_s, 3)), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{decimals + 3 if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02d}:{tail}" if hours else f"{minutes}:{tail}"


def duration(seconds: float) -> str:
    """20 ms, 2.5 s or 17 min."""
    if seconds < 0.9995:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.3g} s" if seconds < 120 else f"{seconds / 60:.0f} min"


def size(count: float) -> str:
    """Bytes, as 12 kB, 3.4 MB or 16.0 GB."""
    if count < 999_500:
        return f"{count / 1e3:.0f} kB"
    return f"{count / 1e6:.1f} MB" if count < 999_950_000 else f"{count / 1e9:,.1f} GB"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def times(number: int) -> str:
    return {1: "once", 2: "twice"}.get(number, f"{number:,} times")


def listed(names: Sequence[str], last: str = "and") -> str:
    """a, b and c."""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
