"""A tile of the top row: a caption, a headline in a colour that says how things stand, and one line more."""

from typing import NamedTuple

from PyQt5.QtCore import QRectF, QSize
from PyQt5.QtWidgets import QSizePolicy

from groundstation.ui.controls import set_tip
from groundstation.ui.drawing import RIGHT, Brush, text_width
from groundstation.ui.panels.base import Canvas
from groundstation.ui.theme import legible_on, mixed
from groundstation.ui.view import View

HEIGHT, MARGIN, HEADLINE_LEFT = 76, 12, 40
CAPTION = QRectF(MARGIN, 6, 0, 14)  # its width is the tile's


class Badge(NamedTuple):
    """A few words in the tile's corner."""

    text: str
    colour: str
    more: str  # for the tool tip


class TileText(NamedTuple):
    headline: str
    detail: str
    colour: str  # says good, caution or danger, and so is never a method's
    loud: bool = False  # fills the whole tile with the colour
    lane: str | None = None  # its number stands before the headline
    more: str = ""  # for the tool tip
    caption: str = ""
    badge: Badge | None = None


class Card(Canvas):
    """Takes its share of the top row, whatever it has to say."""

    name = ""
    share = 10

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setFixedHeight(HEIGHT)
        policy = QSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
        policy.setHorizontalStretch(self.share)
        self.setSizePolicy(policy)
        self.setAccessibleName(self.name)

    def minimumSizeHint(self) -> QSize:
        return QSize(8 * self.share, HEIGHT)


class Tile(Card):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.reading = TileText("", "", view.theme.ghost)

    def state(self) -> TileText:
        raise NotImplementedError

    def changed(self) -> None:
        self.reading = reading = self.shown
        self.setAccessibleDescription(f"{reading.headline}. {reading.detail}")
        badge = [f"{reading.badge.text.capitalize()}. {reading.badge.more}"] if reading.badge else []
        set_tip(self, "\n".join([reading.more or reading.detail, *badge]))
        self.update()

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, reading = self.view.theme, self.reading
        strong, weak = theme.ink, theme.muted
        if reading.loud:
            brush.card(box, reading.colour, radius=6)
            strong = weak = legible_on(reading.colour)
        else:
            fill = mixed(theme.surface, reading.colour, 0.14)
            brush.card(box, fill, mixed(theme.border, reading.colour, 0.6), radius=6)
        width = box.width() - 2 * MARGIN
        top_line = CAPTION.adjusted(0, 0, width, 0)
        if badge := reading.badge:
            brush.text(top_line, badge.text, strong if reading.loud else badge.colour, 10, RIGHT, bold=True)
            top_line.setWidth(width - text_width(badge.text, 10, bold=True) - 6)
        brush.text(top_line, reading.caption, weak, 11)
        if reading.lane is None:
            brush.card(QRectF(MARGIN + 1, 29, 16, 16), strong if reading.loud else reading.colour, radius=8)
        else:
            chip = QRectF(MARGIN, 27, 20, 20)
            brush.card(chip.adjusted(-1, -1, 1, 1), theme.surface)
            brush.chip(chip, self.view.chip_of(reading.lane), theme.lane(reading.lane), 13)
        room = box.width() - MARGIN - HEADLINE_LEFT
        sizes = (size for size in range(23, 12, -2) if text_width(reading.headline, size, True) <= room)
        brush.text(QRectF(HEADLINE_LEFT, 23, room, 28), reading.headline, strong, next(sizes, 12), bold=True)
        size = 12 if text_width(reading.detail) <= width else 11
        brush.text(QRectF(MARGIN, 54, width, 16), reading.detail, weak, size)
