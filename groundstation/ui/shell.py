"""What surrounds a flight's panels, in our own window or another program's: menus, theme and messages."""

import threading
from contextlib import suppress

from PyQt5.QtCore import QCoreApplication, Qt, QTimer
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QAction, QMenu, QMenuBar, QStackedLayout, QWidget

from groundstation.replay.replay import Replay
from groundstation.session.status import Source
from groundstation.ui import wording
from groundstation.ui.commands import HELP, MENUS, VIEW, Commands
from groundstation.ui.controls import button, column, label, row, set_role
from groundstation.ui.dialogs import show_help
from groundstation.ui.faults import Reporter, attempt, guarded
from groundstation.ui.flight_view import FlightView
from groundstation.ui.preferences import Preferences, remember
from groundstation.ui.theme import DARK, LIGHT, THEMES, font

NEWS_SHOWN_MS, FAILURE_SHOWN_MS = 6000, 20_000


class Custody:
    """Owns the open source. It is no Qt object, so it can still close that once the widgets are gone."""

    def __init__(self) -> None:
        self.source: Source | None = None
        self._closing: list[threading.Thread] = []

    def release(self) -> None:
        """Close on a thread: restoring an aircraft's rates can take seconds."""
        source, self.source = self.source, None
        if source is not None:
            self._closing.append(threading.Thread(target=source.close, name="closing"))
            self._closing[-1].start()

    def close(self) -> None:
        self.release()
        while self._closing:
            self._closing.pop().join()


class Shell(QWidget):
    def __init__(self, preferences: Preferences, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.preferences = preferences
        self.reporter = Reporter(self)
        self.custody = Custody()
        self.commands = Commands(self, self)
        self.flight: FlightView | None = None
        self.pages = QStackedLayout()
        self.menu_bar = QMenuBar()
        self.menu_bar.setNativeMenuBar(False)
        self.message = Message(self, self.menu_bar)
        self.reporter.said.connect(self.message.say)
        self.setObjectName("shell")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setFont(font())
        self.setLayout(column(self.menu_bar, self.pages, spacing=0))
        light = preferences.theme == LIGHT.name
        self.commands.add(VIEW, "High-contrast light theme", self._swap_theme, "Ctrl+T", checked=light)
        self.commands.add(HELP, "Keys and mouse", lambda: show_help(self, self._menus()), "F1", "?")
        self._apply_theme()
        _close_when_gone(self)

    def show_source(self, source: Source) -> None:
        """The shell owns the source from here on, and closes the one before."""
        self.drop_source()
        self.custody.source = source
        if isinstance(source, Replay):
            remember(self.preferences.recent_logs, str(source.path.absolute()))
        self.flight = FlightView(source, self.preferences, self)
        self.pages.addWidget(self.flight)
        self.pages.setCurrentWidget(self.flight)
        self.build_menus()
        attempt(self, self.flight.refresh)
        self.setFocusProxy(self.flight)

    def drop_source(self) -> None:
        flight, self.flight = self.flight, None
        self.message.hide()
        self.commands.question.hide()
        if flight is not None:
            self.setFocusProxy(None)
            flight.stop()
            self.pages.removeWidget(flight)
            flight.deleteLater()
            self.build_menus()
        self.custody.release()

    def build_menus(self) -> None:
        self.menu_bar.clear()
        for old in self.menu_bar.findChildren(QMenu):
            old.deleteLater()
        for title, actions in self._menus().items():
            if actions:
                menu = QMenu(title, self.menu_bar)
                menu.addActions(actions)
                self.menu_bar.addMenu(menu)

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self.message.place()

    def _menus(self) -> dict[str, list[QAction]]:
        owners = [self.flight.commands, self.commands] if self.flight else [self.commands]
        return {title: [action for owner in owners for action in owner.menus[title]] for title in MENUS}

    def _swap_theme(self) -> None:
        self.preferences.theme = LIGHT.name if self.preferences.theme == DARK.name else DARK.name
        self._apply_theme()
        if self.flight:
            self.flight.refresh(everything=True)

    def _apply_theme(self) -> None:
        theme = THEMES[self.preferences.theme]
        self.setPalette(theme.palette())
        self.setStyleSheet(theme.style_sheet())


# Until Qt has deleted a shell its timers can still fire, so the garbage collector must leave it whole.
_shells: set[Shell] = set()


def _close_when_gone(shell: Shell) -> None:
    """A widget inside another gets no close event."""

    def gone() -> None:
        for panel in shell.flight.panels if shell.flight else ():
            with suppress(RuntimeError):  # Qt has deleted some part of it already
                panel.finish()
        _shells.discard(shell)
        shell.custody.close()

    _shells.add(shell)
    shell.destroyed.connect(gone)
    if application := QCoreApplication.instance():
        application.aboutToQuit.connect(shell.custody.close)


class Message(QWidget):
    """Floats in the free end of the menu bar, so that it moves nothing, and goes by itself."""

    def __init__(self, shell: QWidget, menu_bar: QMenuBar) -> None:
        super().__init__(shell)
        self._shell, self._menu_bar = shell, menu_bar
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.dismiss = button("Dismiss", self.hide, "flat")
        line = row(self.text, self.dismiss)
        line.setContentsMargins(8, 2, 2, 2)
        line.setStretch(0, 1)
        self.setLayout(line)
        self._expiry = QTimer(self)
        self._expiry.setSingleShot(True)
        self._expiry.timeout.connect(self.hide)
        self.hide()

    def say(self, text: str, failure: bool) -> None:
        self.text.setText(wording.message(text))
        set_role(self, "failure" if failure else "news")
        self._expiry.start(FAILURE_SHOWN_MS if failure else NEWS_SHOWN_MS)
        self.show()
        self.place()
        self.raise_()

    def place(self) -> None:
        menus = self._menu_bar
        left = 12 + max((menus.actionGeometry(menu).right() for menu in menus.actions()), default=0)
        width = self._shell.width() - left - 6
        self.setGeometry(left, 1, width, self.heightForWidth(width))
