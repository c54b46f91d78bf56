"""The user's own normalizer in the window."""

from pathlib import Path

import pytest
from PyQt5.QtCore import QPoint

from cy_core.normalizers import methods
from groundstation import plugins
from groundstation.ui.own_normalizer import NormalizerDialog
from groundstation.ui.panels.alarms import AlarmStrip
from groundstation.ui.panels.methods import Methods
from tests.ui.driver import has, pixels

EXAMPLE = Path(__file__).parents[2] / "examples" / "normalizer.py"
LOAD = "Load your own normalizer…"


@pytest.fixture(autouse=True)
def forget_them():
    yield
    methods.user_methods.clear()
    plugins.loaded_specs.clear()


def test_a_users_method_gets_a_row_and_a_curve(live):
    methods.register_normalizer("mine", lambda matrix: matrix * 1.001)
    operator = live()
    operator.fly(3)
    row, colour = operator.panel(Methods).rows["mine"], operator.view.theme.lane("mine")
    assert has(operator.chart("Orthogonality error"), colour).any()
    assert operator.view.chip_of("mine") == str(len(methods.METHODS) + 1)
    assert has(pixels(row)[:, 32:50], colour).any()
    operator.click(row, QPoint(120, 10))
    operator.wait(lambda: operator.view.status.settings.method == "mine", flying=True)


def test_a_users_method_that_fails_raises_the_alarm(live):
    methods.register_normalizer("broken", lambda matrix: 1 / 0)
    operator = live(method="broken")
    operator.fly(3)
    assert operator.panel(AlarmStrip).text.text().startswith("The active method diverged")


def test_one_is_loaded_into_an_open_log_after_mistakes_that_name_their_cure(replay, tmp_path):
    operator = replay(at=7)
    operator.choose(LOAD)
    dialog = operator.window.findChild(NormalizerDialog)
    (tmp_path / "bad.py").write_text("def mend(m): pass\nraise OSError('<b>no</b>')")
    for file, cure in (
        ("", "Give the file"),
        (tmp_path / "bad.py", "<b>no</b>"),
        ("mine.c", "Build it first"),
    ):
        dialog.file.setText(str(file))
        operator.click(dialog.load)
        assert cure in dialog.problem.text()
    dialog.file.setText(str(EXAMPLE))
    operator.click(dialog.load)
    operator.wait(lambda: operator.view.replay.progress is None)
    assert operator.view.now_s == 7 and "normalizer" in operator.panel(Methods).rows
    assert operator.view.source.history.scores(0, 8)["normalizer"].orthogonality_max < 1e-3


def test_a_recording_is_never_put_at_risk_for_one(live, tmp_path):
    operator = live()
    operator.fly(1)
    operator.choose(LOAD)
    dialog = operator.window.findChild(NormalizerDialog)
    dialog.file.setText(str(EXAMPLE))
    operator.view.source.start_recording(tmp_path / "flight.tlog")
    operator.click(dialog.load)
    assert "cannot join a recording" in dialog.problem.text() and not methods.user_methods
    operator.view.source.stop_recording()
    operator.click(dialog.load)
    operator.click(operator.window.start_page.demo.go)
    assert "normalizer" in operator.view.lanes
