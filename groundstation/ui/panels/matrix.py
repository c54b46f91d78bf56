"""The nine numbers of the active lane's raw matrix, and how far they are from orthogonal."""

import math
from typing import Any

from PyQt5.QtCore import QRectF

from cy_core.normalizers.methods import ACTIVE
from groundstation.ui import wording
from groundstation.ui.drawing import RIGHT, Brush, text_width
from groundstation.ui.panels.base import Canvas
from groundstation.ui.view import View

LINE, CELL = 20, 44


class MatrixNumbers(Canvas):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setFixedWidth(3 * CELL + 22)
        self.setAccessibleName("Matrix")
        self.setToolTip("From body axes (forward, right, down) to north, east and down: the rows x, y and z.")

    def state(self) -> Any:
        view, sample, matrix = self.view, self.view.sample, self.view.matrix
        if sample is None or matrix is None:
            return (wording.NO_VALUE,) * 9, math.nan, False, False
        error = sample.values[f"{ACTIVE}.orthogonality"]
        diverged = view.source.history.scores(sample.time_s, sample.time_s)[ACTIVE].resets > 0
        numbers = tuple(wording.fixed(value, 3) for value in matrix.ravel().tolist())
        return numbers, error, error > view.preferences.orthogonality_limit, diverged

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, (numbers, error, failing, diverged) = self.view.theme, self.state()
        brush.card(box, theme.surface, theme.border)
        brush.text(QRectF(8, 5, box.width() - 16, 16), "RAW MATRIX", theme.muted, 10, bold=True)
        top = max(box.center().y() - 3.6 * LINE, 20)
        for place, (axis, name) in enumerate(zip(("fwd", "right", "down"), "xyz", strict=True)):
            brush.text(QRectF(15 + place * CELL, top, CELL, LINE), axis, theme.muted, 11, RIGHT)
            brush.text(QRectF(8, top + (place + 1) * LINE, 10, LINE), name, theme.muted, 11)
        size = 12 if text_width("-0.000", 12) < CELL - 6 else 11
        for place, text in enumerate(numbers):
            cell = QRectF(15 + place % 3 * CELL, top + (1 + place // 3) * LINE, CELL, LINE)
            brush.text(cell, text, theme.ink, size, RIGHT)
        line = QRectF(8, top + 4.4 * LINE, box.width() - 15, LINE)
        brush.text(line, "Orthogonality error", theme.muted, 11, RIGHT)
        colour = theme.danger if failing or diverged else theme.ink
        brush.text(line.translated(0, LINE), wording.scientific(error), colour, 20, RIGHT, bold=True)
        if diverged:
            brush.text(line.translated(0, 2 * LINE), "Diverged", colour, 11, RIGHT)
