"""The running tables give the answer's figures, unless a lane has since done worse."""

import math
from types import SimpleNamespace

import pytest

from groundstation.export.running_figures import added_so_far
from groundstation.session.answer import MethodResult
from groundstation.session.scores import Score


@pytest.mark.parametrize(
    ("loop_rate_hz", "lane_deg", "resets", "shown"),
    [
        (400, 1.02, 0, (1.0, 2.0)),
        (400, 30.0, 0, (30.0, 30.0)),
        (400, 1.0, 1, (math.inf, math.inf)),
        (None, 0.5, 0, (0.5, None)),
    ],
)
def test_what_a_method_adds(loop_rate_hz, lane_deg, resets, shown):
    result = MethodResult(added_error_max_deg=1.0, added_error_worst_case_deg=2.0)
    answer = SimpleNamespace(methods={"taylor": result}, moment=object())
    status = SimpleNamespace(answer=answer, loop_rate_hz=loop_rate_hz)
    assert added_so_far(status, "taylor", Score(0, 0, 0, 0, resets, added_error_max_deg=lane_deg)) == shown
