"""Text files as blocks of whole lines, in any encoding and with any line ends."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from groundstation.logs.files import LogStream
from groundstation.problems import InputError

ENCODINGS = (
    "utf-8",
    "utf-16-le",
    "utf-16-be",
    "utf-32-le",
    "utf-32-be",
)  # the first stands for code pages too
LONGEST_LINE = 1 << 20  # bytes; real ones have up to about 2,000
LINE_ENDS = (b"\n", b"\r", b"\0", b"\xff" * 4)  # zeros and erased memory are padding
# A typographic minus, and the spaces and the apostrophe that some countries put between thousands.
PLAIN_SIGNS = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'", "\ufeff": ""}


def whole_lines(path: Path, stream: LogStream, encoding: str, size: int) -> Iterator[tuple[bytes, bool]]:
    """Blocks of lines in UTF-8 or a code page. Last, marked True, comes what follows the last line's end."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    rest = b""
    while data := stream.read(size):
        text, rest = at_last_line_end(rest + (data if encoding == "utf-8" else decoder.decode(data).encode()))
        if len(rest) > LONGEST_LINE:
            raise InputError(
                f"{path} has a line of more than {LONGEST_LINE >> 20} MB, which is the limit. "
                "It has lost its line ends, or is damaged: use the original file."
            )
        yield with_plain_signs(text), False
    yield with_plain_signs(rest), True


def at_last_line_end(text: bytes) -> tuple[bytes, bytes]:
    """The whole lines, and the unfinished one after them."""
    end = 0
    for line_end in LINE_ENDS:
        end = max(end, text.rfind(line_end, end) + 1)
    return text[:end], text[end:]


def with_plain_signs(text: bytes) -> bytes:
    if not text.isascii():
        for sign, plain in PLAIN_SIGNS.items():
            text = text.replace(sign.encode(), plain.encode())
        text = text.replace(b"\xff", b"\0")
    return text
