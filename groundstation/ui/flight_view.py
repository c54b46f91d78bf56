"""The panels of one source, and the timer that keeps them up to date."""

import time
from functools import partial

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QLineEdit, QTabWidget, QWidget

from groundstation.session.status import Source
from groundstation.ui.commands import VIEW, Commands
from groundstation.ui.controls import column, holding, row
from groundstation.ui.exports import Exports
from groundstation.ui.faults import attempt, slot
from groundstation.ui.panels import layout
from groundstation.ui.panels.alarms import AlarmStrip
from groundstation.ui.panels.base import Panel
from groundstation.ui.panels.glance import ActiveTile
from groundstation.ui.panels.methods import Methods
from groundstation.ui.panels.scores import Scores
from groundstation.ui.preferences import Preferences
from groundstation.ui.splitter import Splitter
from groundstation.ui.view import View

FRAME_MS, IDLE_FRAME_MS, LOADING_FRAME_MS = 25, 50, 150
FIGURES_EVERY_S = 0.2
TURNS_A_FRAME = 2
SIDE_WIDTH = 464
LOADING_PAUSE = 4  # while a log is read, frames lie apart by so many times their own length
PROMPT_FOR_S = 0.15  # after a command, for as long as its effect may take to come back from the engine


class FlightView(QWidget):
    def __init__(self, source: Source, preferences: Preferences, shell: QWidget) -> None:
        super().__init__(shell)
        self.commands = Commands(shell, self)
        self.view = View(source, preferences, self.commands)
        self.panels: list[Panel] = []
        self._waiting: list[Panel] = []
        self.tabs = QTabWidget()
        self._figures_due = self._prompt_until = 0.0
        self._had_selection = False
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # or a text field would be first to get the keys
        self.setObjectName("flight")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._arrange()
        self.exports = Exports(self.view, self)
        self._add_commands()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(slot(self, self.refresh))
        self._timer.start(FRAME_MS)

    def refresh(self, everything: bool = False) -> None:
        """Pull from the source. Nothing is painted unless it has changed."""
        now, view = time.monotonic(), self.view
        view.poll()
        self._follow_selection()
        hurried = everything or now < self._prompt_until
        # The slower panels take turns: all in one frame, they would hold up the newest sample.
        count = len(self.panels) ** 2 if hurried or view.is_idle else TURNS_A_FRAME
        urgent = [panel for panel in self.panels if panel.every_frame]
        if hurried or now >= self._figures_due:
            self._figures_due = now + FIGURES_EVERY_S
            attempt(self, view.assess)
            if view.unannounced:
                urgent += self._alarming
            if hurried or not self._waiting:
                self._waiting = [
                    part for panel in self.panels if not panel.every_frame for part in panel.parts()
                ]
                self._name_tabs()
        turn, self._waiting = self._waiting[:count], self._waiting[count:]
        for panel in (*urgent, *turn):
            attempt(self, panel.refresh)
        idle = view.is_idle and view.cursor_s is None and not hurried
        interval = IDLE_FRAME_MS if idle else FRAME_MS
        if view.replay and view.replay.progress is not None:  # a long log would wait for its own plots
            interval = max(LOADING_FRAME_MS, round(1000 * LOADING_PAUSE * (time.monotonic() - now)))
        if self._timer.interval() != interval:
            self._timer.setInterval(interval)

    def stop(self) -> None:
        self._timer.stop()
        for panel in self.panels:
            attempt(self, panel.finish)
        self.commands.withdraw()
        self.exports.strip.stop()

    def _make(self, kinds: layout.Panels) -> list[Panel]:
        made = [kind(self.view) for kind in kinds]
        for panel in made:
            panel.tab_wanted.connect(self._show_tab)
        self.panels += made
        return made

    def _arrange(self) -> None:
        view, chosen = self.view, self.view.preferences
        tiles = self._make(layout.TOP)
        self._tabbed = self._make(layout.TABS)
        for panel in self._tabbed:
            self.tabs.addTab(panel, panel.title)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        instruments = row(*self._make(layout.INSTRUMENTS), spacing=4)
        instruments.setStretch(0, 5)
        instruments.setStretch(1, 4)
        right = column(*self._make(layout.RIGHT_REPLAY if view.replay else layout.RIGHT_LIVE), spacing=5)
        self._alarming = [panel for panel in self.panels if isinstance(panel, AlarmStrip | ActiveTile)]
        instruments_height = max(226, round(0.28 * self.commands.scope.height()))
        self.rows = Splitter(
            view,
            Qt.Orientation.Vertical,
            (holding(instruments), self.tabs),
            chosen.rows,
            [instruments_height, 400],
        )
        self.columns = Splitter(
            view, Qt.Orientation.Horizontal, (self.rows, holding(right)), chosen.columns, [SIDE_WIDTH, 880]
        )
        whole = column(row(*tiles, spacing=6), self.columns, *self._make(layout.BOTTOM), margin=6)
        whole.setStretchFactor(self.columns, 1)
        whole.setContentsMargins(6, 2, 6, 4)
        self.setLayout(whole)

    def _add_commands(self) -> None:
        add = partial(self.commands.add, VIEW)
        for panel in self._tabbed:
            add(f"Show the {panel.title.lower()}", partial(self._show_tab, panel.title), panel.key)
        add("Fold or unfold the instruments", self.rows.swap, "F6")
        add("Fold or unfold the side panels", self.columns.swap, "F7")
        add("Leave the field, or clear the selection", self._escape, "Esc")
        self.commands.separate(VIEW)
        for actions in self.commands.menus.values():
            for action in actions:
                action.triggered.connect(self._hurry)
        self.tabs.currentChanged.connect(self._hurry)

    def _follow_selection(self) -> None:
        """A span is selected to have it scored, so its scores stand in for the methods' table meanwhile."""
        if (has_selection := self.view.selection is not None) != self._had_selection:
            self._had_selection = has_selection
            methods, scores = self._tab(Methods.title), self._tab(Scores.title)
            if self.tabs.currentWidget() in (methods, scores):
                self.tabs.setCurrentWidget(scores if has_selection else methods)

    def _tab(self, title: str) -> Panel:
        return next(panel for panel in self._tabbed if panel.title == title)

    def _name_tabs(self) -> None:
        for index, panel in enumerate(self._tabbed):
            if self.tabs.tabText(index) != (title := panel.tab_text()):
                self.tabs.setTabText(index, title)

    def _hurry(self) -> None:
        self._prompt_until = time.monotonic() + PROMPT_FOR_S

    def _show_tab(self, title: str) -> None:
        self.tabs.setCurrentWidget(self._tab(title))
        if self.columns.is_folded:
            self.columns.swap()
        self.setFocus()

    def _escape(self) -> None:
        focused = self.focusWidget()
        if isinstance(focused, QLineEdit):
            focused.setModified(False)  # so that leaving it applies nothing
        else:
            self.view.selection = None
        self.setFocus()
