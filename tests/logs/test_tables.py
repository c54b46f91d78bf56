"""Tables in the forms that people save, read back against the motion that they were written from."""

import gzip
import io
import pickle
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import groundstation
from cy_core.mavlink.records import Kind
from groundstation.cli.analyze import analyze as analyze_command
from groundstation.export.files import check_output
from groundstation.export.job import Job
from groundstation.logs.formats import open_log, preview
from groundstation.logs.listing import find_logs
from groundstation.logs.table import log as table_log
from groundstation.logs.table.names import heading_of
from groundstation.logs.table.reading import FlagsNeeded
from groundstation.problems import InputError
from groundstation.session.settings import Settings
from tests.support.boards import NAMES, Z_UP, G, labelled, lines_of, rocked

MOTION = rocked()
ROWS = MOTION.printed()
PLAIN = lines_of(ROWS)
BARE_NAMES = ("t", "gx", "gy", "gz", "ax", "ay", "az")


@pytest.fixture
def read(saved):
    def records_of(text, kind=Kind.IMU, **settings):
        log = open_log(saved(text if isinstance(text, bytes) else text.encode()), settings)
        records = np.concatenate([block.records for block in log.blocks()])
        records_of.damage = log.damage
        return records[records["kind"] == kind]

    return records_of


def assert_is_the_motion(samples, motion=MOTION, within=1e-3):
    np.testing.assert_allclose(samples["time"] - samples["time"][0], motion.time - motion.time[0], atol=1e-6)
    np.testing.assert_allclose(samples["values"][:, :6], np.hstack([motion.gyro, motion.accel]), atol=within)


def with_lines(text, inserted):
    lines = text.splitlines(keepends=True)
    for place, line in sorted(inserted.items(), reverse=True):
        lines.insert(place, line)
    return "".join(lines)


def with_clock(stamps, name="time"):
    return lines_of([(stamp, *row[1:]) for stamp, row in zip(stamps, ROWS, strict=True)], (name, *NAMES[1:]))


def time_of_day(seconds, form="{:02}:{:02}:{:06.3f}"):
    return [form.format(int(s // 3600 % 24), int(s // 60 % 60), s % 60) for s in np.round(seconds, 3)]


UNITS_ROW = "time,gx,gy,gz,ax,ay,az\nms,°/s,°/s,°/s,g,g,g\n" + lines_of(ROWS, None)
FORMS = {
    "commas": PLAIN,
    "spaces after commas": lines_of(ROWS, separator=", "),
    "tabs": lines_of(ROWS, separator="\t", end="\t\r\n"),
    "aligned with spaces": pd.read_csv(io.StringIO(PLAIN)).to_string(index=False),
    "bars": lines_of(ROWS, separator=" | ", end="\r"),
    "decimal commas": lines_of(ROWS, separator=";").replace(".", ","),
    "decimal commas and spaces": lines_of(ROWS, separator=" ").replace(".", ","),
    "decimal commas and spaced commas": lines_of(ROWS, separator=", ").replace(".", ","),
    "decimal commas in quotes": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', PLAIN),
    "a whole number beside quotes": re.sub(
        r"(-?\d+)\.(\d+)", r'"\1,\2"', lines_of(np.insert(ROWS, 1, 7, axis=1), (NAMES[0], "n", *NAMES[1:]))
    ),
    "grouped thousands": lines_of([(f"{row[0]:,.0f}", *row[1:]) for row in ROWS], separator=";"),
    "negatives in brackets": re.sub(r"-([\d.]+)(?=[,\n])", r"(\1)", PLAIN),
    "tuples": "".join(f"{tuple(row)}\n" for row in [NAMES, *ROWS.tolist()]),
    "units after numbers": "".join(
        "t: {:.0f} ms, gx: {} dps, gy: {} dps, gz: {} dps, ax: {}g, ay: {}g, az: {}g\n".format(*row)
        for row in ROWS.tolist()
    ),
    "row numbers": pd.read_csv(io.StringIO(PLAIN)).to_csv(),
    "other order and case": lines_of(ROWS[:, ::-1], [name.upper() for name in NAMES[::-1]]),
    "text columns": lines_of([("$IMU", *row, '"a, b"') for row in ROWS], ("id", *NAMES, "note")),
    "labels": labelled(ROWS),
    "labels and spaces": labelled(ROWS, form="{} = {:.12g}", separator=" "),
    "labels for three": "".join(
        "ms:{:.0f} gyro:{},{},{} acc:{},{},{}\n".format(*row) for row in ROWS.tolist()
    ),
    "labels of axes": labelled(ROWS, ("ms", "Gyro: X", "Y", "Z", "Accel: X", "Y", "Z"), "{}: {:.12g}", ", "),
    "JSON lines": pd.read_csv(io.StringIO(PLAIN)).to_json(orient="records", lines=True),
    "Serial Monitor": "".join(f"14:08:06.818 -> {line}\n" for line in PLAIN.splitlines()),
    "units in a second row": UNITS_ROW,
    "sensors above axes": "Time,Gyro,,,Accel,,\nms,X,Y,Z,X,Y,Z\n" + lines_of(ROWS, None),
    "header as a comment": "# " + lines_of(ROWS, separator=" "),
    "no units": lines_of(ROWS, BARE_NAMES),
    "title and notes": with_lines(
        PLAIN, {0: "Flight 3, 2024-05-01\n\n", 1: "IMU ready\n", 9: "# 1, 2, 3, 4, 5, 6, 7\n", 20: ",,,,,,\n"}
    ),
    "calibration first": "offsets: 1 2 3 4 5 6\n" * 90 + PLAIN,
    "header again": with_lines(PLAIN, {100: PLAIN.partition("\n")[0] + "\n"}),
    "cut at both ends": "12,gz:0.04\n" + labelled(ROWS) + "time_ms:10000,gx_dps:0.",
    "first stamp cut": "80,1,2,3,0,0,1\n" + lines_of(ROWS, None) + ",".join(NAMES),
    "no last line end": PLAIN.rstrip(),
    "padding": PLAIN.encode() + bytes(5000),
    "UTF-8 with a mark": UNITS_ROW.encode("utf-8-sig"),
    "UTF-16": UNITS_ROW.encode("utf-16"),
    "UTF-16 without a mark": UNITS_ROW.encode("utf-16-be"),
    "Windows": UNITS_ROW.replace("\n", "\r\n").encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode()),
    "seconds": with_clock(MOTION.time),
    "microseconds that wrap": with_clock((1e6 * MOTION.time + 2**32 - 5e6).round() % 2**32),
    "signed microseconds": with_clock((1e6 * MOTION.time - 5e6).round() % 2**32 - 2**31),
    "16-bit milliseconds": with_clock((ROWS[:, 0] + 60_000) % 2**16),
    "nanoseconds": with_clock([str(1403636579 * 10**9 + round(1e9 * s)) for s in MOTION.time]),
    "over midnight": with_clock(time_of_day(86395 + MOTION.time)),
    "with a date": with_clock(time_of_day(50 + MOTION.time, "2024-05-01T{:02}:{:02}:{:06.3f}Z")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(read, form):
    assert_is_the_motion(read(FORMS[form]))
    assert not read.damage


SI = np.column_stack([1e6 * MOTION.time, MOTION.gyro, MOTION.accel])
PROGRAMS = {
    "x-io": lines_of(
        ROWS * (1e-3, *[1] * 6),
        [
            "Time (s)",
            *(f"Gyroscope {axis} (deg/s)" for axis in "XYZ"),
            *(f"Accelerometer {axis} (g)" for axis in "XYZ"),
        ],
    ),
    "EuRoC": lines_of(
        SI * (1e3, *[1] * 6),
        [
            "#timestamp [ns]",
            *(f"w_RS_S_{axis} [rad s^-1]" for axis in "xyz"),
            *(f"a_RS_S_{axis} [m s^-2]" for axis in "xyz"),
        ],
    ),
    "ulog2csv": lines_of(
        np.insert(SI, 4, 4000, axis=1),
        [
            "timestamp",
            *(f"gyro_rad[{index}]" for index in range(3)),
            "gyro_integral_dt",
            *(f"accelerometer_m_s2[{index}]" for index in range(3)),
        ],
    ),
    "blackbox_decode": lines_of(
        [(count, 1e3 * row[0], 5, *row[1:], "ANGLE_MODE|BARO", 0) for count, row in enumerate(ROWS)],
        [
            *("loopIteration", "time (us)", "axisP[0]"),
            *(f"gyroADC[{index}] (deg/s)" for index in range(3)),
            *(f"accSmooth[{index}] (g)" for index in range(3)),
            *("flightModeFlags (flags)", "rxSignalReceived"),
        ],
        ", ",
    ),
}


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_headers_of_other_programs_give_the_units(read, saved, program):
    assert_is_the_motion(read(PROGRAMS[program]))
    origins = preview(saved(PROGRAMS[program].encode())).origins
    assert origins["gyro_unit"] == origins["accel_unit"] == "header"


@pytest.mark.parametrize(
    "name", ["gyro_bias_x_deg_s", "gyro_integral_dt", "exact.roll_deg", "vehicle_time_s", "temp", "axisP[0]"]
)
def test_other_columns_are_not_taken_for_sensors(name):
    assert heading_of(name) is None


def test_the_example_sketch_names_every_unit():
    sketch = (Path(__file__).parents[2] / "examples" / "imu_lines" / "imu_lines.ino").read_text()
    units = dict(heading_of(label)[:2] for label in re.findall(r'",?(\w+):"', sketch))
    assert units == {"time": "us"} | {f"a{axis}": "g" for axis in "xyz"} | {
        f"g{axis}": "deg/s" for axis in "xyz"
    }


def test_our_own_csv_opens_with_the_vehicles_attitude_and_can_be_written_again(read, saved, tmp_path):
    angles = np.degrees(MOTION.angles())
    table = saved(lines_of(np.hstack([ROWS, angles]), (*NAMES, "roll", "pitch", "yaw")).encode(), "board.txt")
    Job(table, csv=str(export := tmp_path / "out.csv"), sensors=True, all_methods=True).run(lambda _: None)
    assert_is_the_motion(read(export.read_bytes()), within=2e-3)
    stated = read(export.read_bytes(), Kind.EULER)
    np.testing.assert_allclose(stated["values"][-100:, :3], MOTION.angles()[-100:], atol=1e-3)

    check_output(export)
    with pytest.raises(InputError, match="it is a flight log"):
        check_output(table)
    assert find_logs(tmp_path).logs.count(table) == 1 and export not in find_logs(tmp_path).logs


Z_UP_ANGLES = MOTION.angles() * Z_UP
ON_ITS_SIDE = Rotation.from_euler("x", 90, degrees=True)


@pytest.mark.parametrize("angles", [MOTION.angles(), Z_UP_ANGLES], ids=["aircraft", "z up"])
@pytest.mark.parametrize("unit", [np.degrees, np.array])
def test_the_convention_of_the_boards_attitude_is_found(read, angles, unit):
    text = lines_of(np.hstack([ROWS, unit(angles)]), (*NAMES, "roll", "pitch", "yaw"))
    np.testing.assert_allclose(read(text, Kind.EULER)["values"][:, :3], MOTION.angles(), atol=1e-9)


def test_the_attitude_of_a_sensor_on_its_side_is_turned_with_it(read):
    sensors = np.hstack([ON_ITS_SIDE.inv().apply(vectors) for vectors in (MOTION.gyro, MOTION.accel)])
    angles = (Rotation.from_euler("x", np.pi) * MOTION.attitude * ON_ITS_SIDE).as_euler("ZYX")[:, ::-1]
    text = lines_of(np.column_stack([MOTION.time, sensors, angles]), (*BARE_NAMES, "roll", "pitch", "yaw"))
    assert_is_the_motion(read(text, axes="x,-z,y"))
    np.testing.assert_allclose(
        read(text, Kind.EULER, axes="x,-z,y")["values"][:, :3], MOTION.angles(), atol=1e-6
    )


def test_an_empty_cell_is_no_attitude_and_nan_is_one_that_failed(read):
    angles = (
        [("", "", "")] * 100 + np.degrees(MOTION.angles())[100:300].tolist() + [("nan", "ovf", "nan")] * 100
    )
    text = lines_of(
        [(*row, *own) for row, own in zip(ROWS, angles, strict=True)], (*NAMES, "roll", "pitch", "yaw")
    )
    assert np.isnan(read(text, Kind.EULER)["values"][:, 1]).tolist() == [False] * 200 + [True] * 100


def test_rows_that_share_a_stamp_are_spread_however_the_file_is_cut(read, monkeypatch):
    text = with_clock(time_of_day(np.floor(MOTION.time + 1e-6), "{:02}:{:02}:{:02.0f}"))
    whole = read(text)
    np.testing.assert_allclose(whole["time"][:-50], MOTION.time[:-50], atol=1e-9)
    monkeypatch.setattr(table_log, "BLOCK_BYTES", 777)
    assert read(text).tobytes() == whole.tobytes()


def test_a_clock_that_restarts_is_a_reboot_even_after_a_moment(saved):
    text = lines_of(ROWS[:60]) + PLAIN + "IMU ready\n" + PLAIN
    summary = groundstation.analyze(saved(text.encode())).summary
    assert (summary["boots"], summary["imu"]["samples"]) == (3, 60 + 2 * len(ROWS))


def test_broken_lines_are_left_out_and_counted(read):
    lines = PLAIN.splitlines(keepends=True)
    broken = {
        1: "n/a" + lines[1][4:],
        50: lines[50][9:],
        60: lines[60].strip() + lines[61],
        70: lines[70].replace(".", "x", 1),
    }
    assert_is_the_motion(read(with_lines(PLAIN, broken)))
    assert read.damage[0].startswith("4 of its lines could not be read")


@pytest.mark.parametrize(
    "line", ["#N/A,1,2,3,0,0,1", "#REF!,1,2,3,0,0,1", "990" + ",#DIV/0!" * 6, "#N/A," * 7]
)
def test_a_spreadsheets_failed_formula_is_a_broken_row_and_no_comment(read, line):
    assert_is_the_motion(read(with_lines(PLAIN, {50: f"{line}\n", 60: "#NOTE: 1,2,3,4,5,6,7 #N/A\n"})))
    assert read.damage == [f"1 of its lines could not be read, the first being {line!r}"]


COUNTS = lines_of(np.hstack([ROWS[:, 4:] * 16384, ROWS[:, 1:4] * 131]).round(), None, "\t")
COUNTS_FLAGS = {"columns": "ax,ay,az,gx,gy,gz", "sample_rate": 50, "gyro_unit": 131, "accel_unit": 16384}


def test_a_point_among_whole_numbers_is_a_decimal_in_seconds_and_else_between_thousands(read):
    counts = np.column_stack([ROWS[:, 1:4] * 131, ROWS[:, 4:] * 16384]).round()
    rows = [
        (f"{s:.3f}", *(f"{n:,.0f}".replace(",", ".") for n in row))
        for s, row in zip(MOTION.time, counts, strict=True)
    ]
    assert_is_the_motion(
        read(lines_of(rows, ("Time (s)", *BARE_NAMES[1:]), ";"), gyro_unit=131, accel_unit=16384)
    )


def test_a_page_with_some_numbers_is_no_table(saved):
    page = saved(("<p>A page</p>\n" * 50 + "C 1.5 2 3 4 5 6\n" * 20).encode() * 5)
    check_output(page)
    with pytest.raises(InputError, match="is not a flight log"):
        open_log(page)


def test_the_command_says_how_a_table_was_read_and_what_flew(saved):
    arguments = [str(saved(PLAIN.encode())), "--airframe", "Plane"]
    output = " ".join(CliRunner().invoke(analyze_command, arguments).output.split())
    assert (
        "Read as From the header: clock in ms, gyro in °/s, accelerometer in g. From the data: z up" in output
    )
    assert "Aircraft plane" in output and "At 50 Hz" in output


def test_bare_counts_ask_for_every_flag_at_once_and_open_with_them(read):
    with pytest.raises(FlagsNeeded) as refusal:
        read(COUNTS)
    text = str(pickle.loads(pickle.dumps(refusal.value)))
    first_row = COUNTS.partition("\n")[0].replace("\t", " ")
    wanted = (first_row, "--columns ax,ay,az,gx,gy,gz", "--sample-rate", "--gyro-unit", "--accel-unit 16384")
    assert [words for words in wanted if words not in text] == []
    assert_is_the_motion(read(COUNTS, **COUNTS_FLAGS))


def test_one_label_before_both_sensors_gives_neither_a_unit(read):
    text = "".join(f"a/g:\t{line}\n" for line in COUNTS.splitlines())
    with pytest.raises(FlagsNeeded, match="--accel-unit 16384"):
        read(text, **COUNTS_FLAGS | {"accel_unit": None})
    assert_is_the_motion(read(text, **COUNTS_FLAGS))


def test_the_serial_monitors_stamps_propose_a_rate_for_rows_with_no_clock(read):
    lines = labelled(ROWS[:, 1:], BARE_NAMES[1:]).splitlines(keepends=True)
    stamps = time_of_day(3599 + MOTION.time)
    text = "".join(f"{s} -> {line}{s} -> 24 C\n" for s, line in zip(stamps, lines, strict=True))
    with pytest.raises(FlagsNeeded, match=r"give --sample-rate 50\.$"):
        read(text)
    assert_is_the_motion(read(text, sample_rate=50))
    with pytest.raises(FlagsNeeded, match="without a clock the motion cannot show it"):
        read("".join(lines))


STILL = rocked(still_s=99).printed()


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (lines_of(STILL, BARE_NAMES), "gyro_unit"),
        (lines_of(ROWS * (1, 2, 2, 2, 1, 1, 1), BARE_NAMES), "gyro_unit"),
        (
            PLAIN.replace("gx_dps", "gx_rad_s").replace(PLAIN.partition("\n")[2], lines_of(STILL, None)),
            "gyro_unit",
        ),
        (lines_of(ROWS * (1, 1, 1, 1, 1000, 1000, 1000), BARE_NAMES), "accel_unit"),
        (with_clock(ROWS[:, 0] * 25), "time_unit"),
        (with_clock(MOTION.time / 60, "time (min)"), "time_unit"),
        (with_clock(range(len(ROWS)), "Packet number"), "sample_rate"),
        (with_clock(ROWS[::-1, 0]), "sample_rate"),
        (with_clock(27 + np.arange(len(ROWS)) // 40 / 10, "T"), "time_unit"),
        (with_clock(ROWS[:, 0], "f"), "columns"),
        (lines_of(np.insert(ROWS, 1, 27.8, axis=1), ("f", "t", *NAMES[1:])), "columns"),
        (lines_of(ROWS, "abcdefh"), "columns"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_is_not_sure_is_asked_for(read, text, flag):
    with pytest.raises(FlagsNeeded, match=f"--{flag.replace('_', '-')}") as refusal:
        read(text)
    assert list(refusal.value.reading.missing) == [flag]


def test_the_gyros_unit_is_found_after_a_long_rest_and_with_an_axis_reversed(saved):
    rows = rocked(70, still_s=60).printed() * (1, 1, -1, 1, 1, 1, 1)
    assert preview(saved(lines_of(rows, BARE_NAMES).encode())).units.gyro_unit == "deg/s"


def test_a_flag_wins_over_the_header_and_the_summary_says_so(saved):
    wrong = saved(lines_of(SI, NAMES).encode())
    result = groundstation.analyze(wrong, sensors=True, time_unit="µs", gyro_unit="rad/s", accel_unit="m/s2")
    assert result.summary["read_as"] == (
        "As given: clock in µs, gyro in rad/s, accelerometer in m/s². From the data: z down."
    )
    np.testing.assert_allclose(result.columns["gyro_y_deg_s"], np.degrees(MOTION.gyro[:, 1]), atol=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines_of([]), "fewer than two rows"),
        (lines_of(ROWS[:, :4], NAMES[:4]), "each sample as one line"),
        (
            "Acceleration X: 0.1, Y: 0.2, Z: 9.8\nRotation X: 0, Y: 0, Z: 0\n\n" * 20,
            "each sample as one line",
        ),
        (PLAIN.replace(".", ","), "decimal commas"),
        (PLAIN + lines_of(ROWS[:, ::-1], NAMES[::-1]), "second header"),
        (PLAIN + PLAIN.replace("dps", "rad_s"), "second header"),
        (lines_of(np.ones((5, 1001)), None), "the limit is 1,000"),
        (PLAIN + "1," * 2_000_000, "line of more than 1 MB"),
        (PLAIN + lines_of(np.tile(ROWS, (2, 1)), None).replace(".", ".0."), "cannot be read than rows"),
        ("\x00H Product:Blackbox flight data recorder\n", "blackbox_decode --unit-rotation deg/s"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"columns": "time,gx,gy,gz,ax,ay"}, "lack az"),
        ({"columns": "gx,gy,gz,ax,ay,az,mx"}, "lack my, mz"),
        ({"columns": "tme,gx,gy,gz,ax,ay,az"}, "Did you mean time"),
        ({"columns": "gx,gx,gy,gz,ax,ay,az"}, "gx twice"),
        ({"time_unit": "min"}, "s, ms, us, ns"),
        ({"sample_rate": 0}, "from 0.1"),
        ({"airframe": "boat"}, "multirotor, plane, other"),
    ],
)
def test_bad_settings_say_what_to_write(settings, cure):
    with pytest.raises(ValueError, match=cure):
        Settings(**settings)


def test_folders_and_archives_give_their_tables(saved, tmp_path):
    table, bare = saved(PLAIN.encode(), "card/LOG1.TXT"), saved(COUNTS.encode(), "card/LOG2.TXT")
    saved(lines_of(ROWS, "abcdefh").encode(), "card/battery.csv")
    found = find_logs(tmp_path / "card")
    assert found.logs == [table] and [str(bare) in note for note in found.skipped] == [True]

    with zipfile.ZipFile(archive := tmp_path / "card.zip", "w") as packed:
        packed.write(bare, bare.name)
        packed.writestr("notes.txt", "windy")
    assert groundstation.analyze(archive, **COUNTS_FLAGS).summary["imu"]["samples"] == len(ROWS)


@given(st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 30), st.binary(max_size=8)), max_size=8))
def test_any_damage_gives_rows_or_a_clear_error(tmp_path_factory, edits):
    text = PLAIN[:1500].encode()
    for at, size, new in edits:
        text = text[:at] + new + text[at + size :]
    (path := tmp_path_factory.getbasetemp() / "damaged.csv").write_bytes(text)
    try:
        records = np.concatenate([block.records for block in open_log(path).blocks()])
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert 2 <= np.count_nonzero(records["kind"] == Kind.IMU) <= PLAIN[:1500].count("\n") + 1


@pytest.mark.parametrize(
    ("name", "samples", "taken", "settings"),
    [
        ("xio-fusion.csv.xz", 13_514, "z up", {}),
        ("witmotion.txt", 684, "time of day", {}),
        ("ulog2csv-sensor_combined.csv.xz", 37_989, "z down. From the data: clock in µs", {}),
        ("serial-plotter.txt", 1500, "gyro in °/s, accelerometer in g, z up", {}),
        ("counts-no-header.txt", 1500, "z up", COUNTS_FLAGS),
        (
            "rocket-DATALOG.TXT.xz",
            6150,
            "clock in ms",
            {"columns": "time,ax,ay,az,mx,my,mz,gx,gy,gz", "gyro_unit": 14.375},
        ),
    ],
)
def test_real_tables(flight_logs, name, samples, taken, settings):
    path = flight_logs / "boards" / name
    summary = groundstation.analyze(path, **settings).summary
    assert summary["imu"]["samples"] == samples and taken in summary["read_as"]
    if settings:
        assert preview(path).missing.keys() == settings.keys()


def test_a_real_table_agrees_with_pandas(flight_logs, read):
    path = flight_logs / "boards" / "xio-fusion.csv.xz"
    theirs, ours = pd.read_csv(path).to_numpy(), read(path.read_bytes())
    scales = np.concatenate([Z_UP * np.pi / 180, Z_UP * G, Z_UP / 100])
    np.testing.assert_allclose(ours["values"], theirs[:, 1:] * scales, rtol=1e-14)
    np.testing.assert_allclose(ours["time"], theirs[:, 0], rtol=1e-14)
