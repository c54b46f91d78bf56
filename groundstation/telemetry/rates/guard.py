"""The last line of defence: when the pilot's attitude or heartbeat goes quiet, all that we asked for is cut.

It times those two messages by itself, and uses nothing that `traffic` measures or `budget` believes.
"""

import math
import statistics
from collections import deque

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates import tuning

ATTITUDE, HEARTBEAT = mavlink.MAVLINK_MSG_ID_ATTITUDE, mavlink.MAVLINK_MSG_ID_HEARTBEAT
_CHANCE_FRAMES = {ATTITUDE: tuning.CHANCE_ATTITUDES, HEARTBEAT: tuning.CHANCE_HEARTBEATS}


class Guard:
    """Its clock runs only while frames arrive. A fade silences our streams too, so it is not our doing."""

    def __init__(self, source: int) -> None:
        self._source = source
        self._clock_s, self._last_frame_at = 0.0, math.inf
        self._heard_s = {ATTITUDE: -math.inf, HEARTBEAT: 0.0}  # on that clock
        self._usual_gaps = {message: deque[float](maxlen=tuning.USUAL_GAPS) for message in self._heard_s}
        self._usual_gaps[HEARTBEAT].append(tuning.HEARTBEAT_INTERVAL_S)
        # Gaps that begin after this, on that clock, are usual. It is infinite while they are not.
        self._usual_since_s = 0.0
        self._is_adding, self._is_lossy, self._lost_frames = False, False, math.inf
        self._hold_until, self._hold_s = -math.inf, tuning.FIRST_HOLD_S

    def hear(self, frames: NDArray[np.void], now: float) -> None:
        messages = frames["message"][frames["source"] == self._source].tolist()
        if not messages:
            return
        waited_s, self._last_frame_at = max(now - self._last_frame_at, 0.0), now
        # Our streams come often, so while they flow even a short silence is a fade.
        is_fade = waited_s > (tuning.SHORTEST_FADE_S if self._is_adding else tuning.SILENCE_S)
        self._clock_s += tuning.FADE_COUNTS_S if is_fade else waited_s
        for message in self._heard_s.keys() & messages:
            gaps = self._usual_gaps[message]
            # The pilot's station may connect after us, and then its attitude has never come without us.
            is_new = self._is_adding and message == ATTITUDE and len(gaps) < tuning.FEWEST_USUAL_GAPS
            is_usual = is_new or self._heard_s[message] >= self._usual_since_s
            if is_usual and self._quiet_s(message) <= tuning.LONGEST_USUAL_GAP_S:
                gaps.append(self._quiet_s(message))
            self._heard_s[message] = self._clock_s

    def forbids(self, now: float, lost_frames: int, is_adding: bool, is_learning: bool) -> bool:
        """Whether nothing of ours may flow. While it `is_learning`, the gaps that it sees are usual."""
        cleared_s = self._clock_s + tuning.RELIEF_S  # of what we may have left in the radio's buffer
        self._usual_since_s = min(self._usual_since_s, cleared_s) if is_learning else math.inf
        is_alone = not is_adding and self._clock_s >= self._usual_since_s
        self._is_lossy |= is_alone and lost_frames > self._lost_frames
        self._is_adding, self._lost_frames = is_adding, lost_frames
        if not is_adding:
            if self._is_quiet(ATTITUDE):  # the pilot has slowed it, or switched it off
                self._usual_gaps[ATTITUDE].clear()
        elif now >= self._hold_until and (self._is_quiet(ATTITUDE) or self._is_quiet(HEARTBEAT)):
            self._hold_until = now + self._hold_s
            self._hold_s = min(2 * self._hold_s, tuning.LONGEST_REST_S)
        return now < self._hold_until

    def _quiet_s(self, message: int) -> float:
        return self._clock_s - self._heard_s[message]

    def _is_quiet(self, message: int) -> bool:
        if self._quiet_s(message) <= tuning.QUIET_S or not (gaps := self._usual_gaps[message]):
            return False
        interval_s = statistics.median_low(gaps)
        usual_s = max(gaps) + (_CHANCE_FRAMES[message] * interval_s if self._is_lossy else 0.0)
        return self._quiet_s(message) > usual_s + max(tuning.QUIET_S, tuning.QUIET_INTERVALS * interval_s)
