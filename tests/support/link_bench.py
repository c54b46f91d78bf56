"""Our link's side wired to the simulated aircraft, with a pilot's station beside it, on a simulated clock."""

from collections import deque
from dataclasses import fields
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.live.link_thread import LinkThread
from groundstation.live.local_links import FedLink
from groundstation.simulator import Aircraft, Faults, Flight
from tests.support.pilot import IDS, Pilot, arrivals_in, frames_in, packed

SET, GET = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_GET_MESSAGE_INTERVAL


class Bench:
    """`uplink` and `downlink` say which requests and frames get through. `connect` puts us on the link."""

    def __init__(self, kind="copter", *, tick_s=0.0473, **options):
        flight = {"streaming": False, "rate": 200} | {
            key: options.pop(key) for key in ("streaming", "seed", "pilot_hz") if key in options
        }
        faults = {field.name: options.pop(field.name) for field in fields(Faults) if field.name in options}
        self.aircraft = Aircraft(Flight("hover", kind, faults=Faults(**faults), **flight))
        self.before, self.pilot = self.aircraft.intervals, Pilot()
        self.uplink, self.downlink = lambda request: True, None
        self.now, self.sent, self.codes, self.thread = 0.0, [], set(), None
        self.warnings, self.first_warned_at = set(), None
        self._tick_s, self._options, self._next_command = tick_s, options, 0.37
        self._latency, self._going_up, self._injected = faults.get("latency", 0), deque(), b""

    def connect(self, **options):
        self.thread = LinkThread(FedLink("bench", self._send), None, **self._options | options)
        self.thread.vehicle, self.requester = 1 << 8 | 1, self.thread.requester
        return self

    def _send(self, frame):
        request = mavlink.MAVLink(None).decode(bytearray(frame))
        request.time = self.now
        self.sent.append(request)
        if frame := frame * bool(passed := self.uplink(request)):
            self._going_up.append((self.now + self._latency, passed if isinstance(passed, bytes) else frame))

    def inject(self, frame):
        """As if from the link, but outside the vehicle's count of its frames."""
        self._injected += frame

    def another_station_sets(self, name, interval):
        command = mavlink.MAVLink_command_long_message(1, 1, SET, 0, IDS[name], interval, 0, 0, 0, 0, 0)
        self.aircraft.receive(packed(command, (255, 190)))

    def run(self, seconds, until=lambda: False, commands_every=None):
        end = self.now + seconds
        while self.now < end - 1e-6 and not until():
            while self._going_up and self._going_up[0][0] <= self.now:
                self.aircraft.receive(self._going_up.popleft()[1])
            if commands_every and self._next_command <= self.now < end - 3:
                self._next_command = self.now + commands_every
                self.aircraft.receive(self.pilot.command())
            self.now += self._tick_s
            data = self.aircraft.advance(self.now)
            self.pilot.hear(data, self.now)
            if self.thread is not None:
                self._deliver(data)
        return self

    def replay(self, path, start, end):
        """A recorded link in place of the simulated one. It does not obey what we send."""
        for time, frame in arrivals_in(path):
            if start <= time < end:
                self.now = time
                self._deliver(frame)
        return self

    def _deliver(self, data):
        if self.downlink is not None:
            data = b"".join(frame for frame, _, message in frames_in(data) if self.downlink(message))
        injected, self._injected = self._injected, b""
        for message in mavlink.MAVLink(None).parse_buffer(injected) or () if injected else ():
            self.requester.observe(message, self.now)
        if data:
            self.thread.take(None, data, self.now)
        self.thread.tick(self.now)
        self.codes |= self.current_codes
        self.first_warned_at = self.first_warned_at or (self.now if self.codes else None)
        self.warnings |= {notice.text for notice in self.thread.notices}

    @property
    def commands(self):
        return [request for request in self.sent if request.get_type() == "COMMAND_LONG"]

    @property
    def current_codes(self):
        return {notice.code for notice in self.thread.notices}

    @property
    def changed(self):
        """Hz by name, of what differs from the start."""
        now = self.aircraft.intervals
        return {name: round(1e6 / now[name]) for name in now if now[name] != self.before[name]}

    def asked(self, name):
        """Each rate, with 0 for switching it off. Repeats are left out."""
        sets = [c for c in self.commands if c.command == SET and c.param1 == IDS[name] and not c.confirmation]
        return [round(1e6 / command.param2) if command.param2 > 0 else 0 for command in sets]

    def leave(self):
        """Restore, and return how long that took."""
        began = self.now
        self.requester.restore(self.now)
        self.run(20, until=lambda: self.requester.restored)
        took = self.now - began
        assert self.requester.restored
        self.run(self._latency + self._tick_s)
        return took


class Flown(NamedTuple):
    """One flight with us, and the same without. Times count from our connecting."""

    bench: Bench
    alone: Pilot
    connected_s: float

    def cost(self, start):
        return self.bench.pilot.cost(self.alone, self.connected_s + start, self.bench.now, self.connected_s)

    def share_of_room(self, capacity, start=20.0):
        span = self.connected_s + start, self.bench.now
        without = self.alone.bytes_per_s(*span)
        return (self.bench.pilot.bytes_per_s(*span) - without) / (capacity - without)


def beside_the_pilot(kind, seconds, connected_s=1.0, **options):
    alone, bench = (Bench(kind, **options).run(connected_s) for _ in range(2))
    for flight in (alone, bench.connect()):
        flight.run(seconds, commands_every=1.03)
    return Flown(bench, alone.pilot, connected_s)
