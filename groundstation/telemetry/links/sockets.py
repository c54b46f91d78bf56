"""Finding and binding addresses, with errors that name the cure."""

import errno
import socket
import sys
from typing import Any, NamedTuple

from groundstation.problems import InputError
from groundstation.telemetry.links.spelling import Endpoint


class Address(NamedTuple):
    family: socket.AddressFamily
    sockaddr: tuple[Any, ...]


def resolve(where: Endpoint) -> list[Address]:
    """The host's addresses, IPv4 first: few autopilots or stations listen on IPv6."""
    try:
        found = socket.getaddrinfo(where.host, where.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(
            f"The host {where.host!r} is unknown. Check its spelling, or give its IP address."
        ) from None
    addresses = [Address(family, sockaddr) for family, _, _, _, sockaddr in found]
    return sorted(addresses, key=lambda address: address.family != socket.AF_INET)


def bind(where: Endpoint, kind: socket.SocketKind) -> socket.socket:
    """A non-blocking socket on a port that nobody else has: sharing one could take the pilot's packets."""
    address = resolve(where)[0]
    try:
        if sys.platform == "win32":
            # Windows lets one address be taken from under a program that listens on all of them.
            _bind_alone(Address(address.family, ("", where.port)), kind).close()
        return _bind_alone(address, kind)
    except OSError as error:
        raise InputError(_explain(error, where, "UDP" if kind == socket.SOCK_DGRAM else "TCP")) from None


def _bind_alone(address: Address, kind: socket.SocketKind) -> socket.socket:
    sock = socket.socket(address.family, kind)
    try:
        if sys.platform == "win32":
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        elif kind == socket.SOCK_STREAM:
            # For TCP this only skips the wait after an earlier run.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(address.sockaddr)
        if kind == socket.SOCK_STREAM:
            sock.listen()
    except OSError:
        sock.close()
        raise
    sock.setblocking(False)
    return sock


def _explain(error: OSError, where: Endpoint, protocol: str) -> str:
    if error.errno == errno.EADDRINUSE:
        return (
            f"{protocol} port {where.port} is already in use, perhaps by the pilot's ground station. "
            "Have that program forward MAVLink to another port, and listen there."
        )
    if error.errno == errno.EADDRNOTAVAIL:
        caller = "udpout" if protocol == "UDP" else "tcp"
        return (
            f"Cannot listen on {where.host}: it is not an address of this computer. Listen on 0.0.0.0, "
            f"or call that host with {caller}:{where.host}:{where.port}."
        )
    if isinstance(error, PermissionError):
        return f"No permission to listen on {protocol} port {where.port}. Choose another, above 1023."
    return (
        f"Cannot listen on {protocol} port {where.port}: {error.strerror}. Check the network and the address."
    )
