"""What 1.0.0 promised to programs still holds. It wrote the files in this folder: never make them again."""

import csv
import json
import shutil
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pymavlink import mavutil

import cy_core
import groundstation
from groundstation import mavproxy, problems
from groundstation.cli import main
from groundstation.notices import CATALOGUE
from groundstation.ui.preferences import Preferences, preferences_path
from tests.support.streams import wait_until
from tests.surface import describe

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released-1.0.0.json").read_bytes())
RECORDING = HERE / "format-1.tlog"
SETTINGS = RELEASED["recording"]["settings"]


def analyze(capfd, *options):
    with pytest.raises(SystemExit) as caught:
        main(["analyze", str(RECORDING), *map(str, options)])
    assert caught.value.code == 0
    return capfd.readouterr().out


def test_every_flag_takes_what_it_took():
    flags = describe.flags()
    for command, released in RELEASED["flags"].items():
        assert released.items() <= flags[command].items(), command


@pytest.mark.parametrize("name", RELEASED["names"])
def test_every_name_takes_the_calls_that_it_took(name):
    then, now = RELEASED["names"][name] or {}, describe.names()[name] or {}
    assert set(then.get("items", ())) <= set(now.get("items", ()))
    if "positional" in then:
        assert now["positional"][: len(then["positional"])] == then["positional"]
        arguments, released = ({*given["positional"], *given["keyword"]} for given in (now, then))
        assert released <= arguments
        assert all("=" in added or added == "**" for added in arguments - released)


def test_every_setting_is_still_a_keyword_and_a_bad_log_an_input_error(tmp_path):
    summary, columns = groundstation.analyze(RECORDING, all_methods=True, **SETTINGS)
    assert SETTINGS.items() <= summary["settings"].items()
    assert set(RELEASED["csv_columns"]) <= set(columns)
    filter_settings = {k: v for k, v in SETTINGS.items() if k not in ("method", "vehicle", "imu")}
    level = cy_core.estimate([0, 0.01], np.zeros((2, 3)), [[0, 0, -9.8]] * 2, **filter_settings)
    assert level.shape == (1, 2, 3, 3)
    assert groundstation.InputError is problems.InputError
    with pytest.raises(problems.InputError):
        groundstation.analyze(tmp_path / "absent.tlog")


def test_every_json_key_is_there(capfd):
    summary = json.loads(analyze(capfd, "--json", "--sweep-rate", "20,10"))
    assert set(RELEASED["json_keys"]) - describe.keys(summary) == set()


def test_every_csv_column_is_there_in_its_order(capfd, tmp_path):
    analyze(capfd, "--csv", tmp_path / "a.csv", "--all-methods")
    header = next(csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()))
    assert [name for name in header if name in RELEASED["csv_columns"]] == RELEASED["csv_columns"]


def test_every_warning_code_is_there():
    assert set(RELEASED["warning_codes"]) - set(CATALOGUE) == set()


def test_a_recording_of_format_1_opens_whole():
    summary, released = groundstation.analyze(RECORDING).summary, RELEASED["recording"]
    for key in ("vehicle", "imu", "settings", "link"):
        assert {name: summary[key][name] for name in released[key]} == released[key]
    events = [{key: event[key] for key in ("time_s", "kind", "text")} for event in summary["events"]]
    assert [event for event in events if event in released["events"]] == released["events"]
    assert summary["method"] == released["method"]
    codes = {warning["code"] for warning in summary["warnings"]}
    assert not codes & {"damaged-event", "newer-format", "unknown-setting"}


def test_a_window_file_of_format_1_keeps_its_settings():
    stored = json.loads((HERE / "window-format-1.json").read_bytes())
    preferences_path().parent.mkdir(parents=True)
    shutil.copy(HERE / "window-format-1.json", preferences_path())
    preferences = Preferences.load()
    for name in stored.keys() - {"format", "hidden_charts", "columns", "rows"}:  # those describe a layout
        assert getattr(preferences, name) == stored[name], name


def test_every_dcm_command_is_obeyed(tmp_path, capsys):
    link = mavutil.mavfile(None, "test")
    host = SimpleNamespace(
        settings=SimpleNamespace(target_system=1),
        status=SimpleNamespace(thread=threading.current_thread()),
        master=lambda *_: link,
        mav_master=[link],
        command_map={},
        completions={},
    )
    module = mavproxy.init(host, window=False, **SETTINGS)
    answers = {
        ("method", "polar"): "polar",
        ("record", str(tmp_path / "a.tlog")): "a.tlog",
        ("mark", "flaps", "down"): "marker 1",
        ("record", "stop"): "recorded",
        ("record",): ".tlog",
        ("rate", "50"): "50 Hz",
        ("rate", "off"): "its own rates",
        ("status",): "0 samples",
    }
    dcm, printed = host.command_map["dcm"][0], []
    try:
        for words in (["show"], ["hide"]):
            dcm(words)
        for words, answer in answers.items():
            dcm(list(words))
            since = len(printed)
            wait_until(lambda: printed.append(capsys.readouterr().out) or answer in "".join(printed[since:]))  # noqa: B023
    finally:
        module.finish()
    assert "usage" not in "".join(printed)
