"""Reads many logs of one archive in a single pass.

Opening a log by its path searches the archive from the start, and a compressed .tar has to be unpacked
all the way there. An analysis opens its log several times, so for many logs that takes quadratic time.
"""

import tempfile
import threading
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from groundstation.logs.files import (
    LogStream,
    StoredFile,
    archive_members,
    file_on_disk,
    is_compressed,
    unpacked_copies,
)
from groundstation.problems import InputError

LARGEST_IN_MEMORY = 32 << 20  # bytes; a larger copy goes to a temporary file that has no name
COPY_BYTES = 1 << 20


class ArchiveReader:
    """Keeps its place in the last archive. It is quickest when asked for logs in the archive's own order."""

    def __init__(self) -> None:
        self._archive: Path | None = None
        self._members: Generator[StoredFile, None, None] | None = None

    @contextmanager
    def holding(self, log: Path) -> Iterator[None]:
        """Within this block, `open_stream(log)` reads a copy.

        A log that is damaged, or for which there is no room, gets none. It is then read in the ordinary
        way, which also says what is wrong with it.
        """
        with ExitStack() as stack:
            with suppress(InputError, OSError):
                if (archive := file_on_disk(log)) != log and (member := self._find(archive, log)):
                    copy = stack.enter_context(tempfile.SpooledTemporaryFile(LARGEST_IN_MEMORY))
                    if _copy_whole(member, copy, may_use_disk=is_compressed(archive)):
                        unpacked_copies[log] = _SharedCopy(log, copy).open
                        stack.callback(unpacked_copies.pop, log)
            yield

    def close(self) -> None:
        if self._members is not None:
            self._members.close()
        self._archive = self._members = None

    def _find(self, archive: Path, log: Path) -> StoredFile | None:
        if archive == self._archive and (member := self._go_on_to(log)):
            return member
        self.close()
        self._archive, self._members = archive, archive_members(archive)
        return self._go_on_to(log)

    def _go_on_to(self, log: Path) -> StoredFile | None:
        return next((member for member in self._members or () if member.path == log), None)


def _copy_whole(member: StoredFile, copy: IO[bytes], may_use_disk: bool) -> bool:
    with member.open() as stream:
        while data := stream.read(COPY_BYTES):
            if stream.position > LARGEST_IN_MEMORY and not may_use_disk:
                return False
            copy.write(data)
        copy.flush()
        return not stream.is_cut_off


class _SharedCopy:
    """One file that several streams read at once, each from a place of its own."""

    def __init__(self, log: Path, file: IO[bytes]) -> None:
        self._log, self._file, self._size, self._lock = log, file, file.tell(), threading.Lock()

    def open(self) -> LogStream:
        cursor = _Cursor(self)
        return LogStream(self._log, cursor, cursor, self._size, is_packed=False)

    def read_at(self, position: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(position)
            return self._file.read(size)


class _Cursor:
    """The three methods of a file that a LogStream uses."""

    def __init__(self, copy: _SharedCopy) -> None:
        self._copy, self._position = copy, 0

    def read(self, size: int) -> bytes:
        data = self._copy.read_at(self._position, size)
        self._position += len(data)
        return data

    def seek(self, position: int) -> int:
        self._position = position
        return position

    def tell(self) -> int:
        return self._position
