"""When the warnings of the link, the disk and the rate requests held. The stream does not record those."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass

from groundstation.notices import Extent, Notice


@dataclass
class _Held:
    latest: Notice
    spans: tuple[tuple[float, float], ...]  # the first and the latest
    seconds: float = 0.0


class WarningTimes:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: dict[str, _Held] = {}
        self._holding: set[str] = set()
        self._flown_s = 0.0

    def note(self, holding: Iterable[Notice | None], time_s: float) -> None:
        """Those that hold at this time on the flight's clock. Call it several times a second."""
        notices = {notice.code: notice for notice in holding if notice is not None}
        with self._lock:
            before, now = self._flown_s, max(self._flown_s, time_s)
            for code, notice in notices.items():
                if (held := self._held.get(code)) is None:
                    held = self._held[code] = _Held(notice, ((now, now),))
                elif code in self._holding:
                    held.spans = (*held.spans[:-1], (held.spans[-1][0], now))
                    held.seconds += now - before
                else:
                    held.spans = (held.spans[0], (now, now))
                held.latest = notice
            self._holding, self._flown_s = set(notices), now

    def timed(self, notices: Iterable[Notice | None]) -> list[Notice]:
        with self._lock:
            return [self._timed(notice) for notice in notices if notice is not None]

    def past(self) -> list[Notice]:
        """Those that held for some time, and no longer do."""
        with self._lock:
            over = (held for code, held in self._held.items() if code not in self._holding)
            return [self._timed(held.latest) for held in over if held.seconds]

    def _timed(self, notice: Notice) -> Notice:
        """Before the first sample there is no flight, and so no time to tell."""
        if (held := self._held.get(notice.code)) is None or not self._flown_s:
            return notice
        return notice.during(Extent(held.spans, held.seconds / self._flown_s))
