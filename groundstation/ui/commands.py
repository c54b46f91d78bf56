"""What the operator can do. A command is declared once, for its key, menu, button and line of help."""

from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QAction, QMenu, QWidget

from groundstation.ui.faults import slot
from groundstation.ui.question import Question

MENUS = ("&File", "&Method", "F&light", "&Replay", "&Plots", "&View", "&Help")
FILE, METHOD, FLIGHT, REPLAY, PLOTS, VIEW, HELP = MENUS


class Commands:
    """The keys work while the focus is inside `scope`. The commands end with their `owner`."""

    def __init__(self, scope: QWidget, owner: QWidget) -> None:
        self.scope = scope
        self._owner = owner
        self.question = scope.findChild(Question) or Question(scope)
        self.menus: dict[str, list[QAction]] = {menu: [] for menu in MENUS}

    def add(
        self,
        menu: str,
        text: str,
        work: Callable[[], Any],
        *keys: str,
        checked: bool | None = None,
        repeats: bool = False,
    ) -> QAction:
        action = QAction(text, self._owner)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        action.setAutoRepeat(repeats or (menu == REPLAY and checked is None))
        action.setToolTip(f"{text} ({key_names(action)})" if keys else text)
        action.setCheckable(checked is not None)
        action.setChecked(bool(checked))
        action.triggered.connect(slot(self._owner, work))
        self.scope.addAction(action)
        self.menus[menu].append(action)
        return action

    def add_menu(self, menu: str, submenu: QMenu) -> None:
        self.menus[menu] += filter(None, [submenu.menuAction()])

    def separate(self, menu: str) -> None:
        line = QAction(self._owner)
        line.setSeparator(True)
        self.menus[menu].append(line)

    def withdraw(self) -> None:
        for actions in self.menus.values():
            for action in actions:
                self.scope.removeAction(action)


def key_names(action: QAction) -> str:
    return action.shortcut().toString(QKeySequence.NativeText)
