"""Markers that were added after the flight. They live in a file beside the log, which is never altered."""

import json
import math
import os
from pathlib import Path
from typing import Any

from groundstation.problems import InputError
from groundstation.session.events import Event
from groundstation.stored import LaterFormatError, is_later_format, store

FORMAT = 1
SUFFIX = ".markers.json"
LARGEST_FILE = 1 << 24  # bytes

Content = dict[str, Any]  # a JSON object


def markers_path(log: Path) -> Path:
    """For `a.zip/logs/1.bin`, which is inside an archive, it is `a.zip.logs.1.bin.markers.json`."""
    folder = next((parent for parent in log.parents if os.path.isdir(parent)), log.parent)  # noqa: PTH112
    return folder / (".".join(log.relative_to(folder).parts) + SUFFIX)


def read_markers(log: Path) -> list[Event]:
    """In order of time. Raises InputError if the file is there and cannot be used."""
    return _markers_in(_read(markers_path(log)))


def add_marker(log: Path, time_s: float, text: str = "") -> list[Event]:
    """Add a marker, or rename the one at that time. Returns them all. Raises InputError if it cannot."""
    content = _read(markers_path(log))
    old: Content = next((entry for entry in content["markers"] if _time_of(entry) == time_s), {})
    others = _without(content, time_s)
    when = {"time_s": time_s} if time_s >= 0 else {"time_s": 0.0, "before_imu_s": -time_s}
    new = {**old, **when, "text": text or f"#{len(others) + 1}"}
    return _write(log, content, [*others, new])


def remove_marker(log: Path, time_s: float) -> list[Event]:
    content = _read(markers_path(log))
    return _write(log, content, _without(content, time_s))


def _time_of(entry: Content) -> float:
    """`time_s` counts from the first IMU sample and is never negative. A marker can lie before that sample,
    where the flight was followed by the autopilot's attitude.
    """
    if (time_s := float(entry["time_s"])) < 0:
        raise ValueError("not a time")
    return time_s - float(entry.get("before_imu_s", 0.0))


def _without(content: Content, time_s: float) -> list[Content]:
    return [entry for entry in content["markers"] if _time_of(entry) != time_s]


def _markers_in(content: Content) -> list[Event]:
    markers = [Event(_time_of(entry), "marker", entry["text"]) for entry in content["markers"]]
    if not all(isinstance(marker.text, str) and math.isfinite(marker.time_s) for marker in markers):
        raise ValueError("not a time and a text")
    return sorted(markers, key=lambda marker: marker.time_s)


def _read(path: Path) -> Content:
    """The whole file, with any keys that this release does not know. Its markers have been checked."""
    content: Content = {"markers": []}
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
        return content
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(LARGEST_FILE))
        _markers_in(content)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        if is_later_format(content, FORMAT):
            raise LaterFormatError(path) from None
        raise InputError(f"The markers in {path} are damaged. Mend that file, or move it away.") from None
    return content


def _write(log: Path, content: Content, entries: list[Content]) -> list[Event]:
    path = markers_path(log)
    content = {**content, "markers": sorted(entries, key=_time_of)}
    try:
        store(path, FORMAT, content)
    except OSError as error:
        raise InputError(
            f"The marker cannot be saved in {path}: {error.strerror}. "
            "Copy the log to a folder that you can write to, and open it there."
        ) from None
    return _markers_in(content)
