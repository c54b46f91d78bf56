"""Finds out whether a window can open, without importing Qt, which aborts the process if it cannot.

`python -m groundstation.ui.preflight --packages` prints the Debian packages that Qt lacks.
"""

import ctypes
import importlib.util
import os
import re
import subprocess
import sys
import threading
from pathlib import Path
from typing import NamedTuple

ANSWER_WITHIN_S = 3.0
PLUGINS = {"xcb": "libqxcb.so", "wayland": "libqwayland-generic.so", "offscreen": "libqoffscreen.so"}
# Debian names a library's package after its soname, but for these.
IRREGULAR_PACKAGES = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libz.so.1": "zlib1g",
}


class Obstacle(NamedTuple):
    kind: str  # no-display, no-qt or libraries
    text: str


def why_no_window() -> Obstacle | None:
    linux = sys.platform.startswith("linux")
    platform = qt_platform() if linux else None
    if linux and (reason := _why_no_display(platform)):
        return Obstacle("no-display", reason)
    if _qt_folder() is None:
        return Obstacle("no-qt", "The window needs PyQt5, which is not installed. Run: pip install PyQt5")
    if platform and (packages := missing_packages(platform)):
        command = f"sudo apt-get install -y {' '.join(packages)}"
        return Obstacle("libraries", f"Qt lacks system libraries. On Debian or Ubuntu, run: {command}")
    return None


def qt_platform() -> str | None:
    """The platform plugin to start Qt with on Linux. None if there is no display."""
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return re.split("[:;-]", chosen)[0]
    if os.environ.get("DISPLAY"):
        return "xcb"
    return "wayland" if os.environ.get("WAYLAND_DISPLAY") else None


def missing_packages(platform: str = "xcb") -> list[str]:
    """The Debian packages of the libraries that the loader cannot find for Qt and this plugin."""
    folder = _qt_folder()
    if folder is None or not sys.platform.startswith("linux"):
        return []
    binaries = list(folder.glob("QtWidgets*.so"))
    if platform in PLUGINS:
        binaries += folder.glob(f"Qt*/plugins/platforms/{PLUGINS[platform]}")
    return sorted({debian_package(soname) for soname in missing_libraries(binaries)})


def missing_libraries(binaries: list[Path]) -> set[str]:
    english = {**os.environ, "LC_ALL": "C"}
    try:
        listing = subprocess.run(["ldd", *binaries], capture_output=True, env=english, check=False).stdout
    except OSError:
        return set()
    return set(re.findall(r"(\S+) => not found", listing.decode(errors="replace")))


def debian_package(soname: str) -> str:
    name, _, version = soname.lower().replace("_", "-").partition(".so.")
    return IRREGULAR_PACKAGES.get(soname, f"{name}{'-' if name[-1].isdigit() else ''}{version}")


def _qt_folder() -> Path | None:
    spec = importlib.util.find_spec("PyQt5")
    return Path(spec.submodule_search_locations[0]) if spec and spec.submodule_search_locations else None


def _why_no_display(platform: str | None) -> str | None:
    display = os.environ.get("DISPLAY")
    if platform is None or (platform == "xcb" and not display):
        return "There is no display for the window: DISPLAY is not set."
    if platform == "xcb" and not _x_server_answers():
        return f"There is no display for the window: DISPLAY={display} does not answer."
    has_fallback = ";" in os.environ.get("QT_QPA_PLATFORM", "") and display
    if platform == "wayland" and not has_fallback:
        socket = Path(os.environ.get("XDG_RUNTIME_DIR", ""), os.environ.get("WAYLAND_DISPLAY", "wayland-0"))
        if not socket.exists():
            return f"There is no display for the window: Wayland's socket {socket} does not exist."
    return None


def _x_server_answers() -> bool:
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # the check of the libraries will name it
    xcb.xcb_connect.restype = ctypes.c_void_p
    answered = threading.Event()

    def connect() -> None:
        # Left open: an X server resets when its last client goes, and would refuse Qt meanwhile.
        connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
        if not xcb.xcb_connection_has_error(connection):
            answered.set()

    attempt = threading.Thread(target=connect, daemon=True)
    attempt.start()
    attempt.join(ANSWER_WITHIN_S)
    return answered.is_set()


if __name__ == "__main__":
    if sys.argv[1:] == ["--packages"]:
        if lacking := missing_packages():
            print(*lacking)
    elif obstacle := why_no_window():
        sys.exit(obstacle.text)
