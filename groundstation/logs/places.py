"""Where recordings go, and where they are put when that place fails. No file is ever overwritten."""

import itertools
import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs

from groundstation.problems import InputError
from groundstation.sentences import CliOption, Sentence


def data_folder() -> Path:
    return platformdirs.user_data_path("dcm-groundstation", appauthor=False)


def dated_stem() -> str:
    return time.strftime("flight-%Y-%m-%d-%H%M%S")


def create(path: Path | None) -> tuple[Path, int]:
    """An empty file at `path`, or with a dated name in the data folder, and its descriptor."""
    folder = data_folder() if path is None else path.parent
    try:
        if path is None:
            return _create_numbered(folder, dated_stem())
        return path, _create_new(path)
    except OSError as error:
        if path is not None and os.path.lexists(path):
            raise InputError(
                f"{path} already exists and will not be overwritten. Choose a new name."
            ) from None
        cause = "the folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        cure = Sentence(
            "Choose another place with ", CliOption("--record"), ", or use ", CliOption("--no-record")
        )
        raise InputError(Sentence(f"Cannot record in {folder}: {cause}. ", cure, ".")) from None


def rescue(stem: str, contents: Callable[[], Iterable[bytes]]) -> tuple[Path, int] | None:
    """A new file with all of `contents`, in the first spare folder that has room for it."""
    for folder in (data_folder, lambda: Path(tempfile.gettempdir())):
        with suppress(OSError):
            path, file = _create_numbered(folder(), stem)
            try:
                with open(file, "wb", closefd=False) as stream:
                    stream.writelines(contents())
                os.fsync(file)
            except OSError:
                os.close(file)
                path.unlink()
                raise
            sync_folder(path.parent)
            return path, file
    return None


def blocks_of(file: int) -> Iterator[bytes]:
    """All that an open file holds, even if it has been deleted."""
    os.lseek(file, 0, os.SEEK_SET)
    try:
        while block := os.read(file, 1 << 20):
            yield block
    finally:
        os.lseek(file, 0, os.SEEK_END)  # where the writer goes on


def sync_folder(folder: Path) -> None:
    """Make a file's name survive a power cut. Windows cannot open a folder, and does not need to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _create_numbered(folder: Path, stem: str) -> tuple[Path, int]:
    folder.mkdir(parents=True, exist_ok=True)
    path, numbers = folder / f"{stem}.tlog", itertools.count(2)
    while True:
        try:
            return path, _create_new(path)
        except FileExistsError:
            path = folder / f"{stem}-{next(numbers)}.tlog"


def _create_new(path: Path) -> int:
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o666)
