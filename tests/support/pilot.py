"""What a pilot's station gets from a link. It reads the frames by itself, and shares no code with us."""

import lzma
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

IDS = {kind.msgname: number for number, kind in mavlink.mavlink_map.items()}
PILOTS_COMMAND = mavlink.MAV_CMD_DO_SET_SERVO
ONE_OFFS = {IDS[name] for name in ("COMMAND_ACK", "MESSAGE_INTERVAL", "PARAM_VALUE", "STATUSTEXT")}


def frame_size(data, at):
    is_v2 = data[at] == mavlink.PROTOCOL_MARKER_V2
    return data[at + 1] + (12 + 13 * (data[at + 2] & 1) if is_v2 else 8)


def arrivals_in(path):
    """Each frame of an undamaged telemetry log, with the seconds since its first."""
    data, at = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes(), 8
    while at < len(data):
        size = frame_size(data, at)
        yield (
            (int.from_bytes(data[at - 8 : at], "big") - int.from_bytes(data[:8], "big")) / 1e6,
            data[at : at + size],
        )
        at += size + 8


def frames_in(data):
    """Each frame, with its sender and its message id."""
    at = 0
    while at < len(data):
        is_v2, size = data[at] == mavlink.PROTOCOL_MARKER_V2, frame_size(data, at)
        frame = data[at : at + size]
        sender = tuple(frame[5:7] if is_v2 else frame[3:5])
        yield frame, sender, int.from_bytes(frame[7:10], "little") if is_v2 else frame[5]
        at += size


def packed(message, sender=(1, 1)):
    return message.pack(mavlink.MAVLink(None, *sender))


class Cost(NamedTuple):
    """Against the same flight without us."""

    kept: float  # the share of its rate that the worst hit stream keeps
    added_delay_s: float  # at the 95th percentile
    longest_gap_s: float  # in the attitude, over the whole run
    gap_without_s: float
    commands_lost: int  # more than without us


class Pilot:
    def __init__(self):
        self.arrivals = defaultdict(list)  # by message id
        self.sizes = defaultdict(list)
        self.delays, self.texts, self.commands, self.acknowledged = [], [], 0, 0

    def command(self):
        self.commands += 1
        message = mavlink.MAVLink_command_long_message(1, 1, PILOTS_COMMAND, 0, 14, 1500, 0, 0, 0, 0, 0)
        return packed(message, (255, 190))

    def hear(self, data, now):
        for frame, sender, message in frames_in(data):
            if sender != (1, 1):
                continue
            self.arrivals[message].append(now)
            self.sizes[message].append(len(frame))
            payload = frame[10 if frame[0] == mavlink.PROTOCOL_MARKER_V2 else 6 :][: frame[1]]
            if message == IDS["ATTITUDE"]:
                self.delays.append((now, now - int.from_bytes(payload[:4], "little") / 1000))
            elif message == IDS["COMMAND_ACK"]:
                self.acknowledged += int.from_bytes(payload[:2], "little") == PILOTS_COMMAND
            elif message == IDS["STATUSTEXT"]:
                self.texts.append(payload[1:51].split(b"\0")[0].decode(errors="replace"))

    def count(self, message, start, end):
        return sum(start <= time < end for time in self.arrivals.get(message, ()))

    def hz(self, name, start, end):
        return self.count(IDS[name], start, end) / (end - start)

    def bytes_per_s(self, start, end):
        heard = (zip(self.arrivals[m], sizes, strict=True) for m, sizes in self.sizes.items())
        return sum(size for stream in heard for time, size in stream if start <= time < end) / (end - start)

    def delay(self, start, end):
        return np.percentile([delay for time, delay in self.delays if start <= time < end] or [np.inf], 95)

    def longest_gap(self, start, end, name="ATTITUDE"):
        return np.diff([start, *(t for t in self.arrivals[IDS[name]] if start < t < end), end]).max()

    def cost(self, alone, start, end, connected=0.0):
        """A frame may fall on either side of the span's ends, so one is forgiven."""
        streams = [m for m in alone.arrivals if m not in ONE_OFFS and alone.count(m, start, end) >= 10]
        return Cost(
            min((self.count(m, start, end) + 1) / alone.count(m, start, end) for m in streams),
            self.delay(start, end) - alone.delay(start, end),
            self.longest_gap(connected, end),
            alone.longest_gap(connected, end),
            (self.commands - self.acknowledged) - (alone.commands - alone.acknowledged),
        )
