"""The text form of a DataFlash log, as editors and spreadsheets save it."""

import csv
import io
import re

import pytest

from groundstation.logs.onboard import log as onboard
from groundstation.problems import InputError
from tests.support.onboard import LAYOUTS, as_text, records_of, states_of, stream_of, texts_of

MESSAGES = [
    ("PARM", 29_000_000, b"COMPASS_USE2", 1),
    ("PARM", 29_000_000, b"AHRS_TRIM_X", 0.025),
    ("PARM", 29_000_000, b"SCHED_LOOP_RATE", 1000),
    ("MSG", 29_000_000, b"ArduCopter V4.5.7 (2a3dc4b7)"),
    ("MODE", 29_000_000, b"Loiter", 5),
    ("MAG", 30_000_000, 0, 236, -1185, -150, 1),
    ("GPS", 30_000_000, 0, 3, -35.3632621, 149.1652374, 12.125, 270.5, 1),
    ("ATT", 30_000_000, -1.25, 0, 345.38),
    *[("IMU", 30_000_000 + 2500 * n, 0, 0.001 * n, -1.5e-05, 1.234, 0.25, 0, -9.773429) for n in range(8)],
]
CLEAN = as_text(LAYOUTS, MESSAGES)
ROWS = [re.split(", ?", line) for line in CLEAN.splitlines()]
WIDTH = max(map(len, ROWS))


def sheet(rows=ROWS, number=str, **dialect):
    """As a spreadsheet saves it: every row filled up to the same width."""
    cells = [[number(cell) if re.fullmatch(r"[-\d.e]+", cell) else cell for cell in row] for row in rows]
    file = io.StringIO()
    csv.writer(file, **dialect).writerows([*row, *[""] * (WIDTH - len(row))] for row in cells)
    return file.getvalue()


def decimal_comma(cell):
    return cell.replace(".", ",")


def grouped(thousands, point):
    return lambda cell: (
        cell if "e" in cell else f"{float(cell):,}".removesuffix(".0").translate({44: thousands, 46: point})
    )


SAVED = {
    **{
        name: ("\ufeff" + CLEAN).encode(name)
        for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
    },
    **{f"{name} without a mark": CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")},
    **{f"line ends {end!r}": CLEAN.replace("\r\n", end) for end in ("\n", "\r", "\r\r\n", " \t\n\n")},
    **{
        f"separator {sign!r}": CLEAN.replace(", ", sign) for sign in (",", ";", "; ", "\t", "|", " , ", "   ")
    },
    "no-break spaces": CLEAN.replace(", ", ",\u00a0"),
    **{f"sheet {sign!r}": sheet(delimiter=sign) for sign in ",;\t"},
    **{f"decimal commas {sign!r}": sheet(number=decimal_comma, delimiter=sign) for sign in ",;\t"},
    "decimal commas after spaces": re.sub(r"(?m)^(?!MSG).*", lambda line: decimal_comma(line[0]), CLEAN),
    "all quoted": sheet(quoting=csv.QUOTE_ALL),
    "spaces kept in quotes": sheet([line.split(",") for line in CLEAN.splitlines()], quoting=csv.QUOTE_ALL),
    "each line one cell": sheet([[line] for line in CLEAN.splitlines()]),
    "each line one cell of several": sheet([[line] for line in CLEAN.splitlines()], delimiter=";"),
    "thousands, English": sheet(number=grouped(",", ".")),
    "thousands, German": sheet(number=grouped(".", ","), delimiter=";"),
    "thousands, French": sheet(number=grouped("\u202f", ","), delimiter=";"),
    "thousands, Swiss": sheet(number=grouped("\u2019", "."), delimiter=";"),
    "exponents": sheet(number=lambda cell: f"{float(cell):.9E}"),
    "whole numbers with a point": sheet(number=lambda cell: str(float(cell))),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "row numbers": sheet([[str(number), *row] for number, row in enumerate(ROWS)]),
    "an added column": sheet([[*row, "7"] if row[0] == "IMU" else row for row in ROWS]),
    "notes above": "sep=,\nFlug über Köln\nIMU, the second one, was loose\n\n".encode("cp1252")
    + CLEAN.encode(),
    "long notes above": "A note.\n" * 20_000 + CLEAN,
    "indented": re.sub("(?m)^", "  ", CLEAN),
    "no final newline": CLEAN.rstrip(),
    "end mark of DOS": CLEAN.rstrip() + "\x1a",
    "hole and padding": bytes(70_000) + CLEAN.rstrip().encode() + bytes(3000),
    "erased memory": CLEAN.rstrip().encode() + b"\xff" * 3000,
}


def rounded(records):
    return [
        (*record[["time", "kind"]].tolist(), [f"{value:.9g}" for value in record["values"]])
        for record in records
    ]


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_file_s_records(opened, monkeypatch, way):
    expected = records_of(opened(CLEAN.encode()))
    assert stream_of(expected, "IMU")["values"][3, :6].tolist() == [
        0.003,
        -1.5e-05,
        1.234,
        0.25,
        0,
        -9.773429,
    ]
    monkeypatch.setattr(onboard, "BLOCK_BYTES", 1001)
    log = opened(SAVED[way] if isinstance(SAVED[way], bytes) else SAVED[way].encode())
    assert rounded(records_of(log)) == rounded(expected)
    assert log.notices == []


def test_decimal_commas_between_bare_commas_are_refused_by_name(opened):
    with pytest.raises(InputError, match=r"decimal commas.*semicolons"):
        records_of(opened(decimal_comma(CLEAN.replace(", ", ",")).encode()))


def test_numbers_that_a_spreadsheet_has_spoiled_are_refused_with_an_example(opened):
    with pytest.raises(InputError, match=r"IMU, 30000000, 0, .*-9\.773\.429.*spreadsheet"):
        records_of(opened(CLEAN.replace("-9.773429", "-9.773.429").encode()))


def test_stamps_that_a_spreadsheet_has_rounded_are_refused(opened):
    text = as_text(
        LAYOUTS, [(name, stamp + 2500 * n, *rest) for name, stamp, *rest in MESSAGES[-1:] for n in range(200)]
    )
    with pytest.raises(InputError, match=r"rounded the time stamps.*3\.00E\+07"):
        records_of(opened(re.sub(r"\b3\d{7}\b", lambda stamp: f"{int(stamp[0]):.2E}", text).encode()))


def test_lines_that_a_sort_has_put_above_the_formats_are_missed_aloud(opened):
    records_of(log := opened(f"{CLEAN.splitlines()[-2]}\n{CLEAN}".encode()))
    assert log.damage == ["1 of its lines have no format record (FMT) above them"]


def test_a_line_without_end_is_refused(opened):
    with pytest.raises(InputError, match="line of more than 1 MB"):
        records_of(opened(CLEAN.encode() + b"x" * (2 << 20)))


def test_a_message_keeps_its_commas(opened):
    text = as_text(LAYOUTS, [*MESSAGES, ("MSG", 31_000_000, b"Gimbal: 1, 2; and 3")])
    assert texts_of(records_of(opened(text.encode())))[-1] == (6, "Gimbal: 1, 2; and 3")


def test_an_old_log_with_named_modes_bad_lines_and_a_cut_last_line(opened):
    lines = [
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format",
        "FMT, 131, 31, IMU, Iffffff, TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ",
        "FMT, 132, 67, MSG, Z, Message",
        "FMT, 3, 6, MODE, Mh, Mode,ThrCrs",
        "MSG, ArduCopter V3.1.5 (3c57e771)",
        "MODE, AltHold, 450",
        "IMU, 1000, 0.1, 0.2, 0.3, 0, 0, -9.8",
        "IMU, 1020, 0.1, oops, 0.3, 0, 0, -9.8",
        "IMU, 1040, 0.1",
        "IMU, 1060, 0.1, 0.2, 0.3, 0, 0, -9.8",
        "MODE, LOITER, 450",
        "IMU, 1080, 0.1, 0.2, 0.3",
    ]
    log = opened("\n".join(lines).encode())
    records = records_of(log)
    assert stream_of(records, "IMU")["time"].tolist() == [1.0, 1.06]
    assert [mode for _, _, mode, _ in states_of(records)] == ["ALT_HOLD", "LOITER"]
    assert "2 of its lines" in log.notices[0].text and "oops" in log.notices[0].text


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [("IMU, 30002500", "IMU. 30002500", "1 of its lines"), ("GyrY", "Gyro Y", "IMU has no GyrY")],
)
def test_an_edit_that_costs_samples_is_never_silent(opened, right, wrong, cause):
    log = opened(CLEAN.replace(right, wrong).encode())
    assert len(stream_of(records_of(log), "IMU")) < 8
    assert cause in log.notices[0].text
