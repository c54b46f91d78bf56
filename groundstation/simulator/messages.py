"""The fields of each message, as columns. `now` is µs since the start, `stamp` µs on the vehicle's clock."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator.airframes import GRAVITY
from groundstation.simulator.chance import Ints
from groundstation.simulator.flight import Flight
from groundstation.simulator.frames import payload_dtype
from groundstation.simulator.personalities import PERSONALITY_TRAITS, STATUS_MESSAGES
from groundstation.simulator.quaternions import Floats, length, to_euler
from groundstation.simulator.scenarios import ARMING_S, TAKE_OFF_S
from groundstation.simulator.sensors import Sensors, bearing_deg, place_of
from groundstation.simulator.streams import PARAMETER_COUNT

Fields = dict[str, Any]

_GPS_FIX_INTERVAL_US = 200_000
_UNKNOWN = 65535
_ACCEL_GYRO_BITS, _MAG_BITS = 0b000_111_111, 0b111_000_000
_IMU_CELSIUS = 35.0
_HOVER_THROTTLE = 35
_TAILSITTER = 19  # the MAV_TYPE, whose name differs between versions of pymavlink


def _axes(suffix: str, vectors: Floats) -> Fields:
    return {axis + suffix: values for axis, values in zip("xyz", vectors, strict=True)}


def _rates(rate: Floats) -> Fields:
    return dict(zip(("rollspeed", "pitchspeed", "yawspeed"), rate, strict=True))


class Messages:
    """One method for each message, named after it."""

    def __init__(self, flight: Flight, is_gimbal: bool = False) -> None:
        self._sensors = Sensors(flight)
        self._trajectory = self._sensors.trajectory
        self._traits = PERSONALITY_TRAITS[flight.personality]
        self._is_gimbal = is_gimbal
        self._is_tailsitter = flight.faults.tailsitter

    def fields(self, name: str, now: Ints, stamp: Ints) -> Fields:
        if name in STATUS_MESSAGES:
            names = payload_dtype(name).names or ()
            stamps = {"time_boot_ms": stamp // 1000, "time_usec": stamp}
            return {field: stamps.get(field, 1) for field in names}
        method: Callable[[Ints, Ints], Fields] = getattr(self, f"_{name.lower()}")
        return method(now, stamp)

    def _heartbeat(self, now: Ints, stamp: Ints) -> Fields:
        t, traits = now / 1e6, self._traits
        armed = t >= ARMING_S
        in_flight = np.where(self._trajectory.in_stunt(t), traits.modes.aerobatic, traits.modes.cruising)
        if self._is_gimbal:
            return {"type": mavlink.MAV_TYPE_GIMBAL, "autopilot": mavlink.MAV_AUTOPILOT_INVALID}
        fields = {
            "type": mavlink.MAV_TYPE_FIXED_WING if traits.fixed_wing else mavlink.MAV_TYPE_QUADROTOR,
            "autopilot": (
                mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA if traits.ardupilot else mavlink.MAV_AUTOPILOT_PX4
            ),
            "base_mode": mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
            | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * armed,
            "custom_mode": np.where(t > TAKE_OFF_S, in_flight, traits.modes.on_ground),
            "system_status": np.where(armed, mavlink.MAV_STATE_ACTIVE, mavlink.MAV_STATE_STANDBY),
            "mavlink_version": 3,
        }
        if self._is_tailsitter:
            fields["type"] = _TAILSITTER
            if traits.ardupilot:
                fields["custom_mode"] = mavlink.PLANE_MODE_QLOITER
        return fields

    def _param_value(self, now: Ints, stamp: Ints) -> Fields:
        """One of a download."""
        index = now // 1000 % PARAMETER_COUNT
        names = np.char.add(b"FILLER_", index.astype("S"))
        return {"param_id": names, "param_count": PARAMETER_COUNT, "param_index": index, "param_type": 9}

    def _global_position_int(self, now: Ints, stamp: Ints) -> Fields:
        position, velocity, _ = self._trajectory.track(now / 1e6)
        latitude, longitude, altitude = place_of(position)
        return {
            "time_boot_ms": stamp // 1000,
            "lat": 1e7 * latitude,
            "lon": 1e7 * longitude,
            "alt": 1e3 * altitude,
            "relative_alt": -1e3 * position[2],
            **dict(zip(("vx", "vy", "vz"), 100 * velocity, strict=True)),
            "hdg": np.floor(100 * self._sensors.heading_deg(now)),
        }

    def _integer_imu(self, now: Ints) -> Fields:
        gyro, accel, mag = self._sensors.imu(now)
        readings = _axes("gyro", 1e3 * gyro) | _axes("acc", 1e3 / GRAVITY * accel) | _axes("mag", 1e3 * mag)
        return readings | {"temperature": 100 * _IMU_CELSIUS}

    def _raw_imu(self, now: Ints, stamp: Ints) -> Fields:
        return {"time_usec": stamp} | self._integer_imu(now)

    def _scaled_imu(self, now: Ints, stamp: Ints) -> Fields:
        # Sampled on the millisecond, so that the coarse stamp is exact.
        return {"time_boot_ms": stamp // 1000} | self._integer_imu(now - stamp % 1000)

    def _highres_imu(self, now: Ints, stamp: Ints) -> Fields:
        gyro, accel, mag = self._sensors.imu(now)
        mag_scale = 1e6 if self._traits.ardupilot else 1  # ArduPilot 4.6's own mistake
        return {
            "time_usec": stamp,
            **_axes("gyro", gyro),
            **_axes("acc", accel),
            **_axes("mag", mag_scale * mag),
            "temperature": _IMU_CELSIUS,
            "fields_updated": _ACCEL_GYRO_BITS | _MAG_BITS * mag.any(axis=0),
        }

    def _attitude(self, now: Ints, stamp: Ints) -> Fields:
        attitude, rate, _ = self._sensors.view(now - stamp % 1000)
        return {"time_boot_ms": stamp // 1000} | to_euler(attitude) | _rates(rate)

    def _attitude_quaternion(self, now: Ints, stamp: Ints) -> Fields:
        attitude, rate, _ = self._sensors.estimate(now - stamp % 1000)
        components = dict(zip(("q1", "q2", "q3", "q4"), attitude, strict=True))
        return {"time_boot_ms": stamp // 1000} | components | _rates(rate)

    def _simstate(self, now: Ints, stamp: Ints) -> Fields:
        t = (now - stamp % 1000) / 1e6  # the instant of its ATTITUDE
        attitude, rate, force = self._trajectory.motion(t)
        latitude, longitude, _ = 1e7 * place_of(self._trajectory.track(t).position)
        place = {"lat": latitude, "lng": longitude}
        return to_euler(attitude) | _axes("gyro", rate) | _axes("acc", force) | place

    def _att_pos_mocap(self, now: Ints, stamp: Ints) -> Fields:
        t = now / 1e6
        position = _axes("", self._trajectory.track(t).position)
        return {"time_usec": stamp, "q": self._trajectory.motion(t).attitude.T} | position

    def _gps_raw_int(self, now: Ints, stamp: Ints) -> Fields:
        age = stamp % _GPS_FIX_INTERVAL_US  # a faster stream repeats the last fix
        valid, (latitude, longitude, altitude), velocity = self._sensors.gps(now - age)
        return {
            "time_usec": stamp - age,
            "fix_type": np.where(valid, mavlink.GPS_FIX_TYPE_3D_FIX, mavlink.GPS_FIX_TYPE_NO_FIX),
            "lat": 1e7 * latitude * valid,
            "lon": 1e7 * longitude * valid,
            "alt": 1e3 * altitude * valid,
            "eph": np.where(valid, 90, _UNKNOWN),
            "epv": np.where(valid, 140, _UNKNOWN),
            "vel": np.where(valid, 100 * length(velocity[:2]), _UNKNOWN),
            "cog": np.where(valid, np.rint(100 * bearing_deg(velocity)) % 36000, _UNKNOWN),
            "satellites_visible": 14 * valid,
        }

    def _vfr_hud(self, now: Ints, stamp: Ints) -> Fields:
        t = now / 1e6
        position, velocity, _ = self._trajectory.track(t)
        load = length(self._trajectory.motion(t).force) / GRAVITY
        return {
            "airspeed": self._sensors.airspeed(now),
            "groundspeed": length(velocity[:2]),
            "alt": place_of(position)[2],
            "climb": -velocity[2],
            "heading": np.floor(self._sensors.heading_deg(now)),
            "throttle": np.minimum(_HOVER_THROTTLE * load, 100) * (t > TAKE_OFF_S),
        }
