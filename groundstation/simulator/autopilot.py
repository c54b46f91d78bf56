"""The vehicle's end of the link: its boots, and the frames it sends. Times are µs since the start."""

from bisect import bisect_right
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator.chance import Chance, Ints
from groundstation.simulator.flight import Flight
from groundstation.simulator.frames import Batch, Frames, encode, frame_size
from groundstation.simulator.messages import Messages
from groundstation.simulator.personalities import PERSONALITY_TRAITS
from groundstation.simulator.schedule import Schedule, every, slowdown_after
from groundstation.simulator.streams import Reply, Streams

_NEVER = 2**62
_REBOOT_SILENCE_US = 2_000_000
_DOWNLOAD_INTERVAL_US = 40_000  # between parameters
_DOWNLOAD_STRETCH = 4  # of every other stream, on ArduPilot and PX4 alike
# Encoding has a fixed cost for each call, so small steps share frames that were encoded ahead.
_LOOK_AHEAD_US = 2_000_000


def microseconds(seconds: float) -> int:
    return round(seconds * 1e6)


class Autopilot:
    def __init__(self, flight: Flight, component: int = mavlink.MAV_COMP_ID_AUTOPILOT1) -> None:
        self._flight, self._component = flight, component
        self._messages = Messages(flight, is_gimbal=component == mavlink.MAV_COMP_ID_GIMBAL)
        self._is_ardupilot = PERSONALITY_TRAITS[flight.personality].ardupilot
        faults = flight.faults
        self._has_pilot_on_radio = bool(flight.pilot_hz and (faults.radio or faults.radio_bytes_per_s))
        self._reboots = [*map(microseconds, faults.reboots)]
        self._downloads = [(microseconds(start), microseconds(end)) for start, end in faults.downloads]
        self._changes = sorted({*self._reboots, *(time for span in self._downloads for time in span), _NEVER})
        reset_s = faults.stream_reset_s
        self._reset_every = self._next_reset = _NEVER if reset_s is None else microseconds(reset_s)
        self.now = self._encoded_until = -1
        self._ahead = Frames.blank()
        self._replies: list[Reply] = []
        self._boot(0)
        if faults.trim_deg or faults.tailsitter:  # as if the pilot's station had downloaded them
            self._replies = self.streams.all_parameters()

    def _boot(self, awake_at: int) -> None:
        self.streams = Streams(self._flight)
        self._schedule = Schedule(self._pilots_bursts())
        self._clock_zero = awake_at
        self._sequence = self._slowdown_us = 0
        self._replies = []
        self._stretch()

    def _pilots_bursts(self) -> dict[float, float]:
        """The pilot's station asked for its streams at some moment, which is out of step with the heartbeat.

        That decides whether the heartbeat meets an empty buffer in the radio, or a full one.
        """
        if not self._has_pilot_on_radio:
            return {}
        asked_at = -round(1e6 * Chance(self._flight.seed, "pilot's request").share(0), -3)
        return dict.fromkeys(self.streams.running().values(), asked_at)

    def obey(self, request: Any) -> None:
        if self._flight.faults.ignore_requests or max(self.now, 0) < self._clock_zero:
            return
        if replies := self.streams.obey(request):  # else it asked for a parameter that there is not
            self._replies += replies
            self._stretch()
            self._forget_ahead()

    def hear_radio(self, free_percent: int) -> None:
        if self._is_ardupilot:
            self._slowdown_us = slowdown_after(self._slowdown_us, free_percent)
            self._stretch()

    def run(self, until: int) -> Frames:
        """What is sent after `now`, up to and at `until`."""
        sent = []
        while self.now < until:
            next_change = min(self._changes[bisect_right(self._changes, self.now)], self._next_reset)
            if self.now == self._encoded_until:
                self._encode_ahead(min(max(until, self.now + _LOOK_AHEAD_US), next_change))
            self.now = min(until, self._encoded_until)
            due, self._ahead = self._ahead.split(self.now)
            sent.append(due)
            self._sequence += len(due)
            if self.now == next_change:
                self._suffer_faults()
        return Frames.join(sent)

    def _suffer_faults(self) -> None:
        if self.now == self._next_reset:
            self._next_reset += self._reset_every
            if self.now >= self._clock_zero:
                self.streams.reset_groups()
        if self.now in self._reboots:
            self._boot(self.now + _REBOOT_SILENCE_US)
        self._stretch()

    @property
    def _is_downloading(self) -> bool:
        return any(start <= self.now < end for start, end in self._downloads)

    def _stretch(self) -> None:
        running = self.streams.running()
        factor = float(_DOWNLOAD_STRETCH if self._is_downloading else 1)
        if budget := self._flight.faults.stream_budget:
            factor *= max(sum(frame_size(name) * 1e6 / us for name, us in running.items()) / budget, 1)
        uptime = max(self.now - self._clock_zero, 0)
        if self._schedule.stretch(self._slowdown_us, factor, running.values(), uptime):
            self._forget_ahead()

    def _forget_ahead(self) -> None:
        self._ahead, self._encoded_until = Frames.blank(), self.now

    def _encode_ahead(self, until: int) -> None:
        span = self.now - self._clock_zero, until - self._clock_zero
        batches = []
        running = list(self.streams.running().items())
        if self._has_pilot_on_radio:
            # As ArduPilot was recorded to: the attitude follows the slower streams, and can be crowded out.
            running.sort(key=lambda stream: -stream[1])
        for name, interval in running:
            # The heartbeat is never slowed, and does not wait one interval first.
            stamps = every(0, interval, *span) if name == "HEARTBEAT" else self._schedule.due(interval, *span)
            batches += self._readings(name, stamps + self._clock_zero)
        if self._is_downloading:
            batches += self._readings("PARAM_VALUE", every(0, _DOWNLOAD_INTERVAL_US, self.now, until))
        at_once = np.array([self.now + 1])
        for name, fields in self._replies:
            batches += self._readings(name, at_once) if fields is None else [Batch(name, at_once, fields)]
        self._replies = []
        self._ahead = encode(batches, (self._flight.system, self._component), self._sequence)
        self._encoded_until = until

    def _readings(self, name: str, times: Ints) -> list[Batch]:
        if not len(times):
            return []
        batches = [Batch(name, times, self._messages.fields(name, times, times - self._clock_zero))]
        # SIMSTATE has no stamp: it belongs to the ATTITUDE just before it.
        if name == "ATTITUDE" and self._is_ardupilot:
            batches += self._readings("SIMSTATE", self._truth_times(times))
        return batches

    def _truth_times(self, attitude_times: Ints) -> Ints:
        """A request for a faster ATTITUDE does not speed up the rest of the pilot's streams."""
        interval, pilots = self.streams.intervals["ATTITUDE"], self.streams.defaults["ATTITUDE"]
        if not (self._flight.pilot_hz and 0 < interval < pilots):
            return attitude_times
        return attitude_times[attitude_times % pilots < interval]
