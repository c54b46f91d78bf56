"""Markers that were added after the flight. They live in a file beside the log, which is never altered."""

import json
import math
import os
from pathlib import Path

from groundstation.problems import InputError
from groundstation.session.events import Event

FORMAT = 1
SUFFIX = ".markers.json"
LARGEST_FILE = 1 << 24  # bytes


def markers_path(log: Path) -> Path:
    """For `a.zip/logs/1.bin`, which is inside an archive, it is `a.zip.logs.1.bin.markers.json`."""
    folder = next((parent for parent in log.parents if os.path.isdir(parent)), log.parent)  # noqa: PTH112
    return folder / (".".join(log.relative_to(folder).parts) + SUFFIX)


def read_markers(log: Path) -> list[Event]:
    """In order of time. Raises InputError if the file is there and cannot be used."""
    path = markers_path(log)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
        return []
    try:
        with path.open("rb") as file:
            entries = json.loads(file.read(LARGEST_FILE))["markers"]
        markers = [Event(float(entry["time_s"]), "marker", entry["text"]) for entry in entries]
        if not all(isinstance(marker.text, str) and 0 <= marker.time_s < math.inf for marker in markers):
            raise ValueError
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(f"The markers in {path} are damaged. Mend that file, or move it away.") from None
    return sorted(markers, key=lambda marker: marker.time_s)


def add_marker(log: Path, time_s: float, text: str = "") -> list[Event]:
    """Add a marker, or rename the one at that time. Returns them all. Raises InputError if it cannot."""
    others = [marker for marker in read_markers(log) if marker.time_s != time_s]
    return _write(log, [*others, Event(time_s, "marker", text or f"#{len(others) + 1}")])


def remove_marker(log: Path, time_s: float) -> list[Event]:
    return _write(log, [marker for marker in read_markers(log) if marker.time_s != time_s])


def _write(log: Path, markers: list[Event]) -> list[Event]:
    markers.sort(key=lambda marker: marker.time_s)
    entries = [{"time_s": marker.time_s, "text": marker.text} for marker in markers]
    path = markers_path(log)
    partial = path.with_name(f".groundstation-{os.urandom(6).hex()}.part")
    try:
        try:
            with partial.open("x", encoding="ascii") as file:
                json.dump({"format": FORMAT, "markers": entries}, file, indent=1)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"The marker cannot be saved in {path}: {error.strerror}. "
            "Copy the log to a folder that you can write to, and open it there."
        ) from None
    return markers
