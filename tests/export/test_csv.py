import csv
import io
import itertools
import math
from decimal import Decimal

import numpy as np
import pandas
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from groundstation.export.cells import Style, format_lines
from groundstation.export.csv import CsvWriter
from tests.support.summaries import AWKWARD_TEXTS, LANES, rows

HEADER = (
    "time_s,vehicle_time_s,method,roll_deg,pitch_deg,yaw_deg,orthogonality_error,"
    "ref_roll_deg,ref_pitch_deg,ref_yaw_deg,tilt_error_deg,heading_error_deg,event,"
    "added_error_deg,tilt_uncertainty_deg\n"
)


def written(*blocks, all_methods=False):
    file = io.BytesIO()
    writer = CsvWriter(file, LANES, all_methods)
    for block in blocks:
        writer(block)
    return file.getvalue()


def cell(value, style):
    return format_lines(np.array([[value]]), bytes([style]), []).decode().rstrip("\n")


def test_no_rows_give_the_header_alone():
    assert written(rows(2).between(0, 0)).decode() == HEADER


def test_pandas_reads_what_scipy_computes():
    block = rows(200)
    table = pandas.read_csv(io.BytesIO(written(block, all_methods=True)))
    assert len(table.columns) == 15 + 7 * 10
    assert table["method"].tolist() == [LANES[index] for index in block.samples["method"]]
    np.testing.assert_allclose(table["vehicle_time_s"], block.samples["vehicle_time"], rtol=0, atol=6e-7)
    for prefix, lane in (("", -1), ("polar.", LANES.index("polar"))):
        angles = Rotation.from_matrix(block.matrices[:, lane]).as_euler("ZYX", degrees=True)
        names = [f"{prefix}{angle}_deg" for angle in ("yaw", "pitch", "roll")]
        errors = block.errors[:, lane]
        np.testing.assert_allclose(table[names], angles, rtol=0, atol=6e-7)
        np.testing.assert_allclose(table[f"{prefix}orthogonality_error"], errors["orthogonality"], rtol=6e-7)
        for error in ("tilt", "heading", "added"):
            np.testing.assert_allclose(
                table[f"{prefix}{error}_error_deg"], np.degrees(errors[error]), atol=6e-7
            )
    reference = Rotation.from_matrix(block.samples["reference"][::2].reshape(-1, 3, 3))
    np.testing.assert_allclose(table["ref_yaw_deg"][::2], reference.as_euler("ZYX", True)[:, 0], atol=6e-7)


def test_a_cell_with_no_value_is_empty():
    assert written(rows(2)).splitlines()[-1].split(b",")[7:13] == [b""] * 6


@given(st.lists(st.integers(0, 5000), max_size=5))
def test_the_bytes_do_not_depend_on_the_blocks(cuts):
    edges = [0, *sorted(cuts), 5000]
    assert written(*(LONG.between(*pair) for pair in itertools.pairwise(edges))) == LONG_WRITTEN


LONG = rows(5000, dict.fromkeys((0, 17, 4095, 4096, 4999), "marker: here"))
LONG_WRITTEN = written(LONG)


def test_marker_text_stays_whole():
    notes = {index: f"marker: {text}" for index, text in enumerate([*AWKWARD_TEXTS, "a\r\nb", "x" * 50_000])}
    data = written(rows(len(notes), notes))
    assert pandas.read_csv(io.BytesIO(data))["event"].tolist() == list(notes.values())
    assert [row["event"] for row in csv.DictReader(io.StringIO(data.decode(), newline=""))] == [
        *notes.values()
    ]


def test_text_that_no_reader_could_take_is_spelled_out():
    assert written(rows(1, {0: "marker: a\0b\udcff"})).count(b'"marker: a\\x00b\\udcff",')


@given(st.floats(-1e14, 1e14))
@example(0.9999999)
@example(-1e-9)
@example(1_700_000_000.000001)
def test_fixed_numbers_are_rounded_to_six_decimals(value):
    text = cell(value, Style.FIXED)
    assert abs(Decimal(text) - Decimal(value)) <= Decimal("0.5000001e-6")
    assert len(text.partition(".")[2]) == 6
    assert text != "-0.000000"


def test_scientific_numbers_are_those_of_printf():
    random = np.random.default_rng(1)
    powers = [float(f"1e{power}") for power in range(-300, 309)]
    values = [
        0.0,
        9.9999999e-5,
        -1.7e308,
        *powers,
        *np.nextafter(powers, 0),
        *10 ** random.uniform(-300, 300, 5000),
    ]
    assert [cell(value, Style.SCIENTIFIC) for value in values] == [f"{value:.6e}" for value in values]


def test_what_does_not_fit_a_fixed_cell():
    assert [cell(value, Style.FIXED) for value in (-1e300, math.inf, math.nan)] == ["-1.000000e+300", "", ""]


def test_an_index_of_no_text_is_refused():
    with pytest.raises(ValueError, match="no index"):
        format_lines(np.array([[1.0]]), bytes([Style.TEXT]), [b"only"])
