"""Output files that appear whole or not at all, and never in place of a flight."""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

from groundstation.drafts import Draft
from groundstation.problems import InputError

STANDARD_OUTPUT, STANDARD_OUTPUT_NAME = "-", "standard output"
CODE_SUFFIXES = (".py", ".c", ".so", ".dll", ".dylib")  # it may be the user's normalizer

_NO_PERMISSION = "no permission; choose another place"
_NO_FOLDER = "its folder does not exist; create it, or choose another"
_NO_SPACE = "the disk is full; free some space, or choose another disk"
_CURES = {
    errno.ENOENT: _NO_FOLDER,
    errno.ENOTDIR: _NO_FOLDER,
    errno.EACCES: _NO_PERMISSION,
    errno.EPERM: _NO_PERMISSION,
    errno.EROFS: "the disk is read-only; choose another place",
    errno.EISDIR: "it is a folder; give a file name",
    errno.ENOSPC: _NO_SPACE,
    errno.EDQUOT: _NO_SPACE,
}


@contextmanager
def output_file(path: str | Path, inputs: Iterable[str | Path] = ()) -> Iterator[BinaryIO]:
    """A binary file that takes the name `path` once the block has ended without an exception.

    `-` is standard output; that, devices and pipes are written directly. Raises InputError, here or
    from `write`, if the file cannot be written or would replace one of `inputs` or any flight log.
    """
    inputs = tuple(inputs)
    check_output(path, inputs)
    if is_standard_output(path):
        sys.stdout.flush()
        with _Explained(sys.stdout.buffer, STANDARD_OUTPUT_NAME) as file:
            yield cast(BinaryIO, file)
    elif Path(path).exists() and not Path(path).is_file():
        with _opened(path) as file:
            yield cast(BinaryIO, file)
    else:
        with _replacement(path, inputs) as file:
            yield cast(BinaryIO, file)


def check_output(path: str | Path, inputs: Iterable[str | Path] = ()) -> None:
    """Raise InputError now for what `output_file` is sure to refuse."""
    from groundstation.logs.files import file_on_disk  # not before they are needed: they bring NumPy
    from groundstation.logs.listing import is_flight_log

    with explained(path):
        status = _standard_output_status() if str(path) == STANDARD_OUTPUT else _status(path)
        for source in (file_on_disk(Path(name)) for name in inputs):
            if _same(status, _status(source)) or os.path.realpath(source) == os.path.realpath(path):
                raise InputError(f"will not write {path}: it is the input {source}; choose another name")
        if str(path) == STANDARD_OUTPUT:
            return
        if status is None:
            Path(os.path.realpath(path)).parent.stat()
        elif stat.S_ISDIR(status.st_mode):
            raise OSError(errno.EISDIR, "")
        elif stat.S_ISREG(status.st_mode) and is_flight_log(Path(path)):
            raise InputError(f"will not write {path}: it is a flight log; choose another name")
        elif Path(path).resolve().suffix.lower() in CODE_SUFFIXES:
            raise InputError(f"will not write {path}: it is program code; choose another name")
        elif not os.access(path, os.W_OK):  # a rename would get past the file's own protection
            raise OSError(errno.EACCES, "")


def is_standard_output(path: str | Path) -> bool:
    """Whether this is `-`, or another name for the same stream such as /dev/stdout."""
    if str(path) == STANDARD_OUTPUT:
        return True
    return str(path) != os.devnull and _same(_status(path), _standard_output_status())


@contextmanager
def explained(path: str | Path) -> Iterator[None]:
    """Turn a failure to write `path` into an InputError. A reader that has left is no failure."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if os.name == "nt" and error.errno == errno.EINVAL and path == STANDARD_OUTPUT_NAME:
            raise BrokenPipeError(errno.EPIPE, error.strerror) from error  # as Windows reports one
        cure = _CURES.get(error.errno or 0, f"{error.strerror or error}; choose another place")
        raise InputError(f"cannot write {path}: {cure}") from error


class _Explained(io.BufferedIOBase):
    """Explains its own failures, so that those of the code that writes to it keep their names."""

    def __init__(self, file: BinaryIO, path: str | Path) -> None:
        self._file = file
        self._path = path

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def write(self, data: Any) -> int:
        with explained(self._path):
            return self._file.write(data)

    def flush(self) -> None:
        with explained(self._path):
            self._file.flush()


@contextmanager
def _opened(path: str | Path) -> Iterator[_Explained]:
    with explained(path):
        file = cast(BinaryIO, Path(path).open("wb"))  # noqa: SIM115 (closed below)
    try:
        with _Explained(file, path) as wrapper:
            yield wrapper
    finally:
        with suppress(OSError):  # the wrapper's last flush has said it already
            file.close()


@contextmanager
def _replacement(path: str | Path, inputs: tuple[str | Path, ...]) -> Iterator[_Explained]:
    with ExitStack() as stack:
        with explained(path):
            draft = stack.enter_context(Draft(Path(path)))
        with _Explained(draft.file, path) as file:
            yield file
        with explained(path):
            draft.sync()
            check_output(path, inputs)  # a recording may have taken the name meanwhile
            draft.publish()


def _status(path: str | Path) -> os.stat_result | None:
    try:
        return Path(path).stat()
    except OSError:
        return None


def _standard_output_status() -> os.stat_result | None:
    try:
        return os.fstat(sys.stdout.fileno())
    except (OSError, ValueError, AttributeError):  # a notebook's, a closed one, or none at all
        return None


def _same(first: os.stat_result | None, second: os.stat_result | None) -> bool:
    # Windows gives every pipe and device the number 0.
    return first is not None and second is not None and first.st_ino != 0 and os.path.samestat(first, second)
