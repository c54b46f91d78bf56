"""Speaks MAVLink for a board that prints text, so that its recording is an ordinary telemetry log."""

import numpy as np
from numpy.typing import NDArray

from cy_core.mavlink.records import Kind
from groundstation.live.framing import MESSAGE, frames_of
from groundstation.logs.table.records import SOURCE
from groundstation.telemetry.messages import message_class

# The payloads, with their fields in the order of the wire.
HIGHRES_IMU = np.dtype(
    [("time_usec", "<u8"), ("vectors", "<f4", 9), ("barometer", "<f4", 4), ("fields_updated", "<u2")]
)
ATTITUDE = np.dtype([("time_boot_ms", "<u4"), ("angles", "<f4", 3), ("rates", "<f4", 3)])
HEARTBEAT = np.dtype([("generic_vehicle", "u1", 8), ("mavlink_version", "u1")])
ACCEL_GYRO_COMPASS = [3, 4, 5, 0, 1, 2, 6, 7, 8]  # a record has the gyro first
MOTION_UPDATED, COMPASS_UPDATED = 0o077, 0o700
LATEST_START_S = 1e6  # ATTITUDE's stamp ends at 49 days, so a clock that has the date is counted from 0
LATEST_STAMP_S = 1e12


class BoardFrames:
    def __init__(self) -> None:
        self._sequence = 0
        self._origin_s: float | None = None

    def heartbeat(self) -> bytes:
        return self._frames(_messages("HEARTBEAT", np.array([(0, 3)], HEARTBEAT)))

    def of_records(self, records: NDArray[np.void]) -> bytes:
        if self._origin_s is None:
            first = float(np.nan_to_num(records["time"][0]))
            self._origin_s = 0.0 if 0 <= first < LATEST_START_S else first
        is_sample, values = records["kind"] == Kind.IMU, records["values"]
        samples, attitudes = np.zeros(is_sample.sum(), HIGHRES_IMU), np.zeros((~is_sample).sum(), ATTITUDE)
        with np.errstate(all="ignore"):  # a board can print any number
            time_s = np.nan_to_num(records["time"] - self._origin_s).clip(0, LATEST_STAMP_S)
            samples["time_usec"] = np.rint(time_s[is_sample] * 1e6)
            samples["vectors"] = values[is_sample][:, ACCEL_GYRO_COMPASS]
            samples["fields_updated"] = MOTION_UPDATED | COMPASS_UPDATED * values[is_sample, 6:].any(axis=1)
            attitudes["time_boot_ms"] = np.rint(time_s[~is_sample] * 1e3) % 2**32
            attitudes["angles"] = values[~is_sample, :3]
        messages = np.zeros(len(records), MESSAGE)
        messages[is_sample] = _messages("HIGHRES_IMU", samples)
        messages[~is_sample] = _messages("ATTITUDE", attitudes)
        return self._frames(messages)

    def _frames(self, messages: NDArray[np.void]) -> bytes:
        first, self._sequence = self._sequence, (self._sequence + len(messages)) % 256
        return frames_of(messages, SOURCE, first)


def _messages(name: str, payloads: NDArray[np.void]) -> NDArray[np.void]:
    messages, kind, size = np.zeros(len(payloads), MESSAGE), message_class(name), payloads.itemsize
    messages["payload"][:, :size] = payloads.view(np.uint8).reshape(-1, size)
    messages["size"], messages["message"], messages["seed"] = size, kind.id, kind.crc_extra
    return messages
