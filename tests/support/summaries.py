"""Summaries and Rows with chosen figures, for the code that only presents them."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.spatial.transform import Rotation

from cy_core.loop.kept_flight import Added
from cy_core.loop.trials import NO_TILT, WorstCase
from cy_core.loop.tuning import LoopSettings
from cy_core.normalizers.methods import ACTIVE, METHODS
from cy_core.rows import ERRORS, ROW
from groundstation.analysis import results
from groundstation.analysis.advice import Circumstances, in_words
from groundstation.analysis.firmware import choose, refusal
from groundstation.analysis.motion_facts import MotionFacts
from groundstation.analysis.verdict import judge
from groundstation.notices import Extent, Notice
from groundstation.session.answer import FirmwareResult, Moment
from groundstation.session.rows import Rows
from groundstation.session.scores import Score
from groundstation.session.settings import Settings
from groundstation.telemetry.vehicle import Vehicle

LANES = (*METHODS, ACTIVE)
AWKWARD_TEXTS = (
    "=1+1",
    "<script>alert(1)</script>",
    'say "hi", twice',
    "two\nlines",
    "旋回 試験",
    "[red]x[/]",
)


def score(tilt=0.5, heading=1.0, orthogonality=1e-9, resets=0):
    rms = orthogonality and orthogonality / 3
    return Score(rms, orthogonality, tilt, heading, resets, added_error_max_deg=tilt)


def warning(code, cause=None):
    return Notice(code, cause or f"About {code}.", "Mend it.", Extent(((1.0, 2.0),), 0.02))


def firmware(added, made, is_step_given=False):
    """The answer for a flight on which each method adds so many degrees at 400 Hz, by default 0.1.

    None diverges. A step among the keys says what every normalizer adds with it, by default the same.
    """

    def worst(settings, name):
        degrees = added.get(settings.step, added.get(name, 0.1))
        return math.inf if degrees is None else degrees * 400 / settings.loop_rate_hz

    settings = LoopSettings(400.0)
    flown = {
        name: Added(0.01, added.get(name, 0.1) or 0.0, 61.2, int(added.get(name, 0.1) is None), 0)
        for name in made.methods
    }
    flight = SimpleNamespace(settings=settings, methods=tuple(made.methods), added=lambda leave_out: flown)
    trials = SimpleNamespace(
        worst_cases=lambda loop, names: {name: WorstCase(worst(loop, name), NO_TILT) for name in names},
        run_all=lambda jobs: [{name: worst(loop, name) for name in names} for loop, names, _ in jobs],
    )
    is_short = made.duration_s < 1
    choice = refusal("too-short", flight) if is_short else choose(flight, trials, [], is_step_given)
    result = FirmwareResult(
        *(400.0, "assumed", "first-order", "float32", 1.0, choice.outcome, choice.advice, choice.methods),
        recipe=choice.recipe,
        moment=None if is_short else Moment(61.2, "taylor"),
        better_step=choice.better_step,
        motion_rate_hz=made.imu.rate_hz,
        fastest_turn_deg_s=400,
    )
    facts = MotionFacts(made.duration_s, 0.0, 0.0, made.imu.rate_hz, None, 400.0, None, None)
    return in_words(result, Circumstances(facts, made.vehicle, "on this flight"))


def summary(methods=None, usual=None, warnings=(), rate_hz=200.0, labels=("start",), **changes):
    """`warnings` are notices, or only their codes."""
    scores = {name: usual or score() for name in METHODS} | (methods or {})
    made = results.Summary(
        vehicle=Vehicle(1, 1, "ardupilot", "copter"),
        imu=results.ImuStream("RAW_IMU", 12000, rate_hz),
        boots=1,
        reference="SIMSTATE",
        reference_kind="truth",
        method="exact",
        first_mode="LOITER",
        events=[],
        warnings=[warning(each) if isinstance(each, str) else each for each in warnings],
        active=score(),
        methods=scores,
        test_points=[
            results.TestPoint(10.0 * index, 10.0 * index + 10, label, "gram-schmidt", 2000, score(), scores)
            for index, label in enumerate(labels)
        ],
        tilt_uncertainty_rms_deg=0.4,
        duration_s=60.0,
        low_rate_share=0.0,
        reference_share=1.0,
        counts={"gaps": 0},
        link=None,
        settings=Settings(loop_rate=400),
        version="1.2.3",
        span=results.AskedSpan(),
    )
    return replace(made, **changes)


def judged(*arguments, added=None, log="flight.tlog", sweep=None, **changes):
    """The whole result of a flight with this summary."""
    made = summary(*arguments, **changes)
    answer = firmware(added or {}, made)
    return results.FlightResult(log, made, answer, sweep, judge(made, answer, sweep))


def rows(count, notes=None, start=0.0, spacing=0.005, seed=0):
    """Random attitudes and errors, with a reference on every other row."""
    random = np.random.default_rng(seed)
    samples, errors = np.zeros(count, ROW), np.zeros((count, len(LANES)), ERRORS)
    samples["time"] = start + spacing * np.arange(count)
    samples["vehicle_time"] = samples["time"] + 1_700_000_000.000001
    samples["method"] = random.integers(len(METHODS), size=count)
    samples["step"] = random.uniform(0.001, 0.1, count)
    samples["reference"] = Rotation.random(count, random).as_matrix().reshape(count, 9)
    errors["orthogonality"] = 10 ** random.uniform(-16, -3, errors.shape)
    errors["added"] = random.uniform(1e-4, 0.01, errors.shape)
    errors["tilt"], errors["heading"] = (
        random.uniform(0, 0.1, errors.shape),
        random.normal(0, 0.1, errors.shape),
    )
    samples["reference"][1::2] = errors["tilt"][1::2] = errors["heading"][1::2] = np.nan
    matrices = Rotation.random(errors.size, random).as_matrix().reshape(*errors.shape, 3, 3)
    return Rows(LANES, samples, errors, matrices, notes or {})
