"""The small logs that stand for what users have reported."""

import pytest

from groundstation import analyze
from groundstation.problems import InputError
from tests.support.streams import analyze_log, codes

CLEAN = ("compass2.bin", "gps2.bin", "declination.bin", "latestart.bin", "lastsample.bin")


@pytest.mark.parametrize("name", [*CLEAN, "utf16.log", "cr.log", "deccomma.log"])
def test_it_gives_a_clean_flight(flight_logs, name):
    summary = analyze_log(flight_logs / "faults" / name)
    exact = summary["methods"]["exact"]
    assert summary["imu"]["samples"] == (700 if name == "utf16.log" else 1000)
    assert exact["tilt_rms_deg"] < 0.1 and exact["heading_rms_deg"] < 0.2
    assert codes(summary["warnings"]) == (["no-gps"] if name == "declination.bin" else [])


@pytest.mark.parametrize(
    ("name", "cause"), [("nofmt.bin", "format records .* missing"), ("zeros.bin", "only zeros")]
)
def test_it_is_refused_with_its_cause(flight_logs, name, cause):
    with pytest.raises(InputError, match=cause):
        analyze_log(flight_logs / "faults" / name)


def test_a_slow_gyro_filter_is_allowed_for(flight_logs):
    summary = analyze_log(flight_logs / "faults/gyrofilter.tlog")
    assert summary["methods"]["exact"]["tilt_rms_deg"] < 0.35 and summary["warnings"] == []


def test_a_gyro_that_wraps_gives_no_false_pass(flight_logs):
    wrapped, true = (analyze(flight_logs / f"faults/gyrowrap{end}.ulg").summary for end in ("", "-control"))
    assert "saturation" in codes(wrapped["warnings"]) and wrapped["firmware"]["outcome"] != "under-limit"
    added = [each["firmware"]["methods"]["polar"]["added_error_max_deg"] for each in (wrapped, true)]
    assert added[0] == pytest.approx(added[1], rel=0.05)


def test_px4_is_followed_by_highres_imu_though_scaled_imu_is_faster(flight_logs):
    summary = analyze_log(flight_logs / "faults/boardaxes.tlog")
    assert (summary["imu"]["message"], summary["imu"]["samples"]) == ("HIGHRES_IMU", 1000)
    assert summary["methods"]["exact"]["tilt_rms_deg"] < 0.1 and summary["warnings"] == []


def test_the_heading_carries_on_by_the_gyro_when_the_compass_freezes(flight_logs):
    summary = analyze_log(flight_logs / "faults/magfrozen.tlog")
    assert codes(summary["warnings"]) == ["compass-frozen"]
    assert summary["methods"]["exact"]["heading_rms_deg"] < 1
