"""MAVLink 2 frames, encoded in bulk from pymavlink's layouts and CRC seeds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from groundstation.simulator.chance import Ints

Bytes = NDArray[np.uint8]

_HEADER = mavlink.HEADER_LEN_V2
_CRC_BYTES = 2
_STAMP_BYTES = 8


class Batch(NamedTuple):
    """Messages of one kind. A field is a column or one value for all; those left out are zero."""

    name: str
    time_us: Ints
    fields: dict[str, Any]


@dataclass(frozen=True)
class Frames:
    """One frame in each row of `rows`, padded on the right."""

    time_us: Ints
    lengths: Ints
    rows: Bytes

    @staticmethod
    def blank(count: int = 0, width: int = 0) -> "Frames":
        return Frames(
            np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros((count, width), np.uint8)
        )

    @staticmethod
    def single(time_us: int, frame: bytes) -> "Frames":
        return Frames(np.array([time_us]), np.array([len(frame)]), np.frombuffer(frame, np.uint8)[None])

    @staticmethod
    def join(parts: Sequence["Frames"]) -> "Frames":
        parts = [part for part in parts if len(part)]
        if len(parts) <= 1:
            return parts[0] if parts else Frames.blank()
        joined = Frames.blank(sum(map(len, parts)), max(part.rows.shape[1] for part in parts))
        start = 0
        for part in parts:
            joined.put(slice(start, start + len(part)), part)
            start += len(part)
        return joined

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, which: Any) -> "Frames":
        return Frames(self.time_us[which], self.lengths[which], self.rows[which])

    def put(self, where: Any, frames: "Frames") -> None:
        self.time_us[where] = frames.time_us
        self.lengths[where] = frames.lengths
        self.rows[where, : frames.rows.shape[1]] = frames.rows

    def at(self, time_us: Ints) -> "Frames":
        return Frames(time_us, self.lengths, self.rows)

    def in_order(self) -> "Frames":
        return self[np.argsort(self.time_us, kind="stable")]

    def split(self, time_us: int) -> tuple["Frames", "Frames"]:
        """Those up to and at that time, and the rest. The frames must be in order."""
        count = np.searchsorted(self.time_us, time_us, side="right")
        return self[:count], self[count:]

    def to_bytes(self) -> bytes:
        return _unpadded(self.rows, self.lengths)

    def to_tlog(self, epoch_us: int) -> bytes:
        # The low two bits of a stamp are MAVProxy's link number.
        stamps = ((self.time_us + epoch_us) & ~3).astype(">u8").view(np.uint8).reshape(-1, _STAMP_BYTES)
        return _unpadded(np.hstack([stamps, self.rows]), self.lengths + _STAMP_BYTES)


def _unpadded(rows: Bytes, lengths: Ints) -> bytes:
    return rows[np.arange(rows.shape[1], dtype=np.int16) < lengths.astype(np.int16)[:, None]].tobytes()


def message_id(name: str) -> int:
    return getattr(mavlink, f"MAVLINK_MSG_ID_{name}")


def frame_size(name: str) -> int:
    """Before its trailing zeros are dropped."""
    return _HEADER + payload_dtype(name).itemsize + _CRC_BYTES


@cache
def payload_dtype(name: str) -> np.dtype:
    message = mavlink.mavlink_map[message_id(name)]
    codes = re.findall(r"(\d*)([a-zA-Z])", message.unpacker.format)
    return np.dtype(
        [
            (field, f"S{count}") if code == "s" else (field, f"<{code}", (int(count),) if count else ())
            for field, (count, code) in zip(message.ordered_fieldnames, codes, strict=True)
        ]
    )


@cache
def _crc_table() -> NDArray[np.uint16]:
    def of_byte(byte: int) -> int:
        checksum = mavlink.x25crc()
        checksum.crc = 0
        checksum.accumulate(bytes([byte]))
        return checksum.crc

    return np.array([of_byte(byte) for byte in range(256)], np.uint16)


def _crc_step(crc: NDArray[np.uint16], byte: Any) -> NDArray[np.uint16]:
    return (crc >> 8) ^ _crc_table().take(crc.astype(np.uint8) ^ byte)


def _payloads(batch: Batch) -> Bytes:
    """Shaped (bytes, messages)."""
    records = np.zeros(len(batch.time_us), payload_dtype(batch.name))
    for field, values in batch.fields.items():
        # By way of int64, so that a value too large for its field wraps as it does in the firmware.
        is_whole = records[field].dtype.kind in "iu"
        records[field] = np.rint(values).astype(np.int64) if is_whole else values
    return records.view(np.uint8).reshape(len(records), -1).T.copy()


def _encode_batch(batch: Batch, sender: tuple[int, int], sequence: Ints) -> Frames:
    payloads = _payloads(batch)
    # MAVLink 2 drops trailing zeros, but keeps at least one byte.
    positions = np.arange(1, len(payloads) + 1, dtype=np.uint8)[:, None]
    sizes = np.maximum(((payloads != 0) * positions).max(axis=0), 1)
    identifier = message_id(batch.name)
    header = (mavlink.PROTOCOL_MARKER_V2, sizes, 0, 0, sequence % 256, *sender)
    columns = np.zeros((_HEADER + int(sizes.max()) + _CRC_BYTES, len(sizes)), np.uint8)
    for position, value in enumerate((*header, *identifier.to_bytes(3, "little"))):
        columns[position] = value
    columns[_HEADER:-_CRC_BYTES] = payloads[: sizes.max()]

    ends = _HEADER + sizes.astype(np.int64)
    shortest = ends.min()
    crc: NDArray[np.uint16] = np.full(len(sizes), 0xFFFF, np.uint16)
    for position in range(1, ends.max()):
        stepped = _crc_step(crc, columns[position])
        crc = stepped if position < shortest else np.where(position < ends, stepped, crc)
    crc = _crc_step(crc, np.uint8(mavlink.mavlink_map[identifier].crc_extra))
    each = np.arange(len(sizes))
    columns[ends, each], columns[ends + 1, each] = crc & 0xFF, crc >> 8
    return Frames(batch.time_us, ends + _CRC_BYTES, columns.T)


def encode(batches: Sequence[Batch], sender: tuple[int, int], first_sequence: int) -> Frames:
    """Frames in order of time, and at the same time in order of batch, numbered in that order."""
    if not batches:
        return Frames.blank()
    order = np.argsort(np.concatenate([batch.time_us for batch in batches]), kind="stable")
    sequence = np.empty_like(order)
    sequence[order] = first_sequence + np.arange(len(order))
    sequences = np.split(sequence, np.cumsum([len(batch.time_us) for batch in batches])[:-1])
    encoded = [_encode_batch(batch, sender, own) for batch, own in zip(batches, sequences, strict=True)]
    return Frames.join(encoded)[order]
