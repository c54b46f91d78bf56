"""TCP links: one that connects, and one that waits to be connected to."""

import errno
import os
import selectors
import socket
import time
from contextlib import suppress

from groundstation.notices import Notice
from groundstation.telemetry.links._pump import Pump
from groundstation.telemetry.links.base import Run
from groundstation.telemetry.links.reconnecting import Connection, ReconnectingLink
from groundstation.telemetry.links.sockets import bind, resolve
from groundstation.telemetry.links.spelling import Endpoint

CONNECT_TIMEOUT_S = 4.0
# A vehicle sends a heartbeat every second, so a client that is quiet for longer gives way to a new one.
QUIET_CLIENT_S = 2.5

# A peer that loses power does not close the connection. These options detect that within seconds.
# Each system has only some of them.
_TCP_OPTIONS = {
    "TCP_NODELAY": 1,
    "TCP_KEEPIDLE": 3,
    "TCP_KEEPALIVE": 3,
    "TCP_KEEPINTVL": 1,
    "TCP_KEEPCNT": 4,
    "TCP_USER_TIMEOUT": 8000,
}


class TcpClient(ReconnectingLink):
    def __init__(self, where: Endpoint) -> None:
        super().__init__(str(where))
        self._where = where
        self._addresses = resolve(where)
        self._dialling: socket.socket | None = None
        self._give_up_at = 0.0
        self._reconnect(time.monotonic())

    def close(self) -> None:
        super().close()
        self._stop_dialling()

    def _connect(self, timeout: float) -> Connection | None:
        try:
            sock = self._dialling or self._dial()
            if not _ready(sock, selectors.EVENT_WRITE, timeout):
                if time.monotonic() < self._give_up_at:
                    return None
                raise TimeoutError(errno.ETIMEDOUT, "no answer")
            if code := sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, os.strerror(code))
            # After many tries at a closed local port, the system can connect the socket to itself.
            if sock.getsockname() == sock.getpeername():
                raise ConnectionRefusedError
        except OSError as error:
            self._stop_dialling()
            self._addresses.append(self._addresses.pop(0))
            self._retry_later(self._explain(error))
            return None
        self._dialling = None
        return _connection(sock)

    def _dial(self) -> socket.socket:
        family, sockaddr = self._addresses[0]
        sock = self._dialling = socket.socket(family, socket.SOCK_STREAM)
        self._give_up_at = time.monotonic() + CONNECT_TIMEOUT_S
        sock.setblocking(False)
        with suppress(BlockingIOError):
            sock.connect(sockaddr)
        return sock

    def _stop_dialling(self) -> None:
        sock, self._dialling = self._dialling, None
        if sock is not None:
            sock.close()

    def _explain(self, error: OSError) -> Notice:
        if self._connections_made and self.problem is not None:
            return self.problem
        if isinstance(error, ConnectionRefusedError):
            return Notice.of(
                "refused",
                f"{self.name} refused the connection. Trying again until it answers.",
                f"Start the vehicle or the program that serves port {self._where.port}, or check the number.",
            )
        cause = f"Cannot reach {self.name}: {error.strerror}. Trying again until it answers."
        return Notice.of("unreachable", cause)

    def _cure_for_break(self) -> str:
        return "Reconnecting; if that does not work, check the network and the program at the other end."

    def _cure_for_silence(self) -> str:
        return "Check that this port serves MAVLink, and that no other ground station is connected to it."


class TcpServer(ReconnectingLink):
    def __init__(self, where: Endpoint) -> None:
        super().__init__(str(where))
        self._port = where.port
        self._listener = bind(where, socket.SOCK_STREAM)
        self._heard_at = 0.0

    def read(self, timeout: float) -> list[Run]:
        runs = super().read(timeout)
        now = time.monotonic()
        if runs:
            self._heard_at = now
        elif self._connection and now - self._heard_at > QUIET_CLIENT_S and (newcomer := self._connect(0)):
            self._hang_up()
            self._adopt(newcomer)
        return runs

    def close(self) -> None:
        super().close()
        self._listener.close()

    def _connect(self, timeout: float) -> Connection | None:
        try:
            if not _ready(self._listener, selectors.EVENT_READ, timeout):
                return None
            sock, _ = self._listener.accept()
        except OSError as error:
            text = f"Cannot accept a connection on {self.name}: {error.strerror}. Connect again."
            self._retry_later(Notice("disconnected", text))
            return None
        self._heard_at = time.monotonic()
        return _connection(sock)

    def _cure_for_break(self) -> str:
        return "Waiting for the other end to connect again."

    def _cure_for_silence(self) -> str:
        if self._connection is not None:
            return "A program has connected but is quiet: check that it has a link to the vehicle."
        return f"Have the sender connect to TCP port {self._port} here, and let it through the firewall."


def _ready(sock: socket.socket, event: int, timeout: float) -> bool:
    with selectors.DefaultSelector() as selector:
        try:
            selector.register(sock, event)
        except ValueError:
            raise OSError(errno.EBADF, "the link was closed") from None
        return bool(selector.select(timeout))


def _connection(sock: socket.socket) -> Connection:
    sock.setblocking(False)
    with suppress(OSError):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _TCP_OPTIONS.items():
        with suppress(OSError, AttributeError):
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    return Connection(Pump(sock.fileno(), "stream"), sock.send, sock.close)
