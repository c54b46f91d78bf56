"""A board that prints lines, on a pseudo-terminal, UDP and TCP."""

import os
import socket
from contextlib import closing, contextmanager

import numpy as np
import pytest
from pymavlink import mavutil

import groundstation
from cy_core.mavlink.records import Kind
from groundstation.live import text_board
from groundstation.live.ordered_stream import OrderedStream
from groundstation.live.station import Station
from groundstation.logs.table.options import TableOptions
from groundstation.session.settings import Settings
from groundstation.simulator import Aircraft, Flight
from tests.support.boards import NAMES, labelled, lines_of, rocked
from tests.support.streams import Collected, analysed, pieces_of, wait_until

MOTION = rocked()
ROWS = MOTION.printed()
LINES = b"\xe0\x12,gz:0.04\r\nIMU ready\r\n" + labelled(ROWS).encode()
BARE_NAMES = ("ms", "gx", "gy", "gz", "ax", "ay", "az")


@contextmanager
def serial_board():
    board, port = os.openpty()
    os.set_blocking(board, False)
    with os.fdopen(board, "r+b", buffering=0) as file, os.fdopen(port, "rb"):

        def write(data):
            os.set_blocking(board, True)
            file.write(data)
            os.set_blocking(board, False)

        yield f"{os.ttyname(port)},115200", write, lambda: file.read(999) or b""


@contextmanager
def network_board(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    with socket.socket(type=kind) as sock:

        def write(data):
            sock.connect_ex(address)
            sock.sendall(data)

        def read():
            sock.setblocking(False)
            try:
                return sock.recv(999)
            except (BlockingIOError, ConnectionError):
                return b""

        yield f"{'udp' if kind == socket.SOCK_DGRAM else 'tcpin'}:127.0.0.1:{address[1]}", write, read


BOARDS = [
    pytest.param(serial_board, marks=pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")),
    pytest.param(lambda: network_board(socket.SOCK_DGRAM), id="udp"),
    pytest.param(lambda: network_board(socket.SOCK_STREAM), id="tcp"),
]


def warning(station, code):
    wait_until(lambda: code in dict(station.status().warnings))
    return dict(station.status().warnings)[code]


def gyro_of(path, **settings):
    columns = groundstation.analyze(path, sensors=True, **settings).columns
    return np.radians(np.column_stack([columns[f"gyro_{axis}_deg_s"] for axis in "xyz"]))


@pytest.mark.parametrize("board", BOARDS)
def test_lines_are_recorded_as_mavlink_and_replay_exactly_and_nothing_is_sent(board, tmp_path):
    path, rows = tmp_path / "board.tlog", Collected()
    with board() as (link, write, sent_to_it):
        with closing(Station.connect(link, record=path, sinks=[rows])) as station:
            for piece in pieces_of(LINES, [1, 700, 1300]):
                write(piece)
            wait_until(lambda: station.status().samples == len(ROWS) and station.events())
            assert "z up" in station.events()[0].text
        assert sent_to_it() == b""
    assert analysed(path)[1].bits() == rows.bits()

    with closing(mavutil.mavlink_connection(str(path))) as log:
        samples = list(iter(lambda: log.recv_match(type="HIGHRES_IMU"), None))
        assert "HEARTBEAT" in log.messages and log.mav.total_receive_errors == 0
    theirs = [(each.time_usec / 1e6, each.ygyro, each.zacc) for each in samples]
    np.testing.assert_allclose(theirs, np.c_[MOTION.time, MOTION.gyro[:, 1], MOTION.accel[:, 2]], atol=1e-3)


def test_wrong_units_are_corrected_afterwards(tmp_path):
    wrong = Settings(gyro_unit=131, time_unit="us", axes="x,y,z")
    with closing(Station.fed("board", wrong, record=(path := tmp_path / "board.tlog"))) as station:
        station.feed(LINES)
    right = {"gyro_unit": "deg/s", "time_unit": "ms", "axes": "x,-y,-z"}
    np.testing.assert_allclose(gyro_of(path, **right), MOTION.gyro, atol=1e-5)
    assert groundstation.analyze(path, **right).summary["imu"]["rate_hz"] == 50


def test_a_board_at_rest_is_recorded_as_printed_until_its_motion_shows_the_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(text_board, "WAIT_FOR_UNITS_S", 0)
    monkeypatch.setattr(text_board, "READ_AGAIN_AFTER_S", 0)
    path, rows = tmp_path / "board.tlog", Collected()
    with closing(Station.fed("board", record=path, sinks=[rows])) as station:
        station.feed(labelled(ROWS[:50], BARE_NAMES).encode())
        wait_until(lambda: station.status().samples == 50)
        assert "--gyro-unit" in warning(station, "unknown-units")
        station.feed(labelled(ROWS[50:], BARE_NAMES).encode())
        wait_until(lambda: station.status().samples == len(ROWS))
    assert analysed(path)[1].bits() == rows.bits()
    assert np.isnan(groundstation.analyze(path).columns["roll_deg"]).tolist() == [True] * 50 + [False] * 350
    np.testing.assert_allclose(gyro_of(path, gyro_unit="deg/s"), MOTION.gyro, atol=1e-5)


def test_bare_numbers_wait_for_their_columns_and_none_is_lost():
    with closing(Station.fed("board")) as station:
        station.feed(lines_of(ROWS, None).encode())
        assert "--columns time,gx,gy,gz,ax,ay,az" in warning(station, "unreadable-lines")
        given = {"columns": station.table_reading.missing["columns"].proposal}
        assert not station.table_preview(given).missing and not station.status().samples
        station.configure(**given)
        wait_until(lambda: station.status().samples == len(ROWS))
        assert "unreadable-lines" not in dict(station.status().warnings)


@pytest.mark.parametrize(
    "before", [lines_of(ROWS[:, 1:], None), lines_of(ROWS, None)], ids=["other rows", "reset"]
)
def test_a_header_that_comes_late_is_taken(before):
    with closing(Station.fed("board")) as station:
        station.feed(3 * before.encode())
        assert "--columns" in warning(station, "unreadable-lines")
        station.feed(lines_of(ROWS).encode())
        wait_until(lambda: station.status().samples >= len(ROWS))
        assert station.table_reading.names == NAMES


def test_no_row_of_a_long_burst_is_lost():
    board = text_board.TextBoard("board", OrderedStream((records := []).append), TableOptions)
    rows = np.tile(ROWS, (40, 1))
    rows[:, 0] = 20 * np.arange(len(rows))
    board.take(None, labelled(rows).encode(), 0)
    board.tick(0)
    assert np.count_nonzero(np.concatenate(records)["kind"] == Kind.IMU) == len(rows)


def test_a_second_recording_holds_the_units_and_the_attitude(tmp_path):
    rows = np.hstack([ROWS, np.degrees(MOTION.angles()) * (1, -1, -1)])
    names, path = (*NAMES, "roll", "pitch", "yaw"), tmp_path / "second.tlog"
    with closing(Station.fed("board")) as station:
        station.feed(labelled(rows[:200], names).encode())
        wait_until(lambda: station.status().samples == 200)
        station.start_recording(path)
        station.feed(labelled(rows[200:], names).encode())
    np.testing.assert_allclose(gyro_of(path, gyro_unit="deg/s"), MOTION.gyro[200:], atol=1e-5)
    pitch = groundstation.analyze(path).columns["ref_pitch_deg"]
    np.testing.assert_allclose(pitch[1:], np.degrees(MOTION.angles()[201:, 1]), atol=0.01)


@pytest.mark.parametrize("second", [labelled, lines_of], ids=["labels", "another header"])
def test_a_board_that_gets_a_new_sketch_is_read_afresh(second, tmp_path):
    with closing(Station.fed("board", record=(path := tmp_path / "board.tlog"))) as station:
        station.feed(lines_of(ROWS[:200]).encode())
        wait_until(lambda: station.status().samples == 200)
        station.feed(second(ROWS[200:, ::-1], NAMES[::-1]).encode())
        wait_until(lambda: station.status().samples == len(ROWS))
    np.testing.assert_allclose(gyro_of(path), MOTION.gyro, atol=1e-5)


def test_mavlink_after_lines_of_numbers_is_taken_as_it_is():
    with closing(Station.fed("board")) as station:
        station.feed(lines_of(ROWS[:30], None).encode())
        wait_until(lambda: station.table_reading)
        station.feed(Aircraft(Flight()).advance(2))
        wait_until(lambda: station.status().samples and station.table_reading is None)
        assert station.status().vehicle.autopilot == "ardupilot"


def test_text_with_too_few_numbers_is_not_blamed_on_the_baud_rate():
    board = text_board.TextBoard("COM3", None, TableOptions)
    board.take(None, b"roll:1.0,pitch:2.0\n" * 5, 0)
    assert "“roll:1.0,pitch:2.0”" in board.explain_text().text
    board.take(None, bytes(range(256)) * 3, 0)
    assert board.explain_text() is None
