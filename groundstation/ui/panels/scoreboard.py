"""Every method's figures over the plotted or selected span. A click switches; a tick shows or hides."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from PyQt5.QtCore import QPoint, QRectF, Qt
from PyQt5.QtGui import QMouseEvent, QPaintEvent
from PyQt5.QtWidgets import QCheckBox

from cy_core.normalizers.measures import step_cost
from cy_core.normalizers.methods import ACTIVE, describe, method_names
from groundstation.export.text import printable
from groundstation.ui import wording
from groundstation.ui.commands import METHOD
from groundstation.ui.controls import column, scrolling, set_tip
from groundstation.ui.drawing import CENTRE, RIGHT, Brush
from groundstation.ui.faults import guarded, slot
from groundstation.ui.panels.base import Canvas, Panel
from groundstation.ui.theme import legible_on, mixed
from groundstation.ui.view import View, toggle


class Column(NamedTuple):
    heading: tuple[str, str]
    width: int
    about: str


COLUMNS = (
    Column(("Orthogonality", "worst"), 58, "How far the matrix went out of square: ‖MMᵀ − I‖."),
    Column(("Tilt", "RMS"), 50, "The angle between the method's “down” and the reference's."),
    Column(("Heading", "RMS"), 60, "How far the method's heading was from the reference's."),
    Column(("Added", "worst"), 58, "The error that the method itself adds: its angle from exact."),
    Column(("Times", "diverged"), 54, "How often the matrix broke, and was restarted from exact."),
    Column(("Step time", "on this PC"), 70, "What one step takes on this computer."),
)
NAME_LEFT, MARGIN = 56, 8


class Scoreboard(Panel):
    title = "Methods"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.rows = {lane: MethodRow(view, lane) for lane in view.lanes}
        self.heading = Heading(view)
        rows = column(self.heading, *self.rows.values(), None, spacing=0)
        for row in self.rows.values():
            rows.setStretchFactor(row, 100)
        self.setLayout(column(scrolling(rows), margin=1))

    def parts(self) -> Sequence[Panel]:
        return self.heading, *self.rows.values()


def _cells(box: QRectF, top: float) -> list[QRectF]:
    cells, left = [], box.right() - MARGIN - sum(column.width for column in COLUMNS)
    for _, width, _ in COLUMNS:
        cells.append(QRectF(left, top, width, 16))
        left += width
    return cells


class Heading(Canvas):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setFixedHeight(50)
        about = (f"{' '.join(column.heading)}: {column.about}" for column in COLUMNS)
        set_tip(self, "\n".join((*about, "Shift and a drag across a plot score a span of your own.")))

    def state(self) -> tuple[str, str, str]:
        view, (start, end) = self.view, self.view.scored_span
        what = (
            "the selection"
            if view.selection
            else "the whole flight"
            if view.shows_all
            else "the plotted span"
        )
        span = f"Errors over {what}, {wording.clock(start)} to {wording.clock(end)}"
        if view.settling_share >= 0.01:
            span += f". Settling, so not scored: {view.settling_share:.0%}"
        loop_rate = view.status.settings.loop_rate
        if (rate := loop_rate or view.status.rate_hz) is None:
            return span, "", ""
        return (
            span,
            f"Stepping at {wording.rate(rate)},",
            "as set in Settings" if loop_rate else "once for each sample",
        )

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, (span, *stepping) = self.view.theme, self.state()
        colour = theme.accent if self.view.selection else theme.ink
        brush.text(QRectF(MARGIN, 2, box.width() - 2 * MARGIN, 16), span, colour, 11)
        for line, top in enumerate((19, 32)):
            cells = _cells(box, top)
            brush.text(QRectF(MARGIN, top, cells[0].left() - MARGIN, 16), stepping[line], theme.muted, 11)
            for column_, cell in zip(COLUMNS, cells, strict=True):
                brush.text(
                    cell.adjusted(-40, 0, 0, 0), column_.heading[line], theme.muted, 11, RIGHT, not line
                )


class MethodRow(Canvas):
    def __init__(self, view: View, lane: str) -> None:
        super().__init__(view)
        self.lane = lane
        self.key = view.key_of(lane)
        self.description = "Follows your switches: it changes its method and keeps its matrix"
        self.costs: dict[str, float] = {}
        self.setMinimumHeight(27)
        self.setMaximumHeight(44)
        self.setAccessibleName(lane)
        self.tick = Tick(self)
        self._command = None
        if lane != ACTIVE:
            self.description = printable(describe(lane)) if lane in method_names() else ""
            keys = [self.key] if self.key else []
            self._command = view.commands.add(METHOD, lane, self._switch, *keys, checked=False)
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        set_tip(self, self.description)

    @property
    def is_active(self) -> bool:
        return self.view.status.settings.method == self.lane

    def figures(self) -> list[tuple[str, bool]]:
        """Each cell's text, and whether it is over its limit."""
        score, limits = self.view.scores.get(self.lane), self.view.preferences.limits
        if score is None:
            return [(wording.NO_VALUE, False)] * len(COLUMNS)
        errors = score.orthogonality_max, score.tilt_rms_deg, score.heading_rms_deg
        spellings = wording.scientific, wording.degrees, wording.degrees
        return [
            *(
                (spell(error), (error or 0) > limit)
                for spell, error, limit in zip(spellings, errors, limits, strict=True)
            ),
            (
                wording.small_degrees(score.added_error_max_deg),
                (score.added_error_max_deg or 0) > limits.tilt,
            ),
            (str(score.resets), score.resets > 0),
            (wording.nanoseconds(self._cost()), False),
        ]

    def _cost(self) -> float | None:
        precision = self.view.status.settings.precision
        if self.lane not in method_names():
            return None
        if precision not in self.costs:
            self.costs[precision] = step_cost(self.lane, precision)
        return self.costs[precision]

    def state(self) -> Any:
        if self._command is not None:
            self._command.setChecked(self.is_active)
        return self.figures(), self.is_active

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, colour = self.view.theme, self.view.theme.lane(self.lane)
        brush.fill(QRectF(0, 0, box.width(), 1), theme.border if self.lane == ACTIVE else theme.grid)
        if self.is_active:
            brush.card(box.adjusted(1, 0, -1, 0), mixed(theme.surface, colour, 0.18), colour)
        middle = round(box.center().y())
        self.tick.move(8, middle - 9)
        if self.key:
            brush.card(QRectF(31, middle - 9, 18, 18), theme.raised, theme.border, 3)
            brush.text(QRectF(31, middle - 9, 18, 18), self.key, theme.ink, 12, CENTRE, bold=True)
        else:
            brush.chip(QRectF(31, middle - 9, 18, 18), self.view.chip_of(self.lane), colour)
        cells = _cells(box, middle - 14)
        name = QRectF(NAME_LEFT, middle - 14, cells[0].left() - NAME_LEFT + 12, 16)
        brush.text(name, self.lane, theme.ink, 13, bold=True)
        brush.text(
            QRectF(NAME_LEFT, middle, box.width() - NAME_LEFT - (66 if self.is_active else 4), 14),
            self.description,
            theme.muted,
            11,
        )
        if self.is_active:
            brush.chip(QRectF(box.right() - MARGIN - 48, middle + 1, 50, 13), "ACTIVE", colour, 9)
        for cell, (text, failing) in zip(cells, self.figures(), strict=True):
            brush.text(cell, text, theme.danger if failing else theme.ink, 12, RIGHT, bold=failing)

    @guarded
    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        inside = self.rect().contains(event.pos())
        if self._command is not None and inside and event.button() == Qt.MouseButton.LeftButton:
            self._command.trigger()

    def _switch(self) -> None:
        if not self.is_active or self.view.live:  # live, an earlier switch may still be on its way
            self.view.configure(method=self.lane)


class Tick(QCheckBox):
    """Shows or hides a lane's curves, and is the swatch of its colour."""

    def __init__(self, row: MethodRow) -> None:
        super().__init__(row)
        self._row = row
        hidden = row.view.preferences.hidden_lanes
        self.setFixedSize(18, 18)
        self.setChecked(row.lane not in hidden)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName(f"Plot {row.lane}")
        self.setToolTip(f"Show or hide {row.lane} on the plots")
        self.toggled.connect(slot(self, partial(toggle, hidden, row.lane)))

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
