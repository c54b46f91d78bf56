"""pyqtgraph's axes, with ticks that suit clock times, angles and powers of ten."""

import math
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PyQt5.QtCore import QRectF
from PyQt5.QtWidgets import QGraphicsItem

from groundstation import formatting
from groundstation.ui.plots.scales import AngleScale, LogScale, Scale, round_up
from groundstation.ui.theme import Theme, font

VALUES_WIDTH, TIMES_HEIGHT = 42, 18
LABEL_ROOM = 14
CLOCK_STEPS = (15, 30, 60, 120, 300, 600, 900, 1800, 3600)
ANGLE_STEPS = (15, 30, 45, 90, 180)


class Axis(pg.AxisItem):
    pixels_a_tick = 24
    _bounds = QRectF()  # kept, because Qt asks for it several times in each frame

    def __init__(self, side: str, box: pg.ViewBox) -> None:
        super().__init__(side, linkView=box, maxTickLength=0)
        self.setStyle(tickFont=font(11), tickAlpha=255, hideOverlappingLabels=False, tickTextOffset=3)
        self.enableAutoSIPrefix(False)
        self.setGrid(255)
        self.setZValue(-1000)
        for changed in (self.geometryChanged, box.geometryChanged):
            changed.connect(self._measure)
        self._cache_afresh()

    def boundingRect(self) -> QRectF:
        """With room for a label at either end, which pyqtgraph leaves out once the grid is on."""
        return self._bounds

    def _measure(self) -> None:
        self.prepareGeometryChange()
        self._bounds = super().boundingRect().adjusted(0, -LABEL_ROOM, LABEL_ROOM, LABEL_ROOM)
        if whole := self.parentItem():  # Qt's cache of an item that is larger than its view goes stale
            self._bounds &= self.mapRectFromParent(whole.boundingRect())
        self._cache_afresh()

    def _cache_afresh(self) -> None:
        """With no cache it is drawn again under each frame, and an old one outlives a change of size."""
        self.picture = None
        self.setCacheMode(QGraphicsItem.CacheMode.NoCache)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def set_theme(self, theme: Theme) -> None:
        self.setPen(None)
        self.setTickPen(theme.grid)
        self.setTextPen(theme.muted)

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        least = abs(high - low) / max(pixels / self.pixels_a_tick, 3)
        return [(self.step(least), 0)] if least else []

    def step(self, least: float) -> float:
        return round_up(least, (1, 2, 5, 10))


class TimeAxis(Axis):
    """The flight's clock. A live plot counts back from now, since ticks that move cost much of a frame."""

    pixels_a_tick = 80
    counts_back = False

    def __init__(self, box: pg.ViewBox) -> None:
        super().__init__("bottom", box)
        self.show_times(True)

    def show_times(self, shown: bool) -> None:
        self.setStyle(showValues=shown)
        self.setHeight(TIMES_HEIGHT if shown else 0)

    def step(self, least: float) -> float:
        if least <= 10:
            return super().step(least)
        return next((step for step in CLOCK_STEPS if step >= least), 0) or 3600 * super().step(least / 3600)

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        decimals = max(0, -math.floor(math.log10(spacing) + 1e-9))
        if not self.counts_back:
            return [formatting.clock(value, decimals) if value > -spacing / 2 else "" for value in values]
        unit, name = (60, "min") if spacing >= 60 else (1, "s")
        return [
            f"{-value / unit:.{decimals}f} {name} ago" if value < -spacing / 2 else "now" for value in values
        ]


class ValueAxis(Axis):
    def __init__(self, box: pg.ViewBox, scale: Scale) -> None:
        self._values = scale
        super().__init__("left", box)
        self.setWidth(VALUES_WIDTH)

    def step(self, least: float) -> float:
        if isinstance(self._values, AngleScale) and 10 < least <= 180:
            return next(step for step in ANGLE_STEPS if step >= least)
        if isinstance(self._values, LogScale) and least > 0.3:
            return 2 ** max(math.ceil(math.log2(least)), 0)
        return super().step(least)

    def tickValues(self, low: float, high: float, pixels: float) -> Any:
        levels = super().tickValues(low, high, pixels)
        if not isinstance(self._values, LogScale):
            return levels
        floor, room = self._values.floor, 13 * (high - low) / pixels
        return [(step, [floor, *(v for v in values if v > floor + room)]) for step, values in levels]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if not isinstance(self._values, LogScale):
            return super().tickStrings(values, scale, spacing)
        floor, label = self._values.floor, self._values.floor_label
        return [label if value == floor else _power(value, spacing) for value in values]


def _power(exponent: float, spacing: float) -> str:
    digits = 1 if spacing >= 1 else 2 if spacing >= 0.05 else 3
    if -3 < exponent < 4:
        return f"{float(f'{10**exponent:.{digits}g}'):g}"
    mantissa, _, power = f"{10 ** min(exponent, 300):.{digits - 1}e}".partition("e")
    return f"{mantissa}e{int(power)}"
