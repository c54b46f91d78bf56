"""The filter's settings, which are recorded, and the alarm limits, which are the window's own."""

from functools import partial
from typing import Any

from PyQt5.QtWidgets import QComboBox, QGridLayout, QLineEdit, QWidget

from cy_core.estimator.settings import AUTOMATIC, CORRECTIONS, PRECISIONS
from groundstation.problems import InputError
from groundstation.ui.controls import Choices, column, label, scrolling
from groundstation.ui.faults import slot
from groundstation.ui.panels.base import Panel
from groundstation.ui.preferences import LIMIT_RANGES
from groundstation.ui.view import View

CHOICES = {"correction": CORRECTIONS, "precision": PRECISIONS}
# By the setting's name: its label, and what the user will see.
FILTER = {
    "correction": ("Correction", "classic takes a turn for a tilt; off drifts"),
    "precision": ("Precision", "float32 is what a flight controller has"),
    "tilt_time": ("Tilt time (s)", "Longer trusts the gyro for longer"),
    "heading_time": ("Heading time (s)", "Longer follows the compass more slowly"),
    "bias_time": ("Bias time (s)", "Longer learns the gyro's bias more slowly"),
    "delay": ("IMU delay (s)", "Empty goes by the autopilot"),
    "declination": ("Declination (° east)", "Empty goes by the GPS position"),
}
LIMITS = {
    "orthogonality_limit": ("Orthogonality error", "Such as 0.01 or 1e-6"),
    "tilt_limit": ("Tilt error (°)", "From the reference"),
}


class SettingsForm(Panel):
    title = "Settings"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.fields: dict[str, QLineEdit | QComboBox] = {}
        self.problem = label(role="problem", wrap=True)
        self.problem.setMargin(6)
        self.problem.hide()
        effect = (
            "a what-if from the playhead on" if view.replay else "for every lane, recorded with the flight"
        )
        grid = QGridLayout()
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(2, 1)
        for heading, entries in ((f"Filter: {effect}", FILTER), ("Alarm limits for the active lane", LIMITS)):
            grid.addWidget(label(heading, "heading"), grid.rowCount(), 0, 1, 3)
            for name, (text, hint) in entries.items():
                line = grid.rowCount()
                for place, widget in enumerate(
                    (label(text), self._field(name, text), label(hint, "muted", True))
                ):
                    grid.addWidget(widget, line, place)
        self.setLayout(column(scrolling(column(grid, None, margin=10)), self.problem, margin=1))

    def _field(self, name: str, text: str) -> QWidget:
        field: QLineEdit | QComboBox
        if name in CHOICES:
            field = Choices(text, *CHOICES[name])
            field.activated.connect(slot(self, partial(self._apply, name)))
        else:
            field = QLineEdit()
            field.setAccessibleName(text)
            field.setPlaceholderText("automatic" if name in AUTOMATIC else "")
            field.editingFinished.connect(slot(self, partial(self._apply, name)))
        field.setFixedWidth(100)
        self.fields[name] = field
        return field

    def state(self) -> dict[str, Any]:
        view = self.view
        return {
            name: getattr(view.preferences if name in LIMITS else view.status.settings, name)
            for name in self.fields
        }

    def changed(self) -> None:
        for name, value in self.state().items():
            field = self.fields[name]
            if isinstance(field, QComboBox):
                field.setCurrentText(value)
            elif not field.isModified():
                field.setText("" if value is None else f"{value:g}")

    def _apply(self, name: str) -> None:
        field = self.fields[name]
        try:
            if isinstance(field, QComboBox):
                self._set(name, field.currentText())
            elif field.isModified():
                field.setModified(False)
                self._set(name, _number(field.text()))
            else:
                self.changed()
        except InputError as error:
            self.problem.setText(f"Not changed: {error}")
            self.problem.show()
            self.changed()
        if field.hasFocus():
            self.release_focus()

    def _set(self, name: str, value: Any) -> None:
        self.problem.hide()
        if name not in LIMITS:
            self.view.configure(**{name: value})
            return
        low, high = LIMIT_RANGES[name]
        if not (isinstance(value, float) and low <= value <= high):
            raise InputError(f"the limit must be a number from {low:g} to {high:g}")
        setattr(self.view.preferences, name, value)


def _number(text: str) -> float | str | None:
    """Text that is no number is passed on, for the settings to refuse in their own words."""
    try:
        return float(text.replace(",", ".")) if text.strip() else None
    except ValueError:
        return text
