import math
import time

from groundstation.analysis.figures import ranking_of
from groundstation.analysis.ranking import rank_span
from groundstation.problems import InputError
from groundstation.replay.replay import Replay
from tests.support.streams import analyze_log


def test_the_views_and_the_report_rank_every_shared_log_alike(flight_logs):
    outcomes = set()
    for path in sorted(flight_logs.glob("*/*")):
        try:
            reported = ranking_of(analyze_log(path))
        except InputError:
            assert path.name in ("nofmt.bin", "zeros.bin")
            continue
        replay = Replay(path)
        while not replay.is_complete:
            time.sleep(0.002)
        replay.seek(replay.duration_s)
        shown = rank_span(replay.history, replay.status(), -math.inf, math.inf)
        replay.close()
        assert (shown.outcome, shown.best, shown.exact_leads_in) == (
            reported.outcome,
            reported.best,
            reported.exact_leads_in,
        ), path.name
        outcomes.add(shown.outcome)
    assert {"ranked", "no-difference", "too-slow", "unknown-units"} <= outcomes
