"""The loop on kept motion: as flown, in its worst case, and at the lowest rate."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cy_core import METHODS, NORMALIZERS
from cy_core.loop import parameters
from cy_core.loop.kept_flight import KeptFlight
from cy_core.loop.motion import MOTION
from cy_core.loop.rate_search import RATES, lowest_rates
from cy_core.loop.trials import Trials
from cy_core.loop.tuning import LoopSettings
from tests.support.oracles import ORACLES, skew


def motion_of(rates, rate_hz):
    """With the attitude by SciPy, and a force of 1 g."""
    motion, attitude = np.zeros(len(rates), MOTION), np.eye(3)
    motion["time"], motion["dt"] = np.arange(len(rates)) / rate_hz, 1 / rate_hz
    motion["turn"] = rates / rate_hz
    for entry, turn in zip(motion[1:], Rotation.from_rotvec(rates[1:] / rate_hz).as_matrix(), strict=True):
        attitude = attitude @ turn
        entry["north"], entry["east"], entry["force"] = attitude[0], attitude[1], -9.80665 * attitude[2]
    motion[0]["north"], motion[0]["east"] = np.eye(3)[:2]
    return motion


def tumbles(rate_hz, duration_s, bursts=((4, 1.0),)):
    """Calm, but for a second of tumbling at each (time, strength)."""
    time = np.arange(round(rate_hz * duration_s)) / rate_hz
    strength = sum(size * np.exp(-(((time - at) / 0.5) ** 2)) for at, size in bursts)
    rates = strength[:, None] * [6, 4, 5] * np.sin(np.outer(time, [9, 7, 4]) + np.array([0, 1, 2]))
    return motion_of(rates, rate_hz)


def flown(motion, loop_rate=400.0, methods=None, **settings):
    flight = KeptFlight(LoopSettings(loop_rate, **settings), methods)
    flight.feed(motion)
    flight.finish()
    return flight


def lowest(flight, leave_out=(), limit_deg=1.0):
    trials = Trials(flight, leave_out)
    worst = trials.worst_cases(flight.settings, [name for name in flight.methods if name in NORMALIZERS[:-1]])
    return {
        name: found.lowest_hz
        for name, found in lowest_rates(trials, flight.settings, worst, limit_deg).items()
    }


@pytest.mark.parametrize("method", ["sqrt3", "bisector", "polar"])
def test_it_adds_what_a_loop_in_numpy_adds(method):
    motion = tumbles(100, 8)
    lane, exact, errors = np.eye(3), np.eye(3), []
    for turn in motion["turn"][1:].astype(float):
        lane, exact = (
            ORACLES[method](lane @ (np.eye(3) + skew(turn))),
            exact @ Rotation.from_rotvec(turn).as_matrix(),
        )
        errors.append(np.degrees(Rotation.from_matrix(lane @ exact.T).magnitude()))
    added = flown(motion, 100.0, correction="off").added()
    assert added[method].max_deg == pytest.approx(max(errors), rel=0.01)
    assert added[method].rms_deg == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.01)
    assert errors[round(added[method].worst_time_s * 100) - 1] == pytest.approx(max(errors), rel=0.01)
    assert tuple(added) == METHODS and added["exact"].max_deg == 0
    assert all(each.max_tilt_deg <= 1.0001 * each.max_deg for each in added.values())


def test_no_result_depends_on_the_blocks():
    motion = tumbles(50, 35, [(9.9, 1), (28, 0.7)])
    whole, pieces = flown(motion), KeptFlight(LoopSettings(400.0))
    for block in np.split(motion, [0, 1, 2, 499, 500, 501, 502, 503, 1001, 1400]):
        pieces.feed(block)
    pieces.finish()
    assert pieces.added() == whole.added()
    assert pieces.seconds().tobytes() == whole.seconds().tobytes()
    assert lowest(pieces) == lowest(whole)


@pytest.mark.parametrize("heading_deg", [0, 17, 45, 100])
def test_a_flip_about_a_level_axis_is_lucky_only_as_flown(heading_deg):
    """To first order, throwing z away errs by half the rate squared times the step, times the sine of the
    axis's tilt. So the worst case of a fast roll is known, whichever way the aircraft faces.
    """
    axis = [math.cos(math.radians(heading_deg)), math.sin(math.radians(heading_deg)), 0]
    flight = flown(
        motion_of(np.tile(np.multiply(6, axis), (101, 1)), 100), 2000.0, ["sqrt3"], correction="off"
    )
    tilt = math.radians(parameters.OWN_TILT_DEG)
    expected = math.degrees(0.5 * 6**2 / 2000 * math.sin(tilt) * math.cos(tilt))
    assert Trials(flight).worst_cases(flight.settings, ["sqrt3"])["sqrt3"].deg == pytest.approx(
        expected, rel=0.04
    )
    assert flight.added()["sqrt3"].max_deg < expected / 20


def test_the_lowest_rate_passes_and_the_one_below_it_fails():
    motion = tumbles(100, 8)
    found = lowest(flown(motion))
    for name, rate in found.items():
        flights = [flown(motion, each, [name]) for each in (RATES[RATES.index(rate) - 1], rate)]
        below, at = (Trials(each).worst_cases(each.settings, [name])[name].deg for each in flights)
        assert at < 1 <= below
    assert lowest(flown(motion, 20.0)) == lowest(flown(motion, 5000.0)) == found
    assert lowest(flown(motion, methods=["taylor"]), limit_deg=1e-4) == {"taylor": None}


def test_a_long_flight_keeps_its_hardest_stretch(monkeypatch):
    motion = tumbles(25, 400, [(35, 0.4), (131, 1), (300, 0.5)])
    expected = lowest(flown(motion, methods=["taylor", "polar"]))
    monkeypatch.setattr(parameters, "KEPT_MOTIONS", 5000)
    monkeypatch.setattr(parameters, "TRIAL_STEPS", 1)
    flight = flown(motion, methods=["taylor", "polar"])
    assert sum(len(stretch.motion) for stretch in flight.stretches.values()) <= 5000
    assert not flight.is_whole and lowest(flight) == expected


def test_a_span_can_be_left_out():
    flight, calm = flown(tumbles(50, 30, [(5, 0.4), (25, 2)])), flown(tumbles(50, 20, [(5, 0.4)]))
    assert flight.added()["taylor"].worst_time_s == pytest.approx(25, abs=1)
    assert flight.added([(22.5, np.inf)])["taylor"].max_deg == calm.added()["taylor"].max_deg
    assert lowest(flight, [(22.5, np.inf)]) == lowest(calm) != lowest(flight)
    assert flight.added([(0, np.inf)]) == {}
    seconds, peaks = flight.peaks("taylor")
    assert seconds.tolist() == list(range(30)) and peaks.max() == flight.added()["taylor"].max_deg


def test_no_error_outlasts_a_span_that_a_second_run_is_without():
    flight = flown(tumbles(50, 12))
    assert flight.added([(0, 7)])["taylor"].max_deg > 0.1
    assert flight.again(flight.settings, without=[(2, 7)]).added()["taylor"].max_deg < 0.001


def test_a_flight_that_is_still_coming_in_can_change_its_settings():
    motion, changed = tumbles(50, 25, [(4, 1), (20, 1)]), KeptFlight(LoopSettings(50.0))
    changed.feed(motion[:1010])
    changed = changed.again(LoopSettings(400.0))
    changed.feed(motion[1010:])
    changed.finish()
    assert changed.added() == flown(motion).added()


def test_a_divergence_is_counted_and_has_no_worst_case():
    slow = flown(tumbles(100, 8, [(4, 3)]), 5.0)
    assert slow.added()["taylor"].resets and not slow.added()["polar"].resets
    assert Trials(slow).worst_cases(slow.settings, ["taylor"])["taylor"].deg == math.inf
