"""What happens to frames between the vehicle and the station. Times are µs since the start."""

import numpy as np

from groundstation.simulator.autopilot import microseconds
from groundstation.simulator.chance import Chance
from groundstation.simulator.flight import Flight
from groundstation.simulator.frames import Frames
from groundstation.simulator.radio import Radio
from groundstation.simulator.trajectory import within

_REORDER_DELAY_US = 60_000


class Channel:
    def __init__(self, flight: Flight) -> None:
        self._faults = faults = flight.faults
        self.radio = Radio(faults) if faults.radio or faults.radio_bytes_per_s else None
        self._burst_us = microseconds(faults.bursts)
        spoilers = (faults.loss, faults.duplicates, faults.reordering, faults.bursts, faults.latency)
        self._spoils = bool(any(spoilers) or faults.fades or faults.second_link_s)
        self._loss, self._duplicate, self._delay, self._command_loss = (
            Chance(flight.seed, purpose) for purpose in ("loss", "duplicate", "delay", "command loss")
        )
        self._frames_seen = self._commands_seen = 0
        self._under_way = Frames.blank()

    def loses_command(self, now: int) -> bool:
        self._commands_seen += 1
        is_lost = self._command_loss.happens(np.array([self._commands_seen]), self._faults.loss)
        return bool((is_lost | within(np.array([now / 1e6]), self._faults.fades))[0])

    def carry(self, frames: Frames, until: int) -> Frames:
        """Take what was sent up to `until`, and return what has arrived by then."""
        if not (self.radio or self._spoils):
            return frames
        if self.radio:
            frames = self.radio.carry(frames, until)
        if len(frames):
            spoilt = self._spoil(frames) if self._spoils else frames
            self._under_way = Frames.join([self._under_way, spoilt]).in_order()
        arrived, self._under_way = self._under_way.split(until)
        return arrived

    def _spoil(self, frames: Frames) -> Frames:
        faults = self._faults
        numbers = self._frames_seen + np.arange(len(frames))
        self._frames_seen += len(frames)
        arrivals = frames.time_us + microseconds(faults.latency)
        arrivals += _REORDER_DELAY_US * self._delay.happens(numbers, faults.reordering)
        if self._burst_us:
            arrivals += -arrivals % self._burst_us
        kept = ~self._loss.happens(numbers, faults.loss) & ~within(frames.time_us / 1e6, faults.fades)
        copies = kept * (1 + self._duplicate.happens(numbers, faults.duplicates))
        heard = frames.at(arrivals)[np.repeat(np.arange(len(frames)), copies)]
        if not faults.second_link_s:
            return heard
        return Frames.join([heard, heard.at(heard.time_us + microseconds(faults.second_link_s))])
