"""The rule that ranks the lanes against the reference, and that every view of a flight applies it alike."""

import math

import pytest

from cy_core.normalizers.methods import METHODS
from groundstation.analysis.flight import judge_flight
from groundstation.analysis.ranking import HEADING, TILT, Evidence, rank, rank_span
from groundstation.replay.replay import Replay
from tests.support.marked import write_recording
from tests.support.streams import wait_until
from tests.support.summaries import score

GOOD_EVIDENCE = Evidence(codes=(), rate_hz=200.0, duration_s=60.0, low_rate_share=0.0, reference_share=1.0)


def ranked(usual, **others):
    return rank(dict.fromkeys(METHODS, usual) | others, GOOD_EVIDENCE)


@pytest.mark.parametrize(
    ("polar", "usual", "best"),
    [
        (score(tilt=0.1), score(tilt=0.29), []),  # the gap must be 0.2° in tilt
        (score(tilt=0.1), score(tilt=0.31), ["polar"]),
        (score(heading=1), score(heading=1.9), []),  # or 1° in heading
        (score(heading=1), score(heading=2.1), ["polar"]),
        (score(tilt=4), score(tilt=4.9), []),  # and a quarter of the lower error
        (score(tilt=4), score(tilt=5.1), ["polar"]),
    ],
)
def test_a_lead_counts_only_where_it_is_large_both_in_degrees_and_in_proportion(polar, usual, best):
    ranking = ranked(usual, polar=polar)
    assert (ranking.outcome, ranking.best) == ("ranked" if best else "no-difference", best)


def test_a_matrix_out_of_square_or_restarted_does_not_compete():
    ranking = ranked(score(2), taylor=score(0.1, resets=1), sqrt2=score(0.1, orthogonality=0.011))
    assert "polar" in ranking.best and not {"taylor", "sqrt2", "exact", "none"} & set(ranking.sound)


def test_exact_is_said_to_lead_only_in_the_measures_where_it_does():
    assert ranked(score(2, 1), exact=score(1, 1)).exact_leads_in == [TILT]
    assert ranked(score(2, 5), exact=score(1, 1)).exact_leads_in == [TILT, HEADING]


@pytest.mark.parametrize(
    ("flight", "outcome"),
    [
        ({"scenario": "turns", "rate": 100}, "no-difference"),
        ({"scenario": "flips", "rate": 25}, "ranked"),
        ({"scenario": "flips", "rate": 4}, "too-slow"),
    ],
)
def test_a_replay_and_the_analysis_rank_a_flight_alike(tmp_path, flight, outcome):
    log = write_recording(tmp_path / "a.tlog", 40, **flight)
    each_sample = {"loop_rate": "off", "motion": "imu"}
    analyzed = judge_flight(log, each_sample).result.summary.ranking
    replay = Replay(log, each_sample)
    try:
        wait_until(lambda: replay.is_complete)
        replay.seek(replay.duration_s)
        shown = rank_span(replay.history, replay.status(), -math.inf, math.inf)
    finally:
        replay.close()
    assert shown.outcome == analyzed.outcome == outcome
    assert (shown.best, shown.exact_leads_in) == (analyzed.best, analyzed.exact_leads_in)
