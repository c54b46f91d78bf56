"""Warnings, errors and events in the window's words."""

import re

from groundstation.export.text import printable
from groundstation.notices import Notice
from groundstation.sentences import worded
from groundstation.session.events import Event
from groundstation.session.status import Status

# What the window calls each option of the command line.
CONTROLS = {
    "--rate": "“IMU rate” on the start page",
    "--imu": "“IMU” on the start page",
    "--vehicle": "“Vehicle” on the start page",
    "--listen-only": "“Listen only” on the start page",
    "--no-record": "“Record” unticked",
    "--record": "Ctrl+Shift+R",
    "--normalizer": "“Load your own normalizer” in the File menu",
    "--pilot-cost": "“Cost to pilot” in Settings",
    "--declination": "“Declination” in Settings",
    "--loop-rate": "“Loop rate” in Settings",
    "--step": "“Step” in Settings",
    "--motion": "“Motion” in Settings",
    "--gyro-unit": "the gyro's unit (Ctrl+U)",
    "--accel-unit": "the accelerometer's unit (Ctrl+U)",
    "--axes": "the axes (Ctrl+U)",
    "--columns": "the columns (Ctrl+U)",
    "--time-unit": "the clock's unit (Ctrl+U)",
    "--sample-rate": "the rows a second (Ctrl+U)",
    "--start": "a selection on the plots",
    "--end": "a selection on the plots",
}


def message(text: str) -> str:
    """A warning or an error, with the window's own controls for the options that it names."""
    return re.sub("`([^`]+)`", r"“\1”", printable(worded(text, CONTROLS)))  # backticks are for a terminal


def warning(notice: Notice) -> str:
    """One that holds now, so without its times."""
    return message(notice.brief)


def the_reference(status: Status) -> str:
    return "the autopilot" if status.reference_kind == "autopilot" else "the truth"


def event_label(event: Event) -> str:
    text = printable(event.text)
    label = {
        "switch": f"→ {text}",
        "marker": text or "marker",
        "divergence": f"{text} diverged",
        "settings": text,
        "arm": "armed",
        "disarm": "disarmed",
        "align": "aligned",
        "reboot": "reboot",
        "recording": f"recording {text}",
        "reset": "autopilot's estimate reset",
        **dict.fromkeys(("mode", "vehicle", "vehicle-warning", "sensor", "axes", "gap"), text),
    }.get(event.kind, f"{event.kind} {text}".strip())
    return f"what if {label}" if event.what_if else label
