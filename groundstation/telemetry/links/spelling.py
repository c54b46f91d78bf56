"""Links, spelled as MAVProxy's users spell them."""

import re
from typing import NamedTuple

SPELLINGS = (
    "udp:HOST:PORT or udpin:HOST:PORT (listens), udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT (listens), "
    "/dev/ttyUSB0,57600 or COM3,57600"
)
DEFAULT_BAUD = 57600
MAX_BAUD = 20_000_000

_KINDS = {"udp": "udpin", "udpin": "udpin", "udpout": "udpout", "tcp": "tcp", "tcpin": "tcpin"}
_HOST_AND_PORT = re.compile(r"(?:\[(?P<ipv6>[\w:.%-]+)\]|(?P<host>[\w.-]*)):(?P<port>[0-9]{1,9})")
_WINDOWS_PORT = re.compile(r"(\\\\\.\\)?COM[0-9]+", re.IGNORECASE)


class Endpoint(NamedTuple):
    kind: str  # udpin, udpout, tcp or tcpin
    host: str
    port: int


class Device(NamedTuple):
    path: str
    baud: int


def parse_link(spec: str) -> Endpoint | Device:
    """Read a link's spelling without opening anything. Raises ValueError, with the accepted spellings."""
    text = spec.strip()
    scheme, _, rest = text.partition(":")
    try:
        return _endpoint(_KINDS[scheme.lower()], rest) if scheme.lower() in _KINDS else _device(text)
    except ValueError as error:
        raise ValueError(f"{spec!r} is not a link{error}. Write {SPELLINGS}.") from None


def _endpoint(kind: str, text: str) -> Endpoint:
    match = _HOST_AND_PORT.fullmatch(text)
    if match is None:
        raise ValueError(": it needs a host and a port number")
    host, port = match["ipv6"] or match["host"], int(match["port"])
    if not 0 < port < 65536:
        raise ValueError(": a port is a number from 1 to 65535")
    if not host and not kind.endswith("in"):
        raise ValueError(": it needs a host to connect to")
    return Endpoint(kind, host or "0.0.0.0", port)


def _device(text: str) -> Device:
    path, baud = text.rsplit(",", 1) if "," in text else (text, str(DEFAULT_BAUD))
    looks_like_port = _WINDOWS_PORT.fullmatch(path) or ("/" in path and "://" not in path)
    if not looks_like_port or not path.isprintable():
        raise ValueError("")
    if not re.fullmatch(r" *[0-9]{1,9}", baud) or not 0 < int(baud) <= MAX_BAUD:
        raise ValueError(": a baud rate is a whole number such as 57600")
    return Device(path, int(baud))
