"""A telemetry radio: a buffer in the air that drains at the link's rate. Times are µs since the start."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator.flight import Faults
from groundstation.simulator.frames import Frames

REPORT_EVERY_US = 1_000_000
_SYSTEM, _COMPONENT = ord("3"), ord("D")


@dataclass(frozen=True)
class Model:
    bytes_per_s: float
    buffer_bytes: int
    tells_autopilot: bool  # how full its buffer is
    tells_ground: bool  # with RADIO_STATUS, whose txbuf is that of the idle uplink


_MODELS = {
    "sik": Model(3000, 2048, tells_autopilot=True, tells_ground=True),
    "mlrs": Model(1547, 2048, tells_autopilot=True, tells_ground=True),
    "elrs": Model(1470, 1024, tells_autopilot=False, tells_ground=False),
    "elrs-flow": Model(1470, 1024, tells_autopilot=True, tells_ground=False),
    None: Model(math.inf, 2048, tells_autopilot=False, tells_ground=True),
}


class Radio:
    def __init__(self, faults: Faults) -> None:
        model = _MODELS[faults.radio]
        self.model = replace(
            model,
            bytes_per_s=faults.radio_bytes_per_s or model.bytes_per_s,
            buffer_bytes=faults.radio_buffer_bytes or model.buffer_bytes,
        )
        self._halved = [(1e6 * start, 1e6 * end) for start, end in faults.radio_halved]
        self._empty_at = 0.0
        self._next_report = REPORT_EVERY_US
        self._encoder = mavlink.MAVLink(None, _SYSTEM, _COMPONENT)

    def carry(self, frames: Frames, until: int) -> Frames:
        """The frames that get through, and the ground radio's reports, each at its time of arrival."""
        carried = []
        while self.model.tells_ground and self._next_report <= until:
            earlier, frames = frames.split(self._next_report)
            carried += [self._queue(earlier), self._ground_report(self._next_report)]
            self._next_report += REPORT_EVERY_US
        return Frames.join([*carried, self._queue(frames)])

    def free_percent(self, now: int) -> int:
        return round(100 * self._free_bytes(now) / self.model.buffer_bytes)

    def _us_per_byte(self, now: float) -> float:
        is_halved = any(start <= now < end for start, end in self._halved)
        return (2e6 if is_halved else 1e6) / self.model.bytes_per_s

    def _free_bytes(self, now: int) -> float:
        return self.model.buffer_bytes - max(self._empty_at - now, 0) / self._us_per_byte(now)

    def _queue(self, frames: Frames) -> Frames:
        if not len(frames):
            return frames
        arrivals = np.full(len(frames), -1)
        sent = zip(frames.time_us.tolist(), frames.lengths.tolist(), strict=True)
        for index, (now, size) in enumerate(sent):
            if size <= self._free_bytes(now):
                self._empty_at = max(self._empty_at, now) + size * self._us_per_byte(now)
                arrivals[index] = math.ceil(self._empty_at)
        return frames.at(arrivals)[arrivals >= 0]

    def _ground_report(self, now: int) -> Frames:
        status = self._encoder.radio_status_encode(
            rssi=190, remrssi=185, txbuf=100, noise=40, remnoise=42, rxerrors=0, fixed=0
        )
        frame = status.pack(self._encoder, force_mavlink1=True)
        self._encoder.seq = (self._encoder.seq + 1) % 256
        return Frames.single(now, frame)
