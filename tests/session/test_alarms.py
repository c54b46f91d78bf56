import numpy as np
import pytest

from cy_core.rows import Flag
from groundstation.notices import CATALOGUE, Notice
from groundstation.session.alarms import TROUBLES, Alarms, Limits
from groundstation.session.settings import Settings
from groundstation.session.status import Status
from tests.support.histories import history_of

TIMES = np.arange(2000) / 100


def at(time_s, **fields):
    return Status("test", Settings(), time_s=time_s, **fields)


def spikes(heights):
    errors = np.zeros(len(TIMES))
    errors[[round(100 * time_s) for time_s in heights]] = list(heights.values())
    return errors


def told(alarms):
    return [(alarm.time_s, alarm.text) for alarm in alarms]


def test_one_sample_raises_an_alarm_and_each_after_a_calm_is_counted():
    history = history_of(TIMES, **{"active.orthogonality": spikes({3: 0.2, 4: 0.5, 9: 0.3, 15: 0.4})})
    alarms = Alarms(Limits(orthogonality=0.1))
    assert told(alarms.check(history, at(3.5))) == [(3, "Orthogonality error reached 0.2")]
    assert not alarms.check(history, at(5)) and alarms.holds(alarms.foremost())
    assert told(alarms.check(history, at(12))) == [(9, "Orthogonality error reached 0.3")]
    assert [alarm.worst for alarm in alarms.raised] == pytest.approx([0.5, 0.3])
    assert alarms.foremost().time_s == 9 and not alarms.holds(alarms.foremost())
    alarms.acknowledge()
    alarms.check(history, at(19))
    assert [alarm.time_s for alarm in alarms.raised] == [15] and len(alarms.all) == 3


def test_only_tilt_and_heading_keep_quiet_while_the_lanes_settle():
    errors = {"tilt": {1: 50, 8: 12}, "heading": {1: 90, 9: -46}, "orthogonality": {2: 1}}
    errors["added"] = {1: 90, 8: 12, 9: 46}
    columns = {f"active.{measure}": spikes(heights) for measure, heights in errors.items()}
    history, alarms = history_of(TIMES, np.where(TIMES < 5, Flag.SETTLING, 0), **columns), Alarms()
    alarms.check(history, at(19))
    assert told(alarms.raised) == [
        (2, "Orthogonality error reached 1"),
        (8, "Tilt error reached 12°"),
        (9, "Heading error reached 46°"),
    ]


def test_an_error_that_the_method_did_not_add_calls_the_operator_only_for_a_tilt_on_sound_data():
    errors = {"tilt": {1: 30, 6: 30, 12: 30}, "heading": {3: 90}, "added": {1: 1, 3: 1, 6: 1, 12: 29}}
    columns = {f"active.{measure}": spikes(heights) for measure, heights in errors.items()}
    history, alarms = history_of(TIMES, np.where(TIMES > 5, Flag.LOW_RATE, 0), **columns), Alarms()
    alarms.check(history, at(19))
    assert [(alarm.time_s, alarm.cure) for alarm in alarms.all] == [
        (1, "No method would do better: tell the pilot."),
        (12, "Switch to another method."),
    ]


def test_on_motion_from_the_attitude_the_added_error_stands_in_for_the_tilt():
    flags, columns = (
        np.where(TIMES > 5, Flag.FROM_ATTITUDE, 0),
        {"active.added": spikes({2: 30, 8: 30, 12: 9})},
    )
    assert told(Alarms().check(history_of(TIMES, flags, **columns), at(19))) == [
        (8, "Added error reached 30°")
    ]


def test_a_lane_that_turns_into_nan_raises_the_alarm():
    lanes = len(history_of(TIMES[:1]).lanes)
    diverged = np.where(TIMES == 7, 1 << lanes - 1, 0)
    history = history_of(TIMES, Flag.SETTLING, diverged, **{"active.orthogonality": spikes({7: np.nan})})
    assert told(Alarms().check(history, at(19))) == [(7, "The active method diverged")]


def test_a_replay_has_the_alarms_of_playing_through_wherever_it_has_been(monkeypatch):
    random = np.random.default_rng(1)
    columns = {
        f"active.{name}": 100 * random.random(2000) * (random.random(2000) < 0.007)
        for name in (*Limits._fields, "added")
    }
    history, sought = history_of(TIMES, **columns), Alarms(live=False)
    for time_s in random.uniform(0, 20, 60).tolist():
        with monkeypatch.context() as patch:
            patch.setattr("groundstation.session.alarms.ROWS_AT_ONCE", 50)
            sought.check(history, at(time_s))
        played = Alarms(live=False)
        played.check(history, at(time_s))
        assert (sought.all, sought.foremost()) == (played.all, played.foremost())


def test_lost_data_and_a_failing_recording_each_raise_one_alarm_live():
    history, alarms, full = history_of(TIMES), Alarms(), (Notice.of("disk-full"),)
    statuses = [at(None, stale=True), at(1), at(2, stale=True), at(2, stale=True), at(5), at(9, stale=True)]
    statuses += [at(time_s, warnings=full) for time_s in (10, 11, 12, 13)]
    raised = [(alarm.kind, alarm.time_s) for status in statuses for alarm in alarms.check(history, status)]
    assert raised == [("no-data", 2), ("no-data", 9), ("recording", 10)]
    assert not Alarms(live=False).check(history, at(2, stale=True))
    assert TROUBLES.keys() <= CATALOGUE.keys()
