"""The aircraft drawn through the active lane's raw matrix, so that a failing method shears it."""

import itertools
import math
from typing import Any

import numpy as np
from cy_core.records import Flag
from numpy.typing import NDArray
from PyQt5.QtCore import QRectF, Qt

from cy_core import orthogonality_error
from cy_core.methods import ACTIVE
from groundstation.ui import wording
from groundstation.ui.drawing import CENTRE, RIGHT, Brush
from groundstation.ui.panels.base import Canvas
from groundstation.ui.theme import mixed
from groundstation.ui.view import View

NUMBERS_WIDTH = 154
# Triangles of the right half, in body axes: forward, right, down.
_NOSE, _TAIL, _TOP, _KEEL, _SIDE = (1, 0, 0), (-0.9, 0, 0), (0.3, 0, -0.16), (0.3, 0, 0.12), (0.3, 0.13, 0)
_HALF = np.array(
    [
        *((end, edge, _SIDE) for end in (_NOSE, _TAIL) for edge in (_TOP, _KEEL)),
        (_SIDE, (-0.15, 1, -0.04), (-0.25, 0.07, 0)),
        ((-0.15, 1, -0.04), (-0.32, 1, -0.04), (-0.25, 0.07, 0)),
        ((-0.55, 0.04, 0), (-0.95, 0.42, 0), _TAIL),
    ]
)
FACES = np.concatenate([_HALF, _HALF * (1, -1, 1), [((-0.5, 0, -0.05), (-0.97, 0, -0.48), _TAIL)]])
# A box round the aircraft: its corners are square for as long as the matrix is orthogonal.
_CORNERS = np.array(list(itertools.product((-1, 1), (-1, 1), (-0.48, 0.2))))
EDGES = np.array([pair for pair in itertools.combinations(_CORNERS, 2) if np.sum(pair[0] != pair[1]) == 1])
# From north, east and down to right, down and away, for an eye in the south-south-west, looking down.
_TURN, _DIP = math.radians(25), math.radians(28)
CAMERA = np.array([[0, 1, 0], [-math.sin(_DIP), 0, math.cos(_DIP)], [math.cos(_DIP), 0, math.sin(_DIP)]])
CAMERA = CAMERA @ [[math.cos(_TURN), math.sin(_TURN), 0], [-math.sin(_TURN), math.cos(_TURN), 0], [0, 0, 1]]


class AircraftView(Canvas):
    every_frame = True

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setMinimumSize(280, 170)
        self.setAccessibleName("Aircraft and matrix")
        self.setToolTip("Drawn through the raw matrix: a box out of square means a failing normalizer.")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def matrix(self) -> NDArray[np.float64] | None:
        sample = self.view.sample
        if sample is None or self.view.stale or not np.isfinite(sample.matrix).all():
            return None
        return np.asarray(sample.matrix, np.float64)

    def state(self) -> Any:
        matrix = self.matrix()
        return matrix is not None and matrix.tobytes(), self.view.preferences.orthogonality_limit

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, matrix, sample = self.view.theme, self.matrix(), self.view.sample
        brush.fill(box, theme.window)
        brush.card(box, theme.surface, theme.border)
        brush.text(
            QRectF(10, 5, box.width() - 20, 16), "AIRCRAFT THROUGH THE RAW MATRIX", theme.muted, 10, bold=True
        )
        stage = box.adjusted(2, 22, -NUMBERS_WIDTH, -2)
        error = math.nan
        if matrix is None or sample is None:
            brush.text(stage, "No data", theme.muted, 13, CENTRE)
        else:
            error = sample.values[f"{ACTIVE}.orthogonality"]
        failing = error > self.view.preferences.orthogonality_limit
        if matrix is not None and sample is not None:
            brush.save()
            brush.setClipRect(stage)
            brush.translate(stage.center())
            scale = min(stage.width(), stage.height()) / 2.9
            self._draw_compass(brush, scale)
            paint = theme.lane(sample.method)
            self._draw_model(brush, scale * CAMERA @ np.clip(matrix, -50, 50), paint, failing)
            brush.restore()
        numbers = QRectF(stage.right(), stage.center().y() - 72, NUMBERS_WIDTH - 8, 19)
        self._draw_numbers(brush, numbers, matrix)
        brush.text(numbers.translated(0, 90), "Orthogonality error", theme.muted, 11, RIGHT)
        colour = theme.danger if failing else theme.ink
        if self._restarted():
            brush.text(numbers.translated(0, 128), "Diverged, and restarted", theme.danger, 11, RIGHT)
        brush.text(numbers.translated(0, 109), wording.scientific(error), colour, 18, RIGHT, bold=True)

    def _restarted(self) -> bool:
        """On such a sample the error is that of the failed matrix, and the matrix is the fresh one."""
        sample, matrix = self.view.sample, self.matrix()
        if sample is None or matrix is None or not sample.flags & Flag.DIVERGED:
            return False
        return not sample.values[f"{ACTIVE}.orthogonality"] < orthogonality_error(matrix) + 1

    def _draw_compass(self, brush: Brush, scale: float) -> None:
        theme, drop = self.view.theme, 0.95 * scale
        wide, deep = 1.2 * scale, 1.2 * scale * math.sin(_DIP)
        brush.stroke(theme.border)
        brush.setBrush(Qt.BrushStyle.NoBrush)
        brush.drawEllipse(QRectF(-wide, drop - deep, 2 * wide, 2 * deep))
        for name, (x, y) in zip("SE", (-CAMERA[:2, 0], CAMERA[:2, 1]), strict=True):
            brush.stroke(theme.border)
            brush.line(-x * wide, drop - y * wide, x * wide, drop + y * wide)
            brush.label(x * wide * 1.1, drop + y * wide + 7, name, theme.muted, 10)

    def _draw_model(self, brush: Brush, projection: NDArray[np.float64], paint: str, failing: bool) -> None:
        theme = self.view.theme
        brush.stroke(theme.danger if failing else theme.ghost, 1)
        for edge in (EDGES @ projection.T)[..., :2].reshape(-1, 4).tolist():
            brush.line(*edge)
        faces = FACES @ projection.T
        normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
        light = np.abs(normals @ (0.3, 0.8, 0.52)) / (np.linalg.norm(normals, axis=1) + 1e-12)
        for index in np.argsort(-faces[..., 2].sum(axis=1)):
            colour = mixed(paint, "#000000", round(0.55 * (1 - float(light[index])), 2))
            brush.shape(colour, colour, *faces[index, :, :2].ravel().tolist())

    def _draw_numbers(self, brush: Brush, line: QRectF, matrix: NDArray[np.float64] | None) -> None:
        theme, width = self.view.theme, (line.width() - 10) / 3
        for place, (axis, name) in enumerate(zip(("fwd", "right", "down"), "xyz", strict=True)):
            brush.text(
                QRectF(line.left() + 10 + place * width, line.top(), width, 19), axis, theme.muted, 11, RIGHT
            )
            top = line.top() + 19 * (place + 1)
            brush.text(QRectF(line.left() + 2, top, 10, 19), name, theme.muted, 11)
            for across in range(3):
                value = math.nan if matrix is None else matrix[place, across]
                cell = QRectF(line.left() + 10 + across * width, top, width, 19)
                brush.text(cell, wording.fixed(value, 3), theme.ink, 12, RIGHT)
