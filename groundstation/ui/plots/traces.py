"""The history reduced to a least and a greatest value for each column of pixels, and painted so."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PyQt5 import sip
from PyQt5.QtCore import QRectF, QSize
from PyQt5.QtGui import QImage

from groundstation.session.history import History
from groundstation.ui.plots.charts import Curve
from groundstation.ui.plots.raster import paint_curve
from groundstation.ui.plots.scales import Scale

INSET = 3  # keeps a curve at either end of its scale clear of the frame
MARGIN_S = 1.1  # read beyond the edges, so that the lines of a slow log reach them


class Surface:
    """An image that QPainter and `paint_curve` can both draw on."""

    def __init__(self, size: QSize, ratio: float) -> None:
        self.size, self.ratio = size, ratio
        width, height = (max(math.ceil(side * ratio), 1) for side in (size.width(), size.height()))
        self._memory = np.zeros((height, width), np.uint32)
        self.image = QImage(sip.voidptr(self._memory.ctypes.data), width, height, QImage.Format_RGB32)
        self.image.setDevicePixelRatio(ratio)

    def pixels(self, box: QRectF) -> NDArray[np.uint32]:
        top, bottom, left, right = (
            max(round(edge * self.ratio), 0) for edge in (box.top(), box.bottom(), box.left(), box.right())
        )
        return self._memory[top:bottom, left:right]


def height_of(share: float, box: QRectF) -> float:
    return box.bottom() - INSET - share * (box.height() - 2 * INSET)


class Traces:
    def __init__(
        self, history: History, columns: Sequence[str], edges: tuple[float, float], bins: int, last_s: float
    ) -> None:
        """Nothing after `last_s` is read."""
        start, end = edges
        self.bin_s = (end - start) / bins
        self._left = min(math.ceil(MARGIN_S / self.bin_s), 2 * bins)
        known = math.ceil((last_s - start) / self.bin_s - 1e-6)
        count = self._left + max(min(known, bins + self._left), 1)
        first = start - self._left * self.bin_s + 1e-9  # so that a sample on the right edge is inside
        self._rows = {name: index for index, name in enumerate(dict.fromkeys(("rate", "ref_roll", *columns)))}
        envelope = history.envelope(list(self._rows), first, first + count * self.bin_s, count)
        self._ends = np.empty((len(self._rows), 2, count), np.float32)  # by column: its highs, then its lows
        self._ends[:, 0], self._ends[:, 1] = envelope.high, envelope.low
        self._high, self._low = self._ends[:, 0], self._ends[:, 1]
        self._history, self._first_s = history, first
        self._gap, self._settling = envelope.gap.view(np.uint8), envelope.settling
        self._in_sight = slice(self._left, self._left + bins)
        self._sizes = np.fmax.reduce(np.abs(self._ends[..., self._in_sight]), axis=(1, 2), initial=0).tolist()
        self._widest = np.where(self._high[0] * self.bin_s > 180, np.inf, 180)
        # A reference may be slower than the IMU. It has stopped if it stays away for longer than its habit.
        spacing = np.diff(np.flatnonzero(~np.isnan(self._high[1])))
        self._reference_bridge = int(max(4 * np.median(spacing) if len(spacing) else 0, 0.25 / self.bin_s))

    def largest(self, curves: Sequence[Curve]) -> float:
        return max((self._sizes[self._rows[curve.column]] for curve in curves), default=0.0)

    def latest(self, curves: Sequence[Curve]) -> NDArray[np.float32]:
        """Each curve's last value in sight, or NaN. Of its bin's two ends, the one further from zero."""
        rows = [self._rows[curve.column] for curve in curves]
        present = ~np.isnan(self._high[rows, : self._in_sight.stop])
        last = present.shape[1] - 1 - present[:, ::-1].argmax(axis=1)
        low, high = self._low[rows, last], self._high[rows, last]
        return np.where(-low > high, low, high)

    def gaps(self) -> list[tuple[float, float]]:
        """When the data stopped and when it came back, for each gap that is wider than a bin."""
        after = np.flatnonzero(self._gap[1:] & np.isnan(self._high[0, :-1])) + 1
        return [(self._history.step(end, 0), end) for end in (self._first_s + after * self.bin_s).tolist()]

    def settling(self) -> list[tuple[float, float]]:
        """The spans whose attitude errors are left out of the scores."""
        if not self._settling.any():
            return []
        bins = np.flatnonzero(~np.isnan(self._high[0]))
        inside = self._settling[bins]
        joined = inside[:-1] & inside[1:] & (self._gap[bins[1:]] == 0)
        starts, ends = bins[inside & ~np.append(False, joined)], bins[inside & ~np.append(joined, False)] + 1
        return [
            (self._first_s + a * self.bin_s, self._first_s + b * self.bin_s)
            for a, b in zip(starts.tolist(), ends.tolist(), strict=True)
        ]

    def paint(
        self, surface: Surface, box: QRectF, curves: Sequence[Curve], scale: Scale, wraps: bool
    ) -> None:
        pixels, inset = surface.pixels(box), INSET * surface.ratio
        extent = pixels.shape[0] - 2 * inset
        ends = self._ends[[self._rows[curve.column] for curve in curves]]
        heights = inset + extent - extent * scale.share(ends)
        jump = 180 * extent / (scale.high - scale.low) if wraps else math.inf
        # Both ends of the circle in one bin mean a wrap, unless the aircraft really turned that far in it.
        wrapped = np.greater(ends[:, 0] - ends[:, 1], self._widest if wraps else np.inf)
        has_wrap = wrapped.any(axis=1).tolist()
        for index, curve in enumerate(curves):
            bridge = self._reference_bridge if curve.needs_reference else len(self._gap)
            style = self._left, 0xFF000000 | int(curve.colour[1:], 16), curve.width * surface.ratio
            top, bottom = heights[index, 0], heights[index, 1]
            if has_wrap[index]:
                torn = wrapped[index]
                beside = np.convolve(torn, (1, 1, 1), "same") > 0
                lower = np.where(beside, bottom, np.float32("nan"))
                paint_curve(pixels, np.where(torn, lower, top), lower, self._gap, *style, 1, jump)
                bottom = np.where(torn, top, bottom)
            paint_curve(pixels, top, bottom, self._gap, *style, bridge, jump)
