"""The standard streams of a run that has to go on, whatever happens to them."""

import codecs
import os
import re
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
        # Or Python would try the buffered text again at exit, and change the exit status.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def input_lines() -> Iterator[str]:
    """Unbuffered, because Python aborts at exit if a thread holds the lock of sys.stdin."""
    rest, decoder = "", None
    with suppress(OSError, ValueError, AttributeError):
        while data := os.read(sys.stdin.fileno(), 65536):
            decoder = decoder or codecs.getincrementaldecoder(_encoding_of(data))("backslashreplace")
            *lines, rest = re.split("[\r\n]+", rest[:LONGEST_LINE] + decoder.decode(data))
            yield from lines
    if rest:
        yield rest


def _encoding_of(first: bytes) -> str:
    if sys.stdin.isatty():
        return sys.stdin.encoding
    return next((name for mark, name in _MARKS.items() if first.startswith(mark)), "utf-8")
