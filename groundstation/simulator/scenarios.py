"""The flight plans. Times are seconds since the start: rest, take-off, then one lap that repeats for ever."""

from dataclasses import dataclass

import numpy as np

from groundstation.simulator.quaternions import DOWN, FORWARD, RIGHT, Floats, about, compose

ARMING_S = 2.0
TAKE_OFF_S = 3.0
LAP_START_S = 8.0
LAP_S = 60.0


def ramp(t: Floats, start: float, duration: float) -> Floats:
    """From 0 to 1, with no jump in slope or curvature."""
    x = np.clip((t - start) / duration, 0, 1)
    return x * x * x * (10 - 15 * x + 6 * x * x)


def plateau(t: Floats, start: float, end: float, edge: float) -> Floats:
    """0 outside the span and 1 inside it, with ramps `edge` long just within its ends."""
    return ramp(t, start, edge) - ramp(t, end - edge, edge)


def _ramp_integral(t: Floats, start: float, duration: float) -> Floats:
    x = np.clip((t - start) / duration, 0, 1)
    return duration * x**4 * (2.5 - 3 * x + x * x) + np.maximum(t - start - duration, 0)


def _progress(t: Floats, start: float, end: float, rise: float, fall: float) -> Floats:
    """From 0 to 1, at a speed that ramps up, holds and ramps down."""
    covered = _ramp_integral(t, start, rise) - _ramp_integral(t, end - fall, fall)
    return covered / (end - start - (rise + fall) / 2)


@dataclass(frozen=True)
class Turn:
    """A change of course, positive to the right."""

    start: float
    end: float
    degrees: float

    def angle(self, t: Floats) -> Floats:
        return np.radians(self.degrees) * _progress(t, self.start, self.end, 2.0, 2.0)


@dataclass(frozen=True)
class Flip:
    """Whole turns in roll or pitch. The span includes a second of extra thrust at each end."""

    start: float
    end: float
    turns: int
    in_pitch: bool = False

    def _angle(self, t: Floats) -> Floats:
        return 2 * np.pi * self.turns * _progress(t, self.start + 1, self.end - 1, 0.3, 0.3)

    def rotation(self, t: Floats) -> Floats:
        return about(RIGHT if self.in_pitch else FORWARD, self._angle(t))

    def throttle(self, t: Floats) -> Floats:
        """Thrust relative to level flight: cut while inverted, and made up for around that."""
        upright = np.cos(self._angle(t))
        cut = 0.6 + 0.4 * upright
        punch = cut * plateau(t, self.start, self.end, 0.5)
        return cut + punch * (1 - cut * upright).sum() / (punch * upright).sum()


@dataclass(frozen=True)
class Spin:
    """A pirouette that winds up, leaning over until it turns about the body's (1, 1, 1).

    That axis stays near the vertical, so that a multicopter's thrust still carries it on average.
    """

    start: float
    end: float
    turns: int
    rise: float
    fall: float

    _LEAN = np.arccos(1 / np.sqrt(3))
    _LEAN_AXIS = (FORWARD - RIGHT) / np.sqrt(2)
    _OFF_VERTICAL = np.radians(15)

    def _leaning(self, t: Floats) -> Floats:
        # Only while turning briskly, or the sideways thrust would not average out.
        leaning_in = ramp(t, self.start + 0.15 * self.rise, 0.35 * self.rise)
        return leaning_in - ramp(t, self.end - 0.6 * self.fall, 0.45 * self.fall)

    def rotation(self, t: Floats) -> Floats:
        leaning = self._leaning(t)
        angle = 2 * np.pi * self.turns * _progress(t, self.start, self.end, self.rise, self.fall)
        return compose(
            about(FORWARD, self._OFF_VERTICAL * leaning),
            about(DOWN, angle),
            about(self._LEAN_AXIS, self._LEAN * leaning),
        )

    def throttle(self, t: Floats) -> Floats:
        leaning = self._leaning(t)
        return 1 / (np.cos(self._LEAN * leaning) * np.cos(self._OFF_VERTICAL * leaning))


Stunt = Flip | Spin


@dataclass(frozen=True)
class Plan:
    """One lap. `turns` fill its first half and are flown again in the second; since they add up to
    a reversal, the track closes. `stunts` are flown on top of them and end 3 s before the lap does.
    """

    turns: tuple[Turn, ...]
    stunts: tuple[Stunt, ...] = ()
    copter_speed: float = 0.0  # m/s; at 0 a multicopter holds its place and ignores the turns
    liveliness: float = 0.0  # extra sway for 6 s from the take-off, and at that point of every lap
    rate: float = 100.0


PLANS = {
    "demo": Plan(
        turns=(Turn(26, 36, 180),),
        stunts=(Spin(9, 20, turns=34, rise=6.5, fall=3.5), Flip(44, 47.4, turns=1)),
        copter_speed=6,
        liveliness=1.2,
        rate=25,
    ),
    "hover": Plan(turns=(Turn(9, 37, 180),)),
    "turns": Plan(turns=(Turn(9, 24, 360), Turn(27, 36, -180)), copter_speed=12),
    "flips": Plan(
        turns=(Turn(27, 37, 180),),
        stunts=(
            Flip(9, 12, turns=1),
            Flip(16, 19, turns=1, in_pitch=True),
            Flip(23, 26.4, turns=-2),
            Flip(41, 44, turns=-1, in_pitch=True),
            Flip(49, 52, turns=-1),
        ),
        copter_speed=3,
    ),
    "spin": Plan(turns=(Turn(9, 37, 180),), stunts=(Spin(9, 35, turns=112, rise=18, fall=6),)),
}
