import numpy as np
import pytest

from cy_core.mavlink.records import RECORD, Kind
from groundstation.analysis.upsets import UpsetFinder
from groundstation.session.session import Session
from groundstation.telemetry.streams import stream_number


@pytest.mark.parametrize("size", [70, 4000])
def test_a_jolt_is_an_impact_only_where_it_is_hard_and_stands_out(size):
    records = np.zeros(4000, RECORD)
    records["kind"], records["source"], records["stream"] = Kind.IMU, 257, stream_number("HIGHRES_IMU")
    records["time"], gyro, accel = np.arange(4000) / 100, records["values"][:, :3], records["values"][:, 3:6]
    accel[:, 2] = -9.8
    accel[:900:2, 2] = 50  # a shaky motor
    accel[1600, 0] = 3.9 * 9.8  # not quite
    accel[1700, 0] = accel[1900, 1] = 4.1 * 9.8  # it bounces
    accel[2500:, 0], records["time"][2500:] = 60, records["time"][2500:] + 1  # across a gap
    gyro[3233:3235, 0] = 34.9
    session, finder = Session(), UpsetFinder()
    for start in range(0, 4000, size):
        finder(session.feed(records[start : start + size]))
    found = [(upset.start_s, upset.end_s, upset.is_impact, upset.is_saturated) for upset in finder.found]
    np.testing.assert_allclose(found, [(17.0, 20, True, False), (33.34, 34, False, True)])
