"""Alarms in the window: their strip, their sounds and the mute."""

import re

from groundstation.ui.panels.alarms import AlarmStrip
from groundstation.ui.panels.events import EventList
from groundstation.ui.panels.glance import ActiveTile
from groundstation.ui.panels.settings import SettingsForm
from groundstation.ui.preferences import Preferences
from groundstation.ui.sounds import wave_of


def test_an_alarm_sounds_names_its_cure_and_stays_until_it_is_acknowledged(live, played):
    operator = live("demo", method="taylor", loop_rate=25)
    strip = operator.panel(AlarmStrip)
    operator.fly(8)
    assert strip.isHidden()
    operator.press("Space")  # the failure is out of sight
    operator.fly(7)
    assert strip.text.text().endswith("Switch to another method.") and strip.property("role") == "failure"
    operator.wait(lambda: wave_of(["limit"]) in played)
    operator.press("9")
    operator.fly(25)
    raised = operator.view.alarms.raised
    assert {"orthogonality", "tilt", "heading"} <= {alarm.kind for alarm in raised}
    assert re.fullmatch(rf"Over now, but at 0:\d\d: {raised[-1].text}.", strip.text.text())
    assert strip.property("role") == "note"
    operator.click(strip.acknowledge)
    assert strip.isHidden()
    operator.press("F4")
    assert raised[0].as_event() in operator.panel(EventList).list.model().events
    operator.press("F3", "L")
    operator.enter(operator.panel(SettingsForm).fields["orthogonality_limit"], "1e-16")
    operator.fly(1)
    assert "Orthogonality error reached" in strip.text.text()
    operator.press("A")
    assert operator.tile(ActiveTile).startswith("exact is out of square")


def test_an_alarm_names_the_step_where_no_switch_would_help(with_answers, replay):
    operator = replay(at=15, method="taylor", loop_rate=25)
    cure = "No normalizer holds with this step: choose the exact step in Settings."
    operator.wait(lambda: operator.panel(AlarmStrip).text.text().endswith(cure))


def test_a_replays_alarm_shows_only_while_it_holds(replay):
    operator = replay(at=15, method="taylor")
    assert operator.panel(AlarmStrip).isVisible()
    operator.view.seek(38)
    operator.settle()
    assert operator.view.alarms.raised and operator.panel(AlarmStrip).isHidden()


def test_a_mute_silences_alarms_but_not_the_test_which_says_when_nothing_can_play(live, played, monkeypatch):
    operator = live()
    strip = operator.panel(AlarmStrip)
    operator.press("S")
    assert operator.panel(ActiveTile).reading.badge.text == "MUTED"
    operator.choose("Test the alarms' sounds")
    operator.wait(lambda: played)
    monkeypatch.setattr("groundstation.ui.sounds.play_wave", lambda wave: played.append(wave))
    operator.choose("Test the alarms' sounds")
    operator.wait(lambda: "No sound could be played" in operator.said[-1])
    operator.view.preferences.orthogonality_limit = 1e-16
    operator.fly(1)
    assert strip.isVisible() and len(played) == 2
    assert strip.mute.isVisible()  # an alarm is when it is wanted most


def test_the_tilt_alarm_works_on_a_slow_stream_that_arrives_sample_by_sample(live):
    operator = live(rate=10)
    operator.view.preferences.tilt_limit = 0.01
    operator.feed(1)
    for _ in range(30):
        operator.feed(0.1)
        operator.wait(lambda: operator.view.now_s > operator.flown_s - 0.15)
    assert "Tilt error" in operator.panel(AlarmStrip).text.text()


def test_the_mute_flag_is_for_one_run(open_window):
    operator = open_window(muted=True)
    assert operator.window.preferences.muted
    operator.window.quit()
    assert not Preferences.load().muted
