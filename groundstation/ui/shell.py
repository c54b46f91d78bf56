"""What surrounds a flight's panels, in our own window or another program's: menus, theme and messages."""

import threading

from PyQt5.QtCore import QCoreApplication, Qt, QTimer
from PyQt5.QtWidgets import QAction, QMenu, QMenuBar, QStackedLayout, QWidget

from groundstation.export.text import printable
from groundstation.session.source import Source
from groundstation.ui.commands import HELP, MENUS, VIEW, Commands
from groundstation.ui.controls import button, column, holding, label, row, set_role
from groundstation.ui.dialogs import show_help
from groundstation.ui.faults import Reporter, attempt
from groundstation.ui.flight_view import FlightView
from groundstation.ui.preferences import Preferences
from groundstation.ui.theme import DARK, LIGHT, THEMES, font

NEWS_SHOWN_MS = 8000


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
        self.message = Message()
        self.reporter.said.connect(self.message.say)
        self.setObjectName("shell")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setFont(font())
        self.setLayout(column(self.menu_bar, self.message, self.pages, spacing=0))
        light = preferences.theme == LIGHT.name
        self.commands.add(VIEW, "High-contrast light theme", self._swap_theme, "Ctrl+T", checked=light)
        self.commands.add(HELP, "Keys and mouse", lambda: show_help(self, self._menus()), "F1", "?")
        self._apply_theme()
        _close_when_gone(self)

    def show_source(self, source: Source) -> None:
        """The shell owns the source from here on, and closes the one before."""
        self.drop_source()
        self.custody.source = source
        self.flight = FlightView(source, self.preferences, self)
        self.pages.addWidget(self.flight)
        self.pages.setCurrentWidget(self.flight)
        self.build_menus()
        attempt(self, self.flight.refresh)
        self.setFocusProxy(self.flight)

    def drop_source(self) -> None:
        flight, self.flight = self.flight, None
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
        _shells.discard(shell)
        shell.custody.close()

    _shells.add(shell)
    shell.destroyed.connect(gone)
    if application := QCoreApplication.instance():
        application.aboutToQuit.connect(shell.custody.close)


class Message(QWidget):
    """A line under the menus. News goes by itself; a failure stays until it is dismissed."""

    def __init__(self) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.dismiss = button("Dismiss", self.hide)
        line = row(self.text, self.dismiss, margin=4)
        line.setStretch(0, 1)
        self._strip = holding(line)
        self.setLayout(row(self._strip, margin=4))
        self._expiry = QTimer(self)
        self._expiry.setSingleShot(True)
        self._expiry.timeout.connect(self.hide)
        self.hide()

    def say(self, text: str, failure: bool) -> None:
        self.text.setText(printable(text))
        set_role(self._strip, "failure" if failure else "note")
        self._expiry.stop()
        if not failure:
            self._expiry.start(NEWS_SHOWN_MS)
        self.show()
