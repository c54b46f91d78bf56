"""All the curves of one plot, as one pyqtgraph item.

pyqtgraph's own curve item draws each curve afresh in each frame, and at a width that can be read in sunlight
it takes several times a frame's budget. This one keeps its picture, shifts it, and adds the newest columns.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import sip
from PyQt5.QtCore import QRect, QRectF, Qt
from PyQt5.QtGui import QBrush, QPainter, QPixmap

from groundstation.ui.drawing import shade
from groundstation.ui.faults import guarded
from groundstation.ui.plots.bins import bars
from groundstation.ui.plots.charts import Curve
from groundstation.ui.plots.traces import Traces

SHARPEST = 2  # strokes grow with the screen's scale up to this
WIDEST = 16  # in the screen's pixels: more than any stroke, or dot on it


class Curves(pg.GraphicsObject):
    """Fills its view box, and is placed in that box's pixels."""

    def __init__(self, box: pg.ViewBox) -> None:
        super().__init__(box)
        self._box = box
        self._traces: Traces | None = None
        self._curves: Sequence[Curve] = ()
        self._picture = QPixmap()
        self._drawn: Any = None  # what the picture was drawn for
        self._first = self._stale_from = 0  # bin numbers: the picture's left edge, and its first outdated
        self._bounds = QRectF()
        self.setZValue(-50)
        box.sigResized.connect(self._fit)

    def show_traces(self, traces: Traces, curves: Sequence[Curve]) -> None:
        """To be called each time that the traces have been read. The caller has the view repainted."""
        self._traces, self._curves = traces, curves
        self._stale_from = min(self._stale_from, traces.changed_from)

    def boundingRect(self) -> QRectF:
        return self._bounds

    @guarded
    def paint(self, painter: QPainter, *_: Any) -> None:
        if (device := painter.device()) and self._traces is not None:
            self._catch_up(self._traces, device.devicePixelRatioF())
            painter.drawPixmap(self._bounds, self._picture, QRectF(self._picture.rect()))

    def _fit(self) -> None:
        self.prepareGeometryChange()
        self._bounds = self._box.rect()

    def _catch_up(self, traces: Traces, ratio: float) -> None:
        height = max(round(self._bounds.height() * ratio), 1)
        wanted = traces, traces.readings, self._curves, height, tuple(self._box.state["viewRange"][1])
        start = max(self._stale_from - traces.first - WIDEST // 2, 0)
        if wanted != self._drawn or not start:
            self._drawn, self._picture, start = wanted, QPixmap(traces.bins, height), 0
            self._picture.fill(Qt.GlobalColor.transparent)
        elif traces.first != self._first:
            self._picture.scroll(self._first - traces.first, 0, self._picture.rect())
        self._first, self._stale_from = traces.first, traces.first + traces.bins + WIDEST
        if start < traces.bins and self._curves:
            with QPainter(self._picture) as painter:
                painter.setClipRect(start, 0, traces.bins, height)
                painter.setCompositionMode(QPainter.CompositionMode_Source)
                painter.fillRect(self._picture.rect(), Qt.GlobalColor.transparent)
                self._draw(painter, traces, max(start - WIDEST // 2, 0), ratio)

    def _draw(self, painter: QPainter, traces: Traces, start: int, ratio: float) -> None:
        """Each bin is one upright bar, as wide as the stroke: bars are what Qt fills fastest."""
        bottom, top = self._box.state["viewRange"][1]
        strokes = [
            (traces.rows[curve.column], round(curve.width * min(ratio, SHARPEST))) for curve in self._curves
        ]
        # A QRect is its left, top, right and bottom as four ints, so no Python object is made for a bar.
        rectangles: Any = sip.array(QRect, 2 * len(strokes) * (traces.bins - start))  # type: ignore[call-arg]
        numbers, scale = (
            np.frombuffer(rectangles, np.int32).reshape(-1, 4),
            self._picture.height() / (top - bottom),
        )
        stops = bars(traces.ends, traces.marks, strokes, start, top, scale, numbers)
        painter.setPen(Qt.PenStyle.NoPen)
        for curve, (first, stop) in zip(self._curves, pairwise((0, *stops)), strict=True):
            if stop > first:
                painter.setBrush(_paint(curve.colour))
                painter.drawRects(rectangles[first:stop])


@cache
def _paint(colour: str) -> QBrush:
    return QBrush(shade(colour))
