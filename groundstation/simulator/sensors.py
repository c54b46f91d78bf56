"""What the instruments read: the truth, late and with noise. Times are microseconds since the start."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymavlink.mavextra import get_mag_field_ef

from groundstation.simulator.chance import Chance, Ints
from groundstation.simulator.flight import Flight
from groundstation.simulator.personalities import PERSONALITY_TRAITS
from groundstation.simulator.quaternions import (
    FORWARD,
    Floats,
    compose,
    inverse,
    length,
    pitched,
    rotate,
)
from groundstation.simulator.scenarios import LAP_S, LAP_START_S, TAKE_OFF_S, ramp
from groundstation.simulator.trajectory import Kinematics, lap_number, trajectory_of, within

_HOME_LATITUDE, _HOME_LONGITUDE, _HOME_ALTITUDE = -35.363261, 149.165230, 584.0
_METRES_PER_DEGREE = 111_319.5

_GYRO_NOISE = 0.002  # rad/s
_ACCEL_NOISE = 0.03  # m/s²
_MAG_NOISE = 0.002  # gauss
_GPS_POSITION_NOISE = 0.3  # m
_GPS_VELOCITY_NOISE = 0.05  # m/s
_AIRSPEED_NOISE = 0.2  # m/s
_GPS_LAG_S = 0.1

_BIAS_DIRECTION = np.array([[2.0], [-1.0], [2.0]]) / 3
_ROTOR_HZ = np.array([[83.3], [91.7], [137.9]])
_GYRO_SHAKE_PER_ACCEL = 0.01
_MAGNET_GAUSS = np.array([[0.12], [-0.25], [0.15]])

_ESTIMATE_ERROR = np.radians([[0.3], [0.3], [1.0]])
_ESTIMATE_WANDER_S = np.array([[13.0], [17.0], [41.0]])


class ImuReading(NamedTuple):
    gyro: Floats  # rad/s
    accel: Floats  # m/s²
    mag: Floats  # gauss


class GpsFix(NamedTuple):
    valid: NDArray[np.bool_]
    place: Floats
    velocity: Floats


def place_of(position: Floats) -> Floats:
    """Latitude, longitude and altitude, from metres north, east and down."""
    north, east, down = position
    longitude = _HOME_LONGITUDE + east / (_METRES_PER_DEGREE * np.cos(np.radians(_HOME_LATITUDE)))
    return np.array(
        [_HOME_LATITUDE + north / _METRES_PER_DEGREE, (longitude + 180) % 360 - 180, _HOME_ALTITUDE - down]
    )


class Sensors:
    def __init__(self, flight: Flight) -> None:
        self.trajectory = trajectory_of(flight)
        self._flight = flight
        self._traits = PERSONALITY_TRAITS[flight.personality]
        sources = ("gyro", "accel", "mag", "shake", "position", "velocity", "airspeed", "constants")
        self._noise = {name: Chance(flight.seed, name).vectors for name in sources}
        bias, self._phases = np.hsplit(self._noise["constants"](np.arange(2)), 2)
        self._gyro_bias = self._traits.gyro_bias * bias + flight.faults.gyro_bias * _BIAS_DIRECTION
        self._accel_bias = flight.faults.accel_bias * _BIAS_DIRECTION

    def imu(self, time_us: Ints) -> ImuReading:
        t = time_us / 1e6 - self._traits.imu_delay_s
        motion = self.trajectory.motion(t)
        gyro = motion.rate + self._gyro_bias + _GYRO_NOISE * self._noise["gyro"](time_us)
        accel = motion.force + self._accel_bias + _ACCEL_NOISE * self._noise["accel"](time_us)
        if self._flight.vibration:
            shake = self._shake(t, time_us)
            accel += shake
            gyro += _GYRO_SHAKE_PER_ACCEL * np.roll(shake, 1, axis=0)
        return ImuReading(gyro, accel, self._magnetometer(t, time_us, motion.attitude))

    def _shake(self, t: Floats, time_us: Ints) -> Floats:
        """Half of the power is in the rotors' tones, which alias, and half is broadband."""
        tones = np.sin(2 * np.pi * _ROTOR_HZ * t + self._phases)
        broadband = self._noise["shake"](time_us) / np.sqrt(2)
        return self._flight.vibration * ramp(t, TAKE_OFF_S, 0.5) * (tones + broadband)

    def _magnetometer(self, t: Floats, time_us: Ints, attitude: Floats) -> Floats:
        faults = self._flight.faults
        if faults.no_magnetometer:
            return np.zeros((3, len(t)))
        magnet = _MAGNET_GAUSS * within(time_us / 1e6, faults.magnetic_disturbances)
        field = rotate(inverse(attitude), self._earth_field(t))
        return field + magnet + _MAG_NOISE * self._noise["mag"](time_us)

    def _earth_field(self, t: Floats) -> Floats:
        """Looked up once a lap, since wind carries the plane away."""
        laps, lap_of_sample = np.unique(lap_number(t), return_inverse=True)
        places = place_of(self.trajectory.track(LAP_START_S + laps * LAP_S).position)
        angles_and_gauss = np.array([get_mag_field_ef(*place[:2]) for place in places.T]).T
        declination, dip = np.radians(angles_and_gauss[:2])
        level = np.cos(dip)
        direction = np.array([level * np.cos(declination), level * np.sin(declination), np.sin(dip)])
        return (angles_and_gauss[2] * direction)[:, lap_of_sample]

    def gps(self, fix_time_us: Ints) -> GpsFix:
        t = fix_time_us / 1e6
        track = self.trajectory.track(t - _GPS_LAG_S)
        return GpsFix(
            ~within(t, self._flight.faults.gps_outages),
            place_of(track.position + _GPS_POSITION_NOISE * self._noise["position"](fix_time_us)),
            track.velocity + _GPS_VELOCITY_NOISE * self._noise["velocity"](fix_time_us),
        )

    def airspeed(self, time_us: Ints) -> Floats:
        """A multicopter has no pitot tube, and reports its ground speed instead."""
        track = self.trajectory.track(time_us / 1e6)
        if not self._traits.fixed_wing:
            return length(track.velocity[:2])
        return np.abs(track.airspeed + _AIRSPEED_NOISE * self._noise["airspeed"](time_us)[0])

    def estimate(self, time_us: Ints) -> Kinematics:
        """What the autopilot believes: the truth in the airframe's axes, with a small error that wanders."""
        t = time_us / 1e6
        motion = self.trajectory.motion(t)
        error = _ESTIMATE_ERROR * np.sin(2 * np.pi * t / _ESTIMATE_WANDER_S + self._phases)
        attitude = compose(np.vstack([np.ones_like(t), error / 2]), motion.attitude)
        return _unpitched(motion._replace(attitude=attitude / length(attitude)), self._flight.faults.trim_deg)

    def view(self, time_us: Ints) -> Kinematics:
        """As ArduPilot shows it to the pilot: a tailsitter is level in hover."""
        return _unpitched(
            self.estimate(time_us), 90 * (self._flight.faults.tailsitter and self._traits.ardupilot)
        )

    def heading_deg(self, time_us: Ints) -> Floats:
        return bearing_deg(rotate(self.view(time_us).attitude, FORWARD))


def _unpitched(motion: Kinematics, degrees: float) -> Kinematics:
    if not degrees:
        return motion
    turn = pitched(degrees)
    return Kinematics(
        compose(motion.attitude, inverse(turn)), rotate(turn, motion.rate), rotate(turn, motion.force)
    )


def bearing_deg(vectors: Floats) -> Floats:
    return np.degrees(np.arctan2(vectors[1], vectors[0])) % 360
