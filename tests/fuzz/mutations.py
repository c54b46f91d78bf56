"""Flights, and damage to them: to their bytes, and to their meaning behind valid checksums."""

import json
import math
import struct
from functools import cache

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cy_core.normalizers.methods import METHODS
from groundstation.logs.commands import CHUNK
from groundstation.session.settings import NAMES
from groundstation.simulator import PERSONALITIES, SCENARIOS, Aircraft, Flight
from groundstation.telemetry.messages import COMMAND_COMPONENT, MESSAGES, message_class
from groundstation.telemetry.rates.requester import WATCHED
from tests.support.streams import Sender, frames_of

FLOATS = (0.0, -0.0, math.nan, math.inf, -math.inf, 3e38, -3e38, 1e-44, 1e-20, 1e10, 999.0, 9999.0, 35.0, 1.0)
VALUES = (
    *METHODS,
    *FLOATS,
    *("float32", "float64", "classic", "off", "velocity", "1:1", "2", "SCALED_IMU", "", "\ud800", "a\0\n"),
    *(None, True, 0, -1, 0.1, 1000, 180, 10**400, [], {}, [[1]], {"self": 1}),
)
KINDS = sorted({*MESSAGES, *WATCHED})
IDENTITY = [1, 0, 0, 0, 1, 0, 0, 0, 1]


@cache
def _flown(scenario, personality, rate):
    return frames_of(Aircraft(Flight(scenario, personality, rate)).advance(16))


def flight(rng):
    frames = _flown(rng.choice(list(SCENARIOS)), rng.choice(list(PERSONALITIES)), rng.choice([2, 25]))
    start = rng.choice([0, rng.randrange(len(frames))])
    return frames[start : start + rng.choice([5, 60, 400, 1500])]


def _wild_number(rng, code, old):
    if code == "f":
        return rng.choice(FLOATS)
    bits = 8 * struct.calcsize(f"<{code}")
    low = -(1 << bits - 1) if code.islower() else 0
    near = old + rng.choice([-1, 1]) * 10 ** rng.randrange(13)
    value = rng.choice(
        [0, 1, low, low - 1, near, near, (1 << 32) - rng.randrange(10**6), rng.getrandbits(bits)]
    )
    return (value - low) % (1 << bits) + low


def _resealed(rng, frame, kind):
    """A frame of this kind with some wild fields, and a checksum that fits."""
    values = list(kind.unpacker.unpack(frame[10:-2].ljust(300, b"\0")[: kind.unpacker.size]))
    codes = [code for count, code in _layout(kind) for _ in range(1 if code == "s" else count)]
    for _ in range(rng.choice([1, 1, 3, 12])):
        place = rng.choice([0, rng.randrange(len(values))])
        if codes[place] != "s":
            values[place] = _wild_number(rng, codes[place], values[place])
    payload = kind.unpacker.pack(*values)
    if rng.random() < 0.05:
        payload = payload.ljust(255, b"\xff")[: rng.randrange(256)]
    source = frame[5:7] if rng.random() < 0.9 else bytes(rng.choice([0, 1, 2, 87, 255]) for _ in "sc")
    body = bytes([len(payload), 0, 0, frame[4], *source]) + kind.id.to_bytes(3, "little") + payload
    return b"\xfd" + body + struct.pack("<H", mavlink.x25crc(body + bytes([kind.crc_extra])).crc)


@cache
def _layout(kind):
    codes = [code for code in kind.unpacker.format if code.isalpha()]
    return [(max(1, count), code) for count, code in zip(kind.array_lengths, codes, strict=True)]


def _wild_command(rng):
    def value():
        return rng.choice(VALUES)

    changes = {rng.choice([*NAMES, "method", "precision", "correction", "self"]): value() for _ in range(9)}
    command = rng.choice(
        [
            {"set": changes},
            {"start": changes},
            {rng.choice(["mark", "label"]): rng.choice([1, 2, value()]), "text": value()},
            {"resume": IDENTITY, "bias": [value(), 0, 3.9], "declination": value()},
            {"resume": [value() for _ in range(rng.choice([0, 9]))], "bias": [0, 0, 0], "declination": 0.0},
            {"resume": IDENTITY, "bias": [0.0, 0.1, 3.9], "declination": 3.9},
            {"resume": IDENTITY, "bias": [0, 0, 0], "declination": 0.0, "last": [value(), 0, 0, 0]},
            {"resume": IDENTITY, "bias": [0, 0, 0], "declination": 0.0, "last": [0.0, value(), value(), 0]},
        ]
    )
    text = f"DCM{rng.choice([1, 1, 1, 2])} {json.dumps(command)} ".encode()
    sender = Sender(1, COMMAND_COMPONENT)
    return [
        sender.send("STATUSTEXT", text=text[at : at + CHUNK], id=7, chunk_seq=at // CHUNK)
        for at in range(0, len(text), CHUNK)
    ]


def wild_frames(rng, frames):
    """Every frame stays valid."""
    share, result = rng.choice([0, 0.003, 0.03, 0.3]), _wild_command(rng) if rng.random() < 0.3 else []
    for frame in frames:
        if rng.random() >= share:
            result.append(frame)
            continue
        match rng.randrange(8):
            case 0:
                result += _wild_command(rng)
            case 1:
                result += [frame, *rng.choices(frames, k=rng.choice([1, 40]))]
            case 2:
                result += [_resealed(rng, frame, message_class(rng.choice(KINDS)))] * rng.choice([1, 30])
            case 3:
                del result[-rng.choice([1, 100]) :]
            case _:
                result.append(
                    _resealed(rng, frame, mavlink.mavlink_map[int.from_bytes(frame[7:10], "little")])
                )
    return result


def damaged_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 5, 60])):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 3, 13, 300])
        data[at : at + rng.choice([0, 1, size])] = rng.choice(
            [
                b"",
                rng.randbytes(size),
                bytes(size),
                bytes(rng.choices(b"\xfd\xfe\x00\x01\xff", k=size)),
                data[max(0, at - size) : at],
            ]
        )
    return bytes(data[: rng.choice([None, rng.randrange(len(data) + 1)])])
