"""The log formats, told apart by their content. A new format is one more entry in FORMATS."""

import os
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import NamedTuple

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


def open_log(name: str | os.PathLike[str]) -> Log:
    """A log, compressed or not, or the only log in an archive. Raises InputError for anything else."""
    path = Path(name)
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
        raise NotALog(f"{path} holds no flight log. Pack a .tlog, .bin, .log or .ulg file.")
    return recognise(StoredFile.at(logs[0]))


def recognise(file: StoredFile, lead_in: int = LONGEST_LEAD_IN) -> Log:
    """The log that begins within `lead_in` bytes of this file, not counting blank ones."""
    path, first, searched = file.path, b"", 0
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
            searched += len(head)
        is_whole = not stream.read(1)
    raise refuse_unrecognised(path, first, is_whole, stream.is_cut_off)


def sort_out(files: Iterable[StoredFile], top: Path) -> Found:
    """Tell the logs from the other files of the folder or archive `top`."""
    found = Found([], [])
    for file in files:
        if not _is_hidden(file.path, top):
            _sort_into(found, file)
    logs = set(found.logs)
    return Found(sorted(log for log in logs if not _is_twin(log, logs)), sorted(found.skipped))


def _sort_into(found: Found, file: StoredFile) -> None:
    suffix = inner_suffix(file.path)
    is_named_like_a_log = suffix in (*LOG_SUFFIXES, ".log", ".raw")
    try:
        recognise(file, LONGEST_LEAD_IN if is_named_like_a_log else SHORT_LEAD_IN)
    except InputError as error:
        is_no_log = isinstance(error, NotALog) or (
            isinstance(error, Unrecognised) and suffix not in LOG_SUFFIXES
        )
        if is_no_log and (is_named_like_a_log or suffix in UNREAD_ARCHIVE_SUFFIXES):
            found.skipped.append(f"Skipped: {str(error).partition('. Give a')[0].rstrip('.')}.")
        if is_no_log or not (is_named_like_a_log or suffix in ARCHIVE_SUFFIXES):
            return
    found.logs.append(file.path)


def inner_suffix(path: PurePath) -> str:
    """What the name says of the content, once it is decompressed."""
    return (PurePath(path.stem) if path.suffix.lower() in COMPRESSED_SUFFIXES else path).suffix.lower()


def _is_hidden(path: Path, top: Path) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in path.relative_to(top).parts)


def _is_twin(path: Path, others: set[Path]) -> bool:
    """Stations keep the same frames a second time, without stamps."""
    stem = path.name.removesuffix(".tlog.raw").removesuffix(".rlog")
    return stem != path.name and path.with_name(f"{stem}.tlog") in others
