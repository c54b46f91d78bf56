"""The connections that carry MAVLink: UDP, TCP and serial. It imports no other package of the project."""

from collections.abc import Callable

from groundstation.telemetry.links.base import Link
from groundstation.telemetry.links.devices import serial_ports
from groundstation.telemetry.links.spelling import Device, Endpoint, caution, parse_link

__all__ = ["Link", "caution", "open_link", "parse_link", "serial_ports"]


def open_link(spec: str) -> Link:
    """Raises ValueError for a wrong spelling, and InputError for a link that cannot be used."""
    # Imported here so that checking a spelling does not load sockets and pyserial.
    from groundstation.telemetry.links import serial_port, tcp, udp

    where = parse_link(spec)
    if isinstance(where, Device):
        return serial_port.SerialLink(where)
    kinds: dict[str, Callable[[Endpoint], Link]] = {
        "udpin": udp.UdpListener,
        "udpout": udp.UdpCaller,
        "tcp": tcp.TcpClient,
        "tcpin": tcp.TcpServer,
    }
    return kinds[where.kind](where)
