"""The bytes of a log, wherever they lie: in a plain file, a compressed one, or an archive.

A log in an archive is named as if the archive were a folder: `flights.zip/LOGS/00000012.BIN`.
No more than a block is unpacked at once.
"""

import bz2
import gzip
import lzma
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from groundstation.problems import InputError

LARGEST_UNPACKED = 16 * 10**9  # a memory card's files end at 4 GB, and their text form at about 10
SURE_OF_SIZE_AFTER = 256 << 20  # unpacked bytes, from which the whole size can be foreseen
PIECE_BYTES = 1 << 16
COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
}
XZ_END, LONGEST_PADDING = b"YZ", 1 << 20
ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
TAR_MARK, TAR_MARK_AT = b"ustar", 257
START_BYTES = TAR_MARK_AT + len(TAR_MARK)
ZIP_ENCRYPTED = 0x1
# gzip and bz2 report damage as an OSError too, but with no errno.
_UNPACKING_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)

# Logs of an archive that an ArchiveReader holds just now, each with a function that opens its copy.
unpacked_copies: dict[Path, Callable[[], "LogStream"]] = {}
# Where each file lay in its archive when that was last listed. It only decides which to read first.
places_in_archives: dict[Path, int] = {}


class StoredFile(NamedTuple):
    path: Path
    open: Callable[[], AbstractContextManager["LogStream"]]

    @classmethod
    def at(cls, path: Path) -> "StoredFile":
        return cls(path, partial(open_stream, path))


class LogStream:
    """Reads forwards only. Get one from `open_stream`."""

    def __init__(self, path: Path, unpacked: Any, stored: Any, stored_size: int, is_packed: bool) -> None:
        self.position = 0
        self.is_cut_off = False  # the compressed data ended before its end mark
        self._path, self._unpacked, self._is_packed = path, unpacked, is_packed
        self._stored, self._stored_size = stored, stored_size

    @property
    def share(self) -> float:
        """How much has been read, from 0 to 1."""
        return min(float(self._stored.tell()) / max(self._stored_size, 1), 1.0)

    def read(self, size: int) -> bytes:
        """That many bytes, or fewer at the end."""
        data = b"".join(self._pieces(size)) if self._is_packed else self._unpacked.read(size)
        self.position += len(data)
        if self._is_packed and self.position > SURE_OF_SIZE_AFTER:
            _check_size(self._path, self.position / self.share)
        return data

    def skip_to(self, position: int) -> None:
        if not self._is_packed:
            self.position = self._unpacked.seek(position)
        while self.position < position and self.read(min(position - self.position, PIECE_BYTES)):
            pass

    def _pieces(self, size: int) -> Iterator[bytes]:
        """A plain `read` would drop what it had unpacked on finding the file cut off."""
        try:
            while size and not self.is_cut_off and (piece := self._unpacked.read1(min(size, PIECE_BYTES))):
                size -= len(piece)
                yield piece
        except (EOFError, tarfile.ReadError):
            self.is_cut_off = not self._is_padded_xz()
        except gzip.BadGzipFile as error:
            if "Not a gzipped file" not in str(error):  # which it says of padding after the end mark
                raise

    def _is_padded_xz(self) -> bool:
        """`lzma` takes zeros after the end mark for the start of a stream that is cut off."""
        if not isinstance(self._unpacked, lzma.LZMAFile):
            return False
        self._stored.seek(max(self._stored_size - LONGEST_PADDING, 0))
        return bool(self._stored.read().rstrip(b"\0").endswith(XZ_END))


@contextmanager
def open_stream(path: Path) -> Iterator[LogStream]:
    """Raises InputError, here or while it is being read."""
    with ExitStack() as stack, _explained(path):
        if path in unpacked_copies:
            yield unpacked_copies[path]()
            return
        if (on_disk := file_on_disk(path)) == path:
            stored = stack.enter_context(_open_regular(path))
            unpacked = _decompressed(stored, stack)
            yield LogStream(path, unpacked, stored, path.stat().st_size, unpacked is not stored)
            return
        members = stack.enter_context(closing(archive_members(on_disk)))
        if (member := next((member for member in members if member.path == path), None)) is None:
            raise FileNotFoundError
        yield stack.enter_context(member.open())


def is_archive_file(path: Path) -> bool:
    """Whether this is a .zip or a .tar, compressed or not, and itself in no archive."""
    if file_on_disk(path) == path:
        with suppress(InputError), open_stream(path) as stream:  # opening it as a log will say what is wrong
            return is_archive(stream.read(START_BYTES))
    return False


def is_compressed(path: Path) -> bool:
    """Whether this file on disk is compressed as a whole, so that it can only be read from its start."""
    with path.open("rb") as file:
        return _decompressor(_start_of(file)) is not None


def archive_members(archive: Path) -> Generator[StoredFile, None, None]:
    """Each can be opened until the next is asked for, so that a compressed .tar is unpacked only once."""
    with ExitStack() as stack, _explained(archive):
        stored = stack.enter_context(_open_regular(archive))
        file = _decompressed(stored, stack)
        if not is_archive(start := _start_of(file)):
            return
        taken: set[Path] = set()
        for name, size, opener in (_zip_entries if start.startswith(ZIP_STARTS) else _tar_entries)(
            file, stack
        ):
            # Whatever the archive calls it, the path stays below the archive's and names one file.
            parts = [part for part in re.split(r"[\\/:\0]", name) if part.strip(".")] or ["unnamed"]
            if (path := archive.joinpath(*parts)) in taken:
                path = archive.joinpath(f"copy {len(taken)}", *parts)
            places_in_archives[path] = len(taken)
            taken.add(path)
            if file is not stored:  # reaching the next means unpacking this one
                _check_size(archive, file.tell() + size)
            yield StoredFile(path, partial(_open_member, path, size, opener))


def is_archive(head: bytes) -> bool:
    return head.startswith(ZIP_STARTS) or head.startswith(TAR_MARK, TAR_MARK_AT)


def file_on_disk(path: Path) -> Path:
    """The archive that holds this log, or else the path itself."""
    for candidate in (path, *path.parents):
        with suppress(OSError, ValueError):
            return candidate if stat.S_ISREG(candidate.stat().st_mode) else path
    return path


def _open_regular(path: Path) -> Any:
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise InputError(f"{path} is a folder. Give one of the logs in it.")
    if not stat.S_ISREG(mode):  # opening a pipe could wait for ever
        raise InputError(f"{path} is not a file. Save the log to a file, and give that.")
    return path.open("rb")


def _start_of(file: Any) -> bytes:
    start = b""
    with suppress(EOFError):
        start = file.read(START_BYTES)
    file.seek(0)
    return start


def _decompressor(start: bytes) -> Callable[[Any], Any] | None:
    return next((opener for mark, opener in COMPRESSIONS.items() if re.match(mark, start)), None)


def _decompressed(file: Any, stack: ExitStack) -> Any:
    opener = _decompressor(_start_of(file))
    return file if opener is None else stack.enter_context(opener(file))


@contextmanager
def _open_member(path: Path, size: int, opener: Callable[[Path], Any]) -> Iterator[LogStream]:
    _check_size(path, size)
    with ExitStack() as stack, _explained(path):
        stored = stack.enter_context(opener(path))
        yield LogStream(path, _decompressed(stored, stack), stored, size, is_packed=True)


def _zip_entries(file: Any, stack: ExitStack) -> Iterator[tuple[str, int, Callable[[Path], Any]]]:
    def open_entry(entry: zipfile.ZipInfo, path: Path) -> Any:
        if entry.flag_bits & ZIP_ENCRYPTED:
            raise InputError(f"{path} is protected by a password. Unpack it first.")
        try:
            return archive.open(entry)
        except (ValueError, OverflowError) as error:
            raise zipfile.BadZipFile from error

    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
    except (ValueError, OverflowError) as error:  # from names and offsets in a damaged table of contents
        raise zipfile.BadZipFile from error
    for entry in archive.infolist():
        if not entry.filename.endswith(("/", "\\")):
            yield entry.filename, entry.file_size, partial(open_entry, entry)


class _CheckedHeader(tarfile.TarInfo):
    """Left alone, `tarfile` takes a damaged header for the archive's end."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(archive)
        except (tarfile.InvalidHeaderError, tarfile.TruncatedHeaderError):  # type: ignore[attr-defined]
            raise tarfile.ReadError from None


def _tar_entries(file: Any, stack: ExitStack) -> Iterator[tuple[str, int, Callable[[Path], Any]]]:
    archive = stack.enter_context(tarfile.TarFile(fileobj=file, tarinfo=_CheckedHeader))
    for entry in archive:
        if entry.isfile():
            yield entry.name, entry.size, partial(lambda entry, _: archive.extractfile(entry), entry)


def _check_size(path: Path, size: float) -> None:
    if size > LARGEST_UNPACKED:
        raise InputError(
            f"{path} unpacks to about {size / 1e9:,.0f} GB, over the limit of {LARGEST_UNPACKED / 1e9:g} GB. "
            "If it really is a log, unpack it first: a plain file may have any size."
        )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    damaged = f"{path} cannot be unpacked, because it is damaged or cut off. Copy or download it again."
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except PermissionError as error:
        cure = "Check its permissions, and close any program that has it open."
        raise InputError(f"{path} cannot be read: {error.strerror}. {cure}") from None
    except OSError as error:
        failed = f"{path} cannot be read: {error.strerror}. Check its name and its disk."
        raise InputError(failed if error.errno else damaged) from error
    except _UNPACKING_ERRORS as error:
        raise InputError(damaged) from error
    except NotImplementedError as error:  # Windows packs files over 2 GB as Deflate64
        raise InputError(
            f"{path} is packed by a method that cannot be read here. Unpack it first."
        ) from error
    except MemoryError:
        raise InputError(f"There is not enough memory to read {path}. Close other programs.") from None
