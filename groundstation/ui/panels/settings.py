"""The filter's settings, which are recorded, and the alarm limits, which are the window's own."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from PyQt5.QtWidgets import QComboBox, QGridLayout, QLineEdit, QWidget

from cy_core.estimator.settings import AUTOMATIC, CORRECTIONS, MOTIONS, PRECISIONS, STEPS
from cy_core.estimator.settings import LIMITS as FILTER_RANGES
from groundstation.problems import InputError
from groundstation.ui import wording
from groundstation.ui.controls import Choices, column, label, scrolling
from groundstation.ui.faults import slot
from groundstation.ui.panels.base import Panel
from groundstation.ui.preferences import LIMIT_RANGES
from groundstation.ui.view import View
from groundstation.values import parse_angle, parse_loop_rate, parse_number, parse_percent, parse_time


class Setting(NamedTuple):
    name: str
    unit: str
    hint: str
    values: Callable[[str], Any] | Sequence[str]  # how typed text is read, or what there is to choose from

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


LOOP = {
    "loop_rate": Setting(
        "Loop rate", "Hz", "Such as 400. auto is the firmware's, and off steps once a sample", parse_loop_rate
    ),
    "step": Setting("Step", "", "How a turn is added. Most firmware is first-order", STEPS),
    "precision": Setting("Precision", "", "Flight controllers use float32", PRECISIONS),
    "motion": Setting("Motion", "", "auto takes the autopilot's attitude where the IMU is too slow", MOTIONS),
}
CORRECTION = {
    "correction": Setting(
        "Correction",
        "",
        "velocity allows for acceleration. classic does not, so its tilt errs in turns. off drifts",
        CORRECTIONS,
    ),
    "tilt_time": Setting("Tilt time", "s", "A longer time trusts the gyro more", parse_time),
    "heading_time": Setting("Heading time", "s", "A longer time follows the compass more slowly", parse_time),
    "bias_time": Setting("Bias time", "s", "A longer time learns the gyro's bias more slowly", parse_time),
    "delay": Setting("IMU delay", "s", "Empty: what is usual for this autopilot", parse_time),
    "declination": Setting("Declination", "° east", "Empty: from GPS or the autopilot", parse_angle),
}
LIMITS = {
    "orthogonality_limit": Setting("Orthogonality error", "", "Such as 0.01 or 1e-6", parse_number),
    "tilt_limit": Setting("Tilt error", "°", "From the reference, once the filter has settled", parse_angle),
    "heading_limit": Setting("Heading error", "°", "The same", parse_angle),
}
PILOT_COST = "pilot_cost"
LINK = {
    PILOT_COST: Setting("Cost to pilot", "%", "How much we may slow their data: at most 50", parse_percent)
}
WHEN_EMPTY = {PILOT_COST: "nothing is sent"}
OPEN = {"loop_rate": "auto"}  # what an empty field sets, where that is not None
RANGES: dict[str, Any] = {**LIMIT_RANGES, **FILTER_RANGES}
SETTINGS = LOOP | CORRECTION | LIMITS | LINK


class SettingsForm(Panel):
    title, key = "Settings", "F3"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.fields: dict[str, QLineEdit | QComboBox] = {}
        self.problem = label(role="problem", wrap=True)
        self.problem.setMargin(6)
        self.problem.hide()
        effect = "a what-if from the playhead on" if view.replay else "recorded with the flight"
        sections = {
            **({"The pilot's link": LINK} if view.live else {}),
            f"The firmware's loop (a change is {effect})": LOOP,
            "Alarm limits for the active method": LIMITS,
            f"Drift correction (a change is {effect})": CORRECTION,
        }
        grid = QGridLayout()
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(2, 1)
        for heading, entries in sections.items():
            grid.addWidget(label(heading, "heading", wrap=True), grid.rowCount(), 0, 1, 3)
            for name, setting in entries.items():
                line, hint = grid.rowCount(), label(setting.hint, "muted", wrap=True)
                for place, widget in enumerate((label(setting.label), self._field(name), hint)):
                    grid.addWidget(widget, line, place)
        self.setLayout(column(scrolling(column(grid, None, margin=8)), self.problem, margin=1))

    def _field(self, name: str) -> QWidget:
        field: QLineEdit | QComboBox
        text, values = SETTINGS[name].label, SETTINGS[name].values
        if callable(values):
            field = QLineEdit()
            field.setAccessibleName(text)
            field.setPlaceholderText(WHEN_EMPTY.get(name, "automatic" if name in AUTOMATIC else ""))
            field.editingFinished.connect(slot(self, partial(self._apply, name)))
        else:
            field = Choices(text, *values)
            field.activated.connect(slot(self, partial(self._apply, name)))
        field.setFixedWidth(118)
        self.fields[name] = field
        return field

    def state(self) -> dict[str, Any]:
        view, cost = self.view, self.view.status.pilot_cost_limit
        values = {**vars(view.preferences), **vars(view.status.settings), PILOT_COST: cost and 100 * cost}
        values |= {name: values[name] or "auto" for name in ("loop_rate", "motion")}  # as a view takes them
        return {name: values[name] for name in self.fields}

    def changed(self) -> None:
        for name, value in self.state().items():
            field = self.fields[name]
            if isinstance(field, QComboBox):
                field.setCurrentText(value)
            elif not field.isModified():
                field.setEnabled(name != PILOT_COST or value is not None)
                field.setText(f"{value:g}" if isinstance(value, int | float) else value or "")

    def _apply(self, name: str) -> None:
        field, read = self.fields[name], SETTINGS[name].values
        try:
            if isinstance(field, QComboBox):
                self._set(name, field.currentText())
            elif field.isModified() and callable(read):
                field.setModified(False)
                is_left_open = name in AUTOMATIC and not field.text().strip()
                self._set(name, OPEN.get(name) if is_left_open else read(field.text()))
            else:
                self.changed()
        except (InputError, ValueError) as error:
            self.problem.setText(f"{SETTINGS[name].name} was not changed: {wording.message(str(error))}")
            self.problem.show()
            self.changed()
        if field.hasFocus():
            self.release_focus()

    def _set(self, name: str, value: Any) -> None:
        self.problem.hide()
        if name == PILOT_COST and self.view.live:
            self.view.live.set_pilot_cost(value)
            return
        low, high, *unit = RANGES.get(name, (-math.inf, math.inf))
        if isinstance(value, float) and not low <= value <= high:
            raise InputError(" ".join([f"give a number from {low:g} to {high:g}", *unit]))
        if name in LIMITS:
            setattr(self.view.preferences, name, value)
        else:
            self.view.configure(**{name: value})
