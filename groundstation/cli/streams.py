"""The standard streams of a run that has to go on, whatever happens to them."""

import codecs
import locale
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from groundstation.export.text import printable

LONGEST_LINE = 100_000  # characters; the rest is dropped, and the command is refused for its length
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def tell(text: str) -> None:
    """One line on standard error."""
    write_quietly(sys.stderr, printable(text) + "\n")


def write_quietly(stream: IO[str] | None, text: str) -> None:
    """A closed pipe or a terminal that has gone away ends the output, never the run."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        discard(stream)


def discard(stream: IO[str]) -> None:
    """Send it nowhere, or Python would try the buffered text again at exit, and change the exit status."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def input_lines() -> Iterator[str]:
    """Below the buffer of sys.stdin, because Python aborts at exit if a thread holds that buffer's lock."""
    rest, decoder = "", None
    with suppress(OSError, ValueError, AttributeError):
        # Unlike os.read, this gives UTF-8 on a Windows console, whatever its code page.
        while data := sys.stdin.buffer.raw.read(65536):  # type: ignore[union-attr]
            decoder = decoder or _decoder_for(data)
            *lines, rest = re.split("[\r\n]+", rest[:LONGEST_LINE] + decoder.decode(data))
            yield from map(_in_code_page_if_not_utf8, lines)
    if rest:
        yield _in_code_page_if_not_utf8(rest)


def _decoder_for(first: bytes) -> codecs.IncrementalDecoder:
    if sys.stdin.isatty():
        name = sys.stdin.encoding if sys.platform != "win32" else None
    else:
        name = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    return codecs.getincrementaldecoder(name or "utf-8")("backslashreplace" if name else "surrogateescape")


def _in_code_page_if_not_utf8(line: str) -> str:
    """Windows' `echo` writes to a pipe in the console's code page, and its editors to a file in another."""
    if not re.search("[\udc80-\udcff]", line):
        return line
    is_echoed = sys.platform == "win32" and not stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
    page = (os.device_encoding(2) or "oem") if is_echoed else locale.getpreferredencoding(False)
    return line.encode("utf-8", "surrogateescape").decode(page, "backslashreplace")


def is_terminal(stream: IO[str] | None) -> bool:
    return stream is not None and stream.isatty()
