import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

import groundstation
from groundstation.logs.commands import CommandWriter
from groundstation.sensor_units import Units, axes_text, parse_accel_unit, parse_axes, parse_gyro_unit
from tests.support.streams import Sender, as_tlog, codes

G = 9.80665


def read(tmp_path, frames, **settings):
    """The summary, and the gyro in °/s beside the accelerometer in m/s²."""
    path = tmp_path / "board.tlog"
    path.write_bytes(as_tlog(frames))
    summary, columns = groundstation.analyze(path, sensors=True, **settings)
    names = [name for sensor in ("gyro_", "accel_") for name in columns if name.startswith(sensor)]
    return summary, np.column_stack([columns[name] for name in names if "bias" not in name])


def samples(message, gyro, accel, first=0, count=50):
    sender = Sender()
    fields = dict(zip(("xgyro", "ygyro", "zgyro", "xacc", "yacc", "zacc"), (*gyro, *accel), strict=True))
    beat = sender.heartbeat(autopilot=mavlink.MAV_AUTOPILOT_GENERIC)
    return [beat, *(sender.imu(1 + n / 50, message, **fields) for n in range(first, first + count))]


@pytest.mark.parametrize("message", ["RAW_IMU", "SCALED_IMU", "HIGHRES_IMU"])
def test_flags_describe_the_numbers_as_they_were_sent(tmp_path, message):
    frames = samples(message, (131, 262, -393), (0, 1638, 16384))
    summary, sensors = read(tmp_path, frames, gyro_unit=131, accel_unit=16384, axes="y,x,-z")
    assert sensors[-1] == pytest.approx([2, 1, 3, G / 10, 0, -G], rel=1e-3)
    assert "unknown-units" not in codes(summary["warnings"])


def test_raw_counts_need_both_units(tmp_path):
    summary, _ = read(tmp_path, samples("RAW_IMU", (131, 0, 0), (0, 0, -16384)), gyro_unit=131)
    assert "unknown-units" in codes(summary["warnings"])


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({}, [1, 2, 3, 0, 0, -G]),
        ({"gyro_unit": "deg/s", "accel_unit": "g", "axes": "x,-y,-z"}, [1, 2, 3, 0, 0, -G]),
        ({"gyro_unit": 2}, [0.5, 1, 1.5, 0, 0, -G]),
        ({"axes": "y,x,-z"}, [-2, 1, 3, 0, 0, -G]),
    ],
)
def test_a_flag_replaces_what_the_source_assumed(tmp_path, flags, expected):
    stated = CommandWriter(1).pack(Units("deg/s", "g", "x,-y,-z").as_command())
    assert b"DCM3" in stated
    frames = [stated, *samples("HIGHRES_IMU", np.radians([1, 2, 3]), (0, 0, -G))]
    assert read(tmp_path, frames, **flags)[1][-1] == pytest.approx(expected, rel=1e-5)


def test_a_recorded_unit_holds_from_the_next_sample(tmp_path):
    before, after = (samples("HIGHRES_IMU", (1, 0, 0), (0, 0, -G), first) for first in (0, 50))
    command = CommandWriter(1).pack({"set": {"gyro_unit": "deg/s"}})
    assert b"DCM3" in command
    _, sensors = read(tmp_path, [*before, command, *after])
    assert sensors[49:51, 0] == pytest.approx([57.296, 1], rel=1e-4)


def test_units_and_axes_are_read_as_people_type_them():
    assert [parse_gyro_unit(text) for text in ("DPS", "°/s", "16,4", 131)] == ["deg/s", "deg/s", 16.4, 131]
    assert [parse_accel_unit(text) for text in ("m/s^2", "G", "1e3")] == ["m/s2", "g", 1000]
    assert {parse_axes(text) for text in ("X -Y -Z", "+x-y-z", "x, -y, -z")} == {"x,-y,-z"}
    assert axes_text(Units(axes="-z,x,-y").matrix) == "-z,x,-y"


@pytest.mark.parametrize("value", ["", "0", "-1", "nan", "rpm", "x,x,z", "x,y", True, [1], 10**400])
@pytest.mark.parametrize("parse", [parse_gyro_unit, parse_accel_unit, parse_axes])
def test_a_bad_value_is_refused_with_an_example(parse, value):
    with pytest.raises(ValueError, match="such as"):
        parse(value)
