"""Numbers for the names of messages, since a record has no room for a name."""

import threading
from dataclasses import dataclass


@dataclass(frozen=True)
class MessageType:
    name: str
    delay: float | None = None  # how late an IMU's samples are, in seconds; None goes by the autopilot


_streams: list[MessageType] = [MessageType("")]
_lock = threading.Lock()


def stream_number(name: str, delay: float | None = None) -> int:
    """The number that stands for this message in this process."""
    wanted = MessageType(name, delay)
    with _lock:
        if wanted not in _streams:
            _streams.append(wanted)
        return _streams.index(wanted)


def stream(number: int) -> MessageType:
    return _streams[number]


def stream_name(number: int, instance: int = 0) -> str:
    """As `--imu` spells it: RAW_IMU, or HIGHRES_IMU:1 for a further instance of one message."""
    name = _streams[number].name
    return f"{name}:{instance}" if instance else name
