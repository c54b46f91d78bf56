"""Shorthand for QPainter."""

from functools import cache

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetricsF, QPaintDevice, QPainter, QPen, QPolygonF

from groundstation.ui.theme import font, legible_on

LEFT, CENTRE, RIGHT = (
    int(side) | int(Qt.AlignmentFlag.AlignVCenter) | int(Qt.TextFlag.TextSingleLine)
    for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight)
)
SOLID, DASHED, DOTTED = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine

shade = cache(QColor)


class Brush(QPainter):
    """Takes colours by name, and shortens any text that would not fit its box. Use it in a `with`."""

    def __init__(self, device: QPaintDevice) -> None:
        super().__init__(device)
        self._fonts: dict[tuple[int, bool], tuple[QFont, QFontMetricsF]] = {}

    def __enter__(self) -> "Brush":
        return self

    def smooth(self, on: bool = True) -> None:
        self.setRenderHint(QPainter.Antialiasing, on)

    def measure(self, text: str, size: int = 12, bold: bool = False) -> float:
        return self._font(size, bold)[1].horizontalAdvance(text)

    def text(
        self, box: QRectF, text: str, colour: str, size: int = 12, align: int = LEFT, bold: bool = False
    ) -> None:
        chosen, metrics = self._font(size, bold)
        self.setFont(chosen)
        self.setPen(shade(colour))
        shortened = metrics.elidedText(text, Qt.TextElideMode.ElideRight, box.width() + 1)
        self.drawText(box, align | Qt.TextFlag.TextDontClip, shortened)

    def label(self, x: float, y: float, text: str, colour: str, size: int = 12, bold: bool = False) -> None:
        """Text centred on a point."""
        self.text(QRectF(x - 200, y - 20, 400, 40), text, colour, size, CENTRE, bold)

    def stroke(self, colour: str, width: float = 1, style: Qt.PenStyle = SOLID) -> None:
        self.setPen(QPen(shade(colour), width, style, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin))

    def line(self, *coordinates: float) -> None:
        """Through x, y, x, y and so on, with the pen of the last `stroke`."""
        self.drawPolyline(_polygon(coordinates))

    def shape(self, fill: str | None, outline: str | None, *coordinates: float) -> None:
        self._prepare(fill, outline)
        self.drawPolygon(_polygon(coordinates))

    def fill(self, box: QRectF, colour: str) -> None:
        self.fillRect(box, shade(colour))

    def card(self, box: QRectF, fill: str | None, outline: str | None = None, radius: float = 4) -> None:
        self._prepare(fill, outline)
        self.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5), radius, radius)

    def chip(self, box: QRectF, text: str, colour: str, size: int = 11) -> None:
        self.card(box, colour, radius=3)
        self.text(box, text, legible_on(colour), size, CENTRE, bold=True)

    def flag(self, x: float, y: float, text: str, colour: str, size: int = 12) -> None:
        """A chip that fits its text, centred on a point."""
        width, height = self.measure(text, size, bold=True) + 14, size + 8
        self.chip(QRectF(x - width / 2, y - height / 2, width, height), text, colour, size)

    def _prepare(self, fill: str | None, outline: str | None) -> None:
        self.setBrush(shade(fill) if fill else Qt.BrushStyle.NoBrush)
        self.setPen(shade(outline) if outline else Qt.PenStyle.NoPen)

    def _font(self, size: int, bold: bool) -> tuple[QFont, QFontMetricsF]:
        if (size, bold) not in self._fonts:
            made = font(size, bold)
            self._fonts[size, bold] = made, QFontMetricsF(made)
        return self._fonts[size, bold]


def _polygon(coordinates: tuple[float, ...]) -> QPolygonF:
    return QPolygonF(list(map(QPointF, coordinates[::2], coordinates[1::2])))
