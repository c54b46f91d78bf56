"""After landing, with no command line: the verdict, the sweep and the report."""

import html
import threading

import pytest

from groundstation.export.job import Job
from groundstation.export.pictures import Pictures
from groundstation.simulator import Flight, write_tlog
from groundstation.ui.verdict import VerdictSheet


def sheet_of(operator):
    operator.press("V")
    sheet = operator.window.findChildren(VerdictSheet)[-1]
    operator.wait(lambda: not sheet.strip.is_busy)
    return sheet


def test_a_log_is_judged_swept_and_saved_as_analyze_would(replay, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "groundstation.export.plots.pictures", lambda *_: Pictures()
    )  # slow, and tested with the report
    log = tmp_path / "a flight.tlog"
    with log.open("wb") as file:
        write_tlog(Flight("turns", rate=25), file, 10)
    operator = replay(at=7, path=log)
    operator.view.replay.mark(7, "stall <b>1</b>")
    sheet = sheet_of(operator)
    assert Job(log).run(lambda _: None).flight.firmware.headline[:60] in sheet.page.toPlainText()
    assert "stall <b>1</b>" in sheet.page.toPlainText() and sheet.rates.text().endswith(", 10, 5")
    operator.enter(sheet.loop_rate, "quick")
    assert sheet.news.text().startswith("Loop rate: ") and not sheet.strip.is_busy
    operator.enter(sheet.loop_rate, "123Hz")
    operator.wait(lambda: "123 Hz" in sheet.page.toPlainText())
    operator.enter(sheet.rates, "10")
    operator.wait(lambda: "sweep" in sheet.page.toPlainText())
    operator.click(sheet.save)
    assert operator.chooser().selectedFiles() == [(tmp_path / "a flight-report.html").as_posix()]
    operator.choose_file(tmp_path / "report.html")
    operator.wait(sheet.browse.isVisible)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "123 Hz" in report and "sweep" in report and html.escape("stall <b>1</b>") in report
    sheet.loop_rate.setText("77")  # with no Enter
    operator.click(sheet.save)
    operator.choose_file(tmp_path / "slower.html")
    operator.wait(sheet.browse.isVisible)
    assert "At 77 Hz" in (tmp_path / "slower.html").read_text(encoding="utf-8")


def test_the_flight_just_flown_is_judged_while_it_records_and_afterwards(live, tmp_path):
    operator = live()
    operator.fly(1)
    operator.press("V")
    assert "Press Ctrl+R" in operator.said[-1]
    operator.view.source.start_recording(tmp_path / "a.tlog")
    operator.fly(8)
    operator.wait(lambda: (tmp_path / "a.tlog").stat().st_size > 20_000)
    assert "the recording so far" in sheet_of(operator).page.toPlainText()
    operator.activate()
    operator.press("Ctrl+R", "Ctrl+R")
    text = sheet_of(operator).page.toPlainText()
    assert "taylor" in text and "so far" not in text


def test_judging_can_be_cancelled_and_ends_with_the_view(replay, monkeypatch):
    ended = threading.Semaphore(0)

    def endless(job, progress):
        try:
            while not threading.Event().wait(0.005):
                progress(0.4)
        finally:
            ended.release()

    monkeypatch.setattr(Job, "run", endless)
    operator = replay()
    operator.press("V")
    sheet = operator.window.findChild(VerdictSheet)
    operator.wait(lambda: sheet.strip.bar.value() == 40)
    operator.click(sheet.strip.cancel)
    operator.wait(lambda: sheet.news.text() == "Cancelled.")
    assert not sheet.save.isEnabled()
    operator.click(sheet.again)
    operator.window.drop_source()
    assert ended.acquire(timeout=20) and ended.acquire(timeout=20)


@pytest.mark.parametrize("closed", ["the sheet", "the log"])
def test_a_report_is_saved_although_the_verdict_is_closed_meanwhile(replay, tmp_path, monkeypatch, closed):
    operator, go_on, run = replay(), threading.Event(), Job.run
    monkeypatch.setattr("groundstation.ui.verdict.save_report", lambda path, _: path.write_text("report"))
    sheet = sheet_of(operator)
    monkeypatch.setattr(Job, "run", lambda *arguments: go_on.wait() and run(*arguments))
    operator.click(sheet.save)
    operator.choose_file(tmp_path / "report.html")
    sheet.close() if closed == "the sheet" else operator.window.show_start_page()
    operator.settle()
    go_on.set()
    operator.wait(lambda: operator.said)
    assert operator.said == [f"Saved {tmp_path / 'report.html'}"] and (tmp_path / "report.html").exists()


def test_the_sheet_gives_the_windows_own_answer_until_a_step_is_chosen(replay, with_answers, tmp_path):
    with (log := tmp_path / "flips.tlog").open("wb") as file:
        write_tlog(Flight("flips", rate=100), file, 20)
    operator = replay(path=log, loop_rate=200)
    sheet, answer = sheet_of(operator), operator.view.status.answer
    assert answer.recipe.step != "first-order" and sheet.page.toPlainText().startswith(answer.short_headline)
    sheet.step.setCurrentText("first-order")
    operator.click(sheet.again)
    operator.wait(lambda: not sheet.strip.is_busy)
    assert not sheet.page.toPlainText().startswith(answer.short_headline)
