"""A live answer is some seconds behind the lanes. This tells when it must not be shown meanwhile."""

from groundstation.session.history import History
from groundstation.session.status import Status

LATELY_S = 1.0
MARGIN = 1.05  # the lanes and the answer may differ in precision, and so by this factor


def is_outdated(status: Status, history: History) -> bool:
    """Whether the answer is about another loop, or advises a method that has since gone over the limit."""
    if (answer := status.answer) is None or status.time_s is None or status.stale:
        return False  # without data, no newer one will come
    if not status.loop_rate_hz:
        return False  # the lanes step once for each sample, and so cannot speak for the firmware's loop
    if (answer.step, answer.loop_rate_hz) != (status.settings.step, status.loop_rate_hz):
        return True
    if answer.recipe is None or answer.recipe.step != answer.step:
        return False
    lane = history.scores(status.time_s - LATELY_S, status.time_s)[answer.recipe.method]
    return bool(lane.resets) or (lane.added_error_max_deg or 0.0) > answer.limit_deg * MARGIN
