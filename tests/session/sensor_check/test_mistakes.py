"""Each mistake is named, and the cure that is named really mends it."""

import itertools
import re

import numpy as np
import pytest

import groundstation
from cy_core.mavlink.records import Kind, Option
from groundstation.analysis.flight import judge_flight
from groundstation.export.first_page import first_page_of_all
from groundstation.logs.commands import CommandWriter, command_records
from groundstation.session.settings import Settings
from groundstation.telemetry.streams import stream_number
from tests.support.moved_board import Board, G, at_rest, named_mistakes, viewed
from tests.support.scoring import records_of
from tests.support.streams import as_tlog, codes

BOARD = Board.moved()
BARE = BOARD.but(compass=None, attitude=None)
TURNS = [
    ",".join(sign + axis for sign, axis in zip(signs, order, strict=True))
    for order in itertools.permutations("xyz")
    for signs in itertools.product(("", "-"), repeat=3)
][1:]
SENSORS = {"gyro": "gyro", "accelerometer": "accel", "compass": "compass"}


def flags_in(text):
    named = re.findall(r"--(gyro-unit|accel-unit|axes) (\S+?)\.?(?= |$)", text)
    return {flag.replace("-", "_"): value for flag, value in named}


def cured(board, cure):
    """The board after the first change to the firmware that the cure names, and its flags."""
    for sensor, turn in re.findall(r"the (\w+)'s \(x, y, z\) by \((.*?)\)", cure.partition("If that")[0]):
        board = board.turned(turn, SENSORS[sensor])
    return board, flags_in(cure)


def assert_restored(board, cure, original):
    board, flags = cured(board, cure)
    board = board.turned(flags.get("axes", "x,y,z"))
    assert np.array_equal(board.gyro, original.gyro), cure
    assert np.array_equal(board.accel, original.accel), cure


@pytest.mark.parametrize(
    ("name", "code", "flags"),
    [
        ("gyro-in-degrees", "wrong-units", {"gyro_unit": "deg/s"}),
        ("gyro-scale", "wrong-units", {"gyro_unit": "0.0349066"}),
        ("accel-in-g", "wrong-units", {"accel_unit": "g"}),
        ("z-up", "wrong-axes", {"axes": "x,-y,-z"}),
    ],
)
def test_the_named_flag_gives_the_sound_log_back(flight_logs, name, code, flags):
    summary, _ = groundstation.analyze(flight_logs / f"boards/{name}.tlog")
    assert [each for each in codes(summary["warnings"]) if not each.startswith("no-")] == [code]
    assert flags_in(summary["warnings"][0]["text"]) == flags
    assert (summary["firmware"]["outcome"], summary["firmware"]["advice"]) == ("wrong-units", None)
    assert summary["firmware"]["methods"]["taylor"]["added_error_max_deg"] is None

    mended, columns = groundstation.analyze(flight_logs / f"boards/{name}.tlog", **flags)
    _, sound = groundstation.analyze(flight_logs / "boards/sound.tlog")
    assert all(each.startswith("no-") for each in codes(mended["warnings"]))
    assert mended["firmware"]["outcome"] == "under-limit"
    assert np.abs(columns["roll_deg"] - sound["roll_deg"]).max() < 0.05


def test_raw_counts_are_named_without_an_exponent():
    (notice,) = named_mistakes(BOARD.but(accel=BOARD.accel * 16384).records()).values()
    assert "reads gravity as 16,400 g" in notice.text


def test_among_several_logs_wrong_axes_are_not_called_wrong_units(flight_logs):
    flights = [judge_flight(flight_logs / f"boards/{name}.tlog", {}).result for name in ("z-up", "sound")]
    assert [row[1] for row in first_page_of_all(flights).table.rows] == ["(wrong units or axes)", "taylor"]


@pytest.mark.parametrize("turn", TURNS[::3])
def test_any_mounting_is_mended_by_its_flag(turn):
    board = BOARD.turned(turn)
    (notice,) = named_mistakes(board.records()).values()
    assert (notice.code, "firmware" in notice.cure) == ("wrong-axes", False)
    assert_restored(board, notice.cure, BOARD)
    assert not named_mistakes(board.records(), **flags_in(notice.cure))


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("turn", ["x,-y,z", "x,y,-z", "y,x,z", "y,x,-z", "z,x,y"])
def test_one_sensor_alone_needs_a_change_to_the_firmware(sensor, turn):
    board = BOARD.turned(turn, SENSORS[sensor])
    (notice,) = named_mistakes(board.records()).values()
    assert (notice.code, notice.diagnosis, flags_in(notice.cure)) == ("wrong-axes", sensor, {})
    assert_restored(board, notice.cure, BOARD)
    assert not named_mistakes(cured(board, notice.cure)[0].records())


def test_a_reversed_axis_is_named_with_no_compass_and_no_attitude():
    (notice,) = named_mistakes(BARE.turned("x,-y,z", "gyro").records()).values()
    assert notice.cause == "The gyro's y axis is reversed."


def test_where_two_sensors_could_be_the_wrong_one_both_cures_are_given():
    (notice,) = named_mistakes(BARE.turned("-x,-y,z", "gyro").records()).values()
    assert "have different axes" in notice.cause
    assert notice.cure.count("by (-x, -y, z)") == 2


def test_mistakes_that_come_together_are_mended_together():
    board = BOARD.turned("x,-y,-z").turned("-x,y,z", "gyro")
    counts = board.but(gyro=np.degrees(board.gyro) * 131, accel=board.accel / G * 16384)
    found = named_mistakes(counts.records())
    assert flags_in(found["wrong-units"].cure) == {"gyro_unit": "131", "accel_unit": "16384"}
    assert_restored(board, found["wrong-axes"].cure, BOARD)


def test_the_cure_for_a_wrong_flag_replaces_that_flag():
    board = BOARD.turned("y,x,-z")
    board = board.but(gyro=np.degrees(board.gyro))
    found = named_mistakes(board.records(), gyro_unit=16.4, axes="x,-y,-z")
    assert flags_in(" ".join(notice.cure for notice in found.values())) == {
        "gyro_unit": "deg/s",
        "axes": "y,x,-z",
    }


def test_swapped_columns_of_a_table_are_mended_by_naming_them(tmp_path):
    path, swapped = tmp_path / "board.csv", BOARD.turned("y,x,z", "gyro")
    header = "time (s),gx (rad/s),gy (rad/s),gz (rad/s),ax,ay,az,mx,my,mz"
    np.savetxt(
        path,
        np.c_[BOARD.times, swapped.gyro, BOARD.accel, BOARD.compass],
        "%.5f",
        ",",
        header=header,
        comments="",
    )
    assert "--columns" in groundstation.analyze(path).summary["warnings"][0]["text"]
    mended = groundstation.analyze(path, columns="time,gy,gx,gz,ax,ay,az,mx,my,mz").summary
    assert "wrong-axes" not in codes(mended["warnings"])


@pytest.mark.parametrize("factor", [0, 1e-19, 1e30])
@pytest.mark.parametrize("sensor", SENSORS.values())
@pytest.mark.filterwarnings("error")
def test_whatever_the_numbers_the_named_flags_are_valid(sensor, factor):
    view = viewed(BOARD.but(**{sensor: getattr(BOARD, sensor) * factor}).records())
    flags = view.session.sensor_check.findings().flags
    assert Settings(**flags).accel_unit == flags.get("accel_unit")


def test_one_axis_with_a_scale_of_its_own():
    (notice,) = named_mistakes(BOARD.but(gyro=BOARD.gyro * [1, 2, 1]).records()).values()
    assert notice.code == "wrong-units"
    assert float(re.search(r"divide the gyro's y by ([\d.]+)\.$", notice.cure)[1]) == pytest.approx(2, 0.02)


def test_at_rest_only_the_accelerometer_can_be_judged():
    board = Board.moved(at_rest, 6, attitude=False).turned("x,-y,-z")
    found = named_mistakes(board.but(gyro=np.degrees(board.gyro), accel=board.accel / G).records())
    assert flags_in(" ".join(notice.cure for notice in found.values())) == {
        "accel_unit": "g",
        "axes": "x,-y,-z",
    }


@pytest.mark.parametrize("name", ["sitl/plane-turns-50hz.tlog", "onboard/px4_115_flight_nogps.ulg"])
def test_in_flight_the_attitude_is_the_witness(flight_logs, name):
    records = records_of(flight_logs / name)
    doubled, reversed_y = records.copy(), records.copy()
    doubled["values"][records["kind"] == Kind.IMU, :3] *= 2
    reversed_y["values"][records["kind"] == Kind.IMU, 1] *= -1
    assert not named_mistakes(doubled, **flags_in(named_mistakes(doubled)["wrong-units"].cure))
    assert named_mistakes(reversed_y)["wrong-axes"].cause == "The gyro's y axis is reversed."


def test_a_flight_with_no_witness_asks_for_the_check_by_hand(flight_logs):
    records = records_of(flight_logs / "flown/nano-trefoil.tlog.xz")
    records = records[records["kind"] != Kind.QUATERNION]
    records["values"][records["kind"] == Kind.IMU, :3] *= 57.3
    view = viewed(records)
    notices = view.health.warnings(view.session, 100)
    assert "wrong-units" not in dict(notices)
    assert sum("slowly by hand" in notice.cure for notice in notices) == 1


@pytest.mark.parametrize("mending", ["setting", "reboot"])
def test_a_mistake_that_is_mended_on_the_way_holds_only_until_then(mending):
    wrong = BOARD.but(gyro=np.degrees(BOARD.gyro))
    if mending == "setting":
        later = [
            command_records({"set": {"gyro_unit": "deg/s"}}),
            wrong.but(times=BOARD.times + 20).records(),
        ]
    else:
        later = [BOARD.records()]
    view = viewed(wrong.records(), *later)
    status = view.status_at(view.session.time_s, "board", view.session.conditions)
    assert "wrong-units" not in dict(status.warnings)
    earlier = next(notice for notice in status.earlier_warnings if notice.code == "wrong-units")
    assert earlier.extent.last_s == pytest.approx(20, abs=1.1)
    assert view.history.scores(30, 40)["exact"].tilt_rms_deg < 1


def test_the_answer_for_a_recording_that_was_mended_live_rests_on_the_rest(tmp_path):
    board = Board.moved(seconds=40)
    frames = board.but(gyro=np.degrees(board.gyro)).frames()
    frames.insert(len(frames) // 2, CommandWriter(1).pack({"set": {"gyro_unit": "deg/s"}}))
    (tmp_path / "board.tlog").write_bytes(as_tlog(frames))
    mended, throughout = (
        groundstation.analyze(tmp_path / "board.tlog", **flags).summary["firmware"]["methods"]["taylor"]
        for flags in ({}, {"gyro_unit": "deg/s"})
    )
    assert mended["worst_time_s"] > 20
    assert mended["added_error_max_deg"] == pytest.approx(throughout["added_error_max_deg"], rel=0.5)


def test_a_wrong_compass_alone_does_not_hold_back_the_answer(tmp_path):
    (tmp_path / "board.tlog").write_bytes(as_tlog(BOARD.turned("y,x,-z", "compass").frames()))
    summary = groundstation.analyze(tmp_path / "board.tlog").summary
    assert (codes(summary["warnings"])[0], summary["firmware"]["outcome"]) == ("wrong-axes", "under-limit")


def test_the_findings_do_not_depend_on_the_blocks():
    records = BOARD.but(gyro=BOARD.gyro * 3).records()
    whole, pieces = viewed(records), viewed(*np.array_split(records, 97))
    assert whole.session.sensor_check.findings() == pieces.session.sensor_check.findings()
    assert whole.session.sensor_check.findings().gyro_factor == pytest.approx(3, 0.01)


def test_raw_counts_open_with_their_units_and_their_zero_is_named(flight_logs):
    path = flight_logs / "real/udb2013_bench_rawcounts.tlog"
    summary, columns = groundstation.analyze(path, gyro_unit=131, accel_unit=3000)
    assert np.isfinite(columns["roll_deg"]).all()
    assert summary["warnings"][0]["cause"] == "The gyro reads 82°/s while the board lies still."
    assert not {"unknown-units", "onboard-attitude-failed"} & set(codes(summary["warnings"]))


def test_the_units_of_raw_counts_are_measured_but_not_taken():
    counts = BOARD.but(gyro=np.degrees(BOARD.gyro) * 0.0655, accel=BOARD.accel * 8.192).records()
    samples = counts["kind"] == Kind.IMU
    counts["stream"][samples], counts["options"][samples] = stream_number("RAW_IMU"), Option.UNITLESS
    assert not named_mistakes(counts)
    assert viewed(counts).session.sensor_check.findings().measured_flags == {
        "gyro_unit": 65.5,
        "accel_unit": 8192,
    }
