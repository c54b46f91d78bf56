"""Small onboard logs, written from the formats' specifications, and a way to look into any."""

import struct

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT

from cy_core.mavlink.records import RECORD, Kind
from groundstation.telemetry.streams import stream_name
from groundstation.telemetry.vehicle import Heartbeat

ULOG_TYPES = {"uint64_t": "Q", "uint32_t": "I", "int32_t": "i", "uint8_t": "B", "float": "f", "double": "d"}


def records_of(log):
    return np.concatenate([np.zeros(0, RECORD), *(block.records for block in log.blocks())])


def stream_of(records, name):
    pairs = zip(records["stream"].tolist(), records["instance"].tolist(), strict=True)
    return records[np.array([stream_name(*pair) == name for pair in pairs], bool)]


def states_of(records):
    """(autopilot, frame, mode, armed) of each heartbeat."""
    beats = [
        Heartbeat(*map(int, values[:4])) for values in records["values"][records["kind"] == Kind.HEARTBEAT]
    ]
    return [(beat.autopilot, beat.frame, beat.mode, beat.armed) for beat in beats]


def dataflash(layouts, messages):
    """`layouts` is {name: (format, columns)}; a message is (name, *values as they are stored)."""
    layouts = {"FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"), **layouts}
    types = {name: 128 + index for index, name in enumerate(layouts)}
    codes = {name: "<BBB" + "".join(FORMAT_TO_STRUCT[c][0] for c in layouts[name][0]) for name in layouts}
    definitions = [
        ("FMT", types[name], struct.calcsize(codes[name]), name.encode(), letters.encode(), columns.encode())
        for name, (letters, columns) in layouts.items()
    ]
    return b"".join(
        struct.pack(codes[name], 0xA3, 0x95, types[name], *values) for name, *values in definitions + messages
    )


def ulog(topics, **parameters):
    """`topics` is {(name, instance): (fields, rows)}, with fields as ULog spells them and flat rows."""

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    parts += [message("F", f"{name}:{fields};".encode()) for (name, _), (fields, _) in topics.items()]
    for name, value in parameters.items():
        key = f"int32_t {name}".encode()
        parts.append(message("P", bytes([len(key)]) + key + struct.pack("<i", value)))
    for number, ((name, instance), (fields, rows)) in enumerate(topics.items()):
        parts.append(message("A", struct.pack("<BH", instance, number) + name.encode()))
        kinds = [field.split()[0].rstrip("]").partition("[") for field in fields.split(";")]
        code = "<H" + "".join(count + ULOG_TYPES[kind] for kind, _, count in kinds)
        parts += [message("D", struct.pack(code, number, *row)) for row in rows]
    return b"".join(parts)


def damaged(data, seed):
    """The bytes with a few of them changed, zeroed, dropped or cut off."""
    random = np.random.default_rng(seed)
    data = bytearray(data)
    for _ in range(random.integers(1, 6)):
        at, length = random.integers(8, len(data)), random.integers(1, 40)
        ways = (random.bytes(1) + data[at + 1 : at + length], random.bytes(length), bytes(length), b"")
        data[at : at + length] = ways[random.integers(len(ways))]
    return bytes(data[: random.integers(len(data) // 2, len(data) * 2)])
