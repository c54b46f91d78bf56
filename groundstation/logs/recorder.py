"""Writes a recording so that neither a crash nor a bad disk costs more of it than it must."""

import errno
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from groundstation.logs import places
from groundstation.notices import Notice

WRITE_EVERY_S = 0.05
SYNC_EVERY_S = 1.0
STALLED_AFTER_S = 5.0
CLOSE_WITHIN_S = 3.0
BACKLOG_BYTES = 64 << 20
LARGEST_WRITE = 1 << 20

#: The codes of a recording that has ended without all of its data.
INCOMPLETE = ("recording-split", "recording-cut")

_NO_ROOM = {errno.ENOSPC, errno.EFBIG, errno.EDQUOT}


class Recorder:
    """A new .tlog file: `path`, or a dated name in the user's data folder. Raises InputError.

    Writing, syncing and watching for a stall each have a thread, since any call to a disk can hang.
    """

    def __init__(self, path: Path | None) -> None:
        self.path, self._file = places.create(path)
        #: Bytes that have reached the file.
        self.size = 0
        self._backlog = bytearray()  # all that has not reached the file
        self._dropped = 0
        self._lock = threading.Lock()
        self._write_error: OSError | None = None
        self._damage: Notice | None = None
        self._split: Notice | None = None
        self._deletion: Notice | None = None
        self._has_name = _has_name(self._file)  # some file systems never report a link count
        self._past_trouble: str | None = None
        self._waits: dict[str, float] = {}  # seconds that each unfinished call to the disk has taken
        self._closing = threading.Event()
        self._all_written = threading.Event()
        # Windows serializes the calls on one descriptor, so syncing gets its own.
        self._sync_file = os.dup(self._file)
        self._syncer = threading.Thread(target=self._keep_syncing, daemon=True)
        self._syncer.start()
        threading.Thread(target=self._keep_writing, daemon=True).start()
        threading.Thread(target=self._watch_for_stalls, daemon=True).start()

    def write(self, records: bytes) -> None:
        """Queue whole records. With the backlog full they are dropped whole, so none is ever torn."""
        with self._lock:
            if self._closing.is_set():
                return
            if len(self._backlog) + len(records) > BACKLOG_BYTES:
                self._dropped += len(records)
            else:
                self._backlog += records

    def close(self) -> None:
        """Flush, and put elsewhere what the disk does not take. A file that got no byte is removed."""
        with self._lock:
            if self._closing.is_set():
                return
            self._closing.set()
        self._syncer.join(CLOSE_WITHIN_S)
        if self._syncer.is_alive():
            self._damage = self._damage or Notice(
                "recording-cut", f"The disk stopped answering, so the end of {self.path} may be missing."
            )
        if self._backlog:
            saver = threading.Thread(target=self._save_backlog_elsewhere, daemon=True)
            saver.start()
            saver.join(CLOSE_WITHIN_S)

    @property
    def problem(self) -> Notice | None:
        """What is wrong with the recording. Once raised it stays, if only to say that all was saved."""
        notice = self._trouble()
        return None if notice is None else replace(notice, recording=self.path)

    def _trouble(self) -> Notice | None:
        if self._split is not None:
            return self._split
        if self._damage is not None:
            return Notice("recording-cut", self._damage.text) if self._closing.is_set() else self._damage
        if (error := self._write_error) is not None:
            cause = "the disk is full" if error.errno in _NO_ROOM else f"the disk failed ({error.strerror})"
            cure = "Free some space" if error.errno in _NO_ROOM else "Check the disk"
            return self._interrupted(_code_for(error), cause, cure)
        if self._is_stalled():
            return self._interrupted("disk-stalled", "the disk is not answering", "Check the disk")
        if self._past_trouble is None and not self._dropped:
            return self._deletion
        outcome = f"{self._dropped:,} bytes were lost" if self._dropped else "nothing was lost"
        return Notice(
            self._past_trouble or "disk-stalled",
            f"The disk held up the recording to {self.path}. It has resumed and {outcome}. "
            "Check the disk and its free space.",
        )

    def _interrupted(self, code: str, cause: str, cure: str) -> Notice:
        if self._closing.is_set():
            missing = len(self._backlog) + self._dropped
            return Notice("recording-cut", f"{self.path} lacks {missing:,} bytes because {cause}. {cure}.")
        data = "New data is being lost" if self._dropped else "New data is held in memory for now"
        return Notice(
            code, f"Not recording to {self.path}: {cause}. {data}. {cure}, or record to another disk."
        )

    def _keep_writing(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._closing.wait(WRITE_EVERY_S)
            self._move_if_deleted()
            self._write_out()
        with suppress(OSError):
            os.close(self._file)
        self._all_written.set()

    def _write_out(self) -> None:
        """After a failure the backlog starts at the first unwritten byte, ready for the next try."""
        try:
            while self._backlog:
                with self._waiting_for("write"):
                    count = os.write(self._file, self._backlog[:LARGEST_WRITE])
                with self._lock:
                    del self._backlog[:count]
                    self.size += count
        except OSError as error:
            self._write_error = error
            self._past_trouble = _code_for(error)
        else:
            self._write_error = None

    def _move_if_deleted(self) -> None:
        """A deleted file can be read for as long as it is open, so the recording goes on in a copy."""
        with self._waiting_for("write"):
            if not self._has_name or _has_name(self._file):
                return
        deleted = f"{self.path} was deleted"
        if (copy := places.rescue(self.path.stem, lambda: places.blocks_of(self._file))) is None:
            text = f"{deleted} and no disk has room for a copy, so it is lost. Start a new recording."
            self._has_name, self._damage = False, Notice("disk-failed", text)
            return
        self.path, file = copy
        for descriptor in (self._file, self._sync_file):
            os.dup2(file, descriptor, inheritable=False)
        os.close(file)
        self._has_name = _has_name(self._file)
        text = f"{deleted} while recording. All of it was recovered, and it goes on in {self.path}."
        self._deletion = Notice("recording-deleted", text)

    def _save_backlog_elsewhere(self) -> None:
        with self._lock:
            rest = bytes(self._backlog)
        if (copy := places.rescue(f"{self.path.stem}-rest", lambda: [rest])) is not None:
            os.close(copy[1])
            lost = f" Another {self._dropped:,} bytes were lost." if self._dropped else ""
            self._split = Notice(
                "recording-split",
                f"The disk did not take the end of {self.path}, so that is in {copy[0]}. "
                f"Keep both: each opens by itself.{lost}",
            )

    def _keep_syncing(self) -> None:
        file = self._sync_file
        places.sync_folder(self.path.parent)
        due = time.monotonic() + SYNC_EVERY_S
        while not self._all_written.wait(max(due - time.monotonic(), 0)):
            due = time.monotonic() + SYNC_EVERY_S
            self._sync()
        self._sync()
        with suppress(OSError):
            try:
                is_ours = os.path.samestat(os.fstat(file), self.path.stat())
            finally:
                os.close(file)
            if is_ours and self.size == 0:
                self.path.unlink()

    def _sync(self) -> None:
        try:
            with self._waiting_for("sync"):
                os.fsync(self._sync_file)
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

    def _watch_for_stalls(self) -> None:
        """Add up our own sleeps. By the clock, a suspended laptop would look like a stalled disk."""
        pause = STALLED_AFTER_S / 10
        while not self._closing.wait(pause):
            with self._lock:
                self._waits = {call: age + pause for call, age in self._waits.items()}
            if self._is_stalled():
                self._past_trouble = "disk-stalled"

    def _is_stalled(self) -> bool:
        with self._lock:
            return any(age >= STALLED_AFTER_S for age in self._waits.values())


def _has_name(file: int) -> bool:
    with suppress(OSError):  # a failed disk is the writer's to report
        return os.fstat(file).st_nlink > 0
    return True


def _code_for(error: OSError) -> str:
    return "disk-full" if error.errno in _NO_ROOM else "disk-failed"
