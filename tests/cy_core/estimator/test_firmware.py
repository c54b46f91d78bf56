import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from cy_core import METHODS, estimate
from cy_core.estimator import firmware
from cy_core.estimator.firmware import RATES, FirmwareLoop
from cy_core.estimator.settings import FilterSettings
from cy_core.rows import Flag
from tests.support.scoring import is_first_imu, records_of


def flight(rate, duration_s, bursts=((4, 1.0),)):
    """Level and calm, but for a second of tumbling at each (time, strength)."""
    time = np.arange(round(rate * duration_s)) / rate
    strength = sum(size * np.exp(-(((time - at) / 0.5) ** 2)) for at, size in bursts)
    gyro = strength[:, None] * [6, 4, 5] * np.sin(np.outer(time, [9, 7, 4]) + np.array([0, 1, 2]))
    attitude, ups = np.eye(3), []
    for turn in Rotation.from_rotvec(gyro / rate).as_matrix():
        ups.append(attitude[2])
        attitude = attitude @ turn
    return time, gyro, -9.81 * np.array(ups)


def fed(samples, loop_rate=400, methods=None, **settings):
    loop = FirmwareLoop(FilterSettings(loop_rate=loop_rate, **settings), methods)
    loop.feed(*samples)
    return loop


def imu(path):
    records = records_of(path)
    records = records[is_first_imu(records)]
    return records["time"], records["values"][:, :3], records["values"][:, 3:6]


@pytest.mark.parametrize("step", ["first-order", "second-order"])
def test_it_agrees_with_the_filter_on_samples_that_scipy_resampled(step):
    time, gyro, accel = samples = flight(50, 8)
    fine = np.arange(0, time[-1], 1 / 200)
    lanes = estimate(
        fine,
        *(CubicSpline(time, values)(fine) for values in (gyro, accel)),
        methods=("sqrt3", "bisector", "exact"),
        correction="off",
        step=step,
    )
    added = fed(samples, 200, correction="off", step=step).finish()
    for name, lane in zip(("sqrt3", "bisector"), lanes, strict=False):
        errors = np.degrees(Rotation.from_matrix(lane @ lanes[-1].swapaxes(1, 2)).magnitude())
        assert added[name].max_deg == pytest.approx(errors.max(), rel=0.03)
        assert added[name].rms_deg == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.03)
        assert errors[round(added[name].worst_time_s * 200)] == pytest.approx(errors.max(), rel=0.03)
    assert tuple(added) == METHODS
    assert all(method.max_tilt_deg <= 1.0001 * method.max_deg for method in added.values())
    assert added["exact"].max_deg == 0


@pytest.mark.parametrize(
    ("log", "loop_rate", "thinnings", "tilts"),
    [
        ("truth/broad-21-fast-combined-286hz.tlog", 400, (1, 3), {"taylor": 17.2, "polar": 0.56}),
        (
            "sitl/copter-flips-200hz.tlog",
            400,
            (1, 4, 8),
            {"taylor": 0.117, "bisector": 0.117, "polar": 0.051},
        ),
        ("sitl/copter-flips-200hz.bin", 400, (1,), {"taylor": 0.117, "bisector": 0.117, "polar": 0.051}),
        ("sitl/copter-flips-200hz.tlog", 50, (1,), {"taylor": 3.8, "polar": 3.2}),
    ],
)
def test_a_real_flight_gives_one_answer_at_any_log_rate(flight_logs, log, loop_rate, thinnings, tilts):
    samples = imu(flight_logs / log)
    for every in thinnings:
        added = fed([values[::every] for values in samples], loop_rate, tilts).finish()
        assert {name: added[name].max_tilt_deg for name in tilts} == pytest.approx(tilts, rel=0.04)


def test_no_result_depends_on_the_blocks():
    samples = flight(50, 35, [(9.9, 1), (28, 0.7)])
    whole, loop = fed(samples), FirmwareLoop(FilterSettings(loop_rate=400))
    for block in np.split(np.arange(len(samples[0])), [0, 1, 2, 499, 500, 501, 502, 503, 1001, 1400]):
        loop.feed(*(values[block] for values in samples))
    assert loop.finish() == whole.finish()
    assert loop.lowest_rates() == whole.lowest_rates()


def test_the_lowest_rate_passes_and_the_one_below_it_fails():
    samples = flight(100, 8)
    lowest = fed(samples).lowest_rates()
    assert set(lowest) == set(METHODS) - {"none", "exact", "quaternion"}
    for name, rate in lowest.items():
        below, at = (
            fed(samples, r, [name]).finish()[name].max_deg for r in (RATES[RATES.index(rate) - 1], rate)
        )
        assert at < 1 <= below
    assert fed(samples, 20).lowest_rates() == fed(samples, 5000).lowest_rates() == lowest
    assert fed(samples, methods=["taylor"]).lowest_rates(limit_deg=1e-4) == {"taylor": None}


def test_a_long_flight_keeps_its_hardest_stretch(monkeypatch):
    samples = flight(25, 400, [(35, 0.4), (131, 1), (300, 0.5)])
    expected = fed(samples, methods=["taylor", "polar"]).lowest_rates()
    monkeypatch.setattr(firmware, "KEPT_SAMPLES", 5000)
    monkeypatch.setattr(firmware, "TRIAL_STEPS", 1)
    loop = fed(samples, methods=["taylor", "polar"])
    assert sum(len(part.samples) for part in loop._stretches.values()) <= 5000
    assert loop.lowest_rates() == expected


def test_a_rate_found_on_a_part_of_a_flight_holds_for_all_of_it(monkeypatch):
    samples = flight(25, 60, [(at, 0.5) for at in range(3, 60, 4)])
    expected = fed(samples, methods=["bisector"], correction="off").lowest_rates()
    monkeypatch.setattr(firmware, "LEAD_IN", 0)
    monkeypatch.setattr(firmware, "TRIAL_STEPS", 1)
    loop = fed(samples, 32, ["bisector"], correction="off")
    assert loop.lowest_rates() == expected
    monkeypatch.setattr(firmware, "CONFIRMED_STRETCHES", 0)
    assert loop.lowest_rates()["bisector"] < expected["bisector"]


def test_a_span_can_be_left_out():
    loop, calm = fed(flight(50, 30, [(5, 0.4), (25, 2)])), fed(flight(50, 20, [(5, 0.4)]))
    assert loop.finish()["taylor"].worst_time_s == pytest.approx(25, abs=1)
    assert loop.finish([(23.5, np.inf)])["taylor"].max_deg == calm.finish()["taylor"].max_deg
    assert loop.lowest_rates(leave_out=[(23.5, np.inf)]) == calm.lowest_rates() != loop.lowest_rates()
    assert loop.finish([(0, np.inf)]) == {}
    seconds, peaks = loop.peaks("taylor")
    assert seconds.tolist() == list(range(30))
    assert peaks.max() == loop.finish()["taylor"].max_deg


def test_another_step_can_be_tried_and_divergence_is_counted():
    samples = flight(100, 8)
    better = fed(samples, step="second-order").finish()["taylor"].max_deg
    assert fed(samples).worst_with("taylor", "second-order") == better
    assert better < fed(samples).finish()["taylor"].max_deg / 10
    slow = fed(flight(100, 8, [(4, 3)]), 5)
    assert slow.finish()["taylor"].resets
    assert not slow.finish()["polar"].resets
    assert slow.worst_with("taylor", "first-order") is None


def test_bad_samples_are_passed_over_and_a_gap_starts_afresh():
    time, gyro, accel = flight(100, 8)
    clean = fed((time, gyro, accel)).finish()["taylor"]
    flags = np.zeros(len(time), np.uint32)
    gyro[100], gyro[110], accel[120], time[130], time[140] = np.nan, 1e300, np.inf, np.nan, 0
    gyro[150], flags[150] = 500, Flag.LATE
    assert fed((time, gyro, accel, flags)).finish()["taylor"].max_deg == pytest.approx(
        clean.max_deg, rel=0.01
    )

    flags[600] = Flag.GAP
    time[600:] += 1
    assert fed((time, gyro, accel, flags)).peaks("taylor")[1][-1] < 0.01 < clean.max_deg


@pytest.mark.parametrize("count", [0, 1])
def test_too_few_samples_give_no_answer(count):
    loop = fed([values[:count] for values in flight(100, 1)])
    assert loop.finish() == loop.lowest_rates() == {}
    assert loop.worst_with("taylor", "exact") is None
