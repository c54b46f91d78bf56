"""Every method's figures over the plotted or selected span. A click switches; a tick shows or hides."""

from collections.abc import Sequence
from functools import partial
from typing import Any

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

# Two lines of heading, and the width.
COLUMNS = (
    ("Orth. error", "now", 68),
    ("", "worst", 62),
    ("Tilt", "RMS", 56),
    ("", "Resets", 50),
    ("Cost", "a step", 60),
)
NAME_LEFT, MARGIN = 56, 10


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
    cells, left = [], box.right() - MARGIN - sum(width for *_, width in COLUMNS)
    for *_, width in COLUMNS:
        cells.append(QRectF(left, top, width, 16))
        left += width
    return cells


class Heading(Canvas):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setFixedHeight(36)
        self.setToolTip("Drag across the plots to score a span of your own. Tilt leaves out the settling.")

    def state(self) -> tuple[str, str]:
        view, (start, end) = self.view, self.view.scored_span
        span = f"{wording.clock(start)} to {wording.clock(end)}"
        if view.settling_share >= 0.01:
            span += f", {view.settling_share:.0%} settling"
        return "Over the selection" if view.selection else "Over the plotted span", span

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, (what, span) = self.view.theme, self.state()
        upper, lower = _cells(box, 3), _cells(box, 17)
        renamed = {"now": "at its end"} if self.view.selection else {}
        colour = theme.accent if self.view.selection else theme.muted
        brush.text(QRectF(MARGIN, 3, upper[0].left() - MARGIN, 16), what, colour, 11, bold=True)
        brush.text(QRectF(MARGIN, 17, upper[0].left() - MARGIN, 16), span, colour, 11)
        brush.text(upper[0].united(upper[1]), "Orthogonality error", theme.muted, 11, RIGHT, bold=True)
        for (first, second, _), above, below in zip(COLUMNS, upper, lower, strict=True):
            if above is not upper[0]:
                brush.text(above, first, theme.muted, 11, RIGHT, bold=True)
            brush.text(below, renamed.get(second, second), theme.muted, 11, RIGHT, bold=second == "Resets")


class MethodRow(Canvas):
    def __init__(self, view: View, lane: str) -> None:
        super().__init__(view)
        self.lane = lane
        self.key = view.key_of(lane)
        self.description = "Yours. A switch changes its method and keeps its matrix"
        self.costs: dict[str, float] = {}
        self.setMinimumHeight(30)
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

    def _orthogonality(self) -> tuple[float | None, float | None]:
        """Now, or at the end of a selection, and the worst. The sample can be newer than the scores."""
        view, score = self.view, self.view.scores.get(self.lane)
        sample = view.selection_end if view.selection else None if view.stale else view.sample
        now = sample.values[f"{self.lane}.orthogonality"] if sample else None
        worst = score.orthogonality_max if score else None
        return now, worst if now is None or worst is None else max(worst, now)

    def figures(self) -> tuple[str, ...]:
        score = self.view.scores.get(self.lane)
        return (
            *map(wording.scientific, self._orthogonality()),
            wording.degrees(score.tilt_rms_deg if score else None),
            str(score.resets) if score else wording.NO_VALUE,
            wording.nanoseconds(self._cost()),
        )

    def _cost(self) -> float | None:
        precision = self.view.status.settings.precision
        if self.lane not in method_names():
            return None
        if precision not in self.costs:
            self.costs[precision] = step_cost(self.lane, precision)
        return self.costs[precision]

    def _failing(self) -> tuple[bool, ...]:
        view, score = self.view, self.view.scores.get(self.lane)
        limit, tilt_limit = view.preferences.orthogonality_limit, view.preferences.tilt_limit
        if score is None:
            return (False,) * len(COLUMNS)
        now, worst = (error or 0.0 for error in self._orthogonality())
        return now > limit, worst > limit, (score.tilt_rms_deg or 0.0) > tilt_limit, score.resets > 0, False

    def state(self) -> Any:
        if self._command is not None:
            self._command.setChecked(self.is_active)
        return self.figures(), self._failing(), self.is_active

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
        cells = _cells(box, middle - 15)
        name = QRectF(NAME_LEFT, middle - 15, cells[0].left() - NAME_LEFT + 12, 16)
        brush.text(name, self.lane, theme.ink, 13, bold=True)
        brush.text(
            QRectF(NAME_LEFT, middle, box.width() - NAME_LEFT - 66, 14), self.description, theme.muted, 11
        )
        if self.is_active:
            brush.chip(QRectF(box.right() - MARGIN - 48, middle + 1, 50, 13), "ACTIVE", colour, 9)
        for cell, text, failing in zip(cells, self.figures(), self._failing(), strict=True):
            brush.text(cell, text, theme.danger if failing else theme.ink, 13, RIGHT, bold=failing)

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
