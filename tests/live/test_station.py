"""Live runs in this process, and what their recordings replay to."""

import csv
import errno
import io
import itertools
import random
import shutil
import threading
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.rows import Flag
from groundstation.live import engine_thread
from groundstation.live.link_thread import LinkThread
from groundstation.live.local_links import FedLink
from groundstation.live.station import Station
from groundstation.logs.commands import LONGEST_TEXT, CommandWriter
from groundstation.logs.places import data_folder
from groundstation.notices import Notice
from groundstation.problems import InputError
from groundstation.session.history import pack
from groundstation.session.settings import Settings
from groundstation.simulator import Aircraft, Faults, Flight
from tests.support.marked import write_recording
from tests.support.streams import (
    AS_SHOWN,
    Collected,
    Sender,
    analysed,
    codes,
    frames_of,
    pieces_of,
    read_strictly,
    wait_until,
)

TEXTS = ("=1+1", "<script>alert(1)</script>", 'say "when", then', "two\nlines\r\n", "離陸 🛩", "[red]x\x1b[2J")
FORMAT_1 = Path(__file__).with_name("format-1.tlog")


class Run:
    """A station that is fed by the simulator, as fast as it can take it."""

    def __init__(self, flight=None, settings=None, **options):
        self.rows, self._aircraft, self._samples = Collected(), Aircraft(flight or Flight()), set()
        options.setdefault("sinks", [self.rows])
        self.station = Station.fed("test", settings, **options)

    def fly(self, until_s):
        data = self._aircraft.advance(until_s)
        self._samples |= {frame for frame in frames_of(data) if frame[7] in (27, 105)}  # RAW_IMU, HIGHRES_IMU
        for piece in pieces_of(data, [1, 7, 300]):
            self.station.feed(piece)
        wait_until(lambda: self.station.status().samples == len(self._samples))

    def close(self):
        self.station.close()


def told(events, *kinds):
    return [event.text for event in events if event.kind in kinds]


@pytest.mark.parametrize("personality", ["copter", "plane", "px4"])
def test_a_recording_replays_bit_for_bit_through_a_bad_link(tmp_path, personality):
    faults = Faults(loss=0.1, duplicates=0.1, reordering=0.05, bursts=0.3, reboots=(17,))
    flight, path = Flight("demo", personality, system=9, faults=faults), tmp_path / "a.tlog"
    with closing(Run(flight, Settings(method="taylor", tilt_time=2), record=path)) as run:
        run.station.mark("before any data")
        for time_s, changes in [
            (4, {"method": "sqrt2"}),
            (11, {"precision": "float32"}),
            (14, {"method": "none"}),
        ]:
            run.fly(time_s), run.station.configure(**changes)
        run.station.configure(correction="classic"), run.fly(24), run.station.mark("after the last sample")
    summary, rows = analysed(path)
    assert rows.bits() == run.rows.bits() and rows.csv == run.rows.csv
    assert (summary["boots"], summary["method"]) == (2, "none")
    summary, rows = analysed(path, **AS_SHOWN)
    shown = run.station.history.read(0, 10**6)[1]["values"]
    assert shown.tobytes() == b"".join(pack(part)["values"].tobytes() for part in rows.parts)
    assert [(e["kind"], e["text"]) for e in summary["events"]] == [
        (e.kind, e.text) for e in run.station.events()
    ]
    status = run.station.status()
    assert {*codes(status.warnings), *codes(status.earlier_warnings)} >= set(codes(summary["warnings"]))

    records = read_strictly(path)
    stamps = [stamp for stamp, _ in records]
    assert stamps == sorted(stamps)
    senders = {(stamp & 3, m.get_srcSystem(), m.get_srcComponent()) for stamp, m in records}
    assert senders == {(0, 9, 1), (3, 9, 87)}


def test_a_switch_holds_from_the_next_sample_and_keeps_the_matrix():
    with closing(Run(settings=Settings(method="none"))) as run:
        run.fly(8), run.station.configure(method="sqrt2"), run.fly(9)
    lanes, matrices = run.station.history.lanes, run.rows.joined("matrices")
    assert [lanes[m] for m in run.rows.joined("samples")["method"]] == ["none"] * 200 + ["sqrt2"] * 25
    np.testing.assert_array_equal(matrices[:200, -1], matrices[:200, lanes.index("none")])
    assert not np.array_equal(matrices[200, -1], matrices[200, lanes.index("sqrt2")])


def test_each_file_of_a_stopped_and_started_recording_replays_by_itself(tmp_path):
    paths, spans = [tmp_path / f"{n}.tlog" for n in range(3)], []
    flight = Flight("turns", faults=Faults(trim_deg=-8))  # which is heard only before the first file
    with closing(Run(flight, Settings(loop_rate=37), record=paths[0])) as run:
        station = run.station
        run.fly(6), station.configure(method="polar", heading_time=5), station.stop_recording(), run.fly(12)
        early = station.mark()
        with pytest.raises(InputError, match="already exists"):
            station.start_recording(paths[0])
        station.start_recording(paths[1]), station.label(early, "named later"), run.fly(16)
        station.start_recording(paths[2]), run.fly(20)
    spans = [slice(0, 600), slice(1200, 1600), slice(1600, 2000)]
    for path, span in zip(paths, spans, strict=True):
        summary, rows = analysed(path)
        for name in ("matrices", "errors"):
            assert rows.joined(name).tobytes() == run.rows.joined(name)[span].tobytes()
        assert (summary["method"], summary["vehicle"]["autopilot"]) == ("polar", "ardupilot")
    assert b"AHRS_TRIM_Y" in b"".join(getattr(m, "text", "").encode() for _, m in read_strictly(paths[2]))
    assert (np.diff(run.rows.joined("samples")["time"]) > 0).all()
    assert told(station.events(), "marker") == ["named later"]
    assert told(station.events(), "recording") == ["stopped 0.tlog", "started 1.tlog", "started 2.tlog"]


def test_a_recording_that_starts_in_a_turn_goes_on_from_the_attitude_there(tmp_path, monkeypatch):
    monkeypatch.setattr("groundstation.live.station.SNAPSHOT_WITHIN_S", 30)
    monkeypatch.setattr("groundstation.live.station.is_stale", lambda *_: False)
    with closing(Run(Flight("turns", "plane"))) as run:
        run.fly(15), run.station.start_recording(tmp_path / "a.tlog"), run.fly(17)
    before, after = run.rows.joined("matrices")[1499:1501, -1]
    assert abs(before[2, 1]) > 0.2  # banked, which the accelerometer does not show
    np.testing.assert_allclose(after, before, atol=0.02)
    headings = run.rows.joined("errors")["heading"][1490:, -1]
    assert np.nanmax(headings) - np.nanmin(headings) < np.radians(3)  # the declination there is 12.8°


def test_starting_a_recording_in_a_fast_spin_loses_no_step(tmp_path, monkeypatch):
    monkeypatch.setattr("groundstation.live.station.SNAPSHOT_WITHIN_S", 30)
    monkeypatch.setattr("groundstation.live.station.is_stale", lambda *_: False)
    with closing(Run()) as run:
        run.fly(15), run.station.start_recording(tmp_path / "a.tlog"), run.fly(16)
    samples = run.rows.joined("samples")
    assert (samples["step"][372:378] > 1).all()
    assert not (samples["flags"][375:380] & Flag.SETTLING & ~samples["flags"][374]).any()
    errors = run.rows.joined("errors")[[373, 377], -1]
    assert np.degrees([np.ptp(errors["tilt"]), np.ptp(errors["heading"])]).max() < 2


def test_markers_in_an_outage_keep_their_own_times(tmp_path, monkeypatch):
    with closing(Run(Flight("hover"), record=tmp_path / "a.tlog")) as run:
        run.fly(2)
        for age_s in (3.0, 5.5):
            stale = replace(run.station.status(), stale=True, age_s=age_s)
            with monkeypatch.context() as patch:
                patch.setattr(run.station, "status", lambda stale=stale: stale)
                run.station.mark(f"after {age_s}")
        run.station.configure(method="polar")
        run._aircraft.advance(10), run.fly(11)
    summary, _ = analysed(tmp_path / "a.tlog")
    times = {event["text"]: event["time_s"] for event in summary["events"]}
    assert [times["after 3.0"], times["after 5.5"], times["polar"]] == pytest.approx([4.99, 7.49, 10])
    assert summary["test_points"][-1]["label"] == "after 3.0; after 5.5; polar"


def test_a_slow_start_before_the_rate_is_granted_is_no_warning(tmp_path):
    aircraft, outbound = Aircraft(Flight("hover", "plane", streaming=False)), mavlink.MAVLink(None, 200, 25)
    data = aircraft.advance(4)
    aircraft.receive(outbound.command_long_encode(1, 1, 511, 0, 27, 25_000, 0, 0, 0, 0, 0).pack(outbound))
    (path := tmp_path / "a.tlog.raw").write_bytes(data + aircraft.advance(20))
    summary, _ = analysed(path)
    assert summary["low_rate_share"] > 0
    assert "low-rate" not in codes(summary["warnings"])


def test_marker_texts_stay_whole(tmp_path):
    with closing(Run(record=tmp_path / "a.tlog")) as run:
        for second, text in enumerate(TEXTS, 1):
            run.fly(second), run.station.mark(text)
        run.fly(8), run.station.label(run.station.mark(), TEXTS[4]), run.fly(9)
        with pytest.raises(ValueError, match="keep it under"):
            run.station.mark("x" * (LONGEST_TEXT + 1))
    summary, rows = analysed(tmp_path / "a.tlog")
    recorded = [event["text"] for event in summary["events"] if event["kind"] == "marker"]
    assert recorded == told(run.station.events(), "marker") == [*TEXTS, TEXTS[4]]
    assert [point["label"] for point in summary["test_points"]] == ["start", *recorded]
    cells = [row["event"] for row in csv.DictReader(io.StringIO(rows.csv.decode(), newline=""))]
    assert all(any(f"marker: {text}" in cell for cell in cells) for text in TEXTS)


def test_commands_that_arrive_over_the_link_are_not_obeyed(tmp_path):
    with closing(Run(record=tmp_path / "a.tlog")) as run:
        run.fly(1), run.station.feed(CommandWriter(1).pack({"set": {"method": "none"}})), run.fly(2)
    assert run.station.status().settings.method == analysed(tmp_path / "a.tlog")[0]["method"] == "exact"


def test_signed_frames_and_both_versions_are_read_and_recorded_as_they_came(tmp_path):
    senders = itertools.cycle([Sender(signed=True), Sender(version=1), Sender()])
    frames = [next(senders).imu(n / 100) for n in range(600)]
    rng = random.Random(0)
    with closing(Station.fed("test", record=tmp_path / "a.tlog")) as station:
        station.feed(b"".join(frame + rng.randbytes(rng.choice([0, 0, 5])) for frame in frames))
    assert station.status().samples == 600
    recorded = [
        bytes(m.get_msgbuf()) for _, m in read_strictly(tmp_path / "a.tlog") if m.get_type() == "RAW_IMU"
    ]
    assert recorded == frames


def test_data_that_stops_or_whose_clock_stands_still_is_stale():
    with closing(Run()) as run:
        run.fly(2)
        wait_until(lambda: run.station.feed(Sender().imu(2)) or run.station.status().stale)
        assert codes(run.station.status().warnings)[0] == "stale"
        for until_s in itertools.count(2.04, 0.04):
            run.station.feed(run._aircraft.advance(until_s))
            if not run.station.status().stale:
                break


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), InputError("the disk is full")])
def test_a_failing_export_costs_neither_the_lanes_nor_the_recording(tmp_path, error):
    def sink(rows):
        raise error

    with closing(Run(record=tmp_path / "a.tlog", sinks=[sink])) as run:
        run.fly(1), run.fly(2)
    assert codes(run.station.status().warnings)[0] == "export-failed"
    assert analysed(tmp_path / "a.tlog")[0]["imu"]["samples"] == 50


def test_filters_that_fall_behind_skip_data_but_not_commands_or_the_recording(tmp_path, monkeypatch):
    with closing(Run(record=tmp_path / "a.tlog")) as run:
        run.fly(1)
        monkeypatch.setattr(engine_thread, "MOST_BEHIND", -1)
        run.station.feed(run._aircraft.advance(2)), run.station.configure(method="polar")
    status = run.station.status()
    assert (status.samples, status.settings.method, codes(status.warnings)[0]) == (25, "polar", "overrun")
    assert analysed(tmp_path / "a.tlog")[0]["imu"]["samples"] == 50


def test_filters_that_are_behind_are_not_taken_for_a_lost_link():
    slow = threading.Event()
    with closing(Run(sinks=[lambda _: slow.is_set() and time.sleep(2)])) as run:
        run.fly(1), slow.set()
        run.station.feed(run._aircraft.advance(2))
        wait_until(lambda: "behind the link" in dict(run.station.status().warnings).get("stale", ""))
        slow.clear()
        wait_until(lambda: "Check the radio" in dict(run.station.status().warnings).get("stale", ""))


def test_a_slow_stream_is_no_warning_until_a_request_could_have_taken_effect():
    sender, link = Sender(), FedLink("test", lambda _: None)
    with closing(Station(link)) as station:
        link.feed(sender.heartbeat() + b"".join(sender.imu(1 + n / 4) for n in range(16)))
        wait_until(lambda: station.status().samples == 16 and station.status().rate_hz)
        assert "low-rate" not in codes((*station.status().warnings, *station.status().earlier_warnings))
        link.feed(b"".join(sender.imu(5 + n / 4) for n in range(16)))
        wait_until(lambda: "low-rate" in codes(station.status().warnings))


def test_a_vanished_disk_is_warned_of_while_monitoring_goes_on(tmp_path):
    (tmp_path / "card").mkdir()
    with closing(Run(record=tmp_path / "card" / "a.tlog")) as run:
        run.fly(1), shutil.rmtree(tmp_path / "card")
        wait_until(lambda: "recording-deleted" in codes(run.station.status().warnings))
        run.fly(2)
        assert codes(run.station.status().warnings)[0] == "recording-deleted"
        run.station.start_recording(tmp_path / "b.tlog")
        assert "recording-deleted" in codes(run.station.status().earlier_warnings)
    assert analysed(data_folder() / "a.tlog")[0]["duration_s"] == pytest.approx(2, abs=0.1)


def test_rates_are_restored_even_after_a_fault_on_the_link_thread(monkeypatch):
    aircraft, times = Aircraft(Flight(streaming=False)), itertools.count(0, 0.02)
    before, link = aircraft.intervals, FedLink("test", aircraft.receive)
    link.read = lambda timeout: [(None, aircraft.advance(next(times)))]
    with closing(Station(link)) as station:
        wait_until(lambda: station.status().samples)
        with monkeypatch.context() as patch:
            patch.setattr(LinkThread, "take", lambda *_: 1 / 0)
            wait_until(lambda: "link-failed" in codes(station.status().warnings))
        assert aircraft.intervals != before
    assert aircraft.intervals == before


def test_bad_changes_are_refused_at_once():
    with closing(Station.fed("test")) as station:
        for changes in ({"method": "tailor"}, {"gain": 1}, {"imu": "SCALED_IMU2"}, {"delay": float("nan")}):
            with pytest.raises(ValueError, match=next(iter(changes))):
                station.configure(**changes)
        with pytest.raises(ValueError, match="rate"):
            station.request_rate(0)
    assert station.events() == ()


def test_joined_recordings_keep_their_own_settings_and_labels(tmp_path):
    def part(method, label):
        commands = {
            0: {"start": {"method": method}},
            1: {"mark": 1, "text": ""},
            2: {"label": 1, "text": label},
        }
        return write_recording(tmp_path / "part.tlog", 4, commands, seed=len(label)).read_bytes()

    (tmp_path / "both.tlog").write_bytes(part("polar", "first") + part("sqrt3", "second"))
    points = analysed(tmp_path / "both.tlog")[0]["test_points"]
    assert [(point["label"], point["method"]) for point in points] == [
        ("start", "polar"),
        ("first", "polar"),
        ("sqrt3; second", "sqrt3"),
    ]


def test_what_a_recording_asks_for_in_vain_becomes_a_warning(tmp_path):
    commands = {1: {"set": {"method": "mine", "tilt_time": 10**400, "heading_time": 4}}, 2: {"hover": 1}}
    summary, _ = analysed(write_recording(tmp_path / "a.tlog", 3, commands))
    assert {"missing-method", "unknown-setting"} <= set(codes(summary["warnings"]))
    assert (summary["method"], summary["settings"]["heading_time"]) == ("exact", 4)


def test_a_recording_of_format_1_opens_whole():
    """Never make this file again: it stands for the recordings that users have."""
    summary, rows = analysed(FORMAT_1)
    assert (summary["imu"]["message"], summary["imu"]["samples"]) == ("RAW_IMU", 20)
    assert summary["vehicle"] == {"system": 7, "component": 1, "autopilot": "ardupilot", "frame": "plane"}
    assert [(event["time_s"], event["kind"], event["text"]) for event in summary["events"]] == [
        (0.2, "switch", "bisector"),
        (0.4, "marker", '離陸 "one", =1+1\nsecond line'),
        (0.6, "marker", "named later"),
        (0.6, "settings", "precision float32, tilt_time 5.0"),
    ]
    assert rows.parts[0].lanes[rows.joined("samples")["method"][0]] == "taylor"
    assert summary["settings"]["heading_time"] == 20
    assert not {"damaged-event", "newer-format", "unknown-setting"} & set(codes(summary["warnings"]))
    assert summary["link"]["junk_bytes"] == summary["link"]["crc_failures"] == 0
    # It begins in a coordinated turn, whose bank only the resumed state can give.
    first = rows.joined("matrices")[0, -1]
    assert abs(first[2, 1]) > 0.2 and rows.joined("samples")["flags"][0] & Flag.ALIGNED


def test_a_warning_of_the_link_says_when_it_held_and_is_kept_once_it_has_passed():
    with closing(Run()) as run:
        link = run.station._link_thread.link
        for until_s, problem in ((20, Notice.of("disconnected")), (30, None), (100, None)):
            run.fly(until_s), run.station.status()
            link.problem, is_raised = problem, problem is not None
            wait_until(lambda: ("disconnected" in codes(run.station.status().warnings)) == is_raised)  # noqa: B023
        (passed,) = [each for each in run.station.status().earlier_warnings if each.code == "disconnected"]
    assert (passed.extent.first_s, passed.extent.last_s) == pytest.approx((20, 30), abs=2)
    assert passed.extent.share == pytest.approx(0.1, abs=0.02)
    assert passed.text.endswith(f"When: {passed.extent}.")
