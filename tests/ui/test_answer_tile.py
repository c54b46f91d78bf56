"""The answer so far: always in sight, the same as that of `analyze`, and with its C."""

from dataclasses import replace

import pytest
from PyQt5.QtWidgets import QApplication

import groundstation
from groundstation.analysis.running import RunningAnswer
from groundstation.export.c_source import c_source
from groundstation.simulator import Flight, write_tlog
from groundstation.ui.panels.answer import AnswerTile
from groundstation.ui.panels.methods import Methods
from tests.ui.driver import pretend

pytestmark = pytest.mark.usefixtures("with_answers")


def test_a_logs_answer_table_and_plots_agree_with_analyze_and_its_c_is_given(replay, tmp_path):
    with (log := tmp_path / "flips.tlog").open("wb") as file:
        write_tlog(Flight("flips", rate=100), file, 20)
    operator, firmware = replay(at=3, path=log), groundstation.analyze(log)[0]["firmware"]
    tile, recipe = operator.panel(AnswerTile), firmware["recipe"]
    assert firmware["headline"].startswith(operator.tile(AnswerTile))
    plotted = operator.view.source.history.scores(0, 20)
    for method in ("taylor", "bisector", "polar"):
        flown, worst = (float(cell.text.rstrip("°")) for cell in operator.panel(Methods).cells(method)[1:3])
        expected = firmware["methods"][method]
        assert flown == pytest.approx(expected["added_error_max_deg"], rel=0.05)
        assert worst == pytest.approx(expected["added_error_worst_case_deg"], rel=0.05)
        assert flown == pytest.approx(plotted[method].added_error_max_deg, rel=0.05)
    operator.press("F7")
    operator.click(tile.copy)
    assert tile.isVisible() and QApplication.clipboard().text() == c_source(recipe["method"], recipe["step"])
    operator.choose("Save the recipe's C…")
    operator.choose_file(tmp_path / "mine.c")
    assert (tmp_path / "mine.c").read_text() == QApplication.clipboard().text()
    assert not tile.shown.is_rough
    pretend(operator, answer=replace(operator.view.status.answer, is_rough=True, recipe=None))
    assert tile.shown.is_rough and not tile.copy.isEnabled()


def test_a_live_flight_gets_its_answer_without_a_recording(live):
    operator = live("turns")
    operator.settle()
    assert "some seconds" in operator.tile(AnswerTile) and not operator.panel(AnswerTile).copy.isEnabled()
    operator.fly(10)
    operator.wait(lambda: operator.tile(AnswerTile).startswith("At 400 Hz"))


@pytest.mark.parametrize("change", [{}, {"step": "exact"}, {"loop_rate": 400}])
def test_a_live_answer_is_withheld_once_a_harder_turn_or_new_settings_outdate_it(live, monkeypatch, change):
    operator = live("demo", loop_rate=25)
    operator.fly(8)
    operator.wait(lambda: operator.tile(AnswerTile).startswith("At 25 Hz, taylor with a first-order step"))
    monkeypatch.setattr(RunningAnswer, "take", lambda *_: None)  # as if the next one took long
    if change:
        operator.view.configure(**change)
    operator.fly(0.5 if change else 4)
    operator.wait(lambda: "some seconds" in operator.tile(AnswerTile))
