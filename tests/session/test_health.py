"""Each warning is raised by its cause, and by nothing in a healthy flight."""

import pickle

import pytest

from groundstation.notices import CATALOGUE, Situation
from groundstation.session.history import History
from groundstation.session.session import Session
from groundstation.session.viewed_session import ViewedSession
from groundstation.simulator import Faults
from tests.support.marked import write_recording
from tests.support.scoring import records_of
from tests.support.streams import analyze_log, as_tlog, codes
from tests.support.turning import ARMED, merged, turning, warning


@pytest.fixture
def summary_of(tmp_path):
    return lambda **flight: analyze_log(write_recording(tmp_path / "a.tlog", 40, **flight))


@pytest.mark.parametrize("personality", ["copter", "plane", "px4"])
def test_a_healthy_flight_raises_none(summary_of, personality):
    assert summary_of(scenario="turns", personality=personality)["warnings"] == []


@pytest.mark.parametrize(
    ("code", "flight"),
    [
        ("low-rate", {"scenario": "hover", "rate": 1}),
        ("low-rate", {"scenario": "hover", "rate": 4, "faults": Faults(loss=0.2, bursts=1)}),
        ("low-rate", {"scenario": "flips", "rate": 10}),
        ("no-magnetometer", {"scenario": "hover", "faults": Faults(no_magnetometer=True)}),
        ("magnetic-disturbance", {"scenario": "hover", "faults": Faults(magnetic_disturbances=[(20, 30)])}),
        ("no-gps", {"scenario": "turns", "faults": Faults(gps_outages=[(15, 30)])}),
        ("saturation", {"scenario": "spin", "faults": Faults(gyro_overflow=True)}),
    ],
)
def test_a_fault_raises_its_warning(summary_of, code, flight):
    assert code in codes(summary_of(**flight)["warnings"])


def test_a_diverged_method_is_named_but_the_control_is_only_counted(summary_of):
    summary = summary_of(scenario="demo")
    (text,) = (warning["text"] for warning in summary["warnings"] if warning["code"] == "diverged")
    assert '"taylor"' in text and "none" not in text and "bisector" not in text
    assert summary["methods"]["none"]["resets"] > 0
    assert {"taylor", "none"} <= {e["text"] for e in summary["events"] if e["kind"] == "divergence"}


@pytest.mark.parametrize(
    ("later", "cure"),
    [
        ({}, "with the first-order step at 25 Hz or less."),
        ({20: {"set": {"loop_rate": 400}}}, "at which it failed"),
        ({20: {"set": {"step": "exact"}}}, "at which it failed"),
    ],
)
def test_a_divergence_is_not_blamed_on_the_loop_that_cured_it(tmp_path, later, cure):
    log = write_recording(tmp_path / "a.tlog", 22, {1: {"set": {"loop_rate": 25}}, **later}, scenario="demo")
    assert cure in warning(analyze_log(log), "diverged")["text"]


def test_a_warning_says_when_it_held_and_for_what_share(analyse):
    found = warning(analyse(merged(turning(seconds=40, gps=lambda time: not 10 < time < 30)))[0], "no-gps")
    assert (found["start_s"], found["end_s"]) == pytest.approx((12.5, 30), abs=0.4)
    assert found["share"] == pytest.approx(17.5 / 40, abs=0.01)
    assert "When: from 0:12 to 0:30." in found["text"]


@pytest.mark.parametrize(
    "flight",
    [
        {"gps": lambda time: time > 4},
        {"gps": lambda time: time > 15, "heartbeat": lambda time: ARMED if time > 16 else {}},
    ],
)
def test_a_flight_that_had_a_fix_is_told_of_its_lack_only_while_that_lasts(flight, tmp_path):
    (tmp_path / "a.tlog").write_bytes(as_tlog(merged(turning(seconds=30, **flight))))
    assert analyze_log(tmp_path / "a.tlog")["warnings"] == []
    session = Session()
    viewed = ViewedSession(session, History(session.lanes, None))
    viewed.feed(records_of(tmp_path / "a.tlog"))
    early, late = (viewed.status_at(time, "", session.conditions) for time in (3, 29))
    assert codes(early.warnings) == ["no-gps"] and late.warnings == late.earlier_warnings == ()
    assert pickle.loads(pickle.dumps(early.warnings[0])).as_json() == early.warnings[0].as_json()


@pytest.mark.parametrize("situation", [where for where in Situation if where is not Situation.LIVE])
def test_only_a_link_that_takes_requests_is_told_to_raise_the_rate(situation):
    cures = [CATALOGUE[code].cure_in(situation) for code in ("low-rate", "vibration", "stale", "no-gps")]
    assert "--rate" in CATALOGUE["low-rate"].cure and not any("--rate" in cure for cure in cures)


def test_a_log_gets_the_cure_for_a_log(summary_of):
    assert "onboard log" in warning(summary_of(scenario="hover", rate=1), "low-rate")["text"]


def test_a_live_run_gives_a_sensor_time_to_turn_up(tmp_path):
    (tmp_path / "a.tlog").write_bytes(as_tlog(merged(turning(seconds=3, gps=False))))
    session, records = Session(), records_of(tmp_path / "a.tlog")
    viewed, raised = ViewedSession(session, History(session.lanes)), []
    for part in (records[:40], records[40:]):
        viewed.feed(part)
        raised.append(
            codes(viewed.status_at(session.time_s, "", session.conditions, Situation.LIVE).warnings)
        )
    assert raised == [[], ["no-gps"]]
