"""The panels of one source, and the timer that keeps them up to date."""

import time
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QLineEdit, QSplitter, QTabWidget, QWidget

from groundstation.problems import InputError
from groundstation.session.status import Source
from groundstation.ui.commands import FILE, VIEW, Commands
from groundstation.ui.controls import column, holding, row
from groundstation.ui.dialogs import ask_for_file
from groundstation.ui.exports import Cancelled, CsvExport, save_picture
from groundstation.ui.faults import attempt, reporter_of, slot
from groundstation.ui.panels import layout
from groundstation.ui.panels.base import Panel
from groundstation.ui.preferences import Preferences, remember
from groundstation.ui.progress import Progress
from groundstation.ui.view import View

FRAME_MS, IDLE_FRAME_MS = 16, 50
FIGURES_EVERY_S = 0.2
TURNS_A_FRAME = 2
PROMPT_FOR_S = 0.15  # after a command, for as long as its effect may take to come back from the engine


class FlightView(QWidget):
    def __init__(self, source: Source, preferences: Preferences, shell: QWidget) -> None:
        super().__init__(shell)
        self.commands = Commands(shell, self)
        self.view = View(source, preferences, self.commands)
        self.panels: list[Panel] = []
        self._waiting: list[Panel] = []
        self.tabs = QTabWidget()
        self._export: CsvExport | None = None
        self.exporting = Progress("Writing the CSV", self._cancel_export)
        self._recording: Path | None = None
        self._figures_due = self._prompt_until = 0.0
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # or a text field would be first to get the keys
        self.setObjectName("flight")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._arrange()
        self.exporting.setParent(self)  # it floats, so that it moves nothing
        self._add_commands()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(slot(self, self.refresh))
        self._timer.start(FRAME_MS)

    def refresh(self, everything: bool = False) -> None:
        """Pull from the source. Nothing is painted unless it has changed."""
        now, view = time.monotonic(), self.view
        view.poll()
        hurried = everything or now < self._prompt_until
        if hurried or (now >= self._figures_due and not self._waiting):
            self._figures_due = now + FIGURES_EVERY_S
            attempt(self, view.assess)
            self._waiting = [part for panel in self.panels if not panel.every_frame for part in panel.parts()]
            self._name_tabs()
            self._watch_export()
            self._remember_recording()
        # The slower panels take turns: all in one frame, they would hold up the newest sample.
        count = len(self._waiting) if hurried or view.is_idle else TURNS_A_FRAME
        turn, self._waiting = self._waiting[:count], self._waiting[count:]
        for panel in (*(panel for panel in self.panels if panel.every_frame), *turn):
            attempt(self, panel.refresh)
        idle = view.is_idle and view.cursor_s is None and not hurried
        if self._timer.interval() != (interval := IDLE_FRAME_MS if idle else FRAME_MS):
            self._timer.setInterval(interval)

    def stop(self) -> None:
        self._timer.stop()
        for panel in self.panels:
            attempt(self, panel.finish)
        self.commands.withdraw()
        if self._export is not None:
            self._export.cancel()

    def _make(self, kinds: layout.Panels) -> list[Panel]:
        made = [kind(self.view) for kind in kinds]
        for panel in made:
            panel.tab_wanted.connect(self._show_tab)
        self.panels += made
        return made

    def _arrange(self) -> None:
        top = row(*self._make(layout.TOP))
        self._tabbed = self._make(layout.TABS)
        for panel in self._tabbed:
            self.tabs.addTab(panel, panel.title)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        instruments = row(*self._make(layout.INSTRUMENTS), spacing=4)
        instruments.setStretch(0, 5)
        instruments.setStretch(1, 4)
        right = column(*self._make(layout.RIGHT_REPLAY if self.view.replay else layout.RIGHT_LIVE), spacing=5)
        chosen = self.view.preferences
        left = _split(Qt.Orientation.Vertical, holding(instruments), self.tabs, chosen.rows, (236, 400))
        middle = _split(Qt.Orientation.Horizontal, left, holding(right), chosen.columns, (548, 800))
        middle.setStretchFactor(1, 1)
        whole = column(top, middle, *self._make(layout.BOTTOM), margin=6)
        whole.setStretchFactor(middle, 1)
        whole.setContentsMargins(6, 2, 6, 4)
        self.setLayout(whole)

    def _add_commands(self) -> None:
        add = self.commands.add
        add(FILE, "Export the view as PNG…", self._ask_for_picture, "Ctrl+P")
        add(FILE, "Export the plotted or selected span as CSV…", self._ask_for_csv, "Ctrl+E")
        self.commands.separate(VIEW)
        for number, panel in enumerate(self._tabbed, 2):
            add(VIEW, f"Show the {panel.title.lower()}", partial(self._show_tab, panel.title), f"F{number}")
        add(VIEW, "Leave the field, or clear the selection", self._escape, "Esc")
        for actions in self.commands.menus.values():
            for action in actions:
                action.triggered.connect(self._hurry)
        self.tabs.currentChanged.connect(self._hurry)

    def _name_tabs(self) -> None:
        for index, panel in enumerate(self._tabbed):
            if self.tabs.tabText(index) != (title := panel.tab_text()):
                self.tabs.setTabText(index, title)

    def _remember_recording(self) -> None:
        if (file := self.view.status.recording) and file != self._recording:
            self._recording = file
            remember(self.view.preferences.recent_logs, str(file.absolute()))

    def _hurry(self) -> None:
        self._prompt_until = time.monotonic() + PROMPT_FOR_S

    def _show_tab(self, title: str) -> None:
        self.tabs.setCurrentWidget(next(panel for panel in self._tabbed if panel.title == title))
        self.setFocus()

    def _escape(self) -> None:
        focused = self.focusWidget()
        if isinstance(focused, QLineEdit):
            focused.setModified(False)  # so that leaving it applies nothing
        else:
            self.view.selection = None
        self.setFocus()

    def _suggested(self, suffix: str) -> str:
        status = self.view.status
        stem = Path(status.recording or (status.name if self.view.replay else "flight")).stem
        return f"{stem}-{self.view.edges[1]:.0f}s{suffix}"

    def _ask_for_picture(self) -> None:
        picture = self.grab()  # now, and not once a name has been typed

        def save(path: Path) -> None:
            save_picture(picture, path, [self.view.status.recording or self.view.status.name])
            reporter_of(self).said.emit(f"Saved {path}", False)

        ask_for_file(self, "Export the view", "PNG (*.png)", save, self._suggested(".png"))

    def _ask_for_csv(self) -> None:
        start = partial(self.start_export, self.view.scored_span)
        ask_for_file(self, "Export the span", "CSV (*.csv)", start, self._suggested(".csv"))

    def start_export(self, span: tuple[float, float], path: Path) -> None:
        if self._export is not None:
            raise InputError("Another export is still being written. Wait for it, or cancel it.")
        self._export = CsvExport(self.view, path, span)
        self._export.start()

    def _cancel_export(self) -> None:
        if self._export is not None:
            self._export.cancel()

    def _watch_export(self) -> None:
        export = self._export
        if export is None:
            return
        running = export.is_alive()
        self.exporting.resize(400, self.exporting.sizeHint().height())
        self.exporting.move(self.rect().center())  # clear of the tiles, the warning and the controls
        self.exporting.set_share(export.progress if running else None)
        if running:
            return
        self._export, reporter = None, reporter_of(self)
        if export.failure is None:
            reporter.said.emit(f"Saved {export.rows:,} samples to {export.path}", False)
        elif not isinstance(export.failure, Cancelled):
            reporter.fault(export.failure)


def _split(
    direction: Qt.Orientation, first: QWidget, second: QWidget, sizes: list[int], default: tuple[int, int]
) -> QSplitter:
    """`sizes` is kept up to date as the operator moves the divider."""
    splitter = QSplitter(direction)
    splitter.setChildrenCollapsible(False)
    splitter.setHandleWidth(6)
    splitter.addWidget(first)
    splitter.addWidget(second)
    splitter.setSizes(sizes or default)
    splitter.splitterMoved.connect(lambda: sizes.__setitem__(slice(None), splitter.sizes()))
    return splitter
