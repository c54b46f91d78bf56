import threading

import numpy as np
import pytest

from groundstation.logs import tlog
from groundstation.replay import playhead
from groundstation.replay import replay as replay_module
from groundstation.replay.replay import Replay
from groundstation.session.history import pack
from tests.support.marked import write_recording
from tests.support.streams import AS_SHOWN, Sender, analysed, as_tlog, codes, wait_until

COMMANDS = {
    0: {"start": {"method": "taylor"}},
    5: {"mark": 1, "text": "go"},
    22: {"set": {"method": "polar"}},
}


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("replay") / "flight.tlog", 30, COMMANDS)


@pytest.fixture
def load(monkeypatch):
    """Opens a paused replay, with blocks and checkpoints so small that a short flight has many."""
    monkeypatch.setattr(tlog, "BLOCK_BYTES", 4096)
    monkeypatch.setattr(replay_module, "CHECKPOINT_ROWS", 100)
    opened = []

    def open_replay(path, **overrides):
        opened.append(replay := Replay(path, overrides))
        replay.playing = False
        return settled(replay)

    yield open_replay
    for replay in opened:
        replay.close()


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(playhead, "time", fake := Clock())
    return fake


def settled(replay):
    wait_until(lambda: replay.progress is None)
    return replay


def values(replay):
    return replay.history.read(0, 10**6)[1]["values"].tobytes()


def analysed_values(path):
    return b"".join(pack(rows)["values"].tobytes() for rows in analysed(path, **AS_SHOWN)[1].parts)


def test_a_replay_holds_what_analysis_computes(load, recording):
    replay, (summary, _) = load(recording), analysed(recording, **AS_SHOWN)
    assert values(replay) == analysed_values(recording)
    assert [(e.kind, e.text) for e in replay.events()] == [(e["kind"], e["text"]) for e in summary["events"]]
    status = replay.status()
    assert {*codes(status.warnings), *codes(status.earlier_warnings)} == set(codes(summary["warnings"]))
    tilt = replay.history.scores(0, 30)["bisector"].tilt_rms_deg
    assert tilt == pytest.approx(summary["methods"]["bisector"]["tilt_rms_deg"], rel=1e-5)


def test_a_seek_gives_the_state_of_playing_through(load, recording, clock):
    played, sought = load(recording), load(recording)
    played.playing, played.speed = True, 4
    for time_s in (4, 15, 21.5, 23, 29):
        clock.now = time_s / 4
        sought.seek(29.5), sought.status(), sought.seek(time_s)
        assert played.position_s == time_s
        assert sought.status() == played.status()
        assert sought.status().settings.method == ("polar" if time_s > 22 else "taylor")
    clock.now = 99
    assert played.finished and not played.playing


def test_a_what_if_equals_that_switch_in_flight_and_can_be_undone(load, recording, tmp_path):
    replay, file_before = load(recording), recording.read_bytes()
    original = values(replay)
    replay.seek(12.01 - 0.04)  # it counts from the first sample, and the file from one period before
    replay.configure(method="bisector", precision="float32")
    switch = {"set": {"method": "bisector", "precision": "float32"}}
    flown = write_recording(tmp_path / "b.tlog", 30, {0: COMMANDS[0], 12.01: switch})
    assert values(settled(replay)) == analysed_values(flown) != original
    told = [(e.kind, e.what_if) for e in replay.events() if e.kind in ("switch", "settings", "overridden")]
    assert told == [("switch", True), ("settings", True), ("overridden", False)]
    assert replay.status().settings.method == "bisector"
    replay.undo()
    assert (values(settled(replay)), replay.what_ifs) == (original, 0)
    assert not any(event.what_if for event in replay.events())
    assert recording.read_bytes() == file_before


def test_what_ifs_do_not_depend_on_their_order_or_on_waiting_for_them(load, recording):
    changes = [(0, "none"), (8, "sqrt2"), (17, "rotation"), (30, "exact")]
    patient, hasty = load(recording), load(recording)
    for time_s, method in changes:
        patient.seek(time_s), patient.configure(method=method), settled(patient)
    for time_s, method in changes[::-1]:
        hasty.seek(time_s), hasty.configure(method=method)
    assert values(settled(hasty)) == values(patient)
    assert hasty.events() == patient.events()


def test_a_what_if_lands_at_the_playhead_while_an_earlier_one_is_computed(load, recording, monkeypatch):
    replay, reading, go_on = load(recording), threading.Event(), threading.Event()
    blocks = tlog.TelemetryLog.blocks
    monkeypatch.setattr(tlog.TelemetryLog, "blocks", lambda *a: (reading.set(), go_on.wait(), blocks(*a))[2])
    replay.seek(6), replay.configure(method="sqrt3"), reading.wait()
    replay.seek(20.01)
    assert replay.position_s == 20.01 and not replay.status().stale
    replay.configure(method="none"), go_on.set()
    switches = [(e.text, round(e.time_s)) for e in settled(replay).events() if e.what_if]
    assert switches == [("sqrt3", 6), ("none", 20)]


def test_overrides_win_over_the_recording(load, recording):
    replay = load(recording, method="sqrt3")
    assert set(replay.history.table(0, 30)["method"]) == {replay.history.lanes.index("sqrt3")}
    for changes in ({"method": "tailor"}, {"tilt_time": -1}, {"vehicle": "2"}):
        with pytest.raises(ValueError, match=next(iter(changes))):
            replay.configure(**changes)


def test_stepping_and_looping(load, recording, clock):
    replay = load(recording)
    replay.seek(10), replay.step(1), replay.step(1), replay.step(-1)
    assert replay.position_s == pytest.approx(10.04, abs=0.041) and not replay.playing
    replay.seek(4), replay.step_event(+1)
    assert replay.position_s == next(e.time_s for e in replay.events() if e.time_s > 4)
    replay.seek(10)
    replay.loop, replay.playing, clock.now = (12, 10), True, 5
    assert replay.position_s == pytest.approx(11)


@pytest.mark.parametrize(("skip", "position"), [(True, 600), (False, 5)])
def test_a_gap_shows_as_stale_and_can_be_skipped(load, tmp_path, clock, skip, position):
    sender = Sender()
    stamps = [*np.arange(0, 2, 0.1), *np.arange(600, 602, 0.1)]
    (tmp_path / "gap.tlog").write_bytes(as_tlog(sender.imu(stamp) for stamp in stamps))
    replay = load(tmp_path / "gap.tlog")
    replay.skip_gaps, replay.playing, clock.now = skip, True, 3.2
    assert replay.status().stale and codes(replay.status().warnings)[0] == "stale"
    clock.now = 5
    assert replay.position_s == position


def test_a_log_without_an_imu_ends_with_an_error(load, tmp_path):
    (tmp_path / "a.tlog").write_bytes(as_tlog([Sender().heartbeat()] * 9))
    replay = load(tmp_path / "a.tlog")
    assert "no IMU data" in replay.error and replay.finished and replay.status().time_s is None
