"""The answer, its one table and the warnings that matter, as the terminal prints them."""

import json
import math
from dataclasses import replace

from groundstation.export.first_page import first_page, first_page_of_all
from groundstation.export.jsonlines import json_line
from groundstation.export.tables import point_scores
from groundstation.export.terminal import page_text, warning_lines, wrapped
from groundstation.session.settings import Settings
from tests.support.summaries import AWKWARD_TEXTS, judged, score

NORMALIZERS = ("taylor", "sqrt3", "sqrt2", "rotation", "bisector", "gram-schmidt", "polar")


def tables_in(text):
    return sum(line.startswith("  ---") for line in text.splitlines())


def rows_of(flight):
    return {frozenset(row[0].split(", ")): row[1] for row in first_page(flight).table.rows}


def test_json_is_strict_and_on_one_line():
    line = json_line({"a": [math.nan, {"b": -math.inf}], "text": "旋回\n\u2028"})
    assert line.isascii() and "\n" not in line
    assert json.loads(line) == {"a": [None, {"b": None}], "text": "旋回\n\u2028"}


def test_the_answer_comes_before_its_one_table_and_no_other_ranking():
    flight = judged({"polar": score(0.1)}, usual=score(2), labels=["start", "climb"])
    text = page_text(first_page(flight))
    assert flight.verdict.best == ["polar"] and "losest" not in text and tables_in(text) == 1
    words = " ".join(text.split())
    assert words.index(flight.firmware.headline) < words.index("---")


def test_methods_that_give_the_same_figures_share_a_row():
    added = {"taylor": 1.2, "sqrt2": 1.21, "sqrt3": 1.2, "gram-schmidt": 1.3, "polar": 0.2}
    rows = rows_of(judged(added=added | {"rotation": None, "bisector": None}))
    assert rows[frozenset({"taylor", "sqrt2", "sqrt3"})] == "1.20°"
    assert rows[frozenset({"gram-schmidt"})] == "1.30°"
    assert rows[frozenset({"rotation", "bisector"})] == "diverged"


def test_a_method_over_the_limit_never_shares_the_row_of_one_under_it():
    flight = judged(added=dict.fromkeys(NORMALIZERS, 1.005) | {"polar": 0.996})
    assert rows_of(flight)[frozenset({"polar"})] == "0.99°"


def test_the_advised_row_is_the_headlines_recipe_and_the_quaternion_is_last_and_not_ranked():
    plain = first_page(judged(added={"quaternion": 0.1})).table
    assert plain.rows[plain.advised_row][0].startswith("taylor, ")
    assert plain.rows[-1][:2] == ["quaternion (not ranked)", "0.10°"]
    page = first_page(judged(added=dict.fromkeys(NORMALIZERS, 2) | {"second-order": 0.25}))
    assert page.table.rows[page.table.advised_row][:2] == ["taylor + second-order step", "0.25°"]
    assert "0.25°" in page.headline


def test_with_the_loop_off_the_one_table_is_of_one_step_for_each_sample():
    flight = judged({"taylor": score(48.6)}, settings=Settings(loop_rate=None))
    assert rows_of(flight)[frozenset({"taylor"})] == "48.6°"
    assert tables_in(page_text(first_page(flight))) == 1


def test_no_score_against_the_attitude_that_the_motion_came_from():
    flight = judged()
    from_attitude = replace(flight, firmware=replace(flight.firmware, motion="attitude"))
    assert "RMS" in page_text(first_page(flight)) and "RMS" not in page_text(first_page(from_attitude))


def test_a_command_is_never_split_between_lines():
    command = "`groundstation export-c taylor --step second-order`"
    assert all(command in wrapped(f"{'word ' * count}{command} prints it.") for count in range(20))


def test_a_row_of_every_method_fits_80_columns_uncut():
    text = page_text(first_page(judged(added=dict.fromkeys(NORMALIZERS, 179.9))))
    table = text[text.index("  ---") :]
    assert max(map(len, text.splitlines())) <= 80 and all(name in table for name in NORMALIZERS)


def test_a_refusal_has_no_table():
    flight = judged(labels=["start", "climb"], duration_s=0.2)
    text = page_text(first_page(flight))
    assert flight.firmware.advice is None and tables_in(text) == 0 and "adds" not in text


def test_warnings_that_cannot_change_the_answer_are_only_named():
    page = first_page(judged(warnings=["no-gps", "damaged", "no-magnetometer", "saturation"]))
    saturation, damaged, lesser = warning_lines(page)
    assert "About saturation. Mend it." in saturation and "About damaged." in damaged
    assert "no-gps, no-magnetometer" in lesser and "About" not in lesser


def test_a_slow_imu_does_not_matter_where_the_answer_came_from_the_attitude():
    flight = judged(warnings=["low-rate"])
    from_attitude = replace(flight, firmware=replace(flight.firmware, motion="attitude"))
    assert (len(first_page(flight).warnings), len(first_page(from_attitude).warnings)) == (1, 0)


def test_the_terminal_shows_text_and_obeys_none():
    text = page_text(first_page(judged(labels=[*AWKWARD_TEXTS, "\x1b[2J"], log="\x1b]0;x\a.tlog")))
    assert "\x1b" not in text and r"\x1b[2J" in text
    assert all(label.replace("\n", r"\n") in text for label in AWKWARD_TEXTS)


def test_several_flights_get_one_answer_one_table_and_each_warning_once():
    flights = [
        judged(added={"taylor": 1.5}, log="a/x.bin", warnings=["damaged"]),
        judged(log="b/x.bin", warnings=["damaged", "no-gps"]),
        judged(duration_s=0.2, log="c/y.bin"),
    ]
    page, advice = first_page_of_all(flights, failed=1), flights[0].firmware.advice
    assert [(row[1], row[-1]) for row in page.table.rows] == [
        (advice, "a/x.bin"),
        ("taylor", "b/x.bin"),
        ("(too short)", "y.bin"),
    ]
    assert advice in page.headline and "both flights that could be judged" in page.headline
    assert "both flights is" in first_page_of_all(flights[:2]).headline
    assert tables_in(page_text(page)) == 1 and "1 more log could not be analyzed" in page_text(page)
    assert [warning.text for warning in page.warnings] == ["Damaged in a/x.bin and b/x.bin. Mend it."]


def test_a_test_point_does_not_blame_its_method_for_an_error_from_before_the_switch():
    flight = judged(labels=("start", "gust", "roll"))  # the method's own lane adds 0.5° in each
    actives = (score(0.2), score(2.0), score(2.0, resets=1))
    points = [replace(p, active=a) for p, a in zip(flight.summary.test_points, actives, strict=True)]
    summary = replace(flight.summary, test_points=points)
    lines = first_page(replace(flight, summary=summary)).test_points
    added = ["0.20°", "0.50°", "0.50°"]
    assert [line.partition(" adds ")[2][:5] for line in lines] == added
    assert [row[4] for row in point_scores(summary).rows] == added
