"""The vehicle's end of the link: its boots, and the frames it sends. Times are µs since the start."""

from collections import deque
from typing import Any

import numpy as np

from groundstation.simulator.chance import Ints
from groundstation.simulator.flight import Flight
from groundstation.simulator.frames import Batch, Frames, encode
from groundstation.simulator.messages import Messages
from groundstation.simulator.personalities import PERSONALITY_TRAITS
from groundstation.simulator.streams import Reply, Streams

_NEVER = 2**62
_REBOOT_SILENCE_US = 2_000_000
# Encoding has a fixed cost for each call, so small steps share frames that were encoded ahead.
_LOOK_AHEAD_US = 500_000


def microseconds(seconds: float) -> int:
    return round(seconds * 1e6)


class Autopilot:
    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._messages = Messages(flight)
        self._sends_simstate = PERSONALITY_TRAITS[flight.personality].ardupilot
        self._reboots = deque([*map(microseconds, flight.faults.reboots), _NEVER])
        reset_s = flight.faults.stream_reset_s
        self._reset_every = self._next_reset = _NEVER if reset_s is None else microseconds(reset_s)
        self.now = self._encoded_until = -1
        self._ahead = Frames.blank()
        self._boot(0)

    def _boot(self, awake_at: int) -> None:
        self.streams = Streams(self._flight)
        self._clock_zero = awake_at
        self._sequence = 0
        self._replies: list[Reply] = []

    def obey(self, command: Any) -> None:
        if self._flight.faults.ignore_requests or max(self.now, 0) < self._clock_zero:
            return
        self._replies += self.streams.obey(command)
        self._ahead, self._encoded_until = Frames.blank(), self.now

    def run(self, until: int) -> Frames:
        """What is sent after `now`, up to and at `until`."""
        sent = []
        while self.now < until:
            if self.now == self._encoded_until:
                end = max(until, self.now + _LOOK_AHEAD_US)
                self._encode_ahead(min(end, self._reboots[0], self._next_reset))
            self.now = min(until, self._encoded_until)
            due, self._ahead = self._ahead.split(self.now)
            sent.append(due)
            self._sequence += len(due)
            self._suffer_faults()
        return Frames.join(sent)

    def _suffer_faults(self) -> None:
        if self.now == self._next_reset:
            self._next_reset += self._reset_every
            if self.now >= self._clock_zero:
                self.streams.reset_groups()
        while self.now == self._reboots[0]:
            self._boot(self._reboots.popleft() + _REBOOT_SILENCE_US)

    def _encode_ahead(self, until: int) -> None:
        batches = []
        for name in self.streams.intervals:
            stamps = self.streams.due(name, self.now - self._clock_zero, until - self._clock_zero)
            if len(stamps):
                batches += self._readings(name, stamps + self._clock_zero)
        at_once = np.array([self.now + 1])
        for name, fields in self._replies:
            batches += self._readings(name, at_once) if fields is None else [Batch(name, at_once, fields)]
        self._replies = []
        self._ahead = encode(batches, self._flight.system, self._sequence)
        self._encoded_until = until

    def _readings(self, name: str, times: Ints) -> list[Batch]:
        # SIMSTATE has no stamp: it belongs to the ATTITUDE just before it.
        names = [name, "SIMSTATE"] if name == "ATTITUDE" and self._sends_simstate else [name]
        return [Batch(n, times, self._messages.fields(n, times, times - self._clock_zero)) for n in names]
