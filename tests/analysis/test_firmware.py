import math

import numpy as np
import pytest

from cy_core.normalizers.costs import cost_of
from groundstation.analysis.figures import at_most
from groundstation.analysis.flight import judge_flight
from groundstation.simulator import Flight, write_tlog
from tests.support.marked import write_recording
from tests.support.streams import Sender, as_tlog
from tests.support.summaries import judged, score

NORMALIZERS = ("taylor", "sqrt3", "sqrt2", "rotation", "bisector", "gram-schmidt", "polar")


def firmware(path, start=None, end=None, **overrides):
    return judge_flight(path, overrides, start=start, end=end).result.firmware


@pytest.fixture(scope="module")
def flips(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("logs") / "a.tlog", 25, scenario="flips", rate=100)


def test_the_advice_is_the_cheapest_that_stays_under_the_limit():
    result = judged(added={"polar": 0.001}).firmware
    assert result.text.startswith(
        "At 400 Hz, taylor adds at most 0.10° on this flight, and is the cheapest that stays under 1°. "
        "It needs at least 140 Hz."
    )
    assert "1:01 (61.2 s)" in result.text and "400 Hz is assumed" in result.text
    assert "lower bound" in result.text and "safe" not in result.text
    result = judged(added={"taylor": 1.2, "second-order": 0.02}).firmware
    costs = {name: math.prod(cost.seconds for cost in cost_of(name).values()) for name in NORMALIZERS[1:]}
    assert result.advice == min(costs, key=costs.get)
    assert "when taylor, the cheapest, added 1.20°" in result.text
    assert "with a second-order step, taylor adds at most 0.02°" in result.text


def test_when_none_stays_under_the_limit_it_says_so_and_never_names_a_restarted_method():
    added = dict.fromkeys(NORMALIZERS, 9) | {"taylor": None, "polar": 3, "none": 0.01, "exact": 1e-9}
    result = judged(added=added).firmware
    assert (result.outcome, result.advice) == ("over-limit", "polar")
    assert "no normalizer stays under 1° on this flight: polar adds the least" in result.headline
    assert "--step exact" in result.headline
    result = judged(added=dict.fromkeys(NORMALIZERS)).firmware
    assert (result.outcome, result.advice) == ("all-diverged", None)


def test_a_method_of_unknown_cost_is_advised_only_where_no_other_will_do():
    assert judged({"mine": score()}, added={"mine": 0.001}).firmware.advice == "taylor"
    result = judged({"mine": score()}, added=dict.fromkeys(NORMALIZERS, 2)).firmware
    assert result.advice == "mine" and "cheapest that" not in result.headline


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rate_hz": 4}, "too slow to show the motion"),
        ({"warnings": ["low-rate"], "rate_hz": 25, "low_rate_share": 0.8}, "too slow to show the motion"),
        ({"warnings": ["unknown-units"]}, "no filter could run"),
        ({"duration_s": 0.2}, "no filter could run"),
    ],
)
def test_no_advice_comes_with_a_reason_and_no_figures(changes, words):
    result = judged(**changes).firmware
    assert result.advice is result.methods["taylor"].added_error_max_deg is None
    assert words in result.headline


def test_advice_needs_no_reference():
    assert judged(usual=score(None, None), reference=None).firmware.advice == "taylor"


def test_at_most_is_never_too_little_and_never_reaches_the_limit_from_below():
    assert [at_most(worst) for worst in (0, 0.111, 0.9951, 1, 17.21)] == [
        "0.01°",
        "0.12°",
        "0.9951°",
        "1.0°",
        "17.3°",
    ]


def test_the_lowest_rate_is_where_a_run_of_the_whole_flight_crosses_the_limit(flips):
    lowest = firmware(flips).methods["taylor"].lowest_loop_rate_hz
    enough, slower = (firmware(flips, loop_rate=rate) for rate in (lowest, 0.8 * lowest))
    assert (enough.loop_rate_from, enough.advice) == ("--loop-rate", "taylor")
    assert slower.methods["taylor"].added_error_max_deg > 1 and slower.advice != "taylor"
    better = slower.better_step
    cured = firmware(flips, loop_rate=0.8 * lowest, step=better.step)
    assert cured.methods["taylor"].added_error_max_deg == pytest.approx(better.added_error_max_deg, rel=0.1)


def test_a_span_is_a_part_of_the_whole_flights_run(flips):
    whole = firmware(flips).methods["taylor"]
    part = firmware(flips, start=whole.worst_time_s - 3)
    assert part.methods["taylor"].added_error_max_deg == whole.added_error_max_deg
    assert "in this part of the flight" in part.headline
    assert part.methods["taylor"].added_error_rms_deg > whole.added_error_rms_deg


def test_a_loop_too_slow_for_the_motion_is_not_cured_by_the_exact_step(flips):
    assert "misses the motion itself" in firmware(flips, loop_rate=4, step="exact").headline
    assert "Try --step" not in firmware(flips, loop_rate=4).text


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


def test_both_logs_of_one_flight_get_the_same_advice(flight_logs):
    fast, slow = (firmware(flight_logs / f"sitl/copter-flips-200hz.{kind}") for kind in ("tlog", "bin"))
    assert (fast.advice, fast.loop_rate_hz) == (slow.advice, slow.loop_rate_hz) == ("taylor", 400)
    for key in ("added_error_max_deg", "lowest_loop_rate_hz"):
        assert getattr(fast.methods["taylor"], key) == pytest.approx(
            getattr(slow.methods["taylor"], key), rel=0.15
        )


def test_a_crash_is_named_and_the_answer_is_given_without_it_too(flight_logs):
    log = flight_logs / "onboard/copter33_flight_3imu_fast.bin"
    result, before = firmware(log), firmware(log, end=226)
    assert "an impact at 3:47" in result.headline and "Without that impact, taylor" in result.headline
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
    assert "That was decided by a saturated gyro at 1:09" in result.headline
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


def test_the_answer_says_how_much_of_the_flight_it_did_not_see(tmp_path):
    result = firmware(spinning(tmp_path / "a.tlog", (45, 8), heard=lambda time: time % 10 < 2))
    assert "But 78% of the flight has no usable IMU data" in result.headline


@pytest.mark.parametrize("values", [{"xgyro": math.nan, "zacc": -9.8}, {"zacc": 0}])
def test_an_imu_that_sends_nothing_usable_gives_no_advice(tmp_path, values):
    sender, log = Sender(), tmp_path / "a.tlog"
    frames = [sender.send("HIGHRES_IMU", time_usec=20_000 * step, **values) for step in range(1, 500)]
    log.write_bytes(as_tlog([sender.heartbeat(), *frames]))
    result = firmware(log)
    assert result.advice is None and "Check the sensor" in result.text


def test_progress_rises_to_the_end_and_cancels_by_raising(flips):
    shares = []
    judge_flight(flips, {}, sweep_rates=[25], progress=shares.append)
    assert shares == sorted(shares) and shares[0] < 0.4 and shares[-1] == 1

    def cancel(share):
        if share > 0.5:
            raise KeyError

    with pytest.raises(KeyError):
        judge_flight(flips, {}, sweep_rates=[25], progress=cancel)
