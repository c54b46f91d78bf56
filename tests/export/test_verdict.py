import pytest

from groundstation.export.sweep import sweep
from tests.support.summaries import rows, score, summary


def verdict(*arguments, **changes):
    made = summary(*arguments, **changes)["verdict"]
    return made["outcome"], made["best"], " ".join([made["headline"], *made["details"]])


def test_attitude_error_outweighs_perfect_orthogonality():
    methods = {"bisector": score(5.9, orthogonality=1e-16), "polar": score(3.1, orthogonality=1e-13)}
    outcome, best, text = verdict(methods | {"exact": score(1.3)}, usual=score(5.9))
    assert (outcome, best) == ("ranked", ["polar"])
    assert "3.10°" in text and "5.90°" in text and "exact step did better, at 1.30°" in text
    assert text.startswith("No normalizer kept up")
    assert verdict(methods | {"exact": score(2.9)}, usual=score(5.9))[2].startswith("Of the normalizers, use")


def test_neither_exact_nor_the_control_is_ever_the_answer():
    assert verdict({"exact": score(0.1), "none": score(0.1)}, usual=score(3))[:2] == ("no-difference", [])


@pytest.mark.parametrize(("usual", "best"), [(0.09, 0.01), (5.4, 5.0)])
def test_a_small_difference_is_no_difference(usual, best):
    assert verdict({"polar": score(best, orthogonality=1e-16)}, usual=score(usual))[0] == "no-difference"


@pytest.mark.parametrize(
    ("failing", "words"),
    [(score(0.1, resets=2), "taylor (2 times)"), (score(0.1, 1, 0.3), "taylor (3.0e-01)")],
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
    assert [run["rate_hz"] for run in result["runs"]] == [200, 50, 10] * 2
    limits = result["limits"]["float64"]
    assert limits["taylor"]["usable"] == {"rate_hz": 200, "step_max_deg": pytest.approx(2.8648, abs=1e-4)}
    assert (limits["taylor"]["fails"]["rate_hz"], limits["taylor"]["fails"]["failure"]) == (50, "diverged")
    assert (limits["polar"]["fails"]["rate_hz"], limits["polar"]["fails"]["failure"]) == (10, "tilted")
    assert limits["sqrt3"]["fails"] is None
    assert result["limits"]["float32"]["sqrt3"]["usable"] is None
