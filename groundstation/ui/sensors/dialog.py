"""Shows how a board's numbers will be read, and lets the user confirm or change that. It is not modal."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QWidget

from groundstation.export.text import printable
from groundstation.logs.table.reading import Need
from groundstation.logs.table.statement import INTRODUCTIONS, Origin
from groundstation.problems import InputError
from groundstation.sensor_units import unit_text
from groundstation.sentences import joined, worded
from groundstation.session.sensor_check import words
from groundstation.session.sensor_check.findings import Findings
from groundstation.ui import wording
from groundstation.ui.controls import button, column, field, holding, label, row, set_role
from groundstation.ui.faults import reporter_of, slot
from groundstation.ui.sensors import memory
from groundstation.ui.sensors.grids import ReadRows, WrittenRows
from groundstation.ui.sensors.memory import Choices
from groundstation.ui.sensors.subjects import File, Preview, Subject, findings_of, preview_of

TITLE = "Units and axes"
REFRESH_MS = 300  # which also lets a word be typed before a file is read again
RAW_COUNTS = "Raw counts have no unit of their own."
AT_REST = "A level board at rest reads about 0 everywhere, and -1 g down."


class Setting(NamedTuple):
    title: str
    values: str
    read_columns: slice  # those that cannot be shown without it


SETTINGS = {
    "time_unit": Setting("Clock's unit", "Write s, ms, us or ns.", slice(0, 1)),
    "sample_rate": Setting("Rows a second", "Write how often the board prints a row.", slice(0, 1)),
    "gyro_unit": Setting("Gyro's unit", "Write rad/s, deg/s, or the counts for 1°/s.", slice(1, 4)),
    "accel_unit": Setting("Accelerometer's unit", "Write m/s2, g, or the counts for 1 g.", slice(4, 7)),
    "axes": Setting("Axes", "Name the sensor's axes that point forward, right and down.", slice(0)),
}
FIELD_NAMES = {f"--{name.replace('_', '-')}": f"“{setting.title}”" for name, setting in SETTINGS.items()}
OF_TABLES = ("time_unit", "sample_rate")


class UnitsDialog(QDialog):
    """An empty field leaves that setting to the header and the data, and shows in grey what they say."""

    def __init__(self, parent: QWidget, subject: Subject, suggested: Choices | None = None) -> None:
        super().__init__(parent)
        self._subject = subject
        choices = (suggested or {}) | subject.choices
        self._columns: str | None = choices.get("columns")
        self._proposed: dict[str, Need] = {}
        self._found: Mapping[str, str | float] = {}
        self.written, self.read = WrittenRows(self._choose_columns), ReadRows()
        self.fields = {name: field(setting.title, "", 150) for name, setting in SETTINGS.items()}
        self.notes = {name: label(wrap=True) for name in ("columns", *SETTINGS)}
        self._titles = {name: label(setting.title) for name, setting in SETTINGS.items()}
        self.check = label(wrap=True)
        self.take = button("Fill in what was found", self._take_findings)
        self.keep = QCheckBox(
            "Remember for tables like this" if isinstance(subject, File) else "Remember for this port"
        )
        self.keep.setChecked(True)
        self.problem = label(role="problem", wrap=True)
        self.go = button(subject.action, self._apply, "primary")
        self._fill_in(choices)
        self._lay_out()
        self.resize(self.minimumSizeHint().width(), 1)
        self.refresh()
        empty = (
            entry
            for entry in self.fields.values()
            if not (entry.isHidden() or entry.text() or entry.placeholderText())
        )
        next(empty, self.go).setFocus()
        timer = QTimer(self)
        timer.timeout.connect(slot(self, self.refresh))
        timer.start(REFRESH_MS)

    def _lay_out(self) -> None:
        form = QGridLayout()
        form.setHorizontalSpacing(10)
        form.setColumnStretch(2, 1)
        for line, name in enumerate(SETTINGS):
            for place, widgets in enumerate((self._titles, self.fields, self.notes)):
                form.addWidget(widgets[name], line, place)
        self._as_written = holding(
            column(label("As written", "heading"), self.written, self.notes["columns"])
        )
        findings = row(self.check, self.take, margin=6)
        findings.setStretch(0, 1)
        self._by_hand = holding(findings, "note")
        close = button("Cancel" if isinstance(self._subject, File) else "Close", self.close)
        for other in (self.take, close):
            other.setAutoDefault(False)
        self.go.setDefault(True)
        as_read = row(label("As it will be read", "heading"), None, label(AT_REST, "muted"))
        parts = self._as_written, form, as_read, self.read, self._by_hand, self.problem, None
        self.setLayout(column(*parts, row(self.keep, None, self.go, close), spacing=8, margin=12))
        self.setWindowTitle(f"{TITLE} – {printable(self._subject.name)}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def refresh(self) -> None:
        choices, problems = self._typed()
        try:
            preview = preview_of(self._subject, choices)
        except InputError as error:  # the file has gone, or has changed
            self._say(str(error))
            return
        table, findings = preview.table, findings_of(self._subject)
        if table and self._propose(table.missing):
            self.refresh()
            return
        if table:
            self.written.show_table(table)
            lacking = {name: need.why for name, need in table.missing.items()}
        else:
            is_raw = findings is not None and not findings.setup.has_units
            lacking = {
                name: RAW_COUNTS for name in ("gyro_unit", "accel_unit") if is_raw and name not in choices
            }
        problems = {name: joined(why, _how_to_give(name)) for name, why in lacking.items()} | problems
        self._as_written.setVisible(table is not None)
        self._show_settings(preview, choices, problems)
        self._show_findings(findings, choices)
        self.keep.setVisible(self._subject.key() is not None)
        self.problem.setVisible(bool(self.problem.text()))
        self.setMinimumHeight(self.heightForWidth(self.width()))  # Qt does not make room for wrapped lines

    def _typed(self) -> tuple[Choices, dict[str, str]]:
        """The choices that can be understood, and what is wrong with each of the others."""
        texts = {name: entry.text() for name, entry in self.fields.items() if entry.text().strip()}
        choices: Choices = {}
        problems = {}
        for name, text in (texts | {"columns": self._columns}).items():
            try:
                choices |= memory.choices_among({name: text})
            except ValueError as error:
                problems[name] = f"{str(error)[0].upper()}{str(error)[1:].rstrip('.?')}."
        return choices, problems

    def _fill_in(self, choices: Mapping[str, str | float | None]) -> None:
        for name, value in choices.items():
            if name in self.fields and value is not None:
                self.fields[name].setText(unit_text(value))

    def _propose(self, missing: Mapping[str, Need]) -> bool:
        """Fill in each proposal once, so that it can be deleted. Returns whether there was a new one."""
        new = {name: need for name, need in missing.items() if need.proposal and name not in self._proposed}
        self._proposed |= new
        for name, need in new.items():
            if name == "columns":
                self._columns = self._columns or need.proposal
            elif not self.fields[name].text():
                self._fill_in({name: need.proposal})
        return bool(new)

    def _choose_columns(self) -> None:
        self._columns = self.written.columns
        self.refresh()

    def _show_settings(self, preview: Preview, choices: Choices, problems: Mapping[str, str]) -> None:
        table, rows = preview.table, preview.rows.copy()
        taken = (vars(table) if table else {}) | vars(preview.units)
        clock = table and ("time_unit" if "time" in table.columns else "sample_rate")
        for name, setting in SETTINGS.items():
            is_shown = name not in OF_TABLES or name in (clock, *choices, *problems)
            for widget in (self._titles[name], self.fields[name], self.notes[name]):
                widget.setVisible(is_shown)
            value = None if name in problems else taken.get(name)
            self.fields[name].setPlaceholderText("" if value is None else unit_text(value))
            if name in problems:
                rows[:, setting.read_columns] = np.nan
        self.read.show_rows(rows)
        for name, note in self.notes.items():
            origin = table.origins.get(name) if table and name not in choices else None
            note.setText(printable(problems.get(name) or self._note_on(name, origin)))
            set_role(note, "problem" if name in problems else "lead")

    def _note_on(self, name: str, origin: Origin | None) -> str:
        text = self._columns if name == "columns" else self.fields[name].text()
        if (need := self._proposed.get(name)) and need.proposal == text:
            return f"{need.why} Check this proposal."
        return joined(
            f"{INTRODUCTIONS[origin]}." if origin and origin != Origin.MISSING else "", _how_to_give(name)
        )

    def _show_findings(self, findings: Findings | None, choices: Choices) -> None:
        self._by_hand.setVisible(findings is not None)
        if findings is None:
            return
        mistakes = list(words.mistakes(findings))
        is_live = not isinstance(self._subject, File)
        lines = words.progress(findings, is_live) + [joined(each.cause, each.cure) for each in mistakes]
        self.check.setText("\n".join(printable(worded(line, FIELD_NAMES)) for line in lines))
        set_role(self._by_hand, "caution" if mistakes else "note")
        self._found = findings.flags if findings.setup.has_units else findings.measured_flags
        self.take.setVisible(any(choices.get(name) != value for name, value in self._found.items()))

    def _take_findings(self) -> None:
        self._fill_in(self._found)
        self.refresh()

    def _say(self, problem: str) -> None:
        self.problem.setText(wording.message(problem))
        self.problem.setVisible(bool(problem))

    def _apply(self) -> None:
        self.refresh()
        choices, problems = self._typed()
        table = self._subject.table(choices)
        # A live board's units can wait for the check by hand; a file's cannot.
        lacking = [*problems, *(table.missing if table and isinstance(self._subject, File) else ())]
        if lacking:
            self._point_at(lacking[0])
            return
        key, reporter = self._subject.key(), reporter_of(self)
        try:
            self._subject.apply(choices)
        except (InputError, ValueError) as error:
            self._say(str(error))
            return
        self.close()
        try:
            if key:
                memory.remember(key, choices if self.keep.isChecked() else {})
        except (InputError, OSError) as error:
            reporter.said.emit(f"These units are used, but could not be remembered: {error}", True)

    def _point_at(self, name: str) -> None:
        entry: QLineEdit | None = self.fields.get(name)
        self._say(f"“{entry.accessibleName()}” is needed first." if entry else "Say what each column holds.")
        if entry:
            entry.setFocus()
            entry.selectAll()


def _how_to_give(name: str) -> str:
    return SETTINGS[name].values if name in SETTINGS else "Choose above what each column holds."
