"""The aircraft as a station sees it: bytes out and bytes in, or a finished log."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, BinaryIO

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator.autopilot import Autopilot, microseconds
from groundstation.simulator.channel import Channel
from groundstation.simulator.flight import Faults, Flight
from groundstation.simulator.frames import Frames
from groundstation.simulator.radio import REPORT_EVERY_US

_REQUESTS = ("COMMAND_LONG", "COMMAND_INT", "PARAM_REQUEST_READ")
_BLOCK_MESSAGES = 20_000  # bounds the memory of a long step
_TLOG_EPOCH_US = 1_735_732_800_000_000  # noon UTC, 1 January 2025; fixed, so that files repeat


class Aircraft:
    """A state machine with no clock and no socket: the caller moves time on and carries the bytes."""

    def __init__(self, flight: Flight) -> None:
        self.flight = flight
        self._autopilot = Autopilot(flight)
        self._neighbours = _neighbours_of(flight)
        self._channel = Channel(flight)
        self._parser = mavlink.MAVLink(None)
        self._parser.robust_parsing = True

    @property
    def intervals(self) -> dict[str, int]:
        """Microseconds between messages, by name, for all that the autopilot supports. -1 is off."""
        return {name: round(interval) for name, interval in self._autopilot.streams.intervals.items()}

    def advance(self, until_s: float) -> bytes:
        """The whole frames that arrive after the last call, up to and at `until_s` since the start."""
        if not math.isfinite(until_s):
            raise ValueError(f"until_s cannot be {until_s!r}: give seconds since the start")
        return b"".join(frames.to_bytes() for frames, _ in self._blocks(until_s))

    def receive(self, data: bytes) -> None:
        """Take bytes from the station, cut anywhere. Answers come with the next advance in time."""
        for message in self._parser.parse_buffer(data) or ():
            if self._is_for_us(message) and not self._channel.loses_command(self._autopilot.now):
                self._autopilot.obey(message)

    def _is_for_us(self, message: Any) -> bool:
        return (
            message.get_type() in _REQUESTS
            and message.target_system in (0, self.flight.system)
            and message.target_component in (mavlink.MAV_COMP_ID_ALL, mavlink.MAV_COMP_ID_AUTOPILOT1)
        )

    def _blocks(self, until_s: float) -> Iterator[tuple[Frames, int]]:
        """The frames that arrive, a block at a time, each with the microsecond it ends at."""
        autopilot, until = self._autopilot, microseconds(until_s)
        radio = self._channel.radio
        has_flow_control = radio is not None and radio.model.tells_autopilot
        while autopilot.now < until:
            block_s = _BLOCK_MESSAGES / max(autopilot.streams.messages_per_s(), 1)
            end = min(until, autopilot.now + microseconds(block_s))
            if has_flow_control:
                end = min(end, (autopilot.now // REPORT_EVERY_US + 1) * REPORT_EVERY_US)
            sent = autopilot.run(end)
            if self._neighbours:
                sent = Frames.join([sent, *(other.run(end) for other in self._neighbours)]).in_order()
            arrived = self._channel.carry(sent, end)
            if radio and has_flow_control and end % REPORT_EVERY_US == 0:
                autopilot.hear_radio(radio.free_percent(end))
            yield arrived, end


def _neighbours_of(flight: Flight) -> list[Autopilot]:
    """Others that send an IMU under the same system id."""
    other = replace(flight, seed=flight.seed + 1, pilot_hz=None, streaming=True, faults=Faults())
    neighbours = []
    if flight.faults.gimbal:
        neighbours.append(Autopilot(replace(other, scenario="hover"), mavlink.MAV_COMP_ID_GIMBAL))
    if flight.faults.shared_id:
        scenario = "flips" if flight.scenario == "turns" else "turns"
        neighbours.append(Autopilot(replace(other, scenario=scenario, faults=Faults(reboots=(3.3,)))))
    return neighbours


def write_tlog(
    flight: Flight, file: BinaryIO, duration_s: float, progress: Callable[[float], object] | None = None
) -> None:
    """Write what a station that only listens would record. `progress` is told the share done, up to 1."""
    if not 0 < duration_s < math.inf:
        raise ValueError(f"the duration cannot be {duration_s!r}: give a number of seconds above 0")
    for frames, end in Aircraft(flight)._blocks(duration_s):
        file.write(frames.to_tlog(_TLOG_EPOCH_US))
        if progress:
            progress(end / max(microseconds(duration_s), 1))
