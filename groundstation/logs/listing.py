"""Finds the logs in a folder or an archive."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from groundstation.logs.files import StoredFile, archive_members, is_archive_file
from groundstation.logs.formats import (
    ARCHIVE_SUFFIXES,
    COMPRESSED_SUFFIXES,
    LOG_SUFFIXES,
    Found,
    inner_suffix,
    sort_out,
)
from groundstation.problems import InputError

_OPENED = (*LOG_SUFFIXES, ".raw", ".log", ".csv", ".tsv", ".txt", *COMPRESSED_SUFFIXES, *ARCHIVE_SUFFIXES)
#: For file dialogs, which match by letter case on some systems.
LOG_PATTERNS = " ".join(f"*{spelling}" for suffix in _OPENED for spelling in (suffix, suffix.upper()))


def find_logs(name: str | os.PathLike[str]) -> Found:
    """The logs in a folder, its subfolders and its archives, or in one archive. Any other path is a log."""
    path = Path(name)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long or forbidden)
        return sort_out((file for on_disk in _files_in(path) for file in _unpacked(on_disk)), path)
    return sort_out(_members(path), path) if is_archive_file(path) else Found([path], [])


def holds_several(name: str | os.PathLike[str]) -> bool:
    """Whether this is a folder, or an archive with more than one log."""
    return os.path.isdir(name) or len(find_logs(name).logs) > 1  # noqa: PTH112


def is_flight_log(path: Path) -> bool:
    """By its name or by its content. An archive counts if it holds one, and a CSV that we wrote does not."""
    if any(inner_suffix(name) in LOG_SUFFIXES for name in (path, path.resolve())):
        return True
    files = _members(path) if is_archive_file(path) else [StoredFile.at(path)]
    return bool(sort_out(files, path, with_exports=False).logs)


def _files_in(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (path for name in names if os.path.isfile(path := Path(parent, name)))  # noqa: PTH113


def _unpacked(path: Path) -> Iterable[StoredFile]:
    """A workbook is a zip too, so in a folder only files that are named like archives or logs are opened."""
    could_be_archive = inner_suffix(path) in (*ARCHIVE_SUFFIXES, *LOG_SUFFIXES)
    return _members(path) if could_be_archive and is_archive_file(path) else [StoredFile.at(path)]


def _members(archive: Path) -> Iterator[StoredFile]:
    try:
        yield from archive_members(archive)
    except InputError:
        yield StoredFile.at(archive)  # as a damaged log, so that opening it says what is wrong
