"""The plots as a panel: their commands, the mouse, the cursor and the selection."""

from functools import partial
from typing import Any

from PyQt5.QtCore import QEvent, QRectF, Qt
from PyQt5.QtGui import QColor, QMouseEvent, QWheelEvent
from PyQt5.QtWidgets import QSizePolicy

from groundstation.ui import wording
from groundstation.ui.commands import VIEW
from groundstation.ui.drawing import Brush
from groundstation.ui.faults import guarded
from groundstation.ui.panels.base import Canvas
from groundstation.ui.plots.charts import CHARTS
from groundstation.ui.plots.marks import TimeAxis
from groundstation.ui.plots.picture import Picture
from groundstation.ui.plots.readout import draw_readout, read_out
from groundstation.ui.view import View, toggle

CLICK_PIXELS = 4  # a shorter drag is a click


class PlotStack(Canvas):
    every_frame = True

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.setMinimumSize(460, 330)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setAccessibleName("Plots")
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._picture = Picture(view, self.size(), 1)
        self._painted: tuple[Any, Any] = None, None
        self._pointer_x: float | None = None
        self._press: tuple[float, float] | None = None  # x, and the time there
        self._panning = False
        self._add_commands()

    @property
    def axis(self) -> TimeAxis:
        """As last painted."""
        return self._picture.axis

    def _add_commands(self) -> None:
        view, add = self.view, partial(self.view.commands.add, VIEW)
        add("Zoom to the selection, or the flight so far", view.fit, "Z")
        add("Scroll back", lambda: view.scroll(-view.span_s / 4), "Left")
        add("Scroll forward", lambda: view.scroll(view.span_s / 4), "Right")
        view.commands.separate(VIEW)
        hidden = view.preferences.hidden_charts
        for chart in CHARTS:
            add(
                f"Plot {chart.title.lower()}",
                partial(toggle, hidden, chart.title),
                checked=chart.title not in hidden,
            )
        view.commands.separate(VIEW)

    def _content(self) -> tuple[Any, Any]:
        """What moves with the flight, and all the rest."""
        view, status, chosen = self.view, self.view.status, self.view.preferences
        return (view.edges, view.content), (
            *(view.events, view.span_s, chosen.theme, self.size(), self.devicePixelRatioF()),
            *(status.settings.method, status.reference_kind, status.stale, view.is_still),
            *(tuple(chosen.hidden_lanes), tuple(chosen.hidden_charts)),
            *(chosen.orthogonality_limit, chosen.tilt_limit),
        )

    def state(self) -> Any:
        self.view.cursor_s = None if self._pointer_x is None else self.axis.time(self._pointer_x)
        return self._content(), self._pointer_x, self.view.selection

    def draw(self, brush: Brush, box: QRectF) -> None:
        picture = self._picture
        if (content := self._content()) != self._painted:
            if (picture.surface.size, picture.surface.ratio) != (self.size(), self.devicePixelRatioF()):
                self._picture = picture = Picture(self.view, self.size(), self.devicePixelRatioF())
            only_moved, self._painted = content[1] == self._painted[1], content
            picture.paint(only_moved)
        picture.draw(brush)
        theme, area = self.view.theme, picture.area
        if self.view.selection:
            draw_selection(brush, self.view, self.axis, area)
        if self._pointer_x is not None:
            time_s = self.axis.time(self._pointer_x)
            brush.fill(QRectF(self._pointer_x, area.top(), 1, area.height()), theme.ink)
            if self._press is None:
                draw_readout(brush, self.view, read_out(self.view, self.axis, time_s), self._pointer_x, area)
            brush.flag(self._pointer_x, area.bottom() + 11, wording.clock(time_s, 3), theme.ink, 11)

    @guarded
    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._press = event.x(), self.axis.time(event.x())
        on_axis = event.y() > self._picture.area.bottom()
        self._panning = on_axis or event.button() != Qt.MouseButton.LeftButton
        if not self._panning:
            self.view.selection = None

    @guarded
    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        view, axis = self.view, self.axis
        self._pointer_x = event.x() if axis.left <= event.x() <= axis.right else None
        if self._press is None:
            return
        pressed_x, pressed_s = self._press
        if self._panning:
            view.scroll((pressed_x - event.x()) * view.span_s / (axis.right - axis.left))
            self._press = event.x(), pressed_s
        elif view.selection or abs(event.x() - pressed_x) >= CLICK_PIXELS:
            view.hold()
            start, end = sorted(min(max(t, 0.0), view.now_s) for t in (pressed_s, axis.time(event.x())))
            view.selection = (start, end) if end > start else None

    @guarded
    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._press = None
        self.update()

    @guarded
    def wheelEvent(self, event: QWheelEvent) -> None:
        sideways, upwards = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        if abs(sideways) > abs(upwards) or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.view.scroll(-(sideways or upwards) * self.view.span_s / 10)
        elif upwards:
            self.view.zoom(0.8**upwards, self.axis.time(event.x()))

    @guarded
    def leaveEvent(self, event: QEvent) -> None:
        self._pointer_x = None


def draw_selection(brush: Brush, view: View, axis: TimeAxis, area: QRectF) -> None:
    left, right = (axis.x(time_s) for time_s in view.selection or ())
    tint = QColor(view.theme.accent)
    tint.setAlphaF(0.16)
    brush.fillRect(QRectF(left, area.top(), right - left, area.height()).intersected(area), tint)
    for x in (left, right):
        if area.left() <= x <= area.right():
            brush.fill(QRectF(round(x), area.top(), 1, area.height()), view.theme.accent)
