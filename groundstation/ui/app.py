"""Runs the window as the program."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PyQt5 import sip
from PyQt5.QtCore import QEventLoop, Qt, QTimer
from PyQt5.QtWidgets import QApplication, QWidget

from groundstation.session.status import Source
from groundstation.ui.exports import save_picture
from groundstation.ui.preflight import qt_platform
from groundstation.ui.window import MainWindow

POLL_MS = 50
GL_CHOICE = "QT_XCB_GL_INTEGRATION"


def run_window(
    source: Source | None,
    *,
    settings: Mapping[str, Any] = {},
    duration_s: float | None = None,
    screenshot: Path | None = None,
    muted: bool = False,
    should_quit: Callable[[], bool] = lambda: False,
) -> None:
    """Show the source, or the start page, until the window closes, the time is up or `should_quit`.

    Whichever source is open then is closed. `settings` are for the sources that the start page opens.
    Raises InputError if the screenshot cannot be written.
    """
    hook = sys.excepthook
    try:
        application = make_application()
        window = MainWindow(source, settings, muted)
    except BaseException:
        if source is not None:
            source.close()
        raise
    try:
        sys.excepthook = lambda _kind, error, _trace: window.reporter.fault(error)
        window.showMaximized() if window.preferences.maximized else window.show()
        window.activateWindow()  # with no window manager, nothing else would give it the keyboard
        _run_until(lambda: should_quit() or not window.isVisible(), duration_s)
        if screenshot is not None:
            if window.flight:
                window.flight.refresh(everything=True)
                application.processEvents()
            save_picture(window.grab(), screenshot)
    finally:
        window.quit()
        window.drop_source()
        application.processEvents()
        window.custody.close()
        sys.excepthook = hook
        sip.delete(window)


def make_application() -> QApplication:
    if isinstance(existing := QApplication.instance(), QApplication):
        return existing
    for name in ("QT_QPA_PLATFORM_PLUGIN_PATH", "QT_QPA_FONTDIR"):
        # Importing cv2 points these at its own copy of Qt, and ours aborts on loading that.
        if "cv2" in Path(os.environ.get(name, "")).parts:
            del os.environ[name]
    sys.setswitchinterval(0.001)  # or each step of the link and the engine can wait 5 ms for the painting
    arguments = ["groundstation"]
    if (
        sys.platform.startswith("linux")
        and qt_platform() == "wayland"
        and not os.environ.get("QT_QPA_PLATFORM")
    ):
        arguments += ["-platform", "wayland"]
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    if qt_platform() != "offscreen":  # which claims 100 dpi, and would be scaled by 1.04
        QApplication.setHighDpiScaleFactorRoundingPolicy(Qt.HighDpiScaleFactorRoundingPolicy.PassThrough)
    with _without_opengl():
        application = QApplication(arguments)
        QWidget().winId()  # Qt decides on OpenGL for its first window
    application.setStyle("Fusion")
    application.setQuitOnLastWindowClosed(False)
    return application


@contextmanager
def _without_opengl() -> Iterator[None]:
    """Nothing here draws with it, and on X11 its driver takes some 60 MB. Programs that we start keep it."""
    chosen = GL_CHOICE in os.environ
    os.environ.setdefault(GL_CHOICE, "none")
    try:
        yield
    finally:
        if not chosen:
            del os.environ[GL_CHOICE]


def _run_until(done: Callable[[], bool], duration_s: float | None) -> None:
    """The timer also gives Python the chance to run its signal handlers."""
    deadline = time.monotonic() + (float("inf") if duration_s is None else duration_s)
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: loop.quit() if done() or time.monotonic() >= deadline else None)
    timer.start(POLL_MS)
    loop.exec()
    timer.stop()
