"""What a release stored still opens whole: recordings, window.json, marker files and the ledger of rates."""

import json
import shutil

import platformdirs
import pytest

import groundstation
from groundstation.session.markers import add_marker
from groundstation.telemetry.rates.ledger import Ledger
from groundstation.ui.preferences import Preferences, preferences_path
from tests.surface.releases import HERE, RELEASES

each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


@each_release
def test_a_recording_opens_whole(release):
    summary, released = groundstation.analyze(release.recording).summary, release.surface["recording"]
    for key in ("vehicle", "imu", "settings", "link"):
        assert {name: summary[key][name] for name in released[key]} == released[key]
    events = [{key: event[key] for key in ("time_s", "kind", "text")} for event in summary["events"]]
    assert [event for event in events if event in released["events"]] == released["events"]
    assert summary["method"] == released["method"]
    codes = {warning["code"] for warning in summary["warnings"]}
    assert not codes & {"damaged-event", "newer-format", "unknown-setting"}


def test_a_recorded_loop_rate_is_still_the_firmwares():
    firmware = groundstation.analyze(RELEASES["1.1.0"].recording).summary["firmware"]
    assert (firmware["loop_rate_hz"], firmware["loop_rate_from"]) == (250, "recording")


@each_release
def test_a_window_file_keeps_its_settings(release):
    stored = json.loads(release.window.read_bytes())
    preferences_path().parent.mkdir(parents=True)
    shutil.copy(release.window, preferences_path())
    preferences = Preferences.load()
    # 1.0.0's layout is these three keys, which are migrated to plot_layout.
    for name in stored.keys() - {"format", "hidden_charts", "columns", "rows"}:
        assert getattr(preferences, name) == stored[name], name


def test_a_marker_file_opens_whole_and_keeps_its_markers_when_one_is_added(tmp_path):
    def markers():
        events = groundstation.analyze(log).summary["events"]
        return {(event["time_s"], event["text"]) for event in events if event["kind"] == "marker"}

    log = tmp_path / "flight.tlog"
    shutil.copy(RELEASES["1.1.0"].recording, log)
    shutil.copy(HERE / "markers-format-1.json", tmp_path / "flight.tlog.markers.json")
    stored = {(1.5, "#2"), (4.25, '突風 "gust", =1+1\nsecond line')}
    assert stored <= markers()
    add_marker(log, 8.0, "later")
    assert stored | {(8.0, "later")} <= markers()


def test_a_ledger_names_the_rates_to_put_back():
    """The file's name stands for the link and the vehicle, so it is part of the format."""
    folder = platformdirs.user_state_path("dcm-groundstation", appauthor=False) / "rates"
    folder.mkdir(parents=True)
    shutil.copy(HERE / "ledger-format-1.json", folder / "038aee676d8bc667-1-1.json")
    booted, uptime_s, vehicle = 1e9, 14.0, (1, 1)
    ledger = Ledger("udp:127.0.0.1:14561", clock=lambda: booted + uptime_s)
    try:
        heartbeat, changes = ledger.heartbeat(vehicle), ledger.leftovers(vehicle, uptime_s)
    finally:
        ledger.close()
    assert heartbeat.get_type() == "HEARTBEAT"
    assert {message.name: (change.restore, change.ours) for message, change in changes.items()} == {
        "SCALED_IMU": (-1, [50_000]),
        "ATTITUDE_QUATERNION": (-1, [50_000]),
        "GPS_RAW_INT": (-1, [200_000]),
    }
