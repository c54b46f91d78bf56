"""The nine numbers of the active lane's raw matrix, and its three errors at this instant."""

import math
from collections.abc import Sequence
from typing import Any

from PyQt5.QtCore import QRectF

from cy_core.normalizers.methods import ACTIVE
from groundstation import formatting
from groundstation.session.alarms import Limits
from groundstation.ui.commands import VIEW
from groundstation.ui.controls import set_tip
from groundstation.ui.drawing import RIGHT, Brush
from groundstation.ui.panels.base import Canvas, Panel
from groundstation.ui.view import View

CELL, LINES = 44, 10
ABOUT = (
    "The matrix takes body axes (forward, right, down) to north, east and down.\n"
    "Beside the tilt error is the filter's own uncertainty, which needs no reference: "
    "the true tilt error is nearly always less than twice that, plus what the method itself adds."
)


class MatrixNumbers(Canvas):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setFixedWidth(3 * CELL + 22)
        self.setAccessibleName("Matrix and errors")
        set_tip(self, ABOUT)
        is_shown = view.preferences.shows_matrix
        view.commands.add(
            VIEW, "Show the raw matrix and its errors", self._show_or_hide, "F9", checked=is_shown
        )
        if not is_shown:
            self.hide()

    def _show_or_hide(self) -> None:
        self.view.preferences.shows_matrix = not self.view.preferences.shows_matrix
        self.setVisible(self.view.preferences.shows_matrix)

    def parts(self) -> Sequence[Panel]:
        return (self,) if self.isVisible() else ()

    def state(self) -> Any:
        """The matrix, each error with whether it is over its limit, and the uncertainty."""
        sample, matrix = self.view.sample, self.view.matrix
        if sample is None or matrix is None:
            return (formatting.NO_VALUE,) * 9, ((formatting.NO_VALUE, False),) * 3, ""
        errors = [abs(sample.values[f"{ACTIVE}.{measure}"]) for measure in Limits._fields]
        texts = formatting.scientific(errors[0]), *map(formatting.degrees, errors[1:])
        failing = (error > limit for error, limit in zip(errors, self.view.preferences.limits, strict=True))
        return (
            tuple(formatting.fixed(value, 3) for value in matrix.ravel().tolist()),
            tuple(zip(texts, failing, strict=True)),
            _uncertainty(sample.values["tilt_uncertainty"], sample.values[f"{ACTIVE}.added"]),
        )

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, (numbers, errors, uncertainty) = self.view.theme, self.shown or self.state()
        brush.card(box, theme.surface, theme.border)
        brush.text(QRectF(8, 5, box.width() - 16, 16), "RAW MATRIX", theme.muted, 10, bold=True)
        pitch = min((box.height() - 26) / LINES, 24)

        def line(number: float) -> QRectF:
            return QRectF(8, 21 + number * pitch, box.width() - 15, pitch)

        for place, (axis, name) in enumerate(zip(("forward", "right", "down"), "NED", strict=True)):
            brush.text(line(0).adjusted(0, 0, (place - 2) * CELL, 0), axis, theme.muted, 10, RIGHT)
            brush.text(line(place + 1), name, theme.muted, 10)
        for place, text in enumerate(numbers):
            brush.text(
                line(1 + place // 3).adjusted(0, 0, (place % 3 - 2) * CELL, 0), text, theme.ink, 11, RIGHT
            )
        names = ("Orthogonality error", 4.4, 5.3), ("Tilt error", 6.7, 6.7), ("Heading error", 9, 9)
        for (name, name_line, value_line), (text, failing) in zip(names, errors, strict=True):
            brush.text(line(name_line), name, theme.muted, 11)
            brush.text(line(value_line), text, theme.danger if failing else theme.ink, 15, RIGHT, bold=True)
        brush.text(line(7.6), uncertainty, theme.muted, 10, RIGHT)


def _uncertainty(own: float, added: float) -> str:
    """The filter's figure holds for the exact step. Alone, it would vouch for a method that is failing."""
    if added > max(own, 1):
        return f"±{own:.1f}°, method adds {added:.0f}°"
    return "" if math.isnan(own) else f"uncertainty {formatting.degrees(own)}"
