"""The answer for whole logs: what it rests on, and when there is none."""

import math

import numpy as np
import pytest

from groundstation.analysis.flight import judge_flight
from groundstation.simulator import Flight, write_tlog
from tests.support.marked import write_recording
from tests.support.streams import Sender, as_tlog


def firmware(path, start=None, end=None, **overrides):
    return judge_flight(path, overrides, start=start, end=end).result.firmware


@pytest.fixture(scope="module")
def flips(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("logs") / "a.tlog", 25, scenario="flips", rate=100)


def test_the_lowest_rate_is_where_a_run_of_the_whole_flight_crosses_the_limit(flips):
    lowest = firmware(flips).methods["taylor"].lowest_loop_rate_hz
    enough, slower = (firmware(flips, loop_rate=rate) for rate in (lowest, 0.8 * lowest))
    assert (enough.loop_rate_from, enough.advice) == ("--loop-rate", "taylor")
    assert slower.methods["taylor"].added_error_worst_case_deg > 1 and slower.advice != "taylor"
    better = slower.better_step
    cured = firmware(flips, loop_rate=0.8 * lowest, step=better.step).methods["taylor"]
    assert cured.added_error_max_deg == pytest.approx(better.added_error_max_deg, rel=0.1)
    assert cured.added_error_worst_case_deg == pytest.approx(better.added_error_worst_case_deg, rel=0.1)


def test_a_span_is_a_part_of_the_whole_flights_run(flips):
    whole = firmware(flips).methods["taylor"]
    part = firmware(flips, start=whole.worst_time_s - 3)
    assert part.methods["taylor"].added_error_max_deg == whole.added_error_max_deg
    assert "in this part of the flight" in part.headline
    assert part.methods["taylor"].added_error_rms_deg > whole.added_error_rms_deg


def test_a_loop_too_slow_for_the_motion_is_not_cured_by_the_exact_step(flips):
    assert "misses the motion itself" in firmware(flips, loop_rate=4, step="exact").text


def test_the_rate_is_the_one_asked_for_or_logged_or_usual(tmp_path):
    with (log := tmp_path / "a.tlog").open("wb") as file:
        write_tlog(Flight("turns", personality="plane", rate=40), file, 400)
    assumed = firmware(log)
    assert (assumed.loop_rate_hz, assumed.loop_rate_from) == (50, "assumed")
    late = Sender().send("PARAM_VALUE", param_id=b"SCHED_LOOP_RATE", param_value=300, param_type=9)
    log.write_bytes(log.read_bytes() + as_tlog([late]))
    logged = firmware(log)
    assert (logged.loop_rate_hz, logged.loop_rate_from) == (300, "SCHED_LOOP_RATE")
    assert logged.methods == firmware(log, loop_rate=300).methods != assumed.methods
    assert firmware(log, loop_rate=100).loop_rate_hz == 100


@pytest.mark.parametrize(
    ("heartbeat", "parameter", "rate_hz"),
    [
        ({"autopilot": 3, "type": 2}, None, 400),
        ({"autopilot": 3, "type": 1}, None, 50),
        ({"autopilot": 3, "type": 1}, b"Q_ENABLE", 300),
        ({"autopilot": 3, "type": 20}, None, 300),
        ({"autopilot": 12, "type": 2}, None, 200),
    ],
)
def test_the_usual_rate_is_that_of_the_kind_of_vehicle(tmp_path, heartbeat, parameter, rate_hz):
    sender, log = Sender(), tmp_path / "a.tlog"
    frames = [sender.send("HEARTBEAT", **heartbeat), *(sender.imu(step / 50) for step in range(200))]
    frames += [sender.send("PARAM_VALUE", param_id=parameter, param_value=1)] if parameter else []
    log.write_bytes(as_tlog(frames))
    assert (firmware(log).loop_rate_hz, firmware(log).loop_rate_from) == (rate_hz, "assumed")


def test_both_logs_of_one_flight_get_the_same_advice(flight_logs):
    fast, slow = (firmware(flight_logs / f"sitl/copter-flips-200hz.{kind}") for kind in ("tlog", "bin"))
    assert (fast.advice, fast.loop_rate_hz) == (slow.advice, slow.loop_rate_hz) == ("taylor", 400)
    for key in ("added_error_worst_case_deg", "lowest_loop_rate_hz"):
        assert getattr(fast.methods["taylor"], key) == pytest.approx(
            getattr(slow.methods["taylor"], key), rel=0.15
        )


def test_the_filters_correction_does_not_decide_the_advice(flight_logs):
    log = flight_logs / "sitl/plane-turns-50hz.tlog"
    usual, classic = firmware(log), firmware(log, correction="classic")
    assert usual.advice == classic.advice == "polar"
    assert (usual.recipe.method, usual.recipe.step) == ("taylor", "second-order")
    assert (classic.recipe.method, classic.recipe.step) == ("taylor", "second-order")


def test_a_crash_is_named_and_the_answer_is_given_without_it_too(flight_logs):
    log = flight_logs / "onboard/copter33_flight_3imu_fast.bin"
    result, before = firmware(log), firmware(log, end=226)
    assert "an impact at 3:47" in result.headline and "Without that moment" in result.details[0]
    assert before.moment.cause is before.without_upsets is None
    for name, method in result.without_upsets.methods.items():
        assert method.added_error_max_deg == pytest.approx(before.methods[name].added_error_max_deg, rel=0.02)


def test_a_saturated_gyro_is_named_and_only_opens_the_answer_if_it_decided(tmp_path):
    sender, log = Sender(), tmp_path / "a.tlog"
    times = np.arange(0, 80, 0.02)
    rates = np.clip(60_000 * np.exp(-(((times - 70) / 0.2) ** 2)), 0, 32767).astype(int).tolist()
    frames = [sender.imu(t, xgyro=rate, ygyro=900) for t, rate in zip(times.tolist(), rates, strict=True)]
    log.write_bytes(as_tlog([sender.heartbeat(), *frames]))
    result = firmware(log, loop_rate=200)
    assert (result.moment.cause, result.without_upsets.advice) == ("saturated-gyro", "taylor")
    assert "a saturated gyro at 1:09 included" in result.headline and result.is_rough
    result = firmware(log, loop_rate=2000, step="second-order")
    assert "saturated" not in result.headline and "was a saturated gyro at 1:09" in result.text


def spinning(path, *spins, heard=lambda time: True, jolt_s=None):
    """Each spin is its time and its fastest rate, in rad/s on each axis."""
    sender, times = Sender(), np.arange(4000) / 50
    rates = sum(rate * np.exp(-(((times - at_s) / 0.5) ** 2)) for at_s, rate in spins)
    frames = [
        sender.imu(t, xgyro=rate, ygyro=rate, zgyro=rate, xacc=7000 * (t == jolt_s))
        for t, rate in zip(times.tolist(), (1000 * rates).astype(int).tolist(), strict=True)
        if heard(t)
    ]
    path.write_bytes(as_tlog([sender.heartbeat(), *frames]))
    return path


def test_hard_flying_after_an_impact_counts_in_the_answer_without_it(tmp_path):
    rest = firmware(spinning(tmp_path / "a.tlog", (20, 20), (45, 8), jolt_s=20)).without_upsets
    alone = firmware(spinning(tmp_path / "b.tlog", (45, 8)))
    assert rest.left_out_s == [(19, 24)] and rest.advice == alone.advice != "taylor"
    assert rest.methods["polar"].added_error_max_deg == pytest.approx(
        alone.methods["polar"].added_error_max_deg, rel=0.05
    )


def test_the_answer_says_when_it_did_not_see_much_of_the_flight(tmp_path):
    result = firmware(spinning(tmp_path / "a.tlog", (41, 8), heard=lambda time: time % 10 < 2))
    assert "gaps in the data may hide harder flying" in result.text


@pytest.mark.parametrize("values", [{"xgyro": math.nan, "zacc": -9.8}, {"zacc": 0}])
def test_an_imu_that_sends_nothing_usable_gives_no_advice(tmp_path, values):
    sender, log = Sender(), tmp_path / "a.tlog"
    frames = [sender.send("HIGHRES_IMU", time_usec=20_000 * step, **values) for step in range(1, 500)]
    log.write_bytes(as_tlog([sender.heartbeat(), *frames]))
    result = firmware(log)
    assert result.advice is result.methods["taylor"].added_error_max_deg is None
    assert "a working IMU" in result.text


@pytest.mark.parametrize(("count", "spacing_s", "outcome"), [(20, 0.02, "too-short"), (20, 5, "too-slow")])
def test_no_advice_comes_with_a_reason_and_no_figures(tmp_path, count, spacing_s, outcome):
    sender, log = Sender(), tmp_path / "a.tlog"
    log.write_bytes(as_tlog([sender.heartbeat(), *(sender.imu(1 + n * spacing_s) for n in range(count))]))
    result = firmware(log)
    assert (result.outcome, result.advice, result.recipe, result.is_rough) == (outcome, None, None, False)
    assert result.headline.startswith("No advice: ") and result.methods["taylor"].added_error_max_deg is None


def test_progress_rises_to_the_end_and_cancels_by_raising(flips):
    shares = []
    judge_flight(flips, {}, sweep_rates=[25], progress=shares.append)
    assert shares == sorted(shares) and shares[0] < 0.4 and shares[-1] == 1

    def cancel(share):
        if share > 0.5:
            raise KeyError

    with pytest.raises(KeyError):
        judge_flight(flips, {}, sweep_rates=[25], progress=cancel)
