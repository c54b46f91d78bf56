"""Everything that is asked of one vehicle, from its first heartbeat until its intervals are back."""

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.notices import Notice
from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.rates.changes import Changes, put_all_back
from groundstation.telemetry.rates.commands import HURRIED_PATIENCE_S, Commander, Steps
from groundstation.telemetry.rates.meter import Meter, Seen, Span
from groundstation.telemetry.rates.needs import Message, needs_of
from groundstation.telemetry.rates.notices import explain, not_restored
from groundstation.telemetry.rates.pacer import Pacer
from groundstation.telemetry.rates.stream import Stream

# Long enough to hear a radio's report and to see what already flows.
LISTEN_FIRST_S = 1.0
RESTORE_SILENCE_S = 3.0
RESTORE_LIMIT_S = 5.5


class Negotiation:
    def __init__(self, outbound: Outbound, heartbeat: Any, pacer: Pacer, imu: str | None) -> None:
        self.vehicle = heartbeat.get_srcSystem(), heartbeat.get_srcComponent()
        self.is_over = False
        self._meter, self._pacer = Meter(), pacer
        self.commander = Commander(outbound, self.vehicle, self._meter)
        self._changes: Changes = {}
        self._streams = [
            Stream(need, self.commander, self._meter, self._changes, heartbeat.autopilot)
            for need in needs_of(heartbeat, imu)
        ]
        self.imu = self._streams[0]
        self._is_px4 = heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4
        self._steps = self._keep_streaming()
        self._has_listened = False
        self._restore_began: float | None = None
        self._in_doubt: set[Message] = set()

    @property
    def notices(self) -> list[Notice]:
        if self._restore_began is not None:
            return [not_restored(self._in_doubt)] if self.is_over and self._in_doubt else []
        return explain(self._streams, self._pacer, self._is_px4)

    def start_over(self) -> None:
        for stream in self._streams:
            stream.start_over()

    def tick(self, now: float, seen: Seen) -> None:
        if self._restore_began is None:
            self._meter.update(now, seen)
            self._advance()
        elif not self.is_over:
            self._meter.now = now
            last_sign = max(self._restore_began, self.commander.answered_at or self._restore_began)
            out_of_time = now >= min(last_sign + RESTORE_SILENCE_S, self._restore_began + RESTORE_LIMIT_S)
            if out_of_time:
                for message in self._in_doubt & self._changes.keys():
                    self.commander.set_blindly(message.id, self._changes[message].earlier)
            else:
                next(self._steps, None)
            self.is_over = out_of_time or not self._changes

    def restore(self, now: float) -> None:
        if self._restore_began is None:
            self._restore_began, self._in_doubt = now, set(self._changes)
            self.commander.patience = HURRIED_PATIENCE_S
            self._steps = put_all_back(self.commander, self._changes, self._in_doubt)
            self.is_over = not self._changes

    def _advance(self) -> None:
        self._has_listened |= self._meter.span(LISTEN_FIRST_S) is not None
        if not self._has_listened:
            return
        before = self._pacer.hz
        self._pace()
        # Relieving the link cannot wait for an answer that the crowding may be keeping from us.
        if self._pacer.hz < before:
            self._steps = self._keep_streaming()
        next(self._steps)

    def _keep_streaming(self) -> Steps[None]:
        while True:
            yield from self._serve_one()
            yield

    def _serve_one(self) -> Steps[None]:
        """The first stream that needs anything, so that the others follow the rate that the IMU gets."""
        rates = {stream: stream.need.hz(self._imu_hz(), self._pacer.is_slow) for stream in self._streams}
        for stream, hz in rates.items():
            if stream.is_too_fast(hz):
                return (yield from stream.slow_down(hz))
        for stream, hz in rates.items():
            if not self._meter.is_silent and stream.is_due(hz):
                return (yield from stream.arrange(hz, is_essential=stream is self.imu))

    def _imu_hz(self) -> float:
        return min(self._pacer.hz, self.imu.setbacks.ceiling_hz)

    def _pace(self) -> None:
        span = self._meter.span(3.0) or self._meter.span(LISTEN_FIRST_S)
        self._pacer.fit(self._meter.now, self._cost, self._others_traffic(span) if span else 0.0)
        if self._changes:
            is_starved = self.imu.message in self._changes and self.imu.is_starved()
            self._pacer.steer(self._meter, self._imu_hz(), is_starved)

    def _cost(self, imu_hz: float) -> float:
        return sum(stream.need.hz(imu_hz, True) * stream.message.size for stream in self._streams)

    def _others_traffic(self, span: Span) -> float:
        ours = sum(span.arriving_hz(stream.message.id) * stream.message.size for stream in self._streams)
        return max(span.bytes_per_second - ours, 0.0)
