import math

import pytest

from groundstation import formatting


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("degrees", {48.64: "48.6°", 9.996: "10.0°", -1.154: "-1.15°", 0.0999: "0.10°", 0.0424: "0.042°"}),
        ("degrees", {0.0004: "<0.001°", 0: "0.00°", None: "-", math.nan: "-"}),
        ("hertz", {400.2: "400 Hz", 9.96: "10 Hz", 12.5: "12.5 Hz", 3.94: "3.9 Hz", 4.0: "4 Hz", None: "-"}),
        ("percent", {12.5: "1,250%", 0.0996: "10%", 0.05: "5%", 0.0154: "1.5%", 0: "0%", 1e-9: "<0.001%"}),
        ("scientific", {3.14e-16: "3.1e-16", 0.00999: "0.010", 2.44: "2.4", 0: "0", math.inf: "inf"}),
        ("clock", {59.96: "0:59", 62: "1:02", 3662.5: "1:01:02", -1: "0:00"}),
        ("duration", {0.02: "20 ms", 0.9999: "1 s", 2.5: "2.5 s", 1020: "17 min"}),
        ("size", {12_000: "12 kB", 999_600: "1.0 MB", 16e9: "16.0 GB"}),
        ("times", {1: "once", 2: "twice", 1200: "1,200 times"}),
    ],
)
def test_each_unit_at_the_edges_of_its_rounding(unit, expected):
    assert {value: getattr(formatting, unit)(value) for value in expected} == expected


def test_rounding_carries_into_the_minutes_and_leaves_no_negative_zero():
    assert formatting.clock(59.96, 1) == "1:00.0"
    assert formatting.degrees(-0.2, 0) == "0°"
