"""UDP links: one that listens, and one that calls."""

import socket
import sys
import threading
from collections.abc import Hashable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from groundstation.notices import Notice
from groundstation.problems import InputError
from groundstation.sentences import CliOption, Sentence
from groundstation.telemetry.links._pump import Pump
from groundstation.telemetry.links.base import Link, Run
from groundstation.telemetry.links.sockets import bind, resolve
from groundstation.telemetry.links.spelling import Endpoint


class _UdpLink(Link):
    """A peer is the sender's socket address."""

    def __init__(self, where: Endpoint, sock: socket.socket) -> None:
        self.name = str(where)
        self._where = where
        self._socket = sock
        self._sending = threading.Lock()
        # Linux trims a request that is too large; macOS refuses it and keeps the last one granted.
        for size in (1 << 20, 4 << 20):
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
        self._pump = Pump(sock.fileno(), "datagrams")

    def read(self, timeout: float) -> list[Run]:
        return [(_sender(address), data) for address, data in self._pump.take(timeout)]

    def close(self) -> None:
        self._pump.stop()
        with self._sending:
            self._socket.close()

    def _send(self, data: bytes, peer: Any) -> None:
        with self._sending:
            self._socket.sendto(data, peer)


class UdpListener(_UdpLink):
    def __init__(self, where: Endpoint) -> None:
        super().__init__(where, bind(where, socket.SOCK_DGRAM))
        self._latest: Hashable | None = None

    def read(self, timeout: float) -> list[Run]:
        runs = super().read(timeout)
        if runs:
            self._latest = runs[-1][0]
        return runs

    def write(self, data: bytes, peer: Hashable | None = None) -> None:
        if peer := peer or self._latest:
            with suppress(OSError):
                self._send(data, peer)

    def _cure_for_silence(self) -> str:
        port = self._where.port
        cure = f"Have the vehicle or the pilot's ground station send MAVLink to UDP port {port} here"
        if self._where.is_loopback:
            return f"{cure}. To hear another computer, listen on udp:0.0.0.0:{port}."
        return f"{cure}, and let it through the firewall."


class UdpCaller(_UdpLink):
    speaks_first = True

    def __init__(self, where: Endpoint) -> None:
        family, self._callee = resolve(where)[0]
        try:
            sock = socket.socket(family, socket.SOCK_DGRAM)
            # The socket is left unconnected, because some bridges answer from another port.
            sock.bind(("127.0.0.1" if self._callee[0].startswith("127.") else "", 0))
        except OSError as error:
            raise InputError(f"Cannot open {where}: {error.strerror}. Check the network.") from None
        sock.setblocking(False)
        super().__init__(where, sock)

    def write(self, data: bytes, peer: Hashable | None = None) -> None:
        try:
            self._send(data, peer or self._callee)
        except BlockingIOError:
            pass
        except OSError as error:
            self.problem = Notice.of("unreachable", f"Cannot send to {self.name}: {error.strerror}.")
        else:
            self.problem = None

    def _cure_for_silence(self) -> str:
        return Sentence(
            f"Check that {self._where.host} listens on UDP port {self._where.port}. "
            "It answers only once it has heard from us, which ",
            CliOption("--listen-only"),
            " prevents.",
        )


@lru_cache(maxsize=64)
def _sender(sockaddr: bytes) -> tuple[Any, ...]:
    """Python's form of a sockaddr_in or sockaddr_in6, whose fields lie alike on every system."""
    port = int.from_bytes(sockaddr[2:4], "big")
    if len(sockaddr) <= 16:
        return socket.inet_ntop(socket.AF_INET, sockaddr[4:8]), port
    scope = int.from_bytes(sockaddr[24:28], sys.byteorder)
    return socket.inet_ntop(socket.AF_INET6, sockaddr[8:24]), port, 0, scope
