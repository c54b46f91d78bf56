"""The one ordered stream of a live run: the vehicle's frames and the operator's commands, recorded first."""

import threading
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.scanner import Scanner, Tally, stamp_frames
from groundstation.logs.commands import Command, CommandWriter
from groundstation.logs.recorder import Recorder
from groundstation.telemetry.messages import COMMAND_COMPONENT, decoder, dialect, message_class

STATUSTEXT = message_class("STATUSTEXT").id
OUR_LINK = 3  # MAVProxy keeps a link number in a stamp's low two bits, and this one for its own packets
NOT_VEHICLES = (0, 51, 255)  # the systems of nobody, of SiK radios and of ground stations


class OrderedStream:
    """The recorder and `deliver` get the same frames in the same order, whichever threads bring them."""

    def __init__(self, deliver: Callable[[NDArray[np.void]], None]) -> None:
        self.lock = threading.RLock()
        self.recorder: Recorder | None = None
        self.system: int | None = None  # the vehicle's, which our commands are filed under
        self._deliver = deliver
        self._writer, self._writer_system = CommandWriter(1), 1
        self._unwritten: list[Command] = []
        self._epoch_ns = time.time_ns() - time.monotonic_ns()
        self._last_stamp = 0

    def add_frames(self, data: bytes, frames: NDArray[np.void]) -> None:
        # Only the operator commands this station: a link that carries a recording's events does not.
        frames = frames[(frames["message"] != STATUSTEXT) | (frames["source"] & 0xFF != COMMAND_COMPONENT)]
        if not len(frames):
            return
        with self.lock:
            if self.system is None:
                systems = (frames["source"] >> 8).tolist()
                self.system = next((system for system in systems if system not in NOT_VEHICLES), 1)
            self._write_commands()
            self._record(data, frames, 0)
            self._deliver(decoder().decode(data, frames))

    def add_command(self, command: Command) -> None:
        with self.lock:
            self._deliver(decoder().decode(*framed(CommandWriter(1).pack(command))))
            self._unwritten.append(command)
            if self.system is not None:
                self._write_commands()

    def swap_recorder(self, recorder: Recorder | None) -> Recorder | None:
        with self.lock:
            old, self.recorder, self._unwritten = self.recorder, recorder, []
            return old

    def _write_commands(self) -> None:
        if self.system is not None and self.system != self._writer_system:
            self._writer, self._writer_system = CommandWriter(self.system), self.system
        for command in self._unwritten:
            self._record(*framed(self._writer.pack(command)), OUR_LINK)
        self._unwritten.clear()

    def _record(self, data: bytes, frames: NDArray[np.void], link: int) -> None:
        if self.recorder is not None:
            stamp = max((self._epoch_ns + time.monotonic_ns()) // 1000, self._last_stamp) & ~3 | link
            self._last_stamp = stamp if stamp >= self._last_stamp else stamp + 4
            self.recorder.write(stamp_frames(data, frames, self._last_stamp))


def framed(data: bytes) -> tuple[bytes, NDArray[np.void]]:
    return data, Scanner(dialect(), Tally()).scan(data, final=True)[0]
