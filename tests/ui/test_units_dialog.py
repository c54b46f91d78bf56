import json

import numpy as np
import pytest

from groundstation.live.station import Station
from groundstation.stored import LaterFormatError
from groundstation.ui.sensors import memory
from groundstation.ui.sensors.dialog import UnitsDialog
from groundstation.ui.sensors.strip import SensorStrip
from tests.support.moved_board import Board, G
from tests.support.streams import as_tlog

BOARD = Board.moved(seconds=12)
COUNTS = np.hstack([BOARD.accel / G * 16384, np.degrees(BOARD.gyro) * 131]).round().astype(int)
LINES = "".join(f"{' '.join(map(str, row))}\n" for row in COUNTS)


def dialog_of(operator):
    return next((each for each in operator.window.findChildren(UnitsDialog) if each.isVisible()), None)


def first_row(dialog):
    dialog.refresh()
    return [dialog.read.item(0, column).text() for column in range(7)]


def fill_and_apply(operator, **texts):
    dialog = dialog_of(operator)
    for name, text in texts.items():
        dialog.fields[name].setText(text)
    operator.click(dialog.go)
    return dialog


def open_table(open_window, path, text):
    path.write_text(text)
    operator = open_window()
    operator.window.start_page.log.open_log(path)
    return operator


def test_a_table_that_needs_flags_opens_through_the_dialog(open_window, tmp_path):
    operator = open_table(open_window, tmp_path / "counts.txt", LINES)
    dialog = dialog_of(operator)
    assert dialog.written.columns == "ax,ay,az,gx,gy,gz"
    assert dialog.fields["accel_unit"].text() == "16384"
    assert first_row(dialog)[:4] + first_row(dialog)[6:] == [
        "-",
        "-",
        "-",
        "-",
        f"{COUNTS[0, 2] / 16384:.2f}",
    ]

    fill_and_apply(operator, sample_rate="50", gyro_unit="furlongs")
    assert operator.window.flight is None
    assert "is not a gyro unit" in dialog.notes["gyro_unit"].text()

    dialog.fields["gyro_unit"].setText("131")
    assert float(first_row(dialog)[1]) == pytest.approx(COUNTS[0, 3] / 131, abs=0.05)
    fill_and_apply(operator)
    operator.wait(lambda: operator.view.replay.is_complete)
    roll = operator.view.source.history.sample_at(10).values["exact.roll"]
    assert roll == pytest.approx(np.degrees(BOARD.attitude[500, 0]), abs=1.5)


def test_a_header_is_remembered_and_a_table_without_one_is_only_offered_its_choices(open_window, tmp_path):
    for name, header in (("named", "ax ay az gx gy gz\n"), ("bare", "")):
        first = open_table(open_window, tmp_path / f"{name}-1.txt", header + LINES)
        fill_and_apply(first, sample_rate="50", gyro_unit="131")
        second = open_table(open_window, tmp_path / f"{name}-2.txt", header + LINES)
        if header:
            assert dialog_of(second) is None
            assert second.view.replay.overrides["gyro_unit"] == 131
            assert "Read as you chose" in second.said[-1]
        else:
            assert second.window.flight is None
            assert dialog_of(second).fields["gyro_unit"].text() == "131"


def test_a_column_can_be_given_another_role(open_window, tmp_path):
    dialog = dialog_of(open_table(open_window, tmp_path / "counts.txt", LINES))
    dialog.written.roles[0].setCurrentText("az")
    assert "az twice" in dialog.notes["columns"].text()
    dialog.written.roles[2].setCurrentText("ax")
    assert abs(float(first_row(dialog)[4])) == pytest.approx(1, abs=0.02)


def test_the_findings_mend_a_log_for_its_whole_length(replay, tmp_path):
    board, path = BOARD.turned("x,-y,-z"), tmp_path / "board.tlog"
    path.write_bytes(as_tlog(board.but(gyro=np.degrees(board.gyro)).frames()))
    operator = replay(5, path)
    assert operator.panel(SensorStrip).isVisible()
    operator.press("Ctrl+U")
    dialog = dialog_of(operator)
    assert float(first_row(dialog)[6]) > 0
    operator.click(dialog.take)
    assert float(first_row(dialog)[6]) < 0
    fill_and_apply(operator)
    operator.wait(lambda: operator.view.replay.is_complete)
    assert operator.view.replay.overrides == {"gyro_unit": "deg/s", "axes": "x,-y,-z"}
    assert not operator.panel(SensorStrip).isVisible()


def test_the_check_by_hand_is_shown_live_and_remembered_for_that_sender(open_window):
    frames = BOARD.but(gyro=np.degrees(BOARD.gyro)).frames()
    operator = open_window(Station.fed("a port"))
    strip = operator.panel(SensorStrip)
    operator.view.source.feed(b"".join(frames[:100]))
    operator.wait(lambda: "turn the board slowly by hand" in strip.text.text())
    operator.view.source.feed(b"".join(frames[100:]))
    operator.wait(lambda: "every axis reads 57 times the rate" in strip.text.text())
    strip.show_dialog()
    operator.click(dialog_of(operator).take)
    fill_and_apply(operator)
    operator.wait(lambda: operator.view.status.settings.gyro_unit == "deg/s")

    again = open_window(Station.fed("a port"))
    again.view.source.feed(b"".join(frames[:100]))
    again.wait(lambda: again.view.status.settings.gyro_unit == "deg/s")


def test_an_autopilot_on_a_remembered_port_is_left_alone(live):
    memory.remember(memory.port_key("test link", "6 columns with no header"), {"gyro_unit": 131.0})
    operator = live()
    operator.fly(2)
    assert operator.view.status.settings.gyro_unit is None
    assert not operator.panel(SensorStrip).isVisible()


def test_lines_that_do_not_explain_themselves_bring_up_the_dialog(open_window):
    operator = open_window(Station.fed("a port"))
    operator.view.source.feed(LINES.encode())
    operator.wait(lambda: dialog_of(operator))
    fill_and_apply(operator, sample_rate="50", gyro_unit="131")
    operator.wait(lambda: "the units and axes are right" in operator.panel(SensorStrip).text.text())


@pytest.mark.parametrize("content", ["", "[]", '{"format": 1, "boards": {"key": {"axes": 7}}}'])
def test_a_damaged_memory_is_as_good_as_none(content):
    memory.memory_path().parent.mkdir(parents=True)
    memory.memory_path().write_text(content)
    assert memory.recall("key") == {}
    memory.remember("key", {"axes": "y,x,-z"})
    assert memory.recall("key") == {"axes": "y,x,-z"}
    memory.remember("key", {})
    assert memory.recall("key") == {}


def test_a_later_format_is_neither_read_nor_replaced():
    later = json.dumps({"format": 2, "boards": {"key": {"axes": "y,x,-z"}}})
    memory.memory_path().parent.mkdir(parents=True)
    memory.memory_path().write_text(later)
    assert memory.recall("key") == {}
    with pytest.raises(LaterFormatError):
        memory.remember("key", {"gyro_unit": 131.0})
    assert memory.memory_path().read_text() == later
