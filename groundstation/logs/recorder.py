"""Writes a recording so that neither a crash nor a bad disk costs more of it than it must."""

import errno
import itertools
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from groundstation.problems import InputError, Notice

WRITE_EVERY_S = 0.05
SYNC_EVERY_S = 1.0
STALLED_AFTER_S = 5.0
CLOSE_WITHIN_S = 3.0
BACKLOG_BYTES = 64 << 20

_NO_ROOM = {errno.ENOSPC, errno.EFBIG, errno.EDQUOT}


class Recorder:
    """A new .tlog file: `path`, or a dated name in the user's data folder. Raises InputError.

    Writing, syncing and watching for a stall each have a thread, since any call to a disk can hang.
    """

    def __init__(self, path: Path | None) -> None:
        self.path, self._file = _create(path)
        #: Bytes that have reached the file.
        self.size = 0
        self._backlog = bytearray()
        self._accepted = 0
        self._dropped = 0
        self._lock = threading.Lock()
        self._write_error: OSError | None = None
        self._damage: Notice | None = None
        self._past_trouble: str | None = None
        self._waits: dict[str, float] = {}
        self._closing = threading.Event()
        self._all_written = threading.Event()
        # Windows serializes the calls on one descriptor, so syncing gets its own.
        self._syncer = threading.Thread(target=self._keep_syncing, args=[os.dup(self._file)], daemon=True)
        self._syncer.start()
        threading.Thread(target=self._keep_writing, daemon=True).start()
        threading.Thread(target=self._keep_watch, daemon=True).start()

    def write(self, records: bytes) -> None:
        """Queue whole records. With the backlog full they are dropped whole, so none is ever torn."""
        with self._lock:
            if self._closing.is_set():
                return
            if self._accepted - self.size + len(records) > BACKLOG_BYTES:
                self._dropped += len(records)
            else:
                self._backlog += records
                self._accepted += len(records)

    def close(self) -> None:
        """Flush and sync, giving up on a disk that hangs. A file that got no byte is removed."""
        with self._lock:
            if self._closing.is_set():
                return
            self._closing.set()
        self._syncer.join(CLOSE_WITHIN_S)
        if self._syncer.is_alive():
            self._damage = self._damage or Notice(
                "disk-stalled", f"The disk stopped answering, so the end of {self.path} may be missing."
            )

    @property
    def problem(self) -> Notice | None:
        """What is wrong with the recording. Once raised it stays, if only to say that all was saved."""
        if self._damage is not None:
            return self._damage
        if (error := self._write_error) is not None:
            cause = "the disk is full" if error.errno in _NO_ROOM else f"the disk failed ({error.strerror})"
            cure = "Free some space" if error.errno in _NO_ROOM else "Check the disk"
            return self._interrupted(_code_for(error), cause, cure)
        if self._is_stalled():
            return self._interrupted("disk-stalled", "the disk is not answering", "Check the disk")
        if self._past_trouble is None and not self._dropped:
            return None
        outcome = f"{self._dropped:,} bytes were lost" if self._dropped else "nothing was lost"
        return Notice(
            self._past_trouble or "disk-stalled",
            f"The disk held up the recording to {self.path}. It has resumed and {outcome}. "
            "Check the disk and its free space.",
        )

    def _interrupted(self, code: str, cause: str, cure: str) -> Notice:
        if self._closing.is_set():
            missing = self._accepted - self.size + self._dropped
            return Notice(code, f"{self.path} lacks {missing:,} bytes because {cause}. {cure}.")
        data = "New data is being lost" if self._dropped else "New data is held in memory for now"
        return Notice(
            code, f"Not recording to {self.path}: {cause}. {data}. {cure}, or record to another disk."
        )

    def _keep_writing(self) -> None:
        unwritten = bytearray()
        while not self._closing.wait(WRITE_EVERY_S):
            self._write_out(unwritten)
        self._write_out(unwritten)
        with suppress(OSError):
            os.close(self._file)
        self._all_written.set()

    def _write_out(self, unwritten: bytearray) -> None:
        """After a failure `unwritten` keeps the rest, from the very byte, for the next try."""
        with self._lock:
            fresh, self._backlog = self._backlog, bytearray()
        unwritten += fresh
        try:
            while unwritten:
                with self._waiting_for("write"):
                    count = os.write(self._file, unwritten)
                del unwritten[:count]
                self.size += count
        except OSError as error:
            self._write_error = error
            self._past_trouble = _code_for(error)
        else:
            self._write_error = None

    def _keep_syncing(self, file: int) -> None:
        _sync_folder(self.path.parent)
        due = time.monotonic() + SYNC_EVERY_S
        while not self._all_written.wait(max(due - time.monotonic(), 0)):
            due = time.monotonic() + SYNC_EVERY_S
            self._sync(file)
        self._sync(file)
        with suppress(OSError):
            try:
                is_ours = os.path.samestat(os.fstat(file), self.path.stat())
            finally:
                os.close(file)
            if is_ours and self.size == 0:
                self.path.unlink()

    def _sync(self, file: int) -> None:
        try:
            with self._waiting_for("sync"):
                if os.fstat(file).st_nlink == 0:
                    self._damage = Notice(
                        "recording-deleted",
                        f"{self.path} has been deleted, so nothing is being saved. Start a new recording.",
                    )
                os.fsync(file)
        except OSError as error:
            # The system may have thrown away what it could not write, so a later success proves nothing.
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                self._damage = Notice(
                    _code_for(error),
                    f"Part of {self.path} could not be saved ({error.strerror}). Record to another disk.",
                )

    @contextmanager
    def _waiting_for(self, call: str) -> Iterator[None]:
        with self._lock:
            self._waits[call] = 0.0
        try:
            yield
        finally:
            with self._lock:
                del self._waits[call]

    def _keep_watch(self) -> None:
        """Age each wait by counting naps: by the clock, a frozen program would pass for a stalled disk."""
        nap = STALLED_AFTER_S / 10
        while not self._closing.wait(nap):
            with self._lock:
                self._waits = {call: age + nap for call, age in self._waits.items()}
            if self._is_stalled():
                self._past_trouble = "disk-stalled"

    def _is_stalled(self) -> bool:
        with self._lock:
            return any(age >= STALLED_AFTER_S for age in self._waits.values())


def _code_for(error: OSError) -> str:
    return "disk-full" if error.errno in _NO_ROOM else "disk-failed"


def _create(path: Path | None) -> tuple[Path, int]:
    folder = (
        platformdirs.user_data_path("dcm-groundstation", appauthor=False) if path is None else path.parent
    )
    try:
        return _create_dated(folder) if path is None else (path, _create_new(path))
    except OSError as error:
        if path is not None and os.path.lexists(path):
            raise InputError(
                f"{path} already exists and will not be overwritten. Choose a new name."
            ) from None
        cause = "the folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(
            f"Cannot record in {folder}: {cause}. Choose another place with --record, or use --no-record."
        ) from None


def _create_dated(folder: Path) -> tuple[Path, int]:
    folder.mkdir(parents=True, exist_ok=True)
    stem = time.strftime("flight-%Y-%m-%d-%H%M%S")
    path, numbers = folder / f"{stem}.tlog", itertools.count(2)
    while True:
        try:
            return path, _create_new(path)
        except FileExistsError:
            path = folder / f"{stem}-{next(numbers)}.tlog"


def _create_new(path: Path) -> int:
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o666)


def _sync_folder(folder: Path) -> None:
    """Make the file's name survive a power cut. Windows cannot open a folder, and does not need to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
