"""What each method has added so far, for the tables of the window and the terminal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from groundstation.formatting import degrees
from groundstation.session.events import Event
from groundstation.session.history import History
from groundstation.session.scores import Score
from groundstation.session.status import Status

SAME_SHARE = 0.05  # the lanes and the answer may differ in precision, and so by this much


class Added(NamedTuple):
    """In degrees. None is not known, and infinity a method that diverged."""

    as_flown: float | None
    worst_case: float | None = None


def scores_as_set(history: History, events: Sequence[Event], until_s: float = math.inf) -> dict[str, Score]:
    """Since the settings last changed, for what went before was another loop."""
    changes = (event.time_s for event in reversed(events) if event.kind == "settings")
    return history.scores(next((time_s for time_s in changes if time_s <= until_s), -math.inf), until_s)


def added_so_far(status: Status, method: str, score: Score) -> Added:
    """The answer's own figures, so that no table contradicts it.

    `score` is that of the method's lane. It stands in until there is an answer, and while the lanes step once
    for each sample, which is another loop than the one that the answer is about. The answer is some seconds
    behind, so a divergence or a new peak is taken from the lane too.
    """
    answer = status.answer if status.loop_rate_hz else None
    result = answer.methods.get(method) if answer and answer.moment else None
    if result is None or score.resets:
        return Added(math.inf, math.inf) if score.resets else Added(score.added_error_max_deg)
    as_flown = math.inf if result.resets else result.added_error_max_deg or 0.0
    worst_case = result.added_error_worst_case_deg
    if (lane := score.added_error_max_deg or 0.0) > as_flown * (1 + SAME_SHARE):
        as_flown = lane
    return Added(as_flown, math.inf if worst_case is None else max(worst_case, as_flown))


def added_text(error_deg: float | None) -> str:
    return "diverged" if error_deg == math.inf else degrees(error_deg)
