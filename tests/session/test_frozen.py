"""A sensor that stops changing is missing. One that has nothing to report is not."""

import numpy as np
import pytest

from groundstation import analyze
from tests.support.streams import Sender, as_tlog, codes
from tests.support.turning import ARMED, FIELD, PLANE, angles, axes, errors, euler, events, rocking, warning

RATE, SECONDS, FROZEN_FROM = 50, 24, 10
NOISE = {"gyro": 0.003, "acc": 0.04, "mag": 0.001, "airspeed": 0.2}
METRES_NORTH = 1e7 / 111_200  # in GPS_RAW_INT's units


def flight(frozen=(), until=SECONDS, motion=rocking, noise=1.0, speed=0.0, bias=0.0, has_imu=True, step=5):
    """An aircraft that turns, and goes north at `speed`. The `frozen` readings stop at FROZEN_FROM."""
    times, random = np.arange(RATE * SECONDS) / RATE, np.random.default_rng(1)
    to_body = motion(times - 0.01).inv()
    rates = (motion(times - 0.011).inv() * motion(times - 0.009)).as_rotvec() / 0.002
    readings = {
        "gyro": rates + bias,
        "acc": to_body.apply([0, 0, -9.80665]),
        "mag": to_body.apply(FIELD),
        "airspeed": np.full(len(times), speed),
        "angles": angles(motion(times)),
        "lat": np.round(speed * times * METRES_NORTH + 1e7),
    }
    for name, size in NOISE.items():
        readings[name] = readings[name] + random.normal(0, noise * size, readings[name].shape)
    readings["rates"] = readings["gyro"] - bias
    for name in frozen:
        readings[name][RATE * FROZEN_FROM : RATE * until] = readings[name][RATE * FROZEN_FROM]

    sender, frames = Sender(), []
    for k, time in enumerate(times.tolist()):
        now, stamp = {name: values[k] for name, values in readings.items()}, round(1e6 * (100 + time))
        if k % RATE == 0:
            frames.append(sender.heartbeat(**ARMED, **(PLANE if speed else {})))
        if has_imu:
            values = axes("gyro", now["gyro"]) | axes("acc", now["acc"]) | axes("mag", now["mag"])
            frames.append(sender.send("HIGHRES_IMU", time_usec=stamp, **values))
        if k % step == 0:
            names = ("roll", "pitch", "yaw", "rollspeed", "pitchspeed", "yawspeed")
            frames.append(sender.attitude(100 + time, **dict(zip(names, [*now["angles"], *now["rates"]]))))  # noqa: B905
        if k % 5 == 0:
            fix = {"fix_type": 3, "lat": int(now["lat"]), "vel": round(100 * speed)}
            frames.append(sender.send("GPS_RAW_INT", time_usec=stamp, **fix))
            frames.append(sender.send("VFR_HUD", airspeed=now["airspeed"]))
    return frames


def level(times):
    return euler(yaw=0 * times)


def stopping(times):
    return rocking(np.minimum(times, 9))


def circling(times):
    return euler(roll=30, yaw=25 * times)


@pytest.mark.parametrize(
    ("frozen", "options", "code", "words"),
    [
        (["mag"], {}, "compass-frozen", "compass"),
        (["mag"], {"noise": 0}, "compass-frozen", "compass"),
        (["acc"], {}, "imu-frozen", "The accelerometer"),
        (["angles"], {}, "onboard-attitude-failed", "autopilot's attitude"),
        (["lat"], {"speed": 20, "motion": level}, "aid-frozen", "The GPS"),
        (["airspeed"], {"speed": 20, "motion": level}, "aid-frozen", "The airspeed"),
    ],
)
def test_a_frozen_sensor_is_named_alone_and_spoils_nothing(analyse, frozen, options, code, words):
    summary, _ = analyse(flight(frozen, **options), declination=0)
    assert codes(summary["warnings"]) == [code] and words in warning(summary, code)["text"]
    assert warning(summary, code)["start_s"] == pytest.approx(FROZEN_FROM, abs=0.2)
    tilt, heading = errors(summary)
    assert (tilt, heading) == (None, None) if code == "onboard-attitude-failed" else tilt < 2 and heading < 1
    assert events(summary, "reset") == []


@pytest.mark.parametrize(
    ("frozen", "noise"), [(["gyro"], 1), (["gyro"], 0), (["gyro", "acc"], 1), (["gyro", "acc", "mag"], 1)]
)
def test_a_frozen_gyro_is_not_integrated_and_the_attitude_is_found_again_afterwards(analyse, frozen, noise):
    summary, rows = analyse(flight(frozen, until=15, noise=noise))
    assert "imu-frozen" in codes(summary["warnings"]) and "bad-samples" not in codes(summary["warnings"])
    assert warning(summary, "imu-frozen")["end_s"] == pytest.approx(15, abs=0.2)
    assert np.nanmax(np.degrees(rows.joined("errors")["tilt"][-50:, -1])) < 1


@pytest.mark.parametrize("frozen", [["angles"], ["angles", "rates"]])
def test_a_frozen_attitude_does_not_pass_for_a_calm_flight_where_it_is_all_that_there_is(analyse, frozen):
    summary, _ = analyse(flight(frozen, has_imu=False, step=12), motion="auto")
    assert warning(summary, "onboard-attitude-failed")["start_s"] == pytest.approx(FROZEN_FROM, abs=0.5)
    assert summary["duration_s"] < FROZEN_FROM + 3


@pytest.mark.parametrize(
    ("frozen", "has_imu", "is_rough"),
    [(["angles"], False, True), (["gyro", "angles", "rates"], True, True), (["mag"], True, False)],
)
def test_the_answer_is_rough_where_the_motion_froze(tmp_path, frozen, has_imu, is_rough):
    (log := tmp_path / "a.tlog").write_bytes(as_tlog(flight(frozen, has_imu=has_imu)))
    answer = analyze(log).summary["firmware"]
    assert answer["is_rough"] == ("with sound data" in answer["headline"]) == is_rough


@pytest.mark.parametrize(
    "options",
    [
        {"motion": level},
        {"motion": level, "noise": 0},
        {"motion": level, "noise": 0, "bias": 0.1},
        {"motion": level, "noise": 0, "speed": 20},
        {"motion": stopping, "noise": 0},
        {"motion": stopping, "noise": 0, "has_imu": False},
        {"motion": circling, "noise": 0},
    ],
)
def test_rest_and_steady_motion_are_not_frozen_with_noise_or_without(analyse, options):
    summary, _ = analyse(flight(**options), motion="auto")
    assert not [code for code in codes(summary["warnings"]) if "frozen" in code]
