"""Reads the few named parameters that say how fast a vehicle may be asked, and how it uses its sensors.

The replies reach the session in the stream, like any other frame.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.rates.needs import is_winged

LOOP_RATE = "SCHED_LOOP_RATE"
_OF_ARDUPILOT = (LOOP_RATE, "AHRS_TRIM_X", "AHRS_TRIM_Y", "COMPASS_DEC", "COMPASS_USE", "EK3_SRC1_YAW")
_OF_PLANE = ("PTCH_TRIM_DEG", "Q_TAILSIT_ENABLE", "Q_TRIM_PITCH")
_OF_PX4 = ("EKF2_MAG_DECL", "EKF2_EV_CTRL")
# Those that matter only for some values of another. None is for a name that older firmware lacks.
_FOLLOW_UPS: dict[str, tuple[str, Callable[[float | None], bool]]] = {
    "COMPASS_USE2": ("COMPASS_USE", lambda value: value == 0),
    "COMPASS_USE3": ("COMPASS_USE2", lambda value: value == 0),
    "COMPASS_AUTODEC": ("COMPASS_DEC", bool),
    "FLIGHT_OPTIONS": ("PTCH_TRIM_DEG", bool),
    "TRIM_PITCH_CD": ("PTCH_TRIM_DEG", lambda value: value is None),
}
REPLY_BYTES, SHARE_OF_SPARE, LEAST_PAUSE_S = 37, 0.25, 0.3
ROUNDS = 2  # a name that the firmware does not have gets no reply
_SLOW_LOOPS = (
    mavlink.MAV_TYPE_FIXED_WING,
    mavlink.MAV_TYPE_GROUND_ROVER,
    mavlink.MAV_TYPE_SURFACE_BOAT,
    mavlink.MAV_TYPE_ANTENNA_TRACKER,
)


class Parameters:
    def __init__(self, outbound: Outbound, heartbeat: Any) -> None:
        self._outbound, self._heartbeat = outbound, heartbeat
        self._is_ardupilot = heartbeat.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        names: tuple[str, ...] = _OF_PX4 * (heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4)
        if self._is_ardupilot:
            names = _OF_ARDUPILOT + _OF_PLANE * is_winged(heartbeat)
        for name, (first, _) in _FOLLOW_UPS.items():
            names += (name,) * (first in names)
        self._names = names
        self._values: dict[str, float] = {}
        self._to_read: deque[str] = deque()
        self._next_at = -math.inf
        self._replied_at: deque[float] = deque(maxlen=8)
        self.read_afresh()

    def read_afresh(self) -> None:
        self._values.clear()
        self._to_read = deque((LOOP_RATE,) * 3 * self._is_ardupilot + self._names * ROUNDS)

    @property
    def ceiling_hz(self) -> float:
        """Above this, ArduPilot refuses and puts a text on the pilot's screen."""
        if not self._is_ardupilot:
            return math.inf
        # Where it does not tell, the factory's loop rate.
        kind = self._heartbeat.type
        usual = 50 if kind in _SLOW_LOOPS else 300 if is_winged(self._heartbeat) else 400
        loop_hz = self._values.get(LOOP_RATE, usual)
        return 1000 / max(int(1e6 / (loop_hz if 10 <= loop_hz <= 1e5 else usual) / 800), 1)

    def replies_since(self, time: float) -> int:
        return sum(at >= time for at in self._replied_at)

    def observe(self, value: Any, now: float) -> None:
        if value.param_id in self._names:
            self._values[value.param_id] = value.param_value
            self._replied_at.append(now)

    def tick(self, now: float, spare_bytes_per_s: float) -> None:
        while self._to_read and now >= self._next_at:
            name = self._to_read.popleft()
            first, matters = _FOLLOW_UPS.get(name, (name, lambda value: True))
            if name not in self._values and matters(self._values.get(first)):
                vehicle = self._heartbeat.get_srcSystem(), self._heartbeat.get_srcComponent()
                self._outbound.send(mavlink.MAVLink_param_request_read_message(*vehicle, name.encode(), -1))
                self._next_at = now + max(REPLY_BYTES / (SHARE_OF_SPARE * spare_bytes_per_s), LEAST_PAUSE_S)
