"""Motion from the autopilot's attitude: what counts as a turn, and the changes of producer."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cy_core.loop.motion import MotionFlag
from cy_core.rows import Flag
from groundstation.session.coverage import Coverage
from groundstation.session.session import Session
from tests.support.scoring import records_of
from tests.support.streams import Sender, as_tlog
from tests.support.thinning import answer_for, is_autopilots, joined, rows_of

STEP_S, LENGTH_S = 0.005, 40
TIMES = np.arange(0, LENGTH_S, STEP_S)
# A slow sway, and a roll about a skew axis at 20 s
RATES = 0.3 * np.sin(np.outer(TIMES, [0.9, 0.7, 0.5])) + np.outer(
    np.exp(-(((TIMES - 20) / 0.8) ** 2)), [3.5, 1.5, 2]
)
FASTEST = np.linalg.norm(RATES, axis=1).max()
TRUTH = Rotation.concatenate(
    list(
        itertools.accumulate(
            Rotation.from_rotvec(STEP_S * (RATES[:-1] + RATES[1:]) / 2),
            Rotation.__mul__,
            initial=Rotation.identity(),
        )
    )
)
READINGS = np.hstack([RATES, TRUTH.inv().apply([0, 0, -1]), TRUTH.inv().apply([0.2, 0, 0.4])])
JUMP = Rotation.from_euler("ZYX", [120, 0, 0], degrees=True)


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """The records of that flight. `imu_hz` and `clock` are functions of the time."""

    def make(
        attitude_hz=5,
        imu_hz=lambda time: 0,
        reported=lambda time, attitude: attitude,
        rates=lambda rates: rates,
        clock=lambda time: time,
        attitude_ahead_s=0.0,
        is_heard=lambda time: True,
        message="ATTITUDE",
        autopilot=3,
    ):
        sender = Sender()
        frames = [sender.heartbeat(autopilot)]
        for step, time in enumerate(TIMES.tolist()):
            stamp = 100 + clock(time)
            if is_heard(time) and imu_hz(time) and step % round(200 / imu_hz(time)) == 0:
                frames.append(imu(sender, stamp, step))
            if is_heard(time) and step % round(200 / attitude_hz) == 0:
                pose = reported(time, TRUTH[step])
                frames.append(attitude(sender, message, stamp + attitude_ahead_s, pose, rates(RATES[step])))
        (path := tmp_path_factory.mktemp("flight") / "a.tlog").write_bytes(as_tlog(frames))
        return records_of(path)

    return make


@pytest.fixture(scope="module")
def whole(flight):
    """What is added by the whole IMU's account."""
    return added(flight(imu_hz=lambda time: 200))


def imu(sender, stamp, step):
    names = [axis + sensor for sensor in ("gyro", "acc", "mag") for axis in "xyz"]
    values = np.rint(1000 * READINGS[step]).astype(int).tolist()
    return sender.imu(stamp, **dict(zip(names, values, strict=True)))


def attitude(sender, message, stamp, pose, rates):
    fields = dict(zip(("rollspeed", "pitchspeed", "yawspeed"), rates, strict=True))
    if message == "ATTITUDE":
        fields |= zip(("yaw", "pitch", "roll"), pose.as_euler("ZYX"), strict=True)
    else:
        fields |= zip(("q2", "q3", "q4", "q1"), pose.as_quat(), strict=True)
    return sender.send(message, time_boot_ms=round(stamp * 1e3), **fields)


def added(records):
    return answer_for(records, loop_rate=50).methods["polar"].added_error_max_deg


def turning(rows):
    """The times and rates of the motion that the loop stepped on."""
    motion = joined(rows, "motion")
    motion = motion[motion["flags"] & (MotionFlag.RESTART | MotionFlag.UNSEEN) == 0]
    return motion["time"], motion["turn"] / motion["dt"][:, None]


def changes_of_producer(rows):
    samples = joined(rows, "samples")
    return samples["time"][1:][np.diff(samples["flags"] & Flag.FROM_ATTITUDE != 0)]


@pytest.mark.parametrize("message", ["ATTITUDE", "ATTITUDE_QUATERNION"])
def test_with_no_imu_the_rate_between_two_attitudes_is_the_true_one(flight, message):
    times, rates = turning(rows_of(flight(message=message))[1])
    true = np.array([np.interp(times, TIMES, axis) for axis in RATES.T]).T
    assert times[-1] > LENGTH_S - 0.5 and np.abs(rates - true).max() < 0.05 * FASTEST


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"imu_hz": lambda time: 2},
        {"imu_hz": lambda time: 2, "attitude_ahead_s": 7.0},
        {"imu_hz": lambda time: 2, "autopilot": 0},
        {"attitude_hz": 10, "rates": np.zeros_like},
        {"attitude_hz": 10, "rates": np.degrees},
        {"attitude_hz": 10, "rates": lambda rates: np.degrees(rates) * [1, -1, -1]},
        {"reported": lambda time, pose: JUMP * pose if time > 10 else pose},
        {"reported": lambda time, pose: JUMP * pose if time > 10 else pose, "rates": np.zeros_like},
        {"clock": lambda time: time - 107.5 * (time > 8)},
        {"clock": lambda time: time + 1.7e6 * (time > 8)},
        {"clock": lambda time: time + 500 * (abs(time - 8) < 0.01)},
        {"is_heard": lambda time: not 5 < time < 12},
    ],
    ids=[
        *("alone", "slow IMU", "two clocks", "unknown units", "no rates", "degrees", "INAV's rates"),
        *("reset", "reset without rates", "reboot", "clock set", "wild stamp", "gap"),
    ],
)
def test_only_the_aircrafts_own_turns_count(flight, whole, changes):
    records = flight(**changes)
    session, rows = rows_of(records)
    assert np.linalg.norm(turning(rows)[1], axis=1).max() == pytest.approx(FASTEST, rel=0.1)
    assert added(records) == pytest.approx(whole, rel=0.25) and whole > 0.1
    assert np.all(np.diff(joined(rows, "samples")["time"]) >= 0) and session.time_s < LENGTH_S + 2


def test_an_attitude_is_not_scored_against_itself(flight):
    _, rows = rows_of(flight(imu_hz=lambda time: 50 if time < 15 else 2))
    is_reported = joined(rows, "samples")["flags"] & Flag.FROM_ATTITUDE != 0
    tilt = joined(rows, "errors")["tilt"]
    assert is_reported.any() and np.isnan(tilt[is_reported]).all() and np.isfinite(tilt[~is_reported]).any()


def test_rows_from_the_attitude_are_no_pause_of_the_reference(flight):
    coverage = Coverage()
    for rows in rows_of(flight(imu_hz=lambda time: 50 if time > 30 else 2))[1]:
        coverage.add(rows.samples)
    assert (coverage.share, coverage.pauses) == (1, ())


@pytest.mark.parametrize("slow_hz", [0, 2])
def test_the_producer_changes_once_each_way_and_without_a_jump(flight, whole, slow_hz):
    records = flight(imu_hz=lambda time: slow_hz if 10 < time < 25 else 50)
    _, rows = rows_of(records)
    leaves, returns = changes_of_producer(rows)
    assert 10 <= leaves < 13 and 25 < returns < 30
    times = joined(rows, "samples")["time"]
    exact = Rotation.from_matrix(joined(rows, "matrices")[:, -1])
    error = (TRUTH[np.rint(times / STEP_S).astype(int)].inv() * exact).magnitude()
    assert np.degrees(np.abs(np.diff(error[times > 8]))).max() < 1
    assert added(records) == pytest.approx(whole, rel=0.25)


def test_an_imu_that_comes_and_goes_does_not_make_it_flap(flight):
    _, rows = rows_of(flight(imu_hz=lambda time: 50 if time % 4 < 2.5 else 0))
    assert 1 <= len(changes_of_producer(rows)) <= 5


@pytest.mark.parametrize(("imu_hz", "silent_s", "changes"), [(2, 10, 0), (2, 25, 2), (50, 10, 1)])
def test_a_slow_imu_takes_over_only_from_an_attitude_that_is_long_gone(flight, imu_hz, silent_s, changes):
    records = flight(imu_hz=lambda time: imu_hz if time > 8 else 2)
    is_lost = is_autopilots(records) & (abs(records["time"] - 108 - silent_s / 2) < silent_s / 2)
    assert np.count_nonzero(changes_of_producer(rows_of(records[~is_lost])[1]) > 3) == changes


@pytest.mark.parametrize(("motion", "share"), [("imu", 0), ("attitude", 1)])
def test_a_producer_that_is_asked_for_is_kept(flight, motion, share):
    _, rows = rows_of(flight(imu_hz=lambda time: 50 if time < 20 else 2), motion=motion)
    assert np.mean(joined(rows, "samples")["flags"] & Flag.FROM_ATTITUDE != 0) == pytest.approx(
        share, abs=0.01
    )


def test_a_program_that_sets_nothing_gets_a_row_for_each_imu_sample(flight):
    session = Session({})
    samples = joined([session.feed(flight(imu_hz=lambda time: 2)), *session.finish()], "samples")
    assert len(samples) == 2 * LENGTH_S and not np.any(samples["flags"] & Flag.FROM_ATTITUDE)


def test_the_rows_do_not_depend_on_how_the_records_arrive(flight):
    records = flight(
        imu_hz=lambda time: 2 if 10 < time < 25 else 50,
        reported=lambda time, pose: JUMP * pose if time > 15 else pose,
        rates=np.zeros_like,
        is_heard=lambda time: not 30 < time < 34,
    )
    session = Session({}, for_people=True, all_matrices=False)
    cuts = np.sort(np.random.default_rng(1).choice(len(records), 400, replace=False))
    pieces = [*map(session.feed, np.split(records, cuts)), *session.finish()]
    for name in ("samples", "errors", "matrices", "motion"):
        assert joined(pieces, name).tobytes() == joined(rows_of(records)[1], name).tobytes(), name
