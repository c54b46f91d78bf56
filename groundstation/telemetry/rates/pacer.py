"""Decides how fast the IMU may be asked for: what the user wants, and what the link will bear."""

import math
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.notices import Notice
from groundstation.telemetry.rates.meter import Meter, Span

DEFAULT_HZ = 100.0
# Each is a whole number of milliseconds, which is all that ArduPilot keeps.
STEPS_HZ = (1000.0, 500.0, 333.0, 250.0, 200.0, 100.0, 50.0, 40.0, 25.0, 20.0, 10.0, 5.0, 2.0, 1.0)
RADIO_BYTES_PER_SECOND = 5760.0
OUR_SHARE = 0.48  # just under half
TOTAL_SHARE = 0.8  # with the pilot's streams, leaving room for commands and parameters

LOW_TXBUF = 50  # percent free, below which ArduPilot slows the pilot's streams too
LOSS_RISE = 0.12
HARMLESS_HZ = 10.0  # too little to be what crowds a link, unless its radio says so
SETTLE_S = 2.5
RECOVER_AFTER_S = 30.0


def step_below(hz: float) -> float:
    return next((step for step in STEPS_HZ if step < hz), min(hz, STEPS_HZ[-1]))


class Pacer:
    def __init__(self, wanted_hz: float | None, bytes_per_second: float | None) -> None:
        self.wanted_hz = wanted_hz
        self._port_capacity = bytes_per_second
        self._has_radio = False
        self._fits_hz = self._throttle_hz = math.inf
        self._fitted: tuple[float | None, bool] | None = None
        self._reason = ""
        self._crowded_at = self._changed_at = self._judged_at = self._raised_at = -math.inf
        self._recover_after = RECOVER_AFTER_S
        self._usual_loss = 0.0
        self._loss_before_backing_off: float | None = None

    @property
    def hz(self) -> float:
        return min(self.wanted_hz or DEFAULT_HZ, self._fits_hz, self._throttle_hz)

    @property
    def is_slow(self) -> bool:
        return self._has_radio or self._port_capacity is not None

    @property
    def notice(self) -> Notice | None:
        if self._throttle_hz == self.hz:
            return Notice(
                "rate-backed-off",
                f"The IMU request was cut to {self.hz:g} Hz to protect the pilot's link: {self._reason}. "
                "It rises again if the link allows. Use a faster link, or slow other streams.",
            )
        # Getting less than 100 Hz from a radio is no news, unless the user wanted more or it is very little.
        if self._fits_hz < (self.wanted_hz or 20):
            return Notice(
                "rate-limited",
                f"This link has room for the IMU at only {self.hz:g} Hz. "
                "Use a faster link, or slow the streams that the pilot's station asks for.",
            )
        return None

    def want(self, hz: float) -> None:
        self.wanted_hz, self._throttle_hz, self._recover_after = hz, math.inf, RECOVER_AFTER_S

    def observe_radio(self, status: Any, now: float) -> None:
        # Wi-Fi bridges send this message too, under other ids, and some leave txbuf at 0.
        is_radio = status.get_srcComponent() == mavlink.MAV_COMP_ID_TELEMETRY_RADIO
        self._has_radio |= is_radio
        if status.txbuf < LOW_TXBUF and (is_radio or status.txbuf):
            self._crowded_at = now

    def fit(self, now: float, cost: Callable[[float], float], others: float) -> None:
        """Budget a slow link, given our bytes a second at each IMU rate, and everyone else's."""
        if self._fitted == (self.wanted_hz, self._has_radio):
            return
        self._fitted, self._changed_at = (self.wanted_hz, self._has_radio), now
        capacity = self._port_capacity or math.inf
        # What a radio carries through the air is a guess, which a rate from the user overrules.
        if self._has_radio and self.wanted_hz is None:
            capacity = min(capacity, RADIO_BYTES_PER_SECOND)
        room = min(TOTAL_SHARE * capacity - others, math.inf if self.wanted_hz else OUR_SHARE * capacity)
        hz = self.wanted_hz or DEFAULT_HZ
        while cost(hz) > room and step_below(hz) < hz:
            hz = step_below(hz)
        self._fits_hz = hz

    def steer(self, meter: Meter, running_hz: float, is_starved: bool) -> None:
        """Halve the rate when the link suffers, and try a step up after a long calm."""
        now = meter.now
        if meter.is_silent:
            self._changed_at = now
        if now < self._changed_at + SETTLE_S:
            return
        if self._crowded_at > max(self._changed_at + SETTLE_S, now - SETTLE_S):
            self._back_off(now, running_hz, "the radio's buffer was filling")
        elif self._loss_has_climbed(meter) and running_hz > HARMLESS_HZ:
            self._back_off(now, running_hz, "packets were being lost")
        elif is_starved and self.is_slow and running_hz > HARMLESS_HZ:
            self._back_off(now, running_hz, "the vehicle could not fit it in")
        elif now > self._changed_at + self._recover_after:
            self._recover(now)

    def _back_off(self, now: float, running_hz: float, reason: str) -> None:
        if now - self._raised_at < RECOVER_AFTER_S:
            self._recover_after = min(2 * self._recover_after, 16 * RECOVER_AFTER_S)
        self._raised_at = -math.inf
        self._throttle_hz = min(step_below(0.51 * min(running_hz, self.hz)), self.hz)
        self._reason, self._changed_at = reason, now

    def _recover(self, now: float) -> None:
        self._fitted, self._changed_at = None, now
        if self._throttle_hz < math.inf:
            higher = min((step for step in STEPS_HZ if step > self._throttle_hz), default=math.inf)
            self._throttle_hz = higher if higher < self._fits_hz else math.inf
            self._raised_at = now

    def _loss_has_climbed(self, meter: Meter) -> bool:
        since = max(self._changed_at + 1, self._judged_at)
        spans = (meter.span(seconds, since) for seconds in (3.0, 6.0, 12.0))
        span = next((span for span in spans if span and span.packets >= 150), None)
        if span is None:
            return False
        self._judged_at = meter.now
        before, self._loss_before_backing_off = self._loss_before_backing_off, None
        # If sending less got no greater share through, the loss is not our doing.
        if before is not None and 1 - span.loss < 1.15 * (1 - before):
            self._usual_loss = min(span.loss, before)
        self._usual_loss = min(self._usual_loss, span.loss + _uncertainty(span))
        if span.loss - _uncertainty(span) <= self._usual_loss + LOSS_RISE:
            return False
        self._loss_before_backing_off = span.loss
        return True


def _uncertainty(span: Span) -> float:
    """Two standard deviations of the measured loss."""
    return 2 * math.sqrt(span.loss * (1 - span.loss) / span.packets)
