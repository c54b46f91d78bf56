"""PX4's ULog files. It may import what `logs` may.

`reader` reads the topics that `layouts` lists. `sensors` and `vehicle` say what they mean:

    IMU        sensor_combined: means over the interval before each stamp. vehicle_imu is usually too slow
    Compass    The primary estimator's vehicle_magnetometer, or the one in an old sensor_combined
    GPS        vehicle_gnss or vehicle_gps_position, else the first sensor_gnss or sensor_gps with a fix
    Airspeed   airspeed_validated while a sensor is its source; without that topic, airspeed
    Reference  vehicle_attitude_groundtruth, else vehicle_attitude, whose quat_reset_counter tells of resets
"""

import re
from collections.abc import Sequence
from pathlib import Path

from groundstation.logs.onboard.log import Meaning, OnboardLog, Reader
from groundstation.logs.onboard.tables import Tables
from groundstation.logs.ulog.reader import ULogReader
from groundstation.logs.ulog.sensors import ULogMeaning

MAGIC = b"ULog\x01\x12\x35"
TOPIC_FORMAT = re.compile(rb"[\0-\x1f]F\w{1,99}:uint64_t timestamp;")  # for a file that has lost its header


class ULog(OnboardLog):
    how_to_log_the_imu = "Turn on the default set (bit 0) in SDLOG_PROFILE, which logs sensor_combined."

    def __init__(self, path: Path, head: bytes, head_at: int) -> None:
        super().__init__(path, head, head_at)
        self._header_at = head_at + head.index(MAGIC) if MAGIC in head else None

    @staticmethod
    def recognises(head: bytes) -> bool:
        return head.lstrip(b"\0\xff").startswith(MAGIC) or TOPIC_FORMAT.search(head) is not None

    def reader(self) -> Reader:
        return ULogReader(self.path, self._header_at)

    def meaning(self, opening: Sequence[Tables]) -> Meaning:
        return ULogMeaning(opening)
