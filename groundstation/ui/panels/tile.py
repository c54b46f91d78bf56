"""A tile of the top row: a caption, a headline in a colour that says how things stand, and one line more."""

from typing import NamedTuple

from PyQt5.QtCore import QRectF, QSize
from PyQt5.QtWidgets import QSizePolicy

from groundstation.ui.controls import set_tip
from groundstation.ui.drawing import Brush, text_width
from groundstation.ui.panels.base import Canvas
from groundstation.ui.theme import legible_on, mixed
from groundstation.ui.view import View

HEIGHT, MARGIN, HEADLINE_LEFT = 62, 9, 30


class Reading(NamedTuple):
    headline: str
    detail: str
    colour: str  # says good, caution or danger, and so is never a method's
    loud: bool = False  # fills the whole tile with the colour
    lane: str | None = None  # its number stands before the headline
    more: str = ""  # for the tool tip
    about: str = ""  # follows the caption


class Tile(Canvas):
    caption = ""
    share = 10  # of the window's width

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.reading = Reading("", "", view.theme.ghost)
        self.setFixedHeight(HEIGHT)
        policy = QSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
        policy.setHorizontalStretch(self.share)
        self.setSizePolicy(policy)
        self.setAccessibleName(self.caption)

    def minimumSizeHint(self) -> QSize:
        return QSize(12 * self.share, HEIGHT)

    def state(self) -> Reading:
        raise NotImplementedError

    def changed(self) -> None:
        self.reading = reading = self.shown
        self.setAccessibleDescription(f"{reading.headline}. {reading.detail}")
        set_tip(self, reading.more or reading.detail)
        self.update()

    def headline_end(self) -> int:
        return self.width() - MARGIN

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, reading = self.view.theme, self.reading
        strong, weak = theme.ink, theme.muted
        if reading.loud:
            brush.card(box, reading.colour, radius=5)
            strong = weak = legible_on(reading.colour)
        else:
            fill = mixed(theme.surface, reading.colour, 0.1)
            brush.card(box, fill, mixed(theme.border, reading.colour, 0.35), radius=5)
        width = box.width() - 2 * MARGIN
        brush.text(
            QRectF(MARGIN, 4, width, 14), f"{self.caption}{reading.about}".upper(), weak, 10, bold=True
        )
        if reading.lane is None:
            brush.card(QRectF(MARGIN, 23, 14, 14), strong if reading.loud else reading.colour, radius=7)
        else:
            brush.chip(QRectF(MARGIN, 21, 17, 17), self.view.chip_of(reading.lane), theme.lane(reading.lane))
        room = self.headline_end() - HEADLINE_LEFT
        size = next(
            (size for size in range(21, 12, -2) if text_width(reading.headline, size, True) <= room), 12
        )
        brush.text(QRectF(HEADLINE_LEFT, 17, room, 25), reading.headline, strong, size, bold=True)
        size = 12 if text_width(reading.detail) <= width else 11
        brush.text(QRectF(MARGIN, 42, width, 16), reading.detail, weak, size)
