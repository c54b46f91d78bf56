"""What happens to frames between the vehicle and the station. Times are µs since the start."""

import math

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator.autopilot import microseconds
from groundstation.simulator.chance import Chance
from groundstation.simulator.flight import Flight
from groundstation.simulator.frames import Frames

_REORDER_DELAY_US = 60_000
_RADIO_BUFFER_BYTES = 2048
_RADIO_RESUME_BYTES = 256
_RADIO_STATUS_INTERVAL_US = 1_000_000
_RADIO_SYSTEM, _RADIO_COMPONENT = ord("3"), ord("D")


class Radio:
    """A buffer that drains at a fixed rate.

    Once full it drops frames until it has room for several. Taking whatever fits would starve the long ones.
    """

    def __init__(self, bytes_per_s: float) -> None:
        self._us_per_byte = 1e6 / bytes_per_s
        self._empty_at = 0.0
        self._full = False
        self._next_status = _RADIO_STATUS_INTERVAL_US
        self._encoder = mavlink.MAVLink(None, _RADIO_SYSTEM, _RADIO_COMPONENT)

    def carry(self, frames: Frames, until: int) -> Frames:
        """The frames that get through, and the radio's reports, each at its time of arrival."""
        carried = []
        while self._next_status <= until:
            earlier, frames = frames.split(self._next_status)
            carried += [self._queue(earlier), self._status(self._next_status)]
            self._next_status += _RADIO_STATUS_INTERVAL_US
        return Frames.join([*carried, self._queue(frames)])

    def _free_bytes(self, now: int) -> float:
        return _RADIO_BUFFER_BYTES - max(self._empty_at - now, 0) / self._us_per_byte

    def _queue(self, frames: Frames) -> Frames:
        arrivals = np.full(len(frames), -1)
        for index, (now, size) in enumerate(
            zip(frames.time_us.tolist(), frames.lengths.tolist(), strict=True)
        ):
            self._full = self._free_bytes(now) < (_RADIO_RESUME_BYTES if self._full else size)
            if not self._full:
                self._empty_at = max(self._empty_at, now) + size * self._us_per_byte
                arrivals[index] = math.ceil(self._empty_at)
        return frames.at(arrivals)[arrivals >= 0]

    def _status(self, now: int) -> Frames:
        free_percent = round(100 * self._free_bytes(now) / _RADIO_BUFFER_BYTES)
        status = self._encoder.radio_status_encode(
            rssi=190, remrssi=185, txbuf=free_percent, noise=40, remnoise=42, rxerrors=0, fixed=0
        )
        frame = status.pack(self._encoder, force_mavlink1=True)
        self._encoder.seq = (self._encoder.seq + 1) % 256
        return Frames.single(now, frame)


class Channel:
    def __init__(self, flight: Flight) -> None:
        self._faults = faults = flight.faults
        self._radio = None if faults.radio_bytes_per_s is None else Radio(faults.radio_bytes_per_s)
        self._burst_us = microseconds(faults.bursts)
        self._spoils = bool(faults.loss or faults.duplicates or faults.reordering or self._burst_us)
        self._loss, self._duplicate, self._delay, self._command_loss = (
            Chance(flight.seed, purpose) for purpose in ("loss", "duplicate", "delay", "command loss")
        )
        self._frames_seen = self._commands_seen = 0
        self._under_way = Frames.blank()

    def loses_command(self) -> bool:
        self._commands_seen += 1
        return bool(self._command_loss.happens(np.array([self._commands_seen]), self._faults.loss)[0])

    def carry(self, frames: Frames, until: int) -> Frames:
        """Take what was sent up to `until`, and return what has arrived by then."""
        if not (self._radio or self._spoils):
            return frames
        if self._radio:
            frames = self._radio.carry(frames, until)
        if len(frames):
            self._under_way = Frames.join([self._under_way, self._spoil(frames)]).in_order()
        arrived, self._under_way = self._under_way.split(until)
        return arrived

    def _spoil(self, frames: Frames) -> Frames:
        faults = self._faults
        numbers = self._frames_seen + np.arange(len(frames))
        self._frames_seen += len(frames)
        arrivals = frames.time_us + _REORDER_DELAY_US * self._delay.happens(numbers, faults.reordering)
        if self._burst_us:
            arrivals += -arrivals % self._burst_us
        kept = ~self._loss.happens(numbers, faults.loss)
        copies = kept * (1 + self._duplicate.happens(numbers, faults.duplicates))
        return frames.at(arrivals)[np.repeat(np.arange(len(frames)), copies)]
