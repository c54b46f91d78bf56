"""When this station took back its own streams, so that the gap in the data is not blamed on the radio."""

import math
from dataclasses import replace

from groundstation.notices import Notice
from groundstation.session.status import Status

MARGIN_S = 3.0  # samples stop a little before or after a pause begins, and come back a little after it ends


class OwnPauses:
    """Times are the flight's. One thread calls `note`, and any may call the rest."""

    def __init__(self) -> None:
        self._spans: tuple[tuple[float, float], ...] = ()  # the last one's end is infinite while it lasts

    def note(self, is_pausing: bool, time_s: float) -> None:
        was_pausing = bool(self._spans) and self._spans[-1][1] == math.inf
        if is_pausing and not was_pausing:
            self._spans = (*self._spans, (time_s, math.inf))
        elif was_pausing and not is_pausing:
            self._spans = (*self._spans[:-1], (self._spans[-1][0], time_s))

    def cover(self, start_s: float, end_s: float) -> bool:
        return any(start - MARGIN_S <= start_s and end_s <= end + MARGIN_S for start, end in self._spans)

    def excused(self, status: Status) -> Status:
        """Without the warning of gaps in the data, if each of them was one of our pauses."""
        now, earlier = (
            tuple(notice for notice in notices if not self._explain(notice))
            for notices in (status.warnings, status.earlier_warnings)
        )
        return replace(status, warnings=now, earlier_warnings=earlier)

    def _explain(self, notice: Notice) -> bool:
        gaps = notice.extent.spans if notice.code == "stale" and notice.extent else ()
        return bool(gaps) and all(self.cover(*gap) for gap in gaps)
