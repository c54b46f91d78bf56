"""Files that appear whole or not at all: each is written as a hidden draft, which then takes its name."""

import os
import re
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

DRAFT_NAME = re.compile(r"\.groundstation-[0-9a-f]{12}\.part")
SETTLED_S = 60.0  # Windows has no lock that outlasts closing, so a draft this fresh may await its rename

_open_drafts: set[Path] = set()


class Draft:
    """Write to `file`, then `publish`. Leaving the block without that removes the draft. Raises OSError.

    A process that is killed cannot remove its drafts, so the next draft in the same folder does.
    """

    def __init__(self, target: Path) -> None:
        self._target = Path(os.path.realpath(target))  # a symbolic link stays one

    def __enter__(self) -> "Draft":
        _remove_abandoned(self._target.parent)
        while True:
            self._path = self._target.with_name(f".groundstation-{os.urandom(6).hex()}.part")
            _open_drafts.add(self._path)
            try:
                self.file: BinaryIO = self._path.open("xb")
                _lock(self.file, wait=True)
                if self._path.exists():  # else another process removed it just before it was locked
                    return self
            except BaseException:
                _discard(self._path)
                raise
            self.__exit__()

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # what is still unwritten is not wanted
            self.file.close()
        _discard(self._path)

    def sync(self) -> None:
        self.file.flush()
        os.fsync(self.file.fileno())

    def publish(self) -> None:
        """Call `sync` first. It is the slow step, so last checks on the target go between the two."""
        with suppress(OSError):
            shutil.copymode(self._target, self._path)
        if sys.platform == "win32":  # it cannot rename an open file
            self.file.close()
        self._path.replace(self._target)


def discard_open_drafts() -> None:
    """For a process that is about to end without unwinding."""
    for path in list(_open_drafts):
        _discard(path)


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
    _open_drafts.discard(path)


def _remove_abandoned(folder: Path) -> None:
    with suppress(OSError):
        drafts = {folder / name for name in os.listdir(folder) if DRAFT_NAME.fullmatch(name)}  # noqa: PTH208
        for path in drafts - _open_drafts:
            with suppress(OSError):
                _remove_if_abandoned(path)


def _remove_if_abandoned(path: Path) -> None:
    if sys.platform == "win32":
        if time.time() - path.stat().st_mtime > SETTLED_S:
            path.unlink()  # which fails while its writer has it open
    elif path.is_file():
        with path.open("rb") as file:
            if _lock(file, wait=False):
                path.unlink()


def _lock(file: BinaryIO, wait: bool) -> bool:
    """Whether the lock was taken. The system releases it when its process ends, however that happens."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # another holds it, or this file system has no locks
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
    return False
