"""ArduPilot's DataFlash logs: `.bin`, and its text form `.log`. It may import what `logs` may.

`binary` and `text` read the messages that `layouts` lists. `sensors` and `vehicle` say what they mean:

    IMU         Point samples, late by the autopilot's gyro filter
    Its choice  The IMU that it flies by is its primary core's: PI of XKF4 or NKF4, with EKn_IMU_MASK, INS_USE
    Compass     A healthy MAG that COMPASS_USE turns on: the one in XKFS.MI or COMPASS_PRIMARY, else the first
    GPS         The one marked U, else the first with a fix
    Airspeed    An ARSP that is marked U and healthy, the primary first
    Reference   SIM, which is truth, else ATT. A change of core and EV's yaw reset are resets of the estimate
"""

from collections.abc import Sequence
from pathlib import Path

from groundstation.logs.dataflash.binary import START, BinaryReader
from groundstation.logs.dataflash.sensors import DataFlashMeaning
from groundstation.logs.dataflash.text import TextReader, encoding_of
from groundstation.logs.onboard.log import Meaning, OnboardLog, Reader
from groundstation.logs.onboard.tables import Tables


class DataFlashLog(OnboardLog):
    how_to_log_the_imu = "Turn on IMU (bit 7) in LOG_BITMASK, and on a Copter also Fast IMU (bit 18)."

    def meaning(self, opening: Sequence[Tables]) -> Meaning:
        return DataFlashMeaning(opening)


class BinaryDataFlashLog(DataFlashLog):
    @staticmethod
    def recognises(head: bytes) -> bool:
        return START.search(head) is not None

    def reader(self) -> Reader:
        return BinaryReader(self.path)


class TextDataFlashLog(DataFlashLog):
    def __init__(self, path: Path, head: bytes, head_at: int) -> None:
        super().__init__(path, head, head_at)
        self._encoding = encoding_of(head) or "utf-8"
        self._start = max(head_at - len(head), 0) // 4 * 4  # the first FMT line may begin before the head

    @staticmethod
    def recognises(head: bytes) -> bool:
        return encoding_of(head) is not None

    def reader(self) -> Reader:
        return TextReader(self.path, self._encoding, self._start)
