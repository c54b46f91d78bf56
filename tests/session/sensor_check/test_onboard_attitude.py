"""The sensors agree with each other, and the board's own attitude does not."""

import numpy as np
import pytest

import groundstation
from tests.support.moved_board import Board, at_rest, named_mistakes, viewed
from tests.support.streams import ARDUPILOT, as_tlog, codes
from tests.support.turning import warning

FAILED = "onboard-attitude-failed"
BOARD = Board.moved(seconds=25)


def from_then_on(time_s, attitude):
    return BOARD.but(attitude=np.where(BOARD.times[:, None] < time_s, BOARD.attitude, attitude))


def test_a_filter_with_the_misprinted_sign(flight_logs):
    summary, columns = groundstation.analyze(flight_logs / "boards/filter-broken.tlog")
    assert codes(summary["warnings"]) == [FAILED, "no-gps"]
    assert 2 < warning(summary, FAILED)["start_s"] < 4.5  # it is stuck at level, and the rocking begins then
    assert "at 0:03, in a turn of" in warning(summary, FAILED)["text"]
    assert {score["tilt_rms_deg"] for score in summary["methods"].values()} == {None}
    assert summary["verdict"]["outcome"] == FAILED
    assert np.isnan(columns["tilt_error_deg"][columns["time_s"] > 10]).all()
    assert summary["firmware"]["outcome"] == "under-limit"  # the advice rests on the sensors alone


@pytest.mark.parametrize(("attitude", "diagnosis"), [(np.nan, "nan"), (BOARD.attitude[600], "astray")])
def test_it_says_when_and_in_what_motion(attitude, diagnosis):
    (notice,) = named_mistakes(from_then_on(12, attitude).records()).values()
    assert (notice.code, notice.diagnosis) == (FAILED, diagnosis)
    assert notice.extent.first_s == pytest.approx(12, abs=0.5)
    fastest = np.degrees(np.linalg.norm(BOARD.gyro[550:675], axis=1).max())
    assert float(notice.cause.split("a turn of ")[1].split("°")[0]) == pytest.approx(fastest, rel=0.15)


def test_the_flight_before_the_failure_is_still_scored(tmp_path):
    board, path = from_then_on(12, 0), tmp_path / "board.tlog"
    path.write_bytes(as_tlog(board.frames()))
    before = groundstation.analyze(path, end=11).summary
    assert FAILED not in codes(before["warnings"])
    assert before["methods"]["exact"]["tilt_rms_deg"] < 1
    history = viewed(board.records()).history
    assert history.scores(0, 11)["exact"].tilt_rms_deg < 1
    assert history.scores(0, 25)["exact"].tilt_rms_deg is None


def test_a_failed_attitude_supplies_no_motion(tmp_path):
    path, wild = tmp_path / "board.tlog", np.random.default_rng(1).uniform(-1, 1, BOARD.attitude.shape)
    path.write_bytes(as_tlog(from_then_on(12, wild).frames()))
    summary = groundstation.analyze(path, motion="attitude").summary
    assert FAILED in codes(summary["warnings"])
    taylor = summary["firmware"]["methods"]["taylor"]
    assert taylor["worst_time_s"] < 12
    assert taylor["added_error_max_deg"] < 0.2

    path.write_bytes(as_tlog(from_then_on(0, wild).frames()))
    assert groundstation.analyze(path, motion="attitude").summary["firmware"]["advice"] is None


def test_a_slow_drift_at_rest():
    board = Board.moved(at_rest, 40)
    (notice,) = named_mistakes(board.but(attitude=np.outer(board.times, [0.02, 0, 0])).records()).values()
    assert notice.code == FAILED
    assert "while hardly turning" in notice.cause


@pytest.mark.parametrize("factors", [(1, -1, -1), (57.3, 57.3, 57.3)])
def test_an_attitude_in_another_convention_is_not_blamed_on_the_sensors(factors):
    assert list(named_mistakes(BOARD.but(attitude=BOARD.attitude * factors).records())) == [FAILED]


def test_one_message_without_numbers_is_no_failure():
    attitude = BOARD.attitude.copy()
    attitude[500] = np.nan
    assert not named_mistakes(BOARD.but(attitude=attitude).records())


@pytest.mark.parametrize("roll_deg", [100, 135, 180])
def test_an_attitude_that_is_stuck_on_its_back_is_no_mounting(roll_deg):
    stuck = np.radians([roll_deg, 0, 0]) + np.random.default_rng(0).normal(0, 1e-3, BOARD.attitude.shape)
    assert list(named_mistakes(BOARD.but(attitude=stuck).records())) == [FAILED]


def test_an_autopilot_is_still_watched_late_in_a_long_flight():
    board = Board.moved(seconds=150, hz=25)
    shrunk = np.where(board.times[:, None] < 131, board.attitude, board.attitude * 0.3)
    notice = named_mistakes(board.but(attitude=shrunk).records(autopilot=ARDUPILOT))[FAILED]
    assert notice.extent.first_s == pytest.approx(131, abs=1.5)
    assert notice.cause.startswith("The autopilot's attitude went astray")
