"""The program's own window: a shell with a start page, which remembers its layout."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QRect, QSize, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon

from groundstation.export.text import printable
from groundstation.live.station import Station
from groundstation.problems import InputError
from groundstation.session.status import Source
from groundstation.ui.commands import FILE, VIEW
from groundstation.ui.faults import guarded
from groundstation.ui.preferences import Preferences
from groundstation.ui.shell import Shell
from groundstation.ui.start.page import StartPage
from groundstation.ui.theme import RESOURCES

TITLE = "DCM ground station"
FIRST_SIZE = (1366, 768)
SHARE_OF_A_LARGE_SCREEN = 0.92
TITLE_BAR = 30  # its height is not known until the window is shown


class MainWindow(Shell):
    def __init__(
        self, source: Source | None = None, settings: Mapping[str, Any] = {}, muted: bool = False
    ) -> None:
        super().__init__(Preferences.load())
        self._is_muted_for_once = muted and not self.preferences.muted
        self.preferences.muted |= muted
        self.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
        self.setAcceptDrops(True)
        self.start_page = StartPage(self.preferences, settings, self._open)
        self.pages.addWidget(self.start_page)
        self.commands.separate(FILE)
        self.commands.add(FILE, "Open a log…", self._browse, "Ctrl+O")
        self._leave = self.commands.add(FILE, "Close, and go to the start page", self._close_source, "Ctrl+W")
        self.commands.add(
            FILE, "Quit", partial(self._ask_first, "Stop and quit", "Ctrl+Q", self.quit), "Ctrl+Q"
        )
        self._may_close = False
        self.commands.add(VIEW, "Full screen", self._swap_full_screen, "F11")
        self._place()
        if source is None:
            self.show_start_page()
        else:
            self.show_source(source)

    def show_start_page(self) -> None:
        self.drop_source()
        self.build_menus()
        self.start_page.fill()
        self.start_page.link.address.setFocus()
        self._leave.setEnabled(False)
        self.setWindowTitle(TITLE)

    def show_source(self, source: Source) -> None:
        super().show_source(source)
        self.setFocus()
        self._leave.setEnabled(True)
        self.setWindowTitle(f"{printable(source.status().name)} – {TITLE}")

    def quit(self) -> None:
        """Close without asking."""
        self._may_close = True
        self.close()

    def _is_recording(self) -> bool:
        """Whether closing the source would end a recording. One in another process goes on."""
        return isinstance(self.custody.source, Station) and self.custody.source.status().recording is not None

    def _ask_first(self, outcome: str, key: str, work: Callable[[], Any]) -> None:
        if self._is_recording():
            self.commands.question.ask(outcome, key, work)
        else:
            work()

    def _close_source(self) -> None:
        self._ask_first("Stop and close", "Ctrl+W", self.show_start_page)

    def _refuse_if_live(self) -> None:
        if self.flight and self.flight.view.live:  # a slip of the mouse must not end a recording
            raise InputError("Close the live view first (Ctrl+W), and then open the log.")

    def _browse(self) -> None:
        self._refuse_if_live()
        self.start_page.log.browse()

    def _open(self, make: Callable[[], Source]) -> None:
        self._refuse_if_live()
        if self.flight is None:
            self.custody.close()  # the last link may still hold the port
        self.show_source(make())

    def _place(self) -> None:
        screens = [screen.availableGeometry() for screen in QGuiApplication.screens()]
        stored = QRect(*self.preferences.geometry) if self.preferences.geometry else QRect()
        home = next((room for room in screens if stored.isValid() and room.contains(stored.center())), None)
        if home is not None:
            self.setGeometry(stored.intersected(home))
        elif QGuiApplication.platformName() == "offscreen" or not screens:
            self.resize(*FIRST_SIZE)
        else:
            room = screens[0].size() - QSize(0, TITLE_BAR)
            self.resize((room * SHARE_OF_A_LARGE_SCREEN).expandedTo(QSize(*FIRST_SIZE)).boundedTo(room))

    def _swap_full_screen(self) -> None:
        if self.isFullScreen():
            self.showNormal()
        else:
            self.showFullScreen()

    @guarded
    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_file(event):
            event.acceptProposedAction()

    @guarded
    def dropEvent(self, event: QDropEvent) -> None:
        if path := _dropped_file(event):
            self._refuse_if_live()
            self.start_page.log.open_log(path)

    @guarded
    def closeEvent(self, event: QCloseEvent) -> None:
        application = QGuiApplication.instance()
        shutting_down = isinstance(application, QGuiApplication) and application.isSavingSession()
        if self._is_recording() and not (self._may_close or shutting_down):
            event.ignore()
            if self.isMinimized():
                self.showNormal()
            # Later: Qt ignores a request to close that is made while it handles this one.
            self.commands.question.ask(
                "Stop and quit", "Ctrl+Q", lambda: QTimer.singleShot(0, self.quit), True
            )
            return
        place = self.normalGeometry()
        self.preferences.geometry = [place.x(), place.y(), place.width(), place.height()]
        self.preferences.maximized = self.isMaximized()
        replace(self.preferences, muted=self.preferences.muted and not self._is_muted_for_once).save()


def _dropped_file(event: QDropEvent) -> Path | None:
    dropped = event.mimeData()
    return (
        next((Path(url.toLocalFile()) for url in dropped.urls() if url.isLocalFile()), None)
        if dropped
        else None
    )
