"""The true state at any time, looked up in a table of the take-off and one lap."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundstation.simulator import airframes
from groundstation.simulator.airframes import STEP_S
from groundstation.simulator.flight import Flight
from groundstation.simulator.personalities import PERSONALITY_TRAITS
from groundstation.simulator.quaternions import (
    DOWN,
    FORWARD,
    RIGHT,
    Floats,
    body_rates,
    compose,
    inverse,
    length,
    pitched,
    rotate,
)
from groundstation.simulator.scenarios import LAP_S, LAP_START_S, PLANS, Plan, Spin


class Kinematics(NamedTuple):
    attitude: Floats  # quaternions, body to earth
    rate: Floats  # rad/s, body axes
    force: Floats  # specific force in m/s², body axes


class Track(NamedTuple):
    position: Floats  # metres north, east and down from the start
    velocity: Floats
    airspeed: Floats  # along the nose, as a pitot tube reads it


def lap_number(t: Floats) -> Floats:
    """0 from the start to the end of the first lap."""
    return np.maximum(np.floor((t - LAP_START_S) / LAP_S), 0)


def _time_in_table(t: Floats) -> Floats:
    return np.maximum(t - lap_number(t) * LAP_S, 0)


def _look_up(table: Floats, t: Floats) -> Floats:
    steps = _time_in_table(t) / STEP_S
    row = steps.astype(np.intp)
    before = table.take(row, axis=0)
    return (before + (table.take(row + 1, axis=0) - before) * (steps - row)[:, None]).T.copy()


class Trajectory:
    def __init__(self, plan: Plan, fixed_wing: bool, wind: float, imu_pitch_deg: float) -> None:
        # A few steps past the lap's end, so that the differences there are central too.
        t = np.arange(round((LAP_START_S + LAP_S) / STEP_S) + 5, dtype=np.float64) * STEP_S
        attitude, velocity = (airframes.fly_plane if fixed_wing else airframes.fly_copter)(plan, t, wind)
        if imu_pitch_deg:  # from here on, the body's axes are the IMU's
            attitude = compose(attitude, pitched(imu_pitch_deg))
        to_body = inverse(attitude)
        force = rotate(to_body, airframes.specific_force(velocity))
        airspeed = np.maximum(rotate(to_body, velocity - airframes.wind_velocity(t, wind))[0], 0)
        position = airframes.integral(velocity)
        self._motion = np.vstack([attitude, body_rates(attitude, STEP_S), force]).T.copy()
        self._track = np.vstack([position, velocity, airspeed]).T.copy()
        self._drift_per_lap = airframes.lap_change(position)
        self._stunt_spans = [(stunt.start, stunt.end) for stunt in plan.stunts]

    def motion(self, t: Floats) -> Kinematics:
        rows = _look_up(self._motion, t)
        return Kinematics(rows[:4] / length(rows[:4]), rows[4:7], rows[7:])

    def track(self, t: Floats) -> Track:
        rows = _look_up(self._track, t)
        return Track(rows[:3] + self._drift_per_lap * lap_number(t), rows[3:6], rows[6])

    def in_stunt(self, t: Floats) -> NDArray[np.bool_]:
        return within(_time_in_table(t), self._stunt_spans)


def within(t: Floats, spans: ArrayLike) -> NDArray[np.bool_]:
    starts, ends = np.reshape(spans, (-1, 2)).T[:, :, None]
    return ((starts <= t) & (t < ends)).any(axis=0)


_cached_trajectory = lru_cache(maxsize=4)(Trajectory)


def trajectory_of(flight: Flight) -> Trajectory:
    plan = PLANS[flight.scenario]
    if flight.faults.gyro_overflow:
        stunts = (replace(s, turns=2 * s.turns) if isinstance(s, Spin) else s for s in plan.stunts)
        plan = replace(plan, stunts=tuple(stunts))
    traits = PERSONALITY_TRAITS[flight.personality]
    # ArduPilot keeps a tailsitter in a plane's axes; PX4 keeps it in a multicopter's.
    is_nose_up = flight.faults.tailsitter and traits.ardupilot
    return _cached_trajectory(plan, traits.fixed_wing, flight.wind, 90 * is_nose_up + flight.faults.trim_deg)


def truth(flight: Flight, times: ArrayLike) -> Floats:
    """The true attitude (body to north, east, down) at seconds since the start, shaped (..., 3, 3).

    Until the first reboot, a message's stamp is that same time. An IMU sample describes a moment
    slightly before its stamp; this is the attitude at the stamp, which a filter should report.
    """
    t = np.asarray(times, dtype=np.float64)
    if not np.isfinite(t).all():
        raise ValueError("times cannot be NaN or infinite: give seconds since the start")
    attitude = trajectory_of(flight).motion(t.ravel()).attitude
    columns = np.array([rotate(attitude, axis) for axis in (FORWARD, RIGHT, DOWN)])
    return columns.T.reshape(*t.shape, 3, 3)
