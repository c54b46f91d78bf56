"""A replay's whole flight in one strip: where the plots are, the events, the loop and the playhead."""

from dataclasses import replace
from typing import Any

import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor

from groundstation import formatting
from groundstation.ui.controls import label, row
from groundstation.ui.faults import guarded
from groundstation.ui.panels.base import Panel
from groundstation.ui.plots import marks
from groundstation.ui.plots.charts import CHARTS
from groundstation.ui.plots.docks import TITLE_WIDTH
from groundstation.ui.plots.frame import Frame, TimeBox
from groundstation.ui.plots.legend import LEGEND_WIDTH
from groundstation.ui.plots.traces import Traces
from groundstation.ui.theme import SCROLL_BAR_WIDTH
from groundstation.ui.view import View

CHART = replace(CHARTS["Body rate"], title="Timeline", marks_divergence=True)


class SeekingBox(TimeBox):
    @guarded
    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        self.flight.seek(self.time_at(self.mapFromScene(event.scenePos())))

    @guarded
    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if axis is not None or not self.drag_selects(event):
            self.mouseClickEvent(event)

    @guarded
    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        self.flight.zoom(0.8 ** (event.delta() / 120))


class Timeline(Panel):
    every_frame = True

    def __init__(self, view: View) -> None:
        super().__init__(view)
        assert view.replay is not None
        self._replay = view.replay
        self.frame = Frame(view, CHART, SeekingBox(view))
        self.frame.values.setTicks([])
        self.frame.setToolTip("How fast the aircraft turned. Click or drag to seek; Shift and a drag select.")
        self.frame.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self._plotted = pg.LinearRegionItem(movable=False)
        self._loop = pg.LinearRegionItem(movable=False, span=(0, 0.15))
        for region in (self._plotted, self._loop):
            self.frame.box.addItem(region, ignoreBounds=True)
        title, self._length = label("Whole\nflight", "muted"), label(role="small")
        title.setFixedWidth(TITLE_WIDTH)
        title.setIndent(6)
        self._length.setFixedWidth(LEGEND_WIDTH + SCROLL_BAR_WIDTH)
        self.setLayout(row(title, self.frame, self._length, spacing=0, margin=1))
        self.setFixedHeight(48)
        self.setProperty("role", "plots")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._drawn: Any = None

    def _flight(self) -> Any:
        view = self.view
        looks = view.theme.name, self.frame.bins, tuple(view.preferences.hidden_lanes)
        return self._replay.duration_s, view.source.history.version, view.events, view.modes, looks

    def state(self) -> Any:
        view = self.view
        return self._flight(), view.edges, view.now_s, view.selection, self._replay.loop

    def changed(self) -> None:
        if (flight := self._flight()) != self._drawn:
            self._drawn = flight
            self._draw_flight()
        self._plotted.setVisible(not self.view.shows_all)
        self._plotted.setRegion(self.view.edges)
        self._loop.setVisible(self._replay.loop is not None)
        self._loop.setRegion(self._replay.loop or (0, 0))
        self.frame.place_lines()

    def finish(self) -> None:
        self.frame.take_down()

    def _draw_flight(self) -> None:
        view, frame, edges = self.view, self.frame, (0.0, self._replay.duration_s or 1.0)
        frame.curves = [replace(curve, colour=view.theme.muted, width=1) for curve in CHART.curves(view)]
        traces = Traces(
            view.source.history, {curve.column: CHART.scale for curve in frame.curves}, frame.bins
        )
        traces.read(*edges)
        frame.show_traces(traces, edges, marks.marked_events(view, marks.Ruler(*edges, 0, frame.bins)))
        self._length.setText(formatting.clock(self._replay.duration_s, 1))
        for region, colour, alpha in (
            (self._plotted, view.theme.ink, 45),
            (self._loop, view.theme.accent, 255),
        ):
            tint = QColor(colour)
            tint.setAlpha(alpha)
            region.setBrush(tint)
            for edge in region.lines:
                edge.setPen(colour)
