"""One source and how the operator is looking at it. The panels share this, and know nothing of each other."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtWidgets import QAction

from cy_core.normalizers.methods import ACTIVE, METHODS
from groundstation.export.flight_modes import FlightModes
from groundstation.logs.files import file_on_disk
from groundstation.notices import Notice
from groundstation.problems import InputError
from groundstation.replay.replay import Replay
from groundstation.session.alarms import Alarm, Alarms
from groundstation.session.events import Event
from groundstation.session.history import Sample
from groundstation.session.scores import CONTROL
from groundstation.session.status import LiveSource, Source
from groundstation.ui.commands import METHOD, Commands
from groundstation.ui.preferences import SPAN_RANGE_S, Preferences, remember
from groundstation.ui.theme import THEMES, Theme

# When a link is lost the plots scroll on by this share of their width, and then keep the last data in sight.
SILENCE_SHOWN = 0.3
LONGEST_PLAYED_S = 1.0  # of the wall clock, between two looks at the alarms
RECENT_S = 3.0  # a method that has just failed is not said to hold until this has passed
PLAYHEAD_AT = 0.1  # of the plots' width, when they have turned a page to keep up with it
_TIME = attrgetter("time_s")


class View:
    def __init__(self, source: Source, preferences: Preferences, commands: Commands) -> None:
        self.source = source
        self.replay = source if isinstance(source, Replay) else None
        self.live = None if self.replay else cast(LiveSource, source)
        self.preferences = preferences
        self.commands = commands
        self.alarms = Alarms(preferences.limits, live=self.live is not None)
        self.unannounced: list[Alarm] = []  # raised, and waiting for their sound
        self.log = self.replay.path if self.replay else None  # live, the latest recording
        self.held_end_s: float | None = None  # the plots' right edge; None follows the flight's end
        self.cursor_s: float | None = None
        self.selection: tuple[float, float] | None = None
        self.status = source.status()
        self.pointed: str | None = None  # the lane whose curves are brought forward
        self.events: Sequence[Event] = ()
        self.modes = FlightModes()
        self._all_events: Sequence[Event] = ()
        self._first_mode: str | None = None
        self._had_mode = False
        self.sample: Sample | None = None  # what the instruments show
        self.recent = source.history.scores(0, 0)  # of the last seconds
        self.switches = {lane: self._add_switch(lane) for lane in self.lanes[:-1]}
        self._own_span_s: float | None = None  # a zoom that suits this flight alone, and is not remembered
        self._sampled: Any = None
        self._assessed_s = 0.0

    @property
    def theme(self) -> Theme:
        return THEMES[self.preferences.theme]

    @property
    def lanes(self) -> tuple[str, ...]:
        return self.source.history.lanes

    @property
    def inputs(self) -> list[Path]:
        """The files that nothing may be saved over."""
        return [file_on_disk(self.log)] if self.log else []

    @property
    def now_s(self) -> float:
        return self.status.time_s or 0.0

    @property
    def last_s(self) -> float:
        """The end of all that can be plotted."""
        return self.replay.duration_s if self.replay else self.now_s

    @property
    def frozen(self) -> bool:
        return self.live is not None and self.held_end_s is not None

    @property
    def is_scrolling(self) -> bool:
        """Live plots scroll. A replay's stand still, and its playhead moves across them."""
        return self.live is not None and self.held_end_s is None

    @property
    def counts_back(self) -> bool:
        """Whether the plots' right edge is the present. In a long silence they stop short of it."""
        return self.is_scrolling and (self.status.time_s is None or not self.status.stale)

    @property
    def shows_all(self) -> bool:
        return self.replay is not None and self.held_end_s is None

    @property
    def is_idle(self) -> bool:
        """Frozen, or a paused replay."""
        return self.frozen or (self.replay is not None and not self.replay.playing)

    @property
    def stale(self) -> bool:
        """Whether the instruments would pass old data off as the present."""
        return self.status.stale and not self.frozen

    @property
    def matrix(self) -> NDArray[np.float64] | None:
        """The active lane's, as it is. None if there is none that may be shown."""
        if self.sample is None or self.stale or not np.isfinite(self.sample.matrix).all():
            return None
        return self.sample.matrix

    @property
    def span_s(self) -> float:
        """The time across the plots."""
        if self.shows_all:
            return _allowed_span(self.last_s or 1.0)
        return self._own_span_s or self.preferences.span_s

    @property
    def edges(self) -> tuple[float, float]:
        """The times at the left and the right of the plots."""
        span, end = self.span_s, self.now_s
        if self.held_end_s is not None:
            end = self.held_end_s
        elif self.replay:
            end = span
        elif self.status.stale:
            end += min(self.status.age_s or 0.0, SILENCE_SHOWN * span)
        return end - span, end

    @property
    def scored_span(self) -> tuple[float, float]:
        start, end = self.edges
        return self.selection or (max(start, 0.0), min(end, self.last_s))

    @property
    def instant_s(self) -> float:
        """The time that the instruments show: in a frozen view they follow the cursor."""
        if not self.frozen:
            return self.now_s
        return min(self.edges[1] if self.cursor_s is None else self.cursor_s, self.now_s)

    @property
    def content(self) -> Any:
        """Changes whenever the samples in sight may have. A frozen view ignores those that arrive."""
        history = self.source.history
        if self.live and self.held_end_s is not None and self.held_end_s < self.now_s:
            return max((history.span or (0.0,))[0], self.edges[0])
        return history.version

    def key_of(self, lane: str) -> str:
        """The digit that switches to a built-in method, along the keyboard from 1 to 0."""
        return str((METHODS.index(lane) + 1) % 10) if lane in METHODS else ""

    def chip_of(self, lane: str) -> str:
        """What stands for a lane on the plots and in the tables: its key, or else its number."""
        return "A" if lane == ACTIVE else self.key_of(lane) or str(self.lanes.index(lane) + 1)

    def warning(self, code: str) -> Notice | None:
        return next((notice for notice in self.status.warnings if notice.code == code), None)

    def poll(self) -> None:
        """Read what changes with every frame."""
        was_s, (start, end) = self.now_s, self.edges
        self.status = self.source.status()
        if self.replay and start <= was_s <= end:  # but plots that were moved away from it stay there
            self._show_playhead(PLAYHEAD_AT)
        self._take_events()
        if (file := self.status.recording) and file != self.log:
            self.log = file
            remember(self.preferences.recent_logs, str(file.absolute()))
        if (wanted := (self.instant_s, self.content, self.status.time_s is None)) != self._sampled:
            self._sampled = wanted
            self.sample = (
                None if self.status.time_s is None else self.source.history.sample_at(self.instant_s)
            )

    def assess(self) -> None:
        """Bring the scores and the alarms up to date, a few times a second."""
        history = self.source.history
        self.recent = history.scores(self.now_s - RECENT_S, self.now_s)
        for lane, switch in self.switches.items():
            switch.setChecked(lane == self.status.settings.method)
        self.alarms.limits = self.preferences.limits
        raised = self.alarms.check(history, self.status)
        if self.replay:  # it sounds those that it plays through, and not those that a seek brings up
            played = (
                self.replay.playing and self.now_s - self._assessed_s < self.replay.speed * LONGEST_PLAYED_S
            )
            raised = [alarm for alarm in raised if played and alarm.time_s > self._assessed_s]
        self.unannounced += raised
        self._assessed_s = self.now_s

    def events_between(self, start_s: float, end_s: float) -> Sequence[Event]:
        first = bisect_left(self.events, start_s, key=_TIME)
        return self.events[first : bisect_right(self.events, end_s, key=_TIME)]

    def configure(self, **changes: Any) -> None:
        try:
            self.source.configure(**changes)
        except ValueError as error:
            raise InputError(str(error)) from None

    def hold(self, end_s: float | None = None) -> None:
        """Keep the plots with this time at their right edge, or where they are."""
        wanted, span = self.edges[1] if end_s is None else end_s, self.span_s
        if self.replay is None:
            oldest = (self.source.history.span or (0.0,))[0]
            self.held_end_s = min(max(wanted, oldest + span / 10), self.now_s)
        elif not self.shows_all:
            self.held_end_s = max(min(wanted, self.last_s), span)

    def follow(self) -> None:
        """Return to the present: the newest sample, or the playhead."""
        if self.replay:
            self.status = self.source.status()
            self._show_playhead(0.5)
        else:
            self.held_end_s = self.selection = None

    def look_at(self, start_s: float, end_s: float) -> None:
        if self.replay and end_s - start_s >= self.last_s * (1 - 1e-9):
            self.held_end_s = None
        else:
            self._set_span(end_s - start_s)
            self.held_end_s = end_s
            self.hold()

    def scroll(self, seconds: float) -> None:
        if seconds < 0 or not self.is_scrolling:
            self.hold(self.edges[1] + seconds)

    def zoom(self, factor: float, about_s: float | None = None) -> None:
        """Plots that scroll keep their right edge. Others keep `about_s` in place, or else the present."""
        old, (start, end) = self.span_s, self.edges
        span = _allowed_span(min(old * factor, max(2 * self.last_s, 600.0, old)))
        if self.is_scrolling:
            self._set_span(span)
            return
        if about_s is None:
            about_s = self.now_s if start <= self.now_s <= end else (start + end) / 2
        end = about_s + (end - about_s) * span / old
        self.look_at(end - span, end)

    def fit(self) -> None:
        """Show the selection, or else everything."""
        if self.selection is None:
            self.show_all()
            return
        start, end = self.selection
        self._own_span_s = self.span_s
        self.look_at(start - (end - start) / 100, end + (end - start) / 100)

    def show_all(self) -> None:
        if self.replay:
            self.held_end_s = None
        elif span := self.source.history.span:
            self._own_span_s = _allowed_span((span[1] - span[0]) * 1.02)
            self.held_end_s = span[1] if self.frozen else None

    def select(self, one_s: float, other_s: float) -> None:
        self.hold()
        start, end = sorted(min(max(time_s, 0.0), self.last_s) for time_s in (one_s, other_s))
        self.selection = (start, end) if end > start else None

    def seek(self, time_s: float) -> None:
        """Move a replay's playhead there, or a live view's plots."""
        if self.replay:
            self.replay.seek(time_s)
            self.follow()
        else:
            self.hold(time_s + self.span_s / 2)

    def _add_switch(self, lane: str) -> QAction:
        def switch() -> None:
            if self.live or lane != self.status.settings.method:  # live, an earlier one may be on its way
                self.configure(method=lane)

        return self.commands.add(METHOD, lane, switch, *self.key_of(lane), checked=False)

    def _take_events(self) -> None:
        events, has_mode = self.source.events(), self.status.mode is not None
        if events is self._all_events and has_mode == self._had_mode:
            return
        self._all_events, self._had_mode = events, has_mode
        # The method `none` is there to drift, so its divergences are no news.
        self.events = [event for event in events if (event.kind, event.text) != ("divergence", CONTROL)]
        first_change_s = next((event.time_s for event in events if event.kind == "mode"), math.inf)
        if self.replay:
            self._first_mode = self.replay.mode_before(first_change_s)
        elif first_change_s == math.inf:
            self._first_mode = self.status.mode
        self.modes = FlightModes(events, self._first_mode)

    def _show_playhead(self, share: float) -> None:
        """If it is out of sight, move the plots to have it at that share of their width."""
        start, end = self.edges
        if not start <= self.now_s <= end:
            self.hold(self.now_s + (1 - share) * self.span_s)

    def _set_span(self, seconds: float) -> None:
        if self.live and self._own_span_s is None:
            self.preferences.span_s = _allowed_span(seconds)
        else:
            self._own_span_s = _allowed_span(seconds)


def _allowed_span(seconds: float) -> float:
    return min(max(seconds, SPAN_RANGE_S[0]), SPAN_RANGE_S[1])


def toggle(names: list[str], name: str) -> None:
    if name in names:
        names.remove(name)
    else:
        names.append(name)
