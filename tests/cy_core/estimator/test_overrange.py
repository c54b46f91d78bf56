"""A gyro past its range: a wrap is undone, and neither that nor a stop goes unnoticed."""

import numpy as np
import pytest

from cy_core.mavlink.records import RECORD, Kind
from cy_core.rows import Flag
from groundstation.session.session import Session
from groundstation.telemetry.streams import stream_number

RATE = 200
TIMES = np.arange(4 * RATE) / RATE
RANGES = np.radians([250, 500, 1000, 2000, 4000])


def spin(peak, times=TIMES):
    """About z, with a wobble about x."""
    swell = np.sin(np.pi * np.clip(times - 1, 0, 2) / 2) ** 2
    return np.stack([0.3 * np.sin(9 * times), 0 * times, peak * swell], 1)


def wrapped(rates, limit):
    return (rates + limit) % (2 * limit) - limit


def run(gyro, times=TIMES):
    """The rates that the filter used, and whether it took each for saturated."""
    records = np.zeros(len(times), RECORD)
    records["kind"], records["source"], records["stream"] = Kind.IMU, 257, stream_number("HIGHRES_IMU")
    records["time"], records["values"][:, :3], records["values"][:, 5] = 100 + times, gyro, -9.8
    session = Session()
    rows = np.concatenate([part.samples for part in (session.feed(records), *session.finish())])
    return rows["gyro"], rows["flags"] & Flag.SATURATED != 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("limit", [*RANGES, 32.768])
def test_a_wrap_at_any_range_is_undone_and_flagged(limit, sign):
    true = spin(1.3 * sign * limit)
    used, is_flagged = run(wrapped(true, limit))
    np.testing.assert_allclose(used, true, atol=1e-4)
    assert is_flagged[abs(true[:, 2]) > limit].all() and not is_flagged[abs(true[:, 2]) < 0.9 * limit].any()


@pytest.mark.parametrize("peak", np.linspace(38, 45, 8))
def test_a_wrap_inside_a_sample_that_is_a_mean_spoils_only_that_sample(peak):
    fine = spin(peak, np.arange(20 * len(TIMES)) / (20 * RATE))
    true, read = (rates.reshape(-1, 20, 3).mean(1) for rates in (fine, wrapped(fine, RANGES[3])))
    used, is_flagged = run(read)
    assert np.count_nonzero(abs(used - true) > 1e-3) <= 2 and is_flagged.sum() > 40


@pytest.mark.parametrize("limit", RANGES)
def test_a_stop_at_any_range_is_flagged(limit):
    true = spin(1.3 * limit)
    _, is_flagged = run(np.clip(true, -limit, limit))
    assert is_flagged[true[:, 2] > limit].mean() > 0.5 and not is_flagged[true[:, 2] < 0.9 * limit].any()


def test_fast_motion_within_the_range_is_left_alone():
    shaking = spin(0) + np.random.default_rng(1).normal(0, 3, (len(TIMES), 3))
    steady = spin(0) + np.array([0, 0, RANGES[1]])
    reversing = np.outer((-1) ** np.arange(20), [4.3, 0, 0])
    for gyro, times in (
        (spin(30), TIMES),
        (shaking, TIMES),
        (steady, TIMES),
        (reversing, np.arange(20) / 10),
    ):
        used, is_flagged = run(gyro, times)
        np.testing.assert_allclose(used, gyro, atol=1e-5)
        assert not is_flagged.any()
