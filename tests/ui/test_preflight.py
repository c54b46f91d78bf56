import os
import shutil
import subprocess
import sys

import pytest

from groundstation.ui import preflight

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display or xcb")


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)


def test_no_display_is_found_without_importing_qt():
    code = (
        "import sys, groundstation.ui.preflight as p; print(p.why_no_window().kind, 'PyQt5' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["no-display", "False"]


@pytest.mark.parametrize(("name", "value"), [("DISPLAY", "no display"), ("WAYLAND_DISPLAY", "absent")])
def test_a_display_that_does_not_answer(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    obstacle = preflight.why_no_window()
    assert obstacle.kind == "no-display" and value in obstacle.text


def test_offscreen_needs_no_display_but_does_need_qt(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert preflight.why_no_window() is None
    monkeypatch.setattr(preflight.importlib.util, "find_spec", lambda _: None)
    assert preflight.why_no_window().kind == "no-qt"


def test_missing_libraries_give_the_apt_command(monkeypatch):
    sonames = {
        "libxcb-icccm.so.4",
        "libGL.so.1",
        "libxkbcommon-x11.so.0",
        "libgthread-2.0.so.0",
        "libX11.so.6",
    }
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setattr(preflight, "missing_libraries", lambda _: sonames)
    kind, text = preflight.why_no_window()
    assert kind == "libraries"
    assert text.endswith("apt-get install -y libgl1 libglib2.0-0 libx11-6 libxcb-icccm4 libxkbcommon-x11-0")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_loader_is_asked_what_is_missing(tmp_path):
    (tmp_path / "empty.c").write_text("int nothing;")
    build = ["cc", "-shared", "empty.c", "-o"]
    subprocess.run([*build, "libgone.so.3"], cwd=tmp_path, check=True)
    subprocess.run([*build, "plugin.so", "-Wl,--no-as-needed", "libgone.so.3"], cwd=tmp_path, check=True)
    (tmp_path / "libgone.so.3").unlink()
    assert preflight.missing_libraries([tmp_path / "plugin.so"]) == {"libgone.so.3"}


def test_the_window_opens_after_cv2_has_pointed_qt_elsewhere(tmp_path):
    code = "import os, groundstation.ui.app as a; a.run_window(None, duration_s=0); print(*os.environ)"
    misled = dict.fromkeys(("QT_QPA_PLATFORM_PLUGIN_PATH", "QT_QPA_FONTDIR"), str(tmp_path / "cv2" / "qt"))
    environment = {**os.environ, **misled, "QT_QPA_PLATFORM": "offscreen"}
    left = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()
    assert "QT_QPA_PLATFORM" in left and not misled.keys() & left
