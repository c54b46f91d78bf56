"""The choice of a normalizer and a step from given figures, and the words for it."""

import math
import re

import pytest

from cy_core.normalizers.costs import cost_of
from groundstation.telemetry.vehicle import Vehicle
from tests.support.summaries import firmware, judged, score, summary

NORMALIZERS = ("taylor", "sqrt3", "sqrt2", "rotation", "bisector", "gram-schmidt", "polar")
ONLY_POLAR = dict.fromkeys(NORMALIZERS, 2) | {"polar": 0.5, "second-order": 0.02}
NONE_WILL_DO = dict.fromkeys(NORMALIZERS, 9) | {"taylor": None, "polar": 3, "none": 0.01}


def test_the_advice_is_the_cheapest_that_stays_under_the_limit():
    result = judged(added={"polar": 0.001}).firmware
    assert result.headline == (
        "At 400 Hz, taylor with a first-order step is the cheapest that stays under 1° on this flight: "
        "it adds about 0.10°, and needs 45 Hz or more. "
        "`groundstation export-c taylor --step first-order` prints its C code."
    )
    assert "Loop rate assumed" in result.text and "at most" not in result.text and "safe" not in result.text
    result = judged(added={"taylor": 1.2}).firmware
    costs = {name: math.prod(cost.seconds for cost in cost_of(name).values()) for name in NORMALIZERS[1:]}
    assert result.advice == min(costs, key=costs.get)


def test_the_recipe_is_the_cheapest_pair_and_the_advice_keeps_the_step():
    result = judged(added=ONLY_POLAR).firmware
    assert (result.advice, result.recipe.method, result.recipe.step) == ("polar", "taylor", "second-order")
    assert "export-c taylor --step second-order" in result.headline and "polar" not in result.text


def test_a_step_that_was_asked_for_is_kept():
    result = firmware(ONLY_POLAR, summary(), is_step_given=True)
    assert (result.recipe.method, result.recipe.step) == ("polar", "first-order")
    result = firmware(NONE_WILL_DO | {"second-order": 0.02}, summary(), is_step_given=True)
    assert (
        result.recipe is None and "With a second-order step, taylor would add about 0.02°" in result.headline
    )


def test_when_none_stays_under_the_limit_it_says_so_and_never_names_a_restarted_method():
    result = judged(added=NONE_WILL_DO).firmware
    assert (result.outcome, result.advice, result.recipe) == ("over-limit", "polar", None)
    assert "no normalizer stays under 1° on this flight: polar adds the least" in result.headline
    result = judged(added=dict.fromkeys(NORMALIZERS)).firmware
    assert (result.outcome, result.advice) == ("all-diverged", None)


def test_a_quaternion_is_described_and_never_advised():
    result = judged(added=NONE_WILL_DO | {"quaternion": 0.3}).firmware
    assert result.advice == "polar" and "A quaternion would add about 0.30°" in result.text
    quaternion = result.methods["quaternion"]
    assert all(quaternion.cost_with_matrix[key].count > cost.count for key, cost in quaternion.cost.items())


def test_a_method_of_unknown_cost_is_advised_only_where_no_other_will_do():
    assert judged({"mine": score()}, added={"mine": 0.001}).firmware.advice == "taylor"
    result = judged({"mine": score()}, added=dict.fromkeys(NORMALIZERS, 2)).firmware
    assert result.advice == "mine" and "cheapest that" not in result.headline


def test_advice_needs_no_reference():
    assert judged(usual=score(None, None), reference=None).firmware.advice == "taylor"


def test_a_figure_under_the_limit_is_not_rounded_up_to_it():
    assert "adds about 0.99°" in judged(added={"taylor": 0.998}).firmware.headline


@pytest.mark.parametrize(
    ("vehicle", "words"),
    [
        (("ardupilot", "copter"), "ArduCopter never flies on its DCM"),
        (("px4", "plane"), "PX4 has no such normalizer"),
        (("ardupilot", "plane"), None),
        (("generic", "copter"), None),
    ],
)
def test_it_says_when_the_vehicle_itself_has_no_such_normalizer(vehicle, words):
    text = judged(vehicle=Vehicle(1, 1, *vehicle)).firmware.text
    assert (words in text) if words else ("DCM firmware" not in text)


def test_the_share_of_the_loop_says_what_it_covers():
    assert "Step and normalizer alone take 38%" in (text := judged().firmware.text)
    assert "a whole filter would not fit" in text


@pytest.mark.parametrize("added", [{}, ONLY_POLAR, NONE_WILL_DO, dict.fromkeys(NORMALIZERS)])
def test_the_answer_is_short(added):
    result = judged(added=added).firmware
    assert 1 <= len(re.findall(r"\.(?: |$)", result.headline)) <= 2 and len(result.details) <= 4
