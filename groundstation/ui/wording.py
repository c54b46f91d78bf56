"""Numbers and events as the window spells them."""

import math
import re
from collections.abc import Sequence

from groundstation.export.text import printable
from groundstation.notices import Notice
from groundstation.session.events import Event
from groundstation.session.status import Status

NO_VALUE = "–"
CONTROLS = {
    r"give --(imu|vehicle) one of": "connect again with one of",
    r"--imu ([A-Z_a-z]+[A-Z0-9_]\w*)": r"\1 as “IMU” on the start page",
    r"--step ([a-z-]+)": r"the \1 step",
    "--start and --end": "a selection on the plots",
    "--end": "a selection on the plots",
    "with --loop-rate": "in the field below",
    "--rate": "“IMU rate” on the start page",
    "--imu": "“IMU” on the start page",
    "--vehicle": "“Vehicle” on the start page",
    "--listen-only": "“Listen only”",
    "--pilot-cost takes": "A higher “Cost to pilot” in Settings takes",
    "--pilot-cost": "“Cost to pilot” in Settings",
    r"(loop|tilt|heading|bias)_(rate|time) is": r"The \1 \2 is",
    "--declination": "“Declination” in Settings",
}


def fixed(value: float | None, decimals: int = 1, unit: str = "") -> str:
    if value is None or math.isnan(value):
        return NO_VALUE
    return f"{round(value, decimals) + 0.0:.{decimals}f}{unit}"


def degrees(value: float | None) -> str:
    return fixed(value, 2 if value is not None and abs(value) < 9.995 else 1, "°")


def small_degrees(value: float | None) -> str:
    """With two digits however small it is, for the added error."""
    if value is None or not 0 < value < 0.1:
        return degrees(value)
    return f"{value:.3f}°" if value >= 0.001 else "<0.001°"


def scientific(value: float | None) -> str:
    if value is None or math.isnan(value):
        return NO_VALUE
    if value == 0 or math.isinf(value):
        return f"{value:g}"
    mantissa, _, exponent = f"{value:.1e}".partition("e")
    power = int(exponent)
    return f"{value:.{max(1 - power, 0)}f}" if -2 <= power <= 2 else f"{mantissa}e{power}"


def clock(time_s: float, decimals: int = 1) -> str:
    """1:02.5, or 1:01:02.5 from the first hour on."""
    minutes, seconds = divmod(round(max(time_s, 0.0), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{decimals + 3 if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02d}:{tail}" if hours else f"{minutes}:{tail}"


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.3g} s" if seconds < 120 else f"{seconds / 60:.0f} min"


def microseconds(seconds: float | None) -> str:
    return NO_VALUE if seconds is None else f"{1e6 * seconds:,.{1 if seconds < 1e-5 else 0}f} µs"


def size(count: int) -> str:
    return f"{count / 1e3:.0f} kB" if count < 999_500 else f"{count / 1e6:.1f} MB"


def rate(hz: float | None) -> str:
    return fixed(hz, 1 if hz is not None and hz < 9.95 else 0, " Hz")


def message(text: str) -> str:
    """A warning or an error, with the window's own controls where it names the command line's flags."""
    for flag, control in CONTROLS.items():
        text = re.sub(rf"`?(?<![\w-])(?:live )?{flag}(?![\w-])`?", control, text)
    return re.sub("`([^`]+)`", r"“\1”", printable(text))


def warning(notice: Notice) -> str:
    return message(notice.text)


def the_reference(status: Status) -> str:
    return "the autopilot" if status.reference_kind == "autopilot" else "the truth"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def event_label(event: Event) -> str:
    text = printable(event.text)
    label = {
        "switch": f"→ {text}",
        "marker": text or "marker",
        "divergence": f"{text} diverged",
        "settings": re.sub(r"\.0\b", "", text.replace("_", " ")),
        "arm": "armed",
        "disarm": "disarmed",
        "align": "aligned",
        "reboot": "reboot",
        "recording": f"recording {text.partition(' ')[0]}",
        "reset": "autopilot's estimate reset",
        **dict.fromkeys(("mode", "vehicle", "vehicle-warning", "sensor", "axes", "gap"), text),
    }.get(event.kind, f"{event.kind} {text}".strip())
    return f"what if {label}" if event.what_if else label
