"""The aircraft drawn through the active lane's raw matrix, so that a failing method shears it."""

import itertools
import math
from typing import Any

import numpy as np
from PyQt5.QtCore import QRectF, Qt

from cy_core.normalizers.methods import ACTIVE
from groundstation.ui.airframes import COPTER, PLANE
from groundstation.ui.drawing import Brush, Layer
from groundstation.ui.panels.base import Canvas
from groundstation.ui.theme import mixed
from groundstation.ui.view import View

# A box round the aircraft: its corners are square for as long as the matrix is orthogonal.
_CORNERS = np.array(list(itertools.product((-1, 1), (-1, 1), (-0.48, 0.2))))
EDGES = np.array([pair for pair in itertools.combinations(_CORNERS, 2) if np.sum(pair[0] != pair[1]) == 1])
# From north, east and down to right, down and away, for an eye in the south-south-west, looking down.
_TURN, _DIP = math.radians(25), math.radians(32)
CAMERA = np.array([[0, 1, 0], [-math.sin(_DIP), 0, math.cos(_DIP)], [math.cos(_DIP), 0, math.sin(_DIP)]])
CAMERA = CAMERA @ [[math.cos(_TURN), math.sin(_TURN), 0], [-math.sin(_TURN), math.cos(_TURN), 0], [0, 0, 1]]
FRONT_ROTORS, ROTOR_OPACITY = 2, 0.6
SUN = np.array([0.3, 0.8, 0.52])
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]  # for a cross product, at a tenth of the cost of np.cross


class AircraftView(Canvas):
    every_frame = True
    _rests = False

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._stage = Layer(self._draw_stage)
        self.setMinimumSize(110, 170)
        self.setAccessibleName("Aircraft")
        self.setToolTip("Drawn through the raw matrix: a box out of square means a failing normalizer.")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def refresh(self) -> None:
        """Every other frame is enough for so small a picture, and it costs a tenth of one."""
        self._rests = not self._rests and not self.view.is_idle and not self.view.stale
        if not self._rests:
            super().refresh()

    def state(self) -> Any:
        view, matrix = self.view, self.view.matrix
        if view.sample is None or matrix is None:
            return None
        failing = view.sample.values[f"{ACTIVE}.orthogonality"] > view.preferences.orthogonality_limit
        half_pixels = np.round(np.clip(matrix, -50, 50) * 2 * self._scale()) / 2
        is_copter = view.status.vehicle is not None and view.status.vehicle.frame == "copter"
        return half_pixels.tolist(), view.sample.method, failing, is_copter

    def _scale(self) -> float:
        return min(self.width() / 3.1, (self.height() - 20) / 3.4)

    def draw(self, brush: Brush, box: QRectF) -> None:
        theme, state = self.view.theme, self.shown or self.state()
        brush.fill(box.adjusted(-1, -1, 1, 1), theme.window)  # on a scaled screen the edges lie in a pixel
        self._stage.draw(brush, box, theme.name)
        if state is None:
            brush.flag(box.center().x(), box.center().y(), "No data", theme.raised)
            return
        matrix, method, failing, is_copter = state
        brush.setClipRect(box.adjusted(2, 2, -2, -2))
        brush.translate(box.center())
        projection = (CAMERA @ matrix).T
        brush.stroke(theme.danger if failing else theme.ghost)
        brush.lines((EDGES @ projection)[..., :2].reshape(-1, 4).tolist())
        model = COPTER if is_copter else PLANE
        faces = model.triangles @ projection
        sides = faces[:, 1:] - faces[:, :1]
        normals = sides[:, 0, _NEXT] * sides[:, 1, _LAST] - sides[:, 0, _LAST] * sides[:, 1, _NEXT]
        shadows = 0.55 * (1 - np.abs(normals @ SUN) / (np.linalg.norm(normals, axis=1) + 1e-12))
        corners, paint = faces[..., :2].reshape(-1, 6).tolist(), theme.lane(method)
        for index in np.argsort(-faces[..., 2].sum(axis=1)).tolist():
            colour = mixed(paint, "#000000", round(float(shadows[index]), 2))
            brush.shape(colour, colour, *corners[index])
        # The front rotors are bright, which tells which way a copter is facing.
        brush.setOpacity(ROTOR_OPACITY)
        for number, rotor in enumerate((model.rotors @ projection)[..., :2]):
            brush.shape(paint if number < FRONT_ROTORS else theme.ghost, None, *rotor.ravel().tolist())

    def _draw_stage(self, brush: Brush, box: QRectF) -> None:
        theme, scale = self.view.theme, self._scale()
        brush.card(box, theme.surface, theme.border)
        brush.translate(box.center().x(), box.center().y() + 0.9 * scale)
        wide, deep = 1.15 * scale, 1.15 * scale * math.sin(_DIP)
        brush.stroke(theme.border)
        brush.setBrush(Qt.BrushStyle.NoBrush)
        brush.drawEllipse(QRectF(-wide, -deep, 2 * wide, 2 * deep))
        for name, (x, y) in zip("SE", (-CAMERA[:2, 0], CAMERA[:2, 1]), strict=True):
            brush.line(-x * wide, -y * wide, x * wide, y * wide)
            brush.label(x * (wide + 10), y * (wide + 14), name, theme.muted, 10)
