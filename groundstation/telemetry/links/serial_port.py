"""A serial link: a telemetry radio, a UART adapter, or a flight controller's USB port."""

import errno
import stat
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import serial

from groundstation.notices import Notice
from groundstation.problems import InputError
from groundstation.telemetry.links._pump import Pump
from groundstation.telemetry.links.devices import other_user, serial_ports
from groundstation.telemetry.links.reconnecting import Connection, ReconnectingLink
from groundstation.telemetry.links.spelling import Device

if sys.platform == "win32":
    _OPEN_ERRORS = (OSError, ValueError)
else:
    import fcntl
    import termios

    _OPEN_ERRORS = (OSError, ValueError, termios.error)

COMMON_BAUDS = (57600, 115200, 921600)


class SerialLink(ReconnectingLink):
    def __init__(self, device: Device) -> None:
        super().__init__(str(device))
        self._device = device
        self._adopt(_open(device))

    def _connect(self, timeout: float) -> Connection | None:
        try:
            return _open(self._device)
        except InputError as error:
            self._retry_later(Notice("disconnected", f"Lost {self.name}; reconnecting. {error}"))
            return None

    def _cure_for_break(self) -> str:
        return "Reconnecting; check the cable."

    def _cure_for_silence(self) -> str:
        return (
            "Check that the aircraft is powered, that the radios are linked, and that this is the right port."
        )

    def _explain_noise(self) -> Notice:
        path, baud = self._device
        others = " or ".join(f"{path},{other}" for other in COMMON_BAUDS if other != baud)
        return Notice.of(
            "wrong-baud",
            f"Data is arriving on {path}, but it is not MAVLink at {baud} baud.",
            f"The baud rate is probably wrong: try {others}.",
        )


class PolledReader:
    """Stands in for the pump on Windows, whose driver keeps the backlog in a buffer of our choosing."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self.ended = False

    def take(self, timeout: float) -> list[tuple[bytes, bytes]]:
        deadline = time.monotonic() + timeout
        try:
            while not (waiting := self._port.in_waiting):
                if (left := deadline - time.monotonic()) <= 0:
                    return []
                time.sleep(min(left, 0.005))
            return [(b"", self._port.read(waiting))]
        except OSError:
            self.stop()
            return []

    def stop(self) -> None:
        self.ended = True


def _open(device: Device) -> Connection:
    _check_is_free_device(device.path)
    try:
        port = serial.Serial(device.path, device.baud, timeout=0, write_timeout=0.05, exclusive=True)
    except _OPEN_ERRORS as error:
        raise InputError(_explain(error, device)) from None
    if sys.platform == "win32":
        port.set_buffer_size(rx_size=4 << 20, tx_size=4096)
        return Connection(PolledReader(port), port.write, port.close)
    else:
        _claim(port.fileno())
        return Connection(Pump(port.fileno(), "device"), port.write, partial(_release, port))


if sys.platform != "win32":

    def _claim(descriptor: int) -> None:
        """Keep other programs out, and keep DTR high after closing: some boards reset when it falls."""
        with suppress(OSError, termios.error):
            fcntl.ioctl(descriptor, termios.TIOCEXCL)
            settings = termios.tcgetattr(descriptor)
            settings[2] &= ~termios.HUPCL
            termios.tcsetattr(descriptor, termios.TCSANOW, settings)

    def _release(port: serial.Serial) -> None:
        with suppress(OSError):
            fcntl.ioctl(port.fileno(), termios.TIOCNXCL)
        port.close()


def _check_is_free_device(path: str) -> None:
    if sys.platform == "win32" and "/" not in path:
        return
    try:
        mode = Path(path).stat().st_mode
    except OSError:
        return  # opening it tells why
    if stat.S_ISREG(mode):
        raise InputError(f"{path} is a file, not a serial port. To play a log, use `groundstation replay`.")
    if not stat.S_ISCHR(mode):
        raise InputError(f"{path} is not a serial port. {_ports_found()}")
    if user := other_user(path):
        raise InputError(_in_use(path, user))


def _explain(error: Exception, device: Device) -> str:
    path, code = device.path, getattr(error, "errno", None)
    # On Windows pyserial gives the cause only as text, and a port in use is "access denied".
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"The serial port {path} does not exist. {_ports_found()}"
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return _in_use(path, "another program")
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"No permission to open {path}. Join the group that owns it "
            "(on most systems: sudo usermod -aG dialout $USER), then log in again."
        )
    if isinstance(error, ValueError):
        return f"{path} cannot run at {device.baud} baud. Use a standard rate, such as 57600 or 115200."
    return f"{path} does not work as a serial port ({error}). {_ports_found()}"


def _in_use(path: str, user: str) -> str:
    return (
        f"{path} is in use by {user}. Close that, or have it forward MAVLink to a UDP port and listen there."
    )


def _ports_found() -> str:
    names = [device for device, _ in serial_ports()]
    return f"Check the cable, or use one of: {', '.join(names[:8])}." if names else "Check the cable."
