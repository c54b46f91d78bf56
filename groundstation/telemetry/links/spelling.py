"""Links as MAVProxy, MAVSDK, MAVROS and Mission Planner spell them. What they disagree on is not guessed."""

import os
import re
from typing import NamedTuple

from groundstation.notices import Notice
from groundstation.values import suggestion, unquoted

SUGGESTED_PORT = 14561  # no station or autopilot claims it
SPELLINGS = (
    "udp:HOST:PORT or udpin:HOST:PORT (listens), udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT (listens), "
    "/dev/ttyUSB0,57600 or COM3,57600"
)
DEFAULT_BAUD = 57600
MAX_BAUD = 20_000_000

STATION_PORTS = (14550, 14551)  # QGroundControl listens on the first, and Mission Planner on both
SITL_TCP_PORTS = range(5760, 5770)
# PX4's simulator adds its instance number to the first five. Older versions used the last two.
PX4_PORTS = {*(first + n for first in (13030, 14280, 14570, 14580, 18570) for n in range(10)), 14556, 14557}
PX4_ETHERNET_PORTS = (14540, 14550)

_KINDS = {
    **dict.fromkeys(("udp", "udpin"), "udpin"),
    **dict.fromkeys(("udpout", "udpcl"), "udpout"),
    **dict.fromkeys(("tcp", "tcpout"), "tcp"),
    **dict.fromkeys(("tcpin", "tcp-l"), "tcpin"),
}
_ANY_HOST = ("", "0.0.0.0", "::")
_ADDRESS = re.compile(r"(?:(?:\[(?P<ipv6>[\w:.%-]+)\]|(?P<host>[\w.-]*)):)?(?P<port>[0-9]{1,9})")
_WINDOWS_PORT = re.compile(r"(?:[\\/]+\.[\\/]+)?(COM[0-9]+)(?:(?:\s*[:,]\s*|\s+)(.*))?", re.IGNORECASE)


class Endpoint(NamedTuple):
    kind: str  # udpin, udpout, tcp or tcpin
    host: str
    port: int

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'udp' if self.kind == 'udpin' else self.kind}:{host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        return self.host.lower() in ("localhost", "::1") or self.host.startswith("127.")


class Device(NamedTuple):
    path: str
    baud: int

    def __str__(self) -> str:
        return f"{self.path},{self.baud}"


class _Unclear(ValueError):
    """Its text is the question to ask."""


def parse_link(spec: str) -> Endpoint | Device:
    """Read a link's spelling without opening anything. Raises ValueError, saying what to write."""
    text = unquoted(spec)
    scheme, colon, rest = (part.strip() for part in text.partition(":"))
    try:
        if scheme.lower() in _KINDS:
            return _endpoint(scheme.lower(), rest)
        if scheme.lower() == "serial":
            if not re.match(r"(//)?(/\w|COM[0-9])", rest, re.IGNORECASE):
                raise ValueError(": it needs the port's whole name.")
            return _device(rest.removeprefix("//"))
        if _WINDOWS_PORT.fullmatch(text) or ("/" in text and "://" not in text):
            return _device(text)
        if _ADDRESS.fullmatch(text):
            return _without_scheme(*_address(text))
        if text.lower().endswith((".tlog", ".bin", ".log", ".ulg")):
            raise ValueError(", but a log: play it with `groundstation replay`.")
        raise ValueError(f".{suggestion(scheme, [*_KINDS, 'serial']) if colon else ''}")
    except _Unclear as question:
        raise ValueError(f"{spec!r} {question}") from None
    except ValueError as error:
        raise ValueError(f"{spec!r} is not a link{error} Write {SPELLINGS}.") from None


def caution(spec: str) -> Notice | None:
    """What the user has to know before anything is sent on this link."""
    where = parse_link(spec)
    if isinstance(where, Device) or where.kind != "udpout":
        return None
    if where.port in PX4_PORTS or (where.port in PX4_ETHERNET_PORTS and not where.is_loopback):
        cause = (
            f"UDP port {where.port} is one of PX4's own. Such a port keeps the first station that calls it "
            "until PX4 reboots, so calling it can shut the pilot's station out."
        )
        return Notice.of("px4-port", cause)
    return None


def _endpoint(scheme: str, text: str) -> Endpoint:
    is_url, text = text.startswith("//"), text.removeprefix("//").removesuffix("/")
    if scheme == "udp" and is_url and "@" in text:
        return _mavros_udp(*text.split("@", 1))
    kind, (host, port) = _KINDS[scheme], _address(text)
    if scheme == "udp" and is_url and host not in _ANY_HOST:  # MAVSDK calls that host, and MAVROS listens
        raise _listen_or_call(Endpoint("udpin", host, port), Endpoint("udpout", host, port))
    if not host and scheme == "tcp":
        raise _listen_or_call(Endpoint("tcpin", "0.0.0.0", port), Endpoint("tcp", "127.0.0.1", port))
    if not host and not kind.endswith("in"):
        raise ValueError(": it needs a host to connect to.")
    return Endpoint(kind, host or "0.0.0.0", port)


def _mavros_udp(local: str, remote: str) -> Endpoint:
    """udp://LOCAL@REMOTE listens on the one and calls the other. Either may be left out."""
    if local and remote:
        raise _listen_or_call(_endpoint("udpin", local), _endpoint("udpout", remote))
    return _endpoint("udpin", local) if local else _endpoint("udpout", remote)


def _without_scheme(host: str, port: int) -> Endpoint:
    """A bare port is listened on, unless it is known as one to call, or as the pilot's."""
    listening, there = Endpoint("udpin", host or "0.0.0.0", port), host or "127.0.0.1"
    if port in SITL_TCP_PORTS:
        raise _listen_or_call(listening, Endpoint("tcp", there, port))
    if host not in _ANY_HOST:
        raise _listen_or_call(listening, Endpoint("udpout", there, port), Endpoint("tcp", there, port))
    if port in STATION_PORTS or port in PX4_PORTS:
        owner = "the pilot's station" if port in STATION_PORTS else "PX4"
        raise _Unclear(
            f"is a port on which {owner} listens, and taking it could take the pilot's packets. "
            f"Have the pilot's station forward to port {SUGGESTED_PORT}, and give that. "
            f"If nothing else needs port {port}, write {listening}."
        )
    return listening


def _listen_or_call(listening: Endpoint, *calling: Endpoint) -> _Unclear:
    calls = " or ".join(map(str, calling))
    return _Unclear(f"could mean listening or calling. Write {listening} to listen, or {calls} to call.")


def _address(text: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(":".join(part.strip() for part in text.split(":")))
    if match is None:
        raise ValueError(": it needs a host and a port number.")
    if not 0 < int(match["port"]) < 65536:
        raise ValueError(": a port is a number from 1 to 65535.")
    return match["ipv6"] or match["host"] or "", int(match["port"])


def _device(text: str) -> Device:
    path, baud = text, str(DEFAULT_BAUD)
    if windows := _WINDOWS_PORT.fullmatch(text):
        path, baud = windows[1], windows[2] or baud  # pyserial adds the \\.\ that COM10 and above need
    elif "," in text:
        path, baud = text.rsplit(",", 1)
    elif re.search(r":\s*[0-9]{3,}$", text) and not os.path.lexists(text):  # some devices' names hold colons
        path, baud = text.rsplit(":", 1)
    if not (windows or "/" in path) or not path.isprintable():
        raise ValueError(".")
    if not re.fullmatch(r" *[0-9]{1,9}", baud) or not 0 < int(baud) <= MAX_BAUD:
        raise ValueError(": a baud rate is a whole number such as 57600.")
    return Device(unquoted(path), int(baud))
