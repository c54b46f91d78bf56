"""How a multicopter and an aeroplane fly a plan.

Each starts from the velocity that the plan asks for and takes the attitude that produces it, so no
controller is needed and nothing drifts. Earth axes are north, east, down.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from groundstation.simulator.quaternions import (
    DOWN,
    FORWARD,
    RIGHT,
    Floats,
    about,
    compose,
    inverse,
    length,
    rotate,
)
from groundstation.simulator.scenarios import (
    LAP_S,
    LAP_START_S,
    TAKE_OFF_S,
    Flip,
    Plan,
    Stunt,
    plateau,
    ramp,
)

STEP_S = 0.001
GRAVITY = 9.80665

_FIRST_HEADING = np.radians(60)
_ROTOR_DRAG_PER_S = 0.35
_RECOVERY_S = 3.0
_CREEP_PASSES = 8
_CLOSE_ENOUGH_M = 0.02
_CRUISE_AIRSPEED = 20.0
_ANGLE_OF_ATTACK = np.radians(2)


class Path(NamedTuple):
    attitude: Floats
    velocity: Floats


def specific_force(velocity: Floats) -> Floats:
    return np.gradient(velocity, STEP_S, axis=1) - GRAVITY * DOWN


def integral(rates: Floats) -> Floats:
    return (np.cumsum(rates, axis=1) - (rates + rates[:, :1]) / 2) * STEP_S


def lap_change(values: Floats) -> Floats:
    """How much each row changes in one lap, as a column."""
    first, last = round(LAP_START_S / STEP_S), round((LAP_START_S + LAP_S) / STEP_S)
    return values[:, [last]] - values[:, [first]]


def wind_velocity(t: Floats, speed: float) -> Floats:
    """An easterly with gusts."""
    north = 0.10 * _wave(t, 12) + 0.04 * _wave(t, 3.75)
    east = -1 + 0.15 * _wave(t, 15) + 0.05 * _wave(t, 5)
    return speed * np.array([north, east, 0.03 * _wave(t, 6)])


def _wave(t: Floats, period: float) -> Floats:
    """A sine wave. Its period must divide the lap's, or laps would not join."""
    return np.sin(2 * np.pi * t / period)


def _under_way(t: Floats) -> Floats:
    return ramp(t, TAKE_OFF_S, LAP_START_S - TAKE_OFF_S)


def _turned(plan: Plan, t: Floats) -> Floats:
    return np.sum([turn.angle(t - delay) for turn in plan.turns for delay in (0, LAP_S / 2)], axis=0)


def _sway(plan: Plan, t: Floats) -> Floats:
    """How much the aircraft wanders about its plan, in m/s."""
    return 0.25 * _under_way(t) + plan.liveliness * plateau((t - TAKE_OFF_S) % LAP_S, 0, 6, 1.5)


def _climb(t: Floats) -> Floats:
    return 5 * plateau(t, TAKE_OFF_S, LAP_START_S, 2) + 0.4 * _under_way(t) * _wave(t, 7.5)


def _during(stunt: Stunt) -> slice:
    return slice(round(stunt.start / STEP_S), round(stunt.end / STEP_S) + 1)


def _with_stunts(attitude: Floats, stunts: tuple[Stunt, ...], t: Floats) -> Floats:
    # Over all of t, since an odd number of turns leaves the quaternion's sign changed.
    return compose(attitude, *(stunt.rotation(t) for stunt in stunts))


def fly_plane(plan: Plan, t: Floats, wind: float) -> Path:
    """Constant airspeed, banked so that there is no side force. Stunts leave the track as it is."""
    under_way = _under_way(t)
    heading = _FIRST_HEADING + _turned(plan, t) + 0.08 * _sway(plan, t) * _wave(t, 4)
    along_path = compose(about(DOWN, heading), about(RIGHT, _climb(t) / _CRUISE_AIRSPEED))
    velocity = under_way * (_CRUISE_AIRSPEED * rotate(along_path, FORWARD) + wind_velocity(t, wind))
    _, right, down = rotate(inverse(along_path), specific_force(velocity))
    bank = np.unwrap(np.arctan2(right, -down))
    attitude = compose(along_path, about(FORWARD, bank), about(RIGHT, _ANGLE_OF_ATTACK * under_way))
    stunts = tuple(replace(s, in_pitch=False) if isinstance(s, Flip) else s for s in plan.stunts)
    return Path(_with_stunts(attitude, stunts, t), velocity)


def fly_copter(plan: Plan, t: Floats, wind: float) -> Path:
    """Thrust along the body's -z, and drag in proportion to the speed through the air."""
    under_way, sway = _under_way(t), _sway(plan, t)
    course = _FIRST_HEADING + _turned(plan, t) * (plan.copter_speed > 0)
    heading = about(DOWN, course + 0.2 * sway * _wave(t, 6))
    speed = plan.copter_speed * under_way
    north = speed * np.cos(course) + sway * _wave(t, 3)
    east = speed * np.sin(course) + sway * _wave(t, 4)
    wanted = np.array([north, east, -_climb(t)])
    air = under_way * wind_velocity(t, wind)

    # Stunts push the aircraft off station. A steady creep the other way brings each lap back.
    for _ in range(_CREEP_PASSES):
        velocity, thrust = _fly_stunts(plan.stunts, t, heading, wanted, air)
        drift = lap_change(integral(velocity))
        if length(drift) < _CLOSE_ENOUGH_M:
            break
        wanted -= under_way * drift / LAP_S
    return Path(_with_stunts(_tilted(heading, thrust), plan.stunts, t), velocity)


def _tilted(heading: Floats, thrust: Floats) -> Floats:
    """The attitude that points the rotors along `thrust`."""
    forward, right, down = rotate(inverse(heading), thrust)
    pitch = np.arctan2(-forward, -down)
    roll = np.arctan2(right, np.hypot(forward, down))
    return compose(heading, about(RIGHT, pitch), about(FORWARD, roll))


def _fly_stunts(
    stunts: tuple[Stunt, ...], t: Floats, heading: Floats, wanted: Floats, air: Floats
) -> tuple[Floats, Floats]:
    """The velocity that results, and the thrust that the aircraft steers by between and under stunts."""
    velocity = wanted.copy()
    thrust = specific_force(wanted) + _ROTOR_DRAG_PER_S * (wanted - air)
    for stunt in stunts:
        during, recovery = _during(stunt), _during(replace(stunt, end=stunt.end + _RECOVERY_S))
        attitude = compose(_tilted(heading[:, during], thrust[:, during]), stunt.rotation(t[during]))
        actual = rotate(attitude, -DOWN) * length(thrust[:, during]) * stunt.throttle(t[during])
        push = np.pad(actual - thrust[:, during], ((0, 0), (0, recovery.stop - during.stop)))
        # The solution of  stray' = push - drag * stray.
        growth = np.exp(_ROTOR_DRAG_PER_S * (t[recovery] - stunt.start))
        stray = integral(push * growth) / growth
        left = 1 - ramp(t[recovery], stunt.end, _RECOVERY_S)
        velocity[:, recovery] += stray * left
        thrust[:, recovery] += stray * np.gradient(left, STEP_S)
    return velocity, thrust
