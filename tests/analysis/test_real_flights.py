"""The answer on real flights: beside real firmware, over slow radios, and wherever it is shown."""

import functools
import json
from contextlib import closing

import numpy as np
import pytest

import groundstation
from benchmarks.flights import FLIGHT_LOGS
from groundstation.analysis.flight import judge_flight
from groundstation.export.jsonlines import as_json
from groundstation.notices import Severity
from groundstation.replay.replay import Replay
from tests.support.scoring import records_of
from tests.support.streams import wait_until
from tests.support.thinning import answer_for, over_radio, with_attitude

pytestmark = pytest.mark.usefixtures("flight_logs")

FLIPS, PLANE = "sitl/copter-flips-200hz.tlog", "sitl/plane-turns-50hz.tlog"
AEROBATICS, CRASH = "radio/sik-fullrate.tlog.xz", "onboard/copter33_flight_3imu_fast.bin"
# The worst angle, in degrees, between the DCM code of AeroQuad 3.0.1 and of ArduPilot, each with its own
# gains, and the same code with an exact step. docs/methods.md gives the method.
REAL_FIRMWARE = {
    (FLIPS, 400): (0.19, 0.78),
    (FLIPS, 100): (1.2, 3.5),
    (PLANE, 400): (0.19, 0.17),
    (PLANE, 100): (0.95, 0.75),
    (AEROBATICS, 400): (2.5, 1.8),
    (AEROBATICS, 100): (10.6, 8.6),
    (CRASH, 400): (8.0, 7.0),
    (CRASH, 100): (38, 47),
}


@functools.cache
def records(log):
    return records_of(FLIGHT_LOGS / log)


@functools.cache
def whole(log, rate_hz):
    return answer_for(records(log), loop_rate=rate_hz)


def share(answer, log):
    return (
        answer.methods["taylor"].added_error_max_deg / whole(log, 100).methods["taylor"].added_error_max_deg
    )


@pytest.mark.parametrize(("log", "rate_hz"), REAL_FIRMWARE)
def test_the_worst_case_covers_real_firmware_and_is_not_far_above_it(log, rate_hz):
    taylor, real = whole(log, rate_hz).methods["taylor"], max(REAL_FIRMWARE[log, rate_hz])
    assert real < 1.3 * taylor.added_error_worst_case_deg + 0.15
    assert taylor.added_error_max_deg <= taylor.added_error_worst_case_deg < 3 * real


def test_the_lowest_loop_rate_is_enough_for_real_firmware():
    """On the flips, ArduPilot's code needs 320 Hz."""
    assert 320 <= whole(FLIPS, 400).methods["taylor"].lowest_loop_rate_hz < 3 * 320


def test_the_error_of_a_simple_correction_is_that_of_real_firmware():
    """Those firmwares are 10° to 14° out on the flips, and 28° on the plane."""
    flips, plane = whole(FLIPS, 400), whole(PLANE, 400)
    assert 10 < flips.simple_correction_tilt_rms_deg < 14
    assert plane.simple_correction_tilt_rms_deg == pytest.approx(28, rel=0.1)
    assert "Levelling by the accelerometer alone costs about 28°" in plane.text


@pytest.mark.parametrize("log", [FLIPS, PLANE, AEROBATICS])
@pytest.mark.parametrize(
    ("attitude_hz", "imu_hz", "rate_factor", "factor"), [(4, 2, 1, 1.5), (2, 2, 1, 2), (10, 0, 0, 2)]
)
def test_a_radio_gives_nearly_the_figure_of_the_whole_imu(log, attitude_hz, imu_hz, rate_factor, factor):
    answer = answer_for(over_radio(records(log), attitude_hz, imu_hz, 0.5, rate_factor), loop_rate=100)
    assert 1 / factor < share(answer, log) < factor and not answer.is_rough
    assert answer.motion == "attitude" and answer.motion_rate_hz == pytest.approx(attitude_hz, rel=0.05)
    assert answer.simple_correction_tilt_rms_deg is answer.without_upsets is None


def test_a_crash_between_two_samples_is_rough_and_says_which_way():
    answer = answer_for(over_radio(with_attitude(records(CRASH)), 4, 2), loop_rate=100)
    assert answer.is_rough and share(answer, CRASH) < 0.67 and answer.headline.startswith("A rough answer")
    assert "probably too low; the attitude at 10 Hz would mend that" in answer.text


@pytest.mark.parametrize(
    "log",
    [
        "real/copter2014_flight_clockoffset.tlog",
        "real/copter2015_flight_reboot.tlog",
        "real/copter2021_flight_tornrecord.tlog",
        "real/plane2012_flight_nomag.tlog",
        "radio/copter2024_flight_2hz.tlog.xz",
        "radio/plane2016_flight_2hz.tlog.xz",
    ],
)
def test_an_ordinary_radio_log_gets_advice_and_no_doubt_of_its_attitude(log):
    result = judge_flight(FLIGHT_LOGS / log, {"method": "taylor"}, for_people=True).result
    assert result.firmware.recipe and result.firmware.motion != "imu"
    grave = {warning.code for warning in result.summary.warnings if warning.severity is not Severity.NOTE}
    assert grave <= {"stale", "damaged"}


@pytest.mark.parametrize("log", [PLANE, "radio/elrs-recording.tlog.xz"])
def test_the_window_the_csv_and_both_keys_give_one_figure(log):
    settings = {"loop_rate": 100, "motion": "auto", "precision": "float32"}
    summary, columns = groundstation.analyze(FLIGHT_LOGS / log, all_methods=True, **settings)
    with closing(Replay(FLIGHT_LOGS / log, settings)) as replay:
        wait_until(lambda: replay.is_complete and replay.status().answer)
        assert (
            json.loads(json.dumps(as_json(replay.status().answer)))["methods"]
            == summary["firmware"]["methods"]
        )
    for name in ("taylor", "bisector", "polar"):
        figure = summary["firmware"]["methods"][name]["added_error_max_deg"]
        assert summary["methods"][name]["added_error_max_deg"] == pytest.approx(figure, rel=0.05)
        assert np.nanmax(columns[f"{name}.added_error_deg"]) == pytest.approx(figure, rel=0.05)
