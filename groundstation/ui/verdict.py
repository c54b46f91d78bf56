"""After landing: the verdict on the log or the recording, its sweep of rates, and the saved report."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from html import escape
from itertools import zip_longest
from pathlib import Path

from PyQt5.QtCore import QPoint, QRect, Qt, QUrl
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QCheckBox, QDialog, QTextBrowser, QWidget

from cy_core.estimator.settings import STEPS
from groundstation.analysis.results import FlightResult
from groundstation.export import tables
from groundstation.export.first_page import first_page
from groundstation.export.job import Job, Result
from groundstation.export.report import save_report
from groundstation.export.text import printable
from groundstation.formatting import clock
from groundstation.logs.base import Progress
from groundstation.problems import InputError, exhaustion
from groundstation.session.alarms import is_recording_at_risk
from groundstation.ui import wording
from groundstation.ui.commands import FLIGHT, METHOD
from groundstation.ui.controls import Choices, button, column, field, label, row, set_role, typed
from groundstation.ui.dialogs import ask_for_file
from groundstation.ui.exports import named_after
from groundstation.ui.faults import reporter_of, slot
from groundstation.ui.question import TOP
from groundstation.ui.tasks import Task, TaskStrip
from groundstation.ui.theme import Theme
from groundstation.ui.view import View
from groundstation.values import parse_rate, parse_rates

SWEEP_RATES = (400, 200, 100, 50, 25, 10, 5)  # offered, as far as the log is faster
ANY_STEP = "any"  # the answer then names the cheapest that will do, as it does in the window
MOST_RATES = 32
SIZE = (940, 660)


class VerdictSheet(QDialog):
    def __init__(self, view: View, log: Path, parent: QWidget) -> None:
        super().__init__(parent)
        self._view, self._log = view, log
        self._span = view.selection if view.replay else None  # a recording counts from its own start
        self._shown: tuple[Job, Result] | None = None
        self._saved: Path | None = None
        self._is_saving = self._is_dismissed = False
        self._reporter = reporter_of(parent)
        settings = view.status.settings
        self.page = QTextBrowser()
        self.page.setAccessibleName("Verdict")
        self.loop_rate = field("Loop rate", "from the log", 100)
        self.loop_rate.setText(f"{settings.loop_rate_hz:g}" if settings.loop_rate_hz else "")
        self.step = Choices("Step", ANY_STEP, *STEPS)
        self.step.setCurrentText(view.replay.overrides.get("step", ANY_STEP) if view.replay else ANY_STEP)
        self.rates = field("Sweep", "such as 100, 50, 25", 220)
        self.only_span = QCheckBox("Only {} to {}".format(*map(clock, self._span or (0, 0))))
        self.only_span.setChecked(self._span is not None)
        self.again, self.sweep = button("Judge again", self._judge), button("Run the sweep", self._run_sweep)
        self.sweep.setToolTip("Thins the log to each of these rates, to find where each method fails")
        self.save = button("Save the report…", self._ask_for_report, "primary")
        self.browse = button("Open it", self._open_report)
        self.news, self.strip = label(wrap=True), TaskStrip()
        for signal in (self.loop_rate.returnPressed, self.step.activated, self.only_span.clicked):
            signal.connect(slot(self, self._judge))
        self.rates.returnPressed.connect(slot(self, self._run_sweep))
        self.finished.connect(slot(self, self._stop))
        self._lay_out()
        self._judge()

    def _lay_out(self) -> None:
        firmware = label("Your firmware's loop rate (Hz)"), self.loop_rate, label("and step"), self.step
        sweep = label("Sweep through these IMU rates (Hz)"), self.rates, self.sweep
        foot = row(self.news, self.browse, self.save, close := button("Close", self.close))
        foot.setStretch(0, 1)
        rows = row(*firmware, self.only_span, self.again, None), row(*sweep, None), self.strip, foot
        self.setLayout(column(self.page, *rows, spacing=8, margin=12))
        self.only_span.setVisible(self._span is not None)
        self.browse.hide()
        for each in (self.again, self.sweep, self.save, self.browse, self.strip.cancel, close):
            each.setAutoDefault(False)  # Enter in a field does that field's work, and no more
        self.setWindowTitle(f"Report on {printable(self._log.name)}")
        self.resize(*SIZE)
        if self._view.live:  # the aircraft may still be in the air, so its keys work and its tiles show
            self.addActions([a for menu in (METHOD, FLIGHT) for a in self._view.commands.menus[menu]])
            shell = self._view.commands.scope
            self.resize(SIZE[0], min(SIZE[1], shell.height() - TOP))
            corner = shell.mapToGlobal(QPoint(max(shell.width() - SIZE[0], 0) // 2, TOP))
            self.setGeometry(QRect(corner, self.size()))
        self.save.setFocus(Qt.FocusReason.OtherFocusReason)

    def _job(self) -> Job:
        replay, step = self._view.replay, self.step.currentText()
        chosen = {"step": None if step == ANY_STEP else step, "loop_rate": typed(self.loop_rate, parse_rate)}
        settings = {**(replay.overrides if replay else {}), **chosen}
        overrides = {name: value for name, value in settings.items() if value is not None}
        start, end = self._span if self._span and self.only_span.isChecked() else (None, None)
        return Job(self._log, overrides, start=start, end=end)

    def _judge(self, sweeps: bool = False) -> None:
        try:
            job = self._job()
            if sweeps:
                rates = typed(self.rates, parse_rates) or ()
                if not 0 < len(rates) <= MOST_RATES or min(rates) < 1:
                    raise InputError(
                        f"Sweep: give up to {MOST_RATES} rates of 1 Hz or more, such as 100, 50, 25"
                    )
                job = replace(job, sweep_rates=rates, wants_pictures=True)
        except (InputError, ValueError) as error:
            self._tell(str(error), "problem")
            return
        self._start("Running the sweep" if sweeps else "Judging the flight", job)

    def _run_sweep(self) -> None:
        self._judge(sweeps=True)

    def _ask_for_report(self) -> None:
        try:
            self._job()
        except (InputError, ValueError) as error:
            self._tell(str(error), "problem")
            return
        new = named_after(self._log, "-report.html")
        ask_for_file(self, "Save the report", "Web page (*.html)", self._save_report, new)

    def _save_report(self, path: Path) -> None:
        """As the fields now stand, with the sweep that is shown."""
        if self._shown is not None:
            shown, result = self._shown
            job = replace(self._job(), sweep_rates=shown.sweep_rates, wants_pictures=True)
            self._start("Drawing the report", job, path, result if job == shown else None)

    def _start(self, text: str, job: Job, report: Path | None = None, known: Result | None = None) -> None:
        def work(progress: Progress) -> Result:
            result = known or job.run(progress)
            progress(1.0)
            if report is not None:
                save_report(report, [result])
            return result

        self.strip.start(text, work, partial(self._finish, job, report))
        self._is_saving = report is not None
        self._tell("")
        self._enable(False)

    @property
    def is_saving(self) -> bool:
        return self._is_saving and self.strip.is_busy

    def dismiss(self) -> None:
        """Close for good. While it saves a report it lives on unseen, to say how that went."""
        self._is_dismissed = True
        self.close()
        if not self.is_saving:
            self.deleteLater()

    def _stop(self) -> None:
        """A report that was asked for is still saved, even if the program ends meanwhile."""
        if not self.is_saving:
            self.strip.stop()

    def _finish(self, job: Job, report: Path | None, task: Task) -> None:
        if self._is_dismissed:
            self.deleteLater()
        elif task.failure is None:
            self._shown = job, task.result
            self._show(task.result.flight)
        self._enable(True)
        if task.failure is None and report is not None:
            self._saved = report
            self._tell(f"Saved {report}")
            self.browse.show()
        elif task.failure is not None and task.cancelled:
            self._tell("Cancelled.")
        elif task.failure is not None:
            if not (
                known := task.failure
                if isinstance(task.failure, InputError | ValueError)
                else exhaustion(task.failure)
            ):
                raise task.failure
            self._tell(str(known), "problem")

    def _show(self, flight: FlightResult) -> None:
        view, remarks = self._view, []
        if is_recording_at_risk(view.status):
            remarks.append(
                "The disk has not taken all of the recording, so this is only a part of the flight."
            )
        elif view.status.recording == self._log:
            remarks.append("This is the recording so far, which goes on.")
        if view.replay and view.replay.what_ifs:
            remarks.append("This is the log as it was flown, without your what-ifs.")
        self.page.setHtml("".join(_page(flight, remarks, view.theme)))
        if flight.sweep:
            self.page.scrollToAnchor("sweep")
        if not self.rates.text():
            own = math.ceil(flight.summary.imu.rate_hz or 1)
            self.rates.setText(
                ", ".join(map(str, (own, *(rate for rate in SWEEP_RATES if rate < 0.8 * own))))
            )

    def _enable(self, is_free: bool) -> None:
        for control in (self.loop_rate, self.step, self.only_span, self.rates, self.again, self.sweep):
            control.setEnabled(is_free)
        self.save.setEnabled(is_free and self._shown is not None)
        if is_free:
            self.save.setFocus()

    def _tell(self, text: str, role: str = "") -> None:
        if text and self._is_saving and not self.isVisible():
            self._reporter.said.emit(text, role == "problem")
        self.news.setText(wording.message(text))
        set_role(self.news, role)
        self.browse.hide()

    def _open_report(self) -> None:
        if self._saved and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._saved.absolute()))):
            self._tell(f"No browser could be started. Open {self._saved} in one.", "problem")


def _page(flight: FlightResult, remarks: list[str], theme: Theme) -> Iterator[str]:
    page = first_page(flight)
    yield f'<p style="font-size: 17px; font-weight: bold">{_text(flight.firmware.short_headline)}</p>'
    yield f'<p style="line-height: 125%">{"<br>".join(map(_text, (*page.details, *remarks)))}</p>'
    if page.table:
        yield from _table(page.table, theme)
    if page.warnings:
        yield _heading("Warnings", theme)
        yield from (f"<p>{_text(warning.text)}</p>" for warning in page.warnings)
    if page.test_points:
        yield _heading("Test points", theme)
        yield f"<p>{_lines(page.test_points)}</p>"
    yield '<a name="sweep"></a>'
    for table in page.sweep:
        yield from _table(table, theme)


def _table(table: tables.Table, theme: Theme) -> Iterator[str]:
    def line(tag: str, cells: Sequence[str], colour: str = "", is_advised: bool = False) -> str:
        texts = [_lines(cell.splitlines()) for cell in cells]
        if colour:
            texts[0] = f'<span style="color: {colour}">■</span> {texts[0]}'
        style = "white-space: nowrap; " * bool(table.methods) + "font-weight: bold" * is_advised
        sides = ("left" if place in table.text_columns else "right" for place in range(len(cells)))
        return "".join(
            f'<{tag} align="{side}" style="{style}">{text}</{tag}>'
            for side, text in zip(sides, texts, strict=True)
        )

    yield _heading(table.title, theme)
    yield f'<table cellspacing="0" cellpadding="4" width="99%"><tr>{line("th", table.headings)}</tr>'
    for number, (cells, method) in enumerate(zip_longest(table.rows, table.methods)):
        drawn = line("td", cells, theme.lane(method) if method else "", number == table.advised_row)
        yield f'<tr bgcolor="{theme.surface if number % 2 else theme.raised}">{drawn}</tr>'
    yield f'</table><p style="color: {theme.muted}">{_text(table.note)}</p>' if table.note else "</table>"


def _heading(text: str, theme: Theme) -> str:
    return f'<h3 style="color: {theme.accent}">{_text(text)}</h3>'


def _text(text: str) -> str:
    return escape(wording.message(text))


def _lines(lines: Iterable[str]) -> str:
    return "<br>".join(escape(printable(line)) for line in lines)
