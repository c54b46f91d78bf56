"""Shorthand for QPainter."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from typing import Any

from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFontMetricsF, QImage, QPaintDevice, QPainter, QPen, QPolygonF

from groundstation.ui.theme import font, legible_on

LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0
SOLID = Qt.PenStyle.SolidLine

shade = cache(QColor)


class Brush(QPainter):
    """Takes colours by name, and shortens any text that would not fit its box. Use it in a `with`.

    Laying out text would cost more than all the curves, so each text is kept as a small image.
    """

    def __init__(self, device: QPaintDevice) -> None:
        super().__init__(device)
        self.ratio = device.devicePixelRatioF()

    def __enter__(self) -> "Brush":
        return self

    def smooth(self) -> None:
        self.setRenderHints(QPainter.Antialiasing | QPainter.SmoothPixmapTransform)

    def text(
        self, box: QRectF, text: str, colour: str, size: int = 12, align: float = LEFT, bold: bool = False
    ) -> None:
        self._stamp(box, _text_image(text, colour, size, bold, round(box.width()), self.ratio), align)

    def paragraph(self, box: QRectF, text: str, colour: str, sizes: Sequence[int]) -> None:
        """Wrapped, in the first of these sizes that fits. What does not fit in the last is cut, with dots."""
        flags = int(Qt.TextFlag.TextWordWrap) | int(Qt.AlignmentFlag.AlignVCenter)

        def fits(size: int, words: str) -> bool:
            return QFontMetricsF(font(size)).boundingRect(box, flags, words).height() <= box.height()

        size = next((size for size in sizes if fits(size, text)), sizes[-1])
        while not fits(size, text) and " " in text:
            text = f"{text.rpartition(' ')[0]}…"
        self.setFont(font(size))
        self.setPen(shade(colour))
        self.drawText(box, flags, text)

    def label(self, x: float, y: float, text: str, colour: str, size: int = 12, bold: bool = False) -> None:
        """Text centred on a point."""
        self.text(QRectF(x - 200, y, 400, 0), text, colour, size, CENTRE, bold)

    def chip(self, box: QRectF, text: str, colour: str, size: int = 11) -> None:
        self._stamp(
            box, _chip_image(text, colour, size, round(box.width()), round(box.height()), self.ratio), LEFT
        )

    def flag(self, x: float, y: float, text: str, colour: str, size: int = 12) -> None:
        """A chip that fits its text, centred on a point."""
        width, height = text_width(text, size, bold=True) + 14, size + 8
        self.chip(QRectF(x - width / 2, y - height / 2, width, height), text, colour, size)

    def stroke(self, colour: str, width: float = 1, style: Qt.PenStyle = SOLID) -> None:
        self.setPen(QPen(shade(colour), width, style, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin))

    def line(self, *coordinates: float) -> None:
        """Through x, y, x, y and so on, with the pen of the last `stroke`."""
        self.drawPolyline(_polygon(coordinates))

    def lines(self, ends: Iterable[Sequence[float]]) -> None:
        self.drawLines(*(QLineF(*line) for line in ends))

    def shape(self, fill: str | None, outline: str | None, *coordinates: float) -> None:
        self._prepare(fill, outline)
        self.drawPolygon(_polygon(coordinates))

    def fill(self, box: QRectF, colour: str) -> None:
        self.fillRect(box, shade(colour))

    def card(self, box: QRectF, fill: str | None, outline: str | None = None, radius: float = 4) -> None:
        self._prepare(fill, outline)
        self.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5), radius, radius)

    def _prepare(self, fill: str | None, outline: str | None) -> None:
        self.setBrush(shade(fill) if fill else Qt.BrushStyle.NoBrush)
        self.setPen(shade(outline) if outline else Qt.PenStyle.NoPen)

    def _stamp(self, box: QRectF, image: QImage, align: float) -> None:
        """On whole pixels of the screen, which keeps it sharp."""
        ratio = self.ratio
        x = (box.x() + align * box.width()) * ratio - align * image.width()
        y = (box.y() + box.height() / 2) * ratio - image.height() / 2
        self.drawImage(QPointF(math.floor(x + 0.5) / ratio, math.floor(y + 0.5) / ratio), image)


class Layer:
    """A part of a picture that seldom changes, kept as an image."""

    def __init__(self, paint: Callable[[Brush, QRectF], None]) -> None:
        self._paint = paint
        self._image = QImage()
        self._shows: Any = None

    def draw(self, brush: Brush, box: QRectF, state: Any = None, window: QRectF | None = None) -> None:
        """Paints anew if `state` has changed, into a box of this size at the origin.

        With a `window`, only the part of the box that lies within it is drawn.
        """
        if (shows := (box.size(), brush.ratio, state)) != self._shows:
            self._shows, self._image = shows, _clear_image(box.width(), box.height(), brush.ratio)
            with Brush(self._image) as inner:
                inner.smooth()
                self._paint(inner, QRectF(QPointF(), box.size()))
        seen = box if window is None else box & window
        part = QRectF((seen.topLeft() - box.topLeft()) * brush.ratio, seen.size() * brush.ratio)
        brush.drawImage(seen, self._image, part)


@lru_cache(256)
def text_width(text: str, size: int = 12, bold: bool = False) -> float:
    return QFontMetricsF(font(size, bold)).horizontalAdvance(text)


@lru_cache(1024)
def _text_image(text: str, colour: str, size: int, bold: bool, room: int, ratio: float) -> QImage:
    chosen = font(size, bold)
    metrics = QFontMetricsF(chosen)
    if (width := metrics.horizontalAdvance(text)) > room:
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
        width = metrics.horizontalAdvance(text)
    image = _clear_image(width + 1, size + 6, ratio)
    with QPainter(image) as painter:
        painter.setFont(chosen)
        painter.setPen(shade(colour))
        painter.drawText(QPointF(0, round(3 + 0.85 * size)), text)
    return image


@lru_cache(256)
def _chip_image(text: str, colour: str, size: int, width: int, height: int, ratio: float) -> QImage:
    image, box = _clear_image(width, height, ratio), QRectF(0, 0, width, height)
    with Brush(image) as brush:
        brush.smooth()
        brush.card(box, colour, radius=3)
        brush.text(box, text, legible_on(colour), size, CENTRE, bold=True)
    return image


def _clear_image(width: float, height: float, ratio: float) -> QImage:
    image = QImage(math.ceil(width * ratio), math.ceil(height * ratio), QImage.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    return image


def _polygon(coordinates: tuple[float, ...]) -> QPolygonF:
    return QPolygonF(list(map(QPointF, coordinates[::2], coordinates[1::2])))
