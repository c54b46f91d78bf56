"""The banner and the Warnings tab."""

from PyQt5.QtWidgets import QLabel, QScrollArea

from groundstation.notices import Notice
from groundstation.notices.notice import Extent
from groundstation.replay.replay import Replay
from groundstation.sentences import CliOption, Sentence
from groundstation.simulator import Flight, write_tlog
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.warnings import WarningList
from tests.ui.driver import pretend


def test_warnings_name_the_windows_controls_in_place_of_flags(live):
    operator = live()
    cure = Sentence("Ask with ", CliOption("--rate"), " or ", CliOption("--imu", "IMU2"), ".")
    pretend(operator, warnings=(Notice("low-rate", "It said --rate.", cure),))
    expected = "It said --rate. Ask with “IMU rate” on the start page or IMU2 as “IMU” on the start page."
    operator.window.reporter.said.emit(cure, True)
    assert expected.endswith(operator.window.message.text.text())
    for kind in (Banner, WarningList):
        assert expected in [label.text() for label in operator.panel(kind).findChildren(QLabel)]


def test_the_banner_says_what_holds_now_without_its_times(replay):
    operator = replay()
    notice = Notice.of("no-gps").during(Extent(((3.0, 9.0),), 0.2))
    pretend(operator, warnings=(notice,))
    assert operator.panel(Banner).text.text() == f"{notice.cause} {notice.cure}"
    assert notice.text in [label.text() for label in operator.panel(WarningList).findChildren(QLabel)]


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


def test_a_log_whose_reading_was_cancelled_does_not_pass_for_whole(open_window, tmp_path, monkeypatch):
    with (tmp_path / "a.tlog").open("wb") as file:
        write_tlog(Flight("hover"), file, 5)
    note = Replay._note_progress
    monkeypatch.setattr(Replay, "_note_progress", lambda self, share: (self.cancel(), note(self, share)))
    operator = open_window(Replay(tmp_path / "a.tlog"))
    operator.wait(lambda: "only the first part" in operator.panel(Banner).text.text())
