"""What the terminal view shows on a screen of a given size, and its alarms."""

import io
import re
from contextlib import closing
from dataclasses import replace
from unittest.mock import Mock

import pytest

import groundstation
from groundstation.cli.alarms import TerminalAlarms
from groundstation.cli.dashboard import Dashboard, plain_table
from groundstation.notices import CATALOGUE, Notice
from groundstation.replay.replay import Replay
from groundstation.simulator import Flight, write_tlog
from groundstation.ui import sounds
from groundstation.ui.preferences import Preferences
from tests.support.streams import wait_until

ROOM_AT_24_ROWS = 19  # the rest holds the list of commands and the prompt
LONGEST_FIRST = sorted(map(Notice.of, CATALOGUE), key=lambda notice: -len(notice.text))


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """In a loop of 25 Hz, taylor diverges at about 13 s."""
    path = tmp_path_factory.mktemp("logs") / "demo.tlog"
    with path.open("wb") as file:
        write_tlog(Flight("demo"), file, 25)
    return path


@pytest.fixture
def replay(log, monkeypatch):
    monkeypatch.setattr(Replay, "_answer", lambda _: None)  # it is slow, and only one test reads it
    with closing(Replay(log, {"method": "taylor", "loop_rate": 25})) as source:
        source.playing = False
        wait_until(lambda: source.is_complete)
        source.seek(25)
        yield source


def with_status(source, **fields):
    status = replace(source.status(), **fields)
    source.status = lambda: status
    return source


def words(lines):
    return " ".join(" ".join(line.text for line in lines).split())


@pytest.mark.parametrize("count", [1, 3, 12])
@pytest.mark.parametrize(("width", "height"), [(80, ROOM_AT_24_ROWS), (60, ROOM_AT_24_ROWS), (200, 50)])
def test_no_warning_is_cut_off_and_every_one_can_be_read(replay, count, width, height):
    unread = list(warnings := LONGEST_FIRST[:count])
    dashboard = Dashboard(with_status(replay, warnings=tuple(warnings)))
    while unread:
        lines = dashboard.lines("ALARM at 13.0 s: Orthogonality error reached 0.5.", width, height)
        assert len(lines) <= height and max(len(line.text) for line in lines) <= width
        shown = [notice for notice in unread if notice.text in words(lines)]
        assert shown == unread[: len(shown)] != [] and lines[0].text.startswith("ALARM")
        assert ("Type warnings" in words(lines)) == (len(shown) < count)
        assert sum(line.text.startswith("! ") for line in lines) == len(shown) + (len(shown) < count)
        assert width < 80 or "> taylor" in words(lines)
        unread = unread[len(shown) :]
        dashboard.show_next_warnings()


def test_a_table_that_has_to_give_way_keeps_the_active_method(replay):
    settings = replay.status().settings.changed(method="exact")
    shown = words(Dashboard(with_status(replay, warnings=(), settings=settings)).lines("", 80, 10))
    assert "> exact" in shown and "more methods" in shown and " polar " not in shown


def test_the_table_and_the_answer_are_those_of_the_report(log):
    summary, columns = groundstation.analyze(log, loop_rate=400)
    with closing(Replay(log)) as replay:
        wait_until(lambda: replay.is_complete)
        replay.seek(25)
        table, screen = plain_table(replay), words(Dashboard(replay).lines("", 80, ROOM_AT_24_ROWS))
    for name in ("taylor", "bisector", "polar", "quaternion"):
        cells = re.search(rf"^. {name} .*", table, re.MULTILINE)[0].replace("°", "").split()[-4:]
        added, score = summary["firmware"]["methods"][name], summary["methods"][name]
        figures = [added["added_error_max_deg"], added["added_error_worst_case_deg"]]
        figures += [score["tilt_rms_deg"], score["heading_rms_deg"]]
        assert list(map(float, cells)) == pytest.approx(figures, rel=0.01, abs=0.011), name
    assert float(re.search(r"tilt uncertainty (\S+)°", table)[1]) == pytest.approx(
        columns["tilt_uncertainty_deg"][-1], abs=0.011
    )
    assert table.splitlines()[-1] == summary["firmware"]["headline"] in screen


def test_motion_from_the_attitude_is_named_and_is_not_scored_against_that_attitude(log):
    with closing(Replay(log, {"motion": "attitude"})) as replay:
        wait_until(lambda: replay.is_complete)
        replay.seek(5)
        table = plain_table(replay)
    assert "motion from the autopilot's attitude" in table and "400 Hz (assumed)" in table
    assert "worst case" in table and "RMS" not in table


def test_the_cost_to_the_pilot_is_shown_only_where_something_is_asked_for(replay):
    assert "the pilot" not in plain_table(replay)
    shown = plain_table(with_status(replay, pilot_cost=0.031, pilot_cost_limit=0.075))
    assert "cost to the pilot: 3% slower telemetry (limit 7.5%)" in shown


@pytest.mark.parametrize("muted_by", [None, "flag", "command", "window"])
def test_an_alarm_sounds_unless_muted_and_stays_until_it_is_cleared(replay, monkeypatch, muted_by):
    monkeypatch.setattr("sys.stderr", terminal := io.StringIO())
    monkeypatch.setattr(sounds.Speaker, "play", play := Mock())
    terminal.isatty = lambda: True
    Preferences(tilt_limit=180, heading_limit=180, muted=muted_by == "window").save()
    alarms = TerminalAlarms(replay, is_muted=muted_by == "flag")
    if muted_by == "command":
        alarms.commands["mute"].run()
    replay.seek(5)
    assert (alarms.check(), alarms.banner()) == ([], "")
    replay.seek(25)
    told = alarms.check()
    assert told and all("Orthogonality error" in line for line in told) and "Type ok" in alarms.banner()
    assert (terminal.getvalue(), play.call_count) == (("", 0) if muted_by else ("\a", 1))
    alarms.commands["ok"].run()
    assert (alarms.check(), alarms.banner()) == ([], "")
