"""All the curves of one plot, as one pyqtgraph item.

pyqtgraph's own curve item draws each curve afresh in each frame, and at a width that can be read in sunlight
it takes several times a frame's budget. This one keeps its picture, shifts it, and adds the newest columns.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import sip
from PyQt5.QtCore import QRect, QRectF, Qt
from PyQt5.QtGui import QPainter, QPixmap

from groundstation.ui.drawing import shade
from groundstation.ui.faults import guarded
from groundstation.ui.plots.charts import Curve
from groundstation.ui.plots.traces import Traces

WIDEST = 16  # no stroke is wider than this many of the screen's pixels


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
        """To be called after each time that the traces have been read."""
        self._traces, self._curves = traces, curves
        self._stale_from = min(self._stale_from, traces.changed_from)
        self.update()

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
        start = max(self._stale_from - traces.first - WIDEST, 0)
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
                self._draw(painter, traces, max(start - WIDEST, 0), ratio)

    def _draw(self, painter: QPainter, traces: Traces, start: int, ratio: float) -> None:
        """Each bin is one upright bar, as wide as the stroke: bars are what Qt fills fastest."""
        rows, height = [traces.rows[curve.column] for curve in self._curves], self._picture.height()
        bottom, top = self._box.state["viewRange"][1]
        ends = np.stack((traces.high[rows, start:], traces.low[rows, start:]))
        upper, lower = np.minimum(
            np.maximum((top - ends) * (height / (top - bottom)), -WIDEST), height + WIDEST
        )
        widths = np.array([[max(round(curve.width * ratio), 1)] for curve in self._curves])
        widths = np.minimum(widths + 2 * traces.dots[rows, start:], WIDEST)
        bars = np.empty((*upper.shape, 4), np.float32)  # left, top, right, bottom
        bars[..., 0] = np.arange(start, traces.bins) - widths // 2
        bars[..., 1] = np.rint(upper - widths / 2)
        bars[..., 2] = bars[..., 0] + widths - 1
        bars[..., 3] = np.rint(lower - widths / 2) + widths - 1
        painter.setPen(Qt.PenStyle.NoPen)
        wrapped = traces.wrapped[rows, start:]
        for curve, own, present, torn in zip(self._curves, bars, ~np.isnan(upper), wrapped, strict=True):
            painter.setBrush(shade(curve.colour))
            if torn.any():
                tops, bottoms = own[torn], own[torn]
                tops[:, 3] = tops[:, 1] + tops[:, 2] - tops[:, 0]
                bottoms[:, 1] = bottoms[:, 3] - bottoms[:, 2] + bottoms[:, 0]
                _fill(painter, np.concatenate((own[present & ~torn], tops, bottoms)))
            else:
                _fill(painter, own[present])


def _fill(painter: QPainter, bars: np.ndarray) -> None:
    """A QRect is its left, top, right and bottom as four ints, so no Python object is made for a bar."""
    if len(bars):
        rectangles: Any = sip.array(QRect, len(bars))  # type: ignore[call-arg]
        np.frombuffer(rectangles, np.int32)[:] = bars.ravel()
        painter.drawRects(rectangles)
