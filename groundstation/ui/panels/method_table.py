"""A table with a line for each method. Pointing brings its curves forward, a click switches, a tick hides."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from PyQt5.QtCore import QEvent, QPoint, QRectF, Qt
from PyQt5.QtGui import QHelpEvent, QMouseEvent, QPaintEvent
from PyQt5.QtWidgets import QCheckBox, QLayout, QToolTip

from cy_core.normalizers.methods import ACTIVE, describe, method_names
from groundstation.export.text import printable
from groundstation.ui.controls import as_tip, column, scrolling
from groundstation.ui.drawing import CENTRE, RIGHT, Brush
from groundstation.ui.faults import guarded, slot
from groundstation.ui.panels.base import Canvas, Panel
from groundstation.ui.theme import legible_on, mixed
from groundstation.ui.view import View, toggle

NAME_LEFT, MARGIN, BOX = 58, 10, 18
ABOUT_ACTIVE = "Follows your switches: it changes its method and keeps its matrix"


class Column(NamedTuple):
    heading: tuple[str, str]
    width: int
    about: str


class Cell(NamedTuple):
    text: str
    colour: str = "ink"  # the name of one of the theme's


class MethodTable(Panel):
    columns: Sequence[Column] = ()

    def __init__(self, view: View, lanes: Sequence[str]) -> None:
        super().__init__(view)
        self.rows = {lane: MethodRow(self, lane) for lane in lanes}
        self.heading = Heading(self)

    def lay_out(self, above: QLayout, below: QLayout) -> None:
        lines = column(self.heading, *self.rows.values(), None, spacing=0)
        for row in self.rows.values():
            lines.setStretchFactor(row, 100)
        for part in (above, below):
            part.setContentsMargins(MARGIN, 3, MARGIN, 3)
        self.setLayout(column(above, scrolling(lines), below, spacing=0, margin=1))

    def cells(self, lane: str) -> Sequence[Cell]:
        raise NotImplementedError

    def corner(self) -> tuple[str, str]:
        """Two short lines above the names."""
        return "", ""

    def about(self, lane: str) -> str:
        """For the tool tip of its line."""
        if lane == ACTIVE:
            return ABOUT_ACTIVE
        return f"{lane}: {printable(describe(lane))}." if lane in method_names() else lane

    def parts(self) -> Sequence[Panel]:
        return (self, self.heading, *self.rows.values()) if self.isVisible() else ()

    def places(self, box: QRectF) -> list[QRectF]:
        """Of the columns, within a line."""
        places, left = [], box.right() - MARGIN - sum(each.width for each in self.columns)
        for each in self.columns:
            places.append(QRectF(left, box.top(), each.width, box.height()))
            left += each.width
        return places


class Heading(Canvas):
    def __init__(self, table: MethodTable) -> None:
        super().__init__(table.view)
        self._table = table
        self.setFixedHeight(32)
        self.setToolTip(as_tip("\n".join(each.about for each in table.columns)))

    def state(self) -> tuple[str, str]:
        return self._table.corner()

    def draw(self, brush: Brush, box: QRectF) -> None:
        for line, top in enumerate((1, 15)):
            places = self._table.places(QRectF(0, top, box.width(), 15))
            brush.text(
                QRectF(MARGIN, top, places[0].left(), 15), self.state()[line], self.view.theme.muted, 11
            )
            for each, place in zip(self._table.columns, places, strict=True):
                wide = place.adjusted(-40, 0, 0, 0)
                brush.text(wide, each.heading[line], self.view.theme.muted, 11, RIGHT, bold=not line)


class MethodRow(Canvas):
    def __init__(self, table: MethodTable, lane: str) -> None:
        super().__init__(table.view)
        self._table, self.lane = table, lane
        self.setMinimumHeight(22)
        self.setMaximumHeight(36)
        self.setAccessibleName(lane)
        self.tick = Tick(self)
        if lane != ACTIVE:
            self.setCursor(Qt.CursorShape.PointingHandCursor)

    @property
    def is_active(self) -> bool:
        return self.view.status.settings.method == self.lane

    def state(self) -> Any:
        is_plotted = self.lane not in self.view.preferences.hidden_lanes
        return self._table.cells(self.lane), self.is_active, is_plotted, self.view.pointed == self.lane

    def changed(self) -> None:
        self.tick.setChecked(self.lane not in self.view.preferences.hidden_lanes)
        self.update()

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, colour = self.view.theme, self.view.theme.lane(self.lane)
        cells, is_active, is_plotted, is_pointed = self.shown or self.state()
        brush.fill(QRectF(0, 0, box.width(), 1), theme.border if self.lane == ACTIVE else theme.grid)
        if is_active:
            brush.card(box.adjusted(1, 0, -1, 0), mixed(theme.surface, colour, 0.18), colour)
        elif is_pointed:
            brush.fill(box, theme.raised)
        top = round(box.center().y() - BOX / 2)
        self.tick.move(MARGIN - 1, top)
        key = QRectF(NAME_LEFT - BOX - 8, top, BOX, BOX)
        if self.view.key_of(self.lane):
            brush.card(key, theme.raised, theme.border, 3)
            brush.text(key, self.view.key_of(self.lane), theme.ink, 12, CENTRE, bold=True)
        else:
            brush.chip(key, self.view.chip_of(self.lane), colour)
        places, ink = self._table.places(box), theme.ink if is_plotted else theme.muted
        name = QRectF(NAME_LEFT, 0, places[0].left() - NAME_LEFT + 8, box.height())
        brush.text(name, self.lane, ink, 13, bold=is_active)
        for place, cell in zip(places, cells, strict=True):
            shade = getattr(theme, cell.colour) if is_plotted else theme.muted
            brush.text(place, cell.text, shade, 13, RIGHT, bold=is_plotted and cell.colour == "danger")

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent):  # worded only when it is wanted
            self._show_tip(event)
            return True
        return super().event(event)

    @guarded
    def _show_tip(self, event: QHelpEvent) -> None:
        QToolTip.showText(event.globalPos(), as_tip(self._table.about(self.lane)), self)

    @guarded
    def enterEvent(self, event: QEvent) -> None:
        self.view.pointed = self.lane
        self.refresh()

    @guarded
    def leaveEvent(self, event: QEvent) -> None:
        self.view.pointed = None
        self.refresh()

    @guarded
    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        is_inside = self.rect().contains(event.pos())
        if self.lane != ACTIVE and is_inside and event.button() == Qt.MouseButton.LeftButton:
            self.view.switches[self.lane].trigger()


class Tick(QCheckBox):
    """Shows or hides a lane's curves, and is the swatch of its colour."""

    def __init__(self, row: MethodRow) -> None:
        super().__init__(row)
        self._row = row
        self.setFixedSize(BOX, BOX)
        self.setChecked(row.lane not in row.view.preferences.hidden_lanes)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName(f"Plot {row.lane}")
        self.setToolTip(f"Show or hide {row.lane} on the plots")
        self.clicked.connect(slot(self, self._show_or_hide))

    def _show_or_hide(self) -> None:
        view = self._row.view
        toggle(view.preferences.hidden_lanes, self._row.lane)
        view.pointed = None  # or a lane that was just hidden would stay in sight, for being pointed at

    def hitButton(self, position: QPoint) -> bool:
        return True

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        colour = self._row.view.theme.lane(self._row.lane)
        with Brush(self) as brush:
            brush.smooth()
            brush.card(QRectF(self.rect()), colour if self.isChecked() else None, colour, 3)
            if self.isChecked():
                brush.stroke(legible_on(colour), 2)
                brush.line(4.5, 9.5, 7.5, 12.5, 13.5, 5.5)
