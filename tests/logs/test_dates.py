from datetime import datetime, timezone

import pytest

from groundstation.logs.dates import flight_date
from groundstation.logs.formats import open_log
from tests.support.onboard import LAYOUTS, combined, dataflash, imu, ulog
from tests.support.streams import Sender, as_tlog

FLOWN = datetime(2023, 11, 14, 22, 13, 20, tzinfo=timezone.utc)  # 1,700,000,000 in Unix seconds
GPS_WEEK, GPS_MS = 2288, 252_818_000  # the same moment
FRAMES = [Sender().imu(step / 10) for step in range(20)]


def dated_dataflash(*weeks, columns="TimeUS,GMS,GWk"):
    layouts = {"IMU": LAYOUTS["IMU"], "GPS": ("QIH", columns)}
    return dataflash(layouts, [*imu(9), *(("GPS", 1_000_000, GPS_MS, week) for week in weeks)])


def dated_ulog(*times_us):
    rows = [(1_000_000, time_us) for time_us in times_us]
    return ulog(combined() | {("sensor_gps", 0): ("uint64_t timestamp;uint64_t time_utc_usec", rows)})


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        pytest.param(as_tlog(FRAMES), FLOWN, id="tlog"),
        pytest.param(b"".join(FRAMES), None, id="no stamps"),
        pytest.param(b"".join(bytes(8) + frame for frame in FRAMES), None, id="a clock that was never set"),
        pytest.param(dated_dataflash(0, 0, *[GPS_WEEK] * 3), FLOWN, id="dataflash"),
        pytest.param(dated_dataflash(*[GPS_WEEK] * 3, columns="T,TimeMS,Week"), FLOWN, id="Copter 3.2"),
        pytest.param(dated_dataflash(0, 0, GPS_WEEK, 0), None, id="one damaged message"),
        pytest.param(dated_ulog(0, *[1_700_000_000_000_000] * 3), FLOWN, id="ulog"),
        pytest.param(dated_ulog(0, 0, 0), None, id="no fix"),
    ],
)
def test_the_date_is_the_first_that_is_plausible(tmp_path, data, expected):
    (tmp_path / "log").write_bytes(data)
    assert flight_date(open_log(tmp_path / "log")) == expected
