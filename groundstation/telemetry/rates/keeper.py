"""Gets one kind of data flowing at a given rate, and keeps it so."""

import math
from dataclasses import dataclass

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.telemetry.rates import tuning
from groundstation.telemetry.rates.changes import Change, Changes, begin_cut, hz_of, is_same_interval
from groundstation.telemetry.rates.commands import DEFAULT, OFF, UNAVAILABLE, Commander, Steps
from groundstation.telemetry.rates.levels import Offer
from groundstation.telemetry.rates.needs import SET_BY_STATIONS, Message, Need
from groundstation.telemetry.rates.traffic import Traffic


@dataclass
class Setbacks:
    """What has gone wrong. A reboot or a new rate from the user wipes it."""

    choice: int = 0  # how many of the need's messages have proved useless
    ceiling_hz: float = math.inf
    unanswered: int = 0  # requests in a row
    undone: int = 0  # how often another station has reset our rate
    undone_at: float = -math.inf
    undone_to: int = OFF
    too_old: bool = False  # the firmware takes no request for a rate
    is_untouchable: bool = False  # it runs as fast as it can, so that any request would slow it


class RateKeeper:
    def __init__(
        self, need: Need, commander: Commander, traffic: Traffic, changes: Changes, autopilot: int
    ) -> None:
        self.need, self.setbacks = need, Setbacks()
        self.has_arrived = False  # ever, in any of its messages
        self.was_raised = False  # ever, by us or by the run that we took over from
        self.is_starved = False  # our interval stands, and far less arrives
        self._commander, self._traffic = commander, traffic
        self._changes, self._autopilot = changes, autopilot
        self._found: dict[Message, int] = {}  # as last read, while not changed by us
        self._flowing_hz = dict.fromkeys((*need.choices, *need.served_by), 0.0)  # without us
        self._last_ours_at = dict.fromkeys(self._flowing_hz, -math.inf)
        self._retry_at = self._check_at = -math.inf
        self._check_s = tuning.FIRST_CHECK_S
        self._comebacks = traffic.comebacks

    @property
    def message(self) -> Message:
        return self.need.choices[min(self.setbacks.choice, len(self.need.choices) - 1)]

    @property
    def change(self) -> Change | None:
        return self._changes.get(self.message)

    @property
    def is_flowing(self) -> bool:
        """Whether any message that serves the need comes without us."""
        return any(self._flowing_hz.values())

    @property
    def is_unavailable(self) -> bool:
        return self.setbacks.choice >= len(self.need.choices)

    @property
    def has_given_up(self) -> bool:
        setbacks = self.setbacks
        is_tired = self.is_unanswered or setbacks.undone > tuning.MOST_UNDONE
        return is_tired or setbacks.too_old or setbacks.is_untouchable or self.is_unavailable

    @property
    def is_unanswered(self) -> bool:
        return self.setbacks.unanswered >= tuning.MOST_UNANSWERED

    def start_over(self) -> None:
        self.setbacks, self._retry_at, self._found = Setbacks(), -math.inf, {}

    def offer(self, ceiling_hz: float, is_calm: bool) -> Offer:
        """While the link `is_calm`, what flows without us is measured afresh."""
        if not self.has_arrived and (span := self._traffic.span(tuning.LEAST_FLOW_S, least=0)):
            self.has_arrived = any(message.id in span.counts for message in self.need.choices)
        self.was_raised |= self.change is not None and self.change.was_obeyed
        self._measure_flow(is_calm)
        if self._comebacks != self._traffic.comebacks and self.has_given_up:
            self._comebacks = self._traffic.comebacks
            self.start_over()
        message = self.message
        return Offer(
            self.need,
            message.size,
            ceiling_hz=0 if self.has_given_up else min(ceiling_hz, self.setbacks.ceiling_hz),
            found_hz=max(hz_of(self._found.get(message, OFF)), self._flowing_hz[message]),
            flowing_hz=max(self._flowing_hz[each] for each in self.need.served_by),
            is_contested=self.setbacks.undone_at > -math.inf,
        )

    def _measure_flow(self, is_calm: bool) -> None:
        """What is left of a stream that we have just given back is not the pilot's, so it is left out."""
        for message, known_hz in self._flowing_hz.items():
            if message in self._changes:
                self._flowing_hz[message] = self._changes[message].found_hz
                self._last_ours_at[message] = self._traffic.now
            elif span := self._traffic.span(tuning.FLOW_S, self._last_ours_at[message], tuning.LEAST_FLOW_S):
                hz = span.sent_hz(message.id)
                if is_calm and abs(hz - known_hz) > tuning.FLOW_CHANGE_SHARE * known_hz:
                    self._flowing_hz[message] = hz

    def cut_to(self, hz: float | None) -> bool:
        """Begin a cut if we have asked for more than `hz`. Returns whether it has."""
        change = self.change
        if change is None or change.is_withdrawn:
            return False
        # A slow stream that stations also set can have become the pilot's, and is no hurry.
        asks_first = self.message.name in SET_BY_STATIONS and hz_of(change.asked) <= tuning.MOST_AID_HZ
        if hz is not None and hz > change.found_hz:
            if self._interval(hz) <= change.asked * (1 + tuning.SAME_INTERVAL_SHARE):
                return False
            begin_cut(change, self._interval(hz), self._traffic.now, asks_first)
        else:
            begin_cut(change, change.restore, self._traffic.now, asks_first)
            self._found[self.message] = change.found
        self.is_starved = False
        return True

    def is_below(self, hz: float | None) -> bool:
        change = self.change
        if hz is None or self.has_given_up or hz > self.setbacks.ceiling_hz:
            return False
        if change is None or change.is_withdrawn or not (change.has_taken_effect or change.cut):
            return True
        return self._interval(hz) < change.asked * (1 - tuning.SAME_INTERVAL_SHARE)

    def is_due(self, hz: float | None) -> bool:
        """Whether there is anything to ask, which is seldom."""
        now = self._traffic.now
        if now > self.setbacks.undone_at + tuning.FORGIVE_AFTER_S and not self.has_given_up:
            self.setbacks.undone = 0
        return now >= self._retry_at and (self.is_below(hz) or self._is_in_doubt())

    def arrange(self, hz: float | None, is_essential: bool) -> Steps[None]:
        """Take one step towards `hz`: find how things stand, or ask for what is missing."""
        change = self.change
        if change is not None and (hz is None or not self.is_below(hz) or self._is_in_doubt()):
            yield from self._check(change)
        elif hz is not None and (change or (change := (yield from self._begin(hz, is_essential)))):
            yield from self._raise(change, hz)

    def _begin(self, hz: float, is_essential: bool) -> Steps[Change | None]:
        """Read the interval just before it is changed, since the pilot's station can set it at any time."""
        message, commander = self.message, self._commander
        found = yield from self._read()
        is_px4 = self._autopilot == mavlink.MAV_AUTOPILOT_PX4
        span = self._traffic.span(tuning.FLOW_S, self._last_ours_at[message], least=0)
        arriving_hz = span.sent_hz(message.id) if span else 0
        if found is None:
            # Without the earlier interval it cannot be put back exactly, so that is a last resort.
            if commander.tells_intervals or not (is_essential or commander.answered_at is not None):
                self._note_no_answer()
                return None
            found = self._found.get(message, round(1e6 / max(round(arriving_hz), 1)) if arriving_hz else OFF)
            restore = found
        elif found == UNAVAILABLE and self._autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            self._try_next_message()
            return None
        elif is_px4 and found == OFF:
            # PX4 says the same of a stream that has no limit, such as its GPS, even before it has data.
            is_flowing = arriving_hz > 0 and message not in self._found
            self.setbacks.is_untouchable = is_flowing or message.name == "GPS_RAW_INT"
            restore = DEFAULT
        else:
            restore = found if found > 0 else OFF
        self._found[message] = found
        if self.setbacks.is_untouchable or hz * self.need.enough_share <= hz_of(found):
            return None
        change = self._changes[message] = Change(found, restore, restore)
        return change

    def _raise(self, change: Change, hz: float) -> Steps[None]:
        message, before, began = self.message, change.asked, self._traffic.now
        before_hz = change.found_hz if change.is_withdrawn else hz_of(before)
        change.ask(self._interval(hz))
        yield  # so that the change is on disk before it is on the vehicle

        def is_seen() -> bool:
            """Whether the stream is nearer to its new rate than to its old one."""
            span = self._traffic.span(max(tuning.LEAST_SEEN_S, tuning.SEEN_FRAMES / hz), since=began)
            interval = span and span.intervals.get(message.id)
            return bool(interval and interval.high < 2 / (hz + before_hz))

        result = yield from self._commander.set(message.id, change.asked, is_seen)
        if result != mavlink.MAV_RESULT_ACCEPTED and self._commander.tells_intervals:
            reported = yield from self._read()
            if reported is not None and is_same_interval(reported, change.asked):
                result = mavlink.MAV_RESULT_ACCEPTED
        if result == mavlink.MAV_RESULT_ACCEPTED:
            change.confirm(self._traffic.now + 1 / hz)
            self._traffic.totals.skip_interval(message.id)
            self.setbacks.unanswered, self._comebacks = 0, self._traffic.comebacks
            self._check_at, self._check_s = -math.inf, tuning.FIRST_CHECK_S
            if self._commander.tells_intervals and self._may_be_cap(change.asked):
                self._note_cap(change, (yield from self._commander.read(message.id, range(1))))
        elif result is None:
            self._note_no_answer()
            begin_cut(change, before, self._traffic.now)
        else:
            change.asked = before
            change.confirm(self._traffic.now)
            if change.is_withdrawn:
                del self._changes[message]
            self._note_refusal(hz, before_hz, result)

    def _note_refusal(self, hz: float, granted_hz: float, result: int) -> None:
        if result == mavlink.MAV_RESULT_UNSUPPORTED:
            self.setbacks.too_old = True
        elif hz > tuning.SURELY_ALLOWED_HZ:
            # Each refusal is a text on the pilot's screen, so the ceiling is not hunted for.
            self.setbacks.ceiling_hz = max(granted_hz, tuning.SURELY_ALLOWED_HZ)
        else:
            self._try_next_message()

    def _is_in_doubt(self) -> bool:
        """Whether a reboot or another station may have changed our interval, or it brings nothing."""
        change = self.change
        if change is None or change.cut or not change.has_taken_effect:
            return False
        if self._comebacks != self._traffic.comebacks:
            return True
        hz = hz_of(change.asked)
        seconds = max(tuning.LEAST_CHECK_S, tuning.CHECK_FRAMES / hz)
        span = self._traffic.span(seconds, since=max(change.shows_from, self._traffic.faded_at))
        least_hz = max(tuning.SHORTFALL_SHARE * self.need.enough_share * hz, (change.found_hz + hz) / 2)
        if span is None or least_hz <= span.sent_hz(self.message.id) < tuning.EXCESS_RATIO * hz:
            self.is_starved &= span is None
            return False
        return self._traffic.now >= self._check_at

    def _is_short(self, change: Change) -> bool:
        span = self._traffic.span(tuning.LEAST_CHECK_S)
        return span is not None and span.sent_hz(self.message.id) < hz_of(change.asked)

    def _check(self, change: Change) -> Steps[None]:
        """Read the interval. It may be unknown, still ours, capped, or reset by a reboot or a station."""
        message, has_come_back = self.message, self._comebacks != self._traffic.comebacks
        reported = yield from self._read()
        now, self._comebacks = self._traffic.now, self._traffic.comebacks
        self._check_at, self._check_s = now + self._check_s, min(2 * self._check_s, tuning.LONGEST_CHECK_S)
        if reported is None:
            if not self._commander.tells_intervals:  # then asking again is the only way to be sure
                change.shows_from = math.inf
                self.setbacks.undone += not has_come_back
        elif is_same_interval(reported, change.asked):
            span = self._traffic.span(tuning.NEVER_CAME_S, since=change.shows_from)
            self.is_starved = not has_come_back and self._is_short(change)
            has_fallback = self.setbacks.choice + 1 < len(self.need.choices)
            never_came = span and span.loss < tuning.HEAVY_LOSS_SHARE and message.id not in span.counts
            if has_fallback and never_came:
                self._try_next_message()  # accepted is not delivered: the sensor may be missing
        elif now < change.shows_from + tuning.CAP_SHOWS_WITHIN_S and self._note_cap(change, reported):
            self.is_starved = False
        else:
            del self._changes[message]
            self._found[message] = reported
            if has_come_back:
                self.setbacks = Setbacks(choice=self.setbacks.choice)
            elif not 0 < reported < change.asked:
                self.setbacks.undone += 1
                self.setbacks.undone_at, self.setbacks.undone_to = now, reported

    def _may_be_cap(self, interval: int) -> bool:
        """ArduPilot 4.5 accepts too high a rate and keeps its ceiling, which is above a station's rates."""
        return hz_of(interval) > tuning.LOWEST_CAP_HZ

    def _note_cap(self, change: Change, reported: int | None) -> bool:
        longest_as_asked = change.asked * (1 + tuning.SAME_INTERVAL_SHARE)
        if reported is None or reported <= longest_as_asked or not self._may_be_cap(reported):
            return False
        change.asked, self.setbacks.ceiling_hz = reported, hz_of(reported)
        change.confirm(self._traffic.now)
        return True

    def _try_next_message(self) -> None:
        self.cut_to(None)
        self.setbacks = Setbacks(choice=self.setbacks.choice + 1)

    def _note_no_answer(self) -> None:
        if not self._traffic.is_silent:
            self.setbacks.unanswered += 1
            self._retry_at = self._traffic.now + tuning.RETRY_RATIO ** (self.setbacks.unanswered - 1)

    def _read(self) -> Steps[int | None]:
        never_tells = self._commander.answered_at is not None and not self._commander.tells_intervals
        attempts = tuning.HOPELESS_READ_ATTEMPTS if never_tells else tuning.READ_ATTEMPTS
        return self._commander.read(self.message.id, range(attempts))

    def _interval(self, hz: float) -> int:
        """ArduPilot keeps whole milliseconds."""
        interval = round(1e6 / hz)
        is_ardupilot = self._autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        return 1000 * max(interval // 1000, 1) if is_ardupilot else interval
