"""Shorthand for Qt's widgets and layouts."""

import html
from collections.abc import Callable
from typing import Any, TypeVar

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QPainter, QPaintEvent, QWheelEvent
from PyQt5.QtWidgets import (
    QAction,
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QListView,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from groundstation.problems import InputError
from groundstation.ui.faults import guarded, slot

Box = TypeVar("Box", bound=QBoxLayout)
Value = TypeVar("Value")
Item = QWidget | QLayout | None  # None stretches


def row(*items: Item, spacing: int = 6, margin: int = 0) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, spacing, margin)


def column(*items: Item, spacing: int = 6, margin: int = 0) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, spacing, margin)


def _filled(box: Box, items: tuple[Item, ...], spacing: int, margin: int) -> Box:
    box.setSpacing(spacing)
    box.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item)
        else:
            box.addWidget(item)
    return box


def holding(layout: QLayout, role: str = "") -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    widget.setProperty("role", role)
    return widget


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(holding(layout, "sheet"))
    return area


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """Never takes its text for markup. `role` picks a style from window.qss."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    if wrap:
        made.setMinimumWidth(1)  # or one long word, such as a path, would widen the window
    return made


def set_role(widget: QWidget, role: str) -> None:
    if widget.property("role") != role and (style := widget.style()):
        widget.setProperty("role", role)
        style.unpolish(widget)
        style.polish(widget)


def as_tip(text: str) -> str:
    """Qt takes a tool tip for markup, so the text is escaped."""
    return "<p>{}</p>".format(html.escape(text).replace("\n", "<br>")) if text else ""


def set_tip(widget: QWidget, text: str) -> None:
    widget.setToolTip(as_tip(text))


def button(text: str, work: Callable[[], Any], role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(slot(made, work))
    return made


def tool(action: QAction, text: str) -> QToolButton:
    """A button for a command, with a shorter text than the menu's."""
    action.setIconText(text)
    made = QToolButton()
    made.setDefaultAction(action)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setAccessibleName(action.text())
    made.setMinimumWidth(26 if len(text) == 1 else 0)
    return made


def field(name: str, hint: str, width: int | None = None) -> QLineEdit:
    made = QLineEdit()
    made.setAccessibleName(name)
    made.setPlaceholderText(hint)
    if width is not None:
        made.setFixedWidth(width)
    return made


def typed(source: QLineEdit, read: Callable[[str], Value]) -> Value | None:
    """What is in a field, or None if it is empty. InputError, naming the field, if it cannot be read."""
    try:
        return read(source.text()) if source.text().strip() else None
    except ValueError as error:
        raise InputError(f"{source.accessibleName()}: {error}") from None


class Choices(QComboBox):
    def __init__(self, name: str, *texts: str) -> None:
        super().__init__()
        self.setView(QListView())  # the default list ignores the style sheet
        self.addItems(texts)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    @guarded
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past a setting must not change it."""
        event.ignore()


class OneLine(QLabel):
    """Plain text that gives way, from its middle, when there is no room for it."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Preferred, QSizePolicy.Preferred)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideMiddle, self.width() + 2)
        with QPainter(self) as painter:
            painter.drawText(self.rect(), int(self.alignment()), text)
