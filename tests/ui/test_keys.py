"""The keys, the menus and the help sheet."""

import csv

import pytest
from PyQt5.QtWidgets import (
    QApplication,
    QDialog,
    QLabel,
    QMenu,
)

from cy_core.normalizers.methods import METHODS
from groundstation.ui.commands import key_names
from groundstation.ui.panels.glance import ActiveTile
from tests.ui.driver import has, texts


def test_every_digit_switches_and_leaves_a_line(live):
    operator = live()
    operator.fly(2)
    for key, method in enumerate(METHODS, 1):
        operator.press(str(key % 10))
        operator.fly(0.5)
        operator.wait(lambda: operator.tile(ActiveTile).startswith(f"{method} "))  # noqa: B023
    assert texts(operator, "switch") == list(METHODS)
    assert "changes nothing on the aircraft" in operator.panel(ActiveTile).toolTip()
    roll = operator.chart("Attitude")
    assert all(has(roll, operator.view.theme.lane(method)).mean(axis=0).max() > 0.7 for method in METHODS)


def test_the_flight_keys_work_in_the_help_sheet(live):
    operator = live()
    operator.fly(1)
    operator.press("F1")
    sheet = operator.window.findChild(QDialog)
    sheet.activateWindow()
    operator.wait(lambda: QApplication.activeWindow() is sheet)
    operator.press("M", "4")
    operator.wait(lambda: {"marker", "switch"} <= {e.kind for e in operator.view.events}, flying=True)


@pytest.mark.parametrize("kind", ["live", "replay"])
def test_every_key_is_in_a_menu_and_on_the_help_sheet_and_means_one_thing(kind, request):
    operator = request.getfixturevalue(kind)()
    actions = [action for action in operator.window.actions() if key_names(action)]
    keys = [key.toString() for action in actions for key in action.shortcuts()]
    assert len(keys) == len(set(keys)) > 25
    assert set(actions) <= {
        action for menu in operator.window.findChildren(QMenu) for action in menu.actions()
    }
    operator.press("F1")
    sheet = operator.window.findChild(QDialog)
    assert sheet.isVisible() and not sheet.isModal()
    listed = {label.text() for label in sheet.findChildren(QLabel)}
    assert {key_names(action) for action in actions} - listed == set("1234567890"[: len(METHODS)])


def test_the_keys_work_while_a_file_is_chosen_and_the_view_is_exported(live, tmp_path):
    operator = live()
    operator.fly(3)
    operator.press("Ctrl+E")
    operator.activate()
    operator.press("7")
    operator.wait(lambda: texts(operator, "switch") == ["polar"], flying=True)
    operator.choose_file(tmp_path / "view.csv")
    operator.wait(lambda: operator.said)
    with (tmp_path / "view.csv").open() as file:
        assert {row["method"] for row in csv.DictReader(file)} == {"exact"}
