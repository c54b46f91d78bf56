"""The plots as a panel: their commands, and keeping them on one stretch of time and one cursor."""

import time
from functools import partial
from typing import Any

from PyQt5.QtCore import QPoint, Qt, QTimer, pyqtSlot
from PyQt5.QtWidgets import QAction, QMenu, QSizePolicy

from groundstation.export.flight_modes import ModeSpan
from groundstation.ui.commands import PLOTS
from groundstation.ui.controls import column, label, scrolling
from groundstation.ui.faults import attempt, slot
from groundstation.ui.panels.base import Panel
from groundstation.ui.plots import marks
from groundstation.ui.plots.charts import CHARTS, FIRST_SHOWN
from groundstation.ui.plots.docks import Docks, PlotDock, stacked
from groundstation.ui.plots.frame import gaps_in_sight
from groundstation.ui.plots.plot import Plot, Y
from groundstation.ui.plots.readout import Readout, read_out
from groundstation.ui.plots.traces import Traces
from groundstation.ui.view import View, toggle

LAID_OUT_MS = 100
LEGENDS_EVERY_S = 0.5  # while the plots move


class PlotBoard(Panel):
    every_frame = True

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setMinimumSize(460, 330)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.setAccessibleName("Plots")
        self.setProperty("role", "plots")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.docks = Docks(view)
        self.docks.opened.connect(self._connect)
        self._empty = label("Every plot is closed. Choose some in the Plots menu.", "lead")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._scroll = scrolling(column(self.docks, self._empty))
        # Its room is kept even while it is not needed, so that the plots stay in line with the timeline.
        self._scroll.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        if bar := self._scroll.verticalScrollBar():
            bar.setEnabled(False)  # which makes it invisible
            bar.rangeChanged.connect(lambda _, longest: bar.setEnabled(longest > 0))
        self.setLayout(column(self._scroll, margin=1))
        self.readout = Readout(view)
        self.readout.setParent(self)
        self.readout.hide()
        self._traces: dict[int, Traces] = {}  # by width: plots that are equally wide share a reading
        self._places: Any = None
        self._looks: Any = None
        self._data: Any = None
        self._lines: Any = None
        self._legends_due = 0.0
        self._add_commands()
        self.docks.arrange(view.preferences.plot_layout or stacked(list(FIRST_SHOWN)))

    @property
    def plots(self) -> dict[str, Plot]:
        """Those in sight, by title."""
        return {title: dock.plot for title, dock in self.docks.open.items() if dock.isVisible()}

    def refresh(self) -> None:
        view, chosen = self.view, self.view.preferences
        docks = [dock for dock in self.docks.open.values() if dock.isVisible()]
        places = [(dock, dock.geometry(), dock.plot.box.geometry()) for dock in docks], len(self.docks.open)
        if places != self._places:
            self._places = places
            self._note_arrangement()
        looks = (
            *(places, chosen.theme, self.devicePixelRatioF(), view.status.settings.method),
            *(view.status.reference_kind, tuple(chosen.hidden_lanes), tuple(chosen.attitude_lanes)),
            view.pointed,
        )
        if looks != self._looks:
            self._looks, self._data = looks, None
            self._choose_curves(docks)
            self._legends_due = 0.0
        data = (
            view.edges,
            view.content,
            view.events,
            view.modes,
            view.status.stale,
            view.is_scrolling,
            chosen.limits,
        )
        if data != self._data:
            only_grown, self._data = self._data is not None and view.live is not None, data
            self._show_data(docks, only_grown)
        if not view.is_scrolling or time.monotonic() >= self._legends_due:
            self._show_legends(docks)
        pointed = next((dock.plot for dock in docks if dock.plot.pointer_x is not None), None)
        view.cursor_s = pointed.ruler.time(pointed.pointer_x or 0) if pointed else None
        if (lines := (view.cursor_s, view.selection, view.replay and view.now_s, data, looks)) != self._lines:
            self._lines = lines
            self._show_lines(docks, pointed)

    def finish(self) -> None:
        for dock in self.docks.open.values():
            dock.plot.take_down()

    def _add_commands(self) -> None:
        view, add = self.view, partial(self.view.commands.add, PLOTS)
        self.ticks = {title: add(title, partial(self._toggle, title), checked=False) for title in CHARTS}
        view.commands.separate(PLOTS)
        self.attitudes = QMenu("Methods on the attitude plots", self)
        chosen = view.preferences.attitude_lanes
        for lane in view.lanes:
            action = QAction(lane.replace("&", "&&"), self.attitudes)
            action.setCheckable(True)
            action.setChecked(lane in chosen)
            action.triggered.connect(slot(self, partial(toggle, chosen, lane)))
            self.attitudes.addAction(action)
        view.commands.add_menu(PLOTS, self.attitudes)
        view.commands.separate(PLOTS)
        add("Zoom to the selection, or the whole flight", view.fit, "Z")
        add("Fit the height of every plot", self._fit_heights, "Y")
        add("Scroll back", lambda: view.scroll(-view.span_s / 4), "Left", repeats=True)
        add("Scroll forward", lambda: view.scroll(view.span_s / 4), "Right", repeats=True)
        add("Put the plots back as they came", lambda: self.docks.arrange(stacked(list(FIRST_SHOWN))))

    def _toggle(self, title: str) -> None:
        if title in self.docks.open:
            self.docks.remove(title)
        else:
            self.docks.add(title)
            QTimer.singleShot(LAID_OUT_MS, self._show_last)

    @pyqtSlot()
    def _show_last(self) -> None:
        if bar := self._scroll.verticalScrollBar():
            bar.setValue(bar.maximum())

    def _fit_heights(self) -> None:
        for dock in self.docks.open.values():
            dock.plot.box.enableAutoRange(Y)

    def _connect(self, dock: PlotDock) -> None:
        dock.plot.box.menu_wanted.connect(lambda at: attempt(self, self._show_menu, dock, at))

    def _show_menu(self, dock: PlotDock, at: QPoint) -> None:
        enlarge = QAction("Show all plots again" if self.docks.enlarged else "Enlarge this plot")
        enlarge.triggered.connect(dock.plot.box.double_clicked)
        close, more = QAction("Close this plot"), QMenu("Add a plot")
        close.triggered.connect(slot(self, dock.close))
        more.addActions([tick for title, tick in self.ticks.items() if title not in self.docks.open])
        menu = dock.plot.menu([enlarge, close, more.menuAction(), self.attitudes.menuAction()])
        more.setParent(menu, more.windowFlags())
        for action in (enlarge, close):
            action.setParent(menu)
        menu.popup(at)

    def _note_arrangement(self) -> None:
        self.docks.mark_borders()
        self._empty.setVisible(not self.docks.open)
        self.docks.setVisible(bool(self.docks.open))
        for title, tick in self.ticks.items():
            tick.setChecked(title in self.docks.open)
        if self.docks.enlarged is None and self.isVisible():
            self.view.preferences.plot_layout = self.docks.arrangement()

    def _choose_curves(self, docks: list[PlotDock]) -> None:
        scales: dict[int, dict[str, Any]] = {}
        for plot in (dock.plot for dock in docks):
            plot.curves = plot.chart.curves(self.view)
            scales.setdefault(plot.bins, {}).update({curve.column: plot.chart.scale for curve in plot.curves})
        self._traces = {
            bins: Traces(self.view.source.history, wanted, bins) for bins, wanted in scales.items()
        }

    def _show_data(self, docks: list[PlotDock], only_grown: bool) -> None:
        edges = self.view.edges
        for traces in self._traces.values():
            traces.read(*edges, only_grown)
        widest = marks.Ruler(*edges, 0, max((dock.plot.box.width() for dock in docks), default=1))
        events = marks.marked_events(self.view, widest)
        is_scored = any(dock.plot.chart.needs_reference for dock in docks)
        for dock in docks:
            dock.plot.show_traces(traces := self._traces[dock.plot.bins], edges, events)
            if dock.labels.isVisible():
                dock.labels.events, dock.labels.spans = events, self._named_spans(traces, is_scored)
                dock.labels.refresh()

    def _named_spans(self, traces: Traces, is_scored: bool) -> list[ModeSpan]:
        """Settling is only marked in the plots that score against the reference."""
        kinds = {
            "no data": gaps_in_sight(self.view, traces),
            "motion from the attitude": traces.from_attitude,
            "settling": traces.settling if is_scored else [],
        }
        return [ModeSpan(*span, name) for name, spans in kinds.items() for span in spans]

    def _show_legends(self, docks: list[PlotDock]) -> None:
        self._legends_due = time.monotonic() + LEGENDS_EVERY_S
        for dock in docks:
            dock.legend.follow(self._data)

    def _show_lines(self, docks: list[PlotDock], pointed: Plot | None) -> None:
        for dock in docks:
            dock.plot.place_lines()
        if pointed is None or self.view.cursor_s is None:
            self.readout.hide()
            return
        lines = read_out(self.view, [dock.plot for dock in docks], self.view.cursor_s)
        x = pointed.mapTo(self, QPoint(round(pointed.pointer_x or 0), 0)).x()
        self.readout.show_beside(lines, x, self.size())
