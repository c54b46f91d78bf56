"""Sound sensors in motions that could pass for a mistake. A false accusation is worse than silence."""

import numpy as np
import pytest

from tests.support.moved_board import Board, G, at_rest, by_hand, named_mistakes
from tests.support.scoring import records_of
from tests.support.turning import euler

SPEED = 25.0  # m/s


def rocking(period_s, degrees):
    pace = 2 * np.pi / period_s
    return lambda times: euler(degrees * np.sin(pace * times), degrees * np.sin(1.17 * pace * times))


def on_an_arm(motion, metres):
    """The sensor is so far above the pivot."""
    return {"motion": motion, "place": lambda times: motion(times).apply([0, 0, -metres])}


def circling(bank_deg, speed=SPEED):
    """A plane in a balanced turn, from before the stream begins."""
    pace = G * np.tan(np.radians(bank_deg)) / speed
    return {
        "motion": lambda times: euler(bank_deg, 0, np.degrees(pace * times)),
        "place": lambda times: speed / pace * np.c_[np.sin(pace * times), -np.cos(pace * times), 0 * times],
        "seconds": 40,
    }


def leaning_to_and_fro(pace):
    """A multirotor with no drag, whose accelerometer sees nothing of its tilt."""

    def place(times):
        return 3 / pace**2 * np.c_[np.sin(pace * times), np.sin(1.2 * pace * times) / 1.44, 0 * times]

    def motion(times):
        north, east = -3 * np.sin(pace * times), -3 * np.sin(1.2 * pace * times)
        return euler(np.degrees(np.arctan2(east, np.hypot(G, north))), -np.degrees(np.arctan2(north, G)))

    return {"motion": motion, "place": place}


def rocket(times):
    """It burns for 3 s at 6 g, and then coasts."""
    burnt, coasted = np.clip(times, 0, 3), np.clip(times - 3, 0, None)
    return np.c_[0 * times, 0 * times, -G * (2.5 * burnt**2 + 15 * coasted - 0.5 * coasted**2)]


MOTIONS = {
    "in a hand": {},
    "rocked above a pivot": on_an_arm(rocking(1.6, 12), 0.5),
    "rocked below a pivot": on_an_arm(rocking(1.3, 20), -0.5),
    "on a swing": on_an_arm(rocking(2.8, 25), -2),
    "a plane at 20° of bank": circling(20),
    "a plane at 35° of bank": circling(35),
    "a plane at 2 g": circling(60),
    "a jet at 2 g": circling(60, 90),
    "a multirotor": leaning_to_and_fro(1.5),
    "a rocket": {"motion": at_rest, "place": rocket, "seconds": 12},
    "spinning faster than the check can follow": {"motion": lambda t: euler(5, 0, 0) * euler(yaw=3700 * t)},
    "turned over, and back": {
        "motion": lambda t: euler(180 * np.sin(np.pi * np.clip(t / 8 - 0.5, 0, 1)) ** 2)
    },
    "at the rate of a radio": {"hz": 4, "seconds": 60},
    "shaken": {"place": lambda t: 0.2 * np.sin(np.outer(t, [5, 7, 6]))},
}


@pytest.mark.parametrize("name", MOTIONS)
def test_no_motion_of_a_sound_board_is_a_mistake(name):
    board = Board.moved(**MOTIONS[name])
    for each in (
        board,
        board.but(attitude=None),
        board.but(compass=None),
        board.but(attitude=None, compass=None),
    ):
        assert not named_mistakes(each.records())


@pytest.mark.parametrize("offset", [(0.2, 0, 0.4), (-0.1, 0, -0.2), (-0.4, 0, -0.8), (0.3, -0.3, 0.1)])
@pytest.mark.parametrize("motion", [leaning_to_and_fro(1.5), {"motion": by_hand}])
def test_a_compass_that_is_not_calibrated_accuses_nothing(motion, offset):
    board = Board.moved(**motion, attitude=False)
    assert not named_mistakes(board.but(compass=board.compass + offset).records())


def test_cheap_sensors_are_no_mistake():
    board = Board.moved()
    clipped = np.clip(board.gyro * [1.12, 0.9, 1.05] + [0.08, -0.1, 0.05], -0.7, 0.7)
    assert not named_mistakes(board.but(gyro=clipped, accel=board.accel * 1.1 + [0.4, -0.3, 0.8]).records())


def test_a_board_that_knows_it_is_upside_down_is_believed():
    assert not named_mistakes(Board.moved(lambda times: euler(180 + 0 * times)).records())


def test_an_attitude_that_lags_or_has_no_heading_has_not_failed():
    board = Board.moved()
    assert not named_mistakes(board.but(attitude=board.attitude * [1, 1, 0]).records())
    assert not named_mistakes(board.but(attitude=Board.moved(lambda t: by_hand(t - 0.2)).attitude).records())


def test_an_attitude_may_take_some_seconds_to_start():
    board = Board.moved(lambda times: euler(60 + 0 * times))
    rising = board.attitude * (1 - np.exp(-board.times / 6))[:, None]
    assert not named_mistakes(
        board.but(attitude=np.where(board.times[:, None] < 2, np.nan, rising)).records()
    )


@pytest.mark.parametrize("folder", ["real", "sitl", "radio", "truth", "onboard", "flown", "faults"])
def test_no_reference_flight_raises_any(flight_logs, folder):
    unreadable = ("nofmt.bin", "zeros.bin")
    paths = [path for path in sorted((flight_logs / folder).iterdir()) if path.name not in unreadable]
    assert paths
    assert not {path.name: found for path in paths if (found := named_mistakes(records_of(path)))}
