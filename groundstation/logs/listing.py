"""Finds the logs in a folder or an archive."""

import os
from collections.abc import Iterator
from pathlib import Path

from groundstation.logs.files import archive_members
from groundstation.logs.formats import (
    ARCHIVE_SUFFIXES,
    COMPRESSED_SUFFIXES,
    LOG_SUFFIXES,
    Found,
    inner_suffix,
    sort_out,
)
from groundstation.problems import InputError

_OPENED = (*LOG_SUFFIXES, ".raw", ".log", *COMPRESSED_SUFFIXES, *ARCHIVE_SUFFIXES)
#: For file dialogs, which match by letter case on some systems.
LOG_PATTERNS = " ".join(f"*{spelling}" for suffix in _OPENED for spelling in (suffix, suffix.upper()))


def find_logs(name: str | os.PathLike[str]) -> Found:
    """The logs in a folder, its subfolders and its archives, or in one archive. Any other path is a log."""
    path = Path(name)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long or forbidden)
        candidates = [member for file in _files_in(path) for member in _unpacked(file)]
    elif (candidates := _members(path)) == [path]:
        return Found([path], [])
    return sort_out(candidates, path)


def holds_several(name: str | os.PathLike[str]) -> bool:
    """Whether this is a folder, or an archive with more than one log."""
    return os.path.isdir(name) or len(find_logs(name).logs) > 1  # noqa: PTH112


def is_flight_log(path: Path) -> bool:
    """By its name or by its content. An archive counts if it holds one."""
    if any(inner_suffix(name) in LOG_SUFFIXES for name in (path, path.resolve())):
        return True
    return bool(sort_out(_members(path), path).logs)


def _files_in(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (path for name in names if os.path.isfile(path := Path(parent, name)))  # noqa: PTH113


def _unpacked(file: Path) -> list[Path]:
    """A workbook is a zip too, so in a folder only files that are named like archives or logs are opened."""
    return _members(file) if inner_suffix(file) in (*ARCHIVE_SUFFIXES, *LOG_SUFFIXES) else [file]


def _members(path: Path) -> list[Path]:
    try:
        members = archive_members(path)
    except InputError:  # opening it will say why
        members = None
    return [path] if members is None else members
