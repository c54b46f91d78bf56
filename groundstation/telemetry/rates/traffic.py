"""Takes snapshots of what has arrived from one vehicle, and gives the span between any two."""

import math
import struct
from bisect import bisect_left, bisect_right

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.quality import LinkQuality
from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.span import Bursts, Snapshot, TrafficSpan
from groundstation.telemetry.rates.totals import Totals

LONGEST_SPAN_S = max(tuning.COST_S, tuning.TIMING_S, *tuning.SLOWDOWN_SPANS_S)

# Messages whose stamp is the time of sending. PX4 stamps the others when their data was measured.
_STAMPED = (
    "ATTITUDE",
    "ATTITUDE_QUATERNION",
    "SYSTEM_TIME",
    "RAW_IMU",
    "SCALED_IMU",
    "HIGHRES_IMU",
    "SCALED_IMU2",
    "SCALED_IMU3",
)
_STAMPED_BY_ARDUPILOT = (
    "GLOBAL_POSITION_INT",
    "LOCAL_POSITION_NED",
    "RC_CHANNELS",
    "SCALED_PRESSURE",
    "VIBRATION",
)


class Traffic:
    """No span reaches across a silence or a reboot."""

    def __init__(self, source: int, is_ardupilot: bool) -> None:
        names = _STAMPED + (_STAMPED_BY_ARDUPILOT if is_ardupilot else ())
        self.totals = Totals(source, dict(map(_stamp_of, names)))
        self.now = 0.0
        self.is_silent = False
        self.faded_at = -math.inf
        #: How often the vehicle has come back from a silence or a reboot.
        self.comebacks = 0
        self.came_back_at = -math.inf
        self._heard_at, self._quality = -math.inf, LinkQuality(-1, 0, 0, 0, 0)
        self._restarts = self._lost_in_fades = 0
        self._least_delay = math.inf
        self._snapshots: list[Snapshot] = []
        self._spans: dict[int, TrafficSpan] = {}  # by their first snapshot, until the next is taken

    def update(self, now: float, quality: LinkQuality) -> bool:
        """Returns whether there is a new snapshot."""
        if quality.received != self._quality.received:
            self._leave_out_fade(now - self._heard_at, quality.lost - self._quality.lost)
            self._heard_at, self._quality = now, quality
        self.now, was_silent, self.is_silent = now, self.is_silent, now - self._heard_at > tuning.SILENCE_S
        has_restarted, self._restarts = self.totals.restarts != self._restarts, self.totals.restarts
        if has_restarted or (was_silent and not self.is_silent):
            self.comebacks, self.came_back_at = self.comebacks + 1, now
        if has_restarted:
            self._least_delay = math.inf
        if has_restarted or self.is_silent:
            self._snapshots.clear()
        passed = now - self._snapshots[-1].time if self._snapshots else tuning.SNAPSHOT_EVERY_S
        if self.is_silent or round(passed, 3) < tuning.SNAPSHOT_EVERY_S:
            return False
        delay = self.totals.take_least_delay()
        self._least_delay = min(self._least_delay + tuning.CLOCK_DRIFT_SHARE * passed, delay)
        lag = delay - self._least_delay if delay < math.inf else math.inf
        totals = self.totals
        bursts = Bursts(totals.burst_pairs, totals.burst_waits, totals.burst_size, totals.burst_s)
        lost = quality.lost - self._lost_in_fades
        self._snapshots.append(Snapshot(now, totals.sums.copy(), bursts, quality.received, lost, delay, lag))
        del self._snapshots[: max(bisect_left(self._snapshots, now - LONGEST_SPAN_S, key=_time) - 1, 0)]
        self._spans.clear()
        return True

    def _leave_out_fade(self, quiet_s: float, lost: int) -> None:
        """A full link goes on delivering. One that goes quiet and loses all that was sent has faded."""
        if quiet_s <= tuning.SHORTEST_FADE_S or lost <= 0:
            return
        if span := self.span(quiet_s + tuning.FADE_HISTORY_S, least=quiet_s + tuning.LEAST_FADE_HISTORY_S):
            sent_meanwhile = quiet_s * span.sent / (span.seconds - quiet_s)
            if lost >= min(tuning.FADE_LOSS_SHARE * sent_meanwhile, tuning.FADE_LOSS_FRAMES):
                self._lost_in_fades += lost
                self.faded_at = self.now + tuning.SNAPSHOT_EVERY_S

    def span(
        self, seconds: float, since: float = -math.inf, least: float | None = None
    ) -> TrafficSpan | None:
        """The latest `seconds`, but none before `since`.

        None if that leaves less than `least` seconds, which by default is all that were asked for.
        """
        snapshots = self._snapshots
        if not snapshots:
            return None
        end, slack = snapshots[-1].time, tuning.SNAPSHOT_EVERY_S / 2
        first = max(
            bisect_right(snapshots, end - min(seconds, LONGEST_SPAN_S) + slack, key=_time) - 1,
            bisect_left(snapshots, since, key=_time),
        )
        least = min(seconds if least is None else least, LONGEST_SPAN_S)
        if first >= len(snapshots) - 1 or end - snapshots[first].time < least - slack:
            return None
        if first not in self._spans:
            self._spans[first] = TrafficSpan(snapshots[first:], self.totals.messages)
        return self._spans[first]

    def whole_seconds(self, most: float, since: float) -> TrafficSpan | None:
        """The longest such span, which holds the same number of each stream's bursts wherever it begins."""
        span = self.span(most, since, least=1.0)
        return span and self.span(math.floor(span.seconds + tuning.SNAPSHOT_EVERY_S / 2), since, least=0)

    def accept_delay(self, seconds: float) -> bool:
        """Count lag from the least delay of the last seconds, because what came before was not our doing.

        Returns whether that changes the lags.
        """
        first = bisect_left(self._snapshots, self.now - seconds, key=_time)
        least = min((snapshot.delay for snapshot in self._snapshots[first:]), default=math.inf)
        if not self._least_delay + tuning.DELAY_RESOLUTION_S < least < math.inf:
            return False
        shift, self._least_delay = least - self._least_delay, least
        self._snapshots = [old._replace(lag=max(old.lag - shift, 0)) for old in self._snapshots]
        self._spans.clear()
        return True


def _time(snapshot: Snapshot) -> float:
    return snapshot.time


def _stamp_of(name: str) -> tuple[int, tuple[int, int]]:
    """The message's id, and the offset and size of its stamp."""
    kind = mavlink.mavlink_map[getattr(mavlink, f"MAVLINK_MSG_ID_{name}")]
    fields = kind.ordered_fieldnames
    index = fields.index("time_boot_ms" if "time_boot_ms" in fields else "time_usec")
    codes = kind.unpacker.format[1:]
    return kind.id, (struct.calcsize(f"<{codes[:index]}"), struct.calcsize(f"<{codes[index]}"))
