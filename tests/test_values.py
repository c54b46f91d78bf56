import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation import values

METHODS = ["taylor", "sqrt3", "sqrt2", "gram-schmidt", "polar", "none"]
PARSERS = [
    values.parse_number,
    values.parse_angle,
    values.parse_percent,
    values.parse_rate,
    values.parse_time,
]
NUMBER_LIKE = st.text("0123456789.,:;+-_ eEhHzkmins%°\"'", max_size=12)
PADDING = st.text(" \t\u00a0\"'“”", max_size=3)


@pytest.mark.parametrize(
    ("parse", "meanings"),
    [
        (values.parse_number, {"2,5": 2.5, "0,001": 0.001, "1.000": 1, "−3": -3, "1e3": 1000, ",5": 0.5}),
        (values.parse_angle, {"12,8°": 12.8, "-3 deg": -3}),
        (values.parse_percent, {"5": 5, "7,5 %": 7.5}),
        (values.parse_rate, {"50Hz": 50, "12,5 hz": 12.5, "1kHz": 1000, "'400'": 400}),
        (values.parse_rates, {"50,25": (50, 25), "200Hz, 100Hz": (200, 100), "50; 12,5": (50, 12.5)}),
        (values.parse_rates, {"2,5": (2, 5), "1,100": (1, 100), "400": (400,)}),
        (values.parse_time, {"90s": 90, "1:30": 90, "1:30,5": 90.5, "1:01:02.5": 3662.5, "1:02,500": 62.5}),
        (values.parse_time, {"20ms": 0.02, "2 min": 120, "1m30s": 90, "1h 2min 3s": 3723, "1:90s": 150}),
    ],
)
def test_spellings(parse, meanings):
    assert {text: parse(text) for text in meanings} == meanings


@pytest.mark.parametrize("parse", PARSERS)
@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1,2,3", "1.000,5", "fast", "5 kg", "1 2"])
def test_what_is_no_number_is_refused_with_what_to_write(parse, text):
    with pytest.raises(ValueError, match=r"is not an? \w+: write"):
        parse(text)


@pytest.mark.parametrize("text", ["-5", "1:-5", "1:2:3:4", "1h30", "1:", "50Hz", "1e308:0"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(ValueError, match="is not a time"):
        values.parse_time(text)


@pytest.mark.parametrize("parse", PARSERS)
def test_a_comma_that_could_group_thousands_is_never_guessed_at(parse):
    with pytest.raises(ValueError, match=r"could mean 1500 or 1\.5:"):
        parse("1,500")


@given(st.sampled_from(PARSERS), NUMBER_LIKE | st.floats(0).map(repr))
def test_whatever_python_reads_as_a_number_keeps_its_meaning(parse, text):
    number = math.nan
    with suppress(ValueError):
        number = float(text)
    if 0 <= number < math.inf:
        assert parse(text) == number


@given(st.sampled_from(PARSERS), st.integers(0, 10**6), st.integers(0, 99), PADDING, PADDING)
def test_a_decimal_comma_and_stray_quotes_change_nothing(parse, whole, hundredths, before, after):
    assert parse(f"{before}{whole},{hundredths:02d}{after}") == float(f"{whole}.{hundredths:02d}")


@given(st.integers(0, 99), st.integers(0, 59), st.integers(0, 59))
def test_every_way_to_write_a_time_agrees(hours, minutes, seconds):
    total = 3600 * hours + 60 * minutes + seconds
    for text in (f"{hours}:{minutes:02d}:{seconds:02d}", f"{hours}h{minutes}m{seconds}s", f"{total} S"):
        assert values.parse_time(text) == total


@given(st.sampled_from(PARSERS), NUMBER_LIKE | st.text())
def test_any_text_is_a_finite_number_or_one_line_of_help(parse, text):
    try:
        assert math.isfinite(parse(text))
    except ValueError as error:
        assert "write" in str(error) and len(str(error).splitlines()) == 1


@given(st.sampled_from(METHODS), st.randoms(), st.sampled_from(["-", "_", " ", ""]), PADDING)
def test_a_name_is_found_in_any_case(name, random, dash, padding):
    text = "".join(random.choice([letter, letter.upper()]) for letter in name.replace("-", dash))
    assert values.parse_name(padding + text + padding, METHODS, "method") == name


@pytest.mark.parametrize(
    ("text", "ending"),
    [("Tailor", "none. Did you mean taylor?"), ("sqrt", "Did you mean sqrt3 or sqrt2?"), ("kalman", "none.")],
)
def test_a_near_miss_is_suggested_but_never_taken(text, ending):
    with pytest.raises(ValueError, match=f"unknown method '{text}': choose taylor") as caught:
        values.parse_name(text, METHODS, "method")
    assert str(caught.value).endswith(ending)


def test_names_that_differ_only_in_case_have_to_be_spelled_exactly():
    assert values.parse_name("Mine", ["mine", "Mine"], "method") == "Mine"
    with pytest.raises(ValueError, match="unknown method"):
        values.parse_name("MINE", ["mine", "Mine"], "method")
