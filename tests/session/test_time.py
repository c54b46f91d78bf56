"""Clocks, bad samples and references. The aircraft stands still at a known roll, or turns at a known rate."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cy_core
from cy_core.mavlink.records import Kind
from cy_core.rows import Flag
from groundstation.simulator import Flight
from tests.support.scoring import is_first_imu, rms_errors, simulated, without
from tests.support.streams import PX4, Sender, codes

ROLL_DEG = 30
WRAP_S = 2**32 / 1e6


def seconds(start, end, rate=50):
    return (start + np.arange(round((end - start) * rate)) / rate).tolist()


def standing(stamps, message="RAW_IMU", bad=None):
    sender = Sender()
    frames = [sender.heartbeat()]
    for index, stamp in enumerate(stamps):
        frames.append(sender.imu(stamp, message, ROLL_DEG, **(bad or {}).get(index, {})))
        frames.append(sender.attitude(stamp % WRAP_S, roll=math.radians(ROLL_DEG)))
    return frames


def oddities(summary):
    usual = ("alignments", "settling", "clock_offsets")
    return {name: count for name, count in summary["counts"].items() if count and name not in usual}


def assert_unpoisoned(summary, rows):
    assert (np.diff(rows.joined("samples")["time"]) >= 0).all()
    assert np.isfinite(rows.joined("matrices")).all()
    assert all(score["tilt_rms_deg"] < 0.5 and not score["resets"] for score in summary["methods"].values())


@pytest.mark.parametrize(
    ("stamps", "counts", "duration_s"),
    [
        (seconds(100, 120), {}, 19.98),
        (seconds(1.7e9, 1.7e9 + 20), {}, 19.98),
        (seconds(100, 110) + seconds(741, 751), {"gaps": 1}, 650.98),
        (seconds(100, 110) + seconds(3, 13), {"gaps": 1, "reboots": 1}, 22.96),
        (seconds(20, 30) + seconds(18, 28), {"gaps": 1, "reboots": 1, "late_samples": 1}, 37.96),
        (seconds(500, 510) + seconds(350, 360), {"gaps": 1, "reboots": 1, "late_samples": 1}, 79.94),
        (seconds(500, 510) + seconds(490, 500), {"gaps": 1, "clock_steps": 1, "late_samples": 2}, 19.98),
        (seconds(WRAP_S - 10, WRAP_S) + seconds(0, 10), {"wraps": 1}, 19.98),
        (seconds(400, 410) + seconds(409, 419), {"clock_steps": 1, "late_samples": 2}, 19.98),
        (seconds(100, 110) + seconds(1.7e9, 1.7e9 + 10), {"gaps": 1, "clock_steps": 1}, 20.96),
        (sorted(seconds(100, 120) * 2), {"repeated_stamps": 1000}, 19.98),
        ([*seconds(100, 110), 109.9, *seconds(110, 120)], {"late_samples": 1}, 19.98),
        ([*seconds(100, 110), 104, *seconds(110, 120)], {"late_samples": 1}, 19.98),
        *(
            ([*seconds(100, 110), wild, *seconds(110, 120)], {"late_samples": 1}, 19.98)
            for wild in (0, 2, 111, 4000, 1.7e9)
        ),
    ],
    ids=[
        *("plain", "from 1970", "gap", "reboot", "slow reboot", "reboot in a long outage", "set far back"),
        *("wrap", "set back", "set to the date"),
        *("repeated", "reordered", "by a slower link", "no stamp"),
        *("one young stamp", "one a second ahead", "one an hour ahead", "one from 1970"),
    ],
)
def test_each_fault_of_the_clock_is_counted_and_harmless(analyse, stamps, counts, duration_s):
    summary, rows = analyse(standing(stamps))
    assert oddities(summary) == counts
    assert (summary["imu"]["samples"], summary["boots"]) == (len(stamps), 1 + counts.get("reboots", 0))
    assert summary["duration_s"] == pytest.approx(duration_s, abs=1e-3)
    assert rows.joined("samples")["vehicle_time"].tolist() == pytest.approx(stamps, abs=1e-6)
    assert_unpoisoned(summary, rows)


@pytest.mark.parametrize("wild", [2, 4000])
def test_one_wild_stamp_in_a_turn_leaves_no_trace_in_the_lanes(analyse, wild):
    sender, stamps = Sender(), seconds(100, 110)
    frames = [sender.heartbeat(), *(sender.imu(stamp, "RAW_IMU", ROLL_DEG, xgyro=300) for stamp in stamps)]
    clean = analyse(frames)[1].joined("matrices")
    frames.insert(251, sender.imu(wild, "RAW_IMU", 0))
    summary, rows = analyse(frames)
    assert np.array_equal(np.delete(rows.joined("matrices"), 250, axis=0), clean)
    assert "stale" not in codes(summary["warnings"])

    gyro, accel = np.tile([0.3, 0, 0], (501, 1)), np.tile([0, 0, -9.8], (501, 1))
    estimated = cy_core.estimate(np.insert(stamps, 250, wild), gyro, accel)
    assert np.array_equal(np.delete(estimated, 250, axis=1), cy_core.estimate(stamps, gyro[1:], accel[1:]))


def test_duplicates_do_not_raise_the_rate(analyse):
    summary, _ = analyse(standing(sorted(seconds(100, 104) * 2)))
    assert summary["imu"]["rate_hz"] == 50 and "bad-stamps" not in codes(summary["warnings"])


def test_a_sender_that_does_not_stamp_its_samples_is_warned_of(analyse):
    assert codes(analyse(standing([0] * 50))[0]["warnings"])[0] == "bad-stamps"


def test_a_second_link_that_lags_by_seconds_is_no_reboot(analyse):
    pairs = zip(seconds(104, 124), seconds(100, 120), strict=True)
    summary, rows = analyse(standing([stamp for pair in pairs for stamp in pair]))
    assert (summary["boots"], oddities(summary)) == (1, {"late_samples": 1})  # then the rest are left out
    assert summary["imu"]["samples"] == 1001 and "shared-id" not in codes(summary["warnings"])
    assert_unpoisoned(summary, rows)


def test_millisecond_stamps_wrap_too(analyse):
    stamps = [stamp % (2**32 / 1e3) for stamp in seconds(2**32 / 1e3 - 10, 2**32 / 1e3 + 10)]
    summary, _ = analyse(standing([round(stamp, 3) % (2**32 / 1e3) for stamp in stamps], "SCALED_IMU"))
    assert (summary["boots"], oddities(summary)) == (1, {"wraps": 1})


@pytest.mark.parametrize(
    ("fields", "counted"),
    [
        ({"xgyro": math.nan}, "not_finite"),
        ({"ygyro": 3e38}, "not_finite"),
        ({"zacc": math.inf}, "not_finite"),
        ({"xmag": math.nan}, "not_finite"),
        ({"yacc": 0, "zacc": 0}, "zero_vectors"),
    ],
)
def test_bad_values_are_counted_and_harmless_even_at_the_start(analyse, fields, counted):
    bad = dict.fromkeys([0, 1, 500, 501, 502, 999], fields)
    summary, rows = analyse(standing(seconds(100, 120), "HIGHRES_IMU", bad))
    assert oddities(summary) == {counted: 6}
    assert "bad-samples" in codes(summary["warnings"])
    assert_unpoisoned(summary, rows)


@pytest.mark.parametrize("count", [2, 10, 50, 300])
@pytest.mark.parametrize("spoilt", [slice(0, 3), slice(3, 6)], ids=["gyro", "accelerometer"])
def test_a_run_of_nan_in_a_manoeuvre_poisons_nothing(tmp_path, spoilt, count):
    records = without(simulated(tmp_path, Flight("flips", "px4", rate=100), 60), Kind.GPS)
    imu = np.flatnonzero(is_first_imu(records))
    start = int(np.argmax(abs(records["values"][imu, 0]) > 3))
    missing = rms_errors(np.delete(records, imu[start : start + count]))[0]
    records["values"][imu[start : start + count], spoilt] = np.nan
    assert rms_errors(records)[0] < 1.2 * missing + 0.2


def test_gaps_and_reboots_are_events_on_the_sample_after(analyse):
    summary, rows = analyse(standing(seconds(100, 102) + seconds(107, 109) + seconds(2, 4)))
    assert [(event["kind"], event["time_s"]) for event in summary["events"]] == [
        ("gap", 7),
        ("align", 7.02),
        ("reboot", 10.98),
    ]
    assert np.flatnonzero(rows.joined("samples")["flags"] & Flag.GAP).tolist() == [100, 200]
    assert "stale" in codes(summary["warnings"])


def turning(reference):
    """Yawing at 1 rad/s, so that a reference's yaw tells its instant. `reference` gives a burst's frames."""
    sender = Sender()
    frames = [sender.heartbeat(PX4)]
    for index, time_s in enumerate(seconds(100, 110)):
        frames += [sender.imu(time_s, "HIGHRES_IMU", zgyro=1.0), *reference(sender, index, time_s)]
    return frames


def quaternion(yaw):
    return np.roll(Rotation.from_euler("z", yaw).as_quat(), 1).tolist()


@pytest.mark.parametrize(
    ("reference", "name", "tolerance_s"),
    [
        (lambda s, i, t: [s.attitude(t, yaw=t)], "ATTITUDE", 1e-4),
        (lambda s, i, t: [s.attitude(t + 0.007, yaw=t + 0.007)] * (i % 5 == 0), "ATTITUDE", 1e-4),
        (lambda s, i, t: [s.attitude(t - 0.2, yaw=t - 0.2)], "ATTITUDE", 1e-4),
        (lambda s, i, t: [s.attitude(t + 4.4, yaw=t)], "ATTITUDE", 0.021),
        (lambda s, i, t: [s.attitude(t, yaw=math.nan if i % 3 else t)], "ATTITUDE", 1e-4),
        (lambda s, i, t: [s.attitude(t, yaw=0), s.send("SIMSTATE", yaw=t)], "SIMSTATE", 1e-4),
        (
            lambda s, i, t: [s.attitude(t, yaw=0)] * (i % 7 != 3) + [s.send("SIMSTATE", yaw=t)],
            "SIMSTATE",
            1e-4,
        ),
        (
            lambda s, i, t: [Sender(1, 197).send("ATT_POS_MOCAP", time_usec=round(t * 1e6), q=quaternion(t))],
            "ATT_POS_MOCAP",
            1e-4,
        ),
    ],
    ids=["same burst", "between", "late", "clock ahead", "NaN", "truth", "truth's burst lost", "mocap"],
)
def test_a_reference_is_taken_to_its_samples_instant(analyse, reference, name, tolerance_s):
    summary, rows = analyse(turning(reference), correction="off")
    samples = rows.joined("samples")
    paired = samples[~np.isnan(samples["reference"][:, 0])]
    assert summary["reference"] == name and len(paired) >= 95
    expected = Rotation.from_euler("z", paired["vehicle_time"][:, None])
    errors = Rotation.from_matrix(paired["reference"].reshape(-1, 3, 3)) * expected.inv()
    assert errors.magnitude().max() < tolerance_s


def test_without_a_reference_there_is_no_attitude_score(analyse):
    summary, _ = analyse(turning(lambda s, i, t: [Sender(2).attitude(t)]))
    assert summary["reference"] is summary["methods"]["exact"]["tilt_rms_deg"] is None
    assert "no-reference" in codes(summary["warnings"])


@pytest.mark.parametrize("q", [[0] * 4, [math.nan] * 4])
def test_a_tracker_without_a_target_does_not_displace_the_autopilot(analyse, q):
    frames = standing(seconds(100, 120))
    frames.insert(50, Sender().send("ATT_POS_MOCAP", time_usec=100_500_000, q=q))
    summary, _ = analyse(frames)
    assert (summary["reference"], summary["reference_share"]) == ("ATTITUDE", 1)


@pytest.mark.parametrize(
    ("spans", "share", "words"),
    [
        ([(0, 40)], 1, None),
        ([(0, 10), (14, 37)], 1, None),
        ([(0, 4)], 0.1, "covers 10% of the flight and stopped at 0:03"),  # the last came at 3.98 s
        ([(0, 10), (30, 40)], 0.5, "covers 50% of the flight,"),
        ([(20, 40)], 0.5, "covers 50% of the flight,"),
    ],
)
def test_a_reference_for_part_of_the_flight_says_which_part(analyse, spans, share, words):
    sender = Sender()
    frames = [sender.heartbeat()]
    for time in seconds(0, 40):
        frames += [sender.imu(100 + time), sender.attitude(100 + time)]
        if any(start <= time < end for start, end in spans):
            frames.append(sender.send("ATT_POS_MOCAP", time_usec=round((100 + time) * 1e6), q=[1, 0, 0, 0]))
    summary, _ = analyse(frames)
    told = [warning["text"] for warning in summary["warnings"] if warning["code"] == "partial-reference"]
    assert summary["reference_share"] == pytest.approx(share, abs=0.01)
    assert [words in text for text in told] == ([True] if words else [])
