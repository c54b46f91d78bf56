"""What keeps a slip of the hand, or a small screen, from costing the operator anything."""

from dataclasses import replace

import pytest
from PyQt5.QtWidgets import QFileDialog, QLabel, QScrollArea

from groundstation.notices import Notice
from groundstation.ui import question, shell
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.live_bar import LiveBar
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.panels.warnings import WarningList
from groundstation.ui.preferences import Preferences


def pretend(operator, **fields):
    source = operator.view.source
    source.status = lambda: replace(type(source).status(source), **fields)
    operator.settle()


def test_the_pilots_port_is_never_offered(open_window):
    Preferences(recent_links=["udp:0.0.0.0:14550", "udp:127.0.0.1:14551"]).save()
    card = open_window().window.start_page.link
    assert card.address.text() == "udp:127.0.0.1:14561"
    offered = [card.known.item(row).text() for row in range(card.known.count())]
    assert "1455" not in " ".join([*offered, card.address.placeholderText()])


@pytest.mark.parametrize("width", [1366, 1100])
def test_the_status_bar_cuts_names_and_never_numbers(live, tmp_path, width):
    operator = live(record=tmp_path / "flight-2026-12-20-073624.tlog")
    operator.fly(2)
    operator.window.resize(width, 768)
    names = {"name": "/dev/serial/by-id/" + "radio" * 12, "reference": "ATTITUDE_QUATERNION"}
    pretend(operator, **names, mode="LOITER", armed=False, loss=0.125, requested_hz=100)
    bar = operator.panel(StatusBar)
    texts = {name: field.text() for name, field in bar.fields.items()}
    assert (texts["Mode"], texts["Packets lost"]) == (
        "LOITER, disarmed",
        "12.5%",
    )
    assert texts["IMU"].endswith("(asked for 100 Hz)") and texts["Recording"].endswith("kB")
    assert operator.window.width() == width and bar.fields["Link"].width() > 100
    for label in set(bar.findChildren(QLabel)) - {bar.fields["Link"]}:
        assert label.width() >= label.sizeHint().width() and bar.rect().contains(label.geometry())


@pytest.mark.parametrize("way", ["Ctrl+W", "Ctrl+Q", "Ctrl+R", "the button", "the window's cross"])
def test_every_way_to_end_a_recording_asks_first(live, tmp_path, monkeypatch, way):
    operator = live(record=tmp_path / "flight.tlog")
    operator.fly(1)
    window, station, asking = operator.window, operator.view.source, operator.window.commands.question
    by_mouse = {"the button": operator.panel(LiveBar).record.click, "the window's cross": window.close}
    end = by_mouse.get(way, lambda: operator.press(way))

    def is_recording():
        return window.isVisible() and window.flight and station.status().recording

    end()
    operator.press("5")  # the keys stay live
    operator.wait(lambda: station.status().settings.method == "bisector", flying=True)
    operator.click(asking.no)
    assert asking.isHidden() and is_recording()
    with monkeypatch.context() as patch:
        patch.setattr(question, "ANSWER_WITHIN_S", 0)
        end()
        operator.wait(asking.isHidden)
    end()
    if way in by_mouse:
        end()  # a double click is no answer
    assert asking.isVisible() and is_recording()
    operator.click(asking.yes) if way in by_mouse else end()
    operator.wait(lambda: not is_recording())


def test_recordings_head_the_recent_logs_and_the_chooser_starts_there(live, tmp_path):
    operator = live(record=tmp_path / "first.tlog")
    operator.fly(1)
    operator.click(operator.panel(LiveBar).record)
    operator.click(operator.window.commands.question.yes)
    operator.wait(lambda: not operator.view.status.recording)
    operator.press("Ctrl+R")
    operator.fly(1)
    second = operator.view.status.recording
    operator.press("Ctrl+W", "Ctrl+W")
    recent = operator.window.start_page.log.recent
    assert [recent.item(row).text().split()[0] for row in range(recent.count())] == [
        second.name,
        "first.tlog",
    ]
    assert not operator.window.message.isVisible()
    operator.press("Ctrl+O")
    assert second.name in operator.window.findChild(QFileDialog).directory().entryList()


def test_a_live_view_refuses_a_log_before_one_is_chosen(live):
    operator = live()
    operator.press("Ctrl+O")
    assert "Close the live view first" in operator.said[-1] and not operator.window.findChild(QFileDialog)


@pytest.mark.parametrize("failure", [False, True])
def test_messages_move_nothing_and_expire(replay, monkeypatch, failure):
    operator = replay()
    window = operator.window

    def places():
        return [(panel.mapTo(window, panel.rect().topLeft()), panel.size()) for panel in window.flight.panels]

    before = places()
    window.reporter.said.emit("Saved a file. " * 30, failure)
    window.flight.exports.strip.set_share(0.5)
    operator.settle()
    assert window.message.isVisible() and window.rect().contains(window.message.geometry())
    assert places() == before
    monkeypatch.setattr(shell, "FAILURE_SHOWN_MS" if failure else "NEWS_SHOWN_MS", 1)
    window.reporter.said.emit("Saved a file.", failure)
    operator.wait(window.message.isHidden)


def test_warnings_name_the_windows_controls_in_place_of_flags(live):
    operator = live()
    pretend(operator, warnings=(Notice("low-rate", "Ask with `live --rate` or --imu IMU2, not `x--rate`."),))
    expected = "Ask with “IMU rate” on the start page or IMU2 as “IMU” on the start page, not “x--rate”."
    for kind in (Banner, WarningList):
        assert expected in [label.text() for label in operator.panel(kind).findChildren(QLabel)]


def test_the_list_of_warnings_stays_where_it_is_scrolled_to_as_their_times_go_on(live):
    operator = live()
    panel = operator.panel(WarningList)
    panel.tab_wanted.emit(panel.title)
    pretend(operator, warnings=(Notice.of("no-gps", "Until 0:01."),) * 30)
    bar = panel.findChild(QScrollArea).verticalScrollBar()
    bar.setValue(300)
    pretend(operator, warnings=(Notice.of("no-gps", "Until 0:02."),) * 30)
    assert "0:02" in panel.findChildren(QLabel)[-5].text() and bar.value() == 300


def test_a_warning_can_be_hidden_but_a_new_one_or_an_alarm_shows(replay):
    operator = replay()
    banner = operator.panel(Banner)
    pretend(operator, warnings=(Notice.of("no-gps"),))
    operator.click(banner.put_away)
    assert banner.isHidden()
    pretend(operator, warnings=(Notice.of("no-gps"), Notice.of("stale")))
    assert banner.text.text() == Notice.of("stale").text and not banner.put_away.isVisible()


def test_a_drag_past_the_end_of_the_flight_leaves_the_axis_with_the_curves(replay):
    operator = replay()
    operator.view.show_all(), operator.settle()
    plot = operator.plots["Pitch"]
    operator.drag(plot, 400, 200)
    assert plot.box.viewRange()[0] == pytest.approx(operator.view.edges)


def test_the_mute_flag_is_for_one_run(open_window):
    operator = open_window(muted=True)
    assert operator.window.preferences.muted
    operator.window.quit()
    assert not Preferences.load().muted


def test_a_recording_that_the_disk_did_not_take_is_not_called_saved(live, tmp_path):
    operator = live(record=tmp_path / "a.tlog")
    operator.fly(1)
    pretend(operator, warnings=(Notice.of("disk-full"),))
    operator.press("Ctrl+R", "Ctrl+R")
    assert "may lack its end" in operator.said[-1]
