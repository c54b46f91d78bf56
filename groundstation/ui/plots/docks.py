"""The plots in pyqtgraph's docks: dragged about by their titles, closed, added and enlarged."""

from collections.abc import Iterator
from typing import Any

from PyQt5.QtCore import QEvent, QPoint, QRect, QRectF, QSize, Qt, pyqtSignal
from PyQt5.QtGui import QIcon, QMouseEvent, QPaintEvent, QResizeEvent
from PyQt5.QtWidgets import QSizePolicy, QSplitter, QWidget
from pyqtgraph.dockarea import Dock, DockArea
from pyqtgraph.dockarea.Dock import DockLabel

from groundstation.ui.controls import set_tip
from groundstation.ui.drawing import Brush, text_width
from groundstation.ui.faults import guarded, slot
from groundstation.ui.plots.axes import TIMES_HEIGHT
from groundstation.ui.plots.charts import CHARTS, Chart
from groundstation.ui.plots.labels import LABELS_HEIGHT, Labels
from groundstation.ui.plots.legend import LEGEND_WIDTH, NARROW_WIDTH, Legend
from groundstation.ui.plots.plot import Plot
from groundstation.ui.preferences import Layout, plots_in
from groundstation.ui.view import View

TITLE_WIDTH, TAB_HEIGHT, LINE, CLOSE = 96, 22, 14, 16
DIVIDER = 3
LOWEST = 48  # pixels. More plots than fit at this height are scrolled
NEXT_TO = TAB_HEIGHT + 2 * DIVIDER
PIXELS_A_SHARE = 8  # what one of a chart's shares of height usually comes to


class Title(DockLabel):
    """Upright text at the left of the plot: pyqtgraph's is turned on its side, and cut off in a low plot."""

    def __init__(self, view: View, chart: Chart) -> None:
        super().__init__(chart.title, closable=True)
        self._view, self._chart = view, chart
        self.setSizePolicy(QSizePolicy.Preferred, QSizePolicy.Preferred)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        set_tip(self, f"{chart.about}.\nDrag this title to move the plot. A double click enlarges it.")
        self.closeButton.setIcon(QIcon())
        self.closeButton.setText("×")
        self.closeButton.setProperty("role", "close")
        self.closeButton.setToolTip("Close this plot. The Plots menu brings it back")
        self.closeButton.setAccessibleName(f"Close {chart.title}")
        self.closeButton.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.closeButton.setCursor(Qt.CursorShape.ArrowCursor)
        self.closeButton.setFixedSize(CLOSE, CLOSE)
        self.closeButton.hide()

    @guarded
    def enterEvent(self, event: QEvent) -> None:
        self.closeButton.show()

    @guarded
    def leaveEvent(self, event: QEvent) -> None:
        self.closeButton.hide()

    def updateStyle(self) -> None:
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(TITLE_WIDTH, TAB_HEIGHT)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self.closeButton.move(1, 2)

    @guarded
    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.dock.plot.box.double_clicked.emit()

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        theme, chart, is_tab = self._view.theme, self._chart, self.orientation == "horizontal"
        with Brush(self) as brush:
            brush.fill(QRectF(self.rect()), theme.raised if self.dim else theme.surface)
            if is_tab:
                brush.text(
                    QRectF(self.rect()).adjusted(CLOSE + 4, 0, 0, 0), chart.title, theme.ink, bold=True
                )
                return
            lines = list(_wrapped([*chart.title.split(), *([f"({chart.unit})"] if chart.unit else [])]))
            place = self.dock.plot.geometry()
            middle = place.top() + self.dock.plot.box.height() / 2
            top = max(middle - LINE * len(lines) / 2, min(CLOSE, self.height() - LINE * len(lines)))
            for index, text in enumerate(lines):
                brush.text(QRectF(4, top + LINE * index, TITLE_WIDTH, LINE), text, theme.ink, 11, bold=True)


def _wrapped(words: list[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and text_width(f"{line} {word}", 11, bold=True) > TITLE_WIDTH - 6:
            yield line
            line = ""
        line = f"{line} {word}".strip()
    yield line


class PlotDock(Dock):
    def __init__(self, view: View, chart: Chart) -> None:
        super().__init__(chart.title, size=(10, _share(chart, False, False)), label=Title(view, chart))
        self.hStyle = self.vStyle = self.dragStyle = ""
        self.widgetArea.setStyleSheet("")
        self.topLayout.setColumnMinimumWidth(0, TITLE_WIDTH)  # in a tab too, so that the times line up
        self.plot = Plot(view, chart)
        self.labels, self.legend = Labels(self.plot), Legend(self.plot)
        self.plot.setMinimumSize(150, LOWEST + TIMES_HEIGHT)
        self.addWidget(self.labels, 0, 0, 1, 2)
        self.addWidget(self.plot, 1, 0)
        self.addWidget(self.legend, 1, 1)
        self.labels.hide()

    def setOrientation(self, o: str = "auto", force: bool = False) -> None:
        if self.container() is not None:
            super().setOrientation("horizontal" if self.container().type() == "tab" else "vertical", force)

    def border_on(self, top: bool, bottom: bool) -> None:
        """The plots at the top have the events' labels, and the lowest of a column has the times."""
        if self.labels.isHidden() == top or self.plot.times.style["showValues"] != bottom:
            self.labels.setVisible(top)
            self.plot.times.show_times(bottom)
            self.plot.setMinimumHeight(LOWEST + bottom * TIMES_HEIGHT)
            self.label.update()


class Docks(DockArea):
    opened = pyqtSignal(PlotDock)

    def __init__(self, view: View) -> None:
        super().__init__()
        self._view = view
        self.open: dict[str, PlotDock] = {}
        self.enlarged: PlotDock | None = None
        self._covered: list[QWidget] = []
        self._shares_are_due = False  # a plot has come, gone or moved, so the room is to be shared out anew

    def makeContainer(self, typ: str) -> Any:
        container = super().makeContainer(typ)
        if isinstance(container, QSplitter):
            container.setChildrenCollapsible(False)
            container.setHandleWidth(DIVIDER)
        return container

    def moveDock(self, dock: Dock, position: str, neighbor: Any) -> None:
        if dock not in self.open.values():  # it is from another widget in the same program
            return
        self.enlarge(None)
        super().moveDock(dock, position, neighbor)
        self._shares_are_due = True

    def arrange(self, layout: Layout) -> None:
        """Show the plots that the layout names, where it has them. Unknown names are passed over."""
        self.enlarge(None)
        titles = [title for title in plots_in(layout) if title in CHARTS]
        for title in set(self.open) - set(titles):
            self.remove(title)
        for title in titles:
            self.add(title)
        if titles:
            self.restoreState({"main": layout, "float": []}, missing="ignore")
        self._shares_are_due = False

    def arrangement(self) -> Layout:
        return self.saveState()["main"] or stacked([])

    def add(self, title: str) -> None:
        if title not in self.open:
            self.enlarge(None)
            self.open[title] = dock = PlotDock(self._view, CHARTS[title])
            dock.sigClosed.connect(slot(self, lambda: self._forget(title)))
            dock.plot.box.double_clicked.connect(
                slot(self, lambda: self.enlarge(None if self.enlarged else dock))
            )
            self.addDock(dock, "bottom")
            self._shares_are_due = True
            self.opened.emit(dock)

    def remove(self, title: str) -> None:
        self.open[title].close()

    def enlarge(self, dock: PlotDock | None) -> None:
        """Give one plot all the room, or with None give the others theirs back."""
        while self._covered:
            self._covered.pop().show()
        self.enlarged, part = dock, dock
        while part is not None and part is not self:
            if isinstance(holder := part.container(), QSplitter):
                self._covered += filter(None, map(holder.widget, range(holder.count())))
                self._covered.remove(part)
            part = holder
        for other in self._covered:
            other.hide()

    def mark_borders(self) -> None:
        shown = [dock for dock in self.open.values() if dock.isVisible()]
        places = [QRect(dock.mapTo(self, QPoint()), dock.size()) for dock in shown]
        for dock, place in zip(shown, places, strict=True):
            shares_times = any(
                (other.left(), other.right()) == (place.left(), place.right())
                and 0 < other.top() - place.bottom() <= NEXT_TO
                for other in places
            )
            dock.legend.setFixedWidth(LEGEND_WIDTH if place.width() >= self.width() else NARROW_WIDTH)
            dock.border_on(place.top() <= NEXT_TO, not shares_times)
            if self._shares_are_due:
                dock.setStretch(10, _share(dock.plot.chart, place.top() <= NEXT_TO, not shares_times))
        self._shares_are_due = False

    def _forget(self, title: str) -> None:
        dock = self.open.pop(title)
        self._covered = [other for other in self._covered if other is not dock]
        self.enlarge(None)
        self._shares_are_due = True
        dock.plot.take_down()
        dock.label.deleteLater()
        dock.deleteLater()


def _share(chart: Chart, has_labels: bool, has_times: bool) -> int:
    return PIXELS_A_SHARE * chart.height + has_labels * LABELS_HEIGHT + has_times * TIMES_HEIGHT


def stacked(titles: list[str]) -> Layout:
    sizes = [_share(CHARTS[title], title == titles[0], title == titles[-1]) for title in titles]
    return "vertical", [("dock", title, {}) for title in titles], {"sizes": sizes}
