"""Reads the few named parameters that say how fast a vehicle may be asked, and how it uses its sensors.

The replies reach the session in the stream, like any other frame.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.outbound import Outbound
from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.needs import is_winged

LOOP_RATE = "SCHED_LOOP_RATE"
# From ArduPilot 4.7, every system id from the first to the second counts as the pilot's station.
PILOTS_ID, PILOTS_HIGHEST_ID = "MAV_GCS_SYSID", "MAV_GCS_SYSID_HI"
PILOTS_ID_BEFORE_4_7 = "SYSID_MYGCS"
_OF_ARDUPILOT = (
    *(PILOTS_ID, PILOTS_HIGHEST_ID, LOOP_RATE, "INS_GYRO_FILTER"),
    *("AHRS_TRIM_X", "AHRS_TRIM_Y", "COMPASS_DEC", "COMPASS_USE", "EK3_SRC1_YAW"),
)
_OF_PLANE = ("Q_ENABLE", "PTCH_TRIM_DEG", "Q_TAILSIT_ENABLE", "Q_TRIM_PITCH")
_OF_PX4 = ("EKF2_MAG_DECL", "EKF2_EV_CTRL")
# Those that matter only for some values of another. None is for a name that older firmware lacks.
_FOLLOW_UPS: dict[str, tuple[str, Callable[[float | None], bool]]] = {
    PILOTS_ID_BEFORE_4_7: (PILOTS_ID, lambda value: value is None),
    "COMPASS_USE2": ("COMPASS_USE", lambda value: value == 0),
    "COMPASS_USE3": ("COMPASS_USE2", lambda value: value == 0),
    "COMPASS_AUTODEC": ("COMPASS_DEC", bool),
    "FLIGHT_OPTIONS": ("PTCH_TRIM_DEG", bool),
    "TRIM_PITCH_CD": ("PTCH_TRIM_DEG", lambda value: value is None),
}
_REPLY_BYTES = 37
# ArduPilot's loop rates as it leaves the factory, and the share of that at which it will send a message.
_PLANE_LOOP_HZ, _QUADPLANE_LOOP_HZ, _COPTER_LOOP_HZ = 50, 300, 400
_LOOP_SHARE = 0.8
_SLOWEST_LOOP_HZ, _FASTEST_LOOP_HZ = 10, 100_000  # any other value is damaged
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
        self._replied_at: deque[float] = deque(maxlen=2 * tuning.DOWNLOAD_FRAMES)
        self.read_afresh()

    def read_afresh(self) -> None:
        self._values.clear()
        self._to_read = deque(self._names * tuning.PARAMETER_ROUNDS)
        if self._is_ardupilot:
            for _ in range(tuning.LOOP_RATE_EXTRA_TRIES):
                self._to_read.insert(self._names.index(LOOP_RATE), LOOP_RATE)

    @property
    def ceiling_hz(self) -> float:
        """Above this, ArduPilot refuses and puts a text on the pilot's screen."""
        if not self._is_ardupilot:
            return math.inf
        loop_hz = self._values.get(LOOP_RATE, 0)
        if not _SLOWEST_LOOP_HZ <= loop_hz <= _FASTEST_LOOP_HZ:
            other_hz = _QUADPLANE_LOOP_HZ if is_winged(self._heartbeat) else _COPTER_LOOP_HZ
            loop_hz = _PLANE_LOOP_HZ if self._heartbeat.type in _SLOW_LOOPS else other_hz
        shortest_interval_ms = max(int(1000 / (_LOOP_SHARE * loop_hz)), 1)
        return 1000 / shortest_interval_ms

    def replies_since(self, time: float) -> int:
        return sum(at >= time for at in self._replied_at)

    def observe(self, value: Any, now: float) -> None:
        if value.param_id in self._names:
            self._values[value.param_id] = value.param_value
            self._replied_at.append(now)
            if value.param_id in (PILOTS_ID, PILOTS_HIGHEST_ID, PILOTS_ID_BEFORE_4_7):
                self._keep_off_the_pilots_ids()

    def _keep_off_the_pilots_ids(self) -> None:
        lowest = self._values.get(PILOTS_ID, self._values.get(PILOTS_ID_BEFORE_4_7))
        if lowest is not None:
            highest = max(lowest, self._values.get(PILOTS_HIGHEST_ID, lowest))
            self._outbound.keep_off({system for system in range(256) if lowest <= system <= highest})

    def tick(self, now: float, bytes_per_s: float) -> None:
        """Ask for the next one, if its reply fits in so many bytes a second."""
        while self._to_read and now >= self._next_at:
            name = self._to_read.popleft()
            first, matters = _FOLLOW_UPS.get(name, (name, lambda value: True))
            if name not in self._values and matters(self._values.get(first)):
                vehicle = self._heartbeat.get_srcSystem(), self._heartbeat.get_srcComponent()
                self._outbound.send(mavlink.MAVLink_param_request_read_message(*vehicle, name.encode(), -1))
                self._next_at = now + max(_REPLY_BYTES / bytes_per_s, tuning.LEAST_PARAMETER_PAUSE_S)
