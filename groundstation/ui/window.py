"""The program's own window: a shell with a start page, which remembers its layout."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QRect, QSize, Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon
from PyQt5.QtWidgets import QApplication, QWidget

from groundstation.export.text import printable
from groundstation.live.remote_source import RemoteSource
from groundstation.live.station import Station
from groundstation.problems import InputError
from groundstation.replay.replay import Replay
from groundstation.session.status import Source
from groundstation.ui.commands import FILE, VIEW
from groundstation.ui.faults import guarded
from groundstation.ui.own_normalizer import NormalizerDialog
from groundstation.ui.preferences import Preferences
from groundstation.ui.shell import Shell
from groundstation.ui.start.page import StartPage
from groundstation.ui.theme import RESOURCES

TITLE = "DCM ground station"
FIRST_SIZE = (1366, 768)
SHARE_OF_A_LARGE_SCREEN = 0.92
REOPENS_THE_LOG = "The log is then opened again, without any what-ifs."
CLOSES_THE_LINK = "The live view then closes, for you to connect again."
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
        self.start_page = StartPage(self.preferences, settings, self._open, self._ask_for_normalizer)
        self.pages.addWidget(self.start_page)
        self.commands.separate(FILE)
        self.commands.add(FILE, "Open a log…", self._browse, "Ctrl+O")
        self.commands.add(FILE, "Load your own normalizer…", self._ask_for_normalizer)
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
        self._ignore_second_click()

    def _ignore_second_click(self) -> None:
        """One click opens a source. The other half of a double click must not land on what it opened."""
        shield = QWidget(self)
        shield.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        shield.setGeometry(self.rect().adjusted(0, self.menu_bar.height(), 0, 0))
        shield.show()
        QTimer.singleShot(QApplication.doubleClickInterval(), shield.deleteLater)

    def _ask_for_normalizer(self) -> None:
        """A source's lanes are fixed when it opens, so one that is open has to be opened again."""
        self._refuse_new_lanes()
        view = self.flight.view if self.flight else None
        consequence = "" if view is None else REOPENS_THE_LOG if view.replay else CLOSES_THE_LINK
        dialog = NormalizerDialog(self, consequence, self._refuse_new_lanes, self._give_lane)
        dialog.show()
        dialog.activateWindow()

    def _refuse_new_lanes(self) -> None:
        if isinstance(self.custody.source, RemoteSource):
            raise InputError(
                "This flight runs in MAVProxy: load it there, with the module's normalizers option."
            )
        if self._is_recording():  # a routine that crashed would take the recording with it
            raise InputError(
                "A normalizer cannot join a recording. Close it first (Ctrl+W), and load it then."
            )

    def _give_lane(self, method: str) -> None:
        if isinstance(old := self.custody.source, Replay):
            new = Replay(old.path, old.overrides, old.speed)
            new.playing = old.playing
            new.seek(old.position_s)
            self.show_source(new)
            self.reporter.said.emit(f"Loaded {method}. It is in the table of methods.", False)
        else:
            self.show_start_page()
            self.reporter.said.emit(f"Loaded {method}. It runs in whatever you open next.", False)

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
