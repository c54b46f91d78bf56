"""What the system knows about serial ports, found without opening one."""

import os
from contextlib import suppress
from pathlib import Path


def serial_ports() -> list[tuple[str, str]]:
    """The device and description of each serial port, USB ones first."""
    try:
        from serial.tools import list_ports
    except (ImportError, AttributeError):  # pyserial cannot list ports on every system, nor under Wine
        return []
    ports = sorted(list_ports.comports(), key=lambda port: (port.vid is None, port))
    return [(port.device, "" if port.description == "n/a" else port.description) for port in ports]


def other_user(path: str, processes: Path = Path("/proc")) -> str | None:
    """The name of another program that has the port open, where the system tells (Linux).

    MAVProxy takes no lock, and a second reader would take half of its bytes.
    """
    device = os.path.realpath(path)
    if device.startswith("/dev/pts/"):  # whoever made a virtual port usually keeps it open
        return None
    for process in processes.glob("[0-9]*"):
        with suppress(OSError):
            if process.name != str(os.getpid()) and any(
                _names(fd, device) for fd in (process / "fd").iterdir()
            ):
                return f"{(process / 'comm').read_text(errors='replace').strip()} (process {process.name})"
    return None


def _names(descriptor: Path, device: str) -> bool:
    try:
        return str(descriptor.readlink()) == device
    except OSError:  # closed since it was listed
        return False
