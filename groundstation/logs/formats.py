"""The log formats, told apart by their content. A new format is one more entry in FORMATS."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from groundstation.logs.base import Log
from groundstation.logs.dataflash import BinaryDataFlashLog, TextDataFlashLog
from groundstation.logs.files import StoredFile, archive_members, is_archive_file
from groundstation.logs.refusals import (
    WORKBOOK,
    NotALog,
    Unrecognised,
    refuse_by_signature,
    refuse_unrecognised,
)
from groundstation.logs.table.log import TableLog
from groundstation.logs.table.options import TableOptions
from groundstation.logs.table.reading import Reading
from groundstation.logs.tlog import TelemetryLog
from groundstation.logs.ulog import ULog
from groundstation.problems import InputError

# A telemetry log comes first, because its frames can carry the download of an onboard log.
FORMATS: list[type[Log]] = [TelemetryLog, ULog, BinaryDataFlashLog, TextDataFlashLog]
HEAD_BYTES = 1 << 16
LONGEST_LEAD_IN = 32 << 20  # of notes or junk before the log begins
SHORT_LEAD_IN = 1 << 20  # the same for a file in a folder that is not named like a log
LONGEST_HOLE = 256 << 20  # of blank bytes before the log begins
BLANK_HEADS = (bytes(HEAD_BYTES), b"\xff" * HEAD_BYTES)  # as erased memory reads
LOG_SUFFIXES = (".tlog", ".rlog", ".bin", ".ulg", ".ulge")  # such a file that is no log is a damaged one
COMPRESSED_SUFFIXES = (".gz", ".xz", ".bz2")
ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz")
UNREAD_ARCHIVE_SUFFIXES = (".7z", ".rar", ".zst")


class Found(NamedTuple):
    logs: list[Path]  # damaged ones too, so that opening them tells what is wrong
    skipped: list[str]  # a note for each file that could be taken for a log, and is none


def open_log(name: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Log:
    """A log, compressed or not, or the only log in an archive. Raises InputError for anything else.

    A table is read as `settings` say. Where they must say more, the error is a FlagsNeeded.
    """
    log = _find_log(Path(name))
    if isinstance(log, TableLog):
        log.read_with(TableOptions.among(settings or {}))
    return log


def preview(name: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Reading | None:
    """How `open_log` would read this table, and what it would ask for. None for any other log."""
    log = _find_log(Path(name))
    return log.preview(TableOptions.among(settings or {})) if isinstance(log, TableLog) else None


def _find_log(path: Path) -> Log:
    if not is_archive_file(path):
        return recognise(StoredFile.at(path))
    logs = sort_out(archive_members(path), path).logs
    if len(logs) > 1:
        raise InputError(
            f"{path} holds {len(logs)} logs. Name one of them, as in {logs[0]}, "
            "or give the whole archive to `groundstation analyze`."
        )
    if not logs:
        if any(member.path.name in ("[Content_Types].xml", "mimetype") for member in archive_members(path)):
            raise NotALog(f"{path} is {WORKBOOK}")
        raise NotALog(f"{path} holds no flight log. Pack a .tlog, .bin, .log, .ulg or .csv file.")
    return recognise(StoredFile.at(logs[0]))


def recognise(file: StoredFile, lead_in: int = LONGEST_LEAD_IN) -> Log:
    """The log that begins within `lead_in` bytes of this file, not counting blank ones."""
    path, first, searched = file.path, b"", 0
    table: TableLog | None = None
    with file.open() as stream:
        while searched < lead_in and stream.position < LONGEST_HOLE and (head := stream.read(HEAD_BYTES)):
            if any(blank.startswith(head) for blank in BLANK_HEADS):
                first = first or head[:1]
                continue
            if not searched:
                first = head
                refuse_by_signature(path, head)
            for kind in FORMATS:
                if kind.recognises(head):
                    return kind(path, head, stream.position - len(head))
            if not searched and (table := _table_in(path, head, stream.position - len(head))):
                if table.names_its_sensors:
                    return table
                break  # it could yet be an ArduPilot text log without its format records
            searched += len(head)
        is_whole = not stream.read(1)
    refusal = refuse_unrecognised(path, first, is_whole, stream.is_cut_off)
    if table is not None and isinstance(refusal, Unrecognised):
        return table
    raise refusal


def _table_in(path: Path, head: bytes, head_at: int) -> TableLog | None:
    return TableLog(path, head, head_at) if TableLog.recognises(head) else None


def sort_out(files: Iterable[StoredFile], top: Path, with_exports: bool = True) -> Found:
    """Tell the logs from the other files of the folder or archive `top`.

    Our own CSVs, and tables that do not name their sensors, count only where there is nothing better.
    """
    found = Found([], [])
    tables = [
        table for file in files if not _is_hidden(file.path, top) and (table := _sort_into(found, file))
    ]
    exports = [table.path for table in tables if table.names_its_sensors and with_exports]
    bare = [table.path for table in tables if not table.has_header]
    named_otherwise = [table.path for table in tables if table.has_header and not table.is_our_export]
    if found.logs or exports:
        note = "is a table with no header. To read it, name it by itself."
        found.skipped.extend(f"Skipped: {path} {note}" for path in bare)
    found.logs.extend([] if found.logs else exports or bare or named_otherwise * with_exports)
    logs = set(found.logs)
    return Found(sorted(log for log in logs if not _is_twin(log, logs)), sorted(found.skipped))


def _sort_into(found: Found, file: StoredFile) -> TableLog | None:
    """Returns a table that may be no flight, or a copy of one, for the caller to judge."""
    suffix = inner_suffix(file.path)
    is_named_like_a_log = suffix in (*LOG_SUFFIXES, ".log", ".raw")
    try:
        log = recognise(file, LONGEST_LEAD_IN if is_named_like_a_log else SHORT_LEAD_IN)
        if isinstance(log, TableLog) and (log.is_our_export or not log.names_its_sensors):
            return log
    except InputError as error:
        if isinstance(error, NotALog) or (isinstance(error, Unrecognised) and suffix not in LOG_SUFFIXES):
            if is_named_like_a_log or suffix in UNREAD_ARCHIVE_SUFFIXES:
                found.skipped.append(f"Skipped: {error.note}")
            return None
        if not (is_named_like_a_log or suffix in ARCHIVE_SUFFIXES):
            return None
    found.logs.append(file.path)
    return None


def inner_suffix(path: PurePath) -> str:
    """What the name says of the content, once it is decompressed."""
    return (PurePath(path.stem) if path.suffix.lower() in COMPRESSED_SUFFIXES else path).suffix.lower()


def _is_hidden(path: Path, top: Path) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in path.relative_to(top).parts)


def _is_twin(path: Path, others: set[Path]) -> bool:
    """Stations keep the same frames a second time, without stamps."""
    stem = path.name.removesuffix(".tlog.raw").removesuffix(".rlog")
    return stem != path.name and path.with_name(f"{stem}.tlog") in others
