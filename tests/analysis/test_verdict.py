import pytest

from groundstation.analysis.results import SweepRate
from groundstation.analysis.sweep import sweep
from tests.support.summaries import judged, rows, score, summary


def verdict(*arguments, **changes):
    made = judged(*arguments, **changes).verdict
    return made.outcome, made.best, " ".join([made.headline, *made.details])


def test_attitude_error_outweighs_perfect_orthogonality():
    methods = {"bisector": score(5.9, orthogonality=1e-16), "polar": score(3.1, orthogonality=1e-13)}
    outcome, best, text = verdict(methods | {"exact": score(1.3)}, usual=score(5.9))
    assert (outcome, best) == ("ranked", ["polar"])
    assert "Worse in tilt: taylor" in text and "5.90°" in text and "point the wrong way" in text
    assert "The exact step, which needs no normalizer, did better: 1.30° RMS in tilt" in text
    assert "did better" not in verdict(methods | {"exact": score(2.9)}, usual=score(5.9))[2]


def test_a_lead_of_exact_in_heading_counts_only_with_a_magnetometer():
    def lead(**changes):
        return judged({"exact": score(0.4, 0.6)}, score(0.42, 32), **changes).verdict.exact_leads_in

    assert (lead(), lead(warnings=["no-magnetometer"])) == (["heading"], [])


def test_only_the_firmware_gives_advice():
    made = judged({"polar": score(0.1), "exact": score(0.01)}, usual=score(2))
    assert made.verdict.best == ["polar"]
    assert made.verdict.headline == made.firmware.headline
    assert "polar" not in made.verdict.headline
    assert not {"use", "prefer", "cheapest"} & set(" ".join(made.verdict.details).lower().split())


@pytest.mark.parametrize(
    ("usual", "outcome", "opening"),
    [
        (score(9.9), "no-difference", "9.9° in tilt"),
        (score(40), "lost", "40.0° in tilt"),
        (score(heading=44), "no-difference", "44.0° in heading"),
        (score(4, 12), "no-difference", "4.0° in tilt and 12.0° in heading"),
    ],
)
def test_a_large_shared_error_is_the_first_detail_and_leaves_the_answer_as_it_is(usual, outcome, opening):
    flight = judged(usual=usual)
    assert (flight.verdict.outcome, flight.verdict.headline) == (outcome, flight.firmware.headline)
    assert flight.verdict.details[0].startswith(f"Every method is off by at least {opening} ")
    assert judged({"exact": score()}, usual=usual).verdict.shared_error_deg == {}


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        (score(0.44), {"polar": score(0.36), "gram-schmidt": score(0.48)}),
        (score(0.54), {"polar": score(0.36), "gram-schmidt": score(0.58)}),
        (score(5.46, 50.39), {"polar": score(6.32, 50.32)}),
    ],
)
def test_near_neighbours_are_not_parted(usual, odd):
    outcome, _, text = verdict(odd, usual=usual)
    assert outcome == "no-difference" and "point the wrong way" not in text


def test_small_gaps_do_not_add_up_to_a_tie():
    methods = {"polar": score(heading=0.5), "sqrt2": score(heading=1.2), "sqrt3": score(heading=2.1)}
    _, best, text = verdict(methods, usual=score(heading=2.9))
    assert best == ["sqrt2", "polar"] and "Close behind: sqrt3," in text


def test_a_modest_loss_draws_no_moral():
    text = verdict({"polar": score(0.4)}, usual=score(0.7))[2]
    assert "Worse in tilt: taylor" in text and "point the wrong way" not in text


@pytest.mark.parametrize(("mine", "usual"), [(score(0.6, 1), score(0.3, 30)), (score(0.5, 3), score(5, 1))])
def test_where_tilt_and_heading_disagree_the_larger_loss_decides(mine, usual):
    assert verdict({"mine": mine}, usual=usual)[1] == ["mine"]


def test_the_verdict_says_what_a_sweep_found():
    def rerun(precision, rate, sink):
        methods = {"exact": score(), "polar": score(heading=30 if rate == 10 else 1)}
        methods["taylor"] = score(orthogonality=0.02 if precision == "float32" else 0)
        return summary(methods, usual=score(9 if rate else 0.5), rate_hz=rate or 200)

    swept = sweep(summary(), [200, 50, 10], rerun)
    assert swept.limits["float64"]["polar"].fails.failure == "veered"
    text = verdict(sweep=swept)[2]
    assert "exact down to 10 Hz; polar down to 50 Hz; sqrt3, sqrt2" in text
    assert "highest rate: taylor." in text


def test_neither_exact_nor_the_control_is_ever_the_answer():
    assert verdict({"exact": score(0.1), "none": score(0.1)}, usual=score(3))[:2] == ("no-difference", [])


@pytest.mark.parametrize(("usual", "best"), [(0.09, 0.01), (5.4, 5.0)])
def test_a_small_difference_is_no_difference(usual, best):
    assert verdict({"polar": score(best, orthogonality=1e-16)}, usual=score(usual))[0] == "no-difference"


@pytest.mark.parametrize(
    ("failing", "words"),
    [(score(0.1, resets=2), "taylor (twice)"), (score(0.1, 1, 0.3), "taylor (0.30)")],
)
def test_a_lane_that_failed_cannot_win_on_its_attitude(failing, words):
    outcome, best, text = verdict({"taylor": failing})
    assert (outcome, len(best)) == ("ranked", 6)
    assert "taylor" not in best and words in text


def test_heading_breaks_a_tie_only_where_it_means_something():
    methods = {"sqrt2": score(heading=2)}
    assert verdict(methods, usual=score(heading=9))[1] == ["sqrt2"]
    assert verdict(methods, usual=score(heading=9), warnings=["no-magnetometer"])[0] == "no-difference"


def test_a_method_of_the_user_can_win():
    assert verdict({"mine": score(0.2)})[1] == ["mine"]


@pytest.mark.parametrize(
    ("outcome", "changes"),
    [
        ("too-slow", {"warnings": ["low-rate"], "rate_hz": 2.9, "low_rate_share": 0.1}),
        ("too-slow", {"warnings": ["low-rate"], "rate_hz": 25, "low_rate_share": 0.8}),
        ("no-reference", {"reference": None, "reference_kind": None}),
        ("no-reference", {"reference_share": 0.05}),
        ("too-short", {"duration_s": 0.03}),
        ("unknown-units", {"warnings": ["unknown-units"]}),
    ],
)
def test_it_declines_whatever_the_figures_say(outcome, changes):
    assert verdict({"polar": score(0.1)}, **changes)[:2] == (outcome, [])


@pytest.mark.parametrize(
    ("outcome", "usual"),
    [("too-short", score(None, None)), ("lost", score(40)), ("none-usable", score(resets=1))],
)
def test_it_declines_when_no_lane_has_a_figure_to_stand_on(outcome, usual):
    assert verdict(usual=usual)[:2] == (outcome, [])


def test_a_ranking_carries_its_caveats():
    text = verdict(
        {"polar": score(0.1)}, warnings=["low-rate"], low_rate_share=0.07, reference_kind="autopilot"
    )[2]
    assert "7% of the samples" in text and "not truth" in text
    assert "only on the 60%" in verdict(warnings=["partial-reference"], reference_share=0.6)[2]


def test_the_sweep_stops_at_the_first_failure_and_makes_up_no_rate():
    def rerun(precision, rate, sink):
        block = rows(4)
        block.samples["step"] = 10 / (rate or 200)
        sink(block)
        methods = {
            "taylor": score(resets=int(rate == 50)),
            "sqrt3": score(orthogonality=0.02 if precision == "float32" else 0),
            "polar": score(1.6 if rate == 10 else 1.4),
        }
        return summary(methods, rate_hz=rate or 200)

    result = sweep(summary(), [10, 400, 50, 200, 50], rerun)
    assert [run.rate_hz for run in result.runs] == [200, 50, 10] * 2
    limits = result.limits["float64"]
    assert limits["taylor"].usable == SweepRate(200, pytest.approx(2.8648, abs=1e-4))
    assert (limits["taylor"].fails.rate_hz, limits["taylor"].fails.failure) == (50, "diverged")
    assert (limits["polar"].fails.rate_hz, limits["polar"].fails.failure) == (10, "tilted")
    assert limits["sqrt3"].fails is None
    assert result.limits["float32"]["sqrt3"].usable is None
