"""What each release promised to programs still holds. Anything may be added, and nothing taken away."""

import csv
import json
import re
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from pymavlink import mavutil

import cy_core
import groundstation
from groundstation import mavproxy, problems
from groundstation.cli import main
from groundstation.notices import CATALOGUE
from tests.support.streams import wait_until
from tests.surface import describe
from tests.surface.releases import RELEASES

each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def analyze(capfd, release, *options):
    with pytest.raises(SystemExit) as caught:
        main(["analyze", str(release.recording), *map(str, options)])
    assert caught.value.code == 0
    return capfd.readouterr().out


@each_release
def test_every_flag_takes_what_it_took(release):
    flags = describe.flags()
    for command, released in release.surface["flags"].items():
        assert released.items() <= flags[command].items(), command


@each_release
def test_every_name_takes_the_calls_that_it_took(release):
    names = describe.names()
    for name, described in release.surface["names"].items():
        then, now = described or {}, names[name] or {}
        assert set(then.get("items", ())) <= set(now.get("items", ())), name
        if "positional" in then:
            assert now["positional"][: len(then["positional"])] == then["positional"], name
            arguments, released = ({*given["positional"], *given["keyword"]} for given in (now, then))
            assert released <= arguments, name
            assert all("=" in added or added == "**" for added in arguments - released), name


@each_release
def test_every_setting_is_still_a_keyword_and_a_bad_log_an_input_error(release, tmp_path):
    settings = release.surface["recording"]["settings"]
    summary, columns = groundstation.analyze(release.recording, all_methods=True, sensors=True, **settings)
    assert settings.items() <= summary["settings"].items()
    assert set(release.surface["csv_columns"]) <= set(columns)
    filter_settings = {k: v for k, v in settings.items() if k not in ("method", "vehicle", "imu")}
    level = cy_core.estimate([0, 0.01], np.zeros((2, 3)), [[0, 0, -9.8]] * 2, **filter_settings)
    assert level.shape == (1, 2, 3, 3)
    assert groundstation.InputError is problems.InputError
    with pytest.raises(problems.InputError):
        groundstation.analyze(tmp_path / "absent.tlog")


def test_every_json_key_is_there(capfd):
    """A key inside a list shows only where the list has an item, so the recordings are taken together."""
    printed = (analyze(capfd, release, "--json", "--sweep-rate", "20,10") for release in RELEASES.values())
    keys = set().union(*(describe.keys(json.loads(line)) for line in printed))
    for version, release in RELEASES.items():
        assert set(release.surface["json_keys"]) - keys == set(), version


def test_the_keys_of_a_better_step_are_there():
    release = RELEASES["1.1.0"]
    summary = groundstation.analyze(release.recording, loop_rate=20, step="first-order").summary
    assert set(release.surface["json_keys_of_a_better_step"]) - describe.keys(summary) == set()


def test_the_keys_of_the_answer_without_an_impact_are_there(flight_logs):
    (crash,) = flight_logs.glob("onboard/copter33_flight_3imu_fast.bin*")
    keys = describe.keys(groundstation.analyze(crash).summary)
    assert set(RELEASES["1.1.0"].surface["json_keys_of_an_impact"]) - keys == set()


@each_release
def test_every_csv_column_is_there_in_its_order(release, capfd, tmp_path):
    analyze(capfd, release, "--csv", tmp_path / "a.csv", "--all-methods", "--sensors")
    header = next(csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()))
    released = release.surface["csv_columns"]
    assert [name for name in header if name in released] == released


@each_release
def test_every_warning_code_is_there(release):
    assert set(release.surface["warning_codes"]) - set(CATALOGUE) == set()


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
    module = mavproxy.init(host, window=False, **RELEASES["1.0.0"].surface["recording"]["settings"])
    answers = {
        ("method", "polar"): "polar",
        ("record", str(tmp_path / "a.tlog")): "a.tlog",
        ("mark", "flaps", "down"): "marker 1",
        ("record", "stop"): "recorded",
        ("record",): ".tlog",
        ("rate", "50"): "50 Hz",
        ("rate", "off"): "its own rates",
        ("loop-rate", "400"): "400 Hz",
        ("loop-rate", "off"): "each IMU sample",
        ("step", "second-order"): "second-order",
        ("pilot-cost", "10"): "10%",
        ("mute",): "no sound",
        ("unmute",): "make a sound",
        ("status",): "0 samples",
    }
    offered = set(re.findall(r"[a-z-]+", " ".join(host.completions["dcm"])))
    dcm, printed = host.command_map["dcm"][0], []
    try:
        for words in (["show"], ["hide"], ["ok"]):
            dcm(words)
        for words, answer in answers.items():
            dcm(list(words))
            since = len(printed)
            wait_until(lambda: printed.append(capsys.readouterr().out) or answer in "".join(printed[since:]))  # noqa: B023
    finally:
        module.finish()
    assert set(RELEASES["1.1.0"].surface["dcm_commands"]) <= offered
    assert "usage" not in "".join(printed)
