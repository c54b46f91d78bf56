"""The artificial horizon of the active lane, with the reference as a ghost."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QPainterPath

from cy_core.rows import Flag
from groundstation import formatting
from groundstation.ui.drawing import CENTRE, LEFT, RIGHT, Brush, Layer, text_width
from groundstation.ui.panels.base import Canvas
from groundstation.ui.theme import DARK
from groundstation.ui.view import View

WHITE, BLACK, OWN, GHOST, TAPE = "#ffffff", "#000000", "#ffd83d", "#d5deea", "#10151c"
PITCH_IN_SIGHT = 70.0  # degrees from the top of the ball to its bottom
HEADING_IN_SIGHT = 100.0
LADDER, LADDER_WIDTH = 130, 100  # degrees each way, since it runs on over the zenith, and pixels
STRIP = 22  # the height of the heading tape, and of the figures
COMPASS = {0: "N", 90: "E", 180: "S", 270: "W"}

Angles = tuple[float, float, float]  # roll, pitch and yaw in degrees


class Horizon(Canvas):
    every_frame = True

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._roll_scale = Layer(_draw_roll_scale)
        self._ladder = Layer(_draw_ladder)
        self._wings = Layer(partial(_draw_wings, 0.7, ((BLACK, 5), (OWN, 3))))
        self._ghost = Layer(partial(_draw_wings, 0.92, ((GHOST, 9),)))
        self.setMinimumSize(190, 170)
        self.setAccessibleName("Artificial horizon")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def state(self) -> Any:
        return self._angles(""), self._angles("ref_"), self.flag(), self.view.status.reference_kind

    def flag(self) -> tuple[str, str] | None:
        """The words across the instrument, and their colour."""
        view, theme = self.view, DARK  # the instrument is dark in both themes
        if view.sample is None or view.stale:
            return "NO DATA", theme.danger
        if self._angles("") is None:
            return "UNKNOWN UNITS" if view.sample.flags & Flag.UNKNOWN_UNITS else "NO ATTITUDE", theme.danger
        if view.frozen:
            return f"FROZEN AT {formatting.clock(view.sample.time_s, 2)}", theme.accent
        return ("IMU RATE TOO LOW", theme.caution) if view.warning("low-rate") else None

    def _angles(self, prefix: str) -> Angles | None:
        if self.view.sample is None or self.view.stale:
            return None
        roll, pitch, yaw = (
            round(self.view.sample.values[prefix + name], 1) for name in ("roll", "pitch", "yaw")
        )
        return (roll, pitch, yaw) if math.isfinite(roll + pitch + yaw) else None

    def draw(self, brush: Brush, box: QRectF) -> None:
        own, ghost = self._angles(""), self._angles("ref_")
        ball = box.adjusted(0, STRIP, 0, -STRIP)
        if own is None:
            brush.fill(box, DARK.raised)
            brush.stroke(DARK.danger, 3)
            brush.line(8, 8, box.right() - 8, box.bottom() - 8)
            brush.line(8, box.bottom() - 8, box.right() - 8, 8)
        else:
            brush.fill(box, TAPE)
            brush.save()
            brush.setClipRect(ball)
            brush.translate(ball.center().toPoint())  # on whole pixels, which keeps the layers sharp
            self._draw_ball(brush, ball, own, ghost)
            brush.restore()
            _draw_heading(brush, box.width(), own[2], ghost and ghost[2])
            self._draw_figures(brush, QRectF(7, ball.bottom(), box.width() - 14, STRIP), own, ghost)
        if flag := self.flag():
            y = box.center().y() if own is None else ball.bottom() - 14
            brush.flag(box.center().x(), y, *flag, size=16 if own is None else 12)

    def _draw_ball(self, brush: Brush, ball: QRectF, own: Angles, ghost: Angles | None) -> None:
        radius = _radius(ball)
        scale = 2 * (radius + 10) / PITCH_IN_SIGHT
        far = ball.width() + ball.height()
        around = ball.translated(-ball.center().toPoint())
        brush.fill(around, self.view.theme.sky)
        brush.rotate(-own[0])
        # A sliver of ground or sky stays in sight at any pitch, to show the way back to level.
        level = max(min(own[1] * scale, radius), -radius)
        brush.shape(self.view.theme.ground, None, -far, level, far, level, far, far, -far, far)
        if abs(level) < radius:
            brush.stroke(WHITE, 2)
            brush.line(-far, level, far, level)
        ladder = QRectF(-LADDER_WIDTH / 2, (own[1] - LADDER) * scale, LADDER_WIDTH, 2 * LADDER * scale)
        self._ladder.draw(brush, ladder, window=QRectF(-radius, 14 - radius, 2 * radius, 2 * radius - 28))
        brush.shape(WHITE, None, 0, -radius, -6, -radius + 10, 6, -radius + 10)
        brush.rotate(own[0])
        self._roll_scale.draw(brush, around)
        wings = QRectF(-round(radius), -14, 2 * round(radius), 28)
        if ghost is not None:
            right, down, bank = ghost_pose(own, ghost)
            brush.save()
            brush.translate(*np.clip([right * scale, down * scale], -radius + 8, radius - 8))
            brush.rotate(bank)
            brush.setOpacity(0.6)
            self._ghost.draw(brush, wings)
            brush.restore()
        self._wings.draw(brush, wings)

    def _draw_figures(self, brush: Brush, box: QRectF, own: Angles, ghost: Angles | None) -> None:
        brush.text(box, f"Roll {formatting.fixed(own[0], 0, '°')}", WHITE, 12, LEFT, bold=True)
        brush.text(box, f"Pitch {formatting.fixed(own[1], 0, '°')}", WHITE, 12, RIGHT, bold=True)
        name = self.view.status.reference_kind
        if ghost is not None and name:
            left = box.center().x() - text_width(name, 11) / 2 + 5
            brush.fill(QRectF(left - 14, box.center().y() - 3, 11, 6), "#8d99a8")
            brush.text(QRectF(left, box.top(), 80, box.height()), name, GHOST, 11)


def ghost_pose(own: Angles, ghost: Angles) -> Angles:
    """Degrees right and down to the reference's nose, and its bank, as seen from our own cockpit.

    Differences of Euler angles would be wrong near the vertical, where roll and yaw trade places.
    """
    relative = _matrix(own).T @ _matrix(ghost)
    right, down = math.atan2(relative[1, 0], relative[0, 0]), math.asin(np.clip(relative[2, 0], -1, 1))
    return math.degrees(right), math.degrees(down), math.degrees(math.atan2(relative[2, 1], relative[2, 2]))


def _matrix(angles: Angles) -> NDArray[np.float64]:
    (sr, sp, sy), (cr, cp, cy) = np.sin(np.radians(angles)), np.cos(np.radians(angles))
    yaw_and_pitch = np.array([[cy * cp, -sy, cy * sp], [sy * cp, cy, sy * sp], [-sp, 0, cp]])
    return yaw_and_pitch @ np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])


def _draw_ladder(brush: Brush, box: QRectF) -> None:
    brush.translate(box.center())
    for rung in filter(None, range(5 - LADDER, LADDER, 5)):
        y, half = -rung * box.height() / (2 * LADDER), 11 if rung % 10 else 24
        brush.fill(QRectF(-half, y - 0.7, 2 * half, 1.4), WHITE)
        if rung % 10 == 0:
            text = str(min(abs(rung), 180 - abs(rung)))
            brush.label(-half - 12, y, text, WHITE, 11, bold=True)
            brush.label(half + 12, y, text, WHITE, 11, bold=True)


def _radius(ball: QRectF) -> float:
    return min(ball.width(), ball.height()) / 2 - 10


def _draw_roll_scale(brush: Brush, ball: QRectF) -> None:
    radius = _radius(ball)
    brush.translate(ball.center().toPoint())
    arc = QPainterPath()
    circle = QRectF(-radius, -radius, 2 * radius, 2 * radius)
    arc.arcMoveTo(circle, 30)
    arc.arcTo(circle, 30, 120)
    brush.stroke(WHITE, 1.3)
    brush.strokePath(arc, brush.pen())
    for angle in (10, 20, 30, 45, 60, 90, 120, 150, 180):
        outer = radius + (5 if angle % 30 else 9)
        x, y = math.sin(math.radians(angle)), -math.cos(math.radians(angle))
        for side in (-x, x):
            brush.line(side * radius, y * radius, side * outer, y * outer)
    brush.shape(OWN, BLACK, 0, -radius, -6, -radius - 9, 6, -radius - 9)


def _draw_wings(share: float, pens: tuple[tuple[str, int], ...], brush: Brush, box: QRectF) -> None:
    half = share * box.width() / 2
    brush.translate(box.center())
    for colour, width in pens:
        brush.stroke(colour, width)
        brush.line(-half, 0, -16, 0, -8, 8, 0, 0, 8, 8, 16, 0, half, 0)


def _draw_heading(brush: Brush, width: float, yaw: float, ghost: float | None) -> None:
    scale, middle = width / HEADING_IN_SIGHT, width / 2
    for mark in range(10 * math.ceil(yaw / 10 - 4.5), math.floor(yaw + 45) + 1, 10):
        x = middle + (mark - yaw) * scale
        brush.fill(QRectF(round(x), STRIP - 5, 1, 5), WHITE)
        if mark % 30 == 0 and abs(x - middle) > 35:
            brush.label(x, 9, COMPASS.get(mark % 360, str(mark % 360)), WHITE, 11)
    readout = QRectF(middle - 22, 1, 44, STRIP - 2)
    brush.card(readout, BLACK, OWN, 3)
    brush.text(readout, f"{round(yaw) % 360:03d}°", WHITE, 13, CENTRE, bold=True)
    if ghost is not None:
        x = middle + max(min((ghost - yaw + 180) % 360 - 180, 47), -47) * scale
        brush.shape(GHOST, None, x, STRIP - 5, x - 5, STRIP, x + 5, STRIP)
